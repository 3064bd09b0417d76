"""What must hold however the package was installed."""

import ctypes
import importlib.metadata
import inspect
import subprocess
import sys
import unittest
from pathlib import Path

import ctxz
from support import K, messages, text

EXTENSION = Path(ctxz._ctxz.__file__)


class Package(unittest.TestCase):
    def test_is_installed_whole(self):
        self.assertTrue(EXTENSION.is_relative_to(sys.prefix))
        self.assertEqual(EXTENSION.name, "_ctxz.abi3.so")
        self.assertTrue(EXTENSION.with_name("py.typed").is_file())
        self.assertTrue(EXTENSION.with_name("_ctxz.pyi").is_file())
        self.assertEqual(importlib.metadata.version("ctxz"), ctxz.__version__)

    def test_neither_needs_nor_exports_the_library(self):
        self.assertNotIn(b"libctxz", subprocess.check_output(["readelf", "-d", EXTENSION]))
        self.assertFalse(hasattr(ctypes.CDLL(EXTENSION), "ctxz_process"))

    def test_has_every_model_and_profiles(self):
        for spec in 1, 9, "compat=1.0", "ppmc", "lzfgpm":
            self.assertEqual(ctxz.decompress(ctxz.compress(text(4 * K), spec)), text(4 * K))
        profile = ctxz.train(messages(50), mem="32K")
        self.assertEqual(profile.decode_packet(profile.encode_packet(b"data")), b"data")

    def test_has_help(self):
        for name in ctxz.__all__:
            self.assertTrue(getattr(ctxz, name).__doc__, name)
        signature = inspect.signature(ctxz.Decompressor().decompress)
        self.assertEqual(str(signature), "(data, /, max_length=-1)")

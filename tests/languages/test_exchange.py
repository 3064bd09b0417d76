"""C, Python and JavaScript read each other's streams, packets and profiles."""

import os
import random
import tempfile
import unittest
from pathlib import Path

import ctxz
from peers import LANGUAGES, run

GOLDEN = Path(os.environ["CTXZ_ROOT"], "tests", "golden")


def messages(count, seed):
    rng = random.Random(seed)
    return [
        b'{"sensor":"%c%d","value":%.2f,"ok":true}' % (rng.choice(b"abc"), i % 7, rng.gauss(20, 3))
        for i in range(count)
    ]


NOISE = random.Random(0).randbytes(ctxz.PACKET_MAX)
TRAFFIC = messages(300, 1) + [b"", NOISE, bytes(ctxz.PACKET_MAX), b"\0", "é😀".encode()]
FILES = [b"", b"".join(messages(4000, 2)) + NOISE]


class Exchange(unittest.TestCase):
    def exchange(self, forward, backward, items, spec="", profile=None):
        """All write the same bytes, so reading those is reading what each of them wrote."""
        written = [run(name, forward, items, spec, profile).items for name in LANGUAGES]
        for name, output in zip(LANGUAGES, written):
            with self.subTest(language=name, spec=spec):
                self.assertTrue(output == written[0], "the bytes differ from C's")
                read = run(name, backward, written[0], "", profile).items
                self.assertTrue(read == items, "the data differs")
        return written[0]

    def test_whole_streams(self):
        for spec in "", "level=1,format=raw", "level=9,mem=2M", "compat=1.0", "level=2,compat=1.0":
            self.exchange("compress", "decompress", FILES, spec)
        self.exchange("compress", "decompress", FILES, "favor=decode")

    def test_messages(self):
        for spec in "", "level=3,format=raw,check=2", "compat=1.0,mem=32K", "favor=decode":
            self.exchange("encode", "decode", TRAFFIC, spec)

    def test_profiles_and_packets(self):
        for spec in "", "level=1,mem=32K,check=2", "favor=decode":
            trained = [run(name, "train", messages(500, 3), spec).items for name in ("C", "Python")]
            self.assertTrue(trained[0] == trained[1], "the profiles differ")
            with tempfile.TemporaryDirectory() as folder:
                profile = Path(folder, "profile")
                profile.write_bytes(trained[0][0])
                packets = self.exchange("pack", "unpack", TRAFFIC, profile=profile)
                self.assertLess(len(packets[0]), len(TRAFFIC[0]) / 2)
                least = "mem=64K" if "favor" in spec else "mem=16K"
                self.exchange("encode", "decode", TRAFFIC, least, profile)

    def test_golden_streams_of_auto(self):
        paths = list(GOLDEN.glob("*auto-*.raw"))  # the others need a dictionary
        self.assertGreaterEqual(len(paths), 9)
        streams = [path.read_bytes() for path in paths]
        expected = run("C", "decompress", streams).items
        for name in "Python", "JavaScript":
            self.assertTrue(run(name, "decompress", streams).items == expected, name)

    def test_javascript_reads_an_appended_file(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "log")
            for message in TRAFFIC[:3]:
                with ctxz.open(path, "a") as log:
                    log.write(message)
            read = run("JavaScript", "decompress", [path.read_bytes()]).items
        self.assertEqual(read, [b"".join(TRAFFIC[:3])])

    def test_javascript_says_that_it_lacks_the_papers_models(self):
        with self.assertRaisesRegex(RuntimeError, "(?s)CtxzError: .*model.*code: 'format'"):
            run("JavaScript", "decompress", [ctxz.compress(b"data", "ppmc")])

"""Writes streams of each kind that the layer has, into a folder.

Usage: release.py FOLDER

release-1.0/ holds what this wrote under the layer of that release.
"""

import sys
import zlib
from pathlib import Path

from common import messages

TEXT = messages(60)
DICTIONARY = TEXT[-600:]

# Level, windowBits, memLevel, the flush after each tenth of the text, and whether it is primed.
KINDS = {
    "zlib": (6, 15, 8, zlib.Z_NO_FLUSH, False),
    "gzip": (1, 31, 9, zlib.Z_NO_FLUSH, False),
    "messages": (6, -12, 5, zlib.Z_SYNC_FLUSH, False),
    "restarts": (6, 14, 9, zlib.Z_FULL_FLUSH, False),
    "primed": (9, -15, 8, zlib.Z_PARTIAL_FLUSH, True),
}


def pack(level, window_bits, mem_level, flush, primed):
    settings = {"zdict": DICTIONARY} if primed else {}
    packer = zlib.compressobj(level, zlib.DEFLATED, window_bits, mem_level, **settings)
    size = len(TEXT) // 10
    pieces = [TEXT[start : start + size] for start in range(0, len(TEXT), size)]
    return b"".join(packer.compress(p) + packer.flush(flush) for p in pieces) + packer.flush()


if __name__ == "__main__":
    for name, kind in KINDS.items():
        Path(sys.argv[1], name).write_bytes(pack(*kind))

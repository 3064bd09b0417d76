"""Makes test data with the built programs, and compares the reference decoder's output with it."""

from __future__ import annotations

import os
import subprocess
from functools import lru_cache
from pathlib import Path
from typing import Callable, Iterator, Tuple

from decoder.coders import little
from decoder.profile import AnyProfile, decode_packet
from decoder.stream import Reader

BUILD = Path(os.environ.get("BUILD", "build"))

Cases = Iterator[Tuple[str, Callable[[], None]]]


class Mismatch(Exception):
    pass


def run(program: str, *arguments: object, stdin: bytes = b"") -> bytes:
    command = [str(BUILD / program), *map(str, arguments)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, check=True).stdout


def sample(*arguments: object) -> bytes:
    return run("tests/reference/sample", *arguments)


@lru_cache(maxsize=None)
def generate(family: str, parts: str, seed: int | None = None) -> bytes:
    """Joins parts that are written NAME:SIZE. Without a seed, each has its size for one."""
    pairs = [part.split(":") for part in parts.split()]
    return b"".join(sample(family, name, n, n if seed is None else seed) for name, n in pairs)


def compare(decoded: bytes, expected: bytes) -> None:
    if decoded != expected:
        wrong = next((i for i, (a, b) in enumerate(zip(decoded, expected)) if a != b), None)
        sizes = f"{len(decoded)} bytes in place of {len(expected)}"
        raise Mismatch(sizes if wrong is None else f"wrong data at byte {wrong}")


def check_streams(
    file: bytes, expected: bytes, dictionary: bytes = b"", profile: AnyProfile | None = None
) -> int:
    """Reads streams from the file's start until they give the data. Returns their size."""
    reader = Reader(file, dictionary, profile)
    decoded = reader.stream()
    while len(decoded) < len(expected) and not reader.at_end():
        decoded += reader.stream()
    compare(decoded, expected)
    return reader.source.at


def check_file(
    file: bytes, expected: bytes, dictionary: bytes = b"", profile: AnyProfile | None = None
) -> None:
    if check_streams(file, expected, dictionary, profile) != len(file):
        raise Mismatch("bytes are left over")


def check_packets(file: bytes, expected: bytes, profile: AnyProfile) -> None:
    """The file has each line of the data as a packet, after its 16-bit size."""
    messages, at = [], 0
    while at < len(file):
        start, at = at + 2, at + 2 + little(file[at : at + 2])
        messages.append(decode_packet(profile, file[start:at]))
    compare(b"".join(messages), expected)

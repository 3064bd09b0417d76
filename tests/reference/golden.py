"""The cases in tests/golden: the newest streams of the models behind auto, and the profiles'."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from decoder.coders import DataError
from decoder.profile import open_profile
from decoder.stream import Reader
from harness import Cases, Mismatch, check_file, check_packets, check_streams, generate

GOLDEN = Path(__file__).parent.parent / "golden"

# What tests/tools/golden.c puts in a stream, by the file's suffix: the dictionary, then the data.
RECIPES = {
    ".ctxz": ("mixed:3000", "messages:2000 random:300 text:2500 records:640 utf8:500 random:20"),
    ".raw": ("", "mixed:6000 random:1100 equal:70000 messages:3000 text:4000"),
    ".keys": ("mixed:20000", "messages:500 text:600"),
    ".brief": ("messages:5000", "text:100"),
    ".large": ("text:800000", "records:640 text:1000"),
    ".checked": ("", "messages:600 random:300 text:1500"),
    ".log": ("messages:1000", "text:1000 messages:500 random:40 text:700"),
}

# What tests/test_profile.c codes with each profile, and its seed.
TRAFFIC = ("messages:5000 mixed:1500", 2)

# In little memory several levels write the same stream, which need be decoded only once.
passed: dict[str, list[bytes]] = {suffix: [] for suffix in RECIPES}


def check_without_profile(path: Path, file: bytes) -> None:
    """A file may hold its recipe several times, with other settings."""
    dictionary, data = RECIPES[path.suffix]
    while True:
        size = next((len(stream) for stream in passed[path.suffix] if file.startswith(stream)), 0)
        if size == 0:
            size = check_streams(file, generate("data", data), generate("data", dictionary, 0))
            passed[path.suffix].append(file[:size])
        file = file[size:]
        if not file:
            return


def check_with_profile(path: Path, file: bytes) -> None:
    profile = open_profile(path.with_suffix(".profile").read_bytes())
    if path.suffix == ".packets":
        check_packets(file, generate("data", *TRAFFIC), profile)
    else:
        check_file(file, generate("data", *TRAFFIC), profile=profile)


def check_by_crc(file: bytes) -> None:
    reader = Reader(file, b"", None)
    if not reader.stream() or not reader.at_end():
        raise Mismatch("not one container of data")


def check(path: Path, file: bytes) -> None:
    if path.parent.name == "profiles":
        check_with_profile(path, file)
    elif path.suffix == ".part":
        check_by_crc(file)
    else:
        check_without_profile(path, file)


def check_damaged(path: Path) -> None:
    file = bytearray(path.read_bytes())
    file[20] ^= 0x10
    try:
        check(path, bytes(file))
    except (DataError, Mismatch):
        return
    raise Mismatch("a damaged copy passes")


def cases() -> Cases:
    for pattern in "1.1-auto-*", "1.1-rolz.*", "1.1-mix.*", "1.1-*.part", "1.2-*", "profiles/*":
        paths = sorted(path for path in GOLDEN.glob(pattern) if path.suffix != ".profile")
        if not paths:
            raise FileNotFoundError(GOLDEN / pattern)
        for path in paths:
            yield f"golden/{path.name}", partial(check, path, path.read_bytes())

    # These have no CRC, so only decoding and comparing can find the damage.
    for name in "1.1-rolz.raw", "1.1-mix.raw", "1.2-lzhuff.raw", "profiles/level-1.packets":
        yield f"damaged/{Path(name).name}", partial(check_damaged, GOLDEN / name)

"""Streams that the library writes now, to reach the rules that the golden ones do not."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

from decoder.coders import clamp
from decoder.profile import Profile, open_profile
from harness import Cases, check_file, check_packets, generate, run, sample

LINES = "--flush=line"

# Data is written as parts NAME:SIZE, with the names of tests/support/kinds.h. The parts have one
# seed, so a later one repeats the start of an earlier one of its kind.

# A spec and data, which is coded, and then replayed as a dictionary.
CODED_AND_REPLAYED = {
    "mix-filter": ("mix:effort=6,mem=4M,segment=2K", "random:1000 code-x86:9000 random:1500"),
    "mix-memoryless": ("mix:mem=128K", "dna:46000 prose:3000"),
    "mix-lending": ("mix:mem=64K", "recurring-ids-16:30000 prose:3000"),
    "mix-long-copies": ("mix:effort=1", "recurring-blocks:10000"),
    "mix-dense-copies": ("mix:mem=32K", "recurring-ids-8:12000 recurring-ids-4:6000"),
    "mix-rows": ("mix:effort=5,mem=2M", "table-13:4000 table-64:4000"),
    "rolz-distances": ("rolz:effort=3,mem=1M", "recurring-ids-16:20000 recurring-hex-ids:20000"),
    "rolz-lengths": ("rolz:effort=2,mem=64K", "repeats-long:20000 runs-short:4000 csv:4000"),
}

# The command's options, and data.
CODED = {
    "mix-wide-window": ("-m mix:mem=512K", "random:140000 repeats-long:20000 source:6000"),
    "mix-far-copy": ("-m mix:mem=4M", "random:300000 csv:1000 random:9000 prose:1000"),
    "mix-lending-runs-out": ("-m mix:mem=1M", "recurring-ids-16:26000 random:30000 prose:1000"),
    "mix-too-large-to-lend": ("-m mix:mem=2M,segment=2K", "recurring-ids-16:20000"),
    "mix-longest-grant": ("-m mix:segment=20000", "dna:330000"),
    "mix-stored": ("-m mix:mem=32K,segment=256", "random-220:3000 prose:1000"),
    "mix-messages": (f"-m mix:effort=6,mem=4M {LINES}", "can-frames:6000 json-events:6000"),
    "rolz-far-match": ("-m rolz:mem=4M", "random:600000 csv:1000 random:2000"),
    "rolz-stored": ("-m rolz:mem=32K,segment=256", "random-220:3000 prose:1000"),
    "rolz-fewest-rings": ("-m rolz:mem=16K,segment=2K", "source:5000"),
    "rolz-messages": (f"-m rolz:effort=3 {LINES}", "heartbeats:4000 can-frames:4000 syslog:4000"),
    "lzhuff-messages": (f"-m lzhuff {LINES}", "json-events:30000 can-frames:9000 syslog:30000"),
    "lzhuff-wrapping": ("-m lzhuff:mem=64K", "source:40000 runs-long:30000 counter-32:9000"),
    "lzhuff-stored": ("-m lzhuff:mem=128K,segment=256", "random-220:9000 random:900 prose:3000"),
    "lzhuff-far-match": ("-m lzhuff:mem=4M", "random:600000 csv:1000 random:9000 zeros:9000"),
    "lzhuff-counts-wrap": ("-m lzhuff:mem=8M,segment=256K", "base64:600000"),
    "checks": ("-m mix:segment=300,check=2", "json-indented:3000"),
    "frames": ("-m rolz:mem=20000 --block-size=2K", "csv:5000"),
    "empty": ("-m auto", ""),
}

# One for each way to split a dictionary into samples.
DICTIONARIES = {
    "whole": b"<a>1</a><a>22</a><a>333</a><a>4444</a><a>5",
    "cut": b"item=1 a;item=22 b;item=333 c]",
    "lines": b"item=1 a\nitem=22 b\n" + b"a line of text\n" * 70 + b"a\n",
    "nested": b"".join(b"<a><b>%d</b></a>" % n for n in (1, 22, 33, 44, 555, 66)),
    "one-size": b"".join(b"\1msg%04d" % n for n in (12, 345, 676, 6, 17, 727, 38, 888, 49, 999, 1)),
}

# The options of training, the samples, and the traffic.
PROFILES = {
    "full": ("-6 --mem=32K --check=1", "syslog:30000", "syslog:4000 random:1500 hex:1500"),
    "fast": ("-1 --mem=32K --check=4", "can-frames:30000", "can-frames:4000 random:1500 hex:1500"),
    "lzhuff": ("-m favor=decode --check=2", "syslog:30000", "syslog:9000 random:1500 hex:1500"),
    "lzhuff-small": ("-m favor=decode --mem=64K", "can-frames:90000", "can-frames:9000"),
    "large": ("-1 --mem=1M", "access-log:300000", "access-log:3000"),
}


def kinds(parts: str, seed: int = 1) -> bytes:
    return generate("kind", parts, seed)


def ctxz(options: str, data: bytes, *more: object) -> bytes:
    return run("ctxz", "--quiet", *options.split(), *more, stdin=data)


def check_coded(options: str, parts: str) -> None:
    check_file(ctxz(options, kinds(parts)), kinds(parts))


def check_dictionary(spec: str, dictionary: bytes, more: bytes = b"") -> None:
    """What the replay has learnt shows in the coding of like data."""
    data = dictionary[:300] + more
    with TemporaryDirectory() as directory:
        path = Path(directory, "dictionary")
        path.write_bytes(dictionary)
        check_file(ctxz(f"-m {spec}", data, "-D", path), data, dictionary)


def check_replayed(spec: str, parts: str) -> None:
    """The data that follows has scraps of all the dictionary, and more of the same kinds."""
    dictionary = kinds(parts)
    scraps = b"".join(dictionary[at : at + 30] for at in range(0, len(dictionary), 457))
    more = kinds(" ".join(part.split(":")[0] + ":500" for part in parts.split()), 2)
    check_dictionary(spec, dictionary, scraps + more)


def check_indexed_copy() -> None:
    """Only the start of a long copy is indexed, so later copies find the rest in its source."""
    noise = kinds("random:2400")
    block, gaps = noise[:400], [noise[at : at + 100] for at in range(400, 2400, 100)]
    scraps = [block[at : at + 12] + gaps.pop() for at in range(230, 280, 7)]
    dictionary = gaps.pop() + block + gaps.pop() + block + gaps.pop() + b"".join(scraps)
    check_dictionary("mix", dictionary, b"".join(scraps[::-1]))


def check_killed_writer() -> None:
    """A container that stops at a marker, with another behind it."""
    data = kinds("csv:500")
    whole = ctxz("-m rolz", data)
    end_record_and_trailer = 13
    check_file(whole[:-end_record_and_trailer] + b"\x00\x00\xff\xff" + whole, data + data)


def train(options: str, samples: str) -> bytes:
    return ctxz(f"--train -c --samples=lines {LINES} {options}", kinds(samples))


def check_profile(file: bytes, data: bytes) -> None:
    profile = open_profile(file)
    with TemporaryDirectory() as directory:
        path, lines = Path(directory, "profile"), Path(directory, "lines")
        path.write_bytes(file)
        lines.write_bytes(data)
        check_packets(sample("packets", path, lines), data, profile)
        for options in (
            f"--mem={32 if isinstance(profile, Profile) else 64}K {LINES}",
            "-m mem=1M,segment=256",
        ):
            check_file(ctxz(options, data, "--profile", path), data, profile=profile)


def check_trained(options: str, samples: str, traffic: str) -> None:
    check_profile(train(options, samples), kinds(traffic, 2))


def check_saturated() -> None:
    """Training gives no weights large enough to saturate a logit, so they are multiplied."""
    file = train("-6 --mem=32K", "json-events:30000")
    slots = Profile(file).slots
    file = file[: -4 - len(slots)] + bytes(clamp(12 * w, -128, 127) % 256 for w in slots)
    check_profile(file + crc32(file).to_bytes(4, "little"), kinds("json-events:4000", 2))


def cases() -> Cases:
    for name, (spec, parts) in CODED_AND_REPLAYED.items():
        yield f"coded/{name}", partial(check_coded, f"-m {spec}", parts)
        yield f"replayed/{name}", partial(check_replayed, spec, parts)
    for name, (options, parts) in CODED.items():
        yield f"coded/{name}", partial(check_coded, options, parts)
    for effort in range(1, 7):
        for mem in 32768, 65535:
            options = f"-m mix:effort={effort},mem={mem} {LINES}"
            yield f"coded/mix-small-{effort}-{mem}", partial(check_coded, options, "syslog:4000")
    yield "replayed/mix-indexed-copy", check_indexed_copy
    yield "coded/killed-writer", check_killed_writer
    for name, dictionary in DICTIONARIES.items():
        yield f"samples/{name}", partial(check_dictionary, "mix", dictionary)
    for name, recipe in PROFILES.items():
        yield f"profile/{name}", partial(check_trained, *recipe)
    yield "profile/saturated", check_saturated

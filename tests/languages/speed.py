"""Prints the packages' speeds on CORPUS/messages, as ratios to the C library's in the same run.

usage: speed.py CORPUS [ROW...]
"""

import math
import sys
import zlib
from pathlib import Path

from peers import LANGUAGES, run

# Node needs a few rounds to compile the WebAssembly with its optimiser.
ROUNDS = 6

# Of each file, the lines within this size.
SIZE = 400_000

# The name, the operation each way, and the spec.
ROWS = {
    "messages": ("encode", "decode", ""),
    "messages-1": ("encode", "decode", "level=1"),
    "packets": ("pack", "unpack", ""),
    "whole": ("compress", "decompress", ""),
    "messages-fast": ("encode", "decode", "favor=decode"),
    "packets-fast": ("pack", "unpack", "favor=decode"),
    "whole-fast": ("compress", "decompress", "favor=decode"),
}


def inflate_speed(items: list[bytes], is_stream: bool) -> float:
    """Bytes a second of Node's inflate, on what zlib makes of the items at level 6."""
    if is_stream:
        deflate = zlib.compressobj(wbits=-15)
        packed = [deflate.compress(item) + deflate.flush(zlib.Z_SYNC_FLUSH) for item in items]
    else:
        packed = [zlib.compress(item, wbits=-15) for item in items]
    result = run("JavaScript", "inflate" if is_stream else "inflate-whole", packed, rounds=ROUNDS)
    assert b"".join(result.items) == b"".join(items)
    return sum(map(len, items)) / result.seconds


def mean(values: list[float]) -> float:
    return float(math.prod(values) ** (1 / len(values)))


def measure(path: Path, row: str) -> list[list[float]]:
    """Bytes a second, for each way and language. Node's inflate follows the decoders."""
    forward, backward, spec = ROWS[row]
    data = path.read_bytes()[:SIZE]
    data = data[: data.rindex(b"\n") + 1]
    items = [data] if forward == "compress" else data.splitlines(keepends=True)
    profile = None
    if forward == "pack":
        samples, items = items[: len(items) // 2], items[len(items) // 2 :]
        profile = Path("speed.profile")
        profile.write_bytes(run("C", "train", samples, spec).items[0])
        spec = ""
    size = sum(map(len, items))
    inflate = inflate_speed(items, forward == "encode")

    speeds = []
    for operation in forward, backward:
        results = [run(name, operation, items, spec, profile, ROUNDS) for name in LANGUAGES]
        speeds.append([size / result.seconds for result in results])
        items = results[0].items
    speeds[1].append(inflate)
    return speeds


def main() -> None:
    paths = sorted(Path(sys.argv[1], "messages").iterdir())
    print("| Use | C, MB/s | Python / C | Node / C | Node / its inflate |\n|---|--:|--:|--:|--:|")
    for row in sys.argv[2:] or ROWS:
        files = [measure(path, row) for path in paths]
        for way, name in enumerate(("encode", "decode")):
            native, python, node, *peer = (
                mean(list(speeds)) for speeds in zip(*(file[way] for file in files))
            )
            against = f"{node / peer[0]:.2f}" if peer else ""
            print(
                f"| {row}, {name} | {native / 1e6:.0f} | {python / native:.2f} "
                f"| {node / native:.2f} | {against} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

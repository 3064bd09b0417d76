"""Prints the packages' speeds on CORPUS/messages, as ratios to the C library's in the same run.

usage: speed.py CORPUS [ROW...]
"""

import math
import sys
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
}


def measure(path: Path, row: str) -> list[list[float]]:
    """Bytes a second, for each way and language."""
    forward, backward, spec = ROWS[row]
    data = path.read_bytes()[:SIZE]
    data = data[: data.rindex(b"\n") + 1]
    items = [data] if row == "whole" else data.splitlines(keepends=True)
    profile = None
    if row == "packets":
        samples, items = items[: len(items) // 2], items[len(items) // 2 :]
        profile = Path("speed.profile")
        profile.write_bytes(run("C", "train", samples).items[0])
    size = sum(map(len, items))

    speeds = []
    for operation in forward, backward:
        results = [run(name, operation, items, spec, profile, ROUNDS) for name in LANGUAGES]
        speeds.append([size / result.seconds for result in results])
        items = results[0].items
    return speeds


def main() -> None:
    paths = sorted(Path(sys.argv[1], "messages").iterdir())
    print("| Use | C, MB/s | Python / C | Node / C |\n|---|--:|--:|--:|")
    for row in sys.argv[2:] or ROWS:
        files = [measure(path, row) for path in paths]
        for way, name in enumerate(("encode", "decode")):
            native, python, node = (
                math.prod(file[way][language] for file in files) ** (1 / len(files))
                for language in range(len(LANGUAGES))
            )
            print(
                f"| {row}, {name} | {native / 1e6:.0f} | {python / native:.2f} "
                f"| {node / native:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""speedup.py CTXZ [DIRECTORY [OPTION...]]: times -T2 against -T1 on 50 MB.

The data is the files under DIRECTORY, repeated, or generated text. Run it on an idle machine.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZE = 50_000_000
ROUNDS = 3


def sample(directory: str | None) -> bytes:
    if directory is None:
        data = b"".join(b"%d request %x took %d ms\n" % (n, n * n % 99991, n * n % 977)
                        for n in range(SIZE // 100))
    else:
        data = b"".join(p.read_bytes() for p in sorted(Path(directory).rglob("*")) if p.is_file())
    if not data:
        sys.exit(f"speedup.py: no data under {directory}")
    return (data * (SIZE // len(data) + 1))[:SIZE]


def seconds(command: list[str], source: Path, target: Path) -> float:
    with source.open("rb") as stdin, target.open("wb") as stdout:
        started = time.perf_counter()
        subprocess.run(command, stdin=stdin, stdout=stdout, check=True)
        return time.perf_counter() - started


def compare(label: str, command: list[str], source: Path, target: Path) -> None:
    rounds = [[seconds([*command, "-q", threads], source, target) for threads in ("-T1", "-T2")]
              for _ in range(ROUNDS)]
    one, two = (min(times) for times in zip(*rounds))
    print(f"{label:<10}  -T1 {one:6.2f} s  -T2 {two:6.2f} s  {one / two:.2f} x", flush=True)


def main(ctxz: str, directory: str | None = None, *options: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        plain, packed, back = (Path(scratch, name) for name in ("plain", "packed", "back"))
        plain.write_bytes(sample(directory))
        compare("compress", [ctxz, *options], plain, packed)
        compare("decompress", [ctxz, "-d"], packed, back)
        if back.read_bytes() != plain.read_bytes():
            sys.exit("speedup.py: the data did not survive the round trip")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])

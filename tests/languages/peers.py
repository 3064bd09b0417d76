"""The same operations in C, Python and JavaScript. peer.c lists them."""

import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import ctxz

LANGUAGES = ("C", "Python", "JavaScript")
COMMANDS = {
    "C": [os.environ["CTXZ_BUILD"] + "/tests/languages/peer"],
    "JavaScript": ["node", "tests/languages/peer.js"],
}


class Result(NamedTuple):
    items: list[bytes]
    seconds: float  # of the fastest round


def split_prefixed(data: bytes) -> list[bytes]:
    items, at = [], 0
    while at < len(data):
        end = at + 4 + int.from_bytes(data[at : at + 4], "little")
        items.append(data[at + 4 : end])
        at = end
    return items


def operate(operation: str, items: list[bytes], options: dict[str, Any]) -> list[bytes]:
    if operation == "train":
        return [bytes(ctxz.train(items, **options))]
    if operation == "encode":
        compressor, mode = ctxz.Compressor(**options), ctxz.SYNC_FLUSH
        return [compressor.compress(item, mode) for item in items]
    if operation in ("compress", "decompress"):
        return [getattr(ctxz, operation)(item, **options) for item in items]
    code: Callable[[bytes], bytes]
    if operation == "decode":
        code = ctxz.Decompressor(**options).decompress
    else:
        profile = options["profile"]
        code = profile.encode_packet if operation == "pack" else profile.decode_packet
    return [code(item) for item in items]


def run(
    language: str,
    operation: str,
    items: list[bytes],
    spec: str = "",
    profile: Path | None = None,
    rounds: int = 1,
) -> Result:
    if language == "Python":
        options: dict[str, Any] = {"spec": spec or None}
        if profile is not None:
            options["profile"] = ctxz.Profile(profile.read_bytes())
        results = []
        for _ in range(rounds):
            start = time.perf_counter()
            made = operate(operation, items, options)
            results.append(Result(made, time.perf_counter() - start))
        return min(results, key=lambda result: result.seconds)

    command = [*COMMANDS[language], operation, spec, str(rounds)]
    done = subprocess.run(
        command + ([str(profile)] if profile else []),
        input=b"".join(len(item).to_bytes(4, "little") + item for item in items),
        capture_output=True,
    )
    if done.returncode != 0:
        raise RuntimeError(f"{language}: {done.stderr.decode()}")
    return Result(split_prefixed(done.stdout), float(done.stderr))

"""docs/models/profile.md, "The fallback" """

from __future__ import annotations

from .coders import Decoder, require

Counters = dict[tuple[object, ...], tuple[int, int]]


class Fallback:
    """Decodes what follows a payload's first byte."""

    def __init__(self, payload: bytes) -> None:
        self.size = len(payload)
        self.coder = Decoder(payload, 0, first=0)
        self.counters: Counters = {("copy", False): (8192, 4)}

    def counted(self, *name: object) -> int:
        p, uses = self.counters.get(name, (32768, 0))
        b = self.coder.bit(p)
        p = p + (65536 - p) // (uses + 3) if b else p - p // (uses + 3)
        self.counters[name] = p, min(uses + 1, 255)
        return b

    def tree(self, bits: int, counted: int, *name: object) -> int:
        node = 1
        for i in range(bits):
            node = 2 * node + (self.counted(*name, node) if i < counted else self.coder.bit(32768))
        return node

    def length(self, repeat: bool) -> int:
        bucket = 0
        while bucket < 15 and self.counted("longer", repeat, bucket):
            bucket += 1
        return self.tree(bucket, 2, "length", repeat, bucket) + (1 if repeat else 2)

    def decode(self) -> bytes:
        bucket = self.tree(4, 0) - 16
        size = self.tree(bucket, 0) if bucket else 65536
        counted = 0 if self.coder.bit(16384) else 8
        out, distance, copy = bytearray(), 1, False
        while len(out) < size:
            after_copy, copy = copy, bool(self.counted("copy", copy))
            if not copy:
                out.append(self.tree(8, counted, "literal") - 256)
                continue
            repeat = not after_copy and bool(self.counted("repeat"))
            length = self.length(repeat)
            if not repeat:
                bucket = self.tree(4, 4, "bucket") - 16
                distance = self.tree(bucket, 2, "distance", bucket)
            require(distance <= len(out) and length <= size - len(out), "a copy is out of bounds")
            for _ in range(length):
                out.append(out[-distance])
        require(0 <= self.size - 4 * self.coder.shifts <= 4, "the packet has the wrong size")
        return bytes(out)

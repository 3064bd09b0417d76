"""docs/format.md, from "Notation": what the models share.

A step that reads a value also takes the `known` value. A replay returns that, and a decoder ignores
it, so the same code serves both.
"""

from __future__ import annotations

from bisect import bisect_right
from typing import Sequence

K = 1024
M = 1024 * K


class DataError(Exception):
    """The input breaks a rule of the format."""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise DataError(rule)


def u32(x: int) -> int:
    return x % 2**32


def u64(x: int) -> int:
    return x & 0xFFFFFFFFFFFFFFFF


def log2(x: int) -> int:
    return x.bit_length() - 1


def clamp(x: int, a: int, b: int) -> int:
    return a if x < a else b if x > b else x


def sat(x: int) -> int:
    return -32768 if x < -32768 else 32767 if x > 32767 else x


def mul(a: int, b: int) -> int:
    return (a * b + 16384) >> 15


def scale(h: int, n: int) -> int:
    return (h * n) >> 32


def hash(x: int, n: int) -> int:
    return u32((x * 0x9E3779B97F4A7C15) << (64 - 8 * n) >> 32)


def common(x: int, y: int) -> int:
    differ = u64(x ^ y)
    return log2(differ & -differ) // 8 if differ else 8


def little(data: bytes | bytearray) -> int:
    return int.from_bytes(data, "little")


class Coder:
    """The range coder as a replay has it, with no `code`."""

    def __init__(self, first: int = 16) -> None:
        self.low = first << 56
        self.range = 2**64 - 1 - self.low
        self.shifts = 0

    def narrow(self, offset: int, width: int) -> None:
        self.low = u64(self.low + offset)
        self.range = width
        if width < 2**32:
            self.low = u64(self.low << 32)
            self.range <<= 32
            self.shifts += 1

    def bit(self, p: int, known: int = 0) -> int:
        split = (self.range >> 16) * p
        if known:
            self.narrow(0, split)
            return 1
        self.narrow(split, self.range - split)
        return 0

    def symbol(self, starts: Sequence[int], total: int, known: int = 0) -> int:
        """Symbol s spans from starts[s] up to starts[s + 1]."""
        unit = self.range // total
        self.narrow(unit * starts[known], unit * (starts[known + 1] - starts[known]))
        return known

    def plain_bits(self, n: int, known: int = 0) -> int:
        return self.symbol(range(2**n + 1), 2**n, known % 2**n)

    def plain_decision(self, known: int = 0) -> int:
        return self.bit(32776, known)

    def decide(self, counters: list[int], i: int, known: int = 0) -> int:
        c = counters[i]
        b = self.bit(c & ~15 | 8, known)
        n = c & 7
        shift = 1 + (n + 1) // 2 + (n == 7)
        p = c | 7
        p = p + ((65535 - p) >> shift) if b else p - (p >> shift)
        counters[i] = p & ~7 | min(n + 1, 7)
        return b

    def width(self, counters: list[int], known: int = 0) -> int:
        node = 1
        for i in range(4, -1, -1):
            node = 2 * node + self.decide(counters, node, known >> i & 1)
        return node - 32

    def size(self) -> int:
        """The size of a payload that ends here."""
        n, m = 1, 2**56
        while -self.low % m + m > self.range:
            n, m = n + 1, m >> 8
        return 4 * self.shifts + n


class Decoder(Coder):
    def __init__(self, source: bytes, at: int, first: int = 16) -> None:
        super().__init__(first)
        self.source, self.at = source, at
        self.code = self.take(8) - self.low
        require(0 <= self.code < self.range, "the payload starts out of range")

    def take(self, n: int) -> int:
        require(self.at < len(self.source) + 8, "the payload runs past the input")
        self.at += n
        return int.from_bytes(self.source[self.at - n : self.at].ljust(n, b"\0"), "big")

    def narrow(self, offset: int, width: int) -> None:
        super().narrow(offset, width)
        self.code -= offset
        if width < 2**32:
            self.code = self.code << 32 | self.take(4)

    def bit(self, p: int, known: int = 0) -> int:
        return super().bit(p, self.code < (self.range >> 16) * p)

    def symbol(self, starts: Sequence[int], total: int, known: int = 0) -> int:
        value = self.code // (self.range // total)
        require(value < starts[-1], "no symbol holds the code")
        return super().symbol(starts, total, bisect_right(starts, value) - 1)


MARKED, FULL, SAME, SIZED = range(4)


class Endings:
    def __init__(self, segment: int) -> None:
        self.segment = segment
        self.kind = SIZED
        self.stop_byte = -1
        self.last_size = self.flags = self.nesting = self.repeats = 0
        self.kinds = [[16384] * 3 for _ in range(4)]
        self.widths = [32768, 512] + [32768] * 30
        self.sizes = [32768] * 251
        self.ends = [32768] * 64

    def kind_in_replay(self, data: bytes) -> int:
        if len(data) == self.segment:
            return FULL
        same = len(data) == self.last_size
        passed_over = same and (self.nesting or self.repeats) and data[-1] in data[:-1]
        if data[-1] == self.stop_byte and not passed_over:
            return MARKED
        return SAME if same else SIZED

    def opening(self, coder: Coder, known: bytes) -> int:
        """Returns the segment's size, or 0 if it is marked. `known` is empty unless replaying."""
        kind = self.kind_in_replay(known) if known else 0
        k = 0
        while k < 3 and coder.decide(self.kinds[self.kind], k, k == kind) == 0:
            k += 1
        self.kind, self.flags = k, 0
        if k == MARKED:
            return 0
        size = self.segment if k == FULL else self.last_size
        if k == SIZED:
            w, size = coder.width(self.widths, log2(len(known))), 1
            for i in range(w - 1, -1, -1):
                b = len(known) >> i & 1
                if size < 128:
                    size = 2 * size + coder.decide(self.sizes, (size + 2**w) % 251, b)
                else:
                    size = 2 * size + coder.plain_decision(b)
        require(0 < size <= self.segment, "a segment's size is out of range")
        self.repeats, self.last_size = size == self.last_size, size
        return size

    def end_flag(self, coder: Coder, before: int, known: int) -> int:
        i = u32((before << 4 | self.flags) * 0x9E3779B1) >> 26 if self.nesting else 0
        b = coder.decide(self.ends, i, known)
        self.flags = min(self.flags + 1, 15)
        self.nesting = max(self.nesting - 1, 0) if b else 16
        return b

    def ends_after(self, coder: Coder, size: int, known: bytes, last: int, before: int) -> bool:
        """Whether the segment ends after a step that has brought it to `size` bytes."""
        if self.kind == MARKED:
            require(size < self.segment, "a marked segment does not end")
            ends = last == self.stop_byte and self.end_flag(coder, before, size == len(known)) == 1
        else:
            require(size <= self.last_size, "a step passes the segment's end")
            ends = size == self.last_size
        if ends:
            self.stop_byte = last
        return ends


V = [0, 10922, 19659, 25484, 28911, 30780, 31757, 32258]
V += [32511, 32638, 32702, 32734, 32750, 32758, 32762, 32764]


def squash(x: int) -> int:
    if x < 0:
        return 65535 - squash(-x - 1)
    x = min(x, 15359)
    i = x >> 10
    return 32768 + V[i] + mul(V[i + 1] - V[i], x % 1024 * 32)


def error(p: int, b: int) -> int:
    return (32767 if b else 1) - (p >> 1)


def sign(guess: int, so_far: int, bits_left: int) -> int:
    """`so_far` is the symbol's earlier bits, and `bits_left` follow this decision's."""
    if guess >> bits_left + 1 != so_far:
        return 0
    return 1 if guess >> bits_left & 1 else -1


def eight_before(data: bytes | bytearray, q: int) -> int:
    """Big-endian, with zeros before the data's start."""
    return int.from_bytes(data[max(q - 8, 0) : q], "big")

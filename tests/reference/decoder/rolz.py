"""docs/models/rolz.md"""

from __future__ import annotations

from itertools import accumulate
from typing import Callable, Generic, NamedTuple, TypeVar

from .coders import MARKED, Coder, Endings, K, clamp, log2, mul, require, u32

ZEROS = 384
LONGEST = 346

# Here a CDF's list also has the first symbol's start and the last one's end.
UNIFORM = [2047 * i for i in range(16)] + [32767]
TEXT = [352 * n for n in accumulate([0, 4, 1, 16, 16, 8, 8, 16, 16] + [1] * 7)] + [32767]
TARGETS = [[0] + [4 * (i + 1) + 32703 * (i >= s) for i in range(15)] + [32767] for s in range(16)]

# For origins 2 to 13, the first rank and the count of plain bits.
RANKS = [(rank, 0) for rank in range(8)] + [(8, 2), (12, 2), (16, 3), (24, 3)]


def blend(a: list[int], b: list[int], f: int) -> list[int]:
    return [x + ((y - x) * f + 16384 >> 15) for x, y in zip(a, b)]


def span(c: list[int], s: int) -> int:
    return c[s + 1] - c[s]


def tune(w: int, a: int, b: int) -> int:
    step = min(100 * abs(b - a) // (a + mul(b - a, w)), 2000)
    return clamp(w + (step if b > a else -step), 0, 32767)


def charge(x: int, n: int) -> int:
    return 8 * (n + 1 - log2(x)) - (8 * x >> log2(x))


def hash14(x: int) -> int:
    return u32(x * 0x9E3779B1) >> 18


class Cdf:
    def __init__(self, end: list[int] = UNIFORM, rate: int = 8000) -> None:
        self.end, self.rate = end, rate
        self.p = [7400] * 16 if end is TEXT else []

    def adapt(self, s: int) -> None:
        self.end = blend(self.end, TARGETS[s], self.rate)
        self.rate += mul(200 - self.rate, self.rate)

    def grown(self) -> Cdf:
        copy = Cdf(self.end, max(self.rate, 6000))
        copy.p = self.p[:]
        return copy


class Ring:
    def __init__(self, entries: list[list[int]]) -> None:
        self.entries = entries  # each is [position, tag]

    def grown(self) -> Ring:
        return Ring(self.entries[:])


Entry = TypeVar("Entry", Cdf, Ring)


class Table(Generic[Entry]):
    def __init__(self, first: Callable[[], Entry], size: int, least: int, most: int, young: int):
        self.first: Callable[[], Entry] = first
        self.size, self.full_bits, self.most, self.young = size, least, most, young
        self.entries: list[Entry] = []

    def __getitem__(self, key: int) -> Entry:
        return self.entries[key % len(self.entries)]

    def grow(self, generation: int) -> None:
        count = 2 ** min(self.young + generation, self.full_bits)
        if not self.entries:
            self.entries = [self.first() for _ in range(count)]
        elif count > len(self.entries):
            self.entries = [self[key].grown() for key in range(count)]


class Symbol(NamedTuple):
    """One that has been read and is yet to be learnt. A digit has only A."""

    s: int
    share: int
    weights: list[int]
    A: Cdf
    B: Cdf | None
    X: Cdf | None


class Rolz:
    def __init__(self, effort: int, mem: int, segment: int) -> None:
        self.effort = effort
        self.endings = Endings(segment)
        self.data = bytearray(ZEROS)
        self.pos = ZEROS
        self.reach = 1 << log2(mem // 4)
        self.repeat = self.former = 1
        self.cost = 3072
        self.kinds = self.overhead = self.misses = 0
        self.weights = [[[16384, 2048] for _ in range(4)] for _ in range(5)]
        self.untagged: list[list[int]] = []

        ring_size = 97 if self.reach <= 64 * K else 161
        self.rings = Table(lambda: Ring([[0, 0]] * 32), ring_size, 3, 14, 6)
        self.extra = Table(Cdf, 32, 0, 14, 5)
        self.digits = Table(Cdf, 32, 5, 5, 5)
        self.lengths = Table(Cdf, 32, 2, 13, 6)
        self.origins = Table(Cdf, 32, 0, 11, 5)
        self.low_by_guess = Table(Cdf, 32, 0, 9, 6)
        self.low_by_last = Table(Cdf, 32, 3, 10, 7)
        self.by_guess = Table(lambda: Cdf(TEXT), 64, 0, 8, 5)
        self.by_last = Table(lambda: Cdf(TEXT), 64, 0, 8, 5)
        self.tables: list[Table[Cdf] | Table[Ring]] = [self.rings, self.extra, self.digits]
        self.tables += [self.lengths, self.origins, self.low_by_guess, self.low_by_last]
        self.tables += [self.by_guess, self.by_last]

        budget = min(mem - self.reach - 4 * segment - 1920, 3000 * K)

        def fit(more: int) -> bool:
            return sum(table.size << table.full_bits for table in self.tables) + more <= budget

        if not fit(0):
            self.rings.full_bits = 2
        for table in 14 * self.tables:
            if table.full_bits < table.most and fit(table.size << table.full_bits):
                table.full_bits += 1
        self.grow(0)

    def grow(self, size: int) -> None:
        generation = log2((self.pos - ZEROS + size) // 1024 | 1)
        for table in self.tables:
            table.grow(generation)

    # ---- Segments ----

    def segment(self, coder: Coder, known: bytes = b"") -> bytes:
        """Decodes a segment, or replays the `known` one."""
        data, start = self.data, self.pos
        self.grow(self.endings.opening(coder, known))
        data += known + bytes(LONGEST + 8) if known else b""
        ended = False
        while not ended:
            self.token(coder, start + len(known) - self.pos if known else 0)
            last, before = data[self.pos - 1], data[self.pos - 2]
            ended = self.endings.ends_after(coder, self.pos - start, known, last, before)
        del data[self.pos :]
        self.fill_tags()
        return bytes(data[start:])

    def skim(self, known: bytes) -> None:
        self.grow(len(known))
        self.data += known
        for q in range(self.pos, len(self.data) - 3):
            if self.three(q) * 0x85EBCA6B % 2**24 < 2**21:
                self.add(self.content_ring(q), q)
        self.fill_tags()
        self.pos, self.misses = len(self.data), 512

    # ---- Rings ----

    def three(self, q: int) -> int:
        return self.data[q] + 256 * self.data[q + 1] + 65536 * self.data[q + 2]

    def tag(self, q: int) -> int:
        return (self.three(q) * 0x9E3779B1 >> 16) % 256

    def content_ring(self, q: int) -> Ring:
        return self.rings[u32(self.three(q) * 0x2C1B3C6D) >> 18]

    def context_ring(self, q: int) -> Ring:
        before = self.data[q - 2] if self.rings.full_bits >= 7 else 0
        return self.rings[hash14(before + 256 * self.data[q - 1])]

    def add(self, ring: Ring, q: int) -> None:
        entry = [q, 0]
        ring.entries.insert(0, entry)
        ring.entries.pop()
        if q + 2 < len(self.data):
            entry[1] = self.tag(q)
        else:
            self.untagged.append(entry)

    def fill_tags(self) -> None:
        self.data += bytes(2)
        for entry in self.untagged:
            entry[1] = self.tag(entry[0])
        self.untagged.clear()
        del self.data[-2:]

    def distance(self, ring: Ring, rank: int) -> int:
        return (self.pos - 1 - ring.entries[rank][0]) % self.reach + 1

    # ---- Symbols ----

    def symbol(
        self, coder: Coder, known: int, use: int, A: Cdf, B: Cdf | None, X: Cdf | None
    ) -> Symbol:
        u, v = weights = self.weights[use][self.kinds % 4]
        ends = plain = [a + b + 1 >> 1 for a, b in zip(A.end, B.end)] if B else A.end
        if self.effort >= 2 and B:
            ends = blend(A.end, B.end, u)
        if self.effort == 3 and X:
            ends = blend(ends, X.end, v)
        s = coder.symbol(ends, 32768, known)
        return Symbol(s, span(plain, s), weights, A, B, X)

    def digit(self, coder: Coder, known: int, A: Cdf, digits: list[Symbol]) -> int:
        digits.append(self.symbol(coder, known % 16, 0, A, None, None))
        return digits[-1].s

    def learn(self, symbol: Symbol) -> None:
        s, _, weights, A, B, X = symbol
        u, v = weights
        if self.effort == 3 and X:
            weighted = blend(A.end, B.end, u) if B else A.end
            weights[1] = tune(v, span(weighted, s), span(X.end, s))
            X.adapt(s)
        if self.effort >= 2 and B:
            weights[0] = tune(u, span(A.end, s), span(B.end, s))
        A.adapt(s)
        if B:
            B.adapt(s)

    # ---- Tokens ----

    def token(self, coder: Coder, left: int) -> None:
        """`left` counts the bytes that remain to be replayed, and is 0 when decoding."""
        data, pos = self.data, self.pos
        n, order, d = self.search(left) if left else (0, 0, 1)
        guess = data[pos - self.repeat] if self.kinds else 31
        flag = self.by_last[data[pos - 1]].p, self.by_guess[guess].p
        chance = flag[0][self.kinds % 16] + flag[1][self.kinds % 16]
        is_match = coder.bit(chance, n > 0)
        if is_match:
            n, token = self.match(coder, guess, chance, n, order, d, left)
        else:
            n, token = 1, self.literal(coder, guess, data[pos] if left else 0)
        for p in flag:
            p[self.kinds % 16] += ((32767 if is_match else 16) - p[self.kinds % 16]) >> 4
        self.kinds = (4 * self.kinds + token) % 65536
        self.pos += n

    def index(self, n: int) -> None:
        if self.misses < 40 or self.cost < 3840:
            self.add(self.context_ring(self.pos), self.pos)
        if self.misses >= 40:
            for q in range(self.pos - 2, self.pos - 2 + min(n, 8)):
                self.add(self.content_ring(q), q)

    def literal(self, coder: Coder, guess: int, known: int) -> int:
        data, pos = self.data, self.pos
        last = data[pos - 1]
        pair = 17 * data[pos - 2] + 4352 * last
        A, B = self.by_last[last], self.by_guess[guess]
        high = self.symbol(coder, known >> 4, 0, A, B, self.extra[pair])
        agrees = high.s == guess >> 4
        A = self.low_by_last[last + 384 * high.s]
        B = self.low_by_guess[16 + guess if agrees else high.s]
        low = self.symbol(coder, known % 16, 1 + agrees, A, B, self.extra[pair + 1 + high.s])
        if pos == len(data):
            data.append(16 * high.s + low.s)

        self.index(1)
        self.learn(high)
        self.learn(low)
        self.cost += charge(high.share * low.share, 30) - (self.cost >> 6)
        if self.misses >= 40:
            self.overhead -= self.overhead >> 13
        self.misses = min(self.misses + 1, 512)
        return data[pos] == data[pos - self.repeat]

    def match(
        self, coder: Coder, guess: int, chance: int, n: int, order: int, d: int, left: int
    ) -> tuple[int, int]:
        """Returns the match's size and its two bits for `kinds`.

        In a replay, `n`, `order` and `d` are the search's.
        """
        data, pos = self.data, self.pos
        digits: list[Symbol] = []
        w = ((d - 1) >> 4).bit_length()
        if order < 2:
            known = order
        elif order < 34:
            known = 1 + sum(first <= order - 2 for first, _ in RANKS)
        else:
            known = 14 + w // 16
        k = 150 * (self.kinds % 4)
        A, B = self.origins[k + 2 * data[pos - 1]], self.origins[k + 2 * guess + 1]
        origin = self.symbol(coder, known, 3, A, B, None)

        if origin.s < 2:
            d = self.former if origin.s else self.repeat
        elif origin.s < 14:
            first, count = RANKS[origin.s - 2]
            rank = first + (coder.plain_bits(count, order - 2) if count else 0)
            d = self.distance(self.context_ring(pos), rank)
        else:
            w = 16 * (origin.s - 14) + self.digit(coder, w, self.digits[origin.s - 14], digits)
            require(w <= 24, "a distance is too wide")
            top = (1 << w - 1) + coder.plain_bits(w - 1, (d - 1) >> 4) if w > 0 else 0
            d = 1 + 16 * top + self.digit(coder, d - 1, self.digits[2 + min(w, 7)], digits)
        require(d <= min(self.reach, pos), "a match starts out of reach")

        length, n = self.length(coder, origin.s, d, digits, n, 0 < left == n)
        require(n <= LONGEST, "a match is too long")
        for q in range(len(data), pos + n):
            data.append(data[q - d])

        self.index(n)
        if origin.s >= 14:
            c = 8 * max(w - 1, 0) + charge(chance, 16) + charge(origin.share * length.share, 30)
            c += sum(charge(digit.share, 15) for digit in digits)
            self.overhead += 2 * (max(c - 8 * log2(d), 0) - (self.overhead >> 6))
        for symbol in [origin, length] + digits:
            self.learn(symbol)
        if origin.s >= 14:
            self.misses = min(self.misses + 2 * n, 512)
        elif origin.s < 2 or self.cost < 3840:
            self.misses -= min((self.misses + 1) // 2, 32)
        if origin.s != 0:
            self.former, self.repeat = self.repeat, d
        return n, 2 if origin.s < 2 else 3

    def length(
        self, coder: Coder, origin: int, d: int, digits: list[Symbol], n: int, is_last: bool
    ) -> tuple[Symbol, int]:
        source = self.data[self.pos - d : self.pos - d + min(d, LONGEST)]
        shape = 1024 + d if d < 16 else sum(1 << i for i in range(10) if not 48 <= source[i] < 128)
        key = 0 if origin >= 14 else hash14(2 * shape + 2 + (origin >= 2))
        least = 2 if origin < 2 else 3
        stop_byte = self.endings.stop_byte
        marked = self.endings.kind == MARKED and stop_byte >= 0
        to_stop = source.find(stop_byte) + 1 if marked else 0

        rest = n - least - 9
        known = 15 if is_last and n == to_stop else n - least if rest < 0 else 9 + min(rest >> 4, 5)
        length = self.symbol(coder, known, 4, self.lengths[key], None, self.digits[16 + origin])
        s = length.s
        if s <= 8:
            return length, least + s
        if s <= 13:
            low = self.digit(coder, rest, self.lengths[key + s - 8], digits)
            return length, least + 9 + 16 * (s - 9) + low
        if s == 14:
            h = self.digit(coder, (rest - 80) >> 4, self.lengths[key + 6], digits)
            low = self.digit(coder, rest, self.lengths[key + 7 + h], digits)
            return length, least + 89 + 16 * h + low
        require(to_stop, "a match's source has no stop byte")
        return length, to_stop

    # ---- Replay ----

    def search(self, left: int) -> tuple[int, int, int]:
        """Returns the best candidate's size, order and distance."""
        data, pos = self.data, self.pos
        limit = min(left, LONGEST)
        b = min(self.cost >> 6, 64)

        def same(d: int, i: int) -> int:
            end = i
            while end < limit and data[pos + end] == data[pos + end - d]:
                end += 1
            return end - i

        def fits(d: int, i: int, count: int) -> bool:
            return data[pos + i : pos + i + count] == data[pos + i - d : pos + i - d + count]

        def offer(d: int, order: int, price: int) -> tuple[int, int, int, int]:
            n = same(d, 0)
            candidate = (b * n - price, -order, n, d)
            return candidate if candidate[:3] > best[:3] else best

        def hits(ring: Ring, q: int) -> list[int]:
            tag = self.tag(q)
            return [rank for rank, entry in enumerate(ring.entries) if entry[1] == tag][:8]

        best = (0, 0, 0, 1)
        if fits(self.repeat, 0, 2):
            best = offer(self.repeat, 0, max(40, b + 1))
        else:
            best = max(best, (b * same(self.repeat, 1) - max(50, b + 1), 0, 0, 1))
        if fits(self.former, 0, 3):
            best = offer(self.former, 1, max(100, 2 * b + 1))

        ring = self.context_ring(pos)
        for rank in hits(ring, pos):
            d = self.distance(ring, rank)
            if best[2] < 16 or fits(d, best[2] - 3, 4):
                best = offer(d, 2 + rank, max(72, 2 * b + 1) + 8 * log2(rank + 1))

        if self.misses >= 40 and best[2] < 16:
            if b >= 40 or not hits(self.context_ring(pos + 2), pos + 2):
                ring = self.content_ring(pos)
                for rank in hits(ring, pos):
                    d = self.distance(ring, rank)
                    price = (self.overhead >> 6) + 32 * (b < 40) + 8 * log2(d)
                    best = offer(d, 34, max(price, 2 * b + 1))
        return best[2], -best[1], best[3]

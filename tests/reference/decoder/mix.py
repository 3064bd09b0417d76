"""docs/models/mix.md"""

from __future__ import annotations

from .coders import FULL, SIZED, Coder, Endings, K, M, clamp, common, eight_before, error, hash
from .coders import little, log2, mul, require, sat, scale, sign, squash, u32, u64

CLASSES = [b"abcdefghijklmnopqrstuvwxyz", b"ABCDEFGHIJKLMNOPQRSTUVWXYZ", bytes(range(128, 256))]
CLASSES += [b"0123456789", b" \t", b"\n\r", bytes(range(33, 127)), bytes(range(256))]
CLASS = [next(i for i, members in enumerate(CLASSES) if c in members) for c in range(256)]
DIGIT = 3

EVEN_INPUTS = [6, 4, 2, 0, 10, 8, 14, 12]  # in the order in which they are summed
RUN_GRADES = [0, 0, 0, 1, 2, 3, 3, 4, 4]
GAIN_RATES = [28000, 17000, 10000, 6000, 3600, 2400, 1700]
FAST_RATES = [0, 245, 125, 85, 65, 53, 45, 38]
SLOW_RATES = [0, 165, 85, 57, 45, 37, 31, 26]
WEIGHT_RATES = [FAST_RATES if i in (3, 4, 5, 7) else SLOW_RATES for i in range(16)]


def swap4(x: int) -> int:
    return x >> 24 | x >> 8 & 0xFF00 | (x & 0xFF00) << 8 | (x & 0xFF) << 24


def wrap(v: int) -> int:
    return -32768 if v == 32768 else v


def pair(a: int, b: int) -> int:
    return u32(a + b * 0x632BE5AB)


def fade(w: int, kept: int, lost: int) -> int:
    return ((mul(w & ~7, kept) + 4) & ~7) + max(w % 8 - lost, 1)


def lg(x: int) -> int:
    f = (x << 12 >> log2(x)) - 4096
    return 4096 * log2(x) + f + ((f * (4096 - f) // 4096 * 1420) >> 12)


def counts(data: bytes | bytearray) -> list[int]:
    count = [0] * 512
    for c in data:
        count[256 + c] += 1
    for node in range(255, 0, -1):
        count[node] = count[2 * node] + count[2 * node + 1]
    return count


def entropy(count: list[int]) -> int:
    return sum(n * (lg(count[1]) - lg(n)) for n in count[256:] if n) >> 12


def filter_calls(data: bytes, pos: int, direction: int) -> bytes:
    """Makes the operands absolute for direction 1, and relative again for -1."""
    result = bytearray(data)
    at = data.find(0xE8) + 1
    while at:
        operand = data[at : at + 4]
        moved = u32(little(operand) + direction * (pos + at))
        result[at : at + 4] = moved.to_bytes(4, "little")[: len(operand)]
        at = data.find(0xE8, at + 4) + 1
    return bytes(result)


def looks_like_code(data: bytes) -> bool:
    operands = [little(data[i + 1 : i + 5]) for i in range(len(data) - 4) if data[i] == 0xE8]
    calls = sum(256 <= min(x, 2**32 - x) < 32 * M for x in operands)
    return calls > max(len(operands) - calls, len(data) // 512)


def first_match_score(streak: int, grade: int, digit: int, agreed: int) -> int:
    s = 1 if streak == 13 else log2(2 * streak + 1)
    return (15360 - 250 * s - 500 * grade - 500 * (not digit) - 1000 * agreed) << 14


def first_gain(z: int, i: int) -> int:
    return 1000 if z == 28 or (24 <= z <= 27 and i >= 3) else 5500


class Numbers:
    """The counters of copies' distances, or of their sizes."""

    def __init__(self) -> None:
        self.widths = [32768] * 32
        self.tops = [[32768] * 4 for _ in range(16)]
        self.lows = [32768] * 16

    def number(self, coder: Coder, known: int) -> int:
        w = coder.width(self.widths, log2(known))
        x = 1
        for i in range(w - 1, -1, -1):
            b = known >> i & 1
            if x < 4:
                b = coder.decide(self.tops[w % 16], x, b)
            elif i < 4:
                b = coder.decide(self.lows, (8 >> i) + x % (8 >> i), b)
            else:
                b = coder.plain_decision(b)
            x = 2 * x + b
        return x


class Nibble:
    """What a nibble's four decisions leave to be learnt."""

    def __init__(self, sets: tuple[int, int], tables: list[list[int]], bases: list[int]) -> None:
        self.sets = sets
        self.tables, self.bases = tables, bases  # input i's weight is tables[i][bases[i] + node]
        self.nodes: list[int] = []
        self.signs: list[list[int]] = []
        self.v: list[list[int]] = []
        self.errors: list[int] = []


class Mix:
    """Positions are not taken modulo 2**32, so this stops short of 4G."""

    def __init__(self, effort: int, mem: int, segment: int) -> None:
        self.set_sizes(effort, mem, segment)
        self.mem = mem
        self.endings = Endings(segment)
        self.window = bytearray(self.W)
        self.streaks = bytearray(min(self.W // 4, 2 * K))
        self.index = [0] * min(self.index_max, K)
        self.N = self.N_first
        self.weights = [1] * (self.N + 272)
        self.order0 = [0] * 272
        self.steady_weights = [0] * 32 + [4000] * 8 * 32
        self.eager_weights = [0] * 32 + [4000] * 10 * 32
        sets = range(29 + self.classes)
        self.gains = [[[first_gain(z, i) for i in range(16)] for _ in range(2)] for z in sets]
        self.updates = [[0, 0] for _ in sets]
        self.match_scores = [
            first_match_score(streak, grade, digit, agreed)
            for streak in range(14)
            for grade in range(6)
            for digit in range(2)
            for agreed in range(2)
        ]
        self.field_scores = [0] * 2**self.field_bits
        self.seen_at, self.seen_gap, self.fixed_p = [0] * 256, [0] * 256, [0] * 256
        self.methods, self.starts = [4096, 32768], [32768] * 16
        self.distances, self.sizes = Numbers(), Numbers()

        self.pos = self.steady = self.eager = self.steady_start = self.message_start = 1
        self.cost, self.row = 12288, 3
        self.recent = self.filled = self.segment_start = self.line_start = 0
        self.field = self.place = self.punctuation = self.last_word = self.word = 0
        self.binary_share = self.votes = self.mixed = self.costed = self.swept = self.sweep_at = 0
        self.copy_left = self.copy_start = self.copy_end = self.credit = 0
        self.granted = self.stretch = 0
        self.lent = self.in_message = self.memoryless = self.filtered = False

    def set_sizes(self, effort: int, mem: int, segment: int) -> None:
        def shrunk(n: int) -> int:
            return max(n // 4, min(n, 512 * K)) if effort <= 3 else n

        most = 8 if mem < 2 * M else 12 if mem < 4 * M else 16
        self.inputs = min([8, 8, 8, 12, 12, 16][effort - 1], most)
        self.limit = [14000, 10000, 6500, 4000, 2000, 1000][effort - 1]
        self.small_limit = [26000, 26000, 26000, 14000, 6500, 6500][effort - 1]
        self.W = W = 1 << log2(mem // 4) - (mem < 32 * K)
        self.narrow = W <= 64 * K
        self.stride = 2 if self.narrow else 4
        self.field_bits = min(log2(mem) - 7, 12)
        self.classes = 8 if mem < 64 * K else 64
        self.index_max = shrunk(min(W // 4, 16 * M))

        fixed = 6048 + (2 << self.field_bits) + (544 if W >= 32 * K else 0)
        fixed += 5952 if self.inputs > 8 else 32 * (29 + self.classes)
        fixed += -fixed % 64
        n = mem - 2 * segment - 936 - fixed - W - W // 4 - self.stride * self.index_max
        n, k = shrunk(n // 2), 0
        while n >> k > 8 * K:
            k += 1
        self.N_first = n >> k
        self.N_max = self.N_first << k

    # ---- What follows the present state ----

    def length(self) -> int:
        return self.pos - self.steady_start

    def binary(self) -> bool:
        return self.binary_share > 2000

    def order(self) -> int:
        return 3 if self.binary() else 4

    def noisy(self) -> bool:
        return self.cost > 28672

    def reach(self) -> int:
        return min(self.filled + self.pos - self.segment_start, self.W - 1)

    def back(self, d: int) -> int:
        """window[pos - d]; c1 is back(1), and so on."""
        return self.window[(self.pos - d) % self.W]

    def before(self, q: int) -> int:
        return eight_before(self.window, q % self.W)

    def tail(self, n: int) -> int:
        return self.recent % (1 << 8 * n)

    # ---- The index ----

    def locate(self, x: int, n: int) -> tuple[int, int]:
        """Returns the entry's number, and the check."""
        size = len(self.index)
        if self.narrow:
            return swap4(hash(x, n)) % size, 0
        h = hash((x >> 8) % 65536, 8) if n == 3 else hash(x >> 8, n - 1)
        return swap4(h) % size ^ x % 16, hash(x, n) & ~(self.W - 1)

    def get(self, x: int, n: int) -> int:
        i, check = self.locate(x, n)
        q = self.index[i] ^ check
        return q if self.narrow or q < self.W else 0

    def put(self, x: int, n: int) -> None:
        i, check = self.locate(x, n)
        self.index[i] = self.pos % 65536 if self.narrow else self.pos % self.W + check

    def exchange(self, x: int, n: int) -> int:
        q = self.get(x, n)
        self.put(x, n)
        return q

    def last_message(self, value: int, offset: int) -> int:
        q = self.exchange(value << 8 | offset, 5)
        return (self.pos - q) % self.W if q != 0 else 0

    # ---- Segments ----

    def segment(self, coder: Coder, known: bytes = b"") -> bytes:
        """Decodes a segment, or replays the `known` one."""
        size = self.endings.opening(coder, known)
        kind, start = self.endings.kind, self.pos
        self.grow(size)
        if kind == FULL:
            self.flag_limit = max(self.limit, 4000 if self.inputs > 8 else 6500)
        else:
            self.flag_limit = self.small_limit if 32 * K <= self.mem < 64 * K else self.limit
        self.in_message = kind != FULL and size <= 1000 and start == self.message_start
        if self.in_message and size != 0:
            d = self.last_message(size, 0)
            if d != 0 and kind == SIZED:
                self.steady = d
        granted, special = self.granted != 0, False
        if size >= 1024:
            special = bool(known) and (
                self.fits_fixed(known) if granted else looks_like_code(known)
            )
            special = coder.decide(self.methods, granted, special) == 1
        self.memoryless, self.filtered = special and granted, special and not granted
        if self.filtered:
            known = filter_calls(known, start, 1)

        data, ended = bytearray(), False
        while not ended:
            data.append(self.byte(coder, known, len(data)))
            ended = self.endings.ends_after(coder, len(data), known, data[-1], self.back(2))

        if kind != FULL and self.pos != self.message_start:
            self.steady = (self.pos - self.message_start - 1) % self.W + 1
            self.steady_start = self.line_start = self.message_start = self.pos
        self.copy_left = 0
        self.sweep()
        self.judge(data, coder.size())
        return filter_calls(bytes(data), start, -1) if self.filtered else bytes(data)

    def skim(self, known: bytes) -> None:
        self.grow(len(known))
        for c in known:
            self.store(c, 0)
            if c % 17 == 0:
                self.put(self.recent, 3)
        self.steady_start = self.message_start = self.pos
        self.cost = 32768
        self.stretch = self.granted = 0
        if len(known) >= 3:
            self.binary_share = max(self.binary_share, 4000)

    # ---- A byte ----

    def forecast(self) -> None:
        self.S, self.E = self.back(self.steady), self.back(self.eager)
        size = len(self.streaks)
        self.streak = self.streaks[(self.pos - self.steady) % size] if self.steady < size else 13
        self.grade = log2(min(self.length(), 31) + 1)
        digit = CLASS[self.S] == DIGIT
        self.P_at = 4 * (6 * self.streak + self.grade) + 2 * digit + (self.S == self.E)
        self.F_at = u32(self.place * 0x9E3779B1) >> (32 - self.field_bits)
        score = clamp((self.match_scores[self.P_at] >> 14) + self.field_scores[self.F_at], 0, 16383)
        self.chance = ((1024 + score % 1024) << (score // 1024)) >> 10
        self.flagged = self.chance < self.flag_limit

    def byte(self, coder: Coder, known: bytes, at: int) -> int:
        c = known[at] if known else 0
        self.forecast()
        if self.copy_left != 0:
            return self.copied_byte()
        if self.memoryless:
            return self.memoryless_byte(coder, c)
        if self.flagged and coder.bit(self.chance, c != self.S) == 0:
            self.learn_flag(True)
            self.append(self.S, True)
            if self.length() < 32 or self.pos % 4 == 0:
                self.put(self.recent, 7)
            return self.S
        if self.cost > 26624:
            piece_end = at - at % 512 + 512 if self.filtered else len(known)
            d, n = self.find_copy(memoryview(known)[at:piece_end]) if known else (0, 0)
            if coder.decide(self.starts, min(u32(self.pos - self.copy_end), 15), n != 0):
                self.start_copy(coder, d, n)
                return self.copied_byte()
        return self.mixed_byte(coder, c)

    def learn_flag(self, hit: bool) -> None:
        e = 65536 * (not hit) + 1 - self.chance
        P, F = self.match_scores[self.P_at], self.field_scores[self.F_at]
        self.match_scores[self.P_at] = min(P + 64 * e, 20 << 24)
        self.field_scores[self.F_at] = min(F + ((384 * e + 32768) >> 16), 8192)

    def append(self, c: int, hit: bool) -> None:
        if c < 64 and self.word != 0:
            self.last_word = hash(self.word, 8)
        if CLASS[c] > 3:
            self.punctuation = u32(2880 * self.punctuation + c)
        if CLASS[c] == DIGIT:
            self.place = u32(self.place + 0x632BE5AB)
        else:
            self.place = self.field = u32(2880 * self.field + c)
        self.store(c, 0 if not hit else 10 if self.streak == 13 else min(self.streak + 1, 12))
        if c == 10:
            self.line_start = self.pos
        if not hit:
            self.steady_start = self.pos

    def store(self, c: int, streak: int) -> None:
        self.streaks[self.pos % len(self.streaks)] = streak
        self.window[self.pos % self.W] = c
        self.recent = u64(self.recent << 8 | c)
        self.word = 0 if c < 64 else u64(self.word << 8 | c | 32 * (c < 128))
        self.pos += 1

    # ---- Contexts, from input 3 on ----

    def text_contexts(self) -> list[int]:
        S, E, c1, place = self.S, self.E, self.back(1), self.place
        letters = hash(self.word, 8)
        token = c1 if c1 < 64 else letters
        contexts = [
            c1 + 256 * min(self.pos - self.line_start, 255) if c1 < 64 else c1,
            self.tail(2),
            self.tail(3),
            place + 256 * S if c1 < 64 else pair(E, c1),
            place if CLASS[c1] == DIGIT else token,
        ]
        if self.inputs == 8:
            return contexts
        return contexts + [
            pair(letters, self.punctuation),
            hash(self.recent, 5),
            pair(token, self.last_word),
            self.tail(4),
            hash(self.recent, 6),
            S + 256 * c1,
            S + 256 * E,
            sum([CLASS[self.back(i + 1)] << 4 * i for i in range(5)]),
        ]

    def binary_contexts(self) -> list[int]:
        pos, row, S = self.pos, self.row, self.S
        c1, c2, c3, c4 = self.back(1), self.back(2), self.back(3), self.back(4)
        column = pos - self.message_start if self.in_message else pos % row
        above = S if self.in_message else self.back(row)
        above2 = self.back(2 * row) if 2 * row <= self.filled else 0
        t = min(pos - self.message_start, 4)
        type = pair(self.before(self.message_start + t) % (1 << 8 * t), self.endings.last_size)
        return [
            c1,
            self.tail(2),
            c3 + 256 * c4,
            above + 256 * column,
            pair(column, type) if self.in_message else c2 + 256 * (pos % 4),
            c2 + 256 * c3,
            self.tail(3),
            above + 256 * self.back(row - 1) + 65536 * (c1 % 16),
            S + 256 * c1,
            above + 256 * above2,
            above + 256 * c1,
            self.tail(4),
            pair(column, row),
        ]

    # ---- Mixing ----

    def mixed_byte(self, coder: Coder, known: int) -> int:
        S, E, N = self.S, self.E, self.N
        run = common(self.before(self.pos - self.eager), self.recent)
        a = 0 if self.flagged else 1 + self.chance // 8192
        b = 0 if self.flagged and S == E else 1 + 2 * RUN_GRADES[run] + (S == E)
        contexts = self.binary_contexts() if self.binary() else self.text_contexts()
        hashed = [
            scale(hash(u32(contexts[i - 3] + i * 0x3C6EF372) * (self.N_max // N), 8), N)
            for i in range(3, self.inputs)
        ]
        tables = [self.steady_weights, self.eager_weights, self.order0]
        tables += [self.weights] * len(hashed)

        r, c, nibbles = coder.range, 0, []
        for half in range(2):
            slot = 16 * (1 + c) if half else 0
            bases = [32 * a + 16 * half, 32 * b + 16 * half, slot] + [h + slot for h in hashed]
            nibbles.append(Nibble(self.sets(run, half, c), tables, bases))
            c = self.read_nibble(coder, nibbles[half], half, c, known)
        spent = (log2(r) - log2(coder.range)) % 32

        self.learn_matches(c)
        if self.binary():
            self.learn_row(c)
        mixed = self.mixed
        if self.inputs > 8 or mixed < 16 * K or mixed & (0x80 if mixed < 64 * K else 0xE0) == 0:
            for half in range(2):
                self.learn_gains(nibbles[half], half)
        self.learn_statistics(c, spent)
        for nibble in nibbles:
            self.learn_weights(nibble)
        return c

    def sets(self, run: int, half: int, high: int) -> tuple[int, int]:
        x = 4 if self.flagged else (self.grade + 1) // 2
        y = min(run // 2, 3)
        if half:
            x = x + 1 if self.S >> 4 == high else 0
            y = y if self.E >> 4 == high else 0
        if self.noisy():
            return 24 + (x > 1 + half) + 2 * (y > 0), 28
        return 4 * x + y, 29 + (8 * CLASS[self.back(2)] + CLASS[self.back(1)]) % self.classes

    def read_nibble(self, coder: Coder, nibble: Nibble, half: int, c: int, known: int) -> int:
        """Adds four bits to `c`."""
        j, k = nibble.sets
        gains_j, gains_k = self.gains[j][half], self.gains[k][half]
        gains = [sat(gains_j[i] + gains_k[i]) for i in range(self.inputs)]
        tables, bases, node = nibble.tables, nibble.bases, 1
        for bits_left in range(7 - 4 * half, 3 - 4 * half, -1):
            signs = [sign(self.S, c, bits_left), sign(self.E, c, bits_left), 1]
            v, even, odd = [0] * self.inputs, 0, 0
            for n in range(self.inputs // 2):
                i = EVEN_INPUTS[n]
                x, y = tables[i][bases[i] + node], tables[i + 1][bases[i + 1] + node]
                if i == 0:
                    x, y = wrap(signs[0] * x), wrap(signs[1] * y)
                even, odd = sat(even + mul(x, gains[i])), sat(odd + mul(y, gains[i + 1]))
                v[i], v[i + 1] = x, y
            p = squash(sat(even + odd))
            b = coder.bit(p, known >> bits_left & 1)
            nibble.nodes.append(node)
            nibble.signs.append(signs)
            nibble.v.append(v)
            nibble.errors.append(error(p, b))
            node, c = 2 * node + b, 2 * c + b
        return c

    def learn_matches(self, c: int) -> None:
        line = self.line_start
        self.learn_flag(c == self.S)
        self.append(c, c == self.S)
        pos, recent, W, order = self.pos, self.recent, self.W, self.order()
        if c == 10 and self.length() < 8 and not self.binary():
            self.steady = (pos - line - 1) % W + 1

        q = self.get(recent, 7) if self.noisy() else self.exchange(recent, 7)
        d = (pos - q) % W
        if self.length() < 8 and q != 0 and d != 0 and self.before(q) == recent:
            self.steady, self.steady_start = d, pos - 8

        q = self.exchange(recent, order)
        d = (pos - q) % W
        if d != 0 and common(self.before(q), recent) >= order:
            self.eager = d
        if self.length() < 8 and d != 0 and self.before(q) == recent:
            self.steady, self.steady_start = d, pos - 8

        t = pos - self.message_start
        if 1 <= t <= 4:
            d = self.last_message(self.tail(t), t)
            if d != 0 and common(self.before(pos - d), recent) >= t:
                self.steady, self.steady_start = d, pos - t

    def learn_row(self, c: int) -> None:
        gap = (self.pos - self.seen_at[c]) % 65536
        if gap == self.seen_gap[c] and gap >= 3:
            if gap == self.row:
                self.votes = min(self.votes + 4, 64)
            elif self.votes > 0:
                self.votes -= 1
            else:
                self.row = gap
        self.seen_at[c], self.seen_gap[c] = self.pos, gap

    def learn_gains(self, nibble: Nibble, half: int) -> None:
        v, e = nibble.v, [mul(e, 4096) for e in nibble.errors]
        for z in nibble.sets:
            updates, gains = self.updates[z], self.gains[z][half]
            rate = GAIN_RATES[log2(updates[half] // 1024 + 1)]
            if self.noisy():
                rate >>= 3
            updates[half] = min(updates[half] + 1, 65535)
            for i in range(self.inputs):
                slope = mul(v[0][i], e[0]) + mul(v[1][i], e[1])
                slope += mul(v[2][i], e[2]) + mul(v[3][i], e[3])
                gains[i] = clamp(gains[i] + mul(slope, rate), 0, 32767)

    def learn_statistics(self, c: int, spent: int) -> None:
        odd = (c < 32 and c not in (1, 9, 10, 13)) or (128 <= c <= 191 and self.back(2) < 128)
        self.mixed += 1
        gap, self.costed = u32(self.pos - self.costed), self.pos
        after_long_copy = self.credit != 0 and self.copy_end - self.copy_start >= 12
        missed_copy = after_long_copy and self.before(self.pos - self.eager) == self.recent
        if not missed_copy:
            self.cost += 64 * spent - (gap if gap <= 8 else 1) * (self.cost >> 6)
        if c != self.S or self.chance >= 14000:
            self.binary_share += 256 * odd - (self.binary_share >> 8)

    def learn_weights(self, nibble: Nibble) -> None:
        rate = 600 if self.mixed < 2048 else 150
        bases, nodes, errors, weights = nibble.bases, nibble.nodes, nibble.errors, self.weights
        for n in range(4 * 3):
            i, decision = n >> 2, n & 3
            table, at = nibble.tables[i], bases[i] + nodes[decision]
            table[at] = sat(table[at] + nibble.signs[decision][i] * mul(errors[decision], rate))
        for n in range(4 * 3, 4 * self.inputs):
            i, decision = n >> 2, n & 3
            at, e = bases[i] + nodes[decision], errors[decision]
            age = weights[at] % 8
            older = abs(e) > 24576 and 1 <= age <= 6
            weights[at] = sat(weights[at] + 8 * mul(e, WEIGHT_RATES[i][age]) + older)

    # ---- Copies ----

    def start_copy(self, coder: Coder, d: int, n: int) -> None:
        d = self.distances.number(coder, d)
        n = min(self.sizes.number(coder, n - 2) + 2, 4 * M + 3)
        require(d <= self.reach(), "a copy starts out of reach")
        self.copy_left, self.copy_start = n, self.pos
        self.copy_end = self.costed = self.pos + n
        self.credit += 512
        self.cost += 256 - (self.cost >> 7)
        self.eager = d
        if n >= 32:
            self.steady = d
        self.learn_flag(self.back(d) == self.S)

    def copied_byte(self) -> int:
        c = self.back(self.eager)
        self.append(c, c == self.S)
        self.copy_left -= 1
        if self.pos - self.copy_start <= 256 or c % 17 == 0:
            self.put(self.recent, self.order())
        return c

    def find_copy(self, rest: memoryview) -> tuple[int, int]:
        """A replay's choice: the distance and the size, or zeros."""

        def agreeing(d: int) -> int:
            i = 0
            while i < len(rest) and rest[i] == (self.back(d - i) if i < d else rest[i - d]):
                i += 1
            return i

        def saved(n: int, d: int) -> int:
            return ((n * self.cost) >> 12) - log2(d) - 8

        def better(n: int, d: int) -> bool:
            if best_n == 0:
                return saved(n, d) > 0
            if self.starts[0] <= 49152:
                return saved(n, d) > saved(best_n, best_d)
            return (log2(d) + 7 + 8 * (n != best_n)) * best_n < (log2(best_d) + 7) * n

        best_d = best_n = 0
        t = order = self.order()
        for _ in range(6):
            if t > len(rest):
                break
            q = self.get(int.from_bytes(rest[t - order : t], "big"), order)
            d = (self.pos + t - q) % self.W
            t += 1
            if 1 <= d <= self.reach() and d != best_d:
                n = agreeing(d)
                if n >= 3 and better(n, d):
                    best_d, best_n, t = d, n, max(t, n + 1)
        m = min(best_n, 8)
        if best_n != 0 and saved(m - min(agreeing(self.steady), m), best_d) > 0:
            return best_d, best_n
        return 0, 0

    # ---- Memoryless segments ----

    def memoryless_byte(self, coder: Coder, known: int) -> int:
        node = 1
        for i in range(7, -1, -1):
            node = 2 * node + coder.bit(self.fixed_p[node], known >> i & 1)
        self.append(node - 256, False)
        self.put(self.recent, 7)
        return node - 256

    def fits_fixed(self, known: bytes) -> bool:
        count, total = counts(known), 0
        for node in range(1, 256):
            total += count[2 * node + 1] * (65536 - lg(self.fixed_p[node]))
            total += count[2 * node] * (65536 - lg(65536 - self.fixed_p[node]))
        return total >> 12 <= entropy(count) + entropy(count) // 32 + 320

    def judge(self, data: bytearray, payload: int) -> None:
        size = len(data)
        if self.memoryless:
            self.granted -= min(self.granted, size)
            return
        earlier = self.stretch if self.granted == 0 else 0
        self.granted = self.stretch = 0
        if self.endings.kind != FULL or self.filtered or self.W < 32 * K:
            return
        if entropy(counts(data)) > min(8 * payload, 7 * size):
            return
        self.stretch = min(earlier + size, 32 * K)
        if self.stretch == 32 * K:
            count = counts(bytes(self.back(i + 1) for i in range(32 * K)))
            for node in range(1, 256):
                p = ((2 * count[2 * node + 1] + 1) << 16) // (2 * count[node] + 2)
                self.fixed_p[node] = max(p, 1)
            self.granted = min(15 * size, 256 * K)

    # ---- Growth and fading ----

    def grow(self, size: int) -> None:
        passed, self.segment_start = self.pos - self.segment_start, self.pos
        self.filled = min(self.filled + passed, self.W)
        self.credit = clamp(self.credit - passed, 0, 16 * K)
        if self.lent:
            if self.credit == 0 or self.cost <= 26624:
                self.lend(False)
        elif self.credit == 16 * K and self.cost > 31744 and self.index_max < 128 * K:
            self.lend(True)

        if self.filled + size <= 2 * K:
            return
        while len(self.streaks) < min(self.filled + size, self.W // 4):
            self.streaks *= 2
        while len(self.index) < min(self.filled + size, self.index_max):
            self.index *= 2
        m, f = self.mixed + size, 8 if self.inputs > 8 else 1
        wanted = min(max(m * self.inputs // 2, f * min(32 * m, 512 * K)), self.N_max)
        if not self.lent and self.N < wanted:
            if self.N < 256 * K:
                self.fade(0, (self.N + 15) // 16 * 16, 16384, 2)
            while self.N < wanted:
                self.weights = self.weights[: self.N] + self.weights
                self.N *= 2

    def lend(self, lent: bool) -> None:
        self.lent, n = lent, self.index_max
        if lent:
            n = 1 << log2(min(n + (self.N_max - self.N_first) * 2 // self.stride, 128 * K))
        while len(self.index) < n:
            self.index *= 2
        del self.index[n:]
        self.N = self.N_first
        self.weights = [1] * (self.N + 272)

    def fade(self, start: int, count: int, kept: int, lost: int) -> None:
        for i in range(start, start + count):
            self.weights[i] = fade(self.weights[i], kept, lost)

    def sweep(self) -> None:
        interval = clamp(8 * M // self.N, 1, 64)
        while self.mixed - self.swept >= interval:
            if self.sweep_at + 16 > self.N + 272:
                self.sweep_at = 0
            self.fade(self.sweep_at, 16, 30720, 1)
            self.sweep_at += 16
            self.swept += interval

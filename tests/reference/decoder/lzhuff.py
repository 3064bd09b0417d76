"""docs/models/lzhuff.md: streams, profiles and packets."""

from __future__ import annotations

from zlib import crc32

from .coders import K, M, little, log2, require, u32

KIND = 2
TIERS = [(2, 2, 32), (8, 4, 64), (16, 16, 256)]  # C, O and R
MAIN, LENGTH = 0, 1
B, ESCAPE, WORDS = (9, 8), (315, 248), (320, 256)
END, FREE = 314, 511
MESSAGE_MAX = 65536

Code = dict[tuple[int, int], int]  # from a word's length and bits to its symbol


def level(x: int) -> int:
    return 8 * log2(x) + (x << 3 >> log2(x)) - 8


def key(data: bytes | bytearray) -> int:
    return u32(little(data) * 0x9E3779B1) >> 24


def byte_class(c: int) -> int:
    spans = [(48, 57), (97, 122), (128, 254), (1, 31), (65, 90), (0, 0), (255, 255)]
    return next((i for i, (a, b) in enumerate(spans) if a <= c <= b), 7 + c % 9)


def build(counts: list[int], alphabet: int, index: int) -> Code:
    bits, escape = B[alphabet], ESCAPE[alphabet]
    is_start = (alphabet, index) == (MAIN, 1)
    total = sum(counts)
    rare = total >> bits + 2
    kept = {s: count for s, count in enumerate(counts) if count > rare}
    if not kept and not is_start:
        return {(0, 0): escape}
    kept[escape] = min(1 + sum(count for count in counts if count <= max(rare, 1)), 65535)

    space, threshold = 480 if is_start else 1 << bits, level(total + 1) + 8
    while True:
        depth = {s: threshold - level(count) for s, count in kept.items()}
        length = {s: min(depth[s] // 8, bits) for s in kept}
        used = sum(1 << bits - n for n in length.values())
        if used <= space:
            break
        threshold += 4
    for round in range(3):
        for s in sorted(kept, key=lambda s: depth[s] % 8):
            more = 1 << bits - length[s]
            if length[s] > 1 and depth[s] // 8 <= length[s] + round and used + more <= space:
                length[s] -= 1
                used += more

    code, top = {}, 1 << bits
    for s in sorted(kept, key=lambda s: length[s]):
        top -= 1 << bits - length[s]
        code[length[s], top >> bits - length[s]] = s
    return code


def first_counts(alphabet: int) -> list[int]:
    counts = [0] * (ESCAPE[alphabet] + 1)
    if alphabet == LENGTH:
        counts[0:48:2] = [3] * 4 + [2] * 6 + [1] * 14
        return counts
    for count, symbols in [
        (1, [*range(32, 127), *range(259, 300)]),
        (2, [*range(97, 123)]),
        (4, [*b'0123456789\0 ",', 257, 258, END]),
        (12, [256]),
    ]:
        for s in symbols:
            counts[s] = count
    return counts


class Table:
    def __init__(self, alphabet: int, index: int) -> None:
        self.alphabet, self.index = alphabet, index
        self.counts = first_counts(alphabet) if index == 0 else [0] * (ESCAPE[alphabet] + 1)
        self.due = (400, 80)[alphabet] if index == 0 else 0
        self.code = build(self.counts, alphabet, index)

    def count(self, symbol: int) -> None:
        self.counts[symbol] = (self.counts[symbol] + 1) % 65536

    def sweep(self) -> None:
        total = sum(self.counts[:-1]) % 65536
        if total < 56 or total + 16 * self.counts[-1] < self.due:
            return
        self.counts[-1] = 0
        self.code = build(self.counts, self.alphabet, self.index)
        shift = next(n for n in range(16) if total >> n <= 2048)
        self.counts = [count >> shift for count in self.counts]
        self.due = (total >> shift) + min(2 * total, 4096)

    def adopt(self, code: Code) -> None:
        bits = B[self.alphabet]
        self.code, self.due = code, 2 << bits
        self.counts = [0] * len(self.counts)
        for (n, _), symbol in code.items():
            self.counts[symbol] = 1 << bits - n
        self.counts[-1] = 0


class Bits:
    def __init__(self, source: bytes, at: int) -> None:
        self.source, self.first, self.at = source, at, 8 * at

    def take(self, n: int) -> int:
        x = 0
        for at in range(self.at, self.at + n):
            require(at < 8 * len(self.source), "the input is cut short")
            x = 2 * x + (self.source[at // 8] >> 7 - at % 8 & 1)
        self.at += n
        return x

    def word(self, code: Code) -> int:
        n = x = 0
        while (n, x) not in code:
            require(n < max(B), "bits that start no word")
            n, x = n + 1, 2 * x + self.take(1)
        return code[n, x]

    def bucket(self, b: int) -> int:
        n = b // 2 - 1
        return b if b < 4 else (2 + b % 2 << n) + self.take(n)

    def size(self) -> int:
        return self.at // 8 - self.first


def extra_bits(alphabet: int, symbol: int) -> int:
    if alphabet == LENGTH:
        return (symbol // 2 - 96) // 4 + 3 if 192 <= symbol < ESCAPE[LENGTH] else 0
    b = symbol - 268 if symbol >= 268 else symbol - 258
    return b // 2 - 1 if b >= 4 and symbol < END else 0


class LzhuffProfile:
    def __init__(self, file: bytes) -> None:
        require(file[:5] == b"\xc7TXP\1" and file[6] == KIND, "not such a profile")
        self.id, self.check, self.version, self.tier = little(file[-4:]), file[5], 1, file[7]
        require(crc32(file[:-4]) == self.id, "the profile fails its CRC")
        at = 8

        def numbers(count: int) -> list[int]:
            nonlocal at
            at += 2 * count
            return [little(file[i : i + 2]) for i in range(at - 2 * count, at, 2)]

        def code(alphabet: int) -> Code:
            found, bits = {}, B[alphabet]
            for place, entry in enumerate(numbers(1 << bits)):
                n = entry % 128 - extra_bits(alphabet, entry >> 7)
                if entry >> 7 != FREE:
                    found[n, place >> bits - n] = entry >> 7
            words = [0] * WORDS[alphabet]
            for (n, word), symbol in found.items():
                words[symbol] = word << 4 | n
            require(numbers(len(words)) == words, "a table's words are not its code's")
            return found

        T, N, self.distance, self.second = numbers(4)
        classes, offsets, rows = TIERS[self.tier]
        self.codes = [[code(MAIN) for _ in range(3 + classes)]]
        self.codes += [[code(LENGTH) for _ in range(2 + 2 * offsets)]]
        self.rows = [numbers(32) for _ in range(rows)]
        self.text = file[at + 8 * N :][:T]
        require(len(file) == at + 8 * N + T + 36, "the profile has the wrong size")

    def packet(self, payload: bytes) -> bytes:
        model, bits = Lzhuff(64 * K << self.tier, MESSAGE_MAX), Bits(payload, 0)
        model.W = 65536
        model.start_from(self)
        message = model.segment(bits)
        require(bits.size() == len(payload), "bytes follow the packet's end")
        return message


class Lzhuff:
    def __init__(self, mem: int, segment: int) -> None:
        self.segment_size, self.W = segment, min(1 << log2(mem // 4), 4 * M)
        self.classes, self.offsets, rows = TIERS[(mem >= 128 * K) + (mem >= 256 * K)]
        self.tables = [[Table(MAIN, i) for i in range(3 + self.classes)]]
        self.tables += [[Table(LENGTH, i) for i in range(2 + 2 * self.offsets)]]
        self.data = bytearray(1)
        self.distance = self.second = 1
        self.rows = [[0] * 32 for _ in range(rows)]
        self.start_row, self.unswept, self.gap = 0, 0, 64

    def start_from(self, profile: LzhuffProfile) -> None:
        self.data = bytearray(profile.text)
        self.distance, self.second = min(profile.distance, self.W), min(profile.second, self.W)
        self.rows = [list(profile.rows[r % len(profile.rows)]) for r in range(len(self.rows))]
        for tables, codes, fixed in zip(self.tables, profile.codes, (3, 2)):
            for i, table in enumerate(tables):
                table.adopt(codes[i if i < fixed else fixed + (i - fixed) % (len(codes) - fixed)])

    def symbol(self, bits: Bits, alphabet: int, index: int) -> int:
        table, root, escape = (
            self.tables[alphabet][index],
            self.tables[alphabet][0],
            ESCAPE[alphabet],
        )
        symbol = bits.word(table.code)
        if symbol == escape:
            table.count(escape)
            symbol = bits.word(root.code)
            if symbol == escape:
                root.count(escape)
                symbol = bits.take(B[alphabet])
                require(symbol < escape, "plain bits that are no symbol")
            root.count(symbol)
        table.count(symbol)
        return symbol

    def after_literal(self) -> int:
        return 3 + byte_class(self.data[-self.distance]) % self.classes

    def row(self, start: int, p: int) -> list[int]:
        before = self.data[p - (2 if p - start < 4 else 3) : p]
        return self.rows[(self.start_row if p - start < 2 else key(before)) % len(self.rows)]

    def match(self, bits: Bits, start: int, symbol: int) -> bool:
        """Returns whether the match ends the segment."""
        offset = len(self.data) - start
        index = 2 + 2 * (offset % self.offsets)
        distance = self.second
        if symbol >= 268:
            distance, index = 1 + bits.bucket(symbol - 268), 1
        elif symbol >= 258:
            entry = self.row(start, len(self.data))[bits.bucket(symbol - 258)]
            distance, index = offset + (start - entry - 1) % 65536 + 1, index + 1
        if symbol != 256:
            require(distance <= offset + min(start, self.W), "a match starts before the window")
            self.distance, self.second = distance, self.distance

        s = self.symbol(bits, LENGTH, index)
        b, n = s // 2, extra_bits(LENGTH, s)
        for _ in range(b + 2 if b < 96 else 66 + (4 + b % 4 << n) + bits.take(n)):
            self.data.append(self.data[-self.distance])
        return s % 2 == 1

    def segment(self, bits: Bits) -> bytes:
        start, index, ends = len(self.data), 1, []
        while len(self.data) - start <= self.segment_size:
            symbol = self.symbol(bits, MAIN, index)
            if symbol < 256:
                self.data.append(symbol)
                index = self.after_literal()
            elif symbol == END or self.match(bits, start, symbol):
                break
            else:
                ends.append(len(self.data))
                index = 2
        require(0 < len(self.data) - start <= self.segment_size, "a segment's size is out of range")
        require(bits.take(-bits.at % 8) == 0, "the padding is not zeros")
        self.finish(start, ends, bits.size())
        return bytes(self.data[start:])

    def store(self, segment: bytes) -> None:
        start = len(self.data)
        for byte in segment:
            self.tables[MAIN][1 if len(self.data) == start else self.after_literal()].count(byte)
            self.data.append(byte)
        self.finish(start, [], len(segment))

    def skim(self, segment: bytes) -> None:
        self.data += segment
        self.finish(len(self.data) - len(segment), [], 0)

    def finish(self, start: int, ends: list[int], size: int) -> None:
        for p in start, *ends[:256]:
            row = self.row(start, p)
            row[:] = [p % 65536, *row[:-1]]
        self.start_row = key(self.data[start : start + (4 if len(self.data) - start >= 4 else 1)])
        self.unswept += size
        if self.unswept >= self.gap:
            for table in self.tables[MAIN] + self.tables[LENGTH]:
                table.sweep()
            self.unswept, self.gap = 0, min(2 * self.gap, 4096)
        reach = min(len(self.data), self.W)
        self.distance, self.second = min(self.distance, reach), min(self.second, reach)

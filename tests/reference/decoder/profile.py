"""docs/models/profile.md"""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple, Union
from zlib import crc32

from .coders import Coder, Decoder, K, common, eight_before, error, hash, little, log2, mul
from .coders import require, sat, scale, sign, squash, u32, u64
from .fallback import Fallback
from .lzhuff import KIND, LzhuffProfile

END = 256
NONE = -1  # no guess
END_MARK = 31
END_IN_WINDOW = 0xF7
MESSAGE_MAX = 65536


def level(n: int) -> int:
    return bisect_right((1, 2, 3, 5, 8, 12, 24), n)


class Profile:
    def __init__(self, file: bytes) -> None:
        def numbers(offset: int, count: int, size: int) -> list[int]:
            return [little(file[offset + i * size :][:size]) for i in range(count)]

        require(len(file) > 1440 and file[:4] == b"\xc7TXP", "not a profile")
        self.version = file[4]
        require(self.version <= 1, "a profile of a later version")
        self.file, self.id = file, little(file[-4:])
        require(crc32(file[:-4]) == self.id, "the profile fails its CRC")
        self.check, self.full, self.D = file[5:8]
        self.S, self.I, T, self.start, self.key_mask = numbers(8, 5, 4)
        self.key_column = little(file[28:30])
        self.probe_length = file[30:32]
        self.probes = [numbers(32 + 16 * i, 2, 8) for i in range(2 if self.full else 1)]
        self.contexts = [numbers(64 + 16 * i, 2, 8) for i in range(6 if self.full else 1)]
        self.run_miss, self.miss_here = numbers(160, 64, 2), numbers(288, 62, 2)
        self.codes, self.symbols = numbers(412, 257, 2), numbers(926, 257, 2)
        entry = 3 if T > 65536 else 2
        marks_at = 1440 + entry * self.I
        self.text_at = marks_at + T
        require(len(file) == self.text_at + T + 16 * self.S + 4, "the profile has the wrong size")
        self.index = numbers(1440, self.I, entry)
        self.marks, self.text = file[marks_at:][:T], file[self.text_at :][:T]
        self.slots = memoryview(file[self.text_at + T : -4]).cast("b").tolist()

    def symbol(self, x: int, nibbles: int) -> int:
        """The symbol whose code is these nibbles, or NONE if more follow."""
        first = x >> 4 * (nibbles - 1)
        if nibbles < (1 if first < self.D else 2 if first < 15 else 3):
            return NONE
        rank = x - 15 * self.D * (nibbles > 1) - 3600 * (nibbles > 2)
        require(rank < len(self.symbols), "a code of no symbol")
        return self.symbols[rank]

    def sign(self, guess: int, decision: Decision) -> int:
        return 0 if guess == NONE else sign(self.codes[guess], decision.so_far, decision.bits_left)

    def vote(self, guess: int, set: int, decision: Decision) -> int:
        slot = 2 * set + (decision.depth > 0)
        return self.sign(guess, decision) * 64 * self.slots[16 * slot + decision.node]


AnyProfile = Union[Profile, LzhuffProfile]


class Decision(NamedTuple):
    """A place in the tree of codes."""

    depth: int = 0
    offset: int = 0
    node: int = 1
    so_far: int = 0  # the code's earlier bits
    bits_left: int = 11

    def after(self, b: int) -> Decision:
        depth, offset, node = self.depth, self.offset, 2 * self.node + b
        if node >= 16:
            depth, offset, node = depth + 1, 1 + 16 * depth + node % 16, 1
        return Decision(depth, offset, node, 2 * self.so_far + b, self.bits_left - 1)


class Cursor:
    def __init__(self, profile: Profile) -> None:
        self.profile, self.at = profile, profile.start
        self.length = self.recent = self.field = self.key = self.column = 0

    @property
    def run(self) -> int:
        return self.profile.marks[self.at] // 8

    @property
    def grade(self) -> int:
        return self.profile.marks[self.at] % 8

    @property
    def guess(self) -> int:
        return END if self.run == END_MARK else self.profile.text[self.at]

    def text(self, n: int) -> bytes:
        return self.profile.text[self.at : self.at + n]

    def masked(self, masks: list[int], more: int = 0) -> int:
        place = self.field * self.profile.full | self.key << 44 | self.column % 1024 << 54 | more
        recent = (self.recent | masks[0]) * 0x9E3779B97F4A7C15
        return u32((recent + (place | masks[1]) * 0xD6E8FEB86659FD93) >> 32)

    def append(self, byte: int) -> None:
        self.recent = u64(self.recent << 8 | byte)
        self.field = u32(self.field + 1 if 48 <= byte <= 57 else ((self.field & ~15) + byte) << 4)
        self.column += 1
        if self.column == self.profile.key_column:
            self.key = hash(self.recent & self.profile.key_mask, 4) >> 22

    def skip(self, n: int) -> None:
        for byte in self.text(n):
            self.append(byte)
        self.at += n
        self.length += n

    def step(self, byte: int) -> None:
        profile = self.profile
        self.length = self.length + 1 if byte == self.guess else 0
        self.at = 0 if self.run == END_MARK else self.at + 1
        self.append(byte)
        for masks, probe_length in zip(profile.probes, profile.probe_length):
            q = profile.index[scale(self.masked(masks), profile.I)]
            n = common(self.recent, eight_before(profile.file, profile.text_at + q))
            if n > self.length and n >= probe_length:
                self.at, self.length = q, n

    def slots(self, g: int) -> list[int]:
        """Each context's slot, before the nibble's offset."""
        profile = self.profile
        more = profile.text[self.at] << 32 | g << 40
        return [176 + scale(self.masked(m, more), profile.S - 208) for m in profile.contexts]

    def trained(self, g: int, slots: list[int], decision: Decision) -> int:
        logit = self.profile.vote(self.guess, 8 * g + level(self.length), decision)
        for slot in slots:
            weight = self.profile.slots[16 * (slot + decision.offset) + decision.node]
            logit = sat(logit + 64 * weight)
        return logit


class Packet:
    """Decodes the payload of one packet."""

    def __init__(self, profile: Profile) -> None:
        self.profile, self.cursor = profile, Cursor(profile)
        self.out = bytearray()
        self.again = self.again_length = 0
        self.seen = [0] * 256

    def decode(self, payload: bytes) -> bytes:
        coder = Decoder(payload, 0, first=1 + self.profile.version)
        while self.step(coder):
            require(len(self.out) <= MESSAGE_MAX, "the message is too long")
        require(0 <= len(payload) - 4 * coder.shifts <= 4, "the packet has the wrong size")
        return bytes(self.out)

    def step(self, coder: Decoder) -> bool:
        profile, cursor = self.profile, self.cursor
        g = cursor.grade
        if 1 <= cursor.run <= 30:
            n = whole = cursor.run
            if coder.bit(profile.run_miss[8 * g + level(cursor.length)]):
                n = 0
                while n + 1 < whole and not coder.bit(profile.miss_here[2 * (whole - n) + (not n)]):
                    n += 1
            if n > 0:
                self.out += cursor.text(n)
                cursor.skip(n)
                self.follow(n)
            if n == whole:
                return True
            g = 8
        s = self.full_symbol(coder, g) if profile.full else self.fast_symbol(coder, g)
        if s != END:
            self.out.append(s)
            cursor.step(s)
            self.follow(1)
        return s != END

    def fast_symbol(self, coder: Decoder, g: int) -> int:
        slot = self.cursor.slots(g)[0]
        s, x, depth, offset = NONE, 0, 0, 0
        while s == NONE:
            e = self.profile.slots[16 * (slot + offset) : 16 * (slot + offset + 1)]
            v = coder.symbol([0] + [end + 129 for end in e], 256)
            x, depth, offset = 16 * x + v, depth + 1, 1 + 16 * depth + v
            s = self.profile.symbol(x, depth)
        return s

    def full_symbol(self, coder: Decoder, g: int) -> int:
        profile, cursor = self.profile, self.cursor
        second = self.out[self.again] if self.again else NONE
        set = 72 + 2 * level(self.again_length) + (second == cursor.guess)
        s, slots, decision = NONE, cursor.slots(g), Decision()
        while s == NONE:
            logit = sat(cursor.trained(g, slots, decision) + profile.vote(second, set, decision))
            decision = decision.after(coder.bit(squash(logit)))
            if decision.node == 1:
                s = profile.symbol(decision.so_far, decision.depth)
        return s

    def follow(self, n: int) -> None:
        h = hash(self.cursor.recent, 3)
        tag, entry = (h >> 8) % 65536, self.seen[h >> 24]
        self.seen[h >> 24] = tag << 16 | self.cursor.column % 65536
        if self.again != 0 and self.out[self.again + n - 1] == self.cursor.recent % 256:
            self.again += n
            self.again_length += n
        else:
            self.again = entry % 65536 if entry >> 16 == tag else 0
            self.again_length = 0


def open_profile(file: bytes) -> AnyProfile:
    return LzhuffProfile(file) if file[6:7] == bytes([KIND]) else Profile(file)


def decode_packet(profile: AnyProfile, packet: bytes) -> bytes:
    check = profile.check
    require(len(packet) >= check, "the packet is cut short")
    payload = packet[: len(packet) - check]
    crc = crc32(payload, profile.id)
    require(little(packet[len(payload) :]) == crc % 256**check, "the packet fails its check")
    if not payload or payload[0] == 0:
        require(payload != b"\0" and len(payload) <= 1 + MESSAGE_MAX, "a bad stored packet")
        return payload[1:]
    if payload[0] == 1 and profile.version == 1:
        return Fallback(payload[1:]).decode()
    if isinstance(profile, LzhuffProfile):
        return profile.packet(payload)
    return Packet(profile).decode(payload)


class Miss:
    """An adaptive chance of a miss."""

    def __init__(self, p: int) -> None:
        self.p = p

    def adapt(self, missed: bool) -> None:
        self.p += (65534 - self.p) >> 7 if missed else -((self.p + 100) >> 7)


class ProfileStream:
    def __init__(self, profile: Profile, mem: int, segment: int) -> None:
        self.profile, self.cursor = profile, Cursor(profile)
        self.small, self.segment_size = mem < 64 * K, segment
        self.W = W = min(1 << log2(mem // 4), 65536)
        self.N = (min(mem - 2 * segment - 384, 512 * K) - 1408 - W - W // 2 - W // 8) // 2
        self.window, self.streaks = bytearray(W), bytearray(W // 8)
        self.places, self.weights = [0] * (W // 4), [0] * self.N
        self.gains = [[[16384] * 16 for _ in range(3)] for _ in range(4)]
        self.own_miss = [Miss(10000) for _ in range(32 * 8)]
        self.text_miss = [Miss(3000 if i & 2 else 10000) for i in range(32 * 4)]
        self.offer_miss = [[Miss(p >> i) for p in (12000, 12000, 6000)] for i in range(8)]
        self.pos = self.history = self.message_start = 0
        self.aligned = self.aligned_length = self.latest = self.latest_length = 0
        self.refuted = False

    def segment(self, coder: Coder, known: bytes = b"") -> bytes:
        """Decodes a segment, or replays the `known` one."""
        out = bytearray()
        while len(out) < self.segment_size:
            ahead = known[len(out) : len(out) + 30]
            self.forecast()
            if self.flagged and self.by_text and 2 <= self.cursor.run <= 30:
                out += self.run(coder, ahead, self.segment_size - len(out))
                continue
            s = self.symbol(coder, ahead[0] if ahead else END)
            if s == END:
                break
            out.append(s)
        require(out, "an empty segment")
        return bytes(out)

    def symbol_at(self, q: int) -> int:
        byte = self.window[q % self.W]
        return END if byte == END_IN_WINDOW else byte

    def forecast(self) -> None:
        W, guess = self.W, self.cursor.guess
        self.own, self.other = self.symbol_at(self.aligned), self.symbol_at(self.latest)
        is_near = (self.pos - self.aligned) % W < W // 8
        self.streak = self.streaks[self.aligned % (W // 8)] if is_near else 7
        self.in_run, self.agreed = 1 <= self.cursor.run <= 30, guess == self.own
        state = (8 * self.streak + level(self.aligned_length)) // 2
        i = 4 * state + 2 * self.in_run + self.agreed
        self.own_entry = self.own_miss[2 * i + (self.other == self.own)]
        self.text_entry = self.text_miss[i]
        self.by_text = self.text_entry.p < self.own_entry.p or self.agreed or self.refuted
        self.favourite = guess if self.by_text else self.own
        self.chance = min(self.text_entry.p, self.own_entry.p) + 1
        self.flagged = self.chance <= 8000 and not self.refuted

    def put(self, byte: int, s: int) -> None:
        self.streaks[self.pos % (self.W // 8)] = s
        self.window[self.pos % self.W] = byte
        self.pos += 1
        self.history = u64(self.history << 8 | byte)

    def bucket(self, n: int) -> int:
        return hash(self.history, n) >> (32 - log2(self.W // 4))

    def note(self) -> None:
        self.places[self.bucket(6)] = self.pos % self.W

    def find(self, n: int) -> tuple[int, int]:
        q = self.places[self.bucket(n)]
        self.places[self.bucket(n)] = self.pos % self.W
        return q, common(self.history, eight_before(self.window, q))

    def search(self) -> None:
        q, n = self.find(6)
        if n >= 6 and n > self.aligned_length:
            self.aligned, self.aligned_length = q, n
        q, n = self.find(3)
        if n >= 3:
            self.latest, self.latest_length = q, n

    def run(self, coder: Coder, ahead: bytes, room: int) -> bytes:
        def agreeing(a: bytes, b: bytes | bytearray) -> int:
            n = 0
            while n < min(len(a), len(b)) and a[n] == b[n]:
                n += 1
            return n

        cursor, q = self.cursor, self.aligned % self.W
        most = min(cursor.run, room)
        same = agreeing(cursor.text(most), self.window[q : q + most] + bytes(most))
        whole = same if same > 0 else most
        R = self.offer_miss[cursor.grade][(same > 0) + (same == most)]
        n = agreeing(cursor.text(whole), ahead)
        if coder.bit(R.p + 1, n != whole):
            n = coder.symbol([0, *range(whole, 2 * whole)], 2 * whole - 1, n)
        else:
            n = whole

        self.refuted = n != whole
        R.adapt(self.refuted)
        text = cursor.text(n)
        if n > 0:
            self.own_entry.adapt(not self.agreed)
            self.text_entry.adapt(False)
            for byte in text:
                self.note()
                self.put(byte, 6 if same else 2)
            self.aligned += n
            self.aligned_length = self.aligned_length + n if same else 0
            self.latest += n
            self.latest_length = 0
            self.search()
            cursor.skip(n)
        return text

    def symbol(self, coder: Coder, known: int) -> int:
        own, guess = self.own, self.cursor.guess
        mixed = not self.flagged or coder.bit(self.chance, known != self.favourite)
        s = self.mixed_symbol(coder, known) if mixed else self.favourite

        self.refuted = False
        self.own_entry.adapt(s != own)
        self.text_entry.adapt(s != guess)
        streak = 0 if s != own else 4 if self.streak == 7 else min(self.streak + 1, 6)
        self.put(END_IN_WINDOW if s == END else s, streak)
        self.aligned += 1
        self.aligned_length = self.aligned_length + 1 if s == own else 0
        self.latest += 1
        self.latest_length = self.latest_length + 1 if s == self.other else 0
        if mixed or s != own:
            self.search()
        else:
            self.note()
        if s == END:
            self.aligned, self.aligned_length, self.message_start = self.message_start, 0, self.pos
            self.cursor = Cursor(self.profile)
        elif self.in_run and s == guess:
            self.cursor.skip(1)
        else:
            self.cursor.step(s)
        return s

    def bases(self, wrong: int) -> list[int]:
        own, other, history, field = self.own, self.other, self.history, self.cursor.field
        aligned = level(self.aligned_length) + 8 * min(self.streak, 2) + 32 * (other == own)
        latest = level(self.latest_length) + 8 * (other == own)
        contexts = [
            2**32 - 1 if own == wrong else aligned,
            2**32 - 1 if other == wrong else latest,
        ]
        if self.small:
            contexts += [0, history % 256, field % 2**12]
        else:
            contexts += [history % 256, history % 65536, field % 2**20]
        hashes = [
            u32((context + i * 0x3C6EF372) * 0x9E3779B1) for i, context in enumerate(contexts)
        ]
        return [scale(h, self.N - 528) for h in hashes]

    def mixed_symbol(self, coder: Coder, known: int) -> int:
        profile, cursor, weights = self.profile, self.cursor, self.weights
        wrong = self.favourite if self.flagged or self.refuted else NONE
        g = 8 if cursor.guess == wrong else 7 if self.in_run else cursor.grade
        gains = self.gains[2 * self.in_run + (self.flagged or self.refuted)]
        slots, bases = cursor.slots(g), self.bases(wrong)

        s, decision = NONE, Decision()
        changes = []  # ((depth, input), the weight's place, its change)
        while s == NONE:
            depth, offset, node, _, bits_left = decision
            trained = cursor.trained(g, slots, decision) if profile.full else 0
            signs = [profile.sign(self.own, decision), profile.sign(self.other, decision), 1, 1, 1]
            w = [bases[i] + 16 * (depth if i < 2 else offset) + node for i in range(5)]
            logit = sat(2 * mul(trained, gains[depth][node]))
            for i in range(5):
                logit = sat(logit + signs[i] * sat(weights[w[i]] + 800 * (i < 2)))
            p = squash(logit)
            b = coder.bit(p, profile.codes[known] >> bits_left & 1)

            # No other decision of this symbol reads this gain, so it can learn at once.
            e = error(p, b)
            gains[depth][node] = max(sat(gains[depth][node] + mul(mul(e, trained), 5000)), 0)
            changes += [((depth, i), w[i], signs[i] * mul(e, 125)) for i in range(5)]
            decision = decision.after(b)
            if decision.node == 1:
                s = profile.symbol(decision.so_far, decision.depth)
        for _, at, change in sorted(changes):
            weights[at] = sat(weights[at] + change)
        return s

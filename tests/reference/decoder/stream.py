"""docs/format.md, up to "Container": headers, records, checks and dictionaries."""

from __future__ import annotations

from typing import NamedTuple, Union
from zlib import crc32

from .coders import Coder, DataError, Decoder, K, M, little, require
from .lzhuff import Bits, Lzhuff, LzhuffProfile
from .mix import Mix
from .profile import AnyProfile, Profile, ProfileStream
from .rolz import Rolz

Model = Union[Rolz, Mix, ProfileStream, Lzhuff]

MAGIC = bytes.fromhex("c754585a")
FRAME, CONTINUATION = 1, 2
CHECK_PREFIXES = {1: b"\x06\x1f\x0a", 2: b"\x06\x1f\x0b", 4: b"\x06\x1f\x0c"}

ROLZ, MIX, WITH_PROFILE = 32 + 1, 32 + 2, 18  # revision × 32 + id
LZHUFF, LZHUFF_WITH_PROFILE = 19, 32 + 18
LZHUFFS = LZHUFF, LZHUFF_WITH_PROFILE

# The least, greatest and default value of each key.
MEM = (16 * K, 1024 * M, 256 * K)
KEYS = {ROLZ: [(1, 3, 1), MEM], MIX: [(1, 6, 3), MEM], WITH_PROFILE: [MEM]}
KEYS.update({model: [(64 * K, *MEM[1:])] for model in LZHUFFS})


class Input:
    def __init__(self, source: bytes, at: int = 0) -> None:
        self.source, self.at = source, at

    def take(self, n: int) -> bytes:
        self.at += n
        require(self.at <= len(self.source), "the input is cut short")
        return self.source[self.at - n : self.at]

    def peek(self) -> int:
        return Input(self.source, self.at).number(1)

    def skip(self, expected: bytes) -> bool:
        found = self.source.startswith(expected, self.at)
        self.at += len(expected) * found
        return found

    def since(self, start: int) -> bytes:
        return self.source[start : self.at]

    def number(self, n: int) -> int:
        return little(self.take(n))

    def varint(self) -> int:
        value, shift, c = 0, 0, 128
        while c >= 128:
            c = self.number(1)
            value, shift = value | c % 128 << shift, shift + 7
            require(value < 2**32 and shift <= 35, "a varint is too long")
        return value

    def value(self) -> int:
        c = self.number(1)
        if c < 0x20:
            return c
        return (4 + c % 4) << (c // 4 - 2) if c < 0x80 else c - 128 + 128 * self.varint()


class Header(NamedTuple):
    check: int
    brief: bool
    model: int
    keys: list[int]
    segment: int
    dictionary_id: int | None
    profile_id: int | None
    crc: int


def raw_header(source: Input) -> Header:
    start = source.at
    check = next((size for size, prefix in CHECK_PREFIXES.items() if source.skip(prefix)), 0)
    signature = source.number(1)
    brief = signature & ~0x08 == 0x97 and not check
    require(brief or signature & ~0x09 == 0x06, "not a raw header of release 1.1")
    model = MIX if brief else source.number(1)
    require(model in KEYS, "a model or revision that the pages do not specify")

    mask = source.varint() if signature & 0x08 else 0
    require(mask < 2 << len(KEYS[model]), "an unknown key")
    keys = []
    for i, (least, greatest, default) in enumerate(KEYS[model]):
        keys.append(source.value() if mask & 2 << i else default)
        require(least <= keys[i] <= greatest, "a key is out of range")
    mem = keys[-1]
    segment = 512 if mem < 64 * K else K if mem < 128 * K else 4 * K if mem < 2 * M else 16 * K
    if model in LZHUFFS:
        segment = min(segment, 4 * K)
    if mask & 1:
        segment = source.value()
    most = min(4 * M, mem // (32 if model in LZHUFFS else 8))
    require(256 <= segment <= most, "the segment size is out of range")

    dictionary_id = source.number(4) if signature & 0x01 else None
    profile_id = source.number(4) if model in (WITH_PROFILE, LZHUFF_WITH_PROFILE) else None
    require(dictionary_id is None or profile_id is None, "a dictionary with a profile")
    # This takes the header to be in its shortest form, as an encoder writes it.
    crc = crc32(source.since(start))
    return Header(check, brief, model, keys, segment, dictionary_id, profile_id, crc)


def container_header(source: Input) -> tuple[int, bytes, Header]:
    """Returns the flags, the sizes or the link, and the raw header."""
    start = source.at
    require(source.skip(MAGIC), "no magic number")
    flags = source.number(1)
    require(flags in (0, FRAME, CONTINUATION), "unknown container flags")
    field = source.take({0: 0, FRAME: 16, CONTINUATION: 2}[flags])
    header = raw_header(source)
    require(not header.brief, "a brief header in a container")
    require(crc32(source.since(start)) % 65536 == source.number(2), "the header fails its check")
    return flags, field, header


def container_is_next(source: Input) -> bool:
    try:
        container_header(Input(source.source, source.at))
    except DataError:
        return False
    return True


def samples(dictionary: bytes) -> list[bytes]:
    """A dictionary's samples, in the order in which they are learnt."""

    def starts_after(mark: bytes, offset: int) -> list[int]:
        starts = [0]
        while True:
            found = dictionary.find(mark, starts[-1] + 8 - offset)
            if found < 0 or found + offset > len(dictionary) - 4:
                return starts
            starts.append(found + offset)

    def rank(byte: int) -> int:
        return 2 if byte == 0x0A else byte < 0x20 or byte in b">]}"

    starts = starts_after(dictionary[:4], 0)
    closing = rank(dictionary[starts[-1] - 1]) if len(starts) > 1 else 0
    cut = rank(dictionary[-1]) > closing
    lines = dictionary.count(0x0A)
    text = lines > sum(byte < 0x20 and byte not in b"\t\n\r" for byte in dictionary)
    if text and (closing == 0 or cut or lines >= 32 * len(starts)):
        starts = starts_after(b"\n", 1)
    elif cut:
        starts = [0]
    return [dictionary[starts[-1] :]] + [dictionary[a:b] for a, b in zip(starts, starts[1:])]


class Reader:
    """Reads the streams of one file, in turn."""

    header: Header
    model: Model

    def __init__(self, file: bytes, dictionary: bytes = b"", profile: AnyProfile | None = None):
        self.source = Input(file)
        self.dictionary, self.profile = dictionary, profile
        self.crc = 0  # for checks
        self.link: int | None = None  # that a continuation must have
        self.unlearnt = b""  # the data of a record 04

    def at_end(self) -> bool:
        return self.source.at == len(self.source.source)

    def stream(self) -> bytes:
        if self.source.peek() == MAGIC[0]:
            return self.container()
        self.link = None
        self.start(raw_header(self.source))
        return self.records(in_container=False)[0]

    def container(self) -> bytes:
        source, start = self.source, self.source.at
        flags, field, header = container_header(source)
        link = little(field) if flags == CONTINUATION else 0
        if flags == CONTINUATION:
            require(link == self.link, "a continuation does not follow its container")
            settings = self.header._replace(dictionary_id=None, crc=header.crc)
            require(header == settings, "a continuation changes the settings")
            self.crc = header.crc
            self.replay(self.unlearnt)
        else:
            self.start(header)
        self.link = None

        data, ended = self.records(in_container=True)
        if ended:
            trailer = source.take(12)
            size = (source.at - start).to_bytes(8, "little")
            require(little(trailer[:4]) == crc32(data), "the data fails its CRC")
            require(little(trailer[4:]) == len(data), "the data has the wrong length")
            if flags == FRAME:
                require(field == trailer[4:] + size, "a frame has the wrong sizes")
            else:
                self.link = crc32(trailer + size, link) % 65536
        return data

    def start(self, header: Header) -> None:
        self.header, self.crc = header, header.crc
        profile = self.profile if self.profile and self.profile.id == header.profile_id else None
        if header.model == WITH_PROFILE and isinstance(profile, Profile):
            self.model = ProfileStream(profile, header.keys[0], header.segment)
        elif header.model == LZHUFF_WITH_PROFILE and isinstance(profile, LzhuffProfile):
            self.model = Lzhuff(header.keys[0], header.segment)
            self.model.start_from(profile)
        elif header.profile_id is not None:
            raise DataError("the stream needs another profile")
        elif header.model == LZHUFF:
            self.model = Lzhuff(header.keys[0], header.segment)
        elif header.model == ROLZ:
            self.model = Rolz(header.keys[0], header.keys[1], header.segment)
        else:
            self.model = Mix(header.keys[0], header.keys[1], header.segment)
        if header.dictionary_id is not None:
            require(crc32(self.dictionary) == header.dictionary_id, "the wrong dictionary")
            self.learn_dictionary()

    def learn_dictionary(self) -> None:
        if isinstance(self.model, Lzhuff):
            for at in range(0, len(self.dictionary), self.header.segment):
                self.model.skim(self.dictionary[at : at + self.header.segment])
        else:
            for sample in samples(self.dictionary):
                self.replay(sample)

    def replay(self, data: bytes) -> None:
        for at in range(0, len(data), self.header.segment):
            if isinstance(self.model, Lzhuff):
                self.model.store(data[at : at + self.header.segment])
            else:
                self.model.segment(Coder(), data[at : at + self.header.segment])

    def records(self, in_container: bool) -> tuple[bytes, bool]:
        """Returns their data, and False if another container begins before their end."""
        source, data = self.source, bytearray()
        self.unlearnt = b""
        while not (in_container and container_is_next(source)):
            if source.skip(b"\x00\x00\xff\xff"):
                continue
            if source.peek() in (0x06, 0x07, 0x0E, 0x0F):
                header = raw_header(source)
                require(header.check == self.header.check, "a restart changes the check")
                self.start(header)
            elif self.checked_record(data) if self.header.check else self.record(data):
                return bytes(data), True
        return bytes(data), False

    def checked_record(self, data: bytearray) -> bool:
        source, start = self.source, self.source.at
        ends = source.skip(b"\x01")
        if not ends:
            c = source.number(1)
            require(c >= 0x10, "a record has no length")
            length = source.varint() if c == 0xFF else c - 15
            end = source.at + length
            ends = self.record(data)
            require(source.at == end, "a record has the wrong length")
        self.crc = crc32(source.since(start), self.crc)
        check = self.header.check
        require(source.number(check) == self.crc % 256**check, "a record fails its check")
        return ends

    def record(self, data: bytearray) -> bool:
        """Adds the record's segment to `data`, and returns whether the stream ends."""
        source = self.source
        if source.peek() >= 0x10:
            if isinstance(self.model, Lzhuff):
                bits = Bits(source.source, source.at)
                data += self.model.segment(bits)
                source.take(bits.size())
            else:
                decoder = Decoder(source.source, source.at)
                data += self.model.segment(decoder)
                source.take(decoder.size())
            return self.header.brief
        c = source.number(1)
        if c == 0x01:
            return True
        require(c in (0x02, 0x03, 0x04, 0x08, 0x09), "a reserved record")
        size = self.header.segment if c >= 0x08 else source.varint()
        require(0 < size <= self.header.segment, "a segment's size is out of range")
        segment = source.take(size)
        data += segment
        if c == 0x04:
            self.unlearnt = segment
        elif c in (0x02, 0x08):
            self.replay(segment)
        elif isinstance(self.model, ProfileStream):
            raise DataError("a skimmed segment with a profile")
        else:
            self.model.skim(segment)
        return c == 0x04

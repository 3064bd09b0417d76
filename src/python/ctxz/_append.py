"""Finds how to continue a file, as `ctxz --append` does.

A chain is a container and its continuations. Replaying the last one teaches the model again.
"""

from __future__ import annotations

import builtins
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, NamedTuple

from ._ctxz import HEADER_MAX, Compressor, Decompressor, parse_header
from ._errors import DataError, Error, FormatError, OptionsError, TruncatedError, UsageError
from ._reader import CHUNK_SIZE, MAGIC, TRAILER_SIZE, Header, Reader

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath

# The data in a chain, which bounds the time to open a file.
CHAIN_LIMIT = 4 << 20

# A finished file whose last chains take more than this to find or replay gets a fresh one.
REPLAY_LIMIT = 2 * CHAIN_LIMIT

# A header might be data inside a stored segment, until containers of this size have checked out.
TRUSTED_SPAN = 1 << 16

END_RECORD = 0x01
LAST_STORED_RECORD = 0x04
VARINT_MAX = 5
LENGTH_SIZE = 8
LENGTH_MAX = 1 << 40


class Tail(NamedTuple):
    compressor: Compressor | None  # None if a fresh container comes next
    size: int  # of the chain so far
    unfinished: bool  # the file is not yet whole


FRESH = Tail(None, 0, False)


class Replay(Reader):
    @property
    def chain_size(self) -> int:
        start = self.chain_start
        return max(self.position - start.position, self.source.offset - start.offset)

    def note_truncation(self) -> None:
        # An error from the decompressor itself would latch, and it could not be resumed.
        raise TruncatedError

    def note_unfinished(self) -> None:
        """An earlier writer's fate is for readers to report."""


def open_locked(path: StrOrBytesPath) -> IO[bytes]:
    """Open a file to append to, once any other appender has closed it."""
    while True:
        file = builtins.open(path, "a+b")
        if sys.platform == "win32":
            return file
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX)
            # The name may have been rotated away during the wait.
            if os.path.samestat(os.fstat(file.fileno()), os.stat(path)):
                return file
        except FileNotFoundError:
            pass
        except BaseException:
            file.close()
            raise
        file.close()


def read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def ends_like_trailer(ending: bytes) -> bool:
    """Coded bytes do so one time in 2**24."""
    return 0 < int.from_bytes(ending[-LENGTH_SIZE:], "little") < LENGTH_MAX


def ends_like_stream(body: bytes) -> bool:
    """Whether the bytes before a trailer end with an end record, or with a last stored segment."""
    at = len(body)
    while (at := body.rfind(LAST_STORED_RECORD, 0, at)) >= 0:
        size = 0
        for i, byte in enumerate(body[at + 1 : at + 1 + VARINT_MAX]):
            size |= (byte & 0x7F) << 7 * i
            if byte < 0x80:
                if at + 2 + i + size == len(body):
                    return True
                break
    return body.endswith(bytes([END_RECORD]))


def is_cut_in_length(ending: bytes, length: int) -> bool:
    """Whether a trailer with this length was cut so late that it resembles a whole one."""
    field = length.to_bytes(LENGTH_SIZE, "little")
    return any(ending.endswith(field[:kept]) for kept in range(LENGTH_SIZE // 2, LENGTH_SIZE))


def chain_starts(file: IO[bytes], low: int, high: int) -> Iterator[int]:
    """Offsets in low .. high - 1 at which a chain may start, the last first."""
    while high > low:
        start = max(high - CHUNK_SIZE, low)
        block = read_at(file, start, high - start + HEADER_MAX)
        at = high - start
        while (at := block.rfind(MAGIC, 0, at + len(MAGIC) - 1)) >= 0:
            try:
                header = Header(*parse_header(block[at : at + HEADER_MAX]))
            except DataError:
                continue
            if not header.is_continuation:
                yield start + at
        high = start


def replay(reader: Reader, limit: int) -> Error | None:
    """Read to the end, or past `limit` bytes of data. Return what went wrong."""
    try:
        while reader.position <= limit and reader.read(CHUNK_SIZE):
            pass
    except Error as error:
        return error
    return None


def continue_finished(reader: Replay) -> Tail:
    is_padded = reader.source.offset > reader.verified
    if reader.in_frame or is_padded or reader.chain_size >= CHAIN_LIMIT:
        return FRESH
    try:
        return Tail(reader.decompressor.resume(), reader.chain_size, False)
    except (OptionsError, UsageError):  # compat=1.0 has no continuations
        return FRESH


def find_tail(file: IO[bytes], new_decompressor: Callable[[], Decompressor]) -> Tail:
    """Repair a torn tail, and say how to go on. Any other fault raises, and changes nothing."""
    size = file.seek(0, io.SEEK_END)
    if size == 0:
        return Tail(None, 0, True)
    if not MAGIC.startswith(read_at(file, 0, len(MAGIC))):
        raise FormatError("cannot append to a file that is not in ctxz format")
    ending = read_at(file, max(size - CHUNK_SIZE, 0), CHUNK_SIZE)
    finished = ends_like_trailer(ending) and ends_like_stream(ending[:-TRAILER_SIZE])
    limit = REPLAY_LIMIT if finished else sys.maxsize

    starts = chain_starts(file, max(size - limit, 1), size - TRUSTED_SPAN)
    while (start := next(starts, 0)) >= size - limit:
        file.seek(start)
        reader = Replay(file, new_decompressor)
        error = replay(reader, limit)
        if reader.position > limit:
            break
        if start > 0 and reader.verified < TRUSTED_SPAN:
            continue
        if error is None:
            return continue_finished(reader)

        torn = size - start - reader.clean
        if not isinstance(error, TruncatedError):
            raise error
        # Damage often sends a decoder astray, so that it takes the trailer for payload. A flushed
        # message may end like a trailer too, so at a flush the last record must also be seen.
        length = reader.position - reader.stream_start.position
        suspect = finished or (torn > 0 and ends_like_trailer(ending))
        if suspect and length > 0 and not is_cut_in_length(ending, length):
            raise DataError("cannot append: the file seems whole, but its last stream is corrupt")
        if torn > 0:
            warnings.warn(f"cut a torn tail of {torn} bytes before appending", RuntimeWarning)
            file.truncate(size - torn)
            return find_tail(file, new_decompressor)
        return Tail(reader.decompressor.resume(), reader.chain_size, True)
    return FRESH

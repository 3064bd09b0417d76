"""Reads the streams of a file as one, by the command's rules, and seeks by frames."""

from __future__ import annotations

import bisect
import io
import sys
import warnings
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, NamedTuple

from ._ctxz import Decompressor, parse_header
from ._errors import DataError, TruncatedError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

MAGIC = b"\xc7TXZ"
TRAILER_SIZE = 12
SIZE_UNKNOWN = 2**64 - 1
CHUNK_SIZE = 1 << 16

# The least data between the places remembered for seeking, which bounds their number.
INDEX_SPACING = 1 << 16


class Header(NamedTuple):
    data_size: int
    frame_size: int
    is_continuation: bool

    @property
    def is_frame(self) -> bool:
        return self.frame_size != SIZE_UNKNOWN


class Place(NamedTuple):
    position: int  # in the data
    offset: int  # in the file, from where reading began


class Source:
    """A file's compressed bytes, with as much lookahead as is asked for."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        # read1 does not wait for a pipe to fill the chunk.
        self._read: Callable[[int], bytes] = getattr(file, "read1", file.read)
        self.seekable = hasattr(file, "seekable") and file.seekable()
        self._origin = file.tell() if self.seekable else 0
        self.view = memoryview(b"")
        self.offset = 0

    def fill(self, size: int) -> bool:
        """Make the view at least this long, unless the file ends first."""
        while len(self.view) < size:
            chunk = self._read(CHUNK_SIZE)
            if not chunk:
                return False
            self.view = memoryview(bytes(self.view) + chunk)
        return True

    def advance(self, size: int) -> None:
        self.view = self.view[size:]
        self.offset += size

    def size(self) -> int:
        self._file.seek(0, io.SEEK_END)
        end = self._file.tell() - self._origin
        self._file.seek(self._origin + self.offset + len(self.view))
        return end

    def jump(self, offset: int) -> None:
        if 0 <= offset - self.offset <= len(self.view):
            self.advance(offset - self.offset)
        else:
            self._file.seek(self._origin + offset)
            self.view, self.offset = memoryview(b""), offset

    def skip_zeros(self) -> None:
        while self.fill(1) and self.view[0] == 0:
            self.advance(len(self.view) - len(bytes(self.view).lstrip(b"\0")))

    def header(self) -> Header | None:
        """The container's header that comes next, if one does."""
        while MAGIC.startswith(self.view[: len(MAGIC)]):
            try:
                return Header(*parse_header(self.view))
            except TruncatedError:
                if not self.fill(len(self.view) + 1):
                    break
            except DataError:
                break
        return None


class Reader(io.RawIOBase):
    def __init__(self, file: IO[bytes], new_decompressor: Callable[[], Decompressor]) -> None:
        self._new_decompressor = new_decompressor
        self.decompressor = new_decompressor()
        self.source = Source(file)
        self.position = 0
        self._inside = False  # a stream, as opposed to between two
        self._used = False  # the decompressor has read a stream
        self._frame_end: Place | None = None
        self._index = [Place(0, 0)]

        # What an appender needs to know.
        self.stream_start = Place(0, 0)
        self.chain_start = Place(0, 0)  # of the last stream that needs none before it
        self.in_frame = False  # the last stream is a frame
        self.verified = 0  # the offset after the last stream that passed its CRC
        self.clean = 0  # the last offset at which the file could be cut and continued

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.source.seekable

    def tell(self) -> int:
        return self.position

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self.readall()
        while size > 0 and (self._inside or self._begin_stream()):
            if data := self._decode(size):
                return data
        return b""

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(sys.maxsize), b""))

    def readinto(self, buffer: WriteableBuffer) -> int:
        with memoryview(buffer) as view, view.cast("B") as room:
            data = self.read(len(room))
            room[: len(data)] = data
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            self._go_to(sys.maxsize)
        target = max(offset if whence == io.SEEK_SET else self.position + offset, 0)
        self._go_to(target)
        return self.position

    def _go_to(self, target: int) -> None:
        known = self._index[bisect.bisect(self._index, (target, sys.maxsize)) - 1]
        if target < self.position or known.position > self.position:
            self._restart(known)
        while self.position < target and (self._inside or self._begin_stream()):
            end = self._frame_end
            # A frame that the file cuts short is decoded, which reports that.
            if end is not None and end.position <= target and end.offset <= self.source.size():
                self._restart(end)
            else:
                self._decode(min(target - self.position, CHUNK_SIZE))

    def _restart(self, place: Place) -> None:
        self.source.jump(place.offset)
        self.position = place.position
        self.decompressor = self._new_decompressor()
        self._inside = self._used = False

    def _begin_stream(self) -> bool:
        """False at the end of the file."""
        source = self.source
        if source.offset > 0:
            source.skip_zeros()
            self.clean = source.offset
            if not source.fill(1):
                return False
        if self._used:
            self.decompressor.next_stream()
        self._inside = self._used = True

        header = source.header()
        here = self.stream_start = Place(self.position, source.offset)
        self.in_frame = header is not None and header.is_frame
        self._frame_end = None
        if header is not None and header.is_frame and header.frame_size > TRAILER_SIZE:
            self._frame_end = Place(
                here.position + header.data_size, here.offset + header.frame_size
            )
        if header is not None and not header.is_continuation:
            self.chain_start = here
            if here.position >= self._index[-1].position + INDEX_SPACING:
                self._index.append(here)
        return True

    def _decode(self, size: int) -> bytes:
        """One step within a stream, which may give no data."""
        source, decompressor = self.source, self.decompressor
        if decompressor.needs_input and not source.fill(1):
            self.note_truncation()
        if decompressor.flushed and source.view and not self.in_frame and source.header():
            self.note_unfinished()
            self._inside = False
            return b""

        data, used, flush_point = decompressor._step(source.view, size)
        if flush_point >= 0 and not self.in_frame:
            self.clean = source.offset + flush_point
        source.advance(used)
        self.position += len(data)
        if decompressor.eof:
            self._inside = False
            self.clean = self.verified = source.offset
        return data

    def note_truncation(self) -> None:
        self.decompressor.finish()

    def note_unfinished(self) -> None:
        warnings.warn(
            f"the stream that stops at byte {self.source.offset} was never finished, "
            "so its data has had no check",
            RuntimeWarning,
        )

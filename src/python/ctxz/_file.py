"""File objects, as in lzma and gzip."""

from __future__ import annotations

import codecs
import io
import operator
import os
from typing import IO, TYPE_CHECKING, Any, Literal, cast, overload

from ._ctxz import Compressor, Decompressor, File, Profile, ProfileSet, get_option
from ._errors import Error, OptionsError, TruncatedError
from ._source import Methods, Source, open_object, open_path

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath, WriteableBuffer

# A frame restarts the model, so the default is a multiple of the model's memory.
BLOCK_SIZE_MIN = 4 << 20
BLOCK_SIZE_FACTOR = 2
BLOCK_SIZE_MAX = 1 << 30  # the library's

BUFFER_SIZE = 1 << 16


class RawReader(io.RawIOBase):
    """An error looks like the end at first, since BufferedReader would drop the data before it."""

    error: Error | None = None

    def __init__(self, file: File, seekable: bool) -> None:
        self._file = file
        self._seekable = seekable

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._seekable

    def readinto(self, buffer: WriteableBuffer) -> int:
        # Damage is final, though the library would go on after it. A file that is cut off may grow.
        if self.error is None or isinstance(self.error, TruncatedError):
            self.error = None
            try:
                return self._file.readinto(buffer)
            except Error as error:
                self.error = error.with_traceback(None)
        return 0

    def readall(self) -> bytes:
        data, room = io.BytesIO(), memoryview(bytearray(BUFFER_SIZE))
        while size := self.readinto(room):
            data.write(room[:size])
        return data.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = self._file.seek(offset, whence)
        self.error = None
        return position

    def tell(self) -> int:
        return self._file.tell()


class RawTextReader(RawReader):
    """Holds back half a character at a live end, which TextIOWrapper would take as the last."""

    def __init__(self, file: File, seekable: bool, encoding: str) -> None:
        super().__init__(file, seekable)
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._room = memoryview(bytearray(BUFFER_SIZE))
        self._held = bytearray()
        self._partial = 0  # of the last bytes held

    def readinto(self, buffer: WriteableBuffer) -> int:
        while len(self._held) == self._partial:
            size = super().readinto(self._room)
            if size == 0 and (self._file.findings()[1] or not self._held):
                return 0
            self._held += self._room[:size]
            try:
                self._decoder.decode(self._room[:size].tobytes(), final=size == 0)
                self._partial = len(self._decoder.getstate()[0]) if size else 0
            except UnicodeError:  # TextIOWrapper will say so
                self._partial = 0
        room = memoryview(buffer)
        size = min(len(room), len(self._held) - self._partial)
        room[:size] = self._held[:size]
        del self._held[:size]
        return size

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = super().seek(offset - (len(self._held) if whence == io.SEEK_CUR else 0), whence)
        self._decoder.setstate((b"", self._decoder.getstate()[1]))
        self._held, self._partial = bytearray(), 0
        return position

    def tell(self) -> int:
        return super().tell() - len(self._held)


class CtxzFile(io.BufferedIOBase):
    """A binary file that is decompressed as it is read, or compressed as it is written.

    filename is a path or a binary file object, which is left open. mode is "r", "w", "x" or "a",
    with or without "b". In "w" and "x", every block_size bytes of data make a frame that seek can
    skip; 0 writes one stream. In "r", follow says that a file which stops short will grow, even if
    no writer has it open. Other options are those of Compressor and Decompressor.
    """

    _source: Source | None = None
    _reader: io.BufferedReader | None = None
    _writer: File | None = None

    def __init__(
        self,
        filename: StrOrBytesPath | IO[bytes],
        mode: str = "r",
        *,
        spec: str | int | None = None,
        block_size: int | None = None,
        follow: bool = False,
        dictionary: ReadableBuffer | None = None,
        profile: Profile | ProfileSet | None = None,
        **keys: str | int | None,
    ) -> None:
        kind = mode.removesuffix("b")
        if kind not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        if block_size is not None and (kind in "ra" or operator.index(block_size) < 0):
            raise ValueError("block_size is a number of bytes, for the modes 'w' and 'x'")
        if follow and kind != "r":
            raise ValueError("follow is for the mode 'r'")
        self.mode = kind + "b"

        # Bad options must not cost the caller a file.
        options: dict[str, Any] = {
            "spec": spec,
            "dictionary": dictionary,
            "profile": profile,
            **keys,
        }
        (Decompressor if kind == "r" else Compressor)(**options)
        is_raw = bool(get_option("format", spec=spec, **keys))
        if is_raw and (kind == "a" or block_size):
            raise OptionsError("appending and frames need a container, not format=raw")
        if block_size is None and kind in "wx" and not is_raw:
            mem = get_option("mem", spec=spec, **keys) or 0
            block_size = max(BLOCK_SIZE_MIN, BLOCK_SIZE_FACTOR * mem)

        def opener(file: IO[bytes] | Methods) -> File:
            return File(file, kind, min(block_size or 0, BLOCK_SIZE_MAX), follow, **options)

        self._name = None
        if isinstance(filename, (str, bytes, os.PathLike)):
            self._name = os.fspath(filename)
            self._source = open_path(filename, kind, opener, id(self))
        elif hasattr(filename, "read" if kind == "r" else "write"):
            self._source = open_object(filename, kind, opener, id(self))
        else:
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        if kind == "r":
            self._read_from(RawReader(self._file(), self._source.seekable))
        else:
            self._writer = self._file()

    def _read_from(self, raw: RawReader) -> None:
        self._raw, self._reader = raw, io.BufferedReader(raw, BUFFER_SIZE)

    def _opened(self) -> Source:
        if self._source is None:
            raise ValueError("I/O operation on closed file")
        return self._source

    def _file(self) -> File:
        return cast(File, self._opened().file)

    def _reading(self) -> io.BufferedReader:
        if self._reader is None:
            self._opened()
            raise io.UnsupportedOperation("file not open for reading")
        return self._reader

    def _checked(self, data: bytes, is_end: bool) -> bytes:
        if is_end and self._raw.error is not None:
            raise type(self._raw.error)(*self._raw.error.args)
        return data

    def close(self) -> None:
        """Finish the file, or raise if any completed write is not in it.

        A file object that was passed in stays open.
        """
        source = self._source
        if source is None:
            return
        try:
            source.release(id(self))
        finally:
            # If an exception came first, another call can still finish the file.
            if cast(File, source.file).closed or (source.users and id(self) not in source.users):
                self._source = self._reader = self._writer = None

    @property
    def closed(self) -> bool:
        source = self._source
        return source is None or source.file is None or source.file.closed

    @property
    def name(self) -> Any:
        stream = self._opened().stream
        return self._name if stream is None else stream.name

    @property
    def verdict(self) -> str | None:
        """The worst that has been found so far: "good", "garbage", "unfinished" or "damaged".

        None if reading has stopped for another reason, such as a limit or a missing profile.
        """
        verdict = self._file().findings()[0]
        is_stopped = self._reader is not None and self._raw.error is not None
        return None if is_stopped and verdict == "good" else verdict

    def fileno(self) -> int:
        stream = self._opened().stream
        return self._file().descriptor if stream is None else stream.fileno()

    def readable(self) -> bool:
        self._opened()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        data = self._reading().read(size)
        return self._checked(data, size is None or size < 0 or (size > 0 and not data))

    def read1(self, size: int = -1) -> bytes:
        data = self._reading().read1(size)
        return data or self._checked(data, size != 0)

    def readline(self, size: int | None = -1) -> bytes:
        line = self._reading().readline(size)
        return line or self._checked(line, size != 0)

    def peek(self, size: int = -1) -> bytes:
        """Return at least a byte, unless at the end, without moving."""
        data = self._reading().peek(size)
        return self._checked(data, not data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the data. Frames are skipped whole; other streams have to be decoded."""
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence!r}")
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        """The position in the data. When appending, it counts from what was there before."""
        return (self._writer or self._reading()).tell()

    def write(self, data: ReadableBuffer) -> int:
        if self._writer is None:
            self._opened()
            raise io.UnsupportedOperation("file not open for writing")
        return self._writer.write(data)

    def flush(self) -> None:
        """Make all that has been written readable from the file. The model is kept."""
        self._opened()
        if self._writer is not None:
            self._writer.flush()


@overload
def open(
    filename: StrOrBytesPath | IO[bytes],
    mode: Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"] = ...,
    **options: str | int | ReadableBuffer | Profile | ProfileSet | None,
) -> CtxzFile:
    ...


@overload
def open(
    filename: StrOrBytesPath | IO[bytes],
    mode: Literal["rt", "wt", "xt", "at"],
    *,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    **options: str | int | ReadableBuffer | Profile | ProfileSet | None,
) -> io.TextIOWrapper:
    ...


@overload
def open(
    filename: StrOrBytesPath | IO[bytes], mode: str, **options: Any
) -> CtxzFile | io.TextIOWrapper:
    ...


def open(
    filename: StrOrBytesPath | IO[bytes], mode: str = "rb", **options: Any
) -> CtxzFile | io.TextIOWrapper:
    """Open a compressed file in binary mode, or with "t" in text mode.

    Text modes take encoding, errors and newline. Other options are those of CtxzFile.
    """
    text = {name: options.pop(name, None) for name in ("encoding", "errors", "newline")}
    if "t" not in mode:
        for name, value in text.items():
            if value is not None:
                raise ValueError(f"argument {name!r} not supported in binary mode")
        return CtxzFile(filename, mode, **options)
    if "b" in mode:
        raise ValueError(f"invalid mode: {mode!r}")

    # Older type checkers do not know this function.
    text["encoding"] = getattr(io, "text_encoding")(text["encoding"])
    # A bad encoding must not cost the caller a file.
    encoding = io.TextIOWrapper(io.BytesIO(), **text).encoding
    binary = CtxzFile(filename, mode.replace("t", "", 1), **options)
    if binary.readable():
        binary._read_from(RawTextReader(binary._file(), binary.seekable(), encoding))
    # Text that the wrapper held back would be lost to an exception while it was passed on.
    return io.TextIOWrapper(cast(IO[bytes], binary), write_through=True, **text)

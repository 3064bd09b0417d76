"""File objects, as in lzma and gzip."""

from __future__ import annotations

import builtins
import functools
import io
import operator
import os
import sys
from typing import IO, TYPE_CHECKING, Any, Literal, cast, overload

from ._append import CHAIN_LIMIT, FRESH, find_tail, open_locked
from ._ctxz import Compressor, Decompressor, Profile, ProfileSet, get_option
from ._errors import OptionsError
from ._reader import CHUNK_SIZE, Reader
from ._writer import Writer

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath

# A frame restarts the model, so the default is a multiple of the model's memory.
BLOCK_SIZE_MIN = 4 << 20
BLOCK_SIZE_FACTOR = 2


class CtxzFile(io.BufferedIOBase):
    """A binary file that is decompressed as it is read, or compressed as it is written.

    filename is a path or a binary file object, which is left open. mode is "r", "w", "x" or "a",
    with or without "b". In "w" and "x", every block_size bytes of data make a frame that seek can
    skip; 0 writes one stream. Other options are those of Compressor and Decompressor.
    """

    _file: IO[bytes] | None = None
    _reader: io.BufferedReader | None = None
    _writer: Writer | None = None

    def __init__(
        self,
        filename: StrOrBytesPath | IO[bytes],
        mode: str = "r",
        *,
        spec: str | int | None = None,
        block_size: int | None = None,
        dictionary: ReadableBuffer | None = None,
        profile: Profile | ProfileSet | None = None,
        **keys: str | int | None,
    ) -> None:
        kind = mode.removesuffix("b")
        if kind not in ("r", "w", "x", "a"):
            raise ValueError(f"invalid mode: {mode!r}")
        if block_size is not None and (kind in "ra" or operator.index(block_size) < 0):
            raise ValueError("block_size is a number of bytes, for the modes 'w' and 'x'")
        self.mode = kind + "b"

        primer = None if dictionary is None else bytes(memoryview(dictionary))
        options: dict[str, Any] = {"dictionary": primer, "profile": profile, **keys}
        self._new_compressor = functools.partial(Compressor, spec, **options)
        self._new_decompressor = functools.partial(Decompressor, spec, **options)
        # Bad options must not cost the caller a file.
        if kind == "r":
            self._new_decompressor()
        else:
            self._new_compressor()
        is_raw = bool(get_option("format", spec=spec, **keys))
        if is_raw and (kind == "a" or block_size):
            raise OptionsError("appending and frames need a container, not format=raw")
        if block_size is None and not is_raw:
            mem = get_option("mem", spec=spec, **keys) or 0
            block_size = max(BLOCK_SIZE_MIN, BLOCK_SIZE_FACTOR * mem)

        self._owns_file = isinstance(filename, (str, bytes, os.PathLike))
        if isinstance(filename, (str, bytes, os.PathLike)):
            file = open_locked(filename) if kind == "a" else builtins.open(filename, self.mode)
        elif hasattr(filename, "read" if kind == "r" else "write"):
            file = filename
        else:
            raise TypeError("filename must be a str, bytes, file or PathLike object")
        self._file = file
        try:
            self._start(file, block_size)
        except BaseException:
            self.close()
            raise

    def _start(self, file: IO[bytes], block_size: int | None) -> None:
        if self.mode == "rb":
            self._reader = io.BufferedReader(Reader(file, self._new_decompressor), CHUNK_SIZE)
        elif self.mode == "ab":
            tail = FRESH._replace(unfinished=True)
            if hasattr(file, "seekable") and file.seekable() and file.readable():
                tail = find_tail(file, self._new_decompressor)
                file.seek(0, io.SEEK_END)
            self._writer = Writer(file, self._new_compressor, CHAIN_LIMIT, frames=False)
            self._writer.go_on(*tail)
        else:
            limit = block_size or sys.maxsize
            self._writer = Writer(file, self._new_compressor, limit, frames=bool(block_size))

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> io.BufferedReader:
        self._opened()
        if self._reader is None:
            raise io.UnsupportedOperation("file not open for reading")
        return self._reader

    def close(self) -> None:
        """Finish the stream, and close the file if it was opened by name."""
        file, writer = self._file, self._writer
        self._file = self._reader = self._writer = None
        try:
            if writer is not None:
                writer.close()
        finally:
            if file is not None and self._owns_file:
                file.close()

    @property
    def closed(self) -> bool:
        return self._file is None

    @property
    def name(self) -> Any:
        return self._opened().name

    def fileno(self) -> int:
        return self._opened().fileno()

    def readable(self) -> bool:
        self._opened()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        return self._reading().read1(size)

    def readline(self, size: int | None = -1) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = -1) -> bytes:
        """Return at least a byte, unless at the end, without moving."""
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the data. Frames are skipped whole; other streams have to be decoded."""
        if whence not in (io.SEEK_SET, io.SEEK_CUR, io.SEEK_END):
            raise ValueError(f"invalid whence: {whence!r}")
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        """The position in the data. When appending, it counts from what was there before."""
        return self._writer.position if self._writer is not None else self._reading().tell()

    def write(self, data: ReadableBuffer) -> int:
        self._opened()
        if self._writer is None:
            raise io.UnsupportedOperation("file not open for writing")
        with memoryview(data) as view:
            in_a_row = view if view.c_contiguous and view.nbytes else memoryview(view.tobytes())
            self._writer.write(in_a_row.cast("B"))
            return view.nbytes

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
    io.TextIOWrapper(io.BytesIO(), **text)  # a bad encoding must not cost the caller a file
    binary = CtxzFile(filename, mode.replace("t", "", 1), **options)
    return io.TextIOWrapper(cast(IO[bytes], binary), **text)

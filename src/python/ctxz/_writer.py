"""Writes a file as streams of bounded size, so that readers and appenders need not start over."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import IO

from ._ctxz import SYNC_FLUSH, Compressor
from ._errors import UsageError


class Writer:
    """A new stream begins after every `limit` bytes of data.

    If `frames`, each is gathered and written as a frame. A flush cannot wait for that, and turns
    the stream being gathered into one without sizes.
    """

    def __init__(
        self, file: IO[bytes], new_compressor: Callable[[], Compressor], limit: int, frames: bool
    ) -> None:
        self._file = file
        self._new_compressor = new_compressor
        self._limit = limit
        self._frames = frames
        self._lock = threading.RLock()
        self._compressor: Compressor | None = None
        self._gathered = bytearray()
        self._size = 0  # of the data that a reader must decode to get here
        self._must_end = True  # a stream is open, or the file has none yet
        self._broken = False
        self.position = 0

    def go_on(self, compressor: Compressor | None, size: int, unfinished: bool) -> None:
        """Start after the file's streams, with the compressor that continues them, if any."""
        self._compressor = compressor
        self._size = size
        self._must_end = unfinished

    def write(self, data: memoryview) -> None:
        with self._lock:
            self._begin_change()
            while data:
                if self._size >= self._limit:
                    self._end_stream()
                piece = data[: self._limit - self._size]
                data = data[len(piece) :]
                if self._frames and self._compressor is None:
                    self._gathered += piece
                else:
                    self._file.write(self._started().compress(piece))
                self._size += len(piece)
                self.position += len(piece)
                self._must_end = True
            self._broken = False

    def flush(self) -> None:
        with self._lock:
            self._begin_change()
            if self._gathered or self._compressor is not None:
                self._file.write(self._started().compress(self._gathered, SYNC_FLUSH))
                self._gathered.clear()
            if hasattr(self._file, "flush"):
                self._file.flush()
            self._broken = False

    def close(self) -> None:
        with self._lock:
            if not self._broken:
                self._broken = True
                self._end_stream()

    def _begin_change(self) -> None:
        """If an exception drops output, what came after it would decode to wrong data."""
        if self._broken:
            raise UsageError("an earlier write failed, so the stream cannot go on")
        self._broken = True

    def _started(self) -> Compressor:
        if self._compressor is None:
            self._compressor = self._new_compressor()
        return self._compressor

    def _end_stream(self) -> None:
        if self._gathered:
            self._file.write(self._new_compressor().compress_frame(self._gathered))
            self._gathered.clear()
        elif self._must_end:
            self._file.write(self._started().flush())
        self._compressor, self._size, self._must_end = None, 0, False

"""Opens the library's file on a path or on a file object."""

from __future__ import annotations

import atexit
import builtins
import contextlib
import errno
import io
import os
import selectors
import stat
import sys
import threading
import time
import weakref
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, NamedTuple

from ._ctxz import File

if TYPE_CHECKING:
    from _typeshed import StrOrBytesPath

# How long an appender gives another thread to close the same file, before the two share it.
TURN_SECONDS = 2.0
POLL_SECONDS = 0.001

# How long a pipe stays empty before the reader gives up the last bytes that it has held back.
IDLE_SECONDS = 0.05


class Methods(NamedTuple):
    """What File calls in place of system calls, in the order that it takes them."""

    read: Callable[[int], bytes | None] | None
    write: Callable[[bytes], object] | None
    seek: Callable[[int, int], int] | None
    flush: Callable[[], object] | None
    has_writer: Callable[[], bool] | None
    is_idle: Callable[[], bool]
    is_raw: bool  # a write that returns None would block
    is_atomic: bool  # a write that raises has written nothing


Opener = Callable[[IO[bytes] | Methods], File]


class Source:
    """A File and its users. A process has one for each log, or it would wait for its own lock."""

    file: File | None = None  # until it is open
    stream: IO[bytes] | None = None  # what the File calls, if it has no descriptor
    owned: IO[bytes] | None = None  # to close with it
    seekable = True

    def __init__(self, user: object) -> None:
        self.users = {user}
        self.process, self.thread = os.getpid(), threading.current_thread()

    def release(self, user: object) -> None:
        """Finish the file if this is its last user, and otherwise flush it."""
        try:
            if self.file is not None and len(self.users) > 1:
                self.file.flush()
        finally:
            self.users.discard(user)
            if not self.users:
                self.close()

    def close(self) -> None:
        try:
            if self.file is not None:
                self.file.close()
        finally:
            if self.owned is not None and (self.file is None or self.file.closed):
                self.owned.close()


# By device and inode. It has no lock, which an exception or a fork could leave held: each step on
# it is atomic, and threads that miss each other here still take turns at the file's own lock.
_writers: dict[tuple[int, int], weakref.ref[Source]] = {}


@atexit.register
def _flush_writers() -> None:
    """Python never closes a file that a daemon thread holds. Others may yet be written to."""
    with contextlib.ExitStack() as flushes:
        for reference in _writers.copy().values():
            if (source := reference()) and source.file and not source.file.closed:
                flushes.callback(source.file.flush)


def _can(file: object, ability: str) -> bool:
    return hasattr(file, ability) and bool(getattr(file, ability)())


def _reopen(file: IO[bytes]) -> IO[bytes] | None:
    """The same file for reading, with a position and a lock of its own, if its name leads there."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(getattr(file, "raw", file), io.FileIO) and not isinstance(file.name, int):
            status = os.fstat(file.fileno())
            if stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(file.name)):
                return builtins.open(file.name, "rb", buffering=0)
    return None


def _is_locked(file: IO[bytes]) -> bool:
    if sys.platform == "win32" or (twin := _reopen(file)) is None:
        return False
    import fcntl

    with twin:
        try:
            fcntl.flock(twin, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _is_idle(file: IO[bytes]) -> bool:
    """An object that cannot be watched never is, so its data does not depend on timing."""
    with contextlib.suppress(OSError, ValueError), selectors.DefaultSelector() as selector:
        selector.register(file, selectors.EVENT_READ)
        return not selector.select(IDLE_SECONDS)
    return False


def open_object(file: IO[bytes], mode: str, opener: Opener, user: object) -> Source:
    source = Source(user)
    readable = file if mode == "r" else None
    if mode == "a" and _can(file, "seekable"):
        # Without a look at the file's end, what is appended might follow a tear and be unreadable.
        if _can(file, "readable"):
            readable = file
        elif (twin := _reopen(file)) is not None:
            readable = source.owned = twin
            file.seek(0, io.SEEK_END)

    def seek(offset: int, whence: int) -> int:
        assert readable is not None
        if readable is not file:
            file.flush()
        readable.seek(offset, whence)
        return readable.tell()

    source.stream, source.seekable = file, _can(readable, "seekable")
    methods = Methods(
        # read1 does not wait for a pipe to fill the buffer.
        read=None if readable is None else getattr(readable, "read1", readable.read),
        write=None if mode == "r" else file.write,
        seek=seek if source.seekable else None,
        flush=getattr(file, "flush", None),
        has_writer=(lambda: _is_locked(file)) if mode == "r" and source.seekable else None,
        is_idle=lambda: _is_idle(file),
        is_raw=isinstance(file, io.RawIOBase),
        is_atomic=type(file) in (io.FileIO, io.BytesIO),
    )
    try:
        source.file = opener(methods)
    except BaseException:
        source.close()
        raise
    return source


def _take_turn(key: tuple[int, int], fresh: Source, may_share: bool) -> Source:
    """Return the Source that this process has for the file, or else `fresh`, which is not open."""
    waited_for, deadline = None, 0.0
    while True:
        # A weakref's callback could do this, but would swallow a KeyboardInterrupt.
        for other, reference in _writers.copy().items():
            if (old := reference()) is None or (old.file.closed if old.file else not old.users):
                _writers.pop(other, None)
        held = _writers.setdefault(key, weakref.ref(fresh))()
        if held is fresh or not may_share:
            return fresh
        if held is None:
            continue
        if held.process != fresh.process:
            # If the parent dies, this inherited descriptor would keep the lock that we wait for.
            held.close()
            _writers.pop(key, None)
            continue
        if held is not waited_for:
            waited_for, deadline = held, time.monotonic() + TURN_SECONDS
        is_mine = held.thread is fresh.thread
        if held.file is None:
            if is_mine:
                raise BlockingIOError(errno.EAGAIN, "this thread is still opening the same file")
        elif is_mine or not held.thread.is_alive() or time.monotonic() >= deadline:
            # If another user is still there after this step, its release will see ours.
            held.users |= fresh.users
            if len(held.users) > 1:
                return held
            held.users -= fresh.users
            held.close()
        time.sleep(POLL_SECONDS)


def _is_at(path: StrOrBytesPath, status: os.stat_result) -> bool:
    try:
        return os.path.samestat(status, os.stat(path))
    except FileNotFoundError:
        return False


def open_path(path: StrOrBytesPath, mode: str, opener: Opener, user: object) -> Source:
    while True:
        fresh = Source(user)
        file = builtins.open(path, "a+b" if mode == "a" else mode + "b", buffering=0)
        try:
            status = os.fstat(file.fileno())
            if not stat.S_ISREG(status.st_mode):
                # Its reads and writes can wait, and meanwhile signal handlers must run.
                source = open_object(file, mode, opener, user)
                source.owned = file
                return source
            with file, contextlib.suppress(InterruptedError):
                if mode != "r":
                    held = _take_turn((status.st_dev, status.st_ino), fresh, mode == "a")
                    if held is not fresh:
                        return held
                fresh.file = opener(file)
                # The name may have been rotated away during the wait for the lock.
                if mode != "a" or _is_at(path, status):
                    return fresh
        except BaseException:
            file.close()
            fresh.release(user)
            raise
        fresh.release(user)

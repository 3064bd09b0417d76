"""One feed for many connections, compressed once for all who share a stream.

A new compressor's output begins with a header, which a peer takes as a restart. So a connection
can move to a stream that has not begun, and to no other. Newcomers get such a stream together.
When that would make too many, the stream with the least to lose ends, and its members go with the
newcomers. The bulk of an audience thus keeps its model however often others join.
"""

from __future__ import annotations

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ._connection import Connection, library
from ._ctxz import SYNC_FLUSH, Compressor
from ._subprotocol import AGREED_MEM, size_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# For each set of options. Each costs a compression of every message, and six saved only 0.1% of
# the bytes with a join every 500 messages.
STREAMS_MAX = 4

MAX_QUEUE = 1 << 20
CLOSE_SLOW = 4008
CLOSE_SECONDS = 10  # how long a slow member has to read its queue and the close frame

Settings = tuple[tuple[str, Any], ...]


class Stream:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.compressor = Compressor(**dict(settings))
        self.members: set[Connection] = set()
        self.size = 0  # of the data so far

    def restart_cost(self) -> int:
        """What its members would have to learn again. A model holds only so much."""
        return len(self.members) * min(self.size, AGREED_MEM)


class Broadcast:
    """A set of connections that all get each message. Use it from its event loop's thread.

    A member with more than max_queue bytes still unsent is removed, and closed with code 4008.
    """

    def __init__(self, *, max_queue: int = MAX_QUEUE) -> None:
        if max_queue < 0:
            raise ValueError("max_queue must not be negative")
        self._max_queue = max_queue
        self._members: dict[Connection, asyncio.Task[None]] = {}  # the task awaits the close
        self._closing: set[asyncio.Task[None]] = set()
        # Each member is in one of these three.
        self._streams: list[Stream] = []
        self._newcomers: set[Connection] = set()
        self._uncompressed: set[Connection] = set()  # plain, or in another Broadcast's stream

    def __len__(self) -> int:
        return len(self._members)

    def __contains__(self, socket: object) -> bool:
        return socket in self._members

    def __iter__(self) -> Iterator[Connection]:
        return iter(list(self._members))

    def add(self, socket: Connection) -> None:
        """Give the socket every message from now on, until it closes or is discarded.

        Meanwhile its own `send` still works, in order with the feed, but ctxz does not compress it.
        """
        if not isinstance(socket, Connection):
            raise TypeError("a Broadcast takes the connections of ctxz.websocket.serve")
        if socket not in self._members:
            self._members[socket] = asyncio.create_task(self._watch(socket))
            self._uncompressed.add(socket)
            self._claim([socket])

    def discard(self, socket: Connection) -> None:
        """Stop sending to the socket, if it is a member. It stays open."""
        if socket not in self._members:
            return
        self._members.pop(socket).cancel()
        if socket in self._uncompressed:
            self._uncompressed.remove(socket)
            return
        socket._channel._share(False)
        self._newcomers.discard(socket)
        for stream in self._streams:
            stream.members.discard(socket)
        self._streams = [stream for stream in self._streams if stream.members]

    def send(self, message: str | ReadableBuffer, *, compress: bool = True) -> None:
        """Queue a message for every member, without waiting for any.

        Unless `compress`, no compressor sees the message.
        """
        is_text = isinstance(message, str)
        data = message.encode() if isinstance(message, str) else memoryview(message).tobytes()
        self._drop_slow()
        self._claim(self._uncompressed)

        others = self._uncompressed if compress else self._members
        for is_plain in True, False:
            if alike := [socket for socket in others if (socket.compat is None) == is_plain]:
                self._write(alike, alike[0]._channel.pack(message, False), compress)
        if not compress:
            return
        self._seat_newcomers()
        for stream in self._streams:
            payload = stream.compressor.compress(data, SYNC_FLUSH)
            stream.size += len(data)
            # Newcomers may differ in the kind of their last message.
            batches: defaultdict[bytes, list[Connection]] = defaultdict(list)
            for socket in stream.members:
                batches[socket._channel._mark(payload, is_text)].append(socket)
            for marked, sockets in batches.items():
                self._write(sockets, marked, compress)

    def _write(self, sockets: list[Connection], payload: str | bytes, compress: bool) -> None:
        size = size_of(payload)
        for socket in sockets:
            socket._prepare(size, compress)
        library().broadcast([socket.websocket for socket in sockets], payload)

    def _claim(self, sockets: Iterable[Connection]) -> None:
        """Take over the outgoing streams that no Broadcast writes yet."""
        for socket in [socket for socket in sockets if socket.compat is not None]:
            if not socket._channel._is_shared:
                socket._channel._share(True)
                self._uncompressed.remove(socket)
                self._newcomers.add(socket)

    def _seat_newcomers(self) -> None:
        fresh: dict[Settings, Stream] = {}
        for socket in self._newcomers:
            settings = tuple((socket._channel._options or {}).items())
            if settings not in fresh:
                fresh[settings] = Stream(settings)
            fresh[settings].members.add(socket)
        self._newcomers.clear()
        for settings, stream in fresh.items():
            alike = [other for other in self._streams if other.settings == settings]
            if len(alike) == STREAMS_MAX:
                cheapest = min(alike, key=Stream.restart_cost)
                self._streams.remove(cheapest)
                stream.members |= cheapest.members
            self._streams.append(stream)

    def _drop_slow(self) -> None:
        for socket in list(self._members):
            transport = socket.websocket.transport
            if transport.is_closing():
                self.discard(socket)
            elif transport.get_write_buffer_size() > self._max_queue:
                self.discard(socket)
                task = asyncio.create_task(close_slow(socket.websocket))
                self._closing.add(task)
                task.add_done_callback(self._closing.discard)

    async def _watch(self, socket: Connection) -> None:
        await socket.websocket.wait_closed()
        self.discard(socket)


async def close_slow(websocket: Any) -> None:
    """The close frame waits behind the queue, which a stalled peer never reads."""
    deadline = asyncio.get_running_loop().call_later(CLOSE_SECONDS, websocket.transport.abort)
    await websocket.close(CLOSE_SLOW, "too slow for the broadcast")
    deadline.cancel()

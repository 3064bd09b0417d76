"""Compressed WebSocket messages, over the package `websockets`.

serve and connect are used as that package's are. With a peer that lacks ctxz, messages are plain.
Negotiation and Channel do no I/O, and fit any other WebSocket library.
"""

from __future__ import annotations

import importlib
import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Generator, Sequence
from typing import TYPE_CHECKING, Any

from ._errors import Error, LimitError
from ._subprotocol import Channel, Negotiation

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

__all__ = ["Channel", "Connection", "Negotiation", "connect", "serve"]

# Browsers can send only 1000, and 3000 to 4999, so these stand for 1007 and 1009.
CLOSE_CORRUPT = 4007
CLOSE_LIMIT = 4009
REASON_MAX = 123

NEGOTIATION_KEYS = tuple(inspect.signature(Negotiation).parameters)


def _websockets() -> Any:
    """Its classes differ between releases, but not in what is used here."""
    return importlib.import_module("websockets")


class Connection:
    """A connection of `websockets` whose messages are compressed, if the peer agreed.

    Attributes that it lacks, such as ping and close_code, are those of `websocket`.
    """

    def __init__(self, websocket: Any, negotiation: Negotiation) -> None:
        self.websocket = websocket
        self._channel = negotiation.channel(websocket.subprotocol)
        self._failure: Error | None = None
        # The application's subprotocol, and the release agreed on: None if messages are plain.
        self.subprotocol = self._channel.subprotocol
        self.compat = self._channel.compat
        # The payloads' bytes on the wire, without the headers of WebSocket frames.
        self.bytes_sent = self.bytes_received = 0

    def __getattr__(self, name: str) -> Any:
        # These would pass payloads for messages.
        if name in ("websocket", "recv_streaming", "protocol", "write_frame_sync"):
            raise AttributeError(f"{name} would bypass compression")
        return getattr(self.websocket, name)

    async def send(self, message: str | ReadableBuffer, *, compress: bool = True) -> None:
        """Send a str as text, or a buffer as binary. Unless `compress`, the model never sees it."""
        payload = self._channel.pack(message, compress)
        self.bytes_sent += _size_of(payload)
        # A whole message is written before send first suspends, so neither other senders nor a
        # cancellation can reorder or drop one that the model has learnt.
        await self.websocket.send(payload)

    async def recv(self) -> str | bytes:
        """Return the next message. One that is corrupt or too large closes the connection."""
        if self._failure is None:
            payload = await self.websocket.recv()
            self.bytes_received += _size_of(payload)
            try:
                return self._channel.unpack(payload)
            except Error as error:
                self._failure = error
            code = CLOSE_LIMIT if isinstance(self._failure, LimitError) else CLOSE_CORRUPT
            await self.websocket.close(code, str(self._failure)[:REASON_MAX])
        raise self._failure

    async def __aiter__(self) -> AsyncIterator[str | bytes]:
        try:
            while True:
                yield await self.recv()
        except _websockets().ConnectionClosedOK:
            return

    async def close(self, code: int = 1000, reason: str = "") -> None:
        await self.websocket.close(code, reason)


def _size_of(payload: str | bytes) -> int:
    return len(payload.encode() if isinstance(payload, str) else payload)


def _negotiate(options: dict[str, Any]) -> Negotiation:
    """Take our options out, and leave those for `websockets`."""
    ours = {key: options.pop(key) for key in NEGOTIATION_KEYS if key in options}
    negotiation = Negotiation(**ours)
    options["max_size"] = negotiation.max_payload
    # Deflate would gain nothing on ctxz's output.
    options.setdefault("compression", None)
    return negotiation


def serve(handler: Callable[[Connection], Awaitable[object]], *args: Any, **options: Any) -> Any:
    """websockets.serve, with the options of Negotiation as well."""
    negotiation = _negotiate(options)

    async def handle(websocket: Any) -> None:
        await handler(Connection(websocket, negotiation))

    def select(first: Any, second: Sequence[str]) -> str | None:
        # Up to websockets 13, these are the client's names and the server's. Later they are the
        # connection and the client's names.
        return negotiation.select(first if isinstance(first, Sequence) else second)

    return _websockets().serve(
        handle, *args, subprotocols=negotiation.offer(), select_subprotocol=select, **options
    )


class connect:
    """websockets.connect, with the options of Negotiation as well.

    Await it, use it in `async with`, or iterate over it to reconnect.
    """

    def __init__(self, uri: str, **options: Any) -> None:
        self._negotiation = _negotiate(options)
        self._opening = _websockets().connect(
            uri, subprotocols=self._negotiation.offer(), **options
        )

    def __await__(self) -> Generator[Any, None, Connection]:
        websocket = yield from self._opening.__await__()
        return Connection(websocket, self._negotiation)

    async def __aenter__(self) -> Connection:
        return Connection(await self._opening.__aenter__(), self._negotiation)

    async def __aexit__(self, *exception: object) -> None:
        await self._opening.__aexit__(*exception)

    async def __aiter__(self) -> AsyncIterator[Connection]:
        async for websocket in self._opening:
            yield Connection(websocket, self._negotiation)

"""A connection of `websockets` whose messages pass through a Channel."""

from __future__ import annotations

import importlib
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any

from ._errors import Error, LimitError
from ._subprotocol import Negotiation, size_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

DEFLATE = "permessage-deflate"

# Browsers can send only 1000, and 3000 to 4999, so these stand for 1007 and 1009.
CLOSE_CORRUPT = 4007
CLOSE_LIMIT = 4009
REASON_MAX = 123


def library() -> Any:
    """The package `websockets`. Its classes differ between releases, but little in what we use."""
    return importlib.import_module("websockets")


class OptionalDeflate:
    """permessage-deflate that can leave a message uncompressed, as RFC 7692 allows."""

    name = DEFLATE

    def __init__(self, extension: Any) -> None:
        self._encode = extension.encode
        self.decode = extension.decode
        self.is_on = True

    def encode(self, frame: Any) -> Any:
        return self._encode(frame) if self.is_on else frame


def make_deflate_optional(websocket: Any) -> OptionalDeflate | None:
    # The asyncio interface of websockets 13 and later keeps them in a protocol object.
    extensions = getattr(getattr(websocket, "protocol", websocket), "extensions", [])
    for index, extension in enumerate(extensions):
        if extension.name == DEFLATE:
            extensions[index] = optional = OptionalDeflate(extension)
            return optional
    return None


class Connection:
    """A connection of `websockets` whose messages are compressed, if the peer agreed.

    Attributes that it lacks, such as ping and close_code, are those of `websocket`.
    """

    def __init__(self, websocket: Any, negotiation: Negotiation) -> None:
        self.websocket = websocket
        self._channel = negotiation.channel(websocket.subprotocol)
        self._deflate = make_deflate_optional(websocket)
        self._failure: Error | None = None
        # The application's subprotocol, and what was agreed on: None if messages are plain.
        self.subprotocol = self._channel.subprotocol
        self.compat = self._channel.compat
        self.favor = self._channel.favor
        # The payloads' bytes, without the headers of WebSocket frames and before any deflate.
        self.bytes_sent = self.bytes_received = 0

    def __getattr__(self, name: str) -> Any:
        # These would pass payloads for messages.
        if name in ("websocket", "recv_streaming", "protocol", "write_frame_sync"):
            raise AttributeError(
                f"{name} would bypass compression: use send, recv or ctxz.websocket.Broadcast"
            )
        return getattr(self.websocket, name)

    def _prepare(self, size: int, compress: bool) -> None:
        """Get ready for a payload, which must be written before anything suspends."""
        self.bytes_sent += size
        if self._deflate is not None:
            self._deflate.is_on = compress and self.compat is None

    async def send(
        self, message: str | ReadableBuffer, *, text: bool | None = None, compress: bool = True
    ) -> None:
        """Send a str as text and a buffer as binary, unless `text` says which.

        Unless `compress`, no compressor sees the message.
        """
        if text is not None and text != isinstance(message, str):
            message = message.encode() if isinstance(message, str) else str(message, "utf-8")
        payload = self._channel.pack(message, compress)
        self._prepare(size_of(payload), compress)
        # A whole message is written before send first suspends, so neither other senders nor a
        # cancellation can reorder or drop one that the model has learnt.
        await self.websocket.send(payload)

    async def recv(self, decode: bool | None = None) -> str | bytes:
        """Return the next message: text as a str and binary as bytes, unless `decode` says which.

        One that is corrupt or too large closes the connection.
        """
        message = await self._receive()
        if decode is None or decode == isinstance(message, str):
            return message
        return message.encode() if isinstance(message, str) else message.decode()

    async def _receive(self) -> str | bytes:
        if self._failure is None:
            payload = await self.websocket.recv()
            self.bytes_received += size_of(payload)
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
                yield await self._receive()
        except library().ConnectionClosedOK:
            return

    async def close(self, code: int = 1000, reason: str = "") -> None:
        await self.websocket.close(code, reason)

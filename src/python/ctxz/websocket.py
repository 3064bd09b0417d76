"""Compressed WebSocket messages, over the package `websockets`.

serve and connect are used as that package's are. A peer that lacks ctxz gets plain messages, or
permessage-deflate. Broadcast sends one feed to many. Negotiation and Channel do no I/O, and fit
any other WebSocket library.
"""

from __future__ import annotations

import inspect
from collections.abc import AsyncIterator, Awaitable, Callable, Generator, Mapping, Sequence
from typing import Any

from ._broadcast import Broadcast
from ._connection import DEFLATE, Connection, library
from ._subprotocol import Channel, Negotiation

__all__ = ["Broadcast", "Channel", "Connection", "Negotiation", "connect", "serve"]

NEGOTIATION_KEYS = tuple(inspect.signature(Negotiation).parameters)
EXTENSIONS_HEADER = "Sec-WebSocket-Extensions"
SUBPROTOCOLS_HEADER = "Sec-WebSocket-Protocol"


def _negotiate(options: dict[str, Any]) -> Negotiation:
    """Take our options out, and leave those for `websockets`."""
    ours = {key: options.pop(key) for key in NEGOTIATION_KEYS if key in options}
    negotiation = Negotiation(**ours)
    options["max_size"] = negotiation.max_payload
    return negotiation


def _listed(headers: Any, name: str) -> list[str]:
    return [item.strip() for value in headers.get_all(name) for item in value.split(",")]


def _decline_deflate(headers: Any, negotiation: Negotiation) -> None:
    """Drop the request's offers of deflate if ctxz will be agreed on: it would gain nothing."""
    name = negotiation.select(_listed(headers, SUBPROTOCOLS_HEADER))
    offers = _listed(headers, EXTENSIONS_HEADER)
    if offers and negotiation.channel(name).compat is not None:
        del headers[EXTENSIONS_HEADER]
        for offer in offers:
            if offer.partition(";")[0].strip() != DEFLATE:
                headers[EXTENSIONS_HEADER] = offer


def serve(handler: Callable[[Connection], Awaitable[object]], *args: Any, **options: Any) -> Any:
    """websockets.serve, with the options of Negotiation as well."""
    if "select_subprotocol" in options:
        raise TypeError("ctxz selects the subprotocol: list yours in subprotocols, best first")
    negotiation = _negotiate(options)
    own_hook = options.pop("process_request", None)

    async def handle(websocket: Any) -> None:
        await handler(Connection(websocket, negotiation))

    async def process_request(first: Any, second: Any) -> Any:
        # Up to websockets 13, these are the path and the headers. Later they are the connection
        # and the request.
        response = None if own_hook is None else own_hook(first, second)
        if inspect.isawaitable(response):
            response = await response
        _decline_deflate(second if isinstance(second, Mapping) else second.headers, negotiation)
        return response

    def select(first: Any, second: Sequence[str]) -> str | None:
        # Up to websockets 13, these are the client's names and the server's. Later they are the
        # connection and the client's names.
        return negotiation.select(first if isinstance(first, Sequence) else second)

    return library().serve(
        handle,
        *args,
        subprotocols=negotiation.offer(),
        select_subprotocol=select,
        process_request=process_request,
        **options,
    )


class connect:
    """websockets.connect, with the options of Negotiation as well.

    Await it, use it in `async with`, or iterate over it to reconnect.
    """

    def __init__(self, uri: str, **options: Any) -> None:
        self._negotiation = _negotiate(options)
        self._opening = library().connect(uri, subprotocols=self._negotiation.offer(), **options)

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

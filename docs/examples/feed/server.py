"""Streams simulated trades to a page, over a WebSocket compressed with ctxz.

Install the Python package and websockets, `npm install` the JavaScript package's tarball, and run
this in the folder that then holds node_modules.

Text messages are JSON: trades, and notes that the page sends and gets back. A binary message from
the server reports what permessage-deflate would have sent so far, and the page answers it with its
count of trades. Both are 64-bit numbers, high byte first.
"""

import argparse
import asyncio
import functools
import http.server
import itertools
import json
import random
import struct
import threading
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ctxz.websocket

HOST = "127.0.0.1"
REPORTS_PER_SECOND = 4
PRICES = {"ALDR": 182.4, "BRCH": 41.15, "CEDR": 967.0, "ELM": 12.82, "HZL": 73.6, "OAK": 305.25}
NUMBER = struct.Struct(">Q")


def trades(rate: float) -> Iterator[str]:
    rng = random.Random()
    prices = dict(PRICES)
    now = time.time()
    for sequence in itertools.count(1):
        symbol = rng.choice(list(prices))
        prices[symbol] *= rng.gauss(1, 0.0003)
        now += rng.expovariate(rate)
        trade = {
            "type": "trade",
            "sequence": sequence,
            "time": round(now * 1000),
            "symbol": symbol,
            "side": rng.choice(["buy", "sell"]),
            "price": round(prices[symbol], 2),
            "size": rng.choice([1, 10, 100]) * rng.randint(1, 9),
        }
        yield json.dumps(trade, separators=(",", ":"))


class Feed:
    """One page's connection."""

    def __init__(self, socket: ctxz.websocket.Connection, log: Path | None) -> None:
        self.socket = socket
        self.log = log
        # permessage-deflate with its largest window, kept between messages, at zlib level 6.
        self.deflate = zlib.compressobj(wbits=-15)
        self.deflated = 0

    def record(self, way: str, message: str | bytes) -> None:
        if self.log is not None:
            with self.log.open("a") as log:
                entry = {way: message if isinstance(message, str) else list(message)}
                print(json.dumps(entry), file=log)

    async def send(self, message: str | bytes) -> None:
        data = message.encode() if isinstance(message, str) else message
        # RFC 7692 leaves out the four bytes that end a flush.
        self.deflated += (
            len(self.deflate.compress(data) + self.deflate.flush(zlib.Z_SYNC_FLUSH)) - 4
        )
        self.record("sent", message)
        await self.socket.send(message)

    async def publish(self, rate: float, count: int | None) -> None:
        feed = itertools.islice(trades(rate), count)
        while batch := list(itertools.islice(feed, max(round(rate / REPORTS_PER_SECOND), 1))):
            for trade in batch:
                await self.send(trade)
                await asyncio.sleep(1 / rate)
            await self.send(NUMBER.pack(self.deflated))

    async def listen(self) -> None:
        async for message in self.socket:
            self.record("received", message)
            if isinstance(message, str):
                await self.send(json.dumps({"type": "note", "text": message}))


class Files(http.server.SimpleHTTPRequestHandler):
    """Serves this folder, the JavaScript package under /ctxz/, and the WebSocket's port."""

    def __init__(self, package: Path, socket_port: int, *args: Any) -> None:
        self.package = package
        self.socket_port = socket_port
        super().__init__(*args)

    def do_GET(self) -> None:
        if self.path == "/port":
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"%d" % self.socket_port)
            return
        self.directory = str(
            self.package if self.path.startswith("/ctxz/") else Path(__file__).parent
        )
        self.path = self.path.removeprefix("/ctxz")
        super().do_GET()

    def log_message(self, format: str, *args: Any) -> None:
        pass


async def main() -> None:
    parser = argparse.ArgumentParser(description="Stream simulated trades to a page.")
    parser.add_argument("--port", type=int, default=8000, help="of the page; 0 picks a free one")
    parser.add_argument("--package", type=Path, default="node_modules/ctxz", help="its folder")
    parser.add_argument("--rate", type=float, default=100, help="trades a second")
    parser.add_argument("--trades", type=int, help="stop the feed after this many")
    parser.add_argument("--log", type=Path, help="record every message in this file")
    args = parser.parse_args()
    if not (args.package / "ctxz.wasm").is_file():
        parser.error(f"the JavaScript package is not in {args.package}")
    if args.rate <= 0:
        parser.error("the rate must be above 0")

    async def handle(socket: ctxz.websocket.Connection) -> None:
        feed = Feed(socket, args.log)
        # Each ends, with an exception or without, when the page goes away.
        await asyncio.gather(
            feed.publish(args.rate, args.trades), feed.listen(), return_exceptions=True
        )

    async with ctxz.websocket.serve(handle, HOST, 0) as server:
        socket_port = next(iter(server.sockets)).getsockname()[1]
        files = functools.partial(Files, args.package, socket_port)
        with http.server.ThreadingHTTPServer((HOST, args.port), files) as pages:
            threading.Thread(target=pages.serve_forever, daemon=True).start()
            print(f"Open http://{HOST}:{pages.server_port}/", flush=True)
            await asyncio.Future()


if __name__ == "__main__":
    try:
        asyncio.run(main())
    except KeyboardInterrupt:
        pass

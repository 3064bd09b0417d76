"""Streams simulated trades to pages, over WebSockets. ctxz compresses each trade once for all.

Install the Python package and websockets, `npm install` the JavaScript package's tarball, and run
this in the folder that then holds node_modules.

Text messages are JSON: trades, and notes that one page sends and all get. A binary message from
the server reports what permessage-deflate would have sent to that page so far, and the page answers
it with its count of trades. Both are 64-bit numbers, high byte first.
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


class Meter:
    """Counts what permessage-deflate would have sent to one page, and keeps the log."""

    def __init__(self, log: Path | None) -> None:
        self.log = log
        # Its largest window, kept between messages, at zlib level 6.
        self.deflate = zlib.compressobj(wbits=-15)
        self.deflated = 0

    def record(self, way: str, message: str | bytes) -> None:
        if self.log is not None:
            with self.log.open("a") as log:
                entry = {way: message if isinstance(message, str) else list(message)}
                print(json.dumps(entry), file=log)

    def count(self, message: str | bytes) -> None:
        data = message.encode() if isinstance(message, str) else message
        # RFC 7692 leaves out the four bytes that end a flush.
        self.deflated += (
            len(self.deflate.compress(data) + self.deflate.flush(zlib.Z_SYNC_FLUSH)) - 4
        )
        self.record("sent", message)


class Feed:
    def __init__(self, log: Path | None) -> None:
        self.log = log
        self.pages = ctxz.websocket.Broadcast()
        self.meters: dict[ctxz.websocket.Connection, Meter] = {}
        self.has_audience = asyncio.Event()
        self.trades = 0

    def publish(self, message: str) -> None:
        self.pages.send(message)
        for meter in self.meters.values():
            meter.count(message)

    async def run(self, rate: float, count: int | None) -> None:
        await self.has_audience.wait()
        for trade in itertools.islice(trades(rate), count):
            self.publish(trade)
            self.trades += 1
            await asyncio.sleep(1 / rate)

    async def report(self, page: ctxz.websocket.Connection, meter: Meter) -> None:
        """A message for one page alone. It keeps its place among those of the Broadcast."""
        reported = 0
        while True:
            await asyncio.sleep(1 / REPORTS_PER_SECOND)
            if self.trades > reported:
                reported = self.trades
                message = NUMBER.pack(meter.deflated)
                meter.count(message)
                await page.send(message)

    async def listen(self, page: ctxz.websocket.Connection, meter: Meter) -> None:
        async for message in page:
            meter.record("received", message)
            if isinstance(message, str):
                self.publish(json.dumps({"type": "note", "text": message}))

    async def handle(self, page: ctxz.websocket.Connection) -> None:
        self.pages.add(page)  # it drops out by itself when it closes
        meter = self.meters[page] = Meter(self.log)
        self.has_audience.set()
        reporter = asyncio.create_task(self.report(page, meter))
        # This ends, with an exception or without, when the page goes away.
        await asyncio.gather(self.listen(page, meter), return_exceptions=True)
        del self.meters[page]
        reporter.cancel()
        await asyncio.gather(reporter, return_exceptions=True)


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

    feed = Feed(args.log)
    async with ctxz.websocket.serve(feed.handle, HOST, 0) as server:
        socket_port = next(iter(server.sockets)).getsockname()[1]
        files = functools.partial(Files, args.package, socket_port)
        with http.server.ThreadingHTTPServer((HOST, args.port), files) as pages:
            threading.Thread(target=pages.serve_forever, daemon=True).start()
            print(f"Open http://{HOST}:{pages.server_port}/", flush=True)
            await feed.run(args.rate, args.trades)
            await asyncio.Future()


if __name__ == "__main__":
    try:
        asyncio.run(main())
    except KeyboardInterrupt:
        pass

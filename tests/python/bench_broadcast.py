"""usage: bench_broadcast.py CORPUS

What one feed to 1,000 clients costs a server: CPU and memory over loopback, and then bytes.

Each server is a process of its own, whose clients read and discard what arrives. The servers take
turns, so that all meet the same machine.
"""

import asyncio
import multiprocessing
import resource
import selectors
import socket
import statistics
import sys
import time
import zlib
from collections.abc import Callable
from multiprocessing.connection import Connection as Pipe
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import ctxz.websocket
from ctxz._broadcast import STREAMS_MAX
from ctxz._connection import library

CLIENTS = 1000
ROUNDS = 7
BATCH = 10  # messages in a round
JOIN_EVERY = 500
FEED = 20_000  # the most messages of a file whose bytes are counted
WAYS = ("uncompressed", "permessage-deflate", "ctxz, a stream each", "ctxz, Broadcast")
HANDSHAKE = (
    "GET / HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
    "Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits\r\n"
    f"Sec-WebSocket-Protocol: {', '.join(ctxz.websocket.Negotiation().offer())}\r\n\r\n"
).encode()


def resident() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


async def serve(way: str, pipe: Pipe) -> None:
    """Send each batch that comes down the pipe, and answer with its CPU time and the memory."""
    sockets: list[Any] = []
    feed = ctxz.websocket.Broadcast()

    async def welcome(client: Any) -> None:
        sockets.append(client)
        await client.wait_closed()

    async def send(message: str) -> None:
        if way == "ctxz, Broadcast":
            feed.send(message)
        elif way == "ctxz, a stream each":
            for client in sockets:
                await client.send(message)
        else:
            library().broadcast(sockets, message)

    start: Callable[..., Any] = ctxz.websocket.serve if "ctxz" in way else library().serve
    compression = None if way == "uncompressed" else "deflate"
    server = await start(welcome, "127.0.0.1", 0, compression=compression, ping_interval=None)
    before = resident()
    pipe.send(next(iter(server.sockets)).getsockname())
    while batch := await asyncio.to_thread(pipe.recv):
        assert len(sockets) == CLIENTS
        if way == "ctxz, Broadcast" and len(feed) < CLIENTS:
            # The worst case: the audience has come in parts, and fills every stream.
            for part in range(STREAMS_MAX):
                for client in sockets[part::STREAMS_MAX]:
                    feed.add(client)
                feed.send(batch[0])
        began = time.process_time()
        for message in batch:
            await send(message)
        pipe.send((time.process_time() - began, resident() - before))


def run_server(way: str, pipe: Pipe) -> None:
    asyncio.run(serve(way, pipe))


class Server:
    def __init__(self, way: str) -> None:
        self.pipe, far = multiprocessing.Pipe()
        context = multiprocessing.get_context("spawn")
        self.process = context.Process(target=run_server, args=(way, far), daemon=True)
        self.process.start()
        self.clients = selectors.DefaultSelector()
        address = self.pipe.recv()
        for _ in range(CLIENTS):
            client = socket.create_connection(address)
            client.sendall(HANDSHAKE)
            assert client.recv(4096).startswith(b"HTTP/1.1 101")
            self.clients.register(client, selectors.EVENT_READ, client)
        self.seconds: list[float] = []
        self.memory = 0

    def send(self, batch: list[str]) -> None:
        self.pipe.send(batch)
        seconds, self.memory = self.pipe.recv()
        self.seconds.append(seconds / len(batch) / CLIENTS)
        for key, _ in self.clients.select(0):
            key.data.recv(1 << 20)


def report_cost(lines: list[str]) -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 2 * len(WAYS) * CLIENTS), most))
    servers = [Server(way) for way in WAYS]
    for at in range(0, ROUNDS * BATCH, BATCH):
        for server in servers:
            server.send(lines[at : at + BATCH])
    print(f"| To {CLIENTS:,} clients | CPU, µs a client and message | Ratio | KiB a client |")
    print("|---|--:|--:|--:|")
    for way, server in zip(WAYS, servers):
        ratio = statistics.median(a / b for a, b in zip(server.seconds, servers[0].seconds))
        micros, kib = 1e6 * statistics.median(server.seconds), server.memory / CLIENTS / 1024
        print(f"| {way} | {micros:.1f} | {ratio:.2f} | {kib:.0f} |")
        server.process.kill()


class Sink:
    """Stands for a socket that takes everything at once."""

    subprotocol = "ctxz.1.2"
    transport = SimpleNamespace(is_closing=lambda: False, get_write_buffer_size=lambda: 0)

    async def wait_closed(self) -> None:
        await asyncio.Future()


async def count_bytes(lines: list[str], audience: int) -> tuple[float, float]:
    """The bytes of all members, and of the least lucky one, against a private stream's."""
    negotiation = ctxz.websocket.Negotiation()
    feed = ctxz.websocket.Broadcast()
    private: dict[ctxz.websocket.Connection, int] = {}
    for at, line in enumerate(lines):
        if at % JOIN_EVERY == 0:
            channel = negotiation.channel(Sink.subprotocol)
            size = sum(len(channel.pack(later)) for later in lines[at:])
            for _ in range(1 if at else audience):
                member = ctxz.websocket.Connection(Sink(), negotiation)
                private[member] = size
                feed.add(member)
        feed.send(line)
    total = sum(member.bytes_sent for member in private) / sum(private.values())
    return total, max(member.bytes_sent / size for member, size in private.items())


def deflated(lines: list[str]) -> int:
    """With the largest window, and without the four bytes that RFC 7692 leaves out."""
    deflate = zlib.compressobj(wbits=-15)
    flushed = (deflate.compress(line.encode()) + deflate.flush(zlib.Z_SYNC_FLUSH) for line in lines)
    return sum(len(payload) - 4 for payload in flushed)


def report_bytes(feeds: dict[str, list[str]]) -> None:
    print(f"\nBytes against a private stream's, with a join every {JOIN_EVERY} messages:\n")
    print("| Feed | Messages | All clients | The worst client | permessage-deflate |")
    print("|---|--:|--:|--:|--:|")
    for name, lines in feeds.items():
        with mock.patch.object(library(), "broadcast", lambda sockets, payload: None):
            total, worst = asyncio.run(count_bytes(lines, CLIENTS))
        channel = ctxz.websocket.Negotiation().channel(Sink.subprotocol)
        peer = deflated(lines) / sum(len(channel.pack(line)) for line in lines)
        print(f"| {name} | {len(lines):,} | {total:.3f} | {worst:.2f} | {peer:.2f} |")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    feeds = {
        path.stem: path.read_text(errors="replace").splitlines()[:FEED]
        for path in sorted(Path(sys.argv[1], "messages").iterdir())
    }
    # The feed with the median size of message.
    by_size = sorted(feeds, key=lambda name: statistics.mean(map(len, feeds[name])))
    typical = by_size[len(by_size) // 2]
    print(f"One feed ({typical}) from Python, with websockets {library().version.version}:\n")
    report_cost(feeds[typical])
    report_bytes(feeds)


if __name__ == "__main__":
    main()

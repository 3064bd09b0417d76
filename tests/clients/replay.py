"""Echoes a file's lines over a WebSocket on loopback, and prints the payload bytes that crossed.

Usage: replay.py WINDOW_BITS MEM_LEVEL FILE
"""

import asyncio
import sys
from pathlib import Path

import websockets
from websockets.extensions import permessage_deflate


def count_payloads(sizes):
    encode = permessage_deflate.PerMessageDeflate.encode

    def counting(self, frame):
        encoded = encode(self, frame)
        if encoded.rsv1:
            sizes.append(len(encoded.data))
        return encoded

    permessage_deflate.PerMessageDeflate.encode = counting


async def echo(socket):
    async for message in socket:
        await socket.send(message)


async def replay(window_bits, mem_level, lines):
    settings = {
        "server_max_window_bits": window_bits,
        "client_max_window_bits": window_bits,
        "compress_settings": {"memLevel": mem_level},
    }
    serving = [permessage_deflate.ServerPerMessageDeflateFactory(**settings)]
    asking = [permessage_deflate.ClientPerMessageDeflateFactory(**settings)]
    async with websockets.serve(echo, "127.0.0.1", 0, extensions=serving) as server:
        address = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with websockets.connect(address, extensions=asking) as socket:
            for line in lines:
                await socket.send(line)
                assert await socket.recv() == line

            # An empty message, and one in fragments, which keep their flush markers.
            await socket.send(b"")
            assert await socket.recv() == b""
            await socket.send(lines[:3])
            assert await socket.recv() == b"".join(lines[:3])


def main():
    lines = Path(sys.argv[3]).read_bytes().splitlines()
    sizes = []
    count_payloads(sizes)
    asyncio.run(replay(int(sys.argv[1]), int(sys.argv[2]), lines))
    assert len(sizes) == 2 * (len(lines) + 2)
    print(sum(sizes))


main()

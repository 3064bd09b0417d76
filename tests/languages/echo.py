"""usage: echo.py plain|ctxz [URL]

Prints the port of a server that returns every message. Given a URL, it is the client instead.
"""

import asyncio
import sys

import websockets

import ctxz.websocket


async def echo(socket):
    try:
        async for message in socket:
            await socket.send(message)
    except (ctxz.Error, websockets.ConnectionClosed):
        pass  # the peer knows why


async def main():
    library = websockets if sys.argv[1] == "plain" else ctxz.websocket
    if len(sys.argv) > 2:
        async with library.connect(sys.argv[2]) as socket:
            await echo(socket)
        return
    async with library.serve(echo, "127.0.0.1", 0) as server:
        print(next(iter(server.sockets)).getsockname()[1], flush=True)
        await asyncio.Future()


asyncio.run(main())

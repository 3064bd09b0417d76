"""usage: echo.py plain|ctxz|decode|broadcast [URL]

Prints the port of a server that returns every message. Given a URL, it is the client instead.
"decode" asks for favor=decode, and "broadcast" returns each message to every client.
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
    options = {"favor": "decode"} if sys.argv[1] == "decode" else {}
    if len(sys.argv) > 2:
        async with library.connect(sys.argv[2], **options) as socket:
            await echo(socket)
        return
    everyone = ctxz.websocket.Broadcast()

    async def echo_to_all(socket):
        everyone.add(socket)
        async for message in socket:
            everyone.send(message)

    handler = echo_to_all if sys.argv[1] == "broadcast" else echo
    async with library.serve(handler, "127.0.0.1", 0, **options) as server:
        print(next(iter(server.sockets)).getsockname()[1], flush=True)
        await asyncio.Future()


asyncio.run(main())

"""The subprotocol, and its wrapper for `websockets`."""

import asyncio
import contextlib
import unittest
from unittest import mock

import websockets

import ctxz
from ctxz.websocket import Negotiation, connect, serve
from support import PATIENCE, K, M, messages, noise

PROFILE = ctxz.train(messages(200), mem="32K")
PRIMED = f"ctxz.1.1.{PROFILE.id:08x}"
TRAFFIC = ["", b"", "text", "\ufeffgrüß 😀", b"\0", b"\1", b"\xff", "", noise(70 * K), "end"]


class Names(unittest.TestCase):
    def test_offers(self):
        for options, names in (
            ({}, ["ctxz.plain", "ctxz.1.1", "ctxz.1.0"]),
            ({"compat": "1.0"}, ["ctxz.plain", "ctxz.1.0"]),
            ({"check": 2}, ["ctxz.plain", "ctxz.1.1"]),
            ({"profile": PROFILE}, ["ctxz.plain", PRIMED, "ctxz.1.1", "ctxz.1.0"]),
            ({"subprotocols": ["chat"]}, ["chat", "chat+ctxz.1.1", "chat+ctxz.1.0"]),
        ):
            self.assertEqual(Negotiation(**options).offer(), names)

    def test_answers(self):
        server = Negotiation(subprotocols=["v2", "v1"])
        self.assertEqual(server.select(["v1+ctxz.1.1", "v2", "v2+ctxz.1.0"]), "v2+ctxz.1.0")
        self.assertEqual(server.select(["ctxz.plain", "ctxz.9.9"]), "ctxz.plain")
        self.assertEqual(server.select([PRIMED, "ctxz.1.1"]), "ctxz.1.1")
        self.assertIsNone(server.select(["v3", "v3+ctxz.1.1"]))

    def test_bad_options(self):
        for options in {"compat": "0.9"}, {"level": 0}, {"max_mem": "much"}, {"max_size": -1}:
            self.assertRaises(ValueError, Negotiation, **options)

    def test_payloads(self):
        channel = Negotiation().channel("ctxz.1.0")
        compressor = ctxz.Compressor(format="raw", compat="1.0")
        for message, prefix in ("a", b""), (b"b", b"\0"), (b"c", b""), ("", b"\0"), ("", b""):
            data = message.encode() if isinstance(message, str) else message
            expected = prefix + compressor.compress(data, ctxz.SYNC_FLUSH)
            self.assertEqual(channel.pack(message), expected)
        self.assertEqual(channel.pack("secret", compress=False), "secret")
        self.assertEqual(channel.pack(b"secret", compress=False), b"\1secret")


async def echo(socket):
    with contextlib.suppress(ctxz.Error, websockets.ConnectionClosed):
        async for message in socket:
            await socket.send(message)


class Sockets(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self):
        asyncio.get_running_loop().set_debug(False)  # it reports steps that a busy machine slows

    async def listen(self, serve=serve, handler=echo, **options):
        server = await self.enterAsyncContext(serve(handler, "127.0.0.1", 0, **options))
        return f"ws://127.0.0.1:{next(iter(server.sockets)).getsockname()[1]}"

    async def check_echo(self, socket):
        for message in TRAFFIC:
            await socket.send(message)
            self.assertEqual(await asyncio.wait_for(socket.recv(), PATIENCE), message)

    async def test_agreements(self):
        for server, client, name in (
            ({}, {}, "ctxz.1.1"),
            ({"compat": "1.0"}, {"level": 1}, "ctxz.1.0"),
            ({"compat": "1.0"}, {"check": 2}, "ctxz.plain"),
            ({"profile": PROFILE, "mem": "16K"}, {"profile": PROFILE}, PRIMED),
            ({"mem": "1M"}, {"profile": PROFILE, "mem": "1M"}, "ctxz.1.1"),
        ):
            async with connect(await self.listen(**server), **client) as socket:
                self.assertEqual((socket.websocket.subprotocol, socket.subprotocol), (name, None))
                await self.check_echo(socket)

    async def test_messages_shrink(self):
        socket = await connect(await self.listen(subprotocols=["chat"]), subprotocols=["chat"])
        for message in messages(100):
            await socket.send(message)
            await socket.recv()
        await socket.close()
        self.assertEqual((socket.subprotocol, socket.compat), ("chat", "1.1"))
        self.assertEqual(socket.bytes_sent, socket.bytes_received)
        self.assertLess(socket.bytes_sent, sum(map(len, messages(100))) / 3)
        self.assertEqual([message async for message in socket], [])

    async def test_a_peer_that_lacks_it(self):
        async with websockets.connect(await self.listen()) as socket:
            await self.check_echo(socket)
        async with connect(await self.listen(websockets.serve)) as socket:
            self.assertIsNone(socket.compat)
            await self.check_echo(socket)

    async def test_senders_that_overlap_or_are_cancelled(self):
        sent = [noise(300 * K, seed) for seed in range(30)]
        async with connect(await self.listen(level=1), level=1) as socket:
            tasks = [asyncio.create_task(socket.send(message)) for message in sent]
            await asyncio.sleep(0)  # each runs until it waits for the socket to drain
            self.assertTrue(any([task.cancel() for task in tasks[::2]]))
            for message in sent:
                self.assertTrue(await asyncio.wait_for(socket.recv(), PATIENCE) == message)
            await asyncio.gather(*tasks, return_exceptions=True)

    async def test_bad_payloads(self):
        def flushed(data, **options):
            return ctxz.Compressor(format="raw", **options).compress(data, ctxz.SYNC_FLUSH)

        errors = asyncio.Queue()

        async def receive(socket):
            for _ in range(2):
                try:
                    errors.put_nowait(await socket.recv())
                except ctxz.Error as error:
                    errors.put_nowait(error)

        url = await self.listen(handler=receive, max_size=10 * K)
        for payload, code, reason in (
            (flushed(bytes(4 * M), level=1), 4009, "more than 10240 bytes"),
            (b"\1" + bytes(10 * K + 1), 4009, "more than 10240 bytes"),
            ("é" * (5 * K + 1), 4009, "more than 10240 bytes"),
            (flushed(b"text", mem="1M"), 4009, "max-mem"),
            (flushed(b"\xff"), 4007, "UTF-8"),
            (flushed(noise(99))[:-1], 4007, "truncated"),
            (ctxz.compress(b"an ended stream"), 4007, "ended its stream"),
            (b"garbage", 4007, "ctxz"),
        ):
            async with websockets.connect(url, subprotocols=["ctxz.1.1"]) as socket:
                await socket.send(payload)
                await asyncio.wait_for(socket.wait_closed(), PATIENCE)
                self.assertEqual(socket.close_code, code, reason)
                self.assertIn(reason, socket.close_reason)
                for _ in range(2):
                    self.assertEqual(str(await errors.get()), socket.close_reason)

    async def test_a_message_at_the_limit(self):
        async with connect(await self.listen(max_size=9 * K, check=4), max_size=9 * K) as socket:
            for compress in True, False:
                await socket.send(noise(9 * K), compress=compress)
                self.assertEqual(await socket.recv(), noise(9 * K))

    def test_selects_for_websockets_14(self):
        """From that release, the callback gets the connection and then the client's names."""
        with mock.patch.object(websockets, "serve") as underlying:
            serve(echo)
        select = underlying.call_args.kwargs["select_subprotocol"]
        self.assertEqual(select(object(), ["ctxz.plain", "ctxz.1.0"]), "ctxz.1.0")
        self.assertIsNone(select(object(), []))

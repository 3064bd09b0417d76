"""Broadcast, over loopback."""

import asyncio
import contextlib
import random
from unittest import mock

import websockets

import ctxz
from ctxz.websocket import Broadcast, Negotiation, connect
from support import PATIENCE, K, messages, noise
from test_websocket import PROFILE, TRAFFIC, SocketCase


class Audience(SocketCase):
    async def asyncSetUp(self):
        await super().asyncSetUp()
        self.arrivals = asyncio.Queue()
        self.url = await self.listen(handler=self.welcome, profile=PROFILE)
        self.feed = Broadcast()

    async def welcome(self, socket):
        self.arrivals.put_nowait(socket)
        await socket.wait_closed()

    async def pair(self, connect=connect, **options):
        """A client, and the server's end of its connection."""
        client = await connect(self.url, max_queue=None, **options)
        self.addAsyncCleanup(client.close)
        return client, await self.arrivals.get()

    async def member(self, *args, **options):
        client, socket = await self.pair(*args, **options)
        self.feed.add(socket)
        return client, socket

    async def expect(self, client, expected):
        for message in expected:
            self.assertEqual(await asyncio.wait_for(client.recv(), PATIENCE), message)

    async def test_every_kind_of_client_joins_at_any_time(self):
        kinds = [
            (connect, {}),
            (connect, {"compat": "1.0"}),
            (connect, {"favor": "decode"}),
            (connect, {"profile": PROFILE}),
            (websockets.connect, {}),
            (websockets.connect, {"compression": None}),
        ]
        sent, joined = [], []
        for message in TRAFFIC * 2:
            for opener, options in kinds:
                joined.append(((await self.member(opener, **options))[0], len(sent)))
            self.feed.send(message)
            sent.append(message)
        for client, start in joined:
            await self.expect(client, sent[start:])

    async def test_any_order_of_calls(self):
        """Sockets come and go in two feeds, and get messages of their own in between."""
        rng = random.Random(0)
        self.url = await self.listen(handler=self.welcome, check=2, mem="32K")
        feeds = self.feed, Broadcast()
        pairs = [await self.pair() for _ in range(12)]
        expected = {socket: [] for _, socket in pairs}
        for line in messages(1500):
            feed, (_, socket) = rng.choice(feeds), rng.choice(pairs)
            message = rng.choice([line, line.decode(), line.decode(), b"", ""])
            compress = rng.random() < 0.9
            match rng.randrange(8):
                case 0 | 1:
                    feed.add(socket)
                case 2:
                    feed.discard(socket)
                case 3:
                    await socket.send(message, compress=compress)
                    expected[socket].append(message)
                case _:
                    feed.send(message, compress=compress)
                    for member in feed:
                        expected[member].append(message)
        for client, socket in pairs:
            await self.expect(client, expected[socket])
            self.assertEqual(client.bytes_received, socket.bytes_sent)

    async def test_joins_cost_the_audience_nothing_and_listeners_no_model(self):
        private = Negotiation().channel("ctxz.1.1")
        alive = []

        class Counted:
            def __init__(self, **options):
                self.compress = ctxz.Compressor(**options).compress
                alive.append(None)

            def __del__(self):
                alive.pop()

        veterans = [await self.member() for _ in range(30)]
        size = 0
        with mock.patch("ctxz._broadcast.Compressor", Counted):
            for index, line in enumerate(messages(400)):
                if index % 40 == 39:
                    await self.member()
                self.feed.send(line)
                size += len(private.pack(line))
                self.assertLessEqual(len(alive), 4)
        for client, socket in veterans:
            await self.expect(client, messages(400))
            self.assertEqual(socket.bytes_sent, size)
            self.assertEqual(
                (socket._channel._compressor, socket._channel._decompressor), (None,) * 2
            )
        for socket in self.feed:
            self.feed.discard(socket)
        self.assertEqual(alive, [])

    async def test_a_second_feed_compresses_once_the_first_is_left(self):
        client, socket = await self.member()
        second = Broadcast()
        second.add(socket)
        second.send("a" * K)
        self.assertEqual(socket.bytes_sent, K)
        self.feed.discard(socket)
        second.send("a" * K)
        self.assertLess(socket.bytes_sent, K + 50)
        await self.expect(client, ["a" * K] * 2)

    async def test_a_closed_socket_drops_out(self):
        client, socket = await self.member()
        await client.close()
        await socket.wait_closed()
        async with asyncio.timeout(PATIENCE):
            while self.feed:
                await asyncio.sleep(0)
        self.feed.add(socket)
        self.feed.send("to nobody")
        self.assertNotIn(socket, self.feed)

    async def stall(self):
        """Send until a client that does not read is dropped. Another must get everything."""
        self.feed = Broadcast(max_queue=200 * K)
        (slow, socket), (quick, _) = await self.member(), await self.member()
        slow.transport.pause_reading()
        sent = []
        while socket in self.feed:
            self.assertLess(socket.transport.get_write_buffer_size(), 301 * K)
            sent.append(noise(100 * K, len(sent)))
            self.feed.send(sent[-1])
            await self.expect(quick, sent[-1:])
        return slow, socket, sent[:-1]

    async def test_a_slow_client_is_told_why_it_is_closed(self):
        slow, _, sent = await self.stall()
        slow.transport.resume_reading()
        await self.expect(slow, sent)
        await asyncio.wait_for(slow.wait_closed(), PATIENCE)
        self.assertEqual(slow.close_code, 4008)

    async def test_a_stalled_client_is_cut_off(self):
        with mock.patch("ctxz._broadcast.CLOSE_SECONDS", 0):
            slow, socket, _ = await self.stall()
            await asyncio.wait_for(socket.wait_closed(), PATIENCE)
        slow.transport.abort()

    async def test_a_bad_call_harms_nobody(self):
        client, socket = await self.member()
        self.assertRaises(TypeError, self.feed.add, socket.websocket)
        self.assertRaises(ValueError, Broadcast, max_queue=-1)
        for message in 5, ["list"], "\ud800":
            with contextlib.suppress(TypeError, UnicodeError):
                self.feed.send(message)
                self.fail(message)
        self.feed.send("good")
        await self.expect(client, ["good"])

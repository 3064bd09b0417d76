"""The subprotocol, and its wrapper for `websockets`."""

import asyncio
import contextlib
import http
import unittest
from unittest import mock

import websockets

import ctxz
from ctxz.websocket import Negotiation, connect, serve
from support import PATIENCE, K, M, messages, noise

PROFILE = ctxz.train(messages(200), mem="32K", compat="1.1")
PRIMED = f"ctxz.1.2.{PROFILE.id:08x}"
OLD_NAMES = ["ctxz.1.1", "ctxz.1.0"]
NAMES = ["ctxz.1.2", "ctxz.1.2.decode", *OLD_NAMES]
TRAFFIC = ["", b"", "text", "\ufeffgrüß 😀", b"\0", b"\1", b"\xff", "", noise(70 * K), "end"]


class Names(unittest.TestCase):
    def test_offers(self):
        for options, names in (
            ({}, ["ctxz.plain", *NAMES]),
            ({"favor": "size"}, ["ctxz.plain", *NAMES]),
            ({"favor": "decode"}, ["ctxz.plain", "ctxz.1.2.decode", *OLD_NAMES]),
            ({"favor": "decode", "compat": "1.1"}, ["ctxz.plain", *OLD_NAMES]),
            ({"compat": "1.0"}, ["ctxz.plain", "ctxz.1.0"]),
            ({"check": 2}, ["ctxz.plain", *NAMES[:-1]]),
            (
                {"profile": PROFILE},
                ["ctxz.plain", PRIMED, *NAMES[:2], f"ctxz.1.1.{PROFILE.id:08x}", *OLD_NAMES],
            ),
            ({"subprotocols": ["chat"]}, ["chat", *(f"chat+{name}" for name in NAMES)]),
        ):
            self.assertEqual(Negotiation(**options).offer(), names)

    def test_answers(self):
        server = Negotiation(subprotocols=["v2", "v1"])
        self.assertEqual(server.select(["v1+ctxz.1.1", "v2", "v2+ctxz.1.0"]), "v2+ctxz.1.0")
        self.assertEqual(server.select(["ctxz.plain", "ctxz.9.9"]), "ctxz.plain")
        self.assertEqual(server.select([PRIMED, "ctxz.1.1"]), "ctxz.1.1")
        self.assertIsNone(server.select(["v3", "v3+ctxz.1.1"]))

    def test_bad_options(self):
        for key, value in ("compat", "0.9"), ("level", 0), ("favor", "me"), ("max_mem", "much"):
            self.assertRaises(ValueError, Negotiation, **{key: value})
        self.assertRaises(ValueError, Negotiation, max_size=-1)

    def test_payloads(self):
        channel = Negotiation().channel("ctxz.1.0")
        compressor = ctxz.Compressor(format="raw", compat="1.0")
        for message, prefix in ("a", b""), (b"b", b"\0"), (b"c", b""), ("", b"\0"), ("", b""):
            data = message.encode() if isinstance(message, str) else message
            expected = prefix + compressor.compress(data, ctxz.SYNC_FLUSH)
            self.assertEqual(channel.pack(message), expected)
        self.assertEqual(channel.pack("secret", compress=False), "secret")
        self.assertEqual(channel.pack(b"secret", compress=False), b"\1secret")

    def test_favor_reaches_the_compressor(self):
        for name, favor in ("ctxz.1.2.decode", "decode"), ("ctxz.1.2", "size"):
            channel = Negotiation(favor="decode").channel(name)
            expected = ctxz.Compressor(format="raw", favor=favor).compress(
                b"a" * K, ctxz.SYNC_FLUSH
            )
            self.assertEqual((channel.favor, channel.pack("a" * K)), (favor, expected))


async def echo(socket):
    with contextlib.suppress(ctxz.Error, websockets.ConnectionClosed):
        async for message in socket:
            await socket.send(message)


class SocketCase(unittest.IsolatedAsyncioTestCase):
    async def asyncSetUp(self):
        asyncio.get_running_loop().set_debug(False)  # it reports steps that a busy machine slows

    async def listen(self, serve=serve, handler=echo, **options):
        server = await self.enterAsyncContext(serve(handler, "127.0.0.1", 0, **options))
        return f"ws://127.0.0.1:{next(iter(server.sockets)).getsockname()[1]}"


class Sockets(SocketCase):
    async def check_echo(self, socket):
        for message in TRAFFIC:
            await socket.send(message)
            self.assertEqual(await asyncio.wait_for(socket.recv(), PATIENCE), message)

    async def test_agreements(self):
        for server, client, name in (
            ({}, {}, "ctxz.1.2"),
            ({"favor": "decode"}, {}, "ctxz.1.2.decode"),
            ({"level": 9}, {"favor": "decode"}, "ctxz.1.2.decode"),
            ({"favor": "decode"}, {"compat": "1.1"}, "ctxz.1.1"),
            ({"compat": "1.1"}, {"favor": "decode"}, "ctxz.1.1"),
            ({"profile": PROFILE}, {"profile": PROFILE, "favor": "decode"}, PRIMED),
            ({"compat": "1.0"}, {"level": 1}, "ctxz.1.0"),
            ({"compat": "1.0"}, {"check": 2}, "ctxz.plain"),
            ({"profile": PROFILE, "mem": "16K"}, {"profile": PROFILE}, PRIMED),
            ({"mem": "1M"}, {"profile": PROFILE, "mem": "1M"}, "ctxz.1.2"),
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
        self.assertEqual((socket.subprotocol, socket.compat), ("chat", "1.2"))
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

    async def test_text_and_decode(self):
        async with connect(await self.listen()) as socket:
            for message, text, decode, expected in (
                ("é".encode(), True, None, "é"),
                ("é", False, None, "é".encode()),
                ("é", None, False, "é".encode()),
                ("é".encode(), None, True, "é"),
            ):
                await socket.send(message, text=text)
                self.assertEqual(await socket.recv(decode), expected)

    async def test_send_writes_before_it_suspends(self):
        """The order of payloads rests on this, even while the socket is full."""

        async def ignore(socket):
            socket.transport.pause_reading()
            await stalled.put(socket)
            await socket.wait_closed()

        stalled = asyncio.Queue()
        socket = await connect(await self.listen(handler=ignore), level=1)
        transport, waiting = socket.transport, []
        while len(waiting) < 3:
            queued = transport.get_write_buffer_size()
            sending = socket.send(noise(M // 2, queued))
            with contextlib.suppress(StopIteration):
                sending.send(None)
                waiting.append(sending)
            if queued > 0:
                self.assertGreater(transport.get_write_buffer_size(), queued + M // 2)
        for sending in waiting:
            sending.close()
        transport.abort()
        (await stalled.get()).transport.abort()


def extensions(websocket):
    response = getattr(websocket, "response", None)
    headers = websocket.response_headers if response is None else response.headers
    return headers.get("Sec-WebSocket-Extensions", "").partition(";")[0]


class BesideDeflate(SocketCase):
    async def test_only_those_without_ctxz_get_it(self):
        url = await self.listen(subprotocols=["chat"])
        for opening, expected in (
            (websockets.connect(url), "permessage-deflate"),
            (websockets.connect(url, subprotocols=["chat"]), "permessage-deflate"),
            (connect(url, subprotocols=["chat"]), ""),
            (connect(await self.listen(compat="1.0"), check=2), "permessage-deflate"),
            (connect(await self.listen(websockets.serve)), "permessage-deflate"),
            (websockets.connect(await self.listen(compression=None)), ""),
        ):
            async with opening as socket:
                self.assertEqual(extensions(socket), expected)
                await socket.send("hello")
                self.assertEqual(await socket.recv(), "hello")

    async def test_a_secret_bypasses_it(self):
        async with connect(await self.listen(websockets.serve)) as socket:
            for compress in True, False, True:
                with mock.patch.object(
                    socket.transport, "write", wraps=socket.transport.write
                ) as w:
                    await socket.send("a" * K, compress=compress)
                self.assertEqual(len(w.call_args.args[0]) < K, compress)
                self.assertEqual(await socket.recv(), "a" * K)

    async def test_the_applications_hook_still_runs(self):
        async def refuse(first, second):
            status = http.HTTPStatus.FORBIDDEN
            return (status, [], b"") if isinstance(first, str) else first.respond(status, "")

        url = await self.listen(process_request=refuse)
        with self.assertRaisesRegex(websockets.InvalidHandshake, "403"):
            await connect(url)
        self.assertRaisesRegex(TypeError, "subprotocols", serve, echo, select_subprotocol=min)

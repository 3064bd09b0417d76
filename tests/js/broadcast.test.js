// Broadcast, over sockets in memory and over `ws`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { afterEach, test } from "node:test";
import { Encoder, memoryUsage } from "ctxz";
import { Broadcast, Negotiation, acceptor, connect } from "ctxz/websocket";
import { WebSocket } from "ws";
import { K, PATIENCE, listen, messages, noise, utf8 } from "./support.js";

const { accept } = acceptor();
const opened = [];

/** A server's socket, whose payloads are kept. `read` decodes them as its client would. */
function member(protocol = "ctxz.1.2") {
    const payloads = [];
    const transport = Object.assign(new EventTarget(), {
        protocol,
        readyState: 1,
        bufferedAmount: 0,
        send: (payload) => payloads.push(payload),
        close(code) {
            [transport.readyState, transport.code] = [3, code];
            transport.dispatchEvent(new Event("close"));
        },
    });
    const socket = accept(transport);
    opened.push(socket);
    function read() {
        const channel = new Negotiation().channel(protocol);
        const received = payloads.map((payload) => channel.unpack(payload));
        channel.free();
        return received;
    }
    return { socket, payloads, read, expected: [] };
}

afterEach(() => {
    opened.splice(0).forEach((socket) => socket.close());
    assert.equal(memoryUsage().allocated, 0);
});

test("any mixture of joins, leaves and sends arrives whole and in order", PATIENCE, async () => {
    const dice = noise(20 * K).values();
    const roll = (sides) => dice.next().value % sides;
    const names = ["ctxz.1.2", "ctxz.1.2.decode", "ctxz.1.1", "ctxz.1.0", "ctxz.plain"];
    const clients = Array.from({ length: 30 }, (_, i) => member(names[i < 15 ? 0 : i % 5]));
    const rooms = [new Broadcast(), new Broadcast()];
    for (const line of messages(2000)) {
        const [client, room] = [clients[roll(30)], rooms[roll(2)]];
        const message = [line, line, utf8(line), "", utf8("")][roll(5)];
        const options = { compress: roll(8) > 0 };
        const event = roll(12);
        if (event < 3) room.add(client.socket);
        else if (event < 5) room.delete(client.socket);
        else if (event < 7) {
            const isBlob = event === 6;
            client.socket.send(isBlob ? new Blob([line]) : message, options);
            client.expected.push(isBlob ? utf8(line) : message);
        } else {
            room.send(message, options);
            for (const each of clients) if (room.has(each.socket)) each.expected.push(message);
        }
        if (roll(100) === 0) await new Promise(setImmediate);
    }
    for (const client of clients) {
        while (client.payloads.length < client.expected.length) await new Promise(setImmediate);
        assert.deepEqual(client.read(), client.expected);
    }
});

test("listeners hold no model, and joins cost the others little", PATIENCE, () => {
    const feed = new Broadcast();
    const clients = Array.from({ length: 100 }, () => member());
    clients.forEach(({ socket }) => feed.add(socket));
    const alone = new Encoder({ format: "raw" });
    let privateSize = 0;
    messages(6000).forEach((message, i) => {
        if (i % 500 === 499) feed.add(member().socket);
        feed.send(message);
        privateSize += alone.encode(message).length;
    });
    alone.free();
    assert.ok(memoryUsage().allocated < 5 * 256 * K);
    assert.equal(clients[99].socket.bytesSent, privateSize);
    feed.free();
    assert.deepEqual([feed.size, memoryUsage().allocated], [0, 0]);
});

test("a member whose socket throws is closed, and the others go on", () => {
    const [feed, broken, sound] = [new Broadcast(), member(), member()];
    feed.add(broken.socket).add(sound.socket);
    broken.socket.transport.send = () => assert.fail("cannot send");
    messages(2).forEach((message) => feed.send(message));
    assert.deepEqual([feed.size, broken.socket.readyState, sound.read()], [1, 3, messages(2)]);
});

test("bad arguments are refused", () => {
    assert.throws(() => new Broadcast({ maxQueue: "1M" }), TypeError);
    assert.throws(() => new Broadcast().add(member().socket.transport), /accept/);
    assert.throws(() => new Broadcast().send(5), TypeError);
});

test("a client that stops reading is closed, and the others get all", PATIENCE, async (t) => {
    const { serverOptions, accept } = acceptor({ level: 1 });
    const { server, url } = await listen(t, serverOptions);
    const feed = new Broadcast({ maxQueue: 100 * K });
    const served = [];
    server.on("connection", (raw) => (served.push(accept(raw)), feed.add(served.at(-1))));
    const [slow, quick] = [connect(url, { WebSocket }), connect(url, { WebSocket })];
    await Promise.all([once(slow, "open"), once(quick, "open")]);
    slow.transport.pause();

    const message = noise(500 * K);
    while (feed.size === 2) {
        feed.send(message);
        assert.ok(served.every((socket) => socket.bufferedAmount < 700 * K));
        const [{ data }] = await once(quick, "message");
        assert.ok(Buffer.from(data).equals(message));
    }
    slow.transport.resume();
    const [{ code, reason }] = await once(slow, "close");
    assert.deepEqual([code, reason], [4008, "too slow for the broadcast"]);
    quick.close();
    await once(quick, "close");
    while (served.some((socket) => socket.readyState !== 3)) await new Promise(setImmediate);
    assert.equal(feed.size, 0);
});

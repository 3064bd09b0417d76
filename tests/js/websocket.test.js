// The subprotocol, and its wrapper over `ws`.
import assert from "node:assert/strict";
import { once } from "node:events";
import test from "node:test";
import { Encoder, Profile, ProfileSet, compress, memoryUsage } from "ctxz";
import { Negotiation, acceptor, connect } from "ctxz/websocket";
import { WebSocket } from "ws";
import {
    K,
    PATIENCE,
    checkEcho,
    failure,
    joined,
    listen,
    messages,
    noise,
    train,
} from "./support.js";

const profile = new Profile(train(messages(200)));
const old = new Profile(train(messages(200), "mem=32K,compat=1.1"));
const fast = new Profile(train(messages(200), "favor=decode"));
const newer = new Profile(train(messages(200, "db")));
const primed = (compat, { id }) => `ctxz.${compat}.${id.toString(16).padStart(8, "0")}`;

function echo(socket) {
    socket.onmessage = ({ data }) => socket.send(data);
}

async function serve(t, options, handle = echo) {
    const { serverOptions, accept } = acceptor(options);
    const { server, url } = await listen(t, serverOptions);
    server.on("connection", (socket) => handle(accept(socket)));
    return url;
}

async function opened(socket) {
    await once(socket, "open");
    return socket;
}

const dial = (url, options) => opened(connect(url, { WebSocket, ...options }));

test("the names offered", () => {
    const NEWEST = ["ctxz.1.2", "ctxz.1.2.decode"];
    for (const [options, names] of [
        [{}, ["ctxz.plain", ...NEWEST, "ctxz.1.1", "ctxz.1.0"]],
        [{ compat: "1.0" }, ["ctxz.plain", "ctxz.1.0"]],
        [{ check: 2 }, ["ctxz.plain", ...NEWEST, "ctxz.1.1"]],
        [{ favor: "decode" }, ["ctxz.plain", "ctxz.1.2.decode", "ctxz.1.1", "ctxz.1.0"]],
        [{ profile: old, compat: "1.1" }, ["ctxz.plain", primed(1.1, old), "ctxz.1.1", "ctxz.1.0"]],
        [{ protocols: ["chat"], compat: "1.1" }, ["chat", "chat+ctxz.1.1", "chat+ctxz.1.0"]],
    ]) {
        assert.deepEqual(new Negotiation(options).offer(), names);
    }
    assert.throws(() => new Negotiation({ compat: "0.9" }), failure("options", /compat/));
});

test("the two ends agree, and closing frees them", PATIENCE, async (t) => {
    const set = new ProfileSet([newer, profile]);
    const before = memoryUsage().allocated;
    for (const [server, client, name] of [
        [{}, {}, "ctxz.1.2"],
        [{}, { compat: "1.1" }, "ctxz.1.1"],
        [{ favor: "decode" }, {}, "ctxz.1.2.decode"],
        [{}, { favor: "decode" }, "ctxz.1.2.decode"],
        [{ compat: "1.1" }, { favor: "decode" }, "ctxz.1.1"],
        [{ profile: fast }, { profile: fast }, primed(1.2, fast)],
        [{ compat: "1.1" }, { profile: fast }, "ctxz.1.1"],
        [{ profile: set }, { profile }, primed(1.2, profile)],
        [{ profile }, { profile: set }, primed(1.2, profile)],
        [{ profile: set }, { profile: set }, primed(1.2, newer)],
        [{ compat: "1.0" }, { level: 1 }, "ctxz.1.0"],
        [{ compat: "1.0" }, { check: 2 }, "ctxz.plain"],
        [{ profile, mem: 16 * K }, { profile }, primed(1.2, profile)],
        [{ mem: K * K }, { profile, mem: K * K }, "ctxz.1.2"],
        [{ protocols: ["v2", "v1"] }, { protocols: ["v1", "v2"] }, "v2+ctxz.1.2"],
    ]) {
        let closed;
        const url = await serve(t, server, (peer) => (echo(peer), (closed = once(peer, "close"))));
        const socket = await dial(url, client);
        assert.equal(socket.transport.protocol, name);
        assert.equal(socket.protocol, client.protocols ? "v2" : "");
        await checkEcho(socket);
        await closed;
        assert.equal(memoryUsage().allocated, before);
    }
});

test("a peer that lacks it gets plain messages", PATIENCE, async (t) => {
    await checkEcho(await opened(new WebSocket(await serve(t))));
    // By default `ws` answers with the first name offered. Other servers answer with none.
    for (const options of [{}, { handleProtocols: () => false }]) {
        const { server, url } = await listen(t, options);
        const first = new Promise((resolve) => {
            server.on("connection", (peer) => {
                peer.on("message", (data, binary) => (resolve(data), peer.send(data, { binary })));
            });
        });
        const socket = await dial(url);
        assert.equal(socket.compat, undefined);
        socket.send("as it is");
        await once(socket, "message");
        assert.equal(String(await first), "as it is");
        await checkEcho(socket);
    }
});

test("a refused connection is reported once", PATIENCE, async (t) => {
    const { url } = await listen(t, { verifyClient: () => false });
    const socket = connect(url, { WebSocket });
    assert.throws(() => socket.send("early"), { name: "InvalidStateError" });
    const events = [];
    socket.onerror = ({ error }) => events.push(error.message);
    await new Promise((resolve) => (socket.onclose = resolve));
    assert.deepEqual(events, ["Unexpected server response: 401"]);
});

test("blobs and secrets keep their order", PATIENCE, async (t) => {
    const socket = await dial(await serve(t));
    socket.binaryType = "blob";
    const received = [];
    const reused = Buffer.from("second");
    socket.send(new Blob(["first"]));
    socket.send(reused, { compress: false });
    reused.fill(0);
    socket.send("third", { compress: false });
    await new Promise((resolve) => {
        socket.onmessage = ({ data }) => received.push(data) === 3 && resolve();
    });
    const texts = await Promise.all([received[0].text(), received[1].text(), received[2]]);
    assert.deepEqual(texts, ["first", "second", "third"]);
});

test("behind a Blob, bufferedAmount and readyState are right", PATIENCE, async (t) => {
    const sizes = [];
    const url = await serve(
        t,
        {},
        (peer) => (peer.onmessage = (e) => sizes.push(e.data.byteLength)),
    );
    const socket = await dial(url);
    socket.send(new Blob([noise(5)]));
    socket.send(noise(70));
    assert.equal(socket.bufferedAmount, 75);
    socket.close(1000);
    assert.equal(socket.readyState, socket.CLOSING);
    socket.send(noise(9));
    await once(socket, "close");
    assert.deepEqual([sizes, socket.bufferedAmount], [[5, 70], 0]);
});

test("both ends outlive their profile's object", PATIENCE, async (t) => {
    const own = new Profile(train(messages(200)));
    const socket = connect(await serve(t, { profile: own }), { WebSocket, profile: own });
    own.free();
    assert.equal((await opened(socket)).profileId, own.id);
    await checkEcho(socket);
});

test("options are passed on, or refused in JavaScript's terms", PATIENCE, async (t) => {
    const { server, url } = await listen(t);
    connect(url, { WebSocket, socketOptions: { headers: { authorization: "me" } } });
    assert.equal((await once(server, "connection"))[1].headers.authorization, "me");
    assert.throws(() => connect(url, ["v1"]), /options must be an object/);
    assert.throws(() => acceptor({ mem: "16K" }), /mem must be a number/);
    assert.throws(() => new Negotiation().channel(primed(1.2, profile)), failure("usage"));
});

test("old clients keep permessage-deflate, and new ones do without", PATIENCE, async (t) => {
    const { serverOptions, accept, preferToDeflate } = acceptor();
    const { server, url } = await listen(t, { ...serverOptions, perMessageDeflate: true });
    preferToDeflate(server);
    const served = [];
    server.on("connection", (raw, request) => {
        served.push({ socket: accept(raw), wire: request.socket });
        echo(served.at(-1).socket);
    });
    const [old, current] = [await opened(new WebSocket(url)), await dial(url)];
    assert.deepEqual([old.extensions, current.extensions], ["permessage-deflate", ""]);

    const { socket, wire } = served[0];
    for (const compress of [true, false]) {
        const before = wire.bytesWritten;
        socket.send("a".repeat(5000), { compress });
        await once(old, "message");
        assert.equal(wire.bytesWritten - before < 100, compress);
    }
    await checkEcho(old);
    await checkEcho(current);
});

test("a bad payload closes the connection, and says why", PATIENCE, async (t) => {
    const flushed = (data, options) => new Encoder({ format: "raw", ...options }).encode(data);
    const events = [];
    const url = await serve(t, { maxMessageSize: 10 * K }, (socket) => {
        socket.onmessage = ({ data }) => events.push(data);
        socket.onerror = ({ error }) => events.push(error.message);
    });
    for (const [payload, code, reason] of [
        [flushed(new Uint8Array(4 * K * K), { level: 1 }), 4009, /more than 10240 bytes/],
        [joined([Uint8Array.of(1), noise(10 * K + 1)]), 4009, /more than 10240 bytes/],
        ["é".repeat(5 * K + 1), 4009, /more than 10240 bytes/],
        [flushed("text", { mem: "1M" }), 4009, /max-mem/],
        [flushed(Uint8Array.of(0xff)), 4007, /UTF-8/],
        [flushed(noise(99)).slice(0, -1), 4007, /truncated/],
        [compress("an ended stream"), 4007, /ended its stream/],
        [Buffer.from("garbage"), 4007, /ctxz/],
    ]) {
        const socket = await opened(new WebSocket(url, ["ctxz.1.1"]));
        socket.send(payload);
        socket.send("never delivered");
        const closing = await once(socket, "close");
        assert.equal(closing[0], code);
        assert.match(String(closing[1]), reason);
        assert.deepEqual(events.splice(0), [String(closing[1])]);
    }
});

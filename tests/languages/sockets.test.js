// Node and Python at the two ends of a WebSocket.
import assert from "node:assert/strict";
import { once } from "node:events";
import test from "node:test";
import { Broadcast, acceptor, connect } from "ctxz/websocket";
import { WebSocket } from "ws";
import { PATIENCE, checkEcho, listen, messages, utf8 } from "../js/support.js";
import { echoServer, startPython } from "./python.js";

for (const [kind, compat, agreed] of [
    ["ctxz", undefined, "1.2"],
    ["decode", undefined, "1.2"],
    ["decode", "1.1", "1.1"],
    ["ctxz", "1.1", "1.1"],
    ["ctxz", "1.0", "1.0"],
    ["plain", undefined, undefined],
]) {
    const name = `${kind} in Python agrees on ${agreed ?? "plain messages"}`;
    const favor = agreed && (kind === "decode" && agreed === "1.2" ? "decode" : "size");

    test(`a server of ${name}`, PATIENCE, async (t) => {
        const socket = connect(await echoServer(t, kind), { WebSocket, compat });
        await once(socket, "open");
        assert.deepEqual([socket.compat, socket.favor], [agreed, favor]);
        await checkEcho(socket);
    });

    test(`a client of ${name}`, PATIENCE, async (t) => {
        const { serverOptions, accept } = acceptor({ compat });
        const { server, url } = await listen(t, serverOptions);
        startPython(t, "tests/languages/echo.py", kind, url);
        const socket = accept((await once(server, "connection"))[0]);
        assert.deepEqual([socket.compat, socket.favor], [agreed, favor]);
        await checkEcho(socket);
    });
}

/** Release 1.1's package. Without git's history there is none, and make has reported the skip. */
const released =
    process.env.CTXZ_JS_1_1 && (await import(`${process.env.CTXZ_JS_1_1}/websocket.js`));
const testRelease = released ? test : () => {};

async function broadcastServer(t) {
    const { serverOptions, accept } = acceptor();
    const { server, url } = await listen(t, serverOptions);
    const everyone = new Broadcast();
    server.on("connection", (raw) => {
        const socket = accept(raw);
        everyone.add(socket);
        socket.onmessage = ({ data }) => everyone.send(data);
    });
    return url;
}

/** Seven of each kind join in turn, which is enough to make shared streams merge. */
async function checkAudience(url, kinds) {
    const audience = [];
    for (const [i, line] of messages(7 * kinds.length).entries()) {
        const socket = kinds[i % kinds.length](url);
        await once(socket, "open");
        socket.binaryType = "arraybuffer";
        audience.push(socket);
        for (const message of i % 3 === 0 ? [line, utf8(line)] : [line]) {
            const arrivals = audience.map(
                (member) => new Promise((resolve) => (member.onmessage = resolve)),
            );
            socket.send(message);
            for (const { data } of await Promise.all(arrivals)) {
                assert.deepEqual(typeof data === "string" ? data : new Uint8Array(data), message);
            }
        }
    }
    audience.forEach((socket) => socket.close(1000));
    await Promise.all(audience.map((socket) => once(socket, "close")));
}

for (const [language, serve] of [
    ["JavaScript", broadcastServer],
    ["Python", (t) => echoServer(t, "broadcast")],
]) {
    test(`a Broadcast in ${language} serves a mixed audience`, PATIENCE, async (t) => {
        await checkAudience(await serve(t), [
            (url) => connect(url, { WebSocket }),
            (url) => connect(url, { WebSocket, favor: "decode" }),
            (url) => connect(url, { WebSocket, compat: "1.0" }),
            (url) => new WebSocket(url),
        ]);
    });

    testRelease(`a Broadcast in ${language} serves release 1.1`, PATIENCE, async (t) => {
        await checkAudience(await serve(t), [(url) => released.connect(url, { WebSocket })]);
    });
}

test("a client in Python follows a Broadcast from stream to stream", PATIENCE, async (t) => {
    const { serverOptions, accept } = acceptor();
    const { server, url } = await listen(t, serverOptions);
    startPython(t, "tests/languages/echo.py", "ctxz", url);
    const socket = accept((await once(server, "connection"))[0]);
    const feed = new Broadcast();
    for (const line of messages(5)) {
        feed.add(socket).send(line);
        feed.delete(socket);
        assert.equal((await once(socket, "message"))[0].data, line);
    }
    await checkEcho(socket);
});

testRelease("a server of release 1.1 serves both clients", PATIENCE, async (t) => {
    const { serverOptions, accept } = released.acceptor();
    const { server, url } = await listen(t, serverOptions);
    startPython(t, "tests/languages/echo.py", "decode", url);
    const python = accept((await once(server, "connection"))[0]);
    assert.equal(python.compat, "1.1");
    await checkEcho(python);

    server.on("connection", (raw) => {
        const socket = accept(raw);
        socket.onmessage = ({ data }) => socket.send(data);
    });
    const socket = connect(url, { WebSocket, favor: "decode" });
    await once(socket, "open");
    assert.equal(socket.compat, "1.1");
    await checkEcho(socket);
});

test("Python refuses a bomb, and says why", PATIENCE, async (t) => {
    const socket = connect(await echoServer(t, "ctxz"), { WebSocket });
    await once(socket, "open");
    socket.send(new Uint8Array(2 ** 20 + 1));
    const [{ code, reason }] = await once(socket, "close");
    assert.deepEqual([code, reason], [4009, "a message holds more than 1048576 bytes"]);
});

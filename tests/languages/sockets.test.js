// Node and Python at the two ends of a WebSocket.
import assert from "node:assert/strict";
import { once } from "node:events";
import test from "node:test";
import { acceptor, connect } from "ctxz/websocket";
import { WebSocket } from "ws";
import { PATIENCE, checkEcho, listen } from "../js/support.js";
import { echoServer, startPython } from "./python.js";

for (const [kind, compat, agreed] of [
    ["ctxz", undefined, "1.2"],
    ["ctxz", "1.1", "1.1"],
    ["ctxz", "1.0", "1.0"],
    ["plain", undefined, undefined],
]) {
    const name = `${kind} in Python agrees on ${agreed ?? "plain messages"}`;

    test(`a server of ${name}`, PATIENCE, async (t) => {
        const socket = connect(await echoServer(t, kind), { WebSocket, compat });
        await once(socket, "open");
        assert.equal(socket.compat, agreed);
        await checkEcho(socket);
    });

    test(`a client of ${name}`, PATIENCE, async (t) => {
        const { serverOptions, accept } = acceptor({ compat });
        const { server, url } = await listen(t, serverOptions);
        startPython(t, "tests/languages/echo.py", kind, url);
        const socket = accept((await once(server, "connection"))[0]);
        assert.equal(socket.compat, agreed);
        await checkEcho(socket);
    });
}

test("Python refuses a bomb, and says why", PATIENCE, async (t) => {
    const socket = connect(await echoServer(t, "ctxz"), { WebSocket });
    await once(socket, "open");
    socket.send(new Uint8Array(2 ** 20 + 1));
    const [{ code, reason }] = await once(socket, "close");
    assert.deepEqual([code, reason], [4009, "a message holds more than 1048576 bytes"]);
});

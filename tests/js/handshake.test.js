// Handshakes that fail, with the client of `ws` and with Node's own, which gives no cause.
import assert from "node:assert/strict";
import { once } from "node:events";
import test from "node:test";
import { acceptor, connect } from "ctxz/websocket";
import * as ws from "ws";
import { PATIENCE, listen } from "./support.js";

/** The socket's events until it opens or closes. */
function outcome(socket) {
    const events = [];
    return new Promise((resolve) => {
        socket.onerror = () => events.push(`error ${socket.readyState}`);
        socket.onopen = () => resolve([...events, `open ${socket.compat}`]);
        socket.onclose = ({ code }) => resolve([...events, `close ${code} ${socket.readyState}`]);
    });
}

const REFUSED = ["error 3", "close 1006 3"];

for (const [name, WebSocket] of [
    ["ws", ws.WebSocket],
    ["Node", globalThis.WebSocket],
]) {
    assert.ok(WebSocket, "Node 20 needs --experimental-websocket");

    async function busyServer(t, failures) {
        const { serverOptions, accept } = acceptor();
        const verifyClient = (_, answer) => (failures-- > 0 ? answer(false, 503) : answer(true));
        const { server, url } = await listen(t, { ...serverOptions, verifyClient });
        server.on("connection", (raw) => accept(raw).send("hello"));
        return url;
    }

    test(`${name}: a server that is briefly busy causes no downgrade`, PATIENCE, async (t) => {
        const socket = connect(await busyServer(t, 1), { WebSocket });
        const greeting = once(socket, "message");
        assert.deepEqual(await outcome(socket), ["open 1.2"]);
        assert.deepEqual([(await greeting)[0].data, socket.downgraded], ["hello", false]);
        assert.deepEqual(await outcome(connect(await busyServer(t, 2), { WebSocket })), REFUSED);
    });

    test(`${name}: a refused connection gives an error and a close`, PATIENCE, async (t) => {
        const { server, url } = await listen(t);
        await new Promise((resolve) => server.close(resolve));
        assert.deepEqual(await outcome(connect(url, { WebSocket })), REFUSED);
    });

    test(`${name}: a server that refuses ctxz's names gets none`, PATIENCE, async (t) => {
        const verifyClient = ({ req }, answer) =>
            answer(!req.headers["sec-websocket-protocol"], 400);
        for (const options of [{ handleProtocols: () => false }, { verifyClient }]) {
            const { server, url } = await listen(t, options);
            server.on("connection", (peer) => {
                peer.on("message", (data, binary) => peer.send(data, { binary }));
            });
            assert.deepEqual(await outcome(connect(url, { WebSocket, fallback: false })), REFUSED);
            const socket = connect(url, { WebSocket });
            assert.deepEqual(await outcome(socket), ["open undefined"]);
            assert.ok(socket.downgraded);
            socket.send("as it is");
            assert.equal((await once(socket, "message"))[0].data, "as it is");
        }
    });

    test(`${name}: closing ends the attempts`, PATIENCE, async (t) => {
        const socket = connect(await busyServer(t, 0), { WebSocket });
        socket.close();
        assert.deepEqual(await outcome(socket), REFUSED);
    });
}

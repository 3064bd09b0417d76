// loading.test.js runs this in Bun, whose streams, WebSocket and `ws` are all its own.
import assert from "node:assert/strict";
import { once } from "node:events";
import { CompressionStream, DecompressionStream, compress, memoryUsage } from "ctxz";
import { Broadcast, acceptor, connect } from "ctxz/websocket";
import { K, failure, listen, text, utf8 } from "./support.js";

const data = text(300 * K);
const piped = new Blob([data])
    .stream()
    .pipeThrough(new CompressionStream())
    .pipeThrough(new DecompressionStream());
assert.ok(Buffer.from(await new Response(piped).arrayBuffer()).equals(data));

const pieces = [];
const cut = new Blob([compress(data).slice(0, -1)]).stream().pipeThrough(new DecompressionStream());
await assert.rejects(async () => {
    for await (const piece of cut) pieces.push(piece);
}, failure("truncated"));
assert.ok(Buffer.concat(pieces).equals(data));

await new CompressionStream().writable.abort();
assert.equal(memoryUsage().allocated, 0);

const { serverOptions, accept } = acceptor();
const { server, url } = await listen({ after() {} }, serverOptions);
server.on("connection", (raw) => {
    const socket = accept(raw);
    const feed = new Broadcast().add(socket);
    socket.onmessage = (event) => feed.send(event.data);
});
for (const [open, compat] of [
    [connect, "1.2"],
    [(address) => new WebSocket(address), undefined],
]) {
    const socket = open(url);
    socket.binaryType = "arraybuffer";
    await once(socket, "open");
    assert.equal(socket.compat, compat);
    for (const options of compat ? [[], [{ compress: false }]] : [[]]) {
        for (const message of ["grüß 😀", utf8("binary"), "text"]) {
            socket.send(message, ...options);
            const [{ data }] = await once(socket, "message");
            assert.deepEqual(typeof data === "string" ? data : new Uint8Array(data), message);
        }
    }
}
console.log("passed");
process.exit();

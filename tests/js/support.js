// What the tests of the JavaScript package share.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { WebSocketServer } from "ws";

/** Only a hang takes this long. */
export const PATIENCE = { timeout: 300_000 };
export const K = 1024;

export function messages(count, host = "web") {
    return Array.from(
        { length: count },
        (_, i) => `{"id":${i},"host":"${host}${(i * i) % 7}","ms":${(i * 7919) % 1000}}\n`,
    );
}

export const utf8 = (string) => new TextEncoder().encode(string);

export function text(size) {
    return utf8(messages(Math.ceil(size / 25)).join("")).slice(0, size);
}

export function noise(size) {
    const hash = createHash("shake128", { outputLength: size });
    return new Uint8Array(hash.update("seed").digest());
}

/** A profile's file, from the C library. */
export function train(samples, spec = "mem=32K") {
    const input = joined(samples.map(utf8).flatMap((bytes) => [prefixOf(bytes), bytes]));
    const peer = `${process.env.CTXZ_BUILD}/tests/languages/peer`;
    return execFileSync(peer, ["train", spec, "1"], { input, stdio: "pipe" }).subarray(4);
}

function prefixOf(bytes) {
    const prefix = Buffer.alloc(4);
    prefix.writeUInt32LE(bytes.length);
    return prefix;
}

export function flipped(bytes, at) {
    return bytes.with(at, bytes.at(at) ^ 0x10);
}

export function joined(pieces) {
    return new Uint8Array(Buffer.concat(pieces));
}

/** For assert.throws and assert.rejects. */
export function failure(code, message = /./) {
    return { name: "CtxzError", code, message };
}

/** A server on loopback, until the test ends. */
export async function listen(t, options) {
    const server = new WebSocketServer({ host: "127.0.0.1", port: 0, ...options });
    t.after(() => {
        server.clients.forEach((client) => client.terminate());
        server.close();
    });
    await once(server, "listening");
    return { server, url: `ws://127.0.0.1:${server.address().port}` };
}

/** Sends messages of both kinds to a peer that returns them, and closes the socket. */
export async function checkEcho(socket) {
    const binary = [[], [0], [1], [0xff], noise(200 * K)].map((bytes) => Uint8Array.from(bytes));
    const sent = ["", "\ufeffgrüß 😀", ...binary, ...messages(20), binary[0], "", "end"];
    const received = [];
    const done = new Promise((resolve, reject) => {
        socket.addEventListener("message", ({ data }) => {
            received.push(typeof data === "string" ? data : new Uint8Array(data));
            if (received.length === sent.length) resolve();
        });
        socket.addEventListener("close", ({ reason }) => reject(new Error(`closed: ${reason}`)));
    });
    sent.forEach((message) => socket.send(message));
    await done;
    assert.deepEqual(received, sent);
    socket.close(1000);
    await once(socket, "close");
}

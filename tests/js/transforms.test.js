// CompressionStream and DecompressionStream.
import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { CompressionStream, DecompressionStream, compress, memoryUsage } from "ctxz";
import { K, PATIENCE, failure, flipped, joined, messages, noise, text, utf8 } from "./support.js";

const DATA = joined([text(150 * K), noise(150 * K)]);
const PACKED = compress(DATA);

afterEach(() => assert.equal(memoryUsage().allocated, 0));

function chunks(bytes, size) {
    const count = Math.ceil(bytes.length / size);
    return ReadableStream.from(
        Array.from({ length: count }, (_, i) => bytes.subarray(i * size, (i + 1) * size)),
    );
}

async function drain(stream) {
    const pieces = [];
    for await (const piece of stream) pieces.push(piece);
    return joined(pieces);
}

test("chunks leave no trace", PATIENCE, async () => {
    for (const size of [777, DATA.length]) {
        assert.deepEqual(
            await drain(chunks(DATA, size).pipeThrough(new CompressionStream())),
            PACKED,
        );
        const twice = chunks(joined([PACKED, PACKED]), size).pipeThrough(new DecompressionStream());
        assert.deepEqual(await drain(twice), joined([DATA, DATA]));
    }
});

test("with flush, each chunk comes through at once", PATIENCE, async () => {
    const { readable, writable } = new CompressionStream({ flush: true });
    const writer = writable.getWriter();
    const reader = readable.pipeThrough(new DecompressionStream()).getReader();
    for (const message of messages(10)) {
        await writer.write(message);
        assert.deepEqual((await reader.read()).value, utf8(message));
    }
    await writer.close();
    assert.ok((await reader.read()).done);
});

test("errors reach the reader", PATIENCE, async () => {
    for (const [input, options, error] of [
        [PACKED.subarray(0, -1), {}, failure("truncated")],
        [text(0), {}, failure("truncated")],
        [flipped(PACKED, -12), {}, failure("data", /CRC/)],
        [PACKED, { maxOutput: "100K" }, failure("limit", /max-output/)],
    ]) {
        await assert.rejects(
            drain(chunks(input, 9999).pipeThrough(new DecompressionStream(options))),
            error,
        );
    }
    await assert.rejects(new DecompressionStream().writable.getWriter().write("text"), TypeError);
});

test("a bomb is decoded only as far as it is read", PATIENCE, async () => {
    const bomb = compress(new Uint8Array(4 * K * K), { level: 1 });
    const reason = new Error("enough");
    for (const stop of [(reader) => reader.cancel(reason), (_, writer) => writer.abort(reason)]) {
        // Going further than this would fail the write with another error.
        const { readable, writable } = new DecompressionStream({ maxOutput: "512K" });
        const [reader, writer] = [readable.getReader(), writable.getWriter()];
        const rejected = assert.rejects(writer.write(bomb), reason);
        assert.ok((await reader.read()).value.length > 0);
        await new Promise(setImmediate);
        await stop(reader, writer).catch((error) => assert.equal(error, reason));
        await rejected;
        await assert.rejects(writer.closed, reason);
    }
});

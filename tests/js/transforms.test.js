// CompressionStream and DecompressionStream.
import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { CompressionStream, DecompressionStream, Encoder, compress, memoryUsage } from "ctxz";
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

test("all that was decoded comes before the error", PATIENCE, async () => {
    const encoder = new Encoder();
    const lines = messages(200);
    const flushed = lines.map((line) => encoder.encode(line));
    encoder.free();
    const cut = new Error("the link is cut");
    async function* cutShort() {
        yield* flushed;
        throw cut;
    }
    const slowly = () => new Promise(setImmediate);
    for (const [input, expected, error] of [
        [() => flushed, utf8(lines.join("")), failure("truncated")],
        [cutShort, utf8(lines.join("")), cut],
        [() => [flipped(PACKED, -12)], DATA, failure("data", /CRC/)],
        [() => [joined([PACKED, utf8("garbage")])], DATA, failure("format")],
    ]) {
        const output = () => ReadableStream.from(input()).pipeThrough(new DecompressionStream());
        const [iterated, piped] = [[], []];
        await assert.rejects(async () => {
            for await (const piece of output()) (iterated.push(piece), await slowly());
        }, error);
        const write = (piece) => (piped.push(piece), slowly());
        await assert.rejects(output().pipeTo(new WritableStream({ write })), error);
        assert.deepEqual(joined(iterated), expected);
        assert.deepEqual(joined(piped), expected);
    }
});

test("a large chunk lets other tasks run", PATIENCE, async (t) => {
    // By this clock each step is slow, so the test does not depend on the machine's speed.
    let now = 0;
    t.mock.method(performance, "now", () => (now += 10));
    for (const [transform, input] of [
        [new CompressionStream(), DATA],
        [new DecompressionStream(), PACKED],
    ]) {
        let [last, longest] = [now, 0];
        let timer;
        (function tick() {
            [last, longest] = [now, Math.max(longest, now - last)];
            timer = setImmediate(tick);
        })();
        const began = now;
        await drain(ReadableStream.from([input]).pipeThrough(transform));
        clearImmediate(timer);
        assert.ok(now - began > 300 && Math.max(longest, now - last) <= 40);
    }
});

test("a long string is cut between characters", PATIENCE, async () => {
    for (const string of ["😀".repeat(20 * K), `.${"😀".repeat(20 * K)}`]) {
        const packed = await drain(
            ReadableStream.from([string]).pipeThrough(new CompressionStream()),
        );
        assert.deepEqual(packed, compress(string));
    }
});

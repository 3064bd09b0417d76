// Files: the fixtures that every reader is held to, and what becomes of a warning.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import * as whole from "ctxz";
import * as decode from "ctxz/decode";
import { PATIENCE, failure, joined, messages, utf8 } from "./support.js";

const read = (name) =>
    new Uint8Array(readFileSync(`${process.env.CTXZ_BUILD}/file-fixtures/${name}`));
const rows = Buffer.from(read("index.tsv")).toString().trim().split("\n").slice(1);
const CODES = { 1: undefined, "-1": "data", "-2": "truncated", "-3": "format" };

function optionsFor({ Profile, ProfileSet }, needs) {
    if (needs === "dictionary") return { dictionary: read("dictionary") };
    if (needs !== "profiles") return {};
    return { profile: new ProfileSet([0, 1].map((i) => new Profile(read(`${i}.profile`)))) };
}

async function viaStream(ctxz, bytes, size, options) {
    function* chunks() {
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    const output = ReadableStream.from(chunks()).pipeThrough(new ctxz.DecompressionStream(options));
    const pieces = [];
    try {
        for await (const piece of output) pieces.push(piece);
        return { data: joined(pieces), code: undefined };
    } catch (error) {
        return { data: joined(pieces), code: error.code };
    }
}

test("each fixture gives its data and its verdict", PATIENCE, async (t) => {
    // With the clock stopped, a slow machine cannot put a pause between two chunks.
    t.mock.timers.enable({ apis: ["setTimeout"] });
    assert.ok(rows.length > 30);
    for (const [name, status, verdict, unfinished, , needs] of rows.map((row) => row.split("\t"))) {
        const [bytes, data, code] = [read(`${name}.ctxz`), read(`${name}.data`), CODES[status]];
        assert.ok(status in CODES);
        // The only one in a paper's model, which the package leaves out.
        if (name === "good-container-in-coded-data") {
            assert.throws(() => whole.decompress(bytes), failure("format", /left out/));
            continue;
        }
        const due = unfinished > 0 ? ["unfinished"] : verdict === "garbage" ? ["garbage"] : [];
        for (const ctxz of [whole, decode]) {
            const warned = [];
            const options = {
                ...optionsFor(ctxz, needs),
                onWarning: (w) => warned.push(w.verdict),
            };
            if (code) assert.throws(() => ctxz.decompress(bytes, options), failure(code), name);
            else assert.deepEqual(ctxz.decompress(bytes, options), data, name);
            assert.deepEqual(warned.splice(0), due, name);
            for (const size of ctxz === whole ? [1, 61, Infinity] : [61]) {
                assert.deepEqual(await viaStream(ctxz, bytes, size, options), { data, code }, name);
                assert.deepEqual(warned.splice(0), due, name);
            }
        }
    }
});

test("with no handler, an unfinished stream is logged and garbage is an error", (t) => {
    const warn = t.mock.method(console, "warn", () => {});
    const log = read("unfinished-killed-then-whole.ctxz");
    assert.deepEqual(whole.decompress(log), read("unfinished-killed-then-whole.data"));
    assert.match(warn.mock.calls[0].arguments[0], /unfinished.*no CRC.*at byte \d+/);
    const packed = whole.compress("data");
    assert.throws(() => whole.decompress(joined([packed, utf8("garbage")])), {
        ...failure("format"),
        offset: packed.length,
    });
    const refuse = ({ message }) => assert.fail(message);
    assert.throws(() => whole.decompress(log, { onWarning: refuse }), /unfinished/);
});

test("a flush that ends in a zero arrives in a pause, or before an abort", PATIENCE, async () => {
    const encoder = new whole.Encoder();
    const [sent, payloads] = [[], []];
    for (const message of messages(9999)) {
        sent.push(utf8(message));
        if (payloads[payloads.push(encoder.encode(message)) - 1].at(-1) === 0) break;
    }
    assert.equal(payloads.at(-1).at(-1), 0);
    for (const aborts of [false, true]) {
        const { readable, writable } = new whole.DecompressionStream();
        const [reader, writer] = [readable.getReader(), writable.getWriter()];
        const written = writer.write(joined(payloads)).then(() => aborts && writer.abort());
        const pieces = [];
        while (joined(pieces).length < joined(sent).length)
            pieces.push((await reader.read()).value);
        assert.deepEqual(joined(pieces), joined(sent));
        await written;
    }
});

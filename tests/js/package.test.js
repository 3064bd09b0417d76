// The package as installed: its files, its types and its memory.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import test from "node:test";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import * as ctxz from "ctxz";
import { PATIENCE, failure, messages, text, train } from "./support.js";

const installed = (name) => readFileSync(`node_modules/ctxz/${name}`);

test("it has the library's version, and no dependency", () => {
    const manifest = JSON.parse(installed("package.json"));
    assert.equal(manifest.version, ctxz.version);
    assert.deepEqual(
        Object.keys(manifest).filter((key) => /dependencies/i.test(key)),
        [],
    );
});

test("its types suit a strict program", () => {
    const flags =
        "--noEmit --strict --skipDefaultLibCheck --target es2022 --module nodenext --types node".split(
            " ",
        );
    const tsc = [
        "node_modules/typescript/bin/tsc",
        ...flags,
        "tests/js/usage.ts",
        "tests/js/usage.cts",
    ];
    execFileSync(process.execPath, tsc, { stdio: "inherit" });
});

test("10,000 streams opened and closed leak nothing", PATIENCE, async () => {
    const profile = new ctxz.Profile(train(messages(50)));
    const settings = [{}, { profile }, { dictionary: "some words" }];
    async function round(i) {
        const options = settings[i % settings.length];
        const encoder = new ctxz.Encoder({ ...options, mem: "16K" });
        const decoder = new ctxz.Decoder(options);
        assert.equal(decoder.decode(encoder.encode("message")).length, 7);
        encoder.free();
        decoder[Symbol.dispose]();
        if (i % 50 > 0) return;
        assert.throws(() => ctxz.decompress(ctxz.compress("data", options).slice(0, -1), options));
        assert.throws(() => new ctxz.Encoder({ profile, dictionary: "both" }));
        assert.throws(() => new ctxz.Profile(text(999)));
        await new ctxz.CompressionStream(options).writable.close();
    }
    for (let i = 0; i < 150; i++) await round(i);
    const before = ctxz.memoryUsage();
    for (let i = 0; i < 10_000; i++) await round(i);
    assert.deepEqual(ctxz.memoryUsage(), before);
    profile.free();
    assert.equal(ctxz.memoryUsage().allocated, 0);
});

test("an object that was freed refuses to work", () => {
    const encoder = new ctxz.Encoder();
    encoder.free();
    encoder.free();
    assert.throws(() => encoder.encode("data"), failure("usage", /freed/));
});

test("the finalizer frees what was forgotten", PATIENCE, async () => {
    setFlagsFromString("--expose-gc");
    const collect = runInNewContext("gc");
    (() => {
        new ctxz.Encoder({ profile: new ctxz.Profile(train(messages(50))) }).encode("data");
        new ctxz.DecompressionStream();
    })();
    assert.ok(ctxz.memoryUsage().allocated > 0);
    for (let tries = 0; tries < 100 && ctxz.memoryUsage().allocated > 0; tries++) {
        collect();
        await new Promise(setImmediate);
    }
    assert.equal(ctxz.memoryUsage().allocated, 0);
});

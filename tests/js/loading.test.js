// The installed package, in each of the ways that a server loads it.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import test from "node:test";
import * as ctxz from "ctxz";
import * as decode from "ctxz/decode";
import { buildSync } from "esbuild";
import { PATIENCE, failure, joined, messages, noise, text, train } from "./support.js";

const BODY = `
    const channel = new Negotiation().channel("ctxz.1.1");
    let sameClass = false;
    try { channel.unpack(Uint8Array.of(0xff, 0xff, 0xff, 0xff)); }
    catch (error) { sameClass = error instanceof CtxzError; }
    console.log(new TextDecoder().decode(decompress(compress("loaded"))), String(sameClass));`;
const PROGRAMS = {
    "imports.mjs": `import { compress, CtxzError } from "ctxz";
        import { decompress } from "ctxz/decode";
        import { Negotiation } from "ctxz/websocket"; ${BODY}`,
    "requires.cjs": `const { compress, CtxzError } = require("ctxz");
        const { decompress } = require("ctxz/decode");
        const { Negotiation } = require("ctxz/websocket"); ${BODY}`,
    "mixes.cjs": `const { compress, decompress, CtxzError } = require("ctxz");
        import("ctxz/websocket").then(({ Negotiation }) => { ${BODY} });`,
};
for (const [name, source] of Object.entries(PROGRAMS)) writeFileSync(name, source);

const run = (command, ...args) =>
    execFileSync(command, args, { encoding: "utf8", stdio: "pipe", ...PATIENCE });
const node = (...args) => run(process.execPath, ...args);
const script = (source) => node("--input-type=module", "--eval", source);

test("Node imports it and requires it", PATIENCE, () => {
    const canMix = process.features.require_module;
    for (const name of Object.keys(PROGRAMS)) {
        assert.equal(node(name), `loaded ${canMix || name !== "mixes.cjs" ? "true" : "false"}\n`);
    }
    // As Node did before 20.19.
    if (canMix)
        assert.equal(node("--no-experimental-require-module", "requires.cjs"), "loaded true\n");
});

test("Bun imports it and requires it", PATIENCE, () => {
    for (const name of Object.keys(PROGRAMS)) {
        assert.equal(run(process.env.CTXZ_BUN, "--no-install", name), "loaded true\n");
    }
});

test("Bun runs the streams and both ends of a socket", PATIENCE, () => {
    assert.equal(run(process.env.CTXZ_BUN, "--no-install", "tests/js/in-bun.js"), "passed\n");
});

test("esbuild's bundle for Node runs far from the package", PATIENCE, (t) => {
    const folder = mkdtempSync(`${tmpdir()}/ctxz-`);
    t.after(() => rmSync(folder, { recursive: true }));
    for (const name of Object.keys(PROGRAMS)) {
        buildSync({ entryPoints: [name], bundle: true, platform: "node", outfile: "bundle.cjs" });
        copyFileSync("bundle.cjs", `${folder}/bundle.cjs`);
        assert.equal(node(`${folder}/bundle.cjs`), "loaded true\n");
    }
});

test("where compiling is forbidden, the caller supplies the module", PATIENCE, () => {
    for (const [entry, file] of [
        ["ctxz", "ctxz.wasm"],
        ["ctxz/decode", "decode.wasm"],
    ]) {
        const output = script(`
            import { readFileSync } from "node:fs";
            const module = new WebAssembly.Module(readFileSync(new URL(import.meta.resolve("ctxz/${file}"))));
            const refuse = () => { throw new WebAssembly.CompileError("forbidden"); };
            WebAssembly.Module = new Proxy(WebAssembly.Module, { construct: refuse });
            WebAssembly.compile = async () => refuse();
            const { decompress, init } = await import("${entry}");
            const packed = Uint8Array.of(${ctxz.compress("supplied")});
            try { decompress(packed); } catch (error) { console.log(error.message); }
            await init().catch((error) => console.log(error.message));
            init(module);
            console.log(new TextDecoder().decode(decompress(packed)));`);
        assert.match(output, /^(ctxz cannot compile.*forbidden.*give init\(\).*\n){2}supplied\n$/);
    }
});

test("init refuses another module, and compiles in the background", PATIENCE, () => {
    const output = script(`
        import { readFileSync } from "node:fs";
        import { compress, init } from "ctxz";
        const empty = new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0));
        const smaller = new WebAssembly.Module(readFileSync("node_modules/ctxz/decode.wasm"));
        for (const wrong of [empty, smaller, "ctxz.wasm"]) await init(wrong).catch((e) => console.log(e.name));
        await Promise.all([init(), init()]);
        WebAssembly.Instance = undefined;
        console.log(compress("").length > 0);`);
    assert.equal(output, "TypeError\nTypeError\nTypeError\ntrue\n");
});

test("the entry that only decodes reads all that the other writes", PATIENCE, () => {
    const data = joined([text(40_000), noise(20_000), text(9999)]);
    for (const options of [
        {},
        { level: 1 },
        { favor: "decode" },
        { favor: "decode", dictionary: text(5000) },
        { compat: "1.0" },
        { compat: "1.0", level: 1 },
        { dictionary: text(5000) },
    ]) {
        const { dictionary } = options;
        assert.deepEqual(decode.decompress(ctxz.compress(data, options), { dictionary }), data);
    }
    for (const spec of ["compat=1.1", "level=1", "level=6", "favor=decode"]) {
        const file = train(messages(200), spec);
        const [writer, profile] = [new ctxz.Profile(file), new decode.Profile(file)];
        assert.deepEqual(
            decode.decompress(ctxz.compress(data, { profile: writer }), { profile }),
            data,
        );
        for (const message of [text(99), noise(99), new Uint8Array(999)]) {
            assert.deepEqual(profile.decodePacket(writer.encodePacket(message)), message);
        }
        assert.throws(() => profile.encodePacket("data"), failure("usage", /only decodes/));
    }
    assert.equal(decode.compress, undefined);
});

test("the modules import nothing and use vectors", () => {
    for (const name of ["ctxz.wasm", "decode.wasm"]) {
        const wasm = readFileSync(`node_modules/ctxz/${name}`);
        assert.deepEqual(WebAssembly.Module.imports(new WebAssembly.Module(wasm)), []);
        // i16x8.q15mulr_sat_s, which only the kernel's intrinsics produce.
        assert.ok(wasm.toString("latin1").split("\xfd\x82\x01").length > 10);
    }
});

// The installed package, in each of the ways that a page loads it, and what the page downloads.
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { extname, resolve } from "node:path";
import test from "node:test";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { compress } from "ctxz";
import esbuild from "esbuild";
import * as vite from "vite";
import webpack from "webpack";
import { PATIENCE } from "../js/support.js";
import { newPage } from "./chromium.js";

const DOWNLOAD_MAX = 150_000;
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".wasm": "application/wasm" };
const PACKAGE = "/node_modules/ctxz";

const RESULT = `new TextDecoder().decode(decompress(compress(new Negotiation().offer()[0])))`;
const imports = (index, websocket) => `import { compress, decompress } from "${index}";
    import { Negotiation } from "${websocket}";`;
const BY_PATH = imports(`${PACKAGE}/index.js`, `${PACKAGE}/websocket.js`);
const APP = `${imports("ctxz", "ctxz/websocket")} document.title = ${RESULT};`;
const GLOBALS = "const { compress, decompress, Negotiation } = ctxz;";

function write(folder, files) {
    mkdirSync(folder, { recursive: true });
    for (const [name, content] of Object.entries(files))
        writeFileSync(`${folder}/${name}`, content);
}

const html = (head) => `<!doctype html><link rel="icon" href="data:,">${head}`;
const MODULE_PAGE = html('<script type="module" src="./app.js"></script>');
const classicPage = (path) => html(`<script src="${path}"></script>`);

async function expectTitle(t, url) {
    const page = await newPage(t);
    const failed = new Promise((_, reject) => page.on("pageerror", reject));
    await Promise.race([page.goto(url).then(() => page.waitForFunction("document.title")), failed]);
    assert.equal(await page.title(), "ctxz.plain");
}

/** Opens a page under `root`, with no charset declared, and returns its gzipped download. */
async function visit(t, root, path) {
    const sizes = new Map();
    const server = createServer(({ url }, response) => {
        try {
            const body = readFileSync(root + url);
            sizes.set(url, gzipSync(body).length);
            response.writeHead(200, { "Content-Type": TYPES[extname(url)] }).end(body);
        } catch {
            response.writeHead(404).end();
        }
    });
    t.after(() => server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    await expectTitle(t, `http://127.0.0.1:${server.address().port}${path}`);
    const size = [...sizes.values()].reduce((a, b) => a + b);
    t.diagnostic(`${size} bytes gzipped`);
    assert.ok(size <= DOWNLOAD_MAX, `${size} bytes`);
    return size;
}

test("a plain page, and one that only decodes and downloads less", PATIENCE, async (t) => {
    write("plain", {
        "index.html": MODULE_PAGE,
        "app.js": `${BY_PATH} document.title = ${RESULT};`,
    });
    write("decodes", {
        "index.html": MODULE_PAGE,
        "app.js": `import { decompress } from "${PACKAGE}/decode.js";
            const packed = Uint8Array.of(${compress("ctxz.plain")});
            document.title = new TextDecoder().decode(decompress(packed));`,
    });
    const whole = await visit(t, ".", "/plain/index.html");
    assert.ok((await visit(t, ".", "/decodes/index.html")) < 0.9 * whole);
});

test("a classic script", PATIENCE, async (t) => {
    const use = `<script>${GLOBALS} document.title = ${RESULT};</script>`;
    write("classic", { "index.html": classicPage(`${PACKAGE}/ctxz.global.js`) + use });
    await visit(t, ".", "/classic/index.html");
});

for (const [type, head] of [
    ["module", BY_PATH],
    ["classic", `importScripts("${PACKAGE}/ctxz.global.js"); ${GLOBALS}`],
]) {
    test(`a ${type} service worker`, PATIENCE, async (t) => {
        write(`${type}-worker`, {
            "index.html": MODULE_PAGE,
            "worker.js": `${head} onmessage = (event) => event.source.postMessage(${RESULT});`,
            "app.js": `const { serviceWorker } = navigator;
                serviceWorker.onmessage = ({ data }) => (document.title = data);
                await serviceWorker.register("worker.js", { type: "${type}" });
                (await serviceWorker.ready).active.postMessage("go");`,
        });
        await visit(t, ".", `/${type}-worker/index.html`);
    });
}

test("esbuild", PATIENCE, async (t) => {
    write("with-esbuild", { "app.js": APP });
    write("with-esbuild/dist", { "index.html": classicPage("app.js") });
    const options = { entryPoints: ["with-esbuild/app.js"], outdir: "with-esbuild/dist" };
    await esbuild.build({ ...options, bundle: true });
    await visit(t, "with-esbuild/dist", "/index.html");
});

test("Vite, built and in development", PATIENCE, async (t) => {
    write("with-vite", { "index.html": MODULE_PAGE, "app.js": APP });
    const options = { root: "with-vite", logLevel: "error" };
    await vite.build(options);
    await visit(t, "with-vite/dist", "/index.html");

    const server = await vite.createServer({ ...options, server: { host: "127.0.0.1", port: 0 } });
    t.after(() => server.close());
    await server.listen();
    await expectTitle(t, server.resolvedUrls.local[0]);
});

test("webpack", PATIENCE, async (t) => {
    write("with-webpack/src", { "index.js": APP });
    write("with-webpack/dist", { "index.html": classicPage("main.js") });
    const output = { path: resolve("with-webpack/dist") };
    const options = { mode: "production", context: resolve("with-webpack"), output };
    const stats = await promisify(webpack)(options);
    assert.deepEqual(stats.compilation.errors, []);
    await visit(t, "with-webpack/dist", "/index.html");
});

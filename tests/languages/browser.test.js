// The live feed example, and the package itself, in headless Chromium.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import test from "node:test";
import { constants, createDeflateRaw } from "node:zlib";
import { PATIENCE } from "../js/support.js";
import { newPage } from "./chromium.js";
import { echoServer, firstLine, startPython } from "./python.js";

const TRADES = 1500;
const NOTE = "grüß 😀 <b>not markup</b>";

async function openFeed(t, ...args) {
    const server = startPython(t, "docs/examples/feed/server.py", "--port=0", ...args);
    const url = /http:\S+/.exec(await firstLine(server))[0];
    return { page: await newPage(t), url };
}

// Runs in the page: records the messages of its socket, as the server's log spells them.
function eavesdrop() {
    const spell = (data) => (typeof data === "string" ? data : [...new Uint8Array(data)]);
    const heard = (globalThis.heard = { sent: [], received: [] });
    const dispatch = EventTarget.prototype.dispatchEvent;
    EventTarget.prototype.dispatchEvent = function (event) {
        if ("compat" in this && event.type === "message") heard.received.push(spell(event.data));
        if ("compat" in this && event.type === "open") {
            const send = this.send.bind(this);
            this.send = (data) => (heard.sent.push(spell(data)), send(data));
        }
        return dispatch.call(this, event);
    };
}

async function deflatedSize(messages) {
    const deflate = createDeflateRaw();
    let size = 0;
    deflate.on("data", (chunk) => (size += chunk.length));
    for (const message of messages) {
        deflate.write(Buffer.from(message));
        await new Promise((resolve) => deflate.flush(constants.Z_SYNC_FLUSH, resolve));
    }
    await once(deflate.end(), "end");
    return size - 4 * messages.length;
}

test("the feed's page gets and sends every message", PATIENCE, async (t) => {
    const { page, url } = await openFeed(t, `--trades=${TRADES}`, "--rate=1000", "--log=feed.log");
    const errors = [];
    const frames = [];
    page.on("pageerror", (error) => errors.push(error));
    page.on("websocket", (socket) => socket.on("framereceived", (f) => frames.push(f.payload)));
    await page.addInitScript(eavesdrop);
    await page.goto(url);

    await page.locator("#trades", { hasText: TRADES.toLocaleString("en") }).waitFor();
    await page.getByLabel("Note").fill(NOTE);
    await page.getByRole("button", { name: "Send" }).click();
    await page.locator("#notes li", { hasText: NOTE }).waitFor();
    assert.match(await page.locator("#status").textContent(), /ctxz 1\.\d/);
    await page.screenshot({ path: `${process.env.CTXZ_BUILD}/feed.png` });

    // The server answers a note after it has logged all that came before.
    const { sent, received } = await page.evaluate(() => globalThis.heard);
    const log = readFileSync("feed.log", "utf8").trim().split("\n").map(JSON.parse);
    const logged = (way) => log.filter((entry) => way in entry).map((entry) => entry[way]);
    assert.deepEqual(received, logged("sent"));
    assert.deepEqual(sent, logged("received"));
    assert.equal(received.filter((message) => message.includes('"trade"')).length, TRADES);
    for (const messages of [sent, received]) {
        assert.deepEqual(new Set(messages.map(Array.isArray)), new Set([true, false]));
    }
    assert.deepEqual(errors, []);

    // The figures cover the messages before the last report.
    const counted = received.findLastIndex(Array.isArray);
    const shown = async (id) => Number((await page.locator(id).textContent()).replace(/\D/g, ""));
    const sizeOf = (list) => list.reduce((sum, item) => sum + Buffer.from(item).length, 0);
    assert.equal(await shown("#plain-bytes"), sizeOf(received.slice(0, counted)));
    assert.equal(await shown("#ctxz-bytes"), sizeOf(frames.slice(0, counted)));
    const deflated = await deflatedSize(received.slice(0, counted));
    // Node's zlib is a fork that finds slightly different matches.
    assert.ok(Math.abs((await shown("#deflate-bytes")) / deflated - 1) < 0.05);
    assert.ok((await shown("#ctxz-bytes")) < 0.7 * deflated);
});

test("the package works in a page and in a worker", PATIENCE, async (t) => {
    const { page, url } = await openFeed(t, "--trades=0");
    await page.goto(url);
    const text = "to be or not to be, ".repeat(20000);

    const piped = await page.evaluate(async (text) => {
        const ctxz = await import("ctxz");
        const stream = new Blob([text])
            .stream()
            .pipeThrough(new ctxz.CompressionStream())
            .pipeThrough(new ctxz.DecompressionStream());
        return new Response(stream).text();
    }, text);
    assert.ok(piped === text);

    const packed = await page.evaluate((text) => {
        const script = `import { compress } from "${location.origin}/ctxz/index.js";
            postMessage([...compress(${JSON.stringify(text)})]);`;
        const source = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
        return new Promise((resolve, reject) => {
            const worker = new Worker(source, { type: "module" });
            worker.onmessage = (event) => resolve(event.data);
            worker.onerror = reject;
        });
    }, text);
    const { decompress } = await import("ctxz");
    assert.ok(Buffer.from(decompress(Uint8Array.from(packed))).toString() === text);
});

test("a page falls back to plain messages with a server that lacks ctxz", PATIENCE, async (t) => {
    const { page, url } = await openFeed(t, "--trades=0");
    await page.goto(url);
    const events = await page.evaluate(
        async (address) => {
            const { connect } = await import("ctxz/websocket");
            const socket = connect(address);
            const events = [];
            socket.onopen = () => socket.send("hello");
            socket.onerror = () => events.push("error");
            socket.onmessage = ({ data }) => {
                events.push(data, socket.compat ?? "plain");
                socket.close(1000);
            };
            await new Promise((resolve) => (socket.onclose = resolve));
            return events;
        },
        await echoServer(t, "plain"),
    );
    assert.deepEqual(events, ["hello", "plain"]);
});

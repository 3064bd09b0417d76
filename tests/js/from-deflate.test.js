// The changes that docs/from-deflate.md shows, before and after, in every pairing.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import test from "node:test";
import { WebSocket } from "ws";
import { PATIENCE, checkEcho } from "./support.js";

globalThis.WebSocket = WebSocket;
const page = readFileSync(`${process.env.CTXZ_ROOT}/docs/from-deflate.md`, "utf8");

/** The function of this name, from the old or the new side of its diff. */
async function load(name, side) {
    const diff = page.split(/```(?:diff)?\n/).find((part) => part.includes(`function ${name}(`));
    const lines = diff.split("\n").filter((line) => line[0] !== (side === "old" ? "+" : "-"));
    const path = resolve(`${side}-${name}.js`);
    writeFileSync(path, lines.map((line) => line.slice(1)).join("\n"));
    return (await import(path))[name];
}

for (const [serverSide, clientSide, compat, extensions] of [
    ["old", "old", undefined, "permessage-deflate"],
    ["new", "old", undefined, "permessage-deflate"],
    ["new", "new", "1.2", ""],
    ["old", "new", undefined, "permessage-deflate"],
]) {
    test(`${serverSide} server, ${clientSide} client`, PATIENCE, async (t) => {
        const server = (await load("listen", serverSide))({ host: "127.0.0.1", port: 0 });
        t.after(() => server.close());
        await once(server, "listening");
        const socket = (await load("open", clientSide))(`ws://127.0.0.1:${server.address().port}`);
        await once(socket, "open");
        assert.deepEqual([socket.compat, socket.extensions], [compat, extensions]);
        await checkEcho(socket);
    });
}

// usage: bench-broadcast.js CORPUS
//
// What one feed to 1,000 clients costs a server of `ws`: CPU and memory over loopback, then bytes.
// Each server is a process of its own, and they take turns, so that all meet the same machine.
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { createConnection } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Broadcast, Negotiation, acceptor } from "ctxz/websocket";
import { WebSocketServer } from "ws";

const CLIENTS = 1000;
const ROUNDS = 7;
const BATCH = 10;
const JOIN_EVERY = 500;
const FEED_MAX = 20_000;
/** The worst case: the audience has come in enough parts to fill every shared stream. */
const PARTS = 4;
const WAYS = ["uncompressed", "permessage-deflate", "ctxz, a stream each", "ctxz, Broadcast"];
const HANDSHAKE = [
    "GET / HTTP/1.1",
    "Host: localhost",
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits",
    `Sec-WebSocket-Protocol: ${new Negotiation().offer().join(", ")}\r\n\r\n`,
].join("\r\n");

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** Sends each batch that its parent gives it, and answers with the CPU time and the memory. */
async function serve(way) {
    const { serverOptions, accept } = acceptor();
    const usesCtxz = way.startsWith("ctxz");
    const options = usesCtxz ? serverOptions : { perMessageDeflate: way === WAYS[1] };
    const server = new WebSocketServer({
        host: "127.0.0.1",
        port: 0,
        backlog: CLIENTS,
        ...options,
    });
    const sockets = [];
    const feed = new Broadcast();
    server.on("connection", (raw) => sockets.push(usesCtxz ? accept(raw) : raw));
    await once(server, "listening");
    const before = process.memoryUsage.rss();
    process.send(server.address().port);

    process.on("disconnect", () => process.exit());
    process.on("message", async (batch) => {
        for (let part = 0; way === WAYS[3] && feed.size < CLIENTS; part++) {
            sockets.forEach((socket, i) => i % PARTS === part && feed.add(socket));
            feed.send(batch[0]);
        }
        const began = process.cpuUsage();
        for (const message of batch) {
            if (way === WAYS[3]) {
                feed.send(message);
            } else {
                // At its best: converted to UTF-8 once for all.
                const data = usesCtxz ? message : Buffer.from(message);
                for (const socket of sockets) socket.send(data, { binary: false });
            }
        }
        while (sockets.some((socket) => socket.bufferedAmount > 0)) await sleep(20);
        const { user, system } = process.cpuUsage(began);
        process.send({
            micros: (user + system) / batch.length / CLIENTS,
            kib: (process.memoryUsage.rss() - before) / CLIENTS / 1024,
        });
    });
}

async function startServer(way) {
    const child = fork(process.argv[1], [way]);
    const [port] = await once(child, "message");
    const join = () => {
        const client = createConnection(port, "127.0.0.1").unref();
        client.write(HANDSHAKE);
        // The client reads no more, which would take CPU from the server. The kernel holds it all.
        return once(client, "data").then(() => client.pause());
    };
    return { child, clients: await Promise.all(Array.from({ length: CLIENTS }, join)), rounds: [] };
}

async function reportCost(lines) {
    const servers = [];
    for (const way of WAYS) servers.push(await startServer(way));
    for (let at = 0; at < ROUNDS * BATCH; at += BATCH) {
        for (const { child, rounds } of servers) {
            child.send(lines.slice(at, at + BATCH));
            rounds.push((await once(child, "message"))[0]);
        }
    }
    console.log("| To 1,000 clients | CPU, µs a client and message | Ratio | KiB a client |");
    console.log("|---|--:|--:|--:|");
    servers.forEach(({ child, clients, rounds }, way) => {
        const micros = median(rounds.map((round) => round.micros)).toFixed(1);
        const ratio = median(rounds.map((round, i) => round.micros / servers[0].rounds[i].micros));
        const kib = rounds.at(-1).kib.toFixed(0);
        console.log(`| ${WAYS[way]} | ${micros} | ${ratio.toFixed(2)} | ${kib} |`);
        clients.forEach((client) => client.destroy());
        child.disconnect();
    });
}

/** The bytes of all members, and of the least lucky one, against a private stream's. */
function countBytes(lines) {
    const { accept } = acceptor();
    const sink = () => {
        const nothing = () => {};
        const transport = { protocol: "ctxz.1.2", readyState: 1, bufferedAmount: 0 };
        return accept({ ...transport, send: nothing, addEventListener: nothing });
    };
    const feed = new Broadcast();
    const members = [];
    lines.forEach((line, at) => {
        if (at % JOIN_EVERY === 0) {
            const channel = new Negotiation().channel("ctxz.1.2");
            const alone = sum(lines.slice(at).map((later) => channel.pack(later).length));
            channel.free();
            for (let i = 0; i < (at > 0 ? 1 : CLIENTS); i++) {
                members.push({ socket: sink(), alone });
                feed.add(members.at(-1).socket);
            }
        }
        feed.send(line);
    });
    feed.free();
    const total = sum(members.map((m) => m.socket.bytesSent)) / sum(members.map((m) => m.alone));
    return [total, Math.max(...members.map((m) => m.socket.bytesSent / m.alone))];
}

async function report(corpus) {
    const feeds = readdirSync(`${corpus}/messages`).map((name) => {
        const text = readFileSync(`${corpus}/messages/${name}`, "utf8");
        const lines = text.trimEnd().split(/\r?\n/).slice(0, FEED_MAX);
        return { name, lines, size: sum(lines.map((line) => line.length)) / lines.length };
    });
    const typical = feeds.toSorted((a, b) => a.size - b.size)[feeds.length >> 1];
    console.log(`One feed (${typical.name}) from Node ${process.versions.node}, with ws:\n`);
    await reportCost(typical.lines);

    console.log(`\nBytes against a private stream's, with a join every ${JOIN_EVERY} messages:\n`);
    console.log("| Feed | All clients | The worst client |\n|---|--:|--:|");
    for (const { name, lines } of feeds) {
        const [total, worst] = countBytes(lines);
        console.log(`| ${name} | ${total.toFixed(3)} | ${worst.toFixed(2)} |`);
    }
}

await (process.send ? serve : report)(process.argv[2]);

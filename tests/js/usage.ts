// What a type checker must make of the package. It is checked, and never run.
import {
    CompressionStream,
    DecompressionStream,
    Encoder,
    Profile,
    ProfileSet,
    compress,
} from "ctxz";
import { decompress, init } from "ctxz/decode";
import { Broadcast, acceptor, connect } from "ctxz/websocket";
import { WebSocket as NodeSocket, WebSocketServer } from "ws";

const packed = new Blob([compress("text", { level: 9, mem: "1M" })]);
new Response(
    packed.stream().pipeThrough(new DecompressionStream()).pipeThrough(new CompressionStream()),
);

using encoder = new Encoder({ profile: new Profile(new ArrayBuffer(0)) });
// @ts-expect-error: there is no such option
compress(encoder.encode("text"), { levle: 9 });

connect("ws://localhost", { WebSocket }).addEventListener("close", (event) => event.code);
connect("ws://localhost", { WebSocket: NodeSocket }).onmessage = (event) => event.data;

const { serverOptions, accept, preferToDeflate } = acceptor({ maxMessageSize: 4096 });
new WebSocketServer(serverOptions).on("connection", (socket) => accept(socket).send("hello"));
preferToDeflate(new WebSocketServer({ ...serverOptions, perMessageDeflate: true }));
new WebSocketServer().on("connection", (socket) => new Broadcast().add(accept(socket)).send("all"));

await init();
const profile = new ProfileSet([new Profile(new ArrayBuffer(0))]);
decompress(compress("text", { profile, favor: "decode" }));

// One encoding of each message for a whole audience.
//
// A fresh encoder begins with a header, at which a decoder restarts. So between two messages a
// connection can be moved to any fresh encoder, and no client needs to know. Those who join between
// two messages get a new stream together, and the others go on undisturbed. When there are too many
// streams, the one with the least to lose is merged into the new one.
import { bytesOf, viewOf, type Data } from "./bytes.js";
import { Encoder } from "./messages.js";
import { Resource } from "./resource.js";
import { CtxzSocket } from "./socket.js";
import { verbatim, type Encoding } from "./subprotocol.js";

/** For each set of options. It bounds the work on a message, however often clients join. */
const STREAMS_MAX = 4;

/** A model has learnt about all that it will after this many bytes. */
const LEARNT_SIZE = 256 * 2 ** 10;

const MAX_QUEUE = 2 ** 20;
const CLOSE_SLOW = 4008;

export interface BroadcastOptions {
    /** A member with more bytes than this unsent is closed. The default is 1 MiB. */
    maxQueue?: number;
}

class SharedStream {
    readonly members = new Set<CtxzSocket>();
    readonly key: string;
    readonly #encoder: Encoder;
    #taken = 0;

    constructor({ key, options }: Encoding) {
        this.key = key;
        this.#encoder = new Encoder(options);
    }

    /** Roughly what a restart would cost. */
    get worth(): number {
        return this.members.size * Math.min(this.#taken, LEARNT_SIZE);
    }

    send(bytes: Uint8Array, isText: boolean): void {
        const payload = this.#encoder.encode(bytes);
        this.#taken += bytes.length;
        for (const socket of this.members) socket.relay(payload, isText);
    }

    free(): void {
        this.#encoder.free();
    }
}

/**
 * Sends each message to many sockets, and compresses it once for all that agreed on the same
 * settings. What is sent directly to a member goes uncompressed, in order with the broadcasts.
 */
export class Broadcast extends Resource {
    readonly #maxQueue: number;
    /** With no stream if it is plain, is new, or is compressed by another Broadcast. */
    readonly #members = new Map<CtxzSocket, SharedStream | undefined>();
    readonly #streams = new Set<SharedStream>();

    constructor({ maxQueue = MAX_QUEUE }: BroadcastOptions = {}) {
        super();
        if (typeof maxQueue !== "number" || !(maxQueue >= 0)) {
            throw new TypeError("maxQueue must be a number of bytes");
        }
        this.#maxQueue = maxQueue;
    }

    get size(): number {
        return this.#members.size;
    }

    has(socket: CtxzSocket): boolean {
        return this.#members.has(socket);
    }

    /** The socket gets every message from now on, or from when it opens, until it closes. */
    add(socket: CtxzSocket): this {
        if (!(socket instanceof CtxzSocket)) {
            throw new TypeError("a Broadcast takes what accept() returns, not the socket under it");
        }
        if (this.#members.has(socket) || socket.readyState > socket.OPEN) return this;
        this.#members.set(socket, undefined);
        socket.addEventListener("close", this.#closed);
        socket.claim(this);
        return this;
    }

    /** Whether it was a member. Its next send starts a stream of its own. */
    delete(socket: CtxzSocket): boolean {
        const stream = this.#members.get(socket);
        if (!this.#members.delete(socket)) return false;
        socket.removeEventListener("close", this.#closed);
        socket.release(this);
        stream?.members.delete(socket);
        if (stream?.members.size === 0) this.#drop(stream);
        return true;
    }

    /** Never waits. With `compress: false`, no model sees the message. */
    send(message: Data, { compress = true } = {}): void {
        const isText = typeof message === "string";
        const bytes = bytesOf(message);
        const plain = isText ? message : viewOf(message);
        let marked: Uint8Array | undefined;
        const newcomers: [CtxzSocket, Encoding][] = [];

        for (const [socket, stream] of this.#members) {
            if (socket.readyState === socket.CONNECTING) continue;
            if (socket.readyState !== socket.OPEN) {
                this.delete(socket);
            } else if (socket.bufferedAmount > this.#maxQueue) {
                this.delete(socket);
                socket.close(CLOSE_SLOW, "too slow for the broadcast");
            } else if (stream && compress) {
                // Its stream sends below.
            } else if (!socket.encoding) {
                socket.forward(plain, bytes.length, compress);
            } else if (compress && socket.claim(this)) {
                newcomers.push([socket, socket.encoding]);
            } else if (isText) {
                socket.forward(message, bytes.length, false);
            } else {
                marked ??= verbatim(bytes);
                socket.forward(marked, marked.length, false);
            }
        }
        this.#welcome(newcomers);
        if (compress) for (const stream of this.#streams) stream.send(bytes, isText);
    }

    /** Removes every member, and leaves them open. */
    free(): void {
        for (const socket of this.#members.keys()) this.delete(socket);
    }

    readonly #closed = (event: Event): void => {
        this.delete(event.target as CtxzSocket);
    };

    #welcome(newcomers: readonly [CtxzSocket, Encoding][]): void {
        const fresh = new Map<string, SharedStream>();
        for (const [socket, encoding] of newcomers) {
            const stream = fresh.get(encoding.key) ?? this.#begin(encoding);
            fresh.set(encoding.key, stream);
            this.#move(socket, stream);
        }
    }

    #begin(encoding: Encoding): SharedStream {
        const fresh = new SharedStream(encoding);
        const others = [...this.#streams].filter((stream) => stream.key === fresh.key);
        if (others.length >= STREAMS_MAX) {
            const least = others.reduce((a, b) => (b.worth < a.worth ? b : a));
            for (const socket of least.members) this.#move(socket, fresh);
            this.#drop(least);
        }
        this.#streams.add(fresh);
        return fresh;
    }

    #move(socket: CtxzSocket, stream: SharedStream): void {
        stream.members.add(socket);
        this.#members.set(socket, stream);
    }

    #drop(stream: SharedStream): void {
        this.#streams.delete(stream);
        stream.free();
    }
}

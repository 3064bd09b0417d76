// A WebSocket whose messages pass through a Channel.
import { bytesOf, viewOf, type Binary, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import type { Dialer } from "./dialer.js";
import { utf8, type Channel, type Encoding, type Negotiation } from "./subprotocol.js";

/** What is used of a standard WebSocket, or of one from `ws`. */
export interface Transport {
    binaryType: string;
    readonly bufferedAmount: number;
    readonly extensions: string;
    readonly protocol: string;
    readonly readyState: number;
    readonly url: string;
    send(data: string | Uint8Array): void;
    close(code?: number, reason?: string): void;
    addEventListener(type: "open", listener: () => void): void;
    addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
    addEventListener(type: "error", listener: (event: object) => void): void;
    addEventListener(type: "close", listener: (event: Closing) => void): void;
}

interface Closing {
    readonly code: number;
    readonly reason: string;
    readonly wasClean: boolean;
}

export interface SocketEventMap {
    open: Event;
    message: MessageEvent<string | ArrayBuffer | Blob>;
    /** `error` is a CtxzError if the peer's message was at fault. */
    error: Event & { readonly error: unknown };
    close: Event & Closing;
}

type Handler<Type extends keyof SocketEventMap> = (event: SocketEventMap[Type]) => unknown;

/** Browsers can send only 1000, and 3000 to 4999, so these stand for 1007 and 1009. */
const CLOSE_CORRUPT = 4007;
const CLOSE_LIMIT = 4009;
const REASON_MAX = 123;

const CONNECTING = 0;
const OPEN = 1;
const CLOSING = 2;
const CLOSED = 3;

const ABNORMAL: Closing = { code: 1006, reason: "", wasClean: false };

/** `ws` can keep a message from permessage-deflate. A standard socket ignores the options. */
interface Deflating {
    send(data: string | Uint8Array, options: { compress: false }): void;
}

/** It has the interface of the standard WebSocket, but binaryType starts as "arraybuffer". */
export class CtxzSocket extends EventTarget {
    static readonly CONNECTING = CONNECTING;
    static readonly OPEN = OPEN;
    static readonly CLOSING = CLOSING;
    static readonly CLOSED = CLOSED;
    readonly CONNECTING = CONNECTING;
    readonly OPEN = OPEN;
    readonly CLOSING = CLOSING;
    readonly CLOSED = CLOSED;

    binaryType: "arraybuffer" | "blob" = "arraybuffer";
    onopen: Handler<"open"> | null = null;
    onmessage: Handler<"message"> | null = null;
    onerror: Handler<"error"> | null = null;
    onclose: Handler<"close"> | null = null;

    /** The payloads' bytes on the wire, without the headers of WebSocket frames. */
    bytesSent = 0;
    bytesReceived = 0;

    readonly #negotiation: Negotiation;
    #transport: Transport;
    #channel: Channel | undefined;
    readonly #dialer: Dialer | undefined;
    #hasExtensions = false;
    #failed = false;
    /** The least that readyState can be. The transport's own may lag, or never move. */
    #state = CONNECTING;
    /** Set while a Blob is being read, which what follows it must wait for. */
    #backlog: Promise<void> | undefined;
    #backlogSize = 0;
    /** The Broadcast whose stream the peer is reading. */
    #owner: object | undefined;

    /** @internal */
    constructor(transport: Transport, negotiation: Negotiation, dialer?: Dialer) {
        super();
        this.#negotiation = negotiation;
        this.#transport = transport;
        this.#dialer = dialer;
        this.addEventListener("open", (event) => this.onopen?.(event));
        this.addEventListener("message", (event) => this.onmessage?.(event));
        this.addEventListener("error", (event) => this.onerror?.(event));
        this.addEventListener("close", (event) => this.onclose?.(event));
        this.#listen();
    }

    /** The socket underneath. Sending on it would put the peer out of step. */
    get transport(): Transport {
        return this.#transport;
    }

    /** The release agreed on, or undefined if messages are plain. */
    get compat(): string | undefined {
        return this.#channel?.compat;
    }

    /** "decode" if both ends use the model that decodes fast; undefined if messages are plain. */
    get favor(): "size" | "decode" | undefined {
        return this.#channel?.favor;
    }

    /** The id of the profile agreed on, if any. */
    get profileId(): number | undefined {
        return this.encoding?.options.profile?.id;
    }

    /** Whether the server refused a handshake with ctxz's names, and this one is without them. */
    get downgraded(): boolean {
        return this.#dialer?.downgraded ?? false;
    }

    /** The application's subprotocol, or "". */
    get protocol(): string {
        return this.#channel?.protocol ?? "";
    }

    get readyState(): number {
        return Math.max(this.#state, this.#transport.readyState);
    }

    /** Messages that wait behind a Blob count at their size before compression. */
    get bufferedAmount(): number {
        return this.#transport.bufferedAmount + this.#backlogSize;
    }

    get extensions(): string {
        return this.#transport.extensions;
    }

    get url(): string {
        return this.#transport.url;
    }

    /** With `compress: false`, the model never sees the message, which suits a secret. */
    send(message: Data | Blob, { compress = true } = {}): void {
        if (this.readyState === CONNECTING) {
            throw new DOMException("the socket is still connecting", "InvalidStateError");
        }
        if (this.readyState !== OPEN) return;
        // The peer is reading a shared stream, in which this message has no place.
        if (this.#owner && this.encoding) compress = false;
        if (message instanceof Blob) {
            this.#inTurn(message.size, async () => {
                this.#pack(await message.arrayBuffer(), compress);
            });
        } else if (this.#backlog) {
            const copy = copyOf(message);
            this.#inTurn(sizeOf(copy), () => {
                this.#pack(copy, compress);
            });
        } else {
            this.#pack(message, compress);
        }
    }

    close(code?: number, reason?: string): void {
        const close = (): void => {
            this.#transport.close(code, reason);
        };
        const before = this.#state;
        this.#state = Math.max(before, CLOSING);
        try {
            if (this.#backlog) this.#inTurn(0, close);
            else close();
        } catch (error) {
            this.#state = before;
            throw error;
        }
    }

    /** @internal */
    get encoding(): Encoding | undefined {
        return this.#channel?.encoding;
    }

    /** @internal Whether `broadcast` is the one that compresses for this socket. The first is. */
    claim(broadcast: object): boolean {
        if (!this.#owner) this.#channel?.dropEncoder();
        this.#owner ??= broadcast;
        return this.#owner === broadcast;
    }

    /** @internal */
    release(broadcast: object): void {
        if (this.#owner === broadcast) this.#owner = undefined;
    }

    /** @internal Sends a payload of a shared stream. */
    relay(payload: Uint8Array, isText: boolean): void {
        if (this.#backlog) {
            this.#inTurn(payload.length, () => {
                this.#relay(payload, isText);
            });
        } else {
            this.#relay(payload, isText);
        }
    }

    /** @internal Sends a payload that belongs to no stream. */
    forward(payload: string | Uint8Array, size: number, deflate: boolean): void {
        if (this.#backlog) {
            const copy = copyOf(payload);
            this.#inTurn(size, () => {
                this.#transmit(copy, size, deflate);
            });
        } else {
            this.#transmit(payload, size, deflate);
        }
    }

    override addEventListener<Type extends keyof SocketEventMap>(
        type: Type,
        listener: Handler<Type>,
        options?: AddEventListenerOptions | boolean,
    ): void;
    override addEventListener(...args: Parameters<EventTarget["addEventListener"]>): void;
    override addEventListener(...args: Parameters<EventTarget["addEventListener"]>): void {
        super.addEventListener(...args);
    }

    override removeEventListener<Type extends keyof SocketEventMap>(
        type: Type,
        listener: Handler<Type>,
        options?: EventListenerOptions | boolean,
    ): void;
    override removeEventListener(...args: Parameters<EventTarget["removeEventListener"]>): void;
    override removeEventListener(...args: Parameters<EventTarget["removeEventListener"]>): void {
        super.removeEventListener(...args);
    }

    #listen(): void {
        const transport = this.#transport;
        const isCurrent = (): boolean => transport === this.#transport && this.#state !== CLOSED;
        let hasOpened = transport.readyState !== CONNECTING;
        transport.binaryType = "arraybuffer";
        if (transport.readyState === OPEN) this.#begin();
        transport.addEventListener("open", () => {
            hasOpened = true;
            if (this.#redial(this.#dialer?.afterOpen())) {
                transport.close(1000);
                return;
            }
            this.#begin();
            if (!this.#failed) this.dispatchEvent(new Event("open"));
        });
        onMessage(transport, (payload) => {
            if (isCurrent()) this.#receive(payload);
        });
        transport.addEventListener("error", (event) => {
            const error = "error" in event ? event.error : undefined;
            if (!isCurrent()) return;
            if (hasOpened) {
                this.#report(error);
            } else if (!this.#redial(this.#dialer?.afterFailure(error))) {
                // The WebSocket of Node 22 sends no close event after a failed handshake.
                this.#state = CLOSED;
                queueMicrotask(() => {
                    this.#report(error);
                    // A task of its own, so that one who awaits the error can then await this.
                    setTimeout(() => {
                        this.#end(ABNORMAL);
                    });
                });
            }
        });
        transport.addEventListener("close", (closing) => {
            if (!isCurrent()) return;
            if (hasOpened || !this.#redial(this.#dialer?.afterFailure(""))) this.#end(closing);
        });
    }

    /** Whether another handshake has begun. */
    #redial(attempt: Parameters<Dialer["dial"]>[0] | undefined): boolean {
        if (!attempt || !this.#dialer || this.#state !== CONNECTING) return false;
        this.#transport = this.#dialer.dial(attempt);
        this.#listen();
        return true;
    }

    #end({ code, reason, wasClean }: Closing): void {
        this.#state = CLOSED;
        this.#channel?.free();
        if (this.#dialer) this.#negotiation.free();
        this.dispatchEvent(Object.assign(new Event("close"), { code, reason, wasClean }));
    }

    #begin(): void {
        this.#hasExtensions = Boolean(this.#transport.extensions);
        try {
            this.#channel = this.#negotiation.channel(this.#transport.protocol);
        } catch (error) {
            this.#fail(error);
        }
    }

    #pack(message: Data, compress: boolean): void {
        if (this.#transport.readyState !== OPEN || !this.#channel) return;
        const payload = this.#channel.pack(message, compress);
        this.#transmit(payload, sizeOf(payload), compress && !this.encoding);
    }

    #relay(shared: Uint8Array, isText: boolean): void {
        // Were this to throw, the other members would miss a piece of their stream.
        try {
            const payload = this.#channel?.relay(shared, isText);
            if (payload) this.#transmit(payload, payload.length, false);
        } catch (error) {
            this.#fail(error);
        }
    }

    #transmit(payload: string | Uint8Array, size: number, deflate: boolean): void {
        if (this.#transport.readyState !== OPEN) return;
        this.bytesSent += size;
        if (deflate || !this.#hasExtensions) this.#transport.send(payload);
        else (this.#transport as Deflating).send(payload, { compress: false });
    }

    #receive(payload: string | Binary): void {
        if (this.#failed || !this.#channel) return;
        this.bytesReceived += sizeOf(payload);
        let data: string | ArrayBuffer | Blob;
        try {
            const message = this.#channel.unpack(payload);
            if (typeof message === "string") data = message;
            else data = this.binaryType === "blob" ? new Blob([message]) : message.buffer;
        } catch (error) {
            this.#fail(error);
            return;
        }
        this.dispatchEvent(new MessageEvent("message", { data }));
    }

    #inTurn(size: number, task: () => void | Promise<void>): void {
        this.#backlogSize += size;
        const turn = (this.#backlog ?? Promise.resolve())
            .then(task)
            .catch((error: unknown) => {
                this.#fail(error);
            })
            .then(() => {
                this.#backlogSize -= size;
                if (this.#backlog === turn) this.#backlog = undefined;
            });
        this.#backlog = turn;
    }

    #fail(error: unknown): void {
        this.#failed = true;
        const known = error instanceof CtxzError;
        const code = known && error.code === "limit" ? CLOSE_LIMIT : CLOSE_CORRUPT;
        this.#transport.close(code, known ? error.message.slice(0, REASON_MAX) : "");
        this.#channel?.free();
        this.#report(error);
    }

    #report(error: unknown): void {
        this.dispatchEvent(Object.assign(new Event("error"), { error }));
    }
}

/** Bun has a `ws` of its own, whose servers tell text from binary only through `on`. */
function onMessage(transport: Transport, listener: (payload: string | Binary) => void): void {
    type On = (
        type: "message",
        listener: (data: string | Binary, isBinary: boolean) => void,
    ) => void;
    if ("Bun" in globalThis && "on" in transport) {
        (transport.on as On)("message", (data, isBinary) => {
            listener(isBinary || typeof data === "string" ? data : utf8.decode(viewOf(data)));
        });
    } else {
        transport.addEventListener("message", ({ data }) => {
            listener(data as string | Binary);
        });
    }
}

function copyOf(message: Data): string | Uint8Array {
    return typeof message === "string" ? message : new Uint8Array(viewOf(message));
}

function sizeOf(payload: string | Binary): number {
    return typeof payload === "string" ? bytesOf(payload).length : payload.byteLength;
}

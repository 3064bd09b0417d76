// A WebSocket whose messages pass through a Channel.
import { bytesOf, viewOf, type Binary, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import type { Channel, Negotiation } from "./subprotocol.js";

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

/** It has the interface of the standard WebSocket, but binaryType starts as "arraybuffer". */
export class CtxzSocket extends EventTarget {
    readonly CONNECTING = CONNECTING;
    readonly OPEN = OPEN;
    readonly CLOSING = 2;
    readonly CLOSED = 3;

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
    #redial: (() => Transport) | undefined;
    #failed = false;
    /** Set while a Blob is being read, which what follows it must wait for. */
    #backlog: Promise<void> | undefined;

    /** @internal `redial` connects without offering ctxz. */
    constructor(transport: Transport, negotiation: Negotiation, redial?: () => Transport) {
        super();
        this.#negotiation = negotiation;
        this.#transport = transport;
        this.#redial = redial;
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

    /** The application's subprotocol, or "". */
    get protocol(): string {
        return this.#channel?.protocol ?? "";
    }

    get readyState(): number {
        return this.#transport.readyState;
    }

    get bufferedAmount(): number {
        return this.#transport.bufferedAmount;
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
        if (message instanceof Blob) {
            this.#inTurn(async () => {
                this.#transmit(await message.arrayBuffer(), compress);
            });
        } else if (this.#backlog) {
            const copy = typeof message === "string" ? message : new Uint8Array(viewOf(message));
            this.#inTurn(() => {
                this.#transmit(copy, compress);
            });
        } else {
            this.#transmit(message, compress);
        }
    }

    close(code?: number, reason?: string): void {
        this.#redial = undefined;
        const close = (): void => {
            this.#transport.close(code, reason);
        };
        if (this.#backlog) this.#inTurn(close);
        else close();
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
        transport.binaryType = "arraybuffer";
        if (transport.readyState === OPEN) this.#begin();
        transport.addEventListener("open", () => {
            this.#begin();
            if (!this.#failed) this.dispatchEvent(new Event("open"));
        });
        transport.addEventListener("message", (event) => {
            this.#receive(event.data as string | Binary);
        });
        transport.addEventListener("error", (event) => {
            if (!this.#redial) this.#report("error" in event ? event.error : undefined);
        });
        transport.addEventListener("close", ({ code, reason, wasClean }) => {
            // A client fails the handshake when a server picks none of its subprotocols.
            if (this.#redial) {
                this.#transport = this.#redial();
                this.#redial = undefined;
                this.#listen();
                return;
            }
            this.#channel?.free();
            this.dispatchEvent(Object.assign(new Event("close"), { code, reason, wasClean }));
        });
    }

    #begin(): void {
        this.#redial = undefined;
        try {
            this.#channel = this.#negotiation.channel(this.#transport.protocol);
        } catch (error) {
            this.#fail(error);
        }
    }

    #transmit(message: Data, compress: boolean): void {
        if (this.readyState !== OPEN || !this.#channel) return;
        const payload = this.#channel.pack(message, compress);
        this.bytesSent += sizeOf(payload);
        this.#transport.send(payload);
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

    #inTurn(task: () => void | Promise<void>): void {
        const turn = (this.#backlog ?? Promise.resolve())
            .then(task)
            .catch((error: unknown) => {
                this.#fail(error);
            })
            .then(() => {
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

function sizeOf(payload: string | Binary): number {
    return typeof payload === "string" ? bytesOf(payload).length : payload.byteLength;
}

// The WebSocket subprotocol's names and payloads, apart from any socket.
import { concat, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import { Decoder, Encoder, checkedLimit } from "./messages.js";
import type { CompressOptions } from "./options.js";
import type { Profile } from "./profile.js";
import { hex } from "./stream.js";

export interface SubprotocolOptions extends Pick<CompressOptions, "level" | "check" | "profile"> {
    /** The application's own subprotocols, best first. */
    protocols?: readonly string[];
    /** The newest release to agree on. */
    compat?: CompressOptions["compat"];
    /** Bytes for the model of what is sent. Above 256 KiB, the peer must allow it. */
    mem?: number;
    /** The most bytes that the peer's model may take. The default is 256 KiB, or mem if greater. */
    maxMem?: number;
    /** The most bytes in a message received. The default is 1 MiB. */
    maxMessageSize?: number;
}

const PLAIN = "ctxz.plain";
const RELEASES = ["1.1", "1.0"] as const;
const AGREED_MEM = 256 * 2 ** 10;
const MAX_MESSAGE_SIZE = 2 ** 20;

/** First bytes of a payload with which no encoder's output begins. */
const SWITCH = 0x00;
const VERBATIM = 0x01;

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** What one name stands for. Without `encoding`, messages are plain. */
interface Choice {
    protocol: string;
    encoding?: CompressOptions;
}

/** The messages of one connection. */
export class Channel {
    /** The application's subprotocol, or "". */
    readonly protocol: string;
    /** The release agreed on, or undefined if messages are plain. */
    readonly compat: string | undefined;
    readonly #limit: number;
    readonly #encoder: Encoder | undefined;
    readonly #decoder: Decoder | undefined;
    #sendsText = true;
    #receivesText = true;

    /** @internal */
    constructor({ protocol, encoding }: Choice, maxMem: number, maxMessageSize: number) {
        this.protocol = protocol;
        this.compat = encoding?.compat;
        this.#limit = maxMessageSize;
        if (encoding) {
            this.#encoder = new Encoder(encoding);
            this.#decoder = new Decoder({ profile: encoding.profile, maxMem, maxMessageSize });
        }
    }

    /** What to send for a message. Unless `compress`, the model never sees it. */
    pack(message: Data, compress = true): string | Uint8Array {
        const isText = typeof message === "string";
        const data = isText ? message : viewOf(message);
        if (!this.#encoder) return data;
        if (!compress) return isText ? data : concat([Uint8Array.of(VERBATIM), viewOf(message)]);

        const payload = this.#encoder.encode(data);
        if (isText === this.#sendsText) return payload;
        this.#sendsText = isText;
        return concat([Uint8Array.of(SWITCH), payload]);
    }

    /** The message in what was received. After an error the connection must be closed. */
    unpack(received: string | Binary): string | Bytes {
        if (typeof received === "string") {
            // A UTF-16 unit is at most three bytes, so most strings need no counting.
            if (3 * received.length > this.#limit) this.#admit(new Blob([received]).size);
            return received;
        }
        let payload = viewOf(received);
        if (!this.#decoder || payload[0] === VERBATIM) {
            payload = payload.subarray(this.#decoder ? 1 : 0);
            this.#admit(payload.length);
            return new Uint8Array(payload);
        }
        if (payload[0] === SWITCH) {
            this.#receivesText = !this.#receivesText;
            payload = payload.subarray(1);
        }
        const message = this.#decoder.decode(payload);
        if (this.#decoder.ended) throw new CtxzError("data", "the peer has ended its stream");
        try {
            return this.#receivesText ? utf8.decode(message) : message;
        } catch {
            throw new CtxzError("data", "a text message is not UTF-8");
        }
    }

    free(): void {
        this.#encoder?.free();
        this.#decoder?.free();
    }

    #admit(size: number): void {
        if (size > this.#limit) {
            throw new CtxzError("limit", `a message holds more than ${String(this.#limit)} bytes`);
        }
    }
}

function isPossible(encoding: CompressOptions): boolean {
    try {
        new Encoder(encoding).free();
        return true;
    } catch (error) {
        if (error instanceof CtxzError && error.code === "options") return false;
        throw error;
    }
}

/** The names that these options can write under, best first. */
function listEncodings(keys: CompressOptions, profile?: Profile): [string, CompressOptions][] {
    // Bad options throw here, with the library's message.
    new Encoder({ ...keys, profile }).free();
    const releases = RELEASES.slice(Math.max(RELEASES.indexOf(keys.compat ?? RELEASES[0]), 0));
    const named = releases.flatMap((compat): [string, CompressOptions][] => {
        const name = `ctxz.${compat}`;
        const bare: CompressOptions = { ...keys, compat, format: "raw" };
        const primed: [string, CompressOptions][] =
            profile && compat !== "1.0"
                ? [[`${name}.${hex(profile.id)}`, { ...bare, profile }]]
                : [];
        return [...primed, [name, bare]];
    });
    return named.filter(([, encoding]) => isPossible(encoding));
}

/** One end's settings: what it offers or selects, and the channel that a name then calls for. */
export class Negotiation {
    /** The most that a message within maxMessageSize takes on the wire. */
    readonly maxPayload: number;
    /** The application's subprotocols. */
    readonly protocols: readonly string[];
    readonly #choices = new Map<string, Choice>();
    readonly #maxMem: number;
    readonly #maxMessageSize: number;

    constructor(options: SubprotocolOptions = {}) {
        const { protocols = [], profile, maxMem, maxMessageSize, ...keys } = options;
        this.protocols = typeof protocols === "string" ? [protocols] : [...protocols];
        this.#maxMem = maxMem ?? Math.max(AGREED_MEM, keys.mem ?? 0);
        this.#maxMessageSize = checkedLimit(maxMessageSize ?? MAX_MESSAGE_SIZE);
        this.maxPayload = this.#maxMessageSize + Math.floor(this.#maxMessageSize / 32) + 128;
        new Decoder({ maxMem: this.#maxMem }).free();

        const encodings = listEncodings(keys, profile);
        for (const protocol of [...this.protocols, ""]) {
            for (const [name, encoding] of encodings) {
                this.#choices.set(protocol ? `${protocol}+${name}` : name, { protocol, encoding });
            }
            this.#choices.set(protocol || PLAIN, { protocol });
        }
    }

    /** A client's names. Plain ones lead, as some servers accept the first without knowing it. */
    offer(): string[] {
        const hasProtocols = this.protocols.length > 0;
        const compressed = [...this.#choices]
            .filter(([, choice]) => choice.encoding && (choice.protocol !== "") === hasProtocols)
            .map(([name]) => name);
        return [...(hasProtocols ? this.protocols : [PLAIN]), ...compressed];
    }

    /** A server's answer, or false for none. It suits the option handleProtocols of `ws`. */
    readonly select = (offered: Iterable<string>): string | false => {
        const names = new Set(offered);
        return [...this.#choices.keys()].find((name) => names.has(name)) ?? false;
    };

    /** The channel for the name that the handshake gave. The caller frees it. */
    channel(name: string): Channel {
        const choice = this.#choices.get(name) ?? { protocol: name };
        return new Channel(choice, this.#maxMem, this.#maxMessageSize);
    }
}

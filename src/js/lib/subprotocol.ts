// The WebSocket subprotocol's names and payloads, apart from any socket.
import { concat, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { hex, tooLong } from "./coder.js";
import { CtxzError } from "./errors.js";
import { Decoder, Encoder, checkedLimit } from "./messages.js";
import { objectOf, type CompressOptions } from "./options.js";
import { Retained } from "./profile.js";

export interface SubprotocolOptions extends Pick<
    CompressOptions,
    "level" | "check" | "profile" | "favor"
> {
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
const RELEASES = ["1.2", "1.1", "1.0"] as const;
const AGREED_MEM = 256 * 2 ** 10;
const MAX_MESSAGE_SIZE = 2 ** 20;

/** First bytes of a payload with which no encoder's output begins. */
const SWITCH = 0x00;
const VERBATIM = 0x01;

/** @internal */
export const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** What one name stands for. Without `options`, messages are plain. */
interface Choice {
    protocol: string;
    options?: CompressOptions;
    /** Which of the profiles in the options, if they hold a set. */
    member?: number;
}

/** @internal How a connection compresses. Those with the same key can share a stream. */
export interface Encoding {
    readonly key: string;
    readonly options: CompressOptions;
}

/** @internal The payload of a binary message that is not compressed. */
export function verbatim(message: Binary): Bytes {
    return concat([Uint8Array.of(VERBATIM), viewOf(message)]);
}

/** The messages of one connection. Each direction gets its model when it is first used. */
export class Channel {
    /** The application's subprotocol, or "". */
    readonly protocol: string;
    /** The release agreed on, or undefined if messages are plain. */
    readonly compat: string | undefined;
    /** "decode" if both ends use the model that decodes fast; undefined if messages are plain. */
    readonly favor: "size" | "decode" | undefined;
    /** @internal */
    readonly encoding: Encoding | undefined;
    readonly #maxMem: number;
    readonly #limit: number;
    readonly #profile: Retained | undefined;
    #encoder: Encoder | undefined;
    #decoder: Decoder | undefined;
    #sendsText = true;
    #receivesText = true;
    #freed = false;

    /** @internal */
    constructor(choice: Choice, maxMem: number, maxMessageSize: number) {
        this.protocol = choice.protocol;
        this.#maxMem = maxMem;
        this.#limit = maxMessageSize;
        if (!choice.options) return;
        const { profile, ...keys } = choice.options;
        this.compat = keys.compat;
        this.favor = keys.favor ?? "size";
        this.#profile = profile && new Retained(profile, choice.member ?? 0);
        this.encoding = {
            key: JSON.stringify([Object.entries(keys).sort(), this.#profile?.id]),
            options: { ...keys, profile: this.#profile },
        };
    }

    /** What to send for a message. Unless `compress`, the model never sees it. */
    pack(message: Data, compress = true): string | Uint8Array {
        const isText = typeof message === "string";
        const data = isText ? message : viewOf(message);
        if (!this.encoding) return data;
        if (!compress) return isText ? data : verbatim(message);

        this.#assertLive();
        this.#encoder ??= new Encoder(this.encoding.options);
        return this.#withKind(this.#encoder.encode(data), isText);
    }

    /** @internal What to send for a payload of a shared stream, which ends this channel's own. */
    relay(payload: Uint8Array, isText: boolean): Uint8Array {
        this.dropEncoder();
        return this.#withKind(payload, isText);
    }

    /** @internal The next message starts a new stream, which the peer's decoder follows. */
    dropEncoder(): void {
        this.#encoder?.free();
        this.#encoder = undefined;
    }

    /** The message in what was received. After an error the connection must be closed. */
    unpack(received: string | Binary): string | Bytes {
        if (typeof received === "string") {
            // A UTF-16 unit is at most three bytes, so most strings need no counting.
            if (3 * received.length > this.#limit) this.#admit(new Blob([received]).size);
            return received;
        }
        let payload = viewOf(received);
        if (!this.encoding || payload[0] === VERBATIM) {
            payload = payload.subarray(this.encoding ? 1 : 0);
            this.#admit(payload.length);
            return new Uint8Array(payload);
        }
        if (payload[0] === SWITCH) {
            this.#receivesText = !this.#receivesText;
            payload = payload.subarray(1);
        }
        this.#assertLive();
        this.#decoder ??= new Decoder({
            profile: this.#profile,
            maxMem: this.#maxMem,
            maxMessageSize: this.#limit,
        });
        const message = this.#decoder.decode(payload);
        if (this.#decoder.ended) throw new CtxzError("data", "the peer has ended its stream");
        try {
            return this.#receivesText ? utf8.decode(message) : message;
        } catch {
            throw new CtxzError("data", "a text message is not UTF-8");
        }
    }

    free(): void {
        this.#freed = true;
        this.#encoder?.free();
        this.#decoder?.free();
        this.#profile?.free();
    }

    #assertLive(): void {
        if (this.#freed) throw new CtxzError("usage", "the object has been freed");
    }

    #withKind(payload: Uint8Array, isText: boolean): Uint8Array {
        if (isText === this.#sendsText) return payload;
        this.#sendsText = isText;
        return concat([Uint8Array.of(SWITCH), payload]);
    }

    #admit(size: number): void {
        if (size > this.#limit) {
            throw new CtxzError("limit", tooLong(this.#limit));
        }
    }
}

type Named = [name: string, choice: Omit<Choice, "protocol">];

function isPossible([, { options, member = 0 }]: Named): boolean {
    const profile = options?.profile && new Retained(options.profile, member);
    try {
        new Encoder({ ...options, profile }).free();
        return true;
    } catch (error) {
        if (error instanceof CtxzError && error.code === "options") return false;
        throw error;
    } finally {
        profile?.free();
    }
}

/** The names that these options can write under, best first. */
function listEncodings({ profile, favor, ...keys }: CompressOptions): Named[] {
    const releases = RELEASES.slice(Math.max(RELEASES.indexOf(keys.compat ?? RELEASES[0]), 0));
    const named = releases.flatMap((compat): Named[] => {
        const name = `ctxz.${compat}`;
        const options: CompressOptions = { ...keys, compat, format: "raw" };
        const usual: Named = [name, { options }];
        if (compat === "1.0") return [usual];
        const primed = (profile?.ids ?? []).map((id, member): Named => [
            `${name}.${hex(id)}`,
            { options: { ...options, profile }, member },
        ]);
        if (compat === "1.1") return [...primed, usual];
        const fast: Named = [`${name}.decode`, { options: { ...options, favor: "decode" } }];
        return [...primed, ...(favor === "decode" ? [fast, usual] : [usual, fast])];
    });
    return named.filter(isPossible);
}

/** One end's settings: what it offers or selects, and the channel that a name then calls for. */
export class Negotiation {
    /** The most that a message within maxMessageSize takes on the wire. */
    readonly maxPayload: number;
    /** The application's subprotocols. */
    readonly protocols: readonly string[];
    readonly #choices = new Map<string, Choice>();
    readonly #profile: Retained | undefined;
    readonly #favorsDecoding: boolean;
    readonly #maxMem: number;
    readonly #maxMessageSize: number;

    constructor(options: SubprotocolOptions = {}) {
        const {
            protocols = [],
            profile,
            favor,
            maxMem,
            maxMessageSize,
            ...keys
        } = objectOf(options);
        // Bad options throw here, with the library's message. Under a profile, favor plays no part.
        new Encoder({ ...keys, profile }).free();
        if (favor !== undefined) new Encoder({ ...keys, favor }).free();

        this.protocols = typeof protocols === "string" ? [protocols] : [...protocols];
        this.#favorsDecoding = favor === "decode";
        this.#maxMem = maxMem ?? Math.max(AGREED_MEM, keys.mem ?? 0);
        if (Number.isNaN(this.#maxMem)) throw new TypeError("mem must be a number of bytes here");
        this.#maxMessageSize = checkedLimit(maxMessageSize ?? MAX_MESSAGE_SIZE);
        this.maxPayload = this.#maxMessageSize + Math.floor(this.#maxMessageSize / 32) + 128;
        new Decoder({ maxMem: this.#maxMem }).free();

        this.#profile = profile && new Retained(profile);
        const encodings = listEncodings({ ...keys, favor, profile: this.#profile });
        for (const protocol of [...this.protocols, ""]) {
            for (const [name, encoding] of encodings) {
                this.#choices.set(protocol ? `${protocol}+${name}` : name, {
                    protocol,
                    ...encoding,
                });
            }
            this.#choices.set(protocol || PLAIN, { protocol });
        }
    }

    /** A client's names. Plain ones lead, as some servers accept the first without knowing it. */
    offer(): string[] {
        const hasProtocols = this.protocols.length > 0;
        const compressed = [...this.#choices]
            .filter(([, choice]) => choice.options && (choice.protocol !== "") === hasProtocols)
            // Without this name, a server that could favour size has to favour decoding.
            .filter(([name]) => !(this.#favorsDecoding && name.endsWith("ctxz.1.2")))
            .map(([name]) => name);
        return [...(hasProtocols ? this.protocols : [PLAIN]), ...compressed];
    }

    /** A server's answer, or false for none. It suits the option handleProtocols of `ws`. */
    readonly select = (offered: Iterable<string>): string | false => {
        const names = new Set(offered);
        return [...this.#choices.keys()].find((name) => names.has(name)) ?? false;
    };

    /** @internal Whether the answer to this offer is a compressed name. */
    compresses(offered: Iterable<string>): boolean {
        return this.#choices.get(this.select(offered) || PLAIN)?.options !== undefined;
    }

    /** The channel for the name that the handshake gave. The caller frees it. */
    channel(name: string): Channel {
        const choice = this.#choices.get(name);
        if (!choice && /(^|\+)ctxz\.\d/.test(name)) {
            throw new CtxzError("usage", `${name} was agreed on under other options than these`);
        }
        return new Channel(choice ?? { protocol: name }, this.#maxMem, this.#maxMessageSize);
    }

    /** @internal Lets go of the profiles, sooner than the garbage collector would. */
    free(): void {
        this.#profile?.free();
    }
}

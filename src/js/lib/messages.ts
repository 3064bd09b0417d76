import { EMPTY, bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { Action } from "./coder.js";
import type { DecompressOptions, CompressOptions } from "./options.js";
import { Resource } from "./resource.js";
import { Stream } from "./stream.js";

const MAX_MESSAGE_SIZE = 64 * 2 ** 20;

export interface DecoderOptions extends DecompressOptions {
    /** The most bytes that one call may return. The default is 64 MiB. */
    maxMessageSize?: number;
}

/** A limit that is not a number would never stop anything. */
export function checkedLimit(limit: number): number {
    if (typeof limit === "number" && limit >= 0) return limit;
    throw new TypeError("maxMessageSize must be a number of bytes");
}

/** Compresses the messages of one connection, learning from each for the next. */
export class Encoder extends Resource {
    readonly #stream: Stream;

    constructor(options: CompressOptions = {}) {
        super();
        this.#stream = new Stream("encode", options);
    }

    /**
     * Bytes that decode to the message at once, given all that came before. With `stream`, more of
     * the message follows. With `restart`, the model then forgets all that it has learnt.
     */
    encode(message: Data, options?: { stream?: boolean; restart?: boolean }): Bytes {
        const usual = options?.stream ? Action.run : Action.flush;
        return this.#stream.run(bytesOf(message), options?.restart ? Action.fullFlush : usual);
    }

    /** The end of the stream, with which all the output is a whole file. */
    finish(): Bytes {
        return this.#stream.run(EMPTY, Action.finish);
    }

    free(): void {
        this.#stream.free();
    }
}

/** Decompresses an Encoder's messages, all of them and in order. An error is final. */
export class Decoder extends Resource {
    readonly #stream: Stream;
    readonly #limit: number;

    constructor({ maxMessageSize = MAX_MESSAGE_SIZE, ...options }: DecoderOptions = {}) {
        super();
        this.#limit = checkedLimit(maxMessageSize);
        this.#stream = new Stream("decode", options);
    }

    /** Whether the last payload ended the stream. */
    get ended(): boolean {
        return this.#stream.ended;
    }

    /** One message. With `stream`, the input may stop anywhere, and the result is what it holds. */
    decode(payload: Binary, options?: { stream?: boolean }): Bytes {
        const bytes = viewOf(payload);
        const message = this.#stream.run(bytes, Action.run, this.#limit);
        if (!options?.stream && bytes.length > 0 && !this.#stream.flushed) {
            this.#stream.fail("truncated", "the message is truncated or corrupt");
        }
        return message;
    }

    /** Throws unless the stream has ended. */
    finish(): void {
        this.#stream.run(EMPTY, Action.finish);
    }

    free(): void {
        this.#stream.free();
    }
}

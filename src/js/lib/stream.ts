// One stream of the C library, under everything else in the package.
import { bytesOf, concat, type Bytes } from "./bytes.js";
import { CtxzError } from "./errors.js";
import { putSpec, type DecompressOptions, type CompressOptions } from "./options.js";
import { Profiles } from "./profile.js";
import { Handle } from "./resource.js";
import {
    Field,
    bufferSize,
    check,
    errorOf,
    putInput,
    report,
    start,
    takeOutput,
    wasm,
    withCopy,
} from "./wasm.js";

/** ctxz_action, and glue.c's value for ctxz_finish. */
export const enum Action {
    finish = -1,
    run = 0,
    flush = 1,
    fullFlush = 2,
}

const STREAM_END = 1;
const NEED_DICT = 2;
const NEED_PROFILE = 4;

/** An id as the command shows it. */
export function hex(id: number): string {
    return (id >>> 0).toString(16).padStart(8, "0");
}

export class Stream {
    readonly #handle: Handle;
    readonly #dictionary: Uint8Array | undefined;
    #ended = false;
    #failure: CtxzError | undefined;

    /** Input of the last step that was taken, and whether another step has work to do. */
    used = 0;
    unfinished = false;

    readonly #encodes: boolean;

    constructor(role: "encode" | "decode", options: CompressOptions & DecompressOptions) {
        if (typeof options !== "object") throw new TypeError("options must be an object");
        const { dictionary, profile, ...keys } = options;
        if (profile !== undefined && !(profile instanceof Profiles)) {
            throw new TypeError("profile must be a Profile or a ProfileSet");
        }
        start();
        this.#encodes = role === "encode";
        const primer = dictionary === undefined ? undefined : bytesOf(dictionary);
        // A decoder needs it later, by when the caller may have changed it.
        this.#dictionary = this.#encodes ? undefined : primer && new Uint8Array(primer);

        putSpec(keys);
        check(wasm.streamOpen(this.#encodes, profile?.handle.address ?? 0));
        this.#handle = new Handle(report(Field.handle), wasm.streamClose);
        try {
            if (this.#encodes && primer) this.#setDictionary(primer);
        } catch (error) {
            this.free();
            throw error;
        }
    }

    get ended(): boolean {
        return this.#ended;
    }

    /** Whether the input so far ends at a flush or at the end of a stream. */
    get flushed(): boolean {
        return this.#ended || wasm.streamIsFlushed(this.#handle.address) !== 0;
    }

    /**
     * Works until the input or the output buffer is used up. While `unfinished`, call it again with
     * the data after `used`. A decoder reads streams in a row as one. An error that follows some
     * output is left for the next step to throw.
     */
    step(data: Uint8Array, action: Action, room = bufferSize): Bytes {
        const address = this.#handle.address;
        if (this.#failure) throw this.#failure;
        if (this.#ended && !this.#encodes && data.length > 0) check(wasm.streamNext(address));

        const fits = data.length <= room;
        const size = fits ? data.length : room;
        putInput(fits ? data : data.subarray(0, size));
        const status = wasm.streamRun(address, size, room, fits ? action : Action.run);
        const output = takeOutput();
        if (status < 0) {
            this.#failure = errorOf(status);
            if (output.length === 0) throw this.#failure;
        }
        this.used = report(Field.used);
        this.#ended = status === STREAM_END;

        const asks = status === NEED_DICT || status === NEED_PROFILE;
        if (asks) this.#supply(status);
        this.unfinished =
            asks ||
            status < 0 ||
            this.used < data.length ||
            (output.length === room && !this.#ended);
        return output;
    }

    /** All the output for `data`. More than `limit` bytes is an error. */
    run(data: Uint8Array, action: Action, limit = Infinity): Bytes {
        const first = this.step(data, action);
        if (!this.unfinished && first.length <= limit) return first;

        const pieces = [first];
        let size = first.length;
        while (this.unfinished && size <= limit) {
            data = data.subarray(this.used);
            const piece = this.step(data, action);
            pieces.push(piece);
            size += piece.length;
        }
        if (size > limit) this.fail("limit", `a message holds more than ${String(limit)} bytes`);
        return concat(pieces);
    }

    /** Throws, now and at every later step, as the library's own errors do. */
    fail(code: CtxzError["code"], message: string): never {
        this.#failure = new CtxzError(code, message);
        throw this.#failure;
    }

    free(): void {
        this.#handle.free();
    }

    #supply(need: number): void {
        if (need === NEED_DICT && this.#dictionary) {
            this.#setDictionary(this.#dictionary);
            return;
        }
        const what = need === NEED_DICT ? "dictionary" : "profile";
        const id = hex(wasm.streamNeededId(this.#handle.address));
        this.#failure = new CtxzError(what, `the stream needs the ${what} whose id is ${id}`);
    }

    #setDictionary(bytes: Uint8Array): void {
        const stream = this.#handle.address;
        withCopy(bytes, (copy) => wasm.streamSetDictionary(stream, copy, bytes.length));
    }
}

// One stream of the C library: any encoder, and the decoder of messages.
import { Action, Coder, missing, putOptions } from "./coder.js";
import type { DecompressOptions, CompressOptions } from "./options.js";
import { Handle } from "./resource.js";
import { Field, Status, check, errorOf, report, wasm, withCopy } from "./wasm.js";

export class Stream extends Coder {
    protected readonly handle: Handle;
    readonly #encodes: boolean;
    readonly #dictionary: Uint8Array | undefined;
    #ended = false;

    constructor(role: "encode" | "decode", options: CompressOptions & DecompressOptions) {
        super();
        const { dictionary, profiles } = putOptions(options);
        this.#encodes = role === "encode";
        // A decoder needs it later, by when the caller may have changed it.
        this.#dictionary = this.#encodes ? undefined : dictionary && new Uint8Array(dictionary);

        check(wasm.streamOpen(this.#encodes, profiles));
        this.handle = new Handle(report(Field.handle), wasm.streamClose);
        try {
            if (this.#encodes && dictionary) this.#setDictionary(dictionary);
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
        return this.#ended || wasm.streamIsFlushed(this.handle.address) !== 0;
    }

    protected advance(address: number, size: number, room: number, action: Action): boolean {
        if (this.#ended && !this.#encodes && size > 0) check(wasm.streamNext(address));
        const status = wasm.streamRun(address, size, room, action);
        this.#ended = status === Status.streamEnd;
        if (status < Status.ok) {
            this.failure = errorOf(status);
        } else if (status === Status.needDictionary && this.#dictionary) {
            this.#setDictionary(this.#dictionary);
            return true;
        } else if (status === Status.needDictionary || status === Status.needProfile) {
            const what = status === Status.needProfile ? "profile" : "dictionary";
            this.failure = missing(what, wasm.streamNeededId(address));
        }
        return report(Field.made) === room && !this.#ended;
    }

    #setDictionary(bytes: Uint8Array): void {
        const stream = this.handle.address;
        withCopy(bytes, (copy) => wasm.streamSetDictionary(stream, copy, bytes.length));
    }
}

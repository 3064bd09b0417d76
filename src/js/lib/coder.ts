// What a stream and a file reader of the C library have in common.
import { bytesOf, concat, type Bytes } from "./bytes.js";
import { CtxzError } from "./errors.js";
import { objectOf, putSpec, type CompressOptions, type DecompressOptions } from "./options.js";
import { Profiles } from "./profile.js";
import type { Handle } from "./resource.js";
import { Field, bufferSize, putInput, report, start, takeOutput } from "./wasm.js";

/** What follows a step's input. glue.c knows the values. */
export const enum Action {
    finish = -1,
    run = 0,
    /** To a reader: nothing for now, so hold no input back. */
    flush = 1,
    fullFlush = 2,
}

/** Hands the options' keys to the library, and returns the rest in the form that it takes. */
export function putOptions(options: CompressOptions & DecompressOptions): {
    dictionary: Uint8Array | undefined;
    profiles: number;
} {
    const { dictionary, profile, ...keys } = objectOf(options);
    if (profile !== undefined && !(profile instanceof Profiles)) {
        throw new TypeError("profile must be a Profile or a ProfileSet");
    }
    start();
    putSpec(keys);
    return {
        dictionary: dictionary === undefined ? undefined : bytesOf(dictionary),
        profiles: profile?.handle.address ?? 0,
    };
}

/** An id as the command shows it. */
export function hex(id: number): string {
    return (id >>> 0).toString(16).padStart(8, "0");
}

export function tooLong(limit: number): string {
    return `a message holds more than ${String(limit)} bytes, the receiver's maxMessageSize`;
}

export function missing(what: "dictionary" | "profile", id: number): CtxzError {
    return new CtxzError(what, `the stream needs the ${what} whose id is ${hex(id)}`);
}

export abstract class Coder {
    /** Input of the last step that was taken, and whether another step has work to do. */
    used = 0;
    unfinished = false;

    protected abstract readonly handle: Handle;
    protected failure: CtxzError | undefined;

    /**
     * Works until the input or `room` bytes of output are used up. While `unfinished`, call it again
     * with the data after `used`. An error is final, and comes after the output before it.
     */
    step(data: Uint8Array, action: Action, room = bufferSize): Bytes {
        const address = this.handle.address;
        if (this.failure) throw this.failure;
        const fits = data.length <= room;
        putInput(fits ? data : data.subarray(0, room));
        const hasWork = this.advance(
            address,
            Math.min(data.length, room),
            room,
            fits ? action : Action.run,
        );
        const output = takeOutput();
        this.used = report(Field.used);
        this.unfinished = hasWork || this.used < data.length || Boolean(this.failure);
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
        if (size > limit) this.fail("limit", tooLong(limit));
        return size === first.length ? first : concat(pieces);
    }

    /** Throws, now and at every later step, as the library's own errors do. */
    fail(code: CtxzError["code"], message: string): never {
        this.failure = new CtxzError(code, message);
        throw this.failure;
    }

    free(): void {
        this.handle.free();
    }

    /** One call of the library, which may set `failure`. True if it has more to do. */
    protected abstract advance(
        address: number,
        size: number,
        room: number,
        action: Action,
    ): boolean;
}

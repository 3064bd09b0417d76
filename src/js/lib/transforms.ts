import { EMPTY, bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { Action, type Coder } from "./coder.js";
import { objectOf, type CompressOptions } from "./options.js";
import { Reader, type ReadOptions } from "./reader.js";
import { Stream } from "./stream.js";

/** Output that may wait for the reader. */
const QUEUE_SIZE = 2 ** 16;

/** Output in one step, and characters of a string that are converted at a time. */
const STEP_SIZE = 2 ** 14;

/** Input in one step. A reader decodes all that it has of a segment, whatever room it is given. */
const STEP_INPUT = 2 ** 11;

/** Milliseconds of work after which other tasks get a turn. A turn costs far less than this. */
const TIME_SLICE = 4;

/** Milliseconds without input after which a reader stops waiting to see what follows a flush. */
const PAUSE = 50;

/** Resolves in a later task. A timer would do, but a hidden page runs only one a second. */
function nextTask(): Promise<unknown> {
    const { setImmediate } = globalThis as { setImmediate?: (task: () => void) => void };
    return new Promise<unknown>((resolve) => {
        if (setImmediate) {
            setImmediate(resolve as () => void);
        } else {
            const { port1, port2 } = new MessageChannel();
            port1.onmessage = resolve;
            port2.postMessage(0);
        }
    });
}

/** A long string is converted in pieces, which never split a surrogate pair. */
function* piecesOf(data: Data): Generator<[bytes: Uint8Array, isLast: boolean]> {
    while (typeof data === "string" && data.length > STEP_SIZE) {
        const end = (data.codePointAt(STEP_SIZE - 1) ?? 0) > 0xffff ? STEP_SIZE - 1 : STEP_SIZE;
        yield [bytesOf(data.slice(0, end)), false];
        data = data.slice(end);
    }
    yield [bytesOf(data), true];
}

/**
 * A readable and a writable end, as the standard's transform streams are. The class TransformStream
 * would queue all of a chunk's output at once, and a small chunk can hold gigabytes. The queue is
 * kept here, because a ReadableStream empties its own when it fails.
 */
abstract class Transform<Chunk> implements ReadableWritablePair<Bytes, Chunk> {
    readonly readable: ReadableStream<Bytes>;
    readonly writable: WritableStream<Chunk>;
    readonly #coder: Coder;
    #reader!: ReadableStreamDefaultController<Bytes>;
    #writer!: WritableStreamDefaultController;
    readonly #queue: Bytes[] = [];
    #queued = 0;
    #readerWaits = false;
    #wakeWriter: (() => void) | undefined;
    #stopped: { reason: unknown } | undefined;
    #worked = 0;
    /** Set between chunks, while a reader holds input back. */
    #pauseTimer: ReturnType<typeof setTimeout> | undefined;

    /** @internal */
    protected constructor(coder: Coder, action: Action, accept: (chunk: Chunk) => Data) {
        this.#coder = coder;
        this.readable = new ReadableStream<Bytes>(
            {
                start: (controller) => (this.#reader = controller),
                pull: () => {
                    this.#readerWaits = true;
                    this.#deliver();
                },
                cancel: (reason) => {
                    this.#queue.length = 0;
                    this.#stop(reason);
                    this.#writer.error(reason);
                },
            },
            { highWaterMark: 0 },
        );
        this.writable = new WritableStream<Chunk>({
            start: (controller) => {
                this.#writer = controller;
                // abort() waits for a write that is waiting for the reader. Bun has no signal.
                const { signal } = controller as { signal?: AbortSignal };
                signal?.addEventListener("abort", () => {
                    this.#abort(signal.reason);
                });
            },
            abort: (reason) => {
                this.#abort(reason);
            },
            write: async (chunk) => {
                await this.#pump(() => accept(chunk), action);
                if (!this.#stopped && coder instanceof Reader && coder.holdsInput) {
                    this.#pauseTimer = setTimeout(this.#pause, PAUSE);
                }
            },
            close: async () => {
                await this.#pump(() => EMPTY, Action.finish);
                coder.free();
                for (const piece of this.#queue.splice(0)) this.#reader.enqueue(piece);
                this.#reader.close();
            },
        });
    }

    async #pump(input: () => Data, action: Action): Promise<void> {
        this.#cancelPause();
        try {
            for (const [bytes, isLast] of piecesOf(input())) {
                let rest = bytes;
                do {
                    if (this.#worked >= TIME_SLICE) {
                        this.#worked = 0;
                        await nextTask();
                    }
                    while (this.#queued >= QUEUE_SIZE && !this.#stopped) {
                        await new Promise<void>((resolve) => (this.#wakeWriter = resolve));
                    }
                    if (this.#stopped) throw this.#stopped.reason;
                    const part = rest.subarray(0, STEP_INPUT);
                    this.#step(part, isLast && part.length === rest.length ? action : Action.run);
                    rest = rest.subarray(this.#coder.used);
                } while (this.#coder.unfinished || rest.length > 0);
            }
        } catch (error) {
            this.#stop(error);
            throw error;
        }
    }

    /** Decodes what was held back, which is at most a segment. */
    readonly #pause = (): void => {
        if (this.#pauseTimer === undefined) return;
        this.#cancelPause();
        try {
            do this.#step(EMPTY, Action.flush);
            while (this.#coder.unfinished);
        } catch (error) {
            this.#stop(error);
            this.#writer.error(error);
        }
    };

    #cancelPause(): void {
        clearTimeout(this.#pauseTimer);
        this.#pauseTimer = undefined;
    }

    #step(data: Uint8Array, action: Action): void {
        const began = performance.now();
        const piece = this.#coder.step(data, action, STEP_SIZE);
        this.#worked += performance.now() - began;
        if (piece.length === 0) return;
        this.#queue.push(piece);
        this.#queued += piece.length;
        if (this.#readerWaits) this.#deliver();
    }

    /** Answers a read, if it can. A failure waits its turn behind the output before it. */
    #deliver(): void {
        const piece = this.#queue.shift();
        if (piece) {
            this.#readerWaits = false;
            this.#queued -= piece.length;
            this.#reader.enqueue(piece);
            this.#wakeWriter?.();
        } else if (this.#stopped) {
            this.#reader.error(this.#stopped.reason);
        }
    }

    #abort(reason: unknown): void {
        this.#pause();
        this.#stop(reason);
    }

    #stop(reason: unknown): void {
        this.#stopped ??= { reason };
        this.#cancelPause();
        this.#coder.free();
        this.#wakeWriter?.();
        if (this.#queue.length === 0) this.#deliver();
    }
}

export interface CompressionStreamOptions extends CompressOptions {
    /** Make each chunk decodable as soon as it has been written. */
    flush?: boolean;
}

/** Compresses what is piped through it. It frees itself when closed, aborted or cancelled. */
export class CompressionStream extends Transform<Data> {
    constructor(options: CompressionStreamOptions = {}) {
        const { flush = false, ...rest } = objectOf(options);
        super(new Stream("encode", rest), flush ? Action.flush : Action.run, (data) => data);
    }
}

/** Decompresses no faster than the result is read, and delivers all that precedes an error. */
export class DecompressionStream extends Transform<Binary> {
    constructor(options: ReadOptions = {}) {
        super(new Reader(options), Action.run, viewOf);
    }
}

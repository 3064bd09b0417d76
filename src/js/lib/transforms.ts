import { EMPTY, bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import type { DecompressOptions, CompressOptions } from "./options.js";
import { Action, Stream } from "./stream.js";

/** Output that may wait for the reader. */
const QUEUE_SIZE = 2 ** 16;

/**
 * A readable and a writable end, as the standard's transform streams are. The class TransformStream
 * would queue all of a chunk's output at once, and a small chunk can hold gigabytes.
 */
abstract class Transform<Chunk> implements ReadableWritablePair<Bytes, Chunk> {
    readonly readable: ReadableStream<Bytes>;
    readonly writable: WritableStream<Chunk>;
    readonly #stream: Stream;
    #reader!: ReadableStreamDefaultController<Bytes>;
    #writer!: WritableStreamDefaultController;
    #wake: (() => void) | undefined;
    #stopped: { reason: unknown } | undefined;

    /** @internal */
    protected constructor(stream: Stream, action: Action, view: (chunk: Chunk) => Uint8Array) {
        this.#stream = stream;
        this.readable = new ReadableStream<Bytes>(
            {
                start: (controller) => (this.#reader = controller),
                pull: () => this.#wake?.(),
                cancel: (reason) => {
                    this.#stop(reason);
                    this.#writer.error(reason);
                },
            },
            new ByteLengthQueuingStrategy({ highWaterMark: QUEUE_SIZE }),
        );
        this.writable = new WritableStream<Chunk>({
            start: (controller) => {
                this.#writer = controller;
                // abort() itself would wait for a write that is waiting for the reader.
                controller.signal.addEventListener("abort", () => {
                    this.#stop(controller.signal.reason);
                });
            },
            write: (chunk) => this.#pump(() => view(chunk), action),
            close: async () => {
                await this.#pump(() => EMPTY, Action.finish);
                this.#reader.close();
                stream.free();
            },
        });
    }

    async #pump(input: () => Uint8Array, action: Action): Promise<void> {
        try {
            let data = input();
            do {
                if ((this.#reader.desiredSize ?? 1) <= 0 && !this.#stopped) {
                    await new Promise<void>((resolve) => (this.#wake = resolve));
                }
                if (this.#stopped) throw this.#stopped.reason;
                const piece = this.#stream.step(data, action);
                data = data.subarray(this.#stream.used);
                if (piece.length > 0) this.#reader.enqueue(piece);
            } while (this.#stream.unfinished);
        } catch (error) {
            this.#stop(error);
            throw error;
        }
    }

    #stop(reason: unknown): void {
        this.#stopped ??= { reason };
        this.#reader.error(reason);
        this.#stream.free();
        this.#wake?.();
    }
}

export interface CompressionStreamOptions extends CompressOptions {
    /** Make each chunk decodable as soon as it has been written. */
    flush?: boolean;
}

/** Compresses what is piped through it. It frees itself when closed, aborted or cancelled. */
export class CompressionStream extends Transform<Data> {
    constructor({ flush = false, ...options }: CompressionStreamOptions = {}) {
        super(new Stream("encode", options), flush ? Action.flush : Action.run, bytesOf);
    }
}

/** Decompresses what is piped through it, no faster than the result is read. */
export class DecompressionStream extends Transform<Binary> {
    constructor(options: DecompressOptions = {}) {
        super(new Stream("decode", options), Action.run, viewOf);
    }
}

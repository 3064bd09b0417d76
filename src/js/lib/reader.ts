// The C library's reader of files: streams in a row, frames and logs.
import type { Bytes } from "./bytes.js";
import { Action, Coder, missing, putOptions } from "./coder.js";
import { CtxzError } from "./errors.js";
import { objectOf, type DecompressOptions } from "./options.js";
import { Handle } from "./resource.js";
import { Field, Status, check, errorOf, report, wasm, withCopy } from "./wasm.js";

/** Something amiss in a file whose data can still be read. */
export interface Warning {
    /** "unfinished": a writer was killed, so its data has no CRC. "garbage": other bytes follow. */
    readonly verdict: "unfinished" | "garbage";
    /** Where in the file the next stream, or the garbage, begins. */
    readonly offset: number;
    readonly message: string;
}

export interface ReadOptions extends DecompressOptions {
    /**
     * Called at most once for each verdict, and may throw. Without it, an unfinished stream is
     * reported on the console, and garbage is an error.
     */
    onWarning?: (warning: Warning) => void;
}

/** What readerFinding is asked for. glue.c knows the order. */
const enum Finding {
    errorOffset,
    unfinishedOffset,
    garbageOffset,
    neededId,
    held,
}

const WARNINGS = [
    ["unfinished", Finding.unfinishedOffset, "an unfinished stream, whose data has no CRC, ends"],
    ["garbage", Finding.garbageOffset, "bytes that are not ctxz begin"],
] as const;

function warnByDefault({ verdict, offset, message }: Warning): void {
    if (verdict === "garbage") throw Object.assign(new CtxzError("format", message), { offset });
    console.warn(`ctxz: ${message}`);
}

export class Reader extends Coder {
    protected readonly handle: Handle;
    readonly #onWarning: (warning: Warning) => void;
    readonly #warned = new Set<string>();
    readonly #due: Warning[] = [];

    constructor(options: ReadOptions) {
        super();
        const { onWarning = warnByDefault, ...rest } = objectOf(options);
        if (typeof onWarning !== "function") throw new TypeError("onWarning must be a function");
        this.#onWarning = onWarning;
        const { dictionary, profiles } = putOptions(rest);
        if (dictionary) {
            withCopy(dictionary, (copy) => wasm.readerOpen(profiles, copy, dictionary.length));
        } else {
            check(wasm.readerOpen(profiles, 0, 0));
        }
        this.handle = new Handle(report(Field.handle), wasm.readerClose);
    }

    /** Whether it is keeping input back, to see what follows. Action.flush releases that. */
    get holdsInput(): boolean {
        return wasm.readerFinding(this.handle.address, Finding.held) > 0;
    }

    /** A warning waits for the step after its own: the handler may throw, or use the package. */
    override step(data: Uint8Array, action: Action, room?: number): Bytes {
        for (const warning of this.#due.splice(0)) this.#onWarning(warning);
        return super.step(data, action, room);
    }

    protected advance(address: number, size: number, room: number, action: Action): boolean {
        const status = wasm.readerRun(address, size, room, action);
        const find = (finding: Finding): number => wasm.readerFinding(address, finding);
        if (status < Status.ok) {
            let error = errorOf(status);
            if (error.code === "dictionary" || error.code === "profile") {
                error = missing(error.code, find(Finding.neededId));
            }
            this.failure = Object.assign(error, { offset: find(Finding.errorOffset) });
        }
        for (const [verdict, finding, words] of WARNINGS) {
            const offset = find(finding);
            if (offset === 0 || this.#warned.has(verdict)) continue;
            // Garbage is damage if a stream follows it.
            if (verdict === "garbage" && status !== Status.streamEnd) continue;
            this.#warned.add(verdict);
            this.#due.push({ verdict, offset, message: `${words} at byte ${String(offset)}` });
        }
        return status === Status.ok || this.#due.length > 0;
    }
}

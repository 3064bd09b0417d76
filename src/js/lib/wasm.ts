// Loads the WebAssembly module, and moves bytes and errors across to it.
import type { Bytes } from "./bytes.js";
import { CtxzError, type ErrorCode } from "./errors.js";

type Address = number;
type Status = number;

/** What glue.c exports. */
interface Exports {
    memory: WebAssembly.Memory;
    start: () => Address;
    allocate: (size: number) => Address;
    release: (address: Address) => void;
    profileOpen: (bytes: Address, size: number) => Status;
    profileRelease: (profile: Address) => void;
    profileId: (profile: Address) => number;
    profileCheck: (profile: Address) => number;
    packetEncode: (profile: Address, size: number) => Status;
    packetDecode: (profile: Address, size: number) => Status;
    streamOpen: (encodes: boolean, profile: Address) => Status;
    streamClose: (stream: Address) => void;
    streamRun: (stream: Address, size: number, action: number) => Status;
    streamSetDictionary: (stream: Address, bytes: Address, size: number) => Status;
    streamNext: (stream: Address) => Status;
    streamIsFlushed: (stream: Address) => number;
    streamNeededId: (stream: Address) => number;
}

/** The words of glue.c's report. */
export const enum Field {
    handle,
    used,
    made,
    message,
    input,
    output,
    bufferSize,
    allocated,
    count,
}

/** The codes of the statuses -1, -2 and so on. */
const ERROR_CODES: readonly ErrorCode[] = [
    "data",
    "truncated",
    "format",
    "limit",
    "memory",
    "options",
    "usage",
    "dictionary",
    "profile",
];

const ADDRESS_LIMIT = 2 ** 32;

async function load(url: URL): Promise<BufferSource> {
    if (url.protocol === "file:" && "process" in globalThis) {
        // In a variable, so that bundlers for the browser leave it alone.
        const name = "node:fs/promises";
        const fs = (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as {
            readFile: (url: URL) => Promise<BufferSource>;
        };
        return fs.readFile(url);
    }
    const response = await fetch(url);
    if (!response.ok) throw new Error(`cannot load ${url.href}: ${String(response.status)}`);
    return response.arrayBuffer();
}

const { instance } = await WebAssembly.instantiate(
    await load(new URL("./ctxz.wasm", import.meta.url)),
);

export const wasm = instance.exports as unknown as Exports;

const reportAddress = wasm.start();
let heapView = new Uint8Array();
let reportView = new Uint32Array();

/** The module's memory. Growth empties old views, so none may be kept across a call. */
function heap(): Bytes {
    if (heapView.length === 0) heapView = new Uint8Array(wasm.memory.buffer);
    return heapView;
}

export function report(field: Field): number {
    if (reportView.length === 0) {
        reportView = new Uint32Array(wasm.memory.buffer, reportAddress, Field.count);
    }
    return reportView[field];
}

function reportedMessage(): string {
    const start = report(Field.message);
    return new TextDecoder().decode(heap().subarray(start, heap().indexOf(0, start)));
}

/** The library's version. */
export const version = reportedMessage();

export const BUFFER_SIZE = report(Field.bufferSize);
const INPUT = report(Field.input);
const OUTPUT = report(Field.output);

/** Throws if the status is an error. */
export function check(status: Status): void {
    if (status < 0) throw new CtxzError(ERROR_CODES[-status - 1], reportedMessage());
}

/** At most BUFFER_SIZE bytes. */
export function putInput(bytes: Uint8Array): void {
    heap().set(bytes, INPUT);
}

export function takeOutput(): Bytes {
    return heap().slice(OUTPUT, OUTPUT + report(Field.made));
}

/** Copies bytes to memory that the caller releases. */
export function copyIn(bytes: Uint8Array): Address {
    const address = bytes.length < ADDRESS_LIMIT ? wasm.allocate(bytes.length) >>> 0 : 0;
    if (address === 0) throw new CtxzError("memory", "out of memory");
    heap().set(bytes, address);
    return address;
}

/** Bytes held by objects not yet freed, and the size of the module's memory, which never falls. */
export function memoryUsage(): { allocated: number; reserved: number } {
    return { allocated: report(Field.allocated), reserved: heap().length };
}

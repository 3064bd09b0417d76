// Starts the WebAssembly module, and moves bytes and errors across to it.
//
// The module's bytes are part of the script, and are compiled at first use. So there is no file for
// a bundler to lose, and nothing to await.
import type { Bytes } from "./bytes.js";
import { libraryVersion, moduleHex, moduleName } from "./embedded.js";
import { CtxzError, type ErrorCode } from "./errors.js";

type Address = number;

/** ctxz_status. Errors are negative. */
export const enum Status {
    ok,
    streamEnd,
    needDictionary,
    noProgress,
    needProfile,
}

/** What glue.c exports. */
interface Exports {
    memory: WebAssembly.Memory;
    start: () => Address;
    canEncode: () => number;
    allocate: (size: number) => Address;
    release: (address: Address) => void;
    profilesOpen: (capacity: number) => Status;
    profilesParse: (profiles: Address, bytes: Address, size: number) => Status;
    profilesShare: (profiles: Address, from: Address, index: number) => void;
    profilesRetain: (profiles: Address) => Address;
    profilesClose: (profiles: Address) => void;
    profileId: (profiles: Address) => number;
    profileCheck: (profiles: Address) => number;
    packetEncode: (profiles: Address, size: number, isSet: boolean) => Status;
    packetDecode: (profiles: Address, size: number, isSet: boolean) => Status;
    packetPick: (profiles: Address, size: number) => number;
    profilesClash: (profiles: Address) => number;
    streamOpen: (encodes: boolean, profiles: Address) => Status;
    streamClose: (stream: Address) => void;
    streamRun: (stream: Address, size: number, room: number, action: number) => Status;
    streamSetDictionary: (stream: Address, bytes: Address, size: number) => Status;
    streamNext: (stream: Address) => Status;
    streamIsFlushed: (stream: Address) => number;
    streamNeededId: (stream: Address) => number;
    readerOpen: (profiles: Address, dictionary: Address, size: number) => Status;
    readerClose: (reader: Address) => void;
    readerRun: (reader: Address, size: number, room: number, action: number) => Status;
    readerFinding: (reader: Address, finding: number) => number;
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

/** The library's version. */
export const version = libraryVersion;

/** These two are set by start(), with which every constructor begins. */
export let wasm: Exports;
export let bufferSize = 0;

let supplied: WebAssembly.Module | undefined;
let reportAddress = 0;
let heapView = new Uint8Array();
let reportView = new Uint32Array();

function embeddedBytes(): Bytes {
    const bytes = new Uint8Array(moduleHex.length / 2);
    // "0" is 48, and "a", which stands for 10, is 97.
    const digit = (at: number): number => (moduleHex.charCodeAt(at) - 48) % 39;
    for (let i = 0; i < bytes.length; i++) bytes[i] = 16 * digit(2 * i) + digit(2 * i + 1);
    return bytes;
}

const isStarted = (): boolean => bufferSize !== 0;

function adopt(instance: WebAssembly.Instance): void {
    if (isStarted()) return;
    const exports = instance.exports as Partial<Exports>;
    const mismatch = `the module is not the ${moduleName} of this package, version ${version}`;
    if (!exports.canEncode || (!exports.canEncode() && moduleName === "ctxz.wasm")) {
        throw new TypeError(mismatch);
    }
    wasm = exports as Exports;
    reportAddress = wasm.start();
    if (reportedMessage() !== version) {
        heapView = new Uint8Array();
        reportView = new Uint32Array();
        throw new TypeError(mismatch);
    }
    bufferSize = report(Field.bufferSize);
}

function cannotCompile(cause: unknown): Error {
    const advice =
        `Where compiling is forbidden, give init() the module of ctxz/${moduleName}. ` +
        "A Content Security Policy must allow 'wasm-unsafe-eval', and the engine needs SIMD.";
    return new Error(`ctxz cannot compile its WebAssembly (${String(cause)}). ${advice}`, {
        cause,
    });
}

export function start(): void {
    if (isStarted()) return;
    let module;
    try {
        module = supplied ?? new WebAssembly.Module(embeddedBytes());
    } catch (cause) {
        throw cannotCompile(cause);
    }
    adopt(new WebAssembly.Instance(module));
}

/**
 * Optional. With no argument, compiles the package's WebAssembly in the background. Where compiling
 * is forbidden, give it the module of "ctxz/ctxz.wasm", which takes effect at once. After the
 * package's first use it does nothing.
 */
export async function init(module?: WebAssembly.Module): Promise<void> {
    if (module !== undefined && !(module instanceof WebAssembly.Module)) {
        throw new TypeError("init takes a WebAssembly.Module, or nothing");
    }
    if (isStarted()) return;
    supplied = module ?? supplied;
    module =
        supplied ??
        (await WebAssembly.compile(embeddedBytes()).catch((cause: unknown) => {
            throw cannotCompile(cause);
        }));
    try {
        adopt(await WebAssembly.instantiate(module));
    } finally {
        supplied = undefined;
    }
}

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
    const first = report(Field.message);
    return new TextDecoder().decode(heap().subarray(first, heap().indexOf(0, first)));
}

/** The error that a negative status stands for. */
export function errorOf(status: number): CtxzError {
    return new CtxzError(ERROR_CODES[-status - 1], reportedMessage());
}

/** Throws if the status is an error. */
export function check(status: number): void {
    if (status < 0) throw errorOf(status);
}

/** At most bufferSize bytes. */
export function putInput(bytes: Uint8Array): void {
    heap().set(bytes, report(Field.input));
}

export function takeOutput(): Bytes {
    const output = report(Field.output);
    return heap().slice(output, output + report(Field.made));
}

/** Lends `use` a copy of the bytes in the module's memory, and throws if its status is an error. */
export function withCopy(bytes: Uint8Array, use: (address: Address) => Status): void {
    const address = bytes.length < ADDRESS_LIMIT ? wasm.allocate(bytes.length) >>> 0 : 0;
    if (address === 0) throw new CtxzError("memory", "out of memory");
    heap().set(bytes, address);
    const status = use(address);
    wasm.release(address);
    check(status);
}

/** Bytes held by objects not yet freed, and the size of the module's memory, which never falls. */
export function memoryUsage(): { allocated: number; reserved: number } {
    start();
    return { allocated: report(Field.allocated), reserved: heap().length };
}

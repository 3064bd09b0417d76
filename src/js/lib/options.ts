import { bytesOf, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import type { Profiles } from "./profile.js";
import { bufferSize, putInput } from "./wasm.js";

/** Bytes, as a number or as a spec spells them: "64K", "16M". */
export type Size = number | string;

interface CommonOptions {
    /** Data like that to come. Both ends need the same. */
    dictionary?: Data;
    /** A Profile to start from, or a ProfileSet. Both ends need the same profile. */
    profile?: Profiles;
}

export interface CompressOptions extends CommonOptions {
    /** 1 is fastest and 9 smallest. The default is 6. */
    level?: number;
    /** All that the stream allocates. The default is 256K. */
    mem?: Size;
    /** Check bytes for each flush. The default is 0. */
    check?: 0 | 1 | 2 | 4;
    /** "raw" leaves out the container, with its CRC. */
    format?: "ctxz" | "raw";
    /** Write only what this release reads. */
    compat?: "1.0" | "1.1" | "1.2";
    /** "decode" gives up some size for much faster decoding. The default is "size". */
    favor?: "size" | "decode";
    /** How much input is coded at a time. */
    segment?: Size;
}

export interface DecompressOptions extends CommonOptions {
    /** The most that a stream's header may ask for. The default is 128M. */
    maxMem?: Size;
    /** The most data to deliver in all. */
    maxOutput?: Size;
}

/** The standard's classes take a string or an array where these take options. */
export function objectOf<Options>(options: Options): Options {
    if (typeof options === "object" && !Array.isArray(options)) return options;
    throw new TypeError("options must be an object");
}

const spell = (value: unknown): string => String(value === Infinity ? 2n ** 64n - 1n : value);

/** Hands keys to the library as a spec. It judges them, so unknown ones get its message. */
export function putSpec(keys: object): void {
    const settings = Object.entries(keys)
        .filter(([, value]) => value !== undefined)
        .map(([key, value]) => `${key.replace(/[A-Z]/g, "-$&").toLowerCase()}=${spell(value)}`);
    const spec = bytesOf(`${settings.join(",") || "auto"}\0`);
    if (spec.length > bufferSize) throw new CtxzError("options", "the options are too long");
    putInput(spec);
}

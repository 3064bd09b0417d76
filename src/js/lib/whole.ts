import { bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { Action, type Coder } from "./coder.js";
import type { CompressOptions } from "./options.js";
import { Reader, type ReadOptions } from "./reader.js";
import { Stream } from "./stream.js";

/** The whole result is held twice over, so a bomb must be stopped before the process is. */
const MAX_OUTPUT = "1G";

function convert(data: Uint8Array, coder: Coder): Bytes {
    try {
        return coder.run(data, Action.finish);
    } finally {
        coder.free();
    }
}

/** The data as one stream. */
export function compress(data: Data, options: CompressOptions = {}): Bytes {
    return convert(bytesOf(data), new Stream("encode", options));
}

/** The data of a file: one or more streams in a row. maxOutput is 1G unless it is given. */
export function decompress(data: Binary, options: ReadOptions = {}): Bytes {
    const maxOutput = options.maxOutput ?? MAX_OUTPUT;
    return convert(viewOf(data), new Reader({ ...options, maxOutput }));
}

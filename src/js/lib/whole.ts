import { bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import type { DecompressOptions, CompressOptions } from "./options.js";
import { Action, Stream } from "./stream.js";

/** The whole result is held twice over, so a bomb must be stopped before the process is. */
const MAX_OUTPUT = "1G";

function convert(data: Uint8Array, stream: Stream): Bytes {
    try {
        return stream.run(data, Action.finish);
    } finally {
        stream.free();
    }
}

/** The data as one stream. */
export function compress(data: Data, options: CompressOptions = {}): Bytes {
    return convert(bytesOf(data), new Stream("encode", options));
}

/** The data of one or more whole streams in a row. maxOutput is 1G unless it is given. */
export function decompress(data: Binary, options: DecompressOptions = {}): Bytes {
    const maxOutput = options.maxOutput ?? MAX_OUTPUT;
    return convert(viewOf(data), new Stream("decode", { ...options, maxOutput }));
}

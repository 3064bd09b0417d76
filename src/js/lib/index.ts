export type { Binary, Bytes, Data } from "./bytes.js";
export { CtxzError, type ErrorCode } from "./errors.js";
export { Decoder, Encoder, type DecoderOptions } from "./messages.js";
export type { DecompressOptions, CompressOptions, Size } from "./options.js";
export { PACKET_MAX, Profile } from "./profile.js";
export {
    CompressionStream,
    DecompressionStream,
    type CompressionStreamOptions,
} from "./transforms.js";
export { memoryUsage, version } from "./wasm.js";
export { compress, decompress } from "./whole.js";

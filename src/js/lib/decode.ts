// "ctxz/decode": the part of "ctxz" that decodes. It is built with a smaller module of its own.
export type { Binary, Bytes, Data } from "./bytes.js";
export { CtxzError, type ErrorCode } from "./errors.js";
export { Decoder, type DecoderOptions } from "./messages.js";
export type { DecompressOptions, Size } from "./options.js";
export { PACKET_MAX, Profile, ProfileSet } from "./profile.js";
export type { ReadOptions, Warning } from "./reader.js";
export { DecompressionStream } from "./transforms.js";
export { init, memoryUsage, version } from "./wasm.js";
export { decompress } from "./whole.js";

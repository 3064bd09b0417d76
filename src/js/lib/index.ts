export * from "./decode.js";
export { Encoder } from "./messages.js";
export type { CompressOptions } from "./options.js";
export { CompressionStream, type CompressionStreamOptions } from "./transforms.js";
export { compress } from "./whole.js";

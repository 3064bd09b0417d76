// tools/build.js makes this module, from the WebAssembly and the library's version.

/**
 * The WebAssembly, in lower-case hexadecimal. Base64 would hide its repeats from gzip, and cost a
 * fifth more. Escapes in a string cost the same, but minifiers make them depend on a page's charset.
 */
export const moduleHex: string;

export const moduleName: "ctxz.wasm" | "decode.wasm";

export const libraryVersion: string;

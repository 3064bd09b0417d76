/** Binary data of any kind. */
export type Binary = ArrayBufferView | ArrayBufferLike;

/** What can be compressed. A string is taken as UTF-8. */
export type Data = Binary | string;

/** Results own their memory, and stay valid after later calls. */
export type Bytes = ReturnType<Uint8Array["slice"]>;

export const EMPTY = new Uint8Array();

const utf8 = new TextEncoder();

/** A view of the data, with no copy. */
export function viewOf(data: Binary): Uint8Array {
    if (data instanceof Uint8Array) return data;
    if (ArrayBuffer.isView(data)) {
        return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
    }
    // By its tag, as instanceof fails for the buffers of another frame or realm.
    if (Object.prototype.toString.call(data).endsWith("ArrayBuffer]")) return new Uint8Array(data);
    throw new TypeError("expected an ArrayBuffer, a typed array or a DataView");
}

export function bytesOf(data: Data): Uint8Array {
    return typeof data === "string" ? utf8.encode(data) : viewOf(data);
}

export function concat(pieces: readonly Uint8Array[]): Bytes {
    const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
    let at = 0;
    for (const piece of pieces) {
        whole.set(piece, at);
        at += piece.length;
    }
    return whole;
}

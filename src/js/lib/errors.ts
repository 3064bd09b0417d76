/** The kinds of failure, which are the C library's fatal statuses. */
export type ErrorCode =
    | "data"
    | "truncated"
    | "format"
    | "limit"
    | "memory"
    | "options"
    | "usage"
    | "dictionary"
    | "profile";

/** Bad data, a limit, or bad options. The message is the library's. */
export class CtxzError extends Error {
    override readonly name = "CtxzError";
    readonly code: ErrorCode;
    /** From decompress and DecompressionStream: where in the input it was found. */
    declare readonly offset?: number;

    constructor(code: ErrorCode, message: string) {
        super(message);
        this.code = code;
    }
}

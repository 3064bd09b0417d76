/// <reference lib="esnext.disposable" preserve="true" />
import { CtxzError } from "./errors.js";

const finalizers = new FinalizationRegistry<() => void>((release) => {
    release();
});

/** Something that holds WebAssembly memory. */
export abstract class Resource {
    /** Returns the memory now. Calling it again is harmless. */
    abstract free(): void;

    /** Calls free at the end of a `using` block. */
    [Symbol.dispose](): void {
        this.free();
    }
}

/** Owns an address. If it is never freed, the garbage collector releases it, at some time. */
export class Handle {
    #address: number;
    readonly #release: () => void;

    constructor(address: number, release: (address: number) => void) {
        this.#address = address;
        this.#release = release.bind(undefined, address);
        finalizers.register(this, this.#release, this);
    }

    get address(): number {
        if (this.#address === 0) throw new CtxzError("usage", "the object has been freed");
        return this.#address;
    }

    free(): void {
        if (this.#address === 0) return;
        this.#address = 0;
        finalizers.unregister(this);
        this.#release();
    }
}

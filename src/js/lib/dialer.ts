// A client's handshakes.
//
// A client fails the handshake when a server picks none of its subprotocols, and a page is not told
// why one failed. A server that was briefly down must not be taken for one that lacks ctxz. So the
// client settles for plain messages only if its offer fails both before and after a plain handshake
// that works.
import type { Transport } from "./socket.js";
import type { Negotiation } from "./subprotocol.js";

type Attempt = "offer" | "probe" | "second offer" | "plain";

/** `ws` does say why, which saves attempts. */
const PICKED_NONE = /sent no subprotocol/;
const TEMPORARY = /server response: (408|429|5\d\d)|\bE[A-Z_]{4,}\b|hang up|timed out/;

export class Dialer {
    readonly #open: (names: string[]) => Transport;
    readonly #negotiation: Negotiation;
    readonly #fallsBack: boolean;
    #attempt: Attempt = "offer";

    constructor(open: (names: string[]) => Transport, negotiation: Negotiation, fallback: boolean) {
        this.#open = open;
        this.#negotiation = negotiation;
        this.#fallsBack = fallback;
    }

    get downgraded(): boolean {
        return this.#attempt === "plain";
    }

    dial(attempt: Attempt): Transport {
        this.#attempt = attempt;
        const isPlain = attempt === "probe" || attempt === "plain";
        return this.#open(isPlain ? [...this.#negotiation.protocols] : this.#negotiation.offer());
    }

    /** The next attempt, or undefined if the connection that has opened is the one to keep. */
    afterOpen(): Attempt | undefined {
        return this.#attempt === "probe" ? "second offer" : undefined;
    }

    /** The next attempt, or undefined if the failure stands. */
    afterFailure(error: unknown): Attempt | undefined {
        const cause = String(error);
        const isFirst = this.#attempt === "offer";
        if (!this.#fallsBack || !(isFirst || this.#attempt === "second offer")) return undefined;
        if (TEMPORARY.test(cause)) return isFirst ? "second offer" : undefined;
        return isFirst && !PICKED_NONE.test(cause) ? "probe" : "plain";
    }
}

import { bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import { Handle, Resource } from "./resource.js";
import { BUFFER_SIZE, Field, check, copyIn, putInput, report, takeOutput, wasm } from "./wasm.js";

/** The most data in one packet. */
export const PACKET_MAX = 65536;

/** A trained model that any number of packets and streams share. */
export class Profile extends Resource {
    /** What a stream's header records of the profile. */
    readonly id: number;
    /** The check bytes in each packet. */
    readonly check: number;
    /** @internal */
    readonly handle: Handle;

    /** Copies and checks a profile's file, such as `ctxz --train` writes. */
    constructor(data: Binary) {
        super();
        const bytes = viewOf(data);
        check(wasm.profileOpen(copyIn(bytes), bytes.length));
        this.handle = new Handle(report(Field.handle), wasm.profileRelease);
        this.id = wasm.profileId(this.handle.address) >>> 0;
        this.check = wasm.profileCheck(this.handle.address);
    }

    /** Compresses up to PACKET_MAX bytes to a packet, which decodes without any other. */
    encodePacket(data: Data): Bytes {
        return this.#convert(wasm.packetEncode, bytesOf(data), PACKET_MAX);
    }

    /** The data of exactly one packet. */
    decodePacket(packet: Binary): Bytes {
        return this.#convert(wasm.packetDecode, viewOf(packet), BUFFER_SIZE);
    }

    /** Streams that use the profile keep working, and the memory goes with the last of them. */
    free(): void {
        this.handle.free();
    }

    #convert(code: typeof wasm.packetEncode, bytes: Uint8Array, most: number): Bytes {
        if (bytes.length > most) {
            const cause = `a packet holds at most ${String(PACKET_MAX)} bytes of data`;
            throw new CtxzError("limit", cause);
        }
        putInput(bytes);
        check(code(this.handle.address, bytes.length));
        return takeOutput();
    }
}

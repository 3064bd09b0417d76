import { bytesOf, viewOf, type Binary, type Bytes, type Data } from "./bytes.js";
import { CtxzError } from "./errors.js";
import { Handle, Resource } from "./resource.js";
import {
    Field,
    bufferSize,
    check,
    putInput,
    report,
    start,
    takeOutput,
    wasm,
    withCopy,
} from "./wasm.js";

/** The most data in one packet. */
export const PACKET_MAX = 65536;

function putPacket(bytes: Uint8Array, most: number): void {
    if (bytes.length > most) {
        throw new CtxzError("limit", `a packet holds at most ${String(PACKET_MAX)} bytes of data`);
    }
    putInput(bytes);
}

/** A new set of glue.c, to which `fill` adds `count` profiles. */
function makeSet(count: number, fill: (address: number) => void): number {
    start();
    check(wasm.profilesOpen(count));
    const address = report(Field.handle);
    try {
        fill(address);
    } catch (error) {
        wasm.profilesClose(address);
        throw error;
    }
    return address;
}

/** What a Profile and a ProfileSet have in common. */
export abstract class Profiles extends Resource {
    /** What a stream's header records of the profile that encodes. */
    readonly id: number;
    /** The check bytes in each packet that it encodes. */
    readonly check: number;
    /** @internal */
    readonly handle: Handle;
    /** The id of each profile, in the order given. */
    abstract readonly ids: readonly number[];

    /** @internal Takes over a set of glue.c. */
    protected constructor(address: number) {
        super();
        this.handle = new Handle(address, wasm.profilesClose);
        this.id = wasm.profileId(this.handle.address) >>> 0;
        this.check = wasm.profileCheck(this.handle.address);
    }

    /** Compresses up to PACKET_MAX bytes to a packet, which decodes without any other. */
    encodePacket(data: Data): Bytes {
        return this.#convert(wasm.packetEncode, bytesOf(data), PACKET_MAX);
    }

    /** The data of exactly one packet. */
    decodePacket(packet: Binary): Bytes {
        return this.#convert(wasm.packetDecode, viewOf(packet), bufferSize);
    }

    /** Streams and sets that use a profile keep working, and the memory goes with the last of them. */
    free(): void {
        this.handle.free();
    }

    #convert(code: typeof wasm.packetEncode, bytes: Uint8Array, most: number): Bytes {
        putPacket(bytes, most);
        check(code(this.handle.address, bytes.length, this instanceof ProfileSet));
        return takeOutput();
    }
}

/** A trained model that any number of packets and streams share. */
export class Profile extends Profiles {
    readonly ids: readonly number[] = [this.id];

    /** Copies and checks a profile's file, such as `ctxz --train` writes. */
    constructor(data: Binary) {
        const bytes = viewOf(data);
        super(
            makeSet(1, (set) => {
                withCopy(bytes, (copy) => wasm.profilesParse(set, copy, bytes.length));
            }),
        );
    }
}

/**
 * Profiles in use at one time. The first encodes, and any decodes: a stream picks by its header,
 * and a packet by its check, so for packets each profile needs one.
 */
export class ProfileSet extends Profiles {
    readonly ids: readonly number[];

    /** Newest first. The set keeps them alive. */
    constructor(profiles: Iterable<Profile>) {
        const members = [...profiles];
        if (members.length === 0 || !members.every((member) => member instanceof Profile)) {
            throw new TypeError("a ProfileSet is made from a list of one or more Profiles");
        }
        super(
            makeSet(members.length, (set) => {
                for (const member of members) wasm.profilesShare(set, member.handle.address, 0);
            }),
        );
        this.ids = Object.freeze(members.map((member) => member.id));
    }

    /** The id of the profile that a packet fits, which shows when an old one has gone out of use. */
    pick(packet: Binary): number {
        const bytes = viewOf(packet);
        putPacket(bytes, bufferSize);
        const index = wasm.packetPick(this.handle.address, bytes.length);
        check(index);
        return this.ids[index];
    }

    /** The smallest size at which packets fit two members, if there is one. */
    clash(): number | undefined {
        return wasm.profilesClash(this.handle.address) || undefined;
    }
}

/** @internal The same profiles, or just one of them, with a life of its own. */
export class Retained extends Profiles {
    readonly ids: readonly number[];

    constructor(from: Profiles, index?: number) {
        const { address } = from.handle;
        const share = (set: number): void => {
            wasm.profilesShare(set, address, index ?? 0);
        };
        super(index === undefined ? wasm.profilesRetain(address) : makeSet(1, share));
        this.ids = index === undefined ? from.ids : [this.id];
    }
}

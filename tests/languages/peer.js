// The JavaScript side of the checks between languages. peer.c gives the usage; there is no train.
// "inflate" and "inflate-whole" are Node's zlib, for comparison with decode and decompress.
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { createInflateRaw, constants, inflateRawSync } from "node:zlib";
import { Decoder, Encoder, Profile, compress, decompress } from "ctxz";

const [operation, spec, rounds, profilePath] = process.argv.slice(2);
const options = Object.fromEntries(spec ? spec.split(",").map((key) => key.split("=")) : []);
if (profilePath) options.profile = new Profile(readFileSync(profilePath));

const items = [];
const input = await buffer(process.stdin);
for (let at = 0; at < input.length; at += 4 + items.at(-1).length) {
    items.push(input.subarray(at + 4, at + 4 + input.readUInt32LE(at)));
}

function using(resource, use) {
    try {
        return use(resource);
    } finally {
        resource.free();
    }
}

// A user handles a result and drops it, so only the first round keeps them.
let results;
const each = (code) => (results ? items.forEach(code) : items.map(code));

/** A stream of Node's zlib has no synchronous call, so each message is awaited, as in `ws`. */
async function inflateEach() {
    const inflate = createInflateRaw({ flush: constants.Z_SYNC_FLUSH, chunkSize: 2 ** 16 });
    const made = [];
    inflate.on("data", (message) => results ?? made.push(message));
    for (const item of items) await new Promise((resolve) => inflate.write(item, resolve));
    inflate.close();
    return made;
}

const operations = {
    inflate: inflateEach,
    "inflate-whole": () => each((item) => inflateRawSync(item)),
    compress: () => each((item) => compress(item, options)),
    decompress: () => each((item) => decompress(item, options)),
    encode: () => using(new Encoder(options), (encoder) => each((item) => encoder.encode(item))),
    decode: () => using(new Decoder(options), (decoder) => each((item) => decoder.decode(item))),
    pack: () => each((item) => options.profile.encodePacket(item)),
    unpack: () => each((item) => options.profile.decodePacket(item)),
};

let least = Infinity;
for (let round = 0; round < Number(rounds); round++) {
    const start = performance.now();
    const made = await operations[operation]();
    least = Math.min(least, (performance.now() - start) / 1000);
    results ??= made;
}
const prefixed = results.flatMap((item) => {
    const prefix = Buffer.alloc(4);
    prefix.writeUInt32LE(item.length);
    return [prefix, item];
});
process.stdout.write(Buffer.concat(prefixed));
console.error(least.toFixed(9));

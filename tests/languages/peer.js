// The JavaScript side of the checks between languages. peer.c gives the usage; there is no train.
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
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

const operations = {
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
    const made = operations[operation]();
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

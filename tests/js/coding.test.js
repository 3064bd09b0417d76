// Whole buffers, messages, profiles and packets.
import assert from "node:assert/strict";
import test from "node:test";
import { runInNewContext } from "node:vm";
import { Decoder, Encoder, PACKET_MAX, Profile, ProfileSet, compress, decompress } from "ctxz";
import { K, failure, flipped, joined, messages, noise, text, train, utf8 } from "./support.js";

const DATA = joined([text(150 * K), noise(70 * K)]);
const PACKED = compress(DATA);

test("sizes around the buffers round-trip", () => {
    const buffer = PACKET_MAX + 5;
    for (const size of [0, 1, buffer - 1, buffer, buffer + 1, 2 * buffer]) {
        for (const data of [text(size), noise(size)]) {
            assert.deepEqual(decompress(compress(data, { level: 1 })), data);
            const payload = new Encoder({ level: 1 }).encode(data);
            assert.deepEqual(new Decoder().decode(payload), data);
        }
    }
});

test("any binary data and strings are taken", () => {
    const bytes = text(64);
    const shared = new Uint8Array(new SharedArrayBuffer(64));
    shared.set(bytes);
    for (const data of [
        bytes.buffer,
        shared.buffer,
        new Float64Array(bytes.buffer),
        new DataView(joined([noise(3), bytes]).buffer, 3),
        Buffer.from(bytes),
        runInNewContext("Uint8Array").from(bytes).buffer,
        new TextDecoder().decode(bytes),
    ]) {
        assert.deepEqual(decompress(compress(data).buffer), bytes);
    }
    for (const wrong of [5, null, undefined, [1, 2]])
        assert.throws(() => compress(wrong), TypeError);
    assert.throws(() => decompress("text"), TypeError);
});

test("bad options get the library's message", () => {
    assert.throws(() => compress("", { level: 10 }), failure("options", /level must be 1 to 9/));
    assert.throws(() => compress("", { levle: 1 }), failure("options", /no key 'levle'/));
    assert.throws(() => compress("", { profile: text(9) }), TypeError);
    assert.throws(() => compress("", 9), TypeError);
    assert.throws(() => new Decoder({ maxMessageSize: "1M" }), TypeError);
});

test("streams in a row are read as one, within one limit", () => {
    const three = joined([PACKED, compress(""), PACKED]);
    assert.deepEqual(decompress(three, { maxOutput: 2 * DATA.length }), joined([DATA, DATA]));
    assert.throws(() => decompress(three, { maxOutput: 2 * DATA.length - 1 }), failure("limit"));
    assert.throws(() => decompress(joined([PACKED, utf8("garbage")])), failure("format"));
});

test("no damage or cut gives wrong data", () => {
    const packed = compress(text(200));
    packed.forEach((_, at) => {
        assert.throws(() => decompress(packed.subarray(0, at)), failure("truncated", /truncated/));
        try {
            // The range coder's last byte has bits to spare.
            assert.deepEqual(decompress(flipped(packed, at)), text(200));
        } catch (error) {
            assert.equal(error.name, "CtxzError");
        }
    });
    assert.throws(() => decompress(flipped(packed, -12)), failure("data", /CRC/));
});

test("bombs are stopped", () => {
    const bomb = compress(new Uint8Array(4 * K * K), { level: 1 });
    assert.throws(() => decompress(bomb, { maxOutput: "1M" }), failure("limit", /max-output/));
    assert.throws(() => decompress(bomb, { maxMem: "64K" }), failure("limit", /max-mem/));
    assert.equal(decompress(bomb, { maxOutput: Infinity }).length, 4 * K * K);
    const decoder = new Decoder({ maxMessageSize: 1000 });
    for (const payload of [bomb, new Uint8Array()]) {
        assert.throws(() => decoder.decode(payload), failure("limit", /more than 1000 bytes/));
    }
    const many = joined(Array(17).fill(bomb));
    assert.throws(() => new Decoder().decode(many), failure("limit", /more than 67108864 bytes/));
});

test("results outlive growth of the module's memory", () => {
    const packed = compress(DATA);
    assert.deepEqual(decompress(compress("data", { mem: "64M" })), utf8("data"));
    assert.deepEqual(packed, PACKED);
});

test("a dictionary is used, and named when missing", () => {
    const [dictionary, message] = [text(4 * K), text(100)];
    const packed = compress(message, { dictionary });
    assert.ok(packed.length < compress(message).length);
    assert.deepEqual(decompress(packed, { dictionary }), message);
    assert.throws(() => decompress(packed), failure("dictionary", /id is [0-9a-f]{8}/));
    assert.throws(() => decompress(packed, { dictionary: "other" }), failure("dictionary"));
});

test("each message decodes at once, and together they are a file", () => {
    const [encoder, decoder] = [new Encoder(), new Decoder({ maxMessageSize: DATA.length })];
    const sent = ["", ...messages(100), ""].map(utf8).concat([DATA]);
    const payloads = sent.map((message) => encoder.encode(message));
    payloads.forEach((payload, i) => assert.deepEqual(decoder.decode(payload), sent[i]));
    assert.ok(payloads[100].length < sent[100].length / 3);
    payloads.push(encoder.finish());
    assert.equal(decoder.decode(payloads.at(-1)).length, 0);
    decoder.finish();
    assert.deepEqual(decompress(joined(payloads)), joined(sent));
    assert.throws(() => encoder.encode("late"), failure("usage"));
});

test("a message may come in pieces only if that is said", () => {
    const encoder = new Encoder();
    assert.equal(encoder.encode(text(99), { stream: true }).length, 0);
    const payload = encoder.encode(noise(99));
    assert.throws(() => new Decoder().decode(payload.slice(0, -9)), failure("truncated"));
    const decoder = new Decoder();
    const pieces = [...payload].map((byte) =>
        decoder.decode(Uint8Array.of(byte), { stream: true }),
    );
    assert.deepEqual(joined(pieces), joined([text(99), noise(99)]));
    assert.throws(() => decoder.finish(), failure("truncated"));
});

test("a decoder can join at a restart", () => {
    const encoder = new Encoder({ format: "raw" });
    encoder.encode("early", { restart: true });
    assert.deepEqual(new Decoder().decode(encoder.encode("late")), utf8("late"));
});

test("with a check, a lost message is an error", () => {
    const [encoder, decoder] = [new Encoder({ check: 4 }), new Decoder()];
    const payloads = messages(9).map((message) => encoder.encode(message));
    decoder.decode(payloads[0]);
    assert.throws(() => decoder.decode(payloads[2]), { name: "CtxzError" });
});

test("profiles and packets", async (t) => {
    const file = new Uint8Array(train(messages(500), "mem=64K,check=4"));
    const profile = new Profile(file);
    const otherFile = train(messages(50, "db"), "mem=32K,check=4");
    const other = new Profile(otherFile);
    const message = utf8(messages(600).at(-1));

    await t.test("packets stand alone", () => {
        const copy = new Profile(file);
        assert.deepEqual([copy.id, copy.check], [profile.id, 4]);
        assert.ok(profile.encodePacket(message).length < message.length / 2);
        for (const data of [message, text(0), text(PACKET_MAX), noise(PACKET_MAX)]) {
            assert.deepEqual(copy.decodePacket(profile.encodePacket(data)), data);
        }
    });

    await t.test("bad ones are refused", () => {
        assert.throws(() => profile.encodePacket(text(PACKET_MAX + 1)), failure("limit", /65536/));
        assert.throws(() => profile.decodePacket(noise(99 * K)), failure("limit"));
        assert.throws(() => other.decodePacket(profile.encodePacket(message)), failure("data"));
        assert.throws(() => new Profile(noise(K)), failure("format", /profile/));
        assert.throws(() => new Profile(flipped(file, 999)), failure("data", /profile/));
    });

    await t.test("a stream names its profile, and outlives the object", () => {
        const copy = new Profile(file);
        const encoder = new Encoder({ profile: copy });
        copy.free();
        new Profile(otherFile);
        const packed = joined([encoder.encode(message), encoder.finish()]);
        assert.deepEqual(decompress(packed, { profile }), message);
        assert.throws(
            () => decompress(packed),
            failure("profile", RegExp(profile.id.toString(16))),
        );
        assert.throws(() => decompress(packed, { profile: other }), failure("profile"));
    });

    await t.test("in a set, the first encodes and any decodes", () => {
        const members = [new Profile(otherFile), new Profile(file)];
        const set = new ProfileSet(members);
        members.forEach((member) => member.free());
        assert.deepEqual([set.id, set.ids], [other.id, [other.id, profile.id]]);
        assert.deepEqual(set.encodePacket(message), other.encodePacket(message));
        assert.deepEqual(
            compress(message, { profile: set }),
            compress(message, { profile: other }),
        );
        for (const member of [profile, other]) {
            assert.deepEqual(set.decodePacket(member.encodePacket(message)), message);
            assert.equal(set.pick(member.encodePacket(message)), member.id);
        }
        assert.equal(set.clash(), undefined);
        const both = joined([profile, other].map((each) => compress(message, { profile: each })));
        assert.deepEqual(decompress(both, { profile: set }), joined([message, message]));
        const decoder = new Decoder({ profile: set });
        set.free();
        assert.deepEqual(decoder.decode(both), joined([message, message]));
    });

    await t.test("a set never guesses", () => {
        const unchecked = new Profile(train(messages(50), "mem=32K,check=0"));
        const packet = unchecked.encodePacket(message);
        assert.throws(() => new ProfileSet([profile, other]).decodePacket(packet), failure("data"));
        assert.throws(() => new ProfileSet([profile, other]).pick(packet), failure("data"));
        const set = new ProfileSet([profile, unchecked]);
        assert.throws(() => set.decodePacket(packet), failure("profile", /check/));
        const packed = compress(message, { profile: other });
        assert.throws(() => decompress(packed, { profile: set }), failure("profile"));
        for (const wrong of [[], [file], [set], profile]) {
            assert.throws(() => new ProfileSet(wrong), TypeError);
        }
    });
});

/*
 * What is lzhuff's own: its codes, its errors, how it follows changing data, and its profiles. The
 * conformance suite has the contract, and test_auto.c and test_kinds.c have its sizes.
 */
#include "model/lzhuff/profile.h"
#include "support/harness.h"
#include "support/kinds.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* ---- Codes ---- */

typedef struct code {
    uint8_t table[2 << MAIN_BITS], words[2 * MAIN_SYMBOLS];
} code;

static code code_for(const uint16_t *counts, alphabet a, bool is_start)
{
    code c;
    ctxz_lzhuff_build(c.table, counts, a, is_start);
    ctxz_lzhuff_words(c.words, c.table, a);
    return c;
}

static unsigned word_of(const code *c, size_t symbol)
{
    return load_le16(c->words + 2 * symbol);
}

START_TEST(any_counts_give_a_prefix_code_with_an_escape)
{
    uint64_t seed = 1;
    for (unsigned trial = 0; trial < effort(4000); trial++) {
        const alphabet a = trial % ALPHABETS;
        const bool is_start = trial % 4 == 0;
        const uint32_t most = UINT32_C(2) << random_below(&seed, 16);
        uint16_t counts[MAIN_SYMBOLS] = {0};
        for (uint32_t n = random_below(&seed, 2U << random_below(&seed, 11)); n > 0; n--)
            counts[random_below(&seed, alphabet_escape(a))] = (uint16_t)random_below(&seed, most);

        const code c = code_for(counts, a, is_start);
        const unsigned bits = alphabet_bits(a);
        bool has_escape = false;
        for (size_t place = 0; place < (size_t)1 << bits; place++) {
            const unsigned symbol = load_le16(c.table + 2 * place) >> ENTRY_SHIFT;
            if (symbol == SYMBOL_INVALID)
                continue;
            const unsigned word = word_of(&c, symbol);
            require(place >> (bits - word % 16) == word / 16, "a place is not its word's");
            require(!is_start || place >> 1 >= PAYLOAD_FIRST, "a payload could look like a record");
            require(symbol == alphabet_escape(a) || (counts[symbol] > 0 && word % 16 > 0),
                    "symbol %u should have no word", symbol);
            has_escape |= symbol == alphabet_escape(a);
        }
        require(has_escape, "no escape");
    }
}
END_TEST

START_TEST(a_code_comes_close_to_the_entropy)
{
    uint16_t counts[MAIN_SYMBOLS] = {0};
    const size_t symbols = (size_t)10 << _i;
    double total = 0, entropy = 0, bits = 0;
    for (size_t i = 0; i < symbols; i++)
        total += counts[i] = (uint16_t)(1000 / (i + 2));
    const code c = code_for(counts, ALPHABET_MAIN, false);
    for (size_t i = 0; i < symbols; i++) {
        ck_assert_uint_ne(word_of(&c, i), 0);
        entropy += counts[i] * log2(total / counts[i]);
        bits += counts[i] * (word_of(&c, i) % 16);
    }
    ck_assert_double_le(bits, 1.03 * entropy);
}
END_TEST

/* ---- Payloads that no encoder writes ---- */

/* A first segment, in which every symbol escapes to a root. */
typedef struct forgery {
    bytes stream;
    unsigned bit;
} forgery;

static void forge_bits(forgery *f, unsigned value, unsigned count)
{
    while (count-- > 0) {
        if (f->bit % 8 == 0)
            bytes_append(&f->stream, "", 1);
        f->stream.data[f->stream.size - 1] |= (uint8_t)((value >> count & 1) << (7 - f->bit++ % 8));
    }
}

/* Any symbol can be sent in plain bits, after the root's escape. */
static void forge_symbol(forgery *f, alphabet a, unsigned symbol)
{
    uint16_t counts[MAIN_SYMBOLS] = {0};
    ctxz_lzhuff_guess_counts(counts, a);
    const code root = code_for(counts, a, false);
    const unsigned escape = word_of(&root, alphabet_escape(a));
    if (f->bit == 0)
        forge_bits(f, 1, 1);
    forge_bits(f, escape / 16, escape % 16);
    forge_bits(f, symbol, alphabet_bits(a));
}

#define LENGTH_OF(length, ends) (2 * ((length)-LENGTH_MIN) + (ends))

/* Main symbols, each match's followed by its length's. None has extra bits. */
static const struct {
    unsigned symbols[8], count, delivered;
    const char *cause; /* NULL if the segment is good */
    unsigned padding;
} forgeries[] = {
    {{'a', SYMBOL_REPEAT, LENGTH_OF(9, 1)}, 3, 10, NULL, 0},
    {{'a', SYMBOL_DISTANCE + 1, LENGTH_OF(2, 1)}, 3, 3, NULL, 0},
    {{'a', SYMBOL_DISTANCE + 2, LENGTH_OF(2, 1)}, 3, 1, "before the window", 0},
    {{SYMBOL_END}, 1, 0, "no code word", 0},
    {{'a', MAIN_ESCAPE}, 2, 1, "no code word", 0},
    {{'a', SYMBOL_REPEAT, LENGTH_ESCAPE}, 3, 1, "no code word", 0},
    {{'a', SYMBOL_END}, 2, 1, "no code word", 1},
    {{SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT,
      LENGTH_OF(62, 1)},
     6,
     256,
     NULL,
     0},
    {{SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT,
      LENGTH_OF(63, 1)},
     6,
     194,
     "longer than",
     0},
    {{SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT, LENGTH_OF(97, 0), SYMBOL_REPEAT,
      LENGTH_OF(62, 0), 'a'},
     7,
     256,
     "longer than",
     0},
};

START_TEST(a_fault_is_named_after_the_data_before_it)
{
    const ctxz_options options = spec_options("lzhuff:format=raw,segment=256");
    forgery f = {.stream = encode_all(&options, NO_BYTES, WHOLE)};
    const uint8_t end_record = f.stream.data[--f.stream.size];
    alphabet a = ALPHABET_MAIN;
    for (size_t i = 0; i < forgeries[_i].count; i++) {
        const unsigned symbol = forgeries[_i].symbols[i];
        forge_symbol(&f, a, symbol);
        a = a == ALPHABET_MAIN && symbol >= SYMBOL_REPEAT ? ALPHABET_LENGTH : ALPHABET_MAIN;
    }
    forge_bits(&f, forgeries[_i].padding, -f.bit % 8);
    for (size_t i = 0; i < 4; i++)
        bytes_append(&f.stream, &end_record, 1);

    const pacing paces[] = {WHOLE, BYTEWISE, {.out = 1}};
    for (size_t i = 0; i < COUNT(paces); i++) {
        ctxz_stream decoder = new_decoder(NULL);
        bytes decoded = {0};
        pacing pace = paces[i];
        const char *cause = forgeries[_i].cause;
        ck_assert_int_eq(pump(&decoder, f.stream, CTXZ_RUN, &pace, &decoded),
                         cause != NULL ? CTXZ_DATA_ERROR : CTXZ_STREAM_END);
        ck_assert_uint_eq(decoded.size, forgeries[_i].delivered);
        ck_assert(cause == NULL || strstr(decoder.msg, cause) != NULL);
        ctxz_end(&decoder);
        bytes_free(&decoded);
    }
    bytes_free(&f.stream);
}
END_TEST

/* ---- Long streams ---- */

static size_t add_messages(ctxz_stream *encoder, bytes data, bytes *packed)
{
    const size_t before = packed->size;
    encode_more(encoder, data, &(pacing){.flush_every = 150}, packed);
    feed(encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, packed);
    return packed->size - before;
}

static const char *const memories[] = {"64K", "128K", "256K", "1M"};

/* By then the window has wrapped, and rows and hash tables hold entries that are out of date. */
START_TEST(a_decoder_resumes_exactly_after_the_window_has_wrapped)
{
    const ctxz_options options = spec_options("lzhuff:mem=%s", memories[_i]);
    const size_t stretch = effort(110000);
    bytes data = kind_generate(kind_find("switching-10k"), 5 * stretch, 1);
    bytes packed = {0}, decoded = {0};
    ctxz_stream encoder = new_encoder(&options), decoder = new_decoder(NULL), resumed;
    for (size_t at = 0; at < data.size; at += stretch) {
        bytes again = {0};
        packed.size = 0;
        add_messages(&encoder, bytes_slice(data, at, stretch), &packed);
        if (at > 0) {
            ck_assert(ctxz_copy(&resumed, &decoder) == CTXZ_OK &&
                      ctxz_encode_resume(&resumed) == CTXZ_OK);
            add_messages(&resumed, bytes_slice(data, at, stretch), &again);
            ck_assert(bytes_equal(again, packed));
            ctxz_end(&resumed);
        }
        ck_assert_int_eq(pump(&decoder, packed, CTXZ_RUN, &RAGGED(at + 1), &decoded), CTXZ_OK);
        bytes_free(&again);
    }
    ck_assert(bytes_equal(decoded, data));
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

static const char *const changes[][2] = {{"json-events", "can-frames"}, {"can-frames", "syslog"},
                                         {"random", "json-events"},     {"prose", "base64"},
                                         {"base64", "protobuf"},        {"zeros", "csv"}};

/* After a while, an old stream does nearly as well on new traffic as one that knows nothing else.
 */
START_TEST(an_old_stream_follows_new_traffic)
{
    const ctxz_options options = spec_options("lzhuff");
    bytes before = kind_generate(kind_find(changes[_i][0]), 600000, 1);
    bytes after = kind_generate(kind_find(changes[_i][1]), 2000000, 1), packed = {0};
    size_t sizes[2];
    for (size_t is_old = 0; is_old < 2; is_old++) {
        ctxz_stream encoder = new_encoder(&options);
        add_messages(&encoder, is_old ? before : NO_BYTES, &packed);
        add_messages(&encoder, bytes_slice(after, 0, after.size / 2), &packed);
        sizes[is_old] = add_messages(&encoder, bytes_from(after, after.size / 2), &packed);
        ctxz_end(&encoder);
    }
    ck_assert_uint_le(sizes[1], sizes[0] + sizes[0] / 20);
    bytes_free(&before);
    bytes_free(&after);
    bytes_free(&packed);
}
END_TEST

START_TEST(noise_is_found_again_as_far_back_as_the_window)
{
    const size_t window = _i == 0 ? 60000 : 250000;
    const ctxz_options options = spec_options("lzhuff:mem=%s", _i == 0 ? "256K" : "1M");
    bytes noise = generate(DATA_RANDOM, window, 1), data = bytes_copy(noise.data, noise.size);
    bytes_append(&data, noise.data, noise.size);
    ck_assert_uint_le(round_trip(&options, data, WHOLE), window + window / 20);
    bytes_free(&noise);
    bytes_free(&data);
}
END_TEST

/* ---- Profiles ---- */

typedef struct trained {
    bytes file;
    ctxz_profile profile;
} trained;

/* Samples are lines, or pieces of `sample_size` if that is not 0. */
static trained train_on(const char *mem, bytes data, size_t sample_size)
{
    const ctxz_options options = spec_options("favor=decode,mem=%s", mem);
    size_t *sizes = malloc(data.size * sizeof *sizes), count = 0;
    require(sizes != NULL, "out of memory");
    for (size_t at = 0; at < data.size; at += sizes[count++])
        sizes[count] =
            sample_size != 0 ? min_size(sample_size, data.size - at) : bytes_line(data, at).size;
    trained t = {.file = bytes_new(key_value(&options, "mem"))};
    ck_assert_int_eq(ctxz_train(&options, data.data, sizes, count, t.file.data, &t.file.size),
                     CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(&t.profile, t.file.data, t.file.size), CTXZ_OK);
    ck_assert_uint_eq(prefix_of(t.file.data)->kind, PROFILE_LZHUFF);
    free(sizes);
    return t;
}

static trained train_on_messages(const char *mem)
{
    bytes data = generate(DATA_MESSAGES, effort(160000), 1);
    const trained t = train_on(mem, data, 0);
    bytes_free(&data);
    return t;
}

/* Every buffer is exactly as large as it must be, and a byte less is refused. */
static bytes checked_packet(const ctxz_profile *profile, bytes message)
{
    bytes in = bytes_copy(message.data, message.size), room = bytes_new(CTXZ_PACKET_BOUND(in.size));
    require(ctxz_packet_encode(profile, in.data, in.size, room.data, &room.size) == CTXZ_OK,
            "refused");
    const bytes packet = bytes_copy(room.data, room.size);
    for (size_t less = 0; less < 2; less++) {
        const ctxz_status expected = less ? CTXZ_BUF_ERROR : CTXZ_OK;
        bytes again = bytes_new(packet.size - less), back = bytes_new(in.size - less);
        require(ctxz_packet_encode(profile, in.data, in.size, again.data, &again.size) ==
                        expected &&
                    ctxz_packet_decode(profile, packet.data, packet.size, back.data, &back.size) ==
                        expected,
                "the wrong status with %zu bytes too few", less);
        require(less || (bytes_equal(again, packet) && bytes_equal(back, in)), "other bytes");
        bytes_free(&again);
        bytes_free(&back);
    }
    bytes_free(&in);
    bytes_free(&room);
    return packet;
}

static size_t packet_size(const ctxz_profile *profile, bytes message)
{
    bytes packet = checked_packet(profile, message);
    const size_t size = packet.size;
    bytes_free(&packet);
    return size;
}

START_TEST(like_packets_shrink_and_any_come_back)
{
    static const size_t sizes[] = {1, 2, 3, 4, 7, 8, 9, 33, 300, 5000, CTXZ_PACKET_MAX};
    trained t = train_on_messages(memories[_i]);
    bytes traffic = generate(DATA_MESSAGES, effort(40000), 2);
    size_t total = 0;
    for (size_t at = 0; at < traffic.size; at += bytes_line(traffic, at).size)
        total += packet_size(&t.profile, bytes_line(traffic, at));
    ck_assert_uint_lt(total, traffic.size / 3);
    for (size_t i = 0; i < DATA_KINDS * (COUNT(sizes) - 1) + 1; i++) {
        bytes data =
            generate((data_kind)((i + DATA_MESSAGES) % DATA_KINDS), sizes[i / DATA_KINDS], i);
        ck_assert_uint_le(packet_size(&t.profile, data), data.size + 1);
        bytes_free(&data);
    }
    bytes_free(&traffic);
    bytes_free(&t.file);
}
END_TEST

START_TEST(any_samples_give_a_profile_that_works)
{
    static const size_t shapes[][2] = {{1, 1},       {5, 5},     {40, 1},
                                       {3000, 3000}, {9000, 30}, {150000, 65536}};
    for (size_t i = 0; i < COUNT(shapes); i++) {
        bytes data =
            generate((data_kind)_i, shapes[i][0] > 9000 ? effort(shapes[i][0]) : shapes[i][0], i);
        trained t = train_on(memories[i % COUNT(memories)], data, shapes[i][1]);
        (void)packet_size(&t.profile, bytes_slice(data, 0, min_size(data.size, 500)));
        bytes_free(&data);
        bytes_free(&t.file);
    }
}
END_TEST

/* The stream's shape may be larger or smaller than the profile's. */
START_TEST(a_stream_of_any_size_gains_from_a_profile_of_any_size)
{
    bytes samples = generate(DATA_MESSAGES, 160000, 1), data = generate(DATA_MESSAGES, 2000, 2);
    trained t = train_on(memories[_i], samples, 0);
    bytes_free(&samples);
    for (size_t i = 0; i < COUNT(memories); i++) {
        const ctxz_options options = spec_options("favor=decode,mem=%s", memories[i]);
        const size_t alone = round_trip(&options, data, (pacing){.flush_lines = true});
        current_profile = &t.profile;
        ck_assert_uint_lt(round_trip(&options, data, (pacing){.flush_lines = true}), alone * 4 / 5);
        current_profile = NULL;
    }
    bytes_free(&data);
    bytes_free(&t.file);
}
END_TEST

START_TEST(a_stream_refuses_a_profile_that_its_options_rule_out)
{
    trained t = train_on_messages("64K");
    const ctxz_options options = spec_options(_i == 0 ? "mem=63K" : "compat=1.1");
    ctxz_stream encoder = new_encoder(&options);
    ck_assert_int_eq(ctxz_set_profile(&encoder, &t.profile), CTXZ_OPTIONS_ERROR);
    ck_assert_ptr_nonnull(strstr(encoder.msg, _i == 0 ? "mem=64K" : "compat"));
    ctxz_end(&encoder);
    bytes_free(&t.file);
}
END_TEST

/* The header keeps the profile's id, but names the model of the other kind. */
START_TEST(a_header_cannot_give_a_profile_to_the_wrong_model)
{
    use_profile(_i % 2 == 0 ? LZHUFF_PROFILE : 1);
    const ctxz_profile *profile = current_profile;
    const ctxz_options options = spec_options("format=raw");
    bytes data = generate(DATA_MESSAGES, 300, 1), packed = encode_all(&options, data, WHOLE);
    use_profile(0);
    packed.data[1] ^= 1 << 5;

    ctxz_stream decoder = new_decoder(NULL);
    bytes decoded = {0};
    if (_i < 2) {
        ck_assert_int_eq(ctxz_set_profile(&decoder, profile), CTXZ_OK);
        feed(&decoder, packed, CTXZ_RUN, CTXZ_PROFILE_ERROR, &decoded);
    } else {
        feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_PROFILE, &decoded);
        ck_assert_int_eq(ctxz_set_profile(&decoder, profile), CTXZ_PROFILE_ERROR);
    }
    ctxz_end(&decoder);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

/* With the CRC made good, a change to a table must be refused, and one after them do no harm. */
START_TEST(a_changed_profile_is_refused_or_works)
{
    use_profile(LZHUFF_PROFILE);
    bytes file = bytes_copy(current_profile->bytes, current_profile->size);
    use_profile(0);
    const frozen_layout at = frozen_layout_of((const frozen_head *)file.data);
    const size_t checked = file.size - PROFILE_CRC_SIZE;
    bytes message = generate(DATA_MESSAGES, 300, 2);
    uint64_t seed = 1;
    for (size_t i = offsetof(frozen_head, tier); i < checked; i += i < sizeof(frozen_head) ? 1
                                                                   : is_quick()            ? 97
                                                                                           : 13) {
        const uint8_t change = (uint8_t)(1U << random_below(&seed, 8));
        file.data[i] ^= change;
        store_le32(file.data + checked, ctxz_dictionary_id(file.data, checked));
        ctxz_profile profile;
        if (ctxz_profile_parse(&profile, file.data, file.size) == CTXZ_OK) {
            require(i < at.tables[ALPHABET_MAIN] || i >= at.rows, "a change at %zu passes", i);
            (void)packet_size(&profile, message);
        }
        file.data[i] ^= change;
    }
    bytes_free(&message);
    bytes_free(&file);
}
END_TEST

START_TEST(a_profile_gives_the_options_of_its_successor)
{
    trained t = train_on_messages(memories[_i]);
    ctxz_options options;
    ck_assert_int_eq(ctxz_profile_options(&t.profile, &options), CTXZ_OK);
    ck_assert_uint_eq(key_value(&options, "favor"), 1);
    ck_assert_uint_eq(key_value(&options, "mem"), FIRST_TIER_MEM << _i);
    bytes_free(&t.file);
}
END_TEST

/* ---- Golden files, which only WRITE_GOLDEN=1 adds and nothing may change ---- */

static bytes golden_file(const char *suffix, bytes made_now)
{
    char path[64];
    (void)snprintf(path, sizeof path, "tests/golden/profiles/1.2-lzhuff.%s", suffix);
    bytes file = {0};
    if (!bytes_read_file(&file, path))
        require(getenv("WRITE_GOLDEN") != NULL && bytes_write_file(made_now, path) &&
                    bytes_read_file(&file, path),
                "cannot read %s", path);
    return file;
}

START_TEST(golden_packets_and_streams_still_decode)
{
    use_profile(LZHUFF_PROFILE);
    bytes file = golden_file("profile", (bytes){.data = (uint8_t *)current_profile->bytes,
                                                .size = current_profile->size});
    ctxz_profile profile;
    ck_assert_int_eq(ctxz_profile_parse(&profile, file.data, file.size), CTXZ_OK);
    bytes traffic = generate(DATA_MESSAGES, 5000, 2), unlike = generate(DATA_MIXED, 1500, 2),
          made = {0};
    bytes_append(&traffic, unlike.data, unlike.size);

    for (size_t at = 0; at < traffic.size; at += bytes_line(traffic, at).size) {
        bytes packet = checked_packet(&profile, bytes_line(traffic, at));
        const uint8_t size[] = {(uint8_t)packet.size, (uint8_t)(packet.size >> 8)};
        bytes_append(&made, size, sizeof size);
        bytes_append(&made, packet.data, packet.size);
        bytes_free(&packet);
    }
    bytes packets = golden_file("packets", made), back = bytes_new(traffic.size);
    size_t done = 0;
    for (size_t at = 0, size; at < packets.size;
         at += 2U + load_le16(packets.data + at), done += size) {
        size = back.size - done;
        ck_assert_int_eq(ctxz_packet_decode(&profile, packets.data + at + 2,
                                            load_le16(packets.data + at), back.data + done, &size),
                         CTXZ_OK);
    }
    ck_assert(bytes_equal(bytes_slice(back, 0, done), traffic));

    current_profile = &profile;
    for (size_t i = 0; i < 3; i += 2) {
        const ctxz_options options = spec_options("mem=%s", memories[i]);
        bytes now = encode_all(&options, traffic, (pacing){.flush_lines = true});
        bytes stream = golden_file(memories[i], now);
        require_decodes(stream, traffic, RAGGED(1));
        bytes_free(&now);
        bytes_free(&stream);
    }
    use_profile(0);
    bytes *const all[] = {&file, &traffic, &unlike, &made, &packets, &back};
    for (size_t i = 0; i < COUNT(all); i++)
        bytes_free(all[i]);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *codes = add_case(suite, "codes");
    tcase_add_test(codes, any_counts_give_a_prefix_code_with_an_escape);
    tcase_add_loop_test(codes, a_code_comes_close_to_the_entropy, 0, 5);
    tcase_add_loop_test(add_case(suite, "faults"), a_fault_is_named_after_the_data_before_it, 0,
                        COUNT(forgeries));

    TCase *streams = add_case(suite, "streams");
    tcase_add_loop_test(streams, a_decoder_resumes_exactly_after_the_window_has_wrapped, 0,
                        COUNT(memories));
    tcase_add_loop_test(streams, noise_is_found_again_as_far_back_as_the_window, 0, 2);
    if (!is_quick())
        tcase_add_loop_test(streams, an_old_stream_follows_new_traffic, 0, COUNT(changes));

    TCase *profiles = add_case(suite, "profiles");
    tcase_add_loop_test(profiles, like_packets_shrink_and_any_come_back, 0, TIERS);
    tcase_add_loop_test(profiles, any_samples_give_a_profile_that_works, 0, DATA_KINDS);
    tcase_add_loop_test(profiles, a_stream_of_any_size_gains_from_a_profile_of_any_size, 0, TIERS);
    tcase_add_loop_test(profiles, a_stream_refuses_a_profile_that_its_options_rule_out, 0, 2);
    tcase_add_loop_test(profiles, a_header_cannot_give_a_profile_to_the_wrong_model, 0, 4);
    tcase_add_test(profiles, a_changed_profile_is_refused_or_works);
    tcase_add_loop_test(profiles, a_profile_gives_the_options_of_its_successor, 0, TIERS);
    tcase_add_test(add_case(suite, "golden"), golden_packets_and_streams_still_decode);
}

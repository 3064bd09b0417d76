/* rolz: its efforts and layouts, laps of the window, repeats of noise, and corrupt payloads. */
#include <stdlib.h>
#include <string.h>

#include "model/rolz/state.h"
#include "support/corpus.h"
#include "support/kinds.h"

enum {
    EFFORTS = 3
};

/* One for each context order and width of position, and the tightest windows. */
static const char *const layouts[] = {
    "mem=16K",  "mem=16K,segment=2K", "mem=16K,segment=256",  "mem=23K,segment=2900", "mem=96K",
    "mem=256K", "mem=384K",           "mem=48M,segment=100K",
};

static size_t packed_size(int level, const char *keys, bytes data, pacing pace)
{
    const ctxz_options options = spec_options("rolz:format=raw,effort=%d,%s", level, keys);
    return round_trip(&options, data, pace);
}

START_TEST(both_builds_agree)
{
    const ctxz_options options =
        spec_options("rolz:effort=%d,%s", 1 + _i % EFFORTS, layouts[_i / EFFORTS]);
    bytes data = generate(DATA_MIXED, effort(200000), 1);
    for (int lines = 0; lines < 2; lines++)
        require_builds_agree(options, data, (pacing){.flush_lines = lines != 0});
    bytes_free(&data);
}
END_TEST

START_TEST(small_models_fit_their_memory)
{
    for (uint32_t mem = 16 << 10; mem <= 24 << 10; mem += 512) {
        const ctxz_options options =
            spec_options("rolz:effort=%d,mem=%u,segment=%u", _i, mem, mem / 8);
        ck_assert_uint_le(ctxz_encode_memory(&options), mem);
    }
}
END_TEST

/* A segment is decoded ahead of the output; later calls may then offer less of its payload. */
START_TEST(a_segment_closes_on_any_input)
{
    const ctxz_options options = spec_options("rolz:segment=256");
    bytes data = generate(DATA_TEXT, effort(40000), 2), packed = encode_all(&options, data, WHOLE);
    for (uint64_t seed = 1; seed <= 4; seed++)
        require_decodes(packed, data, (pacing){.in = 12, .out = 3, .ragged = seed});
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

/* Short noise is stored and learnt by encoding it, with the tags that decoding left. */
START_TEST(stored_segments_keep_both_sides_in_step)
{
    const size_t piece = 40;
    bytes text = generate(DATA_TEXT, 20000, 3), noise = generate(DATA_RANDOM, text.size, 4);
    bytes data = {0};
    for (size_t at = 0; at < text.size; at += 2 * piece) {
        bytes_append(&data, text.data + at, 2 * piece);
        bytes_append(&data, noise.data + at, piece - 5);
        bytes_append(&data, text.data + at + 2 * piece - 5, 5);
    }
    ck_assert_uint_lt(packed_size(_i, "mem=32K", data, (pacing){.flush_every = piece}), data.size);
    bytes_free(&data);
    bytes_free(&noise);
    bytes_free(&text);
}
END_TEST

extern const model ctxz_model_rolz;

/* Literals that no context foretells, then runs of zeros, whose matches all enter one ring. */
static bytes literals_and_runs(size_t size, uint64_t seed)
{
    bytes data = bytes_new(size + MODEL_PADDING);
    memset(data.data, 0, data.size);
    for (size_t at = 0; at + 700 < size; at += 1800 + random_below(&seed, 400)) {
        for (const size_t end = at + 300; at < end; at++)
            data.data[at] = (uint8_t)(64 + random_below(&seed, 64));
        data.data[at + 2 + random_below(&seed, 8)] = (uint8_t)(1 + random_below(&seed, 4));
    }
    return data;
}

/* A decoder sets a token's tag late, and a ring must not have gone round by then. */
START_TEST(a_decoder_keeps_the_encoders_index)
{
    const model *codec = &ctxz_model_rolz;
    const model_config config = {{1, 32 << 10}, 2048};
    const size_t size = codec->state_size(&config), total = effort(100) * config.segment;
    rolz *writer = calloc(1, size), *reader = calloc(1, size);
    require(writer != NULL && reader != NULL, "out of memory");
    codec->init(writer, &config);
    codec->init(reader, &config);
    bytes data = literals_and_runs(total, 19);
    for (size_t at = 0; at < total; at += config.segment) {
        uint8_t payload[2048 + MODEL_PADDING], back[2048];
        decode_io io = {.in = payload, .out = back, .out_size = sizeof back};
        io.in_size = codec->encode(writer, data.data + at, sizeof back, payload, sizeof back);
        io.cursor.left = config.segment;
        ck_assert_int_eq(codec->decode(reader, &io), DECODE_DONE);
        const size_t rings = writer->offset[TABLE_RINGS];
        ck_assert_mem_eq((uint8_t *)writer + rings, (uint8_t *)reader + rings,
                         writer->window - rings);
    }
    bytes_free(&data);
    free(reader);
    free(writer);
}
END_TEST

/* Covers every length class, and copies that overlap at every distance up to a chunk and over. */
START_TEST(every_length_and_period_is_a_match)
{
    bytes noise = generate(DATA_RANDOM, 400, 5), data = {0};
    for (size_t length = 1; length < noise.size; length++) {
        const size_t period = 1 + length % 40;
        bytes_append(&data, noise.data, length);
        for (size_t i = 0; i < length; i++)
            bytes_append(&data, noise.data + noise.size - 1 - i % period, 1);
    }
    ck_assert_uint_lt(packed_size(_i, "mem=256K", data, WHOLE), data.size / 20);
    bytes_free(&data);
    bytes_free(&noise);
}
END_TEST

START_TEST(a_changed_byte_does_not_lose_the_match)
{
    const size_t size = 200, count = 500;
    bytes message = generate(DATA_RANDOM, size, 6), data = {0};
    uint64_t seed = 7;
    for (size_t i = 0; i < count; i++) {
        for (size_t at = 30; at < size; at += 50)
            message.data[at] = (uint8_t)random_next(&seed);
        bytes_append(&data, message.data, size);
    }
    /* The changes take four bytes. Finding the source again would take two more literals each. */
    ck_assert_uint_lt(packed_size(_i, "mem=256K", data, (pacing){.flush_every = size}), 9 * count);
    bytes_free(&data);
    bytes_free(&message);
}
END_TEST

/* The repeats start anywhere in a segment, and go on for several laps. */
START_TEST(repeats_of_noise_are_found)
{
    bytes block = generate(DATA_RANDOM, 30011, 8), data = {0};
    for (size_t i = 0; i < 10; i++)
        bytes_append(&data, block.data, block.size);
    ck_assert_uint_lt(packed_size(_i, "mem=256K", data, WHOLE), block.size + block.size / 8);
    bytes_free(&data);
    bytes_free(&block);
}
END_TEST

/* Its bytes are as evenly spread as those of noise. */
START_TEST(noise_that_repeats_within_a_segment_is_coded)
{
    const size_t piece = 200;
    bytes noise = generate(DATA_RANDOM, 100 * piece, 15), data = {0};
    for (size_t at = 0; at < noise.size; at += piece) {
        bytes_append(&data, noise.data + at, piece);
        bytes_append(&data, noise.data + at, piece / 4);
    }
    ck_assert_uint_lt(packed_size(_i, "mem=16M", data, WHOLE), noise.size + noise.size / 10);
    bytes_free(&data);
    bytes_free(&noise);
}
END_TEST

/* No context foretells these ids, of 11 bits in 32, so only distances can code them. */
START_TEST(random_ids_are_matched_by_distance)
{
    bytes data = kind_generate(kind_find("recurring-ids-4"), 200000, 16);
    ck_assert_uint_lt(packed_size(_i, "mem=256K", data, WHOLE), data.size * 17 / 32);
    bytes_free(&data);
}
END_TEST

/* A block of 600K comes again, from further back than the first symbol of distances reaches. */
START_TEST(a_distant_repeat_is_found)
{
    bytes block = generate(DATA_RANDOM, 600 << 10, 17), data = bytes_copy(block.data, block.size);
    bytes_append(&data, block.data, 20000);
    ck_assert_uint_lt(packed_size(1, "mem=4M", data, WHOLE), block.size + 5000);
    bytes_free(&data);
    bytes_free(&block);
}
END_TEST

START_TEST(chance_repeats_in_dna_are_left_alone)
{
    bytes data = kind_generate(kind_find("dna"), 200000, 18);
    ck_assert_uint_lt(8 * packed_size(_i, "mem=256K", data, WHOLE), data.size * 22 / 10);
    bytes_free(&data);
}
END_TEST

START_TEST(a_long_stream_does_not_decay)
{
    bytes data = generate(DATA_MIXED, effort(2000000), 9), tail = generate(DATA_TEXT, 200000, 10);
    const size_t before = packed_size(_i, "mem=32K", data, WHOLE);
    const size_t alone = packed_size(_i, "mem=32K", tail, WHOLE);
    bytes_append(&data, tail.data, tail.size);
    ck_assert_uint_lt(packed_size(_i, "mem=32K", data, WHOLE) - before, alone + alone / 25);
    bytes_free(&tail);
    bytes_free(&data);
}
END_TEST

START_TEST(higher_efforts_beat_the_first)
{
    static const data_kind kinds[] = {DATA_TEXT, DATA_MESSAGES, DATA_RECORDS, DATA_TAGGED,
                                      DATA_UTF8};
    bytes data = generate(kinds[_i], 100000, 11);
    const pacing pace = {.flush_every = 128};
    const size_t first = packed_size(1, "mem=256K", data, pace);
    ck_assert_uint_lt(packed_size(2, "mem=256K", data, pace), first);
    ck_assert_uint_lt(packed_size(3, "mem=256K", data, pace), first);
    bytes_free(&data);
}
END_TEST

START_TEST(damage_is_never_a_success)
{
    const ctxz_options options = spec_options("rolz:effort=%d,mem=16K", _i);
    bytes data = generate(DATA_MESSAGES, 9000, 12);
    bytes packed = encode_all(&options, data, (pacing){.flush_lines = true});
    uint64_t seed = 13;
    for (size_t trial = 0; trial < effort(400); trial++) {
        const size_t at = 20 + random_below(&seed, (uint32_t)packed.size - 20);
        const uint8_t flip = (uint8_t)(1 + random_below(&seed, 255));
        bytes back = {0};
        packed.data[at] ^= flip;
        if (decode_all(NULL, packed, RAGGED(seed), &back) == CTXZ_STREAM_END)
            ck_assert(bytes_equal(back, data));
        packed.data[at] ^= flip;
        bytes_free(&back);
    }
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

/* A payload of ones is the last symbol of every alphabet, or lies beyond it. */
START_TEST(an_impossible_payload_is_refused)
{
    const ctxz_options options = spec_options("rolz:format=raw,effort=%d", _i);
    bytes text = generate(DATA_TEXT, 3000, 14), packed = encode_all(&options, text, WHOLE);
    bytes back = {0};
    memset(packed.data + 20, 0xff, packed.size - 20);
    ck_assert_int_eq(decode_all(NULL, packed, WHOLE, &back), CTXZ_DATA_ERROR);
    bytes_free(&back);
    bytes_free(&packed);
    bytes_free(&text);
}
END_TEST

START_TEST(calgary_gains_from_memory_and_effort)
{
    static const char *const sizes[] = {"16K", "32K", "96K", "256K", "384K", "16M"};
    double means[COUNT(sizes)];
    for (int level = 1; level <= EFFORTS; level++)
        for (size_t i = 0; i < COUNT(sizes); i++) {
            const ctxz_options options = spec_options("rolz:effort=%d,mem=%s", level, sizes[i]);
            const double mean = calgary_mean(&options);
            ck_assert(level == 1 || mean < means[i]);
            ck_assert(i == 0 || mean < means[i - 1]);
            means[i] = mean;
        }
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *coding = add_case(suite, "coding");
    tcase_add_loop_test(coding, both_builds_agree, 0, EFFORTS * COUNT(layouts));
    tcase_add_loop_test(coding, small_models_fit_their_memory, 1, EFFORTS + 1);
    tcase_add_test(coding, a_segment_closes_on_any_input);
    tcase_add_test(coding, a_decoder_keeps_the_encoders_index);
    tcase_add_loop_test(coding, stored_segments_keep_both_sides_in_step, 1, EFFORTS + 1);
    tcase_add_loop_test(coding, damage_is_never_a_success, 1, EFFORTS + 1);
    tcase_add_loop_test(coding, an_impossible_payload_is_refused, 1, EFFORTS + 1);

    TCase *sizes = add_case(suite, "sizes");
    tcase_add_loop_test(sizes, every_length_and_period_is_a_match, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, a_changed_byte_does_not_lose_the_match, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, repeats_of_noise_are_found, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, noise_that_repeats_within_a_segment_is_coded, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, random_ids_are_matched_by_distance, 1, EFFORTS + 1);
    tcase_add_test(sizes, a_distant_repeat_is_found);
    tcase_add_loop_test(sizes, chance_repeats_in_dna_are_left_alone, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, a_long_stream_does_not_decay, 1, EFFORTS + 1);
    tcase_add_loop_test(sizes, higher_efforts_beat_the_first, 0, 5);
    if (have_corpus())
        tcase_add_test(sizes, calgary_gains_from_memory_and_effort);
}

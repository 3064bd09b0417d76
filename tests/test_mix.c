/* mix: its shapes, its kernels, and the kinds of data that it looks for. */
#include "coder/base.h"
#include "support/harness.h"
#include "support/kinds.h"

/* Each number of inputs, and each width of index. */
static const char *const shapes[] = {
    "mix:mem=16K",         "mix:effort=1,mem=20001", "mix:effort=6,mem=256K",
    "mix:effort=2,mem=1M", "mix:effort=4,mem=2M",    "mix:effort=6,mem=4M",
};

static size_t packed_size(const char *spec, bytes data, pacing pace)
{
    const ctxz_options options = spec_options("%s,format=raw", spec);
    return round_trip(&options, data, pace);
}

START_TEST(all_kernels_agree)
{
    bytes data = generate(DATA_MIXED, effort(160000), 1);
    require_builds_agree(spec_options("%s", shapes[_i]), data, (pacing){.flush_every = 777});
    bytes_free(&data);
}
END_TEST

/* Every size of memory and segment that the options allow leaves room for all the tables. */
START_TEST(small_models_fit_their_memory)
{
    const uint32_t mem = (16U + 2U * (uint32_t)_i) << 10;
    bytes data = generate(DATA_MIXED, 12000, 1);
    const ctxz_options options = spec_options("mix:mem=%u,segment=%u", mem, mem / 8);
    ck_assert_uint_le(ctxz_encode_memory(&options), mem);
    round_trip(&options, data, WHOLE);
    bytes_free(&data);
}
END_TEST

/* ---- One message after a dictionary ---- */

/* With no end record, the payload alone must keep the promises about a stream's end. */
START_TEST(a_brief_stream_keeps_the_contract)
{
    const ctxz_options options = spec_options("format=raw");
    bytes all = generate(DATA_MESSAGES, 4000, 1), noise = generate(DATA_RANDOM, 40, 1);
    const bytes message = _i == 0 ? bytes_slice(all, 3000, 90) : noise;
    const pacing pace = {.in = 1, .out = 1, .dictionary = bytes_slice(all, 0, 2000)};
    bytes packed = encode_all(&options, message, pace), room = bytes_new(message.size);
    ck_assert_uint_eq(packed.data[0], 0x97);
    require_decodes(packed, message, pace);

    const size_t size = packed.size;
    bytes_append(&packed, "trailing", 8);
    ctxz_stream primed = new_decoder(NULL), decoder;
    ck_assert_int_eq(ctxz_set_dictionary(&primed, all.data, pace.dictionary.size), CTXZ_OK);
    for (size_t cut = 0; cut < size; cut++) {
        ck_assert_int_eq(ctxz_copy(&decoder, &primed), CTXZ_OK);
        set_buffers(&decoder, bytes_slice(packed, 0, cut), room);
        ck_assert_int_eq(ctxz_finish(&decoder), CTXZ_TRUNCATED_ERROR);
        ctxz_end(&decoder);
    }
    set_buffers(&primed, packed, bytes_slice(room, 0, room.size - 1));
    ck_assert_int_eq(ctxz_process(&primed, CTXZ_RUN), CTXZ_OK);
    ck_assert_uint_lt(primed.total_in, size);
    primed.avail_out = 1;
    ck_assert_int_eq(ctxz_process(&primed, CTXZ_RUN), CTXZ_STREAM_END);
    ck_assert_uint_eq(primed.total_in, size);
    ck_assert(bytes_equal(room, message));
    ctxz_end(&primed);
    bytes *const owned[] = {&all, &noise, &packed, &room};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
}
END_TEST

/* The mean size of the messages after `start`, each in its own stream. */
static double primed_size(bytes all, size_t start, bytes dictionary)
{
    const ctxz_options options = spec_options("format=raw");
    size_t total = 0, count = 0;
    for (size_t at = start; count < 10; at += bytes_line(all, at).size, count++)
        total += round_trip(&options, bytes_line(all, at), (pacing){.dictionary = dictionary});
    return (double)total / (double)count;
}

START_TEST(a_dictionary_may_be_cut_at_either_end)
{
    bytes all = generate(DATA_MESSAGES, 8000, 1);
    const size_t end = 3000 + bytes_line(all, 3000).size;
    const double whole = primed_size(all, end, bytes_slice(all, 0, end));
    ck_assert_double_lt(primed_size(all, end, bytes_slice(all, 0, end - 25)), whole + 1);
    ck_assert_double_lt(primed_size(all, end, bytes_slice(all, 25, end - 25)), whole + 1);
    ck_assert_double_lt(primed_size(all, end, bytes_slice(all, 25, end - 50)), whole + 1);
    bytes_free(&all);
}
END_TEST

START_TEST(a_dictionary_is_split_into_lines_that_start_unlike)
{
    bytes all = generate(DATA_MESSAGES, 8000, 1);
    const size_t end = 3000 + bytes_line(all, 3000).size;
    const double whole = primed_size(all, end, bytes_slice(all, 0, end));
    all.data[0] = '#';
    ck_assert_double_lt(primed_size(all, end, bytes_slice(all, 0, end - 25)), whole + 1);
    bytes_free(&all);
}
END_TEST

/* ---- Data ---- */

START_TEST(auto_names_its_codec)
{
    const ctxz_options options = spec_options("level=%d,mem=1000K", _i);
    bytes packed = encode_all(&options, NO_BYTES, WHOLE);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_parse(&header, packed.data, packed.size), CTXZ_OK);
    ck_assert_str_eq(ctxz_options_model(&header.options), _i < 4 ? "rolz" : "mix");
    ck_assert_uint_eq(key_value(&header.options, "effort"), _i < 4 ? _i : _i - 3);
    ck_assert_uint_eq(key_value(&header.options, "mem"), 896 << 10);
    bytes_free(&packed);
}
END_TEST

START_TEST(repeated_noise_is_found)
{
    bytes noise = generate(DATA_RANDOM, 20480, 1), twice = {0};
    bytes_append(&twice, noise.data, noise.size);
    bytes_append(&twice, noise.data, noise.size);
    ck_assert_uint_le(packed_size("mix:effort=3", noise, WHOLE), noise.size + 8);
    ck_assert_uint_lt(packed_size("mix:effort=3", twice, WHOLE), noise.size * 21 / 20);
    bytes_free(&twice);
    bytes_free(&noise);
}
END_TEST

/* Random fixed text around one random digit, which holds 3.3 bits; the flush takes about 8 more. */
START_TEST(a_changed_field_costs_little_whatever_ends_the_message)
{
    enum {
        SIZE = 120,
        MESSAGES = 500
    };
    bytes message = generate(DATA_RANDOM, SIZE, (uint64_t)_i), data = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < MESSAGES; i++) {
        message.data[_i == 0 ? SIZE / 2 : SIZE - 1] = (uint8_t)('0' + random_below(&seed, 10));
        bytes_append(&data, message.data, SIZE);
    }
    ck_assert_uint_lt(packed_size("mix:effort=3", data, (pacing){.flush_every = SIZE}),
                      SIZE + MESSAGES * 5 / 2);
    bytes_free(&data);
    bytes_free(&message);
}
END_TEST

/* Each column but a constant first one has its own high bits, above four random bits. */
START_TEST(columns_are_told_apart)
{
    enum {
        ROW = 24
    };
    bytes data = generate(DATA_RANDOM, 2000 * ROW, 1), high = generate(DATA_RANDOM, ROW, 2);
    for (size_t i = 0; i < data.size; i++)
        data.data[i] =
            (uint8_t)(i % ROW == 0 ? 0xff : (high.data[i % ROW] & 0x70) | data.data[i] % 16);
    ck_assert_uint_lt(packed_size("mix:effort=3", data, WHOLE), data.size * 9 / 16);
    bytes_free(&high);
    bytes_free(&data);
}
END_TEST

/* Revision 0 lacks each of these mechanisms, and the kind of data shows what that gains. */
static const struct {
    const char *kind;
    size_t percent;
} mechanisms[] = {
    {"dna", 96},            /* annealed gains, then order 0 alone */
    {"repeats-near", 80},   /* copies */
    {"repeats-short", 72},  /* the weights' memory, lent to the index */
    {"pages-padded", 93},   /* noise beside padding */
    {"serial-numbers", 50}, /* aligning a line with the one before */
};

START_TEST(a_mechanism_gains_on_its_kind_of_data)
{
    bytes data = kind_generate(kind_find(mechanisms[_i].kind), 150000, 1);
    const size_t before = packed_size("mix:compat=1.0", data, WHOLE);
    const size_t now = packed_size("mix:effort=3", data, RAGGED(1));
    ck_assert_msg(100 * now < mechanisms[_i].percent * before, "%s: %zu bytes, from %zu",
                  mechanisms[_i].kind, now, before);
    bytes_free(&data);
}
END_TEST

/* The weights come back after a loan, and every kernel copies alike. */
START_TEST(text_after_copies_is_modelled_again)
{
    bytes data = kind_generate(kind_find("repeats-short"), 30000, 1);
    bytes text = generate(DATA_TEXT, 60000, 1);
    const size_t apart =
        packed_size("mix:effort=3", data, WHOLE) + packed_size("mix:effort=3", text, WHOLE);
    bytes_append(&data, text.data, text.size);
    ck_assert_uint_lt(packed_size("mix:effort=3", data, BYTEWISE), apart + text.size / 25);
    require_builds_agree(spec_options("mix"), data, (pacing){.flush_every = 1777});
    bytes_free(&text);
    bytes_free(&data);
}
END_TEST

/* A fixed model must give way when the source changes, and suspend like any other. */
START_TEST(text_after_a_memoryless_source_is_modelled_again)
{
    bytes data = memoryless_generate(16, SOURCE_PEAKED, 49152, 1);
    bytes text = generate(DATA_TEXT, 20000, 1);
    const size_t apart =
        packed_size("mix:effort=3", data, WHOLE) + packed_size("mix:effort=3", text, WHOLE);
    bytes_append(&data, text.data, text.size);
    ck_assert_uint_lt(packed_size("mix:effort=3", data, BYTEWISE), apart + text.size / 10);
    require_builds_agree(spec_options("mix"), data, WHOLE);
    bytes_free(&text);
    bytes_free(&data);
}
END_TEST

/* Sixteen functions cost half a byte to tell apart; a relative address costs about two. */
START_TEST(calls_to_one_function_look_alike)
{
    enum {
        CALLS = 8000,
        CALL_SIZE = 5
    };
    bytes data = bytes_new(CALLS * CALL_SIZE);
    uint64_t seed = 1;
    for (uint32_t at = 0; at < data.size; at += CALL_SIZE) {
        data.data[at] = 0xe8;
        store_le32(data.data + at + 1, 100000 + 4099 * (uint32_t)random_below(&seed, 16) - at);
    }
    ck_assert_uint_lt(packed_size("mix:effort=3", data, BYTEWISE), CALLS * 3 / 4);
    bytes_free(&data);
}
END_TEST

/*
 * Each of 200 types has a random body of its own, after two bytes that name it. A match that had to
 * be found by content would pay for several bytes more.
 */
START_TEST(a_message_is_aligned_with_the_last_of_its_type)
{
    enum {
        TYPES = 200,
        SIZE = 24,
        MESSAGES = 2000
    };
    bytes types = generate(DATA_RANDOM, TYPES * SIZE, 1), data = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < MESSAGES; i++)
        bytes_append(&data, types.data + SIZE * random_below(&seed, TYPES), SIZE);
    const pacing pace = {.flush_every = SIZE};
    ck_assert_uint_lt(packed_size("mix:effort=3", data, pace),
                      packed_size("mix:compat=1.0", data, pace) * 9 / 10);
    bytes_free(&data);
    bytes_free(&types);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *tests = add_case(suite, "mix");
    tcase_add_loop_test(tests, all_kernels_agree, 0, COUNT(shapes));
    tcase_add_loop_test(tests, small_models_fit_their_memory, 0, 26);
    tcase_add_loop_test(tests, a_brief_stream_keeps_the_contract, 0, 2);
    tcase_add_test(tests, a_dictionary_may_be_cut_at_either_end);
    tcase_add_test(tests, a_dictionary_is_split_into_lines_that_start_unlike);
    tcase_add_loop_test(tests, auto_names_its_codec, 1, 10);
    tcase_add_test(tests, repeated_noise_is_found);
    tcase_add_loop_test(tests, a_changed_field_costs_little_whatever_ends_the_message, 0, 2);
    tcase_add_test(tests, columns_are_told_apart);
    tcase_add_test(tests, calls_to_one_function_look_alike);
    tcase_add_test(tests, a_message_is_aligned_with_the_last_of_its_type);
    tcase_add_test(tests, text_after_a_memoryless_source_is_modelled_again);
    tcase_add_test(tests, text_after_copies_is_modelled_again);
    if (!is_quick())
        tcase_add_loop_test(tests, a_mechanism_gains_on_its_kind_of_data, 0, COUNT(mechanisms));
}

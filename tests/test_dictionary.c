/* lz77pm, lzwpm and lzfgpm, and the codes that they share. */
#include "coder/integer_codes.h"
#include "support/harness.h"

#include <stdio.h>

/* ---- Codes ---- */

/* A step of 0 stands for the phased-in code. */
static void check_code(stepped_code code)
{
    enum {
        WORD_MAX = 40
    };
    uint64_t space = 0;
    for (uint32_t value = 0; value < code.count; value++) {
        uint8_t word[16] = {0};
        bit_writer bw = bit_writer_start(word, 8);
        bit_reader br = {.in = word, .size = sizeof word};
        if (code.step == 0)
            phased_put(&bw, value, code.count);
        else
            stepped_put(&bw, value, code);
        const uint32_t read = code.step == 0 ? phased_get(&br, code.count) : stepped_get(&br, code);
        require(read == value && br.bit == 8 * bw.size + bw.count, "%u of %u", value, code.count);
        space += UINT64_C(1) << (WORD_MAX - br.bit);
    }
    require(space == UINT64_C(1) << WORD_MAX, "a code for %u values has unused words", code.count);
}

/* So a corrupt payload cannot name an entry, position or node that does not exist. */
START_TEST(every_word_stands_for_one_value)
{
    for (uint32_t count = 1; count < 5000; count += 1 + count / 32)
        for (unsigned step = 0; step <= 3; step++)
            check_code((stepped_code){.start = count % 4, .step = step, .count = count});
}
END_TEST

/* ---- Payloads worked out from docs/models/dictionary.md ---- */

enum {
    RECORD_END = 0x01,
    RECORD_STORED = 0x02,
    RECORD_COUNTED = 0x10 /* plus a small size */
};

#define A " 01100001 "
#define B " 01100010 "
#define C " 01100011 "
#define D " 01100100 "

static void append_byte(bytes *stream, size_t byte)
{
    bytes_append(stream, &(uint8_t){(uint8_t)byte}, 1);
}

static bytes raw_header(const char *spec)
{
    ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_options_set(&options, "format", CTXZ_FORMAT_RAW, NULL, 0), CTXZ_OK);
    bytes stream = encode_all(&options, (bytes){0}, WHOLE);
    ck_assert_uint_eq(stream.data[--stream.size], RECORD_END);
    return stream;
}

static void append_stored(bytes *stream, const char *text)
{
    append_byte(stream, RECORD_STORED);
    append_byte(stream, strlen(text));
    bytes_append(stream, text, strlen(text));
}

static void append_coded(bytes *stream, size_t size, const char *digits)
{
    append_byte(stream, RECORD_COUNTED + size);
    for (size_t bit = 0; *digits != '\0'; digits++) {
        if (*digits == ' ')
            continue;
        if (bit % 8 == 0)
            append_byte(stream, 0);
        stream->data[stream->size - 1] |= (uint8_t)((*digits - '0') << (7 - bit++ % 8));
    }
}

/* Ends the stream, and frees it. */
static void require_text(bytes *stream, const char *text)
{
    bytes expected = bytes_copy(text, strlen(text));
    append_byte(stream, RECORD_END);
    require_decodes(*stream, expected, WHOLE);
    require_decodes(*stream, expected, BYTEWISE);
    bytes_free(&expected);
    bytes_free(stream);
}

static const struct {
    const char *spec, *text, *digits;
} known[] = {
    /* The third phrase is the entry that the second has just begun. */
    {"lzwpm:order=0", "aaaaaa", A "1 11 10"},
    /* An empty dictionary costs nothing to escape from, and learns all the same. */
    {"lzwpm:order=1", "abab", A "0" B "10 1"},
    /* A copy that overlaps itself. */
    {"lz77pm:order=0", "abababab", A "0000" B "0101 1"},
    /* The only occurrence of a context needs no index, but must pass the threshold. */
    {"lz77pm:t1=0", "abcabc", A "0000" B "0000" C "0000" A "0001"},
    {"lz77pm:t1=1", "abcabc", A "0000" B "0000" C "0000" A "0001 10"},
    /* Order 2 has a threshold of its own. The second "ab" is the context of the second "cd". */
    {"lz77pm:order=2,t1=9,t2=0", "abcdabcd", A "0000" B "0000" C "0000" D "0001 11 0001"},
    {"lz77pm:order=2,t1=9,t2=1", "abcdabcd", A "0000" B "0000" C "0000" D "0001 11 0001 101"},
    /* The latest of three positions takes one bit when phased in, and two in the paper. */
    {"lz77pm:order=0", "abcccc", A "0000" B "0000" C "0010 0"},
    {"lz77pm:order=0,paper=on", "abcccc", A "0000" B "0000" C "0010 00"},
    {"lz77pm:order=0,paper=on", "abcabc", A "0000" B "0000" C "0010 10"},
    /* A leaf copy. */
    {"lzfgpm:order=0", "aaaa", A "0 11"},
    /* Order 1 is tried after the copies of two bytes, and not after the literals. */
    {"lzfgpm", "aaabaab", A "0 100 1 1" B "1 1 0 0"},
};

START_TEST(known_payloads_decode)
{
    bytes stream = raw_header(known[_i].spec);
    append_coded(&stream, strlen(known[_i].text), known[_i].digits);
    require_text(&stream, known[_i].text);
}
END_TEST

START_TEST(lz77pm_copy_goes_on_after_a_flush)
{
    bytes stream = raw_header("lz77pm");
    append_coded(&stream, 4, A "0000" B "0001 1");
    append_coded(&stream, 3, "11");
    require_text(&stream, "abababa");
}
END_TEST

/* No encoder escapes for a byte that has a leaf. The pool is small, so the repeats are evicted. */
START_TEST(lzfgpm_bears_repeated_edges)
{
    bytes stream = raw_header("lzfgpm:order=0,leaves=16");
    append_stored(&stream, "a");
    for (int i = 0; i < 8; i++)
        append_coded(&stream, 4, "1" A "1" A "1" A "1" A);
    append_stored(&stream, "aab");
    require_text(&stream, "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaab");
}
END_TEST

static const struct {
    const char *spec;
    size_t size;
    const char *digits, *cause;
} corrupt[] = {
    {"lzwpm:order=0", 3, A "1 11", "past the end"},
    {"lz77pm:order=0", 7, A "0000" B "0101 1", "past the end"},
    {"lz77pm:order=0,paper=on", 6, A "0000" B "0000" C "0010 11", "index"},
    {"lzfgpm:order=0", 5, A "0 10 1 1" B "0 10", "past the end"},
    {"lzwpm:order=0", 2, A "1 1", "padding"},
    {"lz77pm:order=0", 2, A "0000" B "1", "padding"},
    {"lzfgpm:order=0", 4, A "0 11 1", "padding"},
};

START_TEST(impossible_payloads_are_data_errors)
{
    bytes stream = raw_header(corrupt[_i].spec), data = {0};
    append_coded(&stream, corrupt[_i].size, corrupt[_i].digits);
    append_byte(&stream, RECORD_END);
    ctxz_stream decoder = new_decoder(NULL);
    ck_assert_int_eq(pump(&decoder, stream, FINISH, &WHOLE, &data), CTXZ_DATA_ERROR);
    ck_assert_ptr_nonnull(strstr(decoder.msg, corrupt[_i].cause));
    ctxz_end(&decoder);
    bytes_free(&stream);
    bytes_free(&data);
}
END_TEST

/* ---- Every order, with memory that fills many times over ---- */

static const char *const cramped[] = {
    "lz77pm:order=0,buffer=4K",
    "lz77pm:buffer=4097,t1=3",
    "lz77pm:order=2,buffer=5000,t1=0,t2=0",
    "lz77pm:order=2,buffer=4K,t1=2,t2=1,paper=on",
    "lzwpm:order=0,mem=32K",
    "lzwpm:order=1,mem=32K",
    "lzwpm:order=2,mem=400K",
    "lzwpm:order=3,mem=64K",
    "lzwpm:order=4,mem=32K",
    "lzfgpm:order=0,window=4K",
    "lzfgpm:window=4K,nodes=16,leaves=16",
    "lzfgpm:nodes=16,leaves=1000",
    "lzfgpm:order=2,window=5000,nodes=300,leaves=200",
};

START_TEST(full_memory_round_trips)
{
    const ctxz_options options = spec_options("%s", cramped[_i]);
    for (data_kind kind = 0; kind < DATA_KINDS; kind++) {
        bytes data = generate(kind, 30000, kind);
        require_builds_agree(options, data, WHOLE);
        bytes_free(&data);
    }
}
END_TEST

/* Text, noise and runs by turns. The noise is stored, so the decoder has to search as well. */
static bytes patchwork(size_t size)
{
    static const data_kind kinds[] = {DATA_TEXT, DATA_RANDOM, DATA_EQUAL, DATA_RANDOM};
    bytes data = {0};
    for (uint64_t i = 0, seed = 1; data.size < size; i++) {
        bytes patch = generate(kinds[i % COUNT(kinds)], 1 + random_below(&seed, 900), i % 13);
        bytes_append(&data, patch.data, patch.size);
        bytes_free(&patch);
    }
    return data;
}

START_TEST(stored_segments_keep_both_sides_in_step)
{
    const ctxz_options options = spec_options("%s,segment=256", cramped[_i]);
    bytes data = patchwork(40000);
    ck_assert_uint_lt(round_trip(&options, data, RAGGED(1)), data.size);
    round_trip(&options, data, (pacing){.flush_every = 37});
    bytes_free(&data);
}
END_TEST

/* In a run, each of lzwpm's phrases is the entry that the decoder does not know yet. */
START_TEST(runs_bear_a_flush_anywhere)
{
    const ctxz_options options = spec_options("%s", cramped[_i]);
    bytes run = generate(DATA_EQUAL, 200, 1);
    for (size_t every = 1; every <= 30; every++)
        round_trip(&options, run, (pacing){.in = 1, .out = 1, .flush_every = every});
    bytes_free(&run);
}
END_TEST

START_TEST(damage_never_passes_as_success)
{
    const ctxz_options options = spec_options("%s,segment=512", cramped[_i]);
    bytes data = patchwork(6000), packed = encode_all(&options, data, WHOLE);
    uint64_t seed = 1;
    for (int trial = 0; trial < 60; trial++) {
        uint8_t *at = packed.data + random_below(&seed, (uint32_t)packed.size);
        const uint8_t flip = (uint8_t)(1U << random_below(&seed, 8));
        bytes back = {0};
        *at ^= flip;
        const ctxz_status status = decode_all(NULL, packed, WHOLE, &back);
        ck_assert(status != CTXZ_STREAM_END || bytes_equal(back, data));
        *at ^= flip;
        bytes_free(&back);
    }
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* ---- What the keys mean ---- */

static size_t packed_size(const char *spec, bytes data)
{
    ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_options_set(&options, "format", CTXZ_FORMAT_RAW, NULL, 0), CTXZ_OK);
    return round_trip(&options, data, WHOLE);
}

static const struct {
    const char *roomy, *tight;
} reaches[] = {
    {"lz77pm:order=0,buffer=32K", "lz77pm:order=0,buffer=4K"},
    {"lzwpm:order=0,mem=1M", "lzwpm:order=0,mem=32K"},
    {"lzfgpm:order=0,window=16K", "lzfgpm:order=0,window=4K"},
    {"lzfgpm:order=0,leaves=16K", "lzfgpm:order=0,leaves=256"},
    {"lzfgpm:order=0,nodes=16K", "lzfgpm:order=0,nodes=16"},
};

START_TEST(a_repeat_is_found_only_within_memory)
{
    bytes once = generate(DATA_TEXT, 6000, 1), data = {0};
    for (int i = 0; i < 8; i++)
        bytes_append(&data, once.data, once.size);
    ck_assert_uint_lt(3 * packed_size(reaches[_i].roomy, data),
                      2 * packed_size(reaches[_i].tight, data));
    bytes_free(&once);
    bytes_free(&data);
}
END_TEST

/* lzwpm's phrases grow by a byte each, so 8 MiB pass before one is 4,096 long. */
START_TEST(long_runs_reach_the_phrase_limits)
{
    bytes run = generate(DATA_EQUAL, 9 * MIB, 1);
    const bytes start = bytes_slice(run, 0, 100000);
    ck_assert_uint_lt(packed_size("lz77pm", start), start.size / 6);
    ck_assert_uint_lt(packed_size("lzfgpm", start), 200);
    ck_assert_uint_lt(packed_size("lzwpm:order=0,segment=1M", run), run.size / 1000);
    bytes_free(&run);
}
END_TEST

/* ---- The gain of partial matching ---- */

/*
 * The least gain on text, in tenths of a percent. The paper's are 3.4%, 15% and 6.4%. The last is
 * over plain LZFG, which compresses less well than lzfgpm at order 0.
 */
static const struct {
    const char *spec, *baseline;
    double gain;
} gains[] = {
    {"lz77pm", "lz77pm:order=0", 25},
    {"lzwpm", "lzwpm:order=0", 145},
    {"lzfgpm", "lzfgpm:order=0", 55},
};

START_TEST(contexts_gain_on_generated_text)
{
    bytes text = generate(DATA_TEXT, 200000, 1);
    ck_assert_uint_lt(packed_size(gains[_i].spec, text), packed_size(gains[_i].baseline, text));
    bytes_free(&text);
}
END_TEST

START_TEST(contexts_gain_on_calgary_text)
{
    static const char *const names[] = {"bib",    "book1",  "book2",  "news",   "paper1",
                                        "paper2", "paper3", "paper4", "paper5", "paper6",
                                        "progc",  "progl",  "progp",  "trans"};
    double with = 0, without = 0;
    for (size_t i = 0; i < COUNT(names); i++) {
        char path[32];
        snprintf(path, sizeof path, "calgary/%s", names[i]);
        bytes text = corpus_file(path);
        with += (double)packed_size(gains[_i].spec, text) / (double)text.size;
        without += (double)packed_size(gains[_i].baseline, text) / (double)text.size;
        bytes_free(&text);
    }
    ck_assert_double_ge(1000 * (1 - with / without), gains[_i].gain);
}
END_TEST

START_TEST(lzwpm_holds_book1_by_default)
{
    bytes text = corpus_file("calgary/book1");
    const size_t header_growth = 8;
    ck_assert_uint_le(packed_size("lzwpm", text), packed_size("lzwpm:mem=64M", text));
    ck_assert_uint_gt(packed_size("lzwpm:mem=4M", text),
                      packed_size("lzwpm", text) + header_growth);
    bytes_free(&text);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *format = add_case(suite, "format");
    tcase_add_test(format, every_word_stands_for_one_value);
    tcase_add_loop_test(format, known_payloads_decode, 0, COUNT(known));
    tcase_add_test(format, lz77pm_copy_goes_on_after_a_flush);
    tcase_add_test(format, lzfgpm_bears_repeated_edges);
    tcase_add_loop_test(format, impossible_payloads_are_data_errors, 0, COUNT(corrupt));

    TCase *memory = add_case(suite, "memory");
    tcase_add_loop_test(memory, full_memory_round_trips, 0, COUNT(cramped));
    tcase_add_loop_test(memory, stored_segments_keep_both_sides_in_step, 0, COUNT(cramped));
    tcase_add_loop_test(memory, runs_bear_a_flush_anywhere, 0, COUNT(cramped));
    tcase_add_loop_test(memory, damage_never_passes_as_success, 0, COUNT(cramped));
    tcase_add_loop_test(memory, a_repeat_is_found_only_within_memory, 0, COUNT(reaches));
    tcase_add_test(memory, long_runs_reach_the_phrase_limits);

    TCase *gain = add_case(suite, "gain");
    tcase_add_loop_test(gain, contexts_gain_on_generated_text, 0, COUNT(gains));
    if (have_corpus()) {
        tcase_add_loop_test(gain, contexts_gain_on_calgary_text, 0, COUNT(gains));
        tcase_add_test(gain, lzwpm_holds_book1_by_default);
    }
}

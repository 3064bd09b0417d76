/* The order-0 and order-1 models: their options, worst cases and corrupt payloads. */
#include "coder/fenwick.h"
#include "coder/huffman.h"
#include "coder/integer_codes.h"
#include "support/harness.h"

static const char *const specs[] = {
    "o0:segment=16K",
    "defsum:quantum=16",
    "defsum:quantum=127",
    "defsum:quantum=4096",
    "o1raw:order=1",
    "o1raw:order=2",
    "o1list:length=1",
    "o1list:length=128",
    "o1list:order=2",
    "o1lru:lists=1,length=1",
    "o1lru:lists=4096,length=33",
    "o1lru:order=2,lists=300",
    "o1lru2:lists=1,length=1,long-lists=1,long-length=1",
    "o1lru2:lists=4096,length=3,long-lists=4096,long-length=128",
    "o1lru2:order=2,lists=300,length=2,long-lists=7",
    "o0:paper=on",
    "o1raw:paper=on",
    "o1list:order=2,length=128,paper=on",
    "o1lru2:lists=9,length=2,long-lists=3,paper=on",
    "o1huff:segment=256",
    "o1huff:merge=1,segment=20K",
    "o1huff:merge=4M",
    "o1huff:order=2,merge=16",
    "o1huff:order=4,hash=8,segment=5000",
};

static size_t packed_size(const char *spec, bytes data, pacing pace)
{
    const ctxz_options options = spec_options("%s", spec);
    return round_trip(&options, data, pace);
}

START_TEST(both_builds_agree)
{
    bytes data = generate(DATA_MIXED, 60000, 1);
    for (size_t every = 0; every <= 700; every += 700)
        require_builds_agree(spec_options("%s", specs[_i]), data, (pacing){.flush_every = every});
    bytes_free(&data);
}
END_TEST

START_TEST(damage_is_never_a_success)
{
    const ctxz_options options = spec_options("%s", specs[_i]);
    bytes data = generate(DATA_TEXT, 2500, 3);
    bytes packed = encode_all(&options, data, (pacing){.flush_every = 1000});
    uint64_t seed = 4;
    for (size_t trial = 0; trial < 100; trial++) {
        const size_t at = 20 + random_below(&seed, (uint32_t)packed.size - 20);
        const uint8_t flip = (uint8_t)(1 + random_below(&seed, 255));
        bytes back = {0};
        packed.data[at] ^= flip;
        if (decode_all(NULL, packed, WHOLE, &back) == CTXZ_STREAM_END)
            ck_assert(bytes_equal(back, data));
        packed.data[at] ^= flip;
        bytes_free(&back);
    }
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

START_TEST(fenwick_matches_plain_counts)
{
    fenwick tree = {0};
    uint32_t count[256] = {0};
    uint64_t seed = 5;
    for (size_t round = 0; round < 2000; round++) {
        const unsigned added = random_below(&seed, 256) | (round % 2 ? 0x0f : 0);
        const bool halve = fenwick_total(&tree) > FENWICK_TOTAL_MAX - 99;
        if (halve)
            ctxz_fenwick_halve(&tree);
        for (size_t symbol = 0; halve && symbol < 256; symbol++)
            count[symbol] = (count[symbol] + 1) / 2;
        fenwick_add(&tree, added, 99);
        count[added] += 99;

        uint32_t start = 0;
        for (unsigned symbol = 0; symbol < 256; start += count[symbol++]) {
            count_span span = fenwick_span(&tree, symbol);
            require(span.start == start && span.count == count[symbol], "span of %u", symbol);
            require(span.count == 0 ||
                        (fenwick_find(&tree, start, &span) == symbol &&
                         fenwick_find(&tree, start + count[symbol] - 1, &span) == symbol),
                    "search for %u", symbol);
        }
        require(fenwick_total(&tree) == start, "total");
    }
}
END_TEST

/* Bloom's worst case: every quantum meets a byte that the one before has not seen. */
START_TEST(defsum_bears_alternating_runs)
{
    static const size_t runs[] = {1, 127, 128, 129, 255, 256, 1024};
    const ctxz_options options = spec_options("defsum");
    bytes data = bytes_new(40000);
    for (size_t values = 2; values <= 256; values *= 128) {
        for (size_t i = 0; i < data.size; i++)
            data.data[i] = (uint8_t)(i / runs[_i] % values);
        const size_t size = round_trip(&options, data, RAGGED(6));
        ck_assert_uint_le(size, ctxz_bound(&options, data.size));
        if (values == 2)
            ck_assert_uint_lt(size, data.size / 2);
    }
    bytes_free(&data);
}
END_TEST

START_TEST(a_shorter_quantum_follows_runs_sooner)
{
    bytes data = bytes_new(40000);
    for (size_t i = 0; i < data.size; i++)
        data.data[i] = (uint8_t)(i / 500);
    const size_t usual = packed_size("defsum", data, WHOLE);
    ck_assert_uint_lt(packed_size("defsum:quantum=32", data, WHOLE), usual);
    ck_assert_uint_gt(packed_size("defsum:quantum=512", data, WHOLE), usual);
    bytes_free(&data);
}
END_TEST

/* A cycle one longer than the pool evicts every list just before it is needed. */
START_TEST(a_pool_evicts_the_least_recently_used)
{
    static const struct {
        const char *spec;
        size_t lists;
    } pools[] = {{"o1lru", 100}, {"o1lru2", 80}, {"o1lru:lists=255", 255}};
    bytes data = bytes_new(40000);
    for (size_t i = 0; i < data.size; i++)
        data.data[i] = (uint8_t)(i % pools[_i].lists);
    ck_assert_uint_lt(packed_size(pools[_i].spec, data, WHOLE), data.size / 10);
    for (size_t i = 0; i < data.size; i++)
        data.data[i] = (uint8_t)(i % (pools[_i].lists + 1));
    ck_assert_uint_gt(packed_size(pools[_i].spec, data, RAGGED(7)), data.size * 3 / 4);
    bytes_free(&data);
}
END_TEST

START_TEST(a_full_list_moves_to_the_long_pool)
{
    /* Context 0 has 40 successors, and each of those has one. */
    bytes data = bytes_new(60000);
    uint64_t seed = 8;
    for (size_t i = 0; i < data.size; i++)
        data.data[i] = (uint8_t)(i % 2 ? 1 + random_below(&seed, 40) : 0);
    const size_t promoted = packed_size("o1lru2:length=8", data, RAGGED(8));
    ck_assert_uint_lt(promoted, packed_size("o1lru2:length=8,long-length=8", data, WHOLE));
    ck_assert_uint_eq(promoted, packed_size("o1lru2:length=9", data, WHOLE));
    bytes_free(&data);
}
END_TEST

START_TEST(order_2_gains_on_text)
{
    static const char *const pairs[][2] = {{"o1raw", "o1raw:order=2"},
                                           {"o1list", "o1list:order=2"},
                                           {"o1lru", "o1lru:order=2,lists=2000"},
                                           {"o1lru2", "o1lru2:order=2,lists=2000"},
                                           {"o1huff", "o1huff:order=2"}};
    bytes data = generate(DATA_TEXT, 200000, 9);
    ck_assert_uint_lt(packed_size(pairs[_i][1], data, WHOLE),
                      packed_size(pairs[_i][0], data, WHOLE));
    bytes_free(&data);
}
END_TEST

/* What order 1-0 PPM with escape method C costs in bits, if no count is ever halved. */
static double method_c_bits(bytes data)
{
    static uint16_t count[256][256];
    uint32_t total[256] = {0}, distinct[256] = {0}, order0[256] = {0}, order0_total = 0;
    memset(count, 0, sizeof count);
    uint32_t bits = 0;
    double probability = 1; /* times 2^bits */
    for (size_t i = 0, context = 0; i < data.size; context = data.data[i++]) {
        const size_t symbol = data.data[i];
        const double sum = total[context] + distinct[context];
        if (count[context][symbol] != 0) {
            probability *= count[context][symbol] / sum;
        } else {
            probability *= sum > 0 ? distinct[context] / sum : 1;
            probability *= (1.0 + order0[symbol]++) / (256 + order0_total++);
            distinct[context]++;
        }
        count[context][symbol]++;
        total[context]++;
        while (probability < 1) {
            bits++;
            probability *= 2;
        }
    }
    return bits;
}

/* The lists are long enough for every symbol, and the text too short for any count to reach 255. */
static const char *const published[] = {"o1raw:order=1", "o1list:length=128",
                                        "o1lru:lists=256,length=128",
                                        "o1lru2:lists=200,length=4,long-lists=56,long-length=128"};

START_TEST(paper_on_is_method_c)
{
    const ctxz_options options = spec_options("%s,paper=on,format=raw,segment=2K", published[_i]);
    bytes text = generate(DATA_TEXT, 2 * KIB, 11);
    /* A full segment's head is one byte. */
    const size_t framing = round_trip(&options, bytes_slice(text, 0, 0), WHOLE) + 1;
    const size_t payload = round_trip(&options, text, RAGGED(11)) - framing;
    ck_assert_double_eq_tol((double)payload, method_c_bits(text) / 8, 2);
    bytes_free(&text);
}
END_TEST

START_TEST(huffman_lengths_are_optimal_or_limited)
{
    uint32_t count[256] = {['a'] = 45, ['b'] = 13, ['c'] = 12, ['d'] = 16, ['e'] = 9, ['f'] = 5};
    huffman_code code;
    ctxz_huffman_build(&code, count);
    ck_assert_uint_eq(code.size, 6);
    ck_assert_mem_eq(code.length, "\1\3\3\3\4\4", 6);

    /* Fibonacci counts make the deepest tree. */
    for (size_t symbol = 0; symbol < 256; symbol++)
        count[symbol] = symbol < 228 ? 1 : count[symbol - 1] + count[symbol - 2];
    ctxz_huffman_build(&code, count);
    uint32_t space = 0;
    for (size_t i = 0; i < code.size; i++) {
        ck_assert_uint_le(code.length[i], HUFFMAN_BITS);
        space += HUFFMAN_SPACE >> code.length[i];
    }
    ck_assert_uint_eq(code.size, 256);
    ck_assert_uint_eq(space, HUFFMAN_SPACE);
}
END_TEST

START_TEST(the_merge_array_is_order_0)
{
    bytes data = bytes_new(32000);
    for (size_t i = 0; i < data.size; i++)
        data.data[i] = (uint8_t)(1 + i % 16);
    /* Each context has 2,000 bytes, give or take the first of each lane. */
    ck_assert_uint_lt(packed_size("o1huff:merge=1990", data, WHOLE), 100);
    const size_t merged = packed_size("o1huff:merge=2001", data, WHOLE);
    ck_assert_uint_gt(merged, data.size / 2);
    ck_assert_uint_lt(merged, data.size / 2 + 100);
    bytes_free(&data);
}
END_TEST

START_TEST(short_segments_inherit_codes)
{
    bytes data = generate(DATA_MESSAGES, 300000, 10);
    size_t lines = 0;
    for (size_t i = 0; i < data.size; i++)
        lines += data.data[i] == '\n';
    const size_t whole = packed_size("o1huff", data, WHOLE);
    ck_assert_uint_le(packed_size("o1huff", data, (pacing){.flush_lines = true}),
                      whole + lines * 5 / 2);

    /* A block, here the dictionary, leaves its end to inherit from. */
    const bytes message = bytes_slice(data, 40000, 300);
    ck_assert_uint_lt(
        packed_size("o1huff", message, (pacing){.dictionary = bytes_slice(data, 0, 40000)}),
        packed_size("o1huff", message, WHOLE) * 2 / 3);
    bytes_free(&data);
}
END_TEST

/* Requires that a raw o1huff stream that starts so is refused for this cause. */
static void require_refused(const uint8_t *record, size_t size, const char *cause)
{
    const ctxz_options options = spec_options("o1huff:format=raw,segment=256");
    bytes packed = encode_all(&options, (bytes){0}, WHOLE);
    bytes back = {0};
    pacing pace = BYTEWISE;
    ctxz_stream decoder = new_decoder(NULL);
    packed.size--; /* the end mark */
    bytes_append(&packed, record, size);
    ck_assert_int_eq(pump(&decoder, packed, FINISH, &pace, &back), CTXZ_DATA_ERROR);
    ck_assert_str_eq(decoder.msg, cause);
    ck_assert_uint_eq(back.size, 0);
    ctxz_end(&decoder);
    bytes_free(&back);
    bytes_free(&packed);
}

START_TEST(a_bad_block_is_refused)
{
    static const struct {
        uint32_t tokens; /* of the merge array's code */
        unsigned bits;
        uint16_t size;
        const char *cause;
    } blocks[] = {
        {0x211, 12, 40, "a Huffman table is over-subscribed"},
        {0xfff0, 16, 40, "a Huffman table is empty"},
        {0x1fff0, 20, 40, "a Huffman table is incomplete"},
        {0x1bb, 12, 40, "a Huffman table is incomplete"},
        {0x0, 4, 1, "a block ends within its Huffman tables"},
        {0x11, 8, 40, "a lane does not end where its block says"},
        {0x11, 8, 257, "a block is longer than its data"},
    };
    uint8_t record[64] = {0x10}; /* a full segment */
    for (size_t lane = 0; lane < 4; lane++)
        store_le16(record + 1 + 2 * lane, blocks[_i].size);
    bit_writer bw = bit_writer_start(record + 9, 40);
    bits_put(&bw, 1, 1);
    stepped_put(&bw, 255, (stepped_code){.start = 0, .step = 1, .count = 256});
    bits_put(&bw, blocks[_i].tokens, blocks[_i].bits);
    require_refused(record, sizeof record, blocks[_i].cause);
}
END_TEST

START_TEST(a_bad_short_segment_is_refused)
{
    const uint64_t pair = 1U << 16 | 'a';
    uint8_t record[16] = {0x11}; /* a segment of one byte */
    require_refused(record, sizeof record, "a Huffman table is empty");

    bit_writer bw = bit_writer_start(record + 1, 7);
    bits_put(&bw, pair << 17 | pair, 34);
    require_refused(record, sizeof record, "a segment adds a symbol that its Huffman table has");

    bw = bit_writer_start(record + 1, 7);
    bits_put(&bw, pair << 7 | 1, 24);
    require_refused(record, sizeof record, "a segment's padding bits are not zero");
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *options = add_case(suite, "options");
    tcase_add_loop_test(options, both_builds_agree, 0, COUNT(specs));
    tcase_add_loop_test(options, damage_is_never_a_success, 0, COUNT(specs));
    tcase_add_loop_test(options, order_2_gains_on_text, 0, 5);

    TCase *adaptive = add_case(suite, "adaptive");
    tcase_add_test(adaptive, fenwick_matches_plain_counts);
    tcase_add_loop_test(adaptive, defsum_bears_alternating_runs, 0, 7);
    tcase_add_test(adaptive, a_shorter_quantum_follows_runs_sooner);
    tcase_add_loop_test(adaptive, a_pool_evicts_the_least_recently_used, 0, 3);
    tcase_add_test(adaptive, a_full_list_moves_to_the_long_pool);
    tcase_add_loop_test(adaptive, paper_on_is_method_c, 0, COUNT(published));

    TCase *huffman = add_case(suite, "huffman");
    tcase_add_test(huffman, huffman_lengths_are_optimal_or_limited);
    tcase_add_test(huffman, the_merge_array_is_order_0);
    tcase_add_test(huffman, short_segments_inherit_codes);
    tcase_add_loop_test(huffman, a_bad_block_is_refused, 0, 7);
    tcase_add_test(huffman, a_bad_short_segment_is_refused);
}

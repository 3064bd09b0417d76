/* selforg, ppmcb-fast, ppmcb, ppmc and bstw: their options, full tables and exact codes. */
#include "model/context/store.h"
#include "support/harness.h"

#include <stdio.h>
#include <string.h>

static size_t raw_size(const char *spec, bytes data)
{
    const ctxz_options options = spec_options("%s,format=raw", spec);
    return round_trip(&options, data, WHOLE);
}

static size_t model_memory(const char *spec)
{
    const ctxz_options options = spec_options("%s,segment=256", spec);
    return ctxz_encode_memory(&options);
}

static void append_byte(bytes *to, unsigned value)
{
    const uint8_t byte = (uint8_t)value;
    bytes_append(to, &byte, 1);
}

static bytes repeated(const char *pattern, size_t times)
{
    bytes data = {0};
    for (size_t i = 0; i < times; i++)
        bytes_append(&data, pattern, strlen(pattern));
    return data;
}

/* Each key at both ends of what is small enough to fill. */
static const char *const corners[] = {
    "selforg:s3=3",
    "selforg:s3=1,h3=4,f3=1,s1=1,f1=1",
    "selforg:s3=31,h3=64,f3=40,s1=63,f1=256,order=2",
    "selforg:order=2,s1=0,h3=4",
    "selforg:order=4,s3=2,s1=31",
    "selforg:order=8,s1=32,f1=3",
    "selforg:paper=on",
    "selforg:s3=31,h3=64,f3=1,s1=63,paper=on",
    "ppmcb-fast:order=3",
    "ppmcb-fast:order=1,table=17,consecutive=off",
    "ppmcb-fast:order=8,table=999,confirm=on",
    "ppmcb-fast:order=unbounded",
    "ppmcb-fast:order=unbounded,table=16,window=257",
    "ppmcb:order=3,mem=32K",
    "ppmcb:order=8,mem=100001",
    "ppmc:order=0",
    "ppmc:order=3,mem=32K",
    "ppmc:order=8,mem=100001",
    "bstw:order=0",
    "bstw:order=1,mem=32K",
    "bstw:order=5,mem=100001",
};

START_TEST(options_come_back)
{
    static const data_kind kinds[] = {DATA_TEXT, DATA_RANDOM, DATA_RECORDS, DATA_ESCAPES,
                                      DATA_EQUAL};
    bytes data = {0};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        bytes part = generate(kinds[i], 6000, i);
        bytes_append(&data, part.data, part.size);
        bytes_free(&part);
    }
    require_builds_agree(spec_options("%s,segment=1K", corners[_i]), data, WHOLE);
    bytes_free(&data);
}
END_TEST

/* What follows the header is replaced by arbitrary bytes, a longer tail each time. */
START_TEST(corrupt_payloads_fail)
{
    const ctxz_options options = spec_options("%s", corners[_i]);
    bytes data = generate(DATA_ESCAPES, 3000, 1), packed = encode_all(&options, data, WHOLE);
    uint64_t seed = 1;
    for (size_t tenth = 9; tenth > 0; tenth--) {
        for (size_t at = packed.size * tenth / 10; at < packed.size; at++)
            packed.data[at] = tenth % 2 == 0 ? 0xff : (uint8_t)random_next(&seed);
        bytes back = {0};
        ck_assert_int_lt(decode_all(NULL, packed, WHOLE, &back), 0);
        bytes_free(&back);
    }
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

START_TEST(memory_is_the_papers)
{
    const size_t stream = 2 * KIB;
    ck_assert_uint_le(model_memory("selforg:s3=3"), 100000 + stream);
    ck_assert_uint_le(model_memory("selforg:order=2,s1=0"), 48000 + stream);
    ck_assert_uint_le(model_memory("ppmc:order=3"), 500000 + stream);
    ck_assert_uint_eq(model_memory("ppmcb-fast:table=8192") - model_memory("ppmcb-fast:order=3"),
                      12 * KIB);
}
END_TEST

/* Of two specs, the first codes text in fewer bytes. */
static const char *const rivals[][2] = {
    {"selforg:s3=3", "selforg:s3=1"},
    {"selforg:h3=12000", "selforg:h3=100"},
    {"selforg:s1=25", "selforg:s1=0"},
    {"selforg:paper=off", "selforg:paper=on"},
    {"ppmcb-fast:confirm=on,table=256", "ppmcb-fast:confirm=off,table=256"},
    {"ppmcb-fast:table=4096", "ppmcb-fast:table=256"},
    {"ppmcb:mem=1M", "ppmcb:mem=32K"},
    {"ppmc:order=3", "ppmc:order=1"},
    {"ppmc:mem=1M", "ppmc:mem=32K"},
    {"bstw:order=3", "bstw:order=1"},
    {"bstw:order=1", "bstw:order=0"},
};

START_TEST(keys_take_effect)
{
    bytes text = generate(DATA_TEXT, 40000, 1);
    ck_assert_uint_lt(raw_size(rivals[_i][0], text), raw_size(rivals[_i][1], text));
    bytes_free(&text);
}
END_TEST

/* A clear gain, which the few bytes that a key adds to the header cannot explain. */
static void require_gain(const char *better, const char *worse, bytes data)
{
    const size_t small = raw_size(better, data), large = raw_size(worse, data);
    require(small * 20 < large * 19, "%s takes %zu bytes, and %s %zu", better, small, worse, large);
}

/* Pairs of specs that differ only in how many distributions their lists share. */
static const char *const sharing[][2] = {
    {"selforg:order=2,s3=1,f3=900", "selforg:order=2,s3=1,f3=1"},
    {"selforg:order=2,s3=1,f3=900,paper=on", "selforg:order=2,s3=1,f3=1,paper=on"},
    {"selforg:s3=1,h3=4,f1=256", "selforg:s3=1,h3=4,f1=1"},
};

/*
 * A capital is always followed by its own small letter, and a small letter by any capital. One
 * distribution cannot suit both kinds of context.
 */
START_TEST(contexts_gain_from_distributions_of_their_own)
{
    bytes data = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < 5000; i++) {
        const unsigned letter = random_below(&seed, 16);
        append_byte(&data, 'A' + letter);
        append_byte(&data, 'a' + letter);
    }
    require_gain(sharing[_i][0], sharing[_i][1], data);
    bytes_free(&data);
}
END_TEST

/* A random letter, then `order` - 1 dots, then a copy: no shorter context predicts the copy. */
START_TEST(ppmcb_sees_as_far_back_as_its_order)
{
    const int order = _i;
    bytes data = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < 1000; i++) {
        const unsigned letter = random_below(&seed, 4);
        append_byte(&data, 'A' + letter);
        bytes_append(&data, ".......", (size_t)order - 1);
        append_byte(&data, 'a' + letter);
    }
    char enough[32], shorter[32];
    snprintf(enough, sizeof enough, "ppmcb:mem=64K,order=%d", order);
    snprintf(shorter, sizeof shorter, "ppmcb:mem=64K,order=%d", order - 1);
    require_gain(enough, shorter, data);
    bytes_free(&data);
}
END_TEST

/* After "abc" comes d five times in six. Without the rule, each x costs a second miss. */
START_TEST(a_streak_survives_one_miss)
{
    bytes data = repeated("abcdabcdabcdabcdabcdabcx", 400);
    ck_assert_uint_lt(raw_size("ppmcb-fast:consecutive=on", data) * 10,
                      raw_size("ppmcb-fast:consecutive=off", data) * 9);
    bytes_free(&data);
}
END_TEST

/* A repeat of random letters costs next to nothing, but only from within the window. */
START_TEST(unbounded_order_follows_a_repeat)
{
    bytes once = {0}, twice = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < 4000; i++)
        append_byte(&once, 'a' + random_below(&seed, 16));
    bytes_append(&twice, once.data, once.size);
    bytes_append(&twice, once.data, once.size);
    const size_t alone = raw_size("ppmcb-fast:order=unbounded", once);
    ck_assert_uint_lt(raw_size("ppmcb-fast:order=unbounded", twice), alone + 40);
    ck_assert_uint_gt(raw_size("ppmcb-fast:order=unbounded,window=2K", twice), alone * 3 / 2);
    bytes_free(&once);
    bytes_free(&twice);
}
END_TEST

/*
 * One context meets all symbols, then settles on 30, whose halved counts are too high for a list,
 * and then on one, so that it becomes a list again.
 */
START_TEST(a_ppm_context_grows_and_shrinks)
{
    bytes data = {0};
    for (unsigned i = 0; i < 256; i++)
        append_byte(&data, i);
    for (unsigned i = 0; i < 30 * 400; i++)
        append_byte(&data, i % 30);
    const size_t before = raw_size("ppmc:order=0", data);
    for (unsigned i = 0; i < 30000; i++)
        append_byte(&data, 7);
    require_builds_agree(spec_options("ppmc:order=0,segment=1K"), data, WHOLE);
    ck_assert_uint_lt(raw_size("ppmc:order=0", data) - before, 600);
    bytes_free(&data);
}
END_TEST

enum {
    REACHABLE_SLOTS = BUCKET_PROBES * BUCKET_SLOTS,
    ROUNDS = 10
};

/*
 * Rounds of `count` order-3 contexts, each followed by a byte of its own. If `colliding`, the
 * search for every one starts at the first bucket, and otherwise at buckets all over the table.
 */
static bytes context_rounds(unsigned count, bool colliding)
{
    const uint32_t first_bucket = UINT32_MAX / 32768;
    bytes round = {0}, data = {0};
    uint32_t context = 0;
    for (unsigned i = 0; i < count; i++) {
        while (context_hash(++context + (UINT64_C(3) << KEY_BITS)) >= first_bucket)
            continue;
        for (unsigned shift = 24; shift > 0; shift -= 8)
            append_byte(&round, (context >> (shift - 8)) ^ (colliding ? 0 : 0x5a));
        append_byte(&round, i);
    }
    for (size_t i = 0; i < ROUNDS; i++)
        bytes_append(&data, round.data, round.size);
    bytes_free(&round);
    return data;
}

/* What the collisions cost, in bytes. The other data is the same but for its bytes' names. */
static double collision_cost(const char *spec, unsigned count)
{
    bytes colliding = context_rounds(count, true), spread = context_rounds(count, false);
    const double cost = (double)raw_size(spec, colliding) - (double)raw_size(spec, spread);
    require_builds_agree(spec_options("%s,segment=1K", spec), colliding, WHOLE);
    bytes_free(&colliding);
    bytes_free(&spread);
    return cost;
}

/*
 * Collisions cost nothing while a search can reach a slot. Past that, 128 contexts share one set of
 * counts, so each of their bytes is one of 128 where it would have been certain: 5 bits more at
 * least. Contexts that were merely not kept would escape at no cost to order 2, which knows them.
 */
START_TEST(contexts_that_find_no_slot_share)
{
    const char *spec = _i == 0 ? "ppmc:order=3" : "bstw:order=3";
    const unsigned sharers = 128;
    const double bytes_shared = sharers * (ROUNDS - 1);
    ck_assert_double_lt(collision_cost(spec, REACHABLE_SLOTS / 2), bytes_shared / 8 / 4);
    ck_assert_double_gt(collision_cost(spec, REACHABLE_SLOTS + sharers), bytes_shared * 5 / 8);
}
END_TEST

/* ---- bstw, beside a coder that sorts the whole table for every byte ---- */

enum {
    PLAIN_ORDER_MAX = 2,
    PLAIN_SYMBOLS = 40
};

/* When a context last counted each symbol, and how often. */
typedef struct plain_context {
    uint32_t count[PLAIN_SYMBOLS], time[PLAIN_SYMBOLS];
} plain_context;

static bool goes_before(plain_context *const *contexts, unsigned order, unsigned a, unsigned b)
{
    for (unsigned k = order + 1; k-- > 0;) {
        const plain_context *c = contexts[k];
        if (c->count[a] != c->count[b])
            return c->count[a] > c->count[b];
        if (c->count[a] != 0)
            return c->time[a] > c->time[b];
    }
    return false;
}

/* No count may get high enough to be halved. */
static size_t plain_bits(bytes data, unsigned order)
{
    static plain_context all[1 + PLAIN_SYMBOLS + PLAIN_SYMBOLS * PLAIN_SYMBOLS];
    memset(all, 0, sizeof all);
    size_t bits = 0;
    unsigned last = 0, second = 0;
    for (uint32_t at = 0; at < data.size; at++) {
        plain_context *const contexts[] = {all, all + 1 + last,
                                           all + 1 + PLAIN_SYMBOLS * (1 + second) + last};
        const unsigned symbol = data.data[at];
        uint32_t position = 1;
        for (unsigned other = 0; other < PLAIN_SYMBOLS; other++)
            position += goes_before(contexts, order, other, symbol);
        bits += 2 * floor_log2(position) + 1 + (all->count[symbol] == 0 ? 8 : 0);
        bool known = false;
        for (unsigned k = order + 1; k-- > 0 && !known;) {
            known = contexts[k]->count[symbol] != 0;
            contexts[k]->count[symbol] += !known || order != 0;
            contexts[k]->time[symbol] = at;
        }
        second = last;
        last = symbol;
    }
    return bits;
}

START_TEST(bstw_sends_the_sorted_position)
{
    bytes data = {0};
    uint64_t seed = 1;
    for (size_t i = 0; i < 1024; i++)
        append_byte(&data, random_below(&seed, 1 + random_below(&seed, PLAIN_SYMBOLS)));
    const ctxz_options options = spec_options("bstw:format=raw,segment=1K,order=%d", _i);
    /* A full segment's head is one byte. */
    const size_t framing = round_trip(&options, bytes_slice(data, 0, 0), WHOLE) + 1;
    ck_assert_uint_eq(round_trip(&options, data, BYTEWISE) - framing,
                      (plain_bits(data, (unsigned)_i) + 7) / 8);
    bytes_free(&data);
}
END_TEST

/* Payloads for a segment of many bytes. Each starts with a new byte: 1, then 00000000. */
static const struct {
    uint8_t payload[4];
    const char *cause;
} bad_words[] = {
    {{0x80, 0x20, 0x00, 0xff}, "in the code table already"}, /* 010, then the same byte */
    {{0x80, 0x3f, 0xff, 0xff}, "past the end"},              /* 011 in a table of one */
    {{0x80, 0x00, 0x00, 0x00}, "past the end"},              /* no end to the zeros */
};

START_TEST(bstw_names_a_bad_word)
{
    const ctxz_options options = spec_options("bstw:format=raw");
    bytes data = repeated("a", 100), packed = encode_all(&options, data, WHOLE), back = {0};
    const size_t header_and_count = 3;
    memcpy(packed.data + header_and_count, bad_words[_i].payload, sizeof bad_words[_i].payload);
    ctxz_stream decoder = new_decoder(NULL);
    pacing pace = BYTEWISE;
    ck_assert_int_eq(pump(&decoder, packed, FINISH, &pace, &back), CTXZ_DATA_ERROR);
    ck_assert_ptr_nonnull(strstr(decoder.msg, bad_words[_i].cause));
    ctxz_end(&decoder);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&back);
}
END_TEST

/* Nearly every byte makes new contexts, so the memory fills many times. Text then does as well. */
START_TEST(bstw_outlasts_random_data)
{
    const char *spec = "bstw:order=5,mem=256K,segment=1K";
    const ctxz_options options = spec_options("%s,format=raw", spec);
    bytes data = generate(DATA_RANDOM, 64 * KIB, 1), text = generate(DATA_TEXT, 64 * KIB, 1);
    const size_t noise = raw_size(spec, data);
    ck_assert_uint_le(noise, ctxz_bound(&options, data.size));
    bytes_append(&data, text.data, text.size);
    ck_assert_uint_lt(raw_size(spec, data) - noise, raw_size(spec, text) * 11 / 10);
    bytes_free(&data);
    bytes_free(&text);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *options = add_case(suite, "options");
    tcase_add_loop_test(options, options_come_back, 0, COUNT(corners));
    tcase_add_loop_test(options, corrupt_payloads_fail, 0, COUNT(corners));
    tcase_add_loop_test(options, keys_take_effect, 0, COUNT(rivals));
    tcase_add_loop_test(options, contexts_gain_from_distributions_of_their_own, 0, COUNT(sharing));
    tcase_add_test(options, memory_is_the_papers);

    TCase *ppm = add_case(suite, "ppm");
    tcase_add_test(ppm, a_streak_survives_one_miss);
    tcase_add_test(ppm, unbounded_order_follows_a_repeat);
    tcase_add_test(ppm, a_ppm_context_grows_and_shrinks);
    tcase_add_loop_test(ppm, contexts_that_find_no_slot_share, 0, 2);
    tcase_add_loop_test(ppm, ppmcb_sees_as_far_back_as_its_order, 4, 9);

    TCase *bstw = add_case(suite, "bstw");
    tcase_add_loop_test(bstw, bstw_sends_the_sorted_position, 0, PLAIN_ORDER_MAX + 1);
    tcase_add_loop_test(bstw, bstw_names_a_bad_word, 0, COUNT(bad_words));
    tcase_add_test(bstw, bstw_outlasts_random_data);
}

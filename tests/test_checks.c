/* check=N on streams: flushes that are damaged or out of step. */
#include "support/harness.h"

#include <string.h>

#define MESSAGES 12

/* Coded and stored messages, each flushed, and then the end of the stream. */
typedef struct conversation {
    bytes data[MESSAGES], wire[MESSAGES + 1];
} conversation;

static conversation converse(const ctxz_options *options, uint64_t seed)
{
    conversation c = {0};
    ctxz_stream encoder = new_encoder(options);
    for (size_t i = 0; i < MESSAGES; i++) {
        c.data[i] = generate(i % 4 == 3 ? DATA_RANDOM : DATA_MESSAGES, 20 + 5 * i, seed + i);
        feed(&encoder, c.data[i], CTXZ_FLUSH, CTXZ_OK, &c.wire[i]);
    }
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &c.wire[MESSAGES]);
    ctxz_end(&encoder);
    return c;
}

static void free_conversation(conversation *c)
{
    for (size_t i = 0; i < MESSAGES; i++)
        bytes_free(&c->data[i]);
    for (size_t i = 0; i <= MESSAGES; i++)
        bytes_free(&c->wire[i]);
}

static void receive(ctxz_stream *decoder, const conversation *c, size_t i)
{
    bytes decoded = {0};
    feed(decoder, c->wire[i], CTXZ_RUN, CTXZ_OK, &decoded);
    require(ctxz_is_flushed(decoder) && bytes_equal(decoded, c->data[i]), "message %zu", i);
    bytes_free(&decoded);
}

/* What a copy of the decoder makes of `wire`; *made counts the bytes that it delivered. */
static ctxz_status attempt(const ctxz_stream *decoder, bytes wire, pacing pace, size_t *made)
{
    ctxz_stream copy;
    bytes decoded = {0};
    require(ctxz_copy(&copy, decoder) == CTXZ_OK, "no copy");
    const ctxz_status status = pump(&copy, wire, CTXZ_RUN, &pace, &decoded);
    *made = decoded.size;
    ctxz_end(&copy);
    bytes_free(&decoded);
    return status;
}

static ctxz_options checked_options(size_t variant, uint64_t check)
{
    return with_key(with_key(smallest_options(variant), "format", CTXZ_FORMAT_RAW), "check", check);
}

/* A model that ends its own payloads, one that is told their size, and one with a profile. */
static const char *const subjects[] = {"auto", "o0", "profile"};

static ctxz_options subject_options(int subject, uint64_t check)
{
    const size_t variant = variant_named(subjects[subject]);
    use_profile(variant_profile_level(variant));
    return checked_options(variant, check);
}

static void tear_down(void)
{
    use_profile(0);
}

START_TEST(a_message_out_of_step_fails_at_once_and_delivers_nothing)
{
    const ctxz_options options = subject_options(_i, 4);
    conversation c = converse(&options, 1);
    ctxz_stream decoder = new_decoder(NULL);
    for (size_t due = 0; due < MESSAGES; due++) {
        for (size_t other = 1; other <= MESSAGES; other++) {
            size_t made = 0;
            require(other == due || attempt(&decoder, c.wire[other], BYTEWISE, &made) < 0,
                    "%zu passed in pieces for %zu", other, due);
            require(other == due || (attempt(&decoder, c.wire[other], WHOLE, &made) < 0 && !made),
                    "%zu passed for %zu", other, due);
        }
        receive(&decoder, &c, due);
    }
    ctxz_end(&decoder);
    free_conversation(&c);
}
END_TEST

START_TEST(every_flipped_bit_fails_within_its_message)
{
    const ctxz_options options = subject_options(_i, 4);
    conversation c = converse(&options, 2);
    ctxz_stream decoder = new_decoder(NULL);
    receive(&decoder, &c, 0);
    for (size_t i = 1; i < 5; i++) {
        const bytes wire = c.wire[i];
        for (size_t bit = 0; bit < 8 * wire.size; bit += is_quick() ? 7 : 1) {
            size_t made;
            wire.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
            require(attempt(&decoder, wire, BYTEWISE, &made) == CTXZ_DATA_ERROR &&
                        attempt(&decoder, wire, WHOLE, &made) == CTXZ_DATA_ERROR,
                    "bit %zu of message %zu passed", bit, i);
            require(bit < 8 || made == 0, "bit %zu of message %zu let data out", bit, i);
            wire.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        }
        receive(&decoder, &c, i);
    }
    ctxz_end(&decoder);
    free_conversation(&c);
}
END_TEST

START_TEST(no_damaged_byte_turns_the_checks_off)
{
    const ctxz_options options = subject_options(_i, 4), limit = spec_options("max-mem=1M");
    conversation c = converse(&options, 3);
    const bytes wire = c.wire[0];
    for (size_t at = 0; at < 4; at++)
        for (unsigned change = 1; change < 256; change++) {
            ctxz_stream decoder = new_decoder(&limit);
            bytes decoded = {0};
            wire.data[at] ^= (uint8_t)change;
            const ctxz_status status = pump(&decoder, wire, CTXZ_RUN, &WHOLE, &decoded);
            wire.data[at] ^= (uint8_t)change;
            ctxz_header header;
            require(status != CTXZ_OK || decoded.size == 0 ||
                        (ctxz_header_get(&header, &decoder) == CTXZ_OK && header.check > 0),
                    "byte %zu, changed by %02x", at, change);
            ctxz_end(&decoder);
            bytes_free(&decoded);
        }
    free_conversation(&c);
}
END_TEST

/* Of the 4,620 messages out of step here, one byte should let about 18 by, and two none. */
START_TEST(the_odds_are_those_of_the_check_bytes)
{
    const ctxz_options options = subject_options(1, (uint64_t)_i);
    size_t trials = 0, passed = 0;
    for (uint64_t seed = 0; seed < effort(42); seed++) {
        conversation c = converse(&options, 100 * seed);
        ctxz_stream decoder = new_decoder(NULL);
        for (size_t due = 1; due < MESSAGES; due++) {
            receive(&decoder, &c, due - 1);
            for (size_t other = 1, made; other < MESSAGES; other++)
                if (other != due) {
                    trials++;
                    passed += attempt(&decoder, c.wire[other], WHOLE, &made) == CTXZ_OK;
                }
        }
        ctxz_end(&decoder);
        free_conversation(&c);
    }
    ck_assert_uint_le(passed, _i == 1 ? 2 * trials / 256 + 2 : 1);
}
END_TEST

START_TEST(a_check_costs_its_bytes_and_one_more)
{
    const ctxz_options plain = subject_options(0, 0), checked = subject_options(0, 1U << _i);
    conversation without = converse(&plain, 4), with = converse(&checked, 4);
    for (size_t i = 1; i < MESSAGES; i++)
        ck_assert_uint_eq(with.wire[i].size, without.wire[i].size + (1U << _i) + 1);
    free_conversation(&without);
    free_conversation(&with);
}
END_TEST

START_TEST(the_bound_holds_at_every_size_and_is_nearly_reached)
{
    const ctxz_options options = spec_options("o0:check=%d,segment=300,format=%d", 1 << _i, _i % 2);
    bytes noise = generate(DATA_RANDOM, 700, 5);
    for (size_t size = 0; size <= noise.size; size += is_quick() ? 7 : 1) {
        const size_t packed = round_trip(&options, bytes_slice(noise, 0, size), WHOLE);
        const size_t bound = ctxz_bound(&options, size);
        require(packed <= bound && bound <= packed + 8, "%zu for a bound of %zu", packed, bound);
    }
    bytes_free(&noise);
}
END_TEST

START_TEST(markers_may_be_dropped_and_a_decoder_may_join_at_a_restart)
{
    const ctxz_options options = subject_options(0, 2);
    bytes data = generate(DATA_MESSAGES, 900, 6), packed = {0};
    ctxz_stream encoder = new_encoder(&options);
    feed(&encoder, bytes_slice(data, 0, 300), CTXZ_FULL_FLUSH, CTXZ_OK, &packed);
    const size_t restart = packed.size;
    feed(&encoder, bytes_slice(data, 300, 300), CTXZ_FLUSH, CTXZ_OK, &packed);
    ck_assert_int_eq(ctxz_put_marker(&encoder), CTXZ_OK);
    feed(&encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, &packed);
    packed.size -= _i ? 4 : 0;
    feed(&encoder, bytes_from(data, 600), FINISH, CTXZ_STREAM_END, &packed);
    require_decodes(packed, data, BYTEWISE);
    require_decodes(bytes_from(packed, restart), bytes_from(data, 300), WHOLE);
    ctxz_end(&encoder);
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* Two messages of the same bytes differ by their place alone. */
START_TEST(a_repeated_message_fails_in_any_model)
{
    ctxz_options options = smallest_options((size_t)_i);
    ck_assert(try_key(&options, "check", 4));
    bytes data = generate(DATA_TEXT, 2000, 7), wire[2] = {{0}, {0}}, decoded = {0};
    ctxz_stream encoder = new_encoder(&options), decoder = new_decoder(NULL);
    for (size_t i = 0; i < COUNT(wire); i++) {
        feed(&encoder, data, CTXZ_FLUSH, CTXZ_OK, &wire[i]);
        ck_assert_int_eq(pump(&decoder, wire[i], CTXZ_RUN, &RAGGED(i + 1), &decoded), CTXZ_OK);
        ck_assert(bytes_equal(bytes_from(decoded, i * data.size), data));
    }
    feed(&decoder, wire[1], CTXZ_RUN, CTXZ_DATA_ERROR, &decoded);
    ck_assert(decoded.size == 2 * data.size && strstr(decoder.msg, "out of order"));
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes *const owned[] = {&data, &wire[0], &wire[1], &decoded};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *checks = add_case(suite, "checks");
    tcase_add_checked_fixture(checks, NULL, tear_down);
    tcase_add_loop_test(checks, a_message_out_of_step_fails_at_once_and_delivers_nothing, 0,
                        COUNT(subjects));
    tcase_add_loop_test(checks, every_flipped_bit_fails_within_its_message, 0, COUNT(subjects));
    tcase_add_loop_test(checks, no_damaged_byte_turns_the_checks_off, 0, COUNT(subjects));
    tcase_add_loop_test(checks, the_odds_are_those_of_the_check_bytes, 1, 3);
    tcase_add_loop_test(checks, a_check_costs_its_bytes_and_one_more, 0, 3);
    tcase_add_loop_test(checks, the_bound_holds_at_every_size_and_is_nearly_reached, 0, 3);
    tcase_add_loop_test(checks, markers_may_be_dropped_and_a_decoder_may_join_at_a_restart, 0, 2);
    add_for_each_model(suite, &a_repeated_message_fails_in_any_model, 1);
}

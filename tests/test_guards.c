/* Streams that are foreign, corrupt or out to exhaust the decoder, and counters past 32 bits. */
#include "stream/state.h"
#include "support/harness.h"
#include "support/ledger.h"

#include <string.h>

/* The raw header of o0 with every default. */
#define O0 "\x06\x07"

/* What comes before it with check=1. */
#define CHECKED "\x06\x1f\x0a"

static const struct {
    bytes stream;
    ctxz_status status;
    const char *cause;
} refused[] = {
    {LITERAL("\x1f"), CTXZ_FORMAT_ERROR, "not a ctxz stream"},
    {LITERAL("\x78"), CTXZ_FORMAT_ERROR, "not a ctxz stream"},
    {LITERAL("\x86"), CTXZ_FORMAT_ERROR, "not a ctxz stream"},
    {LITERAL("\xc7TXZ\x00\x87"), CTXZ_DATA_ERROR, "header"},
    {LITERAL("\xc7TXY"), CTXZ_FORMAT_ERROR, "not a ctxz stream"},
    {LITERAL("\xc7TXZ\x80"), CTXZ_FORMAT_ERROR, "feature"},
    {LITERAL("\xc7TXZ\x00\x55"), CTXZ_DATA_ERROR, "header"},
    {LITERAL("\xc7TXZ\x00" O0 "\x00\x00"), CTXZ_DATA_ERROR, "check"},
    {LITERAL("\xc7TXZ\x04"), CTXZ_FORMAT_ERROR, "too new"},
    {LITERAL("\xc7TXZ\x03................"), CTXZ_DATA_ERROR, "no frame is a continuation"},
    {LITERAL("\xc7TXZ\x02..\x07\x07"), CTXZ_DATA_ERROR, "dictionary"},
    {LITERAL("\x06\x1e"), CTXZ_FORMAT_ERROR, "model"},
    {LITERAL("\x06\x42"), CTXZ_FORMAT_ERROR, "too new"},
    {LITERAL("\x06\x1f\x0d"), CTXZ_FORMAT_ERROR, "too new"},
    {LITERAL("\x07\x12"), CTXZ_DATA_ERROR, "dictionary"},
    {LITERAL(CHECKED "\x97"), CTXZ_DATA_ERROR, "header"},
    {LITERAL(CHECKED "\x06\x02"), CTXZ_DATA_ERROR, "conflict"},
    {LITERAL(CHECKED O0 "\x02\x01"), CTXZ_DATA_ERROR, "lacks its check"},
    {LITERAL(CHECKED O0 "\x10\x01"), CTXZ_DATA_ERROR, "fails its check"},
    {LITERAL(CHECKED O0 "\xff\xff\xff\x01"), CTXZ_DATA_ERROR, "longer"},
    {LITERAL(CHECKED O0 O0), CTXZ_DATA_ERROR, "changes the check"},
    {LITERAL("\x06\xe7"), CTXZ_FORMAT_ERROR, "revision"},
    {LITERAL("\x0e\x07\x04"), CTXZ_FORMAT_ERROR, "setting"},
    {LITERAL("\x0e\x07\x01\x01"), CTXZ_DATA_ERROR, "range"},
    {LITERAL("\x0e\x07\x01\x7f"), CTXZ_DATA_ERROR, "range"},
    {LITERAL("\x0e\x07\xff\xff\xff\xff\x10"), CTXZ_DATA_ERROR, "too large"},
    {LITERAL(O0 "\x05"), CTXZ_DATA_ERROR, "unknown kind"},
    {LITERAL(O0 "\x00\x00\xfe"), CTXZ_DATA_ERROR, "marker"},
    {LITERAL(O0 "\x02\x00"), CTXZ_DATA_ERROR, "empty"},
    {LITERAL(O0 "\xe0"), CTXZ_DATA_ERROR, "empty"},
    {LITERAL(O0 "\x02\x81\x80\x01"), CTXZ_DATA_ERROR, "longer"},
    {LITERAL(O0 "\x03\x01"), CTXZ_DATA_ERROR, "never writes"},
};

START_TEST(a_bad_stream_is_named_at_its_first_wrong_byte)
{
    ctxz_stream decoder = new_decoder(NULL);
    bytes decoded = {0};
    ck_assert_int_eq(pump(&decoder, refused[_i].stream, CTXZ_RUN, &BYTEWISE, &decoded),
                     refused[_i].status);
    ck_assert_msg(strstr(decoder.msg, refused[_i].cause), "the message is \"%s\"", decoder.msg);
    ck_assert_uint_eq(decoded.size, 0);
    ctxz_end(&decoder);
}
END_TEST

/* A stream with no data, which touches none of its model's memory. */
static bytes empty_stream(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    return encode_all(&options, NO_BYTES, WHOLE);
}

START_TEST(a_header_that_asks_for_too_much_gets_nothing)
{
    bytes packed = empty_stream("lzwpm:mem=200M"), decoded = {0};
    ledger accounts = {0};
    ctxz_stream decoder = ledger_stream(&accounts);
    ctxz_header header;
    ck_assert_int_eq(ctxz_decode_init(&decoder, NULL), CTXZ_OK);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_LIMIT_ERROR, &decoded);
    ck_assert_ptr_nonnull(strstr(decoder.msg, "max-mem"));
    ck_assert_uint_eq(accounts.calls, 0);

    ck_assert_int_eq(ctxz_header_get(&header, &decoder), CTXZ_OK);
    const ctxz_options enough = with_key(header.options, "max-mem", header.memory);
    const ctxz_options too_little = with_key(header.options, "max-mem", header.memory - 1);
    ck_assert_int_eq(decode_all(&enough, packed, WHOLE, &decoded), CTXZ_STREAM_END);
    ck_assert_int_eq(decode_all(&too_little, packed, WHOLE, &decoded), CTXZ_LIMIT_ERROR);
    ctxz_end(&decoder);
    bytes_free(&packed);
}
END_TEST

START_TEST(a_restart_cannot_get_round_max_mem)
{
    bytes packed = bytes_copy(O0, 2), huge = empty_stream("lzwpm:mem=200M,format=raw");
    bytes decoded = {0};
    bytes_append(&packed, huge.data, huge.size);
    ck_assert_int_eq(decode_all(NULL, packed, WHOLE, &decoded), CTXZ_LIMIT_ERROR);
    bytes_free(&packed);
    bytes_free(&huge);
}
END_TEST

/* If each restart cleared the model, this would be terabytes of work. */
START_TEST(endless_empty_segments_cost_nothing)
{
    bytes restart = empty_stream("lzwpm:mem=100M,format=raw"), run = {0}, decoded = {0};
    while (run.size < 65536) {
        bytes_append(&run, restart.data, restart.size - 1);
        bytes_append(&run, "\x00\x00\xff\xff", 4);
    }
    ledger accounts = {0};
    ctxz_stream decoder = ledger_stream(&accounts);
    ck_assert_int_eq(ctxz_decode_init(&decoder, NULL), CTXZ_OK);
    for (size_t call = 0; call < effort(32); call++)
        feed(&decoder, run, CTXZ_RUN, CTXZ_OK, &decoded);
    ck_assert(decoded.size == 0 && accounts.calls == 1);
    ctxz_end(&decoder);
    bytes_free(&restart);
    bytes_free(&run);
}
END_TEST

START_TEST(a_frame_over_max_output_is_refused_at_its_header)
{
    bytes data = generate(DATA_EQUAL, 1000, 1), frame = encode_frame(NULL, data), decoded = {0};
    const ctxz_options limit = spec_options("max-output=999");
    ck_assert_int_eq(decode_all(&limit, frame, WHOLE, &decoded), CTXZ_LIMIT_ERROR);
    ck_assert_uint_eq(decoded.size, 0);
    bytes_free(&data);
    bytes_free(&frame);
}
END_TEST

/* The header of one frame on the body of another, which is sound in itself. */
START_TEST(a_frame_must_have_the_sizes_that_it_declares)
{
    bytes text = generate(DATA_TEXT, 1000, 1), other = generate(DATA_EQUAL, 1000 - (size_t)_i, 1);
    bytes frame = encode_frame(NULL, text), lying = encode_frame(NULL, other), decoded = {0};
    ctxz_header header;
    lying.size = 0;
    while (ctxz_header_parse(&header, lying.data, lying.size) != CTXZ_OK)
        lying.size++;
    memcpy(frame.data, lying.data, lying.size);
    ck_assert_int_eq(decode_all(NULL, frame, WHOLE, &decoded), CTXZ_DATA_ERROR);
    ck_assert(bytes_start_with(text, decoded) && decoded.size <= other.size);
    bytes *const owned[] = {&text, &other, &frame, &lying, &decoded};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
}
END_TEST

/* As if both sides had already passed nearly 4 GiB. tests/tools/soak.c really does. */
START_TEST(counters_pass_32_bits)
{
    const uint64_t start = UINT32_MAX - 1000;
    const ctxz_options limit = spec_options("max-output=%llu", (unsigned long long)start + 4000);
    bytes data = generate(DATA_TEXT, 5000, 1), packed = {0}, decoded = {0};
    ctxz_stream encoder = new_encoder(NULL);
    encoder.total_in = encoder.total_out = state_of(&encoder)->data_size = start;
    feed(&encoder, data, FINISH, CTXZ_STREAM_END, &packed);
    ck_assert(encoder.total_in == start + data.size && encoder.total_out == start + packed.size);

    const struct {
        const ctxz_options *options;
        uint64_t start;
        ctxz_status status;
        size_t size;
    } runs[] = {{NULL, start, CTXZ_STREAM_END, 5000},
                {NULL, start + (UINT64_C(1) << 32), CTXZ_DATA_ERROR, 5000},
                {&limit, start, CTXZ_LIMIT_ERROR, 4000}};
    for (size_t i = 0; i < COUNT(runs); i++) {
        ctxz_stream decoder = new_decoder(runs[i].options);
        decoder.total_in = decoder.total_out = state_of(&decoder)->data_size = runs[i].start;
        feed(&decoder, packed, FINISH, runs[i].status, &decoded);
        ck_assert(bytes_equal(decoded, bytes_slice(data, 0, runs[i].size)));
        ck_assert_uint_eq(decoder.total_out, runs[i].start + runs[i].size);
        ctxz_end(&decoder);
        bytes_free(&decoded);
    }
    ctxz_end(&encoder);
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* A page that is never touched never becomes resident. */
START_TEST(short_messages_leave_the_buffers_untouched)
{
    ledger accounts = {.dirt = 0xa5};
    ctxz_stream ends[] = {ledger_stream(&accounts), ledger_stream(&accounts)};
    bytes packed = {0}, decoded = {0};
    ck_assert(ctxz_encode_init(&ends[0], NULL) == CTXZ_OK &&
              ctxz_decode_init(&ends[1], NULL) == CTXZ_OK);
    for (unsigned i = 0; i < 10; i++, packed.size = 0) {
        bytes message = generate(i % 3 ? DATA_MESSAGES : DATA_RANDOM, 150, i);
        feed(&ends[0], message, CTXZ_FLUSH, CTXZ_OK, &packed);
        feed(&ends[1], packed, CTXZ_RUN, CTXZ_OK, &decoded);
        bytes_free(&message);
    }
    for (size_t i = 0; i < COUNT(ends); i++) {
        const stream_state *st = state_of(&ends[i]);
#ifdef UNDER_MSAN
        __msan_unpoison(st->block, st->block_size);
#endif
        for (const uint8_t *p = stage_of(st); p < st->block + st->block_size; p++)
            require(*p == accounts.dirt, "end %zu wrote past its model", i);
        ctxz_end(&ends[i]);
    }
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

START_TEST(a_bomb_stops_exactly_at_max_output)
{
    const ctxz_options options = smallest_options((size_t)_i);
    bytes data = generate(DATA_EQUAL, effort(400000), 1);
    bytes packed = encode_all(&options, data, WHOLE);
    const size_t limits[] = {0, 1, 4096, data.size - 1, data.size};
    for (size_t i = 0; i < COUNT(limits); i++) {
        const ctxz_options limit = spec_options("max-output=%zu", limits[i]);
        bytes decoded = {0};
        ck_assert_int_eq(decode_all(&limit, packed, WHOLE, &decoded),
                         limits[i] < data.size ? CTXZ_LIMIT_ERROR : CTXZ_STREAM_END);
        ck_assert(bytes_equal(decoded, bytes_slice(data, 0, limits[i])));
        bytes_free(&decoded);
    }
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

#define FLIPS 10000

START_TEST(no_flipped_bit_passes_with_wrong_data)
{
    const ctxz_options options = smallest_options((size_t)_i);
    bytes data = generate(DATA_MIXED, 1000, 1), decoded = {0};
    bytes packed = _i % 2 ? encode_frame(&options, data)
                          : encode_all(&options, data, (pacing){.flush_every = 150});
    const size_t flips = effort(FLIPS / variant_count() + 1);
    for (size_t i = 0; i < flips; i++) {
        const size_t bit = i * 8 * packed.size / flips;
        packed.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        decoded.size = 0;
        const ctxz_options kernel = spec_options("simd=%zu", i % KERNELS);
        ctxz_stream decoder = new_decoder(&kernel);
        const ctxz_status status = pump(&decoder, packed, FINISH, &(pacing){.out = 2000}, &decoded);
        require(status != CTXZ_STREAM_END || bytes_equal(decoded, data),
                "bit %zu flipped unnoticed", bit);
        require(status != CTXZ_TRUNCATED_ERROR || strstr(decoder.msg, "corrupt"),
                "bit %zu flipped, and \"%s\"", bit, decoder.msg);
        ctxz_end(&decoder);
        packed.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *core = add_case(suite, "core");
    tcase_add_loop_test(core, a_bad_stream_is_named_at_its_first_wrong_byte, 0, COUNT(refused));
    tcase_add_test(core, a_header_that_asks_for_too_much_gets_nothing);
    tcase_add_test(core, a_restart_cannot_get_round_max_mem);
    tcase_add_test(core, a_frame_over_max_output_is_refused_at_its_header);
    tcase_add_loop_test(core, a_frame_must_have_the_sizes_that_it_declares, 0, 2);
    tcase_add_test(core, counters_pass_32_bits);
    tcase_add_test(core, short_messages_leave_the_buffers_untouched);

    TCase *work = add_case(suite, "work");
    tcase_set_timeout(work, 30);
    tcase_add_test(work, endless_empty_segments_cost_nothing);

    const TTest *const tests[] = {a_bomb_stops_exactly_at_max_output,
                                  no_flipped_bit_passes_with_wrong_data};
    add_for_each_variant(suite, tests, COUNT(tests));
}

/* The stream contract, for every variant in variants.h. CK_RUN_CASE=NAME runs it for one. */
#include <stdio.h>

#include "support/corpus.h"
#include "support/ledger.h"

#define MODEL ((size_t)_i)
#define KIB ((size_t)1024)
#define MIB (KIB * KIB)

/* The most compressed bytes whose data a decoder may hold back. */
#define LOOKAHEAD 64
#define RAW_OVERHEAD 7
#define ID_SIZE 4

/* The header's prefix, and one segment's length. */
#define CHECK_FRAMING 4

static ctxz_options in_format(ctxz_options options, uint64_t format)
{
    return with_key(options, "format", format);
}

/* Coded, stored and flushed segments in a few hundred bytes; `ending` is the last stretch. */
typedef struct sample {
    ctxz_options options;
    bytes data, packed;
} sample;

static const pacing sample_pace = {.flush_every = 300};

static sample new_sample(size_t model, uint64_t format, data_kind ending)
{
    const data_kind kinds[] = {DATA_MESSAGES, DATA_RANDOM, ending};
    const size_t sizes[] = {600, 300, 50};
    sample made = {.options = with_key(in_format(smallest_options(model), format), "segment", 256)};
    for (size_t i = 0; i < COUNT(kinds); i++) {
        bytes part = generate(kinds[i], sizes[i], i);
        bytes_append(&made.data, part.data, part.size);
        bytes_free(&part);
    }
    made.packed = encode_all(&made.options, made.data, sample_pace);
    return made;
}

/* Both formats, ending in a coded segment and in a stored one. */
#define SAMPLES 4

static sample sample_at(size_t model, size_t index)
{
    return new_sample(model, index % 2, index / 2 ? DATA_RANDOM : DATA_EQUAL);
}

static void free_sample(sample *s)
{
    bytes_free(&s->data);
    bytes_free(&s->packed);
}

static void assert_encodes_to(const ctxz_options *options, bytes data, pacing pace, bytes expected)
{
    bytes packed = encode_all(options, data, pace);
    ck_assert_msg(bytes_equal(packed, expected), "other bytes: %zu, not %zu", packed.size,
                  expected.size);
    bytes_free(&packed);
}

static void assert_comes_back(ctxz_options options, size_t size)
{
    bytes data = generate(DATA_MIXED, size, size);
    round_trip(&options, data, (pacing){.in = 1500, .out = 1500, .flush_every = 7001});
    bytes_free(&data);
}

/* ---- Data ---- */

START_TEST(every_kind_of_data_comes_back_within_the_bound)
{
    const ctxz_options options = default_options(MODEL);
    for (unsigned kind = 0; kind < DATA_KINDS; kind++) {
        bytes data = generate((data_kind)kind, effort(40000), kind);
        const size_t size = round_trip(&options, data, WHOLE);
        ck_assert_uint_le(size, bound_of(&options, data.size));
        if (kind != DATA_RANDOM && kind != DATA_ESCAPES)
            ck_assert_msg(size < data.size, "data of kind %u did not shrink", kind);
        bytes_free(&data);
    }
}
END_TEST

START_TEST(short_data_and_segment_edges_come_back)
{
    static const size_t sizes[] = {0, 1, 2, 3, 4, 5, 8, 17, 127, 128, 255, 256, 257, 512, 513};
    static const data_kind kinds[] = {DATA_TEXT, DATA_EQUAL, DATA_RANDOM};
    const ctxz_options small = with_key(smallest_options(MODEL), "segment", 256);
    for (size_t i = 0; i < COUNT(sizes) * COUNT(kinds); i++) {
        const ctxz_options options = in_format(small, i % 2);
        bytes data = generate(kinds[i % COUNT(kinds)], sizes[i / COUNT(kinds)], i);
        ck_assert_uint_le(round_trip(&options, data, WHOLE), bound_of(&options, data.size));
        bytes_free(&data);
    }
}
END_TEST

START_TEST(input_many_times_the_memory_comes_back)
{
    const ctxz_options options = with_key(smallest_options(MODEL), "segment", 2 * KIB);
    const size_t size = 8 * ctxz_encode_memory(&options);
    assert_comes_back(options, effort(size > 256 * KIB ? size : 256 * KIB));
}
END_TEST

START_TEST(a_raw_stream_is_small_and_is_not_deflate)
{
    const ctxz_options options = in_format(default_options(MODEL), CTXZ_FORMAT_RAW);
    bytes data = generate(DATA_RANDOM, 100, 1), packed = encode_all(&options, data, WHOLE);
    const uint64_t check = key_value(&options, "check");
    ck_assert_uint_le(packed.size, data.size + RAW_OVERHEAD + (current_profile ? ID_SIZE : 0) +
                                       (check > 0 ? CHECK_FRAMING + check : 0));
    ck_assert_uint_eq(packed.data[0] & 6, 6);
    ck_assert_uint_ne(packed.data[0], 0x1f);
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* ---- Options ---- */

static void assert_builds_agree(ctxz_options options, size_t size)
{
    bytes data = generate(DATA_MIXED, size, size);
    require_builds_agree(options, data, (pacing){.flush_every = size / 3});
    bytes_free(&data);
}

START_TEST(every_build_gives_the_same_bytes)
{
    assert_builds_agree(default_options(MODEL), effort(60000));
    assert_builds_agree(smallest_options(MODEL), effort(60000));
}
END_TEST

/* Sets a key, and moves one other key to an end of its range if the two conflict. */
static ctxz_options with_extreme(size_t model, const char *name, uint64_t value)
{
    const ctxz_model_info *info = variant_info(model);
    ctxz_options options = default_options(model);
    for (size_t i = 0; !try_key(&options, name, value); i++) {
        ck_assert_msg(i < 2 * info->key_count, "nothing goes with an extreme of %s", name);
        const ctxz_key_info *other = &info->keys[i / 2];
        options = default_options(model);
        try_key(&options, other->name, i % 2 ? other->max : other->min);
    }
    return options;
}

START_TEST(every_key_works_at_its_extremes)
{
    const ctxz_model_info *info = variant_info(MODEL);
    for (size_t i = 0; i < 2 * info->key_count && MODEL < row_count(); i++) {
        const ctxz_key_info *key = &info->keys[i / 2];
        ctxz_options options = default_options(MODEL);
        const uint64_t value = i % 2 ? key->max : least_value(MODEL, key);
        if (MODEL >= model_count() && !try_key(&options, key->name, value))
            continue; /* the range is the newest revision's */
        options = with_extreme(MODEL, key->name, value);
        if (ctxz_encode_memory(&options) <= effort(64 * MIB))
            assert_builds_agree(options, effort(16000));
        else if (!is_quick())
            assert_comes_back(options, 16000);
    }
    assert_builds_agree(with_extreme(MODEL, "segment", 256), effort(16000));
    assert_builds_agree(with_extreme(MODEL, "segment", 4 * MIB), effort(16000));
}
END_TEST

/* ---- Buffers ---- */

START_TEST(buffer_sizes_leave_no_trace)
{
    static const pacing paces[] = {{.in = 1, .out = 1},
                                   {.in = 2, .out = 2},
                                   {.in = 1},
                                   {.out = 1},
                                   {.in = 7, .out = 3},
                                   {.in = 2, .out = 2, .ragged = 1},
                                   {.in = 63, .out = 1001},
                                   {.in = 333, .out = 99, .ragged = 2}};
    const ctxz_options options = default_options(MODEL);
    bytes data = generate(DATA_MIXED, effort(6000), 2);
    bytes packed = encode_all(&options, data, (pacing){.flush_every = data.size / 2 + 1});
    for (size_t i = 0; i < COUNT(paces); i++) {
        pacing pace = paces[i];
        pace.flush_every = data.size / 2 + 1;
        assert_encodes_to(&options, data, pace, packed);
        require_decodes(packed, data, pace);
    }
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

static size_t stride(void)
{
    return is_quick() ? 17 : 1;
}

START_TEST(a_split_at_any_offset_changes_nothing)
{
    sample s = sample_at(MODEL, 1);
    bytes unflushed = encode_all(&s.options, s.data, WHOLE);
    for (size_t at = 1; at <= s.data.size; at += stride()) {
        assert_encodes_to(&s.options, s.data, (pacing){.in = at}, unflushed);
        require_decodes(s.packed, s.data, (pacing){.out = at});
        if (at <= s.packed.size)
            require_decodes(s.packed, s.data, (pacing){.in = at});
    }
    bytes_free(&unflushed);
    free_sample(&s);
}
END_TEST

/* Whether the output fills in a symbol, a run, a copy or at a segment's end, input may go back. */
START_TEST(a_call_may_offer_less_than_the_last_one_left)
{
    const ctxz_options options = with_key(default_options(MODEL), "segment", 256);
    bytes data = generate(DATA_MESSAGES, 1400, 14), noise = generate(DATA_RANDOM, 300, 14);
    for (size_t copies = 0; copies < 3; copies++)
        bytes_append(&data, noise.data, noise.size);
    bytes packed = encode_all(&options, data, (pacing){.flush_every = 700});
    bytes room = bytes_new(data.size);
    for (size_t first = 1; first < data.size; first += 3 * stride()) {
        const ctxz_options reader = spec_options("simd=%zu", first % kernel_count(&options));
        ctxz_stream decoder = new_decoder(&reader);
        set_buffers(&decoder, packed, bytes_slice(room, 0, first));
        ck_assert_int_eq(ctxz_process(&decoder, CTXZ_RUN), CTXZ_OK);
        bytes decoded = bytes_copy(room.data, first);
        const size_t offer = first / 9 % 6;
        const bytes unread = bytes_from(packed, (size_t)decoder.total_in);
        feed(&decoder, bytes_slice(unread, 0, offer < unread.size ? offer : 0), CTXZ_RUN, CTXZ_OK,
             &decoded);
        feed(&decoder, bytes_from(packed, (size_t)decoder.total_in), FINISH, CTXZ_STREAM_END,
             &decoded);
        require(bytes_equal(decoded, data), "wrong data with room %zu, then %zu bytes", first,
                offer);
        ctxz_end(&decoder);
        bytes_free(&decoded);
    }
    bytes_free(&data);
    bytes_free(&noise);
    bytes_free(&packed);
    bytes_free(&room);
}
END_TEST

/* Both ends of each kernel, with little room and much input to take back, and the reverse. */
static void assert_any_calls_work(ctxz_options options, bytes data, pacing flushes, uint64_t seed)
{
    static const pacing limits[] = {{.in = 300, .out = 20}, {.in = 12, .out = 700}};
    bytes packed = encode_all(&options, data, flushes);
    for (unsigned i = 0; i < kernel_count(&options) * COUNT(limits); i++) {
        const ctxz_options kernel = with_key(options, "simd", i / COUNT(limits));
        pacing pace = flushes;
        pace.in = limits[i % COUNT(limits)].in;
        pace.out = limits[i % COUNT(limits)].out;
        pace.ragged = 100 * seed + i + 1;
        assert_encodes_to(&kernel, data, pace, packed);
        bytes decoded = {0};
        pace.one_segment = seed % 2;
        require(decode_all(&kernel, packed, pace, &decoded) == CTXZ_STREAM_END &&
                    bytes_equal(decoded, data),
                "the data does not come back with seed %llu", (unsigned long long)pace.ragged);
        bytes_free(&decoded);
    }
    bytes_free(&packed);
}

START_TEST(every_kernel_takes_any_sequence_of_calls)
{
    for (unsigned kind = 0; kind < DATA_KINDS; kind++) {
        const ctxz_options options =
            kind % 2 ? default_options(MODEL) : with_key(smallest_options(MODEL), "segment", 256);
        bytes data = generate((data_kind)kind, effort(4000), kind);
        assert_any_calls_work(in_format(options, kind / 2 % 2), data,
                              (pacing){.flush_every = kind % 3 * 333}, kind);
        bytes_free(&data);
    }
}
END_TEST

START_TEST(real_messages_take_any_sequence_of_calls)
{
    for (size_t i = 0; i < MESSAGE_FILES + BINARY_FILES; i++) {
        const bool is_text = i < MESSAGE_FILES;
        bytes file = corpus_file(is_text ? message_files[i] : binary_files[i - MESSAGE_FILES]);
        ctxz_options options = default_options(MODEL);
        if (MODEL == variant_named("auto"))
            options = with_key(options, "level", 1 + i % 9);
        assert_any_calls_work(options, bytes_slice(file, 0, 40000),
                              (pacing){.flush_lines = is_text, .flush_every = is_text ? 0 : 90}, i);
        bytes_free(&file);
    }
}
END_TEST

/* The stream of the first n bytes alone shows how far into the whole stream those bytes reach. */
START_TEST(the_decoder_holds_little_back)
{
    if (works_by_block(MODEL))
        return;
    const ctxz_options options = in_format(default_options(MODEL), CTXZ_FORMAT_RAW);
    bytes data = generate(DATA_TEXT, 6000, 3), packed = encode_all(&options, data, WHOLE);
    for (size_t count = 1000; count < 5500; count += 450 * stride()) {
        bytes alone = encode_all(&options, bytes_slice(data, 0, count), WHOLE), decoded = {0};
        ctxz_stream decoder = new_decoder(NULL);
        feed(&decoder, bytes_slice(packed, 0, alone.size + LOOKAHEAD), CTXZ_RUN, CTXZ_OK, &decoded);
        ck_assert_uint_ge(decoded.size, count);
        ck_assert(bytes_start_with(data, decoded));
        ctxz_end(&decoder);
        bytes_free(&alone);
        bytes_free(&decoded);
    }
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* ---- Flushes ---- */

START_TEST(a_flush_makes_everything_decodable_and_a_second_writes_nothing)
{
    const ctxz_options options = default_options(MODEL);
    bytes data = generate(DATA_MIXED, effort(24000), 4), decoded = {0}, wire = {0};
    ctxz_stream encoder = new_encoder(&options), decoder = new_decoder(NULL);
    pacing pace = RAGGED(4);
    for (size_t at = 0; at < data.size; wire.size = 0) {
        const size_t size = 1 + random_below(&pace.ragged, 1U << random_below(&pace.ragged, 10));
        const bytes message = bytes_slice(data, at, size < data.size - at ? size : data.size - at);
        at += message.size;
        require(pump(&encoder, message, CTXZ_FLUSH, &pace, &wire) == CTXZ_OK, "no flush");
        const size_t sent = wire.size;
        feed(&encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, &wire);
        require(wire.size == sent, "a second flush wrote bytes");
        require(pump(&decoder, wire, CTXZ_RUN, &pace, &decoded) == CTXZ_OK, "not decoded");
        require(decoded.size == at, "%zu of %zu flushed bytes arrived", decoded.size, at);
        require(ctxz_is_flushed(&encoder) && ctxz_is_flushed(&decoder), "not at rest");
    }
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &wire);
    feed(&decoder, wire, CTXZ_RUN, CTXZ_STREAM_END, &decoded);
    ck_assert(bytes_equal(decoded, data));
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&data);
    bytes_free(&decoded);
    bytes_free(&wire);
}
END_TEST

START_TEST(a_flush_that_fills_the_buffer_is_confirmed_with_no_more_bytes)
{
    const ctxz_options options = default_options(MODEL);
    bytes data = generate(DATA_TEXT, 500, 5), expected = {0};
    ctxz_stream encoder = new_encoder(&options);
    feed(&encoder, data, CTXZ_FLUSH, CTXZ_OK, &expected);
    ck_assert_int_eq(ctxz_reset(&encoder), CTXZ_OK);
    give_profile(&encoder);

    bytes room = bytes_new(expected.size);
    set_buffers(&encoder, data, room);
    ck_assert_int_eq(ctxz_process(&encoder, CTXZ_FLUSH), CTXZ_OK);
    ck_assert_uint_eq(encoder.avail_out, 0);
    ck_assert(bytes_equal(room, expected));
    set_buffers(&encoder, NO_BYTES, room);
    ck_assert_int_eq(ctxz_process(&encoder, CTXZ_FLUSH), CTXZ_OK);
    ck_assert_int_eq(ctxz_process(&encoder, CTXZ_FLUSH), CTXZ_BUF_ERROR);
    ck_assert_uint_eq(encoder.avail_out, room.size);
    ctxz_end(&encoder);
    bytes_free(&data);
    bytes_free(&expected);
    bytes_free(&room);
}
END_TEST

START_TEST(a_flush_keeps_the_model_and_a_full_flush_restarts_it)
{
    const ctxz_options options = in_format(default_options(MODEL), CTXZ_FORMAT_RAW);
    bytes data = generate(DATA_MESSAGES, 5000, 6), packed[2] = {{0}, {0}};
    const bytes first = bytes_slice(data, 0, 4000), second = bytes_from(data, first.size);
    size_t flushed = 0;
    for (size_t full = 0; full < 2; full++) {
        ctxz_stream encoder = new_encoder(&options);
        pump(&encoder, first, full ? CTXZ_FULL_FLUSH : CTXZ_FLUSH, &RAGGED(6), &packed[full]);
        flushed = packed[full].size;
        feed(&encoder, second, FINISH, CTXZ_STREAM_END, &packed[full]);
        require_decodes(packed[full], data, RAGGED(7));
        ctxz_end(&encoder);
    }
    assert_encodes_to(&options, second, WHOLE, bytes_from(packed[1], flushed));
    if (!works_by_block(MODEL))
        ck_assert_uint_lt(packed[0].size + RAW_OVERHEAD, packed[1].size);
    bytes_free(&data);
    bytes_free(&packed[0]);
    bytes_free(&packed[1]);
}
END_TEST

START_TEST(one_segment_stops_at_every_flush)
{
    const ctxz_options options = smallest_options(MODEL);
    bytes data = generate(DATA_MIXED, 2000, 11), packed = {0}, room = bytes_new(data.size);
    size_t ends[10];
    const size_t size = data.size / COUNT(ends);
    ctxz_stream encoder = new_encoder(&options), decoder = new_decoder(NULL);
    for (size_t i = 0; i < COUNT(ends); i++) {
        feed(&encoder, bytes_slice(data, i * size, size), CTXZ_FLUSH, CTXZ_OK, &packed);
        ends[i] = packed.size;
    }
    set_buffers(&decoder, packed, room);
    for (size_t stops = 0; stops <= COUNT(ends); stops++) {
        ck_assert_int_eq(ctxz_process(&decoder, CTXZ_ONE_SEGMENT), CTXZ_OK);
        ck_assert(ctxz_is_flushed(&decoder) && decoder.total_out == stops * size);
        ck_assert(stops == 0 || decoder.total_in == ends[stops - 1]);
    }
    ck_assert(bytes_equal(room, data));
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&room);
}
END_TEST

/* ---- Resuming ---- */

/* Each message comes from a decoder that has just read the others, in a build of its own. */
START_TEST(a_resumed_decoder_writes_what_the_encoder_would_have)
{
    const ctxz_options options = in_format(smallest_options(MODEL), MODEL % 2);
    const size_t size = effort(8000) + 1;
    bytes data = generate(DATA_MIXED, 3 * size + 100, 12), packed = {0}, decoded = {0};
    ctxz_stream stream = new_encoder(&options);
    for (size_t i = 0; i < KERNELS; i++) {
        feed(&stream, bytes_slice(data, i * size, size), CTXZ_FLUSH, CTXZ_OK, &packed);
        ctxz_end(&stream);
        const ctxz_options reader = spec_options("simd=%zu", i);
        stream = new_decoder(&reader);
        ck_assert_int_eq(pump(&stream, packed, CTXZ_RUN, &RAGGED(i + 1), &decoded), CTXZ_OK);
        ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
        ck_assert(stream.total_in == 0 && stream.total_out == 0);
    }
    feed(&stream, bytes_from(data, KERNELS * size), FINISH, CTXZ_STREAM_END, &packed);
    assert_encodes_to(&options, data, (pacing){.flush_every = size}, packed);
    ctxz_end(&stream);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

/* Runs that end in coded and in stored segments, and an empty one. */
START_TEST(continuations_come_back_and_keep_the_model)
{
    const ctxz_options options = default_options(MODEL);
    bytes parts[] = {generate(DATA_MESSAGES, 3000, 13), generate(DATA_RANDOM, 90, 13), NO_BYTES,
                     generate(DATA_MESSAGES, 700, 13)};
    bytes data = {0}, decoded = {0}, packed = {0};
    ctxz_stream writer = new_encoder(&options), reader = new_decoder(NULL);
    for (size_t i = 0; i < COUNT(parts); i++) {
        packed.size = 0;
        bytes_append(&data, parts[i].data, parts[i].size);
        feed(&writer, parts[i], FINISH, CTXZ_STREAM_END, &packed);
        ck_assert_int_eq(pump(&reader, packed, FINISH, &RAGGED(i + 1), &decoded), CTXZ_STREAM_END);
        ctxz_end(&writer);
        ck_assert(ctxz_copy(&writer, &reader) == CTXZ_OK && ctxz_encode_resume(&writer) == CTXZ_OK);
        ck_assert_int_eq(ctxz_decode_next(&reader), CTXZ_OK);
    }
    ck_assert(bytes_equal(decoded, data));
    if (!works_by_block(MODEL))
        ck_assert_uint_lt(packed.size, round_trip(&options, parts[COUNT(parts) - 1], WHOLE));
    ctxz_end(&writer);
    ctxz_end(&reader);
    for (size_t i = 0; i < COUNT(parts); i++)
        bytes_free(&parts[i]);
    bytes_free(&data);
    bytes_free(&decoded);
    bytes_free(&packed);
}
END_TEST

START_TEST(a_header_gives_the_options_that_wrote_it)
{
    sample s = sample_at(MODEL, MODEL % 2);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_parse(&header, s.packed.data, s.packed.size), CTXZ_OK);
    assert_encodes_to(&header.options, s.data, sample_pace, s.packed);
    ck_assert_uint_eq(header.check, key_value(&s.options, "check"));
    ck_assert_int_eq(header.has_profile, current_profile != NULL);
    ck_assert_uint_eq(header.profile_id, current_profile ? current_profile->id : 0);
    free_sample(&s);
}
END_TEST

/* ---- The end of a stream ---- */

START_TEST(bytes_after_the_end_are_left_unread)
{
    static const size_t steps[] = {0, 1, 2, 5, 31, 64, 130};
    for (size_t i = 0; i < SAMPLES; i++) {
        sample s = sample_at(MODEL, i);
        const size_t size = s.packed.size;
        bytes more = generate(i % 2 ? DATA_RANDOM : DATA_RUNS, 200, i);
        bytes_append(&s.packed, more.data, more.size);
        for (size_t j = 0; j < COUNT(steps); j++) {
            ctxz_stream decoder = new_decoder(NULL);
            bytes decoded = {0};
            pacing pace = {.in = steps[j], .out = 100};
            ck_assert_int_eq(pump(&decoder, s.packed, CTXZ_RUN, &pace, &decoded), CTXZ_STREAM_END);
            ck_assert_uint_eq(decoder.total_in, size);
            feed(&decoder, more, CTXZ_RUN, CTXZ_STREAM_END, &decoded);
            ck_assert_uint_eq(decoder.avail_in, more.size);
            ck_assert(bytes_equal(decoded, s.data));
            ctxz_end(&decoder);
            bytes_free(&decoded);
        }
        bytes_free(&more);
        free_sample(&s);
    }
}
END_TEST

START_TEST(the_last_byte_is_read_when_the_output_is_delivered_and_no_sooner)
{
    for (size_t i = 0; i < SAMPLES; i++) {
        sample s = sample_at(MODEL, i);
        bytes room = bytes_new(s.data.size);
        ctxz_stream decoder = new_decoder(NULL);
        set_buffers(&decoder, s.packed, bytes_slice(room, 0, room.size - 1));
        ck_assert_int_eq(ctxz_process(&decoder, CTXZ_RUN), CTXZ_OK);
        ck_assert_int_eq(ctxz_finish(&decoder), CTXZ_BUF_ERROR);
        ck_assert_uint_gt(decoder.avail_in, 0);
        decoder.avail_out = 1;
        ck_assert_int_eq(ctxz_process(&decoder, CTXZ_RUN), CTXZ_STREAM_END);
        ck_assert_uint_eq(decoder.avail_in, 0);
        ck_assert(bytes_equal(room, s.data));
        ctxz_end(&decoder);
        bytes_free(&room);
        free_sample(&s);
    }
}
END_TEST

START_TEST(every_truncation_is_reported_and_latches)
{
    for (size_t i = 0; i < SAMPLES; i += SAMPLES - 1) {
        sample s = sample_at(MODEL, i);
        for (size_t size = 0; size < s.packed.size; size += stride()) {
            ctxz_stream decoder = new_decoder(NULL);
            bytes decoded = {0};
            feed(&decoder, bytes_slice(s.packed, 0, size), CTXZ_RUN, CTXZ_OK, &decoded);
            feed(&decoder, NO_BYTES, FINISH, CTXZ_TRUNCATED_ERROR, &decoded);
            feed(&decoder, bytes_from(s.packed, size), FINISH, CTXZ_TRUNCATED_ERROR, &decoded);
            require(decoder.total_in == size, "input was read after an error");
            require(bytes_start_with(s.data, decoded), "wrong data from %zu bytes", size);
            ctxz_end(&decoder);
            bytes_free(&decoded);
        }
        free_sample(&s);
    }
}
END_TEST

/* ---- State and memory ---- */

START_TEST(a_stream_allocates_once_what_the_query_says_whatever_it_holds)
{
    const ctxz_options options = default_options(MODEL);
    bytes data = generate(DATA_MIXED, effort(40000), 7);
    bytes expected = encode_all(&options, data, WHOLE);
    for (unsigned dirt = 0x01; dirt <= 0xff; dirt += 0xfe) {
        ledger accounts = {.dirt = (uint8_t)dirt};
        ctxz_stream stream = ledger_stream(&accounts);
        bytes packed = {0}, decoded = {0};
        ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OK);
        give_profile(&stream);
        ck_assert_uint_eq(accounts.requested, ctxz_encode_memory(&options));
        feed(&stream, data, FINISH, CTXZ_STREAM_END, &packed);
        ck_assert(bytes_equal(packed, expected));

        ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
        ck_assert(accounts.calls == 1 && accounts.live == 0);
        accounts.requested = 0;
        give_profile(&stream);
        feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert(bytes_equal(decoded, data));
        ctxz_header header;
        ck_assert_int_eq(ctxz_header_get(&header, &stream), CTXZ_OK);
        ck_assert_uint_eq(accounts.requested, header.memory);
        ck_assert(current_profile ? header.memory <= ctxz_decode_memory(&options)
                                  : header.memory == ctxz_decode_memory(&options));
        ctxz_end(&stream);
        ck_assert(accounts.calls == 2 && accounts.live == 0);
        bytes_free(&packed);
        bytes_free(&decoded);
    }
    bytes_free(&data);
    bytes_free(&expected);
}
END_TEST

/* Every call that allocates, up to the first that fails. */
static ctxz_status allocate_everywhere(ledger *accounts, const sample *s)
{
    ctxz_stream stream = ledger_stream(accounts), copy = CTXZ_STREAM_INIT;
    bytes decoded = {0};
    ctxz_status status = ctxz_encode_init(&stream, &s->options);
    if (status == CTXZ_OK)
        status = ctxz_copy(&copy, &stream);
    ctxz_end(&copy);
    if (status == CTXZ_OK && ctxz_decode_init(&stream, &s->options) == CTXZ_OK)
        status = ctxz_set_dictionary(&stream, s->data.data, s->data.size);
    if (status == CTXZ_OK)
        status = ctxz_copy(&copy, &stream);
    if (status == CTXZ_OK && ctxz_decode_init(&stream, NULL) == CTXZ_OK) {
        give_profile(&stream);
        status = pump(&stream, s->packed, FINISH, &WHOLE, &decoded);
    }
    if (status == CTXZ_STREAM_END)
        status = ctxz_encode_resume(&stream);
    ck_assert(status == CTXZ_OK || stream.msg || copy.msg);
    ctxz_end(&stream);
    ctxz_end(&copy);
    bytes_free(&decoded);
    return status;
}

START_TEST(each_allocation_may_fail)
{
    sample s = sample_at(MODEL, 0);
    ledger all = {0};
    ck_assert_int_eq(allocate_everywhere(&all, &s), CTXZ_OK);
    for (size_t call = 1; call <= all.calls; call++) {
        ledger accounts = {.fail_at = call};
        ck_assert_int_eq(allocate_everywhere(&accounts, &s), CTXZ_MEM_ERROR);
        ck_assert_uint_eq(accounts.live, 0);
    }
    free_sample(&s);
}
END_TEST

/* Runs `in` through a stream that is replaced by its copy every `step` bytes. */
static bytes relay(ctxz_stream *stream, bytes in, size_t step)
{
    bytes out = {0};
    for (; in.size > step; in = bytes_from(in, step)) {
        ctxz_stream copy;
        feed(stream, bytes_slice(in, 0, step), CTXZ_RUN, CTXZ_OK, &out);
        ck_assert_int_eq(ctxz_copy(&copy, stream), CTXZ_OK);
        ctxz_end(stream);
        *stream = copy;
    }
    feed(stream, in, FINISH, CTXZ_STREAM_END, &out);
    ctxz_end(stream);
    return out;
}

START_TEST(a_copy_goes_on_where_the_original_was)
{
    const ctxz_options options = with_key(default_options(MODEL), "segment", 1000);
    bytes data = generate(DATA_MIXED, 8000, 8);
    ledger accounts = {0};
    ctxz_stream stream = ledger_stream(&accounts);
    ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OK);
    give_profile(&stream);
    bytes packed = relay(&stream, data, 1777);
    assert_encodes_to(&options, data, WHOLE, packed);
    ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
    give_profile(&stream);
    bytes decoded = relay(&stream, packed, packed.size / 7);
    ck_assert(bytes_equal(decoded, data));
    ck_assert_uint_eq(accounts.live, 0);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&decoded);
}
END_TEST

START_TEST(a_reset_forgets_everything_and_allocates_nothing)
{
    sample s = sample_at(MODEL, 0);
    bytes other = generate(DATA_MIXED, 5000, 9), packed = {0}, decoded = {0};
    ledger accounts = {0};
    ctxz_stream encoder = ledger_stream(&accounts), decoder = ledger_stream(&accounts);
    ck_assert_int_eq(ctxz_encode_init(&encoder, &s.options), CTXZ_OK);
    ck_assert_int_eq(ctxz_decode_init(&decoder, NULL), CTXZ_OK);
    give_profile(&encoder);
    give_profile(&decoder);
    feed(&encoder, other, CTXZ_RUN, CTXZ_OK, &packed);
    feed(&decoder, bytes_slice(packed, 0, packed.size - 9), CTXZ_RUN, CTXZ_OK, &decoded);

    packed.size = decoded.size = 0;
    ck_assert(ctxz_reset(&encoder) == CTXZ_OK && ctxz_reset(&decoder) == CTXZ_OK);
    give_profile(&encoder);
    give_profile(&decoder);
    pacing pace = sample_pace;
    encode_more(&encoder, s.data, &pace, &packed);
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &packed);
    feed(&decoder, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert(bytes_equal(packed, s.packed) && bytes_equal(decoded, s.data));
    ck_assert(encoder.total_in == s.data.size && decoder.total_in == packed.size);
    ck_assert_uint_eq(accounts.calls, 2);
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&other);
    bytes_free(&packed);
    bytes_free(&decoded);
    free_sample(&s);
}
END_TEST

START_TEST(a_dictionary_helps)
{
    if (current_profile)
        return;
    const ctxz_options options = default_options(MODEL);
    bytes data = generate(DATA_MESSAGES, 20500, 10);
    const bytes message = bytes_from(data, 20000);
    const size_t primed =
        round_trip(&options, message, (pacing){.dictionary = bytes_slice(data, 0, 20000)});
    if (!works_by_block(MODEL))
        ck_assert_uint_lt(primed, round_trip(&options, message, WHOLE));
    bytes_free(&data);
}
END_TEST

void add_tests(Suite *suite)
{
    const TTest *const tests[] = {
        every_kind_of_data_comes_back_within_the_bound,
        short_data_and_segment_edges_come_back,
        input_many_times_the_memory_comes_back,
        a_raw_stream_is_small_and_is_not_deflate,
        every_build_gives_the_same_bytes,
        every_key_works_at_its_extremes,
        buffer_sizes_leave_no_trace,
        a_split_at_any_offset_changes_nothing,
        a_call_may_offer_less_than_the_last_one_left,
        every_kernel_takes_any_sequence_of_calls,
        the_decoder_holds_little_back,
        a_flush_makes_everything_decodable_and_a_second_writes_nothing,
        a_flush_that_fills_the_buffer_is_confirmed_with_no_more_bytes,
        a_flush_keeps_the_model_and_a_full_flush_restarts_it,
        one_segment_stops_at_every_flush,
        a_resumed_decoder_writes_what_the_encoder_would_have,
        continuations_come_back_and_keep_the_model,
        a_header_gives_the_options_that_wrote_it,
        bytes_after_the_end_are_left_unread,
        the_last_byte_is_read_when_the_output_is_delivered_and_no_sooner,
        every_truncation_is_reported_and_latches,
        a_stream_allocates_once_what_the_query_says_whatever_it_holds,
        each_allocation_may_fail,
        a_copy_goes_on_where_the_original_was,
        a_reset_forgets_everything_and_allocates_nothing,
        a_dictionary_helps,
        real_messages_take_any_sequence_of_calls, /* last, since it needs the corpus */
    };
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2"))
        puts("kernels: skipped, as this CPU has no AVX2: that build of each model");
#endif
    add_for_each_variant(suite, tests, COUNT(tests) - !have_corpus());
}

/* What the stream does the same for every model. */
#include "support/harness.h"
#include "support/ledger.h"

#include <stdio.h>
#include <string.h>

#define TEXT_SIZE 3000

/* Fresh for each test. */
static bytes text, dictionary, packed, decoded;
static ctxz_stream encoder, decoder;

static void set_up(void)
{
    text = generate(DATA_MESSAGES, TEXT_SIZE, 1);
    dictionary = generate(DATA_MESSAGES, 5000, 2);
    encoder = new_encoder(NULL);
    decoder = new_decoder(NULL);
}

static void tear_down(void)
{
    bytes_free(&text);
    bytes_free(&dictionary);
    bytes_free(&packed);
    bytes_free(&decoded);
    ctxz_end(&encoder);
    ctxz_end(&decoder);
}

static ctxz_status prime(ctxz_stream *stream, bytes with)
{
    return ctxz_set_dictionary(stream, with.data, with.size);
}

static bytes unread(void)
{
    return bytes_from(packed, (size_t)decoder.total_in);
}

static void assert_rest_decodes(bytes expected)
{
    feed(&decoder, unread(), FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert(bytes_equal(decoded, expected));
}

/* ---- Queries ---- */

START_TEST(the_version_is_the_headers)
{
    char spelt[32];
    const unsigned number = ctxz_version_number();
    snprintf(spelt, sizeof spelt, "%u.%u.%u", number / 10000, number / 100 % 100, number % 100);
    ck_assert_str_eq(ctxz_version(), CTXZ_VERSION);
    ck_assert_str_eq(spelt, CTXZ_VERSION);
}
END_TEST

START_TEST(each_status_has_a_string_of_its_own)
{
    for (int a = CTXZ_PROFILE_ERROR; a <= CTXZ_NEED_PROFILE + 1; a++)
        for (int b = CTXZ_PROFILE_ERROR; b < a; b++)
            ck_assert_str_ne(ctxz_status_string((ctxz_status)a),
                             ctxz_status_string((ctxz_status)b));
}
END_TEST

static uint32_t crc_by_bits(bytes data)
{
    uint32_t crc = UINT32_MAX;
    for (size_t bit = 0; bit < 8 * data.size; bit++)
        crc = crc >> 1 ^ ((crc ^ (uint32_t)data.data[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
    return ~crc;
}

START_TEST(the_checksum_is_crc32_at_any_length_and_alignment)
{
    ck_assert_uint_eq(ctxz_dictionary_id("123456789", 9), 0xcbf43926);
    bytes noise = generate(DATA_RANDOM, 600, 1);
    for (size_t size = 0; size < 580; size++) {
        const bytes part = bytes_slice(noise, size % 17, size);
        ck_assert_uint_eq(ctxz_dictionary_id(part.data, part.size), crc_by_bits(part));
    }
    bytes_free(&noise);
}
END_TEST

/* zlib's compressBound, less its six bytes of wrapper. */
static size_t deflate_bound(size_t size)
{
    return size + (size >> 12) + (size >> 14) + (size >> 25) + 13 - 6;
}

START_TEST(the_raw_bound_is_within_zlibs)
{
    const ctxz_options options = spec_options("level=%d,format=raw", _i);
    for (size_t size = 0; size < INT32_MAX; size += 1 + size / 1024)
        require(ctxz_bound(&options, size) <= deflate_bound(size), "over at %zu bytes", size);
}
END_TEST

START_TEST(the_bound_is_reached_and_does_not_overflow)
{
    bytes noise = generate(DATA_RANDOM, 50000, 1);
    ck_assert_uint_eq(round_trip(NULL, noise, WHOLE), ctxz_bound(NULL, noise.size));
    ck_assert_uint_eq(ctxz_bound(NULL, SIZE_MAX - 100), 0);
    bytes_free(&noise);
}
END_TEST

/* ---- Dictionaries ---- */

START_TEST(a_missing_dictionary_is_asked_for_until_it_comes)
{
    packed = encode_all(NULL, text, (pacing){.dictionary = dictionary});
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_DICT, &decoded);
    feed(&decoder, unread(), FINISH, CTXZ_NEED_DICT, &decoded);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_get(&header, &decoder), CTXZ_OK);
    ck_assert(header.has_dictionary);
    ck_assert_uint_eq(header.dictionary_id, crc_by_bits(dictionary));
    ck_assert_int_eq(prime(&decoder, dictionary), CTXZ_OK);
    assert_rest_decodes(text);
}
END_TEST

START_TEST(a_wrong_dictionary_is_an_error_early_or_late)
{
    packed = encode_all(NULL, text, (pacing){.dictionary = dictionary});
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_DICT, &decoded);
    ck_assert_int_eq(prime(&decoder, bytes_from(dictionary, 1)), CTXZ_DICT_ERROR);
    ck_assert_int_eq(prime(&decoder, dictionary), CTXZ_DICT_ERROR);

    ck_assert_int_eq(ctxz_reset(&decoder), CTXZ_OK);
    ck_assert_int_eq(prime(&decoder, text), CTXZ_OK);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_DICT_ERROR, &decoded);
    ck_assert_uint_eq(decoded.size, 0);
}
END_TEST

START_TEST(an_early_dictionary_serves_whatever_model_comes)
{
    static const char *const writers[] = {"auto", "o0", "mem=1M", "segment=999"};
    static const char *const readers[] = {"auto", "o0", "mem=16M,max-mem=2M"};
    const ctxz_options written = spec_options("%s", writers[_i]);
    packed = encode_all(&written, text, (pacing){.dictionary = dictionary});
    for (size_t i = 0; i < COUNT(readers); i++) {
        const ctxz_options guess = spec_options("%s", readers[i]);
        bytes short_lived = bytes_copy(dictionary.data, dictionary.size);
        ck_assert_int_eq(ctxz_decode_init(&decoder, &guess), CTXZ_OK);
        ck_assert_int_eq(prime(&decoder, short_lived), CTXZ_OK);
        bytes_free(&short_lived);
        decoded.size = 0;
        assert_rest_decodes(text);
    }
}
END_TEST

START_TEST(an_early_dictionary_that_is_not_wanted_is_ignored)
{
    packed = encode_all(NULL, text, WHOLE);
    ck_assert_int_eq(prime(&decoder, dictionary), CTXZ_OK);
    assert_rest_decodes(text);
}
END_TEST

START_TEST(a_dictionary_is_dropped_by_a_reset_or_an_empty_one)
{
    ck_assert(prime(&encoder, dictionary) == CTXZ_OK && prime(&decoder, text) == CTXZ_OK);
    ck_assert_int_eq(_i ? ctxz_reset(&encoder) : prime(&encoder, NO_BYTES), CTXZ_OK);
    ck_assert_int_eq(_i ? ctxz_reset(&decoder) : prime(&decoder, NO_BYTES), CTXZ_OK);
    feed(&encoder, text, FINISH, CTXZ_STREAM_END, &packed);
    require_decodes(packed, text, WHOLE);
    bytes_free(&packed);
    packed = encode_all(NULL, text, (pacing){.dictionary = dictionary});
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_DICT, &decoded);
}
END_TEST

START_TEST(a_dictionary_can_follow_a_full_flush)
{
    feed(&encoder, bytes_slice(text, 0, 1000), CTXZ_FULL_FLUSH, CTXZ_OK, &packed);
    ck_assert_int_eq(prime(&encoder, dictionary), CTXZ_OK);
    feed(&encoder, bytes_from(text, 1000), FINISH, CTXZ_STREAM_END, &packed);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_DICT, &decoded);
    ck_assert_uint_eq(decoded.size, 1000);
    ck_assert_int_eq(prime(&decoder, dictionary), CTXZ_OK);
    assert_rest_decodes(text);
}
END_TEST

START_TEST(a_primed_pair_is_copied_for_each_connection)
{
    ck_assert(prime(&encoder, dictionary) == CTXZ_OK && prime(&decoder, dictionary) == CTXZ_OK);
    for (size_t at = 0; at < 1000; at += bytes_line(text, at).size) {
        const bytes message = bytes_line(text, at);
        bytes expected = encode_all(NULL, message, (pacing){.dictionary = dictionary});
        ctxz_stream sender, receiver;
        ck_assert_int_eq(ctxz_copy(&sender, &encoder), CTXZ_OK);
        ck_assert_int_eq(ctxz_copy(&receiver, &decoder), CTXZ_OK);
        packed.size = decoded.size = 0;
        feed(&sender, message, FINISH, CTXZ_STREAM_END, &packed);
        feed(&receiver, packed, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert(bytes_equal(packed, expected) && bytes_equal(decoded, message));
        ctxz_end(&sender);
        ctxz_end(&receiver);
        bytes_free(&expected);
    }
}
END_TEST

START_TEST(one_primed_segment_has_a_brief_header_in_either_revision)
{
    const ctxz_options options = spec_options("mix:format=raw,compat=1.%d", _i);
    const bytes message = bytes_line(text, 0);
    packed = encode_all(&options, message, (pacing){.dictionary = dictionary});
    ck_assert_uint_eq(packed.data[0], _i ? 0x97 : 0x87);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_parse(&header, packed.data, 5), CTXZ_OK);
    ck_assert_uint_eq(header.revision, (unsigned)_i);
    require_decodes(packed, message, (pacing){.in = 1, .dictionary = dictionary});
}
END_TEST

/* ---- Profiles ---- */

static ctxz_profile trained(unsigned level)
{
    use_profile(level);
    const ctxz_profile profile = *current_profile;
    use_profile(0);
    return profile;
}

static void encode_with_profile(void)
{
    const ctxz_profile profile = trained(6);
    ck_assert_int_eq(ctxz_set_profile(&encoder, &profile), CTXZ_OK);
    feed(&encoder, bytes_slice(text, 0, 1000), CTXZ_FULL_FLUSH, CTXZ_OK, &packed);
    feed(&encoder, bytes_from(text, 1000), FINISH, CTXZ_STREAM_END, &packed);
}

START_TEST(a_profile_is_asked_for_once_and_lasts_through_a_restart)
{
    const ctxz_profile profile = trained(6);
    encode_with_profile();
    feed(&decoder, packed, FINISH, CTXZ_NEED_PROFILE, &decoded);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_get(&header, &decoder), CTXZ_OK);
    ck_assert(header.has_profile && header.profile_id == profile.id && !header.has_dictionary);
    ck_assert_int_eq(ctxz_set_profile(&decoder, &profile), CTXZ_OK);
    assert_rest_decodes(text);
}
END_TEST

START_TEST(a_missing_or_wrong_profile_is_named)
{
    const ctxz_profile right = trained(6), wrong = trained(1);
    encode_with_profile();
    ck_assert(ctxz_set_profile(&decoder, &right) == CTXZ_OK && ctxz_reset(&decoder) == CTXZ_OK);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_PROFILE, &decoded);
    feed(&decoder, unread(), CTXZ_RUN, CTXZ_PROFILE_ERROR, &decoded);
    ck_assert_ptr_nonnull(strstr(decoder.msg, "none was given"));

    ck_assert_int_eq(ctxz_reset(&decoder), CTXZ_OK);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_NEED_PROFILE, &decoded);
    ck_assert_int_eq(ctxz_set_profile(&decoder, &wrong), CTXZ_PROFILE_ERROR);

    ck_assert(ctxz_reset(&decoder) == CTXZ_OK && ctxz_set_profile(&decoder, &wrong) == CTXZ_OK);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_PROFILE_ERROR, &decoded);
    ck_assert_ptr_nonnull(strstr(decoder.msg, "another profile"));
    ck_assert_uint_eq(decoded.size, 0);

    size_t room = text.size;
    ck_assert_int_eq(ctxz_decompress(NULL, packed.data, packed.size, text.data, &room),
                     CTXZ_PROFILE_ERROR);
}
END_TEST

START_TEST(a_profile_that_is_not_wanted_is_ignored)
{
    const ctxz_profile profile = trained(6);
    packed = encode_all(NULL, text, WHOLE);
    ck_assert_int_eq(ctxz_set_profile(&decoder, &profile), CTXZ_OK);
    assert_rest_decodes(text);
}
END_TEST

START_TEST(a_profile_needs_auto_and_release_1_1)
{
    const ctxz_options options = spec_options("%s", _i ? "compat=1.0" : "mix");
    const ctxz_profile profile = trained(6);
    ck_assert_int_eq(ctxz_encode_init(&encoder, &options), CTXZ_OK);
    ck_assert_int_eq(ctxz_set_profile(&encoder, &profile), CTXZ_OPTIONS_ERROR);
    ck_assert_ptr_nonnull(strstr(encoder.msg, _i ? "compat" : "auto"));
}
END_TEST

/* ---- Headers and framing ---- */

START_TEST(a_header_describes_its_stream)
{
    const ctxz_options options = spec_options("o1list:length=77,segment=1001,format=%d", _i);
    packed = encode_all(&options, text, WHOLE);
    ctxz_header header, live;
    size_t size = 0;
    while (ctxz_header_parse(&header, packed.data, size) == CTXZ_TRUNCATED_ERROR)
        ck_assert_uint_le(++size, CTXZ_HEADER_MAX);
    ck_assert_int_eq(ctxz_header_parse(&header, packed.data, size), CTXZ_OK);
    ck_assert_str_eq(ctxz_options_model(&header.options), "o1list");
    ck_assert_uint_eq(key_value(&header.options, "length"), 77);
    ck_assert_uint_eq(key_value(&header.options, "segment"), 1001);
    ck_assert_uint_eq(key_value(&header.options, "format"), (uint64_t)_i);
    ck_assert_uint_eq(header.memory, ctxz_decode_memory(&options));
    ck_assert(header.data_size == CTXZ_SIZE_UNKNOWN && header.frame_size == CTXZ_SIZE_UNKNOWN);
    ck_assert(!header.has_dictionary);

    feed(&decoder, bytes_slice(packed, 0, size - 1), CTXZ_RUN, CTXZ_OK, &decoded);
    ck_assert_int_eq(ctxz_header_get(&live, &decoder), CTXZ_BUF_ERROR);
    assert_rest_decodes(text);
    ck_assert_int_eq(ctxz_header_get(&live, &decoder), CTXZ_OK);
    ck_assert_mem_eq(&live.options, &header.options, sizeof live.options);
}
END_TEST

START_TEST(a_frame_gives_its_sizes)
{
    const bytes data = bytes_slice(text, 0, _i ? text.size : 0);
    packed = encode_frame(NULL, data);
    ctxz_header header;
    ck_assert_int_eq(ctxz_header_parse(&header, packed.data, packed.size), CTXZ_OK);
    ck_assert(header.data_size == data.size && header.frame_size == packed.size);
    require_decodes(packed, data, BYTEWISE);
}
END_TEST

START_TEST(a_frame_waits_for_room)
{
    bytes room = bytes_new(ctxz_bound(NULL, text.size) + CTXZ_FLUSH_BOUND);
    ck_assert_int_eq(prime(&encoder, dictionary), CTXZ_OK);
    set_buffers(&encoder, text, bytes_slice(room, 0, text.size));
    ck_assert_int_eq(ctxz_finish_frame(&encoder), CTXZ_BUF_ERROR);
    ck_assert(encoder.total_in == 0 && encoder.total_out == 0);
    encoder.avail_out = room.size;
    ck_assert_int_eq(ctxz_finish_frame(&encoder), CTXZ_STREAM_END);
    require_decodes(bytes_slice(room, 0, (size_t)encoder.total_out), text,
                    (pacing){.dictionary = dictionary});
    bytes_free(&room);
}
END_TEST

START_TEST(a_container_ends_with_crc_and_length)
{
    packed = encode_all(NULL, text, (pacing){.flush_lines = true});
    const uint8_t *trailer = packed.data + packed.size - CTXZ_TRAILER_SIZE;
    for (unsigned i = 0; i < 4; i++)
        ck_assert_uint_eq(trailer[i], crc_by_bits(text) >> 8 * i & 0xff);
    for (unsigned i = 0; i < 8; i++)
        ck_assert_uint_eq(trailer[4 + i], (uint64_t)text.size >> 8 * i & 0xff);
}
END_TEST

START_TEST(markers_are_skipped)
{
    for (size_t at = 0; at <= text.size; at += 500) {
        const bytes part = at > 0 ? bytes_slice(text, at - 500, 500) : NO_BYTES;
        feed(&encoder, part, at % 1000 ? CTXZ_FLUSH : CTXZ_FULL_FLUSH, CTXZ_OK, &packed);
        ck_assert_int_eq(ctxz_put_marker(&encoder), CTXZ_OK);
        ck_assert(ctxz_pending(&encoder) >= 4 && !ctxz_is_flushed(&encoder));
        feed(&encoder, NO_BYTES, CTXZ_RUN, CTXZ_OK, &packed);
        ck_assert_mem_eq(packed.data + packed.size - 4, "\x00\x00\xff\xff", 4);
    }
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &packed);
    require_decodes(packed, text, BYTEWISE);
}
END_TEST

START_TEST(pending_counts_what_has_not_been_delivered)
{
    uint8_t room[10];
    ck_assert(ctxz_is_flushed(&encoder));
    set_buffers(&encoder, bytes_slice(text, 0, 250), (bytes){room, sizeof room, 0});
    ck_assert_int_eq(ctxz_process(&encoder, CTXZ_RUN), CTXZ_OK);
    ck_assert(ctxz_pending(&encoder) == 0 && !ctxz_is_flushed(&encoder));
    ck_assert_int_eq(ctxz_process(&encoder, CTXZ_FLUSH), CTXZ_OK);
    const size_t pending = ctxz_pending(&encoder);
    feed(&encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, &packed);
    ck_assert(pending > 0 && packed.size == pending && ctxz_pending(&encoder) == 0);
}
END_TEST

/* ---- Whole buffers ---- */

START_TEST(whole_buffers_need_exactly_their_room)
{
    packed = encode_all(NULL, text, WHOLE);
    for (size_t lack = 0; lack < 2; lack++) {
        const ctxz_status expected = lack ? CTXZ_BUF_ERROR : CTXZ_OK;
        bytes out = bytes_new(packed.size - lack), back = bytes_new(text.size - lack);
        ck_assert_int_eq(ctxz_compress(NULL, text.data, text.size, out.data, &out.size), expected);
        ck_assert_int_eq(ctxz_decompress(NULL, packed.data, packed.size, back.data, &back.size),
                         expected);
        ck_assert(bytes_equal(out, bytes_slice(packed, 0, packed.size - lack)));
        ck_assert(bytes_equal(back, bytes_slice(text, 0, text.size - lack)));
        bytes_free(&out);
        bytes_free(&back);
    }
}
END_TEST

static ctxz_status decompress(const char *spec, bytes in)
{
    const ctxz_options options = spec_options("%s", spec);
    bytes_free(&decoded);
    decoded = bytes_new(TEXT_SIZE + 1);
    return ctxz_decompress(&options, in.data, in.size, decoded.data, &decoded.size);
}

START_TEST(streams_in_a_row_decompress_as_one)
{
    static const char *const specs[] = {"o0", "auto:format=raw", "o1lru"};
    for (size_t i = 0; i < COUNT(specs); i++) {
        const ctxz_options options = spec_options("%s", specs[i]);
        bytes part = encode_all(&options, bytes_slice(text, 1000 * i, 1000), WHOLE);
        bytes_append(&packed, part.data, part.size);
        bytes_free(&part);
    }
    ck_assert_int_eq(decompress("max-output=3000", packed), CTXZ_OK);
    ck_assert(bytes_equal(decoded, text));
    ck_assert_int_eq(decompress("max-output=2999", packed), CTXZ_LIMIT_ERROR);
    ck_assert_int_eq(decompress("auto", bytes_slice(packed, 0, packed.size - 1)),
                     CTXZ_TRUNCATED_ERROR);
    ck_assert_int_eq(decompress("auto", NO_BYTES), CTXZ_TRUNCATED_ERROR);
    bytes_append(&packed, "junk", 4);
    ck_assert_int_eq(decompress("auto", packed), CTXZ_FORMAT_ERROR);
    ck_assert(bytes_equal(decoded, text));
}
END_TEST

/* ---- Misuse ---- */

static void assert_misused(ctxz_stream *stream, ctxz_status status)
{
    ck_assert_int_eq(status, CTXZ_USAGE_ERROR);
    ck_assert_ptr_nonnull(stream->msg);
    ck_assert_int_eq(ctxz_finish(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_put_marker(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_reset(stream), CTXZ_OK);
    ck_assert_ptr_null(stream->msg);
    set_buffers(stream, NO_BYTES, NO_BYTES);
}

START_TEST(bad_arguments_latch_until_a_reset)
{
    ctxz_stream *stream = _i ? &encoder : &decoder;
    ck_assert_int_eq(ctxz_process(stream, CTXZ_RUN), CTXZ_BUF_ERROR);
    stream->avail_in = 1;
    assert_misused(stream, ctxz_process(stream, CTXZ_RUN));
    stream->avail_out = 1;
    assert_misused(stream, ctxz_process(stream, CTXZ_RUN));
    assert_misused(stream, ctxz_process(stream, (ctxz_action)4));
    assert_misused(stream, ctxz_set_dictionary(stream, NULL, 1));
}
END_TEST

START_TEST(calls_out_of_order_latch_until_a_reset)
{
    const bytes little = bytes_slice(text, 0, 10);
    feed(&encoder, little, CTXZ_RUN, CTXZ_OK, &packed);
    assert_misused(&encoder, prime(&encoder, dictionary));
    feed(&encoder, little, CTXZ_RUN, CTXZ_OK, &packed);
    assert_misused(&encoder, ctxz_put_marker(&encoder));
    feed(&encoder, little, CTXZ_RUN, CTXZ_OK, &packed);
    assert_misused(&encoder, ctxz_finish_frame(&encoder));
    feed(&encoder, little, CTXZ_FLUSH, CTXZ_OK, &packed);
    assert_misused(&encoder, prime(&encoder, dictionary));
    feed(&encoder, little, FINISH, CTXZ_STREAM_END, &decoded);
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &decoded);
    assert_misused(&encoder, pump(&encoder, little, FINISH, &WHOLE, &decoded));
    feed(&encoder, little, FINISH, CTXZ_STREAM_END, &decoded);
    assert_misused(&encoder, ctxz_process(&encoder, CTXZ_FLUSH));

    assert_misused(&encoder, ctxz_process(&encoder, CTXZ_ONE_SEGMENT));
    assert_misused(&encoder, ctxz_decode_next(&encoder));
    assert_misused(&encoder, ctxz_encode_resume(&encoder));

    assert_misused(&decoder, ctxz_decode_next(&decoder));
    assert_misused(&decoder, ctxz_encode_resume(&decoder));
    assert_misused(&decoder, ctxz_put_marker(&decoder));
    assert_misused(&decoder, ctxz_finish_frame(&decoder));
    feed(&decoder, packed, CTXZ_RUN, CTXZ_OK, &decoded);
    assert_misused(&decoder, prime(&decoder, dictionary));

    const ctxz_options raw = spec_options("format=raw");
    ck_assert_int_eq(ctxz_encode_init(&encoder, &raw), CTXZ_OK);
    assert_misused(&encoder, ctxz_finish_frame(&encoder));
}
END_TEST

START_TEST(a_profile_out_of_place_latches_until_a_reset)
{
    const ctxz_profile profile = trained(6), refused = {0};
    assert_misused(&encoder, ctxz_set_profile(&encoder, NULL));
    assert_misused(&decoder, ctxz_set_profile(&decoder, &refused));
    ck_assert_int_eq(prime(&encoder, dictionary), CTXZ_OK);
    assert_misused(&encoder, ctxz_set_profile(&encoder, &profile));
    ck_assert_int_eq(ctxz_set_profile(&encoder, &profile), CTXZ_OK);
    assert_misused(&encoder, prime(&encoder, dictionary));
    feed(&encoder, text, CTXZ_FULL_FLUSH, CTXZ_OK, &packed);
    assert_misused(&encoder, ctxz_set_profile(&encoder, &profile));
    feed(&decoder, packed, CTXZ_RUN, CTXZ_OK, &decoded);
    assert_misused(&decoder, ctxz_set_profile(&decoder, &profile));
}
END_TEST

START_TEST(a_stream_that_is_null_or_ended_is_refused)
{
    ctxz_stream *stream = _i ? &encoder : NULL, copy = CTXZ_STREAM_INIT;
    ctxz_header header;
    ctxz_end(stream);
    ck_assert_int_eq(ctxz_process(stream, CTXZ_RUN), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_finish(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_reset(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(prime(stream, text), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_put_marker(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_set_profile(stream, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_decode_next(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_encode_resume(stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_copy(&copy, stream), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_header_get(&header, stream), CTXZ_USAGE_ERROR);
    ck_assert(ctxz_pending(stream) == 0 && !ctxz_is_flushed(stream));
    ctxz_end(stream);
}
END_TEST

START_TEST(other_bad_arguments_are_refused)
{
    ledger accounts = {0};
    ctxz_stream half_hooked = ledger_stream(&accounts), dirty = CTXZ_STREAM_INIT;
    ctxz_header header;
    half_hooked.free_fn = NULL;
    dirty.reserved[3] = 1;
    ck_assert_int_eq(ctxz_encode_init(&half_hooked, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_decode_init(&dirty, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_encode_init(NULL, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_copy(NULL, &encoder), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_copy(&encoder, &encoder), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_header_get(NULL, &encoder), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_header_parse(NULL, text.data, 1), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_header_parse(&header, NULL, 1), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_compress(NULL, text.data, 1, text.data, NULL), CTXZ_USAGE_ERROR);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *api = add_case(suite, "api");
    tcase_add_checked_fixture(api, set_up, tear_down);
    tcase_add_test(api, the_version_is_the_headers);
    tcase_add_test(api, each_status_has_a_string_of_its_own);
    tcase_add_test(api, the_checksum_is_crc32_at_any_length_and_alignment);
    tcase_add_loop_test(api, the_raw_bound_is_within_zlibs, 1, 10);
    tcase_add_test(api, the_bound_is_reached_and_does_not_overflow);
    tcase_add_test(api, a_missing_dictionary_is_asked_for_until_it_comes);
    tcase_add_test(api, a_wrong_dictionary_is_an_error_early_or_late);
    tcase_add_loop_test(api, an_early_dictionary_serves_whatever_model_comes, 0, 4);
    tcase_add_test(api, an_early_dictionary_that_is_not_wanted_is_ignored);
    tcase_add_loop_test(api, a_dictionary_is_dropped_by_a_reset_or_an_empty_one, 0, 2);
    tcase_add_test(api, a_dictionary_can_follow_a_full_flush);
    tcase_add_test(api, a_primed_pair_is_copied_for_each_connection);
    tcase_add_loop_test(api, one_primed_segment_has_a_brief_header_in_either_revision, 0, 2);
    tcase_add_test(api, a_profile_is_asked_for_once_and_lasts_through_a_restart);
    tcase_add_test(api, a_missing_or_wrong_profile_is_named);
    tcase_add_test(api, a_profile_that_is_not_wanted_is_ignored);
    tcase_add_loop_test(api, a_profile_needs_auto_and_release_1_1, 0, 2);
    tcase_add_test(api, a_profile_out_of_place_latches_until_a_reset);
    tcase_add_loop_test(api, a_header_describes_its_stream, 0, 2);
    tcase_add_loop_test(api, a_frame_gives_its_sizes, 0, 2);
    tcase_add_test(api, a_frame_waits_for_room);
    tcase_add_test(api, a_container_ends_with_crc_and_length);
    tcase_add_test(api, markers_are_skipped);
    tcase_add_test(api, pending_counts_what_has_not_been_delivered);
    tcase_add_test(api, whole_buffers_need_exactly_their_room);
    tcase_add_test(api, streams_in_a_row_decompress_as_one);
    tcase_add_loop_test(api, bad_arguments_latch_until_a_reset, 0, 2);
    tcase_add_test(api, calls_out_of_order_latch_until_a_reset);
    tcase_add_loop_test(api, a_stream_that_is_null_or_ended_is_refused, 0, 2);
    tcase_add_test(api, other_bad_arguments_are_refused);
}

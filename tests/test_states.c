/* What each call does in the rarer states of a stream, and to its memory. */
#include "model/lzhuff/packet.h"
#include "stream/continuation.h"
#include "support/harness.h"
#include "support/ledger.h"

/* Fresh for each test. The stream allocates through the accounts. */
static bytes text, noise, room, packed, decoded;
static ledger accounts;
static ctxz_stream stream;

static void set_up(void)
{
    text = generate(DATA_MESSAGES, 3000, 1);
    noise = generate(DATA_RANDOM, 600, 1);
    room = bytes_new(2 * text.size);
    accounts = (ledger){0};
    stream = ledger_stream(&accounts);
}

static void tear_down(void)
{
    bytes *const owned[] = {&text, &noise, &room, &packed, &decoded};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
    ctxz_end(&stream);
    ck_assert_uint_eq(accounts.live, 0);
}

static void start_encoder(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OK);
    packed.size = 0;
}

static void start_decoder(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_decode_init(&stream, &options), CTXZ_OK);
    decoded.size = 0;
}

static void send(size_t size, int action)
{
    feed(&stream, bytes_slice(text, 0, size), action, action == FINISH ? CTXZ_STREAM_END : CTXZ_OK,
         &packed);
}

/* One call, with so much of the text and so much room. */
static ctxz_status call(size_t size, size_t room_size, ctxz_action action)
{
    set_buffers(&stream, bytes_slice(text, 0, size), bytes_slice(room, 0, room_size));
    return ctxz_process(&stream, action);
}

static ctxz_status set_dictionary(void)
{
    return ctxz_set_dictionary(&stream, text.data, text.size);
}

static ctxz_status finish_frame(size_t room_size)
{
    set_buffers(&stream, text, bytes_slice(room, 0, room_size));
    return ctxz_finish_frame(&stream);
}

static ctxz_profile trained(unsigned level)
{
    use_profile(level);
    const ctxz_profile profile = *current_profile;
    use_profile(0);
    return profile;
}

static void assert_misused(ctxz_status status, const char *cause)
{
    ck_assert_int_eq(status, CTXZ_USAGE_ERROR);
    ck_assert_msg(strstr(stream.msg, cause), "the message is \"%s\"", stream.msg);
    ck_assert_int_eq(ctxz_reset(&stream), CTXZ_OK);
}

/* Leaves the stream as the encoder of a continuation. */
static void resume_container(const char *spec)
{
    start_encoder(spec);
    send(500, FINISH);
    start_decoder("auto");
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
    ck_assert(stream.total_in == 0 && stream.total_out == 0);
}

/* ---- Calls out of order ---- */

START_TEST(each_misuse_of_an_encoder_is_named)
{
    const ctxz_profile profile = trained(6);
    start_encoder("auto");
    send(10, FINISH);
    assert_misused(call(0, 9, CTXZ_RUN), "only ctxz_finish");
    send(10, FINISH);
    assert_misused(ctxz_put_marker(&stream), "a complete flush");
    send(10, FINISH);
    assert_misused(ctxz_decode_next(&stream), "only a decoder");
    ck_assert_int_eq(call(100, 1, CTXZ_FLUSH), CTXZ_OK);
    assert_misused(ctxz_put_marker(&stream), "a complete flush");
    send(10, CTXZ_FLUSH);
    assert_misused(ctxz_encode_resume(&stream), "only a decoder");
    send(10, CTXZ_FLUSH);
    assert_misused(finish_frame(room.size), "no input");
    send(10, CTXZ_RUN);
    assert_misused(finish_frame(room.size), "no input");
    send(10, CTXZ_RUN);
    assert_misused(ctxz_set_profile(&stream, &profile), "must come first");
    resume_container("auto");
    assert_misused(ctxz_set_profile(&stream, &profile), "must come first");
    ck_assert_int_eq(ctxz_set_profiles(NULL, &profile, 1), CTXZ_USAGE_ERROR);
}
END_TEST

START_TEST(a_decoder_resumes_neither_a_brief_stream_nor_part_of_a_marker)
{
    start_encoder("format=raw");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    send(100, FINISH);
    start_decoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    feed(&stream, bytes_slice(packed, 0, 5), CTXZ_RUN, CTXZ_OK, &decoded);
    assert_misused(ctxz_encode_resume(&stream), "resumes only");
    feed(&stream, (bytes)LITERAL("\x06\x07\x00\x00"), CTXZ_RUN, CTXZ_OK, &decoded);
    ck_assert(!ctxz_is_flushed(&stream));
}
END_TEST

START_TEST(compat_does_not_resume_within_a_continuation)
{
    resume_container("o0");
    const size_t first = packed.size;
    send(100, CTXZ_FLUSH);
    start_decoder("compat=1.0");
    feed(&stream, packed, CTXZ_RUN, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    feed(&stream, bytes_from(packed, first), CTXZ_RUN, CTXZ_OK, &decoded);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OPTIONS_ERROR);
}
END_TEST

/* ---- Flushes ---- */

/* Only a flush with room, after one that filled its own, may do nothing and be no stall. */
START_TEST(a_call_that_does_nothing_is_a_stall_unless_it_confirms_a_flush)
{
    start_encoder("auto");
    send(100, CTXZ_FLUSH);
    const size_t exact = packed.size;
    const struct {
        size_t size, first_room, room;
        ctxz_action first, second;
        ctxz_status status;
    } cases[] = {{100, exact, 9, CTXZ_FLUSH, CTXZ_FLUSH, CTXZ_OK},
                 {100, exact, 0, CTXZ_FLUSH, CTXZ_FLUSH, CTXZ_BUF_ERROR},
                 {100, exact, 9, CTXZ_FLUSH, CTXZ_RUN, CTXZ_BUF_ERROR},
                 {100, exact + 1, 9, CTXZ_FLUSH, CTXZ_FLUSH, CTXZ_BUF_ERROR},
                 {0, 0, 9, CTXZ_RUN, CTXZ_FLUSH, CTXZ_BUF_ERROR}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        start_encoder("auto");
        ck_assert_int_ge(call(cases[i].size, cases[i].first_room, cases[i].first), CTXZ_OK);
        ck_assert_int_eq(call(0, cases[i].room, cases[i].second), cases[i].status);
    }
    start_decoder("auto");
    ck_assert_int_eq(call(0, 0, CTXZ_ONE_SEGMENT), CTXZ_BUF_ERROR);
    ck_assert_int_eq(call(0, 9, CTXZ_ONE_SEGMENT), CTXZ_BUF_ERROR);
}
END_TEST

START_TEST(a_full_flush_waits_for_all_of_its_input)
{
    start_encoder("segment=256");
    send(text.size, CTXZ_FULL_FLUSH);
    bytes again = {0};
    ck_assert_int_eq(ctxz_reset(&stream), CTXZ_OK);
    ck_assert_int_eq(pump(&stream, text, CTXZ_FULL_FLUSH, &(pacing){.out = 1}, &again), CTXZ_OK);
    ck_assert(bytes_equal(again, packed));
    bytes_free(&again);
}
END_TEST

static ctxz_header described(void)
{
    ctxz_header h;
    ck_assert_int_eq(ctxz_header_get(&h, &stream), CTXZ_OK);
    return h;
}

START_TEST(a_full_flush_drops_a_dictionary_only_once_it_has_been_used)
{
    start_encoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    send(0, CTXZ_FULL_FLUSH);
    ck_assert(described().has_dictionary);
    send(100, CTXZ_FULL_FLUSH);
    ck_assert(!described().has_dictionary && !described().is_continuation);
    ck_assert_int_eq(ctxz_put_marker(&stream), CTXZ_OK);
    send(0, CTXZ_FLUSH);
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);

    resume_container("auto");
    send(100, CTXZ_FULL_FLUSH);
    ck_assert(described().is_continuation && set_dictionary() == CTXZ_OK);
}
END_TEST

/* ---- Frames and bounds ---- */

START_TEST(a_frame_needs_exactly_its_bound)
{
    start_encoder("auto");
    const size_t sizes_in_header = 16, bound = ctxz_bound(NULL, text.size) + sizes_in_header;
    ck_assert_int_eq(finish_frame(bound - 1), CTXZ_BUF_ERROR);
    stream.avail_in = SIZE_MAX;
    ck_assert_int_eq(ctxz_finish_frame(&stream), CTXZ_BUF_ERROR);
    ck_assert_int_eq(finish_frame(bound), CTXZ_STREAM_END);
}
END_TEST

START_TEST(the_bound_may_be_the_greatest_size)
{
    size_t size = 0;
    for (size_t step = SIZE_MAX / 2 + 1; step > 0; step /= 2)
        size += ctxz_bound(NULL, size + step) != 0 ? step : 0;
    ck_assert_uint_eq(ctxz_bound(NULL, size), SIZE_MAX);
}
END_TEST

/* ---- Memory ---- */

START_TEST(a_copy_has_the_output_that_was_pending)
{
    start_encoder("auto");
    send(500, CTXZ_FLUSH);
    ck_assert(ctxz_reset(&stream) == CTXZ_OK && call(500, 0, CTXZ_FLUSH) == CTXZ_OK);
    ctxz_stream copy;
    accounts.dirt = 0x5a;
    ck_assert_int_eq(ctxz_copy(&copy, &stream), CTXZ_OK);
    feed(&copy, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, &decoded);
    ck_assert(bytes_equal(decoded, packed));
    ctxz_end(&copy);
}
END_TEST

START_TEST(an_early_dictionary_is_learnt_at_once_and_held_until_the_header)
{
    const ctxz_options other = spec_options("o0");
    packed = encode_all(&other, text, (pacing){.dictionary = text});
    start_decoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    ck_assert(state_of(&stream)->model_ready && accounts.live == 2);
    ctxz_stream copy;
    ck_assert_int_eq(ctxz_copy(&copy, &stream), CTXZ_OK);
    ck_assert(ctxz_reset(&stream) == CTXZ_OK && accounts.live == 3);
    feed(&copy, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert(bytes_equal(decoded, text) && accounts.live == 2);
    ctxz_end(&copy);
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
}
END_TEST

START_TEST(a_copy_that_fails_holds_nothing)
{
    start_decoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    ctxz_stream copy;
    accounts.fail_at = accounts.calls + 2;
    ck_assert(ctxz_copy(&copy, &stream) == CTXZ_MEM_ERROR && accounts.live == 2);
}
END_TEST

START_TEST(an_early_dictionary_does_not_get_round_max_mem)
{
    packed = encode_all(NULL, text, (pacing){.dictionary = text});
    start_decoder("max-mem=100K");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    feed(&stream, packed, FINISH, CTXZ_LIMIT_ERROR, &decoded);
}
END_TEST

START_TEST(a_block_is_replaced_only_by_a_larger_one)
{
    resume_container("auto");
    ck_assert(accounts.calls == 3 && accounts.live == 1);
    ck_assert_uint_eq(state_of(&stream)->block_size, ctxz_encode_memory(NULL));

    /* The guess's block is enough for an encoder of the model that comes. */
    start_encoder("mem=32K");
    feed(&stream, bytes_slice(noise, 0, 100), FINISH, CTXZ_STREAM_END, &packed);
    start_decoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    const size_t calls = accounts.calls;
    ck_assert(ctxz_encode_resume(&stream) == CTXZ_OK && accounts.calls == calls);

    const ctxz_options checked = spec_options("check=4");
    ck_assert_uint_eq(ctxz_encode_memory(&checked), ctxz_encode_memory(NULL) + CHECKED_EXTRA);
}
END_TEST

/* The first container ends in a stored segment, which waits in the stage for a continuation. */
START_TEST(a_new_container_starts_with_an_empty_stage)
{
    bytes first = encode_all(NULL, bytes_slice(noise, 0, 100), WHOLE);
    start_encoder("o0");
    feed(&stream, bytes_slice(noise, 0, 50), CTXZ_FLUSH, CTXZ_OK, &packed);
    feed(&stream, text, FINISH, CTXZ_STREAM_END, &packed);
    start_decoder("auto");
    feed(&stream, first, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    ck_assert_int_eq(pump(&stream, packed, FINISH, &BYTEWISE, &decoded), CTXZ_STREAM_END);
    bytes_free(&first);
}
END_TEST

/* An encoder of lzhuff has more state than a decoder, so its stage lies further on. */
START_TEST(a_decoder_that_resumes_in_its_block_keeps_its_stage)
{
    const ctxz_options fast = spec_options("favor=decode");
    ck_assert_uint_lt(4 * ctxz_decode_memory(&fast), 3 * ctxz_encode_memory(&fast));
    bytes first = encode_all(&fast, bytes_slice(noise, 0, 100), WHOLE), second[2] = {{0}, {0}};
    for (int in_place = 0; in_place < 2; in_place++) {
        start_decoder("mem=1M");
        ck_assert(!in_place || set_dictionary() == CTXZ_OK);
        feed(&stream, first, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
        feed(&stream, bytes_slice(noise, 0, 100), CTXZ_FLUSH, CTXZ_OK, &second[in_place]);
        feed(&stream, text, FINISH, CTXZ_STREAM_END, &second[in_place]);
    }
    ck_assert(bytes_equal(second[0], second[1]));
    bytes_free(&first);
    bytes_free(&second[0]);
    bytes_free(&second[1]);
}
END_TEST

/* ---- Calls that start with a payload, which take a short cut ---- */

/* Gives the decoder a header, and returns what follows it. */
static bytes read_header(bytes in)
{
    ctxz_header h;
    size_t size = 0;
    while (ctxz_header_parse(&h, in.data, size) != CTXZ_OK)
        size++;
    feed(&stream, bytes_slice(in, 0, size), CTXZ_RUN, CTXZ_OK, &decoded);
    return bytes_from(in, size);
}

START_TEST(the_short_cut_keeps_to_max_output_and_to_a_frames_size)
{
    packed = encode_all(NULL, text, WHOLE);
    start_decoder("max-output=100");
    feed(&stream, read_header(packed), CTXZ_RUN, CTXZ_LIMIT_ERROR, &decoded);
    ck_assert_uint_eq(decoded.size, 100);

    bytes frame = encode_frame(NULL, text);
    header h;
    ck_assert_int_eq(ctxz_header_read(&h, frame.data, frame.size).status, CTXZ_OK);
    h.data_size = 100;
    ctxz_header_write(&h, frame.data);
    start_decoder("auto");
    feed(&stream, read_header(frame), CTXZ_RUN, CTXZ_DATA_ERROR, &decoded);
    ck_assert_uint_eq(decoded.size, 100);
    bytes_free(&frame);
}
END_TEST

START_TEST(the_short_cut_sees_how_a_stream_ends)
{
    start_encoder("format=raw");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    send(100, FINISH);
    start_decoder("auto");
    ck_assert_int_eq(set_dictionary(), CTXZ_OK);
    set_buffers(&stream, read_header(packed), room);
    ck_assert_int_eq(ctxz_process(&stream, CTXZ_RUN), CTXZ_STREAM_END);

    start_encoder("auto");
    send(100, CTXZ_FLUSH);
    start_decoder("auto");
    feed(&stream, read_header(packed), FINISH, CTXZ_TRUNCATED_ERROR, &decoded);
    start_decoder("auto");
    feed(&stream, read_header(packed), CTXZ_RUN, CTXZ_OK, &decoded);
    ck_assert_uint_eq(state_of(&stream)->stream_size, packed.size);
    feed(&stream, packed, CTXZ_RUN, CTXZ_TRUNCATED_ERROR, &decoded);
    ck_assert_uint_eq(decoded.size, 100);
}
END_TEST

/* ---- Continuations and compat ---- */

START_TEST(a_continuation_forgets_the_last_count)
{
    resume_container("o0");
    const size_t first = packed.size;
    feed(&stream, (bytes)LITERAL("eeeee"), FINISH, CTXZ_STREAM_END, &packed);
    ck_assert_uint_eq(packed.data[first + 11], 0x15);
    packed.data[first + 11] = 0xe5; /* five more than the last count */
    ck_assert_int_eq(ctxz_decompress(NULL, packed.data, packed.size, room.data, &room.size),
                     CTXZ_OK);
    continuation_begin(state_of(&stream), 0);
    ck_assert_uint_eq(state_of(&stream)->records.last_count, 0);
}
END_TEST

START_TEST(compat_1_1_resumes_only_what_that_release_reads)
{
    static uint8_t old[16384];
    const ctxz_options training = spec_options("level=1,mem=16K,compat=1.1");
    size_t size = sizeof old;
    ctxz_profile profiles[] = {{0}, trained(6), trained(LZHUFF_PROFILE)};
    ck_assert_int_eq(ctxz_train(&training, text.data, (size_t[]){99}, 1, old, &size), CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(profiles, old, size), CTXZ_OK);
    for (size_t i = 0; i < 5; i++) {
        start_encoder(i == 0 ? "compat=1.1" : i == 3 ? "favor=decode" : "auto");
        ck_assert(i >= 3 || ctxz_set_profile(&stream, &profiles[i]) == CTXZ_OK);
        send(100, FINISH);
        start_decoder("compat=1.1");
        ck_assert(i >= 3 || ctxz_set_profiles(&stream, profiles, 3) == CTXZ_OK);
        feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert_int_eq(ctxz_encode_resume(&stream), i % 4 ? CTXZ_OPTIONS_ERROR : CTXZ_OK);
    }
}
END_TEST

/* ---- Profiles and whole buffers ---- */

START_TEST(a_restart_may_name_another_profile_of_the_set)
{
    const ctxz_profile set[] = {trained(6), trained(1)};
    bytes joined = {0};
    for (size_t i = 0; i < 3; i++) {
        start_encoder("format=raw");
        ck_assert(i == 2 || ctxz_set_profile(&stream, &set[i]) == CTXZ_OK);
        send(300, i < 2 ? CTXZ_FLUSH : FINISH);
        bytes_append(&joined, packed.data, packed.size);
    }
    start_decoder("auto");
    ck_assert_int_eq(ctxz_set_profiles(&stream, set, COUNT(set)), CTXZ_OK);
    feed(&stream, joined, FINISH, CTXZ_STREAM_END, &decoded);
    for (size_t i = 0; i < 3; i++)
        ck_assert_mem_eq(decoded.data + 300 * i, text.data, 300);
    bytes_free(&joined);
}
END_TEST

START_TEST(a_header_must_name_the_model_of_its_profile)
{
    const ctxz_profile profile = trained(6);
    uint8_t head[6] = {0x06, 1 << 5 | ID_PROFILE};
    store_le32(head + 2, profile.id);
    start_decoder("auto");
    ck_assert_int_eq(ctxz_set_profile(&stream, &profile), CTXZ_OK);
    feed(&stream, (bytes){head, sizeof head, 0}, CTXZ_RUN, CTXZ_PROFILE_ERROR, &decoded);
}
END_TEST

START_TEST(a_profile_keeps_the_streams_keys)
{
    const ctxz_profile profile = trained(6);
    start_encoder("mem=64K,segment=300,check=2");
    ck_assert_int_eq(ctxz_set_profile(&stream, &profile), CTXZ_OK);
    const ctxz_options options = described().options;
    ck_assert(key_value(&options, "mem") == 65536 && key_value(&options, "segment") == 300);
    ck_assert(key_value(&options, "check") == 2 && !ctxz_options_is_set(&options, "level"));
}
END_TEST

START_TEST(a_profile_for_fast_decoding_needs_its_memory)
{
    const ctxz_profile profile = trained(LZHUFF_PROFILE);
    start_encoder("mem=63K");
    ck_assert_int_eq(ctxz_set_profile(&stream, &profile), CTXZ_OPTIONS_ERROR);
    ck_assert_ptr_nonnull(strstr(stream.msg, "mem=64K"));

    ctxz_options options;
    ck_assert_int_eq(ctxz_profile_options(&profile, &options), CTXZ_OK);
    ck_assert_uint_eq(key_value(&options, "mem"), ctxz_lzhuff_profile_mem(profile.bytes));
    ck_assert_int_eq(ctxz_profile_options(&(ctxz_profile){0}, &options), CTXZ_USAGE_ERROR);
}
END_TEST

static ctxz_status parse_exactly(const uint8_t *start, size_t size)
{
    bytes exact = bytes_copy(start, size);
    ctxz_profile profile;
    const ctxz_status status = ctxz_profile_parse(&profile, exact.data, size);
    bytes_free(&exact);
    return status;
}

START_TEST(a_profiles_prefix_is_checked_before_it_is_read)
{
    ctxz_profile profile;
    ck_assert_int_eq(ctxz_profile_parse(&profile, NULL, 9), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_profile_parse(&profile, NULL, 0), CTXZ_FORMAT_ERROR);
    profile = trained(LZHUFF_PROFILE);
    for (size_t size = 0; size < 9; size++)
        ck_assert_int_eq(parse_exactly(profile.bytes, size),
                         size <= PROFILE_MAGIC_SIZE ? CTXZ_FORMAT_ERROR : CTXZ_DATA_ERROR);

    /* Release 1.1's version has no such kind. */
    packed = bytes_copy(profile.bytes, profile.size);
    packed.data[offsetof(profile_prefix, version)] = PROFILE_VERSION_1_1;
    const size_t checked = packed.size - PROFILE_CRC_SIZE;
    store_le32(packed.data + checked, ctxz_dictionary_id(packed.data, checked));
    ck_assert_int_eq(parse_exactly(packed.data, packed.size), CTXZ_DATA_ERROR);
}
END_TEST

START_TEST(training_checks_its_arguments_and_follows_the_level)
{
    const ctxz_options bad = {{UINT8_MAX}};
    const size_t sizes[] = {20};
    ck_assert_int_eq(ctxz_train(NULL, text.data, sizes, 1, NULL, &(size_t){9}), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(NULL, text.data, sizes, 0, NULL, &(size_t){0}), CTXZ_BUF_ERROR);
    ctxz_options conflicting = spec_options("mem=16K");
    ck_assert_int_eq(ctxz_options_set(&conflicting, "segment", 1 << 20, NULL, 0), CTXZ_OK);
    for (int i = 0; i < 2; i++)
        ck_assert_int_eq(ctxz_train(i ? &bad : &conflicting, text.data, sizes, 1, room.data,
                                    &(size_t){room.size}),
                         CTXZ_OPTIONS_ERROR);

    for (int level = 3; level <= 4; level++) {
        static uint8_t out[16384];
        ctxz_options options = spec_options("level=%d,mem=16K", level);
        ctxz_profile profile;
        size_t size = sizeof out;
        ck_assert_int_eq(ctxz_train(&options, text.data, sizes, 1, out, &size), CTXZ_OK);
        ck_assert_int_eq(ctxz_profile_parse(&profile, out, size), CTXZ_OK);
        ck_assert_int_eq(prefix_of(out)->kind, level == 3 ? PROFILE_FAST : PROFILE_FULL);
        ck_assert_int_eq(ctxz_profile_options(&profile, &options), CTXZ_OK);
        ck_assert_uint_eq(key_value(&options, "mem"), sizeof out);
    }
}
END_TEST

START_TEST(a_set_names_each_fault)
{
    const ctxz_profile unchecked = trained(1);
    packed = bytes_copy(unchecked.bytes, unchecked.size);
    packed.data[offsetof(profile_prefix, check)] = 1;
    const size_t checked = packed.size - PROFILE_CRC_SIZE;
    store_le32(packed.data + checked, ctxz_dictionary_id(packed.data, checked));
    ctxz_profile set[2];
    ck_assert_int_eq(ctxz_profile_parse(set, packed.data, packed.size), CTXZ_OK);

    const char *why;
    ck_assert_int_eq(
        ctxz_profiles_encode(set, 1, "", CTXZ_PACKET_MAX + 1, room.data, &(size_t){9}, &why),
        CTXZ_LIMIT_ERROR);
    ck_assert_ptr_nonnull(strstr(why, "at most"));
    const uint8_t empty_but_stored[] = {
        PACKET_STORED, (uint8_t)ctxz_crc32(set->id, (const uint8_t *)"", 1, false)};
    ck_assert_int_eq(
        ctxz_profiles_decode(set, 1, empty_but_stored, 2, room.data, &(size_t){9}, &why),
        CTXZ_DATA_ERROR);
    ck_assert_str_eq(why, ctxz_status_string(CTXZ_DATA_ERROR));

    set[1] = set[0];
    ck_assert_uint_eq(ctxz_profiles_clash(set, 2), 0);
    set[1] = unchecked;
    ck_assert_uint_eq(ctxz_profiles_clash(set, 2), 0);
}
END_TEST

START_TEST(whole_buffer_calls_name_the_first_fault)
{
    const ctxz_profile profile = trained(6);
    const ctxz_options bad = {{UINT8_MAX}};
    size_t size = room.size;
    ck_assert_int_eq(ctxz_compress_with_profile(&bad, &profile, "", 0, room.data, &size),
                     CTXZ_OPTIONS_ERROR);
    size = room.size;
    ck_assert_int_eq(ctxz_compress_with_dictionary(NULL, NULL, 0, "", 0, room.data, &size),
                     CTXZ_OK);
    ck_assert_int_eq(
        ctxz_decompress_with_dictionary(NULL, NULL, 1, room.data, size, NULL, &(size_t){0}),
        CTXZ_USAGE_ERROR);
    packed = encode_all(NULL, text, (pacing){.dictionary = text});
    size = room.size;
    ck_assert_int_eq(ctxz_decompress(NULL, packed.data, packed.size, room.data, &size),
                     CTXZ_NEED_DICT);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *c = add_case(suite, "states");
    tcase_add_checked_fixture(c, set_up, tear_down);
    tcase_add_test(c, each_misuse_of_an_encoder_is_named);
    tcase_add_test(c, a_decoder_resumes_neither_a_brief_stream_nor_part_of_a_marker);
    tcase_add_test(c, compat_does_not_resume_within_a_continuation);
    tcase_add_test(c, a_call_that_does_nothing_is_a_stall_unless_it_confirms_a_flush);
    tcase_add_test(c, a_full_flush_waits_for_all_of_its_input);
    tcase_add_test(c, a_full_flush_drops_a_dictionary_only_once_it_has_been_used);
    tcase_add_test(c, a_frame_needs_exactly_its_bound);
    tcase_add_test(c, the_bound_may_be_the_greatest_size);
    tcase_add_test(c, a_copy_has_the_output_that_was_pending);
    tcase_add_test(c, an_early_dictionary_is_learnt_at_once_and_held_until_the_header);
    tcase_add_test(c, an_early_dictionary_does_not_get_round_max_mem);
    tcase_add_test(c, a_block_is_replaced_only_by_a_larger_one);
    tcase_add_test(c, a_new_container_starts_with_an_empty_stage);
    tcase_add_test(c, a_decoder_that_resumes_in_its_block_keeps_its_stage);
    tcase_add_test(c, the_short_cut_keeps_to_max_output_and_to_a_frames_size);
    tcase_add_test(c, the_short_cut_sees_how_a_stream_ends);
    tcase_add_test(c, a_continuation_forgets_the_last_count);
    tcase_add_test(c, compat_1_1_resumes_only_what_that_release_reads);
    tcase_add_test(c, a_header_must_name_the_model_of_its_profile);
    tcase_add_test(c, a_copy_that_fails_holds_nothing);
    tcase_add_test(c, a_profile_for_fast_decoding_needs_its_memory);
    tcase_add_test(c, a_profiles_prefix_is_checked_before_it_is_read);
    tcase_add_test(c, training_checks_its_arguments_and_follows_the_level);
    tcase_add_test(c, a_set_names_each_fault);
    tcase_add_test(c, a_restart_may_name_another_profile_of_the_set);
    tcase_add_test(c, a_profile_keeps_the_streams_keys);
    tcase_add_test(c, whole_buffer_calls_name_the_first_fault);
}

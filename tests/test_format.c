/* The bytes that docs/format.md defines. A round trip cannot see both ends make the same mistake.
 */
#include <stdio.h>

#include "stream/scan.h"
#include "stream/state.h"
#include "support/harness.h"

/* Fresh for each test. */
static bytes text, noise, packed, decoded;
static ctxz_stream stream;

static void set_up(void)
{
    text = generate(DATA_MESSAGES, 3000, 1);
    noise = generate(DATA_RANDOM, 600, 1);
}

static void tear_down(void)
{
    bytes *const owned[] = {&text, &noise, &packed, &decoded};
    for (size_t i = 0; i < COUNT(owned); i++)
        bytes_free(owned[i]);
    ctxz_end(&stream);
}

static void start_encoder(const char *spec)
{
    const ctxz_options options = spec_options("%s", spec);
    ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OK);
    packed.size = 0;
}

/* Returns what the call wrote. */
static bytes send(bytes data, int action)
{
    const size_t start = packed.size;
    feed(&stream, data, action, action == FINISH ? CTXZ_STREAM_END : CTXZ_OK, &packed);
    return bytes_from(packed, start);
}

static void assert_refused(bytes in, ctxz_status status, const char *cause)
{
    ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
    decoded.size = 0;
    ck_assert_int_eq(pump(&stream, in, FINISH, &WHOLE, &decoded), status);
    ck_assert_msg(strstr(stream.msg, cause), "the message is \"%s\"", stream.msg);
}

/* ---- Records ---- */

static const struct {
    record record;
    uint32_t last_count;
    bytes head;
} heads[] = {
    {{RECORD_COUNTED, 5000}, 0, LITERAL("\x10")},
    {{RECORD_COUNTED, 1}, 0, LITERAL("\x11")},
    {{RECORD_COUNTED, 191}, 191, LITERAL("\xcf")},
    {{RECORD_COUNTED, 192}, 0, LITERAL("\xf0\x00")},
    {{RECORD_COUNTED, 299}, 316, LITERAL("\xf0\x6b")},
    {{RECORD_COUNTED, 300}, 316, LITERAL("\xd0")},
    {{RECORD_COUNTED, 331}, 316, LITERAL("\xef")},
    {{RECORD_COUNTED, 332}, 316, LITERAL("\xf0\x8c")},
    {{RECORD_COUNTED, 4031}, 0, LITERAL("\xfe\xff")},
    {{RECORD_COUNTED, 4032}, 0, LITERAL("\xff\xc0\x1f")},
    {{RECORD_STORED, 127}, 0, LITERAL("\x02\x7f")},
    {{RECORD_STORED, 128}, 0, LITERAL("\x02\x80\x01")},
    {{RECORD_STORED, 5000}, 0, LITERAL("\x08")},
    {{RECORD_SKIMMED, 1}, 0, LITERAL("\x03\x01")},
    {{RECORD_SKIMMED, 5000}, 0, LITERAL("\x09")},
    {{RECORD_LAST, 5000}, 0, LITERAL("\x04\x88\x27")},
    {{RECORD_CHECKED, 239}, 0, LITERAL("\xfe")},
    {{RECORD_CHECKED, 240}, 0, LITERAL("\xff\xf0\x01")},
};

START_TEST(a_record_has_the_head_that_the_format_gives)
{
    const record expected = heads[_i].record;
    const record_context context = {.segment = 5000,
                                    .last_count = heads[_i].last_count,
                                    .checked = expected.kind == RECORD_CHECKED};
    uint8_t out[RECORD_HEAD_MAX];
    ck_assert(
        bytes_equal((bytes){out, ctxz_record_write(expected, &context, out), 0}, heads[_i].head));
    record r;
    const parsed result = ctxz_record_read(&r, &context, out, heads[_i].head.size);
    ck_assert(result.status == CTXZ_OK && result.size == heads[_i].head.size);
    ck_assert(r.kind == expected.kind && r.size == expected.size);
}
END_TEST

START_TEST(a_varint_holds_32_bits)
{
    scanner s = {.in = (const uint8_t *)"\xff\xff\xff\xff\x0f", .size = 5};
    ck_assert(scan_varint(&s) == UINT32_MAX && s.result.status == CTXZ_OK);
}
END_TEST

START_TEST(a_count_is_relative_to_the_last_one_since_the_header)
{
    const bytes message = bytes_slice(text, 0, 300);
    start_encoder("o0");
    send(message, CTXZ_FLUSH);
    ck_assert_uint_eq(send(message, CTXZ_FULL_FLUSH).data[0], 0xe0);
    ck_assert_mem_eq(send(message, FINISH).data, "\x06\x07\xf0\x6c", 4);

    ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
    ck_assert_mem_eq(send(message, CTXZ_FLUSH).data + 11, "\xf0\x6c", 2);
}
END_TEST

START_TEST(a_segment_is_coded_unless_that_is_longer_than_storing_it)
{
    bool tied = false;
    for (size_t size = 1; size < 40; size++) {
        start_encoder("o0:format=raw");
        const bytes record = bytes_from(send(bytes_slice(noise, 0, size), CTXZ_FLUSH), 2);
        ck_assert_uint_le(record.size, 2 + size);
        tied |= record.size == 2 + size && record.data[0] != 0x02;
    }
    ck_assert(tied);
}
END_TEST

START_TEST(noise_is_skimmed_by_both_ends)
{
    start_encoder(_i ? "rolz:format=raw" : "mix:format=raw");
    ck_assert_mem_eq(send(noise, CTXZ_FLUSH).data + 2, "\x03\xd8\x04", 3);
    ck_assert_uint_lt(send(noise, FINISH).size, noise.size / 4);
    bytes_append(&decoded, noise.data, noise.size);
    bytes_append(&decoded, noise.data, noise.size);
    require_decodes(packed, decoded, WHOLE);
    require_decodes(packed, decoded, BYTEWISE);
}
END_TEST

START_TEST(a_models_cause_is_passed_on)
{
    start_encoder("bstw:format=raw");
    send((bytes)LITERAL("aaaaaaaaaaaaaaaaaaaaaa"), CTXZ_FLUSH);
    packed.data[packed.size - 1] ^= 1;
    assert_refused(packed, CTXZ_DATA_ERROR, "padding");
}
END_TEST

/* ---- Checks ---- */

/* A stream of o0 with check=1, whose one record has a good check. */
static bytes checked_stream(bytes record)
{
    packed.size = 0;
    bytes_append(&packed, "\x06\x1f\x0a\x06\x07", 5);
    bytes_append(&packed, &(uint8_t){(uint8_t)(15 + record.size)}, 1);
    bytes_append(&packed, record.data, record.size);
    bytes_append(&packed, &(uint8_t){(uint8_t)ctxz_dictionary_id(packed.data, packed.size)}, 1);
    return packed;
}

START_TEST(a_checked_record_is_exactly_as_long_as_it_says)
{
    assert_refused(checked_stream((bytes)LITERAL("\x02\x01x")), CTXZ_TRUNCATED_ERROR, "at a flush");
    assert_refused(checked_stream((bytes)LITERAL("\x02\x02x")), CTXZ_DATA_ERROR, "its check");
    ck_assert_uint_le(decoded.size, 1);
    assert_refused(bytes_slice(packed, 0, packed.size - 1), CTXZ_DATA_ERROR, "its check");

    /* The spare byte is what the check would be without it. */
    uint8_t spare[] = {0x06, 0x1f, 0x0a, 0x06, 0x07, 15 + 4, 0x02, 0x01, 'x', 0};
    spare[9] = (uint8_t)ctxz_dictionary_id(spare, 9);
    assert_refused((bytes){spare, sizeof spare, 0}, CTXZ_DATA_ERROR, "its check");

    checked_stream((bytes)LITERAL("\x02\x02xy"));
    assert_refused(bytes_slice(packed, 0, packed.size - 2), CTXZ_TRUNCATED_ERROR, "or corrupt");
    assert_refused(bytes_slice(packed, 0, 4), CTXZ_TRUNCATED_ERROR, "in its header");
}
END_TEST

/* ---- Headers ---- */

START_TEST(a_value_takes_one_byte_where_it_can)
{
    start_encoder("o1list:length=31,segment=256,format=raw");
    ck_assert(bytes_equal(send(NO_BYTES, FINISH), (bytes)LITERAL("\x0e\x09\x05\x1f\x20\x01")));
    start_encoder("o1list:length=32,segment=257,format=raw");
    ck_assert(
        bytes_equal(send(NO_BYTES, FINISH), (bytes)LITERAL("\x0e\x09\x05\xa0\x00\x81\x02\x01")));
}
END_TEST

START_TEST(a_bad_header_is_named)
{
    assert_refused((bytes)LITERAL("\x07\x1f\x0a\x06\x07\x01"), CTXZ_FORMAT_ERROR, "too new");
    assert_refused((bytes)LITERAL("\x06\x00"), CTXZ_FORMAT_ERROR, "too new");
    assert_refused((bytes)LITERAL("\x06\x1e"), CTXZ_FORMAT_ERROR, "too new");
    assert_refused((bytes)LITERAL("\x0e\x02\x05\x38\x40"), CTXZ_DATA_ERROR, "conflict");
    assert_refused((bytes)LITERAL("\x06\x07\x06\x1e"), CTXZ_DATA_ERROR, "a restart");

    /* A build without some models gives these reasons for them. */
    ck_assert_ptr_nonnull(strstr(ctxz_registry_why_missing(1, 0), "left out"));
    ck_assert_ptr_nonnull(strstr(ctxz_registry_why_missing(ID_LZHUFF, 0), "left out"));
    ck_assert_ptr_nonnull(strstr(ctxz_registry_why_missing(ID_PROFILE, 1), "left out"));
    ck_assert_ptr_nonnull(strstr(ctxz_registry_why_missing(ID_PROFILE, 2), "too new"));
    ck_assert_ptr_nonnull(strstr(ctxz_registry_why_missing(ID_LZHUFF, 1), "too new"));
    ck_assert(!ctxz_header_starts_container((const uint8_t *)"\x06\x07", 2));

    ctxz_header described;
    bytes one = bytes_copy("\x06", 1);
    ck_assert_int_eq(ctxz_header_parse(&described, one.data, 1), CTXZ_TRUNCATED_ERROR);
    ck_assert_int_eq(ctxz_header_parse(&described, NULL, 0), CTXZ_TRUNCATED_ERROR);
    bytes_free(&one);
}
END_TEST

START_TEST(only_one_primed_segment_of_mix_has_a_brief_header)
{
    static const struct {
        const char *spec;
        int first_action;
        uint8_t signature;
    } cases[] = {{"mix:format=raw", CTXZ_RUN, 0x97},
                 {"mix:format=raw", CTXZ_FLUSH, 0x07},
                 {"mix:format=raw", CTXZ_FULL_FLUSH, 0x07},
                 {"mix:format=raw,check=1", CTXZ_RUN, 0x06},
                 {"rolz:format=raw", CTXZ_RUN, 0x07}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        start_encoder(cases[i].spec);
        ck_assert_int_eq(ctxz_set_dictionary(&stream, text.data, text.size), CTXZ_OK);
        send(bytes_slice(text, 0, 100), cases[i].first_action);
        send(bytes_slice(text, 100, 100), FINISH);
        ck_assert_uint_eq(packed.data[0], cases[i].signature);

        ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
        ck_assert_int_eq(ctxz_set_dictionary(&stream, text.data, text.size), CTXZ_OK);
        feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
        ck_assert_uint_eq(stream.total_in, packed.size);
    }
}
END_TEST

START_TEST(auto_chooses_by_level_and_memory)
{
    static const struct {
        const char *spec, *model;
        uint64_t effort;
    } cases[] = {{"level=3", "rolz", 3},
                 {"level=4", "mix", 1},
                 {"level=9,mem=32767", "mix", 3},
                 {"level=9,mem=32K", "mix", 5},
                 {"level=9,mem=255K", "mix", 5},
                 {"level=9,mem=256K", "mix", 6},
                 {"level=9,mem=64K,compat=1.0", "mix", 5}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        ctxz_header described;
        start_encoder(cases[i].spec);
        ck_assert_int_eq(ctxz_header_get(&described, &stream), CTXZ_OK);
        ck_assert_str_eq(ctxz_options_model(&described.options), cases[i].model);
        ck_assert_uint_eq(key_value(&described.options, "effort"), cases[i].effort);
    }
}
END_TEST

/* ---- Containers ---- */

static header header_at(bytes in)
{
    header h;
    ck_assert_int_eq(ctxz_header_read(&h, in.data, in.size).status, CTXZ_OK);
    return h;
}

START_TEST(a_containers_header_ends_a_stream_only_where_a_containers_record_is_due)
{
    static const bytes container = LITERAL("\xc7TXZ\x00\x06\x07");
    start_encoder("o0");
    const bytes empty = send(NO_BYTES, FINISH);
    ck_assert(bytes_start_with(empty, container));
    bytes other = bytes_copy(empty.data, container.size + 2), raw = bytes_copy("\x06\x07", 2);
    bytes_append(&raw, other.data, other.size);
    assert_refused(raw, CTXZ_TRUNCATED_ERROR, "truncated or corrupt");

    start_encoder("o0:check=1");
    send(NO_BYTES, FINISH);
    packed.size = container.size + 5;
    bytes_append(&packed, "\x50", 1);
    bytes_append(&packed, other.data, other.size);
    assert_refused(packed, CTXZ_TRUNCATED_ERROR, "truncated or corrupt");

    /* This count is the magic number's first byte. */
    const ctxz_options options = spec_options("o0");
    round_trip(&options, text, (pacing){.flush_every = MAGIC_FIRST - 16});
    bytes_free(&other);
    bytes_free(&raw);
}
END_TEST

START_TEST(a_frame_must_hold_all_the_data_that_it_declares)
{
    packed = encode_frame(NULL, text);
    const ctxz_options exact = spec_options("max-output=%zu", text.size);
    ck_assert_int_eq(decode_all(&exact, packed, WHOLE, &decoded), CTXZ_STREAM_END);
    header h = header_at(packed);
    h.data_size++;
    ctxz_header_write(&h, packed.data);
    assert_refused(packed, CTXZ_DATA_ERROR, "sizes");
}
END_TEST

START_TEST(a_frames_size_does_not_limit_the_header_after_it)
{
    const ctxz_options wordy =
        spec_options("lzfgpm:order=2,window=50001,nodes=20001,leaves=30001,segment=20001,check=1");
    packed = encode_frame(NULL, NO_BYTES);
    bytes second = encode_frame(&wordy, text);
    ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    ck_assert_int_eq(pump(&stream, second, FINISH, &BYTEWISE, &decoded), CTXZ_STREAM_END);
    bytes_free(&second);
}
END_TEST

/* Leaves a container in `packed`, and returns its continuation. */
static bytes write_chain(const char *spec)
{
    bytes second = {0};
    start_encoder(spec);
    give_profile(&stream);
    send(text, FINISH);
    ctxz_end(&stream);
    stream = new_decoder(NULL);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
    feed(&stream, text, FINISH, CTXZ_STREAM_END, &second);
    return second;
}

static void read_first_container(void)
{
    ctxz_end(&stream);
    stream = new_decoder(NULL);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &decoded);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
}

START_TEST(a_continuation_repeats_the_link_the_model_and_the_profile)
{
    use_profile(_i == 2 ? 6 : 0);
    bytes second = write_chain("auto");
    uint8_t linked[CTXZ_TRAILER_SIZE + 8], forged[CTXZ_HEADER_MAX];
    memcpy(linked, packed.data + packed.size - CTXZ_TRAILER_SIZE, CTXZ_TRAILER_SIZE);
    store_le64(linked + CTXZ_TRAILER_SIZE, packed.size);
    header h = header_at(second);
    ck_assert_uint_eq(h.link, ctxz_dictionary_id(linked, sizeof linked) & 0xffff);

    h.codec.config.value[0] += _i == 0;
    h.codec.config.segment += _i == 1;
    h.profile_id += _i == 2;
    read_first_container();
    feed(&stream, (bytes){forged, ctxz_header_write(&h, forged), 0}, CTXZ_RUN, CTXZ_DATA_ERROR,
         &decoded);
    ck_assert_ptr_nonnull(strstr(stream.msg, "not of the one before it"));
    use_profile(0);
    bytes_free(&second);
}
END_TEST

START_TEST(a_continuation_cannot_skip_an_unfinished_container)
{
    bytes second = write_chain("auto");
    read_first_container();
    feed(&stream, bytes_slice(packed, 0, packed.size - CTXZ_TRAILER_SIZE - 1), CTXZ_RUN, CTXZ_OK,
         &decoded);
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    feed(&stream, second, FINISH, CTXZ_DATA_ERROR, &decoded);
    bytes_free(&second);
}
END_TEST

/* A kept model points into its profile's bytes, which the caller may free once it gives others. */
START_TEST(a_new_copy_of_the_profile_ends_only_a_chain_that_used_the_old_one)
{
    use_profile(6);
    bytes moved = bytes_copy(current_profile->bytes, current_profile->size);
    ctxz_profile copy;
    ck_assert_int_eq(ctxz_profile_parse(&copy, moved.data, moved.size), CTXZ_OK);
    use_profile(_i ? 6 : 0);
    bytes second = write_chain("auto");
    read_first_container();
    ck_assert_int_eq(ctxz_set_profile(&stream, &copy), CTXZ_OK);
    feed(&stream, second, FINISH, _i ? CTXZ_DATA_ERROR : CTXZ_STREAM_END, &decoded);
    use_profile(0);
    bytes_free(&second);
    bytes_free(&moved);
}
END_TEST

/* ---- Dictionaries ---- */

static size_t spy_on_segment(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    static const uint8_t zeros[MODEL_PADDING];
    (void)state, (void)out;
    ck_assert_mem_eq(in + size, zeros, sizeof zeros);
    bytes_append(&decoded, in, size);
    bytes_append(&decoded, "|", 1);
    return room + 1;
}

static void spy_on_skim(void *state, const uint8_t *in, size_t size)
{
    (void)spy_on_segment(state, in, size, NULL, 0);
}

/* From now on, `decoded` gets each segment that the stream's model would have, and a bar. */
static void spy_on_model(const char *spec)
{
    static model spy;
    start_encoder(spec);
    spy = *state_of(&stream)->model;
    spy.encode = spy_on_segment;
    if (spy.learn != NULL)
        spy.skim = spy_on_skim;
    state_of(&stream)->model = &spy;
    decoded.size = 0;
}

static const char *segments_of(const char *spec, const char *dictionary)
{
    bytes exact = bytes_copy(dictionary, strlen(dictionary));
    spy_on_model(spec);
    ck_assert_int_eq(ctxz_set_dictionary(&stream, exact.data, exact.size), CTXZ_OK);
    bytes_free(&exact);
    bytes_append(&decoded, "", 1);
    return (const char *)decoded.data;
}

static const struct {
    const char *dictionary, *segments;
} splits[] = {
    /* By the opening bytes, with the last sample first. */
    {"{a:1,xyz}{a:1,abc}{a:1", "{a:1|{a:1,xyz}|{a:1,abc}|"},
    {"{a:1,xyz}{a:1,abc}", "{a:1,abc}|{a:1,xyz}|"},
    {"abcdefghabcdefg ", "abcdefg |abcdefgh|"},
    {"abcd 123\nxyz 45678\nabcd 456\nxyz", "abcd 456\nxyz|abcd 123\nxyz 45678\n|"},
    /* The start is cut. */
    {"abcdefghabcdefg}", "abcdefghabcdefg}|"},
    {"abcdefghabcdefg]", "abcdefghabcdefg]|"},
    {"abcdefghabcdefg>", "abcdefghabcdefg>|"},
    {"abcdefghabcdefg\x1f", "abcdefghabcdefg\x1f|"},
    {"abcdefg}abcdefgh\nxyzwvutsr\n", "xyzwvutsr\n|abcdefg}abcdefgh\n|"},
    /* Text, and what is not. */
    {"first line\nsecond line\nlast", "last|first line\n|second line\n|"},
    {"first\tline\r\nlast", "last|first\tline\r\n|"},
    {"first\x01line\nlast", "first\x01line\nlast|"},
};

START_TEST(a_dictionary_is_split_into_samples)
{
    ck_assert_str_eq(segments_of("mix", splits[_i].dictionary), splits[_i].segments);
    for (int i = 0; i < 2; i++) {
        const char *whole = segments_of(i ? "lzhuff" : "o0", splits[_i].dictionary);
        ck_assert_str_eq(whole + strlen(splits[_i].dictionary), "|");
        ck_assert_uint_eq(strcspn(whole, "|"), strlen(splits[_i].dictionary));
    }
}
END_TEST

START_TEST(long_samples_of_text_are_split_into_lines)
{
    for (size_t lines = 63; lines <= 64; lines++) {
        char dictionary[1000] = "";
        for (size_t i = 0; i < lines; i++)
            snprintf(dictionary + 9 * i, 10, "%s\n", i % 40 ? "one line" : "a sample");
        size_t segments = 0;
        for (const char *at = segments_of("mix", dictionary); *at != '\0'; at++)
            segments += *at == '|';
        ck_assert_uint_eq(segments, lines == 64 ? lines : 2);
    }
}
END_TEST

START_TEST(a_dictionary_of_whole_segments_has_no_empty_one)
{
    char dictionary[257] = "";
    memset(dictionary, 'x', 256);
    ck_assert_uint_eq(strlen(segments_of("o0:segment=256", dictionary)), 257);
}
END_TEST

START_TEST(a_model_finds_zeros_after_each_segment)
{
    spy_on_model("o0");
    send(text, CTXZ_FLUSH);
    send(bytes_slice(text, 0, 2000), CTXZ_FLUSH);
    ck_assert_uint_eq(decoded.size, text.size + 2000 + 2);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *c = add_case(suite, "format");
    tcase_add_checked_fixture(c, set_up, tear_down);
    tcase_add_loop_test(c, a_record_has_the_head_that_the_format_gives, 0, COUNT(heads));
    tcase_add_test(c, a_varint_holds_32_bits);
    tcase_add_test(c, a_count_is_relative_to_the_last_one_since_the_header);
    tcase_add_test(c, a_segment_is_coded_unless_that_is_longer_than_storing_it);
    tcase_add_loop_test(c, noise_is_skimmed_by_both_ends, 0, 2);
    tcase_add_test(c, a_models_cause_is_passed_on);
    tcase_add_test(c, a_checked_record_is_exactly_as_long_as_it_says);
    tcase_add_test(c, a_value_takes_one_byte_where_it_can);
    tcase_add_test(c, a_bad_header_is_named);
    tcase_add_test(c, only_one_primed_segment_of_mix_has_a_brief_header);
    tcase_add_test(c, auto_chooses_by_level_and_memory);
    tcase_add_test(c, a_containers_header_ends_a_stream_only_where_a_containers_record_is_due);
    tcase_add_test(c, a_frame_must_hold_all_the_data_that_it_declares);
    tcase_add_test(c, a_frames_size_does_not_limit_the_header_after_it);
    tcase_add_loop_test(c, a_continuation_repeats_the_link_the_model_and_the_profile, 0, 3);
    tcase_add_test(c, a_continuation_cannot_skip_an_unfinished_container);
    tcase_add_loop_test(c, a_new_copy_of_the_profile_ends_only_a_chain_that_used_the_old_one, 0, 2);
    tcase_add_loop_test(c, a_dictionary_is_split_into_samples, 0, COUNT(splits));
    tcase_add_test(c, long_samples_of_text_are_split_into_lines);
    tcase_add_test(c, a_dictionary_of_whole_segments_has_no_empty_one);
    tcase_add_test(c, a_model_finds_zeros_after_each_segment);
}

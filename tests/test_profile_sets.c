/* Sets of profiles, and the whole-buffer calls that take a profile or a dictionary. */
#include "support/harness.h"

#include <string.h>

#define PROFILES 3
#define ROOM 4000

static uint8_t files[PROFILES][16 * 1024];
static ctxz_profile set[PROFILES];

static void train_member(size_t i, unsigned check)
{
    bytes data = generate(DATA_MESSAGES, 3000, i + 1);
    size_t sizes[200], count = 0, size = sizeof files[i];
    for (size_t at = 0; at < data.size; at += sizes[count++])
        sizes[count] = bytes_line(data, at).size;
    const ctxz_options options = spec_options("level=1,mem=16K,check=%u", check);
    ck_assert_int_eq(ctxz_train(&options, data.data, sizes, count, files[i], &size), CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(&set[i], files[i], size), CTXZ_OK);
    bytes_free(&data);
}

static void train_set(unsigned check)
{
    for (size_t i = 0; i < PROFILES; i++)
        train_member(i, check);
}

static bytes packet_of(const ctxz_profile *profile, bytes data)
{
    bytes packet = bytes_new(CTXZ_PACKET_BOUND(data.size));
    require(ctxz_packet_encode(profile, data.data, data.size, packet.data, &packet.size) == CTXZ_OK,
            "refused");
    return packet;
}

/* Requires a status, and with it the message or a cause that contains `words`. */
static void require_read(const ctxz_profile *profiles, size_t count, bytes packet,
                         ctxz_status expected, bytes message, const char *words)
{
    uint8_t out[ROOM];
    size_t size = sizeof out;
    const char *why = "";
    const ctxz_status status =
        ctxz_profiles_decode(profiles, count, packet.data, packet.size, out, &size, &why);
    require(status == expected, "status %d, not %d", status, expected);
    if (status == CTXZ_OK)
        require(why == NULL && bytes_equal((bytes){out, size, 0}, message), "wrong data");
    else
        require(size == 0 && strstr(why, words) != NULL, "%s", why);
}

/* ---- Packets ---- */

START_TEST(the_first_encodes_and_any_decodes)
{
    train_set(4);
    bytes traffic = generate(DATA_MESSAGES, 3000, 9);
    for (size_t at = 0, i = 0; at < traffic.size; at += bytes_line(traffic, at).size, i++) {
        const bytes line = i < PROFILES ? NO_BYTES : bytes_line(traffic, at);
        const size_t member = i % PROFILES;
        bytes packet = packet_of(&set[member], line), again = bytes_new(ROOM);
        ck_assert_int_eq(ctxz_profiles_encode(&set[member], PROFILES - member, line.data, line.size,
                                              again.data, &again.size, NULL),
                         CTXZ_OK);
        ck_assert(bytes_equal(again, packet));

        size_t index = PROFILES;
        ck_assert_int_eq(ctxz_profiles_pick(set, PROFILES, packet.data, packet.size, &index, NULL),
                         CTXZ_OK);
        ck_assert_uint_eq(index, member);
        require_read(set, PROFILES, packet, CTXZ_OK, line, NULL);
        require_read((ctxz_profile[]){set[member], set[member]}, 2, packet, CTXZ_OK, line, NULL);
        if (member != 0)
            require_read(set, member, packet, CTXZ_DATA_ERROR, line, "no profile");
        packet.data[0] ^= 1;
        require_read(set, PROFILES, packet, CTXZ_DATA_ERROR, line, "no profile");
        bytes_free(&packet);
        bytes_free(&again);
    }
    require_read(set, PROFILES, NO_BYTES, CTXZ_DATA_ERROR, NO_BYTES, "no profile");
    ck_assert_uint_eq(ctxz_profiles_clash(set, PROFILES), 0);
    bytes_free(&traffic);
}
END_TEST

/* Noise is stored, so it gives a packet of every size. The first profile has each check in turn. */
START_TEST(a_packet_that_fits_two_is_refused_at_the_size_foretold)
{
    train_set(1);
    train_member(0, 1U << _i);
    const size_t clash = ctxz_profiles_clash(set, 2);
    ck_assert(clash > set[0].check + 1 && clash < ROOM);
    ck_assert_uint_le(ctxz_profiles_clash(set, PROFILES), clash);
    ck_assert_uint_eq(ctxz_profiles_clash(set, 1), 0);
    bytes noise = generate(DATA_RANDOM, ROOM, 1);
    for (size_t size = 0, last = 0; last < clash; size++) {
        const bytes message = bytes_slice(noise, 0, size);
        bytes packet = packet_of(&set[_i == 0 ? size % 2 : 0], message);
        last = packet.size;
        ck_assert_uint_le(last, clash);
        require_read(set, 2, packet, last == clash ? CTXZ_PROFILE_ERROR : CTXZ_OK, message, "two");
        bytes_free(&packet);
    }
    bytes_free(&noise);
}
END_TEST

START_TEST(a_profile_with_no_check_spoils_a_set_for_packets)
{
    train_set(2);
    train_member(1, 0);
    for (size_t i = 0; i < 2; i++) {
        bytes packet = packet_of(&set[i], (bytes){(uint8_t[]){1, 2, 3}, 3, 0});
        require_read(set, 2, packet, CTXZ_PROFILE_ERROR, NO_BYTES, "no check");
        require_read(set + 1, 1, packet, CTXZ_PROFILE_ERROR, NO_BYTES, "no check");
        ck_assert_int_eq(ctxz_profiles_encode(set, 2, "a", 1, packet.data, &packet.size, NULL),
                         CTXZ_PROFILE_ERROR);
        ck_assert_uint_eq(packet.size, 0);
        bytes_free(&packet);
    }
}
END_TEST

START_TEST(bad_sets_and_arguments_are_refused)
{
    train_set(2);
    ck_assert_int_eq(ctxz_profiles_pick(set, 1, "abc", 3, NULL, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_profiles_pick(set, 1, NULL, 3, &(size_t){0}, NULL), CTXZ_USAGE_ERROR);
    const char *why = NULL;
    ck_assert_int_eq(ctxz_profiles_encode(set, 1, "a", 1, NULL, &(size_t){0}, &why),
                     CTXZ_BUF_ERROR);
    ck_assert_ptr_nonnull(strstr(why, "room"));

    set[1] = (ctxz_profile){0};
    require_read(NULL, 1, NO_BYTES, CTXZ_USAGE_ERROR, NO_BYTES, "ctxz_profile_parse");
    require_read(set, 0, NO_BYTES, CTXZ_USAGE_ERROR, NO_BYTES, "one or more");
    require_read(set, 2, NO_BYTES, CTXZ_USAGE_ERROR, NO_BYTES, "ctxz_profile_parse");
    ck_assert_uint_eq(ctxz_profiles_clash(set, 2), 0);
    ctxz_stream decoder = new_decoder(NULL);
    ck_assert_int_eq(ctxz_set_profiles(&decoder, set, 2), CTXZ_USAGE_ERROR);
    ctxz_end(&decoder);
}
END_TEST

/* ---- Streams and whole buffers ---- */

/* Appends a stream of `data` that starts from the profile, if any. */
static void append_stream(bytes *packed, const ctxz_profile *profile, bytes data)
{
    uint8_t out[ROOM];
    size_t size = sizeof out;
    ck_assert_int_eq(profile != NULL ? ctxz_compress_with_profile(NULL, profile, data.data,
                                                                  data.size, out, &size)
                                     : ctxz_compress(NULL, data.data, data.size, out, &size),
                     CTXZ_OK);
    bytes_append(packed, out, size);
}

START_TEST(each_stream_picks_its_profile)
{
    train_set(0);
    const ctxz_profile *const order[] = {&set[2], NULL, &set[0], &set[1], &set[2]};
    const size_t part = 500;
    bytes data = generate(DATA_MESSAGES, COUNT(order) * part, 9), packed = {0};
    for (size_t i = 0; i < COUNT(order); i++)
        append_stream(&packed, order[i], bytes_slice(data, i * part, part));

    for (size_t first = 0; first < PROFILES; first++) {
        bytes out = bytes_new(data.size);
        ck_assert_int_eq(ctxz_decompress_with_profiles(NULL, set + first, PROFILES - first,
                                                       packed.data, packed.size, out.data,
                                                       &out.size),
                         first == 0 ? CTXZ_OK : CTXZ_PROFILE_ERROR);
        ck_assert(bytes_equal(out, first == 0 ? data : bytes_slice(data, 0, 2 * part)));
        bytes_free(&out);
    }
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

/* The set comes when it is asked for, and again before a continuation, which it must not upset. */
START_TEST(a_set_serves_requests_and_continuations)
{
    train_set(0);
    bytes data = generate(DATA_MESSAGES, 600, 9), first = {0}, second = {0}, out = {0};
    ctxz_stream stream = new_encoder(NULL);
    ck_assert_int_eq(ctxz_set_profiles(&stream, set + 1, 2), CTXZ_OK);
    feed(&stream, data, FINISH, CTXZ_STREAM_END, &first);
    for (int resume = 1; resume >= 0; resume--) {
        ck_assert_int_eq(ctxz_decode_init(&stream, NULL), CTXZ_OK);
        feed(&stream, first, CTXZ_RUN, CTXZ_NEED_PROFILE, &out);
        ck_assert_int_eq(ctxz_set_profiles(&stream, set, 2), CTXZ_OK);
        feed(&stream, bytes_from(first, (size_t)stream.total_in), FINISH, CTXZ_STREAM_END, &out);
        if (resume) {
            ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OK);
            feed(&stream, data, FINISH, CTXZ_STREAM_END, &second);
        }
    }
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    ck_assert_int_eq(ctxz_set_profiles(&stream, set, PROFILES), CTXZ_OK);
    feed(&stream, second, FINISH, CTXZ_STREAM_END, &out);
    ck_assert(bytes_equal(bytes_from(out, 2 * data.size), data));

    /* One profile takes the place of the set, and its struct is not kept. */
    ck_assert_int_eq(ctxz_decode_next(&stream), CTXZ_OK);
    ctxz_profile passing = set[0];
    ck_assert_int_eq(ctxz_set_profile(&stream, &passing), CTXZ_OK);
    memcpy(&passing, &set[1], sizeof passing);
    feed(&stream, first, FINISH, CTXZ_PROFILE_ERROR, &out);
    ctxz_end(&stream);
    bytes_free(&data);
    bytes_free(&first);
    bytes_free(&second);
    bytes_free(&out);
}
END_TEST

START_TEST(compat_1_1_refuses_a_profile_that_release_cannot_parse)
{
    train_member(0, 0);
    const ctxz_options pinned = spec_options("compat=1.1");
    bytes packed = {0}, out = {0};
    ctxz_stream stream = new_encoder(&pinned);
    ck_assert_int_eq(ctxz_set_profile(&stream, &set[0]), CTXZ_OPTIONS_ERROR);

    append_stream(&packed, &set[0], (bytes){(uint8_t[]){1, 2, 3}, 3, 0});
    ck_assert_int_eq(ctxz_decode_init(&stream, &pinned), CTXZ_OK);
    ck_assert_int_eq(ctxz_set_profile(&stream, &set[0]), CTXZ_OK);
    feed(&stream, packed, FINISH, CTXZ_STREAM_END, &out);
    ck_assert_int_eq(ctxz_encode_resume(&stream), CTXZ_OPTIONS_ERROR);
    ctxz_end(&stream);
    bytes_free(&packed);
    bytes_free(&out);
}
END_TEST

START_TEST(whole_buffers_take_a_dictionary)
{
    bytes data = generate(DATA_MESSAGES, 900, 9), packed = bytes_new(ROOM), all = {0};
    const bytes third = bytes_slice(data, 0, 300);
    ck_assert_int_eq(ctxz_compress_with_dictionary(NULL, data.data, data.size, third.data,
                                                   third.size, packed.data, &packed.size),
                     CTXZ_OK);
    bytes streamed = encode_all(NULL, third, (pacing){.dictionary = data});
    ck_assert(bytes_equal(packed, streamed));
    bytes_append(&all, packed.data, packed.size);
    append_stream(&all, NULL, third);
    bytes_append(&all, packed.data, packed.size);

    uint8_t out[900];
    size_t size = sizeof out;
    ck_assert_int_eq(
        ctxz_decompress_with_dictionary(NULL, data.data, data.size, all.data, all.size, out, &size),
        CTXZ_OK);
    ck_assert_uint_eq(size, sizeof out);
    for (size_t at = 0; at < size; at += third.size)
        ck_assert_mem_eq(out + at, third.data, third.size);
    ck_assert_int_eq(
        ctxz_decompress_with_dictionary(NULL, data.data, 899, all.data, all.size, out, &size),
        CTXZ_DICT_ERROR);
    ck_assert_int_eq(ctxz_decompress_with_dictionary(NULL, NULL, 1, all.data, all.size, out, &size),
                     CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_compress_with_profile(NULL, NULL, "a", 1, out, &size), CTXZ_USAGE_ERROR);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&streamed);
    bytes_free(&all);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *packets = add_case(suite, "packets");
    tcase_add_test(packets, the_first_encodes_and_any_decodes);
    tcase_add_loop_test(packets, a_packet_that_fits_two_is_refused_at_the_size_foretold, 0, 3);
    tcase_add_test(packets, a_profile_with_no_check_spoils_a_set_for_packets);
    tcase_add_test(packets, bad_sets_and_arguments_are_refused);

    TCase *streams = add_case(suite, "streams");
    tcase_add_test(streams, each_stream_picks_its_profile);
    tcase_add_test(streams, a_set_serves_requests_and_continuations);
    tcase_add_test(streams, compat_1_1_refuses_a_profile_that_release_cannot_parse);
    tcase_add_test(streams, whole_buffers_take_a_dictionary);
}

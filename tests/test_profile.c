/* Training, opening a profile, and packets. The conformance suite covers streams with a profile. */
#include "model/profile/format.h"
#include "stream/packet.h"
#include "support/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SAMPLES_SIZE 12000
#define TRAINING_SEED 1
#define TRAFFIC_SEED 2

/* A test that loops over these sees both kinds of profile. */
static const unsigned levels[] = {6, 1};

/* A profile, and the bytes that it views. */
typedef struct trained {
    bytes file;
    ctxz_profile profile;
} trained;

static trained open_file(bytes file)
{
    trained t = {.file = file};
    require(ctxz_profile_parse(&t.profile, file.data, file.size) == CTXZ_OK, "%s", t.profile.msg);
    return t;
}

/* Samples are lines, or pieces of `sample_size` if that is not 0. */
static trained train_on(ctxz_options options, bytes data, size_t sample_size)
{
    size_t *sizes = malloc(data.size * sizeof *sizes), count = 0;
    require(sizes != NULL, "out of memory");
    for (size_t at = 0; at < data.size; at += sizes[count++])
        sizes[count] =
            sample_size != 0 ? min_size(sample_size, data.size - at) : bytes_line(data, at).size;
    bytes room = bytes_new(key_value(&options, "mem"));
    size_t size = room.size;
    ck_assert_int_eq(ctxz_train(&options, data.data, sizes, count, room.data, &size), CTXZ_OK);
    const trained t = open_file(bytes_copy(room.data, size));
    bytes_free(&room);
    free(sizes);
    return t;
}

static trained train_on_messages(unsigned level, unsigned check, uint64_t seed)
{
    bytes data = generate(DATA_MESSAGES, SAMPLES_SIZE, seed);
    const trained t = train_on(spec_options("level=%u,check=%u,mem=16K", level, check), data, 0);
    bytes_free(&data);
    return t;
}

static bytes packet_of(const ctxz_profile *profile, bytes data)
{
    bytes in = bytes_copy(data.data, data.size), room = bytes_new(CTXZ_PACKET_BOUND(data.size));
    size_t size = room.size;
    require(ctxz_packet_encode(profile, in.data, in.size, room.data, &size) == CTXZ_OK, "refused");
    require(size <= data.size + 1 + profile->check, "%zu bytes grew to %zu", data.size, size);
    const bytes packet = bytes_copy(room.data, size);
    bytes_free(&in);
    bytes_free(&room);
    return packet;
}

/* The status of decoding into exactly so much room. A success must give `expected`, if any. */
static ctxz_status decode_in(const ctxz_profile *profile, bytes packet, size_t size,
                             const bytes *expected)
{
    bytes room = bytes_new(size);
    const ctxz_status status =
        ctxz_packet_decode(profile, packet.data, packet.size, room.data, &size);
    require(size <= room.size && (status == CTXZ_OK || size == 0), "a wrong size is reported");
    if (status == CTXZ_OK && expected != NULL)
        require(bytes_equal(bytes_slice(room, 0, size), *expected), "the data differs");
    bytes_free(&room);
    return status;
}

/* Requires that every build writes one packet, and reads it. Returns its size. */
static size_t packet_round_trip(ctxz_profile profile, bytes data)
{
    bytes packet = packet_of(&profile, data);
    for (simd_limit limit = SIMD_OFF; limit <= SIMD_V128; limit++) {
        profile_limit_simd(&profile, limit);
        bytes again = packet_of(&profile, data);
        require(bytes_equal(again, packet), "the builds differ");
        require(decode_in(&profile, packet, data.size, &data) == CTXZ_OK, "not decoded");
        bytes_free(&again);
    }
    const size_t size = packet.size;
    bytes_free(&packet);
    return size;
}

static size_t lines_as_packets(const ctxz_profile *profile, bytes data)
{
    size_t total = 0;
    for (size_t at = 0; at < data.size; at += bytes_line(data, at).size)
        total += packet_round_trip(*profile, bytes_line(data, at));
    return total;
}

/* ---- Packets ---- */

START_TEST(like_traffic_shrinks)
{
    trained t = train_on_messages(levels[_i], 0, TRAINING_SEED);
    bytes traffic = generate(DATA_MESSAGES, effort(40000), TRAFFIC_SEED);
    ck_assert_uint_lt(lines_as_packets(&t.profile, traffic), traffic.size / 4);
    bytes_free(&traffic);
    bytes_free(&t.file);
}
END_TEST

START_TEST(any_data_comes_back)
{
    static const size_t sizes[] = {1, 2, 7, 8, 9, 31, 33, 300, 1100};
    trained t = train_on_messages(levels[_i], 2 * (unsigned)_i, TRAINING_SEED);
    ck_assert_uint_eq(packet_round_trip(t.profile, NO_BYTES), t.profile.check);
    for (data_kind kind = 0; kind < DATA_KINDS; kind++)
        for (size_t i = 0; i < COUNT(sizes); i++) {
            bytes data = generate(kind, sizes[i], i);
            (void)packet_round_trip(t.profile, data);
            bytes_free(&data);
        }
    bytes_free(&t.file);
}
END_TEST

START_TEST(the_size_limit_is_exact)
{
    trained t = train_on_messages(levels[_i], 0, TRAINING_SEED);
    bytes data = generate(DATA_MESSAGES, CTXZ_PACKET_MAX + 1, TRAFFIC_SEED);
    bytes noise = generate(DATA_RANDOM, CTXZ_PACKET_MAX, TRAFFIC_SEED);
    ck_assert_uint_lt(packet_round_trip(t.profile, bytes_from(data, 1)), data.size / 2);
    ck_assert_uint_eq(packet_round_trip(t.profile, noise), CTXZ_PACKET_MAX + 1);
    memset(noise.data + 100, 0xee, noise.size - 100); /* the fallback's longest copy */
    ck_assert_uint_lt(packet_round_trip(t.profile, noise), 130);
    size_t size = noise.size;
    ck_assert_int_eq(ctxz_packet_encode(&t.profile, data.data, data.size, noise.data, &size),
                     CTXZ_LIMIT_ERROR);

    bytes too_long = bytes_new(CTXZ_PACKET_MAX + 2);
    memset(too_long.data, 0, too_long.size);
    ck_assert_int_eq(decode_in(&t.profile, too_long, too_long.size, NULL), CTXZ_DATA_ERROR);
    bytes_free(&too_long);
    bytes_free(&data);
    bytes_free(&noise);
    bytes_free(&t.file);
}
END_TEST

static void require_exact_room(const ctxz_profile *profile, bytes data)
{
    bytes packet = packet_of(profile, data);
    for (size_t given = 0; given <= packet.size; given++) {
        bytes room = bytes_new(given);
        size_t size = given;
        const ctxz_status status =
            ctxz_packet_encode(profile, data.data, data.size, room.data, &size);
        require(status == (given < packet.size ? CTXZ_BUF_ERROR : CTXZ_OK), "room %zu", given);
        require(status == CTXZ_OK ? bytes_equal(room, packet) : size == 0, "room %zu", given);
        bytes_free(&room);
    }
    for (size_t given = 0; given < data.size; given++)
        require(decode_in(profile, packet, given, NULL) == CTXZ_BUF_ERROR, "room %zu", given);
    bytes_free(&packet);
}

START_TEST(exact_room_is_enough_and_less_is_not)
{
    trained t = train_on_messages(levels[_i], (unsigned)_i, TRAINING_SEED);
    bytes traffic = generate(DATA_MESSAGES, effort(4000), TRAFFIC_SEED);
    bytes noise = generate(DATA_RANDOM, 20, TRAFFIC_SEED);
    for (size_t at = 0; at < traffic.size; at += bytes_line(traffic, at).size)
        require_exact_room(&t.profile, bytes_line(traffic, at));
    require_exact_room(&t.profile, noise);
    for (data_kind kind = 0; kind < DATA_KINDS; kind++) {
        bytes unlike = generate(kind, 90, TRAFFIC_SEED);
        require_exact_room(&t.profile, unlike);
        bytes_free(&unlike);
    }
    bytes_free(&traffic);
    bytes_free(&noise);
    bytes_free(&t.file);
}
END_TEST

START_TEST(a_check_finds_damage_and_the_wrong_profile)
{
    const unsigned check = 1U << _i;
    trained t = train_on_messages(1, check, TRAINING_SEED);
    trained other = train_on_messages(1, check, TRAFFIC_SEED);
    ck_assert_uint_eq(t.profile.check, check);
    ck_assert_uint_ne(t.profile.id, other.profile.id);

    bytes traffic = generate(DATA_MESSAGES, effort(16000), TRAFFIC_SEED);
    uint64_t tried = 0, passed = 0;
    for (size_t at = 0; at < traffic.size; at += bytes_line(traffic, at).size) {
        bytes packet = packet_of(&t.profile, bytes_line(traffic, at));
        passed += decode_in(&other.profile, packet, 1000, NULL) != CTXZ_DATA_ERROR;
        for (size_t i = 0; i < packet.size; i++, tried += 2) {
            passed += decode_in(&t.profile, bytes_slice(packet, 0, i), 1000, NULL) == CTXZ_OK;
            packet.data[i] ^= (uint8_t)(1 + (at + i) % 255);
            passed += decode_in(&t.profile, packet, 1000, NULL) != CTXZ_DATA_ERROR;
            packet.data[i] ^= (uint8_t)(1 + (at + i) % 255);
        }
        bytes_free(&packet);
    }
    ck_assert_uint_le(passed, 3 * tried >> 8 * check);
    bytes_free(&traffic);
    bytes_free(&t.file);
    bytes_free(&other.file);
}
END_TEST

START_TEST(noise_is_no_danger_to_a_decoder)
{
    trained t = train_on_messages(levels[_i], 0, TRAINING_SEED);
    size_t refused = 0;
    for (size_t i = 0; i < effort(2000); i++) {
        bytes packet = generate(DATA_RANDOM, 1 + i % 40, i);
        packet.data[0] = i % 3 == 0 ? PACKET_FALLBACK : packet.data[0];
        refused += decode_in(&t.profile, packet, i % 700, NULL) == CTXZ_DATA_ERROR;
        bytes_free(&packet);
    }
    ck_assert_uint_gt(refused, 0);
    bytes_free(&t.file);
}
END_TEST

START_TEST(bad_arguments_are_refused)
{
    trained t = train_on_messages(1, 0, TRAINING_SEED);
    const ctxz_profile closed = {0};
    uint8_t buffer[8] = {1};
    for (int i = 0; i < 2; i++) {
        ctxz_status (*const call)(const ctxz_profile *, const void *, size_t, void *, size_t *) =
            i == 0 ? ctxz_packet_encode : ctxz_packet_decode;
        size_t size = 4;
        ck_assert_int_eq(call(NULL, buffer, 1, buffer + 4, &size), CTXZ_USAGE_ERROR);
        ck_assert_int_eq(call(&closed, buffer, 1, buffer + 4, &size), CTXZ_USAGE_ERROR);
        ck_assert_int_eq(call(&t.profile, NULL, 1, buffer + 4, &size), CTXZ_USAGE_ERROR);
        ck_assert_int_eq(call(&t.profile, buffer, 1, NULL, &size), CTXZ_USAGE_ERROR);
        ck_assert_int_eq(call(&t.profile, buffer, 1, buffer + 4, NULL), CTXZ_USAGE_ERROR);
        size = 0;
        ck_assert_int_eq(call(&t.profile, NULL, 0, NULL, &size), CTXZ_OK);
    }
    bytes_free(&t.file);
}
END_TEST

/* ---- Opening ---- */

static void require_refused(bytes file, ctxz_status expected, const char *cause)
{
    bytes exact = bytes_copy(file.data, file.size);
    ctxz_profile profile;
    ck_assert_int_eq(ctxz_profile_parse(&profile, exact.data, exact.size), expected);
    require(profile.bytes == NULL && strstr(profile.msg, cause) != NULL, "%s", profile.msg);
    bytes_free(&exact);
}

START_TEST(a_damaged_profile_is_refused)
{
    trained t = train_on_messages(1, 0, TRAINING_SEED);
    ck_assert_int_eq(ctxz_profile_parse(NULL, t.file.data, t.file.size), CTXZ_USAGE_ERROR);
    require_refused(NO_BYTES, CTXZ_FORMAT_ERROR, "not a ctxz profile");
    require_refused(bytes_from(t.file, 1), CTXZ_FORMAT_ERROR, "not a ctxz profile");
    for (size_t size = 5; size < t.file.size; size += 1 + size / 4)
        require_refused(bytes_slice(t.file, 0, size), CTXZ_DATA_ERROR, "size");
    for (size_t at = offsetof(profile_head, start); at < t.file.size; at += 1 + at / 16) {
        t.file.data[at] ^= 0x10;
        require_refused(t.file, CTXZ_DATA_ERROR, "checksum");
        t.file.data[at] ^= 0x10;
    }
    t.file.data[offsetof(profile_prefix, version)] = PROFILE_VERSION + 1;
    require_refused(t.file, CTXZ_FORMAT_ERROR, "later release");
    bytes_free(&t.file);
}
END_TEST

/* Each of these would lead a coder astray, and has a good checksum. */
START_TEST(an_inconsistent_profile_is_refused)
{
    trained t = train_on_messages(1, 0, TRAINING_SEED);
    const profile_view v = view_profile(t.file.data);
    const uint8_t *const last_mark = v.text - 1;
    const struct {
        const uint8_t *place;
        uint8_t value;
        size_t size;
    } faults[] = {
        {&v.head->prefix.check, 3, 1},
        {&v.head->prefix.kind, PROFILE_KINDS, 1},
        {&v.head->short_codes, 16, 1},
        {v.head->start, 0xff, 2},
        {v.head->run_miss[5], 0, 2},
        {v.head->miss_here[5], 0, 2},
        {v.head->code['a'], 0xff, 2},
        {v.head->symbol[3], 0xff, 2},
        {v.index, 0xff, 2},
        {last_mark, 0, 1},
        {last_mark - 1, 2 << GRADE_BITS, 1},
        {v.slots - 1, 1, 1},
        {v.slots + SLOT_SIZE - 1, INT8_MAX - 1, 1},
        {v.slots + 1, (uint8_t)INT8_MIN, 1},
    };
    for (size_t i = 0; i < COUNT(faults); i++) {
        bytes file = bytes_copy(t.file.data, t.file.size);
        const size_t checked = file.size - PROFILE_CRC_SIZE;
        memset(file.data + (faults[i].place - t.file.data), faults[i].value, faults[i].size);
        store_le32(file.data + checked, ctxz_dictionary_id(file.data, checked));
        require_refused(file, CTXZ_DATA_ERROR, "inconsistent");
        bytes_free(&file);
    }
    bytes_free(&t.file);
}
END_TEST

START_TEST(a_profile_works_at_any_alignment)
{
    trained t = train_on_messages(levels[_i], 0, TRAINING_SEED);
    bytes traffic = generate(DATA_MESSAGES, 1000, TRAFFIC_SEED);
    bytes moved = bytes_new(t.file.size + 1);
    memcpy(moved.data + 1, t.file.data, t.file.size);
    const trained odd = open_file(bytes_from(moved, 1));
    ck_assert_uint_eq(lines_as_packets(&odd.profile, traffic),
                      lines_as_packets(&t.profile, traffic));
    bytes_free(&moved);
    bytes_free(&traffic);
    bytes_free(&t.file);
}
END_TEST

/* ---- Training ---- */

START_TEST(training_refuses_what_it_cannot_use)
{
    const size_t sizes[] = {0, 0, 5};
    const ctxz_options paper = spec_options("o0"), old = spec_options("compat=1.0");
    uint8_t out[100];
    size_t size = sizeof out;
    ck_assert_int_eq(ctxz_train(NULL, "hello", sizes, 3, out, &size), CTXZ_BUF_ERROR);
    ck_assert_uint_eq(size, 0);
    ck_assert_int_eq(ctxz_train(NULL, "hello", sizes, 0, out, &size), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(NULL, "hello", sizes, 2, out, &size), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(NULL, NULL, sizes, 3, out, &size), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(NULL, "hello", NULL, 3, out, &size), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(NULL, "hello", sizes, 3, out, NULL), CTXZ_USAGE_ERROR);
    ck_assert_int_eq(ctxz_train(&paper, "hello", sizes, 3, out, &size), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_train(&old, "hello", sizes, 3, out, &size), CTXZ_OPTIONS_ERROR);
}
END_TEST

START_TEST(any_samples_give_a_profile_that_works)
{
    static const struct {
        data_kind kind;
        size_t size, sample_size;
    } inputs[] = {
        {DATA_TEXT, 1, 1},
        {DATA_TEXT, 600, 1},
        {DATA_RANDOM, 2000, 100},
        {DATA_EQUAL, CTXZ_PACKET_MAX + 9, CTXZ_PACKET_MAX + 9},
        {DATA_RECORDS, 100 * RECORD_SIZE, RECORD_SIZE},
        {DATA_MIXED, 9000, 3000},
    };
    for (size_t i = 0; i < COUNT(inputs); i++) {
        bytes data = generate(inputs[i].kind, inputs[i].size, TRAINING_SEED);
        const ctxz_options options = spec_options("level=%u,mem=16K", levels[_i]);
        trained t = train_on(options, data, inputs[i].sample_size);
        const bytes some = bytes_slice(data, 0, min_size(data.size, 1500));
        (void)packet_round_trip(t.profile, some);
        current_profile = &t.profile;
        (void)round_trip(&options, some, RAGGED(1));
        current_profile = NULL;
        bytes_free(&data);
        bytes_free(&t.file);
    }
}
END_TEST

START_TEST(a_profile_gives_the_options_of_its_successor)
{
    bytes data = generate(DATA_MESSAGES, SAMPLES_SIZE, TRAINING_SEED);
    for (unsigned version = 0; version <= PROFILE_VERSION; version++) {
        trained t = train_on(
            spec_options("level=%u,mem=20K,check=2,compat=1.%u", levels[_i], version + 1), data, 0);
        ck_assert_uint_eq(ctxz_profile_version(&t.profile), version);
        ctxz_options options;
        ck_assert_int_eq(ctxz_profile_options(&t.profile, &options), CTXZ_OK);
        trained again = train_on(options, data, 0);
        ck_assert(bytes_equal(again.file, t.file));
        ck_assert_int_eq(ctxz_profile_options(&t.profile, NULL), CTXZ_USAGE_ERROR);
        bytes_free(&t.file);
        bytes_free(&again.file);
    }
    bytes_free(&data);
}
END_TEST

START_TEST(twenty_samples_are_of_use)
{
    bytes data = generate(DATA_MESSAGES, 8000, TRAINING_SEED);
    size_t size = 0;
    for (int i = 0; i < 20; i++)
        size += bytes_line(data, size).size;
    trained t = train_on(spec_options("level=%u", levels[_i]), bytes_slice(data, 0, size), 0);
    ck_assert_uint_lt(lines_as_packets(&t.profile, bytes_from(data, size)), (data.size - size) / 3);
    bytes_free(&data);
    bytes_free(&t.file);
}
END_TEST

/* Also thins the samples and the examples, and needs an index of three-byte entries. */
START_TEST(a_large_input_fills_a_large_profile)
{
    if (is_quick())
        return;
    bytes data = generate(DATA_TEXT, 4500000, TRAINING_SEED);
    trained t = train_on(spec_options("level=1,mem=640K"), data, 500);
    ck_assert_uint_gt(t.file.size, 639 * KIB);
    ck_assert_uint_eq(view_profile(t.file.data).index_width, 3);
    for (size_t at = 0; at < data.size - 500; at += data.size / 20)
        ck_assert_uint_lt(packet_round_trip(t.profile, bytes_slice(data, at, 500)), 350);
    bytes_free(&data);
    bytes_free(&t.file);
}
END_TEST

/* ---- Golden files ---- */

/*
 * For each level, tests/golden/profiles holds a profile, packets (each after its 16-bit size) and
 * two streams, from release 1.1; and a profile and packets of version 1. Run with WRITE_GOLDEN=1 to
 * add those that are missing; none may ever change.
 */
static bytes golden_file(const char *release, unsigned level, const char *suffix, bytes made_now)
{
    char path[64];
    (void)snprintf(path, sizeof path, "tests/golden/profiles/%slevel-%u.%s", release, level,
                   suffix);
    bytes file = {0};
    if (!bytes_read_file(&file, path)) {
        require(getenv("WRITE_GOLDEN") != NULL, "cannot read %s", path);
        require(bytes_write_file(made_now, path), "cannot write %s", path);
        file = bytes_copy(made_now.data, made_now.size);
    }
    return file;
}

static bytes golden_traffic(void)
{
    bytes traffic = generate(DATA_MESSAGES, 5000, TRAFFIC_SEED);
    bytes unlike = generate(DATA_MIXED, 1500, TRAFFIC_SEED);
    bytes_append(&traffic, unlike.data, unlike.size);
    bytes_free(&unlike);
    return traffic;
}

static bytes packets_in_a_row(const ctxz_profile *profile, bytes traffic)
{
    bytes made = {0};
    for (size_t at = 0; at < traffic.size; at += bytes_line(traffic, at).size) {
        bytes packet = packet_of(profile, bytes_line(traffic, at));
        uint8_t size[2];
        store_le16(size, (uint16_t)packet.size);
        bytes_append(&made, size, sizeof size);
        bytes_append(&made, packet.data, packet.size);
        bytes_free(&packet);
    }
    return made;
}

static void check_golden_packets(unsigned level, const ctxz_profile *profile, bytes traffic)
{
    bytes made = packets_in_a_row(profile, traffic);
    bytes golden = golden_file("", level, "packets", made);
    ck_assert(bytes_equal(golden, made));
    (void)lines_as_packets(profile, traffic);
    bytes_free(&made);
    bytes_free(&golden);
}

static void check_golden_stream(unsigned level, const char *mem, bytes traffic)
{
    const ctxz_options options = spec_options("mem=%s", mem);
    bytes made = encode_all(&options, traffic, (pacing){.flush_lines = true});
    bytes golden = golden_file("", level, mem, made);
    require_decodes(golden, traffic, RAGGED(1));
    bytes_free(&made);
    bytes_free(&golden);
}

START_TEST(golden_files_still_work)
{
    const unsigned level = levels[_i];
    trained now = train_on_messages(level, 2 * (unsigned)_i, TRAINING_SEED);
    trained golden = open_file(golden_file("", level, "profile", now.file));
    bytes traffic = golden_traffic();
    check_golden_packets(level, &golden.profile, traffic);
    current_profile = &golden.profile;
    check_golden_stream(level, "16K", traffic);
    check_golden_stream(level, "256K", traffic);
    current_profile = NULL;
    bytes_free(&traffic);
    bytes_free(&now.file);
    bytes_free(&golden.file);
}
END_TEST

/* When to fall back is the encoder's choice, so these packets are only decoded. */
START_TEST(golden_packets_of_version_1_still_decode)
{
    trained now = train_on_messages(levels[_i], 2 * (unsigned)_i, TRAINING_SEED);
    trained golden = open_file(golden_file("1.2-", levels[_i], "profile", now.file));
    bytes traffic = golden_traffic(), made = packets_in_a_row(&golden.profile, traffic);
    bytes packets = golden_file("1.2-", levels[_i], "packets", made);
    size_t at = 0, fallbacks = 0;
    for (size_t done = 0; done < traffic.size; at += 2U + load_le16(packets.data + at)) {
        const bytes line = bytes_line(traffic, done);
        const bytes packet = bytes_slice(packets, at + 2, load_le16(packets.data + at));
        ck_assert_int_eq(decode_in(&golden.profile, packet, line.size, &line), CTXZ_OK);
        fallbacks += packet.data[0] == PACKET_FALLBACK;
        done += line.size;
    }
    ck_assert(at == packets.size && fallbacks > 0);
    bytes_free(&packets);
    bytes_free(&made);
    bytes_free(&traffic);
    bytes_free(&now.file);
    bytes_free(&golden.file);
}
END_TEST

/* Training is no part of the format, so a change to it may change these. */
START_TEST(training_is_the_same_on_every_machine)
{
    static const uint32_t ids[] = {488304327, 1033573451};
    trained t = train_on_messages(levels[_i], 0, TRAINING_SEED);
    ck_assert_uint_eq(t.profile.id, ids[_i]);
    bytes_free(&t.file);
}
END_TEST

void add_tests(Suite *suite)
{
    const int kinds = (int)COUNT(levels);
    TCase *packets = add_case(suite, "packets");
    tcase_add_loop_test(packets, like_traffic_shrinks, 0, kinds);
    tcase_add_loop_test(packets, any_data_comes_back, 0, kinds);
    tcase_add_loop_test(packets, the_size_limit_is_exact, 0, kinds);
    tcase_add_loop_test(packets, exact_room_is_enough_and_less_is_not, 0, kinds);
    tcase_add_loop_test(packets, a_check_finds_damage_and_the_wrong_profile, 0, 3);
    tcase_add_loop_test(packets, noise_is_no_danger_to_a_decoder, 0, kinds);
    tcase_add_test(packets, bad_arguments_are_refused);

    TCase *opening = add_case(suite, "opening");
    tcase_add_test(opening, a_damaged_profile_is_refused);
    tcase_add_test(opening, an_inconsistent_profile_is_refused);
    tcase_add_loop_test(opening, a_profile_works_at_any_alignment, 0, kinds);

    TCase *training = add_case(suite, "training");
    tcase_add_test(training, training_refuses_what_it_cannot_use);
    tcase_add_loop_test(training, any_samples_give_a_profile_that_works, 0, kinds);
    tcase_add_loop_test(training, twenty_samples_are_of_use, 0, kinds);
    tcase_add_loop_test(training, a_profile_gives_the_options_of_its_successor, 0, kinds);
    tcase_add_test(training, a_large_input_fills_a_large_profile);
    tcase_add_loop_test(training, training_is_the_same_on_every_machine, 0, kinds);

    TCase *golden = add_case(suite, "golden");
    tcase_add_loop_test(golden, golden_files_still_work, 0, kinds);
    tcase_add_loop_test(golden, golden_packets_of_version_1_still_decode, 0, kinds);
}

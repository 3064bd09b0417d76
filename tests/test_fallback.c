/* The coder of packets that their profile does not suit, and the screen that calls on it. */
#include "model/profile/container.h"
#include "stream/fallback.h"
#include "support/harness.h"

#define ROOM 8000

static const size_t sizes[] = {2, 7, 40, 255, 256, 600, 3000};

/*
 * Over those sizes: the bytes of payload, and the longest payloads that the screen lets stand. A
 * round trip cannot see a worse search or screen, so they are pinned. Lower a size when you gain.
 */
static const struct {
    size_t payloads, screened;
} totals[DATA_KINDS] = {{1869, 1458}, {1308, 1015}, {2096, 1768}, {2350, 2024},
                        {1943, 1519}, {4176, 3906}, {34, 40},     {2105, 1911},
                        {56, 59},     {64, 51},     {156, 49},    {2154, 1877}};

static bytes payload_of(bytes data)
{
    uint8_t out[ROOM];
    return bytes_copy(out, ctxz_fallback_encode(data.data, data.size, out, ROOM, ROOM));
}

START_TEST(each_kind_comes_back_at_its_size)
{
    size_t payloads = 0, screened = 0;
    for (size_t i = 0; i < COUNT(sizes); i++) {
        bytes made = generate((data_kind)_i, sizes[i], i), data = bytes_copy(made.data, made.size);
        bytes payload = payload_of(data), back = bytes_new(data.size + 1);
        ck_assert_int_eq(ctxz_fallback_decode(payload.data, payload.size, back.data, &back.size),
                         CTXZ_OK);
        ck_assert(bytes_equal(back, data));
        payloads += payload.size;

        size_t longest = 0;
        for (size_t step = 4096; step > 0; step /= 2)
            longest += ctxz_fallback_may_beat(data.data, data.size, longest + step) ? 0 : step;
        screened += longest;
        bytes *const owned[] = {&made, &data, &payload, &back};
        for (size_t j = 0; j < COUNT(owned); j++)
            bytes_free(owned[j]);
    }
    ck_assert_msg(payloads == totals[_i].payloads && screened == totals[_i].screened,
                  "the totals are {%zu, %zu}", payloads, screened);
}
END_TEST

START_TEST(a_damaged_payload_stays_within_its_output)
{
    bytes data = generate(_i ? DATA_EQUAL : DATA_PERIODIC, 200, 1), payload = payload_of(data);
    size_t refused = 0;
    for (size_t bit = 0; bit < 8 * payload.size; bit++) {
        uint8_t out[300];
        size_t size = data.size;
        memset(out, 0x5a, sizeof out);
        payload.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        refused += ctxz_fallback_decode(payload.data, payload.size, out, &size) == CTXZ_DATA_ERROR;
        payload.data[bit / 8] ^= (uint8_t)(1 << bit % 8);
        for (size_t i = data.size; i < sizeof out; i++)
            require(out[i] == 0x5a, "a write past the room");
    }
    ck_assert_uint_gt(refused, 0);
    bytes_free(&data);
    bytes_free(&payload);
}
END_TEST

/* Coded by the profile, by the fallback, and stored. */
START_TEST(a_packet_is_the_same_in_any_room_that_holds_it)
{
    static const data_kind kinds[] = {DATA_MESSAGES, DATA_PERIODIC, DATA_RANDOM};
    static const uint8_t first_bytes[] = {0, PACKET_FALLBACK, PACKET_STORED};
    use_profile(1);
    bytes data = generate(kinds[_i], 60, 1), packet = bytes_new(CTXZ_PACKET_BOUND(data.size));
    ck_assert_int_eq(
        ctxz_packet_encode(current_profile, data.data, data.size, packet.data, &packet.size),
        CTXZ_OK);
    ck_assert(_i == 0 ? packet.data[0] > PACKET_FALLBACK : packet.data[0] == first_bytes[_i]);
    for (size_t room = 0; room < 2 * data.size; room++) {
        bytes out = bytes_new(room), back = bytes_new(room);
        const ctxz_status status =
            ctxz_packet_encode(current_profile, data.data, data.size, out.data, &out.size);
        require(room < packet.size ? status == CTXZ_BUF_ERROR && out.size == 0
                                   : status == CTXZ_OK && bytes_equal(out, packet),
                "another packet in %zu bytes", room);
        const ctxz_status read =
            ctxz_packet_decode(current_profile, packet.data, packet.size, back.data, &back.size);
        require(room < data.size ? read == CTXZ_BUF_ERROR && back.size == 0
                                 : read == CTXZ_OK && bytes_equal(back, data),
                "other data in %zu bytes", room);
        bytes_free(&out);
        bytes_free(&back);
    }
    use_profile(0);
    bytes_free(&data);
    bytes_free(&packet);
}
END_TEST

/* Few letters make ties, repeats that reach the start, and copies that end the packet. */
START_TEST(short_packets_keep_their_bytes)
{
    bytes all = {0};
    for (uint64_t round = 0, seed = 1; round < 600; round++) {
        bytes data = bytes_new(2 + round % 90);
        for (size_t i = 0; i < data.size; i++)
            data.data[i] = (uint8_t)(round + 37 * random_below(&seed, 2 + round % 3));
        bytes payload = payload_of(data), back = bytes_new(data.size);
        require(ctxz_fallback_decode(payload.data, payload.size, back.data, &back.size) ==
                        CTXZ_OK &&
                    bytes_equal(back, data),
                "the data does not come back");
        bytes_append(&all, payload.data, payload.size);
        bytes_free(&data);
        bytes_free(&payload);
        bytes_free(&back);
    }
    ck_assert_uint_eq(ctxz_dictionary_id(all.data, all.size), 3932343590U);
    bytes_free(&all);
}
END_TEST

/* How many of these packets are stored, by the fallback, and by the profile; and their bytes. */
START_TEST(a_profile_chooses_among_its_payloads_as_before)
{
    static const size_t expected[2][4] = {{70, 332, 78, 14503}, {70, 305, 105, 14619}};
    size_t found[4] = {0};
    use_profile(_i ? LZHUFF_PROFILE : 1);
    for (size_t round = 0; round < 40 * DATA_KINDS; round++) {
        bytes data = generate((data_kind)(round % DATA_KINDS), 1 + round / 4, round);
        uint8_t packet[200], back[200];
        size_t size = sizeof packet, back_size = sizeof back;
        require(
            ctxz_packet_encode(current_profile, data.data, data.size, packet, &size) == CTXZ_OK &&
                ctxz_packet_decode(current_profile, packet, size, back, &back_size) == CTXZ_OK &&
                bytes_equal((bytes){back, back_size, 0}, data),
            "a packet does not come back");
        found[packet[0] < PACKET_FIRST ? packet[0] : PACKET_FIRST]++;
        found[3] += size;
        bytes_free(&data);
    }
    use_profile(0);
    ck_assert_msg(memcmp(found, expected[_i], sizeof found) == 0, "they are {%zu, %zu, %zu, %zu}",
                  found[0], found[1], found[2], found[3]);
}
END_TEST

START_TEST(the_first_byte_says_how_a_payload_is_coded)
{
    static uint8_t old[16384];
    const ctxz_options training = spec_options("level=1,mem=16K,compat=1.1");
    uint8_t packet[20] = {PACKET_STORED}, out[20];
    size_t size = sizeof old;
    ctxz_profile profile;
    ck_assert_int_eq(ctxz_train(&training, "a sample", (size_t[]){8}, 1, old, &size), CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(&profile, old, size), CTXZ_OK);
    ck_assert_int_eq(ctxz_packet_decode(&profile, packet, 1, out, &(size_t){20}), CTXZ_DATA_ERROR);
    packet[0] = PACKET_FIRST;
    ck_assert_int_eq(ctxz_packet_decode(&profile, packet, 1, NULL, &(size_t){0}), CTXZ_BUF_ERROR);

    /* Release 1.1's profiles have no fallback, and their own coder uses its first byte. */
    packet[0] = PACKET_FALLBACK;
    size = 1 + ctxz_fallback_encode((const uint8_t *)"abab", 4, packet + 1, 19, 19);
    size_t made = sizeof out;
    ck_assert(ctxz_packet_decode(&profile, packet, size, out, &made) != CTXZ_OK || made != 4 ||
              memcmp(out, "abab", 4) != 0);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *c = add_case(suite, "fallback");
    tcase_add_loop_test(c, each_kind_comes_back_at_its_size, 0, DATA_KINDS);
    tcase_add_loop_test(c, a_damaged_payload_stays_within_its_output, 0, 2);
    tcase_add_test(c, short_packets_keep_their_bytes);
    tcase_add_loop_test(c, a_profile_chooses_among_its_payloads_as_before, 0, 2);
    tcase_add_test(c, the_first_byte_says_how_a_payload_is_coded);
    tcase_add_loop_test(c, a_packet_is_the_same_in_any_room_that_holds_it, 0, 3);
}

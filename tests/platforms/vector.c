/* Prints a digest of each vector operation's results. Every build must print the same. */
#include "model/nibble.h"

#include <inttypes.h>
#include <stdio.h>

#define ROUNDS 4000
#define DIGESTS_MAX 64

static struct {
    const char *name;
    uint64_t value;
} digests[DIGESTS_MAX];

static size_t next_digest;

static uint32_t draw(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 32);
}

/* Half of the lanes are at or near a limit. */
static lanes draw_lanes(void)
{
    static const int16_t edges[] = {INT16_MIN, INT16_MIN + 1, -1, 0, 1, 128, 16384, INT16_MAX};
    int16_t lane[LANE_COUNT];
    for (size_t i = 0; i < LANE_COUNT; i++) {
        const uint32_t bits = draw();
        lane[i] = (int16_t)(bits & 1 ? edges[bits / 2 % CTXZ_COUNT(edges)] : (int)(bits >> 16));
    }
    return lanes_load(lane);
}

static void digest(const char *name, lanes v)
{
    uint16_t lane[LANE_COUNT];
    lanes_store(lane, v);
    digests[next_digest].name = name;
    for (size_t i = 0; i < LANE_COUNT; i++)
        digests[next_digest].value = digests[next_digest].value * 0x100000001B3U + lane[i];
    next_digest++;
}

#define DIGEST(expression) digest(#expression, expression)

/* The plain build lacks these three operations, so they are spelt out for it. */
static lanes sums(const lanes v[8])
{
#ifdef CTXZ_VECTORS
    return lanes_twice(lanes_sums(v));
#else
    int16_t result[LANE_COUNT] = {0}, lane[LANE_COUNT];
    for (size_t i = 0; i < LANE_COUNT; i++) {
        lanes_store(lane, v[i % 8]);
        for (size_t j = 0; j < LANE_COUNT; j++)
            result[i] = (int16_t)(result[i] + lane[j]);
    }
    return lanes_load(result);
#endif
}

static lanes shuffle(const uint8_t table[16], lanes index)
{
#ifdef CTXZ_VECTORS
    return lanes_shuffle(table, index);
#else
    uint8_t byte[sizeof index];
    lanes_store(byte, index);
    for (size_t i = 0; i < sizeof byte; i++)
        byte[i] = byte[i] < 16 ? table[byte[i]] : 0;
    return lanes_load(byte);
#endif
}

static lanes spread(const int16_t eight[8], unsigned lane)
{
#ifdef CTXZ_VECTORS
    return lanes_spread(lanes_twice(v128_load(eight)), lane);
#else
    return lanes_splat(eight[lane]);
#endif
}

/* Operations for the nodes of a nibble may leave it undefined. */
static lanes without_lane_0(lanes v)
{
    int16_t lane[LANE_COUNT];
    lanes_store(lane, v);
    lane[0] = 0;
    return lanes_load(lane);
}

static void try_each_operation(unsigned round)
{
    lanes v[8];
    for (size_t i = 0; i < CTXZ_COUNT(v); i++)
        v[i] = draw_lanes();
    const lanes a = v[0], b = v[1];
    int16_t table[LANE_COUNT];
    lanes_store(table, v[2]);

    next_digest = 0;
    DIGEST(lanes_load_high_bytes((const uint8_t *)table + 1));
    DIGEST(lanes_add(a, b));
    DIGEST(lanes_sub(a, b));
    DIGEST(lanes_add_saturated(a, b));
    DIGEST(lanes_sub_saturated(a, b));
    DIGEST(lanes_mul(a, b));
    DIGEST(lanes_mul_q15(a, lanes_max(b, lanes_splat(-INT16_MAX))));
    DIGEST(lanes_times_sign(a, lanes_load(nibble_path[round % NO_NIBBLE])));
    DIGEST(lanes_average(a, b));
    DIGEST(lanes_min(a, b));
    DIGEST(lanes_max(a, b));
    DIGEST(lanes_and(a, b));
    DIGEST(lanes_or(a, b));
    DIGEST(lanes_xor(a, b));
    DIGEST(lanes_greater(a, b));
    DIGEST(lanes_equal(a, b));
    DIGEST(lanes_shift_left(a, round % 16));
    DIGEST(lanes_shift_right(a, round % 16));
    DIGEST(shuffle((const uint8_t *)table, lanes_and(a, lanes_splat((int16_t)0x8F8F))));
    DIGEST(lanes_splat((int16_t)lanes_mask_bits(lanes_greater(a, b))));
    DIGEST(without_lane_0(lanes_squash(a)));
    DIGEST(without_lane_0(lanes_splat_from_1(table[0])));
    DIGEST(sums(v));
    DIGEST(without_lane_0(spread(table, round % 8)));
}

int main(void)
{
    for (unsigned round = 0; round < ROUNDS; round++)
        try_each_operation(round);
    for (size_t i = 0; i < next_digest; i++)
        printf("%016" PRIx64 " %s\n", digests[i].value, digests[i].name);
    return 0;
}

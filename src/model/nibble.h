/*
 * Coding four bits as binary decisions whose probabilities come from logits.
 *
 * The decisions form a tree of 15 nodes: node 1 is the root, and node n leads to 2n for a zero and
 * 2n + 1 for a one. With a node in each lane, one vector holds all that a context says of a nibble.
 */
#ifndef CTXZ_MODEL_NIBBLE_H
#define CTXZ_MODEL_NIBBLE_H

#include "coder/range.h"
#include "coder/vector.h"

#define NIBBLE_NODES 16 /* lane 0 is unused */
#define NO_NIBBLE 16

/* 1 or -1 where a nibble takes a one or a zero at a node, and 0 at the nodes off its path. */
/* clang-format off */
static const _Alignas(32) int16_t nibble_path[NO_NIBBLE + 1][NIBBLE_NODES] = {
    { 0, -1, -1,  0, -1,  0,  0,  0, -1,  0,  0,  0,  0,  0,  0,  0},
    { 0, -1, -1,  0, -1,  0,  0,  0,  1,  0,  0,  0,  0,  0,  0,  0},
    { 0, -1, -1,  0,  1,  0,  0,  0,  0, -1,  0,  0,  0,  0,  0,  0},
    { 0, -1, -1,  0,  1,  0,  0,  0,  0,  1,  0,  0,  0,  0,  0,  0},
    { 0, -1,  1,  0,  0, -1,  0,  0,  0,  0, -1,  0,  0,  0,  0,  0},
    { 0, -1,  1,  0,  0, -1,  0,  0,  0,  0,  1,  0,  0,  0,  0,  0},
    { 0, -1,  1,  0,  0,  1,  0,  0,  0,  0,  0, -1,  0,  0,  0,  0},
    { 0, -1,  1,  0,  0,  1,  0,  0,  0,  0,  0,  1,  0,  0,  0,  0},
    { 0,  1,  0, -1,  0,  0, -1,  0,  0,  0,  0,  0, -1,  0,  0,  0},
    { 0,  1,  0, -1,  0,  0, -1,  0,  0,  0,  0,  0,  1,  0,  0,  0},
    { 0,  1,  0, -1,  0,  0,  1,  0,  0,  0,  0,  0,  0, -1,  0,  0},
    { 0,  1,  0, -1,  0,  0,  1,  0,  0,  0,  0,  0,  0,  1,  0,  0},
    { 0,  1,  0,  1,  0,  0,  0, -1,  0,  0,  0,  0,  0,  0, -1,  0},
    { 0,  1,  0,  1,  0,  0,  0, -1,  0,  0,  0,  0,  0,  0,  1,  0},
    { 0,  1,  0,  1,  0,  0,  0,  1,  0,  0,  0,  0,  0,  0,  0, -1},
    { 0,  1,  0,  1,  0,  0,  0,  1,  0,  0,  0,  0,  0,  0,  0,  1},
    { 0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0,  0},
};
/* clang-format on */

/* The node of a nibble's decision at a depth of 0 to 3. */
CTXZ_INLINE unsigned nibble_node(unsigned value, unsigned depth)
{
    return (NIBBLE_NODES + value) >> (4 - depth);
}

/* A logit is log2(p / (1 - p)), with this many bits after the point. */
#define LOGIT_BITS 10
#define LOGIT_MAX ((15 << LOGIT_BITS) - 1)

/*
 * The logistic function is made of straight pieces. At the whole logit i, the probability exceeds a
 * half by 32766 * (2^i - 1) / (2^i + 1), and its slope is the difference to the next such value.
 * The tables hold the low bytes, then the high bytes.
 */
static const uint8_t squash_value[2][16] = {{0x00, 0xaa, 0xcb, 0x8c, 0xef, 0x3c, 0x0d, 0x02, 0xff,
                                             0x7e, 0xbe, 0xde, 0xee, 0xf6, 0xfa, 0xfc},
                                            {0x00, 0x2a, 0x4c, 0x63, 0x70, 0x78, 0x7c, 0x7e, 0x7e,
                                             0x7f, 0x7f, 0x7f, 0x7f, 0x7f, 0x7f, 0x7f}};
static const uint8_t squash_slope[2][16] = {{0xaa, 0x21, 0xc1, 0x63, 0x4d, 0xd1, 0xf5, 0xfd, 0x7f,
                                             0x40, 0x20, 0x10, 0x08, 0x04, 0x02, 0x01},
                                            {0x2a, 0x22, 0x16, 0x0d, 0x07, 0x03, 0x01, 0x00, 0x00,
                                             0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00}};

/* The probability of a one, from 1 to PROB_ONE - 2. */
CTXZ_INLINE uint32_t squash(int32_t logit)
{
    const uint32_t negative = logit < 0 ? UINT32_MAX : 0;
    const uint32_t size = min_u32((uint32_t)logit ^ negative, LOGIT_MAX);
    const uint32_t whole = size >> LOGIT_BITS;
    const int32_t fraction = (int32_t)(size << (15 - LOGIT_BITS) & INT16_MAX);
    const int32_t value = squash_value[0][whole] | squash_value[1][whole] << 8;
    const int32_t slope = squash_slope[0][whole] | squash_slope[1][whole] << 8;
    return (uint16_t)((PROB_ONE / 2 + (uint32_t)(value + mul_q15(slope, fraction))) ^ negative);
}

/* As squash, in each lane but the first. The results are unsigned. */
#ifndef CTXZ_VECTORS
CTXZ_OUTLINE lanes lanes_squash(lanes logit)
{
    int16_t lane[LANE_COUNT];
    lanes_store(lane, logit);
    for (size_t i = 1; i < LANE_COUNT; i++)
        lane[i] = (int16_t)squash(lane[i]);
    return lanes_load(lane);
}
#else
CTXZ_INLINE lanes lanes_squash(lanes logit)
{
    const lanes logit_max = lanes_splat_from_1(LOGIT_MAX);
    const lanes top_bit = lanes_splat_from_1(INT16_MIN);
    const lanes low_bits = lanes_splat_from_1(INT16_MAX);
    const lanes high_index = lanes_splat_from_1(0x0f00);
    const lanes low_zero = lanes_splat_from_1(SHUFFLE_ZERO);
    const lanes negative = lanes_shift_right(logit, 15);
    const lanes size = lanes_min(lanes_xor(logit, negative), logit_max);
    const lanes fraction = lanes_and(lanes_shift_left(size, 15 - LOGIT_BITS), low_bits);

    /* One index fetches a lane's low byte, and the other its high byte. */
    const lanes low = lanes_or(lanes_shift_right(size, LOGIT_BITS), top_bit);
    const lanes high =
        lanes_or(lanes_and(lanes_shift_right(size, LOGIT_BITS - 8), high_index), low_zero);
    const lanes value =
        lanes_or(lanes_shuffle(squash_value[0], low), lanes_shuffle(squash_value[1], high));
    const lanes slope =
        lanes_or(lanes_shuffle(squash_slope[0], low), lanes_shuffle(squash_slope[1], high));
    return lanes_xor(lanes_add(value, lanes_mul_q15(slope, fraction)),
                     lanes_xor(negative, top_bit));
}
#endif

/* As range_encode_bit, for the bit of a nibble at a depth of 0 to 3. */
CTXZ_INLINE void nibble_put_bit(range_encoder *rc, const uint16_t prob[NIBBLE_NODES], size_t value,
                                const unsigned depth)
{
    const uint32_t chance = prob[(NIBBLE_NODES + value) >> (4 - depth)];
#if defined(CTXZ_VECTORS) && defined(__x86_64__) && CTXZ_GNU
    uint64_t offset = (rc->range >> PROB_BITS) * chance, width = rc->range - offset;
    __asm__("test %[bit], %[value]\n\t"
            "cmovnz %[offset], %[width]\n\t"
            "cmovnz %[zero], %[offset]\n\t"
            "add %[offset], %[low]\n\t"
            "adc $0, %[carry]"
            : [width] "+&r"(width), [offset] "+&r"(offset), [low] "+&r"(rc->low),
              [carry] "+&r"(rc->carry)
            : [value] "r"(value), [bit] "re"((size_t)8 >> depth), [zero] "rm"((uint64_t)0)
            : "cc");
    range_encode_span(rc, 0, width);
#else
    range_encode_bit(rc, chance, value >> (3 - depth) & 1);
#endif
}

CTXZ_INLINE void nibble_encode(range_encoder *rc, const uint16_t prob[NIBBLE_NODES], unsigned value)
{
    nibble_put_bit(rc, prob, value, 0);
    nibble_put_bit(rc, prob, value, 1);
    nibble_put_bit(rc, prob, value, 2);
    nibble_put_bit(rc, prob, value, 3);
}

/*
 * Decodes the decision at *node, whose probability is *prob, and moves both to the child. The
 * children's probabilities are loaded before the bit is known.
 */
CTXZ_INLINE void nibble_descend(range_decoder *rc, size_t *node, uint64_t *prob,
                                uint64_t after_zero, uint64_t after_one)
{
    const uint64_t split = (rc->range >> PROB_BITS) * *prob;
    uint64_t width = rc->range - split, code = rc->code, next = after_zero;
#if defined(CTXZ_VECTORS) && defined(__x86_64__) && CTXZ_GNU
    /* Compilers turn so many choices on one condition into a branch, which the data decides. */
    __asm__("sub %[split], %[code]\n\t"
            "cmovb %[split], %[width]\n\t"
            "cmovb %[one], %[next]\n\t"
            "cmovb %[before], %[code]\n\t"
            "adc %[node], %[node]"
            : [width] "+&r"(width), [next] "+&r"(next), [code] "+&r"(code), [node] "+r"(*node)
            : [split] "r"(split), [one] "r"(after_one), [before] "r"(rc->code)
            : "cc");
#else
    const uint64_t one = -(uint64_t)(code < split);
    width ^= (width ^ split) & one;
    next ^= (next ^ after_one) & one;
    code -= split & ~one;
    *node = 2 * *node + (size_t)(one & 1);
#endif
    *prob = next;
    rc->code = code;
    range_decode_span(rc, 0, width);
}

CTXZ_INLINE unsigned nibble_decode(range_decoder *rc, const uint16_t prob[NIBBLE_NODES])
{
    size_t node = 1;
    uint64_t here = prob[1];
    nibble_descend(rc, &node, &here, prob[2], prob[3]);
    nibble_descend(rc, &node, &here, prob[2 * node], prob[2 * node + 1]);
    nibble_descend(rc, &node, &here, prob[2 * node], prob[2 * node + 1]);
    nibble_descend(rc, &node, &here, 0, 0);
    return (unsigned)node - NIBBLE_NODES;
}

#endif

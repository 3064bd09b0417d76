/* Codes for integers over bit I/O: Elias gamma, phased-in and start-step-stop. */
#ifndef CTXZ_CODER_INTEGER_CODES_H
#define CTXZ_CODER_INTEGER_CODES_H

#include "coder/bits.h"

/* Elias's gamma code: a value in binary, after one zero for each bit but its first. */

/* value is 1 to 2^28 - 1. */
CTXZ_INLINE void gamma_put(bit_writer *bw, uint32_t value)
{
    bits_put(bw, value, 2 * floor_log2(value) + 1);
}

/*
 * Reads a value below 2^bits, with bits at most 28. A longer word is read no further than its
 * first `bits` zeros and as many more bits, and gives 0.
 */
CTXZ_INLINE uint32_t gamma_get(bit_reader *br, unsigned bits)
{
    const uint64_t ahead = bits_peek(br);
    const unsigned zeros = leading_zeros64(ahead | UINT64_C(1) << (63 - bits));
    br->bit += 2 * zeros + 1;
    return zeros < bits ? (uint32_t)(ahead >> (63 - 2 * zeros)) : 0;
}

/*
 * Phased-in binary codes: one of `count` values in floor(log2 count) bits or one more, the low
 * values taking the short words. One value takes no bits, and every word stands for a value.
 */

/* value < count < 2^31 */
CTXZ_INLINE void phased_put(bit_writer *bw, uint32_t value, uint32_t count)
{
    const unsigned width = floor_log2(count);
    const uint32_t short_words = (UINT32_C(2) << width) - count;
    const uint32_t is_long = value >= short_words;
    bits_put(bw, value + (short_words & -is_long), width + is_long);
}

/* Reads a word that starts at the top of `ahead`, and adds its length to *bit. */
CTXZ_INLINE uint32_t phased_parse(uint64_t ahead, size_t *bit, uint32_t count)
{
    const unsigned width = floor_log2(count);
    const uint32_t short_words = (UINT32_C(2) << width) - count;
    const uint32_t word = (uint32_t)(ahead >> (63 - width));
    const uint32_t is_long = word >> 1 >= short_words;
    *bit += width + is_long;
    return (word >> (is_long ^ 1)) - (short_words & -is_long);
}

CTXZ_INLINE uint32_t phased_get(bit_reader *br, uint32_t count)
{
    return phased_parse(bits_peek(br), &br->bit, count);
}

/*
 * Fiala and Greene's start-step-stop codes, for one of `count` values.
 *
 * Group g holds the next 2^(start + g * step) values. A word is g ones and a zero, then the
 * value's place in its group. The code stops at the group that holds the middle value: that one
 * needs no zero, and takes all the values that remain in a phased-in code. So no word is wasted.
 */

typedef struct stepped_code {
    unsigned start;
    unsigned step;  /* 1 to 3; as a constant it costs no division */
    uint32_t count; /* 1 to 2^24 */
} stepped_code;

/* The group that would hold the value if the code never stopped. */
CTXZ_INLINE unsigned stepped_group(stepped_code code, uint32_t value)
{
    return floor_log2((value >> code.start) * ((1U << code.step) - 1) + 1) / code.step;
}

/* The last group. */
CTXZ_INLINE unsigned stepped_stop(stepped_code code)
{
    return stepped_group(code, code.count / 2);
}

/* The first value of a group. */
CTXZ_INLINE uint32_t stepped_first(stepped_code code, unsigned group)
{
    return ((UINT32_C(1) << (group * code.step)) - 1) / ((1U << code.step) - 1) << code.start;
}

/* How many values a group holds. `is_last` is 0 or 1. */
CTXZ_INLINE uint32_t stepped_size(stepped_code code, unsigned group, uint32_t is_last)
{
    const uint32_t whole = UINT32_C(1) << (code.start + group * code.step);
    return whole + ((code.count - stepped_first(code, group) - whole) & -is_last);
}

CTXZ_INLINE void stepped_put(bit_writer *bw, uint32_t value, stepped_code code)
{
    const unsigned stop = stepped_stop(code);
    const unsigned group = min_u32(stepped_group(code, value), stop);
    const unsigned zero = group != stop;
    bits_put(bw, ((UINT32_C(1) << group) - 1) << zero, group + zero);
    phased_put(bw, value - stepped_first(code, group), stepped_size(code, group, zero ^ 1));
}

CTXZ_INLINE uint32_t stepped_get(bit_reader *br, stepped_code code)
{
    const uint64_t ahead = bits_peek(br);
    const unsigned stop = stepped_stop(code);
    const unsigned group = min_u32(leading_zeros64(~ahead | 1), stop);
    const unsigned zero = group != stop;
    br->bit += group + zero;
    return stepped_first(code, group) +
           phased_parse(ahead << (group + zero), &br->bit, stepped_size(code, group, zero ^ 1));
}

#endif

/*
 * Phased-in binary codes: one of `count` values in floor(log2 count) bits or one more, the low
 * values taking the short words. One value takes no bits, and every word stands for a value.
 */
#ifndef CTXZ_CODER_PHASED_H
#define CTXZ_CODER_PHASED_H

#include "coder/bits.h"

/* value < count < 2^31 */
CTXZ_INLINE void phased_put(bit_writer *bw, uint32_t value, uint32_t count)
{
    const unsigned width = floor_log2(count);
    const uint32_t shorts = (UINT32_C(2) << width) - count;
    const uint32_t is_long = value >= shorts;
    bits_put(bw, value + (shorts & -is_long), width + is_long);
}

/* Reads a word that starts at the top of `ahead`, and adds its length to *bit. */
CTXZ_INLINE uint32_t phased_parse(uint64_t ahead, size_t *bit, uint32_t count)
{
    const unsigned width = floor_log2(count);
    const uint32_t shorts = (UINT32_C(2) << width) - count;
    const uint32_t word = (uint32_t)(ahead >> (63 - width));
    const uint32_t is_long = word >> 1 >= shorts;
    *bit += width + is_long;
    return (word >> (is_long ^ 1)) - (shorts & -is_long);
}

CTXZ_INLINE uint32_t phased_get(bit_reader *br, uint32_t count)
{
    return phased_parse(bits_peek(br), &br->bit, count);
}

#endif

/* Elias's gamma code: a value in binary, after one zero for each bit but its first. */
#ifndef CTXZ_CODER_ELIAS_H
#define CTXZ_CODER_ELIAS_H

#include "coder/bits.h"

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

#endif

/*
 * Fiala and Greene's start-step-stop codes, for one of `count` values.
 *
 * Group g holds the next 2^(start + g * step) values. A word is g ones and a zero, then the
 * value's place in its group. The code stops at the group that holds the middle value: that one
 * needs no zero, and takes all the values that remain in a phased-in code. So no word is wasted.
 */
#ifndef CTXZ_CODER_STEPPED_H
#define CTXZ_CODER_STEPPED_H

#include "coder/phased.h"

typedef struct stepped_code {
    unsigned start;
    unsigned step;  /* 1 to 3; as a constant it costs no division */
    uint32_t count; /* 1 to 2^24 */
} stepped_code;

CTXZ_INLINE unsigned stepped_group(stepped_code code, uint32_t value)
{
    return floor_log2((value >> code.start) * ((1U << code.step) - 1) + 1) / code.step;
}

CTXZ_INLINE unsigned stepped_stop(stepped_code code)
{
    return stepped_group(code, code.count / 2);
}

CTXZ_INLINE uint32_t stepped_first(stepped_code code, unsigned group)
{
    return ((UINT32_C(1) << (group * code.step)) - 1) / ((1U << code.step) - 1) << code.start;
}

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

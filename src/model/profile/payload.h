/*
 * Range coding a payload whose size the decoder is told. The decoder reads zeros after the last
 * byte, so the payload can end sooner than one that must mark its own end.
 */
#ifndef CTXZ_MODEL_PROFILE_PAYLOAD_H
#define CTXZ_MODEL_PROFILE_PAYLOAD_H

#include "coder/range.h"

#define PAYLOAD_WORD 4 /* the range coder moves so many bytes at a time */

/* The range coder writes up to a word past its room, so it is given a word less, or `spare`. */
CTXZ_INLINE range_encoder payload_start(uint8_t *out, size_t room, uint8_t first,
                                        uint8_t spare[PAYLOAD_WORD])
{
    return room < PAYLOAD_WORD ? range_encoder_start(spare, 0, first)
                               : range_encoder_start(out, room - PAYLOAD_WORD, first);
}

/*
 * Ends on the point of the interval with the most trailing zeros, and leaves those of its last word
 * out. Returns the payload's size, which exceeds `room` if it did not fit.
 */
CTXZ_INLINE size_t payload_finish(range_encoder *rc, uint8_t *out, size_t room)
{
    size_t tail = 0;
    uint64_t mask = UINT64_MAX;
    for (; (-rc->low & mask) >= rc->range; mask >>= 8)
        tail++;
    const size_t size = rc->size + tail;
    if (size > room)
        return size;
    const uint64_t point = rc->low + (-rc->low & mask);
    uint32_t carry = rc->carry + (point < rc->low);
    for (size_t i = rc->size; carry != 0 && i-- > 0; carry >>= 8) {
        carry += out[i];
        out[i] = (uint8_t)carry;
    }
    for (size_t i = 0; i < tail; i++)
        out[rc->size + i] = (uint8_t)(point >> (56 - 8 * i));
    return size;
}

/* The decoder reads two words ahead, so a valid payload never takes it further than this. */
CTXZ_INLINE bool payload_goes_on(const range_decoder *rc)
{
    return rc->at <= rc->size + 2 * PAYLOAD_WORD;
}

/* Whether an encoder could have ended the payload here. */
CTXZ_INLINE bool payload_ends_here(const range_decoder *rc)
{
    return rc->size + PAYLOAD_WORD <= rc->at && payload_goes_on(rc);
}

#endif

/*
 * A quick test for a segment that is compressed or encrypted throughout. One that only holds such
 * data, beside padding, a header or a repeat, must fail it: coding that would gain.
 */
#ifndef CTXZ_MODEL_NOISE_H
#define CTXZ_MODEL_NOISE_H

#include "coder/base.h"

/* So many equal bytes are a repeat, and not chance. */
#define NOISE_REPEAT_MIN 5

/* Repeats are sought only where they end in such a byte: one in sixteen, and the usual padding. */
CTXZ_INLINE bool noise_is_anchor(unsigned byte)
{
    return byte % 17 == 0;
}

/* Repeats of earlier segments are for the caller to look for. */
bool ctxz_noise_is_flat(const uint8_t *in, size_t size);

#endif

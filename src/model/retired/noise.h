/* A quick test for data that is already compressed or encrypted. */
#ifndef CTXZ_MODEL_RETIRED_NOISE_H
#define CTXZ_MODEL_RETIRED_NOISE_H

#include "coder/base.h"

/* Shorter data says too little about its distribution. */
#define NOISE_SIZE_MIN 192

/* Whether the counts are about as even as those of `size` random bytes. */
CTXZ_INLINE bool noise_is_even(const uint32_t count[256], size_t size)
{
    uint64_t pairs = 0;
    for (size_t i = 0; i < 256; i++)
        pairs += (uint64_t)count[i] * count[i];
    /* Pearson's statistic averages 255, deviating by 23; size / 32 allows a loss near 0.3%. */
    return 256 * pairs / size < size + 360 + size / 32;
}

/*
 * Whether both the bytes and their differences are evenly spread. The differences tell noise from
 * ramps and smooth signals. Repeats of noise are for the caller to look for.
 */
CTXZ_INLINE bool noise_is_flat(const uint8_t *in, size_t size)
{
    if (size < NOISE_SIZE_MIN)
        return false;

    /* Most text fails here, before any counting. */
    uint64_t top_bits = 0;
    for (size_t i = 0; i < 64; i += 8)
        top_bits |= load_le64(in + i);
    if ((top_bits & UINT64_C(0x8080808080808080)) == 0)
        return false;

    uint32_t count[256] = {0};
    for (size_t i = 0; i < size; i++)
        count[in[i]]++;
    if (!noise_is_even(count, size))
        return false;
    memset(count, 0, sizeof count);
    for (size_t i = 1; i < size; i++)
        count[(uint8_t)(in[i] - in[i - 1])]++;
    return noise_is_even(count, size - 1);
}

#endif

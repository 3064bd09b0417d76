/* Running sums over the sixteen 16-bit lanes of an AVX2 vector. */
#ifndef CTXZ_CODER_SUMS_H
#define CTXZ_CODER_SUMS_H

#include "coder/base.h"

#ifdef CTXZ_AVX2
CTXZ_INLINE __m256i sums_load(const void *p)
{
    return _mm256_loadu_si256(p);
}

/* Each half's last lane, repeated over that half. */
CTXZ_INLINE __m256i sums_half_ends(__m256i lanes)
{
    return _mm256_shuffle_epi8(lanes, _mm256_set1_epi16(0x0f0e));
}

/* Lane i of the result is the sum of lanes 0 to i. */
CTXZ_INLINE __m256i sums_running(__m256i lanes)
{
    lanes = _mm256_add_epi16(lanes, _mm256_slli_si256(lanes, 2));
    lanes = _mm256_add_epi16(lanes, _mm256_slli_si256(lanes, 4));
    lanes = _mm256_add_epi16(lanes, _mm256_slli_si256(lanes, 8));
    const __m256i ends = sums_half_ends(lanes);
    return _mm256_add_epi16(lanes, _mm256_permute2x128_si256(ends, ends, 0x08));
}

/* The last lane, in every lane. */
CTXZ_INLINE __m256i sums_last(__m256i lanes)
{
    return _mm256_permute4x64_epi64(sums_half_ends(lanes), 0xff);
}

/* Two bits for each lane that exceeds `target`. All are below 2^15. */
CTXZ_INLINE uint32_t sums_above(__m256i lanes, uint32_t target)
{
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_cmpgt_epi16(lanes, _mm256_set1_epi16((int16_t)target)));
}
#endif

#endif

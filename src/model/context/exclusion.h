/*
 * The symbols that longer contexts have ruled out, as 256 bits that fit one vector register.
 * Symbol s is bit s / 32 of byte s % 32, so one mask covers 32 consecutive symbols.
 */
#ifndef CTXZ_MODEL_CONTEXT_EXCLUSION_H
#define CTXZ_MODEL_CONTEXT_EXCLUSION_H

#include "coder/base.h"

enum {
    SYMBOLS = 256,
    EXCLUSION_BYTES = 32
};

#ifdef CTXZ_AVX2

typedef struct exclusion {
    __m256i bits;
} exclusion;

CTXZ_INLINE __m256i load_vector(const void *p)
{
    return _mm256_loadu_si256(p);
}

CTXZ_INLINE void exclude(exclusion *set, unsigned symbol)
{
    /* Any 32 bytes of this hold one bit, and those from 255 - s hold symbol s's. */
    static const uint8_t slide[SYMBOLS + EXCLUSION_BYTES] = {
        [31] = 128, [63] = 64, [95] = 32, [127] = 16, [159] = 8, [191] = 4, [223] = 2, [255] = 1};
    set->bits = _mm256_or_si256(set->bits, load_vector(slide + (SYMBOLS - 1) - symbol));
}

/* All ones in each word whose low byte is not excluded. */
CTXZ_INLINE __m256i allowed_words(const exclusion *set, __m256i words)
{
    const __m256i powers = _mm256_set1_epi64x((int64_t)UINT64_C(0x8040201008040201));
    const __m256i column = _mm256_and_si256(words, _mm256_set1_epi8(15));
    const __m256i low = _mm256_permute2x128_si256(set->bits, set->bits, 0x00);
    const __m256i high = _mm256_permute2x128_si256(set->bits, set->bits, 0x11);
    const __m256i byte =
        _mm256_blendv_epi8(_mm256_shuffle_epi8(low, column), _mm256_shuffle_epi8(high, column),
                           _mm256_slli_epi16(words, 3));
    const __m256i row = _mm256_and_si256(_mm256_srli_epi16(words, 5), _mm256_set1_epi8(7));
    const __m256i bit = _mm256_and_si256(byte, _mm256_shuffle_epi8(powers, row));
    return _mm256_cmpeq_epi16(_mm256_slli_epi16(bit, 8), _mm256_setzero_si256());
}

#else

typedef struct exclusion {
    uint8_t bits[EXCLUSION_BYTES];
} exclusion;

CTXZ_INLINE void exclude(exclusion *set, unsigned symbol)
{
    set->bits[symbol % EXCLUSION_BYTES] |= (uint8_t)(1U << symbol / EXCLUSION_BYTES);
}

#endif

CTXZ_INLINE bool is_allowed(const exclusion *set, unsigned symbol)
{
    uint8_t bits[EXCLUSION_BYTES];
    memcpy(bits, &set->bits, sizeof bits);
    return (bits[symbol % EXCLUSION_BYTES] & 1U << symbol / EXCLUSION_BYTES) == 0;
}

CTXZ_INLINE exclusion exclusion_none(void)
{
    return (exclusion){{0}};
}

#endif

/* What is known before a byte is coded: the bytes before it, and the symbols that it cannot be. */
#ifndef CTXZ_MODEL_CONTEXT_CONTEXT_H
#define CTXZ_MODEL_CONTEXT_CONTEXT_H

#include "coder/base.h"

/* ---- History: the last eight bytes as one word, the latest lowest; zeros before the input ---- */

enum {
    HISTORY_SIZE = 8
};

/* Selects the context of `order` bytes, 0 to HISTORY_SIZE. A single shift of 64 is undefined. */
CTXZ_INLINE uint64_t history_mask(unsigned order)
{
    return (UINT64_C(1) << (4 * order) << (4 * order)) - 1;
}

/* The history that an encoder will have HISTORY_SIZE bytes past `in`, to prefetch by. */
CTXZ_INLINE uint64_t history_ahead(const uint8_t *in)
{
    return load_be64(in);
}

/* Multiplies by 2^64 divided by the golden ratio. The high bits are the well mixed ones. */
CTXZ_INLINE uint32_t context_hash(uint64_t context)
{
    return (uint32_t)(context * UINT64_C(0x9E3779B97F4A7C15) >> 32);
}

/*
 * ---- Exclusion: the symbols that longer contexts have ruled out ----
 *
 * The set is 256 bits, which fit one vector register. Symbol s is bit s / 32 of byte s % 32, so one
 * mask covers 32 consecutive symbols.
 */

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
    /* The 32 bytes that start at 255 - s are the set that holds symbol s alone. */
    static const uint8_t singletons[SYMBOLS + EXCLUSION_BYTES] = {
        [31] = 128, [63] = 64, [95] = 32, [127] = 16, [159] = 8, [191] = 4, [223] = 2, [255] = 1};
    set->bits = _mm256_or_si256(set->bits, load_vector(singletons + (SYMBOLS - 1) - symbol));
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

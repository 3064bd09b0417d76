/*
 * A count of one byte for each of the 256 symbols. Exclusions change the sums at every use, so they
 * are not stored but added up afresh: by groups of eight symbols, then within one group.
 */
#ifndef CTXZ_MODEL_CONTEXT_DENSE_H
#define CTXZ_MODEL_CONTEXT_DENSE_H

#include "model/context/list.h"

enum {
    GROUP_SIZE = 8,
    GROUPS = SYMBOLS / GROUP_SIZE
};

typedef struct dense_sums {
    _Alignas(32) uint8_t counts[SYMBOLS]; /* 0 if excluded */
    uint16_t ends[GROUPS];                /* ends[g] adds up groups 0 to g */
} dense_sums;

/* Multiplying by this copies a value to four 16-bit words, or adds four words up in the top one. */
#define EACH_WORD UINT64_C(0x0001000100010001)
#define LOW_BYTES (0xff * EACH_WORD)

CTXZ_INLINE uint32_t byte_sum(uint64_t bytes)
{
    return (uint32_t)(((bytes & LOW_BYTES) + (bytes >> 8 & LOW_BYTES)) * EACH_WORD >> 48);
}

#ifdef CTXZ_AVX2

/* Returns the sum of the counts that are not excluded; `set` may be NULL. */
CTXZ_INLINE uint32_t dense_sum(const uint8_t *counts, const exclusion *set, dense_sums *sums)
{
    const __m256i zero = _mm256_setzero_si256();
    __m256i before = zero, bits = set != NULL ? set->bits : zero;
    CTXZ_UNROLL(2)
    for (size_t half = 0; half < 2; half++) {
        __m256i groups[4];
        CTXZ_UNROLL(4)
        for (size_t i = 0; i < 4; i++) {
            const size_t row = 4 * half + i;
            __m256i kept = load_vector(counts + EXCLUSION_BYTES * row);
            if (set != NULL)
                kept = _mm256_blendv_epi8(kept, zero, _mm256_slli_epi16(bits, 7 - (int)row));
            _mm256_store_si256((void *)(sums->counts + EXCLUSION_BYTES * row), kept);
            groups[i] = _mm256_sad_epu8(kept, zero);
        }
        const __m256i packed = _mm256_packus_epi32(_mm256_packus_epi32(groups[0], groups[1]),
                                                   _mm256_packus_epi32(groups[2], groups[3]));
        const __m256i in_order =
            _mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
        const __m256i ends = _mm256_add_epi16(lanes_running_sums(in_order), before);
        _mm256_store_si256((void *)(sums->ends + LANES * half), ends);
        before = lanes_last(ends);
    }
    return sums->ends[GROUPS - 1];
}

/* The first group that ends above the target. */
CTXZ_INLINE unsigned dense_group(const dense_sums *sums, uint32_t target)
{
    const __m256i point = _mm256_set1_epi16((short)target);
    unsigned passed = 0;
    CTXZ_UNROLL(2)
    for (size_t first = 0; first < GROUPS; first += LANES) {
        const __m256i excess = _mm256_subs_epu16(load_vector(sums->ends + first), point);
        const __m256i mask = _mm256_cmpeq_epi16(excess, _mm256_setzero_si256());
        passed += count_ones32((unsigned)_mm256_movemask_epi8(mask));
    }
    return passed / 2;
}

/* Excludes every symbol that has a count. */
CTXZ_INLINE void dense_exclude(const uint8_t *counts, exclusion *set)
{
    __m256i bits = _mm256_setzero_si256();
    CTXZ_UNROLL(8)
    for (size_t row = SYMBOLS / EXCLUSION_BYTES; row-- > 0;) {
        const __m256i present =
            _mm256_min_epu8(load_vector(counts + EXCLUSION_BYTES * row), _mm256_set1_epi8(1));
        bits = _mm256_or_si256(_mm256_add_epi8(bits, bits), present);
    }
    set->bits = _mm256_or_si256(set->bits, bits);
}

#else

CTXZ_INLINE uint32_t dense_sum(const uint8_t *counts, const exclusion *set, dense_sums *sums)
{
    for (size_t row = 0; row < SYMBOLS / EXCLUSION_BYTES; row++)
        for (size_t i = 0; i < EXCLUSION_BYTES; i++) {
            const size_t symbol = EXCLUSION_BYTES * row + i;
            const uint8_t count = counts[symbol];
            const uint8_t bit = set != NULL ? set->bits[i] & (uint8_t)(1U << row) : 0;
            sums->counts[symbol] = bit == 0 ? count : 0;
        }
    uint32_t sum = 0;
    for (size_t group = 0; group < GROUPS; group++) {
        sum += byte_sum(load_le64(sums->counts + GROUP_SIZE * group));
        sums->ends[group] = (uint16_t)sum;
    }
    return sum;
}

CTXZ_INLINE unsigned dense_group(const dense_sums *sums, uint32_t target)
{
    unsigned passed = 0;
    for (size_t group = 0; group < GROUPS; group++)
        passed += sums->ends[group] <= target;
    return passed;
}

CTXZ_INLINE void dense_exclude(const uint8_t *counts, exclusion *set)
{
    for (size_t row = 0; row < SYMBOLS / EXCLUSION_BYTES; row++)
        for (size_t i = 0; i < EXCLUSION_BYTES; i++)
            set->bits[i] |= counts[EXCLUSION_BYTES * row + i] != 0 ? (uint8_t)(1U << row) : 0;
}

#endif

/* The sum of the counts below the symbol's. */
CTXZ_INLINE uint32_t dense_start(const dense_sums *sums, unsigned symbol)
{
    const size_t group = symbol / GROUP_SIZE;
    const uint64_t counts = load_le64(sums->counts + GROUP_SIZE * group);
    return sums->ends[group] - byte_sum(counts >> 8 * (symbol % GROUP_SIZE));
}

/* The symbol whose span holds the target, which is below the sum. */
CTXZ_INLINE unsigned dense_search(const dense_sums *sums, uint32_t target)
{
    const uint64_t tops = EACH_WORD << 15;
    const size_t group = dense_group(sums, target);
    const uint64_t counts = load_le64(sums->counts + GROUP_SIZE * group);

    /*
     * `odd` and `even` hold, in four words each, the running sums through the group's odd and even
     * symbols. Subtracting a sum from the target leaves the top bit set if the target has passed
     * it.
     */
    const uint64_t odd_counts = counts >> 8 & LOW_BYTES;
    const uint64_t odd = ((counts & LOW_BYTES) + odd_counts) * EACH_WORD, even = odd - odd_counts;
    const uint64_t point = (target + (odd >> 48) - sums->ends[group]) * EACH_WORD | tops;
    const uint64_t passed = (((point - odd) & tops) >> 15) + (((point - even) & tops) >> 15);
    return (unsigned)(GROUP_SIZE * group + (passed * EACH_WORD >> 48));
}

/* Codes a symbol, or the escape and returns false. `sum` and `escape` are not both 0. */
CTXZ_INLINE bool dense_code(const dense_sums *sums, uint32_t sum, uint32_t escape, coder *rc)
{
    coder_begin(rc, sum + escape);
    if (escape != 0 && (rc->decoding ? coder_reaches(rc, sum) : sums->counts[rc->symbol] == 0)) {
        coder_span(rc, sum, escape);
        return false;
    }
    if (rc->decoding)
        rc->symbol = dense_search(sums, coder_target(rc));
    coder_span(rc, dense_start(sums, rc->symbol), sums->counts[rc->symbol]);
    return true;
}

#endif

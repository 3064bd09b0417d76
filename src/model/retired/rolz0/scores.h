/*
 * The strong predictor: a row holds a score for each symbol, and the sum of several rows is the
 * logarithm of the symbols' frequencies. Every row then moves by the same error. So a context
 * costs two vector additions, a row of zeros has no opinion, and contexts that share a row only
 * add noise. The error is taken before normalising, which keeps the total near FREQUENCY_MAX.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_SCORES_H
#define CTXZ_MODEL_RETIRED_ROLZ0_SCORES_H

#include "model/retired/rolz0/nibble.h"

enum {
    FREQUENCY_MAX = 4095, /* the least is 1 */
    SCORE_BITS = 11,      /* fraction bits; a whole point doubles the frequency */
    SCORE_FRACTION = (1 << SCORE_BITS) - 1,
    SCORE_CERTAIN = 4 << SCORE_BITS,       /* the sum that gives FREQUENCY_MAX */
    MANTISSA_MAX = 2 * (FREQUENCY_MAX - 1) /* powers of two are joined by straight lines */
};

CTXZ_INLINE int16_t score_clamp(int32_t score)
{
    return (int16_t)(score < INT16_MIN ? INT16_MIN : score > INT16_MAX ? INT16_MAX : score);
}

/* A new row that gives symbol s the weight 1 << log_weight[s], beside rows of zeros. */
CTXZ_INLINE nibble_row scores_row(const uint8_t log_weight[NIBBLE_SYMBOLS])
{
    uint32_t total = 0;
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++)
        total += 1U << log_weight[i];
    const int mean = (int)floor_log2(total / NIBBLE_SYMBOLS);
    nibble_row row;
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++)
        row.lane[i] = (int16_t)((log_weight[i] - mean) * (1 << SCORE_BITS));
    return row;
}

#ifdef CTXZ_AVX2

CTXZ_INLINE __m256i scores_frequencies(__m256i depth)
{
    /* Byte 8 + n is the high half of 0x8000 >> n, and byte n its low half. */
    const __m256i powers = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 0, 0, 0, 0, 0, 0, 0, -128, 64, 32, 16, 8, 4, 2, 1));
    const __m256i whole = _mm256_srli_epi16(depth, SCORE_BITS);
    const __m256i both = _mm256_or_si256(whole, _mm256_set1_epi16(8 << 8));
    const __m256i power =
        _mm256_shuffle_epi8(powers, _mm256_xor_si256(both, _mm256_slli_epi16(whole, 8)));
    const __m256i fraction = _mm256_and_si256(depth, _mm256_set1_epi16(SCORE_FRACTION));
    const __m256i mantissa =
        _mm256_sub_epi16(_mm256_set1_epi16(MANTISSA_MAX), _mm256_add_epi16(fraction, fraction));
    return _mm256_add_epi16(_mm256_mulhi_epu16(mantissa, power), _mm256_set1_epi16(1));
}

CTXZ_INLINE void scores_predict(nibble_odds *odds, const nibble_rows *rows)
{
    __m256i depth = _mm256_set1_epi16(SCORE_CERTAIN);
#pragma GCC unroll 8
    for (unsigned i = 0; i < rows->count; i++)
        depth = _mm256_subs_epi16(depth, lanes_load(rows->row[i]));
    __m256i sum = scores_frequencies(_mm256_max_epi16(depth, _mm256_setzero_si256()));
    lanes_store(odds->frequency, sum);

    sum = _mm256_add_epi16(sum, _mm256_slli_si256(sum, 2));
    sum = _mm256_add_epi16(sum, _mm256_slli_si256(sum, 4));
    sum = _mm256_add_epi16(sum, _mm256_slli_si256(sum, 8));
    const __m256i halves = _mm256_shuffle_epi8(sum, _mm256_set1_epi16(0x0f0e));
    lanes_store(nibble_ends(odds),
                _mm256_add_epi16(sum, _mm256_permute2x128_si256(halves, halves, 0x08)));
}

/* The symbol at `share` 65536ths of the total. */
CTXZ_INLINE unsigned scores_find(const nibble_odds *odds, uint16_t share)
{
    const __m256i ends = lanes_load(odds->bound + NIBBLE_SYMBOLS);
    const __m256i total =
        _mm256_permute4x64_epi64(_mm256_shuffle_epi8(ends, _mm256_set1_epi16(0x0f0e)), 0xff);
    const __m256i target = _mm256_mulhi_epu16(total, _mm256_set1_epi16((int16_t)share));
    const __m256i top = _mm256_set1_epi16(INT16_MIN);
    return lanes_first(
        _mm256_cmpgt_epi16(_mm256_xor_si256(ends, top), _mm256_xor_si256(target, top)));
}

CTXZ_INLINE void scores_learn(const nibble_odds *odds, const nibble_rows *rows, unsigned symbol,
                              int16_t rate)
{
    const __m256i seen =
        _mm256_cmpeq_epi16(_mm256_set1_epi16((int16_t)symbol),
                           _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15));
    const __m256i goal = _mm256_or_si256(_mm256_and_si256(seen, _mm256_set1_epi16(FREQUENCY_MAX)),
                                         _mm256_set1_epi16(1));
    const __m256i step = _mm256_mulhi_epi16(_mm256_sub_epi16(goal, lanes_load(odds->frequency)),
                                            _mm256_set1_epi16(rate));
#pragma GCC unroll 8
    for (unsigned i = 0; i < rows->count; i++)
        lanes_store(rows->row[i], _mm256_adds_epi16(lanes_load(rows->row[i]), step));
}

#else

CTXZ_INLINE void scores_predict(nibble_odds *odds, const nibble_rows *rows)
{
    uint16_t *ends = nibble_ends(odds);
    uint32_t total = 0;
    for (size_t s = 0; s < NIBBLE_SYMBOLS; s++) {
        int16_t sum = SCORE_CERTAIN;
        for (unsigned i = 0; i < rows->count; i++)
            sum = score_clamp(sum - rows->row[i]->lane[s]);
        const uint32_t depth = sum < 0 ? 0 : (uint32_t)sum;
        const uint32_t mantissa = MANTISSA_MAX - 2 * (depth & SCORE_FRACTION);
        odds->frequency[s] = (uint16_t)(1 + (mantissa >> (1 + (depth >> SCORE_BITS))));
        total += odds->frequency[s];
        ends[s] = (uint16_t)total;
    }
}

CTXZ_INLINE unsigned scores_find(const nibble_odds *odds, uint16_t share)
{
    return nibble_find(odds, (uint16_t)(nibble_start(odds, NIBBLE_SYMBOLS) * share >> 16));
}

CTXZ_INLINE void scores_learn(const nibble_odds *odds, const nibble_rows *rows, unsigned symbol,
                              int16_t rate)
{
    int16_t step[NIBBLE_SYMBOLS];
    for (size_t s = 0; s < NIBBLE_SYMBOLS; s++)
        step[s] = (int16_t)(((s == symbol ? FREQUENCY_MAX : 1) - odds->frequency[s]) * rate >> 16);
    for (unsigned i = 0; i < rows->count; i++)
        for (size_t s = 0; s < NIBBLE_SYMBOLS; s++)
            rows->row[i]->lane[s] = score_clamp(rows->row[i]->lane[s] + step[s]);
}

#endif

CTXZ_INLINE void scores_encode(range_encoder *rc, const nibble_odds *odds, unsigned symbol)
{
    range_encode(rc, nibble_start(odds, symbol), odds->frequency[symbol],
                 nibble_start(odds, NIBBLE_SYMBOLS));
}

/*
 * The code's share of the range does not wait for the prediction, and finds the symbol with no
 * division after it. Rounding can only leave it short, and seldom does.
 */
CTXZ_INLINE unsigned scores_decode(range_decoder *rc, const nibble_odds *odds)
{
    const uint64_t unit = rc->range / nibble_start(odds, NIBBLE_SYMBOLS);
    unsigned symbol = scores_find(odds, (uint16_t)(rc->code / ((rc->range >> 16) + 1)));
    while (unlikely(rc->code >= unit * nibble_start(odds, symbol + 1)))
        if (++symbol == NIBBLE_SYMBOLS) {
            range_reject(rc);
            return 0;
        }
    range_decode(rc, unit, nibble_start(odds, symbol), odds->frequency[symbol]);
    return symbol;
}

#endif

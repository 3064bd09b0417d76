/*
 * The quick predictor: a row holds the symbols' running totals, ready for the coder, and two rows
 * are averaged. The total is constant, so its lane holds the row's learning rate instead. That
 * lane is updated like the others, which makes the rate fall as 1/n until it nears RATE_FINAL.
 */
#ifndef CTXZ_MODEL_ROLZ_CUMULATIVE_H
#define CTXZ_MODEL_ROLZ_CUMULATIVE_H

#include "model/rolz/nibble.h"

enum {
    CUMULATIVE_BITS = 15,
    CUMULATIVE_END = (1 << CUMULATIVE_BITS) - 1, /* the last point belongs to no symbol */
    CUMULATIVE_FLOOR = 4,                        /* the count that unseen symbols tend to */
    RATE_FIRST = 8000,                           /* of 1 << CUMULATIVE_BITS */
    RATE_FINAL = 330
};

/* Where a row would end up if it saw symbol s alone. Steps toward it keep each count above 0. */
#define GOAL(s, i)                            \
    ((i) < (s) ? CUMULATIVE_FLOOR * ((i) + 1) \
               : CUMULATIVE_END - CUMULATIVE_FLOOR * (NIBBLE_LAST - (i)))
#define GOALS_5(s, i) \
    GOAL(s, i), GOAL(s, (i) + 1), GOAL(s, (i) + 2), GOAL(s, (i) + 3), GOAL(s, (i) + 4)
#define GOAL_ROW(s)                                                  \
    {                                                                \
        {                                                            \
            GOALS_5(s, 0), GOALS_5(s, 5), GOALS_5(s, 10), RATE_FINAL \
        }                                                            \
    }
#define GOAL_ROWS_4(s) GOAL_ROW(s), GOAL_ROW((s) + 1), GOAL_ROW((s) + 2), GOAL_ROW((s) + 3)

static const nibble_row cumulative_goals[NIBBLE_SYMBOLS] = {GOAL_ROWS_4(0), GOAL_ROWS_4(4),
                                                            GOAL_ROWS_4(8), GOAL_ROWS_4(12)};

/* A new row in which symbol s has the weight 1 << log_weight[s]. */
CTXZ_INLINE nibble_row cumulative_row(const uint8_t log_weight[NIBBLE_SYMBOLS])
{
    int total = 0, sum = 0;
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++)
        total += 1 << log_weight[i];
    nibble_row row;
    for (size_t i = 0; i < NIBBLE_LAST; i++) {
        sum += 1 << log_weight[i];
        row.lane[i] = (int16_t)(sum * (CUMULATIVE_END / total));
    }
    row.lane[NIBBLE_LAST] = RATE_FIRST;
    return row;
}

#ifdef CTXZ_AVX2

CTXZ_INLINE void cumulative_predict(nibble_odds *odds, const nibble_rows *rows)
{
    __m256i ends = lanes_load(rows->row[0]);
    if (rows->count == 2)
        ends = _mm256_avg_epu16(ends, lanes_load(rows->row[1]));
    const __m256i total = _mm256_setr_epi64x(0, 0, 0, (int64_t)CUMULATIVE_END << 48);
    lanes_store(nibble_ends(odds), _mm256_or_si256(ends, total));
}

CTXZ_INLINE unsigned cumulative_find(const nibble_odds *odds, uint32_t target)
{
    return lanes_first(_mm256_cmpgt_epi16(lanes_load(odds->bound + NIBBLE_SYMBOLS),
                                          _mm256_set1_epi16((int16_t)target)));
}

CTXZ_INLINE void cumulative_step(nibble_row *row, unsigned symbol)
{
    const __m256i now = lanes_load(row), rate = _mm256_set1_epi16(row->lane[NIBBLE_LAST]);
    const __m256i gap = _mm256_sub_epi16(lanes_load(&cumulative_goals[symbol]), now);
    lanes_store(row, _mm256_add_epi16(now, _mm256_mulhrs_epi16(gap, rate)));
}

#else

CTXZ_INLINE void cumulative_predict(nibble_odds *odds, const nibble_rows *rows)
{
    const nibble_row a = *rows->row[0], b = *rows->row[rows->count - 1];
    uint16_t *ends = nibble_ends(odds);
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++)
        ends[i] = (uint16_t)(((uint16_t)a.lane[i] + (uint16_t)b.lane[i] + 1) >> 1);
    ends[NIBBLE_LAST] = CUMULATIVE_END;
}

CTXZ_INLINE unsigned cumulative_find(const nibble_odds *odds, uint32_t target)
{
    return nibble_find(odds, (uint16_t)target);
}

CTXZ_INLINE void cumulative_step(nibble_row *row, unsigned symbol)
{
    const int16_t rate = row->lane[NIBBLE_LAST];
    const nibble_row goal = cumulative_goals[symbol];
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++) {
        const int16_t gap = (int16_t)(goal.lane[i] - row->lane[i]);
        row->lane[i] = (int16_t)(row->lane[i] + (((gap * rate >> (CUMULATIVE_BITS - 1)) + 1) >> 1));
    }
}

#endif

CTXZ_INLINE void cumulative_learn(const nibble_rows *rows, unsigned symbol)
{
    cumulative_step(rows->row[0], symbol);
    if (rows->count == 2)
        cumulative_step(rows->row[1], symbol);
}

CTXZ_INLINE void cumulative_encode(range_encoder *rc, const nibble_odds *odds, unsigned symbol)
{
    range_encode(rc, nibble_start(odds, symbol), nibble_count(odds, symbol), 1 << CUMULATIVE_BITS);
}

CTXZ_INLINE unsigned cumulative_decode(range_decoder *rc, const nibble_odds *odds)
{
    const uint64_t unit = rc->range >> CUMULATIVE_BITS, target = rc->code / unit;
    if (unlikely(target >= CUMULATIVE_END)) {
        range_reject(rc);
        return 0;
    }
    const unsigned symbol = cumulative_find(odds, (uint32_t)target);
    range_decode(rc, unit, nibble_start(odds, symbol), nibble_count(odds, symbol));
    return symbol;
}

#endif

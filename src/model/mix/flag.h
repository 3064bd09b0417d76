/*
 * The flag that says whether the steady match is right, and what every byte does to the model.
 *
 * The chance of a miss is two to the power of a sum of two scores: one for the state of the
 * matches, and one for the field. Both follow the error.
 */
#ifndef CTXZ_MODEL_MIX_FLAG_H
#define CTXZ_MODEL_MIX_FLAG_H

#include "model/mix/contexts.h"

/* What a wholly unexpected miss adds to each score, and how high each may rise. */
#define MATCH_SCORE_RATE 256
#define FIELD_SCORE_RATE 384
#define MATCH_SCORE_MAX ((20 << SCORE_BITS) << MATCH_SCORE_SHIFT)
#define FIELD_SCORE_MAX (8 << SCORE_BITS)

/* Past this length, a run of hits enters the index only at every fourth byte. */
#define LONG_RUN 32
#define LONG_RUN_STRIDE 4

/* Hashing: what each digit adds to its place, and what spreads places over the fields' scores. */
#define DIGIT_STEP 0x632be5abU
#define PLACE_MULTIPLIER 0x9e3779b1U

/* What the matches say of the next byte. */
typedef struct forecast {
    uint32_t steady, eager;
    uint32_t streak, length_class;
    uint32_t context, field; /* which scores */
    uint32_t miss_prob;      /* 1 to PROB_ONE - 1 */
} forecast;

CTXZ_INLINE forecast forecast_next(const mix_state *s, const history *h)
{
    const registers *r = &s->registers;
    forecast f = {.steady = history_byte(h, r->position - r->steady),
                  .eager = history_byte(h, r->position - r->eager),
                  .streak = steady_streak(r, h),
                  .length_class = steady_length_class(r),
                  .field = r->digit_place * PLACE_MULTIPLIER >> s->field_shift};
    f.context = (f.streak * LENGTH_CLASSES + f.length_class) * 4 + 2U * is_digit(f.steady) +
                (f.steady == f.eager);

    /* Two to the power of the score, by linear interpolation between whole powers. */
    const int32_t sum = (s->match_score[f.context] >> MATCH_SCORE_SHIFT) + s->field_score[f.field];
    const uint32_t score = min_u32(sum < 0 ? 0 : (uint32_t)sum, SCORE_MAX);
    const uint32_t one = UINT32_C(1) << SCORE_BITS;
    f.miss_prob = (one | score % one) << (score / one) >> SCORE_BITS;
    return f;
}

/* Hits cannot lower the scores without limit, since the error is zero at the least chance. */
CTXZ_INLINE void learn_flag(mix_state *s, const forecast *f, bool hit, const bool may_miss)
{
    const int32_t error = (int32_t)((PROB_ONE & mask_if(!hit)) + 1 - f->miss_prob);
    const int32_t match =
        s->match_score[f->context] + error * (MATCH_SCORE_RATE >> (PROB_BITS - MATCH_SCORE_SHIFT));
    const int32_t field = s->field_score[f->field] +
                          ((error * FIELD_SCORE_RATE + (int32_t)PROB_ONE / 2) >> PROB_BITS);
    s->match_score[f->context] = may_miss && match > MATCH_SCORE_MAX ? MATCH_SCORE_MAX : match;
    s->field_score[f->field] =
        (int16_t)(may_miss && field > FIELD_SCORE_MAX ? FIELD_SCORE_MAX : field);
}

/* Moves on by one byte, however it was coded. */
CTXZ_INLINE void append_byte(mix_state *s, const history *h, const forecast *f, unsigned byte,
                             bool hit)
{
    registers *r = &s->registers;
    /* An unknown streak means a distant source, which is most often fixed text: it counts as 10. */
    static const uint8_t next_streak[STREAKS] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 12, 10};
    if (unlikely(s->inputs > GAIN_GROUP))
        track_words(s, byte);
    const uint32_t position = r->position++;
    const uint32_t field = r->field * FIELD_MULTIPLIER + byte;
    const uint32_t digit = mask_if(is_digit(byte));
    r->field = field + ((r->field - field) & digit);
    r->digit_place = field + ((r->digit_place + DIGIT_STEP - field) & digit);
    if (unlikely(byte == '\n'))
        r->line_start = r->position;
    r->steady_start += (r->position - r->steady_start) & mask_if(!hit);
    r->recent = r->recent << 8 | byte;
    h->streaks[position & h->streak_mask] = (uint8_t)(next_streak[f->streak] & mask_if(hit));
    h->window[position & h->window_mask] = (uint8_t)byte;
}

/* Learns a byte that its flag alone has coded, and returns the forecast for the next. */
CTXZ_INLINE forecast learn_hit(mix_state *restrict s, const history *h, const forecast *f)
{
    const registers *r = &s->registers;
    learn_flag(s, f, true, false);
    append_byte(s, h, f, f->steady, true);
    if (steady_length(r) < LONG_RUN || r->position % LONG_RUN_STRIDE == 0)
        index_put(h, index_key_of(h, r->recent, STEADY_ORDER), r->position);
    return forecast_next(s, h);
}

#endif

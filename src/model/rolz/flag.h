/* The decision that opens every token: a literal or a match. */
#ifndef CTXZ_MODEL_ROLZ_FLAG_H
#define CTXZ_MODEL_ROLZ_FLAG_H

#include "model/rolz/walk.h"

enum {
    FLAG_SCORES_MAX = 4,
    FLAG_DEPTH_MAX = 11 << SCORE_BITS,
    FLAG_RATE_BITS = 20,
    FLAG_SCORE_FIRST = -1000,

    /* The greedy effort adds two halves of a probability, each centred on zero. */
    HALF_MAX = PROB_ONE / 4 - 1,
    HALF_MIN = 16 - (int)PROB_ONE / 4,
    HALF_FIRST = -9000,
    HALF_SHIFT = 4
};

typedef struct flag {
    int16_t *score[FLAG_SCORES_MAX];
    unsigned count;
    uint32_t prob; /* of a match */
    bool is_match;
} flag;

/* A new stream has little to match. */
CTXZ_INLINE void init_flags(const view *v)
{
    const int16_t score = v->effort == EFFORT_GREEDY ? HALF_FIRST : FLAG_SCORE_FIRST;
    fill_table(v->flags, v->m->at.flag_count, &score, sizeof score);
}

/* The less likely outcome halves with each point of the scores' sum. */
CTXZ_INLINE uint32_t flag_prob_of_scores(const flag *f)
{
    int32_t sum = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < f->count; i++)
        sum += *f->score[i];
    const uint32_t depth = min_u32((uint32_t)(sum < 0 ? -sum : sum), FLAG_DEPTH_MAX);
    const uint32_t tail =
        (PROB_ONE / 2 - (depth & SCORE_FRACTION) * (PROB_ONE / 4 >> SCORE_BITS)) >>
        (depth >> SCORE_BITS);
    return sum < 0 ? tail : PROB_ONE - tail;
}

/* As range_decode_bit, but quicker when the caller branches on the result anyway. */
CTXZ_INLINE bool decode_branch(range_decoder *rc, uint32_t prob)
{
    const uint64_t split = (rc->range >> PROB_BITS) * prob;
    if (rc->code < split) {
        range_decode_span(rc, 0, split);
        return true;
    }
    range_decode_span(rc, split, rc->range - split);
    return false;
}

CTXZ_INLINE flag code_flag(coder c, const view *v, bool is_match)
{
    const uint32_t mask = v->m->at.byte_mask;
    int16_t *by_kinds = v->flags + (v->t.kinds & 15);
    flag f = {.score = {by_kinds + FLAGS_PER_BYTE * (last_byte(v) & mask),
                        by_kinds + FLAGS_PER_BYTE * (expected_byte(v) & mask) + FLAGS_PER_BYTE / 2},
              .count = 2};
    if (v->effort != EFFORT_GREEDY) {
        const uint32_t count = v->m->at.flag_count;
        const uint32_t second = is_strong(v) ? column(v) : v->t.history >> 16;
        f.score[f.count++] = v->flags + hash_context(v->t.field, FLAG_BY_FIELD, count);
        f.score[f.count++] = v->flags + hash_context(second, FLAG_BY_SECOND, count);
        f.prob = flag_prob_of_scores(&f);
    } else {
        f.prob = (uint32_t)((int32_t)PROB_ONE / 2 + *f.score[0] + *f.score[1]);
    }
    f.is_match = is_match;
    if (c.reader != NULL)
        f.is_match = decode_branch(c.reader, f.prob);
    else
        range_encode_bit(c.writer, f.prob, is_match);
    return f;
}

CTXZ_INLINE void learn_flag(const view *v, const flag *f, bool is_match)
{
    const int32_t error = (is_match ? (int32_t)PROB_ONE : 0) - (int32_t)f->prob;
    const int32_t step = (error * v->m->rate + (1 << (FLAG_RATE_BITS - 1))) >> FLAG_RATE_BITS;
    const int32_t goal = is_match ? HALF_MAX : HALF_MIN;
#pragma GCC unroll 8
    for (unsigned i = 0; i < f->count; i++) {
        const int32_t score = *f->score[i];
        if (v->effort == EFFORT_GREEDY)
            *f->score[i] = (int16_t)(score + ((goal - score) >> HALF_SHIFT));
        else
            *f->score[i] = score_clamp(score + step);
    }
}

#endif

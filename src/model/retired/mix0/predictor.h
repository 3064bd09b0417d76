/* How mix predicts and learns one byte. */
#ifndef CTXZ_MODEL_RETIRED_MIX0_PREDICTOR_H
#define CTXZ_MODEL_RETIRED_MIX0_PREDICTOR_H

#include "model/retired/mix0/contexts.h"
#include "model/retired/mix0/state.h"

#define LENGTH_GRADE(n, unused) \
    ((n) == 0   ? 0             \
     : (n) < 3  ? 1             \
     : (n) < 6  ? 2             \
     : (n) < 8  ? 3             \
     : (n) < 12 ? 4             \
     : (n) < 16 ? 5             \
     : (n) < 32 ? 6             \
                : 7)
static const uint8_t length_grade[64] = {EACH_64(LENGTH_GRADE, 0, 0)};

#define GAIN_RATE 1600
#define HASTE_SHIFT 14

/* The rounding lets a chance of a miss fall lower than the shift alone would. */
#define MISS_SHIFT 8
#define MISS_ROUNDING 200

/* The state during one call. */
typedef struct predictor {
    registers r;
    mix_state *state;
    uint16_t *probs; /* room for both nibbles' */
    past past;
    int16_t *gains;
    int16_t *weights;
    uint32_t block_count, block_mask;
    uint32_t shortcut;
} predictor;

/* One byte on its way through the predictor. */
typedef struct step {
    nibble high, low;
    uint16_t *miss_prob;
    forecast forecast;
    unsigned steady_set, eager_set;
    bool flagged; /* whether the steady guess is right is coded first */
} step;

/* `narrow` is the state's own, passed where it is a constant. */
CTXZ_INLINE predictor predictor_open(mix_state *s, uint16_t probs[2 * NODES], const bool narrow)
{
    return (predictor){.r = s->registers,
                       .state = s,
                       .probs = probs,
                       .past = state_past(s, narrow),
                       .gains = state_table(s, s->gains_at),
                       .weights = state_table(s, s->weights_at),
                       .block_count = s->weight_count - BLOCK_WEIGHTS,
                       .block_mask = s->block_mask,
                       .shortcut = s->ambition.shortcut};
}

/* Blocks start at any weight and are not checked: those that overlap learn around each other. */
CTXZ_INLINE int16_t *predictor_block(const predictor *p, unsigned input, uint32_t context)
{
    const uint32_t key = context + input * 0x3c6ef372U;
    if (p->past.narrow)
        return p->weights + scale_hash(key * 0x9e3779b1U, p->block_count);

    /* Linear hashing: the place does not depend on memory that is not in use yet. */
    const uint32_t place = fold(key) & p->block_mask;
    return p->weights + (place < p->block_count ? place : place & p->block_mask / 2);
}

CTXZ_INLINE void predictor_begin(const predictor *p, step *s)
{
    const matcher *m = &p->r.matcher;
    s->forecast = matcher_forecast(m, &p->past);
    const unsigned grade = length_grade[m->steady.length];
    const bool agreed = s->forecast.steady == s->forecast.eager;
    s->miss_prob = &p->state->miss_prob[(s->forecast.trust * LENGTH_GRADES + grade) * 2 + agreed];
    s->flagged = *s->miss_prob < p->shortcut;
}

CTXZ_INLINE uint32_t step_miss_chance(const step *s)
{
    return *s->miss_prob + 1U;
}

CTXZ_INLINE int16_t *predictor_gains(const predictor *p, unsigned set, const unsigned inputs)
{
    return p->gains + set * gain_set_size(inputs);
}

/* Prepares the high nibble. If the byte was flagged, the steady guess is known to be wrong. */
CTXZ_INLINE void predictor_high(const predictor *p, step *s, const unsigned inputs)
{
    const matcher *m = &p->r.matcher;
    const structure *shape = &p->r.structure;
    const forecast f = s->forecast;
    nibble *n = &s->high;

    uint32_t context[CONTEXTS_MAX];
    if (structure_is_binary(shape))
        binary_contexts(context, m, shape, f, &p->past);
    else
        text_contexts(context, m, shape, f);
    UNROLL_INPUTS
    for (unsigned i = FIRST_CONTEXT; i < inputs; i++)
        n->block[i] = predictor_block(p, i, context[i - FIRST_CONTEXT]);
    n->block[GUESSES] = p->state->order0;

    const uint32_t steady = length_grade[m->steady.length];
    const uint32_t eager = length_grade[m->eager.length];
    const uint32_t wrong = mask_if(s->flagged);
    const uint32_t agreed = mask_if(f.steady == f.eager);
    n->block[0] = predictor_block(
        p, 0, (steady | min_u32(f.trust, 2) << 3 | class_of(f.steady) << 5) | wrong);
    n->block[1] = predictor_block(p, 1, (eager | (agreed & 8) | f.eager << 4) | (wrong & agreed));
    n->prob = p->probs;
    n->guess_slot = n->slot = 0;
    n->guess[0] = path_sign[f.steady >> 4];
    n->guess[1] = path_sign[f.eager >> 4];

    s->steady_set = (((steady + 1) / 2 & ~wrong) | (FAILED_GAIN_SET & wrong)) * EAGER_GAIN_SETS;
    s->eager_set = min_u32((eager + 1) / 2, EAGER_GAIN_SETS - 1);
    n->gains[0] = predictor_gains(p, s->steady_set + s->eager_set, inputs);
    n->gains[1] = predictor_gains(p, MATCH_GAIN_SETS + shape->classes % CLASS_GAIN_SETS, inputs);
    nibble_predict(n, inputs);
}

CTXZ_INLINE void predictor_low(const predictor *p, step *s, unsigned high, const unsigned inputs)
{
    const forecast f = s->forecast;
    const uint32_t steady = mask_if(f.steady >> 4 == high);
    const uint32_t eager = mask_if(f.eager >> 4 == high);
    nibble *n = &s->low;
    n->prob = p->probs + NODES;
    UNROLL_INPUTS
    for (unsigned i = 0; i < inputs; i++)
        n->block[i] = s->high.block[i];
    n->guess_slot = NODES;
    n->slot = NODES * (1 + (size_t)high);
    n->guess[0] = path_sign[min_u32(f.steady - 16 * high, NO_GUESS)];
    n->guess[1] = path_sign[min_u32(f.eager - 16 * high, NO_GUESS)];

    const unsigned set = ((EAGER_GAIN_SETS + s->steady_set) & steady) + (s->eager_set & eager);
    n->gains[0] = predictor_gains(p, GAIN_SET_COUNT / 2 + set, inputs);
    n->gains[1] = s->high.gains[1] + GAIN_SET_COUNT / 2 * gain_set_size(inputs);
    nibble_predict(n, inputs);
}

/* `mixed` is false for a byte that the flag alone coded. */
CTXZ_INLINE void predictor_learn(predictor *p, const step *s, unsigned high, unsigned low,
                                 const bool mixed, const unsigned inputs)
{
    const unsigned byte = high << 4 | low;
    const uint32_t prob = *s->miss_prob;
    const uint32_t missed = mask_if(byte != s->forecast.steady);
    *s->miss_prob = (uint16_t)(prob + ((PROB_ONE - 1 - prob) >> MISS_SHIFT & missed) -
                               ((prob + MISS_ROUNDING) >> MISS_SHIFT & ~missed));

    /* In this order, each nibble's learning overlaps a wait: for the low bits, or for a match. */
    const int16_t gain_rate = (int16_t)(GAIN_RATE + (p->r.haste >> 16));
    if (mixed)
        nibble_learn(&s->high, high, gain_rate, inputs);
    matcher_advance(&p->r.matcher, &p->past, s->forecast, byte, mixed);
    structure_advance(&p->r.structure, &p->state->sightings, p->r.matcher.position, byte,
                      inputs > GAIN_GROUP);
    if (mixed) {
        p->r.mixed++;
        p->r.haste -= p->r.haste >> HASTE_SHIFT;
        nibble_learn(&s->low, low, gain_rate, inputs);
    }
}

#endif

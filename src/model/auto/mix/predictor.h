/* The model of mix: its state, and how it predicts and learns one byte. */
#ifndef CTXZ_MODEL_AUTO_MIX_PREDICTOR_H
#define CTXZ_MODEL_AUTO_MIX_PREDICTOR_H

#include "model/auto/ending.h"
#include "model/auto/mix/contexts.h"
#include "model/auto/mix/nibble.h"

/* A context's weights: a slot for the high nibble, and one for the low nibble after each. */
#define BLOCK_WEIGHTS (17 * NODES)

#define LENGTH_GRADES 8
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

/*
 * One set of gains is chosen by the matches' lengths, and one by the last two bytes' classes. Each
 * nibble has its own. A guess that the high nibble has refuted counts as no match.
 */
#define EAGER_GAIN_SETS 4
#define FAILED_GAIN_SET 5 /* the steady match's place after a flag has said that it is wrong */
#define MATCH_GAIN_SETS (7 * EAGER_GAIN_SETS)
#define CLASS_GAIN_SETS (CLASSES * CLASSES)
#define GAIN_SET_COUNT (2 * (MATCH_GAIN_SETS + CLASS_GAIN_SETS))

#define GAIN_FIRST 6500
#define GAIN_RATE 1600
#define HASTE_FIRST (UINT32_C(2000) << 16)
#define HASTE_SHIFT 14

/* The rounding lets a chance of a miss fall lower than the shift alone would. */
#define MISS_SHIFT 8
#define MISS_ROUNDING 200

/* What changes with every byte. A call works on a local copy. */
typedef struct registers {
    matcher matcher;
    structure structure;
    uint32_t haste; /* its high half adds to the gains' learning rate, and dwindles */
} registers;

/* The tables follow this header, at the offsets that it gives. */
typedef struct mix_state {
    registers registers;
    uint32_t inputs;
    uint32_t shortcut; /* a byte whose guess fails less often than this is coded as a flag */
    uint32_t gains_at, weights_at, index_at, trust_at, window_at;
    uint32_t weight_count, index_count, trust_size, window_size;
    uint32_t swept_position, swept_weights;
    ending ending;
    sightings sightings;
    uint16_t miss_prob[TRUSTS * LENGTH_GRADES * 2];
    _Alignas(32) int16_t order0[BLOCK_WEIGHTS];
} mix_state;

/* The state during one call. */
typedef struct predictor {
    registers r;
    mix_state *state;
    past past;
    int16_t *gains;
    int16_t *weights;
    uint32_t block_count;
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

CTXZ_INLINE past past_of(const mix_state *s)
{
    uint8_t *base = (uint8_t *)s;
    return (past){.window = base + s->window_at,
                  .trust = base + s->trust_at,
                  .index = base + s->index_at,
                  .window_mask = s->window_size - 1,
                  .trust_mask = s->trust_size - 1,
                  .index_count = s->index_count};
}

CTXZ_INLINE predictor predictor_open(mix_state *s)
{
    uint8_t *base = (uint8_t *)s;
    return (predictor){.r = s->registers,
                       .state = s,
                       .past = past_of(s),
                       .gains = (int16_t *)(base + s->gains_at),
                       .weights = (int16_t *)(base + s->weights_at),
                       .block_count = s->weight_count - BLOCK_WEIGHTS,
                       .shortcut = s->shortcut};
}

CTXZ_INLINE unsigned gain_set_size(unsigned inputs)
{
    return (inputs + GAIN_GROUP - 1) / GAIN_GROUP * GAIN_GROUP;
}

/* Blocks start at any weight and are not checked: those that overlap learn around each other. */
CTXZ_INLINE int16_t *predictor_block(const predictor *p, unsigned input, uint32_t context)
{
    return p->weights + scale_hash((context + input * 0x3c6ef372U) * 0x9e3779b1U, p->block_count);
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
#pragma GCC unroll 16
    for (unsigned i = FIRST_CONTEXT; i < inputs; i++)
        n->slot[i] = predictor_block(p, i, context[i - FIRST_CONTEXT]);
    n->slot[GUESSES] = p->state->order0;

    const uint32_t steady = length_grade[m->steady.length];
    const uint32_t eager = length_grade[m->eager.length];
    const uint32_t wrong = mask_if(s->flagged);
    const uint32_t agreed = mask_if(f.steady == f.eager);
    n->slot[0] = predictor_block(
        p, 0, (steady | min_u32(f.trust, 2) << 3 | (uint32_t)class_of[f.steady] << 5) | wrong);
    n->slot[1] = predictor_block(p, 1, (eager | (agreed & 8) | f.eager << 4) | (wrong & agreed));
    n->guess[0] = f.steady >> 4;
    n->guess[1] = f.eager >> 4;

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
#pragma GCC unroll 16
    for (unsigned i = 0; i < inputs; i++)
        n->slot[i] = s->high.slot[i] + NODES * (i < GUESSES ? 1 : 1 + high);
    n->guess[0] = (f.steady & 15 & steady) | (NO_GUESS & ~steady);
    n->guess[1] = (f.eager & 15 & eager) | (NO_GUESS & ~eager);

    const unsigned set = ((EAGER_GAIN_SETS + s->steady_set) & steady) + (s->eager_set & eager);
    n->gains[0] = predictor_gains(p, GAIN_SET_COUNT / 2 + set, inputs);
    n->gains[1] = s->high.gains[1] + GAIN_SET_COUNT / 2 * gain_set_size(inputs);
    nibble_predict(n, inputs);
}

/* `mixed` is false for a byte that the flag alone coded. */
CTXZ_INLINE void predictor_learn(predictor *p, const step *s, unsigned byte, const bool mixed,
                                 const unsigned inputs)
{
    const uint32_t prob = *s->miss_prob;
    const uint32_t missed = mask_if(byte != s->forecast.steady);
    *s->miss_prob = (uint16_t)(prob + ((PROB_ONE - 1 - prob) >> MISS_SHIFT & missed) -
                               ((prob + MISS_ROUNDING) >> MISS_SHIFT & ~missed));

    /* These come first because the next byte waits for them, and not for the weights. */
    matcher_advance(&p->r.matcher, &p->past, s->forecast, byte, mixed);
    structure_advance(&p->r.structure, &p->state->sightings, p->r.matcher.position, byte,
                      inputs > GAIN_GROUP);
    if (mixed) {
        const int16_t gain_rate = (int16_t)(GAIN_RATE + (p->r.haste >> 16));
        p->r.haste -= p->r.haste >> HASTE_SHIFT;
        nibble_learn(&s->high, byte >> 4, gain_rate, inputs);
        nibble_learn(&s->low, byte & 15, gain_rate, inputs);
    }
}

#endif

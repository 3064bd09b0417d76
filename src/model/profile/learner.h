/*
 * How a stream predicts a symbol and learns from it.
 *
 * Where a guess has proved reliable, one flag says whether it is right. Any other symbol is coded
 * by nibbles, from the profile's logits times a learnt gain, plus the stream's own weights. Those
 * start at zero and follow the gradient of the cost, so they learn what the profile gets wrong;
 * and on traffic unlike the samples the gain falls away and leaves them to predict alone.
 */
#ifndef CTXZ_MODEL_PROFILE_LEARNER_H
#define CTXZ_MODEL_PROFILE_LEARNER_H

#include "model/profile/history.h"
#include "model/profile/predict.h"

/* The stream's inputs: the aligned, latest and trained guesses, and then contexts. */
#define OWN_GUESSES 3
#define OWN_CONTEXTS 5
#define OWN_INPUTS (OWN_GUESSES + OWN_CONTEXTS)

/* An input's weights may start at any one of the table's, and overlap those of others. */
#define INPUT_WEIGHTS (CONTEXT_SLOTS * NIBBLE_NODES)

/* A flag is used where a guess misses less often than this. */
#define FLAG_MISS_MAX 3000
#define FLAG_MISS_FIRST (FLAG_MISS_MAX + 500)
#define FLAG_RATE_SHIFT 7
#define FLAG_ROUNDING 100 /* lets a probability fall lower than the shift alone would */
#define ALIGNED_FLAGS (STREAKS * 4 * 8)
#define TRAINED_FLAGS (STREAKS * 4 * 4)

/* A gain has this many bits after the point. */
#define GAIN_BITS 14
#define GAIN_SETS 4
#define GAIN_RATE 600
#define WEIGHT_RATE 200

/* What changes with every symbol. A call works on a local copy. */
typedef struct learner_registers {
    cursor cursor;
    history history;
    uint32_t word;
} learner_registers;

/* The tables follow this header, at the offsets that it gives. */
typedef struct learner_state {
    CTXZ_ALIGNED(32) int16_t gains[GAIN_SETS][CODE_NIBBLES][NIBBLE_NODES];
    learner_registers registers;
    const uint8_t *profile;
    uint32_t segment;
    uint32_t window_size, weight_count;
    uint32_t weights_at, index_at, streaks_at, window_at;
    uint16_t aligned_miss[ALIGNED_FLAGS], trained_miss[TRAINED_FLAGS];
} learner_state;

/* The state during one call. */
typedef struct learner {
    learner_registers r;
    learner_state *state;
    profile_view view;
    history_tables tables;
    int16_t *weights;
    uint32_t input_starts;
    bool full;
} learner;

/* What is expected of one symbol. */
typedef struct forecast {
    history_guesses own;
    unsigned trained, mark;
    uint16_t *aligned_miss, *trained_miss;
    unsigned favourite; /* the more reliable of those two guesses */
    uint32_t miss_prob;
    bool flagged; /* whether the favourite is right is coded first */
} forecast;

/* A symbol that is coded by nibbles. */
typedef struct mixture {
    CTXZ_ALIGNED(32) uint16_t prob[CODE_NIBBLES][NIBBLE_NODES];
    CTXZ_ALIGNED(32) int16_t trained_logits[CODE_NIBBLES][NIBBLE_NODES];
    prediction trained;
    int16_t *weights[OWN_INPUTS];
    uint32_t codes[OWN_GUESSES];
    unsigned gain_set;
} mixture;

CTXZ_INLINE void learner_open(learner *l, learner_state *s)
{
    uint8_t *base = (uint8_t *)s;
    l->r = s->registers;
    l->state = s;
    l->view = view_profile(s->profile);
    l->tables = (history_tables){.window = base + s->window_at,
                                 .streaks = base + s->streaks_at,
                                 .index = (void *)(base + s->index_at),
                                 .window_mask = s->window_size - 1,
                                 .streak_mask = s->window_size / 4 - 1,
                                 .index_shift = 32 - floor_log2(s->window_size / 4)};
    l->weights = (void *)(base + s->weights_at);
    l->input_starts = s->weight_count - INPUT_WEIGHTS;
    l->full = l->view.head->full != 0;
}

CTXZ_INLINE forecast learner_forecast(const learner *l)
{
    const cursor *c = &l->r.cursor;
    forecast f = {.own = history_guess(&l->r.history, &l->tables),
                  .trained = cursor_guess(c, &l->view),
                  .mark = cursor_mark(c, &l->view)};
    const unsigned in_run = mark_is_run(f.mark), agreed = f.trained == f.own.aligned;
    const unsigned aligned = 4 * f.own.streak + length_grade[l->r.history.aligned.length] / 2U;
    f.aligned_miss = &l->state->aligned_miss[8 * aligned + 4 * in_run + 2 * agreed +
                                             (f.own.latest == f.own.aligned)];
    f.trained_miss = &l->state->trained_miss[4 * aligned + 2 * in_run + agreed];
    const bool trained = *f.trained_miss < *f.aligned_miss;
    f.favourite = trained ? f.trained : f.own.aligned;
    f.miss_prob = min_u32(*f.trained_miss, *f.aligned_miss) + 1;
    f.flagged = f.miss_prob <= FLAG_MISS_MAX;
    return f;
}

#define INPUT_SALT 0x3c6ef372U
#define INPUT_MULTIPLIER 0x9e3779b1U

CTXZ_INLINE int16_t *input_weights(const learner *l, unsigned input, uint32_t context)
{
    return l->weights +
           (scale_hash((context + input * INPUT_SALT) * INPUT_MULTIPLIER, l->input_starts) &
            ~(uint32_t)0);
}

/* If the symbol was flagged, the favourite is known to be wrong. */
CTXZ_INLINE void mixture_start(mixture *m, const learner *l, const forecast *f)
{
    const cursor *c = &l->r.cursor;
    const history *h = &l->r.history;
    const unsigned wrong = f->flagged ? f->favourite : SYMBOL_COUNT;
    const bool in_run = mark_is_run(f->mark);
    const unsigned grade = f->trained == wrong ? GRADE_REFUTED
                           : in_run            ? GRADES - 1
                                               : mark_grade(f->mark);
    predict(&m->trained, c, &l->view, grade, l->full);
    m->gain_set = 2U * in_run + f->flagged;

    const uint32_t last = (uint32_t)h->recent;
    const uint32_t place = c->key << COLUMN_BITS | c->column % (1U << COLUMN_BITS);
    const uint32_t aligned = length_grade[h->aligned.length],
                   latest = length_grade[h->latest.length];
    const uint32_t agreed = f->own.latest == f->own.aligned;
    const uint32_t field = c->field & 0xfffff;
    const uint32_t pool[] = {0,
                             last & 0xff,
                             last & 0xffff,
                             last & 0xffffff,
                             field << 9 | f->own.aligned,
                             place,
                             place << 9 | f->own.aligned,
                             l->r.word,
                             field,
                             c->column,
                             field << 9 | f->own.latest,
                             (last & 0xff) << 9 | f->own.aligned,
                             f->own.aligned,
                             (last & 0xff) << 20 | field,
                             last >> 16,
                             last >> 8 & 255,
                             l->view.key_column,
                             c->column << 9 | f->own.aligned,
                             place << 8 | (last & 255),
                             f->own.latest};
    const uint32_t contexts[OWN_INPUTS] = {
        (aligned | min_u32(f->own.streak, 2) << 3 | agreed << 5) | mask_if(f->own.aligned == wrong),
        (latest | agreed << 3) | mask_if(f->own.latest == wrong),
        grade | (uint32_t)(f->trained == f->own.aligned) << 4 |
            (uint32_t)(c->match.length >= 8) << 5,
        pool[0],
        pool[1],
        pool[2],
        pool[4],
        pool[5]};
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++)
        m->weights[i] = input_weights(l, i, contexts[i]);
    m->codes[0] = code_of(&l->view, f->own.aligned);
    m->codes[1] = code_of(&l->view, f->own.latest);
    m->codes[2] = m->trained.match.code;
}

/* Where an input's weights for a nibble are. A guess has the same ones after any prefix. */
CTXZ_INLINE int16_t *mixture_weights(const mixture *m, unsigned input, uint32_t prefix,
                                     unsigned depth)
{
    return m->weights[input] +
           NIBBLE_NODES * (input < OWN_GUESSES ? depth : nibble_slot(prefix, depth));
}

/* Sets prob[depth], for the nibble that follows `prefix`. */
CTXZ_INLINE void mixture_predict(mixture *m, const learner *l, uint32_t prefix, unsigned depth)
{
    const lanes trained = predict_nibble(&m->trained, &l->view, prefix, depth, l->full);
    lanes_store(m->trained_logits[depth], trained);
    const lanes half = lanes_mul_q15(trained, lanes_load(l->state->gains[m->gain_set][depth]));
    lanes sum = lanes_add_saturated(half, half);
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        lanes weights = lanes_load(mixture_weights(m, i, prefix, depth));
        if (i < OWN_GUESSES)
            weights = lanes_times_sign(weights, lanes_load(guess_path(m->codes[i], prefix, depth)));
        sum = lanes_add_saturated(sum, weights);
    }
    lanes_store(m->prob[depth], lanes_squash(sum));
}

/* At each node on a nibble's path, its bit less the probability of a one, in 1/32768. */
CTXZ_INLINE lanes nibble_errors(const uint16_t prob[NIBBLE_NODES], unsigned value)
{
    const lanes path = lanes_load(nibble_path[value]);
    const lanes excess = lanes_shift_right(lanes_xor(lanes_load(prob), lanes_splat(INT16_MIN)), 1);
    return lanes_times_sign(lanes_sub(lanes_splat(INT16_MAX / 2), lanes_times_sign(excess, path)),
                            path);
}

CTXZ_INLINE void mixture_learn(const mixture *m, const learner *l, uint32_t nibbles, unsigned depth)
{
    const uint32_t prefix = nibbles / 16;
    const lanes errors = nibble_errors(m->prob[depth], nibbles % 16);

    int16_t *gains = l->state->gains[m->gain_set][depth];
    const lanes slope = lanes_mul_q15(errors, lanes_load(m->trained_logits[depth]));
    const lanes gain =
        lanes_add_saturated(lanes_load(gains), lanes_mul_q15(slope, lanes_splat(GAIN_RATE)));
    lanes_store(gains, lanes_max(gain, lanes_splat(0)));

    const lanes step = lanes_mul_q15(errors, lanes_splat(WEIGHT_RATE));
    const lanes gstep = lanes_mul_q15(errors, lanes_splat(100));
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        int16_t *weights = mixture_weights(m, i, prefix, depth);
        const lanes change =
            i < OWN_GUESSES
                ? lanes_times_sign(gstep, lanes_load(guess_path(m->codes[i], prefix, depth)))
                : step;
        lanes_store(weights, lanes_add_saturated(lanes_load(weights), change));
    }
}

CTXZ_INLINE void learn_miss(uint16_t *prob, bool missed)
{
    const uint32_t up = (PROB_ONE - 2 - *prob) >> FLAG_RATE_SHIFT;
    const uint32_t down = ((uint32_t)*prob + FLAG_ROUNDING) >> FLAG_RATE_SHIFT;
    *prob = (uint16_t)(*prob + (up & mask_if(missed)) - (down & ~mask_if(missed)));
}

/* Learns all but the weights. `mixed` is false for a symbol that the flag alone coded. */
CTXZ_INLINE void learner_advance(learner *l, const forecast *f, unsigned symbol, const bool mixed)
{
    learn_miss(f->aligned_miss, symbol != f->own.aligned);
    learn_miss(f->trained_miss, symbol != f->trained);
    history_append(&l->r.history, &l->tables, f->own, symbol);
    if (mixed || symbol != f->own.aligned)
        history_search(&l->r.history, &l->tables);
    else
        history_note(&l->r.history, &l->tables);
    l->r.word = next_word(l->r.word, symbol & 255);

    if (unlikely(symbol == SYMBOL_END)) {
        history_end_message(&l->r.history);
        l->r.cursor = cursor_start(&l->view);
    } else if (mark_is_run(f->mark) && symbol == f->trained) {
        cursor_skip(&l->r.cursor, &l->view, 1);
    } else {
        cursor_step(&l->r.cursor, &l->view, symbol, l->full);
    }
}

#endif

/*
 * How a stream codes a symbol by nibbles: from the profile's logits times a learnt gain, plus the
 * stream's own weights. Those start at zero and follow the gradient of the cost, so they learn what
 * the profile gets wrong. On traffic unlike the samples the gain falls away and leaves them to
 * predict alone.
 */
#ifndef CTXZ_MODEL_PROFILE_MIXTURE_H
#define CTXZ_MODEL_PROFILE_MIXTURE_H

#include "model/profile/learner.h"

/* The stream's own inputs: the aligned and the latest guess, two orders, and the field. */
#define OWN_GUESSES 2
#define OWN_INPUTS (OWN_GUESSES + 3)

/* What a guess counts for before anything is learnt, as a logit. */
#define GUESS_PRIOR 800

/* Learning rates, in 1/32768 of an error of one. */
#define WEIGHT_RATE 125
#define GAIN_RATE 5000

/* A symbol that is coded by nibbles. */
typedef struct mixture {
    CTXZ_ALIGNED(32) uint16_t prob[CODE_NIBBLES][NIBBLE_NODES];
    CTXZ_ALIGNED(32) int16_t trained_logits[CODE_NIBBLES][NIBBLE_NODES];
    prediction trained;
    int16_t *weights[OWN_INPUTS];
    uint32_t codes[OWN_GUESSES];
    unsigned gain_set;
} mixture;

#define INPUT_SALT 0x3c6ef372U
#define INPUT_MULTIPLIER 0x9e3779b1U

CTXZ_INLINE int16_t *input_weights(const learner *l, unsigned input, uint32_t context)
{
    const uint32_t hash = (context + input * INPUT_SALT) * INPUT_MULTIPLIER;
    return l->weights + scale_hash(hash, l->input_starts);
}

/* After a flag or a failed run, the favourite is known to be wrong. */
CTXZ_INLINE void mixture_start(mixture *m, const learner *l, const forecast *f)
{
    const cursor *c = &l->r.cursor;
    const history *h = &l->r.history;
    const unsigned wrong = f->flagged || l->r.refuted ? f->favourite : SYMBOL_COUNT;
    const bool in_run = mark_is_run(f->mark);
    const unsigned grade = f->trained == wrong ? GRADE_REFUTED
                           : in_run            ? GRADES - 1
                                               : mark_grade(f->mark);
    predict(&m->trained, c, &l->view, grade, true);
    m->gain_set = 2U * in_run + (wrong != SYMBOL_COUNT);

    const uint32_t agreed = f->own.latest == f->own.aligned;
    const uint32_t aligned =
        length_grade(h->aligned) | min_u32(f->own.streak, 2) << 3 | agreed << 5;
    const uint32_t latest = length_grade(h->latest) | agreed << 3;
    const uint32_t contexts[OWN_INPUTS] = {
        aligned | mask_if(f->own.aligned == wrong),
        latest | mask_if(f->own.latest == wrong),
        (uint32_t)h->recent & l->state->short_mask,
        (uint32_t)h->recent & l->state->long_mask,
        c->field & l->state->field_mask,
    };
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++)
        m->weights[i] = input_weights(l, i, contexts[i]);
    m->codes[0] = code_of(&l->view, f->own.aligned);
    m->codes[1] = code_of(&l->view, f->own.latest);
}

/* Where an input's weights for a nibble are. A guess has the same ones after any prefix. */
CTXZ_INLINE int16_t *mixture_weights(const mixture *m, unsigned input, uint32_t prefix,
                                     unsigned depth)
{
    return m->weights[input] +
           NIBBLE_NODES * (input < OWN_GUESSES ? depth : nibble_slot(prefix, depth));
}

/* Sets prob[depth], for the nibble that follows `prefix`. A fast profile has no logits. */
CTXZ_INLINE void mixture_predict(mixture *m, const learner *l, uint32_t prefix, unsigned depth)
{
    LANES_CONSTANT(prior, GUESS_PRIOR);
    const lanes trained =
        l->full ? predict_nibble(&m->trained, &l->view, prefix, depth) : lanes_splat(0);
    lanes_store(m->trained_logits[depth], trained);
    const lanes half = lanes_mul_q15(trained, lanes_load(l->state->gains[m->gain_set][depth]));
    lanes sum = lanes_add_saturated(half, half);
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        lanes weights = lanes_load(mixture_weights(m, i, prefix, depth));
        if (i < OWN_GUESSES)
            weights = lanes_times_sign(lanes_add_saturated(weights, lanes_constant(prior)),
                                       lanes_load(guess_path(m->codes[i], prefix, depth)));
        sum = lanes_add_saturated(sum, weights);
    }
    lanes_store(m->prob[depth], lanes_squash(sum));
}

/* At each node on a nibble's path, its bit less the probability of a one, in 1/32768. */
CTXZ_INLINE lanes nibble_errors(const uint16_t prob[NIBBLE_NODES], unsigned value)
{
    LANES_CONSTANT(top_bit, INT16_MIN);
    LANES_CONSTANT(half, INT16_MAX / 2);
    const lanes path = lanes_load(nibble_path[value]);
    const lanes excess = lanes_shift_right(lanes_xor(lanes_load(prob), lanes_constant(top_bit)), 1);
    return lanes_times_sign(lanes_sub(lanes_constant(half), lanes_times_sign(excess, path)), path);
}

/* `nibbles` are those of the code up to and with this depth. */
CTXZ_INLINE void mixture_learn(const mixture *m, const learner *l, uint32_t nibbles, unsigned depth)
{
    LANES_CONSTANT(gain_rate, GAIN_RATE);
    LANES_CONSTANT(weight_rate, WEIGHT_RATE);
    const uint32_t prefix = nibbles / 16;
    const lanes errors = nibble_errors(m->prob[depth], nibbles % 16);

    int16_t *gains = l->state->gains[m->gain_set][depth];
    const lanes slope = lanes_mul_q15(errors, lanes_load(m->trained_logits[depth]));
    const lanes gain =
        lanes_add_saturated(lanes_load(gains), lanes_mul_q15(slope, lanes_constant(gain_rate)));
    lanes_store(gains, lanes_max(gain, lanes_splat(0)));

    const lanes step = lanes_mul_q15(errors, lanes_constant(weight_rate));
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        int16_t *weights = mixture_weights(m, i, prefix, depth);
        const lanes change =
            i < OWN_GUESSES
                ? lanes_times_sign(step, lanes_load(guess_path(m->codes[i], prefix, depth)))
                : step;
        lanes_store(weights, lanes_add_saturated(lanes_load(weights), change));
    }
}

#endif

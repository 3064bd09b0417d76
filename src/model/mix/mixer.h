/*
 * Predicting a nibble as a sum of logits, and learning from it.
 *
 * Each input owns a slot of weights, one for each node of the nibble's tree. A node's logit is the
 * sum over the inputs of weight times the input's gain. Weights and gains follow the gradient of
 * the coding cost, so a context learns only what the others left unexplained, and one never seen
 * says nothing. A match's weights count for or against the nibble that it predicts.
 *
 * With vectors all nodes are computed at once. Plain C gets the same numbers for the four that a
 * nibble passes.
 */
#ifndef CTXZ_MODEL_MIX_MIXER_H
#define CTXZ_MODEL_MIX_MIXER_H

#include "model/mix/state.h"

/* Inputs after the first group come in fours. */
#define INPUT_STEP 4

/* What differs between a byte's two nibbles. */
typedef struct mixer_nibble {
    CTXZ_ALIGNED(32) uint16_t prob[NIBBLE_NODES];
    const int16_t *predicted[MATCH_INPUTS]; /* rows of nibble_path */
    unsigned sets[2];                       /* an input's gain is the sum over these */
} mixer_nibble;

typedef struct mixer {
    mixer_nibble nibble[2]; /* the high one, then the low */
    int16_t *block[INPUTS_MAX];
    int16_t *gains;
    uint32_t inputs;
} mixer;

/* A block's first slot is for the high nibble. Matches have one for the low, and contexts 16. */
CTXZ_INLINE int16_t *mixer_slot(const mixer *m, unsigned input, const size_t low, size_t high)
{
    return m->block[input] + NIBBLE_NODES * low * (input < MATCH_INPUTS ? 1 : 1 + high);
}

CTXZ_INLINE int16_t *mixer_gains(const mixer *m, unsigned set, unsigned input)
{
    return m->gains + gain_index(set, input);
}

#ifdef CTXZ_VECTORS

/* A match's numbers take the sign of its path, and are zero off it. */
CTXZ_INLINE lanes mixer_signed(const mixer_nibble *n, unsigned input, lanes v)
{
    return input < MATCH_INPUTS ? lanes_times_sign(v, lanes_load(n->predicted[input])) : v;
}

CTXZ_INLINE lanes mixer_input(const mixer *m, unsigned input, const size_t low, size_t high)
{
    return mixer_signed(&m->nibble[low], input, lanes_load(mixer_slot(m, input, low, high)));
}

/* Adds `count` inputs of one group to two sums, which take the even inputs and the odd. */
CTXZ_INLINE void mixer_add(const mixer *m, lanes sum[2], const unsigned first, const unsigned count,
                           const size_t low, size_t high)
{
    const unsigned *sets = m->nibble[low].sets;
    const unsigned group = first - first % GAIN_GROUP;
    const lanes gains = lanes_add_saturated(lanes_twice(v128_load(mixer_gains(m, sets[0], group))),
                                            lanes_twice(v128_load(mixer_gains(m, sets[1], group))));
    CTXZ_UNROLL_FULLY(GAIN_GROUP)
    for (unsigned i = first + count; i-- > first;) {
        const lanes term =
            lanes_mul_q15(mixer_input(m, i, low, high), lanes_spread(gains, i - group));
        sum[i % 2] = i + 2 == GAIN_GROUP || i + 1 == GAIN_GROUP
                         ? term
                         : lanes_add_saturated(sum[i % 2], term);
    }
}

CTXZ_INLINE void mixer_predict(mixer *m, const size_t low, size_t high)
{
    lanes sum[2];
    mixer_add(m, sum, 0, GAIN_GROUP, low, high);
    if (unlikely(m->inputs > GAIN_GROUP)) {
        mixer_add(m, sum, GAIN_GROUP, INPUT_STEP, low, high);
        if (m->inputs == INPUTS_MAX)
            mixer_add(m, sum, GAIN_GROUP + INPUT_STEP, INPUT_STEP, low, high);
    }
    lanes_store(m->nibble[low].prob, lanes_squash(lanes_add_saturated(sum[0], sum[1])));
}

/* `low` is 0 for the high nibble. For the low one it is 1, and `high` is the high one's value. */
CTXZ_INLINE void mixer_encode(mixer *m, range_encoder *rc, const size_t low, size_t high,
                              unsigned value)
{
    mixer_predict(m, low, high);
    nibble_encode(rc, m->nibble[low].prob, value);
}

CTXZ_INLINE unsigned mixer_decode(mixer *m, range_decoder *rc, const size_t low, size_t high)
{
    mixer_predict(m, low, high);
    return nibble_decode(rc, m->nibble[low].prob);
}

#else

CTXZ_INLINE int16_t mixer_signed(const mixer_nibble *n, unsigned input, unsigned node, int32_t v)
{
    return (int16_t)(input < MATCH_INPUTS ? v * n->predicted[input][node] : v);
}

CTXZ_INLINE int16_t mixer_input(const mixer *m, unsigned input, unsigned node, size_t low,
                                size_t high)
{
    return mixer_signed(&m->nibble[low], input, node, mixer_slot(m, input, low, high)[node]);
}

void ctxz_mixer_encode(mixer *m, range_encoder *rc, size_t low, size_t high, unsigned value);
unsigned ctxz_mixer_decode(mixer *m, range_decoder *rc, size_t low, size_t high);
#define mixer_encode ctxz_mixer_encode
#define mixer_decode ctxz_mixer_decode

#endif

#define mixer_learn_gains CTXZ_VARIANT(ctxz_mixer_learn_gains)
#define mixer_learn_weights CTXZ_VARIANT(ctxz_mixer_learn_weights)

/* These follow the coding of both nibbles, in this order. A rate, in 1/32768, goes with a set. */
void mixer_learn_gains(const mixer *m, unsigned byte, const int16_t rates[4]);
void mixer_learn_weights(const mixer *m, unsigned byte, int16_t direct_rate);

#endif

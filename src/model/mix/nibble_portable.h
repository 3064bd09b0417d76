/* The kernel of nibble.h in plain C. It computes only the four nodes on the path. */
#ifndef CTXZ_MODEL_MIX_NIBBLE_PORTABLE_H
#define CTXZ_MODEL_MIX_NIBBLE_PORTABLE_H

CTXZ_INLINE int16_t saturate(int32_t value)
{
    value = value < INT16_MIN ? INT16_MIN : value;
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value);
}

/* The rounded product of two fractions of 32768. As in a vector lane, -1 times -1 wraps. */
CTXZ_INLINE int16_t product(int32_t a, int32_t b)
{
    return (int16_t)((a * b + (1 << 14)) >> 15);
}

/* A guess's numbers take the sign of its path, and are zero off it. */
CTXZ_INLINE int32_t directed(const nibble *n, unsigned i, unsigned node, int32_t value)
{
    return i < GUESSES ? value * n->guess[i][node] : value;
}

CTXZ_INLINE int32_t input_at(const nibble *n, unsigned i, unsigned node)
{
    const int16_t weight = nibble_slot(n, i)[node];
    return directed(n, i, node, i < GUESSES ? saturate(weight + GUESS_PRIOR) : weight);
}

CTXZ_INLINE uint32_t knot_at(const uint8_t table[2][32], uint32_t knot)
{
    return table[0][knot] | (uint32_t)table[1][knot] << 8;
}

CTXZ_INLINE void nibble_predict(const nibble *n, const unsigned inputs)
{
    (void)n, (void)inputs;
}

CTXZ_INLINE uint32_t nibble_prob(const nibble *n, unsigned node, const unsigned inputs)
{
    int32_t half[2] = {0, 0};
    UNROLL_INPUTS
    for (unsigned i = inputs; i-- > 0;)
        half[i % 2] = saturate(
            half[i % 2] + product(input_at(n, i, node), saturate(n->gains[0][i] + n->gains[1][i])));
    const int32_t logit = half[0] + half[1];
    const uint32_t size = min_u32((uint32_t)(logit < 0 ? -logit : logit), LOGIT_MAX);
    const uint32_t knot = size >> KNOT_BITS;
    const uint32_t rise = knot_at(knot_rise, knot) * (size - (knot << KNOT_BITS)) >> KNOT_BITS;
    const uint32_t lean = knot_at(knot_lean, knot) + rise;
    n->prob[node] = (uint16_t)(logit < 0 ? PROB_ONE / 2 - lean : PROB_ONE / 2 + lean);
    return n->prob[node];
}

CTXZ_INLINE unsigned nibble_decode(const nibble *n, range_decoder *rc, const unsigned inputs)
{
    unsigned node = 1;
#pragma GCC unroll 4
    for (unsigned left = 4; left > 0; left--)
        node = 2 * node + range_decode_bit(rc, nibble_prob(n, node, inputs));
    return node - NODES;
}

CTXZ_INLINE void nibble_learn(const nibble *n, unsigned value, int16_t gain_rate,
                              const unsigned inputs)
{
    unsigned node[4];
    int32_t error[4], gain_error[4], surprised[4];
    for (unsigned depth = 0; depth < 4; depth++) {
        node[depth] = (NODES + value) >> (4 - depth);
        const int32_t sign = path_sign[value][node[depth]];
        const int32_t missed =
            EVEN_ERROR - (n->prob[node[depth]] / 2 - (int32_t)PROB_ONE / 4) * sign;
        error[depth] = missed * sign;
        gain_error[depth] = product(error[depth], gain_rate);
        surprised[depth] = missed > SURPRISE;
    }

    /* Slots may overlap, so the order of the inputs matters. */
#pragma GCC unroll 2
    for (unsigned i = 0; i < inputs; i++) {
        int32_t slope = 0;
#pragma GCC unroll 4
        for (unsigned depth = 0; depth < 4; depth++) {
            int16_t *weight = &nibble_slot(n, i)[node[depth]];
            const int32_t rate = rate_by_age[i][*weight & AGE_MASK];
            const int32_t step = product(directed(n, i, node[depth], error[depth]), rate);
            slope += product(input_at(n, i, node[depth]), gain_error[depth]);
            *weight = saturate(*weight + step * (1 << AGE_BITS) + (rate & surprised[depth]));
        }
        for (unsigned set = 0; set < GAIN_SETS; set++)
            n->gains[set][i] = saturate(n->gains[set][i] + slope);
    }
}

#endif

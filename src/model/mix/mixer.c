/* The mixer's learning, and its kernel in plain C. */
#include "model/mix/mixer.h"

/* An error is the bit less its probability, in 1/32768. A large one ages the node's weights. */
#define HALF_ERROR 16383
#define LARGE_ERROR 24576

/* An error is scaled by this, in 1/32768, so that four nodes' gradients add up without overflow. */
#define GRADIENT_SCALE 4096

/*
 * A weight's learning rate by its age, falling about as 1 / age. The low bit is set where the age
 * can still rise. Sparse contexts that are seldom ambiguous learn fast, and the other inputs
 * slowly.
 */
static const uint8_t weight_rates[2][16] = {{0, 165, 85, 57, 45, 37, 31, 26},
                                            {0, 245, 125, 85, 65, 53, 45, 38}};
#define FAST_INPUTS (1U << 3 | 1U << 4 | 1U << 5 | 1U << 7)

CTXZ_INLINE const uint8_t *rates_of(unsigned input)
{
    return weight_rates[FAST_INPUTS >> input & 1];
}

#ifdef CTXZ_VECTORS

/* How far each node on the path was from certain of it. */
CTXZ_INLINE lanes shortfall_of(const mixer_nibble *n, lanes path)
{
    const lanes top_bit = lanes_splat_from_1(INT16_MIN);
    const lanes half = lanes_splat_from_1(HALF_ERROR);
    const lanes lean = lanes_shift_right(lanes_xor(lanes_load(n->prob), top_bit), 1);
    return lanes_sub(half, lanes_times_sign(lean, path));
}

CTXZ_INLINE void learn_gain_group(const mixer *m, const unsigned first, const size_t low,
                                  unsigned byte, const int16_t rates[2])
{
    const lanes scale = lanes_splat_from_1(GRADIENT_SCALE);
    const mixer_nibble *n = &m->nibble[low];
    const lanes path = lanes_load(nibble_path[low != 0 ? byte & 15 : byte >> 4]);
    const lanes error = lanes_mul_q15(lanes_times_sign(shortfall_of(n, path), path), scale);
    lanes gradient[GAIN_GROUP];
    CTXZ_UNROLL_FULLY(GAIN_GROUP)
    for (unsigned i = 0; i < GAIN_GROUP; i++)
        gradient[i] = first + i < GAIN_GROUP + INPUT_STEP || m->inputs == INPUTS_MAX
                          ? lanes_mul_q15(mixer_input(m, first + i, low, byte >> 4), error)
                          : lanes_splat(0);
    const v128 sums = lanes_sums(gradient);
    CTXZ_UNROLL_FULLY(2)
    for (unsigned k = 0; k < 2; k++) {
        int16_t *gains = mixer_gains(m, n->sets[k], first);
        const v128 step = v128_mul_q15(sums, v128_splat(rates[k]));
        v128_store(gains, v128_max(v128_add_saturated(v128_load(gains), step), v128_splat(0)));
    }
}

void mixer_learn_gains(const mixer *m, unsigned byte, const int16_t rates[4])
{
    learn_gain_group(m, 0, 0, byte, rates);
    learn_gain_group(m, 0, 1, byte, rates + 2);
    if (unlikely(m->inputs > GAIN_GROUP)) {
        learn_gain_group(m, GAIN_GROUP, 0, byte, rates);
        learn_gain_group(m, GAIN_GROUP, 1, byte, rates + 2);
    }
}

CTXZ_INLINE void learn_slot(const mixer *m, unsigned input, const size_t low, size_t high,
                            lanes error, lanes ageing, lanes direct_step)
{
    int16_t *slot = mixer_slot(m, input, low, high);
    if (input < DIRECT_INPUTS) {
        lanes_store(slot, lanes_add_saturated(mixer_signed(&m->nibble[low], input, direct_step),
                                              lanes_load(slot)));
        return;
    }
    const lanes weights = lanes_hold(lanes_load(slot));
    const lanes rate =
        lanes_shuffle(rates_of(input), lanes_and(weights, lanes_splat_from_1(AGE_MAX)));
    const lanes step = lanes_mul_q15(error, rate);
    lanes_store(slot, lanes_add_saturated(weights, lanes_or(lanes_shift_left(step, AGE_BITS),
                                                            lanes_and(rate, ageing))));
}

CTXZ_INLINE void learn_nibble(const mixer *m, const size_t low, unsigned byte, lanes direct_rate)
{
    const lanes large = lanes_splat_from_1(LARGE_ERROR);
    const lanes one = lanes_splat_from_1(1);
    const lanes path = lanes_load(nibble_path[low != 0 ? byte & 15 : byte >> 4]);
    const lanes shortfall = shortfall_of(&m->nibble[low], path);
    const lanes error = lanes_times_sign(shortfall, path);
    const lanes ageing = lanes_and(lanes_greater(shortfall, large), one);
    const lanes direct_step = lanes_mul_q15(error, direct_rate);
    CTXZ_UNROLL_FULLY(INPUTS_MAX)
    for (unsigned i = 0; i < INPUTS_MAX; i++) {
        if (i >= GAIN_GROUP && i % INPUT_STEP == 0 && likely(i == m->inputs))
            break;
        learn_slot(m, i, low, byte >> 4, error, ageing, direct_step);
    }
}

/* Slots may overlap, so the order matters. */
void mixer_learn_weights(const mixer *m, unsigned byte, int16_t direct_rate)
{
    learn_nibble(m, 0, byte, lanes_splat(direct_rate));
    learn_nibble(m, 1, byte, lanes_splat(direct_rate));
}

#else

/* The order of the saturating sums is that of the vector kernel. */
static uint32_t predict_node(mixer *m, unsigned node, size_t low, size_t high)
{
    const unsigned *sets = m->nibble[low].sets;
    int32_t sum[2] = {0, 0};
    for (unsigned first = 0, end = GAIN_GROUP; first < m->inputs; first = end, end += INPUT_STEP)
        for (unsigned i = end; i-- > first;) {
            const int16_t gain =
                saturate16(*mixer_gains(m, sets[0], i) + *mixer_gains(m, sets[1], i));
            sum[i % 2] = saturate16(sum[i % 2] + mul_q15(mixer_input(m, i, node, low, high), gain));
        }
    return m->nibble[low].prob[node] = (uint16_t)squash(saturate16(sum[0] + sum[1]));
}

void ctxz_mixer_encode(mixer *m, range_encoder *rc, size_t low, size_t high, unsigned value)
{
    for (unsigned depth = 0; depth < 4; depth++)
        range_encode_bit(rc, predict_node(m, nibble_node(value, depth), low, high),
                         value >> (3 - depth) & 1);
}

unsigned ctxz_mixer_decode(mixer *m, range_decoder *rc, size_t low, size_t high)
{
    unsigned node = 1;
    while (node < NIBBLE_NODES)
        node = 2 * node + range_decode_bit(rc, predict_node(m, node, low, high));
    return node - NIBBLE_NODES;
}

/* The four nodes that a nibble passed. */
typedef struct path {
    unsigned node[4];
    int32_t error[4];
    bool large[4];
} path;

static path path_of(const mixer *m, size_t low, unsigned byte)
{
    const unsigned value = low != 0 ? byte & 15 : byte >> 4;
    path p;
    for (unsigned depth = 0; depth < 4; depth++) {
        p.node[depth] = nibble_node(value, depth);
        const int32_t sign = nibble_path[value][p.node[depth]];
        const int32_t lean = m->nibble[low].prob[p.node[depth]] / 2 - (int32_t)PROB_ONE / 4;
        p.error[depth] = HALF_ERROR * sign - lean;
        p.large[depth] = p.error[depth] * sign > LARGE_ERROR;
    }
    return p;
}

void mixer_learn_gains(const mixer *m, unsigned byte, const int16_t rates[4])
{
    for (size_t low = 0; low < 2; low++) {
        path p = path_of(m, low, byte);
        for (unsigned depth = 0; depth < 4; depth++)
            p.error[depth] = mul_q15(p.error[depth], GRADIENT_SCALE);
        for (unsigned i = 0; i < m->inputs; i++) {
            int32_t gradient = 0;
            for (unsigned depth = 0; depth < 4; depth++)
                gradient +=
                    mul_q15(mixer_input(m, i, p.node[depth], low, byte >> 4), p.error[depth]);
            for (size_t k = 0; k < 2; k++) {
                int16_t *gain = mixer_gains(m, m->nibble[low].sets[k], i);
                const int32_t moved = *gain + mul_q15(gradient, rates[2 * low + k]);
                *gain = saturate16(moved < 0 ? 0 : moved);
            }
        }
    }
}

void mixer_learn_weights(const mixer *m, unsigned byte, int16_t direct_rate)
{
    for (size_t low = 0; low < 2; low++) {
        const path p = path_of(m, low, byte);
        for (unsigned i = 0; i < m->inputs; i++)
            for (unsigned depth = 0; depth < 4; depth++) {
                int16_t *weight = &mixer_slot(m, i, low, byte >> 4)[p.node[depth]];
                const int32_t rate = rates_of(i)[*weight & AGE_MAX];
                const int32_t step =
                    i < DIRECT_INPUTS
                        ? mixer_signed(&m->nibble[low], i, p.node[depth],
                                       mul_q15(p.error[depth], direct_rate))
                        : mul_q15(p.error[depth], rate) * (1 << AGE_BITS) + (rate & p.large[depth]);
                *weight = saturate16(*weight + step);
            }
    }
}

#endif

/* The kernel of nibble.h with AVX2: a slot is one register, and all nodes are computed at once. */
#ifndef CTXZ_MODEL_AUTO_MIX_NIBBLE_AVX2_H
#define CTXZ_MODEL_AUTO_MIX_NIBBLE_AVX2_H

CTXZ_INLINE __m256i lanes_load(const int16_t *p)
{
    return _mm256_loadu_si256((const void *)p);
}

CTXZ_INLINE void lanes_store(int16_t *p, __m256i v)
{
    _mm256_storeu_si256((void *)p, v);
}

CTXZ_INLINE __m128i group_load(const void *p)
{
    return _mm_loadu_si128(p);
}

/* Adds to a group of gains, and stores the sums. */
CTXZ_INLINE void group_add(void *sum, const int16_t *a, __m128i b)
{
    _mm_storeu_si128(sum, _mm_adds_epi16(group_load(a), b));
}

CTXZ_INLINE __m256i lanes_look_up(const uint8_t table[16], __m256i index)
{
    /* The top bit zeroes each lane's high byte. */
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(group_load(table)),
                               index | _mm256_set1_epi16(INT16_MIN));
}

CTXZ_INLINE __m256i lanes_knot(const uint8_t table[2][16], __m256i index)
{
    return lanes_look_up(table[0], index) | _mm256_slli_epi16(lanes_look_up(table[1], index), 8);
}

/* A guess's numbers take the sign of its path, and are zero off it. */
CTXZ_INLINE __m256i lanes_directed(const nibble *n, unsigned i, __m256i v)
{
    return i < GUESSES ? _mm256_sign_epi16(v, lanes_load(path_sign[n->guess[i]])) : v;
}

CTXZ_INLINE __m256i lanes_input(const nibble *n, unsigned i, __m256i weights)
{
    if (i < GUESSES)
        weights = _mm256_adds_epi16(weights, _mm256_set1_epi16(GUESS_PRIOR));
    return lanes_directed(n, i, weights);
}

CTXZ_INLINE void nibble_predict(nibble *n, const unsigned inputs)
{
    for (unsigned i = 0; i < inputs; i += GAIN_GROUP)
        group_add(n->gain + i, n->gains[0] + i, group_load(n->gains[1] + i));
    __asm__("" : "+m"(n->gain)); /* broadcasts are cheaper from memory than from a register */

    __m256i half[2];
#pragma GCC unroll 16
    for (unsigned i = inputs; i-- > 0;) {
        const __m256i term = _mm256_mulhrs_epi16(lanes_input(n, i, lanes_load(n->slot[i])),
                                                 _mm256_set1_epi16(n->gain[i]));
        half[i % 2] = i + 2 < inputs ? _mm256_adds_epi16(half[i % 2], term) : term;
    }
    const __m256i logit = _mm256_adds_epi16(half[0], half[1]);
    const __m256i size = _mm256_min_epu16(_mm256_abs_epi16(logit), _mm256_set1_epi16(LOGIT_MAX));
    const __m256i knot = _mm256_srli_epi16(size, KNOT_BITS);
    const __m256i rise =
        _mm256_mulhi_epu16(lanes_knot(knot_rise, knot), _mm256_slli_epi16(size, 16 - KNOT_BITS));
    lanes_store(n->lean,
                _mm256_sign_epi16(_mm256_add_epi16(lanes_knot(knot_lean, knot), rise), logit));
}

CTXZ_INLINE int32_t nibble_lean(nibble *n, unsigned node, const unsigned inputs)
{
    (void)inputs;
    return n->lean[node];
}

#define LANES_FOLD(bits, a, b) \
    _mm256_add_epi16(_mm256_unpacklo_epi##bits(a, b), _mm256_unpackhi_epi##bits(a, b))

/* Lane i of the result is the sum of all lanes of v[i]. */
CTXZ_INLINE __m128i lanes_sums(const __m256i v[GAIN_GROUP])
{
    const __m256i low = LANES_FOLD(32, LANES_FOLD(16, v[0], v[1]), LANES_FOLD(16, v[2], v[3]));
    const __m256i high = LANES_FOLD(32, LANES_FOLD(16, v[4], v[5]), LANES_FOLD(16, v[6], v[7]));
    const __m256i all = LANES_FOLD(64, low, high);
    return _mm_add_epi16(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
}

CTXZ_INLINE void nibble_learn(const nibble *n, unsigned value, int16_t gain_rate,
                              const unsigned inputs)
{
    const __m256i path = lanes_load(path_sign[value]);
    const __m256i leant = _mm256_sign_epi16(_mm256_srai_epi16(lanes_load(n->lean), 1), path);
    const __m256i missed = _mm256_sub_epi16(_mm256_set1_epi16(EVEN_ERROR), leant);
    const __m256i error = _mm256_sign_epi16(missed, path);
    const __m256i surprised =
        _mm256_srli_epi16(_mm256_cmpgt_epi16(missed, _mm256_set1_epi16(SURPRISE)), 15);
    const __m256i gain_error = _mm256_mulhrs_epi16(error, _mm256_set1_epi16(gain_rate));

    __m256i slope[INPUTS_MAX] = {0};
#pragma GCC unroll 16
    for (unsigned i = 0; i < inputs; i++) {
        const __m256i weights = lanes_load(n->slot[i]);
        const __m256i rate = lanes_look_up(rate_by_age[i], weights & _mm256_set1_epi16(AGE_MASK));
        const __m256i step = _mm256_mulhrs_epi16(lanes_directed(n, i, error), rate);
        slope[i] = _mm256_mulhrs_epi16(lanes_input(n, i, weights), gain_error);
        lanes_store(n->slot[i], _mm256_adds_epi16(weights, _mm256_slli_epi16(step, AGE_BITS) |
                                                               (rate & surprised)));
    }
#pragma GCC unroll 2
    for (unsigned i = 0; i < inputs; i += GAIN_GROUP) {
        const __m128i steps = lanes_sums(slope + i);
        for (unsigned set = 0; set < GAIN_SETS; set++)
            group_add(n->gains[set] + i, n->gains[set] + i, steps);
    }
}

#endif

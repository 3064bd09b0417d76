/* The kernel of nibble.h with AVX2: a slot is one register, and all nodes are computed at once. */
#ifndef CTXZ_MODEL_RETIRED_MIX0_NIBBLE_AVX2_H
#define CTXZ_MODEL_RETIRED_MIX0_NIBBLE_AVX2_H

typedef struct lanes_constants {
    _Alignas(32) int16_t top_bit[NODES];
    int16_t guess_prior[NODES], logit_max[NODES], even_error[NODES], surprise[NODES];
    int16_t age_mask[NODES], last_knot[2][NODES];
    int16_t spread[GAIN_GROUP][NODES]; /* shuffles that copy one gain to every lane */
} lanes_constants;

/* In a file of their own they are loaded. If gcc can see them, it rebuilds them for each byte. */
extern const lanes_constants ctxz_mix0_lanes __attribute__((visibility("hidden")));
#define LANES(name) lanes_load(ctxz_mix0_lanes.name)

CTXZ_INLINE __m256i lanes_load(const void *p)
{
    return _mm256_loadu_si256(p);
}

CTXZ_INLINE void lanes_store(void *p, __m256i v)
{
    _mm256_storeu_si256(p, v);
}

/* A group of gains, in both halves. */
CTXZ_INLINE __m256i group_load(const void *p)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(p));
}

CTXZ_INLINE void group_add(void *p, __m128i steps)
{
    _mm_storeu_si128(p, _mm_adds_epi16(_mm_loadu_si128(p), steps));
}

CTXZ_INLINE __m256i lanes_look_up(const uint8_t table[32], __m256i index)
{
    /* The top bit zeroes each lane's high byte. */
    return _mm256_shuffle_epi8(lanes_load(table), index | LANES(top_bit));
}

/*
 * The entry for the knot below `size`. Each of its bytes is looked up in its own place: one signed
 * minimum both limits the index and sets the other byte's top bit, which zeroes that one.
 */
CTXZ_INLINE __m256i lanes_knot(const uint8_t table[2][32], __m256i size)
{
    const __m256i low = _mm256_min_epi8(_mm256_srli_epi16(size, KNOT_BITS), LANES(last_knot[0]));
    const __m256i high =
        _mm256_min_epi8(_mm256_srli_epi16(size, KNOT_BITS - 8), LANES(last_knot[1]));
    return _mm256_shuffle_epi8(lanes_load(table[0]), low) |
           _mm256_shuffle_epi8(lanes_load(table[1]), high);
}

/* A guess's numbers take the sign of its path, and are zero off it. */
CTXZ_INLINE __m256i lanes_directed(const nibble *n, unsigned i, __m256i v)
{
    return i < GUESSES ? _mm256_sign_epi16(v, lanes_load(n->guess[i])) : v;
}

CTXZ_INLINE __m256i lanes_input(const nibble *n, unsigned i, __m256i weights)
{
    if (i < GUESSES)
        weights = _mm256_adds_epi16(weights, LANES(guess_prior));
    return lanes_directed(n, i, weights);
}

CTXZ_INLINE __m256i lanes_gain(const nibble *n, unsigned i)
{
    const unsigned group = i - i % GAIN_GROUP;
    const __m256i gains =
        _mm256_adds_epi16(group_load(n->gains[0] + group), group_load(n->gains[1] + group));
    return _mm256_shuffle_epi8(gains, LANES(spread[i % GAIN_GROUP]));
}

CTXZ_INLINE void nibble_predict(const nibble *n, const unsigned inputs)
{
    __m256i half[2];
    UNROLL_INPUTS
    for (unsigned i = inputs; i-- > 0;) {
        const __m256i term =
            _mm256_mulhrs_epi16(lanes_input(n, i, lanes_load(nibble_slot(n, i))), lanes_gain(n, i));
        half[i % 2] = i + 2 < inputs ? _mm256_adds_epi16(half[i % 2], term) : term;
    }
    const __m256i logit = _mm256_adds_epi16(half[0], half[1]);
    const __m256i size = _mm256_abs_epi16(logit);
    const __m256i part =
        _mm256_slli_epi16(_mm256_min_epu16(size, LANES(logit_max)), 16 - KNOT_BITS);
    const __m256i rise = _mm256_mulhi_epu16(lanes_knot(knot_rise, size), part);
    const __m256i at_knot = _mm256_sign_epi16(lanes_knot(knot_lean, size), logit) ^ LANES(top_bit);
    lanes_store(n->prob, _mm256_add_epi16(at_knot, _mm256_sign_epi16(rise, logit)));
}

CTXZ_INLINE uint32_t nibble_prob(const nibble *n, unsigned node, const unsigned inputs)
{
    (void)inputs;
    return n->prob[node];
}

/*
 * As range_decode_bit four times, but both children's probabilities are loaded before a bit is
 * known. Compilers turn so many choices on one condition into a branch, hence the assembly.
 */
CTXZ_INLINE unsigned nibble_decode(const nibble *n, range_decoder *rc, const unsigned inputs)
{
    size_t node = 1;
    uint64_t prob = nibble_prob(n, 1, inputs);
#pragma GCC unroll 4
    for (unsigned left = 4; left > 0; left--) {
        const uint64_t split = (rc->range >> PROB_BITS) * prob;
        const uint64_t prob_after_one = left > 1 ? n->prob[2 * node + 1] : 0;
        uint64_t width = rc->range - split;
        uint64_t code = rc->code;
        prob = left > 1 ? n->prob[2 * node] : 0;
        __asm__("sub %[split], %[code]\n\t"
                "cmovb %[split], %[width]\n\t"
                "cmovb %[one], %[prob]\n\t"
                "cmovb %[before], %[code]\n\t"
                "adc %[node], %[node]"
                : [width] "+&r"(width), [prob] "+&r"(prob), [code] "+&r"(code), [node] "+r"(node)
                : [split] "r"(split), [one] "r"(prob_after_one), [before] "r"(rc->code)
                : "cc");
        rc->code = code;
        range_decode_span(rc, 0, width);
    }
    return (unsigned)node - NODES;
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
    const __m256i lean = lanes_load(n->prob) ^ LANES(top_bit);
    const __m256i leant = _mm256_sign_epi16(_mm256_srai_epi16(lean, 1), path);
    const __m256i missed = _mm256_sub_epi16(LANES(even_error), leant);
    const __m256i error = _mm256_sign_epi16(missed, path);
    const __m256i surprised = _mm256_srli_epi16(_mm256_cmpgt_epi16(missed, LANES(surprise)), 15);
    const __m256i gain_error = _mm256_mulhrs_epi16(error, _mm256_set1_epi16(gain_rate));

    __m256i slope[INPUTS_MAX];
    UNROLL_INPUTS
    for (unsigned i = inputs; i % GAIN_GROUP != 0; i++)
        slope[i] = _mm256_setzero_si256();
    UNROLL_INPUTS
    for (unsigned i = 0; i < inputs; i++) {
        const __m256i weights = lanes_load(nibble_slot(n, i));
        const __m256i rate = lanes_look_up(rate_by_age[i], weights & LANES(age_mask));
        const __m256i step = _mm256_mulhrs_epi16(lanes_directed(n, i, error), rate);
        slope[i] = _mm256_mulhrs_epi16(lanes_input(n, i, weights), gain_error);
        lanes_store(
            nibble_slot(n, i),
            _mm256_adds_epi16(weights, _mm256_slli_epi16(step, AGE_BITS) | (rate & surprised)));
    }
    UNROLL_INPUTS
    for (unsigned i = 0; i < inputs; i += GAIN_GROUP) {
        const __m128i steps = lanes_sums(slope + i);
        for (unsigned set = 0; set < GAIN_SETS; set++)
            group_add(n->gains[set] + i, steps);
    }
}

#endif

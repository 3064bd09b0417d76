/*
 * A byte that its flag does not settle: the flag's miss, if it has one; where copies are allowed,
 * whether one starts; and if none does, two nibbles through the mixer.
 */
#include "model/mix/byte.h"

#include "model/mix/copy.h"
#include "model/mix/memoryless.h"
#include "model/noise.h"

/* The steady match's state when a flag has said that it is wrong. Others count its length. */
#define STEADY_FAILED (STEADY_STATES - 2)

/* A set's learning rate, in 1/32768, falls each time that its updates double from this number. */
#define GAIN_RATE_STEP 1024U
static const int16_t gain_rates[] = {28000, 17000, 10000, 6000, 3600, 2400, 1700};

/* Among random bytes there is nothing to follow, and a high rate would only add noise. */
#define NOISE_RATE_SHIFT 3

/*
 * To save time, a model of one group of inputs lets settled gains learn only from some of the bytes
 * mixed: half, and later an eighth. They rest while their count has a bit of the mask, in spells
 * that branch prediction can follow.
 */
#define GAINS_SETTLED (16 * KIB)
#define GAINS_OLD (64 * KIB)
#define SETTLED_REST_MASK 0x80
#define OLD_REST_MASK 0xe0

/* The direct inputs' weights are used too often to need ages, and share one learning rate. */
#define DIRECT_RATE_FIRST 600
#define DIRECT_RATE 150
#define DIRECT_SETTLED 2048

/* The cost is an average over about 64 bytes. */
#define COST_SHIFT 6

/* A copy weighs in the average cost as half a random byte, so that copying goes on. */
#define COPY_COST_SHIFT 7
#define COPY_CREDIT 512

/* A copy of this length shows that repeats are long, so that copying is worth keeping up. */
#define COPY_LONG 12

/* So many bytes of a copy enter the index. One of this length takes the steady match with it. */
#define COPY_INDEXED 256
#define COPY_STEERS 32

/* Keeps equal contexts of different inputs apart. */
#define INPUT_SALT 0x3c6ef372U

/* ---- Predicting ---- */

/* Blocks start at any weight and are not checked: those that overlap learn around each other. */
CTXZ_INLINE int16_t *hashed_block(const byte_coder *c, unsigned input, uint32_t context)
{
    const uint32_t key = context + input * INPUT_SALT;
    return c->weights +
           scale_hash((uint32_t)(key * c->state->multiplier >> 32), c->state->weights.size);
}

CTXZ_INLINE void choose_blocks(byte_coder *c, const unsigned first, const unsigned end)
{
    const mix_state *s = c->state;
    uint32_t context[CONTEXTS_MAX];
    if (is_binary(s))
        binary_contexts(context, s, &c->history, c->forecast.steady, end > GAIN_GROUP);
    else
        text_contexts(context, s, c->forecast.steady, c->forecast.eager);
    CTXZ_UNROLL_FULLY(GAIN_GROUP)
    for (unsigned i = first; i < end; i++)
        c->mixer.block[i] = hashed_block(c, i, context[i - DIRECT_INPUTS]);
}

CTXZ_NOINLINE static void choose_further_blocks(byte_coder *c)
{
    choose_blocks(c, GAIN_GROUP, INPUTS_MAX);
}

/* How far the matches can be trusted, for choosing gains. */
typedef struct match_states {
    uint32_t steady, eager;
} match_states;

/* Among random bytes the last two say nothing, and a few sets learn sooner than many. */
CTXZ_INLINE void choose_gains(byte_coder *c, const size_t low, match_states states)
{
    const registers *r = &c->state->registers;
    unsigned *sets = c->mixer.nibble[low].sets;
    const unsigned classes = class_back(r, 1) * (uint32_t)CLASS_COUNT + class_back(r, 0);
    const unsigned nibble = (unsigned)low;
    sets[0] = 2 * (states.steady * EAGER_STATES + states.eager) + nibble;
    sets[1] = low != 0 ? c->mixer.nibble[0].sets[1] + 1
                       : 2 * (FIRST_CLASS_CHOICE + (classes & c->state->class_mask));
    if (unlikely(is_noisy(c->state))) {
        sets[0] = 2 * (FIRST_NOISE_CHOICE + (states.steady > 1 + low ? 1U : 0) +
                       (states.eager > 0 ? 2U : 0)) +
                  nibble;
        sets[1] = 2 * LAST_NOISE_CHOICE + nibble;
    }
}

CTXZ_INLINE match_states prepare_high(byte_coder *c)
{
    const forecast *f = &c->forecast;
    mix_state *s = c->state;
    mixer *m = &c->mixer;
    if (unlikely(m->inputs > GAIN_GROUP))
        choose_further_blocks(c);
    choose_blocks(c, DIRECT_INPUTS, GAIN_GROUP);

    static const uint8_t length_classes[] = {0, 0, 0, 1, 2, 3, 3, 4, 4};
    const uint32_t length = eager_length(&s->registers, &c->history);
    const uint32_t agreed = f->steady == f->eager;
    const uint32_t failed = mask_if(c->flagged);
    m->block[0] =
        s->steady_weights[(1 + f->miss_prob / (PROB_ONE / (STEADY_BLOCKS - 1))) & ~failed];
    m->block[1] =
        s->eager_weights[(1 + 2U * length_classes[length] + agreed) & ~(failed & -agreed)];
    m->nibble[0].predicted[0] = nibble_path[f->steady >> 4];
    m->nibble[0].predicted[1] = nibble_path[f->eager >> 4];

    const match_states states = {((f->length_class + 1) / 2 & ~failed) | (STEADY_FAILED & failed),
                                 min_u32(length / 2, EAGER_STATES - 1)};
    choose_gains(c, 0, states);
    return states;
}

/* The slots of order 1 are in the cache anyway. */
CTXZ_INLINE void prefetch_low(const byte_coder *c, unsigned high)
{
    CTXZ_UNROLL_FULLY(GAIN_GROUP)
    for (unsigned i = DIRECT_INPUTS + 1; i < GAIN_GROUP; i++) {
        const int16_t *slot = mixer_slot(&c->mixer, i, 1, high);
        CTXZ_PREFETCH(slot);
        CTXZ_PREFETCH(slot + NIBBLE_NODES - 1);
    }
}

/* A match that the high nibble has refuted counts as none. */
CTXZ_INLINE void prepare_low(byte_coder *c, match_states states, unsigned high)
{
    const uint32_t steady = c->forecast.steady - 16 * high, eager = c->forecast.eager - 16 * high;
    c->mixer.nibble[1].predicted[0] = nibble_path[min_u32(steady, NO_NIBBLE)];
    c->mixer.nibble[1].predicted[1] = nibble_path[min_u32(eager, NO_NIBBLE)];
    choose_gains(c, 1,
                 (match_states){(states.steady + 1) & mask_if(steady < 16),
                                states.eager & mask_if(eager < 16)});
}

/* ---- Learning ---- */

CTXZ_INLINE bool gains_learn(const mix_state *s)
{
    const uint32_t rest_mask = s->mixed < GAINS_OLD ? SETTLED_REST_MASK : OLD_REST_MASK;
    return s->mixed < GAINS_SETTLED || (s->mixed & rest_mask) == 0 || s->inputs > GAIN_GROUP;
}

CTXZ_NOINLINE static void learn_gains(byte_coder *c, unsigned byte)
{
    mix_state *s = c->state;
    const unsigned shift = is_noisy(s) ? NOISE_RATE_SHIFT : 0;
    int16_t rates[4];
    CTXZ_UNROLL_FULLY(4)
    for (size_t i = 0; i < 4; i++) {
        uint16_t *updates = &s->set_updates[c->mixer.nibble[i / 2].sets[i % 2]];
        rates[i] = (int16_t)(gain_rates[floor_log2(*updates / GAIN_RATE_STEP + 1)] >> shift);
        *updates = (uint16_t)(*updates + (*updates < UINT16_MAX));
    }
    mixer_learn_gains(&c->mixer, byte, rates);
}

CTXZ_INLINE int16_t direct_rate(const mix_state *s)
{
    return s->mixed < DIRECT_SETTLED ? DIRECT_RATE_FIRST : DIRECT_RATE;
}

/* The whole bits by which the range has narrowed, which both ends know. */
CTXZ_INLINE uint32_t bits_spent(uint64_t range_before, uint64_t range)
{
    return (leading_zeros64(range) - leading_zeros64(range_before)) % 32;
}

/* The last byte ends a long repeat that was mixed, though recent long repeats were copied. */
CTXZ_INLINE bool copy_was_missed(const mix_state *s, const history *h)
{
    return unlikely(s->copy.credit != 0) && s->copy.end - s->copy.start >= COPY_LONG &&
           eager_length(&s->registers, h) == STEADY_LENGTH_MIN;
}

/*
 * A few flagged bytes between mixed ones count as free, since a copy would have to pay for them.
 * The cheap bytes of a missed copy do not count: they would switch copies off for good.
 */
CTXZ_INLINE void count_cost(mix_state *s, const history *h, uint32_t bits)
{
    const uint32_t gap = s->registers.position - s->costed;
    const uint32_t bytes = gap <= STEADY_LENGTH_MIN ? gap : 1;
    if (!copy_was_missed(s, h))
        s->cost += (bits << (COST_BITS - COST_SHIFT)) - bytes * (s->cost >> COST_SHIFT);
    s->costed = s->registers.position;
}

/* The searches come first, so that the mixer's learning fills their wait for memory. */
CTXZ_NOINLINE static void learn_mixed(byte_coder *c, unsigned byte, uint32_t bits)
{
    mix_state *s = c->state;
    registers *r = &s->registers;
    const history *h = &c->history;
    const bool hit = byte == c->forecast.steady;
    const uint32_t line_start = r->line_start;
    learn_flag(s, &c->forecast, hit, true);
    append_byte(s, h, &c->forecast, byte, hit);

    /* Failing a match, a line most likely resembles the one before. */
    if (unlikely(byte == '\n') && steady_length(r) < STEADY_LENGTH_MIN && !is_binary(s))
        r->steady = ((r->position - line_start - 1) & h->window_mask) + 1;

    /* Random bytes leave the index to the copies. */
    search_steady(r, h, !is_noisy(s));
    if (is_binary(s)) {
        search_eager(r, h, EAGER_ORDER_BINARY);
        find_row(s, byte);
    } else {
        search_eager(r, h, EAGER_ORDER_TEXT);
    }
    if (unlikely(r->position - s->message_start - 1 < TYPE_SIZE))
        search_type(r, h, r->position - s->message_start);

    if (gains_learn(s))
        learn_gains(c, byte);
    s->mixed++;
    count_cost(s, h, bits);
    /* Bytes that the least effort would flag do not count, so that all efforts judge data alike. */
    count_binary(s, (c->forecast.miss_prob | mask_if(!hit)) >= FLAG_LIMIT_MAX);
    byte_coder_forecast(c);
    mixer_learn_weights(&c->mixer, byte, direct_rate(s));
}

/* ---- Copies ---- */

CTXZ_NOINLINE static void continue_copy(byte_coder *c)
{
    mix_state *s = c->state;
    registers *r = &s->registers;
    const history *h = &c->history;
    const unsigned byte = history_byte(h, r->position - r->eager);
    append_byte(s, h, &c->forecast, byte, byte == c->forecast.steady);
    s->copy.left--;
    if (r->position - s->copy.start <= COPY_INDEXED || noise_is_anchor(byte))
        index_put(h, index_key_of(h, r->recent, eager_order(s)), r->position);
    byte_coder_forecast(c);
}

/* Learns that a copy starts here, and takes its first byte; or that none does. */
CTXZ_NOINLINE static void learn_copy(byte_coder *c, copy chosen)
{
    mix_state *s = c->state;
    registers *r = &s->registers;
    (void)mix_copy_walk(&s->copy, (ending_walk){NULL, NULL}, r->position, chosen);
    if (chosen.length == 0)
        return;
    s->copy.left = chosen.length;
    s->copy.start = r->position;
    s->copy.end = s->costed = r->position + chosen.length;
    s->copy.credit += COPY_CREDIT;
    s->cost += (RANDOM_COST >> COPY_COST_SHIFT) - (s->cost >> COPY_COST_SHIFT);
    r->eager = chosen.distance;
    if (chosen.length >= COPY_STEERS)
        r->steady = chosen.distance;
    learn_flag(s, &c->forecast,
               history_byte(&c->history, r->position - r->eager) == c->forecast.steady, true);
    continue_copy(c);
}

/* ---- Memoryless segments ---- */

/* The index goes on, so that the next mixed segment can tell that the data repeats. */
static void learn_memoryless(byte_coder *c, unsigned byte)
{
    const registers *r = &c->state->registers;
    append_byte(c->state, &c->history, &c->forecast, byte, false);
    index_put(&c->history, index_key_of(&c->history, r->recent, STEADY_ORDER), r->position);
}

CTXZ_NOINLINE static void put_memoryless(byte_coder *c, range_encoder *coder, unsigned byte)
{
    nibble_encode(coder, memoryless_probs(c->state, 0), byte >> 4);
    nibble_encode(coder, memoryless_probs(c->state, 1 + (byte >> 4)), byte & 15);
    learn_memoryless(c, byte);
}

CTXZ_NOINLINE static bool get_memoryless(byte_coder *c, range_decoder *coder)
{
    const unsigned high = nibble_decode(coder, memoryless_probs(c->state, 0));
    const unsigned low = nibble_decode(coder, memoryless_probs(c->state, 1 + high));
    if (!range_settled(coder))
        return false;
    learn_memoryless(c, high << 4 | low);
    return true;
}

/* ---- Coding ---- */

void mix_put_byte(byte_coder *c, range_encoder *restrict coder, const uint8_t *in, size_t size)
{
    mix_state *s = c->state;
    if (unlikely(s->copy.left != 0)) {
        continue_copy(c);
        return;
    }
    if (unlikely(s->memoryless.on)) {
        put_memoryless(c, coder, *in);
        return;
    }
    if (c->flagged)
        range_encode_bit(coder, c->forecast.miss_prob, 1);
    if (unlikely(copies_allowed(s))) {
        const copy chosen = mix_copy_find(s, &c->history, in, size);
        (void)mix_copy_walk(&s->copy, (ending_walk){coder, NULL}, s->registers.position, chosen);
        learn_copy(c, chosen);
        if (chosen.length != 0)
            return;
    }
    const unsigned byte = *in;
    const uint64_t range = coder->range;
    const match_states states = prepare_high(c);
    if (!c->history.narrow)
        prefetch_low(c, byte >> 4);
    mixer_encode(&c->mixer, coder, 0, 0, byte >> 4);
    prepare_low(c, states, byte >> 4);
    mixer_encode(&c->mixer, coder, 1, byte >> 4, byte & 15);
    learn_mixed(c, byte, bits_spent(range, coder->range));
}

bool mix_get_byte(byte_coder *c, range_decoder *restrict coder)
{
    mix_state *s = c->state;
    if (unlikely(s->copy.left != 0)) {
        continue_copy(c);
        return true;
    }
    if (unlikely(s->memoryless.on))
        return get_memoryless(c, coder);
    if (c->flagged)
        (void)range_decode_rare(coder, c->forecast.miss_prob);
    if (unlikely(copies_allowed(s))) {
        const uint32_t position = s->registers.position;
        const copy chosen = mix_copy_walk(&s->copy, (ending_walk){NULL, coder}, position, NO_COPY);
        if (chosen.distance > state_reach(s))
            range_reject(coder);
        if (!range_settled(coder))
            return false;
        if (chosen.length != 0) {
            learn_copy(c, chosen);
            return true;
        }
    }
    const uint64_t range = coder->range;
    const match_states states = prepare_high(c);
    if (!c->history.narrow)
        prefetch_low(c, c->forecast.eager >> 4);
    const unsigned high = mixer_decode(&c->mixer, coder, 0, 0);
    prepare_low(c, states, high);
    const unsigned low = mixer_decode(&c->mixer, coder, 1, high);
    if (!range_settled(coder))
        return false;
    if (unlikely(copies_allowed(s)))
        learn_copy(c, NO_COPY);
    learn_mixed(c, high << 4 | low, bits_spent(range, coder->range));
    return true;
}

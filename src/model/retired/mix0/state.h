/* The state of mix: where its tables lie, and how they grow with the data. */
#ifndef CTXZ_MODEL_RETIRED_MIX0_STATE_H
#define CTXZ_MODEL_RETIRED_MIX0_STATE_H

#include "model/ending.h"
#include "model/fill.h"
#include "model/retired/mix0/match.h"
#include "model/retired/mix0/nibble.h"
#include "model/retired/mix0/structure.h"

/* A context's weights: a slot for the high nibble, and one for the low nibble after each. */
#define BLOCK_WEIGHTS (17 * NODES)

#define LENGTH_GRADES 8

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
#define HASTE_FIRST (UINT32_C(2000) << 16)

/* Up to this size of window, the index holds 16-bit positions and the weights do not grow. */
#define NARROW_WINDOW (64 * KIB)

/* The parts of the tables that are in use at first. */
#define WINDOW_FIRST (2 * KIB)
#define INDEX_FIRST (64 * KIB)

/* A sweep over the weights takes about this many bytes, at 1 to 64 bytes a slot. */
#define SWEEP_BYTES (512 * KIB)
#define FADE_SHIFT 4

/* What changes with every byte. A call works on a local copy. */
typedef struct registers {
    matcher matcher;
    structure structure;
    uint32_t haste; /* its high half adds to the gains' learning rate, and dwindles */
    uint32_t mixed; /* bytes that the weights have learnt */
} registers;

/* What an effort asks for. */
typedef struct ambition {
    uint32_t inputs;
    uint32_t shortcut;   /* a byte whose guess fails less often than this is coded as a flag */
    uint32_t blocks;     /* in use at first: a power of two */
    uint32_t elbow_room; /* then so many for each byte learnt, while memory lasts */
} ambition;

/*
 * The tables follow this header, at the offsets that it gives. Only the parts in use are ever
 * touched, so a short stream is fast and stays in the cache whatever the memory.
 */
typedef struct mix_state {
    registers registers;
    ambition ambition;
    uint32_t gains_at, weights_at, index_at, trust_at, window_at;
    uint32_t weight_count, window_max;
    uint32_t block_mask, index_count, trust_size, window_size; /* in use */
    uint32_t swept_position, swept_weights;
    bool narrow;
    ending ending;
    sightings sightings;
    uint16_t miss_prob[TRUSTS * LENGTH_GRADES * 2];
    _Alignas(32) int16_t order0[BLOCK_WEIGHTS];
} mix_state;

CTXZ_INLINE void *state_table(const mix_state *s, uint32_t offset)
{
    return (uint8_t *)s + offset;
}

CTXZ_INLINE past state_past(const mix_state *s, const bool narrow)
{
    return (past){.window = state_table(s, s->window_at),
                  .trust = state_table(s, s->trust_at),
                  .index = state_table(s, s->index_at),
                  .window_mask = s->window_size - 1,
                  .trust_mask = s->trust_size - 1,
                  .index_shift = 64 - floor_log2(s->index_count),
                  .narrow = narrow};
}

CTXZ_INLINE unsigned gain_set_size(unsigned inputs)
{
    return (inputs + GAIN_GROUP - 1) / GAIN_GROUP * GAIN_GROUP;
}

CTXZ_INLINE uint32_t weights_in_use(const mix_state *s)
{
    return min_u32(s->block_mask, s->weight_count - BLOCK_WEIGHTS) + BLOCK_WEIGHTS;
}

/* The weights get what the other tables leave: about half. */
CTXZ_INLINE void state_lay_out(mix_state *s, uint32_t size, uint32_t mem)
{
    s->window_max = UINT32_C(1) << floor_log2(mem / (mem < 32 * KIB ? 8 : 4));
    s->narrow = s->window_max <= NARROW_WINDOW;
    s->gains_at = sizeof *s;
    s->index_at = s->gains_at + GAIN_SET_COUNT * gain_set_size(s->ambition.inputs) * 2;
    s->trust_at = s->index_at + s->window_max / 4 * (s->narrow ? 2 : 4);
    s->weights_at = s->trust_at + s->window_max / 4;
    s->window_at = size - s->window_max;
    s->weight_count = (s->window_at - CHECKED_MAX - s->weights_at) / 2;
}

CTXZ_INLINE void state_init(mix_state *s, ambition wanted, uint32_t size, uint32_t mem)
{
    memset(s, 0, sizeof *s);
    s->ambition = wanted;
    state_lay_out(s, size, mem);
    s->registers = (registers){matcher_start(), structure_start(), HASTE_FIRST, 0};

    s->block_mask =
        min_u32(wanted.blocks, UINT32_C(2) << floor_log2(s->weight_count - BLOCK_WEIGHTS)) - 1;
    s->index_count = min_u32(INDEX_FIRST, s->window_max / 4);
    memset(state_table(s, s->weights_at), 0, weights_in_use(s) * sizeof(int16_t));
    memset(state_table(s, s->index_at), 0, s->index_count * (s->narrow ? 2 : 4));
    memset(state_table(s, s->window_at - CHECKED_MAX), 0, CHECKED_MAX);

    /* A few right guesses then earn the shortcut. */
    for (size_t i = 0; i < CTXZ_COUNT(s->miss_prob); i++)
        s->miss_prob[i] = (uint16_t)(wanted.shortcut + 1000);
    const int16_t gain = GAIN_FIRST;
    fill_table(state_table(s, s->gains_at), GAIN_SET_COUNT * gain_set_size(wanted.inputs), &gain,
               sizeof gain);
}

/* Until it is whole the window has not wrapped, so positions keep their places. */
CTXZ_INLINE void grow_window(mix_state *s)
{
    const uint32_t window_size = max_u32(2 * s->window_size, WINDOW_FIRST);
    const uint32_t trust_size = min_u32(window_size, s->window_max / 4);
    memset(state_table(s, s->window_at + s->window_size), 0, window_size - s->window_size);
    memset(state_table(s, s->trust_at + s->trust_size), 0, trust_size - s->trust_size);
    s->window_size = window_size;
    s->trust_size = trust_size;
}

/* A bucket is a hash's top bits, so each splits into two neighbours. */
CTXZ_INLINE void grow_index(mix_state *s)
{
    const past p = state_past(s, false);
    for (size_t bucket = 2 * (size_t)s->index_count; bucket-- > 0;)
        past_set(&p, bucket, past_get(&p, bucket / 2));
    s->index_count *= 2;
}

/* A context's block stays or moves up by the old size, and finds its weights in both places. */
CTXZ_INLINE void grow_weights(mix_state *s)
{
    int16_t *weights = state_table(s, s->weights_at);
    const uint32_t shift = s->block_mask + 1;
    s->block_mask += shift;
    memmove(weights + shift, weights, (weights_in_use(s) - shift) * sizeof *weights);
}

/* Makes room for up to `size` more bytes. */
CTXZ_INLINE void state_grow(mix_state *s, uint32_t size)
{
    while (s->window_size < s->window_max && s->window_size <= s->registers.matcher.position + size)
        grow_window(s);
    while (s->index_count < min_u32(s->window_size / 2, s->window_max / 4))
        grow_index(s);
    while (weights_in_use(s) < s->weight_count &&
           s->block_mask / s->ambition.elbow_room < s->registers.mixed + size)
        grow_weights(s);
}

/*
 * For every few bytes, makes a slot of weights younger and a little smaller. Otherwise a long
 * stream stops learning, and weights that share contexts drift apart without limit.
 */
CTXZ_INLINE void state_sweep(mix_state *s)
{
    int16_t *weights = state_table(s, s->weights_at);
    const uint32_t interval = min_u32(max_u32(SWEEP_BYTES * NODES / (s->block_mask + 1), 1), 64);
    while (s->registers.matcher.position - s->swept_position >= interval) {
        if (s->swept_weights + NODES > weights_in_use(s))
            s->swept_weights = 0;
        int16_t *slot = weights + s->swept_weights;
        for (unsigned i = 0; i < NODES; i++) {
            const int fade = ((slot[i] >> FADE_SHIFT) + (AGE_MASK + 1) / 2) & ~AGE_MASK;
            slot[i] = (int16_t)(slot[i] - fade - ((slot[i] & AGE_MASK) != 0));
        }
        s->swept_weights += NODES;
        s->swept_position += interval;
    }
}

#endif

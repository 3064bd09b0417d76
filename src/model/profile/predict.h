/*
 * The trained prediction of a symbol. Each decision's logit is a sum of weights: one for each
 * context, and one for each guess, which counts for or against as the guess takes that decision.
 */
#ifndef CTXZ_MODEL_PROFILE_PREDICT_H
#define CTXZ_MODEL_PROFILE_PREDICT_H

#include "model/profile/cursor.h"

/* A guess at the next symbol, and the set of weights that says how far to believe it. */
typedef struct guess {
    uint32_t code;
    uint32_t set;
} guess;

typedef struct prediction {
    const uint8_t *slots[CONTEXTS_FULL];
    guess match;
} prediction;

/* `grade` is that of the guess, or GRADE_REFUTED. */
CTXZ_INLINE features prediction_features(const cursor *c, const profile_view *v, unsigned grade,
                                         const bool full)
{
    features f = cursor_features(c, full);
    f.packed |= (uint64_t)v->text[c->match.at] << GUESS_SHIFT | (uint64_t)grade << GRADE_SHIFT;
    return f;
}

CTXZ_INLINE uint32_t match_set(const cursor *c, unsigned grade)
{
    return grade * LENGTH_GRADES + length_grade(c->match);
}

CTXZ_INLINE uint32_t repeat_set(match_state repeat, bool agrees)
{
    return MATCH_SETS + 2U * length_grade(repeat) + agrees;
}

/* The first slot of a context. */
CTXZ_INLINE size_t context_slot(const context_masks *ignored, features f, uint32_t context_slots)
{
    return GUESS_SLOTS + (size_t)scale_hash(hash_context(ignored, f), context_slots);
}

/* Which of a context's slots codes the nibble that follows `prefix`, of `depth` nibbles. */
CTXZ_INLINE size_t nibble_slot(uint32_t prefix, unsigned depth)
{
    return depth == 0   ? 0
           : depth == 1 ? SECOND_NIBBLE_SLOTS_AT + prefix
                        : THIRD_NIBBLE_SLOTS_AT + prefix % 16;
}

CTXZ_INLINE size_t guess_slot(guess g, unsigned depth)
{
    return 2 * (size_t)g.set + (depth != 0);
}

/* The row of nibble_path for a guess; all zeros if the prefix has already refuted it. */
CTXZ_INLINE const int16_t *guess_path(uint32_t code, uint32_t prefix, unsigned depth)
{
    return nibble_path[min_u32(code_prefix(code, depth + 1) - 16 * prefix, NO_NIBBLE)];
}

CTXZ_INLINE void predict(prediction *p, const cursor *c, const profile_view *v, unsigned grade,
                         const bool full)
{
    const features f = prediction_features(c, v, grade, full);
    const unsigned count = full ? CONTEXTS_FULL : CONTEXTS_FAST;
    CTXZ_UNROLL_FULLY(CONTEXTS_FULL)
    for (unsigned i = 0; i < count; i++)
        p->slots[i] =
            v->slots + context_slot(&v->head->context[i], f, v->context_slots) * SLOT_SIZE;
    p->match = (guess){code_of(v, cursor_guess(c, v)), match_set(c, grade)};
}

/* A slot's weights as logits. */
CTXZ_INLINE lanes slot_logits(const uint8_t *slot)
{
    return lanes_shift_right(lanes_load_high_bytes(slot), 8 + WEIGHT_BITS - LOGIT_BITS);
}

CTXZ_INLINE lanes guess_logits(guess g, const profile_view *v, uint32_t prefix, unsigned depth)
{
    return lanes_times_sign(slot_logits(v->slots + guess_slot(g, depth) * SLOT_SIZE),
                            lanes_load(guess_path(g.code, prefix, depth)));
}

CTXZ_INLINE lanes predict_nibble(const prediction *p, const profile_view *v, uint32_t prefix,
                                 unsigned depth)
{
    const size_t offset = nibble_slot(prefix, depth) * SLOT_SIZE;
    lanes sum = guess_logits(p->match, v, prefix, depth);
    CTXZ_UNROLL_FULLY(CONTEXTS_FULL)
    for (unsigned i = 0; i < CONTEXTS_FULL; i++)
        sum = lanes_add_saturated(sum, slot_logits(p->slots[i] + offset));
    return sum;
}

/* ---- Repeats ---- */

/* A packet has a second match model, which finds the last few bytes earlier in the same packet. */
#define REPEAT_ORDER 3
#define REPEAT_BUCKET_BITS 8
#define REPEAT_POSITION_MASK 0xffffU

/* The low half of an entry is a position in the packet. The high half is a check on its hash. */
typedef struct repeat_table {
    uint32_t entry[1 << REPEAT_BUCKET_BITS];
} repeat_table;

/* The code of the byte that a repeat guesses. One at NO_POSITION guesses nothing. */
CTXZ_INLINE uint32_t repeat_code(match_state repeat, const profile_view *v, const uint8_t *packet)
{
    return code_of(v, packet[repeat.at]) | (NO_CODE & mask_if(repeat.at == NO_POSITION));
}

/* Follows a step of the cursor over `count` bytes, of which only the last is compared. */
CTXZ_INLINE void repeat_step(match_state *repeat, repeat_table *table, const cursor *c,
                             const uint8_t *packet, uint32_t count)
{
    const uint32_t at = repeat->at + count;
    const bool right = (repeat->at != NO_POSITION) & (packet[at - 1] == (uint8_t)c->recent);
    const uint32_t hash = hash_recent(c->recent, REPEAT_ORDER);
    const uint32_t check = hash << REPEAT_BUCKET_BITS & ~REPEAT_POSITION_MASK;
    uint32_t *entry = &table->entry[hash >> (32 - REPEAT_BUCKET_BITS)];
    const uint32_t found = *entry ^ check;
    *entry = check | ((uint32_t)c->column & REPEAT_POSITION_MASK);

    const match_state followed = {at, repeat->length + count};
    *repeat = (match_state){.at = found & mask_if(found <= REPEAT_POSITION_MASK)};
    match_replace(repeat, followed, right);
}

#endif

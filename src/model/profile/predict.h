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
    f.place |= (uint64_t)v->text[c->match.at] << PLACE_GUESS | (uint64_t)grade << PLACE_GRADE;
    return f;
}

CTXZ_INLINE uint32_t match_set(const cursor *c, unsigned grade)
{
    return grade * LENGTH_GRADES + length_grade(c->match);
}

CTXZ_INLINE uint32_t repeat_set(match repeat, bool agrees)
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
    return depth == 0 ? 0 : depth == 1 ? 1 + prefix : 17 + prefix % 16;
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

/* The symbol whose code is these nibbles, or SYMBOL_COUNT if none has it. */
CTXZ_INLINE unsigned symbol_of(const profile_view *v, uint32_t nibbles, unsigned length)
{
    const uint32_t rank = code_rank(nibbles, length, v->short_codes);
    return rank < SYMBOL_COUNT ? load_le16(v->head->symbol[rank]) : SYMBOL_COUNT;
}

/* Whether the code that starts with `nibbles`, `length` of them, ends there. */
CTXZ_INLINE bool code_is_whole(const profile_view *v, uint32_t nibbles, unsigned length)
{
    return length == 1 ? nibbles < v->short_codes : length == 3 || nibbles < 16 * LONG_CODE_NIBBLE;
}

#endif

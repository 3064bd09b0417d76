/*
 * A cursor follows a message: it keeps the features that contexts are made of, and a match in the
 * profile's text, which guesses the next symbol. The match survives a wrong guess, so it stays
 * aligned with its sample across a field that differs.
 */
#ifndef CTXZ_MODEL_PROFILE_CURSOR_H
#define CTXZ_MODEL_PROFILE_CURSOR_H

#include "model/byte_class.h"
#include "model/profile/format.h"

/* Where each feature lies in features.packed. */
#define DIGITS_SHIFT 0  /* the count of digits since the last other byte */
#define FIELD_SHIFT 4   /* a rolling hash of the last seven bytes that were not digits */
#define GUESS_SHIFT 32  /* the byte that the match guesses */
#define GRADE_SHIFT 40  /* how reliable that guess is */
#define KEY_SHIFT 44    /* a hash of the bytes that give a message's type */
#define COLUMN_SHIFT 54 /* the position in the message */

#define DIGITS_MASK 15U
#define FIELD_STEP 4 /* bits by which the field's hash shifts for each byte */
#define KEY_BYTES 4
#define KEY_BITS 10
#define COLUMN_BITS 10

typedef struct features {
    uint64_t recent; /* the last eight bytes; the latest is the low byte */
    uint64_t packed;
} features;

/* The state of a match model. */
typedef struct match_state {
    uint32_t at;     /* the position of the symbol that it guesses */
    uint32_t length; /* right guesses in a row */
} match_state;

typedef struct cursor {
    uint64_t recent;
    uint64_t column; /* bytes of the message so far */
    uint32_t field;  /* the digits and the field, as in `packed` */
    uint64_t key;    /* as in `packed` */
    match_state match;
} cursor;

/* Quantises a match's length to LENGTH_GRADES values, most finely where it is short. */
CTXZ_INLINE unsigned length_grade(match_state m)
{
    static const uint8_t grades[] = {0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 5, 6,
                                     6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 7};
    return grades[min_u32(m.length, CTXZ_COUNT(grades) - 1)];
}

#define RECENT_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)
#define PACKED_MULTIPLIER UINT64_C(0xd6e8feb86659fd93)

CTXZ_INLINE uint32_t hash_context(const context_masks *ignored, features f)
{
    const uint64_t recent = (f.recent | load_le64(ignored->recent)) * RECENT_MULTIPLIER;
    const uint64_t packed = (f.packed | load_le64(ignored->packed)) * PACKED_MULTIPLIER;
    return (uint32_t)((recent + packed) >> 32);
}

/* A hash of the last `order` bytes. */
CTXZ_INLINE uint32_t hash_recent(uint64_t recent, const unsigned order)
{
    return (uint32_t)(recent * (RECENT_MULTIPLIER << (64 - 8 * order)) >> 32);
}

CTXZ_INLINE uint64_t hash_key(uint64_t recent, uint32_t key_mask)
{
    return (uint64_t)(hash_recent(recent & key_mask, KEY_BYTES) >> (32 - KEY_BITS)) << KEY_SHIFT;
}

/* How many of the latest bytes are the same in both words. */
CTXZ_INLINE uint32_t common_length(uint64_t a, uint64_t b)
{
#ifdef CTXZ_AVX2
    return (uint32_t)_tzcnt_u64(a ^ b) / 8; /* gcc would branch on the test below */
#else
    return trailing_zeros64((a ^ b) | UINT64_C(1) << 63) / 8 + (a == b);
#endif
}

/* Moves to the next position, even after a wrong guess. */
CTXZ_INLINE void match_follow(match_state *m, bool right)
{
    m->at++;
    m->length = (m->length + 1) & mask_if(right);
}

CTXZ_INLINE void match_replace(match_state *m, match_state other, bool replace)
{
    /* As one word, so that compilers choose without a branch. */
    const uint64_t old = (uint64_t)m->length << 32 | m->at;
    const uint64_t chosen = replace ? (uint64_t)other.length << 32 | other.at : old;
    *m = (match_state){.at = (uint32_t)chosen, .length = (uint32_t)(chosen >> 32)};
}

CTXZ_INLINE cursor cursor_start(const profile_view *v)
{
    return (cursor){.match = {.at = v->start}};
}

CTXZ_INLINE unsigned cursor_mark(const cursor *c, const profile_view *v)
{
    return v->marks[c->match.at];
}

/* The text from the match on. */
CTXZ_INLINE const uint8_t *cursor_text(const cursor *c, const profile_view *v)
{
    return v->text + c->match.at;
}

/* A byte or SYMBOL_END. At an end the text has a zero, and RUN_END + 1 supplies the ninth bit. */
CTXZ_INLINE unsigned cursor_guess(const cursor *c, const profile_view *v)
{
    return v->text[c->match.at] | ((mark_run(cursor_mark(c, v)) + 1) << GRADE_BITS & SYMBOL_END);
}

/* The features that depend on the message alone. A fast profile does without the field. */
CTXZ_INLINE features cursor_features(const cursor *c, const bool full)
{
    const uint32_t field = full ? c->field : 0;
    return (features){c->recent, field | c->key | c->column << COLUMN_SHIFT};
}

/* A digit adds to the count. Any other byte clears the count and enters the hash. */
CTXZ_INLINE uint32_t field_after(uint32_t field, unsigned byte)
{
    const uint32_t after_other = ((field & ~DIGITS_MASK) + byte) << FIELD_STEP;
    return after_other ^ ((after_other ^ (field + 1)) & mask_if(is_digit(byte)));
}

/* Updates the features, and leaves the match alone. */
CTXZ_INLINE void cursor_append(cursor *c, const profile_view *v, unsigned byte)
{
    c->recent = c->recent << 8 | byte;
    c->field = field_after(c->field, byte);
    if (unlikely(++c->column == v->key_column))
        c->key = hash_key(c->recent, v->key_mask);
}

/* `recent` after 1 or more bytes of the text. */
CTXZ_INLINE uint64_t recent_after(uint64_t recent, const uint8_t *run, uint32_t count)
{
    const unsigned kept_bits = 64 - 8 * min_u32(count, 8);
    return recent << 8 << (56 - kept_bits) | (load_be64(run + count - 8) & UINT64_MAX >> kept_bits);
}

/* Moves past 1 or more bytes of a run, which were all guessed. */
CTXZ_INLINE void cursor_skip(cursor *c, const profile_view *v, uint32_t count)
{
    const uint8_t *run = cursor_text(c, v);
    const uint64_t to_key = v->key_column - c->column;
    if (unlikely(to_key - 1 < count))
        c->key = hash_key(recent_after(c->recent, run, (uint32_t)to_key), v->key_mask);
    c->recent = recent_after(c->recent, run, count);
    c->column += count;
    for (uint32_t i = 0; i < count; i++)
        c->field = field_after(c->field, run[i]);
    c->match.at += count;
    c->match.length += count;
}

/* Moves past any other byte, and then probes the index for a longer match. */
CTXZ_INLINE void cursor_step(cursor *c, const profile_view *v, unsigned byte, const bool full)
{
    if (unlikely(mark_run(cursor_mark(c, v)) == RUN_END))
        c->match = (match_state){.at = NO_POSITION};
    else
        match_follow(&c->match, byte == v->text[c->match.at]);
    cursor_append(c, v, byte);

    const features f = cursor_features(c, full);
    CTXZ_UNROLL_FULLY(PROBES_FULL)
    for (unsigned i = 0; i < probe_count(full); i++) {
        const uint32_t hash = hash_context(&v->head->probe[i], f);
        match_state found = {.at = index_entry(v, scale_hash(hash, v->index_count))};
        found.length = common_length(load_be64(v->text + found.at - 8), c->recent);
        match_replace(&c->match, found,
                      found.length >= max_u32(c->match.length + 1, v->head->probe_length[i]));
    }
}

/* The entry of run_miss for the run that starts at the match. */
CTXZ_INLINE unsigned run_context(const cursor *c, unsigned mark)
{
    return mark_grade(mark) * LENGTH_GRADES + length_grade(c->match);
}

/* The entry of miss_here for a failed run of `length` bytes, of which `done` were right. */
CTXZ_INLINE unsigned miss_context(uint32_t length, uint32_t done)
{
    return 2 * (length - done) + (done == 0);
}

/* How many of `most` bytes of a run agree with `in`, of which `in_size` may be read. */
CTXZ_INLINE uint32_t run_agreement(const uint8_t *run, uint32_t most, const uint8_t *in,
                                   size_t in_size)
{
    most = (uint32_t)min_size(most, in_size);
    uint32_t count = 0;
    for (; likely(count + 8 <= in_size); count += 8) {
        const uint32_t same = common_length(load_le64(in + count), load_le64(run + count));
        if (min_u32(same, most - count - 1) < 8)
            return min_u32(count + same, most);
    }
    while (count < most && in[count] == run[count])
        count++;
    return count;
}

#endif

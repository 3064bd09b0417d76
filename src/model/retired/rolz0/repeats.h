/*
 * Noise is not coded, but it may come again. It enters the window, and its anchors enter the index:
 * positions chosen by their content, so that a repeat has the same ones.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_REPEATS_H
#define CTXZ_MODEL_RETIRED_ROLZ0_REPEATS_H

#include "model/retired/rolz0/trail.h"

enum {
    ANCHOR_SPACING = 64, /* on average */
    ANCHOR_TRIES = 4,
    REPEAT_MIN = 24
};

/* Looks past the context too, so that anchors fall in every ring. */
CTXZ_INLINE bool is_anchor(const uint8_t *at)
{
    return load_le32(at - 2) * HASH_FACTOR <= UINT32_MAX / ANCHOR_SPACING;
}

CTXZ_INLINE bool is_repeat(const uint8_t *old, const uint8_t *in)
{
    return chunk_common(old, in) >= REPEAT_MIN;
}

/* Whether part of `in` is in the window. */
CTXZ_INLINE bool repeats_find(const view *v, const uint8_t *in, size_t size)
{
    if (v->m->cleared == 0)
        return false;
    if (is_repeat(v->window + v->t.source, in))
        return true;
    for (size_t i = WINDOW_START; i + REPEAT_MIN <= size; i++) {
        if (likely(!is_anchor(in + i)))
            continue;
        const index_ring ring = index_peek(v->index, load_le32(in + i - 4));
        uint64_t hits = *ring.head != 0 ? index_sift(ring, index_tag(in + i)) : 0;
        for (int tries = ANCHOR_TRIES; hits != 0 && tries > 0; hits &= hits - 1, tries--) {
            const uint32_t from = index_position(v->index, ring, (uint32_t)__builtin_ctzll(hits));
            if (is_repeat(v->window + from, in + i))
                return true;
        }
    }
    return false;
}

CTXZ_INLINE void repeats_keep(view *v, const uint8_t *in, uint32_t size)
{
    trail *t = &v->t;
    memcpy(v->window + t->position, in, size);
    for (uint32_t i = WINDOW_START; i < size; i++)
        if (unlikely(is_anchor(in + i))) {
            const index_ring ring = index_open(v->index, load_le32(in + i - 4));
            *index_add(v->index, ring, t->position + i) = index_tag(in + i);
        }
    t->position += size;
    t->source = 0;
    t->history = load_le32(v->window + t->position - 4);
}

#endif

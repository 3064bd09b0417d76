/*
 * The earlier place in a window whose context agrees longest with the present one: LZ77's hash
 * chains, compared backward. While that place predicts rightly it stays the best, and its length
 * grows without bound; only a miss costs a search.
 *
 * Positions are places in a ring. A stale link is harmless, as every candidate is compared.
 */
#ifndef CTXZ_MODEL_CONTEXT_LONGEST_H
#define CTXZ_MODEL_CONTEXT_LONGEST_H

#include "model/context/history.h"

enum {
    LONGEST_MIN = 3,       /* the order of the hash */
    LONGEST_COMPARED = 32, /* a search measures no further */
    LONGEST_DEPTH = 8
};

/* Followed by the chains' heads, a link for each position, and the ring. */
typedef struct longest {
    uint32_t heads, window;
    uint32_t at;     /* where the next byte goes */
    uint32_t match;  /* where the predicted byte is */
    uint32_t length; /* of the context there, saturating; 0 if there is no prediction */
} longest;

CTXZ_INLINE size_t longest_size(uint32_t heads, uint32_t window)
{
    return sizeof(longest) + sizeof(uint32_t) * ((size_t)heads + window) + LONGEST_COMPARED +
           window;
}

CTXZ_INLINE uint32_t *longest_heads(longest *f)
{
    return (uint32_t *)(f + 1);
}

/* The ring's last LONGEST_COMPARED bytes are repeated before it. */
CTXZ_INLINE uint8_t *longest_ring(longest *f)
{
    return (uint8_t *)(longest_heads(f) + f->heads + f->window) + LONGEST_COMPARED;
}

/* How many bytes before `a` and before `b` agree. */
CTXZ_INLINE uint32_t agreement(const uint8_t *a, const uint8_t *b)
{
    for (uint32_t length = 0; length < LONGEST_COMPARED; length += 8) {
        const uint64_t difference = load_be64(a - length - 8) ^ load_be64(b - length - 8);
        if (difference != 0)
            return length + trailing_zeros64(difference) / 8;
    }
    return LONGEST_COMPARED;
}

/* Takes the byte that `history` ends in. */
CTXZ_INLINE void longest_pass(longest *f, uint64_t history, bool matched, uint32_t length_max)
{
    uint32_t *heads = longest_heads(f), *links = heads + f->heads;
    uint8_t *ring = longest_ring(f);
    const uint32_t window = f->window;
    uint32_t at = f->at;
    ring[at++] = (uint8_t)history;
    if (unlikely(at == window)) {
        memcpy(ring - LONGEST_COMPARED, ring + window - LONGEST_COMPARED, LONGEST_COMPARED);
        at = 0;
    }
    f->at = at;

    uint32_t *head =
        heads + scale_hash(context_hash(history & history_mask(LONGEST_MIN)), f->heads);
    uint32_t candidate = links[at] = *head;
    *head = at;
    if (matched) {
        f->match = f->match + 1 == window ? 0 : f->match + 1;
        f->length += f->length < length_max;
        return;
    }
    uint32_t best = LONGEST_MIN - 1, match = 0;
    for (unsigned depth = 0; depth < LONGEST_DEPTH && candidate != at; depth++) {
        const uint32_t length = agreement(ring + candidate, ring + at);
        match = length > best ? candidate : match;
        best = max_u32(best, length);
        candidate = links[candidate];
    }
    f->match = match;
    f->length = best < LONGEST_MIN ? 0 : best;
}

#endif

/*
 * The index: rings that each hold the last RING_DEPTH positions given to them, rank 0 the newest.
 *
 * The start of every token goes to the ring of its context, the two bytes before it. Contexts find
 * little in data such as random ids, so `misses` counts literals, and a match that needs no
 * distance takes half off. While it is high, positions also go to the ring of their content, the
 * three bytes at them, where the encoder finds the matches of plain LZ77.
 *
 * Beside each position lies a tag, a hash of the three bytes there, so that one vector comparison
 * searches a ring. Positions are kept modulo the window's reach: an entry that is older names
 * other bytes, but is still a valid source.
 */
#ifndef CTXZ_MODEL_ROLZ_INDEX_H
#define CTXZ_MODEL_ROLZ_INDEX_H

#include "model/rolz/state.h"

#define MISSES_HIGH 40U
#define MISSES_MAX 512U
#define MISSES_PER_BYTE 2U  /* of a match by distance, which shows the content to be of use */
#define MISSES_STEP_MAX 32U /* that one match takes off */

#define OVERHEAD_DECAY_SHIFT 13

#define CONTENT_SIZE 3U
#define CONTENT_PER_TOKEN 8U /* the rest of a long match is not indexed */
#define CONTENT_FACTOR 0x2c1b3c6dU

/* Where literals cost this much, contexts would only crowd the content out of the rings. */
#define COST_OF_RANDOM_LITERAL 60U

_Static_assert(RING_DEPTH == CHUNK_SIZE, "a ring's tags are one chunk");

typedef struct ring {
    uint8_t *positions, *tags, *head;
} ring;

CTXZ_INLINE ring ring_at(const view *v, uint32_t key)
{
    const uint32_t number = key & v->m->mask[TABLE_RINGS];
    uint8_t *start = v->table[TABLE_RINGS] + number * v->m->ring_size;
    return (ring){start, start + v->m->ring_size - RING_DEPTH, v->table[TABLE_HEADS] + number};
}

CTXZ_INLINE ring context_ring(const view *v, uint32_t two_bytes)
{
    return ring_at(v, hash_key(two_bytes & v->m->context_mask));
}

/* A `word` is four bytes of the data, the first lowest, of which three count. */
CTXZ_INLINE ring content_ring(const view *v, uint32_t word)
{
    return ring_at(v, (word & 0xffffff) * CONTENT_FACTOR >> (32 - KEY_BITS_MAX));
}

CTXZ_INLINE uint8_t tag_of(uint32_t word)
{
    return (uint8_t)(word * (HASH_FACTOR << 8) >> 24);
}

/* A short entry is read with its neighbour, which the mask drops. */
CTXZ_INLINE uint32_t ring_distance(const view *v, ring r, uint32_t rank)
{
    const uint32_t entry =
        load_le32(r.positions + ((*r.head + rank) % RING_DEPTH << v->m->entry_shift));
    return ((v->m->lap_start + v->now.position - 1 - entry) & v->m->distance_mask) + 1;
}

/* Bit i tells whether rank i has the word's tag. */
CTXZ_INLINE uint32_t ring_search(ring r, uint32_t word)
{
    const uint32_t head = *r.head, places = chunk_find(r.tags, tag_of(word));
    return places >> (head % RING_DEPTH) | places << ((0U - head) % RING_DEPTH);
}

/* Returns the new entry's tag, for the caller to set. */
CTXZ_INLINE uint8_t *ring_add(const view *v, ring r, uint32_t position)
{
    const size_t place = (*r.head - 1U) % RING_DEPTH;
    const uint32_t entry = v->m->lap_start + position;
    if (likely(v->m->entry_shift == 1))
        store_le16(r.positions + place * sizeof(uint16_t), (uint16_t)entry);
    else
        store_le32(r.positions + place * sizeof(uint32_t), entry);
    *r.head = (uint8_t)place;
    return r.tags + place;
}

CTXZ_INLINE bool indexes_content(const view *v)
{
    return unlikely(v->now.misses >= MISSES_HIGH);
}

CTXZ_INLINE bool indexes_context(const view *v)
{
    return !indexes_content(v) || mean_literal_cost(v) < COST_OF_RANDOM_LITERAL;
}

CTXZ_INLINE void index_content(const view *v, uint32_t position, uint32_t word)
{
    *ring_add(v, content_ring(v, word), position) = tag_of(word);
}

/* After pass_literal: indexes the content that the literal completed, if that is due. */
CTXZ_INLINE void index_literal(view *v)
{
    if (indexes_content(v)) {
        index_content(v, v->now.position - CONTENT_SIZE, v->now.history >> 8);
        v->m->distance_overhead -= v->m->distance_overhead >> OVERHEAD_DECAY_SHIFT;
        v->now.misses -= v->now.misses >= MISSES_MAX;
    }
    v->now.misses++;
}

/* The same after pass_match. */
CTXZ_INLINE void index_match(view *v, token match)
{
    if (indexes_content(v)) {
        const uint32_t first = v->now.position - match.length + 1 - CONTENT_SIZE;
        for (uint32_t i = 0; i < min_u32(match.length, CONTENT_PER_TOKEN); i++)
            index_content(v, first + i, load_le32(v->window + first + i - 1) >> 8);
    }
    /* Among random literals, a match by rank is luck and no sign that contexts work. */
    if (unlikely(match.origin == ORIGIN_DISTANCE))
        v->now.misses = min_u32(v->now.misses + MISSES_PER_BYTE * match.length, MISSES_MAX);
    else if (likely(mean_literal_cost(v) < COST_OF_RANDOM_LITERAL) || match.origin < ORIGIN_RANK)
        v->now.misses -= min_u32((v->now.misses + 1) / 2, MISSES_STEP_MAX);
}

#endif

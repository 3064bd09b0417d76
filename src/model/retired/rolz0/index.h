/*
 * The dictionaries: for each hashed context, a ring of the positions at which its latest tokens
 * began. A match names its source by rank, 0 being the newest.
 *
 * Beside each position lies a tag, a hash of the three bytes there, so that the encoder sifts a
 * ring with two vector comparisons. A ring is cleared when it is first used.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_INDEX_H
#define CTXZ_MODEL_RETIRED_ROLZ0_INDEX_H

#include "model/retired/rolz0/window.h"

#define HASH_FACTOR 0x9e3779b1U
#define INDEX_DEPTH 64U

typedef struct index_shape {
    uint32_t rings, ring_size; /* a ring is its positions, then its tags */
    uint32_t context_shift;    /* drops the bytes of the history that select no ring */
    uint32_t width, mask;      /* of a position: its bytes, and its bits among four bytes */
} index_shape;

typedef struct index_view {
    const index_shape *shape;
    uint8_t *heads; /* 0 if the ring is unused; else INDEX_DEPTH plus the place of rank 0 */
    uint8_t *rings;
} index_view;

typedef struct index_ring {
    uint8_t *positions, *tags, *head;
} index_ring;

CTXZ_INLINE uint8_t index_tag(const uint8_t *text)
{
    return (uint8_t)(load_le32(text) * (HASH_FACTOR << 8) >> 24);
}

/* The ring cannot be read if its head is 0. */
CTXZ_INLINE index_ring index_peek(index_view x, uint32_t history)
{
    const index_shape *s = x.shape;
    const uint32_t number = scale_hash((history >> s->context_shift) * HASH_FACTOR, s->rings);
    uint8_t *start = x.rings + number * s->ring_size;
    return (index_ring){start, start + s->ring_size - INDEX_DEPTH, x.heads + number};
}

CTXZ_INLINE index_ring index_open(index_view x, uint32_t history)
{
    const index_ring ring = index_peek(x, history);
    if (unlikely(*ring.head == 0)) {
        for (size_t i = 0; i < x.shape->ring_size; i += INDEX_DEPTH)
            memset(ring.positions + i, 0, INDEX_DEPTH);
        *ring.head = INDEX_DEPTH;
    }
    return ring;
}

CTXZ_INLINE uint32_t index_position(index_view x, index_ring ring, uint32_t rank)
{
    const uint32_t place = (*ring.head + rank) % INDEX_DEPTH;
    return load_le32(ring.positions + place * x.shape->width) & x.shape->mask;
}

/* Returns the new entry's tag, for the caller to set. */
CTXZ_INLINE uint8_t *index_add(index_view x, index_ring ring, uint32_t position)
{
    const uint32_t place = (*ring.head - 1U) % INDEX_DEPTH;
    uint8_t *entry = ring.positions + place * x.shape->width;
    store_le32(entry, (load_le32(entry) & ~x.shape->mask) | position);
    *ring.head = (uint8_t)(INDEX_DEPTH + place);
    return ring.tags + place;
}

/* Bit i tells whether rank i has the tag. */
CTXZ_INLINE uint64_t index_sift(index_ring ring, uint8_t tag)
{
    const uint64_t places =
        chunk_places(ring.tags, tag) | (uint64_t)chunk_places(ring.tags + WINDOW_CHUNK, tag) << 32;
    const uint32_t head = *ring.head;
    return places >> (head % INDEX_DEPTH) | places << (-head % INDEX_DEPTH);
}

#endif

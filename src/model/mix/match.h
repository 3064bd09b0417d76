/*
 * The window, its index, and the two matches that predict the next byte from them.
 *
 * The steady match survives a miss, so it stays aligned with an earlier message across a field
 * that changed. The eager one jumps to the latest place with the same few bytes before it.
 */
#ifndef CTXZ_MODEL_MIX_MATCH_H
#define CTXZ_MODEL_MIX_MATCH_H

#include "model/mix/state.h"

/* A match is found by a hash of so many bytes. The steady one must then agree in eight. */
#define STEADY_ORDER 7
#define STEADY_LENGTH_MIN 8
#define EAGER_ORDER_TEXT 4
#define EAGER_ORDER_BINARY 3

/* So many opening bytes name a message's type. */
#define TYPE_SIZE 4

/* The large tables' addresses, during one call. */
typedef struct history {
    uint8_t *window, *streaks;
    void *index; /* by a hash of the bytes before it, the latest position */
    uint32_t window_mask, streak_mask, index_mask;
    bool narrow;
} history;

CTXZ_INLINE history history_of(const mix_state *s)
{
    return (history){.window = state_at(s, s->window_at),
                     .streaks = state_at(s, s->streaks.at),
                     .index = state_at(s, s->index.at),
                     .window_mask = s->window_mask,
                     .streak_mask = s->streaks.size - 1,
                     .index_mask = s->index.size - 1,
                     .narrow = s->narrow};
}

CTXZ_INLINE unsigned history_byte(const history *h, uint32_t position)
{
    return h->window[position & h->window_mask];
}

/* The eight bytes before a position, as in registers.recent. */
CTXZ_INLINE uint64_t history_before(const history *h, uint32_t position)
{
    return load_be64(h->window + (position & h->window_mask) - sizeof(uint64_t));
}

/* 0 is no match: it would predict a byte that is not there yet. */
CTXZ_INLINE uint32_t distance_to(const history *h, uint32_t position, uint32_t earlier)
{
    return (position - earlier) & h->window_mask;
}

/* How many of the latest bytes are equal, up to 8. */
CTXZ_INLINE uint32_t equal_bytes(uint64_t a, uint64_t b)
{
#ifdef CTXZ_AVX2
    return (uint32_t)_tzcnt_u64(a ^ b) / 8;
#else
    return (trailing_zeros64((a ^ b) | UINT64_C(1) << 63) + (a == b)) / 8;
#endif
}

/* ---- The index ---- */

/*
 * An entry of a wide index has a check in the bits above its position, which spares most reads of
 * the window at a false candidate. A narrow index and its window are in the cache anyway.
 */
typedef struct index_key {
    uint32_t bucket, check;
} index_key;

/* A product's top bytes are its best. They go first, since a growing index keeps the low bits. */
CTXZ_INLINE uint64_t index_hash(uint64_t bytes, const unsigned order)
{
    return swap_bytes64(bytes * (HASH_MULTIPLIER << (64 - 8 * order)));
}

#define LINE_ENTRIES 16

/* From two bytes, index_hash has only 16 bits, too few to spread over a wide index. */
CTXZ_INLINE uint32_t line_hash(uint64_t bytes, const unsigned order)
{
    return (uint32_t)(order > 2 ? index_hash(bytes, order)
                                : swap_bytes64((uint16_t)bytes * HASH_MULTIPLIER));
}

/*
 * The key of the low `order` bytes. In a wide index the newest one chooses only within a cache
 * line, so that the line can be fetched a byte early.
 */
CTXZ_INLINE index_key index_key_of(const history *h, uint64_t bytes, const unsigned order)
{
    if (h->narrow)
        return (index_key){(uint32_t)index_hash(bytes, order) & h->index_mask, 0};
    const uint32_t line = line_hash(bytes >> 8, order - 1) & h->index_mask;
    return (index_key){line ^ (uint32_t)bytes % LINE_ENTRIES,
                       (uint32_t)(bytes * (HASH_MULTIPLIER << (64 - 8 * order)) >> 32) &
                           ~h->window_mask};
}

CTXZ_INLINE void index_prefetch(const history *h, uint64_t recent, const unsigned order)
{
    if (!h->narrow)
        CTXZ_PREFETCH((const uint32_t *)h->index + (line_hash(recent, order - 1) & h->index_mask));
}

/* 0 if the entry is empty or fails its check. */
CTXZ_INLINE uint32_t index_get(const history *h, index_key key)
{
    if (h->narrow)
        return ((const uint16_t *)h->index)[key.bucket];
    const uint32_t entry = ((const uint32_t *)h->index)[key.bucket] ^ key.check;
    return entry & mask_if(entry <= h->window_mask);
}

CTXZ_INLINE void index_put(const history *h, index_key key, uint32_t position)
{
    if (h->narrow)
        ((uint16_t *)h->index)[key.bucket] = (uint16_t)position;
    else
        ((uint32_t *)h->index)[key.bucket] = (position & h->window_mask) | key.check;
}

CTXZ_INLINE uint32_t index_swap(const history *h, index_key key, uint32_t position)
{
    const uint32_t earlier = index_get(h, key);
    index_put(h, key, position);
    return earlier;
}

/* ---- The matches ---- */

CTXZ_INLINE uint32_t steady_length(const registers *r)
{
    return r->position - r->steady_start;
}

/* 0, 1 to 2, 3 to 6, 7 to 14 and so on. */
CTXZ_INLINE uint32_t steady_length_class(const registers *r)
{
    return floor_log2(min_u32(steady_length(r), (1U << (LENGTH_CLASSES - 1)) - 1) + 1);
}

CTXZ_INLINE unsigned steady_streak(const registers *r, const history *h)
{
    if (r->steady > h->streak_mask)
        return STREAK_UNKNOWN;
    return h->streaks[(r->position - r->steady) & h->streak_mask];
}

CTXZ_INLINE uint32_t eager_length(const registers *r, const history *h)
{
    return equal_bytes(history_before(h, r->position - r->eager), r->recent);
}

CTXZ_INLINE unsigned eager_order(const mix_state *s)
{
    return is_binary(s) ? EAGER_ORDER_BINARY : EAGER_ORDER_TEXT;
}

/* The steady match moves to a source that agrees in the last eight bytes. */
CTXZ_INLINE void move_steady(registers *r, uint32_t distance)
{
    r->steady = distance;
    r->steady_start = r->position - STEADY_LENGTH_MIN;
}

/* Only a steady match that has missed lately is replaced. */
CTXZ_INLINE void search_steady(registers *r, const history *h, bool insert)
{
    const index_key key = index_key_of(h, r->recent, STEADY_ORDER);
    const uint32_t earlier = index_get(h, key) & mask_if(steady_length(r) < STEADY_LENGTH_MIN);
    if (insert)
        index_put(h, key, r->position);
    index_prefetch(h, r->recent, STEADY_ORDER);
    const uint32_t distance = distance_to(h, r->position, earlier);
    if (unlikely(history_before(h, earlier) == r->recent) && earlier != 0 && distance != 0)
        move_steady(r, distance);
}

/* This may also find a source for the steady match whose own entry the index lacks. */
CTXZ_INLINE void search_eager(registers *r, const history *h, const unsigned order)
{
    const uint32_t earlier = index_swap(h, index_key_of(h, r->recent, order), r->position);
    const uint32_t distance = distance_to(h, r->position, earlier);
    index_prefetch(h, r->recent, order);
    const uint64_t difference = history_before(h, earlier) ^ r->recent;
    const bool found = difference << (64 - 8 * order) == 0;
    r->eager = select_u32(select_u32(found, distance, 0) != 0, distance, r->eager);
    if (unlikely((difference | steady_length(r) / STEADY_LENGTH_MIN) == 0) && distance != 0)
        move_steady(r, distance);
}

/*
 * The distance to the last message that had this value at this offset, or 0. At offset 0 the value
 * is a message's size, and afterwards its bytes so far.
 */
CTXZ_INLINE uint32_t swap_message(const registers *r, const history *h, uint32_t value,
                                  uint32_t offset)
{
    const index_key key = index_key_of(h, (uint64_t)value << 8 | offset, TYPE_SIZE + 1);
    const uint32_t earlier = index_swap(h, key, r->position);
    return earlier != 0 ? distance_to(h, r->position, earlier) : 0;
}

/* Aligns the steady match with the last message that opened with the same `offset` bytes. */
CTXZ_INLINE void search_type(registers *r, const history *h, uint32_t offset)
{
    const uint64_t mask = (UINT64_C(1) << 8 * offset) - 1;
    const uint32_t distance = swap_message(r, h, (uint32_t)(r->recent & mask), offset);
    if (distance != 0 && ((history_before(h, r->position - distance) ^ r->recent) & mask) == 0) {
        r->steady = distance;
        r->steady_start = r->position - offset;
    }
}

#endif

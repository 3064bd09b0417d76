/*
 * Move-to-front lists that tell an item's rank and find the item of a rank, any number of them in
 * one arena.
 *
 * A list is a stretch of slots filled from the bottom up, with a bit for each that says whether
 * its item is still there. Moving to the front clears one bit and takes the next slot; a rank is a
 * population count, 64 slots at a time. A list that runs out of slots is packed into a new
 * stretch, and when the arena runs out, all are packed to its start. Ranks never depend on this.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZFGPM_RANKING_H
#define CTXZ_MODEL_DICTIONARY_LZFGPM_RANKING_H

#include "model/dictionary/lzfgpm/item.h"

/* All zeros is the empty list. */
typedef struct ranking {
    uint32_t count;
    uint32_t bottom, top, end; /* slots from `top` to `end` are unused */
} ranking;

/* A view of the tables. */
typedef struct arena {
    ranking *rankings;
    item *items;
    uint32_t *slots; /* the item in each */
    uint64_t *live;  /* a bit for each slot, zero at first */
    uint32_t *used;  /* slots given out */
    uint32_t size;
} arena;

enum {
    RANKING_SPARE = 4
};

#define EACH_BYTE UINT64_C(0x0101010101010101)

/* Enough for all items packed, the largest new stretch, and a while until the next packing. */
CTXZ_INLINE uint32_t arena_slots(uint32_t items)
{
    return (4 * items + RANKING_SPARE) / 64 * 64 + 128;
}

CTXZ_INLINE uint64_t ones_by_byte(uint64_t word)
{
    word -= word >> 1 & 0x55 * EACH_BYTE;
    word = (word & 0x33 * EACH_BYTE) + (word >> 2 & 0x33 * EACH_BYTE);
    return (word + (word >> 4)) & 0x0F * EACH_BYTE;
}

CTXZ_INLINE uint32_t count_ones(uint64_t word)
{
#ifdef CTXZ_AVX2
    return count_ones64(word);
#else
    return (uint32_t)(ones_by_byte(word) * EACH_BYTE >> 56);
#endif
}

/* The place of the one that has `below` ones below it. */
CTXZ_INLINE uint32_t select_one(uint64_t word, uint32_t below)
{
#ifdef CTXZ_AVX2
    return trailing_zeros64(_pdep_u64(UINT64_C(1) << below, word));
#else
    const uint64_t sums = ones_by_byte(word) * EACH_BYTE;
    const uint64_t passed = ((below | 0x80) * EACH_BYTE - sums) >> 7 & EACH_BYTE;
    const uint32_t shift = (uint32_t)(passed * EACH_BYTE >> 56) * 8;
    word >>= shift;
    for (below -= (uint32_t)(sums << 8 >> shift) & 0xFF; below != 0; below--)
        word &= word - 1;
    return shift + trailing_zeros64(word);
#endif
}

CTXZ_INLINE uint64_t bits_below(uint32_t slot)
{
    return (UINT64_C(1) << slot % 64) - 1;
}

/* The front item has rank 0. */
CTXZ_INLINE uint32_t ranking_rank(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    const uint32_t top = a->rankings[it->ranking].top;
    uint32_t ones = count_ones(a->live[top / 64] & bits_below(top));
    for (uint32_t i = it->slot / 64; i < top / 64; i++)
        ones += count_ones(a->live[i]);
    return ones - count_ones(a->live[it->slot / 64] & bits_below(it->slot)) - 1;
}

/* rank < r->count */
CTXZ_INLINE uint32_t ranking_select(const arena *a, const ranking *r, uint32_t rank)
{
    uint32_t i = r->top / 64;
    uint64_t word = a->live[i] & bits_below(r->top);
    uint32_t ones = count_ones(word);
    while (ones <= rank) {
        word = a->live[--i];
        ones += count_ones(word);
    }
    return a->slots[64 * i + select_one(word, ones - rank - 1)];
}

CTXZ_INLINE void take_slot(const arena *a, uint32_t slot, uint32_t id)
{
    a->slots[slot] = id;
    a->items[id].slot = slot;
    a->live[slot / 64] |= UINT64_C(1) << slot % 64;
}

/* Packs a list at `to`, which is not above its bottom or else is past its top. */
CTXZ_INLINE void ranking_pack(const arena *a, ranking *r, uint32_t to)
{
    const uint32_t bottom = to;
    uint64_t mask = ~bits_below(r->bottom);
    for (uint32_t i = r->bottom / 64; to - bottom < r->count; i++, mask = UINT64_MAX) {
        uint64_t word = a->live[i] & mask & (i == r->top / 64 ? bits_below(r->top) : UINT64_MAX);
        a->live[i] ^= word;
        for (; word != 0; word &= word - 1)
            take_slot(a, to++, a->slots[64 * i + trailing_zeros64(word)]);
    }
    r->bottom = bottom;
    r->top = to;
}

CTXZ_INLINE void arena_pack(const arena *a)
{
    uint32_t used = 0;
    for (uint32_t slot = 0; slot < *a->used;) {
        const uint64_t word = a->live[slot / 64] & ~bits_below(slot);
        if (word == 0) {
            slot = (slot | 63) + 1;
            continue;
        }
        const uint32_t id = a->slots[slot / 64 * 64 + trailing_zeros64(word)];
        ranking *r = &a->rankings[a->items[id].ranking];
        slot = r->end;
        ranking_pack(a, r, used);
        r->end = used = r->top;
    }
    *a->used = used;
}

/* Makes room at the top. An empty list's stretch may have been given away, so it keeps none. */
static CTXZ_NOINLINE CTXZ_UNUSED void ranking_renew(arena view, ranking *r)
{
    const arena *a = &view; /* a copy, so that the caller's can stay in registers */
    const uint32_t size = 2 * r->count + RANKING_SPARE;
    if (4 * (r->end - r->bottom) >= 3 * size) {
        ranking_pack(a, r, r->bottom);
        return;
    }
    if (*a->used + size >= a->size)
        arena_pack(a);
    ranking_pack(a, r, *a->used);
    r->end = *a->used += size;
}

CTXZ_INLINE void ranking_push(const arena *a, uint32_t number, uint32_t id)
{
    ranking *r = &a->rankings[number];
    if (unlikely(r->top == r->end))
        ranking_renew(*a, r);
    a->items[id].ranking = number;
    take_slot(a, r->top++, id);
    r->count++;
}

CTXZ_INLINE void ranking_remove(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    ranking *r = &a->rankings[it->ranking];
    a->live[it->slot / 64] ^= UINT64_C(1) << it->slot % 64;
    if (unlikely(--r->count == 0))
        *r = (ranking){0};
}

CTXZ_INLINE void ranking_promote(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    a->live[it->slot / 64] ^= UINT64_C(1) << it->slot % 64;
    a->rankings[it->ranking].count--;
    ranking_push(a, it->ranking, id);
}

#endif

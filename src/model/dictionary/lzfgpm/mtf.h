/*
 * The nodes and leaves of lzfgpm's tries, and the move-to-front lists that rank them. All lists
 * share one arena of slots.
 *
 * A list is a range of slots, filled from the bottom up, so its front is at the top. A bit for each
 * slot says whether its item is still there. Moving to the front clears one bit and takes the next
 * slot. An item's rank is the number of set bits above its own, counted 64 at a time.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZFGPM_MTF_H
#define CTXZ_MODEL_DICTIONARY_LZFGPM_MTF_H

#include "coder/base.h"

#define PHRASE_MAX 4096
#define LEAF_DEPTH (PHRASE_MAX + 1) /* marks a leaf, whose string has no end */

typedef enum kind {
    LEAF,
    NODE,
    KINDS
} kind;

/*
 * A node or leaf of a trie, in half a cache line. Its string is the text at its position: `depth`
 * bytes for a node, and all that follow for a leaf.
 */
typedef struct item {
    uint32_t position; /* counts input bytes, modulo 2^32 */
    uint32_t depth;
    uint32_t edge;              /* parent << 8 | the first byte after the parent's string */
    uint32_t chain;             /* the next item in the edge's bucket, or the next free item */
    uint32_t older, newer;      /* in its pool's LRU queue */
    uint32_t list_number, slot; /* its move-to-front list, and its slot in the arena */
} item;

CTXZ_INLINE kind kind_of(const item *it)
{
    return it->depth == LEAF_DEPTH ? LEAF : NODE;
}

CTXZ_INLINE uint32_t parent_of(const item *it)
{
    return it->edge >> 8;
}

/* All zeros is the empty list. */
typedef struct mtf_list {
    uint32_t count;
    uint32_t bottom, top, end; /* slots from `top` to `end` are unused */
} mtf_list;

/* A view of the tables. */
typedef struct arena {
    mtf_list *lists;
    item *items;
    uint32_t *slots; /* the item in each */
    uint64_t *live;  /* a bit for each slot, zero at first */
    uint32_t *used;  /* slots given out */
    uint32_t size;
} arena;

enum {
    MTF_SPARE = 4 /* a new range has twice its list's count and this many slots */
};

#define EACH_BYTE UINT64_C(0x0101010101010101)

/*
 * Four slots for each item: one when compacted, two for the largest new range, and one so that
 * compaction is rare. The size is a multiple of 64, with a word of `live` to spare.
 */
CTXZ_INLINE uint32_t arena_slots(uint32_t items)
{
    return (4 * items + MTF_SPARE) / 64 * 64 + 128;
}

/* Each byte of the result is the population count of that byte. */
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

/* The position of the set bit that has `below` set bits below it. */
CTXZ_INLINE uint32_t select_one(uint64_t word, uint32_t below)
{
#ifdef CTXZ_AVX2
    return trailing_zeros64(_pdep_u64(UINT64_C(1) << below, word));
#else
    /* Running sums find the byte, and a loop finds the bit within it. */
    const uint64_t sums = ones_by_byte(word) * EACH_BYTE;
    const uint64_t passed = ((below | 0x80) * EACH_BYTE - sums) >> 7 & EACH_BYTE;
    const uint32_t shift = (uint32_t)(passed * EACH_BYTE >> 56) * 8;
    word >>= shift;
    for (below -= (uint32_t)(sums << 8 >> shift) & 0xFF; below != 0; below--)
        word &= word - 1;
    return shift + trailing_zeros64(word);
#endif
}

/* A mask of the bits below a slot's own, in its word of `live`. */
CTXZ_INLINE uint64_t bits_below(uint32_t slot)
{
    return (UINT64_C(1) << slot % 64) - 1;
}

/* The front item has rank 0. */
CTXZ_INLINE uint32_t mtf_rank(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    const uint32_t top = a->lists[it->list_number].top;
    uint32_t ones = count_ones(a->live[top / 64] & bits_below(top));
    for (uint32_t i = it->slot / 64; i < top / 64; i++)
        ones += count_ones(a->live[i]);
    return ones - count_ones(a->live[it->slot / 64] & bits_below(it->slot)) - 1;
}

/* The item of a rank, which is less than the list's count. */
CTXZ_INLINE uint32_t mtf_select(const arena *a, const mtf_list *list, uint32_t rank)
{
    uint32_t i = list->top / 64;
    uint64_t word = a->live[i] & bits_below(list->top);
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

/* Moves a list's items to consecutive slots from `to`: at or below its bottom, or past its top. */
CTXZ_INLINE void compact_list(const arena *a, mtf_list *list, uint32_t to)
{
    const uint32_t bottom = to;
    uint64_t mask = ~bits_below(list->bottom);
    for (uint32_t i = list->bottom / 64; to - bottom < list->count; i++, mask = UINT64_MAX) {
        uint64_t word =
            a->live[i] & mask & (i == list->top / 64 ? bits_below(list->top) : UINT64_MAX);
        a->live[i] ^= word;
        for (; word != 0; word &= word - 1)
            take_slot(a, to++, a->slots[64 * i + trailing_zeros64(word)]);
    }
    list->bottom = bottom;
    list->top = to;
}

/* Compacts every list to the start of the arena, leaving none any spare slots. */
CTXZ_INLINE void compact_arena(const arena *a)
{
    uint32_t used = 0;
    for (uint32_t slot = 0; slot < *a->used;) {
        const uint64_t word = a->live[slot / 64] & ~bits_below(slot);
        if (word == 0) {
            slot = (slot | 63) + 1;
            continue;
        }
        const uint32_t id = a->slots[slot / 64 * 64 + trailing_zeros64(word)];
        mtf_list *list = &a->lists[a->items[id].list_number];
        slot = list->end;
        compact_list(a, list, used);
        list->end = used = list->top;
    }
    *a->used = used;
}

/*
 * Makes room at the top of a list, by compacting it in place or moving it to a larger range. No
 * rank changes. It is defined here so that the compiler knows which registers it leaves alone.
 */
static CTXZ_NOINLINE CTXZ_UNUSED void mtf_grow(arena copy, mtf_list *list)
{
    const arena *a = &copy; /* passed by value, so that the caller's can stay in registers */
    const uint32_t size = 2 * list->count + MTF_SPARE;
    /* A range with three quarters of the wanted size is kept. */
    if (4 * (list->end - list->bottom) >= 3 * size) {
        compact_list(a, list, list->bottom);
        return;
    }
    if (*a->used + size >= a->size)
        compact_arena(a);
    compact_list(a, list, *a->used);
    list->end = *a->used += size;
}

/* Puts a new item at the front of list number `number`. */
CTXZ_INLINE void mtf_push(const arena *a, uint32_t number, uint32_t id)
{
    mtf_list *list = &a->lists[number];
    if (unlikely(list->top == list->end))
        mtf_grow(*a, list);
    a->items[id].list_number = number;
    take_slot(a, list->top++, id);
    list->count++;
}

/* An empty list gives up its range, because compaction finds lists only through their items. */
CTXZ_INLINE void mtf_remove(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    mtf_list *list = &a->lists[it->list_number];
    a->live[it->slot / 64] ^= UINT64_C(1) << it->slot % 64;
    if (unlikely(--list->count == 0))
        *list = (mtf_list){0};
}

CTXZ_INLINE void mtf_move_to_front(const arena *a, uint32_t id)
{
    const item *it = &a->items[id];
    a->live[it->slot / 64] ^= UINT64_C(1) << it->slot % 64;
    a->lists[it->list_number].count--;
    mtf_push(a, it->list_number, id);
}

#endif

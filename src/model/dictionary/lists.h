/*
 * Growable arrays, any number of them in one pool. A full one is copied to a block of twice its
 * capacity. Old blocks are not reused until the whole pool is reset.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LISTS_H
#define CTXZ_MODEL_DICTIONARY_LISTS_H

#include "coder/base.h"

#define LIST_FIRST 4 /* a list's first capacity, a power of two */

/* A list of n items takes at most LIST_SPACE * n words of the pool, its old blocks included. */
#define LIST_SPACE 4

/* All zeros is the empty list. */
typedef struct list {
    uint32_t count;
    uint32_t start; /* in the pool */
} list;

/* Stores item number `index`, after all before it. `used` is how much of the pool is given out. */
CTXZ_INLINE void list_store(list *l, uint32_t index, uint32_t item, uint32_t *pool, uint32_t *used)
{
    /* The list is full if the index is 0, or a power of two from LIST_FIRST up. */
    if (unlikely((index & ((index - 1) | (LIST_FIRST - 1))) == 0)) {
        uint32_t *moved = pool + *used;
        for (uint32_t i = 0; i < index; i += LIST_FIRST)
            memcpy(moved + i, pool + l->start + i, LIST_FIRST * sizeof *pool);
        l->start = *used;
        *used += max_u32(2 * index, LIST_FIRST);
    }
    pool[l->start + index] = item;
}

/* Returns the item's index. */
CTXZ_INLINE uint32_t list_append(list *l, uint32_t item, uint32_t *pool, uint32_t *used)
{
    const uint32_t index = l->count++;
    list_store(l, index, item, pool, used);
    return index;
}

#endif

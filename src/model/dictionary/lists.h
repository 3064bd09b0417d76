/*
 * Lists that only grow, any number of them in one pool. A full list moves to a new place twice
 * its size, so each is an array and an index finds its item in one load.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LISTS_H
#define CTXZ_MODEL_DICTIONARY_LISTS_H

#include "coder/base.h"

#define LIST_FIRST 4 /* the size of a list's first place */

/* The places that a list of n items has ever held add up to LIST_SPACE * n at most. */
#define LIST_SPACE 4

/* All zeros is the empty list. */
typedef struct list {
    uint32_t count;
    uint32_t at; /* in the pool */
} list;

/* Stores item number `index`, after all before it. `used` is how much of the pool is given out. */
CTXZ_INLINE void list_store(list *l, uint32_t index, uint32_t item, uint32_t *pool, uint32_t *used)
{
    if (unlikely((index & ((index - 1) | (LIST_FIRST - 1))) == 0)) {
        uint32_t *moved = pool + *used;
        for (uint32_t i = 0; i < index; i += LIST_FIRST)
            memcpy(moved + i, pool + l->at + i, LIST_FIRST * sizeof *pool);
        l->at = *used;
        *used += max_u32(2 * index, LIST_FIRST);
    }
    pool[l->at + index] = item;
}

/* Returns the item's index. */
CTXZ_INLINE uint32_t list_append(list *l, uint32_t item, uint32_t *pool, uint32_t *used)
{
    const uint32_t index = l->count++;
    list_store(l, index, item, pool, used);
    return index;
}

#endif

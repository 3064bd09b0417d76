/*
 * Lists that only grow, any number of them in one pool. A full list moves to a new place twice
 * its size, so each is an array and an index finds its item in one load.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LISTS_H
#define CTXZ_MODEL_DICTIONARY_LISTS_H

#include "coder/base.h"

/* The places that a list of n items has ever held add up to LIST_SPACE * n at most. */
#define LIST_SPACE 4

/* All zeros is the empty list. */
typedef struct list {
    uint32_t count;
    uint32_t at; /* in the pool */
} list;

/* `used` is how much of the pool has been given out. Returns the item's index. */
CTXZ_INLINE uint32_t list_append(list *l, uint32_t item, uint32_t *pool, uint32_t *used)
{
    const uint32_t count = l->count;
    if (unlikely((count & ((count - 1) | 3)) == 0)) {
        if (count != 0)
            memcpy(pool + *used, pool + l->at, count * sizeof *pool);
        l->at = *used;
        *used += max_u32(2 * count, 4);
    }
    l->count = count + 1;
    pool[l->at + count] = item;
    return count;
}

#endif

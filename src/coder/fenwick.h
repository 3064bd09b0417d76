/* A Fenwick tree over the 256 byte values: counts with logarithmic sums, updates and search. */
#ifndef CTXZ_CODER_FENWICK_H
#define CTXZ_CODER_FENWICK_H

#include "coder/base.h"

/* node[i - 1] sums the counts of the (i & -i) symbols below i, so node[255] is the total. */
typedef struct fenwick {
    uint16_t node[256];
} fenwick;

CTXZ_INLINE uint32_t fenwick_total(const fenwick *tree)
{
    return tree->node[255];
}

CTXZ_INLINE uint32_t fenwick_below(const fenwick *tree, unsigned symbol)
{
    uint32_t sum = 0;
    for (; symbol > 0; symbol &= symbol - 1)
        sum += tree->node[symbol - 1];
    return sum;
}

CTXZ_INLINE void fenwick_add(fenwick *tree, unsigned symbol, uint32_t amount)
{
    for (; symbol < 256; symbol |= symbol + 1)
        tree->node[symbol] = (uint16_t)(tree->node[symbol] + amount);
}

/* The symbol whose span holds `target`, which is below the total. */
CTXZ_INLINE unsigned fenwick_find(const fenwick *tree, uint32_t target)
{
    unsigned symbol = 0;
    for (unsigned step = 128; step > 0; step >>= 1)
        if (tree->node[symbol + step - 1] <= target) {
            target -= tree->node[symbol + step - 1];
            symbol += step;
        }
    return symbol;
}

#endif

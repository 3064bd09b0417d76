/*
 * Lelewer and Hirschberg's orders 1 and 0, which selforg and ppmcb-fast fall back on. Each order-1
 * context has a self-organizing list. The counts belong to its positions, not its symbols, and
 * several contexts may share them. Order 0 has a count for every symbol, so it needs no escape.
 */
#ifndef CTXZ_MODEL_CONTEXT_LOW_ORDERS_H
#define CTXZ_MODEL_CONTEXT_LOW_ORDERS_H

#include "model/context/dense.h"

enum {
    LOW_POSITIONS_MAX = LIST_WIDTH_MAX - 1,
    POSITION_STEP = 4,        /* what a position's count grows by */
    POSITION_COUNT_MAX = 500, /* so that a whole list adds up to less than 2^15 */
    SYMBOL_STEP = 4           /* what an order-0 count grows by */
};

/*
 * A view of the tables. A list has its length in position 0. A distribution has the escape's count
 * there.
 */
typedef struct low_orders {
    uint8_t *order0;
    uint8_t *lists;
    uint16_t *distributions;
    unsigned positions; /* 0 leaves order 1 out */
    unsigned width;
    unsigned distribution_count; /* 1 to 256 */
} low_orders;

CTXZ_INLINE unsigned low_width(unsigned positions)
{
    return positions == 0 ? 0 : positions < LIST_WIDTH ? LIST_WIDTH : LIST_WIDTH_MAX;
}

CTXZ_INLINE size_t low_size(unsigned positions, unsigned distributions)
{
    return SYMBOLS + (size_t)low_width(positions) * (SYMBOLS + sizeof(uint16_t) * distributions);
}

CTXZ_INLINE low_orders low_view(void *tables, unsigned positions, unsigned distributions)
{
    uint8_t *lists = (uint8_t *)tables + SYMBOLS;
    const unsigned width = low_width(positions);
    return (low_orders){tables,    lists, (void *)(lists + SYMBOLS * width),
                        positions, width, distributions};
}

#define low_init ctxz_low_init

void low_init(low_orders low);

/* Moves the symbol at a position one nearer to the front, which is position 0. */
CTXZ_INLINE void transpose(uint8_t *symbols, size_t position)
{
    const size_t ahead = position - (position != 0);
    const uint8_t symbol = symbols[position];
    symbols[position] = symbols[ahead];
    symbols[ahead] = symbol;
}

CTXZ_INLINE void low_count_position(uint16_t *counts, unsigned width, size_t position)
{
    counts[position] += POSITION_STEP;
    if (unlikely(counts[position] > POSITION_COUNT_MAX))
        for (unsigned i = 0; i < width; i++)
            counts[i] -= counts[i] / 2;
}

CTXZ_INLINE bool low_code_order0(uint8_t *counts, const exclusion *set, coder *rc)
{
    dense_sums sums;
    dense_code(&sums, dense_sum(counts, set, &sums), 0, rc);
    if (!coder_commit(rc))
        return false;
    if (unlikely(counts[rc->symbol] > UINT8_MAX - SYMBOL_STEP))
        for (size_t i = 0; i < SYMBOLS; i++)
            counts[i] -= counts[i] / 2;
    counts[rc->symbol] += SYMBOL_STEP;
    return true;
}

/*
 * Codes, commits and learns a byte that is not in `set`. If `excluding`, an escape from order 1
 * adds its list to the set. Fails as coder_commit does.
 */
CTXZ_INLINE bool low_code(low_orders low, uint8_t previous, exclusion set, bool excluding,
                          coder *rc)
{
    if (low.positions == 0)
        return low_code_order0(low.order0, &set, rc);

    uint8_t *symbols = low.lists + previous * low.width;
    uint16_t *counts = low.distributions + previous % low.distribution_count * low.width;
    const list l = {false, counts, symbols, symbols[0], low.width};
    if (likely(l.length != 0)) {
        running_sums sums;
        list_sum(l, &set, &sums);
        const unsigned position = list_code(l, &sums, sums.ends[l.length], counts[0], rc);
        if (likely(position != 0)) {
            if (!coder_commit(rc))
                return false;
            transpose(symbols + 1, position - 1);
            low_count_position(counts, low.width, position);
            return true;
        }
        if (excluding)
            list_exclude(l, &set);
    }
    if (!low_code_order0(low.order0, &set, rc))
        return false;
    if (l.length != 0)
        low_count_position(counts, low.width, 0);
    symbols[0] = (uint8_t)min_u32(l.length + 1, low.positions);
    symbols[symbols[0]] = (uint8_t)rc->symbol;
    return true;
}

#endif

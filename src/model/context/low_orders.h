/*
 * Lelewer and Hirschberg's orders 1 and 0, which selforg and ppmcb-fast fall back on. Each order-1
 * context has a self-organizing list. The counts belong to its places, not its symbols, and several
 * contexts may share them. Order 0 has a count for every symbol, so it needs no escape.
 */
#ifndef CTXZ_MODEL_CONTEXT_LOW_ORDERS_H
#define CTXZ_MODEL_CONTEXT_LOW_ORDERS_H

#include "model/context/dense.h"

enum {
    LOW_PLACES_MAX = LIST_WIDTH_MAX - 1,
    PLACE_STEP = 4,
    PLACE_COUNT_MAX = 500, /* so that a whole list adds up to less than 2^15 */
    PLACE_PRIOR = 8,       /* place p starts at this times 1 + 1 / p */
    ESCAPE_PRIOR = 24,
    SYMBOL_STEP = 4
};

/*
 * A view of the tables. A list has its length in place 0. A distribution has the escape's count
 * there.
 */
typedef struct low_orders {
    uint8_t *order0;
    uint8_t *lists;
    uint16_t *distributions;
    unsigned places; /* 0 leaves order 1 out */
    unsigned width;
    unsigned distribution_count; /* 1 to 256 */
} low_orders;

CTXZ_INLINE unsigned low_width(unsigned places)
{
    return places == 0 ? 0 : places < LIST_WIDTH ? LIST_WIDTH : LIST_WIDTH_MAX;
}

CTXZ_INLINE size_t low_size(unsigned places, unsigned distributions)
{
    return SYMBOLS + (size_t)low_width(places) * (SYMBOLS + sizeof(uint16_t) * distributions);
}

CTXZ_INLINE low_orders low_view(void *tables, unsigned places, unsigned distributions)
{
    uint8_t *lists = (uint8_t *)tables + SYMBOLS;
    const unsigned width = low_width(places);
    return (low_orders){tables, lists, (void *)(lists + SYMBOLS * width),
                        places, width, distributions};
}

static inline void low_init(low_orders low)
{
    memset(low.order0, 1, SYMBOLS);
    memset(low.lists, 0, SYMBOLS * low.width);
    for (unsigned place = 0; place < low.width; place++)
        low.distributions[place] =
            (uint16_t)(place == 0 ? ESCAPE_PRIOR : PLACE_PRIOR + PLACE_PRIOR / place);
    for (unsigned i = 1; i < low.distribution_count; i++)
        memcpy(low.distributions + i * low.width, low.distributions, sizeof(uint16_t) * low.width);
}

/* Moves the symbol at a place one nearer to the front, which is place 0. */
CTXZ_INLINE void transpose(uint8_t *symbols, size_t place)
{
    const size_t ahead = place - (place != 0);
    const uint8_t symbol = symbols[place];
    symbols[place] = symbols[ahead];
    symbols[ahead] = symbol;
}

CTXZ_INLINE void low_count_place(uint16_t *counts, unsigned width, size_t place)
{
    counts[place] += PLACE_STEP;
    if (unlikely(counts[place] > PLACE_COUNT_MAX))
        for (unsigned i = 0; i < width; i++)
            counts[i] -= counts[i] / 2;
}

CTXZ_INLINE bool low_code_order0(uint8_t *counts, const exclusion *set, channel *ch)
{
    dense_sums sums;
    dense_code(&sums, dense_sum(counts, set, &sums), 0, ch);
    if (!channel_commit(ch))
        return false;
    if (unlikely(counts[ch->symbol] > UINT8_MAX - SYMBOL_STEP))
        for (size_t i = 0; i < SYMBOLS; i++)
            counts[i] -= counts[i] / 2;
    counts[ch->symbol] += SYMBOL_STEP;
    return true;
}

/* Codes, commits and learns a byte that is not in `set`. Fails as channel_commit does. */
CTXZ_INLINE bool low_code(low_orders low, uint8_t previous, exclusion set, channel *ch)
{
    if (low.places == 0)
        return low_code_order0(low.order0, &set, ch);

    uint8_t *symbols = low.lists + previous * low.width;
    uint16_t *counts = low.distributions + previous % low.distribution_count * low.width;
    const list l = {false, counts, symbols, symbols[0], low.width};
    if (likely(l.length != 0)) {
        running_sums sums;
        list_sum(l, &set, &sums);
        const unsigned place = list_code(l, &sums, sums.ends[l.length], counts[0], ch);
        if (likely(place != 0)) {
            if (!channel_commit(ch))
                return false;
            transpose(symbols + 1, place - 1);
            low_count_place(counts, low.width, place);
            return true;
        }
        list_exclude(l, &set);
    }
    if (!low_code_order0(low.order0, &set, ch))
        return false;
    if (l.length != 0)
        low_count_place(counts, low.width, 0);
    symbols[0] = (uint8_t)min_u32(l.length + 1, low.places);
    symbols[symbols[0]] = (uint8_t)ch->symbol;
    return true;
}

#endif

/* Coding one of sixteen symbols from running totals, which cumulative.h or scores.h supplies. */
#ifndef CTXZ_MODEL_ROLZ_NIBBLE_H
#define CTXZ_MODEL_ROLZ_NIBBLE_H

#include "coder/range.h"

enum {
    NIBBLE_SYMBOLS = 16,
    NIBBLE_LAST = 15,
    NIBBLE_ROWS_MAX = 5
};

/* What one context has learnt: a lane for each symbol, and one vector in all. */
typedef struct nibble_row {
    _Alignas(32) int16_t lane[NIBBLE_SYMBOLS];
} nibble_row;

/* The contexts of one symbol. */
typedef struct nibble_rows {
    nibble_row *row[NIBBLE_ROWS_MAX];
    unsigned count;
} nibble_rows;

/* Symbol s spans bound[NIBBLE_LAST + s] to the next bound, which puts the ends in one vector. */
typedef struct nibble_odds {
    _Alignas(32) uint16_t bound[2 * NIBBLE_SYMBOLS];
    uint16_t frequency[NIBBLE_SYMBOLS]; /* only scores.h sets these */
} nibble_odds;

CTXZ_INLINE uint16_t *nibble_ends(nibble_odds *odds)
{
    odds->bound[NIBBLE_LAST] = 0;
    return odds->bound + NIBBLE_SYMBOLS;
}

CTXZ_INLINE uint32_t nibble_start(const nibble_odds *odds, size_t symbol)
{
    return odds->bound[NIBBLE_LAST + symbol];
}

CTXZ_INLINE uint32_t nibble_count(const nibble_odds *odds, size_t symbol)
{
    return nibble_start(odds, symbol + 1) - nibble_start(odds, symbol);
}

#ifdef CTXZ_AVX2

CTXZ_INLINE __m256i lanes_load(const void *lanes)
{
    return _mm256_load_si256(lanes);
}

CTXZ_INLINE void lanes_store(void *lanes, __m256i value)
{
    _mm256_store_si256(lanes, value);
}

/* The first lane that is all ones. */
CTXZ_INLINE unsigned lanes_first(__m256i mask)
{
    return _tzcnt_u32((uint32_t)_mm256_movemask_epi8(mask)) / 2;
}

#else

/* The symbol on which `target`, below the total, falls. */
CTXZ_INLINE unsigned nibble_find(const nibble_odds *odds, uint16_t target)
{
    uint16_t symbol = 0;
    for (size_t i = 0; i < NIBBLE_SYMBOLS; i++)
        symbol = (uint16_t)(symbol + (odds->bound[NIBBLE_SYMBOLS + i] <= target));
    return symbol;
}

#endif

#endif

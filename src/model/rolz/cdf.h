/*
 * An adaptive distribution over sixteen symbols, kept as its cumulative distribution function.
 *
 * Lane s is where symbol s ends, so a CDF is one vector and is ready for the range coder. Learning
 * moves every lane part of the way to the CDF that is certain of the symbol seen. The last symbol
 * always ends at CDF_END, so its lane holds the learning rate instead. That lane is updated like
 * the others, which makes the rate fall as 1/n until it nears RATE_FINAL.
 */
#ifndef CTXZ_MODEL_ROLZ_CDF_H
#define CTXZ_MODEL_ROLZ_CDF_H

#include "coder/range.h"
#include "coder/vector.h"

enum {
    CDF_SYMBOLS = LANE_COUNT,
    CDF_LAST = CDF_SYMBOLS - 1,
    CDF_RATE_LANE = CDF_LAST,
    CDF_BITS = 15,
    CDF_END = (1 << CDF_BITS) - 1, /* the last point belongs to no symbol */
    CDF_FLOOR = 4,                 /* the width that an unseen symbol tends to */

    /* Learning rates, as fractions of 1 << CDF_BITS. */
    RATE_FIRST = 8000,
    RATE_FINAL = 200,

    WEIGHT_EVEN = 1 << (CDF_BITS - 1) /* blends two CDFs equally */
};

typedef struct cdf {
    CTXZ_ALIGNED(32) int16_t end[CDF_SYMBOLS];
} cdf;

/* Symbol s spans bound[CDF_LAST + s] to the next bound, which keeps the ends aligned. */
typedef struct cdf_bounds {
    CTXZ_ALIGNED(32) uint16_t bound[2 * CDF_SYMBOLS];
} cdf_bounds;

/* Makes a CDF, or a mean of some, ready for the coder. */
CTXZ_INLINE lanes cdf_unpack(lanes mean, cdf_bounds *bounds)
{
    static const cdf last_end = {{[CDF_RATE_LANE] = CDF_END}};
    const lanes ends = lanes_or(mean, lanes_load(&last_end));
    bounds->bound[CDF_LAST] = 0;
    lanes_store(bounds->bound + CDF_SYMBOLS, ends);
    return ends;
}

/* `from` moved towards `to` by a fraction of 1 << CDF_BITS. No width ends up below both. */
CTXZ_INLINE lanes cdf_blend(lanes from, lanes to, int16_t fraction)
{
    return lanes_add(from, lanes_mul_q15(lanes_sub(to, from), lanes_splat(fraction)));
}

CTXZ_INLINE uint32_t cdf_start(const cdf_bounds *bounds, size_t symbol)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.UndefReturn): cdf_unpack has set it */
    return bounds->bound[CDF_LAST + symbol];
}

CTXZ_INLINE uint32_t cdf_width(const cdf_bounds *bounds, size_t symbol)
{
    return cdf_start(bounds, symbol + 1) - cdf_start(bounds, symbol);
}

/* The symbol on which a point below CDF_END falls. */
CTXZ_INLINE unsigned cdf_find(lanes ends, uint32_t point)
{
    const lanes above = lanes_greater(ends, lanes_splat((int16_t)point));
#if defined(CTXZ_AVX2)
    return _tzcnt_u32((uint32_t)_mm256_movemask_epi8(above)) / 2;
#elif defined(LANES_PAIR)
    return trailing_zeros32(lanes_mask_bits(above));
#else
    int symbol = CDF_LAST;
    for (size_t s = 0; s < CDF_LAST; s++)
        symbol += above.lane[s];
    return (unsigned)symbol;
#endif
}

/* What learning `symbol` moves a CDF towards. */
CTXZ_INLINE lanes cdf_goal(unsigned symbol)
{
    enum {
        F = CDF_FLOOR,
        REST = CDF_END - CDF_SYMBOLS * CDF_FLOOR
    };
    static const cdf floors = {{F, 2 * F, 3 * F, 4 * F, 5 * F, 6 * F, 7 * F, 8 * F, 9 * F, 10 * F,
                                11 * F, 12 * F, 13 * F, 14 * F, 15 * F, RATE_FINAL - REST}};
    static const cdf step[2] = {{{0}}, {LANES_ALL(REST)}};
    const uint8_t *from_symbol = (const uint8_t *)step + sizeof(cdf) - symbol * sizeof(int16_t);
    return lanes_add(lanes_load(&floors), lanes_load(from_symbol));
}

CTXZ_INLINE void cdf_learn(cdf *c, lanes goal)
{
    lanes_store(c, cdf_blend(lanes_load(c), goal, c->end[CDF_RATE_LANE]));
}

#endif

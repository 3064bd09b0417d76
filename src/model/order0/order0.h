/* Adaptive order 0 on a Fenwick tree: o0 itself, and what the order-1 models escape to. */
#ifndef CTXZ_MODEL_ORDER0_ORDER0_H
#define CTXZ_MODEL_ORDER0_ORDER0_H

#include "coder/fenwick.h"
#include "coder/range.h"

#define ORDER0_INCREMENT 16

/*
 * The width of one count, a hair less than range / total. The total is known a byte ahead, so only
 * a multiplication waits for the range. It is 256 or more, which keeps the product within 64 bits.
 */
CTXZ_INLINE uint64_t order0_unit(const fenwick *tree, uint64_t range)
{
    return (range >> 23) * ((UINT32_C(1) << 31) / fenwick_total(tree)) >> 8;
}

CTXZ_INLINE void order0_encode(const fenwick *tree, range_encoder *rc, unsigned symbol)
{
    const count_span span = fenwick_span(tree, symbol);
    const uint64_t unit = order0_unit(tree, rc->range);
    range_encode_span(rc, unit * span.start, unit * span.count);
}

CTXZ_INLINE unsigned order0_decode(const fenwick *tree, range_decoder *rc)
{
    const uint64_t unit = order0_unit(tree, rc->range);
    uint64_t target = rc->code / unit;
    if (unlikely(target >= fenwick_total(tree))) {
        range_reject(rc);
        target = 0;
    }
    count_span span;
    const unsigned symbol = fenwick_find(tree, (uint32_t)target, &span);
    range_decode(rc, unit, span.start, span.count);
    return symbol;
}

CTXZ_INLINE void order0_update(fenwick *tree, unsigned symbol)
{
    if (unlikely(fenwick_total(tree) > FENWICK_TOTAL_MAX - ORDER0_INCREMENT))
        ctxz_fenwick_halve(tree);
    fenwick_add(tree, symbol, ORDER0_INCREMENT);
}

#endif

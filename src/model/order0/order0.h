/* Adaptive order 0 on a Fenwick tree: o0 itself, and what the order-1 models escape to. */
#ifndef CTXZ_MODEL_ORDER0_ORDER0_H
#define CTXZ_MODEL_ORDER0_ORDER0_H

#include "coder/fenwick.h"
#include "coder/range.h"

#define ORDER0_INCREMENT 16

CTXZ_INLINE void order0_encode(const fenwick *tree, range_encoder *rc, unsigned symbol)
{
    const count_span span = fenwick_span(tree, symbol);
    range_encode(rc, span.start, span.count, fenwick_total(tree));
}

CTXZ_INLINE unsigned order0_decode(const fenwick *tree, range_decoder *rc)
{
    uint64_t unit;
    count_span span;
    const unsigned symbol = fenwick_find(tree, range_target(rc, fenwick_total(tree), &unit), &span);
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

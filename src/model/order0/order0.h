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
CTXZ_INLINE uint64_t order0_unit(uint32_t total, uint64_t range)
{
    return (range >> 23) * ((UINT32_C(1) << 31) / total) >> 8;
}

CTXZ_INLINE void order0_encode(const fenwick *tree, range_encoder *rc, unsigned symbol)
{
    const count_span span = fenwick_span(tree, symbol);
    const uint64_t unit = order0_unit(fenwick_total(tree), rc->range);
    range_encode_span(rc, unit * span.start, unit * span.count);
}

/* `total` is the tree's. Read from the tree, it would wait for the last symbol's update. */
CTXZ_INLINE unsigned order0_decode(const fenwick *tree, uint32_t total, range_decoder *rc)
{
    const uint64_t unit = order0_unit(total, rc->range);
    uint64_t target = rc->code / unit;
    if (unlikely(target >= total)) {
        range_reject(rc);
        target = 0;
    }
    count_span span;
    const unsigned symbol = fenwick_find(tree, (uint32_t)target, &span);
    range_decode(rc, unit, span.start, span.count);
    return symbol;
}

/* Takes the tree's total, and returns the new one. */
CTXZ_INLINE uint32_t order0_update(fenwick *tree, uint32_t total, unsigned symbol)
{
    if (unlikely(total > FENWICK_TOTAL_MAX - ORDER0_INCREMENT)) {
        ctxz_fenwick_halve(tree);
        total = fenwick_total(tree);
    }
    fenwick_add(tree, symbol, ORDER0_INCREMENT);
    return total + ORDER0_INCREMENT;
}

#endif

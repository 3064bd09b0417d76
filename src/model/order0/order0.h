/* Adaptive order 0 on a Fenwick tree: o0 itself, and what the order-1 models escape to. */
#ifndef CTXZ_MODEL_ORDER0_ORDER0_H
#define CTXZ_MODEL_ORDER0_ORDER0_H

#include "coder/fenwick.h"
#include "coder/range.h"

/* What a byte's count grows by. The larger step halves the counts sooner, and so adapts faster. */
enum {
    ORDER0_INCREMENT = 16,
    ORDER0_INCREMENT_PAPER = 1
};

/*
 * The width of one count: range / total, rounded down a little further. It multiplies by the
 * total's reciprocal, so the division need not wait for the range. The total is 256 or more, which
 * keeps the product within 64 bits.
 */
CTXZ_INLINE uint64_t order0_unit(uint32_t total, uint64_t range)
{
    const unsigned reciprocal_bits = 31, min_total_bits = 8;
    const uint32_t reciprocal = (UINT32_C(1) << reciprocal_bits) / total;
    return (range >> (reciprocal_bits - min_total_bits)) * reciprocal >> min_total_bits;
}

CTXZ_INLINE void order0_encode(const fenwick *tree, range_encoder *rc, unsigned symbol)
{
    const count_span span = fenwick_span(tree, symbol);
    const uint64_t unit = order0_unit(fenwick_total(tree), rc->range);
    range_encode_span(rc, unit * span.start, unit * span.count);
}

/* The caller passes the tree's total, as loading it would wait for the last update's stores. */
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
CTXZ_INLINE uint32_t order0_update(fenwick *tree, uint32_t total, unsigned symbol,
                                   uint16_t increment)
{
    if (unlikely(total > (uint32_t)FENWICK_TOTAL_MAX - increment)) {
        ctxz_fenwick_halve(tree);
        total = fenwick_total(tree);
    }
    fenwick_add(tree, symbol, increment);
    return total + increment;
}

#endif

/*
 * What Bloom's four order-1 models share: PPM of order 1-0 with escape method C. A byte is coded
 * in the context of the one before it or, after an escape, by order 0, which learns only from the
 * bytes that reach it. The models differ in how they keep contexts; see contexts.h.
 *
 * Each model inlines the two loops below with its `kind` and the order as constants.
 */
#ifndef CTXZ_MODEL_ORDER1_ORDER1_H
#define CTXZ_MODEL_ORDER1_ORDER1_H

#include "model/order0/order0.h"
#include "model/order1/contexts.h"

/* The first key of every model. */
#define ORDER1_KEY_ORDER                                                       \
    {                                                                          \
        "order", "context bytes; 2 is hashed to 12 bits", 1, 2, 1, NULL, false \
    }

/* What a tree's counts grow by. */
enum {
    TREE_HIT = 32,
    TREE_NEW = 24,
    TREE_ESCAPE = 16 /* with each new symbol */
};

/*
 * range_target, sooner. The code's place in the range does not depend on the total, so it is worked
 * out while the context is looked up, and not after a first division. It is seldom a count off.
 */
CTXZ_INLINE uint32_t early_target(range_decoder *rc, uint32_t total, uint64_t *unit)
{
    const int spare = (int)leading_zeros64(rc->range);
    const uint64_t place = (rc->code << spare) / (rc->range << spare >> 32);
    const uint64_t guess = place * total >> 32;
    *unit = rc->range / total;
    if (likely(rc->code - guess * *unit <= *unit - 1 && guess < total))
        return (uint32_t)guess;
    return range_target(rc, total, unit);
}

/* The escape takes the top of a context's total. */
CTXZ_INLINE count_span escape_span(context c, store_kind kind)
{
    if (kind == STORE_TREES)
        return (count_span){fenwick_total(c.tree), *c.escapes * (uint32_t)TREE_ESCAPE};
    return (count_span){(uint32_t)c.list.head->total - c.list.head->escapes, c.list.head->escapes};
}

CTXZ_INLINE uint32_t context_total(context c, store_kind kind)
{
    const count_span escape = escape_span(c, kind);
    return kind == STORE_TREES ? escape.start + escape.count : c.list.head->total;
}

/* False if the context does not predict the symbol. */
CTXZ_INLINE bool context_holds(context c, store_kind kind, unsigned symbol, size_t *index,
                               count_span *span)
{
    if (kind == STORE_TREES) {
        *span = fenwick_span(c.tree, symbol);
        return span->count != 0;
    }
    *index = list_index(c.list, symbol);
    if (unlikely(*index >= c.list.head->used))
        return false;
    *span = list_span(c.list, *index);
    return true;
}

/* The symbol at a target below the escape. */
CTXZ_INLINE unsigned context_find(context c, store_kind kind, uint32_t target, size_t *index,
                                  count_span *span)
{
    if (kind == STORE_TREES)
        return fenwick_find(c.tree, target, span);
    *index = list_find(c.list, target, span);
    return list_symbols(c.list)[*index];
}

CTXZ_INLINE void tree_count(context c, unsigned symbol, uint16_t amount)
{
    if (unlikely(fenwick_total(c.tree) + amount > FENWICK_TOTAL_MAX)) {
        ctxz_fenwick_halve(c.tree);
        *c.escapes = (uint8_t)((*c.escapes + 1) / 2);
    }
    fenwick_add(c.tree, symbol, amount);
}

CTXZ_INLINE void learn_hit(context c, store_kind kind, size_t index, unsigned symbol)
{
    if (kind == STORE_TREES)
        tree_count(c, symbol, TREE_HIT);
    else
        list_hit(c.list, index, symbol);
}

CTXZ_INLINE void learn_escape(const store *s, context c, unsigned symbol)
{
    (void)order0_update(&s->m->order0, fenwick_total(&s->m->order0), symbol);
    if (s->kind == STORE_TREES) {
        *c.escapes = (uint8_t)(*c.escapes + (*c.escapes < UINT8_MAX));
        tree_count(c, symbol, TREE_NEW);
    } else {
        list_miss(list_with_room(s, c), symbol);
    }
}

CTXZ_INLINE size_t encode_in(const store s, const uint8_t *in, size_t size, range_encoder rc)
{
    uint32_t history = s.m->history;
    for (const uint8_t *end = in + size; in < end; in++) {
        const unsigned symbol = *in;
        const context c = context_after(&s, history);
        size_t index = 0;
        count_span span;
        if (likely(context_holds(c, s.kind, symbol, &index, &span))) {
            range_encode(&rc, span.start, span.count, context_total(c, s.kind));
            learn_hit(c, s.kind, index, symbol);
        } else {
            span = escape_span(c, s.kind);
            range_encode(&rc, span.start, span.count, context_total(c, s.kind));
            order0_encode(&s.m->order0, &rc, symbol);
            learn_escape(&s, c, symbol);
        }
        history = history_after(&s, history, symbol);
    }
    s.m->history = history;
    return range_encoder_finish(&rc);
}

CTXZ_INLINE decode_result decode_in(const store s, decode_io *io)
{
    range_decoder rc = range_decoder_open(io, 0);
    uint32_t history = s.m->history;
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        const context c = context_after(&s, history);
        count_span span = escape_span(c, s.kind);
        range_decoder next = rc;
        uint64_t unit;
        const uint32_t target = early_target(&next, context_total(c, s.kind), &unit);
        unsigned symbol;
        if (likely(target < span.start)) {
            size_t index = 0;
            symbol = context_find(c, s.kind, target, &index, &span);
            range_decode(&next, unit, span.start, span.count);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            learn_hit(c, s.kind, index, symbol);
        } else {
            range_decode(&next, unit, span.start, span.count);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            symbol = order0_decode(&s.m->order0, fenwick_total(&s.m->order0), &next);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            learn_escape(&s, c, symbol);
        }
        rc = next;
        *out++ = (uint8_t)symbol;
        s.m->history = history = history_after(&s, history, symbol);
    }
    return range_decoder_close(&rc, io, out);
}

CTXZ_INLINE size_t order1_encode(order1 *m, store_kind kind, const uint8_t *in, size_t size,
                                 uint8_t *out, size_t room)
{
    const range_encoder rc = range_encoder_start(out, room, 0);
    return m->shape.order == 1 ? encode_in(store_of(m, kind, 1), in, size, rc)
                               : encode_in(store_of(m, kind, 2), in, size, rc);
}

CTXZ_INLINE decode_result order1_decode(order1 *m, store_kind kind, decode_io *io)
{
    return m->shape.order == 1 ? decode_in(store_of(m, kind, 1), io)
                               : decode_in(store_of(m, kind, 2), io);
}

#endif

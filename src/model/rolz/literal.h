/* A literal: its high four bits, then its low four from rows that the high ones select. */
#ifndef CTXZ_MODEL_ROLZ_LITERAL_H
#define CTXZ_MODEL_ROLZ_LITERAL_H

#include "model/rolz/walk.h"

typedef struct literal {
    nibble high, low;
} literal;

/* Short streams gain from expecting ASCII; others soon unlearn it. */
CTXZ_INLINE void init_literals(const view *v)
{
    static const uint8_t ascii[NIBBLE_SYMBOLS] = {2, 0, 4, 4, 3, 3, 4, 4};
    const row_pair high = {new_row(v, ascii), new_row(v, is_strong(v) ? even_weights : ascii)};
    const row_pair low = {new_row(v, even_weights), new_row(v, even_weights)};
    const size_t stride = v->m->at.stride;
    fill_table(v->literals, 2 * stride, &high, sizeof high);
    fill_table(v->literals + 2 * stride, (LITERAL_STRIDES - 2) * stride, &low, sizeof low);
}

CTXZ_INLINE literal code_literal(coder c, const view *v, nibble_odds odds[2], uint32_t byte)
{
    const uint32_t mask = v->m->at.byte_mask;
    nibble_rows rows = {{&v->literals[last_byte(v) & mask].by_last,
                         &v->literals[expected_byte(v) & mask].by_expected},
                        2};
    if (is_strong(v)) {
        add_row(&rows, v, v->t.history >> 16, LITERAL_BY_PAIR);
        add_row(&rows, v, column(v), LITERAL_BY_COLUMN);
        add_row(&rows, v, byte_before_last(v), LITERAL_BY_BEFORE);
    }
    const nibble high = code_nibble(c, v, rows, &odds[0], byte >> 4);
#pragma GCC unroll 8
    for (unsigned i = 0; i < rows.count; i++)
        rows.row[i] += i < 2 ? (2 + high.symbol) * 2 * v->m->at.stride : 1 + high.symbol;
    return (literal){high, code_nibble(c, v, rows, &odds[1], byte & NIBBLE_LAST)};
}

/* Returns the byte. */
CTXZ_INLINE uint32_t learn_literal(const view *v, const literal *l)
{
    learn_nibble(v, &l->high);
    learn_nibble(v, &l->low);
    return l->high.symbol << 4 | l->low.symbol;
}

#endif

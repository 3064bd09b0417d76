/*
 * What the codes of flags, literals and matches share.
 *
 * One walk over a token's symbols writes or reads them and changes nothing. Learning follows, when
 * the decoder knows that the token has arrived whole.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_WALK_H
#define CTXZ_MODEL_RETIRED_ROLZ0_WALK_H

#include "model/fill.h"
#include "model/retired/rolz0/cumulative.h"
#include "model/retired/rolz0/scores.h"
#include "model/retired/rolz0/trail.h"

/* One of the two is set. A reader ignores the values that the walk is given. */
typedef struct coder {
    range_encoder *writer;
    range_decoder *reader;
} coder;

CTXZ_INLINE bool is_strong(const view *v)
{
    return v->effort == EFFORT_STRONG;
}

static const uint8_t even_weights[NIBBLE_SYMBOLS] = {0};

CTXZ_INLINE nibble_row new_row(const view *v, const uint8_t log_weight[NIBBLE_SYMBOLS])
{
    return is_strong(v) ? scores_row(log_weight) : cumulative_row(log_weight);
}

CTXZ_INLINE void init_pool(const view *v)
{
    const nibble_row row = new_row(v, even_weights);
    fill_table(v->pool, v->m->at.pool_size + ROW_SPILL, &row, sizeof row);
}

/* A coded symbol, with all that learning it needs. */
typedef struct nibble {
    nibble_rows rows;
    nibble_odds *odds;
    unsigned symbol;
} nibble;

CTXZ_INLINE nibble code_nibble(coder c, const view *v, nibble_rows rows, nibble_odds *odds,
                               unsigned symbol)
{
    if (is_strong(v))
        scores_predict(odds, &rows);
    else
        cumulative_predict(odds, &rows);
    if (c.reader != NULL)
        symbol = is_strong(v) ? scores_decode(c.reader, odds) : cumulative_decode(c.reader, odds);
    else if (is_strong(v))
        scores_encode(c.writer, odds, symbol);
    else
        cumulative_encode(c.writer, odds, symbol);
    return (nibble){rows, odds, symbol};
}

CTXZ_INLINE void learn_nibble(const view *v, const nibble *n)
{
    if (is_strong(v))
        scores_learn(n->odds, &n->rows, n->symbol, v->m->rate);
    else
        cumulative_learn(&n->rows, n->symbol);
}

/* Keeps equal values of different contexts apart in the hashed tables. */
typedef enum context_use {
    FLAG_BY_FIELD,
    FLAG_BY_SECOND,
    LITERAL_BY_PAIR,
    LITERAL_BY_COLUMN,
    LITERAL_BY_BEFORE,
    ORIGIN_BY_LAST,
    ORIGIN_BY_EXPECTED,
    ORIGIN_BY_CLASSES,
    LENGTH_BY_BREAKS,
    LENGTH_BY_ALL_BREAKS,
    LENGTH_BY_ORIGIN,
    LENGTH_BY_TEXT
} context_use;

CTXZ_INLINE uint32_t hash_context(uint32_t context, context_use use, uint32_t count)
{
    const uint32_t salt = (uint32_t)use + 1;
    return scale_hash((context + salt * 0x3c6ef372U) * (HASH_FACTOR + salt * 0x1b873594U), count);
}

CTXZ_INLINE void add_row(nibble_rows *rows, const view *v, uint32_t context, context_use use)
{
    rows->row[rows->count++] = v->pool + hash_context(context, use, v->m->at.pool_size);
}

/* The offset in a message; further into a segment, only the offset in a four-byte word. */
CTXZ_INLINE uint32_t column(const view *v)
{
    const uint32_t exact = 128, offset = v->t.position - v->m->start;
    return offset < exact ? offset : exact + offset % 4;
}

#endif

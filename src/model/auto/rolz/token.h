/*
 * The symbols of a token, and the contexts that predict them.
 *
 * One walk over the symbols writes or reads them and changes nothing. Learning follows, when the
 * decoder knows that the token has arrived whole.
 */
#ifndef CTXZ_MODEL_AUTO_ROLZ_TOKEN_H
#define CTXZ_MODEL_AUTO_ROLZ_TOKEN_H

#include "model/auto/rolz/cumulative.h"
#include "model/auto/rolz/scores.h"
#include "model/auto/rolz/trail.h"

/* One of the two is set. A reader ignores the values that the walk is given. */
typedef struct coder {
    range_encoder *writer;
    range_decoder *reader;
} coder;

CTXZ_INLINE bool is_strong(const view *v)
{
    return v->effort == EFFORT_STRONG;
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

/* ---- Literal or match ---- */

enum {
    FLAG_SCORES_MAX = 4,
    FLAG_DEPTH_MAX = 11 << SCORE_BITS,
    FLAG_RATE_BITS = 20,

    /* The greedy effort adds two halves of a probability, each centred on zero. */
    HALF_MAX = PROB_ONE / 4 - 1,
    HALF_MIN = 16 - (int)PROB_ONE / 4,
    HALF_SHIFT = 4
};

typedef struct flag {
    int16_t *score[FLAG_SCORES_MAX];
    unsigned count;
    uint32_t prob; /* of a match */
    bool is_match;
} flag;

/* The less likely outcome halves with each point of the scores' sum. */
CTXZ_INLINE uint32_t flag_prob_of_scores(const flag *f)
{
    int32_t sum = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < f->count; i++)
        sum += *f->score[i];
    const uint32_t depth = min_u32((uint32_t)(sum < 0 ? -sum : sum), FLAG_DEPTH_MAX);
    const uint32_t tail =
        (PROB_ONE / 2 - (depth & SCORE_FRACTION) * (PROB_ONE / 4 >> SCORE_BITS)) >>
        (depth >> SCORE_BITS);
    return sum < 0 ? tail : PROB_ONE - tail;
}

CTXZ_INLINE flag code_flag(coder c, const view *v, bool is_match)
{
    const uint32_t mask = 2 * v->m->at.stride - 1;
    int16_t *by_kinds = v->flags + (v->t.kinds & 15);
    flag f = {.score = {by_kinds + FLAGS_PER_BYTE * (last_byte(v) & mask),
                        by_kinds + FLAGS_PER_BYTE * (expected_byte(v) & mask) + FLAGS_PER_BYTE / 2},
              .count = 2};
    if (v->effort != EFFORT_GREEDY) {
        const uint32_t count = v->m->at.flag_count;
        const uint32_t second = is_strong(v) ? column(v) : v->t.history >> 16;
        f.score[f.count++] = v->flags + hash_context(v->t.field, FLAG_BY_FIELD, count);
        f.score[f.count++] = v->flags + hash_context(second, FLAG_BY_SECOND, count);
        f.prob = flag_prob_of_scores(&f);
    } else {
        f.prob = (uint32_t)((int32_t)PROB_ONE / 2 + *f.score[0] + *f.score[1]);
    }
    if (c.reader != NULL)
        is_match = range_decode_bit(c.reader, f.prob) != 0;
    else
        range_encode_bit(c.writer, f.prob, is_match);
    f.is_match = is_match;
    return f;
}

CTXZ_INLINE void learn_flag(const view *v, const flag *f, bool is_match)
{
    const int32_t error = (is_match ? (int32_t)PROB_ONE : 0) - (int32_t)f->prob;
    const int32_t step = (error * v->m->rate + (1 << (FLAG_RATE_BITS - 1))) >> FLAG_RATE_BITS;
    const int32_t goal = is_match ? HALF_MAX : HALF_MIN;
#pragma GCC unroll 8
    for (unsigned i = 0; i < f->count; i++) {
        const int32_t score = *f->score[i];
        *f->score[i] = v->effort != EFFORT_GREEDY
                           ? score_clamp(score + step)
                           : (int16_t)(score + ((goal - score) >> HALF_SHIFT));
    }
}

/* ---- Literals ---- */

typedef struct literal {
    nibble high, low;
} literal;

CTXZ_INLINE literal code_literal(coder c, const view *v, nibble_odds odds[2], uint32_t byte)
{
    const size_t stride = v->m->at.stride, mask = 2 * stride - 1;
    nibble_row *by_last = v->literals, *by_expected = by_last + LITERAL_STRIDES * stride;
    nibble_rows rows = {{by_last + (last_byte(v) & mask), by_expected + (expected_byte(v) & mask)},
                        2};
    if (is_strong(v)) {
        add_row(&rows, v, v->t.history >> 16, LITERAL_BY_PAIR);
        add_row(&rows, v, column(v), LITERAL_BY_COLUMN);
        add_row(&rows, v, byte_before_last(v), LITERAL_BY_BEFORE);
    }
    const nibble high = code_nibble(c, v, rows, &odds[0], byte >> 4);
#pragma GCC unroll 8
    for (unsigned i = 0; i < rows.count; i++)
        rows.row[i] += i < 2 ? (2 + high.symbol) * stride : 1 + high.symbol;
    return (literal){high, code_nibble(c, v, rows, &odds[1], byte & NIBBLE_LAST)};
}

/* Returns the byte. */
CTXZ_INLINE uint32_t learn_literal(const view *v, const literal *l)
{
    learn_nibble(v, &l->high);
    learn_nibble(v, &l->low);
    return l->high.symbol << 4 | l->low.symbol;
}

/* ---- Origins ---- */

CTXZ_INLINE uint32_t code_bits(coder c, unsigned count, uint32_t value)
{
    if (c.reader == NULL) {
        range_encode(c.writer, value, 1, 1U << count);
        return value;
    }
    uint64_t unit;
    value = range_target(c.reader, 1U << count, &unit);
    range_decode(c.reader, unit, value, 1);
    return value;
}

/* A class, then plain bits. Ranks from 8 on have two classes to the octave. */
CTXZ_INLINE nibble code_origin(coder c, const view *v, nibble_odds *odds, uint32_t *origin)
{
    static const uint8_t first[NIBBLE_SYMBOLS] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                  8, 9, 10, 14, 18, 26, 34, 50};
    static const uint8_t bits[NIBBLE_SYMBOLS] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3, 4, 4};
    static const uint8_t classes[ORIGIN_RANKED + INDEX_DEPTH] = {
        0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 10, 10, 10, 11, 11, 11, 11, 12, 12, 12, 12,
        12, 12, 12, 12, 13, 13, 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14, 14, 14, 14, 14,
        14, 14, 14, 14, 14, 14, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15};
    nibble_rows rows = {.count = 0};
    const uint32_t kind = v->t.kinds & 3;
    add_row(&rows, v, 4 * last_byte(v) + kind, ORIGIN_BY_LAST);
    if (v->effort != EFFORT_GREEDY)
        add_row(&rows, v, 4 * expected_byte(v) + kind, ORIGIN_BY_EXPECTED);
    if (is_strong(v))
        add_row(&rows, v, v->t.history >> 4 & 0x0f0f0f0f, ORIGIN_BY_CLASSES);
    const nibble n = code_nibble(c, v, rows, odds, classes[*origin]);
    *origin = first[n.symbol] + code_bits(c, bits[n.symbol], *origin - first[n.symbol]);
    return n;
}

/* ---- Lengths ---- */

enum {
    NEAR_MIN = 2,     /* a ranked match is one longer */
    BREAKS_NEAR = 11, /* bytes of the source that the main context sees */

    /* Below CLASS_MEDIUM, a class is the length less the minimum. */
    CLASS_MEDIUM = 9, /* this and the next four are followed by a digit */
    CLASS_LONG = 14,  /* by two digits */
    CLASS_TO_STOP = 15,
    LONG_FIRST = CLASS_MEDIUM + NIBBLE_SYMBOLS * (CLASS_LONG - CLASS_MEDIUM)
};

_Static_assert(MATCH_MAX == NEAR_MIN + LONG_FIRST + 255, "the longest of every origin");

typedef struct extent {
    nibble class, digit[2];
} extent;

/* The length of a match that ends with the first stop byte in its source; 0 if there is none. */
CTXZ_INLINE uint32_t length_to_stop(const view *v, uint32_t from)
{
    for (uint32_t i = 0; i < MATCH_MAX; i += WINDOW_CHUNK) {
        const uint32_t places = chunk_places(v->window + from + i, (uint8_t)v->m->ending.stop);
        if (places != 0)
            return i + 1 + (uint32_t)__builtin_ctz(places);
    }
    return 0;
}

CTXZ_INLINE nibble_rows later_rows(nibble_rows rows, size_t by)
{
#pragma GCC unroll 8
    for (unsigned i = 0; i < rows.count; i++)
        rows.row[i] += by;
    return rows;
}

/* A match tends to end at a break in its source, so the pattern of breaks is the main context. */
CTXZ_INLINE extent code_length(coder c, const view *v, nibble_odds odds[3], match *x, bool to_stop)
{
    const uint32_t ranked = x->origin >= ORIGIN_RANKED;
    nibble_rows rows = {.count = 0};
    const uint32_t breaks = chunk_breaks(v->window + x->from);
    add_row(&rows, v, 2 * (breaks & ((1U << BREAKS_NEAR) - 1)) + ranked, LENGTH_BY_BREAKS);
    if (is_strong(v)) {
        add_row(&rows, v, 2 * breaks + ranked, LENGTH_BY_ALL_BREAKS);
        add_row(&rows, v, min_u32(x->origin, ORIGIN_RANKED + 3), LENGTH_BY_ORIGIN);
        add_row(&rows, v, 2 * load_le32(v->window + x->from + 4) + ranked, LENGTH_BY_TEXT);
    }
    const uint32_t least = NEAR_MIN + ranked, excess = x->length - least;
    const uint32_t class =
        excess < CLASS_MEDIUM
            ? excess
            : min_u32(CLASS_MEDIUM + (excess - CLASS_MEDIUM) / NIBBLE_SYMBOLS, CLASS_LONG);
    extent e;
    e.class = code_nibble(c, v, rows, &odds[0], to_stop ? CLASS_TO_STOP : class);
    e.digit[0] = e.digit[1] = e.class;
    if (e.class.symbol < CLASS_MEDIUM) {
        x->length = least + e.class.symbol;
    } else if (e.class.symbol < CLASS_LONG) {
        const uint32_t group = e.class.symbol - CLASS_MEDIUM;
        e.digit[0] = code_nibble(c, v, later_rows(rows, 1 + group), &odds[1],
                                 (excess - CLASS_MEDIUM) % NIBBLE_SYMBOLS);
        x->length = least + CLASS_MEDIUM + NIBBLE_SYMBOLS * group + e.digit[0].symbol;
    } else if (e.class.symbol == CLASS_LONG) {
        const uint32_t first_row = 1 + CLASS_LONG - CLASS_MEDIUM, rest = excess - LONG_FIRST;
        e.digit[0] = code_nibble(c, v, later_rows(rows, first_row), &odds[1], rest >> 4);
        e.digit[1] = code_nibble(c, v, later_rows(rows, first_row + 1 + e.digit[0].symbol),
                                 &odds[2], rest & NIBBLE_LAST);
        x->length = least + LONG_FIRST + (e.digit[0].symbol << 4 | e.digit[1].symbol);
    } else if (c.reader != NULL) {
        x->length = length_to_stop(v, x->from);
    }
    return e;
}

CTXZ_INLINE void learn_length(const view *v, const extent *e)
{
    learn_nibble(v, &e->class);
    if (e->class.symbol >= CLASS_MEDIUM && e->class.symbol <= CLASS_LONG)
        learn_nibble(v, &e->digit[0]);
    if (e->class.symbol == CLASS_LONG)
        learn_nibble(v, &e->digit[1]);
}

#endif

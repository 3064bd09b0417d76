/* A match: its origin, then its length. */
#ifndef CTXZ_MODEL_ROLZ_MATCH_H
#define CTXZ_MODEL_ROLZ_MATCH_H

#include "model/rolz/walk.h"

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

/*
 * Coding one of sixteen symbols from the mean of up to three CDFs.
 *
 * One set of functions both writes and reads, and changes no statistics. Learning follows, when the
 * decoder knows that the token has arrived whole.
 */
#ifndef CTXZ_MODEL_ROLZ_SYMBOL_H
#define CTXZ_MODEL_ROLZ_SYMBOL_H

#include "model/rolz/state.h"

/* One of the two is set. A reader ignores the values that it is given. */
typedef struct coder {
    range_encoder *writer;
    range_decoder *reader;
} coder;

/* How fast weights learn, and the most that one symbol moves them; of 1 << CDF_BITS. */
#define WEIGHT_RATE 100
#define WEIGHT_STEP_MAX 2000

/* A symbol's contexts and value, and what coding leaves for learning. */
typedef struct symbol {
    cdf *first, *second, *extra; /* the last two may be NULL */
    weights *weights;
    uint32_t value;
    uint32_t width; /* at EFFORT_FAST, whatever the effort is: the search goes by it */
} symbol;

/* Returns the value. */
CTXZ_INLINE uint32_t code_value(coder c, lanes mean, uint32_t value, uint32_t *width)
{
    cdf_bounds bounds;
    const lanes ends = cdf_unpack(mean, &bounds);
    if (c.reader == NULL) {
        *width = cdf_width(&bounds, value);
        range_encode(c.writer, cdf_start(&bounds, value), *width, 1 << CDF_BITS);
        return value;
    }
    range_decoder *rc = c.reader;
    const uint64_t unit = rc->range >> CDF_BITS, point = rc->code / unit;
    if (unlikely(point >= CDF_END)) {
        range_reject(rc);
        *width = 1;
        return 0;
    }
    value = cdf_find(ends, (uint32_t)point);
    *width = cdf_width(&bounds, value);
    range_decode(rc, unit, cdf_start(&bounds, value), *width);
    return value;
}

CTXZ_INLINE int32_t width_in(lanes mean, uint32_t value)
{
    cdf_bounds bounds;
    (void)cdf_unpack(mean, &bounds);
    return (int32_t)cdf_width(&bounds, value);
}

/* Of the first two CDFs. */
CTXZ_INLINE lanes plain_mean(const symbol *s)
{
    const lanes first = lanes_load(s->first);
    return s->second != NULL ? lanes_average(first, lanes_load(s->second)) : first;
}

CTXZ_INLINE lanes weighted_mean(const symbol *s)
{
    const lanes first = lanes_load(s->first);
    return s->second != NULL ? cdf_blend(first, lanes_load(s->second), s->weights->second) : first;
}

CTXZ_INLINE weights *weights_for(const view *v, weight_use use)
{
    return &v->m->weights[use][v->now.kinds % KINDS];
}

CTXZ_INLINE symbol code_symbol(coder c, const view *v, symbol s)
{
    if (v->effort == EFFORT_FAST) {
        s.value = code_value(c, plain_mean(&s), s.value, &s.width);
        return s;
    }
    lanes mean = weighted_mean(&s);
    if (v->effort == EFFORT_FULL && s.extra != NULL)
        mean = cdf_blend(mean, lanes_load(s.extra), s.weights->extra);
    s.value = code_value(c, mean, s.value, &s.width);
    s.width = (uint32_t)width_in(plain_mean(&s), s.value);
    return s;
}

CTXZ_INLINE int32_t clamp(int32_t value, int32_t least, int32_t most)
{
    return value < least ? least : value > most ? most : value;
}

/* A step of gradient descent on the cost of a symbol with these widths in the two CDFs. */
CTXZ_INLINE void learn_weight(int16_t *weight, int32_t from, int32_t to)
{
    const int32_t blended = from + mul_q15(to - from, *weight);
    const int32_t step =
        clamp(WEIGHT_RATE * (to - from) / blended, -WEIGHT_STEP_MAX, WEIGHT_STEP_MAX);
    *weight = (int16_t)clamp(*weight + step, 0, INT16_MAX);
}

CTXZ_INLINE void learn_symbol(const view *v, const symbol *s)
{
    const lanes goal = cdf_goal(s->value);
    if (v->effort == EFFORT_FULL && s->extra != NULL) {
        learn_weight(&s->weights->extra, width_in(weighted_mean(s), s->value),
                     width_in(lanes_load(s->extra), s->value));
        cdf_learn(s->extra, goal);
    }
    if (v->effort != EFFORT_FAST && s->second != NULL)
        learn_weight(&s->weights->second, width_in(lanes_load(s->first), s->value),
                     width_in(lanes_load(s->second), s->value));
    cdf_learn(s->first, goal);
    if (s->second != NULL)
        cdf_learn(s->second, goal);
}

/* -log2(chance / 2^bits), drawn straight between powers of two. */
CTXZ_INLINE uint32_t cost_of(uint32_t chance, unsigned bits)
{
    const uint32_t whole = floor_log2(chance);
    const uint32_t mantissa = chance << (31 - whole) >> 28; /* 8 to 15 */
    return COST_ONE_BIT * (bits + 1 - whole) - mantissa;
}

CTXZ_INLINE uint32_t code_plain_bits(coder c, unsigned count, uint32_t value)
{
    if (c.reader == NULL) {
        const uint64_t unit = c.writer->range >> count;
        range_encode_span(c.writer, unit * value, unit);
        return value;
    }
    const uint64_t unit = c.reader->range >> count, point = c.reader->code / unit;
    if (unlikely(point >> count != 0)) {
        range_reject(c.reader);
        return 0;
    }
    range_decode(c.reader, unit, (uint32_t)point, 1);
    return (uint32_t)point;
}

CTXZ_INLINE cdf *cdf_at(const view *v, table t, uint32_t key)
{
    return (cdf *)(void *)v->table[t] + (key & v->m->mask[t]);
}

#endif

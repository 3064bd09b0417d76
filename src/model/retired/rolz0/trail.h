/*
 * How tokens and segments move through the window.
 *
 * The window is filled in laps, and no segment straddles two. Nothing tracks what a lap overwrites:
 * every position is a valid source, and holds the same bytes on both sides.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_TRAIL_H
#define CTXZ_MODEL_RETIRED_ROLZ0_TRAIL_H

#include "model/retired/rolz0/state.h"

/* Where a match comes from. */
enum {
    ORIGIN_ALIGNED, /* trail.source */
    ORIGIN_FORMER,  /* trail.former bytes back */
    ORIGIN_RANKED   /* plus a rank in the context's ring */
};

enum {
    KIND_LITERAL,
    KIND_EXPECTED, /* a literal that trail.source foretold */
    KIND_NEAR,     /* an aligned or former match */
    KIND_RANKED
};

typedef struct match {
    uint32_t length; /* 0 for none */
    uint32_t from;
    uint32_t origin;
} match;

CTXZ_INLINE uint32_t last_byte(const view *v)
{
    return v->t.history >> 24;
}

CTXZ_INLINE uint32_t byte_before_last(const view *v)
{
    return v->t.history >> 16 & 0xff;
}

CTXZ_INLINE uint32_t expected_byte(const view *v)
{
    return v->window[v->t.source];
}

CTXZ_INLINE uint32_t former_source(const view *v)
{
    const uint32_t from = v->t.position - v->t.former;
    return from < v->m->at.window_size ? from : 0;
}

CTXZ_INLINE uint32_t wrapped(const view *v, uint32_t source)
{
    return likely(source < v->m->lap_end) ? source : source - v->m->lap_end + WINDOW_START;
}

/* Moves the trail alone past a literal. */
CTXZ_INLINE void skip_literal(view *v, uint32_t byte)
{
    trail *t = &v->t;
    t->kinds = t->kinds << 2 | (byte == expected_byte(v) ? KIND_EXPECTED : KIND_LITERAL);
    t->history = t->history >> 8 | byte << 24;
    t->source += t->source < v->m->at.window_size;
    t->position++;
    t->field++;
}

CTXZ_INLINE void pass_literal(view *v, uint32_t byte)
{
    skip_literal(v, byte);
    v->window[v->t.position - 1] = (uint8_t)byte;
}

CTXZ_INLINE void pass_match(view *v, match x)
{
    trail *t = &v->t;
    window_copy(v->window, t->position, x.from, x.length);
    t->former = x.origin != ORIGIN_ALIGNED ? t->position - t->source : t->former;
    t->position += x.length;
    t->source = wrapped(v, x.from + x.length);
    t->history = load_le32(v->window + t->position - 4);
    t->kinds = t->kinds << 2 | (x.origin >= ORIGIN_RANKED ? KIND_RANKED : KIND_NEAR);
    t->field = (t->history >> 16) * HASH_FACTOR;
}

/* Makes room for a segment of any size. */
CTXZ_INLINE void begin_segment(view *v)
{
    rolz *m = v->m;
    trail *t = &v->t;
    const uint32_t segment = m->ending.segment, size = m->at.window_size;
    const uint32_t needed = min_u32(t->position + segment, size) + WINDOW_SPILL;
    if (m->cleared < needed) {
        memset(v->window + m->cleared, 0, needed - m->cleared);
        m->cleared = needed;
    }
    if (t->position + segment > size) {
        m->lap_end = t->position;
        t->former -= t->position - WINDOW_START;
        t->position = WINDOW_START;
        store_le32(v->window, t->history);
    }
    m->lap_end = max_u32(m->lap_end, t->position + segment);
    m->start = t->position;
}

/* The zeros give the last tokens the tags that the encoder's padded input gave them. */
CTXZ_INLINE void end_segment(view *v)
{
    store_le32(v->window + v->t.position, 0);
    ending_close(&v->m->ending, last_byte(v));
}

#endif

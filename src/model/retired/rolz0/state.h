/* What rolz remembers, and how it divides its memory. */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_STATE_H
#define CTXZ_MODEL_RETIRED_ROLZ0_STATE_H

#include "model/budget.h"
#include "model/ending.h"
#include "model/retired/rolz0/index.h"
#include "model/retired/rolz0/nibble.h"

enum {
    KEY_EFFORT,
    KEY_MEM
};

enum {
    EFFORT_GREEDY = 1,
    EFFORT_LAZY,
    EFFORT_STRONG /* lazy, and predicts with scores.h in place of cumulative.h */
};

enum {
    HEADER_SIZE = 1024, /* the same on every machine, since the layout is part of the format */
    MATCH_MAX = 346,
    WINDOW_START = 4,                            /* room for the history of a lap's first byte */
    WINDOW_SPILL = MATCH_MAX + 2 * WINDOW_CHUNK, /* accesses stay this close to a position */
    LITERAL_STRIDES = 3 + NIBBLE_SYMBOLS,        /* in a table of literals' rows */
    ROW_SPILL = 24,                              /* rows after the last that a hash selects */
    POOL_MAX = 1 << 15,                          /* keeps init cheap */
    RINGS_MAX = 1 << 14,
    FLAGS_PER_BYTE = 32, /* 16 pairs of kinds, for the last byte and for the expected one */
    TAG_DELAY = 4
};

/* What changes with every token. */
typedef struct trail {
    uint32_t position;
    uint32_t history; /* the last four bytes, the newest on top */
    uint32_t source;  /* keeps step with `position` from the last match on */
    uint32_t former;  /* the distance that `source` had before it last jumped */
    uint32_t kinds;   /* two bits for each of the last tokens, the newest lowest */
    uint32_t field;   /* a hash of the last match's last two bytes, plus the literals since */
} trail;

typedef struct layout {
    index_shape index;
    uint32_t byte_mask; /* the bits of a byte that the direct tables tell apart */
    uint32_t
        stride; /* row pairs between high nibbles; half of what byte_mask spans, to save room */
    uint32_t pool_size; /* rows that are selected by hash */
    uint32_t flag_count, window_size;
    uint32_t pool, flags, heads, rings, window, size; /* bytes from the start of the state */
} layout;

/* The two direct tables of literals are interleaved. */
typedef struct row_pair {
    nibble_row by_last, by_expected;
} row_pair;

/* A tag that the decoder can set only when the bytes at `position` have come. */
typedef struct late_tag {
    uint32_t tag; /* bytes from the start of the state */
    uint32_t position;
} late_tag;

typedef struct rolz {
    layout at;
    uint32_t effort;
    trail trail;
    uint32_t start;   /* the segment's first position */
    uint32_t lap_end; /* where a source goes back to the start of the window */
    uint32_t cleared; /* the window is initialised up to here */
    uint32_t age;     /* bytes coded before this segment, while that matters */
    int16_t rate;     /* of scores, in this segment */

    /* For decoding alone. */
    uint32_t delivered, end;
    uint32_t late_count;
    late_tag late[TAG_DELAY];
    uint8_t no_tag;

    ending ending;
} rolz;

_Static_assert(sizeof(rolz) <= HEADER_SIZE, "the tables follow the header");

/* Few rings are best filled by one byte of context. */
CTXZ_INLINE index_shape shape_index(uint32_t mem)
{
    const uint32_t width = mem <= 256 * KIB ? 2 : mem <= 32 * MIB ? 3 : 4;
    return (index_shape){.ring_size = INDEX_DEPTH * (width + 1),
                         .context_shift = mem <= 64 * KIB ? 24 : 16,
                         .width = width,
                         .mask = UINT32_MAX >> (32 - 8 * width)};
}

/* Two steps to the octave. In between, a change of proportions could cost more than it brings. */
CTXZ_INLINE uint32_t step_below(uint32_t mem)
{
    const unsigned shift = floor_log2(mem) - 1;
    return mem >> shift << shift;
}

/* Large tables only double, which parts contexts that collided and brings no others together. */
CTXZ_INLINE uint32_t table_size(uint32_t affordable, uint32_t most, uint32_t mem)
{
    return mem < 3 * MIB ? affordable : min_u32(1U << floor_log2(affordable), most);
}

/* The window gets a little over half of what the predictors leave, and always holds a segment. */
CTXZ_INLINE layout lay_out(const model_config *config)
{
    const uint32_t mem = step_below(config->value[KEY_MEM]);
    const uint32_t total = min_u32(budget_state(mem, budget_segment(mem)),
                                   budget_state(config->value[KEY_MEM], config->segment));
    const uint32_t bytes_per_row = config->value[KEY_EFFORT] == EFFORT_STRONG ? 170 : 280;
    const uint32_t row = sizeof(nibble_row);
    layout at = {.index = shape_index(mem)};
    at.stride = mem >= MIB ? 128 : mem >= 256 * KIB ? 64 : 1U << floor_log2(mem / (8 * KIB));
    at.byte_mask = 2 * at.stride - 1;
    at.pool_size = table_size(total / bytes_per_row, POOL_MAX, mem);
    at.flag_count = 2 * at.stride * FLAGS_PER_BYTE;

    at.pool = HEADER_SIZE + LITERAL_STRIDES * at.stride * (uint32_t)sizeof(row_pair);
    at.flags = at.pool + (at.pool_size + ROW_SPILL) * row;
    at.heads = at.flags + at.flag_count * (uint32_t)sizeof(int16_t);

    const uint32_t rest = total - at.heads - MODEL_ALIGN - WINDOW_SPILL;
    const uint32_t ring = at.index.ring_size;
    const uint32_t for_window = min_u32(rest / 20 * 11, at.index.mask);
    at.index.rings = table_size((rest - for_window) / (ring + 1), RINGS_MAX, mem);
    at.rings = (at.heads + at.index.rings + MODEL_ALIGN - 1) / MODEL_ALIGN * MODEL_ALIGN;
    at.window = at.rings + at.index.rings * ring;
    at.window_size = min_u32(total - at.window - WINDOW_SPILL, at.index.mask);
    at.size = at.window + at.window_size + WINDOW_SPILL;
    return at;
}

/* The state's tables, and a copy of its trail that can live in registers. */
typedef struct view {
    rolz *m;
    index_view index;
    row_pair *literals;
    nibble_row *pool;
    int16_t *flags;
    uint8_t *window;
    trail t;
    unsigned effort; /* a constant in each specialised loop */
} view;

CTXZ_INLINE view view_open(rolz *m, unsigned effort)
{
    uint8_t *base = (uint8_t *)m;
    return (view){.m = m,
                  .index = {&m->at.index, base + m->at.heads, base + m->at.rings},
                  .literals = (void *)(base + HEADER_SIZE),
                  .pool = (void *)(base + m->at.pool),
                  .flags = (void *)(base + m->at.flags),
                  .window = base + m->at.window,
                  .t = m->trail,
                  .effort = effort};
}

#endif

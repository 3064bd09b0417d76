/*
 * The state of an lzhuff stream. A decoder has
 *
 *     struct lzhuff | main tables | length tables | rows | buffer
 *
 * and an encoder then has its index, all of which can be derived from those.
 */
#ifndef CTXZ_MODEL_LZHUFF_STATE_H
#define CTXZ_MODEL_LZHUFF_STATE_H

#include "model/lzhuff/code.h"
#include "model/model.h"

#define TABLES_MAX (LENGTH_AFTER_REPEAT + 2 * OFFSETS_MAX)

/* Rows learn from so many of a segment's matches, which bounds the list of their ends. */
#define ENDS_MAX 256

/* What follows from the keys. The members named _at are offsets in the state. */
typedef struct geometry {
    uint32_t segment, window;
    uint32_t tables_at[ALPHABETS], rows_at, buffer_at, index_at;
    uint32_t mem;
    shape shape;
} geometry;

typedef enum step {
    STEP_MAIN,   /* a main symbol is next */
    STEP_LENGTH, /* the length of a match is */
    STEP_ENDED,
    STEP_BAD_CODE,
    STEP_BAD_DISTANCE,
    STEP_TOO_LONG
} step;

/* Where decoding stands between two symbols. */
typedef struct progress {
    uint32_t distance;
    uint32_t made; /* bytes of the segment so far */
    uint32_t second_distance;
    uint32_t ends;  /* how many are listed */
    uint32_t table; /* for the next symbol: its offset from the first main table */
    uint8_t step;
} progress;

/* What every segment needs comes first, since a server's many decoders take turns in its cache. */
typedef struct lzhuff {
    progress now;
    uint32_t start;     /* of the segment, in the buffer */
    uint32_t older_end; /* where the data stopped when it last went back to the buffer's start */
    uint32_t reach, position;
    uint32_t unswept, sweep_gap; /* payload bytes since the last sweep, and until the next */
    uint8_t start_row;
    bool has_index;
    geometry g;
    uint32_t ends[ENDS_MAX + 1]; /* of the segment's matches */
    uint16_t heads[ROWS_MAX];
    uint16_t due[ALPHABETS][TABLES_MAX]; /* the total of counts at which a table is next built */
    uint64_t changed[ALPHABETS]; /* a bit for each table built since the encoder last looked */
} lzhuff;

/* The same in every stream, which spares the decoding loop a register. */
#define MAIN_TABLES_AT ((sizeof(lzhuff) + MODEL_ALIGN - 1) / MODEL_ALIGN * MODEL_ALIGN)

CTXZ_INLINE uint8_t *part_at(lzhuff *m, uint32_t offset)
{
    return (uint8_t *)m + offset;
}

CTXZ_INLINE uint8_t *table_at(lzhuff *m, alphabet a, size_t index)
{
    return part_at(m, m->g.tables_at[a]) + index * table_size(a);
}

CTXZ_INLINE uint16_t *counts_of(const uint8_t *table, alphabet a)
{
    return (uint16_t *)(void *)(uint8_t *)(table + entries_size(a));
}

CTXZ_INLINE uint8_t *segment_of(lzhuff *m)
{
    return part_at(m, m->g.buffer_at) + m->start;
}

CTXZ_INLINE history history_of(lzhuff *m)
{
    const uint8_t *buffer = part_at(m, m->g.buffer_at);
    return (history){buffer, buffer + m->older_end, m->start, m->reach, m->position};
}

/* state.c */
geometry ctxz_lzhuff_geometry(uint32_t mem, uint32_t segment);
void ctxz_lzhuff_init(void *state, const model_config *config);
void ctxz_lzhuff_end_segment(lzhuff *m);
void ctxz_lzhuff_learn(void *state, const uint8_t *in, size_t size);
void ctxz_lzhuff_skim(void *state, const uint8_t *in, size_t size);

/* lzhuff.c: learns from a whole payload by decoding it. */
void ctxz_lzhuff_absorb(lzhuff *m, const uint8_t *payload, size_t size);

#endif

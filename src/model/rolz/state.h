/* What rolz remembers: its tables, its window, and how a token moves through the window. */
#ifndef CTXZ_MODEL_ROLZ_STATE_H
#define CTXZ_MODEL_ROLZ_STATE_H

#include "model/ending.h"
#include "model/model.h"
#include "model/rolz/cdf.h"
#include "model/rolz/chunk.h"

enum {
    KEY_EFFORT,
    KEY_MEM
};

/* All efforts choose the same tokens, and a higher one only predicts them better. */
enum {
    EFFORT_FAST = 1, /* takes the plain mean of two CDFs */
    EFFORT_WEIGHTED, /* learns how to weigh them */
    EFFORT_FULL      /* and blends in one more, for literals and lengths */
};

#define RING_DEPTH 32U

/* As ?: but with no branch, for choices that the data decides. */
CTXZ_INLINE uint32_t choose(bool condition, uint32_t yes, uint32_t no)
{
    return no ^ ((yes ^ no) & (0U - condition));
}

/* ---- Tokens ---- */

#define REPEAT_MIN 2U /* the least length of a match at a recent distance */
#define MATCH_MIN 3U  /* and of any other */
#define MATCH_MAX 346U

/* How a match names its source. */
enum {
    ORIGIN_REPEAT, /* the last match's distance */
    ORIGIN_FORMER, /* the distance that the last one replaced */
    ORIGIN_RANK,   /* plus a rank in the context's ring */
    ORIGIN_DISTANCE = ORIGIN_RANK + RING_DEPTH
};

typedef struct token {
    uint32_t length; /* 0 for a literal */
    uint32_t distance;
    uint32_t origin;
} token;

/* What contexts remember of a token. */
enum {
    KIND_LITERAL,
    KIND_PREDICTED, /* a literal that was the predicted byte */
    KIND_REPEAT,    /* a match at a recent distance */
    KIND_MATCH,
    KINDS
};

/* ---- Tables ---- */

/* Each has a power of two of entries, and the low bits of a key select one. */
typedef enum table {
    TABLE_BY_LAST,          /* a byte_context for the last byte */
    TABLE_BY_PREDICTED,     /* and for the predicted byte */
    TABLE_LOW_BY_LAST,      /* CDFs: of a literal's low nibble */
    TABLE_LOW_BY_PREDICTED, /* likewise */
    TABLE_ORIGINS,
    TABLE_LENGTHS,
    TABLE_DIGITS, /* of distances, and a few others */
    TABLE_EXTRA,  /* for EFFORT_FULL */
    TABLE_RINGS,  /* RING_DEPTH positions, then as many tags */
    TABLE_HEADS,  /* for each ring: the place of rank 0 */
    TABLES
} table;

typedef struct byte_context {
    cdf high;                           /* of a literal's high nibble */
    uint16_t match_prob[KINDS * KINDS]; /* halved; for the kinds of the last two tokens */
} byte_context;

#define HASH_FACTOR 0x9e3779b1U
#define KEY_BITS_MAX 14

CTXZ_INLINE uint32_t hash_key(uint32_t value)
{
    return value * HASH_FACTOR >> (32 - KEY_BITS_MAX);
}

/* ---- The state ---- */

/*
 * The window is written in laps. Each starts with a copy of the last bytes of the one before, so
 * that neither a segment nor a match's source is ever in two pieces. Zeros precede the first.
 */
#define LAP_OVERLAP 384U

_Static_assert(LAP_OVERLAP >= MATCH_MAX + CHUNK_SIZE, "a source must not straddle two laps");

/* Costs are in eighths of a bit, and their running mean has more bits after the point. */
#define COST_ONE_BIT 8U
#define COST_MEAN_BITS 6

/* What changes with every token. */
typedef struct progress {
    uint32_t position; /* in the window */
    uint32_t history;  /* the last four bytes, the newest on top */
    uint32_t repeat, former;
    uint32_t kinds;        /* of the last 16 tokens, in base KINDS with the newest lowest */
    uint32_t literal_cost; /* a running mean */
    uint32_t misses;       /* high while contexts find no matches; see index.h */
} progress;

/* A tag that the decoder can set only when the bytes at `position` have come. */
typedef struct pending_tag {
    uint32_t position;
    uint32_t slot; /* bytes from the start of the state */
} pending_tag;

/* Three tokens have the three bytes of a tag, and add too few entries for a ring to go round. */
#define PENDING_TAGS 3U

/* The symbols that have more than one CDF. */
typedef enum weight_use {
    WEIGHT_HIGH,
    WEIGHT_LOW,
    WEIGHT_LOW_AGREED, /* the high nibble was the predicted byte's */
    WEIGHT_ORIGIN,
    WEIGHT_LENGTH,
    WEIGHT_USES
} weight_use;

/* Fractions of 1 << CDF_BITS. */
typedef struct weights {
    int16_t second; /* against the first CDF */
    int16_t extra;  /* against the blend of those two */
} weights;

typedef struct rolz {
    uint32_t offset[TABLES]; /* bytes from the start of the state */
    uint32_t mask[TABLES];
    uint8_t full_bits[TABLES]; /* of a table's keys, once it has stopped growing */
    uint8_t generation;        /* how often the tables have doubled */
    uint8_t effort;
    uint32_t context_mask; /* the bits of the last two bytes that select a ring */
    uint32_t ring_size;    /* in bytes */
    uint32_t entry_shift;  /* a position in a ring takes 1 << entry_shift bytes */

    uint32_t window, window_size; /* its offset, and where a lap must end */
    uint32_t distance_mask;       /* the greatest distance, less one */
    uint32_t lap_length;          /* of the previous lap, less the overlap */
    uint32_t lap_start;           /* the sum of all those; it may wrap */
    uint32_t end;                 /* the segment ends here at the latest */
    progress now;
    uint32_t distance_overhead;          /* a running mean; see search.h */
    weights weights[WEIGHT_USES][KINDS]; /* by the last token's kind */
    ending ending;

    /* For decoding alone. */
    uint32_t delivered;
    pending_tag pending[PENDING_TAGS]; /* the oldest first */
    uint8_t no_tag;                    /* the slot of an idle pending_tag */
} rolz;

size_t ctxz_rolz_state_size(const model_config *config);
void ctxz_rolz_init(void *state, const model_config *config);

/* Makes room in the window for any segment, and grows the tables for `size` more bytes. */
void ctxz_rolz_make_room(rolz *m, uint32_t size);

/* The state with its progress copied out, so that a loop can keep that in registers. */
typedef struct view {
    rolz *m;
    uint8_t *window, *table[TABLES];
    progress now;
    uint32_t effort; /* a constant in the loops for EFFORT_FAST */
} view;

CTXZ_INLINE view view_open(rolz *m, uint32_t effort)
{
    view v = {.m = m, .window = (uint8_t *)m + m->window, .now = m->now, .effort = effort};
    CTXZ_UNROLL(TABLES)
    for (size_t t = 0; t < TABLES; t++)
        v.table[t] = (uint8_t *)m + m->offset[t];
    return v;
}

CTXZ_INLINE const uint8_t *next_bytes(const view *v)
{
    return v->window + v->now.position;
}

CTXZ_INLINE const uint8_t *source_at(const view *v, uint32_t distance)
{
    const uint32_t lap = choose(distance > v->now.position, v->m->lap_length, 0);
    return v->window + (v->now.position - distance + lap);
}

CTXZ_INLINE uint32_t last_byte(const view *v)
{
    return v->now.history >> 24;
}

CTXZ_INLINE uint32_t byte_before_last(const view *v)
{
    return v->now.history >> 16 & 0xff;
}

CTXZ_INLINE uint32_t mean_literal_cost(const view *v)
{
    return v->now.literal_cost >> COST_MEAN_BITS;
}

CTXZ_INLINE uint32_t mean_distance_overhead(const view *v)
{
    return v->m->distance_overhead >> COST_MEAN_BITS;
}

CTXZ_INLINE void pass_literal(view *v, uint32_t byte, uint32_t predicted)
{
    progress *now = &v->now;
    now->kinds = now->kinds * KINDS + (byte == predicted ? KIND_PREDICTED : KIND_LITERAL);
    now->history = now->history >> 8 | byte << 24;
    now->position++;
}

/* The match's bytes are in the window already. */
CTXZ_INLINE void pass_match(view *v, token match)
{
    progress *now = &v->now;
    now->kinds = now->kinds * KINDS + KIND_REPEAT + (match.origin >= ORIGIN_RANK);
    now->former = choose(match.origin != ORIGIN_REPEAT, now->repeat, now->former);
    now->repeat = match.distance;
    now->position += match.length;
    now->history = load_le32(next_bytes(v) - 4);
}

#endif

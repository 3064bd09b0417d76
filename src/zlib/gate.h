/*
 * Keeps a stream within deflate's worst case, five bytes for each 16K begun. Programs size their
 * buffers by that formula, and on noise ctxz's header and short segments would exceed it.
 *
 * All that the body writes passes this gate. What the stream cannot afford is held back, since the
 * data that follows may pay for it. If a block's worth does not, the data leaves as it is instead.
 */
#ifndef CTXZ_ZLIB_GATE_H
#define CTXZ_ZLIB_GATE_H

#include "history.h"

#define GATE_BLOCK 16384
#define GATE_BLOCK_COST 5
#define GATE_HEAD_MAX 32

typedef struct gate {
    ctxz_stream *body;
    history *history; /* ends with the held data, which it stands in for until there is a store */
    uint8_t *store;   /* the held data, then from GATE_BLOCK the body's output for it */

    bool bounded;      /* otherwise all passes, but for a short stream that deflate suits better */
    bool may_deflate;  /* the stream is in a wrapper, and nothing has left yet */
    bool after_stored; /* the last header that left was the gate's own */
    uint64_t passed;   /* data that has left, in either form */
    int64_t excess;    /* the bytes that it took, less its length */
    size_t held;       /* data that the body has taken since */
    size_t coded;      /* the body's output for that, in the store */

    /* What is on its way out: a head, and then held data or the body's output. */
    uint8_t head[GATE_HEAD_MAX];
    size_t head_size, total, sent;
    bool sends_data;
    unsigned padding; /* unused bits in the stream's last byte */
} gate;

typedef enum gate_event {
    GATE_INPUT,
    GATE_FLUSH,
    GATE_END
} gate_event;

/* The most that deflate adds to this much data, without a wrapper. */
static inline uint64_t deflate_overhead(uint64_t size)
{
    return GATE_BLOCK_COST * (size > 0 ? (size - 1) / GATE_BLOCK + 1 : 1);
}

/* Starts a stream. A store that the gate already has is kept: some allocators never free. */
void gate_reset(gate *g, ctxz_stream *body, history *h, bool bounded, bool wrapped);

/* False if the stream's allocator fails. */
bool gate_copy(gate *copy, z_streamp strm, ctxz_stream *body, history *h, const gate *g);

/* How much of the stream's input the body may take next, and then what it took. */
size_t gate_input_limit(gate *g, z_streamp strm);
void gate_took(gate *g, const uint8_t *data, size_t size);

/*
 * Decides on the body's pending output; `unwritten` counts bytes that are sure to follow it. True
 * if the data replaces that output, so that the body must restart or, at the end, be left alone.
 */
bool gate_review(gate *g, z_streamp strm, gate_event event, size_t unwritten);

/* After a complete flush, whose cost is not held against the data that follows. */
void gate_note_flush(gate *g);

/* True when the gate has nothing more to send. The body's pending output comes next. */
bool gate_send(gate *g, z_streamp strm);

size_t gate_memory(const gate *g);

#endif

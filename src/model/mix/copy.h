/*
 * Copies: LZ77 matches, named by distance and length.
 *
 * A context model needs a few bytes to recognise a repeat. Where bytes cost nearly eight bits, as
 * among random ids or compressed files, naming the source is cheaper. Only there may a copy start.
 */
#ifndef CTXZ_MODEL_MIX_COPY_H
#define CTXZ_MODEL_MIX_COPY_H

#include "model/mix/match.h"

#define COPY_MIN 3

/* A length of 0 means that no copy starts here. */
typedef struct copy {
    uint32_t distance, length;
} copy;

#define NO_COPY ((copy){0, 0})

#define mix_copy_find ctxz_mix_copy_find
#define mix_copy_walk ctxz_mix_copy_walk

/* The best copy for the `size` bytes at `in`, which follow the window's. It reads one more. */
copy mix_copy_find(const mix_state *s, const history *h, const uint8_t *in, size_t size);

/* Writes, reads or learns a copy, or the lack of one. */
copy mix_copy_walk(copy_state *c, ending_walk walk, uint32_t position, copy chosen);

#endif

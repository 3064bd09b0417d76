/*
 * The totals of a measurement. Under ctxz-run they live in a file that every process maps, so one
 * report covers them all, however they end.
 */
#ifndef CTXZ_ZLIB_TALLY_H
#define CTXZ_ZLIB_TALLY_H

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

typedef struct tally_side {
    _Atomic uint64_t bytes_in, bytes_out, nanoseconds;
    _Atomic uint64_t memory; /* of the largest stream */
} tally_side;

typedef struct tally {
    uint64_t magic;
    _Atomic uint64_t streams;
    _Atomic uint64_t unmeasured; /* streams for whose twin there was no memory */
    tally_side zlib, ctxz;
} tally;

/* Makes the empty file `fd` a tally. Both return NULL on failure. */
tally *tally_create(int fd);
tally *tally_open(const char *path);

void tally_note_memory(tally_side *side, uint64_t bytes);
void tally_print(const tally *totals, const char *program, FILE *to);

#endif

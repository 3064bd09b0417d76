/* What the append and recover fuzzers share: a log that is written by runs which meet accidents. */
#ifndef CTXZ_FUZZ_LOGS_H
#define CTXZ_FUZZ_LOGS_H

#include "draw.h"
#include "support/disk.h"

#define RUNS_MAX 8

typedef struct history {
    disk disk;
    bytes runs[RUNS_MAX]; /* the data that each run was given */
    size_t count;

    /* Bytes were changed, so only what is verified can be trusted. */
    bool is_damaged;
} history;

void history_free(history *h);

/* Options that differ from run to run. *options must outlive the result. */
ctxz_file_options draw_file_options(bytes *input, ctxz_options *options);

/* The data of another run, which may be part of the file itself. */
bytes draw_run(bytes *input, history *h);

/* A tear, a flipped bit, nothing, or with true zeros for the last writes. The run began at `start`.
 */
bool draw_accident(bytes *input, history *h, size_t start);

/*
 * Requires that `added` is a start of the run, and returns its size. A crash's zeros that just
 * complete a stored segment are its data as the file has it, so with those it may end in zeros.
 */
size_t kept_of_run(bytes run, bytes added, bool may_end_in_zeros);

/* Requires that the piece lies within what some run was given. */
void require_written(const history *h, bytes piece);

#endif

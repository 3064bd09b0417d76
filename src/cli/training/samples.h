/* Sample messages from the inputs, for --train and for -b --profile. */
#ifndef CTXZ_CLI_SAMPLES_H
#define CTXZ_CLI_SAMPLES_H

#include "../support/progress.h"
#include "../support/settings.h"

#include <stdio.h>
#include <sys/stat.h>

/* Fewer than this many samples are too few to train on. */
#define SAMPLES_MIN 20

/* Samples in a row, as ctxz_train takes them. All zeros is an empty list. */
typedef struct sample_list {
    buffer bytes;
    buffer sizes; /* an array of size_t */
    size_t count;
} sample_list;

const size_t *sample_sizes(const sample_list *list);
bool sample_list_add(sample_list *list, const uint8_t *bytes, size_t size);
void sample_list_free(sample_list *list);

/* Where a sample was found. */
typedef struct sample_origin {
    uint64_t input, run;
} sample_origin;

/*
 * As much of the inputs as fits in a fixed limit. They are divided into runs of neighbouring
 * samples, of which every `stride`th is kept, in order. The stride doubles when the limit is hit.
 */
typedef struct sample_set {
    const struct stat *output; /* NULL, or a file that no input may be */

    sample_list kept;
    buffer origins; /* an array of sample_origin, one for each sample kept */
    uint64_t stride;

    /* Of all that was read. */
    uint64_t count, size, inputs, cut_short;
    unsigned formats; /* a bit for each one met */
    bool is_private;  /* some input is not for everyone to read */
} sample_set;

/* The caller sets `output`, zeroes the rest, and calls samples_free in any case. */
outcome samples_load(const settings *s, sample_set *set);
void samples_free(sample_set *set);

const sample_origin *sample_origins(const sample_set *set);

/* Says how many samples there were, and how the inputs were split. */
void samples_describe(FILE *to, const settings *s, const sample_set *set);

/* Replaces the progress line, if standard error is a terminal and -q was not given. */
PRINTF_LIKE(3) void show_step(const settings *s, progress *line, const char *format, ...);

#endif

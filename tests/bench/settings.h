/* What the command line asked for. */
#ifndef CTXZ_BENCH_SETTINGS_H
#define CTXZ_BENCH_SETTINGS_H

#include "support.h"

enum {
    SPECS_MAX = 32
};

typedef struct bench_settings {
    const char *corpus;               /* or NULL */
    const char *output;               /* the directory for the tables and scratch files */
    const char *specs[SPECS_MAX + 1]; /* ended by NULL */
    size_t spec_count;                /* 0 means all */
    unsigned rounds;
    size_t large_size; /* the most of each large file */
    size_t crowd_size; /* 0 for each crowd's own */
    bool quick, smoke;
} bench_settings;

extern bench_settings settings;

/* How long an input of this size is to be in this run. */
size_t shortened(size_t size);

#endif

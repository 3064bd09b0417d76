/* Tables that several parts print. Each has a row for every entrant with the usual buffers. */
#ifndef CTXZ_BENCH_TABLES_H
#define CTXZ_BENCH_TABLES_H

#include "contest.h"

/* The size that stands for an entrant: bits per byte for files, else its score. */
double headline_size(const contest *c, const entrant *e);

/* That size, the speeds, their ratios to the reference peer's, and the peak memory. */
void print_overview(const contest *c);

/* That size, and the same for each sample. */
void print_sizes(const contest *c);

#endif

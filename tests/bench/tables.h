/* Tables that several parts print. Each has a row for every entrant with the usual buffers. */
#ifndef CTXZ_BENCH_TABLES_H
#define CTXZ_BENCH_TABLES_H

#include "contest.h"

/* The size that stands for an entrant: bits per byte for files, else the score against zlib 6. */
double headline_size(const contest *c, const entrant *e);

/* That size, the speeds, their ratios to zlib 6's encoder, and the peak memory. */
void print_overview(const contest *c);

/* That size, and the same for each sample. */
void print_sizes(const contest *c);

#endif

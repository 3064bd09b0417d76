/* Peak memory, counted the same way for every library: by standing in for glibc's malloc. */
#ifndef CTXZ_BENCH_HEAP_H
#define CTXZ_BENCH_HEAP_H

#include <stddef.h>

void heap_init(void);

/* heap_peak gives the most that was in use since heap_mark, above what was in use then. */
void heap_mark(void);
size_t heap_peak(void);

/* Returns free pages to the system, so that what is used next has to become resident anew. */
void heap_release(void);
size_t resident_size(void);

#endif

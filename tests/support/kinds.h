/*
 * Seeded imitations of the data that users have, for the promise that no kind of data is served
 * worse than by gzip. The same bytes on every machine; it needs libc alone.
 */
#ifndef CTXZ_TESTS_KINDS_H
#define CTXZ_TESTS_KINDS_H

#include "data.h"

/* Kinds are numbered from zero. */
size_t kind_count(void);
const char *kind_name(size_t index);

/* Aborts if there is no such kind. */
size_t kind_find(const char *name);

bytes kind_generate(size_t index, size_t size, uint64_t seed);

typedef enum source_shape {
    SOURCE_FLAT,      /* all symbols alike */
    SOURCE_ZIPF,      /* the nth as likely as 1/n */
    SOURCE_GEOMETRIC, /* each three quarters as likely as the one before */
    SOURCE_PEAKED,    /* one symbol 9 times in 10 */
    SOURCE_SPARSE,    /* one symbol 199 times in 200 */
    SOURCE_SHAPES
} source_shape;

/* Independent draws from an alphabet of 2 to 256 byte values, which the seed picks. */
bytes memoryless_generate(unsigned symbols, source_shape shape, size_t size, uint64_t seed);

#endif

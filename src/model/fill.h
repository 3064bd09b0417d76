/* Filling a table with one entry, at the speed of memcpy. A short stream spends much time on it. */
#ifndef CTXZ_MODEL_FILL_H
#define CTXZ_MODEL_FILL_H

#include "coder/base.h"

/* The most bytes copied at a time, so that their source stays in the level 1 cache. */
#define FILL_SOURCE_MAX (8 * KIB)

/* `count` is at least 1, and `entry_size` a power of two. */
CTXZ_INLINE void fill_table(void *table, size_t count, const void *entry, size_t entry_size)
{
    uint8_t *bytes = memcpy(table, entry, entry_size);
    for (size_t done = entry_size, more; done < count * entry_size; done += more) {
        more = min_size(min_size(done, FILL_SOURCE_MAX), count * entry_size - done);
        memcpy(bytes + done, bytes, more);
    }
}

#endif

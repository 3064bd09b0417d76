/* Starting, extending and emptying the store of contexts. */
#include "model/context/store.h"

/* The arena is zeroed this much at a time, so that memory is touched only as it is needed. */
#define CLEAR_BYTES (4 * KIB)

static void store_restart(store *s)
{
    s->free_slots = (int32_t)(BUCKET_LOAD * s->home_count);
    s->used = (uint32_t)(sizeof *s + (s->home_count + BUCKET_PROBES - 1) * sizeof(bucket));
    s->cleared = s->used + STEP_BYTES_MAX;
    memset(s->free_list, 0, sizeof s->free_list);
    memset(s->overflow, 0, sizeof s->overflow);
    memset(s + 1, 0, s->cleared - sizeof *s);
}

void store_init(store *s, uint32_t size, uint32_t share)
{
    *s = (store){.home_count = size / 16 * share / (uint32_t)sizeof(bucket), .size = size};
    store_restart(s);
}

void store_extend(store *s)
{
    if (s->free_slots <= 0 || s->used + STEP_BYTES_MAX > s->size) {
        store_restart(s);
        return;
    }
    const uint32_t cleared = min_u32(s->used + STEP_BYTES_MAX + CLEAR_BYTES, s->size);
    memset(store_block(s, s->cleared), 0, cleared - s->cleared);
    s->cleared = cleared;
}

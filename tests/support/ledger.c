#include "ledger.h"

#include <stdlib.h>
#include <string.h>

#define OFFSET_MAX 61

/* The byte before an address gives its distance from what malloc returned. */
static void *allocate(void *opaque, size_t size)
{
    ledger *accounts = opaque;
    if (++accounts->calls == accounts->fail_at)
        return NULL;
    const size_t offset = 1 + (accounts->calls * 22 + accounts->dirt) % OFFSET_MAX;
    uint8_t *start = malloc(offset + size);
    if (!start)
        return NULL;
    if (accounts->dirt)
        memset(start + offset, accounts->dirt, size);
    start[offset - 1] = (uint8_t)offset;
    accounts->live++;
    accounts->requested += size;
    return start + offset;
}

static void release(void *opaque, void *address)
{
    uint8_t *given = address;
    ((ledger *)opaque)->live--;
    free(given - given[-1]);
}

ctxz_stream ledger_stream(ledger *accounts)
{
    return (ctxz_stream){.alloc_fn = allocate, .free_fn = release, .opaque = accounts};
}

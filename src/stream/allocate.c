/* Getting and returning memory. */
#define _DEFAULT_SOURCE
#include "stream/state.h"

#if HAVE_MALLOC
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#define HUGE_PAGE ((size_t)2 * MIB)

/* Large tables are read at random: with small pages, faults and TLB misses would dominate. */
static void ask_for_huge_pages(uint8_t *block, size_t size)
{
#ifdef MADV_HUGEPAGE
    const size_t skipped = -(uintptr_t)block % HUGE_PAGE;
    if (block != NULL && size >= skipped + HUGE_PAGE)
        (void)madvise(block + skipped, (size - skipped) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#else
    (void)block, (void)size;
#endif
}
#endif

void *ctxz_allocate(const ctxz_stream *stream, size_t size)
{
#if HAVE_MALLOC
    if (stream->alloc_fn == NULL) {
        void *block = malloc(size);
        ask_for_huge_pages(block, size);
        return block;
    }
#endif
    return stream->alloc_fn(stream->opaque, size);
}

void ctxz_release(const ctxz_stream *stream, void *address)
{
    if (address == NULL)
        return;
#if HAVE_MALLOC
    if (stream->free_fn == NULL) {
        free(address);
        return;
    }
#endif
    stream->free_fn(stream->opaque, address);
}

/* The last eight bytes as one word, the latest lowest. Bytes before the input count as zeros. */
#ifndef CTXZ_MODEL_CONTEXT_HISTORY_H
#define CTXZ_MODEL_CONTEXT_HISTORY_H

#include "coder/base.h"

enum {
    HISTORY_SIZE = 8
};

/* Selects the context of `order` bytes, 0 to HISTORY_SIZE. */
CTXZ_INLINE uint64_t history_mask(unsigned order)
{
    return (UINT64_C(1) << (4 * order) << (4 * order)) - 1;
}

/* The history that an encoder will have HISTORY_SIZE bytes past `in`, to prefetch by. */
CTXZ_INLINE uint64_t history_ahead(const uint8_t *in)
{
    return load_be64(in);
}

/* The high bits are the well mixed ones. */
CTXZ_INLINE uint32_t context_hash(uint64_t context)
{
    return (uint32_t)(context * UINT64_C(0x9E3779B97F4A7C15) >> 32);
}

#endif

/* How mix, rolz and profiles divide `mem`, which for them covers all that the stream allocates. */
#ifndef CTXZ_MODEL_BUDGET_H
#define CTXZ_MODEL_BUDGET_H

#include "model/model.h"

#define BUDGET_MIN (16 * KIB)
#define BUDGET_DEFAULT (256 * KIB)
#define BUDGET_MAX (1024 * MIB)

/*
 * The default segment size. With segments of 4K or more, stored data and its one-byte record heads
 * stay within zlib's compressBound.
 */
CTXZ_INLINE uint32_t budget_segment(uint32_t mem)
{
    return mem < 64 * KIB ? 512 : mem < 128 * KIB ? KIB : mem < 2 * MIB ? 4 * KIB : 16 * KIB;
}

CTXZ_INLINE const char *budget_check(uint32_t mem, uint32_t segment)
{
    return segment <= mem / 8 ? NULL : "segment must be 256 to an eighth of mem";
}

/*
 * The window size of the newest mix and rolz. They share it, so that a higher level can find every
 * match that a lower one can.
 */
CTXZ_INLINE uint32_t budget_window(uint32_t mem)
{
    return UINT32_C(1) << floor_log2(mem / 4);
}

/* What is left for the model's state. */
CTXZ_INLINE uint32_t budget_state(uint32_t mem, uint32_t segment)
{
    return mem - 2 * segment - STREAM_OVERHEAD;
}

#endif

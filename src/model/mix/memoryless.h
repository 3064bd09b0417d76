/*
 * Segments from a memoryless source, coded by a fixed order-0 model.
 *
 * Where contexts say nothing, the mixer's learning is only noise, and costs several percent. So
 * after a stretch of full segments in which it has not beaten their order-0 entropy, that stretch's
 * statistics code the next ones. Now and then a mixed segment tests whether that still holds.
 */
#ifndef CTXZ_MODEL_MIX_MEMORYLESS_H
#define CTXZ_MODEL_MIX_MEMORYLESS_H

#include "model/mix/state.h"

/* The fixed model's probabilities: for the high nibble, then for the low after each value. */
CTXZ_INLINE uint16_t *memoryless_probs(const mix_state *s, size_t slot)
{
    return (uint16_t *)state_at(s, s->memoryless.probs_at) + NIBBLE_NODES * slot;
}

#define mix_memoryless_fits ctxz_mix_memoryless_fits
#define mix_memoryless_judge ctxz_mix_memoryless_judge

/* Whether the fixed model codes these bytes about as well as their own statistics would. */
bool mix_memoryless_fits(const mix_state *s, const uint8_t *in, size_t size);

/* Follows each segment, given the size of its payload. */
void mix_memoryless_judge(mix_state *s, size_t payload_size);

#endif

/*
 * The fallback codes a packet that its profile does not suit, with no profile at all. It is LZ77
 * with adaptive binary range coding, as in LZMA, cut down to fit a small stack: it learns within
 * the packet, and so does what deflate would, in fewer bytes. docs/models/profile.md has the
 * format.
 */
#ifndef CTXZ_STREAM_FALLBACK_H
#define CTXZ_STREAM_FALLBACK_H

#include "ctxz.h"
#include "model/fill.h"
#include "model/profile/payload.h"

/* The shortest copy from a new distance, and from the same distance as the last copy. */
#define FALLBACK_MATCH_MIN 3
#define FALLBACK_REPEAT_MIN 2

/*
 * A counter holds the probability of a one above a count of its uses. It moves by 1 / (count + 3),
 * so it is at first an average, and from COUNTER_USES_MAX on it forgets.
 */
typedef uint16_t bit_counter;
#define COUNTER_USES_BITS 5
#define COUNTER_USES_MAX ((1U << COUNTER_USES_BITS) - 1)

/*
 * A number from 1 is its bucket (the position of its top bit) in unary or binary, and then the bits
 * below. The first of those have counters, and the rest are taken to be even.
 */
#define NUMBER_BUCKET_BITS 4
#define NUMBER_BUCKETS (1 << NUMBER_BUCKET_BITS)
#define NUMBER_COUNTED_BITS 2

typedef struct number_counters {
    bit_counter bucket[NUMBER_BUCKETS];
    bit_counter below[NUMBER_BUCKETS][1 << NUMBER_COUNTED_BITS];
} number_counters;

typedef struct fallback_model {
    bit_counter literal[256];
    bit_counter is_copy[2];     /* by whether the last token was a copy */
    bit_counter is_repeat;      /* coded only after a literal */
    number_counters lengths[2]; /* of a match, and of a repeat */
    number_counters distances;
    uint32_t distance; /* of the last copy */
    bool after_copy;
} fallback_model;

CTXZ_INLINE void fallback_start(fallback_model *m)
{
    const bit_counter even = PROB_ONE / 2;
    /* Few packets open with copies, and the guess counts as a few uses. */
    const bit_counter seldom = PROB_ONE / 8 + 4;
    fill_table(m, offsetof(fallback_model, distance) / sizeof even, &even, sizeof even);
    m->is_copy[0] = seldom;
    m->distance = 1;
    m->after_copy = false;
}

CTXZ_INLINE uint32_t counter_prob(bit_counter counter)
{
    return (counter & ~COUNTER_USES_MAX) + (COUNTER_USES_MAX + 1) / 2;
}

CTXZ_INLINE void counter_learn(bit_counter *counter, unsigned bit)
{
    const uint32_t uses = *counter & COUNTER_USES_MAX;
    const uint32_t most = UINT16_MAX >> COUNTER_USES_BITS;
    uint32_t prob = (uint32_t)*counter >> COUNTER_USES_BITS;
    prob = bit != 0 ? prob + (most - prob) / (uses + 3) : prob - prob / (uses + 3);
    *counter = (bit_counter)(prob << COUNTER_USES_BITS | min_u32(uses + 1, COUNTER_USES_MAX));
}

/* These three are never inlined, so that their tables are not on the stack at once. */

/* Whether a payload of `coded` bytes is so long that the fallback may give a shorter one. */
bool ctxz_fallback_may_beat(const uint8_t *in, size_t size, size_t coded);

/*
 * As a packet_coder's calls, for the payload after its first byte. The encoder gives up once the
 * size exceeds `limit`.
 */
size_t ctxz_fallback_encode(const uint8_t *in, size_t size, uint8_t *out, size_t room,
                            size_t limit);
ctxz_status ctxz_fallback_decode(const uint8_t *in, size_t size, uint8_t *out, size_t *out_size);

#endif

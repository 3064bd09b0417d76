/*
 * The fallback codes a packet that its profile does not suit, with no profile at all. It is LZ77
 * with adaptive binary range coding, as in LZMA, cut down to fit a small stack: it learns within
 * the packet, and so does what deflate would, in fewer bytes. docs/models/profile.md has the
 * format.
 */
#ifndef CTXZ_STREAM_FALLBACK_H
#define CTXZ_STREAM_FALLBACK_H

#include "ctxz.h"
#include "model/profile/payload.h"

/* The shortest copy from a new distance, and from the same distance as the last copy. */
#define FALLBACK_MATCH_MIN 3
#define FALLBACK_REPEAT_MIN 2

/* The probability of the flag that says that a packet's literals are noise. */
#define FALLBACK_NOISE_PROB (PROB_ONE / 4)

/*
 * A counter's probability of a one moves by 1 / (uses + 3), so it is at first an average, and from
 * COUNTER_USES_MAX on it forgets. A shorter memory would lose to Huffman codes on steady data. The
 * fields are bytes, so that a counter takes three.
 */
typedef struct bit_counter {
    uint8_t prob[2], uses;
} bit_counter;
#define COUNTER_USES_MAX 255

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
    unsigned literal_bits_counted; /* 8, or 0 if literals are noise, which has nothing to teach */
} fallback_model;

static inline void fallback_start(fallback_model *m, bool is_noise)
{
    /* A probability is stored with its top bit flipped, so that a half is all zeros. */
    *m = (fallback_model){.distance = 1, .literal_bits_counted = is_noise ? 0 : 8};

    /* Few packets open with copies, and the guess counts as a few uses. */
    store_le16(m->is_copy[0].prob, PROB_ONE / 8 + PROB_ONE / 2);
    m->is_copy[0].uses = 4;
}

CTXZ_INLINE uint32_t counter_prob(const bit_counter *counter)
{
    return load_le16(counter->prob) ^ PROB_ONE / 2;
}

/* The steps round to nothing before the probability reaches either end. */
CTXZ_INLINE void counter_learn(bit_counter *counter, unsigned bit)
{
    const uint32_t prob = counter_prob(counter), divisor = counter->uses + 3U;

    /* With no branch: a zero moves the probability down, and a one moves its complement down. */
    const uint32_t flip = 0U - bit, falling = ((prob ^ flip) - flip) % PROB_ONE;
    const uint32_t next = ((falling - falling / divisor) ^ flip) - flip;
    store_le16(counter->prob, (uint16_t)(next ^ PROB_ONE / 2));
    counter->uses = (uint8_t)min_u32(counter->uses + 1U, COUNTER_USES_MAX);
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

/* What the dictionary coders share: table layout, and comparing, copying and delivering phrases. */
#ifndef CTXZ_MODEL_DICTIONARY_COMMON_H
#define CTXZ_MODEL_DICTIONARY_COMMON_H

#include "model/model.h"

/* text_match and text_copy may touch this many bytes past the end of a phrase. */
#define TEXT_PADDING 16

/* Most tables are arrays of 32-bit words. */
#define WORD_SIZE ((uint32_t)sizeof(uint32_t))

/* For multiplicative hashing: a prime near 2^32 over the golden ratio. */
#define HASH_MULTIPLIER UINT32_C(0x9E3779B1)

#define PHRASE_OVERRUN "a phrase runs past the end of its segment"

/* cursor.phase */
enum {
    PHASE_SEGMENT_START,
    PHASE_IN_SEGMENT
};

/* Rounds an offset in the state up to a cache line. */
CTXZ_INLINE uint32_t align_table(uint32_t offset)
{
    return (offset + MODEL_ALIGN - 1) / MODEL_ALIGN * MODEL_ALIGN;
}

/* How far `a` and `b` agree, up to `limit`, given that they agree on the first `length` bytes. */
CTXZ_INLINE uint32_t text_match(const uint8_t *a, const uint8_t *b, uint32_t length, uint32_t limit)
{
    for (; length + 8 <= limit; length += 8) {
        const uint64_t difference = load_le64(a + length) ^ load_le64(b + length);
        if (difference != 0)
            return length + trailing_zeros64(difference) / 8;
    }
    if (length >= limit)
        return limit;
    /* A sentinel bit ends the match at the limit, whatever lies past it. */
    const uint64_t end = UINT64_C(1) << (8 * (limit - length));
    const uint64_t difference = (load_le64(a + length) ^ load_le64(b + length)) & (end - 1);
    return length + trailing_zeros64(difference | end) / 8;
}

/* Writes `length` bytes at `to` from the earlier `from`; where they overlap, the bytes repeat. */
CTXZ_INLINE void text_copy(uint8_t *to, const uint8_t *from, uint32_t length)
{
    if (likely(to - from >= TEXT_PADDING)) {
        uint32_t i = 0;
        do
            memcpy(to + i, from + i, TEXT_PADDING);
        while ((i += TEXT_PADDING) < length);
    } else {
        for (uint32_t i = 0; i < length; i++)
            to[i] = from[i];
    }
}

/*
 * A decoder writes whole phrases to its own buffer. The last *undelivered bytes before `end` have
 * not reached the output yet; this copies out as many of them as fit.
 */
CTXZ_INLINE void text_deliver(decode_io *io, const uint8_t *end, uint32_t *undelivered)
{
    const uint32_t count = (uint32_t)min_size(*undelivered, io->out_size);
    if (count == 0)
        return;
    memcpy(io->out, end - *undelivered, count);
    io_deliver(io, io->out + count);
    *undelivered -= count;
}

#endif

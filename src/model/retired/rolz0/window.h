/*
 * Comparing and copying in the window, a chunk at a time. All of these read or write up to
 * WINDOW_CHUNK bytes too many. Both sides copy alike, so even that spill is the same on both.
 */
#ifndef CTXZ_MODEL_RETIRED_ROLZ0_WINDOW_H
#define CTXZ_MODEL_RETIRED_ROLZ0_WINDOW_H

#include "coder/base.h"

#define WINDOW_CHUNK 32U

#ifdef CTXZ_AVX2

/* Bit i tells whether chunk[i] is `byte`. */
CTXZ_INLINE uint32_t chunk_places(const uint8_t *chunk, uint8_t byte)
{
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)chunk), _mm256_set1_epi8((char)byte)));
}

/* Bit i tells whether chunk[i] is ASCII below '0' or not ASCII. */
CTXZ_INLINE uint32_t chunk_breaks(const uint8_t *chunk)
{
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_cmpgt_epi8(_mm256_set1_epi8('0'), _mm256_loadu_si256((const void *)chunk)));
}

/* How many leading bytes of two chunks agree. */
CTXZ_INLINE uint32_t chunk_common(const uint8_t *a, const uint8_t *b)
{
    return _tzcnt_u32(~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(
        _mm256_loadu_si256((const void *)a), _mm256_loadu_si256((const void *)b))));
}

CTXZ_INLINE void chunk_move(uint8_t *to, const uint8_t *from)
{
    _mm256_storeu_si256((void *)to, _mm256_loadu_si256((const void *)from));
}

#else

#define EACH_BYTE(value) (UINT64_MAX / 255 * (value))

/* The top bit of each byte, as eight bits. */
CTXZ_INLINE uint32_t top_bits(uint64_t word)
{
    return (uint32_t)((word & EACH_BYTE(0x80)) * UINT64_C(0x0002040810204081) >> 56);
}

CTXZ_INLINE uint32_t chunk_places(const uint8_t *chunk, uint8_t byte)
{
    uint32_t places = 0;
    for (unsigned i = 0; i < WINDOW_CHUNK; i += 8) {
        const uint64_t x = load_le64(chunk + i) ^ EACH_BYTE(byte);
        places |= top_bits(~(((x & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f)) | x)) << i;
    }
    return places;
}

CTXZ_INLINE uint32_t chunk_breaks(const uint8_t *chunk)
{
    uint32_t breaks = 0;
    for (unsigned i = 0; i < WINDOW_CHUNK; i += 8) {
        const uint64_t x = load_le64(chunk + i);
        breaks |= top_bits(~((x | EACH_BYTE(0x80)) - EACH_BYTE('0')) | x) << i;
    }
    return breaks;
}

CTXZ_INLINE uint32_t chunk_common(const uint8_t *a, const uint8_t *b)
{
    for (uint32_t i = 0; i < WINDOW_CHUNK; i += 8) {
        const uint64_t x = load_le64(a + i) ^ load_le64(b + i);
        if (x != 0)
            return i + (uint32_t)__builtin_ctzll(x) / 8;
    }
    return WINDOW_CHUNK;
}

CTXZ_INLINE void chunk_move(uint8_t *to, const uint8_t *from)
{
    uint8_t chunk[WINDOW_CHUNK];
    memcpy(chunk, from, sizeof chunk);
    memcpy(to, chunk, sizeof chunk);
}

#endif

/* How many of the first `limit` bytes agree. */
CTXZ_INLINE uint32_t window_common(const uint8_t *a, const uint8_t *b, uint32_t limit)
{
    uint32_t length = chunk_common(a, b);
    if (length == WINDOW_CHUNK)
        for (uint32_t more = length; more == WINDOW_CHUNK && length < limit; length += more)
            more = chunk_common(a + length, b + length);
    return min_u32(length, limit);
}

/* How many bytes of `in`, up to `limit`, a copy from `from` to `to` would reproduce. */
CTXZ_INLINE uint32_t window_match(const uint8_t *window, uint32_t to, uint32_t from,
                                  const uint8_t *in, uint32_t limit)
{
    const uint32_t length = window_common(window + from, in, limit);
    const uint32_t distance = to - from;
    if (likely(distance - 1 >= length))
        return length;
    return distance + window_common(in, in + distance, limit - distance);
}

/* Copies forwards, so that a source just behind `to` repeats. */
CTXZ_INLINE void window_copy(uint8_t *window, uint32_t to, uint32_t from, uint32_t length)
{
    const uint32_t end = to + length;
    while (unlikely(to - from - 1 < min_u32(end - to, WINDOW_CHUNK) - 1)) {
        chunk_move(window + to, window + from);
        to += to - from;
    }
    do {
        chunk_move(window + to, window + from);
        from += WINDOW_CHUNK;
        to += WINDOW_CHUNK;
    } while (to < end);
}

#endif

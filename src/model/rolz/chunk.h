/* Comparing and copying bytes a vector at a time. Every build gives the same results. */
#ifndef CTXZ_MODEL_ROLZ_CHUNK_H
#define CTXZ_MODEL_ROLZ_CHUNK_H

#include "coder/vector.h"

/* Functions here may read or write up to this many bytes past those that matter. */
#define CHUNK_SIZE 32U

/* As many bytes as this build compares at once, and a bit for each comparison. */
#ifdef CTXZ_VECTORS
#define GROUP_SIZE 16U

CTXZ_INLINE uint32_t group_top_bits(v128 v)
{
#ifdef V128_NEON
    static const uint8_t bit[16] = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    const uint8x16_t bits = vandq_u8(V128_U8(v), vld1q_u8(bit));
    return vaddv_u8(vget_low_u8(bits)) | (uint32_t)vaddv_u8(vget_high_u8(bits)) << 8;
#else
    return (uint32_t)V128_PICK(_mm_movemask_epi8(v), 0, wasm_i8x16_bitmask(v));
#endif
}

CTXZ_INLINE v128 group_splat(uint8_t byte)
{
    return V128_PICK(_mm_set1_epi8((char)byte), vreinterpretq_s16_u8(vdupq_n_u8(byte)),
                     wasm_u8x16_splat(byte));
}

CTXZ_INLINE uint32_t group_equal(const uint8_t *group, v128 b)
{
    const v128 a = v128_load(group);
    return group_top_bits(V128_PICK(_mm_cmpeq_epi8(a, b),
                                    vreinterpretq_s16_u8(vceqq_u8(V128_U8(a), V128_U8(b))),
                                    wasm_i8x16_eq(a, b)));
}

CTXZ_INLINE uint32_t group_find(const uint8_t *group, uint8_t byte)
{
    return group_equal(group, group_splat(byte));
}

CTXZ_INLINE uint32_t group_separators(const uint8_t *group)
{
    const v128 a = v128_load(group), zero_digit = group_splat('0');
    return group_top_bits(V128_PICK(
        _mm_cmpgt_epi8(zero_digit, a),
        vreinterpretq_s16_u8(vcltq_s8(vreinterpretq_s8_s16(a), vreinterpretq_s8_s16(zero_digit))),
        wasm_i8x16_lt(a, zero_digit)));
}

#else
#define GROUP_SIZE 8U
#define EACH_BYTE(value) (UINT64_MAX / 255 * (value))

CTXZ_INLINE uint32_t group_top_bits(uint64_t word)
{
    return (uint32_t)((word & EACH_BYTE(0x80)) * UINT64_C(0x0002040810204081) >> 56);
}

CTXZ_INLINE uint32_t group_find(const uint8_t *group, uint8_t byte)
{
    const uint64_t x = load_le64(group) ^ EACH_BYTE(byte);
    return group_top_bits(~(((x & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f)) | x));
}

CTXZ_INLINE uint32_t group_separators(const uint8_t *group)
{
    const uint64_t x = load_le64(group);
    return group_top_bits(~((x | EACH_BYTE(0x80)) - EACH_BYTE('0')) | x);
}
#endif

/* Bit i tells whether chunk[i] is `byte`. */
CTXZ_INLINE uint32_t chunk_find(const uint8_t *chunk, uint8_t byte)
{
#ifdef CTXZ_AVX2
    return (uint32_t)_mm256_movemask_epi8(
        _mm256_cmpeq_epi8(lanes_load(chunk), _mm256_set1_epi8((char)byte)));
#else
    uint32_t places = 0;
    CTXZ_UNROLL(4)
    for (unsigned i = 0; i < CHUNK_SIZE; i += GROUP_SIZE)
        places |= group_find(chunk + i, byte) << i;
    return places;
#endif
}

#define SEPARATOR_SPAN 16U

/* Bit i, below SEPARATOR_SPAN, tells whether chunk[i] is below '0' or not ASCII. */
CTXZ_INLINE uint32_t chunk_separators(const uint8_t *chunk)
{
    uint32_t places = 0;
    for (unsigned i = 0; i < SEPARATOR_SPAN; i += GROUP_SIZE)
        places |= group_separators(chunk + i) << i;
    return places;
}

/* How many leading bytes of two chunks agree. */
CTXZ_INLINE uint32_t chunk_common(const uint8_t *a, const uint8_t *b)
{
#if defined(CTXZ_AVX2)
    return _tzcnt_u32(
        ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(lanes_load(a), lanes_load(b))));
#elif defined(CTXZ_V128)
    const uint64_t equal = group_equal(a, v128_load(b)) |
                           group_equal(a + GROUP_SIZE, v128_load(b + GROUP_SIZE)) << GROUP_SIZE;
    return trailing_zeros64(~equal);
#else
    for (uint32_t i = 0; i < CHUNK_SIZE; i += GROUP_SIZE) {
        const uint64_t x = load_le64(a + i) ^ load_le64(b + i);
        if (x != 0)
            return i + trailing_zeros64(x) / 8;
    }
    return CHUNK_SIZE;
#endif
}

/* How many of the first `limit` bytes agree. */
CTXZ_INLINE uint32_t common_length(const uint8_t *a, const uint8_t *b, uint32_t limit)
{
    uint32_t length = chunk_common(a, b);
    if (length == CHUNK_SIZE)
        for (uint32_t more = length; more == CHUNK_SIZE && length < limit; length += more)
            more = chunk_common(a + length, b + length);
    return min_u32(length, limit);
}

/* Copies forwards, so that a source just behind its destination repeats. */
CTXZ_INLINE void copy_match(uint8_t *to, const uint8_t *from, uint32_t distance, uint32_t length)
{
    const uint8_t *end = to + length;
    for (; unlikely(distance < CHUNK_SIZE && to + distance < end); distance *= 2) {
        lanes_store(to, lanes_load(from));
        to += distance;
    }
    do {
        lanes_store(to, lanes_load(from));
        from += CHUNK_SIZE;
        to += CHUNK_SIZE;
    } while (to < end);
}

#endif

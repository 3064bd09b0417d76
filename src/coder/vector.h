/*
 * Sixteen signed 16-bit lanes: one AVX2 register, two 128-bit ones, or an array. Every build gives
 * the same numbers, so a kernel is written once over these operations.
 *
 * On x86-64 the plain build has the pair too, in the SSE2 that every such CPU has: gcc takes ten
 * times as long over the arrays' loops. Only the vector builds, which define CTXZ_VECTORS, shuffle.
 *
 * Arithmetic wraps unless its name says otherwise. A comparison gives all ones or zero.
 */
#ifndef CTXZ_CODER_VECTOR_H
#define CTXZ_CODER_VECTOR_H

#include "coder/base.h"

#define LANE_COUNT 16

CTXZ_INLINE int16_t saturate16(int32_t value)
{
    value = value < INT16_MIN ? INT16_MIN : value;
    return (int16_t)(value > INT16_MAX ? INT16_MAX : value);
}

/* The rounded product of two fractions of 32768. They must not both be -32768: CPUs differ. */
CTXZ_INLINE int16_t mul_q15(int32_t a, int32_t b)
{
    return (int16_t)((a * b + (1 << 14)) >> 15);
}

/*
 * LANES_RETURN ends an operation, given its AVX2 form, its form for half h of a 128-bit pair, and
 * its form for lane i of an array.
 */
#if defined(CTXZ_AVX2)
#include "coder/vector128.h"
#include <immintrin.h>
#define CTXZ_VECTORS
typedef __m256i lanes;
#define LANES_RETURN(avx2, pair, array) return avx2

#elif defined(CTXZ_V128) || defined(CTXZ_SSE2)
#include "coder/vector128.h"
#ifdef CTXZ_V128
#define CTXZ_VECTORS
#endif
#define LANES_PAIR
typedef struct lanes {
    v128 half[2];
} lanes;
#define LANES_RETURN(avx2, pair, array) \
    lanes result;                       \
    size_t h = 0;                       \
    result.half[0] = pair;              \
    h = 1;                              \
    result.half[h] = pair;              \
    return result

#else
typedef struct lanes {
    int16_t lane[LANE_COUNT];
} lanes;
#define LANES_RETURN(avx2, pair, array)     \
    lanes result;                           \
    for (size_t i = 0; i < LANE_COUNT; i++) \
        result.lane[i] = (int16_t)(array);  \
    return result
#endif

/* Sixteen numbers in the machine's byte order, at any alignment. */
CTXZ_INLINE lanes lanes_load(const void *p)
{
#if defined(CTXZ_AVX2) || defined(LANES_PAIR)
    LANES_RETURN(_mm256_loadu_si256(p), v128_load((const uint8_t *)p + h * sizeof(v128)), 0);
#else
    lanes result;
    memcpy(&result, p, sizeof result);
    return result;
#endif
}

CTXZ_INLINE void lanes_store(void *p, lanes v)
{
#if defined(CTXZ_AVX2)
    _mm256_storeu_si256(p, v);
#elif defined(LANES_PAIR)
    v128_store(p, v.half[0]);
    v128_store((uint8_t *)p + sizeof(v128), v.half[1]);
#else
    memcpy(p, &v, sizeof v);
#endif
}

/* Keeps a value that is used twice in a register. gcc would pass it through the stack. */
CTXZ_INLINE lanes lanes_hold(lanes v)
{
#ifdef CTXZ_AVX2
    __asm__("" : "+x"(v));
#endif
    return v;
}

/* Sixteen signed bytes, each as the high byte of its lane. */
CTXZ_INLINE lanes lanes_load_high_bytes(const void *p)
{
    LANES_RETURN(_mm256_slli_epi16(_mm256_cvtepi8_epi16(v128_load(p)), 8),
                 v128_widen_high(v128_load(p), h), ((const int8_t *)p)[i] * 256);
}

CTXZ_INLINE lanes lanes_splat(int16_t value)
{
    LANES_RETURN(_mm256_set1_epi16(value), v128_splat(value), value);
}

/*
 * As lanes_splat of a constant, but lane 0 is undefined. This is faster: gcc rebuilds a true splat
 * at each use, in three instructions, and loads any other constant from memory.
 */
CTXZ_INLINE lanes lanes_splat_from_1(const int16_t x)
{
#ifdef CTXZ_AVX2
    return _mm256_setr_epi16(0, x, x, x, x, x, x, x, x, x, x, x, x, x, x, x);
#else
    return lanes_splat(x);
#endif
}

#define LANES_ALL(x)                                   \
    {                                                  \
        x, x, x, x, x, x, x, x, x, x, x, x, x, x, x, x \
    }

/* Defines a constant for lanes_constant. */
#define LANES_CONSTANT(name, x) static const _Alignas(32) int16_t name[LANE_COUNT] = LANES_ALL(x)

/*
 * Loads a constant from memory, for a hot loop that is short of registers. gcc would rebuild a
 * splat at each use, in three instructions.
 */
CTXZ_INLINE lanes lanes_constant(const int16_t constant[LANE_COUNT])
{
#ifdef CTXZ_AVX2
    return *(const volatile lanes *)constant;
#else
    return lanes_splat(constant[0]);
#endif
}

CTXZ_INLINE lanes lanes_add(lanes a, lanes b)
{
    LANES_RETURN(_mm256_add_epi16(a, b), v128_add(a.half[h], b.half[h]), a.lane[i] + b.lane[i]);
}

CTXZ_INLINE lanes lanes_sub(lanes a, lanes b)
{
    LANES_RETURN(_mm256_sub_epi16(a, b), v128_sub(a.half[h], b.half[h]), a.lane[i] - b.lane[i]);
}

CTXZ_INLINE lanes lanes_add_saturated(lanes a, lanes b)
{
    LANES_RETURN(_mm256_adds_epi16(a, b), v128_add_saturated(a.half[h], b.half[h]),
                 saturate16(a.lane[i] + b.lane[i]));
}

CTXZ_INLINE lanes lanes_sub_saturated(lanes a, lanes b)
{
    LANES_RETURN(_mm256_subs_epi16(a, b), v128_sub_saturated(a.half[h], b.half[h]),
                 saturate16(a.lane[i] - b.lane[i]));
}

CTXZ_INLINE lanes lanes_mul(lanes a, lanes b)
{
    LANES_RETURN(_mm256_mullo_epi16(a, b), v128_mul(a.half[h], b.half[h]), a.lane[i] * b.lane[i]);
}

/* As mul_q15. */
CTXZ_INLINE lanes lanes_mul_q15(lanes a, lanes b)
{
    LANES_RETURN(_mm256_mulhrs_epi16(a, b), v128_mul_q15(a.half[h], b.half[h]),
                 mul_q15(a.lane[i], b.lane[i]));
}

/* Each lane of b is -1, 0 or 1. */
CTXZ_INLINE lanes lanes_times_sign(lanes a, lanes b)
{
    LANES_RETURN(_mm256_sign_epi16(a, b), v128_times_sign(a.half[h], b.half[h]),
                 a.lane[i] * b.lane[i]);
}

/* Of unsigned numbers, rounded up. */
CTXZ_INLINE lanes lanes_average(lanes a, lanes b)
{
    LANES_RETURN(_mm256_avg_epu16(a, b), v128_average(a.half[h], b.half[h]),
                 ((uint16_t)a.lane[i] + (uint16_t)b.lane[i] + 1) >> 1);
}

CTXZ_INLINE lanes lanes_min(lanes a, lanes b)
{
    LANES_RETURN(_mm256_min_epi16(a, b), v128_min(a.half[h], b.half[h]),
                 a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i]);
}

CTXZ_INLINE lanes lanes_max(lanes a, lanes b)
{
    LANES_RETURN(_mm256_max_epi16(a, b), v128_max(a.half[h], b.half[h]),
                 a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]);
}

CTXZ_INLINE lanes lanes_and(lanes a, lanes b)
{
    LANES_RETURN(_mm256_and_si256(a, b), v128_and(a.half[h], b.half[h]), a.lane[i] & b.lane[i]);
}

CTXZ_INLINE lanes lanes_or(lanes a, lanes b)
{
    LANES_RETURN(_mm256_or_si256(a, b), v128_or(a.half[h], b.half[h]), a.lane[i] | b.lane[i]);
}

CTXZ_INLINE lanes lanes_xor(lanes a, lanes b)
{
    LANES_RETURN(_mm256_xor_si256(a, b), v128_xor(a.half[h], b.half[h]), a.lane[i] ^ b.lane[i]);
}

CTXZ_INLINE lanes lanes_greater(lanes a, lanes b)
{
    LANES_RETURN(_mm256_cmpgt_epi16(a, b), v128_greater(a.half[h], b.half[h]),
                 -(a.lane[i] > b.lane[i]));
}

CTXZ_INLINE lanes lanes_equal(lanes a, lanes b)
{
    LANES_RETURN(_mm256_cmpeq_epi16(a, b), v128_equal(a.half[h], b.half[h]),
                 -(a.lane[i] == b.lane[i]));
}

CTXZ_INLINE lanes lanes_shift_left(lanes v, const unsigned bits)
{
    LANES_RETURN(_mm256_slli_epi16(v, (int)bits), v128_shift_left(v.half[h], bits),
                 (uint16_t)v.lane[i] << bits);
}

/* Keeps the sign. */
CTXZ_INLINE lanes lanes_shift_right(lanes v, const unsigned bits)
{
    LANES_RETURN(_mm256_srai_epi16(v, (int)bits), v128_shift_right(v.half[h], bits),
                 v.lane[i] >> bits);
}

/* Bit i is set if lane i of a comparison's result is. */
CTXZ_INLINE uint32_t lanes_mask_bits(lanes mask)
{
#if defined(CTXZ_AVX2)
    return v128_mask_bits(_mm256_castsi256_si128(mask), _mm256_extracti128_si256(mask, 1));
#elif defined(LANES_PAIR)
    return v128_mask_bits(mask.half[0], mask.half[1]);
#else
    uint32_t bits = 0;
    for (size_t i = 0; i < LANE_COUNT; i++)
        bits |= (uint32_t)(mask.lane[i] & 1) << i;
    return bits;
#endif
}

#ifdef CTXZ_VECTORS
/* A byte of a shuffle's index that selects zero. */
#define SHUFFLE_ZERO 0x80

/* Replaces each byte of each lane, 0 to 15 or SHUFFLE_ZERO and more, by that entry of the table. */
CTXZ_INLINE lanes lanes_shuffle(const uint8_t table[16], lanes index)
{
#ifdef CTXZ_AVX2
    /* In this form a constant table becomes one operand. */
    const int64_t low = (int64_t)load_le64(table), high = (int64_t)load_le64(table + 8);
#endif
    LANES_RETURN(_mm256_shuffle_epi8(_mm256_setr_epi64x(low, high, low, high), index),
                 v128_shuffle(v128_load(table), index.half[h]), 0);
}

/* The same eight lanes in both halves. */
CTXZ_INLINE lanes lanes_twice(v128 v)
{
    LANES_RETURN(_mm256_broadcastsi128_si256(v), v, 0);
}

/* Copies one of the eight lanes of lanes_twice to all but lane 0, which is undefined. */
CTXZ_INLINE lanes lanes_spread(lanes twice, const unsigned lane)
{
    /* The two byte indexes of the lane: 2 * lane, and one more. */
    const int16_t index = (int16_t)(0x0202 * lane + 0x0100);
#ifdef CTXZ_AVX2
    return _mm256_shuffle_epi8(twice, lanes_splat_from_1(index));
#else
    return lanes_twice(v128_shuffle(twice.half[0], v128_splat(index)));
#endif
}

#define LANES_FOLD(bits, a, b) \
    _mm256_add_epi16(_mm256_unpacklo_epi##bits(a, b), _mm256_unpackhi_epi##bits(a, b))

/* Lane i of the result is the sum of all lanes of v[i]. */
CTXZ_INLINE v128 lanes_sums(const lanes v[8])
{
#ifdef CTXZ_AVX2
    const lanes low = LANES_FOLD(32, LANES_FOLD(16, v[0], v[1]), LANES_FOLD(16, v[2], v[3]));
    const lanes high = LANES_FOLD(32, LANES_FOLD(16, v[4], v[5]), LANES_FOLD(16, v[6], v[7]));
    const lanes all = LANES_FOLD(64, low, high);
    return v128_add(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
#else
    const v128 halved[8] = {
        v128_add(v[0].half[0], v[0].half[1]), v128_add(v[1].half[0], v[1].half[1]),
        v128_add(v[2].half[0], v[2].half[1]), v128_add(v[3].half[0], v[3].half[1]),
        v128_add(v[4].half[0], v[4].half[1]), v128_add(v[5].half[0], v[5].half[1]),
        v128_add(v[6].half[0], v[6].half[1]), v128_add(v[7].half[0], v[7].half[1])};
    return v128_sums(halved);
#endif
}
#endif

#endif

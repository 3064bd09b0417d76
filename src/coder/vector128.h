/*
 * Eight 16-bit lanes in a 128-bit register: the only code that differs between SSE2, SSSE3, NEON
 * and WebAssembly SIMD. Include coder/vector.h, which says what each operation does.
 */
#ifndef CTXZ_CODER_VECTOR128_H
#define CTXZ_CODER_VECTOR128_H

#include "coder/base.h"

#if defined(__wasm__)
#include <wasm_simd128.h>
typedef v128_t v128;
#define V128_PICK(x86, neon, wasm) (wasm)
#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
typedef int16x8_t v128;
#define V128_NEON
#define V128_PICK(x86, neon, wasm) (neon)
#define V128_U8(v) vreinterpretq_u8_s16(v)
#define V128_U16(v) vreinterpretq_u16_s16(v)
#define V128_OF_U16(v) vreinterpretq_s16_u16(v)
#else
#if defined(CTXZ_V128) || defined(CTXZ_AVX2)
#include <tmmintrin.h>
#else
#include <emmintrin.h>
#define V128_SSE2
#endif
typedef __m128i v128;
#define V128_PICK(x86, neon, wasm) (x86)
#endif

CTXZ_INLINE v128 v128_load(const void *p)
{
    v128 v;
    memcpy(&v, p, sizeof v);
    return v;
}

CTXZ_INLINE void v128_store(void *p, v128 v)
{
    memcpy(p, &v, sizeof v);
}

CTXZ_INLINE v128 v128_splat(int16_t value)
{
    return V128_PICK(_mm_set1_epi16(value), vdupq_n_s16(value), wasm_i16x8_splat(value));
}

CTXZ_INLINE v128 v128_add(v128 a, v128 b)
{
    return V128_PICK(_mm_add_epi16(a, b), vaddq_s16(a, b), wasm_i16x8_add(a, b));
}

CTXZ_INLINE v128 v128_sub(v128 a, v128 b)
{
    return V128_PICK(_mm_sub_epi16(a, b), vsubq_s16(a, b), wasm_i16x8_sub(a, b));
}

CTXZ_INLINE v128 v128_add_saturated(v128 a, v128 b)
{
    return V128_PICK(_mm_adds_epi16(a, b), vqaddq_s16(a, b), wasm_i16x8_add_sat(a, b));
}

CTXZ_INLINE v128 v128_sub_saturated(v128 a, v128 b)
{
    return V128_PICK(_mm_subs_epi16(a, b), vqsubq_s16(a, b), wasm_i16x8_sub_sat(a, b));
}

CTXZ_INLINE v128 v128_mul(v128 a, v128 b)
{
    return V128_PICK(_mm_mullo_epi16(a, b), vmulq_s16(a, b), wasm_i16x8_mul(a, b));
}

CTXZ_INLINE v128 v128_mul_q15(v128 a, v128 b)
{
#ifdef V128_SSE2
    /* Twice the product's high half, plus the top two bits of its low half, halved upwards. */
    const v128 high = _mm_mulhi_epi16(a, b), top = _mm_srli_epi16(_mm_mullo_epi16(a, b), 14);
    return v128_add(v128_add(high, high), _mm_avg_epu16(top, _mm_setzero_si128()));
#else
    return V128_PICK(_mm_mulhrs_epi16(a, b), vqrdmulhq_s16(a, b), wasm_i16x8_q15mulr_sat(a, b));
#endif
}

CTXZ_INLINE v128 v128_times_sign(v128 a, v128 b)
{
#ifdef V128_SSE2
    return v128_mul(a, b);
#else
    return V128_PICK(_mm_sign_epi16(a, b), vmulq_s16(a, b), wasm_i16x8_mul(a, b));
#endif
}

CTXZ_INLINE v128 v128_average(v128 a, v128 b)
{
    return V128_PICK(_mm_avg_epu16(a, b), V128_OF_U16(vrhaddq_u16(V128_U16(a), V128_U16(b))),
                     wasm_u16x8_avgr(a, b));
}

CTXZ_INLINE v128 v128_min(v128 a, v128 b)
{
    return V128_PICK(_mm_min_epi16(a, b), vminq_s16(a, b), wasm_i16x8_min(a, b));
}

CTXZ_INLINE v128 v128_max(v128 a, v128 b)
{
    return V128_PICK(_mm_max_epi16(a, b), vmaxq_s16(a, b), wasm_i16x8_max(a, b));
}

CTXZ_INLINE v128 v128_and(v128 a, v128 b)
{
    return V128_PICK(_mm_and_si128(a, b), vandq_s16(a, b), wasm_v128_and(a, b));
}

CTXZ_INLINE v128 v128_or(v128 a, v128 b)
{
    return V128_PICK(_mm_or_si128(a, b), vorrq_s16(a, b), wasm_v128_or(a, b));
}

CTXZ_INLINE v128 v128_xor(v128 a, v128 b)
{
    return V128_PICK(_mm_xor_si128(a, b), veorq_s16(a, b), wasm_v128_xor(a, b));
}

CTXZ_INLINE v128 v128_greater(v128 a, v128 b)
{
    return V128_PICK(_mm_cmpgt_epi16(a, b), V128_OF_U16(vcgtq_s16(a, b)), wasm_i16x8_gt(a, b));
}

CTXZ_INLINE v128 v128_equal(v128 a, v128 b)
{
    return V128_PICK(_mm_cmpeq_epi16(a, b), V128_OF_U16(vceqq_s16(a, b)), wasm_i16x8_eq(a, b));
}

CTXZ_INLINE v128 v128_shift_left(v128 v, const unsigned bits)
{
    return V128_PICK(_mm_slli_epi16(v, (int)bits), vshlq_s16(v, vdupq_n_s16((int16_t)bits)),
                     wasm_i16x8_shl(v, bits));
}

CTXZ_INLINE v128 v128_shift_right(v128 v, const unsigned bits)
{
    return V128_PICK(_mm_srai_epi16(v, (int)bits), vshlq_s16(v, vdupq_n_s16((int16_t) - (int)bits)),
                     wasm_i16x8_shr(v, bits));
}

#ifndef V128_SSE2
/* Byte i of the result is byte index[i] of the table, or zero if index[i] is 0x80 or more. */
CTXZ_INLINE v128 v128_shuffle(v128 table, v128 index)
{
    return V128_PICK(_mm_shuffle_epi8(table, index),
                     vreinterpretq_s16_u8(vqtbl1q_u8(V128_U8(table), V128_U8(index))),
                     wasm_i8x16_swizzle(table, index));
}
#endif

/* Half 0 or 1 of the sixteen bytes, each as the high byte of a lane. */
CTXZ_INLINE v128 v128_widen_high(v128 bytes, const size_t half)
{
#ifdef V128_SSE2
    const v128 zero = _mm_setzero_si128();
    return half == 0 ? _mm_unpacklo_epi8(zero, bytes) : _mm_unpackhi_epi8(zero, bytes);
#else
    /* Each index is a byte's number above 0x80, which selects zero for the low byte. */
    static const int16_t index[2][8] = {{0x080, 0x180, 0x280, 0x380, 0x480, 0x580, 0x680, 0x780},
                                        {0x880, 0x980, 0xa80, 0xb80, 0xc80, 0xd80, 0xe80, 0xf80}};
    return v128_shuffle(bytes, v128_load(index[half]));
#endif
}

/* Bit i is set if lane i of `low`, or lane i - 8 of `high`, is all ones. */
CTXZ_INLINE uint32_t v128_mask_bits(v128 low, v128 high)
{
#ifdef V128_NEON
    static const int16_t bit[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    const v128 bits = v128_load(bit);
    return vaddvq_u16(
        V128_U16(v128_or(v128_and(low, bits), v128_shift_left(v128_and(high, bits), 8))));
#else
    return (uint32_t)V128_PICK(_mm_movemask_epi8(_mm_packs_epi16(low, high)), 0,
                               wasm_i8x16_bitmask(wasm_i8x16_narrow_i16x8(low, high)));
#endif
}

#ifndef V128_NEON
/* Adds the low and the high interleaving of a and b, in units of so many bits. */
#define V128_FOLD(bits, a, b)                                                          \
    V128_PICK(v128_add(_mm_unpacklo_epi##bits(a, b), _mm_unpackhi_epi##bits(a, b)), 0, \
              v128_add(V128_ZIP##bits(a, b, 0), V128_ZIP##bits(a, b, 1)))
#define V128_ZIP16(a, b, h)                                                               \
    wasm_i16x8_shuffle(a, b, 4 * (h), 4 * (h) + 8, 4 * (h) + 1, 4 * (h) + 9, 4 * (h) + 2, \
                       4 * (h) + 10, 4 * (h) + 3, 4 * (h) + 11)
#define V128_ZIP32(a, b, h) wasm_i32x4_shuffle(a, b, 2 * (h), 2 * (h) + 4, 2 * (h) + 1, 2 * (h) + 5)
#define V128_ZIP64(a, b, h) wasm_i64x2_shuffle(a, b, h, (h) + 2)
#endif

/* Lane i of the result is the sum of all lanes of v[i]. It wraps. */
CTXZ_INLINE v128 v128_sums(const v128 v[8])
{
#ifdef V128_NEON
    return vpaddq_s16(vpaddq_s16(vpaddq_s16(v[0], v[1]), vpaddq_s16(v[2], v[3])),
                      vpaddq_s16(vpaddq_s16(v[4], v[5]), vpaddq_s16(v[6], v[7])));
#else
    const v128 a = V128_FOLD(16, v[0], v[1]), b = V128_FOLD(16, v[2], v[3]);
    const v128 c = V128_FOLD(16, v[4], v[5]), d = V128_FOLD(16, v[6], v[7]);
    const v128 low = V128_FOLD(32, a, b), high = V128_FOLD(32, c, d);
    return V128_FOLD(64, low, high);
#endif
}

#endif

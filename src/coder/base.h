/* The builds of a model, byte order and small arithmetic. */
#ifndef CTXZ_CODER_BASE_H
#define CTXZ_CODER_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "coder/compiler.h"

#define CTXZ_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define KIB (UINT32_C(1) << 10)
#define MIB (UINT32_C(1) << 20)

/*
 * A file of src/model is compiled up to three times:
 *
 *   plainly
 *   with CTXZ_V128   mix, rolz and profile, for SSSE3, NEON or WebAssembly SIMD
 *   with CTXZ_AVX2   on x86-64, with AVX2, BMI2 and LZCNT allowed
 *
 * CTXZ_VARIANT keeps the builds' external names apart. CTXZ_HAVE_V128 and CTXZ_HAVE_AVX2 tell every
 * file which builds exist. Code tests these macros and never __SSSE3__ or __AVX2__, which the
 * amalgamation's pragmas do not set.
 */
#if defined(CTXZ_AVX2)
#include <immintrin.h>
#define CTXZ_VARIANT(name) name##_avx2
#elif defined(CTXZ_V128)
#if defined(__x86_64__)
#include <tmmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#else
#include <wasm_simd128.h>
#endif
#define CTXZ_VARIANT(name) name##_v128
#else
#define CTXZ_VARIANT(name) name
#endif

/* Every x86-64 has SSE2, so its plain build may use that, unless vector code is left out. */
#if defined(CTXZ_HAVE_V128) && defined(__x86_64__)
#define CTXZ_SSE2
#endif

#define CTXZ_LE(bits, value) (is_big_endian() ? swap_bytes##bits(value) : (value))

CTXZ_INLINE uint16_t load_le16(const void *p)
{
    uint16_t value;
    memcpy(&value, p, sizeof value);
    return CTXZ_LE(16, value);
}

CTXZ_INLINE uint32_t load_le32(const void *p)
{
    uint32_t value;
    memcpy(&value, p, sizeof value);
    return CTXZ_LE(32, value);
}

CTXZ_INLINE uint64_t load_le64(const void *p)
{
    uint64_t value;
    memcpy(&value, p, sizeof value);
    return CTXZ_LE(64, value);
}

CTXZ_INLINE void store_le16(void *p, uint16_t value)
{
    value = CTXZ_LE(16, value);
    memcpy(p, &value, sizeof value);
}

CTXZ_INLINE void store_le32(void *p, uint32_t value)
{
    value = CTXZ_LE(32, value);
    memcpy(p, &value, sizeof value);
}

CTXZ_INLINE void store_le64(void *p, uint64_t value)
{
    value = CTXZ_LE(64, value);
    memcpy(p, &value, sizeof value);
}

CTXZ_INLINE uint32_t load_be32(const void *p)
{
    return swap_bytes32(load_le32(p));
}

CTXZ_INLINE uint64_t load_be64(const void *p)
{
    return swap_bytes64(load_le64(p));
}

CTXZ_INLINE void store_be32(void *p, uint32_t value)
{
    store_le32(p, swap_bytes32(value));
}

CTXZ_INLINE void store_be64(void *p, uint64_t value)
{
    store_le64(p, swap_bytes64(value));
}

/* As load_be64_padded, where fewer than eight bytes are left. */
CTXZ_OUTLINE uint64_t load_be64_tail(const uint8_t *in, size_t size, size_t at)
{
    if (at >= size)
        return 0;
    if (size >= 8)
        return load_be64(in + size - 8) << (8 * (at + 8 - size));
    uint64_t value = 0;
    for (size_t i = at; i < size; i++)
        value |= (uint64_t)in[i] << (56 - 8 * (i - at));
    return value;
}

/* The eight bytes at in[at], with zeros for those at or past in[size]. */
CTXZ_INLINE uint64_t load_be64_padded(const uint8_t *in, size_t size, size_t at)
{
    return likely(at + 8 <= size) ? load_be64(in + at) : load_be64_tail(in, size, at);
}

/* value > 0 */
CTXZ_INLINE unsigned floor_log2(uint32_t value)
{
    return 31U - leading_zeros32(value);
}

CTXZ_INLINE size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

CTXZ_INLINE uint32_t min_u32(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

CTXZ_INLINE uint32_t max_u32(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

/* Maps a hash whose high bits are well mixed onto 0 .. count - 1. */
CTXZ_INLINE uint32_t scale_hash(uint32_t hash, uint32_t count)
{
    return (uint32_t)(((uint64_t)hash * count) >> 32);
}

#endif

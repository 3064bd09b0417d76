/*
 * Everything that the library asks of a compiler beyond C11, each with a plain fallback.
 * CTXZ_NO_EXTENSIONS selects the fallbacks under gcc and clang too.
 */
#ifndef CTXZ_CODER_COMPILER_H
#define CTXZ_CODER_COMPILER_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && !defined(CTXZ_NO_EXTENSIONS)
#define CTXZ_GNU 1
#else
#define CTXZ_GNU 0
#endif

/* Whether to spend code on speed. Tests that are not timed set CTXZ_COMPACT to compile sooner. */
#if CTXZ_GNU && !defined(__OPTIMIZE_SIZE__) && !defined(CTXZ_MINIMAL) && !defined(CTXZ_COMPACT)
#define CTXZ_EXPAND 1
#else
#define CTXZ_EXPAND 0
#endif

#if CTXZ_GNU
#define CTXZ_ATTRIBUTE(...) __attribute__((__VA_ARGS__))
#define CTXZ_PREFETCH(address) __builtin_prefetch(address)
#define CTXZ_UNREACHABLE() __builtin_unreachable()
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#else
#define CTXZ_ATTRIBUTE(...)
#define CTXZ_PREFETCH(address) ((void)(address))
#define CTXZ_UNREACHABLE() ((void)0)
#define likely(x) (!!(x))
#define unlikely(x) (!!(x))
#endif

/* Whether an x86 CPU has a feature. The compiler's runtime reads them as the program loads. */
#if CTXZ_GNU && defined(__x86_64__)
#define CTXZ_CPU_SUPPORTS(feature) __builtin_cpu_supports(feature)
#else
#define CTXZ_CPU_SUPPORTS(feature) 0
#endif

/*
 * AArch64's CRC-32 instructions, where they are certain or Linux can be asked. CTXZ_ARM_CRC marks a
 * function that uses them. Older versions of arm_acle.h hide them from such a function.
 */
#if CTXZ_GNU && defined(__aarch64__) && !defined(CTXZ_NO_SIMD) && \
    (defined(__ARM_FEATURE_CRC32) || (defined(__linux__) && __STDC_HOSTED__))
#ifdef __clang__
#define CTXZ_ARM_CRC CTXZ_TARGET("crc")
#define CTXZ_ARM_CRC8 __builtin_arm_crc32b
#define CTXZ_ARM_CRC64 __builtin_arm_crc32d
#else
#define CTXZ_ARM_CRC CTXZ_TARGET("+crc")
#define CTXZ_ARM_CRC8 __builtin_aarch64_crc32b
#define CTXZ_ARM_CRC64 __builtin_aarch64_crc32x
#endif
#endif

#define CTXZ_UNUSED CTXZ_ATTRIBUTE(unused)
#define CTXZ_NOINLINE CTXZ_ATTRIBUTE(noinline)
#define CTXZ_COLD CTXZ_ATTRIBUTE(cold)
#define CTXZ_MAY_ALIAS CTXZ_ATTRIBUTE(may_alias)
#define CTXZ_PRINTF(text, first) CTXZ_ATTRIBUTE(format(printf, text, first))
#define CTXZ_TARGET(features) CTXZ_ATTRIBUTE(target(features))
#define CTXZ_ALIGNED(bytes) _Alignas(bytes)

/* For data shared between files, which position-independent code then reaches directly. */
#if defined(__ELF__) || defined(__APPLE__)
#define CTXZ_HIDDEN CTXZ_ATTRIBUTE(visibility("hidden"))
#else
#define CTXZ_HIDDEN
#endif

#if CTXZ_EXPAND
#define CTXZ_INLINE static inline CTXZ_ATTRIBUTE(always_inline, unused)
#define CTXZ_PRAGMA(text) _Pragma(#text)
#else
#define CTXZ_INLINE static inline CTXZ_UNUSED
#define CTXZ_PRAGMA(text)
#endif

/*
 * For the rare path of an inlined function. One copy in a file compiles much sooner than one at
 * each use, and the compiler still knows which registers it spares.
 */
#define CTXZ_OUTLINE static CTXZ_NOINLINE CTXZ_UNUSED

/*
 * These stand before a loop. The second is for a count, at most `most`, that becomes a constant
 * only after inlining: given a number, clang would unroll before it knows the count.
 */
#define CTXZ_UNROLL(times) CTXZ_PRAGMA(GCC unroll times)
#ifdef __clang__
/* A loop that stays rolled is only slower, and no cause to warn whoever builds the library. */
CTXZ_PRAGMA(clang diagnostic ignored "-Wpass-failed")
#define CTXZ_UNROLL_FULLY(most) CTXZ_PRAGMA(clang loop unroll(full))
#else
#define CTXZ_UNROLL_FULLY(most) CTXZ_UNROLL(most)
#endif

/*
 * On Windows, gcc spills 256-bit registers with aligned moves to a stack that is aligned to 128
 * bits (its bug 54412). The assembler is told to use the unaligned moves, which are no slower.
 */
#if CTXZ_GNU && defined(_WIN64) && defined(__x86_64__) && !defined(__clang__)
__asm__(".ifndef .Lctxz_unaligned_moves\n"
        ".set .Lctxz_unaligned_moves, 1\n"
        ".macro vmovdqa operands:vararg\n vmovdqu \\operands\n.endm\n"
        ".macro vmovaps operands:vararg\n vmovups \\operands\n.endm\n"
        ".endif");
#endif

#if CTXZ_GNU

/* Zeros are counted only in values that are not 0. */
CTXZ_INLINE unsigned leading_zeros32(uint32_t value)
{
    return (unsigned)__builtin_clz(value);
}

CTXZ_INLINE unsigned leading_zeros64(uint64_t value)
{
    return (unsigned)__builtin_clzll(value);
}

CTXZ_INLINE unsigned trailing_zeros32(uint32_t value)
{
    return (unsigned)__builtin_ctz(value);
}

CTXZ_INLINE unsigned trailing_zeros64(uint64_t value)
{
    return (unsigned)__builtin_ctzll(value);
}

CTXZ_INLINE unsigned count_ones32(uint32_t value)
{
    return (unsigned)__builtin_popcount(value);
}

CTXZ_INLINE unsigned count_ones64(uint64_t value)
{
    return (unsigned)__builtin_popcountll(value);
}

CTXZ_INLINE uint32_t swap_bytes32(uint32_t value)
{
    return __builtin_bswap32(value);
}

CTXZ_INLINE uint64_t swap_bytes64(uint64_t value)
{
    return __builtin_bswap64(value);
}

CTXZ_INLINE bool is_big_endian(void)
{
    return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
}

#else

CTXZ_INLINE unsigned count_ones64(uint64_t value)
{
    const uint64_t each_byte = UINT64_MAX / 0xFF;
    value -= value >> 1 & 0x55 * each_byte;
    value = (value & 0x33 * each_byte) + (value >> 2 & 0x33 * each_byte);
    value = (value + (value >> 4)) & 0x0F * each_byte;
    return (unsigned)(value * each_byte >> 56);
}

CTXZ_INLINE unsigned count_ones32(uint32_t value)
{
    return count_ones64(value);
}

CTXZ_INLINE unsigned leading_zeros64(uint64_t value)
{
    for (unsigned shift = 1; shift < 64; shift *= 2)
        value |= value >> shift;
    return count_ones64(~value);
}

CTXZ_INLINE unsigned leading_zeros32(uint32_t value)
{
    return leading_zeros64(value) - 32;
}

CTXZ_INLINE unsigned trailing_zeros64(uint64_t value)
{
    return count_ones64(~value & (value - 1));
}

CTXZ_INLINE unsigned trailing_zeros32(uint32_t value)
{
    return trailing_zeros64(value);
}

CTXZ_INLINE uint32_t swap_bytes32(uint32_t value)
{
    return value << 24 | (value & 0xFF00) << 8 | (value >> 8 & 0xFF00) | value >> 24;
}

CTXZ_INLINE uint64_t swap_bytes64(uint64_t value)
{
    return (uint64_t)swap_bytes32((uint32_t)value) << 32 | swap_bytes32((uint32_t)(value >> 32));
}

CTXZ_INLINE bool is_big_endian(void)
{
    const uint16_t one = 1;
    uint8_t first;
    memcpy(&first, &one, 1);
    return first == 0;
}

/* The retired models, which are never edited, use these names. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
#define __builtin_ctz trailing_zeros32
#define __builtin_ctzll trailing_zeros64
/* NOLINTEND(bugprone-reserved-identifier) */

#endif

CTXZ_INLINE uint16_t swap_bytes16(uint16_t value)
{
    return (uint16_t)(value << 8 | value >> 8);
}

#endif

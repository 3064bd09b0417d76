/*
 * CPU features. The compiler's runtime reads them once, as the program loads; asking the CPU for
 * each stream would cost more than a short message does under a hypervisor.
 */
#ifndef CTXZ_STREAM_CPU_H
#define CTXZ_STREAM_CPU_H

#include "coder/base.h"

/* The values of the option "simd". */
typedef enum simd_limit {
    SIMD_OFF,
    SIMD_ON,
    SIMD_V128
} simd_limit;

/* The builds of a model, which coder/base.h describes. */
typedef enum build {
    BUILD_PLAIN,
    BUILD_V128,
    BUILD_AVX2
} build;

/* Every CPU with these also has LZCNT and POPCNT. */
CTXZ_INLINE bool cpu_has_avx2(void)
{
#ifdef CTXZ_HAVE_AVX2
    return CTXZ_CPU_SUPPORTS("avx2") && CTXZ_CPU_SUPPORTS("bmi2");
#else
    return false;
#endif
}

/* NEON is part of AArch64, and WebAssembly SIMD is settled when the module is compiled. */
CTXZ_INLINE bool cpu_has_v128(void)
{
#if !defined(CTXZ_HAVE_V128)
    return false;
#elif defined(__x86_64__)
    return CTXZ_CPU_SUPPORTS("ssse3");
#else
    return true;
#endif
}

/* The fastest build that exists, runs here and is within the limit. */
CTXZ_INLINE build cpu_best_build(simd_limit limit)
{
    if (limit == SIMD_ON && cpu_has_avx2())
        return BUILD_AVX2;
    return limit != SIMD_OFF && cpu_has_v128() ? BUILD_V128 : BUILD_PLAIN;
}

#endif

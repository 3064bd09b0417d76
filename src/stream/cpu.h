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

/* NEON is part of AArch64, and WebAssembly SIMD is settled when the module is compiled. */
CTXZ_INLINE bool cpu_has_v128(void)
{
#if !defined(CTXZ_HAVE_V128)
    return false;
#elif defined(__x86_64__)
    return CTXZ_CPU_SUPPORTS("sse3") && CTXZ_CPU_SUPPORTS("ssse3");
#else
    return true;
#endif
}

#ifdef CTXZ_HAVE_AVX2
/*
 * Not every compiler's runtime knows LZCNT. A CPU that lacks it runs the instruction as BSR, which
 * counts from the other end, so trying it is safe and tells.
 */
CTXZ_INLINE bool cpu_has_lzcnt(void)
{
    uint32_t zeros;
    __asm__ volatile("lzcnt {%1, %0|%0, %1}" : "=r"(zeros) : "r"(UINT32_C(1)) : "cc");
    return zeros == 31;
}
#endif

/* Each feature that the build's flags name or imply. A hypervisor may mask any one alone. */
CTXZ_INLINE bool cpu_has_avx2(void)
{
#ifdef CTXZ_HAVE_AVX2
    return CTXZ_CPU_SUPPORTS("sse3") && CTXZ_CPU_SUPPORTS("ssse3") && CTXZ_CPU_SUPPORTS("sse4.1") &&
           CTXZ_CPU_SUPPORTS("sse4.2") && CTXZ_CPU_SUPPORTS("popcnt") && CTXZ_CPU_SUPPORTS("avx") &&
           CTXZ_CPU_SUPPORTS("avx2") && CTXZ_CPU_SUPPORTS("bmi") && CTXZ_CPU_SUPPORTS("bmi2") &&
           cpu_has_lzcnt();
#else
    return false;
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

/*
 * CPU features. The compiler's runtime reads them once, as the program loads; asking the CPU for
 * each stream would cost more than a short message does under a hypervisor.
 */
#ifndef CTXZ_STREAM_CPU_H
#define CTXZ_STREAM_CPU_H

#include "coder/base.h"

/* Every CPU with these also has LZCNT and POPCNT. */
CTXZ_INLINE bool cpu_has_avx2(void)
{
#ifdef CTXZ_HAVE_AVX2
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
           __builtin_cpu_supports("pclmul");
#else
    return false;
#endif
}

#endif

/* For tests and benchmarks, which compare the builds of the packet coder. */
#ifndef CTXZ_STREAM_PACKET_H
#define CTXZ_STREAM_PACKET_H

#include "ctxz.h"
#include "stream/cpu.h"

/* The word of ctxz_profile.internal that holds a simd_limit. Opening sets it to SIMD_ON. */
#define PROFILE_SIMD 0

CTXZ_INLINE void profile_limit_simd(ctxz_profile *profile, simd_limit limit)
{
    profile->internal[PROFILE_SIMD] = limit;
}

#endif

/* What packets, streams and sets share about parsed profiles. */
#ifndef CTXZ_STREAM_PACKET_H
#define CTXZ_STREAM_PACKET_H

#include "ctxz.h"
#include "stream/cpu.h"

/* The word of ctxz_profile.internal that holds a simd_limit. Opening sets it to SIMD_ON. */
#define PROFILE_SIMD 0

/* For tests and benchmarks, which compare the builds of the packet coder. */
CTXZ_INLINE void profile_limit_simd(ctxz_profile *profile, simd_limit limit)
{
    profile->internal[PROFILE_SIMD] = limit;
}

#define PROFILES_NOT_PARSED "give one or more profiles from ctxz_profile_parse"

CTXZ_INLINE bool profiles_are_parsed(const ctxz_profile *profiles, size_t count)
{
    if (profiles == NULL || count == 0)
        return false;
    for (size_t i = 0; i < count; i++)
        if (profiles[i].bytes == NULL)
            return false;
    return true;
}

/* Whether the packet passes the profile's check. With no check bytes, any packet does. */
bool ctxz_packet_fits(const ctxz_profile *profile, const uint8_t *packet, size_t size);

#endif

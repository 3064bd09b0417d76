#include "simd.h"

#include "stream/packet.h"

void choose_packet_simd(ctxz_profile *profile, const ctxz_options *options)
{
    uint64_t limit = SIMD_ON;
    ctxz_options_get(options, "simd", &limit);
    profile_limit_simd(profile, (simd_limit)limit);
}

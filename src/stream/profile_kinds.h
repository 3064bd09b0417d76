/* Where each kind of profile plugs in. Its trainer, which some builds lack, is named in train.c. */
#ifndef CTXZ_STREAM_PROFILE_KINDS_H
#define CTXZ_STREAM_PROFILE_KINDS_H

#include "model/lzhuff/packet.h"
#include "model/profile/check.h"
#include "model/profile/packet.h"
#include "stream/cpu.h"

/* The size that the profile's own fields give it, or 0 if `size` bytes do not hold them. */
CTXZ_INLINE uint64_t kind_stated_size(const uint8_t *profile, size_t size)
{
#ifndef CTXZ_MINIMAL
    if (prefix_of(profile)->kind == PROFILE_LZHUFF)
        return ctxz_lzhuff_profile_size(profile, size);
#endif
    return mixing_profile_size(profile, size);
}

/* Of a profile that has its stated size. The coders trust whatever this accepts. */
CTXZ_INLINE bool kind_is_sound(const uint8_t *profile)
{
#ifndef CTXZ_MINIMAL
    if (prefix_of(profile)->kind == PROFILE_LZHUFF)
        return ctxz_lzhuff_profile_is_sound(profile);
#endif
    return mixing_profile_is_sound(profile);
}

CTXZ_INLINE const packet_coder *kind_coder(const uint8_t *profile, build best)
{
    (void)profile, (void)best;
#ifndef CTXZ_MINIMAL
    if (prefix_of(profile)->kind == PROFILE_LZHUFF)
        return &ctxz_lzhuff_packet_coder;
#endif
#ifdef CTXZ_HAVE_AVX2
    if (best == BUILD_AVX2)
        return &ctxz_packet_coder_avx2;
#endif
#ifdef CTXZ_HAVE_V128
    if (best == BUILD_V128)
        return &ctxz_packet_coder_v128;
#endif
    return &ctxz_packet_coder;
}

#endif

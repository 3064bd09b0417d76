/* What src/stream needs of lzhuff's kind of profile. The minimal build leaves it out. */
#ifndef CTXZ_MODEL_LZHUFF_PACKET_H
#define CTXZ_MODEL_LZHUFF_PACKET_H

#include "model/profile/container.h"

/* These two are as in stream/profile_kinds.h. */
uint64_t ctxz_lzhuff_profile_size(const uint8_t *profile, size_t size);
bool ctxz_lzhuff_profile_is_sound(const uint8_t *profile);

/* The value of mem at which a sound profile was trained, or one that gives the same. */
uint32_t ctxz_lzhuff_profile_mem(const uint8_t *profile);

extern const packet_coder ctxz_lzhuff_packet_coder;

#endif

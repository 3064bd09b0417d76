/* The fast and the full kind of profile, as src/stream sees them. */
#ifndef CTXZ_MODEL_PROFILE_PACKET_H
#define CTXZ_MODEL_PROFILE_PACKET_H

#include "model/profile/container.h"

extern const packet_coder ctxz_packet_coder, ctxz_packet_coder_v128, ctxz_packet_coder_avx2;

#endif

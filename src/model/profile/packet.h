/* The payload of a packet, coded with nothing but a profile. */
#ifndef CTXZ_MODEL_PROFILE_PACKET_H
#define CTXZ_MODEL_PROFILE_PACKET_H

#include "coder/base.h"
#include "ctxz.h"

/* No coded payload starts with this byte. */
#define PACKET_STORED 0

/* `profile` is the first byte of one that ctxz_profile_parse has accepted. */
typedef struct packet_coder {
    /*
     * Codes 1 to CTXZ_PACKET_MAX bytes and returns the payload's size. More than `room` means that
     * it did not fit; nothing is written past `room`.
     */
    size_t (*encode)(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                     size_t room);

    /* *out_size is the room on entry, at least 1, and on success the bytes written. */
    ctxz_status (*decode)(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                          size_t *out_size);
} packet_coder;

extern const packet_coder ctxz_packet_coder, ctxz_packet_coder_v128, ctxz_packet_coder_avx2;

#endif

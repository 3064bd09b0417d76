/* Packets: a payload that is coded with the profile, coded without it, stored or empty, and then
 * the check bytes. */
#include "stream/packet.h"

#include "stream/crc32.h"
#include "stream/fallback.h"
#include "stream/profile_kinds.h"

static const packet_coder *best_coder(const ctxz_profile *profile)
{
    return kind_coder(profile->bytes, cpu_best_build((simd_limit)profile->internal[PROFILE_SIMD]));
}

static bool arguments_are_good(const ctxz_profile *profile, const void *in, size_t in_size,
                               const void *out, const size_t *out_size)
{
    return profile != NULL && profile->bytes != NULL && out_size != NULL &&
           (in != NULL || in_size == 0) && (out != NULL || *out_size == 0);
}

/* The profile's CRC goes on over the payload, so the check also tells profiles apart. */
static void make_check(const ctxz_profile *profile, const uint8_t *payload, size_t size,
                       uint8_t check[4])
{
    store_le32(check, ctxz_crc32(profile->id, payload, size, true));
}

bool ctxz_packet_fits(const ctxz_profile *profile, const uint8_t *packet, size_t size)
{
    if (profile->check == 0)
        return true;
    if (size < profile->check)
        return false;
    uint8_t check[4];
    make_check(profile, packet, size - profile->check, check);
    return memcmp(packet + size - profile->check, check, profile->check) == 0;
}

static bool has_fallback(const ctxz_profile *profile)
{
    return prefix_of(profile->bytes)->version != PROFILE_VERSION_1_1;
}

/*
 * Replaces a payload of `coded` bytes if the fallback's is shorter, and returns the size of the one
 * that is left. The attempt is written after the payload, and made again if it had no room there.
 */
static size_t try_fallback(const uint8_t *in, size_t size, uint8_t *out, size_t room, size_t coded)
{
    const size_t kept = coded <= min_size(room, size) ? coded : 0;
    uint8_t *attempt = room > kept ? out + kept : NULL;
    const size_t rest = ctxz_fallback_encode(in, size, attempt, room - kept, coded);
    if (1 + rest >= coded || rest >= room)
        return min_size(1 + rest, coded);
    if (attempt != NULL && rest <= room - kept)
        memmove(out + 1, attempt, rest);
    else
        (void)ctxz_fallback_encode(in, size, out + 1, room - 1, coded);
    out[0] = PACKET_FALLBACK;
    return 1 + rest;
}

/* Returns the payload's size, which is more than `room` if it did not fit. */
static size_t encode_payload(const ctxz_profile *profile, const uint8_t *in, size_t size,
                             uint8_t *out, size_t room)
{
    if (size == 0)
        return 0;
    size_t coded = best_coder(profile)->encode(profile->bytes, in, size, out, min_size(room, size));
    coded = min_size(coded, size + 1);

    /* Where the screen's estimate is too high, lzhuff can come under it and yet lose to deflate. */
    const size_t doubt = prefix_of(profile->bytes)->kind == PROFILE_LZHUFF ? coded / 4 : 0;
    if (has_fallback(profile) && ctxz_fallback_may_beat(in, size, coded + doubt))
        coded = try_fallback(in, size, out, room, coded);
    if (coded <= size)
        return coded;
    if (size < room) {
        out[0] = PACKET_STORED;
        memcpy(out + 1, in, size);
    }
    return size + 1;
}

ctxz_status ctxz_packet_encode(const ctxz_profile *profile, const void *in, size_t in_size,
                               void *out, size_t *out_size)
{
    if (!arguments_are_good(profile, in, in_size, out, out_size))
        return CTXZ_USAGE_ERROR;
    const size_t room = *out_size;
    *out_size = 0;
    if (in_size > CTXZ_PACKET_MAX)
        return CTXZ_LIMIT_ERROR;
    if (room < profile->check)
        return CTXZ_BUF_ERROR;
    const size_t size = encode_payload(profile, in, in_size, out, room - profile->check);
    if (size > room - profile->check)
        return CTXZ_BUF_ERROR;
    if (profile->check != 0) {
        uint8_t check[4];
        make_check(profile, out, size, check);
        memcpy((uint8_t *)out + size, check, profile->check);
    }
    *out_size = size + profile->check;
    return CTXZ_OK;
}

static ctxz_status decode_payload(const ctxz_profile *profile, const uint8_t *in, size_t size,
                                  uint8_t *out, size_t *out_size)
{
    if (size == 0) {
        *out_size = 0;
        return CTXZ_OK;
    }
    if (size > CTXZ_PACKET_MAX + 1 || (size == 1 && in[0] == PACKET_STORED))
        return CTXZ_DATA_ERROR;
    if (*out_size == 0)
        return CTXZ_BUF_ERROR;
    if (in[0] == PACKET_FALLBACK && has_fallback(profile))
        return ctxz_fallback_decode(in + 1, size - 1, out, out_size);
    if (in[0] != PACKET_STORED)
        return best_coder(profile)->decode(profile->bytes, in, size, out, out_size);
    if (size - 1 > *out_size)
        return CTXZ_BUF_ERROR;
    *out_size = size - 1;
    memcpy(out, in + 1, size - 1);
    return CTXZ_OK;
}

ctxz_status ctxz_packet_decode(const ctxz_profile *profile, const void *in, size_t in_size,
                               void *out, size_t *out_size)
{
    if (!arguments_are_good(profile, in, in_size, out, out_size))
        return CTXZ_USAGE_ERROR;
    size_t room = *out_size;
    *out_size = 0;
    if (!ctxz_packet_fits(profile, in, in_size))
        return CTXZ_DATA_ERROR;
    const ctxz_status status = decode_payload(profile, in, in_size - profile->check, out, &room);
    if (status == CTXZ_OK)
        *out_size = room;
    return status;
}

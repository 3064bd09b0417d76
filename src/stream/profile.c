/* Parsing a profile: its container here, and its tables by the rules of its kind. */
#include "stream/crc32.h"
#include "stream/packet.h"
#include "stream/profile_kinds.h"

static bool prefix_is_sound(const profile_prefix *prefix)
{
    const unsigned kinds =
        prefix->version == PROFILE_VERSION_1_1 ? PROFILE_FULL + 1 : PROFILE_KINDS;
    return (prefix->check <= 2 || prefix->check == 4) && prefix->kind < kinds;
}

static ctxz_status refuse(ctxz_profile *profile, ctxz_status status, const char *cause)
{
    profile->msg = cause;
    return status;
}

ctxz_status ctxz_profile_parse(ctxz_profile *profile, const void *bytes, size_t size)
{
    if (profile == NULL)
        return CTXZ_USAGE_ERROR;
    *profile = (ctxz_profile){.bytes = NULL};
    if (bytes == NULL && size != 0)
        return refuse(profile, CTXZ_USAGE_ERROR, "the profile's bytes are NULL");
    if (size <= PROFILE_MAGIC_SIZE || memcmp(bytes, PROFILE_MAGIC, PROFILE_MAGIC_SIZE) != 0)
        return refuse(profile, CTXZ_FORMAT_ERROR, "not a ctxz profile");
    const uint8_t *in = bytes;
    const profile_prefix *prefix = prefix_of(in);
    if (in[offsetof(profile_prefix, version)] > PROFILE_VERSION)
        return refuse(profile, CTXZ_FORMAT_ERROR, "the profile needs a later release of ctxz");

#ifdef CTXZ_MINIMAL
    if (size >= sizeof *prefix && prefix->kind == PROFILE_LZHUFF)
        return refuse(profile, CTXZ_FORMAT_ERROR, "this build of ctxz lacks favor=decode");
#endif
    if (size < sizeof *prefix || size != kind_stated_size(in, size))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile is not the size that it states");
    const uint32_t crc = ctxz_crc32(0, in, size - PROFILE_CRC_SIZE, true);
    if (crc != load_le32(in + size - PROFILE_CRC_SIZE))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile fails its checksum");
    if (!prefix_is_sound(prefix) || !kind_is_sound(in))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile's tables are inconsistent");

    *profile = (ctxz_profile){.bytes = in, .size = size, .id = crc, .check = prefix->check};
    profile_limit_simd(profile, SIMD_ON);
    return CTXZ_OK;
}

uint32_t ctxz_profile_version(const ctxz_profile *profile)
{
    return profiles_are_parsed(profile, 1) ? prefix_of(profile->bytes)->version : 0;
}

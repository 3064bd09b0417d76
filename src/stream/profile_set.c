/*
 * Packets under a set of profiles. A packet's check is a CRC that starts from its profile's id, so
 * the profile is the one whose check the packet passes.
 */
#include "stream/crc32.h"
#include "stream/packet.h"

static ctxz_status explain(ctxz_status status, const char **why, const char *cause)
{
    if (why != NULL)
        *why = cause;
    return status;
}

/* For the status of a call with one profile. */
static ctxz_status explain_status(ctxz_status status, const char **why)
{
    return explain(status, why,
                   status == CTXZ_OK            ? NULL
                   : status == CTXZ_BUF_ERROR   ? "too little room"
                   : status == CTXZ_LIMIT_ERROR ? "a packet holds at most 65536 bytes"
                                                : ctxz_status_string(status));
}

static ctxz_status admit_set(const ctxz_profile *profiles, size_t count, const char **why)
{
    if (!profiles_are_parsed(profiles, count))
        return explain(CTXZ_USAGE_ERROR, why, PROFILES_NOT_PARSED);
    for (size_t i = 0; i < count; i++)
        if (profiles[i].check == 0)
            return explain(CTXZ_PROFILE_ERROR, why,
                           "a profile in the set has no check: train each with check=2 or 4");
    return explain(CTXZ_OK, why, NULL);
}

ctxz_status ctxz_profiles_pick(const ctxz_profile *profiles, size_t count, const void *in,
                               size_t in_size, size_t *index, const char **why)
{
    const ctxz_status status = admit_set(profiles, count, why);
    if (status != CTXZ_OK)
        return status;
    if (index == NULL || (in == NULL && in_size != 0))
        return explain_status(CTXZ_USAGE_ERROR, why);
    size_t found = count;
    for (size_t i = 0; i < count; i++) {
        if (!ctxz_packet_fits(&profiles[i], in, in_size))
            continue;
        if (found == count)
            found = i;
        else if (profiles[i].id != profiles[found].id)
            return explain(CTXZ_PROFILE_ERROR, why,
                           "the packet fits two profiles: drop one, or train one again");
    }
    if (found == count)
        return explain(CTXZ_DATA_ERROR, why,
                       "the packet fits no profile: it is damaged, or needs another");
    *index = found;
    return CTXZ_OK;
}

/* As after a failed call with one profile, no byte counts as written. */
static ctxz_status with_no_output(ctxz_status status, size_t *out_size)
{
    if (out_size != NULL)
        *out_size = 0;
    return status;
}

ctxz_status ctxz_profiles_encode(const ctxz_profile *profiles, size_t count, const void *in,
                                 size_t in_size, void *out, size_t *out_size, const char **why)
{
    const ctxz_status status = admit_set(profiles, count, why);
    if (status != CTXZ_OK)
        return with_no_output(status, out_size);
    return explain_status(ctxz_packet_encode(profiles, in, in_size, out, out_size), why);
}

ctxz_status ctxz_profiles_decode(const ctxz_profile *profiles, size_t count, const void *in,
                                 size_t in_size, void *out, size_t *out_size, const char **why)
{
    size_t index = 0;
    const ctxz_status status = ctxz_profiles_pick(profiles, count, in, in_size, &index, why);
    if (status != CTXZ_OK)
        return with_no_output(status, out_size);
    return explain_status(ctxz_packet_decode(&profiles[index], in, in_size, out, out_size), why);
}

/*
 * A CRC is linear, so whether a packet of `a` also passes the check of `b`, which is no longer,
 * depends on its size and not on its bytes; and only at those sizes can one of `b` pass for `a`.
 * So a payload of zeros stands for all. Returns the first such size below `limit`, or `limit`.
 */
static size_t first_clash(const ctxz_profile *a, const ctxz_profile *b, size_t limit)
{
    const uint8_t zero = 0;
    ctxz_profile after_zeros = *b;
    for (uint32_t size = a->check, crc = a->id; size < limit; size++) {
        uint8_t check[4];
        store_le32(check, crc);
        if (ctxz_packet_fits(&after_zeros, check, a->check))
            return size;
        crc = ctxz_crc32(crc, &zero, 1, false);
        after_zeros.id = ctxz_crc32(after_zeros.id, &zero, 1, false);
    }
    return limit;
}

size_t ctxz_profiles_clash(const ctxz_profile *profiles, size_t count)
{
    if (admit_set(profiles, count, NULL) != CTXZ_OK)
        return 0;
    const size_t none = CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX) + 1;
    size_t least = none;
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < count; j++)
            if (profiles[i].check >= profiles[j].check && profiles[i].id != profiles[j].id)
                least = first_clash(&profiles[i], &profiles[j], least);
    return least == none ? 0 : least;
}

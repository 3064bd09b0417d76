/*
 * Parsing a profile. The coders trust what is checked here, so these checks alone, and not the
 * CRC, are what keeps them in bounds.
 */
#include "model/profile/format.h"
#include "stream/crc32.h"
#include "stream/packet.h"

static bool head_is_sound(const profile_head *head)
{
    bool sound = (head->check <= 2 || head->check == 4) && head->full <= 1 &&
                 head->short_codes <= LONG_CODE_NIBBLE &&
                 load_le32(head->slot_count) >= GUESS_SLOTS + CONTEXT_SLOTS &&
                 load_le32(head->index_count) != 0 &&
                 load_le32(head->start) < load_le32(head->text_size);
    for (size_t i = 0; i < CTXZ_COUNT(head->run_miss); i++)
        sound &= load_le16(head->run_miss[i]) != 0;
    for (size_t i = 0; i < CTXZ_COUNT(head->miss_here); i++)
        sound &= load_le16(head->miss_here[i]) != 0;
    return sound;
}

/* Each symbol's code leads back to it, which leaves no room for other entries. */
static bool codes_are_sound(const profile_view *v)
{
    for (unsigned symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        const uint32_t code = code_of(v, symbol);
        const unsigned length = code_length(code_prefix(code, 1), v->short_codes);
        if (code_prefix(code, 0) != 0 || symbol_of(v, code_prefix(code, length), length) != symbol)
            return false;
    }
    return true;
}

/* A match cannot leave the text: it is found inside it, and no run passes an end. */
static bool text_is_sound(const profile_view *v, uint32_t text_size)
{
    for (uint32_t i = 0; i < v->index_count; i++)
        if (index_entry(v, i) >= text_size)
            return false;
    if (mark_run(v->marks[text_size - 1]) != RUN_END)
        return false;
    uint32_t next_end = 0;
    for (uint32_t at = text_size; at-- > 0;) {
        const unsigned run = mark_run(v->marks[at]);
        if (run == RUN_END)
            next_end = at;
        if (run == RUN_END ? v->text[at] != 0 : run > next_end - at)
            return false;
    }
    return true;
}

/* In a fast profile, every CDF rises strictly and ends at the top of its range. */
static bool cdfs_are_sound(const profile_view *v, uint32_t slot_count)
{
    const int8_t *slot = (const int8_t *)v->slots;
    bool sound = true;
    for (uint32_t i = 0; i < slot_count; i++, slot += SLOT_SIZE) {
        sound &= slot[SLOT_SIZE - 1] == INT8_MAX;
        for (size_t value = 1; value < SLOT_SIZE; value++)
            sound &= slot[value] > slot[value - 1];
    }
    return sound;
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
    if (in[PROFILE_MAGIC_SIZE] != PROFILE_VERSION)
        return refuse(profile, CTXZ_FORMAT_ERROR, "the profile needs a later release of ctxz");

    const profile_head *head = bytes;
    if (size < sizeof *head ||
        size != profile_size(load_le32(head->slot_count), load_le32(head->index_count),
                             load_le32(head->text_size)))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile is not the size that it states");
    const uint32_t crc = ctxz_crc32(0, in, size - PROFILE_CRC_SIZE, true);
    if (crc != load_le32(in + size - PROFILE_CRC_SIZE))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile fails its checksum");
    const profile_view v = view_profile(in);
    if (!head_is_sound(head) || !codes_are_sound(&v) ||
        !text_is_sound(&v, load_le32(head->text_size)) ||
        (head->full == 0 && !cdfs_are_sound(&v, load_le32(head->slot_count))))
        return refuse(profile, CTXZ_DATA_ERROR, "the profile's tables are inconsistent");

    *profile = (ctxz_profile){.bytes = in, .size = size, .id = crc, .check = head->check};
    profile_limit_simd(profile, SIMD_ON);
    return CTXZ_OK;
}

uint32_t ctxz_profile_version(const ctxz_profile *profile)
{
    return profiles_are_parsed(profile, 1) ? profile->bytes[PROFILE_MAGIC_SIZE] : 0;
}

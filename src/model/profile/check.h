/*
 * The rules of the fast and the full kind of profile. The coders trust what is checked here, so
 * these checks alone, and not the CRC, are what keeps them in bounds.
 */
#ifndef CTXZ_MODEL_PROFILE_CHECK_H
#define CTXZ_MODEL_PROFILE_CHECK_H

#include "model/profile/format.h"

static inline bool head_is_sound(const profile_head *head)
{
    bool sound = head->short_codes <= LONG_CODE_NIBBLE &&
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
static inline bool codes_are_sound(const profile_view *v)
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
static inline bool text_is_sound(const profile_view *v, uint32_t text_size)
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
static inline bool cdfs_are_sound(const profile_view *v, uint32_t slot_count)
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

static inline uint64_t mixing_profile_size(const uint8_t *profile, size_t size)
{
    const profile_head *head = (const profile_head *)profile;
    if (size < sizeof *head)
        return 0;
    return profile_size(load_le32(head->slot_count), load_le32(head->index_count),
                        load_le32(head->text_size));
}

static inline bool mixing_profile_is_sound(const uint8_t *profile)
{
    const profile_view v = view_profile(profile);
    return head_is_sound(v.head) && codes_are_sound(&v) &&
           text_is_sound(&v, load_le32(v.head->text_size)) &&
           (is_full(v.head) || cdfs_are_sound(&v, load_le32(v.head->slot_count)));
}

#endif

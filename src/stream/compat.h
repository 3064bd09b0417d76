/* What earlier releases read and wrote. None of it may change. */
#ifndef CTXZ_STREAM_COMPAT_H
#define CTXZ_STREAM_COMPAT_H

#include "stream/registry.h"

/* The values of the option "compat". */
typedef enum release {
    RELEASE_1_0,
    RELEASE_1_1,
    RELEASE_1_2,
    RELEASE_NEWEST = RELEASE_1_2
} release;

/* Release 1.0 refuses a header that sets a key which was added later. Such keys go last. */
CTXZ_INLINE bool release_1_0_reads(const codec *chosen)
{
    static const uint8_t key_count_by_id[ID_LAST_OF_1_0 + 1] = {0, 2, 2, 6, 2, 2, 5, 0, 1,
                                                                2, 3, 5, 3, 1, 2, 4, 2, 4};
    const model *m = codec_model(chosen);
    if (m->revision != 0 || m->id > ID_LAST_OF_1_0)
        return false;
    for (size_t i = key_count_by_id[m->id]; i < m->info.key_count; i++)
        if (chosen->config.value[i] != m->info.keys[i].default_value)
            return false;
    return true;
}

CTXZ_INLINE bool release_1_1_reads(const codec *chosen)
{
    const model *m = codec_model(chosen);
    return m->id < ID_PROFILE || (m->id == ID_PROFILE && m->revision == 0);
}

/* The row that a listed model was in release 1.0, or ROW_AUTO if this build has none. */
CTXZ_INLINE uint32_t release_1_0_row(uint32_t index)
{
    return ctxz_registry_find(ctxz_registry_model(index, SIMD_OFF)->id, 0);
}

/* A size cut to its top three bits, which a header holds in one byte. */
CTXZ_INLINE uint32_t short_size(uint32_t size)
{
    const unsigned low_bits = floor_log2(size) - 2;
    return size >> low_bits << low_bits;
}

/* What "auto" chose in release 1.0, but for the segment size. The row may be ROW_AUTO, as above. */
CTXZ_INLINE codec release_1_0_auto(uint32_t level, uint32_t mem)
{
    const uint32_t last_rolz_level = 3;
    const uint32_t most_mix_effort = mem < 64 * KIB ? 3 : mem < 256 * KIB ? 5 : 6;
    const bool is_rolz = level <= last_rolz_level;
    const uint32_t effort = is_rolz ? level : min_u32(level - last_rolz_level, most_mix_effort);
    return (codec){release_1_0_row(is_rolz ? ROW_ROLZ : ROW_MIX),
                   {.value = {effort, short_size(mem)}}};
}

#endif

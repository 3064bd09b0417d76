#include "stream/registry.h"

#if (defined(__x86_64__) || defined(__aarch64__)) && CTXZ_GNU && !defined(CTXZ_HAVE_V128) && \
    !defined(CTXZ_NO_SIMD)
#warning "ctxz is several times slower without its vector builds: use make amalgamation \
(docs/building.md), or define CTXZ_NO_SIMD"
#endif

/* clang-format off */

/* A new row goes last: programs may have kept indexes. */
#if defined(CTXZ_MINIMAL) || defined(CTXZ_NO_PAPERS)
#define EACH_PAPER(ROW)
#else
#define EACH_PAPER(ROW) \
    ROW(selforg)        \
    ROW(ppmc)           \
    ROW(ppmcb)          \
    ROW(ppmcb_fast)     \
    ROW(o0)             \
    ROW(o1raw)          \
    ROW(o1list)         \
    ROW(o1lru)          \
    ROW(o1lru2)         \
    ROW(o1huff)         \
    ROW(defsum)         \
    ROW(bstw)           \
    ROW(lz77pm)         \
    ROW(lzwpm)          \
    ROW(lzfgpm)
#endif

#ifdef CTXZ_MINIMAL
#define EACH_RETIRED(ROW, PLAIN_ROW)
#define UNLESS_MINIMAL(row)
#else
#define UNLESS_MINIMAL(row) row
#define EACH_RETIRED(ROW, PLAIN_ROW) PLAIN_ROW(rolz0) ROW(mix0)
#endif

/* A VECTOR_ROW has a 128-bit build too, and a PLAIN_ROW has only the plain one. */
#define EACH_LISTED(ROW, VECTOR_ROW, PLAIN_ROW) \
    VECTOR_ROW(rolz) VECTOR_ROW(mix) EACH_PAPER(ROW) UNLESS_MINIMAL(PLAIN_ROW(lzhuff))
#define EACH_HIDDEN(ROW, VECTOR_ROW, PLAIN_ROW) \
    VECTOR_ROW(profile) EACH_RETIRED(ROW, PLAIN_ROW) UNLESS_MINIMAL(PLAIN_ROW(lzhuff_profile))

/* clang-format on */

#ifdef CTXZ_HAVE_V128
#define V128_BUILD(name) ctxz_model_##name##_v128
#else
#define V128_BUILD(name) ctxz_model_##name
#endif

#ifdef CTXZ_HAVE_AVX2
#define AVX2_BUILD(name) ctxz_model_##name##_avx2
#else
#define AVX2_BUILD(name) ctxz_model_##name
#endif

#define DECLARE(name) extern const model ctxz_model_##name, AVX2_BUILD(name);
#define DECLARE_VECTOR(name) DECLARE(name) extern const model V128_BUILD(name);
#define BUILDS(name) {&ctxz_model_##name, &ctxz_model_##name, &AVX2_BUILD(name)},
#define VECTOR_BUILDS(name) {&ctxz_model_##name, &V128_BUILD(name), &AVX2_BUILD(name)},
#define DECLARE_PLAIN(name) extern const model ctxz_model_##name;
#define PLAIN_BUILDS(name) {&ctxz_model_##name, &ctxz_model_##name, &ctxz_model_##name},
#define COUNTED(name) LISTED_##name,

EACH_LISTED(DECLARE, DECLARE_VECTOR, DECLARE_PLAIN)
EACH_HIDDEN(DECLARE, DECLARE_VECTOR, DECLARE_PLAIN)

static const model *const rows[][BUILD_AVX2 + 1] = {EACH_LISTED(
    BUILDS, VECTOR_BUILDS, PLAIN_BUILDS) EACH_HIDDEN(BUILDS, VECTOR_BUILDS, PLAIN_BUILDS)};

enum {
    EACH_LISTED(COUNTED, COUNTED, COUNTED) LISTED_ROWS
};

const char *const ctxz_off_on[] = {"off", "on", NULL};

const model *ctxz_registry_model(uint32_t row, simd_limit limit)
{
    return rows[row - 1][cpu_best_build(limit)];
}

const ctxz_model_info *ctxz_model_at(size_t index)
{
    if (index == ROW_AUTO)
        return &ctxz_auto_info;
    return index <= LISTED_ROWS ? &rows[index - 1][BUILD_PLAIN]->info : NULL;
}

uint32_t ctxz_registry_find(unsigned id, unsigned revision)
{
    for (uint32_t row = 1; row <= CTXZ_COUNT(rows); row++) {
        const model *m = ctxz_registry_model(row, SIMD_OFF);
        if (m->id == id && m->revision == revision)
            return row;
    }
    return ROW_AUTO;
}

uint32_t ctxz_registry_index(uint32_t row)
{
    for (uint32_t index = 1; index <= LISTED_ROWS; index++)
        if (ctxz_registry_model(index, SIMD_OFF)->id == ctxz_registry_model(row, SIMD_OFF)->id)
            return index;
    return ROW_AUTO;
}

const char *ctxz_registry_why_missing(unsigned id, unsigned revision)
{
    return (revision == 0 && id >= 1 && id <= ID_LZHUFF) || (revision == 1 && id == ID_PROFILE)
               ? "the stream's model or revision was left out of this build of ctxz"
               : "the stream is too new, or corrupt: its model or revision is unknown to this "
                 "release";
}

codec ctxz_codec_defaults(uint32_t row)
{
    codec chosen = {.row = row};
    const ctxz_model_info *info = &codec_model(&chosen)->info;
    for (size_t i = 0; i < info->key_count; i++)
        chosen.config.value[i] = (uint32_t)info->keys[i].default_value;
    return chosen;
}

uint32_t ctxz_codec_default_segment(const codec *chosen)
{
    const model *m = codec_model(chosen);
    return m->default_segment != NULL ? m->default_segment(&chosen->config) : SEGMENT_DEFAULT;
}

const char *ctxz_codec_check(const codec *chosen)
{
    const model *m = codec_model(chosen);
    return m->check != NULL ? m->check(&chosen->config) : NULL;
}

bool ctxz_codec_is_retired(const codec *chosen)
{
    return chosen->row > LISTED_ROWS && !codec_uses_profile(chosen);
}

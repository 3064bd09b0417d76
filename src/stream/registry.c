#include "stream/registry.h"

#include "stream/cpu.h"

/* A new row goes last: programs may have kept indexes. */
/* clang-format off */
#define EACH_MODEL(ROW) \
    ROW(rolz)           \
    ROW(mix)            \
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
    ROW(lzfgpm)         \
    ROW(rolz0)          \
    ROW(mix0)
/* clang-format on */

#ifdef CTXZ_HAVE_AVX2
#define DECLARE(name) extern const model ctxz_model_##name, ctxz_model_##name##_avx2;
#define BUILDS(name) {&ctxz_model_##name, &ctxz_model_##name##_avx2},
#else
#define DECLARE(name) extern const model ctxz_model_##name;
#define BUILDS(name) {&ctxz_model_##name, &ctxz_model_##name},
#endif

EACH_MODEL(DECLARE)

static const model *const rows[][2] = {EACH_MODEL(BUILDS)};

const char *const ctxz_off_on[] = {"off", "on", NULL};

const model *ctxz_registry_model(uint32_t row, bool simd)
{
    return rows[row - 1][simd && cpu_has_avx2()];
}

const ctxz_model_info *ctxz_model_at(size_t index)
{
    if (index == ROW_AUTO)
        return &ctxz_auto_info;
    return index <= CTXZ_COUNT(rows) ? &ctxz_registry_model((uint32_t)index, false)->info : NULL;
}

uint32_t ctxz_registry_find(unsigned id, unsigned revision)
{
    for (uint32_t row = 1; row <= CTXZ_COUNT(rows); row++) {
        const model *m = ctxz_registry_model(row, false);
        if (m->id == id && m->revision == revision)
            return row;
    }
    return ROW_AUTO;
}

codec ctxz_codec_defaults(uint32_t row)
{
    const ctxz_model_info *info = ctxz_model_at(row);
    codec chosen = {.row = row};
    for (size_t i = 0; i < info->key_count; i++)
        chosen.config.value[i] = (uint32_t)info->keys[i].default_value;
    return chosen;
}

uint32_t ctxz_codec_default_segment(const codec *chosen)
{
    const model *m = ctxz_registry_model(chosen->row, false);
    return m->default_segment != NULL ? m->default_segment(&chosen->config) : SEGMENT_DEFAULT;
}

const char *ctxz_codec_check(const codec *chosen)
{
    const model *m = ctxz_registry_model(chosen->row, false);
    return m->check != NULL ? m->check(&chosen->config) : NULL;
}

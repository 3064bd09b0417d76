/* The models, and the choice among them that "auto" makes. */
#ifndef CTXZ_STREAM_REGISTRY_H
#define CTXZ_STREAM_REGISTRY_H

#include "model/model.h"
#include "stream/cpu.h"

/*
 * A model and all that its state depends on. Rows count from 1. The first are the indexes of
 * ctxz_model_at; those after them, which no spec names, are retired revisions and the model of
 * streams with a profile.
 */
typedef struct codec {
    uint32_t row;
    model_config config;
} codec;

enum {
    ROW_AUTO,
    ROW_ROLZ,
    ROW_MIX
};

/* Ids in a header. */
enum {
    ID_MIX = 2,
    ID_LAST_OF_1_0 = 17,
    ID_PROFILE = 18,
    ID_LZHUFF = 19
};

/* The row's model, in the build that suits this CPU. */
const model *ctxz_registry_model(uint32_t row, simd_limit limit);

/* The row with this id and revision, or ROW_AUTO if there is none. */
uint32_t ctxz_registry_find(unsigned id, unsigned revision);

/* The index under which ctxz_model_at lists the row's model; ROW_AUTO for the profile's. */
uint32_t ctxz_registry_index(uint32_t row);

/* Why ctxz_registry_find found no row. */
const char *ctxz_registry_why_missing(unsigned id, unsigned revision);

/* For what all builds of a model share. */
CTXZ_INLINE const model *codec_model(const codec *chosen)
{
    return ctxz_registry_model(chosen->row, SIMD_OFF);
}

CTXZ_INLINE bool codec_uses_profile(const codec *chosen)
{
    return codec_model(chosen)->id == ID_PROFILE;
}

/* The row's codec with every default. */
codec ctxz_codec_defaults(uint32_t row);
uint32_t ctxz_codec_default_segment(const codec *chosen);

/* Why the values do not go together, or NULL. */
const char *ctxz_codec_check(const codec *chosen);

/* Whether a later revision has taken the model's name. */
bool ctxz_codec_is_retired(const codec *chosen);

/* The keys of auto. */
enum {
    AUTO_LEVEL,
    AUTO_MEM,
    AUTO_FAVOR
};

typedef enum favor {
    FAVOR_SIZE,
    FAVOR_DECODE
} favor;

/* The least mem in which favor=decode means lzhuff. */
#define FAVOR_DECODE_MEM (64 * KIB)

extern const ctxz_model_info ctxz_auto_info;

/* The codec for auto's keys. Its segment is left for the caller to set; its row may be missing. */
codec ctxz_auto_choose(const uint32_t value[]);

#endif

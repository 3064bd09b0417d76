/* The models, and the choice among them that "auto" makes. */
#ifndef CTXZ_STREAM_REGISTRY_H
#define CTXZ_STREAM_REGISTRY_H

#include "model/model.h"

/* A model and all that its state depends on. Rows count from 1, as in ctxz_model_at. */
typedef struct codec {
    uint32_t row;
    model_config config;
} codec;

enum {
    ROW_AUTO,
    ROW_ROLZ,
    ROW_MIX
};

/* The row's model: with `simd`, the build that suits this CPU. */
const model *ctxz_registry_model(uint32_t row, bool simd);

/* The row with this id and revision, or ROW_AUTO if there is none. */
uint32_t ctxz_registry_find(unsigned id, unsigned revision);

/* The row's codec with every default. */
codec ctxz_codec_defaults(uint32_t row);
uint32_t ctxz_codec_default_segment(const codec *chosen);

/* Why the values do not go together, or NULL. */
const char *ctxz_codec_check(const codec *chosen);

extern const ctxz_model_info ctxz_auto_info;

/* The codec for auto's keys. Its segment is left for the caller to set. */
codec ctxz_auto_choose(const uint32_t value[]);

#endif

/* Profiles and dictionaries from the first halves of the files. Each is made once in a run. */
#ifndef CTXZ_BENCH_TRAINED_H
#define CTXZ_BENCH_TRAINED_H

#include "codec.h"

#include <zstd.h>

/* Contexts that hold the dictionary, to be reused for every packet. */
typedef struct zstd_contexts {
    ZSTD_CCtx *encoder;
    ZSTD_DCtx *decoder;
} zstd_contexts;

typedef struct training_cost {
    size_t size; /* of the profile or dictionary */
    double seconds;
    size_t memory;
} training_cost;

/* These give a ctxz_profile and zstd_contexts for a second half, good until the next call. */
const void *train_ctxz(const codec *c, const sample *s);
const void *train_zstd(const codec *c, const sample *s);

training_cost cost_of_training(const codec *c, const sample *s);

#endif

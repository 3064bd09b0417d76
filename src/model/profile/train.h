/*
 * Training. None of it is part of the format: any valid profile will do for both ends.
 *
 *   1. train_text.c     keeps the samples that cover most of what recurs
 *   2. train_match.c    chooses the key and the probes, builds the index and marks the runs
 *   3. train_weights.c  chooses the codes and the contexts, and fits the weights
 *
 * A sample that is kept predicts itself perfectly, and its neighbours nearly so, which later
 * traffic will not. So the samples are cut into folds of consecutive ones, and each fold is
 * measured against an index and marks that were made without it. A piece that is common in other
 * folds is not left out, since training without its own fold would have kept one of those copies.
 *
 * Aged samples (samples.h) count in every tally and fit, but are never kept.
 *
 * All arithmetic is on integers, so the same samples give the same profile on every machine.
 */
#ifndef CTXZ_MODEL_PROFILE_TRAIN_H
#define CTXZ_MODEL_PROFILE_TRAIN_H

#include "model/profile/predict.h"
#include "model/profile/samples.h"

#define FOLDS 8

/* Samples are kept whole or not at all, but a long one counts as pieces of this size. */
#define PIECE_SIZE 1024

typedef struct piece {
    uint32_t sample, offset, size;
    uint32_t at;     /* in the text, or NO_POSITION if it is not kept */
    uint32_t copies; /* of a kept piece, in other folds */
} piece;

/* A symbol that no run covers, with all that it is predicted from. */
typedef struct example {
    features features;
    uint16_t symbol, match, repeat; /* symbols; the repeat's may be SYMBOL_COUNT, for none */
    uint8_t match_set, repeat_set;
} example;

typedef struct trainer {
    uint32_t level;
    bool full;
    uint32_t size_max; /* of the profile */

    const sample *samples;
    uint32_t sample_count, sample_bytes;
    piece *pieces;
    uint32_t piece_count;
    uint32_t *kept; /* pieces, in the order of the text: the most typical first */
    uint32_t kept_count, text_size;

    example *examples; /* in the order of the samples */
    uint32_t example_count;

    uint8_t *profile;
    profile_head *head;
    profile_view view; /* of `profile`, which training writes through it */
} trainer;

CTXZ_INLINE unsigned fold_of(const trainer *t, uint32_t sample_index)
{
    return (unsigned)((uint64_t)sample_index * FOLDS / t->sample_count);
}

/* The trainer owns the bytes behind its view. */
CTXZ_INLINE uint8_t *writable(const trainer *t, const uint8_t *part)
{
    return t->profile + (part - t->profile);
}

/* The masks of a context that reads these bits of the features. */
CTXZ_INLINE context_masks masks_reading(features used)
{
    context_masks ignored;
    store_le64(ignored.recent, ~used.recent);
    store_le64(ignored.packed, ~used.packed);
    return ignored;
}

/* For naming those bits. */
#define FEATURE(shift, bits) (((UINT64_C(1) << (bits)) - 1) << (shift))
#define ORDER(bytes) (UINT64_MAX >> (64 - 8 * (bytes)))
#define HIGH_NIBBLES(bytes) (ORDER(bytes) / 0xff * 0xf0)
#define BYTE_BACK(distance) FEATURE(8 * ((distance)-1), 8)
#define USE_DIGITS FEATURE(DIGITS_SHIFT, 4)
#define USE_FIELD(bytes) (FEATURE(FIELD_SHIFT, FIELD_STEP * (bytes)) | USE_DIGITS)
#define USE_GUESS FEATURE(GUESS_SHIFT, 8)
#define USE_COLUMN FEATURE(COLUMN_SHIFT, COLUMN_BITS)
#define USE_KEY FEATURE(KEY_SHIFT, KEY_BITS)
#define USE_GRADE FEATURE(GRADE_SHIFT, 4)

/* A fast profile has no field. */
CTXZ_INLINE bool can_read(const trainer *t, features used)
{
    return t->full || (used.packed & USE_DIGITS) == 0;
}

/* The steps, in order. Each returns false if memory ran out. */
bool ctxz_train_text(trainer *t, uint32_t text_max);
bool ctxz_train_match(trainer *t);
bool ctxz_train_weights(trainer *t);

#endif

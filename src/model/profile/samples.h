/* The samples that every kind of trainer learns from, and what is asked of it. */
#ifndef CTXZ_MODEL_PROFILE_SAMPLES_H
#define CTXZ_MODEL_PROFILE_SAMPLES_H

#include "model/profile/container.h"

typedef struct sample {
    const uint8_t *data;
    uint32_t size; /* 1 to CTXZ_PACKET_MAX */
    bool is_aged;  /* made up from the real sample before it: to be learnt from, but not kept */
} sample;

/* In the order in which they were sent. */
typedef struct sample_list {
    sample *samples;
    uint32_t count, bytes;
    uint8_t *aged; /* the bytes of the aged samples */
} sample_list;

/*
 * Taking lists as many of the caller's samples as are of use: perhaps none. Gathering also readies
 * them for a trainer. Both return false if memory ran out. Either way, the list must be freed.
 */
bool ctxz_samples_take(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count);
bool ctxz_samples_gather(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count);
void ctxz_samples_free(sample_list *list);

/* The bytes of an earlier sample of the same size, and so perhaps the same layout; or NULL. */
const uint8_t *ctxz_sample_like(const sample_list *list, uint32_t index);

typedef struct aging {
    uint32_t number;       /* copies with different numbers change differently */
    uint32_t word_changes; /* the percentage of ordinary words and small numbers that change */
    const uint8_t *like;   /* from ctxz_sample_like: it shows which binary bytes vary */
} aging;

/* Each number and word may grow by a byte. */
#define AGED_ROOM(size) (2 * (size))

/* Makes up what the sample might be weeks later, in AGED_ROOM bytes at `out`. */
sample ctxz_sample_age(sample s, const aging *how, uint8_t *out);

typedef struct training_settings {
    profile_prefix prefix;
    uint32_t level, size_max;
} training_settings;

/*
 * A trainer gets one or more samples, and room as in ctxz_train. It writes the prefix and its
 * tables, and leaves room for the CRC, which *out_size counts.
 */
typedef ctxz_status profile_trainer(const training_settings *settings, const sample_list *list,
                                    uint8_t *out, size_t *out_size);

profile_trainer ctxz_train_profile; /* the fast and the full kind */
profile_trainer ctxz_lzhuff_train;

#endif

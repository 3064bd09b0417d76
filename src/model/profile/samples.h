/* The samples that every kind of trainer learns from, and what is asked of it. */
#ifndef CTXZ_MODEL_PROFILE_SAMPLES_H
#define CTXZ_MODEL_PROFILE_SAMPLES_H

#include "model/profile/container.h"

typedef struct sample {
    const uint8_t *data;
    uint32_t size; /* 1 to CTXZ_PACKET_MAX */
} sample;

/* In the order in which they were sent. */
typedef struct sample_list {
    sample *samples;
    uint32_t count, bytes;
} sample_list;

/*
 * Takes as many of the caller's samples as are of use: perhaps none. Returns false if memory ran
 * out. Either way, the list must be freed.
 */
bool ctxz_samples_gather(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count);
void ctxz_samples_free(sample_list *list);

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

#endif

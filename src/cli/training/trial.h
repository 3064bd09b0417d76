/* Training on some of the samples, to see what a profile does for the others. */
#ifndef CTXZ_CLI_TRIAL_H
#define CTXZ_CLI_TRIAL_H

#include "samples.h"

/* All zeros at first. */
typedef struct trial {
    sample_list held_back; /* empty if there are too few samples, and then there is no profile */
    buffer bytes;
    ctxz_profile profile;
} trial;

/* Holds back one sample in `one_in`, and trains on the rest. `step` names it on a terminal. */
outcome trial_run(trial *t, const settings *s, const ctxz_options *options, const sample_set *set,
                  size_t one_in, const char *step);
void trial_free(trial *t);

/* Trains a profile, and parses it. */
outcome train_profile(const settings *s, const ctxz_options *options, const sample_list *samples,
                      const char *step, buffer *bytes, ctxz_profile *profile);

/* The mean size of the messages' packets. */
double mean_packet_size(const ctxz_profile *profile, const sample_list *messages);

#endif

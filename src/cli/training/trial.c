/* Training on some of the samples, to see what a profile does for the others. */
#include "trial.h"

#include "../support/report.h"

#include <errno.h>

/*
 * Traffic drifts, and neighbours are alike, so an honest trial holds back the end of each input.
 * Inputs of only a few samples take turns instead.
 */
static bool split(const sample_set *set, size_t one_in, sample_list *taught, sample_list *held_back)
{
    const sample_origin *origins = sample_origins(set);
    const uint8_t *sample = set->kept.bytes.bytes;
    for (size_t i = 0, end = 0; i < set->kept.count;) {
        while (end < set->kept.count && origins[end].input == origins[i].input)
            end++;
        const size_t first_held = end - (end / one_in - held_back->count);
        for (; i < end; i++) {
            const size_t size = sample_sizes(&set->kept)[i];
            if (!sample_list_add(i < first_held ? taught : held_back, sample, size))
                return false;
            sample += size;
        }
    }
    return true;
}

static const char *explain(ctxz_status status)
{
    return status == CTXZ_OPTIONS_ERROR
               ? "a profile needs the model auto, and a compat of 1.1 or later"
               : ctxz_status_string(status);
}

outcome train_profile(const settings *s, const ctxz_options *options, const sample_list *samples,
                      const char *step, buffer *bytes, ctxz_profile *profile)
{
    uint64_t size_max = 0;
    ctxz_options_get(options, "mem", &size_max);
    if (!buffer_reserve(bytes, (size_t)size_max))
        return report_errno(NULL, ENOMEM);
    bytes->size = (size_t)size_max;
    progress line = {0};
    show_step(s, &line, "%s: %zu samples, %.1f MB", step, samples->count,
              (double)samples->bytes.size / 1e6);
    ctxz_status status = ctxz_train(options, samples->bytes.bytes, sample_sizes(samples),
                                    samples->count, bytes->bytes, &bytes->size);
    progress_erase(&line);
    if (status == CTXZ_OK)
        status = ctxz_profile_parse(profile, bytes->bytes, bytes->size);
    return status == CTXZ_OK ? OUTCOME_OK : report_error(NULL, "cannot train: %s", explain(status));
}

outcome trial_run(trial *t, const settings *s, const ctxz_options *options, const sample_set *set,
                  size_t one_in, const char *step)
{
    sample_list taught = {0};
    outcome result = OUTCOME_OK;
    if (!split(set, one_in, &taught, &t->held_back))
        result = report_errno(NULL, ENOMEM);
    else if (t->held_back.count != 0)
        result = train_profile(s, options, &taught, step, &t->bytes, &t->profile);
    sample_list_free(&taught);
    return result;
}

void trial_free(trial *t)
{
    sample_list_free(&t->held_back);
    buffer_free(&t->bytes);
}

/* No sample is longer than a packet holds, so no call can fail. */
double mean_packet_size(const ctxz_profile *profile, const sample_list *messages)
{
    uint8_t packet[CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)];
    const uint8_t *message = messages->bytes.bytes;
    uint64_t total = 0;
    for (size_t i = 0; i < messages->count; message += sample_sizes(messages)[i++]) {
        size_t size = sizeof packet;
        ctxz_packet_encode(profile, message, sample_sizes(messages)[i], packet, &size);
        total += size;
    }
    return (double)total / (double)messages->count;
}

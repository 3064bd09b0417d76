/*
 * Training runs twice. A trial profile is made without a tenth of the samples, and the report is
 * what it does for those. The profile that is written is then made from all of them.
 */
#include "train.h"

#include "../support/output.h"
#include "../support/report.h"
#include "benchmark_profile.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#define HOLD_BACK_ONE_IN 10
#define SAMPLES_ADVISED 200

typedef struct training {
    const settings *settings;
    size_t profile_size_max;
    sample_set samples;
    sample_list held_back;
    buffer trial, profile;
    progress line;
} training;

/*
 * Traffic drifts, and neighbours are alike, so an honest trial holds back the end of each input.
 * Inputs of only a few samples take turns instead.
 */
static bool split(const sample_set *set, sample_list *taught, sample_list *held_back)
{
    const sample_origin *origins = sample_origins(set);
    const uint8_t *sample = set->kept.bytes.bytes;
    for (size_t i = 0, end = 0; i < set->kept.count;) {
        while (end < set->kept.count && origins[end].input == origins[i].input)
            end++;
        const size_t first_held = end - (end / HOLD_BACK_ONE_IN - held_back->count);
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

static outcome train_on(training *t, const sample_list *samples, int step, buffer *profile)
{
    if (!buffer_reserve(profile, t->profile_size_max))
        return report_errno(NULL, ENOMEM);
    profile->size = t->profile_size_max;
    show_step(t->settings, &t->line, "training %d of 2: %zu samples, %.1f MB", step, samples->count,
              (double)samples->bytes.size / 1e6);
    const ctxz_status status =
        ctxz_train(&t->settings->options, samples->bytes.bytes, sample_sizes(samples),
                   samples->count, profile->bytes, &profile->size);
    progress_erase(&t->line);
    return status == CTXZ_OK ? OUTCOME_OK : report_error(NULL, "cannot train: %s", explain(status));
}

/* Leaves nothing held back if there are too few samples for that. */
static outcome make_trial(training *t)
{
    sample_list taught = {0};
    outcome result = OUTCOME_OK;
    if (!split(&t->samples, &taught, &t->held_back))
        result = report_errno(NULL, ENOMEM);
    else if (t->held_back.count != 0)
        result = train_on(t, &taught, 1, &t->trial);
    sample_list_free(&taught);
    return result;
}

/* Under -q there is no report, and so no trial. */
static outcome make_and_write(training *t, int fd, const char *name)
{
    if ((!t->settings->quiet && make_trial(t) != OUTCOME_OK) ||
        train_on(t, &t->samples.kept, 2, &t->profile) != OUTCOME_OK)
        return OUTCOME_ERROR;
    sink out = {.fd = fd};
    return sink_write(&out, t->profile.bytes, t->profile.size) ? OUTCOME_OK
                                                               : report_errno(name, out.error);
}

static outcome make_file(training *t)
{
    const settings *s = t->settings;
    const struct stat no_input = {0};
    output file;
    output_trap_signals();
    const outcome opened = output_open(&file, s->output, &no_input, s->force);
    if (opened != OUTCOME_OK)
        return opened;
    if (make_and_write(t, file.fd, s->output) != OUTCOME_OK) {
        output_discard(&file);
        return OUTCOME_ERROR;
    }
    /* Pieces of a private file stay private. */
    if (t->samples.is_private)
        umask(S_IRWXG | S_IRWXO);
    return output_commit(&file, &no_input, false);
}

static outcome print_report(const training *t, FILE *to, const char *name)
{
    ctxz_profile profile, trial;
    samples_describe(to, t->settings, &t->samples);
    if (ctxz_profile_parse(&profile, t->profile.bytes, t->profile.size) != CTXZ_OK)
        return report_error(name, "%s", profile.msg);
    fprintf(to, "%s: %zu bytes, id %08" PRIx32 ", check=%" PRIu32 "\n", name, profile.size,
            profile.id, profile.check);
    if (t->held_back.count == 0)
        return OUTCOME_OK;
    if (ctxz_profile_parse(&trial, t->trial.bytes, t->trial.size) != CTXZ_OK)
        return report_error(name, "%s", trial.msg);

    /* Here mem is the profile's size, so the streams take only the level. */
    ctxz_options options = CTXZ_OPTIONS_INIT;
    uint64_t level = 0;
    ctxz_options_get(&t->settings->options, "level", &level);
    ctxz_options_set(&options, "level", level, NULL, 0);
    fprintf(to, "\nExpect this, from a trial on %zu sample%s held back:\n", t->held_back.count,
            t->held_back.count == 1 ? "" : "s");
    const outcome result = judge_profile(to, &trial, &options, &t->held_back);
    fflush(to);
    return result;
}

static outcome warn(const training *t, const char *name)
{
    const uint64_t count = t->samples.count;
    report_note(name, "warning: a profile contains pieces of its samples; guard it as you do them");
    if (count < SAMPLES_MIN)
        return report_warning(name,
                              "warning: too few samples (%" PRIu64 "); give at least %d, and "
                              "thousands if you can (--samples says how to split the input)",
                              count, SAMPLES_MIN);
    if (count < SAMPLES_ADVISED)
        report_note(name,
                    "warning: %" PRIu64 " samples are too few for the best profile or a firm "
                    "estimate; thousands do better",
                    count);
    return OUTCOME_OK;
}

static outcome deliver(training *t)
{
    const settings *s = t->settings;
    const char *name = s->to_stdout ? "(stdout)" : s->output;
    outcome result = s->to_stdout ? make_and_write(t, STDOUT_FILENO, name) : make_file(t);
    if (result != OUTCOME_OK)
        return result;
    if (!s->quiet)
        result = print_report(t, s->to_stdout ? stderr : stdout, name);
    fflush(stdout);
    return worse(result, warn(t, name));
}

outcome run_training(const settings *s)
{
    uint64_t mem = 0;
    if (s->to_stdout && !s->force && isatty(STDOUT_FILENO))
        return report_error(NULL, "a profile is not written to a terminal without -f");
    ctxz_options_get(&s->options, "mem", &mem);

    training t = {.settings = s, .profile_size_max = (size_t)mem};
    struct stat existing;
    if ((s->to_stdout ? fstat(STDOUT_FILENO, &existing) : stat(s->output, &existing)) == 0)
        t.samples.output = &existing;
    outcome result = samples_load(s, &t.samples);
    if (result != OUTCOME_ERROR)
        result = worse(result, deliver(&t));
    samples_free(&t.samples);
    sample_list_free(&t.held_back);
    buffer_free(&t.trial);
    buffer_free(&t.profile);
    return result;
}

/*
 * Training runs twice. A trial profile is made without a tenth of the samples, and the report is
 * what it does for those, as they are and aged. The profile that is written is then made from all
 * of them.
 */
#include "train.h"

#include "../support/output.h"
#include "../support/report.h"
#include "benchmark_profile.h"
#include "describe.h"
#include "span.h"
#include "trial.h"

#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#define HOLD_BACK_ONE_IN 10
#define SAMPLES_ADVISED 200

/* Shorter samples have not seen the date change, nor the difference between day and night. */
#define SPAN_ADVISED SECONDS_IN_DAY

typedef struct training {
    const settings *settings;
    sample_set samples;
    trial trial;
    buffer bytes;
    ctxz_profile profile;
    bool has_span;
    int64_t span; /* in seconds */
} training;

/* Under -q there is no report, and so no trial. */
static outcome make_and_write(training *t, int fd, const char *name)
{
    const settings *s = t->settings;
    if ((!s->quiet && trial_run(&t->trial, s, &s->options, &t->samples, HOLD_BACK_ONE_IN,
                                "training 1 of 2") != OUTCOME_OK) ||
        train_profile(s, &s->options, &t->samples.kept, "training 2 of 2", &t->bytes,
                      &t->profile) != OUTCOME_OK)
        return OUTCOME_ERROR;
    sink out = {.fd = fd};
    return sink_write(&out, t->bytes.bytes, t->bytes.size) ? OUTCOME_OK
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

static void print_estimate(FILE *to, const char *when, double size, const sample_list *messages)
{
    const double before = (double)messages->bytes.size / (double)messages->count;
    fprintf(to, "  %-26s %9.1f bytes a packet, ratio %.1f%%\n", when, size,
            100 * (1 - size / before));
}

static outcome print_forecast(const trial *t, FILE *to, const settings *s)
{
    const sample_list *held = &t->held_back;
    size_t aged_size = 0;
    if (ctxz_forecast(&t->profile, held->bytes.bytes, sample_sizes(held), held->count,
                      &aged_size) != CTXZ_OK)
        return report_errno(NULL, ENOMEM);
    const double fresh = mean_packet_size(&t->profile, held);
    const double aged = (double)aged_size / (double)held->count;
    fprintf(to, "\nExpect this, from a trial on %zu sample%s held back:\n", held->count,
            held->count == 1 ? "" : "s");
    print_estimate(to, "later (cautious estimate)", aged > fresh ? aged : fresh, held);
    print_estimate(to, "on the same day", fresh, held);
    fputs("Plan for the first, which lets clocks, numbers and names move on.\n", to);

    /* In training, mem is the profile's size, so the streams do not take it. */
    static const char *const keys[] = {"level", "favor", "compat"};
    ctxz_options streams = CTXZ_OPTIONS_INIT;
    for (size_t i = 0; i < COUNT(keys); i++) {
        uint64_t value = 0;
        ctxz_options_get(&s->options, keys[i], &value);
        ctxz_options_set(&streams, keys[i], value, NULL, 0);
    }
    fputs("\nOn the same day, by each method:\n", to);
    return judge_profile(to, &t->profile, &streams, held);
}

static outcome print_report(const training *t, FILE *to, const char *name)
{
    samples_describe(to, t->settings, &t->samples);
    if (t->has_span)
        fprintf(to, "By the clock in them, they span %s.\n", spoken_duration(t->span).text);
    else
        fputs("No clock was found in them; see that they span more than a day.\n", to);
    describe_profile(to, name, &t->profile);
    if (t->profile.check == 0)
        fputs("At check=0, a packet that is damaged or read with another profile can give wrong\n"
              "data with no error, and no set of profiles takes it. --check=2 mends both.\n",
              to);
    const outcome result =
        t->trial.held_back.count != 0 ? print_forecast(&t->trial, to, t->settings) : OUTCOME_OK;
    fflush(to);
    return result;
}

static outcome warn(const training *t, const char *name)
{
    const uint64_t count = t->samples.count;
    report_note(name, "warning: a profile contains pieces of its samples; guard it as you do them");
    if (t->has_span && t->span < SPAN_ADVISED)
        report_note(name,
                    "warning: the samples span only %s; a profile lasts better with samples "
                    "from several days",
                    spoken_duration(t->span).text);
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
    if (!s->quiet) {
        t->has_span = samples_span(&t->samples.kept, &t->span);
        result = print_report(t, s->to_stdout ? stderr : stdout, name);
    }
    fflush(stdout);
    return worse(result, warn(t, name));
}

outcome run_training(const settings *s)
{
    if (s->to_stdout && !s->force && isatty(STDOUT_FILENO))
        return report_error(NULL, "a profile is not written to a terminal without -f");

    training t = {.settings = s};
    struct stat existing;
    if ((s->to_stdout ? fstat(STDOUT_FILENO, &existing) : stat(s->output, &existing)) == 0)
        t.samples.output = &existing;
    outcome result = samples_load(s, &t.samples);
    if (result != OUTCOME_ERROR)
        result = worse(result, deliver(&t));
    samples_free(&t.samples);
    trial_free(&t.trial);
    buffer_free(&t.bytes);
    return result;
}

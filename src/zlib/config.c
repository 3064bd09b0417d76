/*
 * Each setting comes from the first of these that has it: its variable, the path by which ctxz-run
 * preloaded the layer, and ctxz_zlib_configure. So whoever runs a program has the last word.
 */
#include "config.h"

#include "decoder.h"
#include "os.h"
#include "report.h"

#include <errno.h>
#include <limits.h>

_Static_assert(MODE_WRITE == (int)CTXZ_ZLIB_WRITE && MODE_READ == (int)CTXZ_ZLIB_READ &&
                   MODE_MEASURE == (int)CTXZ_ZLIB_MEASURE,
               "the public modes are the layer's");

static layer_config current;
static atomic_bool is_settled, has_streams;

/* What the process was started with, kept because servers clear their environment. */
static struct {
    char mode[32], spec[SPECS_SIZE + 1]; /* empty if not given; the last byte shows a long spec */
    tally *shared;
    bool is_cut_off;   /* from the run that it belongs to */
    bool is_shadowing; /* the system's zlib is itself the layer */
    char report_path[PATH_MAX];
    report_format format;
} given;

/* For a process that measures without ctxz-run, and so makes its own report. */
static tally own_totals;

static void forget_totals(void)
{
    char specs[sizeof own_totals.specs];
    memcpy(specs, own_totals.specs, sizeof specs);
    own_totals = (tally){0};
    memcpy(own_totals.specs, specs, sizeof specs);
}

static void apply(const char *mode, const char *spec)
{
    char why[200];
    current = (layer_config){.mode = mode_named(mode), .totals = &own_totals};
    own_totals = (tally){0};
    (void)snprintf(own_totals.specs, sizeof own_totals.specs, "%.*s", SPECS_SIZE - 1, spec);
    const bool is_valid = spec_parse(&current.specs, spec, current.mode, why, sizeof why);
    if (current.mode == MODE_INVALID) {
        (void)snprintf(current.problem, sizeof current.problem,
                       ENV_MODE " must be measure, write or read, not '%.24s'", mode);
    } else if (!is_valid) {
        (void)snprintf(current.problem, sizeof current.problem, ENV_OPTIONS ": %s", why);
        current.mode = current.mode == MODE_WRITE ? MODE_INVALID : MODE_READ;
    }
}

/* Where a report has a row for each spec, every process must measure the run's own list. */
static void join_run(tally *shared)
{
    if (current.mode == MODE_MEASURE && !shared->is_measuring)
        return;
    char specs[SPECS_SIZE];
    tally_specs(shared, specs);
    if (current.mode == MODE_MEASURE &&
        (current.specs.count > 1 || strstr(specs, SPEC_SEPARATOR) != NULL))
        apply(mode_name(MODE_MEASURE), specs);
    current.totals = shared;
}

static void settle(layer_mode mode, const char *spec)
{
    apply(given.mode[0] != '\0' ? given.mode : mode_name(mode),
          given.spec[0] != '\0' ? given.spec : spec);

    /* The first has nobody to report to. The second leaves the work to the layer below it. */
    if ((given.is_cut_off && current.mode == MODE_MEASURE) || given.is_shadowing)
        current.mode = MODE_READ;
    if (given.shared != NULL)
        join_run(given.shared);
    is_settled = true;
}

static const char *variable_or(const char *name, const char *otherwise)
{
    const char *value = os_variable(name);
    return value != NULL ? value : otherwise;
}

static void read_environment(void)
{
    const int saved_errno = errno;
    run_settings run = {0};
    const char *mode = link_read_preload(&run) ? mode_name(run.mode) : "";
    (void)snprintf(given.mode, sizeof given.mode, "%s", variable_or(ENV_MODE, mode));
    (void)snprintf(given.spec, sizeof given.spec, "%s", variable_or(ENV_OPTIONS, run.spec));
    (void)snprintf(given.report_path, sizeof given.report_path, "%s", variable_or(ENV_REPORT, ""));
    given.format = report_format_named(os_variable(ENV_REPORT_FORMAT));
    given.is_shadowing = inflate_is_layered();

    const char *address = variable_or(ENV_TALLY, run.tally);
    given.shared = address[0] != '\0' ? tally_join(address) : NULL;
    given.is_cut_off = address[0] != '\0' && given.shared == NULL;
    os_after_fork(forget_totals);
    settle(MODE_WRITE, "");
    errno = saved_errno;
}

const layer_config *config(void)
{
    static os_once once = OS_ONCE_INIT;
    os_run_once(&once, read_environment);
    return &current;
}

int ctxz_zlib_configure(ctxz_zlib_mode mode, const char *spec, char *message, size_t message_size)
{
    const size_t size = message != NULL ? message_size : 0;
    spec_list specs;
    if ((unsigned)mode >= MODE_INVALID || has_streams) {
        (void)snprintf(message, size, "%s",
                       has_streams ? "a stream has been opened: configure the layer before that"
                                   : "the mode must be CTXZ_ZLIB_WRITE, _READ or _MEASURE");
        return Z_STREAM_ERROR;
    }
    if (!spec_parse(&specs, spec, (layer_mode)mode, message, size))
        return Z_STREAM_ERROR;
    (void)config();
    settle((layer_mode)mode, spec != NULL ? spec : "");
    return Z_OK;
}

void config_set(const char *mode, const char *spec)
{
    (void)config();
    apply(mode, spec != NULL ? spec : "");
    has_streams = false;
}

/* Servers clear their environment, which must not turn a measurement into writing. */
__attribute__((constructor)) static void settle_early(void)
{
    run_settings run;
    if (os_variable(ENV_MODE) != NULL || link_read_preload(&run))
        (void)config();
}

__attribute__((destructor)) static void report_at_exit(void)
{
    if (!report_has_content(&own_totals))
        return;
    FILE *file = given.report_path[0] != '\0' ? os_open_to_append(given.report_path) : stderr;
    if (file == NULL)
        (void)fprintf(stderr, "ctxz: %s: %s\n", given.report_path, strerror(errno));
    const report_target to = {file != NULL ? file : stderr, given.format};
    report_print(&own_totals, os_program_name(), false, to);
    if (to.file != stderr)
        (void)fclose(to.file);
}

bool config_is_measuring(void)
{
    return is_settled && current.mode == MODE_MEASURE;
}

/* Each is read first, so that threads do not take the cache line from each other. */
void config_note_use(void)
{
    if (!has_streams)
        has_streams = true;
    if (is_settled && !current.totals->used)
        current.totals->used = true;
}

void config_warn(hazard seen)
{
    if (config_is_measuring())
        current.totals->hazards |= UINT32_C(1) << seen;
}

void config_complain(void)
{
    static atomic_flag done = ATOMIC_FLAG_INIT;
    if (config()->problem[0] != '\0' && !given.is_shadowing && !atomic_flag_test_and_set(&done))
        (void)fprintf(stderr, "ctxz: %s\n", current.problem);
}

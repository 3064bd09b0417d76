#include "config.h"

#include "preload.h"
#include "report.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define MEMORY_MIN (UINT32_C(16) << 10)

static layer_config current;
static atomic_bool is_settled;

/* For a process that measures without ctxz-run, and so makes its own report. */
static tally own_totals;
static char report_path[PATH_MAX];

static bool is_given(const char *value)
{
    return value != NULL && value[0] != '\0';
}

/* A spec that only names the release to write for leaves level and memory to the program. */
static bool is_mere_pin(const ctxz_options *options)
{
    static const char *const choices[] = {"level", "mem", "segment", "check"};
    for (size_t i = 0; i < sizeof choices / sizeof choices[0]; i++)
        if (ctxz_options_is_set(options, choices[i]))
            return false;
    return ctxz_options_is_set(options, "compat") &&
           strcmp(ctxz_options_model(options), "auto") == 0;
}

static void read_spec(const char *spec)
{
    char why[200];
    if (ctxz_options_parse(&current.options, spec, why, sizeof why) != CTXZ_OK) {
        (void)snprintf(current.problem, sizeof current.problem, ENV_OPTIONS ": %s", why);
        current.mode = current.mode == MODE_WRITE ? MODE_INVALID : MODE_READ;
        return;
    }
    current.has_spec = !is_mere_pin(&current.options);

    /* What a spec writes, the same spec reads. */
    uint64_t limit = 0;
    const size_t needed = ctxz_decode_memory(&current.options);
    (void)ctxz_options_get(&current.options, "max-mem", &limit);
    if (needed > limit && !ctxz_options_is_set(&current.options, "max-mem"))
        (void)ctxz_options_set(&current.options, "max-mem", needed, NULL, 0);
}

static void apply(const char *mode, const char *spec)
{
    current = (layer_config){.mode = is_given(mode) ? mode_named(mode) : MODE_WRITE,
                             .options = CTXZ_OPTIONS_INIT,
                             .totals = &own_totals};
    if (current.mode == MODE_INVALID)
        (void)snprintf(current.problem, sizeof current.problem,
                       ENV_MODE " must be measure, write or read, not '%.24s'", mode);
    else if (is_given(spec))
        read_spec(spec);
    (void)ctxz_options_set(&current.options, "format", CTXZ_FORMAT_RAW, NULL, 0);
}

static void forget_parent_totals(void)
{
    own_totals = (tally){0};
}

/* False if ctxz-run did not load the library. */
static bool read_preload(preload_settings *settings)
{
    *settings = (preload_settings){.mode = MODE_WRITE};
    Dl_info self;
    if (dladdr(&current, &self) != 0 && preload_read(settings, self.dli_fname))
        return true;
    const char *list = secure_getenv("LD_PRELOAD");
    if (list == NULL || strstr(list, PRELOAD_BY_SEARCH) == NULL)
        return false;
    settings->mode = MODE_READ;
    return true;
}

static const char *variable_or(const char *name, const char *otherwise)
{
    const char *value = secure_getenv(name);
    return is_given(value) ? value : otherwise;
}

/* A process that is cut off from its run has nobody to report to, and so measures nothing. */
static void join_run(const char *address)
{
    tally *shared = tally_join(address);
    if (shared == NULL && current.mode == MODE_MEASURE)
        current.mode = MODE_READ;
    if (shared != NULL && (shared->is_measuring || current.mode != MODE_MEASURE))
        current.totals = shared;
}

static void read_environment(void)
{
    const int saved_errno = errno;
    preload_settings given;
    (void)read_preload(&given);

    apply(variable_or(ENV_MODE, mode_name(given.mode)), variable_or(ENV_OPTIONS, given.spec));
    const char *address = variable_or(ENV_TALLY, given.tally);
    if (is_given(address))
        join_run(address);
    if (current.mode == MODE_MEASURE) {
        (void)snprintf(report_path, sizeof report_path, "%s", variable_or(ENV_REPORT, ""));
        (void)pthread_atfork(NULL, NULL, forget_parent_totals);
    }
    is_settled = true;
    errno = saved_errno;
}

const layer_config *config(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, read_environment);
    return &current;
}

void config_set(const char *mode, const char *spec)
{
    (void)config();
    apply(mode, spec);
    forget_parent_totals();
}

/* Servers clear their environment, which must not turn a measurement into writing. */
__attribute__((constructor)) static void settle_early(void)
{
    preload_settings given;
    if (secure_getenv(ENV_MODE) != NULL || read_preload(&given))
        (void)config();
}

__attribute__((destructor)) static void report_at_exit(void)
{
    if (!report_has_content(&own_totals))
        return;
    FILE *file = report_path[0] != '\0' ? fopen(report_path, "ae") : stderr;
    if (file == NULL)
        (void)fprintf(stderr, "ctxz: %s: %s\n", report_path, strerror(errno));
    report_print(&own_totals, program_invocation_short_name, false, file != NULL ? file : stderr);
    if (file != NULL && file != stderr)
        (void)fclose(file);
}

bool config_is_measuring(void)
{
    return is_settled && current.mode == MODE_MEASURE;
}

void config_note_use(void)
{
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
    if (config()->problem[0] != '\0' && !atomic_flag_test_and_set(&done))
        (void)fprintf(stderr, "ctxz: %s\n", current.problem);
}

/*
 * What zlib's deflate takes, less the history, cut to the three significant bits that a header
 * holds in one byte. zlib's default becomes ctxz's whole, since compressBound leaves no room for a
 * header with both a level and a size.
 */
static uint32_t memory_like_zlib(int window_bits, int mem_level)
{
    const uint32_t window = UINT32_C(1) << window_bits;
    const bool is_default = window_bits == MAX_WBITS && mem_level == DEFAULT_MEM_LEVEL;
    const uint32_t size = 4 * window + (UINT32_C(512) << mem_level) - (is_default ? 0 : window);
    unsigned shift = 0;
    while (size >> shift > 7)
        shift++;
    return size < MEMORY_MIN ? MEMORY_MIN : size >> shift << shift;
}

ctxz_options config_encoder_options(int level, int window_bits, int mem_level)
{
    ctxz_options options = config()->options;
    if (!current.has_spec) {
        (void)ctxz_options_set(&options, "level", level > 0 ? (uint64_t)level : 1, NULL, 0);
        (void)ctxz_options_set(&options, "mem", memory_like_zlib(window_bits, mem_level), NULL, 0);
    }
    return options;
}

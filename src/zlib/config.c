#include "config.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define MEMORY_MIN (UINT32_C(16) << 10)

static layer_config current;

/* For a process that measures without ctxz-run, and so makes its own report. */
static tally own_totals;
static char report_path[PATH_MAX];

static bool is_given(const char *value)
{
    return value != NULL && value[0] != '\0';
}

static void read_spec(const char *spec)
{
    char why[200];
    current.has_spec = ctxz_options_parse(&current.options, spec, why, sizeof why) == CTXZ_OK;
    if (!current.has_spec) {
        (void)snprintf(current.problem, sizeof current.problem, ENV_OPTIONS ": %s", why);
        current.mode = current.mode == MODE_WRITE ? MODE_INVALID : MODE_READ;
        return;
    }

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

static void read_environment(void)
{
    const int saved_errno = errno;
    apply(secure_getenv(ENV_MODE), secure_getenv(ENV_OPTIONS));
    if (current.mode == MODE_MEASURE) {
        const char *shared_path = secure_getenv(ENV_TALLY);
        const char *path = secure_getenv(ENV_REPORT);
        tally *shared = is_given(shared_path) ? tally_open(shared_path) : NULL;
        if (shared != NULL)
            current.totals = shared;
        (void)snprintf(report_path, sizeof report_path, "%s", path != NULL ? path : "");
        (void)pthread_atfork(NULL, NULL, forget_parent_totals);
    }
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
    if (secure_getenv(ENV_MODE) != NULL)
        (void)config();
}

__attribute__((destructor)) static void report_at_exit(void)
{
    if (own_totals.streams == 0)
        return;
    FILE *file = report_path[0] != '\0' ? fopen(report_path, "ae") : stderr;
    if (file == NULL)
        (void)fprintf(stderr, "ctxz: %s: %s\n", report_path, strerror(errno));
    tally_print(&own_totals, program_invocation_short_name, file != NULL ? file : stderr);
    if (file != NULL && file != stderr)
        (void)fclose(file);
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

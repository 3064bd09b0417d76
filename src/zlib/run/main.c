/* ctxz-run: runs a program with the zlib layer preloaded. */
#include "launch.h"

#include "../spec.h"
#include "holder.h"
#include "process.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define REPORT_COMMAND "report"

typedef struct request {
    const char *mode, *report;
    const char *specs[SPECS_MAX]; /* the latest ones, round and round */
    size_t spec_count;
    report_format format;
    char **command;
} request;

static const char usage[] =
    "Usage: ctxz-run MODE [-m SPEC]... [-o FILE] [--json] -- PROGRAM [ARGUMENT...]\n"
    "       ctxz-run report [-o FILE] [--json] [PID]\n"
    "Run a program that uses zlib with ctxz beside it or in its place.\n"
    "\n"
    "  measure   the program gets real zlib; report what ctxz would have saved\n"
    "  write     the program writes ctxz, WHICH STOCK ZLIB CANNOT READ\n"
    "  read      the program writes real deflate: the way back from write\n"
    "In every mode the program reads both.\n"
    "  report    show the figures so far of each run of measure, or of the one with PID\n"
    "\n"
    "  -m SPEC   use this model and settings, whatever level the program asks for.\n"
    "            measure compares several: -m default -m level=1 -m favor=decode\n"
    "  -o FILE   append measure's report to FILE instead of standard error\n"
    "  --json    give the report as one line of JSON\n"
    "  -h, --help      show this help\n"
    "  -V, --version   show the version\n";

_Noreturn static void answer(const char *text)
{
    if (fputs(text, stdout) == EOF || fflush(stdout) != 0)
        die("standard output: %s", strerror(errno));
    exit(EXIT_SUCCESS);
}

static request parse_arguments(char **args)
{
    request r = {.format = report_format_named(getenv(ENV_REPORT_FORMAT))};
    for (; *args != NULL && (**args == '-' || r.mode == NULL); args++) {
        const char *arg = *args;
        if (strcmp(arg, "--") == 0) {
            args++;
            break;
        }
        if (arg[0] != '-') {
            r.mode = arg;
        } else if (strcmp(arg, "-h") == 0 || strcmp(arg, "--help") == 0) {
            answer(usage);
        } else if (strcmp(arg, "-V") == 0 || strcmp(arg, "--version") == 0) {
            answer("ctxz-run " CTXZ_VERSION "\n");
        } else if (strcmp(arg, "--json") == 0) {
            r.format = REPORT_JSON;
        } else if (arg[1] == 'm' || arg[1] == 'o') {
            const char *value = arg[2] != '\0' ? arg + 2 : *++args;
            if (value == NULL)
                die("%s needs a value", arg);
            *(arg[1] == 'm' ? &r.specs[r.spec_count++ % SPECS_MAX] : &r.report) = value;
        } else {
            die("unknown option '%s'; try ctxz-run --help", arg);
        }
    }
    if (r.mode == NULL)
        die("no mode given: measure, write or read; try ctxz-run --help");
    r.command = args;
    if (strcmp(r.mode, REPORT_COMMAND) == 0)
        return r;
    if (mode_named(r.mode) == MODE_INVALID)
        die("the mode must be measure, write or read, not '%s'", r.mode);
    if (*args == NULL)
        die("no program given; try ctxz-run --help");
    return r;
}

/* Dies of the signal that killed the program, without a second core dump. */
static int pass_on(int status)
{
    if (!WIFSIGNALED(status))
        return WEXITSTATUS(status);
    const struct rlimit none = {0, 0};
    sigset_t fatal;
    (void)setrlimit(RLIMIT_CORE, &none);
    (void)signal(WTERMSIG(status), SIG_DFL);
    (void)sigemptyset(&fatal);
    (void)sigaddset(&fatal, WTERMSIG(status));
    (void)sigprocmask(SIG_UNBLOCK, &fatal, NULL);
    (void)raise(WTERMSIG(status));
    return EXIT_SIGNAL_BASE + WTERMSIG(status);
}

static bool is_given(const char *value)
{
    return value != NULL && value[0] != '\0';
}

static report_target open_report(const char *path, FILE *otherwise, report_format format)
{
    FILE *file = is_given(path) ? fopen(path, "ae") : otherwise;
    if (file == NULL)
        die("%s: %s", path, strerror(errno));
    return (report_target){file, format};
}

static int report_running(const request *r)
{
    const char *word = r->command[0];
    char *end = NULL;
    const long pid = word != NULL ? strtol(word, &end, 10) : 0;
    if (word != NULL && (*end != '\0' || pid <= 0 || pid != (pid_t)pid || r->command[1] != NULL))
        die("report takes one process ID at most, not '%s'", r->command[r->command[1] != NULL]);
    const report_target report = open_report(r->report, stdout, r->format);
    if (!holder_report_running((pid_t)pid, report)) {
        if (word != NULL)
            die("process %s is in no run of measure that you may read", word);
        die("you have no run of measure under way");
    }
    if (fclose(report.file) != 0)
        die("cannot write the report: %s", strerror(errno));
    return EXIT_SUCCESS;
}

static void add_spec(run_settings *settings, const char *spec, bool is_first)
{
    spec_list list;
    char why[240];
    const size_t used = strlen(settings->spec), room = sizeof settings->spec - used;
    if (snprintf(settings->spec + used, room, "%s%s", is_first ? "" : SPEC_SEPARATOR, spec) >=
        (int)room)
        die("specs must be shorter than %zu characters in all", sizeof settings->spec);
    if (!spec_parse(&list, settings->spec, settings->mode, why, sizeof why))
        die("bad spec '%s': %s", spec, why);

    uint64_t limit = 0;
    (void)ctxz_options_get(&(const ctxz_options)CTXZ_OPTIONS_INIT, "max-mem", &limit);
    const size_t needed = ctxz_decode_memory(&list.items[list.count - 1].options);
    if (needed > limit && settings->mode != MODE_READ)
        (void)fprintf(stderr,
                      "ctxz-run: what '%s' writes is refused by a reader without -m max-mem=%zuM\n",
                      spec, (needed >> 20) + 1);
}

/* Outside a measurement, the last -m counts. */
static void take_specs(run_settings *settings, const request *r)
{
    const char *inherited = getenv(ENV_OPTIONS);
    if (r->spec_count == 0)
        add_spec(settings, inherited != NULL ? inherited : "", true);
    else if (settings->mode != MODE_MEASURE)
        add_spec(settings, r->specs[(r->spec_count - 1) % SPECS_MAX], true);
    else if (r->spec_count > SPECS_MAX)
        die("measure takes up to %d specs", SPECS_MAX);
    else
        for (size_t i = 0; i < r->spec_count; i++)
            add_spec(settings, r->specs[i], i == 0);
}

int main(int argc, char **argv)
{
    const request r = parse_arguments(argv + (argc > 0));
    if (strcmp(r.mode, REPORT_COMMAND) == 0)
        return report_running(&r);

    launch l = {.argv = argv, .command = r.command, .settings.mode = mode_named(r.mode)};
    take_specs(&l.settings, &r);
    launch_find_library(&l);
    if (l.settings.mode == MODE_MEASURE)
        return pass_on(launch_measured(
            &l, open_report(r.report != NULL ? r.report : getenv(ENV_REPORT), stderr, r.format)));

    const pid_t watcher = l.settings.mode == MODE_WRITE ? launch_watcher(&l) : 0;
    const int status = launch_exec(&l);
    if (watcher > 0)
        (void)kill(watcher, SIGKILL);
    return status;
}

/* ctxz-run: runs a program with the zlib layer preloaded. */
#include "launch.h"

#include "holder.h"
#include "process.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define REPORT_COMMAND "report"

typedef struct request {
    const char *mode, *spec, *report;
    char **command;
} request;

static const char usage[] =
    "Usage: ctxz-run MODE [-m SPEC] [-o FILE] -- PROGRAM [ARGUMENT...]\n"
    "       ctxz-run report [-o FILE] [PID]\n"
    "Run a program that uses zlib with ctxz beside it or in its place.\n"
    "\n"
    "  measure   the program gets real zlib; report what ctxz would have saved\n"
    "  write     the program writes ctxz, WHICH STOCK ZLIB CANNOT READ\n"
    "  read      the program writes real deflate: the way back from write\n"
    "In every mode the program reads both.\n"
    "  report    show the figures so far of each run of measure, or of the one with PID\n"
    "\n"
    "  -m SPEC   use this model and settings, whatever level the program asks for\n"
    "  -o FILE   append measure's report to FILE instead of standard error\n"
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
    request r = {.spec = getenv(ENV_OPTIONS)};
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
        } else if (arg[1] == 'm' || arg[1] == 'o') {
            const char *value = arg[2] != '\0' ? arg + 2 : *++args;
            if (value == NULL)
                die("%s needs a value", arg);
            *(arg[1] == 'm' ? &r.spec : &r.report) = value;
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

static FILE *open_report(const char *path, FILE *otherwise)
{
    FILE *report = is_given(path) ? fopen(path, "ae") : otherwise;
    if (report == NULL)
        die("%s: %s", path, strerror(errno));
    return report;
}

static int report_running(const request *r)
{
    const char *word = r->command[0];
    char *end = NULL;
    const long pid = word != NULL ? strtol(word, &end, 10) : 0;
    if (word != NULL && (*end != '\0' || pid <= 0 || pid != (pid_t)pid || r->command[1] != NULL))
        die("report takes one process ID at most, not '%s'", r->command[r->command[1] != NULL]);
    FILE *report = open_report(r->report, stdout);
    if (!holder_report_running((pid_t)pid, report)) {
        if (word != NULL)
            die("process %s is in no run of measure that you may read", word);
        die("you have no run of measure under way");
    }
    if (fclose(report) != 0)
        die("cannot write the report: %s", strerror(errno));
    return EXIT_SUCCESS;
}

static void take_spec(preload_settings *settings, const char *spec)
{
    ctxz_options options;
    char why[240];
    if (ctxz_options_parse(&options, spec, why, sizeof why) != CTXZ_OK)
        die("bad spec '%s': %s", spec, why);
    if (snprintf(settings->spec, sizeof settings->spec, "%s", spec) >= (int)sizeof settings->spec)
        die("a spec must be shorter than %zu characters", sizeof settings->spec);
}

int main(int argc, char **argv)
{
    const request r = parse_arguments(argv + (argc > 0));
    if (strcmp(r.mode, REPORT_COMMAND) == 0)
        return report_running(&r);

    launch l = {.argv = argv, .command = r.command, .settings.mode = mode_named(r.mode)};
    if (is_given(r.spec))
        take_spec(&l.settings, r.spec);
    launch_find_library(&l);
    if (l.settings.mode == MODE_MEASURE)
        return pass_on(launch_measured(
            &l, open_report(r.report != NULL ? r.report : getenv(ENV_REPORT), stderr)));

    const pid_t watcher = l.settings.mode == MODE_WRITE ? launch_watcher(&l) : 0;
    const int status = launch_exec(&l);
    if (watcher > 0)
        (void)kill(watcher, SIGKILL);
    return status;
}

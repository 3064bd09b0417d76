/* ctxz-run: runs a program with the zlib layer preloaded. */
#include "layer.h"

#include "mode.h"
#include "tally.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define LIBRARY_NAME "libctxz-zlib.so.1"

#ifndef LIBDIR_FROM_BINDIR
#define LIBDIR_FROM_BINDIR "../lib"
#endif

/* As env and the shell have them. */
enum {
    EXIT_OWN_FAILURE = 125,
    EXIT_CANNOT_RUN = 126,
    EXIT_NOT_FOUND = 127,
    EXIT_SIGNAL_BASE = 128
};

typedef struct request {
    const char *mode, *spec, *report;
    char **command;
} request;

static const char usage[] =
    "Usage: ctxz-run MODE [-m SPEC] [-o FILE] -- PROGRAM [ARGUMENT...]\n"
    "Run a program that uses zlib with ctxz beside it or in its place.\n"
    "\n"
    "  measure   the program gets real zlib; report what ctxz would have saved\n"
    "  write     the program writes ctxz, WHICH STOCK ZLIB CANNOT READ\n"
    "  read      the program writes real deflate: the way back from write\n"
    "In every mode the program reads both.\n"
    "\n"
    "  -m SPEC   use this model and settings, whatever level the program asks for\n"
    "  -o FILE   append measure's report to FILE instead of standard error\n"
    "  -h, --help      show this help\n"
    "  -V, --version   show the version\n";

static volatile sig_atomic_t child;

__attribute__((format(printf, 1, 2))) _Noreturn static void die(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    (void)fputs("ctxz-run: ", stderr);
    (void)vfprintf(stderr, format, args);
    (void)fputc('\n', stderr);
    va_end(args);
    exit(EXIT_OWN_FAILURE);
}

_Noreturn static void answer(const char *text)
{
    if (fputs(text, stdout) == EOF || fflush(stdout) != 0)
        die("standard output: %s", strerror(errno));
    exit(EXIT_SUCCESS);
}

static request parse_arguments(char **args)
{
    request r = {.spec = getenv(ENV_OPTIONS), .report = getenv(ENV_REPORT)};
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
    if (mode_named(r.mode) == MODE_INVALID)
        die("the mode must be measure, write or read, not '%s'", r.mode);
    if (*args == NULL)
        die("no program given; try ctxz-run --help");
    r.command = args;
    return r;
}

static void set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0)
        die("%s: %s", name, strerror(errno));
}

static bool try_directory(const char *directory, const char *below, char found[PATH_MAX])
{
    char path[PATH_MAX];
    const int length = snprintf(path, sizeof path, "%s/%s/" LIBRARY_NAME, directory, below);
    return length < PATH_MAX && realpath(path, found) != NULL;
}

/* Beside this program as built, or where `make install` puts it, even if the tree has moved. */
static void find_library(char found[PATH_MAX])
{
    char home[PATH_MAX];
    if (realpath("/proc/self/exe", home) == NULL)
        die("cannot find " LIBRARY_NAME ": /proc/self/exe: %s", strerror(errno));
    *strrchr(home, '/') = '\0';
    if (!try_directory(home, ".", found) && !try_directory(home, LIBDIR_FROM_BINDIR, found))
        die("cannot find " LIBRARY_NAME " in %s or %s/%s", home, home, LIBDIR_FROM_BINDIR);
}

static void append_to_variable(const char *name, const char *item)
{
    const char *before = getenv(name);
    const bool has_items = before != NULL && before[0] != '\0';
    char *list;
    if (asprintf(&list, "%s%s%s", has_items ? before : "", has_items ? ":" : "", item) < 0)
        die("out of memory");
    set_variable(name, list);
    free(list);
}

/* It goes last, since a sanitiser's runtime must stay first. */
static void preload_library(void)
{
    char path[PATH_MAX];
    find_library(path);
    if (strchr(path, ':') != NULL)
        die("the loader cannot preload from a path with a colon: %s", path);
    if (strchr(path, ' ') == NULL) {
        append_to_variable("LD_PRELOAD", path);
        return;
    }

    /* A space separates the items of LD_PRELOAD, but not those of the search path. */
    char *slash = strrchr(path, '/');
    *slash = '\0';
    append_to_variable("LD_LIBRARY_PATH", path);
    append_to_variable("LD_PRELOAD", slash + 1);
}

_Noreturn static void execute(char **command)
{
    (void)execvp(command[0], command);
    const int cause = errno;
    (void)fprintf(stderr, "ctxz-run: %s: %s\n", command[0], strerror(cause));
    _exit(cause == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

/* What the terminal sends reaches the program by itself. */
static void relay(int number, siginfo_t *info, void *context)
{
    (void)context;
    const int saved_errno = errno;
    if (info->si_code != SI_KERNEL && info->si_pid != child)
        (void)kill(child, number);
    errno = saved_errno;
}

/* Returns the program's wait status, or -1. Signals are held until they can be relayed. */
static int supervise(char **command)
{
    static const int relayed[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    const size_t count = sizeof relayed / sizeof relayed[0];
    struct sigaction action = {.sa_sigaction = relay, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigset_t original;
    (void)sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < count; i++)
        (void)sigaddset(&action.sa_mask, relayed[i]);
    (void)sigprocmask(SIG_BLOCK, &action.sa_mask, &original);
    (void)signal(SIGCHLD, SIG_DFL);

    child = fork();
    for (size_t i = 0; child > 0 && i < count; i++)
        (void)sigaction(relayed[i], &action, NULL);
    (void)sigprocmask(SIG_SETMASK, &original, NULL);
    if (child == 0)
        execute(command);
    int status;
    if (child < 0 || waitpid(child, &status, 0) < 0)
        return -1;
    (void)sigprocmask(SIG_BLOCK, &action.sa_mask, NULL);
    return status;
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

/* Fills in `path` with the name of a new temporary file, which holds the totals. */
static const tally *share_tally(char path[PATH_MAX])
{
    const char *directory = getenv("TMPDIR");
    if (directory == NULL || directory[0] != '/')
        directory = "/tmp";
    (void)snprintf(path, PATH_MAX, "%s/ctxz-run.XXXXXX", directory);
    const int fd = mkstemp(path);
    const tally *totals = fd >= 0 ? tally_create(fd) : NULL;
    if (totals == NULL) {
        const int cause = errno;
        if (fd >= 0)
            (void)unlink(path);
        die("cannot make a temporary file in %s: %s", directory, strerror(cause));
    }
    (void)close(fd);
    set_variable(ENV_TALLY, path);
    return totals;
}

static int measure(const request *r)
{
    const bool to_file = r->report != NULL && r->report[0] != '\0';
    FILE *report = to_file ? fopen(r->report, "ae") : stderr;
    if (report == NULL)
        die("%s: %s", r->report, strerror(errno));
    char path[PATH_MAX];
    const tally *totals = share_tally(path);
    const int status = supervise(r->command);
    const int cause = errno;
    (void)unlink(path);
    if (status == -1)
        die("cannot run %s: %s", r->command[0], strerror(cause));

    const bool never_ran =
        totals->streams == 0 && WIFEXITED(status) &&
        (WEXITSTATUS(status) == EXIT_NOT_FOUND || WEXITSTATUS(status) == EXIT_CANNOT_RUN);
    if (!never_ran)
        tally_print(totals, r->command[0], report);
    if (to_file && fclose(report) != 0)
        die("%s: %s", r->report, strerror(errno));
    return pass_on(status);
}

int main(int argc, char **argv)
{
    const request r = parse_arguments(argv + (argc > 0));
    if (r.spec != NULL && r.spec[0] != '\0') {
        ctxz_options options;
        char why[240];
        if (ctxz_options_parse(&options, r.spec, why, sizeof why) != CTXZ_OK)
            die("bad spec '%s': %s", r.spec, why);
        set_variable(ENV_OPTIONS, r.spec);
    }
    set_variable(ENV_MODE, r.mode);
    preload_library();
    if (mode_named(r.mode) == MODE_MEASURE)
        return measure(&r);
    execute(r.command);
}

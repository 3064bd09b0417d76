/*
 * Measuring takes two processes:  ctxz-run -> keeper -> program.
 *
 * ctxz-run stands in for the program, and ends when it does. The keeper holds the tally and adopts
 * the program's orphans, so it knows which processes belong to the run and when the last has ended.
 *
 * The keeper is also a witness. Nothing tells ctxz-run whether a signal was sent to it alone or to
 * its whole group, the program included; but in the second case the keeper has had it too.
 */
#include "launch.h"

#include "holder.h"
#include "process.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define FOREVER (-1)
#define WITNESS_MS 50    /* service managers signal their processes one by one */
#define STRAGGLER_MS 250 /* helpers that outlive the program by less are no daemons */
#define PIPE_CHECK_FIRST_MS 50
#define PIPE_CHECK_LAST_MS 5000

/* The two messages: from ctxz-run, and to it. */
typedef struct signal_seen {
    int number;
    pid_t sender;
} signal_seen;

typedef struct outcome {
    int status;
    bool lingers;
} outcome;

typedef struct sighting {
    pid_t sender;
    bool is_new; /* ctxz-run has yet to ask about it */
    int64_t when;
} sighting;

typedef struct keeper {
    holder holder;
    int signals, launcher;
    pid_t program; /* 0 once it has ended */
    int status;
    bool has_children;
    sighting sightings[NSIG];
    const char *name;
    report_target report;
    bool has_moved; /* the report, from a pipe to a file */
} keeper;

static int64_t milliseconds(void)
{
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static int time_until(int64_t deadline)
{
    const int64_t left = deadline - milliseconds();
    return left > 0 ? (int)left : 0;
}

/* Blocks them, for a descriptor to deliver. */
static int catch_signals(const sigset_t *set)
{
    (void)sigprocmask(SIG_SETMASK, set, NULL);
    const int fd = signalfd(-1, set, SFD_CLOEXEC | SFD_NONBLOCK);
    if (fd < 0)
        die("cannot catch signals: %s", strerror(errno));
    return fd;
}

static void reap(keeper *k)
{
    int status;
    pid_t pid;
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
        if (pid == k->program) {
            k->program = 0;
            k->status = status;
        }
    }
    k->has_children = pid == 0;
}

static void take_signals(keeper *k)
{
    for (struct signalfd_siginfo info; read(k->signals, &info, sizeof info) > 0;)
        k->sightings[info.ssi_signo] = (sighting){(pid_t)info.ssi_pid, true, milliseconds()};
    reap(k);
}

/* Two signals in quick succession may have reached the keeper as one. */
static bool has_witnessed(keeper *k, signal_seen seen)
{
    const int64_t asked = milliseconds();
    sighting *s = &k->sightings[seen.number];
    struct pollfd event = {k->signals, POLLIN, 0};
    do {
        take_signals(k);
        if (s->sender == seen.sender && (s->is_new || s->when > asked - WITNESS_MS)) {
            s->is_new = false;
            return true;
        }
    } while (poll(&event, 1, time_until(asked + WITNESS_MS)) > 0);
    return false;
}

static void relay(keeper *k)
{
    signal_seen seen;
    if (read(k->launcher, &seen, sizeof seen) != sizeof seen) {
        k->launcher = -1;
        return;
    }
    const bool had_it = has_witnessed(k, seen) && getpgid(k->program) == getpgrp();
    if (!had_it && k->program != 0 && seen.sender != k->program)
        (void)kill(k->program, seen.number);
}

/* Deals with whatever happens first. */
static void serve(keeper *k, int timeout)
{
    struct pollfd events[] = {
        {k->signals, POLLIN, 0}, {k->holder.listener, POLLIN, 0}, {k->launcher, POLLIN, 0}};
    (void)poll(events, 3, timeout);
    take_signals(k);
    if (events[1].revents != 0)
        holder_serve(&k->holder, getpid());
    if (events[2].revents != 0)
        relay(k);
}

static void serve_for(keeper *k, int duration)
{
    const int64_t deadline = milliseconds() + duration;
    while (k->has_children && time_until(deadline) > 0)
        serve(k, time_until(deadline));
}

static void write_report(const keeper *k)
{
    report_print(k->holder.totals, k->name, k->has_children, k->report);
    if (fflush(k->report.file) != 0)
        die("cannot write the report: %s", strerror(errno));
}

static void tell_launcher(keeper *k)
{
    const outcome result = {k->status, k->has_children};
    (void)send(k->launcher, &result, sizeof result, MSG_NOSIGNAL);
    (void)close(k->launcher);
    k->launcher = -1;
}

static void move_report_to_file(keeper *k)
{
    const char *directory = getenv("TMPDIR");
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/ctxz-report.XXXXXX",
                   directory != NULL && directory[0] == '/' ? directory : "/tmp");
    const int fd = mkstemp(path);
    char note[2 * PATH_MAX];
    if (fd >= 0)
        (void)snprintf(note, sizeof note, "the report will be in %s", path);
    else
        (void)snprintf(note, sizeof note, "no report will follow: %s: %s", path, strerror(errno));
    report_note(note, k->report);
    (void)fflush(k->report.file);
    if (fd < 0 || dup2(fd, fileno(k->report.file)) < 0)
        (void)close(fileno(k->report.file));
    k->has_moved = true;
}

/* Whoever reads a pipe waits until all have closed it, so the keeper must not be the last. */
static void release_pipe(keeper *k)
{
    struct stat status;
    const int fd = fileno(k->report.file);
    if (fstat(fd, &status) != 0 || !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
        return;
    for (int wait = PIPE_CHECK_FIRST_MS; k->has_children && process_shares_output(fd);) {
        serve_for(k, wait);
        wait = wait < PIPE_CHECK_LAST_MS ? 2 * wait : wait;
    }
    serve_for(k, PIPE_CHECK_FIRST_MS); /* a process closes its files a moment before it ends */
    if (k->has_children)
        move_report_to_file(k);
}

static uint64_t progress(const tally *totals)
{
    return totals->streams + totals->unmeasured + totals->hazards + totals->zlib.encoding.bytes_in +
           totals->zlib.encoding.bytes_out;
}

/* The program has left processes behind. Their report comes when they end, if it has news. */
static void linger(keeper *k)
{
    const uint64_t reported = progress(k->holder.totals);
    if (reported > 0)
        write_report(k);
    (void)fprintf(stderr,
                  "ctxz-run: %s goes on in the background. The report follows when it ends; "
                  "until then, use 'ctxz-run report %d'\n",
                  k->name, getpid());
    (void)setsid();
    (void)!chdir("/");
    tell_launcher(k);
    process_keep_only(
        (const int[]){fileno(k->report.file), k->holder.file, k->holder.listener, k->signals}, 4);

    release_pipe(k);
    while (k->has_children)
        serve(k, FOREVER);
    if (reported == 0 || progress(k->holder.totals) != reported || k->has_moved)
        write_report(k);
}

/* What the program must inherit as ctxz-run found it. */
typedef struct signal_state {
    sigset_t mask;
    struct sigaction on_child;
} signal_state;

static void start_program(keeper *k, launch *l, const signal_state *original)
{
    k->name = strdup(l->command[0]);
    if (k->name == NULL || !holder_create(&k->holder, k->name, &l->settings))
        die("cannot share the totals: %s", strerror(errno));
    memcpy(l->settings.tally, k->holder.address, sizeof l->settings.tally);
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) != 0 || (k->program = fork()) < 0)
        die("cannot run %s: %s", k->name, strerror(errno));
    if (k->program == 0) {
        (void)sigaction(SIGCHLD, &original->on_child, NULL);
        (void)sigprocmask(SIG_SETMASK, &original->mask, NULL);
        _exit(launch_exec(l));
    }
}

_Noreturn static void keep(launch *l, report_target report, int launcher,
                           const signal_state *original)
{
    static keeper k;
    sigset_t all;
    (void)sigfillset(&all);
    k = (keeper){.signals = catch_signals(&all), .launcher = launcher, .report = report};
    start_program(&k, l, original);
    process_keep_only((const int[]){STDERR_FILENO, fileno(report.file), k.holder.file,
                                    k.holder.listener, k.signals, launcher},
                      6);
    process_rename(l->argv, "ctxz-keeper");

    while (k.program != 0)
        serve(&k, FOREVER);
    serve_for(&k, STRAGGLER_MS);
    if (k.has_children) {
        linger(&k);
    } else {
        const int code = WIFEXITED(k.status) ? WEXITSTATUS(k.status) : 0;
        if (report_has_content(k.holder.totals) ||
            (code != EXIT_NOT_FOUND && code != EXIT_CANNOT_RUN))
            write_report(&k);
        tell_launcher(&k);
    }
    exit(EXIT_SUCCESS);
}

/* Hands the keeper every signal, until it says how the program ended. False if it never does. */
static bool stand_in(int signals, int channel, outcome *result)
{
    struct pollfd events[] = {{channel, POLLIN, 0}, {signals, POLLIN, 0}};
    while (poll(events, 2, FOREVER) < 0 || events[0].revents == 0) {
        for (struct signalfd_siginfo info; read(signals, &info, sizeof info) > 0;) {
            const signal_seen seen = {(int)info.ssi_signo, (pid_t)info.ssi_pid};
            (void)send(channel, &seen, sizeof seen, MSG_NOSIGNAL);
        }
    }

    /* If the keeper left a signal unread, the first read fails and the second has the answer. */
    const ssize_t count = read(channel, result, sizeof *result);
    return (count < 0 ? read(channel, result, sizeof *result) : count) == sizeof *result;
}

int launch_measured(launch *l, report_target report)
{
    /* Job control must stop ctxz-run itself, for the shell to see. */
    static const int own[] = {SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU};
    sigset_t relayed;
    (void)sigfillset(&relayed);
    for (size_t i = 0; i < sizeof own / sizeof own[0]; i++)
        (void)sigdelset(&relayed, own[i]);
    signal_state original;
    (void)sigprocmask(SIG_BLOCK, &relayed, &original.mask);
    (void)sigaction(SIGCHLD, &(const struct sigaction){.sa_handler = SIG_DFL}, &original.on_child);

    int channel[2];
    const bool connected = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, channel) == 0;
    const pid_t pid = connected ? fork() : -1;
    if (pid < 0)
        die("cannot run %s: %s", l->command[0], strerror(errno));
    if (pid == 0)
        keep(l, report, channel[1], &original);
    process_keep_only((const int[]){STDERR_FILENO, channel[0]}, 2);

    outcome result = {0};
    const bool answered = stand_in(catch_signals(&relayed), channel[0], &result);
    int status = 0;
    if (!result.lingers)
        (void)waitpid(pid, &status, 0);
    if (!answered && WIFSIGNALED(status))
        die("the process that kept the totals was killed; %s may still run", l->command[0]);
    return answered ? result.status : status;
}

/*
 * In write mode the program takes ctxz-run's place, and keeps the process ID that a service manager
 * knows it by. So what watches it is no parent, but a detached process that leaves at the first
 * sign of a stream. Nothing here may keep the program from running.
 */
#include "launch.h"

#include "holder.h"
#include "process.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define LOOK_EVERY_MS 250

/* Writes the tally's address to `answer`. `ended` becomes readable when the program has. */
static void watch(const launch *l, pid_t program, int ended, int answer)
{
    holder h;
    const char *name = strdup(l->command[0]);
    if (name == NULL || !holder_create(&h, name, &l->settings) || chdir("/") != 0 ||
        write(answer, h.address, sizeof h.address) < 0)
        _exit(EXIT_FAILURE);
    process_keep_only((const int[]){STDERR_FILENO, h.file, h.listener, ended}, 4);
    process_rename(l->argv, "ctxz-watcher");

    struct pollfd events[] = {{ended, POLLIN, 0}, {h.listener, POLLIN, 0}};
    while (!h.totals->used && events[0].revents == 0)
        if (poll(events, 2, LOOK_EVERY_MS) > 0 && events[1].revents != 0)
            holder_serve(&h, program);

    /* Whoever still maps the tally has gone into the background, and may yet compress. */
    if (!h.totals->used && !holder_release(&h))
        report_unused(name, stderr);
    _exit(EXIT_SUCCESS);
}

/* Such a program would inherit the watcher as a child, and might wait for it. */
static bool adopts_orphans(void)
{
    int is_subreaper = 0;
    (void)prctl(PR_GET_CHILD_SUBREAPER, &is_subreaper);
    return getpid() == 1 || is_subreaper != 0;
}

pid_t launch_watcher(launch *l)
{
    const pid_t program = getpid();
    int answer[2];
    if (adopts_orphans() || pipe2(answer, O_CLOEXEC) != 0)
        return 0;
    const int ended = (int)syscall(SYS_pidfd_open, program, 0);
    const pid_t between = ended >= 0 ? fork() : -1;
    if (between == 0) {
        if (setsid() >= 0 && fork() == 0)
            watch(l, program, ended, answer[1]);
        _exit(EXIT_SUCCESS);
    }
    (void)close(answer[1]);
    if (between > 0)
        (void)waitpid(between, NULL, 0);
    const bool started = read(answer[0], l->settings.tally, sizeof l->settings.tally) > 0;
    return started ? tally_holder(l->settings.tally) : 0;
}

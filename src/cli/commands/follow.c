/*
 * --follow, which is tail -F. The library goes on from wherever it met the end, and notices
 * truncation. This looks for more every so often, and for another file under the same name.
 */
#include "tasks.h"

#include "../support/needed.h"
#include "../support/report.h"
#include "../support/walk.h"
#include "transfer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

/* Too short for a person to notice, and long enough to cost nothing. */
#define POLL_MILLISECONDS 50

/* Nothing more need be read if the output's own reader has gone. */
static bool rest(void)
{
    struct pollfd output = {STDOUT_FILENO, 0, 0};
    return poll(&output, 1, POLL_MILLISECONDS) <= 0 || (output.revents & POLLNVAL) != 0;
}

/* Opens the name if it is another file than `fd`, and has data: the old one then gets no more. */
static int open_successor(const char *name, int fd)
{
    struct stat named, opened;
    const bool is_new = stat(name, &named) == 0 && named.st_size > 0 && fstat(fd, &opened) == 0 &&
                        !same_file(&named, &opened);
    return is_new ? open(name, O_RDONLY | O_NOCTTY) : -1;
}

/* Says what has happened since `seen`. False if the reading cannot go on. */
static bool report_news(transfer *t, const char *name, ctxz_file *file, ctxz_status status)
{
    const ctxz_file_info seen = t->found;
    ctxz_file_get_info(file, &t->found);
    if (t->found.truncations > seen.truncations)
        report_note(name, "was truncated; following it from its start");
    else if (t->found.unfinished > seen.unfinished)
        report_note(name, "a writer died, so its last lines are unchecked");
    if (status >= 0 && t->out.error == 0)
        return true;
    t->cause[0] = '\0';
    transfer_fail_file(t, &t->found);
    transfer_report(t, name, "(stdout)");
    return status == CTXZ_DATA_ERROR && t->out.error == 0;
}

/* Follows t->in.fd until the name is another file's, and returns that; or -1 to stop. */
static int follow_file(transfer *t, const char *name, bool from_start, outcome *result)
{
    ctxz_file *file = transfer_open(t, CTXZ_FILE_FOLLOW);
    ctxz_status status = from_start ? CTXZ_OK : seek_range(file, &t->settings->range);
    int successor = -1;
    t->found = (ctxz_file_info){0};
    for (;; status = transfer_copy(t, file, UINT64_MAX)) {
        if (!report_news(t, name, file, status)) {
            *result = OUTCOME_ERROR;
            break;
        }
        /* The old file is read to its end once more after its successor has been seen. */
        if (status == CTXZ_STREAM_END &&
            (successor >= 0 || ((successor = open_successor(name, t->in.fd)) < 0 && !rest())))
            break;
    }
    ctxz_file_abandon(file);
    if (*result == OUTCOME_OK || successor < 0)
        return successor;
    close(successor);
    return -1;
}

static outcome follow(const settings *s, const char *name)
{
    int fd = open(name, O_RDONLY | O_NOCTTY);
    bool from_start = fd < 0;
    if (fd < 0 && errno == ENOENT)
        report_note(name, "does not exist; waiting for it");
    while (fd < 0 && errno == ENOENT) {
        if (!rest())
            return OUTCOME_OK;
        fd = open(name, O_RDONLY | O_NOCTTY);
    }
    if (fd < 0)
        return report_errno(name, errno);

    outcome result = OUTCOME_OK;
    for (; fd >= 0; from_start = true) {
        transfer t = transfer_new(s, source_on_fd(fd), STDOUT_FILENO);
        fd = follow_file(&t, name, from_start, &result);
        close(t.in.fd);
        transfer_free(&t);
        if (fd >= 0)
            report_note(name, "has been replaced; following the new file");
    }
    return result;
}

outcome run_follow(const settings *s)
{
    /* A signal to every ctxz, after a rotation, is meant for the writers. */
    signal(SIGUSR1, SIG_IGN);
    char *longer = suffixed_argument(s, s->files[0]);
    const outcome result = follow(s, longer != NULL ? longer : s->files[0]);
    free(longer);
    return result;
}

/*
 * --append. The library extends the file. This opens it, waits its turn, feeds it, and opens the
 * name again on SIGUSR1.
 */
#include "append.h"

#include "../support/foreign.h"
#include "../support/needed.h"
#include "../support/output.h"
#include "../support/report.h"
#include "../support/stop.h"
#include "../support/system.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define LOCK_POLL_MILLISECONDS 10

/* The longest line that is kept whole for the next file, when SIGUSR1 comes in its middle. */
#define LINE_KEPT_MAX MIB

typedef struct log_file {
    const char *name;
    int fd;
    bool created;
    uint64_t size; /* when it was locked */
} log_file;

/* A new file is no more widely readable than the first thing put in it. */
static int open_or_create(log_file *log, const struct stat *first)
{
    const int flags = O_RDWR | O_APPEND | O_NOCTTY;
    const mode_t mode = S_ISREG(first->st_mode) ? (first->st_mode & 0666) | 0600 : 0666;
    const int fd = open(log->name, flags | O_CREAT | O_EXCL, mode);
    log->created = fd >= 0;
    return fd < 0 && errno == EEXIST ? open(log->name, flags) : fd;
}

/* A signal to stop ends the wait, unless a pipe holds data that would be lost. */
static int wait_for_lock(const log_file *log, const source *in)
{
    for (bool told = false; flock(log->fd, LOCK_EX | LOCK_NB) != 0;) {
        if (errno != EWOULDBLOCK)
            return errno;
        if (!told && has_writer(log->fd)) {
            report_note(log->name, "waiting for another writer to finish");
            told = true;
        }
        if (stop_signal() == SIGINT ||
            (stop_signal() != 0 && source_size(in) + source_waiting(in) == 0))
            stop_release();
        poll(NULL, 0, LOCK_POLL_MILLISECONDS);
    }
    return 0;
}

static outcome lock(const log_file *log, const transfer *t, const input *in, struct stat *status)
{
    if (fstat(log->fd, status) != 0)
        return report_errno(log->name, errno);
    if (!S_ISREG(status->st_mode))
        return report_error(log->name, "is not a regular file, which --append needs");
    if (needed_check_output(log->name, status, &in->status) != OUTCOME_OK)
        return OUTCOME_ERROR;
    const int error = wait_for_lock(log, &t->in);
    return error == 0 ? OUTCOME_OK : report_error(log->name, "cannot lock: %s", strerror(error));
}

static outcome open_locked(log_file *log, const transfer *t, const input *in)
{
    for (*log = (log_file){.name = t->settings->output};;) {
        struct stat opened, named;
        log->fd = open_or_create(log, &in->status);
        if (log->fd < 0)
            return report_errno(log->name, errno);
        const outcome result = lock(log, t, in, &opened);
        /* During the wait, the log may have been rotated. */
        if (result == OUTCOME_OK && stat(log->name, &named) == 0 && same_file(&opened, &named)) {
            log->size = (uint64_t)named.st_size;
            return OUTCOME_OK;
        }
        close(log->fd);
        if (result != OUTCOME_OK)
            return result;
    }
}

static outcome report_opening(transfer *t, const log_file *log, const ctxz_file *file)
{
    char cause[CAUSE_SIZE];
    ctxz_file_info info;
    if (ctxz_file_get_info(file, &info) == CTXZ_OK && info.verdict == CTXZ_VERDICT_DAMAGED)
        return report_warning(log->name, "is damaged or cannot be read; appending a new stream, "
                                         "which --recover and --tail can read");
    if (info.status == CTXZ_OK && info.verdict == CTXZ_VERDICT_UNFINISHED)
        return report_note(log->name, "the last run did not finish; the lines that it flushed are "
                                      "kept, and a new stream follows them");
    if (info.status == CTXZ_OK)
        return OUTCOME_OK;
    t->foreign = foreign_format_of_file(log->name);
    transfer_explain(t, &info, cause);
    return report_error(log->name, "%s; unchanged%s", cause,
                        info.streams > 0 ? " (-f appends a new stream even so)" : "");
}

static int write_frame(void *file, const uint8_t *bytes, size_t size)
{
    ctxz_file_info info;
    if (ctxz_file_write_frame(file, bytes, size) == CTXZ_OK)
        return 0;
    return ctxz_file_get_info(file, &info) == CTXZ_IO_ERROR ? info.system_error : ECANCELED;
}

/* How much of the input held to write now. Part of a line waits, as the next file may get it. */
static size_t ready_size(const transfer *t, size_t searched)
{
    const source *in = &t->in;
    size_t size = source_size(in);
    if (t->settings->flush != FLUSH_LINES || size >= LINE_KEPT_MAX ||
        (in->ended && !(in->stopped && stop_wants_reopening())))
        return size;
    while (size > searched && source_data(in)[size - 1] != '\n')
        size--;
    return size > searched ? size : 0;
}

static bool write_stream(transfer *t, ctxz_file *file)
{
    source *in = &t->in;
    uint64_t deadline = NO_DEADLINE; /* when the oldest byte that is not flushed must be */
    for (size_t kept = 0;; kept = source_size(in)) {
        source_fill(in, kept + 1, deadline);
        const size_t size = ready_size(t, kept);
        if (ctxz_file_write(file, source_data(in), size) != CTXZ_OK)
            return false;
        source_consume(in, size);
        ctxz_file_info info;
        ctxz_file_get_info(file, &info);
        progress_update(&t->progress, in->total, info.offset - least(info.offset, t->origin));
        if (in->ended || in->error != 0)
            return in->error == 0;
        if (t->settings->flush == FLUSH_TIMED && deadline == NO_DEADLINE && size > 0)
            deadline = clock_now() + t->settings->flush_delay;
        if (clock_now() >= deadline) {
            deadline = NO_DEADLINE;
            if (ctxz_file_flush(file) != CTXZ_OK)
                return false;
        }
    }
}

static bool write_all(transfer *t, ctxz_file *file)
{
    if (!source_fill(&t->in, t->settings->flush == FLUSH_NEVER, NO_DEADLINE) || !wants_frames(t))
        return write_stream(t, file);
    t->out.filter = write_frame;
    t->out.filter_context = file;
    return encode(t);
}

/* A file can be appended again, so it goes in whole or not at all, unless it is flushed. */
static bool is_undone(const transfer *t, const input *in, bool succeeded)
{
    return (!succeeded || stop_signal() != 0) && S_ISREG(in->status.st_mode) &&
           t->settings->flush == FLUSH_NEVER;
}

/* A close that failed has given up the lock, and another appender may have added to the file. */
static int undo(const log_file *log, const ctxz_file_info *info)
{
    struct stat status;
    if (flock(log->fd, LOCK_EX) != 0 || fstat(log->fd, &status) != 0)
        return errno;
    if ((uint64_t)status.st_size != info->offset)
        return 0;
    if (log->created && log->size == 0)
        unlink(log->name);
    return ftruncate(log->fd, info->truncations > 0 ? 0 : (off_t)log->size) == 0 ? 0 : errno;
}

static outcome append_to(transfer *t, const input *in, const log_file *log)
{
    const settings *s = t->settings;
    /* An input is deleted only if an ordinary read reaches its copy. What this run adds is sound.
     */
    static bool is_checked;
    const bool checks_all = s->remove_input && !is_checked && S_ISREG(in->status.st_mode);
    const ctxz_file_options options = transfer_file_options(
        t, CTXZ_FILE_KEEP_FD | (checks_all ? CTXZ_FILE_CHECK_ALL : 0) |
               (s->flush == FLUSH_LINES ? CTXZ_FILE_FLUSH_LINES : 0) |
               (s->force ? CTXZ_FILE_FORCE : 0) | (s->fit_memory ? 0 : CTXZ_FILE_SMALL));
    ctxz_file *file = ctxz_file_open_fd(log->fd, "a", &options);
    const outcome opening = report_opening(t, log, file);
    is_checked = is_checked || (checks_all && opening == OUTCOME_OK);
    if (opening == OUTCOME_ERROR) {
        ctxz_file_abandon(file);
        return opening;
    }
    ctxz_file_info info;
    t->origin = log->size;
    bool succeeded = write_all(t, file);
    if (ctxz_file_get_info(file, &info) != CTXZ_OK || is_undone(t, in, succeeded))
        ctxz_file_abandon(file);
    else
        succeeded = ctxz_file_close(file, &info) == CTXZ_OK && succeeded;
    progress_erase(&t->progress);
    t->out.total = info.offset - least(info.offset, log->size);

    int error = 0;
    t->is_undone = is_undone(t, in, succeeded);
    if (t->is_undone)
        error = undo(log, &info);
    if (info.status == CTXZ_IO_ERROR)
        t->out.error = info.system_error;
    else if (info.status != CTXZ_OK)
        transfer_fail_file(t, &info);
    if (!succeeded)
        return transfer_report(t, info.status != CTXZ_OK ? log->name : in->name, log->name);
    return error == 0 ? opening : report_errno(log->name, error);
}

static outcome close_log(const log_file *log)
{
    int error = sync_and_close(log->fd, true);
    if (error == 0 && log->created)
        error = sync_directory(log->name);
    return error == 0 ? OUTCOME_OK : report_errno(log->name, error);
}

outcome append(transfer *t, const input *in)
{
    log_file log, next;
    if (open_locked(&log, t, in) != OUTCOME_OK)
        return OUTCOME_ERROR;
    outcome result = append_to(t, in, &log);
    while (t->in.stopped && stop_wants_reopening()) {
        /* What went wrong with the old file has been reported, and need not stop the new one. */
        t->out.error = 0;
        t->cause[0] = '\0';
        stop_rearm();
        source_resume(&t->in, stop_descriptor());
        /* The input would be lost if this gave up, so a name that fails leaves the old file in use.
         */
        if (open_locked(&next, t, in) == OUTCOME_OK) {
            result = worse(result, close_log(&log));
            log = next;
        } else {
            result = worse(
                result, report_warning(log.name, "still writing to the file that had this name"));
        }
        result = worse(result, append_to(t, in, &log));
    }
    return worse(result, close_log(&log));
}

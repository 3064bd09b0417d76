/*
 * Output is written under a temporary name in its final directory, readable by its owner alone,
 * and gets its real name only when it is complete.
 */
#include "output.h"

#include "report.h"
#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGALRM,
                                    SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};

/* The file for a signal to remove. It changes only while no other thread runs. */
static _Atomic(const char *) unfinished;

static void remove_and_die(int signal_number)
{
    const char *name = unfinished;
    if (name != NULL)
        unlink(name);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

void output_trap_signals(void)
{
    struct sigaction action = {.sa_handler = remove_and_die};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < COUNT(fatal_signals); i++) {
        /* One that is ignored, as under nohup, stays so. */
        struct sigaction old;
        if (sigaction(fatal_signals[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(fatal_signals[i], &action, NULL);
    }
    /* A limit on file size then shows as a failed write, like a full disk. */
    signal(SIGXFSZ, SIG_IGN);
}

/* The path of `leaf` in the directory of `name`, from malloc. */
static char *sibling(const char *name, const char *leaf)
{
    const char *slash = strrchr(name, '/');
    const int directory = slash != NULL ? (int)(slash + 1 - name) : 0;
    const size_t size = (size_t)directory + strlen(leaf) + 1;
    char *path = malloc(size);
    if (path != NULL)
        snprintf(path, size, "%.*s%s", directory, name, leaf);
    return path;
}

static outcome create_temporary(output *o)
{
    o->temporary = sibling(o->name, ".ctxz-XXXXXX");
    if (o->temporary == NULL)
        return report_errno(o->name, ENOMEM);

    /* No signal may come between making the file and noting its name. */
    sigset_t all, before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    o->fd = mkstemp(o->temporary);
    const int error = errno;
    unfinished = o->fd >= 0 ? o->temporary : NULL;
    sigprocmask(SIG_SETMASK, &before, NULL);
    if (o->fd >= 0)
        return OUTCOME_OK;
    free(o->temporary);
    return report_errno(o->name, error);
}

/* As with gzip, this is a warning that -q does not hide. */
static outcome refuse_to_overwrite(const output *o)
{
    report_error(o->name, "already exists; not overwritten (-f overwrites)");
    return OUTCOME_WARNING;
}

outcome output_open(output *o, const char *name, const struct stat *input, bool replace)
{
    *o = (output){.name = name, .fd = -1, .replace = replace};
    struct stat existing;
    if (lstat(name, &existing) != 0)
        return errno == ENOENT ? create_temporary(o) : report_errno(name, errno);
    if (stat(name, &existing) == 0 && needed_check_output(name, &existing, input) != OUTCOME_OK)
        return OUTCOME_ERROR;
    if (S_ISDIR(existing.st_mode))
        return report_errno(name, EISDIR);
    return replace ? create_temporary(o) : refuse_to_overwrite(o);
}

static void forget_temporary(output *o)
{
    unfinished = NULL;
    free(o->temporary);
    o->temporary = NULL;
}

void output_discard(output *o)
{
    if (o->fd >= 0)
        close(o->fd);
    if (o->temporary != NULL)
        unlink(o->temporary);
    forget_temporary(o);
}

/* Rights that belong to an owner or a group are not handed to another. */
static mode_t adopt_owner(int fd, const struct stat *input)
{
    mode_t mode = input->st_mode & 07777;
    if (fchown(fd, input->st_uid, (gid_t)-1) != 0)
        mode &= ~(mode_t)S_ISUID;
    if (fchown(fd, (uid_t)-1, input->st_gid) != 0)
        mode &= ~(mode_t)(S_ISGID | (S_IRWXG & ~(mode << 3)));
    return mode;
}

static outcome copy_attributes(const output *o, const struct stat *input)
{
    if (!S_ISREG(input->st_mode)) {
        const mode_t mask = umask(0);
        umask(mask);
        fchmod(o->fd, 0666 & ~mask);
        return OUTCOME_OK;
    }
    const struct timespec times[] = {access_time(input), modification_time(input)};
    if (fchmod(o->fd, adopt_owner(o->fd, input)) != 0 || futimens(o->fd, times) != 0)
        return report_warning(o->name, "cannot set the mode or times: %s", strerror(errno));
    return OUTCOME_OK;
}

/* Returns 0 or an errno. Unlike rename, link refuses a name that is taken. */
static int give_name(const output *o)
{
    struct stat existing;
    if (!o->replace && link(o->temporary, o->name) == 0)
        return unlink(o->temporary) == 0 ? 0 : errno;
    /* Some file systems have no links. */
    if (!o->replace && lstat(o->name, &existing) == 0)
        return EEXIST;
    return rename(o->temporary, o->name) == 0 ? 0 : errno;
}

int sync_and_close(int fd, bool sync)
{
    const int error = sync && fsync(fd) != 0 ? errno : 0;
    return close(fd) != 0 && error == 0 ? errno : error;
}

int sync_directory(const char *name)
{
    char *directory = sibling(name, ".");
    const int fd = directory != NULL ? open(directory, O_RDONLY) : -1;
    const int error = fd >= 0 ? sync_and_close(fd, true) : errno;
    free(directory);
    /* Some file systems cannot sync a directory, and have no need to. */
    return error == EINVAL ? 0 : error;
}

static outcome fail_to_name(output *o, int error)
{
    output_discard(o);
    return error == EEXIST ? refuse_to_overwrite(o) : report_errno(o->name, error);
}

outcome output_publish(output *o, const struct stat *input)
{
    copy_attributes(o, input);
    /* The lock makes --append wait. A file system that has none is no reason to fail. */
    flock(o->fd, LOCK_EX | LOCK_NB);
    const int error = give_name(o);
    if (error != 0)
        return fail_to_name(o, error);
    forget_temporary(o);
    return OUTCOME_OK;
}

outcome output_commit(output *o, const struct stat *input, bool sync)
{
    const outcome attributes = o->temporary != NULL ? copy_attributes(o, input) : OUTCOME_OK;
    int error = sync_and_close(o->fd, sync);
    o->fd = -1;
    if (error == 0 && o->temporary != NULL)
        error = give_name(o);
    if (error != 0)
        return fail_to_name(o, error);
    forget_temporary(o);
    error = sync ? sync_directory(o->name) : 0;
    return error == 0 ? attributes : report_error(o->name, "cannot sync: %s", strerror(error));
}

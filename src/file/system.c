/*
 * Files by path and by descriptor: the only I/O in the library. A writer holds flock(2) for as long
 * as it lives, which keeps appenders apart and tells readers that the file's end is only a pause.
 * Windows has no such lock here.
 */
#define _DEFAULT_SOURCE
#define _FILE_OFFSET_BITS 64
#include "file/file.h"

#if defined(__unix__) || defined(__APPLE__) || defined(_WIN32)
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#ifdef _WIN32
#include <io.h>
#define OPEN_FLAGS (O_BINARY | O_NOINHERIT)
#define system_seek _lseeki64
#else
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>
#define OPEN_FLAGS (O_NOCTTY | O_CLOEXEC)
#define system_seek lseek
#endif

/* The most that one call moves, which any system's count can hold. */
#define TRANSFER_MAX ((size_t)1 << 30)

/* How long a pipe stays empty before the reader gives up what it has held back. */
#define IDLE_MILLISECONDS 50

static int fd_of(void *context)
{
    return ((const ctxz_file *)context)->fd;
}

static int fd_read(void *context, void *buffer, size_t size, size_t *count)
{
    const int64_t got = read(fd_of(context), buffer, (unsigned)min_size(size, TRANSFER_MAX));
    *count = got > 0 ? (size_t)got : 0;
    return got >= 0 ? 0 : errno;
}

static int fd_write(void *context, const void *bytes, size_t size, size_t *count)
{
    const int64_t put = write(fd_of(context), bytes, (unsigned)min_size(size, TRANSFER_MAX));
    *count = put > 0 ? (size_t)put : 0;
    return put >= 0 ? 0 : errno;
}

static int fd_seek(void *context, int64_t offset, int whence, uint64_t *result)
{
    const int64_t reached = system_seek(fd_of(context), offset, whence);
    *result = (uint64_t)reached;
    return reached >= 0 ? 0 : errno;
}

#ifdef _WIN32
static ctxz_file_io io_for(ctxz_file *f)
{
    struct _stati64 status;
    const bool is_file = _fstati64(f->fd, &status) == 0 && (status.st_mode & S_IFMT) == S_IFREG;
    return (ctxz_file_io){
        .context = f, .read = fd_read, .write = fd_write, .seek = is_file ? fd_seek : NULL};
}

static int lock(ctxz_file *f)
{
    (void)f;
    return 0;
}

static void unlock(const ctxz_file *f)
{
    (void)f;
}

static bool is_still_named(const ctxz_file *f, const char *path)
{
    (void)f, (void)path;
    return true;
}
#else
/* Only a writer's lock keeps out a shared one. */
static int fd_has_writer(void *context)
{
    if (flock(fd_of(context), LOCK_SH | LOCK_NB) != 0)
        return errno == EWOULDBLOCK;
    (void)flock(fd_of(context), LOCK_UN);
    return false;
}

static int fd_is_idle(void *context)
{
    struct pollfd wait = {fd_of(context), POLLIN, 0};
    return poll(&wait, 1, IDLE_MILLISECONDS) == 0;
}

/* Only an appender begins again after a truncation. Another's data would follow a hole. */
static int fd_write_untruncated(void *context, const void *bytes, size_t size, size_t *count)
{
    struct stat status = {0};
    const int fd = fd_of(context);
    if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
        (uint64_t)status.st_size < ((const ctxz_file *)context)->w.size)
        return ESTALE;
    return fd_write(context, bytes, size, count);
}

static int fd_clear(void *context)
{
    return ftruncate(fd_of(context), 0) == 0 ? 0 : errno;
}

static ctxz_file_io io_for(ctxz_file *f)
{
    struct stat status = {0};
    ctxz_file_io io = {.context = f, .read = fd_read, .write = fd_write, .is_idle = fd_is_idle};
    if (fstat(f->fd, &status) == 0 && (S_ISREG(status.st_mode) || S_ISBLK(status.st_mode))) {
        io.seek = fd_seek;
        io.has_writer = f->mode == 'r' ? fd_has_writer : NULL;
        io.clear = fd_clear;
        io.write = f->mode == 'w' ? fd_write_untruncated : fd_write;
    }
    return io;
}

/* A reader that looks for a writer holds the lock for an instant, which is no reason to give up. */
static int lock_at_once(ctxz_file *f)
{
    for (int tries = 0; flock(f->fd, LOCK_EX | LOCK_NB) != 0; tries++) {
        const int error = errno;
        if (error != EWOULDBLOCK || tries == IDLE_MILLISECONDS || fd_has_writer(f))
            return error;
        (void)poll(NULL, 0, 1);
    }
    return 0;
}

/* Only an appender must have the lock. */
static int lock(ctxz_file *f)
{
    struct stat status = {0};
    if (f->mode == 'r' || fstat(f->fd, &status) != 0 || !S_ISREG(status.st_mode))
        return 0;
    if (f->mode == 'w') {
        f->is_locked = lock_at_once(f) == 0;
        return 0;
    }
    /* Without this, a write that follows a truncation would leave a hole. */
    const int flags = fcntl(f->fd, F_GETFL);
    if (flags < 0 || ((flags & O_APPEND) == 0 && fcntl(f->fd, F_SETFL, flags | O_APPEND) != 0))
        return errno;
    const int error = has_flag(f, CTXZ_FILE_NO_WAIT) ? lock_at_once(f)
                      : flock(f->fd, LOCK_EX) == 0   ? 0
                                                     : errno;
    f->is_locked = error == 0;
    return error;
}

/* A child that has inherited the descriptor would otherwise keep the lock. */
static void unlock(const ctxz_file *f)
{
    if (f->is_locked)
        (void)flock(f->fd, LOCK_UN);
}

static bool is_still_named(const ctxz_file *f, const char *path)
{
    struct stat opened = {0}, named = {0};
    return fstat(f->fd, &opened) != 0 ||
           (stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
            opened.st_ino == named.st_ino);
}
#endif

static int release_fd(ctxz_file *f, bool unlocks)
{
    if (unlocks)
        unlock(f);
    return has_flag(f, CTXZ_FILE_KEEP_FD) || close(f->fd) == 0 ? 0 : errno;
}

/* Starts a file that has its descriptor, unless locking it gave an error. */
static ctxz_file *start(ctxz_file *f, int error)
{
    f->release = release_fd;
    if (error != 0) {
        (void)ctxz_handle_fail_io(
            f, error, error == EWOULDBLOCK ? "another writer has the file" : "cannot lock");
        return ctxz_handle_break(f);
    }
    const ctxz_file_io io = io_for(f);
    return ctxz_handle_start(f, &io);
}

ctxz_file *ctxz_file_open_fd(int fd, const char *mode, const ctxz_file_options *options)
{
    ctxz_file *f = ctxz_handle_new(mode, options);
    if (f == NULL)
        return NULL;
    f->fd = fd;
    f->release = release_fd;
    return f->is_broken ? f : start(f, lock(f));
}

ctxz_file *ctxz_file_open(const char *path, const char *mode, const ctxz_file_options *options)
{
    ctxz_file *f = ctxz_handle_new(mode, options);
    if (f == NULL || f->is_broken)
        return f;
    f->setup.given.flags &= ~CTXZ_FILE_KEEP_FD;
    const int flags = f->mode == 'r'   ? O_RDONLY
                      : f->mode == 'a' ? O_RDWR | O_CREAT | O_APPEND
                      : mode[0] == 'x' ? O_WRONLY | O_CREAT | O_EXCL
                                       : O_WRONLY | O_CREAT | O_TRUNC;
    while (path != NULL && (f->fd = open(path, flags | OPEN_FLAGS, 0666)) >= 0) {
        const int error = lock(f);
        /* During the wait for its lock, a log may have been rotated. */
        if (error != 0 || f->mode != 'a' || is_still_named(f, path))
            return start(f, error);
        (void)release_fd(f, true);
    }
    (void)ctxz_handle_fail_io(f, path != NULL ? errno : EINVAL, "cannot open");
    return ctxz_handle_break(f);
}
#else
static ctxz_file *refuse(const char *mode, const ctxz_file_options *options)
{
    ctxz_file *f = ctxz_handle_new(mode, options);
    if (f == NULL)
        return NULL;
    (void)ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "this system has no files: use ctxz_file_open_io");
    return ctxz_handle_break(f);
}

ctxz_file *ctxz_file_open_fd(int fd, const char *mode, const ctxz_file_options *options)
{
    (void)fd;
    return refuse(mode, options);
}

ctxz_file *ctxz_file_open(const char *path, const char *mode, const ctxz_file_options *options)
{
    (void)path;
    return refuse(mode, options);
}
#endif

/*
 * Buffered reading and writing. A read takes what has arrived and never waits to fill a buffer, and
 * descriptors that another program left non-blocking work like any other.
 */
#include "io.h"

#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define CHUNK (64 * KIB)
#define HOLE (4 * KIB) /* the usual block of a file system */

uint64_t clock_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

bool buffer_reserve(buffer *b, size_t extra)
{
    if (b->bytes != NULL && extra <= b->capacity - b->size)
        return true;
    if (extra > SIZE_MAX / 2 - b->size)
        return false;
    const size_t capacity = b->size + (extra > b->size / 2 ? extra : b->size / 2) + 1;
    uint8_t *bytes = capacity <= SIZE_MAX / 2 ? realloc(b->bytes, capacity) : NULL;
    if (bytes == NULL)
        return false;
    b->bytes = bytes;
    b->capacity = capacity;
    return true;
}

bool buffer_append(buffer *b, const void *bytes, size_t size)
{
    if (!buffer_reserve(b, size))
        return false;
    if (size > 0)
        memcpy(b->bytes + b->size, bytes, size);
    b->size += size;
    return true;
}

void buffer_free(buffer *b)
{
    free(b->bytes);
    *b = (buffer){0};
}

int buffer_load(buffer *b, int fd)
{
    source s = source_on_fd(fd);
    s.held = *b;
    source_fill(&s, UINT64_MAX, NO_DEADLINE);
    *b = s.held;
    return s.error;
}

source source_on_fd(int fd)
{
    return (source){.fd = fd, .cancel_fd = -1, .stop_fd = -1, .end = UINT64_MAX};
}

source source_in_memory(buffer bytes)
{
    source s = source_on_fd(IN_MEMORY);
    s.held = bytes;
    s.ended = true;
    return s;
}

const uint8_t *source_data(const source *s)
{
    return s->held.bytes != NULL ? s->held.bytes + s->at : NULL;
}

size_t source_size(const source *s)
{
    return s->held.size - s->at;
}

void source_consume(source *s, size_t size)
{
    s->at += size;
    s->total += size;
}

size_t source_waiting(const source *s)
{
    int waiting = 0;
    return !is_seekable(s->fd) && ioctl(s->fd, FIONREAD, &waiting) == 0 ? (size_t)waiting : 0;
}

void source_resume(source *s, int stop_fd)
{
    s->stop_fd = stop_fd;
    s->end = UINT64_MAX;
    s->stopped = s->ended = false;
}

static int poll_timeout(uint64_t deadline)
{
    if (deadline == NO_DEADLINE)
        return -1;
    const uint64_t now = clock_now();
    const uint64_t wait = deadline > now ? (deadline - now + MILLISECOND - 1) / MILLISECOND : 0;
    return wait < INT_MAX ? (int)wait : INT_MAX;
}

/* What a pipe holds has left its writer, and would be lost. The rest of a file would not. */
static void stop_reading(source *s)
{
    const size_t waiting = source_waiting(s);
    s->end = s->total + source_size(s) + waiting;
    s->ended = waiting == 0;
    s->stopped = true;
    s->stop_fd = -1;
}

/* False if the deadline passed first or the input was stopped, or with s->error set. */
static bool await_input(source *s, uint64_t deadline)
{
    struct pollfd waits[] = {
        {s->fd, POLLIN, 0}, {s->cancel_fd, POLLIN, 0}, {s->stop_fd, POLLIN, 0}};
    int ready;
    do
        ready = poll(waits, COUNT(waits), poll_timeout(deadline));
    while (ready < 0 && errno == EINTR);
    if (ready < 0 || waits[1].revents != 0)
        s->error = ready < 0 ? errno : ECANCELED;
    else if (waits[2].revents != 0)
        stop_reading(s);
    return ready > 0 && s->error == 0 && !s->ended;
}

/* The buffer grows only as bytes arrive, so a size that a header claims allocates nothing. */
static void read_some(source *s)
{
    /* Moving no more than has been consumed keeps small reads from each moving all that is held. */
    if (s->at > 0 && s->at >= source_size(s)) {
        s->held.size = source_size(s);
        memmove(s->held.bytes, s->held.bytes + s->at, s->held.size);
        s->at = 0;
    }
    if (!buffer_reserve(&s->held, CHUNK)) {
        s->error = ENOMEM;
        return;
    }
    const uint64_t offset = s->total + source_size(s);
    const size_t size = (size_t)least(CHUNK, s->end - offset);
    uint8_t *room = s->held.bytes + s->held.size;
    const ssize_t count = read(s->fd, room, size);
    if (count >= 0) {
        s->held.size += (size_t)count;
        s->ended = count == 0 || offset + (uint64_t)count == s->end;
    } else if (errno != EINTR && errno != EAGAIN) {
        s->error = errno;
    }
}

/* A poll never finds input on a descriptor that is open only for writing; a read says why. */
static bool is_readable(source *s)
{
    uint8_t none;
    if (s->held.bytes == NULL && read(s->fd, &none, 0) < 0 && errno == EBADF)
        s->error = EBADF;
    return s->error == 0;
}

bool source_fill(source *s, uint64_t size, uint64_t deadline)
{
    while (source_size(s) < size && !s->ended && is_readable(s) && await_input(s, deadline))
        read_some(s);
    return source_size(s) >= size;
}

/* Seeks to the last of `size` bytes, so that reading it shows whether they are all there. */
static uint64_t seek_over(source *s, uint64_t size)
{
    struct stat status;
    if (s->ended || size <= source_size(s) + CHUNK || fstat(s->fd, &status) != 0 ||
        !S_ISREG(status.st_mode))
        return size;
    const uint64_t reach = least((uint64_t)status.st_size, s->end - s->total - source_size(s));
    const uint64_t leap = least(size - 1 - source_size(s), reach);
    if (lseek(s->fd, (off_t)leap, SEEK_CUR) < 0)
        return size;
    const uint64_t passed = source_size(s) + leap;
    s->total += passed;
    s->held.size = s->at = 0;
    return size - passed;
}

bool source_skip(source *s, uint64_t size)
{
    size = seek_over(s, size);
    while (size > 0 && source_fill(s, 1, NO_DEADLINE)) {
        const size_t count = size < source_size(s) ? (size_t)size : source_size(s);
        source_consume(s, count);
        size -= count;
    }
    return size == 0;
}

bool allows_holes(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
           (fcntl(fd, F_GETFL) & O_APPEND) == 0 && lseek(fd, 0, SEEK_CUR) == status.st_size;
}

static void write_dense(sink *s, const uint8_t *bytes, size_t size)
{
    while (size > 0 && s->error == 0) {
        const ssize_t count = write(s->fd, bytes, size);
        if (count >= 0) {
            bytes += count;
            size -= (size_t)count;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){s->fd, POLLOUT, 0}, 1, -1);
        } else if (errno != EINTR) {
            s->error = errno;
        }
    }
}

static bool is_blank(const uint8_t *bytes, size_t size)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0;
}

/* The bytes from `offset` that are alike in being blank or not, judged a block at a time. */
static size_t run_of_blocks(uint64_t offset, const uint8_t *bytes, size_t size, bool *blank)
{
    size_t run = (size_t)least(size, HOLE - offset % HOLE);
    *blank = is_blank(bytes, run);
    while (run < size && is_blank(bytes + run, (size_t)least(size - run, HOLE)) == *blank)
        run += (size_t)least(size - run, HOLE);
    return run;
}

static void write_sparse(sink *s, const uint8_t *bytes, size_t size)
{
    off_t offset = lseek(s->fd, 0, SEEK_CUR);
    bool blank = false;
    while (size > 0 && offset >= 0 && s->error == 0) {
        const size_t run = run_of_blocks((uint64_t)offset, bytes, size, &blank);
        if (!blank)
            write_dense(s, bytes, run);
        offset = blank ? lseek(s->fd, (off_t)run, SEEK_CUR) : offset + (off_t)run;
        bytes += run;
        size -= run;
    }
    /* Seeking alone does not lengthen a file. */
    if (s->error == 0 && (offset < 0 || (blank && ftruncate(s->fd, offset) != 0)))
        s->error = errno;
}

static bool write_all(sink *s, const uint8_t *bytes, size_t size)
{
    if (size == 0 || s->error != 0)
        return s->error == 0;
    if (s->filter != NULL)
        s->error = s->filter(s->filter_context, bytes, size);
    else if (s->sparse)
        write_sparse(s, bytes, size);
    else if (s->fd != DISCARD)
        write_dense(s, bytes, size);
    return s->error == 0;
}

bool sink_flush(sink *s)
{
    if (s->fd != IN_MEMORY && s->held.size > 0) {
        write_all(s, s->held.bytes, s->held.size);
        s->held.size = 0;
    }
    return s->error == 0;
}

bool sink_make_room(sink *s)
{
    if (s->held.size == s->held.capacity && sink_flush(s) && !buffer_reserve(&s->held, CHUNK))
        s->error = ENOMEM;
    return s->error == 0;
}

void sink_commit(sink *s, size_t size)
{
    s->held.size += size;
    s->total += size;
}

bool sink_write(sink *s, const uint8_t *bytes, size_t size)
{
    s->total += size;
    if (s->fd != IN_MEMORY)
        return sink_flush(s) && write_all(s, bytes, size);
    if (!buffer_append(&s->held, bytes, size))
        s->error = ENOMEM;
    return s->error == 0;
}

/*
 * Buffered reading and writing. A read takes what has arrived and never waits to fill a buffer, and
 * descriptors that another program left non-blocking work like any other.
 */
#include "io.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define CHUNK (64 * KIB)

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
    return (source){.fd = fd, .cancel_fd = -1};
}

source source_in_memory(buffer bytes)
{
    return (source){.fd = IN_MEMORY, .cancel_fd = -1, .held = bytes, .ended = true};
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

static int poll_timeout(uint64_t deadline)
{
    if (deadline == NO_DEADLINE)
        return -1;
    const uint64_t now = clock_now();
    const uint64_t wait = deadline > now ? (deadline - now + MILLISECOND - 1) / MILLISECOND : 0;
    return wait < INT_MAX ? (int)wait : INT_MAX;
}

/* False if the deadline passed first, or with s->error set. */
static bool await_input(source *s, uint64_t deadline)
{
    struct pollfd waits[] = {{s->fd, POLLIN, 0}, {s->cancel_fd, POLLIN, 0}};
    int ready;
    do
        ready = poll(waits, COUNT(waits), poll_timeout(deadline));
    while (ready < 0 && errno == EINTR);
    if (ready < 0 || waits[1].revents != 0)
        s->error = ready < 0 ? errno : ECANCELED;
    return ready > 0 && s->error == 0;
}

/* The buffer grows only as bytes arrive, so a size that a header claims allocates nothing. */
static void read_some(source *s)
{
    if (s->at > 0) {
        memmove(s->held.bytes, source_data(s), source_size(s));
        s->held.size -= s->at;
        s->at = 0;
    }
    if (!buffer_reserve(&s->held, CHUNK)) {
        s->error = ENOMEM;
        return;
    }
    const ssize_t count = read(s->fd, s->held.bytes + s->held.size, CHUNK);
    if (count > 0)
        s->held.size += (size_t)count;
    else if (count == 0)
        s->ended = true;
    else if (errno != EINTR && errno != EAGAIN)
        s->error = errno;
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

bool source_skip(source *s, uint64_t size)
{
    while (size > 0 && source_fill(s, 1, NO_DEADLINE)) {
        const size_t count = size < source_size(s) ? (size_t)size : source_size(s);
        source_consume(s, count);
        size -= count;
    }
    return size == 0;
}

static bool write_all(sink *s, const uint8_t *bytes, size_t size)
{
    while (s->fd != DISCARD && size > 0 && s->error == 0) {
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
    return s->error == 0;
}

bool sink_flush(sink *s)
{
    if (s->fd != IN_MEMORY) {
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

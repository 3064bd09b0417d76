/* Buffered ends for a transfer, each on a file descriptor or in memory. */
#ifndef CTXZ_CLI_IO_H
#define CTXZ_CLI_IO_H

#include "base.h"

/* In place of a descriptor. */
#define IN_MEMORY (-1)
#define DISCARD (-2)

/* Times are nanoseconds of the monotonic clock. */
#define MILLISECOND UINT64_C(1000000)
#define SECOND (1000 * MILLISECOND)
#define NO_DEADLINE UINT64_MAX
uint64_t clock_now(void);

/* How long a pipe stays empty before a reader gives up the bytes that it has held back. */
#define IDLE_PATIENCE (50 * MILLISECOND)

typedef struct buffer {
    uint8_t *bytes;
    size_t size, capacity;
} buffer;

/* These two return false when memory runs out. */
bool buffer_reserve(buffer *b, size_t extra);
bool buffer_append(buffer *b, const void *bytes, size_t size);
void buffer_free(buffer *b);

/* Appends all that is left to read on fd. Returns 0 or an errno. */
int buffer_load(buffer *b, int fd);

typedef struct source {
    int fd;
    int cancel_fd; /* -1, or a descriptor that ends any wait by becoming readable */
    int stop_fd;   /* -1, or one that ends the input, after what has already arrived */
    buffer held;
    size_t at;      /* the first unconsumed byte of `held` */
    uint64_t total; /* bytes consumed */
    uint64_t end;   /* reading stops where `total` would pass this */
    bool stopped;   /* by stop_fd */
    bool ended;     /* nothing follows `held` */
    int error;
} source;

source source_on_fd(int fd);
source source_in_memory(buffer bytes);
const uint8_t *source_data(const source *s);
size_t source_size(const source *s);
void source_consume(source *s, size_t size);

/* The bytes that have left their writer and not been read: those in a pipe, but none of a file. */
size_t source_waiting(const source *s);

/* Lets a source that was stopped go on, until this descriptor stops it again. */
void source_resume(source *s, int stop_fd);

/* Reads until `size` unconsumed bytes are held. False at the end, an error or the deadline. */
bool source_fill(source *s, uint64_t size, uint64_t deadline);

/* False if fewer bytes were left. */
bool source_skip(source *s, uint64_t size);

/* Takes a sink's bytes in place of its descriptor. Returns 0 or an errno. */
typedef int sink_filter(void *context, const uint8_t *bytes, size_t size);

typedef struct sink {
    int fd;
    buffer held;
    uint64_t total; /* bytes accepted */
    int error;
    bool sparse; /* blocks of zeros become holes */
    sink_filter *filter;
    void *filter_context;
} sink;

/* Whether holes can be made: it is a regular file, written at its end, and not with O_APPEND. */
bool allows_holes(int fd);

/* Makes room after the bytes held; sink_commit accepts what was put there. */
bool sink_make_room(sink *s);
void sink_commit(sink *s, size_t size);

/* These write at once. In memory, `held` keeps everything. */
bool sink_flush(sink *s);
bool sink_write(sink *s, const uint8_t *bytes, size_t size);

#endif

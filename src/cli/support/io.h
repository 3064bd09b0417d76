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
    bool pinned;    /* `total` is an offset in the file, whatever the descriptor's own is */
    bool stopped;   /* by stop_fd */
    bool ended;     /* nothing follows `held` */
    int error;
} source;

source source_on_fd(int fd);
source source_in_memory(buffer bytes);
const uint8_t *source_data(const source *s);
size_t source_size(const source *s);
void source_consume(source *s, size_t size);

/* The last `size` bytes consumed, at most SOURCE_BEHIND; NULL if they are not at hand. */
#define SOURCE_BEHIND (64 * KIB)
const uint8_t *source_behind(const source *s, size_t size);

/* The most that source_behind can give now. */
size_t source_behind_size(const source *s);

/* Before any reading: whether the source is a file, in which case it is now pinned. */
bool source_pin(source *s);

/* Pins a file's source, to read from offset `from` up to `to`. */
void source_move(source *s, uint64_t from, uint64_t to);

/* Reads until `size` unconsumed bytes are held. False at the end, an error or the deadline. */
bool source_fill(source *s, uint64_t size, uint64_t deadline);

/* False if fewer bytes were left. */
bool source_skip(source *s, uint64_t size);

/* Waits for the first other byte or the end, and returns how many there were. */
uint64_t source_skip_zeros(source *s);

/* Takes a sink's bytes in place of its descriptor. Returns 0 or an errno. */
typedef int sink_filter(void *context, const uint8_t *bytes, size_t size);

typedef struct sink {
    int fd;
    buffer held;
    uint64_t total; /* bytes accepted */
    int error;
    bool sparse;    /* blocks of zeros become holes */
    bool withholds; /* sink_flush keeps back what came after the last sink_release, within reason */
    size_t released;
    sink_filter *filter;
    void *filter_context;
} sink;

/* Whether holes can be made: it is a regular file, written at its end, and not with O_APPEND. */
bool allows_holes(int fd);

/* Makes room after the bytes held; sink_commit accepts what was put there. */
bool sink_make_room(sink *s);
void sink_commit(sink *s, size_t size);

void sink_release(sink *s);

/* These write at once. In memory, `held` keeps everything. */
bool sink_flush(sink *s);
bool sink_write(sink *s, const uint8_t *bytes, size_t size);

#endif

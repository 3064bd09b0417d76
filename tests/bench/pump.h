/* Feeds a job to a streaming library, a buffer at a time. */
#ifndef CTXZ_BENCH_PUMP_H
#define CTXZ_BENCH_PUMP_H

#include "codec.h"

typedef enum action {
    RUN,
    FLUSH,
    FINISH
} action;

typedef enum progress {
    FAILED,
    GOING,
    FLUSH_DONE, /* only from libraries where output room left over does not show it */
    ENDED
} progress;

/* One call. The step leaves in the two sizes what it did not use. */
typedef struct call {
    direction direction;
    action action; /* a decoder's is always RUN */
    uint8_t *in, *out;
    size_t in_size, room;
} call;

typedef progress step_function(void *stream, call *c);

/* The streams of a library that can copy them. Each begins as `size` zero bytes. */
typedef struct stream_type {
    size_t size;
    bool (*start)(void *stream, const codec *c, const job *j);
    bool (*copy)(void *copy, void *stream, direction d);
    step_function *step;
    void (*end)(void *stream, direction d);
} stream_type;

extern const stream_type ctxz_type, zlib_type;

/* A step with deflate or inflate, of zlib or of zlib-ng. */
struct z_stream_s;
typedef int zlib_function(struct z_stream_s *stream, int flush);
progress step_with_zlib_function(zlib_function *function, void *stream, call *c);

/* Runs one stream to its end: the job's next piece if they are separate, or else all of them. */
void pump(const codec *c, job *j, step_function *step, void *stream);

#endif

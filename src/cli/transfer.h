/* One input's way through the library: a file, a frame on a worker, or a benchmark's sample. */
#ifndef CTXZ_CLI_TRANSFER_H
#define CTXZ_CLI_TRANSFER_H

#include "progress.h"
#include "settings.h"

typedef struct transfer {
    const settings *settings;
    ctxz_options options;
    source in;
    sink out;
    uint64_t out_limit;
    progress progress;
    char cause[200]; /* of a failure, unless in.error or out.error has it */

    /* What decoding found. */
    uint64_t streams;
    ctxz_header header; /* of the stream that needs the most memory */
    bool trailing_garbage;
} transfer;

/* A library stream that keeps its memory from one use to the next. It starts as all zeros. */
typedef struct coder {
    ctxz_stream stream;
    bool live;
} coder;

typedef enum step {
    STEP_RUN,
    STEP_FLUSH,
    STEP_FINISH
} step;

transfer transfer_new(const settings *s, source in, int out_fd);

/* Records the cause, unless there is an earlier one, and returns false. */
PRINTF_LIKE(2) bool transfer_fail(transfer *t, const char *format, ...);
bool transfer_fail_stream(transfer *t, const ctxz_stream *stream, ctxz_status status);

/* Prints why the transfer failed. */
outcome transfer_report(const transfer *t, const char *in_name, const char *out_name);

/* Begins a stream. `init` is ctxz_encode_init or ctxz_decode_init, always the same for a coder. */
bool coder_start(coder *c, transfer *t, ctxz_status (*init)(ctxz_stream *, const ctxz_options *));

/*
 * Gives the stream the next `size` bytes held by t->in, and t->out all that comes of them. CTXZ_OK
 * means that it wants more. A negative status has had its cause recorded.
 */
ctxz_status transfer_step(transfer *t, ctxz_stream *stream, size_t size, step kind);

/* Writes what is ready, then waits for input. False if either failed. */
bool transfer_await(transfer *t, uint64_t deadline);

/* These run the whole input through, and return false on failure. */
bool encode(transfer *t);
bool decode(transfer *t);

#endif

/* One input's way through the library: a file, a frame on a worker, or a benchmark's sample. */
#ifndef CTXZ_CLI_TRANSFER_H
#define CTXZ_CLI_TRANSFER_H

#include "../support/progress.h"
#include "../support/settings.h"

#define CAUSE_SIZE 200

typedef struct transfer {
    const settings *settings;
    ctxz_options options;
    source in;
    sink out;
    uint64_t out_limit;
    progress progress;
    char cause[CAUSE_SIZE]; /* of a failure, unless in.error or out.error has it */

    /* Offsets in the data. Decoding skips the frames before the first, and stops after the second.
     */
    uint64_t wanted_from, wanted_to;

    /* What decoding found. */
    uint64_t streams;
    uint64_t skipped;           /* data in the frames that were skipped */
    uint64_t unfinished;        /* streams that stop at a flush and are followed by another */
    uint64_t unfinished_before; /* the offset of the stream after the first of them */
    ctxz_header header;         /* of the stream that needs the most memory */
    bool trailing_garbage;
    bool data_lost, data_unchecked; /* by recovery, which has said so */
} transfer;

/* A library stream that keeps its memory from one use to the next. It starts as all zeros. */
typedef struct coder {
    ctxz_stream stream;
    bool live;
    bool finished; /* a decoder that has read a whole stream, which the next may continue */
} coder;

typedef enum step {
    STEP_RUN,
    STEP_SEGMENT, /* decode no further than the next place where a flush may lie */
    STEP_FLUSH,
    STEP_FINISH
} step;

transfer transfer_new(const settings *s, source in, int out_fd);

/* Frees the buffers at both ends. The figures stay. */
void transfer_free(transfer *t);

/* Records the cause, unless there is an earlier one, and returns false. */
PRINTF_LIKE(2) bool transfer_fail(transfer *t, const char *format, ...);
bool transfer_fail_stream(transfer *t, const ctxz_stream *stream, ctxz_status status);

/* Fails because the bytes held, from the start of the input, are no ctxz stream. */
bool fail_as_foreign(transfer *t);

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
bool decode_range(transfer *t);

/* Damage is no failure: it is reported at once, under the input's name. */
bool recover(transfer *t, const char *name);

#endif

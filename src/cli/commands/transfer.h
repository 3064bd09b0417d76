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
    uint64_t origin; /* where a piece lies in its file, or where appending began */
    progress progress;
    char cause[CAUSE_SIZE]; /* of a failure, unless in.error or out.error has it */
    const char *foreign;    /* the other compressor whose magic number the input has, or NULL */
    const char *wrapper;    /* "gzip" or "zlib", in a file of the zlib layer */

    ctxz_file_info found;           /* by decoding */
    bool is_live;                   /* the input's writer is alive */
    bool ends_unfinished;           /* a tail was taken of a log whose writer died */
    bool data_lost, data_unchecked; /* by recovery, which has said so */
    bool is_undone;                 /* what was appended has been removed again */
} transfer;

/* What a thread keeps from one piece to the next, with its memory. It starts as all zeros. */
typedef struct coder {
    ctxz_stream stream;
    bool live;
    ctxz_reader *reader;
} coder;

transfer transfer_new(const settings *s, source in, int out_fd);

/* Frees the buffers at both ends. The figures stay. */
void transfer_free(transfer *t);

/* Records the cause, unless there is an earlier one, and returns false. */
PRINTF_LIKE(2) bool transfer_fail(transfer *t, const char *format, ...);
bool transfer_fail_file(transfer *t, const ctxz_file_info *info);

/* Puts the library's error in the command's words. */
void transfer_explain(const transfer *t, const ctxz_file_info *info, char cause[CAUSE_SIZE]);

/* Prints why the transfer failed. */
outcome transfer_report(const transfer *t, const char *in_name, const char *out_name);

/* The value of a key, such as max-mem. */
uint64_t transfer_key(const transfer *t, const char *key);

ctxz_file_options transfer_file_options(const transfer *t, unsigned flags);

/* t->in as a file of the library's. Closing it leaves its findings in *t, and is false on failure.
 */
ctxz_file *transfer_open(transfer *t, unsigned flags);
bool transfer_close(transfer *t, ctxz_file *file);

/* Writes up to `size` bytes of the file's data. CTXZ_OK means all of them. */
ctxz_status transfer_copy(transfer *t, ctxz_file *file, uint64_t size);

/* Writes what is ready, then waits for input. False if either failed. */
bool transfer_await(transfer *t, uint64_t deadline);

/* These run the whole input through, and return false on failure. */
bool encode(transfer *t);
bool decode(transfer *t);
bool decode_range(transfer *t);
bool measure(transfer *t); /* for -l */

/* Whether `encode` would write frames. It may wait for a frame's worth of input. */
bool wants_frames(transfer *t);

ctxz_status seek_range(ctxz_file *file, const byte_range *range);

/* Damage is no failure: it is reported at once, under the input's name. */
bool recover(transfer *t, const char *name);

#endif

/*
 * The gz functions, on the layer's deflate and inflate. The system's own cannot serve: where zlib
 * is linked to bind its calls to itself, they would never reach the layer.
 *
 * They behave as the system's kind of zlib does. The large difference is 1.3.2's: a transfer that
 * would block can be retried, and a reader delivers the data before an error ahead of the error.
 */
#ifndef CTXZ_ZLIB_GZFILE_H
#define CTXZ_ZLIB_GZFILE_H

#include "layer.h"

/* The most that one read or write is asked for: Windows counts in an int. */
#define TRANSFER_LIMIT (1U << 30)

/* Where the system's gzFile has its mode; these are none of its values. */
typedef enum file_role {
    FILE_READER = 0x63747a72,
    FILE_WRITER = 0x63747a77
} file_role;

typedef enum file_content {
    CONTENT_UNKNOWN, /* at the start, or after a member */
    CONTENT_GZIP,
    CONTENT_PLAIN
} file_content;

typedef struct gz_file {
    struct gzFile_s ready; /* data read ahead, and the position: the gzgetc macro uses these */
    file_role role;
    zlib_kind kind;
    int fd;
    unsigned buffer_size;
    uint8_t *plain;  /* twice buffer_size; NULL until the first transfer */
    uint8_t *packed; /* buffer_size, in the same allocation */
    z_stream strm;
    bool direct;    /* the file is not compressed */
    z_off64_t skip; /* a seek that waits for the next transfer */
    int error;
    char *message;
    bool stalled; /* the error is only that the descriptor would block */

    /* Reader. */
    file_content content;
    int64_t start;
    bool must_be_gzip; /* the first member is not looked for, but assumed */
    bool at_end;       /* of the file */
    bool past_end;     /* a read came up short */

    /* Writer. */
    int level, strategy;
    unsigned buffered;
    const uint8_t *unwritten; /* in `packed`, up to strm.next_out */
    bool member_ended;

    char path[];
} gz_file;

/* NULL for NULL, and for a file that the system's gzopen made. */
gz_file *file_of(gzFile file);

/* Whether the file has that role and no error that stops it. */
bool file_can(const gz_file *f, file_role role);

/* The same at the start of a transfer, which first forgets a stall. */
bool file_resume(gz_file *f, file_role role);

void file_clear_error(gz_file *f);

/* Records an error, and returns false. */
bool file_fail(gz_file *f, int error, const char *cause);

/* The same for the error in errno. */
bool file_fail_io(gz_file *f);

bool file_allocate(gz_file *f);

/* Frees the file, whose stream has ended. Returns `status`, unless closing fails. */
int file_close(gz_file *f, int status);

/* The bytes in `count` items, or 0 and an error if that overflows. */
size_t file_request_size(gz_file *f, size_t item_size, size_t count);

/* Moves the position over `count` of the ready bytes. */
static inline void file_advance(gz_file *f, size_t count)
{
    if (count > 0) {
        f->ready.have -= (unsigned)count;
        f->ready.next += count;
        f->ready.pos += (z_off64_t)count;
    }
}

#endif

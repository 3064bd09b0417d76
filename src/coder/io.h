/* What a decoder reads from and writes to during one call. */
#ifndef CTXZ_CODER_IO_H
#define CTXZ_CODER_IO_H

#include "coder/base.h"

/* A decoder that answers DECODE_NEED_INPUT leaves fewer bytes than this unread. */
#define DECODE_STEP_MAX 64

typedef enum decode_result {
    DECODE_DONE,        /* the segment is delivered, and exactly its payload is consumed */
    DECODE_NEED_INPUT,  /* the unread bytes all belong to the segment, and are too few */
    DECODE_NEED_OUTPUT, /* the output is full, and the segment holds another byte */
    DECODE_CORRUPT
} decode_result;

/* What lasts from call to call within a segment. All but `left` are zero at its start. */
typedef struct decode_cursor {
    uint64_t low, range; /* the entropy coder's registers */
    uint32_t left;       /* bytes that the segment has yet to deliver, or a limit on them */
    uint32_t bit;        /* bits already used of the first unread byte */
    uint32_t phase;      /* where the model is within a segment; the values are the model's */
} decode_cursor;

/*
 * Decoders look ahead without consuming, so no byte past the end of a stream is ever taken, and
 * none has to be given back. The next call starts at the first unread byte. After
 * DECODE_NEED_OUTPUT it may be offered fewer of those bytes than this one, or none.
 */
typedef struct decode_io {
    const uint8_t *in;
    size_t in_size;
    uint8_t *out;
    size_t out_size;
    decode_cursor cursor;
    const char *error; /* the cause of DECODE_CORRUPT, if the model can name it */
} decode_io;

CTXZ_INLINE void io_consume(decode_io *io, size_t count)
{
    io->in += count;
    io->in_size -= count;
}

/* Where this call must stop writing. */
CTXZ_INLINE uint8_t *io_out_end(const decode_io *io)
{
    return io->out + min_size(io->out_size, io->cursor.left);
}

/* Accounts for the bytes written up to `out`. */
CTXZ_INLINE void io_deliver(decode_io *io, uint8_t *out)
{
    const size_t count = (size_t)(out - io->out);
    io->out = out;
    io->out_size -= count;
    io->cursor.left -= (uint32_t)count;
}

CTXZ_INLINE decode_result io_corrupt(decode_io *io, const char *cause)
{
    io->error = cause;
    return DECODE_CORRUPT;
}

#endif

/* A file's state. Every file of the layer but system.c reaches the bytes through `io` alone. */
#ifndef CTXZ_FILE_FILE_H
#define CTXZ_FILE_FILE_H

#include "file/reader.h"

#define FILE_CHUNK (64 * KIB)

/*
 * The most data that an appender puts in a chain: a container and its continuations, which can
 * only be decoded in a row. It bounds the time to reach a log's end, and the loss from damage.
 */
#define CHAIN_MAX (4 * MIB)

/* Places kept for seeking. When they run out, every other one is dropped. */
#define PLACES_MAX 128

/* Enough of the last bytes read to show that they are still there. */
#define WITNESS_SIZE 32

#define NO_END UINT64_MAX

/* A reader that pulls its own input. */
typedef struct cursor {
    ctxz_reader *reader;
    queue in;
    uint64_t offset; /* of the byte after `in` */
    uint64_t end;    /* it reads no further */
    ctxz_input next; /* what follows `in` */
    bool is_ending;  /* because a read gave nothing */
    bool met_end;    /* that has been reported, so the file may have been truncated since */
    uint8_t witness[WITNESS_SIZE];
    size_t witness_size;
} cursor;

typedef enum batch_kind {
    BATCH_RUN,
    BATCH_FLUSH,
    BATCH_FINISH,
    BATCH_FRAME,
    BATCH_COPY /* the bytes are a frame already */
} batch_kind;

typedef struct writer {
    ctxz_stream stream;
    bool has_encoder;  /* `stream` was made from the options, and so can be reset */
    bool in_chain;     /* `stream` is an encoder that may take more data */
    bool in_container; /* and it has had some since its last trailer */
    bool needs_stream; /* the file is not whole until one is added */
    bool needs_marker; /* first */
    uint64_t seal;     /* zeros to write first */
    uint64_t room;     /* for data in the chain */
    uint64_t size;     /* of the file, if nobody else has changed it */
    failure refusal;   /* why the last write took less than all, if it did */
    int refusal_error;
    failure damage; /* that was found in mid-run, and passed over */

    /* A batch is the start of `data`. It is kept until all that it came to is in the file. */
    queue out;
    bool has_batch, is_encoded;
    batch_kind kind;
    size_t batch_size;
    uint64_t batch_offset;
} writer;

struct ctxz_file {
    void *block; /* that holds it */
    ctxz_stream allocator;
    file_setup setup;
    ctxz_file_io io;
    char mode; /* 'r', 'w' or 'a' */
    int fd;
    bool is_locked;
    int (*release)(ctxz_file *f, bool unlock); /* of `fd`, or NULL */
    uint64_t origin;                           /* where the file began in `io` */
    uint64_t io_offset;                        /* where `io` stands, or NO_END if unknown */

    failure error;
    int system_error;
    bool is_broken;      /* the error is the answer to every call */
    bool is_deferred;    /* the error is the answer to the next read */
    ctxz_file_info info; /* a writer's; of a reader's, only is_live and truncations */

    queue data; /* decoded and not yet read, or written and not yet in the file */
    cursor main;
    cursor scout;       /* goes ahead, to learn what will become of data */
    place scout_start;  /* where the main cursor last began */
    uint64_t last_read; /* how many bytes that gave */
    bool is_relative;   /* positions count from the start of a tail */
    place places[PLACES_MAX];
    size_t place_count;
    uint64_t place_spacing;

    bool is_salvaging, is_part_verified;
    uint64_t salvage_size; /* of the file */
    uint64_t part_left;    /* of its data, beyond `data` */
    uint64_t next_part;    /* its offset */
    uint64_t torn_end;     /* if beyond that, the next part is a torn record that ends here */
    uint64_t retried;      /* bytes that salvage has read again */

    writer w;
};

/* file.c. The first three record an error and return its status. */
ctxz_status ctxz_handle_fail(ctxz_file *f, ctxz_status status, const char *msg);
ctxz_status ctxz_handle_fail_io(ctxz_file *f, int error, const char *msg);
ctxz_status ctxz_handle_fail_memory(ctxz_file *f);

/* An error for good, in the file's opening. */
ctxz_file *ctxz_handle_break(ctxz_file *f);

/* A file that has a mode and options, or is broken. ctxz_handle_start gives it its bytes. */
ctxz_file *ctxz_handle_new(const char *mode, const ctxz_file_options *options);
ctxz_file *ctxz_handle_start(ctxz_file *f, const ctxz_file_io *io);

/* CTXZ_OK if a call that reads, or one that writes, may go ahead. */
ctxz_status ctxz_handle_admit(ctxz_file *f, bool reads);

/* cursor.c */
ctxz_status ctxz_handle_size(ctxz_file *f, uint64_t *size);

/* Reads up to `size` bytes, and leaves zeros for those that the file lacks. */
ctxz_status ctxz_handle_read_at(ctxz_file *f, uint64_t offset, uint8_t *bytes, size_t size,
                                size_t *count);

ctxz_status ctxz_cursor_start(ctxz_file *f, cursor *c, place at);
void ctxz_cursor_free(ctxz_file *f, cursor *c);

/*
 * One run of the reader, whose data is added to `to`. CTXZ_STREAM_END is the end of the file for
 * now. Like an error, it comes with no data. The reader's errors are left for ctxz_cursor_blame.
 */
ctxz_status ctxz_cursor_run(ctxz_file *f, cursor *c, queue *to);
ctxz_status ctxz_cursor_blame(ctxz_file *f, const cursor *c, ctxz_status status);

/* Skips the next member if it is a finished frame whose data's size lies in that range. An appender
 * never skips the last. */
ctxz_status ctxz_cursor_skip_frame(ctxz_file *f, cursor *c, uint64_t above, uint64_t up_to,
                                   bool *skipped);

/* read.c: moves the main cursor to a place where a member begins. */
ctxz_status ctxz_handle_jump(ctxz_file *f, place at);

/* Moves forward by `size` bytes of data, or to the end. */
ctxz_status ctxz_handle_pass(ctxz_file *f, uint64_t size);

/*
 * tail.c: brings the main cursor to the end of a file of `size` bytes, from a start that is sure,
 * and gives its last status. That is CTXZ_BUF_ERROR if the file looks finished and takes too long.
 */
ctxz_status ctxz_tail_reach(ctxz_file *f, uint64_t size, uint32_t *segment);

/* append.c: learns how the file ends, and sets the writer up to go on from there. */
ctxz_status ctxz_append_prepare(ctxz_file *f);

/* write.c */
ctxz_status ctxz_writer_check(ctxz_file *f);
ctxz_status ctxz_writer_finish(ctxz_file *f);

/* The options for a new chain. */
ctxz_options ctxz_writer_options(const ctxz_file *f);

static inline bool has_flag(const ctxz_file *f, unsigned flag)
{
    return (f->setup.given.flags & flag) != 0;
}

static inline bool is_seekable(const ctxz_file *f)
{
    return f->io.seek != NULL;
}

/* Whether an error says nothing about the bytes. */
static inline bool is_outside_error(ctxz_status status)
{
    return status == CTXZ_IO_ERROR || status == CTXZ_MEM_ERROR;
}

#endif

/* The reader's state, which the rest of the layer also looks at. A member is one of a file's
 * streams. */
#ifndef CTXZ_FILE_READER_H
#define CTXZ_FILE_READER_H

#include "file/boundary.h"

/*
 * BETWEEN <-> INSIDE <-> TRIAL
 * BETWEEN -> GARBAGE -> BETWEEN       by way of an error, if a header follows
 * any -> SEARCHING -> BETWEEN         after damage, up to a header that begins a chain
 */
typedef enum reader_state {
    READER_BETWEEN,
    READER_INSIDE,
    READER_TRIAL,
    READER_GARBAGE,
    READER_SEARCHING
} reader_state;

typedef enum member_end {
    MEMBER_OPEN,     /* not yet, or the input has ended within it */
    MEMBER_FINISHED, /* a container has then passed its CRC */
    MEMBER_STOPPED,  /* at a flush, and another follows */
    MEMBER_SEALED,   /* anywhere, by zeros */
    MEMBER_CUT,      /* in mid-record with no seal, and another follows: torn, or damaged */
    MEMBER_FAILED
} member_end;

typedef struct place {
    uint64_t offset, position;
} place;

typedef struct member {
    member_end end;
    bool is_raw;
    place start;
    place flush;         /* the last place between segments */
    uint64_t hidden;     /* the offset of the first header in its stored data, or 0 */
    place before_hidden; /* the flush before that */
    uint64_t seal_offset;
} member;

typedef struct failure {
    ctxz_status status;
    const char *msg;
    uint64_t offset;
} failure;

/* ctxz_file_options, with a copy of what `options` pointed to. */
typedef struct file_setup {
    ctxz_file_options given;
    ctxz_options options;
} file_setup;

struct ctxz_reader {
    void *block; /* that holds it */
    ctxz_stream stream;
    file_setup setup;
    uint64_t max_output;
    bool containers_only; /* a raw stream is garbage */
    bool whole_segments;  /* a pause releases no part of a segment, since a seal may follow */

    /* The input is `zeros` zeros, then `held`, then the caller's. info.offset is its start. */
    queue held;
    queue out;

    /* ctxz_reader_restart clears the rest. */
    ctxz_file_info info;
    reader_state state;
    failure due;        /* to be returned once the data before it has been */
    uint64_t allowance; /* what is left of max-output */
    uint64_t zeros;
    uint64_t clear;              /* bytes of input that are known to belong to the member */
    bool has_more;               /* the decoder may have more to give with no more input */
    uint8_t recent[ENDING_SIZE]; /* the last bytes that it was given */
    bool was_stored;             /* they came out as they were */
    size_t ready;                /* bytes of `out` that may be delivered; the others are in doubt */
    uint64_t released;           /* the position after them */

    member member;
    place chain; /* of the last member that needs none before it */
    bool chain_has_dictionary;
    uint64_t unverified_end; /* the position after the last data that will never be verified */
    uint64_t sound;          /* bytes of containers that have passed since the last damage */

    uint64_t trial_offset; /* of the header in doubt */
    size_t trial_used;     /* bytes of `held` that the decoder has had */
    size_t trial_prefix;   /* if all that is in doubt is so much of the magic number and zeros */
    member_end trial_end;  /* what the member has come to if it fails */
    uint64_t tried_to;     /* no trial begins before this offset */
};

/* A stream that serves only to allocate as the options say. */
ctxz_stream ctxz_setup_allocator(const ctxz_file_options *given);

/* Zeroed memory for a struct, within the *block that is to be released. */
void *ctxz_setup_allocate(const ctxz_file_options *given, size_t size, void **block);

/* Returns why the options are bad, or NULL. */
const char *ctxz_setup_copy(file_setup *setup, const ctxz_file_options *given);

/* Begins again between members, at that place in the file. */
void ctxz_reader_restart(ctxz_reader *r, place at);

/* Counts a frame as read. It does not count towards max-output. */
void ctxz_reader_pass_frame(ctxz_reader *r, const uint8_t *start, size_t size);

/* What follows is shared by reader.c and member.c. A step is false if it is blocked. */
bool ctxz_member_begin(ctxz_reader *r, bool is_raw);
bool ctxz_member_step(ctxz_reader *r, ctxz_buffers *b, ctxz_input input);
void ctxz_member_count(ctxz_reader *r);
void ctxz_member_note_header(ctxz_reader *r, const ctxz_header *h);
void ctxz_member_settle(ctxz_reader *r, bool verified);

/* These return true, as a step does that has got somewhere. */
bool ctxz_reader_fail(ctxz_reader *r, ctxz_status status, const char *msg);
bool ctxz_reader_fail_memory(ctxz_reader *r);

typedef struct span {
    const uint8_t *bytes;
    size_t size;
} span;

/* The next bytes after the zeros, as many as lie in a row. */
static inline span reader_view(const ctxz_reader *r, const ctxz_buffers *b)
{
    return queue_size(&r->held) > 0 ? (span){queue_front(&r->held), queue_size(&r->held)}
                                    : (span){b->next_in, b->avail_in};
}

void ctxz_reader_drop(ctxz_reader *r, ctxz_buffers *b, size_t size);

/* Moves any zeros at the start of the view to r->zeros. */
void ctxz_reader_take_zeros(ctxz_reader *r, ctxz_buffers *b);

/* Moves up to `size` bytes of the caller's input to `held`. False if there are none. */
bool ctxz_reader_hold(ctxz_reader *r, ctxz_buffers *b, size_t size);

static inline bool reader_is_flushed(const ctxz_reader *r)
{
    return ctxz_is_flushed(&r->stream) != 0;
}

/* Whether a pause might get more out of it. */
static inline bool reader_holds_back(const ctxz_reader *r)
{
    return r->state == READER_INSIDE &&
           (r->zeros > 0 || queue_size(&r->held) > 0 || queue_size(&r->out) > 0);
}

/* Whether the last member is known to have no end, and nothing has begun since. */
static inline bool reader_is_stopped(const ctxz_reader *r)
{
    return r->member.end == MEMBER_STOPPED || r->member.end == MEMBER_SEALED;
}

#endif

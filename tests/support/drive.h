/*
 * Drives whole buffers through streams, in pieces, and checks on every call what ctxz.h promises of
 * pointers, counts and statuses. The test programs, the fuzzers and the tools share it.
 */
#ifndef CTXZ_TESTS_DRIVE_H
#define CTXZ_TESTS_DRIVE_H

#include "ctxz.h"
#include "data.h"

/* Prints the place and the message, and aborts. Unlike ck_assert, it costs nothing on success. */
#define require(condition, ...) ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, __VA_ARGS__))
_Noreturn void fail_at(const char *file, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/*
 * How to cut up the work. {0} is one piece and no flush. A ragged pacing draws each call's input
 * and room afresh, from zero up, so a call often gets fewer of the unread bytes than the last did.
 */
typedef struct pacing {
    size_t in, out;     /* the most input and room in one call; 0 for no limit */
    uint64_t ragged;    /* if nonzero, the seed of a ragged pacing */
    size_t flush_every; /* encoders flush after this many bytes */
    bool flush_lines;   /* and after every newline */
    bool one_segment;   /* decoders get CTXZ_ONE_SEGMENT in place of CTXZ_RUN */
    bytes dictionary;
} pacing;

#define WHOLE ((pacing){0})
#define BYTEWISE ((pacing){.in = 1, .out = 1})
#define RAGGED(seed) ((pacing){.in = 97, .out = 61, .ragged = (seed)})

/* The size of the next call's input or room, given the pacing's limit on it. */
size_t piece_size(pacing *pace, size_t limit, size_t available);

/*
 * Buffers that last for one call. They end where their allocations do, so that a sanitizer sees an
 * overrun. With a ragged pacing, half of them lie in noise instead, so that any build sees one.
 */
typedef struct loan {
    bytes in, room;
    bytes in_block, room_block;
    size_t margin;
} loan;

loan loan_new(pacing *pace, bytes piece, size_t room);
void loan_end(loan *l);

/* In place of a ctxz_action: call ctxz_finish. */
#define FINISH (-1)

/* The options of a valid spec, given as a printf format. */
ctxz_options spec_options(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* The profile that streams made here start from, and that give_profile gives; NULL for none. */
extern const ctxz_profile *current_profile;
void give_profile(ctxz_stream *stream);

/* ctxz_bound, and what the current profile may add. */
size_t bound_of(const ctxz_options *options, size_t size);

/* Streams that are ready for use. */
ctxz_stream new_encoder(const ctxz_options *options);
ctxz_stream new_decoder(const ctxz_options *options);

/*
 * Gives a stream `in`, the last of it with `action`, and appends what comes out to *out. Returns
 * CTXZ_OK when the input is used up and the output drained, or else the status that stopped it.
 */
ctxz_status pump(ctxz_stream *stream, bytes in, int action, pacing *pace, bytes *out);

/* The same in one piece, which must give `expected`. */
void feed(ctxz_stream *stream, bytes in, int action, ctxz_status expected, bytes *out);

/* Points a stream at buffers, for calls made by hand. */
void set_buffers(ctxz_stream *stream, bytes in, bytes room);

/* The whole of `data`, with the pacing's flushes, through an encoder that stays unfinished. */
void encode_more(ctxz_stream *encoder, bytes data, pacing *pace, bytes *packed);

bytes encode_all(const ctxz_options *options, bytes data, pacing pace);
bytes encode_frame(const ctxz_options *options, bytes data);

/* CTXZ_STREAM_END on success. Appends to *data whatever was decoded, even on failure. */
ctxz_status decode_all(const ctxz_options *options, bytes packed, pacing pace, bytes *data);

/* Requires that `packed` decodes to `data`. */
void require_decodes(bytes packed, bytes data, pacing pace);

/* Requires that `data` comes back, and returns its compressed size. */
size_t round_trip(const ctxz_options *options, bytes data, pacing pace);

#endif

/*
 * A stream's private state. It lives in ctxz_stream.internal, so that a decoder can read a header
 * before it allocates. The one allocation, the block, is laid out as
 *
 *     model state | stage: a segment of plain bytes | pending: output (encoders only)
 */
#ifndef CTXZ_STREAM_STATE_H
#define CTXZ_STREAM_STATE_H

#include "model/profile/container.h"
#include "stream/format.h"
#include "stream/options.h"

/* Holds a header or a step that the input has cut short, and enough more to complete it. */
#define CARRY_SIZE 128

/*
 * A segment of at most this size that comes whole is staged on the stack, so that a stream of short
 * messages never touches the pages of its own stage. A microcontroller has no pages to save.
 */
#ifdef CTXZ_MINIMAL
#define SHORT_SEGMENT 16
#else
#define SHORT_SEGMENT 1024
#endif

/* What an encoder's output holds at most beside a segment's bytes, and what checks add to that. */
#define PENDING_EXTRA (CTXZ_HEADER_MAX + RECORD_HEAD_MAX + 1 + CTXZ_TRAILER_SIZE + MODEL_PADDING)
#define CHECKED_EXTRA (RECORD_HEAD_MAX + 2 * CHECK_MAX)

/* Neither is a value that a zeroed or ended stream has. */
typedef enum role {
    ROLE_NONE = 0,
    ROLE_ENCODER = 0x656e63,
    ROLE_DECODER = 0x646563
} role;

/*
 * Encoder: HEADER <-> RECORD -> END
 *
 * Decoder: HEADER -> [DICTIONARY or PROFILE ->] RECORD <-> PAYLOAD, PLAIN
 *          RECORD -> HEADER                     a restart
 *          RECORD, PLAIN -> [TRAILER ->] END
 *          PAYLOAD -> END                       after a brief header
 *
 * With checks, CHECKED_RECORD comes before PAYLOAD and PLAIN. CHECK comes after them, and after
 * the record that ends the stream.
 */
typedef enum phase {
    PHASE_HEADER,
    PHASE_DICTIONARY,
    PHASE_PROFILE,
    PHASE_RECORD,
    PHASE_CHECKED_RECORD,
    PHASE_PAYLOAD,
    PHASE_PLAIN,
    PHASE_CHECK,
    PHASE_TRAILER,
    PHASE_END
} phase;

typedef struct CTXZ_MAY_ALIAS stream_state {
    role role;
    ctxz_status error;
    const char *cause;

    settings settings;
    uint8_t *block; /* as allocated; block_at aligns it */
    size_t block_size;
    size_t stage_at;

    /* All that follows is zero at the start of a stream, but ctxz_decode_next keeps this part. */
    header header;      /* an encoder's is complete from the start */
    const model *model; /* the build of header.codec's model in use */
    const uint8_t *profile;
    const ctxz_profile *choices; /* a decoder's set, from which each header picks `profile` */
    size_t choice_count;
    uint64_t earlier_data; /* of the streams before, which max-output counts too */
    uint32_t profile_id;
    record_context records;
    uint32_t staged;   /* at a decoder's END, a last segment that only a continuation must learn */
    uint16_t link;     /* what the header of a continuation must hold */
    bool can_continue; /* the model is as a whole container, and no frame, left it */
    bool model_ready;  /* the model is initialised lazily, so an unused one costs no time */

    phase phase;
    bool started;      /* the first header has been written or read */
    bool flush_filled; /* an encoder's last call flushed and left no room, so it must be repeated */
    uint32_t crc;
    uint32_t digest; /* with checks: the CRC of the latest header and of the records since */
    uint64_t data_size;

    /* Encoder. */
    uint32_t pending_at, pending_end;

    /* Decoder. */
    uint64_t stream_size;
    record_kind plain_kind;
    phase after_check;
    uint32_t checked_left; /* bytes of the record before the next check */
    bool asked_for_profile;
    decode_cursor cursor;
    uint8_t *dictionary; /* one that was set before the header */
    size_t dictionary_size;
    uint32_t dictionary_id;
    uint32_t carried;
    uint8_t carry[CARRY_SIZE];
} stream_state;

_Static_assert(sizeof(stream_state) <= sizeof(((ctxz_stream *)NULL)->internal), "no room");

CTXZ_INLINE stream_state *state_of(ctxz_stream *stream)
{
    return (stream_state *)stream->internal;
}

CTXZ_INLINE const stream_state *const_state_of(const ctxz_stream *stream)
{
    return (const stream_state *)stream->internal;
}

CTXZ_INLINE uint8_t *block_at(const stream_state *st, size_t offset)
{
    return st->block + (-(uintptr_t)st->block & (MODEL_ALIGN - 1)) + offset;
}

CTXZ_INLINE uint8_t *stage_of(const stream_state *st)
{
    return block_at(st, st->stage_at);
}

CTXZ_INLINE uint8_t *pending_of(const stream_state *st)
{
    return stage_of(st) + st->header.codec.config.segment + MODEL_PADDING;
}

/* Records the cause; the public function that was called latches the status. */
CTXZ_INLINE ctxz_status fail(stream_state *st, ctxz_status status, const char *cause)
{
    st->cause = cause;
    return status;
}

/* Clears the state from a member on. */
#define CLEAR_FROM(st, member)                                  \
    memset((uint8_t *)(st) + offsetof(stream_state, member), 0, \
           sizeof(stream_state) - offsetof(stream_state, member))

CTXZ_INLINE header header_for(const settings *s)
{
    return (header){.codec = s->codec, .raw = s->raw, .check = s->check};
}

/* The most data that max-output allows in this stream. */
CTXZ_INLINE uint64_t output_limit(const stream_state *st)
{
    return st->settings.max_output - st->earlier_data;
}

CTXZ_INLINE bool decoder_is_flushed(const stream_state *st)
{
    return st->phase == PHASE_RECORD && st->carried == 0;
}

/* The revision of model ID_PROFILE that can start from this profile. */
CTXZ_INLINE unsigned profile_model_revision(const uint8_t *profile)
{
    return prefix_of(profile)->kind == PROFILE_LZHUFF;
}

CTXZ_INLINE bool release_1_1_parses(const uint8_t *profile)
{
    return prefix_of(profile)->version == PROFILE_VERSION_1_1;
}

/* allocate.c */
#if defined(CTXZ_NO_MALLOC) || \
    (defined(CTXZ_MINIMAL) &&  \
     (!__STDC_HOSTED__ || !(defined(__unix__) || defined(__APPLE__) || defined(_WIN32))))
#define HAVE_MALLOC 0
#else
#define HAVE_MALLOC 1
#endif
void *ctxz_allocate(const ctxz_stream *stream, size_t size);
void ctxz_release(const ctxz_stream *stream, void *address);

/* block.c */
size_t ctxz_block_size(const header *h, role r);
ctxz_status ctxz_block_prepare(ctxz_stream *stream);
ctxz_status ctxz_block_add_pending(ctxz_stream *stream);
void ctxz_block_copy(stream_state *to, const stream_state *from);
void ctxz_block_start_model(stream_state *st);
void ctxz_block_learn(stream_state *st, record_kind kind, const uint8_t *data, size_t size);

CTXZ_INLINE void *model_state(stream_state *st)
{
    if (unlikely(!st->model_ready))
        ctxz_block_start_model(st);
    return block_at(st, 0);
}

/* prime.c: starts the model afresh on a dictionary. */
void ctxz_prime(stream_state *st, const uint8_t *dictionary, size_t size);

/* encoder.c and decoder.c. Running returns CTXZ_OK when the input or the room is used up. */
ctxz_status ctxz_encoder_run(ctxz_stream *stream, ctxz_action action, bool finish);
ctxz_status ctxz_encoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size);
ctxz_status ctxz_encoder_set_profile(ctxz_stream *stream, const ctxz_profile *profile);
ctxz_status ctxz_encoder_put_marker(ctxz_stream *stream);
ctxz_status ctxz_encoder_finish_frame(ctxz_stream *stream);
size_t ctxz_encoder_bound(const header *h, size_t size);
ctxz_status ctxz_decoder_run(ctxz_stream *stream, ctxz_action action, bool finish);

/* decoder_setup.c */
ctxz_status ctxz_decoder_take_header(ctxz_stream *stream, const header *h);
ctxz_status ctxz_decoder_set_profiles(ctxz_stream *stream, const ctxz_profile *profiles,
                                      size_t count);
ctxz_status ctxz_decoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size);
void ctxz_decoder_drop_dictionary(ctxz_stream *stream);
ctxz_status ctxz_decoder_resume(ctxz_stream *stream);

#endif

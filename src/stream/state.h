/*
 * A stream's private state. It lives in ctxz_stream.internal, so that a decoder can read a header
 * before it allocates. The one allocation, the block, is laid out as
 *
 *     model state | stage: a segment of plain bytes | pending: output (encoders only)
 */
#ifndef CTXZ_STREAM_STATE_H
#define CTXZ_STREAM_STATE_H

#include "stream/format.h"
#include "stream/options.h"

/* Holds a header or a step that the input has cut short, and enough more to complete it. */
#define CARRY_SIZE 128

/* Neither is a value that a zeroed or ended stream has. */
typedef enum role {
    ROLE_NONE = 0,
    ROLE_ENCODER = 0x656e63,
    ROLE_DECODER = 0x646563
} role;

/*
 * Encoder: HEADER <-> RECORD -> END
 *
 * Decoder: HEADER -> [DICTIONARY ->] RECORD <-> PAYLOAD, PLAIN
 *          RECORD -> HEADER                     a restart
 *          RECORD, PLAIN -> [TRAILER ->] END
 *          PAYLOAD -> END                       after a brief header
 */
typedef enum phase {
    PHASE_HEADER,
    PHASE_DICTIONARY,
    PHASE_RECORD,
    PHASE_PAYLOAD,
    PHASE_PLAIN,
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

    /* All that follows is zero at the start of a stream. */
    phase phase;
    header header;      /* an encoder's is complete from the start */
    const model *model; /* the build of header.codec's model in use */
    record_context records;
    bool started;     /* the first header has been written or read */
    bool model_ready; /* the model is initialised lazily, so an unused one costs no time */
    uint32_t staged;
    uint32_t crc;
    uint64_t data_size;

    /* Encoder. */
    size_t pending_at, pending_end;
    bool flush_filled; /* the last call flushed and left no room, so it must be repeated */

    /* Decoder. */
    uint64_t stream_size;
    record_kind plain_kind;
    decode_cursor cursor;
    uint8_t *dictionary; /* one that was set before the header */
    size_t dictionary_size;
    size_t carried;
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

/* allocate.c */
void *ctxz_allocate(const ctxz_stream *stream, size_t size);
void ctxz_release(const ctxz_stream *stream, void *address);

/* block.c */
size_t ctxz_block_size(const codec *chosen, role r);
ctxz_status ctxz_block_prepare(ctxz_stream *stream);
void *ctxz_block_model(stream_state *st);
void ctxz_block_learn(stream_state *st, record_kind kind);

/* prime.c: starts the model afresh on a dictionary. */
void ctxz_prime(stream_state *st, const uint8_t *dictionary, size_t size);

/* encoder.c and decoder.c. Running returns CTXZ_OK when the input or the room is used up. */
ctxz_status ctxz_encoder_run(ctxz_stream *stream, ctxz_action action, bool finish);
ctxz_status ctxz_encoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size);
ctxz_status ctxz_encoder_put_marker(ctxz_stream *stream);
ctxz_status ctxz_encoder_finish_frame(ctxz_stream *stream);
size_t ctxz_encoder_bound(const header *h, size_t size);
ctxz_status ctxz_decoder_run(ctxz_stream *stream, bool finish);
ctxz_status ctxz_decoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size);
void ctxz_decoder_drop_dictionary(ctxz_stream *stream);

#endif

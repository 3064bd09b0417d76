/*
 * The interface between the stream and a model.
 *
 * A model codes one segment at a time and keeps what it learns in a block of state that the
 * stream owns. The block is aligned to MODEL_ALIGN, arrives uninitialised and holds no pointers,
 * except one to a profile's bytes.
 */
#ifndef CTXZ_MODEL_MODEL_H
#define CTXZ_MODEL_MODEL_H

#include "coder/io.h"
#include "ctxz.h"

#define MODEL_KEYS_MAX 10
#define MODEL_ALIGN 64

/* Past the end of its input, encode may read this many zeros; past its room, write this many. */
#define MODEL_PADDING 32

#define SEGMENT_MIN 256
#define SEGMENT_DEFAULT (16 * KIB)
#define SEGMENT_MAX (4 * MIB)

/* The stream allocates at most this much beside the state and two segments. */
#define STREAM_OVERHEAD 384

/* Bytes below this start the stream's own records. */
#define PAYLOAD_FIRST 0x10

typedef struct model_config {
    uint32_t value[MODEL_KEYS_MAX]; /* in the order of info.keys, each within its range */
    uint32_t segment;               /* no segment is longer */
} model_config;

typedef struct model {
    ctxz_model_info info; /* the keys' order and defaults are part of the format */
    uint8_t id;           /* 1 to 30 */
    uint8_t revision;     /* 0 to 7 */

    /*
     * If set, the payload itself says where the data ends and its first byte is PAYLOAD_FIRST or
     * more; cursor.left starts at the segment size, and decode zeroes it at the end. Otherwise
     * the stream sends the count.
     */
    bool self_delimiting;

    /* Optional: why these values do not go together, or NULL. */
    const char *(*check)(const model_config *config);

    /* Optional: the segment size when none is asked for. It cannot depend on config->segment. */
    uint32_t (*default_segment)(const model_config *config);

    /* Below 2 GiB. */
    size_t (*state_size)(const model_config *config);
    void (*init)(void *state, const model_config *config);

    /*
     * Only for the model of streams with a profile; called after each init. `profile` is the first
     * byte of a profile that ctxz_profile_parse has accepted.
     */
    void (*attach)(void *state, const uint8_t *profile);

    /*
     * Codes 1 to config->segment bytes and returns the payload's size; more than `room` means
     * that it did not fit. The state afterwards does not depend on `room`, and is the state that
     * decode would leave. A decoder learns from stored segments, and both sides from a
     * dictionary, by calling this with no room. A decoder that becomes an encoder calls it too.
     * A model with `learn` differs: see there.
     */
    size_t (*encode)(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room);

    /* Goes on with a segment as far as input and output allow. Either may be empty. */
    decode_result (*decode)(void *state, decode_io *io);

    /*
     * Optional, as a pair. is_noise guesses quickly that a segment is incompressible. The stream
     * then stores it, and both sides call skim, a cheap update of the state, in place of encode.
     */
    bool (*is_noise)(const void *state, const uint8_t *in, size_t size);
    void (*skim)(void *state, const uint8_t *in, size_t size);

    /*
     * Optional, as a pair, for a model whose decoder never runs its encoder; it has skim too.
     * A decoder calls learn for a stored segment, and a payload that does not fit leaves the
     * encoder as learn would. Both sides skim a dictionary. A decoder has only the first
     * decoder_size bytes of the state, and encode must be able to rebuild the rest from them.
     */
    void (*learn)(void *state, const uint8_t *in, size_t size);
    size_t (*decoder_size)(const model_config *config);
} model;

/* The name under which a model's file defines it. */
#define MODEL(name) CTXZ_VARIANT(ctxz_model_##name)

/* The `words` of a key that is a switch. */
extern const char *const ctxz_off_on[];

#endif

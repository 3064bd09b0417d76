/* inflate, from where a ctxz body starts to the end of the wrapper's trailer. */
#ifndef CTXZ_ZLIB_DECODER_H
#define CTXZ_ZLIB_DECODER_H

#include "history.h"
#include "wrapper.h"

/*
 * IDLE -> BODY -> TRAILER -> DONE
 * BODY, TRAILER -> FAILED
 * any but IDLE -> SEARCHING -> BODY     inflateSync
 * any -> IDLE                           a reset; the memory is kept for the next body
 */
typedef enum decoder_phase {
    DECODER_IDLE,
    DECODER_BODY,
    DECODER_TRAILER,
    DECODER_DONE,
    DECODER_FAILED,
    DECODER_SEARCHING
} decoder_phase;

typedef struct decoder {
    layer_state base;
    decoder_phase phase;
    int failure;
    wrapper_kind wrapper;
    bool checks_data, checks_size;
    uLong check;
    uint32_t data_size;
    size_t matched; /* bytes of the trailer, or in a search of the marker */
    history history;
    ctxz_stream body;
} decoder;

/* Whether a raw ctxz stream can start with this byte. */
bool decoder_recognises(uint8_t byte);

/* Puts an idle decoder in a stream that has the system's state. NULL for lack of memory. */
decoder *decoder_attach(z_streamp strm);

/* Frees the decoder, and leaves the stream with the system's state. */
void decoder_detach(decoder *d);

/* Clones `d` into a stream that has a clone of its system state. False for lack of memory. */
bool decoder_copy(z_streamp dest, const decoder *d);

/* Begins a body, with an empty history. False for lack of memory. */
bool decoder_start(decoder *d, wrapper_kind wrapper, size_t window_size);

/* Z_OK means that the input or the room is used up. */
int decoder_run(decoder *d);

/* Fails the stream until it is reset or finds a restart. */
int decoder_fail(decoder *d, int status, const char *cause);

int decoder_sync(decoder *d);

#endif

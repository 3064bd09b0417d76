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
    size_t matched;        /* bytes of the marker or trailer that is being read or sought */
    uint32_t size_at_rest; /* data_size when the last record ended */
    bool at_flush;         /* the last call ended where the writer may have flushed */
    bool at_block_start;   /* Z_BLOCK has reported a boundary, and no byte has come since */
    bool seems_last_block; /* such a byte had the bit that marks deflate's last block */
    history history;
    ctxz_stream body;
} decoder;

/* Whether a raw ctxz stream can start with this byte. */
bool decoder_recognises(uint8_t byte);

/* Puts an idle decoder in a stream that has the system's state. NULL for lack of memory. */
decoder *decoder_attach(z_streamp strm, const ctxz_options *limits);

/* Frees the decoder, and leaves the stream with the system's state. */
void decoder_detach(decoder *d);

/* Clones `d` into a stream that has a clone of its system state. False for lack of memory. */
bool decoder_copy(z_streamp dest, const decoder *d);

/* Begins a body, with an empty history. False for lack of memory. */
bool decoder_start(decoder *d, wrapper_kind wrapper, size_t window_size);

/* Z_OK means that the input or the room is used up, or with `to_flush` that at_flush is set. */
int decoder_run(decoder *d, bool to_flush);

/* Whether all data up to a flush has been read, and at most the byte that comes before a marker. */
bool decoder_at_sync_point(const decoder *d);

/* What a stream allocates, beside the system's state, to read what these options wrote. */
size_t decoder_memory(const ctxz_options *options, size_t window_size);

/* Fails the stream until it is reset or finds a restart. */
int decoder_fail(decoder *d, int status, const char *cause);

int decoder_sync(decoder *d);

/* Whether the system's inflate is a layer too, as when one is linked in and another preloaded. */
bool inflate_is_layered(void);

#endif

/*
 * The latest bytes of a stream's data, and of dictionaries set among them: what zlib's window would
 * hold. A dictionary in a ctxz body is always an ending of this history.
 */
#ifndef CTXZ_ZLIB_HISTORY_H
#define CTXZ_ZLIB_HISTORY_H

#include "layer.h"

typedef struct history {
    uint8_t *ring;
    size_t capacity; /* a power of two */
    size_t size;
    size_t end; /* where the next byte goes; equal to size until the ring is full */
} history;

/* False if the stream's allocator fails. */
bool history_init(history *h, z_streamp strm, size_t capacity);
bool history_copy(history *copy, z_streamp strm, const history *h);

void history_clear(history *h);
void history_append(history *h, const uint8_t *data, size_t size);

/* All h->size bytes, in order. */
const uint8_t *history_bytes(history *h);

/* Does the work of deflateGetDictionary and inflateGetDictionary. */
int history_get(history *h, Bytef *out, uInt *size);

/* The length of an ending whose ctxz_dictionary_id is `id`, or 0. */
size_t history_find(history *h, uint32_t id);

#endif

/* The headers and trailers of RFC 1950 and RFC 1952, as zlib writes them. */
#ifndef CTXZ_ZLIB_WRAPPER_H
#define CTXZ_ZLIB_WRAPPER_H

#include "layer.h"

#define TRAILER_MAX 8
#define CHECK_SIZE 4
#define ZLIB_WRAPPER_SIZE 6 /* header and trailer, with no dictionary */

typedef enum wrapper_kind {
    WRAPPER_RAW,
    WRAPPER_ZLIB,
    WRAPPER_GZIP
} wrapper_kind;

/* The arguments of deflateInit2, checked and with defaults filled in. */
typedef struct deflate_settings {
    wrapper_kind wrapper;
    int level, window_bits, mem_level, strategy;
} deflate_settings;

/* windowBits as zlib's functions take it, with the wrapper in its sign and size. */
static inline int wrapper_window_bits(const deflate_settings *s)
{
    if (s->wrapper == WRAPPER_RAW)
        return -s->window_bits;
    return s->window_bits + (s->wrapper == WRAPPER_GZIP ? GZIP_WINDOW_BITS - MAX_WBITS : 0);
}

typedef enum wrapper_part {
    PART_FIXED,
    PART_EXTRA,
    PART_NAME,
    PART_COMMENT,
    PART_HEADER_CRC,
    PART_COUNT
} wrapper_part;

/* A header or a trailer on its way out. gzip's long fields stay in the caller's memory. */
typedef struct wrapper_queue {
    uint8_t fixed[12];
    uint8_t header_crc[2];
    const uint8_t *field[PART_COUNT];
    size_t size[PART_COUNT];
    size_t total, sent;
} wrapper_queue;

/* `dictionary_id` and `gzip` may be NULL. */
void wrapper_queue_header(wrapper_queue *q, const deflate_settings *settings,
                          const uLong *dictionary_id, const gz_header *gzip);
void wrapper_queue_trailer(wrapper_queue *q, wrapper_kind kind, uLong check, uint32_t data_size);

/* True when nothing is left in the queue. */
bool wrapper_send(wrapper_queue *q, z_streamp strm);

/* Returns its size. */
size_t wrapper_trailer(wrapper_kind kind, uLong check, uint32_t data_size,
                       uint8_t out[TRAILER_MAX]);

uLong wrapper_first_check(wrapper_kind kind);
uLong wrapper_update_check(wrapper_kind kind, uLong check, const uint8_t *data, size_t size);

#endif

/* The bytes around the models' payloads: headers and records, as docs/format.md defines them. */
#ifndef CTXZ_STREAM_FORMAT_H
#define CTXZ_STREAM_FORMAT_H

#include "stream/registry.h"

#define RECORD_HEAD_MAX 5
#define MARKER_SIZE 4
#define CHECK_MAX 4
#define MAGIC_FIRST 0xc7

/* The file layer knows these by sight, where it has no decoder to ask. */
#define MAGIC_BYTES MAGIC_FIRST, 'T', 'X', 'Z'
#define MARKER_BYTES 0x00, 0x00, 0xff, 0xff
#define END_MARK 0x01

typedef struct header {
    codec codec;
    bool raw;
    bool has_dictionary;
    bool has_sizes;
    bool brief; /* the model is mix, and the stream ends with its first coded segment */
    bool is_continuation;
    uint8_t check; /* bytes after each segment, and after the end */
    uint16_t link; /* of a continuation: a digest of the containers that it continues */
    uint32_t dictionary_id;
    uint32_t profile_id; /* if the codec uses a profile */
    uint64_t data_size, frame_size;
} header;

typedef enum record_kind {
    RECORD_MARKER,
    RECORD_END,
    RECORD_STORED,  /* plain bytes that the model learns */
    RECORD_SKIMMED, /* plain bytes that the model skims */
    RECORD_LAST,    /* plain bytes that end the stream */
    RECORD_HEADER,  /* a raw header restarts the model; the head is empty */
    RECORD_COUNTED, /* a payload of `size` data bytes */
    RECORD_PAYLOAD, /* a self-delimiting payload; the head is empty */
    RECORD_CHECKED  /* a segment's record of `size` bytes, and then its check */
} record_kind;

typedef struct record {
    record_kind kind;
    uint32_t size;
} record;

CTXZ_INLINE bool record_is_segment(record_kind kind)
{
    return kind != RECORD_MARKER && kind != RECORD_END && kind != RECORD_HEADER &&
           kind != RECORD_CHECKED;
}

/* What the heads of records depend on. */
typedef struct record_context {
    uint32_t segment;
    uint32_t last_count; /* of the latest RECORD_COUNTED since the header, or 0 */
    bool self_delimiting;
    bool checked; /* a segment's record can come only inside a RECORD_CHECKED */
} record_context;

/* How reading went. CTXZ_TRUNCATED_ERROR means that more bytes might do. */
typedef struct parsed {
    ctxz_status status;
    const char *cause;
    size_t size;
} parsed;

/* Whether a stream of one segment may have a brief header. */
bool ctxz_header_can_be_brief(const header *h);

/* Where the checks that follow this header start from. */
uint32_t ctxz_header_digest(const header *h);

/* Whether `in` starts with the whole, valid header of a container. */
bool ctxz_header_starts_container(const uint8_t *in, size_t size);

/* These return the bytes written: at most CTXZ_HEADER_MAX and RECORD_HEAD_MAX. */
size_t ctxz_header_write(const header *h, uint8_t *out);
size_t ctxz_record_write(record r, const record_context *context, uint8_t *out);

parsed ctxz_header_read(header *h, const uint8_t *in, size_t size);
parsed ctxz_record_read(record *r, const record_context *context, const uint8_t *in, size_t size);

#endif

/* Reading bytes and varints from input that may stop short. */
#ifndef CTXZ_STREAM_SCAN_H
#define CTXZ_STREAM_SCAN_H

#include "stream/format.h"

/* The first failure sticks, and reads past the end give zeros, so a parser checks once. */
typedef struct scanner {
    const uint8_t *in;
    size_t size;
    parsed result; /* result.size is the position */
} scanner;

CTXZ_INLINE void scan_fail(scanner *s, ctxz_status status, const char *cause)
{
    if (s->result.status == CTXZ_OK) {
        s->result.status = status;
        s->result.cause = cause;
    }
}

CTXZ_INLINE uint8_t scan_byte(scanner *s)
{
    if (s->result.size < s->size)
        return s->in[s->result.size++];
    scan_fail(s, CTXZ_TRUNCATED_ERROR, NULL);
    return 0;
}

CTXZ_INLINE uint64_t scan_le(scanner *s, unsigned bytes)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < bytes; i++)
        value |= (uint64_t)scan_byte(s) << (8 * i);
    return value;
}

/* Seven bits a byte, low bits first; a set top bit means that more follow. */
CTXZ_INLINE uint32_t scan_varint(scanner *s)
{
    uint32_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
        const uint8_t byte = scan_byte(s);
        if (shift == 28 && byte > 0x0f) {
            scan_fail(s, CTXZ_DATA_ERROR, "a number in the stream is too large");
            return 0;
        }
        value |= (uint32_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
}

CTXZ_INLINE uint8_t *put_varint(uint8_t *out, uint32_t value)
{
    for (; value >= 0x80; value >>= 7)
        *out++ = (uint8_t)(value | 0x80);
    *out++ = (uint8_t)value;
    return out;
}

/* A raw header's first byte: deflate's reserved block type, and flags. */
enum {
    RAW_SIGNATURE = 0x06,
    RAW_DICTIONARY = 0x01,
    RAW_VALUES = 0x08,
    RAW_BRIEF = 0x80,        /* only with a dictionary, whose id keeps foreign data from passing */
    RAW_BRIEF_REVISED = 0x10 /* with RAW_BRIEF: mix is at revision 1, not 0 */
};

CTXZ_INLINE bool starts_raw_header(uint8_t byte)
{
    return (byte & ~(RAW_DICTIONARY | RAW_VALUES)) == RAW_SIGNATURE;
}

#endif

/* What the zlib layer's unit tests share: calls in a program's manner, and what they must give. */
#ifndef CTXZ_TESTS_CALLS_H
#define CTXZ_TESTS_CALLS_H

#include "zlib/config.h"

#include "support/harness.h"

#include <stdlib.h>

#define RAW (-MAX_WBITS)
#define AMPLE 200000
#define UNTOUCHED 0xa5

static const struct {
    int window_bits;
    size_t header, trailer;
} wrappers[] = {{RAW, 0, 0}, {MAX_WBITS, 2, 4}, {GZIP_WINDOW_BITS, 10, 8}};

static const uint8_t marker[] = {0x00, 0x00, 0xff, 0xff};
static uint8_t room[AMPLE];

static inline void start_writing(void)
{
    config_set("write", NULL);
}

static inline void start_favoring_decode(void)
{
    config_set("write", "favor=decode");
}

static inline void open_deflate(z_stream *strm, int window_bits)
{
    *strm = (z_stream){0};
    ck_assert_int_eq(deflateInit2(strm, DEFAULT_LEVEL, Z_DEFLATED, window_bits, DEFAULT_MEM_LEVEL,
                                  Z_DEFAULT_STRATEGY),
                     Z_OK);
}

static inline void open_inflate(z_stream *strm, int window_bits)
{
    *strm = (z_stream){0};
    ck_assert_int_eq(inflateInit2(strm, window_bits), Z_OK);
}

/* One call, whose output is appended to *out unless that is NULL. */
static inline int step(int (*function)(z_streamp, int), z_stream *strm, bytes in, size_t out_size,
                       int flush, bytes *out)
{
    strm->next_in = in.data;
    strm->avail_in = (uInt)in.size;
    strm->next_out = room;
    strm->avail_out = (uInt)out_size;
    const int status = function(strm, flush);
    if (out != NULL)
        bytes_append(out, room, out_size - strm->avail_out);
    return status;
}

static inline bytes unread(const z_stream *strm)
{
    return (bytes){.data = strm->next_in, .size = strm->avail_in};
}

static inline void put(z_stream *strm, bytes in, int flush, bytes *out)
{
    ck_assert_int_eq(step(deflate, strm, in, AMPLE, flush, out),
                     flush == Z_FINISH ? Z_STREAM_END : Z_OK);
}

static inline bytes pack(bytes data, int window_bits)
{
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, window_bits);
    put(&strm, data, Z_FINISH, &packed);
    ck_assert_int_eq(deflateEnd(&strm), Z_OK);
    return packed;
}

static inline void expect(z_stream *strm, bytes packed, int status, bytes data)
{
    bytes out = {0};
    ck_assert_int_eq(step(inflate, strm, packed, AMPLE, Z_SYNC_FLUSH, &out), status);
    ck_assert(bytes_equal(out, data));
    bytes_free(&out);
}

static inline void expect_stream(bytes packed, int window_bits, bytes data)
{
    z_stream strm;
    open_inflate(&strm, window_bits);
    expect(&strm, packed, Z_STREAM_END, data);
    ck_assert_uint_eq(strm.avail_in, 0);
    inflateEnd(&strm);
}

static inline void expect_refusal(bytes packed, int window_bits, const char *cause)
{
    z_stream strm;
    open_inflate(&strm, window_bits);
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_NO_FLUSH, NULL), Z_DATA_ERROR);
    ck_assert_int_eq(inflate(&strm, Z_NO_FLUSH), Z_DATA_ERROR);
    ck_assert_msg(strstr(strm.msg, cause) != NULL, "%s", strm.msg);
    inflateEnd(&strm);
}

/* The same short text for every test, as a view. */
static inline bytes text(size_t start, size_t size)
{
    static bytes all;
    if (all.size == 0)
        all = generate(DATA_MESSAGES, 50000, 1);
    return bytes_slice(all, start, size);
}

typedef struct accounts {
    size_t fail_at, calls, live, requested;
} accounts;

static inline voidpf allocate(voidpf opaque, uInt items, uInt size)
{
    accounts *a = opaque;
    if (++a->calls == a->fail_at)
        return NULL;
    a->live++;
    a->requested += (size_t)items * size;
    return malloc((size_t)items * size);
}

static inline void release(voidpf opaque, voidpf address)
{
    ((accounts *)opaque)->live--;
    free(address);
}

#endif

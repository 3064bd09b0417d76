/* ctxz and the streaming peers, each without checksums where it has the choice. */
#include "pump.h"

#include <brotli/decode.h>
#include <brotli/encode.h>
#include <bzlib.h>
#include <lzma.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>

static void require(bool started, const codec *c)
{
    if (!started)
        die("%s: cannot start a stream", c->name);
}

/* With a dictionary, one stream is primed and the others are copies, as a server would have it. */
static void run_streams(const codec *c, job *j, const stream_type *type)
{
    typedef union any_stream {
        ctxz_stream ours;
        z_stream zlib;
    } any_stream;
    const bool copying = j->sample->dictionary.size != 0;
    any_stream primed;
    memset(&primed, 0, sizeof primed);
    if (copying)
        require(type->start(&primed, c, j), c);
    while (j->pieces_done < j->sample->count) {
        any_stream s;
        memset(&s, 0, type->size);
        require(copying ? type->copy(&s, &primed, j->direction) : type->start(&s, c, j), c);
        pump(c, j, type->step, &s);
        type->end(&s, j->direction);
    }
    if (copying)
        type->end(&primed, j->direction);
}

/* ---- ctxz ---- */

static progress step_ctxz(void *stream, call *c)
{
    ctxz_stream *s = stream;
    s->next_in = c->in;
    s->avail_in = c->in_size;
    s->next_out = c->out;
    s->avail_out = c->room;
    const ctxz_status status = c->action == FINISH
                                   ? ctxz_finish(s)
                                   : ctxz_process(s, c->action == FLUSH ? CTXZ_FLUSH : CTXZ_RUN);
    c->in_size = s->avail_in;
    c->room = s->avail_out;
    return status < 0 ? FAILED : status == CTXZ_STREAM_END ? ENDED : GOING;
}

static bool start_ctxz(void *stream, const codec *c, const job *j)
{
    const bytes dictionary = j->sample->dictionary;
    return (j->direction == ENCODE ? ctxz_encode_init : ctxz_decode_init)(stream, &c->options) ==
               CTXZ_OK &&
           (j->trained == NULL || ctxz_set_profile(stream, j->trained) == CTXZ_OK) &&
           (dictionary.size == 0 ||
            ctxz_set_dictionary(stream, dictionary.data, dictionary.size) == CTXZ_OK);
}

static bool copy_ctxz(void *copy, void *stream, direction d)
{
    (void)d;
    return ctxz_copy(copy, stream) == CTXZ_OK;
}

static void end_ctxz(void *stream, direction d)
{
    (void)d;
    ctxz_end(stream);
}

const stream_type ctxz_type = {sizeof(ctxz_stream), start_ctxz, copy_ctxz, step_ctxz, end_ctxz};

void run_ctxz(const codec *c, job *j)
{
    run_streams(c, j, &ctxz_type);
}

/* ---- zlib ---- */

progress step_with_zlib_function(zlib_function *function, void *stream, call *c)
{
    static const int flush[] = {[RUN] = Z_NO_FLUSH, [FLUSH] = Z_SYNC_FLUSH, [FINISH] = Z_FINISH};
    z_stream *s = stream;
    s->next_in = c->in;
    s->avail_in = (uInt)c->in_size;
    s->next_out = c->out;
    s->avail_out = (uInt)c->room;
    const int status = function(s, flush[c->action]);
    c->in_size = s->avail_in;
    c->room = s->avail_out;
    return status == Z_STREAM_END                    ? ENDED
           : status == Z_OK || status == Z_BUF_ERROR ? GOING
                                                     : FAILED;
}

static progress step_zlib(void *stream, call *c)
{
    return step_with_zlib_function(c->direction == ENCODE ? deflate : inflate, stream, c);
}

static bool start_zlib(void *stream, const codec *c, const job *j)
{
    const bool encoding = j->direction == ENCODE;
    const int window_bits = c->is_small ? 12 : 15, mem_level = c->is_small ? 5 : 8;
    const bytes dictionary = j->sample->dictionary;
    return (encoding ? deflateInit2(stream, c->level, Z_DEFLATED, -window_bits, mem_level,
                                    Z_DEFAULT_STRATEGY)
                     : inflateInit2(stream, -window_bits)) == Z_OK &&
           (dictionary.size == 0 || (encoding ? deflateSetDictionary : inflateSetDictionary)(
                                        stream, dictionary.data, (uInt)dictionary.size) == Z_OK);
}

static bool copy_zlib(void *copy, void *stream, direction d)
{
    return (d == ENCODE ? deflateCopy : inflateCopy)(copy, stream) == Z_OK;
}

static void end_zlib(void *stream, direction d)
{
    (d == ENCODE ? deflateEnd : inflateEnd)(stream);
}

const stream_type zlib_type = {sizeof(z_stream), start_zlib, copy_zlib, step_zlib, end_zlib};

void run_zlib(const codec *c, job *j)
{
    run_streams(c, j, &zlib_type);
}

/* ---- zstd ---- */

static progress step_zstd(void *stream, call *c)
{
    static const ZSTD_EndDirective directive[] = {
        [RUN] = ZSTD_e_continue, [FLUSH] = ZSTD_e_flush, [FINISH] = ZSTD_e_end};
    ZSTD_inBuffer in = {c->in, c->in_size, 0};
    ZSTD_outBuffer out = {c->out, c->room, 0};
    const size_t left = c->direction == ENCODE
                            ? ZSTD_compressStream2(stream, &out, &in, directive[c->action])
                            : ZSTD_decompressStream(stream, &out, &in);
    c->in_size -= in.pos;
    c->room -= out.pos;
    if (ZSTD_isError(left))
        return FAILED;
    return left == 0 && (c->direction == DECODE || c->action == FINISH) ? ENDED : GOING;
}

void run_zstd(const codec *c, job *j)
{
    if (j->direction == DECODE) {
        ZSTD_DCtx *s = ZSTD_createDCtx();
        require(s != NULL, c);
        pump(c, j, step_zstd, s);
        ZSTD_freeDCtx(s);
        return;
    }
    ZSTD_CCtx *s = ZSTD_createCCtx();
    require(s != NULL, c);
    ZSTD_CCtx_setParameter(s, ZSTD_c_compressionLevel, c->level);
    if (j->sample->framing == WHOLE)
        ZSTD_CCtx_setPledgedSrcSize(s, j->in.size);
    pump(c, j, step_zstd, s);
    ZSTD_freeCCtx(s);
}

/* ---- brotli ---- */

static progress step_brotli_encoder(void *stream, call *c)
{
    static const BrotliEncoderOperation operation[] = {[RUN] = BROTLI_OPERATION_PROCESS,
                                                       [FLUSH] = BROTLI_OPERATION_FLUSH,
                                                       [FINISH] = BROTLI_OPERATION_FINISH};
    const uint8_t *in = c->in;
    if (!BrotliEncoderCompressStream(stream, operation[c->action], &c->in_size, &in, &c->room,
                                     &c->out, NULL))
        return FAILED;
    return BrotliEncoderIsFinished(stream) ? ENDED : GOING;
}

static progress step_brotli_decoder(void *stream, call *c)
{
    const uint8_t *in = c->in;
    if (BrotliDecoderDecompressStream(stream, &c->in_size, &in, &c->room, &c->out, NULL) ==
        BROTLI_DECODER_RESULT_ERROR)
        return FAILED;
    return BrotliDecoderIsFinished(stream) ? ENDED : GOING;
}

void run_brotli(const codec *c, job *j)
{
    if (j->direction == DECODE) {
        BrotliDecoderState *s = BrotliDecoderCreateInstance(NULL, NULL, NULL);
        require(s != NULL, c);
        pump(c, j, step_brotli_decoder, s);
        BrotliDecoderDestroyInstance(s);
        return;
    }
    BrotliEncoderState *s = BrotliEncoderCreateInstance(NULL, NULL, NULL);
    require(s != NULL, c);
    BrotliEncoderSetParameter(s, BROTLI_PARAM_QUALITY, (uint32_t)c->level);
    pump(c, j, step_brotli_encoder, s);
    BrotliEncoderDestroyInstance(s);
}

/* ---- xz ---- */

static progress step_xz(void *stream, call *c)
{
    static const lzma_action actions[] = {
        [RUN] = LZMA_RUN, [FLUSH] = LZMA_SYNC_FLUSH, [FINISH] = LZMA_FINISH};
    lzma_stream *s = stream;
    s->next_in = c->in;
    s->avail_in = c->in_size;
    s->next_out = c->out;
    s->avail_out = c->room;
    const lzma_ret status = lzma_code(s, actions[c->action]);
    c->in_size = s->avail_in;
    c->room = s->avail_out;
    if (status == LZMA_STREAM_END)
        return c->action == FLUSH ? FLUSH_DONE : ENDED;
    return status == LZMA_OK ? GOING : FAILED;
}

void run_xz(const codec *c, job *j)
{
    lzma_stream s = LZMA_STREAM_INIT;
    require((j->direction == ENCODE ? lzma_easy_encoder(&s, (uint32_t)c->level, LZMA_CHECK_NONE)
                                    : lzma_stream_decoder(&s, UINT64_MAX, 0)) == LZMA_OK,
            c);
    pump(c, j, step_xz, &s);
    lzma_end(&s);
}

/* ---- bzip2, whose flush does not end on a byte: for whole files only ---- */

static progress step_bzip2(void *stream, call *c)
{
    bz_stream *s = stream;
    s->next_in = (char *)c->in;
    s->avail_in = (unsigned)c->in_size;
    s->next_out = (char *)c->out;
    s->avail_out = (unsigned)c->room;
    const int status = c->direction == ENCODE
                           ? BZ2_bzCompress(s, c->action == FINISH ? BZ_FINISH : BZ_RUN)
                           : BZ2_bzDecompress(s);
    c->in_size = s->avail_in;
    c->room = s->avail_out;
    return status < 0 ? FAILED : status == BZ_STREAM_END ? ENDED : GOING;
}

void run_bzip2(const codec *c, job *j)
{
    const bool encoding = j->direction == ENCODE;
    bz_stream s = {0};
    require((encoding ? BZ2_bzCompressInit(&s, c->level, 0, 0) : BZ2_bzDecompressInit(&s, 0, 0)) ==
                BZ_OK,
            c);
    pump(c, j, step_bzip2, &s);
    (encoding ? BZ2_bzCompressEnd : BZ2_bzDecompressEnd)(&s);
}

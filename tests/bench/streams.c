/* ctxz and the streaming peers, each without checksums where it has the choice. */
#include "pump.h"

#include <brotli/decode.h>
#include <brotli/encode.h>
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

static void require(bool started, const codec *c)
{
    if (!started)
        die("%s: cannot start a stream", c->name);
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

static ctxz_status start_ctxz(ctxz_stream *s, const codec *c, const job *j)
{
    return (j->direction == ENCODE ? ctxz_encode_init : ctxz_decode_init)(s, &c->options);
}

/* With a dictionary, one stream is primed and the others are copies, as a server would have it. */
void run_ctxz(const codec *c, job *j)
{
    const bytes dictionary = j->sample->dictionary;
    ctxz_stream primed = CTXZ_STREAM_INIT;
    if (dictionary.size != 0)
        require(start_ctxz(&primed, c, j) == CTXZ_OK &&
                    ctxz_set_dictionary(&primed, dictionary.data, dictionary.size) == CTXZ_OK,
                c);
    while (j->pieces_done < j->sample->count) {
        ctxz_stream s = CTXZ_STREAM_INIT;
        require((dictionary.size != 0 ? ctxz_copy(&s, &primed) : start_ctxz(&s, c, j)) == CTXZ_OK,
                c);
        pump(c, j, step_ctxz, &s);
        ctxz_end(&s);
    }
    ctxz_end(&primed);
}

/* ---- zlib ---- */

static progress step_zlib(void *stream, call *c)
{
    static const int flush[] = {[RUN] = Z_NO_FLUSH, [FLUSH] = Z_SYNC_FLUSH, [FINISH] = Z_FINISH};
    z_stream *s = stream;
    s->next_in = c->in;
    s->avail_in = (uInt)c->in_size;
    s->next_out = c->out;
    s->avail_out = (uInt)c->room;
    const int status = (c->direction == ENCODE ? deflate : inflate)(s, flush[c->action]);
    c->in_size = s->avail_in;
    c->room = s->avail_out;
    return status == Z_STREAM_END                    ? ENDED
           : status == Z_OK || status == Z_BUF_ERROR ? GOING
                                                     : FAILED;
}

static int start_zlib(z_stream *s, const codec *c, const job *j, int window_bits, int mem_level)
{
    return j->direction == ENCODE
               ? deflateInit2(s, c->level, Z_DEFLATED, -window_bits, mem_level, Z_DEFAULT_STRATEGY)
               : inflateInit2(s, -window_bits);
}

static void run_deflate(const codec *c, job *j, int window_bits, int mem_level)
{
    const bool encoding = j->direction == ENCODE;
    const bytes dictionary = j->sample->dictionary;
    z_stream primed = {0};
    if (dictionary.size != 0)
        require(start_zlib(&primed, c, j, window_bits, mem_level) == Z_OK &&
                    (encoding ? deflateSetDictionary : inflateSetDictionary)(
                        &primed, dictionary.data, (uInt)dictionary.size) == Z_OK,
                c);
    while (j->pieces_done < j->sample->count) {
        z_stream s = {0};
        require((dictionary.size != 0 ? (encoding ? deflateCopy : inflateCopy)(&s, &primed)
                                      : start_zlib(&s, c, j, window_bits, mem_level)) == Z_OK,
                c);
        pump(c, j, step_zlib, &s);
        (encoding ? deflateEnd : inflateEnd)(&s);
    }
    if (dictionary.size != 0)
        (encoding ? deflateEnd : inflateEnd)(&primed);
}

void run_zlib(const codec *c, job *j)
{
    run_deflate(c, j, 15, 8);
}

void run_zlib_small(const codec *c, job *j)
{
    run_deflate(c, j, 12, 5);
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

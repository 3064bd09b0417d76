/* Whole buffers in one call. */
#include "stream/state.h"

static ctxz_status run_whole(role r, const ctxz_options *options, const void *in, size_t in_size,
                             void *out, size_t *out_size)
{
    if (out_size == NULL)
        return CTXZ_USAGE_ERROR;
    ctxz_stream stream = CTXZ_STREAM_INIT;
    stream.next_in = in;
    stream.avail_in = in_size;
    stream.next_out = out;
    stream.avail_out = *out_size;

    ctxz_status status =
        r == ROLE_ENCODER ? ctxz_encode_init(&stream, options) : ctxz_decode_init(&stream, options);
    while (status == CTXZ_OK) {
        status = ctxz_finish(&stream);
        if (status == CTXZ_STREAM_END && stream.avail_in > 0)
            status = ctxz_decode_next(&stream);
    }
    *out_size -= stream.avail_out;
    ctxz_end(&stream);
    if (status == CTXZ_NEED_PROFILE)
        return CTXZ_PROFILE_ERROR;
    return status == CTXZ_STREAM_END ? CTXZ_OK : status;
}

ctxz_status ctxz_compress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                          size_t *out_size)
{
    return run_whole(ROLE_ENCODER, options, in, in_size, out, out_size);
}

ctxz_status ctxz_decompress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                            size_t *out_size)
{
    return run_whole(ROLE_DECODER, options, in, in_size, out, out_size);
}

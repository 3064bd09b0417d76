/*
 * Decoders on hostile streams. To get past the header and into a model whose tables are full, the
 * fuzzer's bytes can follow a valid start, or damage the rest of a valid stream. Each stream is
 * decoded whole, and in pieces by another build; a success must be the same both ways. Streams in
 * a row are decoded as one, so that continuations are reached.
 */
#include "draw.h"

#define OUTPUT_MAX ((size_t)1 << 15)
#define STREAMS_MAX 3

enum {
    BYTES_ALONE,
    BYTES_FOLLOW,
    BYTES_DAMAGE,
    MODES
};

/* Ends the container, and makes *encoder that of its continuation. */
static void continue_container(ctxz_stream *encoder, bytes *stream)
{
    const ctxz_options any_size = spec_options("max-mem=4G");
    bytes decoded = {0};
    feed(encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, stream);
    ctxz_end(encoder);
    *encoder = new_decoder(&any_size);
    feed(encoder, *stream, FINISH, CTXZ_STREAM_END, &decoded);
    require(ctxz_encode_resume(encoder) == CTXZ_OK, "not resumed: %s", encoder->msg);
    bytes_free(&decoded);
}

/* Appends a header and a flushed warm-up to *stream, and then the hostile part. */
static void forge(bytes *input, const ctxz_options *options, uint32_t mode, bytes *stream,
                  size_t *valid_output)
{
    ctxz_stream encoder = new_encoder(options);
    bytes warm_up = draw_generated(input, data_bits() - 1);
    feed(&encoder, warm_up, CTXZ_FLUSH, CTXZ_OK, stream);
    if (draw_below(input, 8) == 1 && key_value(options, "format") == CTXZ_FORMAT_CTXZ)
        continue_container(&encoder, stream);
    require(ctxz_put_marker(&encoder) == CTXZ_OK, "marker refused");
    feed(&encoder, NO_BYTES, CTXZ_FLUSH, CTXZ_OK, stream);
    *valid_output = warm_up.size;

    if (mode == BYTES_FOLLOW) {
        bytes_append(stream, input->data, input->size);
    } else {
        const size_t start = stream->size;
        bytes rest = draw_generated(input, 12);
        feed(&encoder, rest, FINISH, CTXZ_STREAM_END, stream);
        const size_t at = start + draw_scaled(input, 12) % (stream->size - start);
        for (size_t i = 0; i < input->size && at + i < stream->size; i++)
            stream->data[at + i] ^= input->data[i];
        bytes_free(&rest);
    }
    ctxz_end(&encoder);
    bytes_free(&warm_up);
}

typedef struct outcome {
    ctxz_status status, first_status;
    size_t used;
    bytes data;
} outcome;

static outcome decode(const ctxz_options *limits, bytes stream, pacing pace)
{
    ctxz_stream decoder = new_decoder(limits);
    outcome result = {0};
    for (unsigned streams = 0; streams < STREAMS_MAX; streams++) {
        if (streams > 0)
            require(ctxz_decode_next(&decoder) == CTXZ_OK, "no next: %s", decoder.msg);
        result.status =
            pump(&decoder, bytes_from(stream, result.used), FINISH, &pace, &result.data);
        result.first_status = streams == 0 ? result.status : result.first_status;
        result.used += (size_t)decoder.total_in;
        require(result.data.size <= key_value(limits, "max-output"), "over max-output");
        if (result.status != CTXZ_STREAM_END || result.used == stream.size)
            break;
    }
    require(result.status != CTXZ_USAGE_ERROR && result.status != CTXZ_OPTIONS_ERROR,
            "a stream caused the status of a caller's mistake");
    feed(&decoder, NO_BYTES, FINISH,
         result.status == CTXZ_NEED_PROFILE ? CTXZ_PROFILE_ERROR : result.status, &result.data);
    ctxz_end(&decoder);
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes owned = bytes_copy(data, size), input = owned, stream = {0};
    const uint32_t mode = draw_below(&input, MODES);
    pacing pace = draw_pacing(&input);
    const uint32_t choice = draw_below(&input, 4);
    pace.one_segment = choice / 2;
    size_t memory = FUZZ_MEMORY, valid_output = 0;
    if (mode == BYTES_ALONE) {
        bytes choices = input;
        (void)draw_options(&choices); /* for the profile */
        bytes_append(&stream, input.data, input.size);
    } else {
        const ctxz_options options = draw_options(&input);
        memory += ctxz_decode_memory(&options);
        forge(&input, &options, mode, &stream, &valid_output);
        pace.in += valid_output / 512;
        pace.out += valid_output / 256;
    }

    const ctxz_options limits =
        spec_options("max-mem=%zu,max-output=%zu", memory, valid_output + OUTPUT_MAX);
    const ctxz_options other = with_key(limits, "simd", choice % 2 ? KERNEL_V128 : KERNEL_PLAIN);
    outcome whole = decode(&limits, stream, WHOLE), pieces = decode(&other, stream, pace);
    require(whole.data.size >= valid_output && pieces.data.size >= valid_output, "lost data");
    if (whole.status == CTXZ_STREAM_END || pieces.status == CTXZ_STREAM_END)
        require(whole.status == pieces.status && whole.used == pieces.used &&
                    bytes_equal(whole.data, pieces.data),
                "buffer sizes or simd changed the result: %s, or %s",
                ctxz_status_string(whole.status), ctxz_status_string(pieces.status));

    ctxz_header header;
    const ctxz_status parsed = ctxz_header_parse(&header, stream.data, stream.size);
    require(parsed == CTXZ_OK
                ? header.has_profile || header.memory == ctxz_decode_memory(&header.options)
                : parsed == whole.first_status,
            "ctxz_header_parse disagrees with the decoder");

    bytes_free(&owned);
    bytes_free(&stream);
    bytes_free(&whole.data);
    bytes_free(&pieces.data);
    return 0;
}

#include "drive.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ROOM_MAX 65536

/* An entropy coder looks eight bytes ahead, so sizes up to that are drawn more often. */
#define TINY_MAX 8

/* The noise beside a buffer is as long as a vector. */
#define MARGIN ((size_t)32)

void fail_at(const char *file, int line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s:%d: ", file, line);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}

ctxz_options spec_options(const char *format, ...)
{
    char spec[256], why[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(spec, sizeof spec, format, arguments);
    va_end(arguments);
    ctxz_options options;
    require(ctxz_options_parse(&options, spec, why, sizeof why) == CTXZ_OK, "%s: %s", spec, why);
    return options;
}

const ctxz_profile *current_profile;

void give_profile(ctxz_stream *stream)
{
    if (current_profile)
        require(ctxz_set_profile(stream, current_profile) == CTXZ_OK, "profile: %s", stream->msg);
}

size_t bound_of(const ctxz_options *options, size_t size)
{
    return ctxz_bound(options, size) + (current_profile ? CTXZ_FLUSH_BOUND : 0);
}

ctxz_stream new_encoder(const ctxz_options *options)
{
    ctxz_stream stream = CTXZ_STREAM_INIT;
    require(ctxz_encode_init(&stream, options) == CTXZ_OK, "no encoder: %s", stream.msg);
    give_profile(&stream);
    return stream;
}

ctxz_stream new_decoder(const ctxz_options *options)
{
    ctxz_stream stream = CTXZ_STREAM_INIT;
    require(ctxz_decode_init(&stream, options) == CTXZ_OK, "no decoder: %s", stream.msg);
    give_profile(&stream);
    return stream;
}

void set_buffers(ctxz_stream *stream, bytes in, bytes room)
{
    stream->next_in = in.data;
    stream->avail_in = in.size;
    stream->next_out = room.data;
    stream->avail_out = room.size;
}

size_t piece_size(pacing *pace, size_t limit, size_t available)
{
    if (limit == 0)
        return available;
    if (pace->ragged) {
        const bool tiny = random_below(&pace->ragged, 4) == 0 && limit > TINY_MAX;
        limit = random_below(&pace->ragged, (uint32_t)(tiny ? TINY_MAX : limit) + 1);
    }
    return limit < available ? limit : available;
}

loan loan_new(pacing *pace, bytes piece, size_t room)
{
    loan l = {.margin = pace->ragged ? MARGIN * random_below(&pace->ragged, 2) : 0};
    l.in_block = bytes_new(piece.size + 2 * l.margin);
    l.room_block = bytes_new(room + l.margin);
    l.in = bytes_slice(l.in_block, l.margin, piece.size);
    l.room = bytes_slice(l.room_block, 0, room);
    if (piece.size > 0)
        memcpy(l.in.data, piece.data, piece.size);
    for (size_t i = 0; i < l.margin; i += sizeof(uint32_t)) {
        const uint32_t noise = random_next(&pace->ragged);
        memcpy(l.in_block.data + i, &noise, sizeof noise);
        memcpy(l.in.data + piece.size + i, &noise, sizeof noise);
        memcpy(l.room.data + room + i, &noise, sizeof noise);
    }
    return l;
}

void loan_end(loan *l)
{
    require(bytes_equal(bytes_slice(l->in_block, 0, l->margin),
                        bytes_from(l->room_block, l->room.size)),
            "bytes past the room were written");
    /* Through a volatile pointer, since a store just before free may be left out. */
    void *(*const volatile fill)(void *, int, size_t) = memset;
    fill(l->in.data, 0xa5, l->in.size);
    bytes_free(&l->in_block);
    bytes_free(&l->room_block);
}

static ctxz_status call(ctxz_stream *s, loan l, int action, bytes *out)
{
    const uint64_t total_in = s->total_in, total_out = s->total_out;
    set_buffers(s, l.in, l.room);
    const ctxz_status status =
        action == FINISH ? ctxz_finish(s) : ctxz_process(s, (ctxz_action)action);

    require(s->avail_in <= l.in.size && s->avail_out <= l.room.size, "a count grew");
    const size_t used = l.in.size - s->avail_in, made = l.room.size - s->avail_out;
    require(s->next_in == l.in.data + used && s->total_in == total_in + used, "input miscounted");
    require(s->next_out == l.room.data + made && s->total_out == total_out + made,
            "output miscounted");
    require((status < 0) == (s->msg != NULL), "status %d and msg disagree", status);
    require(status != CTXZ_BUF_ERROR || used + made == 0, "CTXZ_BUF_ERROR after progress");
    if (status == CTXZ_OK || status == CTXZ_BUF_ERROR)
        require(s->avail_in == 0 || s->avail_out == 0 ||
                    (action == CTXZ_ONE_SEGMENT && ctxz_is_flushed(s)),
                "returned with input and room to spare");

    bytes_append(out, l.room.data, made);
    loan_end(&l);
    s->next_in = s->next_out = NULL;
    return status;
}

ctxz_status pump(ctxz_stream *stream, bytes in, int action, pacing *pace, bytes *out)
{
    size_t at = 0, end = 0;
    for (;;) {
        if (at == end || pace->ragged)
            end = at + piece_size(pace, pace->in, in.size - at);
        const bool last = end == in.size;
        const size_t room = piece_size(pace, pace->out, ROOM_MAX);
        const int asked = last ? action : CTXZ_RUN;
        const ctxz_status status =
            call(stream, loan_new(pace, bytes_slice(in, at, end - at), room),
                 asked == CTXZ_RUN && pace->one_segment ? CTXZ_ONE_SEGMENT : asked, out);
        at = end - stream->avail_in;
        if (status != CTXZ_OK && status != CTXZ_BUF_ERROR)
            return status;
        if (last && at == end && stream->avail_out > 0) {
            require(action != FINISH, "ctxz_finish left room and did not end");
            return CTXZ_OK;
        }
    }
}

void feed(ctxz_stream *stream, bytes in, int action, ctxz_status expected, bytes *out)
{
    const ctxz_status status = pump(stream, in, action, &WHOLE, out);
    require(status == expected, "expected '%s', got '%s' (%s)", ctxz_status_string(expected),
            ctxz_status_string(status), stream->msg ? stream->msg : "no message");
}

void encode_more(ctxz_stream *encoder, bytes data, pacing *pace, bytes *packed)
{
    size_t start = 0;
    for (size_t end = 1; end <= data.size; end++) {
        const bool flush =
            (pace->flush_lines && data.data[end - 1] == '\n') || end - start == pace->flush_every;
        if (!flush && end < data.size)
            continue;
        const ctxz_status status = pump(encoder, bytes_slice(data, start, end - start),
                                        flush ? CTXZ_FLUSH : CTXZ_RUN, pace, packed);
        require(status == CTXZ_OK, "encoder: %s", ctxz_status_string(status));
        start = end;
    }
}

bytes encode_all(const ctxz_options *options, bytes data, pacing pace)
{
    ctxz_stream encoder = new_encoder(options);
    if (pace.dictionary.size > 0)
        require(ctxz_set_dictionary(&encoder, pace.dictionary.data, pace.dictionary.size) ==
                    CTXZ_OK,
                "dictionary refused");
    bytes packed = {0};
    encode_more(&encoder, data, &pace, &packed);
    const ctxz_status status = pump(&encoder, NO_BYTES, FINISH, &pace, &packed);
    require(status == CTXZ_STREAM_END, "encoder: %s", ctxz_status_string(status));
    ctxz_end(&encoder);
    return packed;
}

bytes encode_frame(const ctxz_options *options, bytes data)
{
    ctxz_stream encoder = new_encoder(options);
    bytes frame = bytes_new(bound_of(options, data.size) + CTXZ_FLUSH_BOUND);
    set_buffers(&encoder, data, frame);
    require(ctxz_finish_frame(&encoder) == CTXZ_STREAM_END, "no frame");
    frame.size -= encoder.avail_out;
    ctxz_end(&encoder);
    return frame;
}

ctxz_status decode_all(const ctxz_options *options, bytes packed, pacing pace, bytes *data)
{
    ctxz_stream decoder = new_decoder(options);
    ctxz_status status = pump(&decoder, packed, FINISH, &pace, data);
    while (status == CTXZ_NEED_DICT && pace.dictionary.size > 0) {
        status = ctxz_set_dictionary(&decoder, pace.dictionary.data, pace.dictionary.size);
        const size_t used = (size_t)decoder.total_in;
        if (status == CTXZ_OK)
            status = pump(&decoder, bytes_from(packed, used), FINISH, &pace, data);
    }
    ctxz_end(&decoder);
    return status;
}

void require_decodes(bytes packed, bytes data, pacing pace)
{
    const ctxz_options any_size = spec_options("max-mem=4G");
    bytes decoded = {0};
    const ctxz_status status = decode_all(&any_size, packed, pace, &decoded);
    require(status == CTXZ_STREAM_END, "decoder: %s after %zu of %zu bytes",
            ctxz_status_string(status), decoded.size, data.size);
    require(bytes_equal(decoded, data), "the %zu bytes decoded are not the %zu encoded",
            decoded.size, data.size);
    bytes_free(&decoded);
}

size_t round_trip(const ctxz_options *options, bytes data, pacing pace)
{
    bytes packed = encode_all(options, data, pace);
    const size_t size = packed.size;
    require_decodes(packed, data, pace);
    bytes_free(&packed);
    return size;
}

/*
 * The decoder. Each phase reads from a span of input and either completes a step or leaves its
 * bytes unread. Unread bytes that are too few for a step go to the carry, where the next call
 * completes them. Nothing else is ever taken early, so the stream's end is found exactly.
 */
#include "stream/crc32.h"
#include "stream/state.h"

/* Keeps bit positions within a 32-bit size_t. */
#define SPAN_MAX ((size_t)1 << 24)

/* How a phase says that it is blocked; CTXZ_OK means that the next phase can run. */
#define NEED_INPUT CTXZ_TRUNCATED_ERROR
#define NEED_OUTPUT CTXZ_BUF_ERROR

_Static_assert(CARRY_SIZE > CTXZ_HEADER_MAX && CARRY_SIZE > DECODE_STEP_MAX, "carry too small");

static const char wrong_dictionary[] = "the stream was written with another dictionary";

void ctxz_decoder_drop_dictionary(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    ctxz_release(stream, st->dictionary);
    st->dictionary = NULL;
    st->dictionary_size = 0;
}

static ctxz_status guess_model(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    ctxz_decoder_drop_dictionary(stream);
    if (size == 0)
        return CTXZ_OK;
    st->dictionary = ctxz_allocate(stream, size);
    if (st->dictionary == NULL)
        return fail(st, CTXZ_MEM_ERROR, "out of memory for the dictionary");
    memcpy(st->dictionary, data, size);
    st->dictionary_size = size;
    st->header.codec = st->settings.codec;
    st->header.dictionary_id = ctxz_dictionary_id(data, size);

    /* A guess that max-mem forbids is only left unprimed. */
    const ctxz_status status = ctxz_block_prepare(stream);
    if (status == CTXZ_OK)
        ctxz_prime(st, data, size);
    return status == CTXZ_LIMIT_ERROR ? CTXZ_OK : status;
}

ctxz_status ctxz_decoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    if (!st->started)
        return guess_model(stream, data, size);
    if (st->phase != PHASE_DICTIONARY)
        return fail(st, CTXZ_USAGE_ERROR, "the stream has not asked for a dictionary");
    if (ctxz_dictionary_id(data, size) != st->header.dictionary_id)
        return fail(st, CTXZ_DICT_ERROR, wrong_dictionary);
    ctxz_prime(st, data, size);
    st->phase = PHASE_RECORD;
    return CTXZ_OK;
}

static ctxz_status read_header(ctxz_stream *stream, decode_io *io)
{
    stream_state *st = state_of(stream);
    header h;
    const parsed result = ctxz_header_read(&h, io->in, io->in_size);
    if (result.status == CTXZ_FORMAT_ERROR && st->started)
        return fail(st, CTXZ_DATA_ERROR, "a restart is corrupt, or unknown to this release");
    if (result.status != CTXZ_OK)
        return fail(st, result.status, result.cause);
    io_consume(io, result.size);

    const bool wanted = st->dictionary != NULL && h.has_dictionary;
    const bool right = wanted && h.dictionary_id == st->header.dictionary_id;
    const bool primed =
        right && st->model_ready && memcmp(&h.codec, &st->header.codec, sizeof h.codec) == 0;
    if (st->started) {
        st->header.codec = h.codec;
        st->header.has_dictionary = h.has_dictionary;
        st->header.dictionary_id = h.dictionary_id;
    } else {
        st->header = h;
    }
    st->started = true;

    if (wanted && !right)
        return fail(st, CTXZ_DICT_ERROR, wrong_dictionary);
    if (h.has_sizes && h.data_size > st->settings.max_output)
        return fail(st, CTXZ_LIMIT_ERROR, "the stream holds more data than max-output allows");
    if (!primed) {
        const ctxz_status status = ctxz_block_prepare(stream);
        if (status != CTXZ_OK)
            return status;
        if (right)
            ctxz_prime(st, st->dictionary, st->dictionary_size);
    }
    ctxz_decoder_drop_dictionary(stream);
    st->phase = h.has_dictionary && !right ? PHASE_DICTIONARY : PHASE_RECORD;
    return CTXZ_OK;
}

static phase phase_after_data(const stream_state *st)
{
    return st->header.raw ? PHASE_END : PHASE_TRAILER;
}

static ctxz_status read_record(stream_state *st, decode_io *io)
{
    record r;
    const parsed result = ctxz_record_read(&r, &st->records, io->in, io->in_size);
    if (result.status != CTXZ_OK)
        return fail(st, result.status, result.cause);
    if (r.kind == RECORD_SKIMMED && st->model->skim == NULL)
        return fail(st, CTXZ_DATA_ERROR, "a segment is of a kind that its model never writes");
    io_consume(io, result.size);
    io->cursor = (decode_cursor){.left = r.size};

    switch (r.kind) {
    case RECORD_MARKER:
        break;
    case RECORD_END:
        st->phase = phase_after_data(st);
        break;
    case RECORD_HEADER:
        st->phase = PHASE_HEADER;
        break;
    case RECORD_STORED:
    case RECORD_SKIMMED:
    case RECORD_LAST:
        st->plain_kind = r.kind;
        st->phase = PHASE_PLAIN;
        break;
    case RECORD_COUNTED:
    case RECORD_PAYLOAD:
        st->records.last_count = r.size;
        st->phase = PHASE_PAYLOAD;
        break;
    }
    return CTXZ_OK;
}

static ctxz_status read_payload(stream_state *st, decode_io *io)
{
    switch (st->model->decode(ctxz_block_model(st), io)) {
    case DECODE_DONE:
        st->phase = st->header.brief ? PHASE_END : PHASE_RECORD;
        return CTXZ_OK;
    case DECODE_NEED_OUTPUT:
        return NEED_OUTPUT;
    case DECODE_NEED_INPUT:
        if (io->in_size < DECODE_STEP_MAX)
            return NEED_INPUT;
        break;
    case DECODE_CORRUPT:
        break;
    }
    return fail(st, CTXZ_DATA_ERROR, io->error != NULL ? io->error : "a segment is corrupt");
}

/* Delivers plain bytes as they come, and stages them so that the model sees the segment whole. */
static ctxz_status read_plain(stream_state *st, decode_io *io)
{
    const size_t count = min_size(min_size(io->in_size, io->out_size), io->cursor.left);
    memcpy(stage_of(st) + st->staged, io->in, count);
    memcpy(io->out, stage_of(st) + st->staged, count);
    st->staged += (uint32_t)count;
    io_consume(io, count);
    io_deliver(io, io->out + count);
    if (io->cursor.left > 0)
        return io->out_size == 0 ? NEED_OUTPUT : NEED_INPUT;

    if (st->plain_kind == RECORD_LAST) {
        st->staged = 0;
        st->phase = phase_after_data(st);
    } else {
        ctxz_block_learn(st, st->plain_kind);
        st->phase = PHASE_RECORD;
    }
    return CTXZ_OK;
}

static ctxz_status read_trailer(stream_state *st, decode_io *io)
{
    if (io->in_size < CTXZ_TRAILER_SIZE)
        return NEED_INPUT;
    if (load_le32(io->in) != st->crc)
        return fail(st, CTXZ_DATA_ERROR, "the data fails its CRC");
    if (load_le64(io->in + 4) != st->data_size)
        return fail(st, CTXZ_DATA_ERROR, "the data's length is not the one recorded");
    if (st->header.has_sizes && (st->header.data_size != st->data_size ||
                                 st->header.frame_size != st->stream_size + CTXZ_TRAILER_SIZE))
        return fail(st, CTXZ_DATA_ERROR, "the frame's sizes are not those in its header");
    io_consume(io, CTXZ_TRAILER_SIZE);
    st->phase = PHASE_END;
    return CTXZ_OK;
}

static ctxz_status run_phase(ctxz_stream *stream, decode_io *io)
{
    stream_state *st = state_of(stream);
    switch (st->phase) {
    case PHASE_HEADER:
        return read_header(stream, io);
    case PHASE_DICTIONARY:
        return CTXZ_NEED_DICT;
    case PHASE_RECORD:
        return read_record(st, io);
    case PHASE_PAYLOAD:
        return read_payload(st, io);
    case PHASE_PLAIN:
        return read_plain(st, io);
    case PHASE_TRAILER:
        return read_trailer(st, io);
    case PHASE_END:
        break;
    }
    return CTXZ_STREAM_END;
}

/* Runs phases over one span until one is blocked, and says how much of the span they used. */
static ctxz_status run_span(ctxz_stream *stream, const uint8_t *in, size_t size, size_t *used)
{
    stream_state *st = state_of(stream);
    const uint64_t allowed = st->settings.max_output - st->data_size;
    uint8_t nowhere[1];
    decode_io io = {.in = in,
                    .in_size = size,
                    .out = stream->avail_out > 0 ? stream->next_out : nowhere,
                    .out_size = allowed < stream->avail_out ? (size_t)allowed : stream->avail_out,
                    .cursor = st->cursor};
    ctxz_status status;
    do {
        const size_t unread = io.in_size;
        const size_t room = io.out_size;
        status = run_phase(stream, &io);
        st->stream_size += unread - io.in_size;
        const size_t made = room - io.out_size;
        if (made > 0) {
            if (!st->header.raw)
                st->crc = ctxz_crc32(st->crc, stream->next_out, made, st->settings.simd);
            st->data_size += made;
            stream->next_out += made;
            stream->avail_out -= made;
        }
    } while (status == CTXZ_OK);
    st->cursor = io.cursor;
    *used = size - io.in_size;
    if (status == NEED_OUTPUT && st->data_size == st->settings.max_output)
        return fail(st, CTXZ_LIMIT_ERROR, "the stream holds more data than max-output allows");
    return status;
}

static void take(ctxz_stream *stream, size_t count)
{
    if (count > 0) {
        stream->next_in += count;
        stream->avail_in -= count;
    }
}

/* Runs on the carried bytes, followed by a look at the input. */
static ctxz_status run_carry(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const size_t peeked = min_size(stream->avail_in, CARRY_SIZE - st->carried);
    if (peeked > 0)
        memcpy(st->carry + st->carried, stream->next_in, peeked);
    size_t used;
    const ctxz_status status = run_span(stream, st->carry, st->carried + peeked, &used);
    size_t taken = used > st->carried ? used - st->carried : 0;
    if (status == NEED_INPUT && (peeked == stream->avail_in || used < st->carried))
        taken = peeked;
    take(stream, taken);
    st->carried = st->carried + taken - used;
    memmove(st->carry, st->carry + used, st->carried);
    return status;
}

static ctxz_status run_input(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const size_t size = min_size(stream->avail_in, SPAN_MAX);
    size_t used;
    const ctxz_status status = run_span(stream, stream->next_in, size, &used);
    take(stream, used);
    if (status == NEED_INPUT) {
        st->carried = size - used;
        memcpy(st->carry, stream->next_in, st->carried);
        take(stream, st->carried);
    }
    return status;
}

ctxz_status ctxz_decoder_run(ctxz_stream *stream, bool finish)
{
    stream_state *st = state_of(stream);
    ctxz_status status;
    do
        status = st->carried > 0 || stream->avail_in == 0 ? run_carry(stream) : run_input(stream);
    while (status == NEED_INPUT && stream->avail_in > 0);

    if (status == NEED_INPUT && finish)
        return fail(st, status,
                    st->started ? "the stream is truncated"
                                : "the stream is truncated in its header");
    return status == NEED_INPUT || status == NEED_OUTPUT ? CTXZ_OK : status;
}

/*
 * The encoder gathers a segment in the stage, codes it into the pending buffer or stores it there,
 * and drains that buffer as room appears. Segments are cut only when full and at flushes, so the
 * caller's buffer sizes leave no trace.
 */
#include "stream/crc32.h"
#include "stream/state.h"

static void put_record(stream_state *st, record r)
{
    st->pending_end += ctxz_record_write(r, &st->records, pending_of(st) + st->pending_end);
}

static void put_header_if_due(stream_state *st)
{
    if (st->phase != PHASE_HEADER)
        return;
    header h = st->header;
    h.raw = h.raw || st->started;
    st->pending_end += ctxz_header_write(&h, pending_of(st) + st->pending_end);
    st->phase = PHASE_RECORD;
    st->started = true;
}

/* Codes the stage if that, with `extra` bytes to follow, takes no more than `limit` bytes. */
static bool try_coding(stream_state *st, size_t limit, size_t extra)
{
    const record r = {st->records.self_delimiting ? RECORD_PAYLOAD : RECORD_COUNTED, st->staged};
    uint8_t *out = pending_of(st) + st->pending_end;
    const size_t head = ctxz_record_write(r, &st->records, out);
    const size_t room = limit - head - extra;
    const size_t size =
        st->model->encode(ctxz_block_model(st), stage_of(st), st->staged, out + head, room);
    if (size > room)
        return false;
    st->pending_end += head + size;
    st->records.last_count = st->staged;
    return true;
}

/* Empties the stage into the pending buffer. If `last`, the end mark goes with it. */
static void put_segment(stream_state *st, bool last)
{
    uint8_t *stage = stage_of(st);
    record plain = {last ? RECORD_LAST : RECORD_STORED, st->staged};
    uint8_t head[RECORD_HEAD_MAX];

    st->header.brief = last && !st->started && ctxz_header_can_be_brief(&st->header);
    const bool end_mark = last && !st->header.brief;
    put_header_if_due(st);
    if (!st->header.raw)
        st->crc = ctxz_crc32(st->crc, stage, st->staged, st->settings.simd);
    st->data_size += st->staged;
    memset(stage + st->staged, 0, MODEL_PADDING);

    const bool noise =
        st->model->is_noise != NULL && st->model->is_noise(ctxz_block_model(st), stage, st->staged);
    if (noise && !last) {
        plain.kind = RECORD_SKIMMED;
        st->model->skim(ctxz_block_model(st), stage, st->staged);
    }
    const size_t plain_size = ctxz_record_write(plain, &st->records, head) + st->staged;
    if (noise || !try_coding(st, plain_size, end_mark)) {
        put_record(st, plain);
        memcpy(pending_of(st) + st->pending_end, stage, st->staged);
        st->pending_end += st->staged;
    } else if (end_mark) {
        put_record(st, (record){RECORD_END, 0});
    }
    st->staged = 0;
}

static void put_ending(stream_state *st)
{
    if (st->staged > 0) {
        put_segment(st, true);
    } else {
        put_header_if_due(st);
        put_record(st, (record){RECORD_END, 0});
    }
    if (!st->header.raw) {
        store_le32(pending_of(st) + st->pending_end, st->crc);
        store_le64(pending_of(st) + st->pending_end + 4, st->data_size);
        st->pending_end += CTXZ_TRAILER_SIZE;
    }
    st->phase = PHASE_END;
}

/* The next record will be a header, so that decoding can begin there. */
static void restart(stream_state *st)
{
    st->phase = PHASE_HEADER;
    st->header.has_dictionary = false;
    st->model_ready = false;
    st->records.last_count = 0;
}

/* True when nothing is left pending. */
static bool drain(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const size_t count = min_size(st->pending_end - st->pending_at, stream->avail_out);
    if (count > 0) {
        memcpy(stream->next_out, pending_of(st) + st->pending_at, count);
        stream->next_out += count;
        stream->avail_out -= count;
        st->pending_at += count;
    }
    if (st->pending_at < st->pending_end)
        return false;
    st->pending_at = st->pending_end = 0;
    return true;
}

static void gather(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const size_t count = min_size(st->records.segment - st->staged, stream->avail_in);
    if (count > 0) {
        memcpy(stage_of(st) + st->staged, stream->next_in, count);
        stream->next_in += count;
        stream->avail_in -= count;
        st->staged += (uint32_t)count;
    }
}

ctxz_status ctxz_encoder_run(ctxz_stream *stream, ctxz_action action, bool finish)
{
    stream_state *st = state_of(stream);
    if (st->phase == PHASE_END && (!finish || stream->avail_in > 0))
        return fail(st, CTXZ_USAGE_ERROR,
                    "only ctxz_finish, with no input, can follow ctxz_finish");

    while (drain(stream)) {
        if (st->phase == PHASE_END)
            return CTXZ_STREAM_END;
        gather(stream);
        if (st->staged == st->records.segment || (st->staged > 0 && action != CTXZ_RUN))
            put_segment(st, false);
        else if (finish)
            put_ending(st);
        else
            break;
    }
    if (action == CTXZ_FULL_FLUSH && stream->avail_in == 0 && st->phase == PHASE_RECORD)
        restart(st);
    return CTXZ_OK;
}

ctxz_status ctxz_encoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    if (st->phase != PHASE_HEADER || st->staged > 0)
        return fail(st, CTXZ_USAGE_ERROR, "a dictionary must come first or after a full flush");
    st->header.has_dictionary = size > 0;
    st->header.dictionary_id = ctxz_dictionary_id(data, size);
    ctxz_prime(st, data, size);
    return CTXZ_OK;
}

ctxz_status ctxz_encoder_put_marker(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    if (st->phase == PHASE_END || st->staged > 0 || st->pending_end > 0)
        return fail(st, CTXZ_USAGE_ERROR, "a marker must follow a complete flush");
    if (!st->started)
        put_header_if_due(st);
    put_record(st, (record){RECORD_MARKER, 0});
    return CTXZ_OK;
}

size_t ctxz_encoder_bound(const header *h, size_t size)
{
    uint8_t scratch[CTXZ_HEADER_MAX];
    const record_context context = {.segment = h->codec.config.segment};
    const uint32_t rest = (uint32_t)(size % context.segment);
    const record last = {rest > 0 ? RECORD_LAST : RECORD_END, rest};
    const size_t overhead = ctxz_header_write(h, scratch) + size / context.segment +
                            ctxz_record_write(last, &context, scratch) +
                            (h->raw ? 0 : CTXZ_TRAILER_SIZE);
    return size <= SIZE_MAX - overhead ? size + overhead : 0;
}

ctxz_status ctxz_encoder_finish_frame(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    if (st->header.raw || st->started || st->staged > 0)
        return fail(st, CTXZ_USAGE_ERROR, "a frame needs a container that has had no input");
    header h = st->header;
    h.has_sizes = true;
    const size_t bound = ctxz_encoder_bound(&h, stream->avail_in);
    if (bound == 0 || bound > stream->avail_out)
        return CTXZ_BUF_ERROR;

    uint8_t *start = stream->next_out;
    st->header = h;
    const ctxz_status status = ctxz_encoder_run(stream, CTXZ_RUN, true);
    st->header.data_size = st->data_size;
    st->header.frame_size = (uint64_t)(stream->next_out - start);
    (void)ctxz_header_write(&st->header, start);
    return status;
}

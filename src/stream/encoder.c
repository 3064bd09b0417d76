/*
 * The encoder gathers a segment in the stage, codes it into the pending buffer or stores it there,
 * and drains that buffer as room appears. Segments are cut only when full and at flushes, so the
 * caller's buffer sizes leave no trace.
 *
 * The functions named put_ write at `out`, and return the end of what they wrote.
 */
#include "stream/crc32.h"
#include "stream/state.h"

static uint8_t *put_record(const stream_state *st, record r, uint8_t *out)
{
    return out + ctxz_record_write(r, &st->records, out);
}

static uint8_t *put_header_if_due(stream_state *st, uint8_t *out)
{
    if (st->phase != PHASE_HEADER)
        return out;
    header h = st->header;
    h.raw = h.raw || st->started;
    if (h.check != 0)
        st->digest = ctxz_header_digest(&h);
    st->phase = PHASE_RECORD;
    st->started = true;
    return out + ctxz_header_write(&h, out);
}

/* Follows the record that runs from `start` to `out`. */
static uint8_t *put_check(stream_state *st, const uint8_t *start, uint8_t *out)
{
    st->digest = ctxz_crc32(st->digest, start, (size_t)(out - start), st->settings.simd);
    store_le32(out, st->digest);
    return out + st->header.check;
}

/* Puts the length before, and the check after, the record that runs from `start` + 1 to `end`. */
static uint8_t *put_checked(stream_state *st, uint8_t *start, const uint8_t *end)
{
    uint8_t head[RECORD_HEAD_MAX];
    const record r = {RECORD_CHECKED, (uint32_t)(end - start - 1)};
    const size_t head_size = ctxz_record_write(r, &st->records, head);
    if (head_size > 1)
        memmove(start + head_size, start + 1, r.size);
    memcpy(start, head, head_size);
    return put_check(st, start, start + head_size + r.size);
}

static uint8_t *put_end_mark(stream_state *st, uint8_t *out)
{
    uint8_t *end = put_record(st, (record){RECORD_END, 0}, out);
    return st->header.check != 0 ? put_check(st, out, end) : end;
}

/* NULL if the coded record would take more than `limit` bytes. */
static uint8_t *put_coded(stream_state *st, const uint8_t *stage, uint32_t size, size_t limit,
                          uint8_t *out)
{
    const size_t head = st->records.self_delimiting
                            ? 0
                            : ctxz_record_write((record){RECORD_COUNTED, size}, &st->records, out);
    const size_t payload =
        st->model->encode(model_state(st), stage, size, out + head, limit - head);
    if (payload > limit - head)
        return NULL;
    st->records.last_count = size;
    return out + head + payload;
}

/* If `last`, the end mark goes with the segment. */
static uint8_t *put_segment(stream_state *st, uint8_t *stage, uint32_t size, bool last,
                            uint8_t *out)
{
    st->header.brief = last && !st->started && ctxz_header_can_be_brief(&st->header);
    const bool end_mark = last && !st->header.brief;
    out = put_header_if_due(st, out);
    if (!st->header.raw)
        st->crc = ctxz_crc32(st->crc, stage, size, st->settings.simd);
    st->data_size += size;
    memset(stage + size, 0, MODEL_PADDING);

    record plain = {last ? RECORD_LAST : RECORD_STORED, size};
    const bool noise =
        st->model->is_noise != NULL && st->model->is_noise(model_state(st), stage, size);
    if (noise && !last) {
        plain.kind = RECORD_SKIMMED;
        st->model->skim(model_state(st), stage, size);
    }

    const bool checked = st->header.check != 0;
    uint8_t *start = out + checked;
    const size_t plain_size = ctxz_record_write(plain, &st->records, start) + size;
    uint8_t *end = noise ? NULL : put_coded(st, stage, size, plain_size - end_mark, start);
    const bool coded = end != NULL;
    if (!coded) {
        memcpy(put_record(st, plain, start), stage, size);
        end = start + plain_size;
    }
    if (checked)
        end = put_checked(st, out, end);
    return coded && end_mark ? put_end_mark(st, end) : end;
}

/* Makes what lies in the pending buffer before `end` pending. */
static void queue(stream_state *st, const uint8_t *end)
{
    st->pending_end = (uint32_t)(end - pending_of(st));
}

static void queue_stage(stream_state *st, bool last)
{
    queue(st, put_segment(st, stage_of(st), st->staged, last, pending_of(st)));
    st->staged = 0;
}

static void queue_ending(stream_state *st)
{
    if (st->staged > 0)
        queue_stage(st, true);
    else
        queue(st, put_end_mark(st, put_header_if_due(st, pending_of(st))));
    if (!st->header.raw) {
        store_le32(pending_of(st) + st->pending_end, st->crc);
        store_le64(pending_of(st) + st->pending_end + 4, st->data_size);
        st->pending_end += CTXZ_TRAILER_SIZE;
    }
    st->phase = PHASE_END;
}

/* Codes all the input as one segment, on the stack. Only what finds no room is left pending. */
static CTXZ_NOINLINE void flush_short_input(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    uint8_t stage[SHORT_SEGMENT + MODEL_PADDING];
    uint8_t out[SHORT_SEGMENT + PENDING_EXTRA + CHECKED_EXTRA];
    const uint32_t size = (uint32_t)stream->avail_in;
    memcpy(stage, stream->next_in, size);
    stream->next_in += size;
    stream->avail_in = 0;

    const size_t made = (size_t)(put_segment(st, stage, size, false, out) - out);
    if (made <= stream->avail_out) {
        memcpy(stream->next_out, out, made);
        stream->next_out += made;
        stream->avail_out -= made;
    } else {
        memcpy(pending_of(st), out, made);
        st->pending_end = (uint32_t)made;
    }
}

/* Whether the header that is due is a continuation's. */
static bool awaits_continuation(const stream_state *st)
{
    return st->header.is_continuation && !st->started;
}

/* The next record will be a header, so that decoding can begin there. */
static void restart(stream_state *st)
{
    st->phase = PHASE_HEADER;
    st->header.has_dictionary = false;
    st->header.is_continuation = st->header.is_continuation && st->started;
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
        st->pending_at += (uint32_t)count;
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
        if (action != CTXZ_RUN && st->staged == 0 && stream->avail_in > 0 &&
            stream->avail_in <= min_size(SHORT_SEGMENT, st->records.segment)) {
            flush_short_input(stream);
            continue;
        }
        gather(stream);
        if (st->staged == st->records.segment || (st->staged > 0 && action != CTXZ_RUN))
            queue_stage(st, false);
        else if (finish)
            queue_ending(st);
        else
            break;
    }
    if (action == CTXZ_FULL_FLUSH && stream->avail_in == 0 &&
        (st->phase == PHASE_RECORD || awaits_continuation(st)))
        restart(st);
    return CTXZ_OK;
}

ctxz_status ctxz_encoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    if (st->phase != PHASE_HEADER || st->staged > 0 || awaits_continuation(st))
        return fail(st, CTXZ_USAGE_ERROR, "a dictionary must come first or after a full flush");
    if (codec_uses_profile(&st->header.codec))
        return fail(st, CTXZ_USAGE_ERROR, "a stream with a profile takes no dictionary");
    st->header.has_dictionary = size > 0;
    st->header.dictionary_id = ctxz_dictionary_id(data, size);
    ctxz_prime(st, data, size);
    return CTXZ_OK;
}

ctxz_status ctxz_encoder_set_profile(ctxz_stream *stream, const ctxz_profile *profile)
{
    stream_state *st = state_of(stream);
    if (st->started || st->staged > 0 || awaits_continuation(st))
        return fail(st, CTXZ_USAGE_ERROR, "a profile must come first");
    if (st->header.has_dictionary)
        return fail(st, CTXZ_USAGE_ERROR, "a stream with a dictionary takes no profile");
    if (st->settings.compat == RELEASE_1_1 && !release_1_1_parses(profile->bytes))
        return fail(st, CTXZ_OPTIONS_ERROR, "the profile needs compat=1.2");
    codec chosen;
    const char *why =
        ctxz_options_with_profile(&st->settings, profile_model_revision(profile->bytes), &chosen);
    if (why != NULL)
        return fail(st, CTXZ_OPTIONS_ERROR, why);
    st->header.codec = chosen;
    st->header.profile_id = profile->id;
    st->profile = profile->bytes;
    return ctxz_block_prepare(stream);
}

ctxz_status ctxz_encoder_put_marker(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    if (st->phase == PHASE_END || st->staged > 0 || st->pending_end > 0)
        return fail(st, CTXZ_USAGE_ERROR, "a marker must follow a complete flush");
    uint8_t *out = st->started ? pending_of(st) : put_header_if_due(st, pending_of(st));
    queue(st, put_record(st, (record){RECORD_MARKER, 0}, out));
    return CTXZ_OK;
}

/* What a stored segment's record adds to its data. */
static size_t stored_overhead(const header *h, record r)
{
    uint8_t scratch[RECORD_HEAD_MAX];
    const record_context context = {.segment = h->codec.config.segment};
    const size_t head = ctxz_record_write(r, &context, scratch);
    if (h->check == 0)
        return head;
    const record checked = {RECORD_CHECKED, (uint32_t)head + r.size};
    return ctxz_record_write(checked, &context, scratch) + head + h->check;
}

size_t ctxz_encoder_bound(const header *h, size_t size)
{
    uint8_t scratch[CTXZ_HEADER_MAX];
    const uint32_t segment = h->codec.config.segment;
    const uint32_t rest = (uint32_t)(size % segment);

    /* A last segment is coded only if that leaves room for the end mark, but not for its check. */
    const size_t ending = (rest > 0 ? stored_overhead(h, (record){RECORD_LAST, rest}) : 1) +
                          h->check + (h->raw ? 0 : CTXZ_TRAILER_SIZE);
    const size_t overhead = ctxz_header_write(h, scratch) +
                            size / segment * stored_overhead(h, (record){RECORD_STORED, segment}) +
                            ending;
    return size <= SIZE_MAX - overhead ? size + overhead : 0;
}

ctxz_status ctxz_encoder_finish_frame(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    if (st->header.raw || st->started || st->staged > 0)
        return fail(st, CTXZ_USAGE_ERROR, "a frame needs a container that has had no input");
    if (st->header.is_continuation)
        return fail(st, CTXZ_USAGE_ERROR, "a continuation cannot be a frame");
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

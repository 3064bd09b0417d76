/*
 * The decoder. Each phase reads from a span of input and either completes a step or leaves its
 * bytes unread. Unread bytes that are too few for a step go to the carry, where the next call
 * completes them. Nothing else is ever taken early, so the stream's end is found exactly.
 */
#include "stream/continuation.h"

/* Keeps bit positions within a 32-bit size_t. */
#define SPAN_MAX ((size_t)1 << 24)

/*
 * What a phase returns: CTXZ_OK if the next phase can run, another ctxz_status for the caller, or
 * one of the two values below if it is blocked. Those are no statuses, and stay within this file.
 */
typedef int phase_result;

enum {
    NEED_INPUT = 100,
    NEED_OUTPUT
};

_Static_assert(CARRY_SIZE > CTXZ_HEADER_MAX && CARRY_SIZE > DECODE_STEP_MAX, "carry too small");

static const char failed_check[] =
    "a segment fails its check: it is corrupt, or an earlier one is missing or out of order";

/* A header or a record's head that is merely incomplete waits for input. */
static phase_result not_parsed(stream_state *st, parsed result)
{
    if (result.status == CTXZ_TRUNCATED_ERROR)
        return NEED_INPUT;
    return fail(st, result.status, result.cause);
}

static phase_result read_header(ctxz_stream *stream, decode_io *io)
{
    stream_state *st = state_of(stream);
    header h;
    const parsed result = ctxz_header_read(&h, io->in, io->in_size);
    if (result.status == CTXZ_FORMAT_ERROR && st->started)
        return fail(st, CTXZ_DATA_ERROR, "a restart is corrupt, or unknown to this release");
    if (result.status != CTXZ_OK)
        return not_parsed(st, result);
    io_consume(io, result.size);
    return ctxz_decoder_take_header(stream, &h);
}

/* A program that does not know of profiles must not be asked for ever. */
static ctxz_status ask_for_profile(stream_state *st)
{
    if (st->asked_for_profile)
        return fail(st, CTXZ_PROFILE_ERROR, "the stream needs a profile, and none was given");
    st->asked_for_profile = true;
    return CTXZ_NEED_PROFILE;
}

static phase phase_after_data(const stream_state *st)
{
    return st->header.raw ? PHASE_END : PHASE_TRAILER;
}

/* Goes on to `next`, by way of a check if the stream has them. */
static ctxz_status end_record(stream_state *st, phase next)
{
    st->after_check = next;
    st->phase = st->header.check != 0 ? PHASE_CHECK : next;
    return CTXZ_OK;
}

static bool check_matches(const stream_state *st, uint32_t digest, const uint8_t *check)
{
    for (unsigned i = 0; i < st->header.check; i++)
        if (check[i] != (uint8_t)(digest >> (8 * i)))
            return false;
    return true;
}

/* A record that is all here is checked at once, so that none of its data comes out if it is bad. */
static ctxz_status open_checked(stream_state *st, const decode_io *io, uint32_t size)
{
    if (io->in_size >= size + st->header.check &&
        !check_matches(st, ctxz_crc32(st->digest, io->in, size, st->settings.simd), io->in + size))
        return fail(st, CTXZ_DATA_ERROR, failed_check);
    st->checked_left = size;
    st->phase = PHASE_CHECKED_RECORD;
    return CTXZ_OK;
}

static ctxz_status open_record(stream_state *st, decode_io *io, record r)
{
    io->cursor = (decode_cursor){.left = r.size};
    switch (r.kind) {
    case RECORD_MARKER:
        break;
    case RECORD_END:
        return end_record(st, phase_after_data(st));
    case RECORD_HEADER:
        st->phase = PHASE_HEADER;
        break;
    case RECORD_CHECKED:
        return open_checked(st, io, r.size);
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

static phase_result read_record(stream_state *st, decode_io *io)
{
    if (io->in_size == 0)
        return NEED_INPUT;
    const bool is_inner = st->phase == PHASE_CHECKED_RECORD;
    if (unlikely(io->in[0] == MAGIC_FIRST) && !st->header.raw && !is_inner &&
        ctxz_header_starts_container(io->in, io->in_size))
        return fail(st, CTXZ_TRUNCATED_ERROR,
                    "the stream is truncated at a flush, where another begins");

    record r;
    st->records.checked = st->header.check != 0 && !is_inner;
    const parsed result = ctxz_record_read(&r, &st->records, io->in, io->in_size);
    if (result.status != CTXZ_OK)
        return not_parsed(st, result);
    if (is_inner && !record_is_segment(r.kind))
        return fail(st, CTXZ_DATA_ERROR, failed_check);
    if (r.kind == RECORD_SKIMMED && st->model->skim == NULL)
        return fail(st, CTXZ_DATA_ERROR, "a segment is of a kind that its model never writes");
    if (st->records.checked && r.kind != RECORD_MARKER)
        st->digest = ctxz_crc32(st->digest, io->in, result.size, false);
    io_consume(io, result.size);
    return open_record(st, io, r);
}

static inline phase_result read_payload(stream_state *st, decode_io *io)
{
    switch (st->model->decode(model_state(st), io)) {
    case DECODE_DONE:
        return end_record(st, st->header.brief ? PHASE_END : PHASE_RECORD);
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
static phase_result read_plain(stream_state *st, decode_io *io)
{
    const size_t count = min_size(min_size(io->in_size, io->out_size), io->cursor.left);
    const bool is_last = st->plain_kind == RECORD_LAST;
    const bool is_whole = st->staged == 0 && count == io->cursor.left;
    if (is_whole && !is_last) {
        ctxz_block_learn(st, st->plain_kind, io->in, count);
    } else if (!is_last || !st->header.raw) {
        memcpy(stage_of(st) + st->staged, io->in, count);
        st->staged += (uint32_t)count;
    }
    memmove(io->out, io->in, count);
    io_consume(io, count);
    io_deliver(io, io->out + count);
    if (io->cursor.left > 0)
        return io->out_size == 0 ? NEED_OUTPUT : NEED_INPUT;

    if (!is_whole && !is_last)
        ctxz_block_learn(st, st->plain_kind, stage_of(st), st->staged);
    return end_record(st, is_last ? phase_after_data(st) : PHASE_RECORD);
}

static phase_result read_segment(stream_state *st, decode_io *io)
{
    return st->phase == PHASE_PAYLOAD ? read_payload(st, io)
           : st->phase == PHASE_PLAIN ? read_plain(st, io)
                                      : read_record(st, io);
}

/* Keeps read_segment within the record's length, and digests what it reads. */
static phase_result read_checked_segment(stream_state *st, decode_io *io)
{
    const uint8_t *start = io->in;
    const size_t size = io->in_size;
    const bool is_whole = size >= st->checked_left;
    io->in_size = min_size(size, st->checked_left);
    const phase_result status = read_segment(st, io);
    const size_t used = (size_t)(io->in - start);
    io->in_size = size - used;
    st->checked_left -= (uint32_t)used;
    st->digest = ctxz_crc32(st->digest, start, used, st->settings.simd);
    if ((status == NEED_INPUT && is_whole) || (st->phase == PHASE_CHECK && st->checked_left > 0))
        return fail(st, CTXZ_DATA_ERROR, failed_check);
    return status;
}

static phase_result read_check(stream_state *st, decode_io *io)
{
    if (io->in_size < st->header.check)
        return NEED_INPUT;
    if (!check_matches(st, st->digest, io->in))
        return fail(st, CTXZ_DATA_ERROR, failed_check);
    io_consume(io, st->header.check);
    st->phase = st->after_check;
    return CTXZ_OK;
}

static phase_result read_trailer(stream_state *st, decode_io *io)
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
    st->link = continuation_link(&st->header, io->in, st->stream_size + CTXZ_TRAILER_SIZE);
    st->can_continue = !st->header.has_sizes;
    io_consume(io, CTXZ_TRAILER_SIZE);
    st->phase = PHASE_END;
    return CTXZ_OK;
}

static phase_result run_phase(ctxz_stream *stream, decode_io *io)
{
    stream_state *st = state_of(stream);
    switch (st->phase) {
    case PHASE_HEADER:
        return read_header(stream, io);
    case PHASE_DICTIONARY:
        return CTXZ_NEED_DICT;
    case PHASE_PROFILE:
        return ask_for_profile(st);
    case PHASE_RECORD:
        return read_record(st, io);
    case PHASE_CHECKED_RECORD:
    case PHASE_PAYLOAD:
    case PHASE_PLAIN:
        return st->header.check != 0 ? read_checked_segment(st, io) : read_segment(st, io);
    case PHASE_CHECK:
        return read_check(st, io);
    case PHASE_TRAILER:
        return read_trailer(st, io);
    case PHASE_END:
        break;
    }
    return CTXZ_STREAM_END;
}

/* Whether a frame that is blocked has run past the sizes in its header. */
static bool frame_overruns(const stream_state *st, phase_result status, size_t unread)
{
    if (!st->started || !st->header.has_sizes)
        return false;
    return (status == NEED_OUTPUT && st->data_size >= st->header.data_size) ||
           (status == NEED_INPUT && st->stream_size + unread >= st->header.frame_size);
}

/* The most data that may still be delivered. */
static uint64_t data_allowed(const stream_state *st)
{
    return (st->header.has_sizes ? st->header.data_size : output_limit(st)) - st->data_size;
}

/* Accounts for `made` new bytes at next_out. */
static inline void deliver(ctxz_stream *stream, size_t made)
{
    stream_state *st = state_of(stream);
    if (made == 0)
        return;
    if (!st->header.raw)
        st->crc = ctxz_crc32(st->crc, stream->next_out, made, st->settings.simd);
    st->data_size += made;
    stream->next_out += made;
    stream->avail_out -= made;
}

/*
 * Runs phases over one span until one is blocked or CTXZ_ONE_SEGMENT stops them, and says how much
 * of the span they used.
 */
static phase_result run_span(ctxz_stream *stream, ctxz_action action, const uint8_t *in,
                             size_t size, size_t *used)
{
    stream_state *st = state_of(stream);
    uint8_t nowhere[1];
    decode_io io = {.in = in,
                    .in_size = size,
                    .out = stream->avail_out > 0 ? stream->next_out : nowhere,
                    .cursor = st->cursor};
    phase_result status;
    do {
        const uint64_t allowed = data_allowed(st);
        const size_t unread = io.in_size;
        const size_t room = allowed < stream->avail_out ? (size_t)allowed : stream->avail_out;
        io.out_size = room;
        status = run_phase(stream, &io);
        st->stream_size += unread - io.in_size;
        deliver(stream, room - io.out_size);
    } while (status == CTXZ_OK && !(action == CTXZ_ONE_SEGMENT && st->phase == PHASE_RECORD));
    st->cursor = io.cursor;
    *used = size - io.in_size;
    if (frame_overruns(st, status, io.in_size))
        return fail(st, CTXZ_DATA_ERROR, "the frame is corrupt: it runs past its recorded size");
    if (status == NEED_OUTPUT && st->data_size == output_limit(st))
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
static phase_result run_carry(ctxz_stream *stream, ctxz_action action)
{
    stream_state *st = state_of(stream);
    const size_t peeked = min_size(stream->avail_in, CARRY_SIZE - st->carried);
    if (peeked > 0)
        memcpy(st->carry + st->carried, stream->next_in, peeked);
    size_t used;
    const phase_result status = run_span(stream, action, st->carry, st->carried + peeked, &used);
    size_t taken = used > st->carried ? used - st->carried : 0;
    if (status == NEED_INPUT && peeked == stream->avail_in)
        taken = peeked;
    take(stream, taken);
    st->carried = (uint32_t)(st->carried + taken - used);
    memmove(st->carry, st->carry + used, st->carried);
    return status;
}

static phase_result run_input(ctxz_stream *stream, ctxz_action action)
{
    stream_state *st = state_of(stream);
    const size_t size = min_size(stream->avail_in, SPAN_MAX);
    size_t used;
    const phase_result status = run_span(stream, action, stream->next_in, size, &used);
    take(stream, used);
    if (status == NEED_INPUT) {
        st->carried = (uint32_t)(size - used);
        memcpy(st->carry, stream->next_in, st->carried);
        take(stream, st->carried);
    }
    return status;
}

/*
 * Damage can make a decoder miss a stream's end and read on to the end of the input, which looks
 * just like truncation. Only a frame's size, or a check that has just passed, tells them apart.
 */
static const char *why_unfinished(const stream_state *st)
{
    if (!st->started)
        return "the stream is truncated or corrupt in its header";
    if (st->header.has_sizes)
        return "the stream is truncated: its frame is shorter than its header says";
    if (!decoder_is_flushed(st))
        return "the stream is truncated or corrupt";
    return st->header.check != 0 ? "the stream is truncated at a flush"
                                 : "the stream is truncated or corrupt: it stops between segments";
}

/* Whether the input starts with a payload that needs none of run_span's checks. */
static bool starts_plain_payload(const ctxz_stream *stream, const stream_state *st)
{
    return decoder_is_flushed(st) && st->records.self_delimiting && st->header.check == 0 &&
           !st->header.has_sizes && !st->header.brief && stream->avail_in - 1 < SPAN_MAX &&
           stream->next_in[0] >= PAYLOAD_FIRST &&
           (st->header.raw || stream->next_in[0] != MAGIC_FIRST) && stream->avail_out > 0 &&
           output_limit(st) - st->data_size >= stream->avail_out;
}

/*
 * A short cut for the usual call, which brings one message: the phases would cost as much as
 * decoding it. A payload that is blocked is left for them to go on with.
 */
static phase_result run_payload(ctxz_stream *stream, stream_state *st)
{
    decode_io io = {.in = stream->next_in,
                    .in_size = stream->avail_in,
                    .out = stream->next_out,
                    .out_size = stream->avail_out,
                    .cursor = {.left = st->records.segment}};
    st->phase = PHASE_PAYLOAD;
    const phase_result status = read_payload(st, &io);
    if (status != CTXZ_OK)
        st->cursor = io.cursor;
    st->stream_size += stream->avail_in - io.in_size;
    stream->next_in = io.in;
    stream->avail_in = io.in_size;
    deliver(stream, stream->avail_out - io.out_size);
    return status;
}

static CTXZ_NOINLINE ctxz_status run_phases(ctxz_stream *stream, ctxz_action action, bool finish)
{
    stream_state *st = state_of(stream);
    phase_result status;
    do
        status = st->carried > 0 || stream->avail_in == 0 ? run_carry(stream, action)
                                                          : run_input(stream, action);
    while (status == NEED_INPUT && stream->avail_in > 0);

    if (status == NEED_INPUT && finish)
        return fail(st, CTXZ_TRUNCATED_ERROR, why_unfinished(st));
    return status == NEED_INPUT || status == NEED_OUTPUT ? CTXZ_OK : (ctxz_status)status;
}

ctxz_status ctxz_decoder_run(ctxz_stream *stream, ctxz_action action, bool finish)
{
    stream_state *st = state_of(stream);
    if (starts_plain_payload(stream, st)) {
        const phase_result status = run_payload(stream, st);
        if (status < 0)
            return (ctxz_status)status;
        if (status == CTXZ_OK && (action == CTXZ_ONE_SEGMENT || (stream->avail_in == 0 && !finish)))
            return CTXZ_OK;
    }
    return run_phases(stream, action, finish);
}

/*
 * Reads one member, and finds where it stops if its writer died. A decoder takes any bytes for
 * payload and invents data from them, so it is given the input only as far as the next place where
 * the member might stop: a header, or zeros that lead to one or to the end of the input. There
 *
 *  - within a stored segment, both are data, as in a tar of compressed files, unless the zeros run
 *    past the segment's end;
 *  - between segments, a header ends the member;
 *  - anywhere else, a trial begins. The decoder goes on with its output held back. If it fails, or
 *    the input ends, the member stopped there; so a sound stream is never cut short.
 *
 * A member that stops in mid-record is unfinished if zeros seal it, and otherwise damaged. Output
 * is released a segment at a time, so a seal leaves no half of a line. A raw stream has none of
 * this, as nothing marks its start.
 */
#include "file/reader.h"

/* Room for a default segment and the scratch space that fast decoders use beyond it. */
#define OUTPUT_ROOM (32 * KIB)

/*
 * A member that lasts this long in a trial is sound. A stray decoder fails at about 1 record in 16,
 * and these are 256 default segments.
 */
#define TRIAL_INPUT MIB
#define TRIAL_OUTPUT (4 * MIB)
#define TRIAL_STEP (4 * KIB)

static const uint8_t blank[256];

void ctxz_member_count(ctxz_reader *r)
{
    if (reader_is_stopped(r) && r->info.unfinished++ == 0)
        r->info.unfinished_offset = r->info.offset;
    const place start = {r->info.offset, r->released};
    r->member = (member){.start = start, .flush = start};
    r->info.streams++;
    r->info.stream_offset = start.offset;
    r->info.padding = 0;
    memset(&r->info.header, 0, sizeof r->info.header);
}

void ctxz_member_note_header(ctxz_reader *r, const ctxz_header *h)
{
    r->info.header = *h;
    if (h->memory > r->info.largest.memory)
        r->info.largest = *h;
    if (!h->is_continuation && r->member.flush.offset == r->member.start.offset) {
        r->chain = r->member.start;
        r->chain_has_dictionary = h->has_dictionary != 0;
    }
}

static void note_current_header(ctxz_reader *r)
{
    ctxz_header h;
    if (ctxz_header_get(&h, &r->stream) == CTXZ_OK)
        ctxz_member_note_header(r, &h);
}

bool ctxz_member_begin(ctxz_reader *r, bool is_raw)
{
    const bool may_continue = r->member.end == MEMBER_FINISHED && state_of(&r->stream)->started;
    (void)(may_continue ? ctxz_decode_next(&r->stream) : ctxz_reset(&r->stream));
    ctxz_member_count(r);
    r->member.is_raw = is_raw;
    r->state = READER_INSIDE;
    r->clear = 1; /* the member's own header does not stop it */
    r->has_more = false;
    memset(r->recent, 0xff, sizeof r->recent);

    const ctxz_file_options *o = &r->setup.given;
    const ctxz_status status = o->profile_count > 0
                                   ? ctxz_set_profiles(&r->stream, o->profiles, o->profile_count)
                                   : CTXZ_OK;
    return status == CTXZ_OK || ctxz_reader_fail(r, status, r->stream.msg);
}

void ctxz_member_settle(ctxz_reader *r, bool verified)
{
    if (verified)
        r->info.verified += r->released - r->info.settled;
    else if (r->released > r->info.settled)
        r->unverified_end = r->released;
    r->info.settled = r->released;
}

static void release_output(ctxz_reader *r)
{
    r->released += queue_size(&r->out) - r->ready;
    r->ready = queue_size(&r->out);
}

static bool end_member(ctxz_reader *r, member_end end)
{
    const bool passed = end == MEMBER_FINISHED && (!r->member.is_raw || r->info.header.check != 0);
    if (end == MEMBER_FINISHED)
        release_output(r);
    r->out.end = r->out.at + r->ready;
    ctxz_member_settle(r, passed);
    if (passed)
        r->sound += r->info.offset - r->member.start.offset;
    r->member.end = end;
    r->state = READER_BETWEEN;
    return end != MEMBER_CUT ||
           ctxz_reader_fail(r, CTXZ_DATA_ERROR,
                            "a stream is corrupt or truncated where another begins");
}

/*
 * Damage often sends a decoder astray, so that it takes the trailer for payload. A flushed message
 * may end like a trailer too, so at a flush the bytes must not be stored, and need a fourth byte of
 * evidence.
 */
static bool has_overrun_trailer(const ctxz_reader *r)
{
    const stream_state *st = const_state_of(&r->stream);
    if (r->zeros >= SEAL_MIN || r->member.is_raw || !st->started || st->header.has_sizes ||
        st->phase == PHASE_TRAILER)
        return false;
    uint8_t ending[ENDING_SIZE] = {0};
    memcpy(ending, r->recent + r->zeros, ENDING_SIZE - (size_t)r->zeros);
    return resembles_ending(ending) &&
           (!reader_is_flushed(r) || (!r->was_stored && (ctxz_boundary_has_end_mark(ending) ||
                                                         ending_length(ending) <= UINT32_MAX)));
}

static bool fail_overrun(ctxz_reader *r)
{
    return ctxz_reader_fail(r, CTXZ_DATA_ERROR, "the stream runs on past its trailer");
}

/* Goes back to the header in doubt, which `held` still begins with. */
static bool fail_trial(ctxz_reader *r)
{
    r->tried_to = most(r->tried_to, r->info.offset);
    r->info.offset = r->trial_offset;
    r->zeros = 0;
    return r->trial_end == MEMBER_FAILED ? fail_overrun(r) : end_member(r, r->trial_end);
}

static void pass_trial(ctxz_reader *r)
{
    r->held.at += r->trial_used;
    r->state = READER_INSIDE;
    r->clear = 0;
    r->has_more = true; /* one more call releases what is complete */
}

static bool begin_trial(ctxz_reader *r, member_end if_failed)
{
    r->state = READER_TRIAL;
    r->trial_offset = r->info.offset + r->zeros;
    r->trial_used = r->trial_prefix = 0;
    r->trial_end = if_failed;
    r->member.seal_offset = r->info.offset;
    /* No record is longer than a stored one, so zeros that are can only complete a trailer. */
    if (r->zeros >
        state_of(&r->stream)->records.segment + RECORD_HEAD_MAX + CHECK_MAX + MARKER_SIZE)
        r->tried_to = most(r->tried_to, r->trial_offset + 1);
    /* Trials never overlap, which keeps the work linear. Zeros alone are never read twice. */
    return r->trial_offset >= r->tried_to || r->zeros > 0 || fail_trial(r);
}

/* Gives the decoder what it asks for, and returns its status with *msg set for an error. */
static ctxz_status supply(ctxz_reader *r, ctxz_status status, const char **msg)
{
    const ctxz_file_options *o = &r->setup.given;
    if (status == CTXZ_NEED_DICT && o->dictionary_size == 0) {
        *msg = "the stream needs a dictionary, and none was given";
        return CTXZ_DICT_ERROR;
    }
    if (status == CTXZ_NEED_DICT)
        status = ctxz_set_dictionary(&r->stream, o->dictionary, o->dictionary_size);
    else if (status == CTXZ_NEED_PROFILE)
        status = ctxz_process(&r->stream, CTXZ_RUN); /* asked twice, it says what is missing */
    *msg = r->stream.msg;
    return status;
}

static bool fail_decoding(ctxz_reader *r, ctxz_status status, const char *msg)
{
    const stream_state *st = state_of(&r->stream);
    if (r->state == READER_TRIAL && status != CTXZ_MEM_ERROR)
        return fail_trial(r);
    note_current_header(r);
    ctxz_reader_fail(r, status == CTXZ_TRUNCATED_ERROR ? CTXZ_DATA_ERROR : status, msg);
    r->due.offset = status == CTXZ_DATA_ERROR && st->phase == PHASE_TRAILER
                        ? r->member.start.offset + st->stream_size
                        : r->member.flush.offset;
    return true;
}

static void remember(ctxz_reader *r, const uint8_t *bytes, size_t size)
{
    const size_t count = min_size(size, ENDING_SIZE);
    memmove(r->recent, r->recent + count, ENDING_SIZE - count);
    memcpy(r->recent + ENDING_SIZE - count, bytes + size - count, count);
}

/* After a call outside a trial: releases a segment that is complete, and its check with it. */
static void note_progress(ctxz_reader *r)
{
    const stream_state *st = state_of(&r->stream);
    if (st->started && r->info.header.memory == 0)
        note_current_header(r);
    if (st->phase != PHASE_RECORD && st->phase != PHASE_TRAILER)
        return;
    if (queue_size(&r->out) >= r->ready + ENDING_SIZE)
        r->was_stored =
            memcmp(r->out.bytes + r->out.end - ENDING_SIZE, r->recent, ENDING_SIZE) == 0;
    release_output(r);
    r->member.flush = (place){r->member.start.offset + st->stream_size, r->released};
    if (st->header.check != 0)
        ctxz_member_settle(r, true);
}

/* Gives the decoder up to `limit` bytes, and lets it go as far as the end of a segment. */
static bool decode(ctxz_reader *r, ctxz_buffers *b, uint64_t limit)
{
    if (!ctxz_queue_reserve(&r->out, &r->stream, OUTPUT_ROOM))
        return ctxz_reader_fail_memory(r);
    const bool in_trial = r->state == READER_TRIAL;
    span v = reader_view(r, b);
    if (r->zeros > 0)
        v = (span){blank, (size_t)least(r->zeros, sizeof blank)};
    else if (in_trial)
        v = (span){queue_front(&r->held) + r->trial_used, queue_size(&r->held) - r->trial_used};
    ctxz_stream *s = &r->stream;
    s->next_in = v.bytes;
    s->avail_in = v.size = (size_t)least(v.size, limit);
    s->next_out = r->out.bytes + r->out.end;
    s->avail_out = OUTPUT_ROOM;
    const char *msg;
    const ctxz_status status = supply(r, ctxz_process(s, CTXZ_ONE_SEGMENT), &msg);

    const size_t used = v.size - s->avail_in;
    const size_t made = OUTPUT_ROOM - s->avail_out;
    r->out.end += made;
    if (used > 0 && !in_trial)
        remember(r, v.bytes, used);
    if (r->zeros > 0)
        r->zeros -= used;
    else if (in_trial)
        r->trial_used += used;
    else
        ctxz_reader_drop(r, b, used);
    r->info.offset += used;
    r->clear -= least(r->clear, used);
    r->has_more = status != CTXZ_BUF_ERROR;

    if (in_trial && status == CTXZ_STREAM_END)
        pass_trial(r);
    /* A container's last data is delivered even if its CRC then fails. */
    if (r->state != READER_TRIAL && (status >= 0 || state_of(s)->phase == PHASE_TRAILER))
        note_progress(r);
    if (status < 0)
        return fail_decoding(r, status, msg);
    return status != CTXZ_STREAM_END || end_member(r, MEMBER_FINISHED);
}

static bool step_trial(ctxz_reader *r, ctxz_buffers *b, ctxz_input input)
{
    const bool overlaps = r->trial_offset < r->tried_to;
    if (r->zeros > 0 || r->has_more)
        return decode(r, b, r->zeros);
    if (overlaps)
        return fail_trial(r);
    if (r->trial_used == queue_size(&r->held))
        return ctxz_reader_hold(r, b, TRIAL_STEP) || (input == CTXZ_INPUT_END && fail_trial(r));
    if (r->trial_prefix == 0)
        return decode(r, b, UINT64_MAX);
    /* A decoder that outlasts the zeros after a part of the magic number has met no seal. */
    if (r->trial_used < r->trial_prefix || queue_front(&r->held)[r->trial_used] == 0)
        return decode(r, b, 1);
    pass_trial(r);
    return true;
}

/* A CRC that is all there, and wrong, was not torn, even if the length after it was. */
static bool has_wrong_crc(const stream_state *st)
{
    return st->phase == PHASE_TRAILER && st->carried >= 4 && load_le32(st->carry) != st->crc;
}

/* Whether the zeros that come next stop the member, if a header or the end follows them. */
static bool zeros_seal(const ctxz_reader *r, bool at_end)
{
    const stream_state *st = const_state_of(&r->stream);
    const header *h = &st->header;
    if (st->phase == PHASE_PLAIN && r->zeros <= (uint64_t)st->cursor.left + h->check)
        return false;
    if (has_wrong_crc(st))
        return false;
    /* Zeros that end where a frame should have are damage to it. */
    if (st->started && h->has_sizes && !at_end &&
        r->info.offset + r->zeros - r->member.start.offset - SEAL_MIN < h->frame_size)
        return false;
    return r->zeros >= SEAL_MIN ||
           (r->zeros > 0 && reader_is_flushed(r) && !has_overrun_trailer(r));
}

/* Lets the zeros through, or if there are none, all up to the next place of doubt. */
static bool clear_data(ctxz_reader *r, span v)
{
    size_t size = r->zeros > 0 ? 0 : ctxz_boundary_find(v.bytes, 1, v.size);
    while (size > 1 && v.bytes[size - 1] == 0)
        size--;
    r->clear = r->zeros + size;
    return true;
}

/* All that the member has so far has been decoded, but for zeros that seal it. */
static bool run_dry(ctxz_reader *r, ctxz_input input)
{
    const stream_state *st = state_of(&r->stream);
    const bool in_ending = st->phase == PHASE_TRAILER ||
                           (st->phase == PHASE_CHECK && st->after_check == PHASE_TRAILER);
    if (r->zeros > 0)
        return in_ending && begin_trial(r, MEMBER_SEALED);
    if (input == CTXZ_INPUT_END && has_wrong_crc(st))
        return fail_decoding(r, CTXZ_DATA_ERROR, "the data fails its CRC");
    if (input == CTXZ_INPUT_END && has_overrun_trailer(r))
        return fail_overrun(r);
    if (input == CTXZ_INPUT_END || (!r->whole_segments && st->header.check == 0))
        release_output(r);
    return r->ready > 0;
}

/* A header comes next, or at least the magic number. */
static bool meet_header(ctxz_reader *r, span v, sight seen)
{
    const stream_state *st = state_of(&r->stream);
    const bool flushed = reader_is_flushed(r) && !st->header.has_sizes;
    if (zeros_seal(r, false))
        return begin_trial(r, MEMBER_SEALED);
    if (r->zeros == 0 && seen == SIGHT_HEADER && st->phase == PHASE_PLAIN &&
        r->member.hidden == 0) {
        r->member.hidden = r->info.offset;
        r->member.before_hidden = r->member.flush;
    }
    if (r->zeros > 0 || st->phase == PHASE_PLAIN || (seen != SIGHT_HEADER && !flushed))
        return clear_data(r, v);
    if (has_overrun_trailer(r))
        return flushed ? fail_overrun(r) : begin_trial(r, MEMBER_FAILED);
    if (flushed && seen == SIGHT_HEADER)
        return end_member(r, MEMBER_STOPPED);
    (void)begin_trial(r, flushed ? MEMBER_STOPPED : MEMBER_CUT);
    const uint8_t *zero = memchr(v.bytes, 0, MAGIC_SIZE);
    r->trial_prefix = zero != NULL ? (size_t)(zero - v.bytes) : 0;
    return true;
}

/*
 * The input stops within what may be a header. A whole flush can be the magic number's first byte,
 * but an appender writes a marker after such a flush, and before a header that follows any other.
 */
static bool meet_start_of_header(ctxz_reader *r, span v, ctxz_input input)
{
    const bool is_marked =
        memcmp(r->recent + ENDING_SIZE - MARKER_SIZE, ctxz_boundary_marker, MARKER_SIZE) == 0;
    const bool has_magic = v.size >= MAGIC_SIZE && v.bytes[MAGIC_SIZE - 1] != 0;
    if (!zeros_seal(r, true) && !(reader_is_flushed(r) && (is_marked || has_magic)))
        return clear_data(r, v);
    return input == CTXZ_INPUT_END && begin_trial(r, MEMBER_SEALED);
}

bool ctxz_member_step(ctxz_reader *r, ctxz_buffers *b, ctxz_input input)
{
    if (r->state == READER_TRIAL &&
        (r->trial_used >= TRIAL_INPUT || queue_size(&r->out) - r->ready >= TRIAL_OUTPUT))
        pass_trial(r);
    if (r->state == READER_TRIAL)
        return step_trial(r, b, input);
    if (r->member.is_raw)
        r->clear = reader_view(r, b).size;
    if (r->has_more || (r->clear > 0 && r->zeros + reader_view(r, b).size > 0))
        return decode(r, b, r->clear);
    r->clear = 0;

    ctxz_reader_take_zeros(r, b);
    const span v = reader_view(r, b);
    header h;
    const sight seen = ctxz_boundary_sight(&h, v.bytes, v.size);
    if (seen == SIGHT_OTHER)
        return clear_data(r, v);
    if (seen != SIGHT_UNSURE)
        return meet_header(r, v, seen);
    if (ctxz_reader_hold(r, b, 1))
        return true;
    if (input == CTXZ_INPUT_MORE)
        return false;
    if (v.size > 0)
        return meet_start_of_header(r, v, input);
    return r->zeros > 0 && !zeros_seal(r, true) ? clear_data(r, v) : run_dry(r, input);
}

/*
 * A writer that was killed leaves a stream with no end, and its next run may put another right
 * after it. A decoder would take that one's bytes for payload and invent data. So the input is
 * given to it only as far as the next magic number, and a segment at a time, to see where it stands
 * there.
 */
#include "member.h"

#include "../support/report.h"
#include "../support/sniff.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* A whole flush can be the first byte of the magic number, so the rest is awaited only briefly. */
#define HEADER_PATIENCE (50 * MILLISECOND)

/* How far a trial decoder goes, in input and in output, to see whether a stream is broken. */
#define TRIAL_INPUT MIB
#define TRIAL_OUTPUT (16 * MIB)

typedef struct reader {
    transfer *t;
    ctxz_stream *stream;
    member m;
    uint64_t frame_size; /* 0 unless it is a frame, whose sizes already fence it in */
    uint64_t clear_to;   /* no other container begins before this offset */
    uint64_t tried_to;   /* a trial has gone this far */
    bool copied;         /* the last bytes read came out as they were, so they were stored data */
} reader;

ctxz_status peek_header(source *in, ctxz_header *header, uint64_t deadline)
{
    ctxz_status status;
    do
        status = ctxz_header_parse(header, source_data(in), source_size(in));
    while (status == CTXZ_TRUNCATED_ERROR && source_fill(in, source_size(in) + 1, deadline));
    return status;
}

bool find_container(source *in, ctxz_header *header, uint64_t end, uint64_t deadline)
{
    while (in->total < end && source_fill(in, 1, deadline)) {
        const size_t before = find_magic(source_data(in), source_size(in));
        if (before == 0 && peek_header(in, header, deadline) == CTXZ_OK)
            return true;
        source_consume(in, (size_t)least(before > 0 ? before : 1, end - in->total));
    }
    return false;
}

static ctxz_status give_dictionary(transfer *t, ctxz_stream *stream, uint32_t id)
{
    const buffer *dictionary = &t->settings->dictionary;
    if (dictionary->size == 0) {
        transfer_fail(t, "needs the dictionary whose CRC-32 is %08" PRIx32 "; give it with -D", id);
        return CTXZ_DICT_ERROR;
    }
    const ctxz_status status = ctxz_set_dictionary(stream, dictionary->bytes, dictionary->size);
    if (status != CTXZ_OK)
        transfer_fail(t, "wrong dictionary; it needs the one whose CRC-32 is %08" PRIx32, id);
    return status;
}

static ctxz_status give_profile(transfer *t, ctxz_stream *stream, uint32_t id)
{
    const ctxz_profile *profile = &t->settings->profile;
    if (profile->bytes == NULL) {
        transfer_fail(t, "needs the profile whose id is %08" PRIx32 "; give it with --profile", id);
        return CTXZ_PROFILE_ERROR;
    }
    const ctxz_status status = ctxz_set_profile(stream, profile);
    if (status == CTXZ_PROFILE_ERROR)
        transfer_fail(t,
                      "wrong profile; it needs the one whose id is %08" PRIx32 ", not %08" PRIx32,
                      id, profile->id);
    else if (status != CTXZ_OK)
        transfer_fail_stream(t, stream, status);
    return status;
}

static bool ends_in_copy(const transfer *t)
{
    const buffer *made = &t->out.held;
    const size_t size = (size_t)least(made->size, ENDING_SIZE);
    const uint8_t *read = source_behind(&t->in, size);
    return size > 0 && read != NULL && memcmp(read, made->bytes + made->size - size, size) == 0;
}

static ctxz_status decode_some(reader *r, size_t size)
{
    const ctxz_status status = transfer_step(r->t, r->stream, size, STEP_SEGMENT);
    r->copied = ends_in_copy(r->t);
    if (status != CTXZ_NEED_DICT && status != CTXZ_NEED_PROFILE)
        return status;
    ctxz_header header = {0};
    ctxz_header_get(&header, r->stream);
    return status == CTXZ_NEED_DICT ? give_dictionary(r->t, r->stream, header.dictionary_id)
                                    : give_profile(r->t, r->stream, header.profile_id);
}

/* Whether max-mem has room for so many decoders of the stream's current model. */
static bool has_room_for(const reader *r, unsigned decoders)
{
    ctxz_header header;
    uint64_t max_mem = 0;
    ctxz_options_get(&r->t->options, "max-mem", &max_mem);
    return ctxz_header_get(&header, r->stream) == CTXZ_OK && header.memory <= max_mem / decoders;
}

/* Bytes that are not the stream's may also read as a restart, which then asks for anything. */
static bool has_gone_astray(const transfer *t, ctxz_stream *trial, ctxz_status status)
{
    const settings *s = t->settings;
    ctxz_header header;
    uint64_t max_mem = 0;
    switch (status) {
    case CTXZ_NEED_DICT:
        return s->dictionary.size == 0 ||
               ctxz_set_dictionary(trial, s->dictionary.bytes, s->dictionary.size) ==
                   CTXZ_DICT_ERROR;
    case CTXZ_NEED_PROFILE:
        return s->profile.bytes == NULL ||
               ctxz_set_profile(trial, &s->profile) == CTXZ_PROFILE_ERROR;
    case CTXZ_LIMIT_ERROR:
        ctxz_options_get(&t->options, "max-mem", &max_mem);
        return ctxz_header_get(&header, trial) == CTXZ_OK && header.memory > max_mem;
    default:
        return status == CTXZ_DATA_ERROR || status == CTXZ_FORMAT_ERROR ||
               status == CTXZ_TRUNCATED_ERROR;
    }
}

/*
 * A header in the middle of a segment is either data, as in a tar of compressed files, or the start
 * of the next run after a torn write. A copy of the decoder goes ahead to find out, so that a sound
 * stream is never refused.
 */
static bool fails_trial(reader *r)
{
    source *in = &r->t->in;
    ctxz_stream trial;
    if (in->total < r->tried_to || !has_room_for(r, 2) || ctxz_copy(&trial, r->stream) != CTXZ_OK)
        return false;
    r->tried_to = in->total + TRIAL_INPUT;
    source_fill(in, TRIAL_INPUT, clock_now() + HEADER_PATIENCE);
    trial.next_in = source_data(in);
    trial.avail_in = source_size(in);

    uint8_t scratch[16 * KIB];
    ctxz_status status = CTXZ_OK;
    bool stored = false;
    for (size_t made = 0; status == CTXZ_OK && !stored && made < TRIAL_OUTPUT;) {
        trial.next_out = scratch;
        trial.avail_out = sizeof scratch;
        status = in->ended ? ctxz_finish(&trial) : ctxz_process(&trial, CTXZ_RUN);
        stored = made == 0 && has_magic(scratch, sizeof scratch - trial.avail_out);
        made += sizeof scratch - trial.avail_out;
    }
    const bool failed = !stored && has_gone_astray(r->t, &trial, status);
    ctxz_end(&trial);
    return failed;
}

/* The next bytes are the magic number, or as much of it as has arrived. */
static bool is_at_next_container(reader *r)
{
    source *in = &r->t->in;
    const bool flushed = ctxz_is_flushed(r->stream);
    ctxz_header header;
    const ctxz_status status =
        peek_header(in, &header, clock_now() + (flushed ? HEADER_PATIENCE : 0));
    if (!flushed)
        return status == CTXZ_OK && fails_trial(r);
    if (status != CTXZ_TRUNCATED_ERROR || !has_magic(source_data(in), source_size(in)))
        return status == CTXZ_OK;
    return peek_header(in, &header, NO_DEADLINE) != CTXZ_DATA_ERROR;
}

/* A crash can leave zeros for a file's last writes. A segment that ends in them proves nothing. */
static bool is_at_padding(const reader *r)
{
    source *in = &r->t->in;
    const uint8_t *last = source_behind(in, 1);
    if (!ctxz_is_flushed(r->stream) || last == NULL || *last == 0)
        return false;
    size_t zeros = 0;
    while (zeros < ZERO_FILL_MIN && source_fill(in, zeros + 1, NO_DEADLINE) &&
           source_data(in)[zeros] == 0)
        zeros++;
    return zeros == ZERO_FILL_MIN;
}

/* How many of the bytes held the decoder may have; 0 if the member ends here. */
static size_t bytes_of_member(reader *r)
{
    source *in = &r->t->in;
    if (r->frame_size != 0 || source_size(in) == 0)
        return source_size(in);
    if (is_at_padding(r))
        return 0;
    if (r->clear_to <= in->total) {
        const size_t before = find_magic(source_data(in), source_size(in));
        if (before == 0 && is_at_next_container(r))
            return 0;
        r->clear_to = in->total + (before > 0 ? before : 1);
    }
    return (size_t)least(r->clear_to - in->total, source_size(in));
}

/* Whether a record that ends a stream comes before the trailer that `ending` seems to hold. */
static bool has_last_record(const reader *r, const uint8_t *ending)
{
    const source *in = &r->t->in;
    const size_t size = (size_t)least(source_behind_size(in), in->total - r->m.start);
    return has_end_mark(ending) ||
           (size >= ENDING_SIZE && ends_with_stored_record(source_behind(in, size), size));
}

/* Damage often sends a decoder astray, so that it takes the trailer for payload. */
static bool has_overrun_trailer(const reader *r)
{
    const source *in = &r->t->in;
    const uint8_t *ending = source_behind(in, ENDING_SIZE);
    if (ending == NULL || r->m.size == 0 || is_cut_in_length(ending, r->m.size))
        return false;
    /* A flushed message may end like a trailer, so a flush needs more evidence against it. */
    return resembles_ending(ending, in->total - r->m.start) &&
           (!ctxz_is_flushed(r->stream) || (!r->copied && has_last_record(r, ending)));
}

/* The member's bytes have run out, and the decoder wants more. */
static member_end judge_unfinished(const reader *r)
{
    transfer *t = r->t;
    if (r->frame_size > t->in.total - r->m.start) {
        transfer_fail(t, "the stream is truncated: a frame lacks %" PRIu64 " of its bytes",
                      r->frame_size - (t->in.total - r->m.start));
        return MEMBER_CUT;
    }
    if (r->frame_size != 0 || has_overrun_trailer(r)) {
        transfer_fail(t, "corrupt data: the stream runs on past its trailer");
        return MEMBER_CORRUPT;
    }
    if (ctxz_is_flushed(r->stream))
        return MEMBER_STOPPED;
    if (source_size(&t->in) > 0)
        transfer_fail(t,
                      "a stream is corrupt or truncated before byte %" PRIu64
                      ", where another begins; try --recover",
                      t->in.total);
    else
        transfer_fail(t, "the stream is corrupt or truncated");
    return MEMBER_CUT;
}

/* A restart has no check, so a decoder that has gone astray may find one that asks for anything. */
static void doubt_restart(const reader *r, ctxz_status status)
{
    const bool demands = status == CTXZ_DICT_ERROR || status == CTXZ_PROFILE_ERROR ||
                         (status == CTXZ_LIMIT_ERROR && !has_room_for(r, 1));
    if (!demands || r->m.last_flush == r->m.start)
        return;
    char demand[CAUSE_SIZE];
    snprintf(demand, sizeof demand, "%s", r->t->cause);
    r->t->cause[0] = '\0';
    transfer_fail(r->t, "corrupt data, or else from byte %" PRIu64 " on: %s", r->m.last_flush,
                  demand);
}

static member_end read_to_end(reader *r)
{
    transfer *t = r->t;
    const uint64_t data_start = t->out.total;
    ctxz_status status = CTXZ_OK;
    while (status == CTXZ_OK) {
        if (ctxz_is_flushed(r->stream)) {
            r->m.last_flush = t->in.total;
            r->m.flushed_size = r->m.size;
        }
        if (source_size(&t->in) == 0 && !transfer_await(t, NO_DEADLINE))
            return MEMBER_REFUSED;
        const size_t size = bytes_of_member(r);
        if (size == 0)
            return t->in.error == 0 ? judge_unfinished(r) : MEMBER_REFUSED;
        status = decode_some(r, size);
        r->m.size = t->out.total - data_start;
    }
    doubt_restart(r, status);
    if (status == CTXZ_STREAM_END)
        return MEMBER_FINISHED;
    if (status == CTXZ_TRUNCATED_ERROR)
        return MEMBER_CUT;
    return status == CTXZ_DATA_ERROR || status == CTXZ_FORMAT_ERROR ? MEMBER_CORRUPT
                                                                    : MEMBER_REFUSED;
}

member member_read(transfer *t, coder *c, const ctxz_header *header)
{
    reader r = {.t = t,
                .stream = &c->stream,
                .m = {.end = MEMBER_REFUSED, .start = t->in.total, .last_flush = t->in.total},
                .frame_size = is_frame(header) ? header->frame_size : 0,
                .clear_to = t->in.total + 1};
    const bool continues = header != NULL && header->is_continuation && c->finished;
    if ((continues && ctxz_decode_next(&c->stream) == CTXZ_OK) ||
        coder_start(c, t, ctxz_decode_init))
        r.m.end = read_to_end(&r);
    if (!sink_flush(&t->out))
        r.m.end = MEMBER_REFUSED;
    c->finished = r.m.end == MEMBER_FINISHED;
    return r.m;
}

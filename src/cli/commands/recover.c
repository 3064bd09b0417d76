/*
 * --recover. One decoder goes ahead and checks each member, and a second writes those that passed,
 * so a member of any size is held back without memory or a temporary file. A frame of modest size
 * needs no second decoding. After damage, the search for the next header begins.
 */
#include "member.h"

#include "../support/report.h"
#include "../support/sniff.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define FRAME_HELD_MAX (64 * MIB)
#define UNKNOWN UINT64_MAX

typedef struct recovery {
    transfer *t; /* writes */
    transfer ahead;
    coder writer, checker;
    const char *name;
    uint64_t
        data_offset; /* in the original data, of the loss or else the next member; or UNKNOWN */

    /* The loss that has yet to be reported, if loss_start < loss_end. */
    uint64_t loss_start, loss_end;
    uint64_t loss_size; /* of its data, or UNKNOWN */
    char loss_cause[CAUSE_SIZE];
} recovery;

static uint64_t sum(uint64_t a, uint64_t b)
{
    return b < UNKNOWN - a ? a + b : UNKNOWN;
}

static bool is_losing(const recovery *r)
{
    return r->loss_start < r->loss_end;
}

static void report_loss(recovery *r)
{
    if (!is_losing(r))
        return;
    char data[100];
    const uint64_t data_end = sum(r->data_offset, r->loss_size);
    if (data_end != UNKNOWN && r->loss_size > 0)
        snprintf(data, sizeof data, "bytes %" PRIu64 " to %" PRIu64 " of the data", r->data_offset,
                 data_end - 1);
    else if (r->loss_size != UNKNOWN)
        snprintf(data, sizeof data, "%" PRIu64 " bytes of data", r->loss_size);
    else
        snprintf(data, sizeof data, "an unknown amount of data");
    progress_erase(&r->t->progress);
    report_error(r->name,
                 "lost %s, in bytes %" PRIu64 " to %" PRIu64
                 " of the file; the gap is at byte %" PRIu64 " of the output (%s)",
                 data, r->loss_start, r->loss_end - 1, r->t->out.total, r->loss_cause);
    r->data_offset = data_end;
    r->loss_start = r->loss_end;
    r->t->data_lost = true;
}

/* Gives up the bytes from `start` to where the checker now stands. Adjacent losses are one. */
static void note_loss(recovery *r, uint64_t start, uint64_t size)
{
    if (!is_losing(r)) {
        r->loss_start = start;
        r->loss_size = 0;
        snprintf(r->loss_cause, sizeof r->loss_cause, "%s", r->ahead.cause);
    }
    r->loss_end = r->ahead.in.total;
    r->loss_size = sum(r->loss_size, size);
}

static void search_from(recovery *r, uint64_t offset)
{
    ctxz_header header;
    source_move(&r->ahead.in, offset, UINT64_MAX);
    find_container(&r->ahead.in, &header, UINT64_MAX, NO_DEADLINE);
}

/* The length in the trailer that ends at `end`, if one could. The checker then stands there. */
static uint64_t length_before(recovery *r, uint64_t end)
{
    source *in = &r->ahead.in;
    if (end < ENDING_SIZE || end > INT64_MAX)
        return UNKNOWN;
    source_move(in, end - ENDING_SIZE, UINT64_MAX);
    if (!source_fill(in, ENDING_SIZE, NO_DEADLINE))
        return UNKNOWN;
    const uint64_t length = ending_length(source_data(in));
    source_consume(in, ENDING_SIZE);
    return length;
}

/*
 * Passes a frame whose end is confirmed by its trailer or by what follows. That is better than a
 * search, which would stop at any container in the frame's own data. The sizes may be damaged.
 */
static bool pass_frame(recovery *r, uint64_t start, frame_sizes sizes, bool checked)
{
    source *in = &r->ahead.in;
    if (sizes.frame <= ENDING_SIZE)
        return false;
    const uint64_t length = length_before(r, sum(start, sizes.frame));
    if (length == UNKNOWN)
        return false;
    source_fill(in, CTXZ_HEADER_MAX, NO_DEADLINE);
    if (length == sizes.data) {
        note_loss(r, start, length);
        return true;
    }
    /* After bytes were removed from a frame, its size can reach to the end of a later one. */
    const bool plausible = length > 0 && length <= BLOCK_SIZE_MAX;
    if ((checked && plausible) ||
        (source_size(in) > 0 && !resembles_container(source_data(in), source_size(in))))
        return false;
    note_loss(r, start, checked ? sizes.data : plausible ? length : UNKNOWN);
    return true;
}

/* Bytes with no good header. They may be a frame of which only the header is damaged. */
static void lose_unknown(recovery *r, uint64_t start)
{
    source *in = &r->ahead.in;
    transfer_fail(&r->ahead, "no valid header");
    source_move(in, start, UINT64_MAX);
    source_fill(in, CTXZ_HEADER_MAX, NO_DEADLINE);
    const frame_sizes sizes = unchecked_frame_sizes(source_data(in), source_size(in));
    if (pass_frame(r, start, sizes, false))
        return;
    search_from(r, start + 1);
    const uint8_t *ending = source_behind(in, ENDING_SIZE);
    const bool agreed = ending != NULL && sizes.data > 0 && ending_length(ending) == sizes.data;
    note_loss(r, start, agreed ? sizes.data : UNKNOWN);
}

static void lose_frame(recovery *r, uint64_t start, const ctxz_header *header)
{
    if (pass_frame(r, start, (frame_sizes){header->data_size, header->frame_size}, true))
        return;
    search_from(r, start + 1);
    /* A longer gap may hold more frames, whose headers are gone. */
    source *in = &r->ahead.in;
    const bool alone = in->total - start <= header->frame_size && source_size(in) > 0;
    const bool last = in->total - start == header->frame_size;
    note_loss(r, start, alone || last ? header->data_size : UNKNOWN);
}

static void lose_member(recovery *r, const member *m)
{
    /* A decoder that kept in step stands at the trailer, where the CRC failed. */
    const uint64_t trailer_end = r->ahead.in.total + CTXZ_TRAILER_SIZE;
    const bool in_step = m->size > 0 && length_before(r, trailer_end) == m->size;
    if (!in_step)
        search_from(r, m->start + 1);
    note_loss(r, m->start, in_step ? m->size : UNKNOWN);
}

/* Decodes again what the checker has read, up to `end`. */
static bool write_member(recovery *r, const member *m, const ctxz_header *header, uint64_t end)
{
    transfer *t = r->t;
    report_loss(r);
    t->streams++;
    r->data_offset = sum(r->data_offset, m->end == MEMBER_FINISHED ? m->size : m->flushed_size);
    if (r->ahead.out.fd == IN_MEMORY) {
        r->writer.finished = false;
        return sink_write(&t->out, r->ahead.out.held.bytes, r->ahead.out.held.size);
    }
    source_move(&t->in, m->start, end);
    return member_read(t, &r->writer, header).end <= MEMBER_STOPPED;
}

/*
 * A stored segment that was torn takes the start of the next member for its data. A member that
 * passes its CRC and ends after the last flush is therefore a real one. If there is one, the
 * checker then stands at its start.
 */
static bool find_overrun_member(recovery *r, const member *m)
{
    source *in = &r->ahead.in;
    const uint64_t end = in->total;
    ctxz_header header;
    source_move(in, m->start + 1, UINT64_MAX);
    while (find_container(in, &header, m->last_flush, NO_DEADLINE)) {
        const member inner = member_read(&r->ahead, &r->checker, &header);
        const bool found = inner.end == MEMBER_FINISHED && in->total > m->last_flush;
        r->checker.finished = false;
        source_move(in, found ? inner.start : inner.start + 1, UINT64_MAX);
        if (found)
            return true;
    }
    source_move(in, end, UINT64_MAX);
    return false;
}

/* A log that was never finished has no CRC, but is probably sound up to its last flush. */
static bool write_unchecked(recovery *r, const member *m, const ctxz_header *header)
{
    transfer *t = r->t;
    const uint64_t first = t->out.total;
    if (!write_member(r, m, header, m->last_flush))
        return false;
    progress_erase(&t->progress);
    if (m->flushed_size > 0)
        report_error(r->name,
                     "bytes %" PRIu64 " to %" PRIu64
                     " of the output are unchecked: their stream has no end, and so no CRC",
                     first, t->out.total - 1);
    else
        report_error(r->name, "the stream at byte %" PRIu64 " has no end and no data", m->start);
    t->data_unchecked = true;
    if (find_overrun_member(r, m)) {
        r->data_offset = UNKNOWN;
    } else if (m->end == MEMBER_CUT) {
        search_from(r, m->last_flush);
        note_loss(r, m->last_flush, UNKNOWN);
    }
    return true;
}

/* What a search finds in the middle of damage may be no member at all, but part of one's data. */
static bool is_surely_member(const recovery *r)
{
    const uint8_t *ending = source_behind(&r->ahead.in, ENDING_SIZE);
    return !is_losing(r) || (ending != NULL && resembles_ending(ending, 0));
}

static bool take_member(recovery *r, const ctxz_header *header)
{
    transfer *ahead = &r->ahead;
    const bool sure = is_surely_member(r);
    const bool held = is_frame(header) && header->data_size <= FRAME_HELD_MAX &&
                      header->data_size <= r->t->out_limit - r->t->out.total;
    ahead->out.fd = held ? IN_MEMORY : DISCARD;
    ahead->out.held.size = 0;
    const member m = member_read(ahead, &r->checker, header);
    if (ahead->in.error != 0 || ahead->out.error != 0)
        return false;
    if (m.end == MEMBER_FINISHED)
        return write_member(r, &m, header, ahead->in.total);
    if (is_frame(header)) {
        lose_frame(r, m.start, header);
        return true;
    }
    if (sure && (m.end == MEMBER_STOPPED || (m.end == MEMBER_CUT && m.flushed_size > 0)))
        return write_unchecked(r, &m, header);
    transfer_fail(ahead, "the stream has no end");
    lose_member(r, &m);
    return true;
}

static bool take_all(recovery *r)
{
    source *in = &r->ahead.in;
    while (source_fill(in, 1, NO_DEADLINE)) {
        const uint64_t start = in->total;
        r->ahead.cause[0] = '\0';
        progress_update(&r->t->progress, start, r->t->out.total);
        source_skip_zeros(in);
        ctxz_header header;
        const bool found = find_container(in, &header, in->total + 1, NO_DEADLINE);
        const bool only_zeros =
            !found && r->ahead.in.ended && source_size(in) == 0 && *source_behind(in, 1) == 0;
        if (!found && !only_zeros) {
            lose_unknown(r, start);
        } else if (in->total > start && is_losing(r)) {
            note_loss(r, start, UNKNOWN);
        } else if (in->total > start) {
            report_note(r->name, "bytes %" PRIu64 " to %" PRIu64 " are zeros, taken for padding",
                        start, in->total - 1);
        } else if (!take_member(r, &header)) {
            return false;
        }
    }
    return in->error == 0;
}

/* Recovery goes back and forth in its input, so a pipe is first copied to a temporary file. */
static FILE *spool(transfer *t)
{
    FILE *file = tmpfile();
    sink copy = {.fd = file != NULL ? fileno(file) : DISCARD, .error = file != NULL ? 0 : errno};
    while (source_fill(&t->in, 1, NO_DEADLINE) &&
           sink_write(&copy, source_data(&t->in), source_size(&t->in)))
        source_consume(&t->in, source_size(&t->in));
    if (copy.error == 0 && t->in.error == 0) {
        t->in.fd = copy.fd;
        source_move(&t->in, 0, UINT64_MAX);
        return file;
    }
    if (copy.error != 0)
        transfer_fail(t, "cannot copy to a temporary file: %s", strerror(copy.error));
    if (file != NULL)
        fclose(file);
    return NULL;
}

static bool recover_file(transfer *t, const char *name)
{
    const uint64_t origin = t->in.total;
    recovery r = {
        .t = t, .ahead = transfer_new(t->settings, source_on_fd(t->in.fd), DISCARD), .name = name};
    ctxz_options_get(&t->options, "max-output", &t->out_limit);
    source_move(&r.ahead.in, origin, UINT64_MAX);
    bool succeeded = take_all(&r);
    if (succeeded)
        report_loss(&r);
    if (r.ahead.in.error != 0 || r.ahead.out.error != 0)
        t->in.error = r.ahead.in.error != 0 ? r.ahead.in.error : r.ahead.out.error;
    else if (succeeded && t->streams == 0)
        succeeded = transfer_fail(t, "nothing could be recovered");
    t->in.total = r.ahead.in.total - origin;
    transfer_free(&r.ahead);
    ctxz_end(&r.checker.stream);
    ctxz_end(&r.writer.stream);
    return succeeded;
}

bool recover(transfer *t, const char *name)
{
    if (source_pin(&t->in))
        return recover_file(t, name);
    FILE *copy = spool(t);
    if (copy == NULL)
        return false;
    const bool succeeded = recover_file(t, name);
    fclose(copy);
    return succeeded;
}

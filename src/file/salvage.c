/*
 * Salvage. The scout reads each member first, and the main cursor then decodes those that are worth
 * giving, so a member of any size is held back in bounded memory. A frame of modest size is kept
 * from the first reading.
 *
 * After damage the search for a header goes on from where the decoder failed. It goes back only for
 * a header that was taken for stored data, and within a budget, so the work is linear.
 */
#include "file/file.h"

#define FRAME_KEPT_MAX (64 * MIB)

/* Bytes that may be read again: twice those passed so far, and this many more. */
#define RETRY_ALLOWANCE MIB

/* Starting a model takes about as long as decoding this many bytes. */
#define RETRY_COST (4 * KIB)

/* Whether the scout has stopped before the end of the file, for a reason that is in the bytes. */
static bool is_fault(ctxz_status status)
{
    return status < 0 && status != CTXZ_TRUNCATED_ERROR && !is_outside_error(status);
}

static ctxz_status start_scout(ctxz_file *f, uint64_t offset, uint64_t end)
{
    const ctxz_status status = ctxz_cursor_start(f, &f->scout, (place){offset, 0});
    f->scout.end = end;
    if (status == CTXZ_OK)
        f->scout.reader->allowance = UINT64_MAX;
    return status;
}

/* Runs the scout through one member, or to where garbage begins. With `keep`, its data stays. */
static ctxz_status scout_member(ctxz_file *f, bool keep)
{
    const ctxz_reader *r = f->scout.reader;
    const uint64_t streams = r->info.streams;
    ctxz_status status;
    do {
        status = ctxz_cursor_run(f, &f->scout, &f->data);
        f->data.at = keep ? f->data.at : f->data.end;
    } while (status == CTXZ_OK && r->state != READER_GARBAGE &&
             (r->info.streams == streams || r->state != READER_BETWEEN || r->ready > 0 ||
              r->due.status != CTXZ_OK));
    return ctxz_cursor_blame(f, &f->scout, status);
}

/* The first offset from *at on that has a header, or with `zeros` no zero; else the file's end. */
static ctxz_status scan(ctxz_file *f, uint64_t *at, bool zeros)
{
    uint8_t block[4 * KIB + CTXZ_HEADER_MAX];
    for (size_t count = sizeof block; count == sizeof block;) {
        const ctxz_status status = ctxz_handle_read_at(f, *at, block, sizeof block, &count);
        const size_t size = count == sizeof block ? count - CTXZ_HEADER_MAX : count;
        size_t i = 0;
        header h;
        while (zeros && i < size && block[i] == 0)
            i++;
        while (!zeros && (i = ctxz_boundary_find(block, i, count)) < size &&
               ctxz_boundary_sight(&h, block + i, count - i) != SIGHT_HEADER)
            i++;
        *at += min_size(i, size);
        if (status != CTXZ_OK || i < size)
            return status;
    }
    return CTXZ_OK;
}

/*
 * A stored segment that was torn takes the members after it for its data. A header there is real if
 * a reader gets from it to `end`, where the torn member failed, and meets nothing amiss. Sets
 * *found to the first such header from `at` on, or to 0.
 */
static ctxz_status find_hidden(ctxz_file *f, uint64_t at, uint64_t end, uint64_t *found)
{
    *found = 0;
    for (; f->retried / 2 < at + RETRY_ALLOWANCE; at++) {
        ctxz_status status = scan(f, &at, false);
        if (status != CTXZ_OK || at >= end || (status = start_scout(f, at, NO_END)) != CTXZ_OK)
            return status;
        const ctxz_reader *r = f->scout.reader;
        while (status == CTXZ_OK && r->state != READER_GARBAGE && r->info.offset < end)
            status = scout_member(f, false);
        f->retried += RETRY_COST + r->info.offset - at + (end - at) * !is_fault(status);
        if (is_outside_error(status))
            return status;
        if (r->state != READER_GARBAGE && (!is_fault(status) || r->member.start.offset >= end)) {
            *found = at;
            break;
        }
    }
    return CTXZ_OK;
}

/*
 * Ends a loss where its header, however damaged, says that a frame ends, if the trailer or a header
 * there agrees. That is better than a search, which stops at any container in the frame's own data.
 */
static ctxz_status end_loss(ctxz_file *f, ctxz_file_part *part, uint64_t search_from)
{
    uint8_t first[CTXZ_HEADER_MAX], last[ENDING_SIZE + CTXZ_HEADER_MAX];
    header h;
    ctxz_status status = ctxz_handle_read_at(f, part->offset, first, sizeof first, NULL);
    const bool is_valid = ctxz_boundary_sight(&h, first, sizeof first) == SIGHT_HEADER;
    const header claimed = is_valid ? h : ctxz_boundary_claimed_sizes(first);
    size_t count = 0;
    if (status == CTXZ_OK && claimed.frame_size > ENDING_SIZE &&
        claimed.frame_size <= f->salvage_size - least(f->salvage_size, part->offset))
        status = ctxz_handle_read_at(f, part->offset + claimed.frame_size - ENDING_SIZE, last,
                                     sizeof last, &count);
    if (count >= ENDING_SIZE) {
        const sight next = ctxz_boundary_sight(&h, last + ENDING_SIZE, count - ENDING_SIZE);
        if (ends_frame(&claimed, last) || next == SIGHT_HEADER || count == ENDING_SIZE) {
            part->end = part->offset + claimed.frame_size;
            if (is_valid || resembles_ending(last))
                part->size = is_valid ? claimed.data_size : ending_length(last);
            return status;
        }
    }

    part->end = most(search_from, part->offset + 1);
    if (status == CTXZ_OK)
        status = scan(f, &part->end, false);
    if (status == CTXZ_OK && part->end - part->offset > ENDING_SIZE)
        status = ctxz_handle_read_at(f, part->end - ENDING_SIZE, last, ENDING_SIZE, &count);
    /* A longer gap may hold more frames, whose headers are gone. */
    if (is_valid ? part->end - part->offset <= claimed.frame_size
                 : count == ENDING_SIZE && claimed.data_size > 0 &&
                       ending_length(last) == claimed.data_size)
        part->size = claimed.data_size;
    return status;
}

/* The member has not passed its CRC. A log that has no end is probably sound up to its last flush.
 */
static ctxz_status judge_member(ctxz_file *f, ctxz_file_part *part, ctxz_status ending)
{
    const ctxz_reader *r = f->scout.reader;
    const bool is_frame =
        r->info.header.memory > 0 && r->info.header.frame_size != CTXZ_SIZE_UNKNOWN;
    member m = r->member;
    uint64_t end = r->info.offset + (m.end == MEMBER_OPEN ? r->zeros : 0);
    const bool fails_at_end = const_state_of(&r->stream)->phase == PHASE_TRAILER;
    const bool is_flushed =
        m.end == MEMBER_STOPPED || (m.end == MEMBER_OPEN && reader_is_flushed(r));
    *part = (ctxz_file_part){.kind = CTXZ_PART_LOST,
                             .status = ending < 0 ? ending : CTXZ_TRUNCATED_ERROR,
                             .msg = ending < 0 ? r->info.msg
                                               : "the stream is truncated, and sealed with zeros",
                             .offset = part->offset,
                             .size = CTXZ_SIZE_UNKNOWN};

    uint64_t hidden = 0;
    ctxz_status status =
        m.hidden != 0 && m.end != MEMBER_SEALED ? find_hidden(f, m.hidden, end, &hidden) : CTXZ_OK;
    if (status == CTXZ_OK && hidden != 0) {
        end = hidden;
        m.end = is_flushed ? m.end : MEMBER_CUT;
        /* The segment that was torn is the one that holds the first of the hidden headers. */
        m.flush = is_flushed ? m.flush : m.before_hidden;
    }
    if (status != CTXZ_OK)
        return status;
    if (m.end == MEMBER_SEALED) {
        end = m.seal_offset;
    } else if (is_frame || m.end == MEMBER_FAILED) {
        /* Its data is left out if it has a trailer, and so a CRC that it cannot pass. */
        uint8_t last[ENDING_SIZE];
        status = end_loss(f, part, end);
        if (status != CTXZ_OK || is_frame || fails_at_end || m.flush.position == m.start.position)
            return status;
        end = part->end;
        status = ctxz_handle_read_at(f, end - least(end, ENDING_SIZE), last, ENDING_SIZE, NULL);
        if (status != CTXZ_OK || resembles_ending(last))
            return status;
    }

    const uint64_t size = m.flush.position - m.start.position;
    const bool is_torn = !is_flushed && m.flush.offset < end;
    part->end = end;
    if (size > 0 || !is_torn) {
        *part = (ctxz_file_part){.kind = CTXZ_PART_UNVERIFIED,
                                 .offset = part->offset,
                                 .end = is_torn ? m.flush.offset : end,
                                 .size = size};
        f->torn_end = end;
    }
    return CTXZ_OK;
}

/* Describes the part at part->offset. */
static ctxz_status judge(ctxz_file *f, ctxz_file_part *part)
{
    const uint64_t start = part->offset;
    *part =
        (ctxz_file_part){.kind = CTXZ_PART_LOST,
                         .status = CTXZ_TRUNCATED_ERROR,
                         .msg = "the end of a stream that was never finished is torn or corrupt",
                         .offset = start,
                         .end = f->torn_end,
                         .size = CTXZ_SIZE_UNKNOWN};
    if (f->torn_end > start)
        return CTXZ_OK;

    uint8_t first[CTXZ_HEADER_MAX];
    size_t count;
    header h;
    ctxz_status status = ctxz_handle_read_at(f, start, first, sizeof first, &count);
    if (status != CTXZ_OK || count == 0)
        return status == CTXZ_OK ? CTXZ_STREAM_END : status;
    if (first[0] == 0) {
        *part = (ctxz_file_part){.kind = CTXZ_PART_PADDING, .offset = start, .end = start};
        return scan(f, &part->end, true);
    }
    if (ctxz_boundary_sight(&h, first, count) != SIGHT_HEADER) {
        part->status = CTXZ_DATA_ERROR;
        part->msg = "no valid header";
        return end_loss(f, part, start);
    }

    /* Only a continuation needs what the cursors have read. */
    const bool goes_on = h.is_continuation && f->is_part_verified && f->scout.reader != NULL;
    if (!goes_on && (status = start_scout(f, start, NO_END)) != CTXZ_OK)
        return status;
    const ctxz_reader *r = f->scout.reader;
    const uint64_t position = r->info.position;
    const bool keep =
        h.has_sizes && h.data_size <= least(FRAME_KEPT_MAX, f->main.reader->allowance);
    status = scout_member(f, keep);
    if (is_outside_error(status))
        return status;
    if (status != CTXZ_OK || r->member.end != MEMBER_FINISHED) {
        f->data.at = f->data.end;
        status = judge_member(f, part, status);
    } else {
        *part = (ctxz_file_part){
            .offset = start, .end = r->info.offset, .size = r->info.position - position};
    }
    if (status != CTXZ_OK || part->kind == CTXZ_PART_LOST)
        return status;

    const uint64_t allowance = f->main.reader->allowance - queue_size(&f->data);
    if (!goes_on)
        status = ctxz_cursor_start(f, &f->main, (place){start, 0});
    f->main.reader->allowance = allowance;
    f->part_left = part->size - queue_size(&f->data);
    return status;
}

ctxz_status ctxz_file_salvage(ctxz_file *file, ctxz_file_part *part)
{
    ctxz_file *f = file;
    ctxz_status status = ctxz_handle_admit(f, true);
    if (status != CTXZ_OK)
        return status;
    if (part == NULL || !is_seekable(f) || (!f->is_salvaging && f->main.offset > 0))
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR,
                                "salvage needs a file that is seekable and unread");
    f->is_salvaging = true;
    status = ctxz_handle_size(f, &f->salvage_size);

    /* A continuation may need what the caller has left unread. */
    for (const void *data; status == CTXZ_OK; f->data.at = f->data.end)
        status = ctxz_file_peek(f, &data, &(size_t){0});
    if (status != CTXZ_STREAM_END)
        return status;

    part->offset = f->next_part;
    status = judge(f, part);
    if (status != CTXZ_OK)
        return status;
    (void)ctxz_handle_fail(f, CTXZ_OK, NULL);
    f->next_part = part->end;
    if (part->kind != CTXZ_PART_PADDING)
        f->is_part_verified = part->kind == CTXZ_PART_VERIFIED;
    if (f->scout.reader != NULL)
        f->info.header = f->scout.reader->info.header;
    return CTXZ_OK;
}

/* Pulls a file's bytes into a reader, and decides what the file's end means. */
#include "file/file.h"

#include <stdio.h> /* for SEEK_SET and SEEK_END alone */

/* One call of `read`. */
static ctxz_status read_some(ctxz_file *f, uint64_t offset, uint8_t *bytes, size_t size,
                             size_t *count)
{
    *count = 0;
    if (offset > (uint64_t)INT64_MAX - f->origin - size)
        return CTXZ_OK;
    uint64_t reached;
    int error = 0;
    if (is_seekable(f) && offset != f->io_offset)
        error = f->io.seek(f->io.context, (int64_t)(f->origin + offset), SEEK_SET, &reached);
    if (error == 0)
        error = f->io.read(f->io.context, bytes, size, count);
    *count = error == 0 ? min_size(*count, size) : 0;
    f->io_offset = error == 0 ? offset + *count : NO_END;
    return error == 0 ? CTXZ_OK : ctxz_handle_fail_io(f, error, "cannot read");
}

ctxz_status ctxz_handle_read_at(ctxz_file *f, uint64_t offset, uint8_t *bytes, size_t size,
                                size_t *count)
{
    ctxz_status status = CTXZ_OK;
    size_t total = 0;
    for (size_t got = 1; status == CTXZ_OK && got > 0 && total < size; total += got)
        status = read_some(f, offset + total, bytes + total, size - total, &got);
    memset(bytes + total, 0, size - total);
    if (count != NULL)
        *count = total;
    return status;
}

ctxz_status ctxz_handle_size(ctxz_file *f, uint64_t *size)
{
    const int error = f->io.seek(f->io.context, 0, SEEK_END, size);
    *size = error == 0 ? *size - least(*size, f->origin) : 0;
    f->io_offset = NO_END;
    return error == 0 ? CTXZ_OK : ctxz_handle_fail_io(f, error, "cannot seek");
}

ctxz_status ctxz_cursor_start(ctxz_file *f, cursor *c, place at)
{
    if (c->reader == NULL)
        c->reader = ctxz_reader_new(&f->setup.given);
    if (c->reader == NULL)
        return ctxz_handle_fail_memory(f);
    c->reader->whole_segments = is_seekable(f);
    c->reader->containers_only = f->mode == 'a' || f->is_salvaging;
    ctxz_reader_restart(c->reader, at);
    c->in.at = c->in.end;
    *c = (cursor){.reader = c->reader, .in = c->in, .offset = at.offset, .end = NO_END};
    return CTXZ_OK;
}

void ctxz_cursor_free(ctxz_file *f, cursor *c)
{
    ctxz_reader_free(c->reader);
    ctxz_release(&f->allocator, c->in.bytes);
    *c = (cursor){0};
}

/* Adds to the input what one read gives. */
static ctxz_status pull(ctxz_file *f, cursor *c, size_t size, size_t *count)
{
    *count = 0;
    size = (size_t)least(size, c->end - c->offset);
    if (size == 0)
        return CTXZ_OK;
    if (!ctxz_queue_reserve(&c->in, &f->allocator, size))
        return ctxz_handle_fail_memory(f);
    const ctxz_status status = read_some(f, c->offset, c->in.bytes + c->in.end, size, count);
    if (*count > 0) {
        c->in.end += *count;
        c->offset += *count;
        const size_t added = min_size(*count, WITNESS_SIZE);
        const size_t kept = min_size(c->witness_size, WITNESS_SIZE - added);
        memmove(c->witness, c->witness + c->witness_size - kept, kept);
        memcpy(c->witness + kept, c->in.bytes + c->in.end - added, added);
        c->witness_size = kept + added;
        c->next = CTXZ_INPUT_MORE;
    }
    return status;
}

/* A file that no longer holds the last bytes read was truncated, and is read again from its start.
 */
static ctxz_status notice_truncation(ctxz_file *f, cursor *c)
{
    uint8_t now[WITNESS_SIZE];
    size_t count;
    const ctxz_status status =
        ctxz_handle_read_at(f, c->offset - c->witness_size, now, c->witness_size, &count);
    c->met_end = status != CTXZ_OK;
    if (status != CTXZ_OK || (count == c->witness_size && memcmp(now, c->witness, count) == 0))
        return status;
    f->info.truncations++;
    f->place_count = 0;
    f->is_relative = true;
    return ctxz_handle_jump(f, (place){0, c->reader->info.position});
}

/* Gets more input, or sets c->next to why there is none. */
static ctxz_status refill(ctxz_file *f, cursor *c)
{
    const ctxz_file_io *io = &f->io;
    if (!is_seekable(f) && c->next == CTXZ_INPUT_MORE && io->is_idle != NULL &&
        reader_holds_back(c->reader) && io->is_idle(io->context)) {
        c->next = CTXZ_INPUT_PAUSE;
        return CTXZ_OK;
    }
    size_t count;
    ctxz_status status = pull(f, c, FILE_CHUNK, &count);
    if (status != CTXZ_OK || count > 0)
        return status;
    const bool is_live =
        f->mode == 'r' && !f->is_salvaging &&
        (has_flag(f, CTXZ_FILE_FOLLOW) || (io->has_writer != NULL && io->has_writer(io->context)));
    /* A writer that is gone may have finished since that read. */
    if (!is_live && io->has_writer != NULL)
        status = pull(f, c, FILE_CHUNK, &count);
    if (status == CTXZ_OK && count == 0) {
        c->next = is_live ? CTXZ_INPUT_PAUSE : CTXZ_INPUT_END;
        c->is_ending = true;
    }
    return status;
}

ctxz_status ctxz_cursor_run(ctxz_file *f, cursor *c, queue *to)
{
    ctxz_status status =
        c->met_end && c == &f->main && is_seekable(f) ? notice_truncation(f, c) : CTXZ_OK;
    if (!ctxz_queue_reserve(to, &f->allocator, FILE_CHUNK))
        return ctxz_handle_fail_memory(f);
    while (status == CTXZ_OK) {
        ctxz_buffers b = {queue_front(&c->in), queue_size(&c->in), to->bytes + to->end, FILE_CHUNK};
        status = ctxz_reader_run(c->reader, &b, c->next);
        c->in.at = c->in.end - b.avail_in;
        to->end += FILE_CHUNK - b.avail_out;
        if (b.avail_out < FILE_CHUNK || status == CTXZ_OK)
            return CTXZ_OK;
        if (status == CTXZ_BUF_ERROR && !c->is_ending) {
            status = refill(f, c);
        } else if (c->is_ending && (status > 0 || status == CTXZ_TRUNCATED_ERROR)) {
            f->info.is_live = c->next == CTXZ_INPUT_PAUSE;
            c->next = CTXZ_INPUT_MORE;
            c->is_ending = false;
            c->met_end = true;
            return status > 0 ? CTXZ_STREAM_END : status;
        }
    }
    return status;
}

ctxz_status ctxz_cursor_blame(ctxz_file *f, const cursor *c, ctxz_status status)
{
    const ctxz_file_info *info = &c->reader->info;
    if (status < 0 && status == info->status)
        f->error = (failure){status, info->msg, info->error_offset};
    return status;
}

/* A pipe is read through the frame, so that there is no way back if it was never finished. */
static ctxz_status read_through(ctxz_file *f, cursor *c, const header *h)
{
    ctxz_status status = CTXZ_OK;
    uint64_t left = h->frame_size - ENDING_SIZE;
    for (size_t count = 1; status == CTXZ_OK && count > 0;) {
        const size_t passed = (size_t)least(left, queue_size(&c->in));
        c->in.at += passed;
        left -= passed;
        if (left == 0 && queue_size(&c->in) >= ENDING_SIZE)
            break;
        status = pull(f, c, FILE_CHUNK, &count);
    }
    if (status == CTXZ_OK && (left > 0 || queue_size(&c->in) < ENDING_SIZE))
        status =
            ctxz_handle_fail(f, CTXZ_TRUNCATED_ERROR,
                             "the stream is truncated: its frame is shorter than its header says");
    else if (status == CTXZ_OK && !ends_frame(h, queue_front(&c->in)))
        status = ctxz_handle_fail(f, CTXZ_DATA_ERROR,
                                  "a frame that was skipped in a pipe is corrupt or unfinished");
    c->in.at += status == CTXZ_OK ? ENDING_SIZE : 0;
    f->is_broken = status != CTXZ_OK;
    return status;
}

ctxz_status ctxz_cursor_skip_frame(ctxz_file *f, cursor *c, uint64_t above, uint64_t up_to,
                                   bool *skipped)
{
    *skipped = false;
    if (!ctxz_reader_is_between(c->reader) || c->is_ending || (c->met_end && is_seekable(f)))
        return CTXZ_OK;
    ctxz_status status = CTXZ_OK;
    header h;
    sight seen;
    for (size_t count = 1;; status = pull(f, c, CTXZ_HEADER_MAX, &count)) {
        seen = ctxz_boundary_sight(&h, queue_front(&c->in), queue_size(&c->in));
        if (seen != SIGHT_UNSURE || count == 0)
            break;
    }
    const uint64_t start = c->reader->info.offset;
    if (status != CTXZ_OK || seen != SIGHT_HEADER || !h.has_sizes || h.data_size <= above ||
        h.data_size > up_to || h.frame_size <= ENDING_SIZE || h.frame_size > (uint64_t)INT64_MAX ||
        (f->mode == 'a' && start + h.frame_size >= f->w.size))
        return status;

    uint8_t first[CTXZ_HEADER_MAX], ending[ENDING_SIZE];
    const size_t first_size = min_size(queue_size(&c->in), sizeof first);
    memcpy(first, queue_front(&c->in), first_size);
    if (!is_seekable(f)) {
        status = read_through(f, c, &h);
    } else {
        size_t count;
        const uint64_t end = start + h.frame_size;
        status = ctxz_handle_read_at(f, end - ENDING_SIZE, ending, ENDING_SIZE, &count);
        if (count < ENDING_SIZE || !ends_frame(&h, ending))
            return status;
        c->in.at += (size_t)least(queue_size(&c->in), h.frame_size);
        if (end > c->offset) {
            c->offset = end;
            c->witness_size = ENDING_SIZE;
            memcpy(c->witness, ending, ENDING_SIZE);
        }
    }
    *skipped = status == CTXZ_OK;
    if (*skipped)
        ctxz_reader_pass_frame(c->reader, first, first_size);
    return status;
}

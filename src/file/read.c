/* Reading and seeking, through a buffer that holds the data of one member at most. */
#include "file/file.h"

#include <stdio.h> /* for SEEK_SET and the like alone */

/* The least data between two places that are kept for seeking. */
#define PLACE_SPACING (64 * KIB)

ctxz_status ctxz_handle_jump(ctxz_file *f, place at)
{
    f->data.at = f->data.end;
    f->is_deferred = false;
    f->last_read = 0;
    if (f->scout.reader != NULL)
        f->scout.end = 0; /* it must begin again */
    f->scout_start = at;
    return ctxz_cursor_start(f, &f->main, at);
}

static void keep_place(ctxz_file *f)
{
    const place at = f->main.reader->chain;
    const uint64_t last = f->place_count > 0 ? f->places[f->place_count - 1].position : 0;
    if (f->is_relative || at.position <= last ||
        at.position - last < most(f->place_spacing, PLACE_SPACING))
        return;
    if (f->place_count == PLACES_MAX) {
        f->place_count /= 2;
        for (size_t i = 0; i < f->place_count; i++)
            f->places[i] = f->places[2 * i + 1];
        f->place_spacing = last / f->place_count;
    }
    f->places[f->place_count++] = at;
}

/* One run of the main cursor. */
static ctxz_status advance(ctxz_file *f)
{
    if (f->is_deferred) {
        f->is_deferred = false;
        return f->error.status;
    }
    if (f->is_salvaging && f->part_left == 0)
        return CTXZ_STREAM_END;
    f->info.is_live = false;
    const ctxz_status status = ctxz_cursor_run(f, &f->main, &f->data);
    keep_place(f);
    if (f->is_salvaging) {
        f->data.end = f->data.at + (size_t)least(queue_size(&f->data), f->part_left);
        f->part_left -= queue_size(&f->data);
    }
    return ctxz_cursor_blame(f, &f->main, status);
}

static ctxz_status fill(ctxz_file *f)
{
    ctxz_status status = CTXZ_OK;
    while (status == CTXZ_OK && queue_size(&f->data) == 0)
        status = advance(f);
    return status;
}

ctxz_status ctxz_file_peek(ctxz_file *file, const void **data, size_t *size)
{
    ctxz_status status = ctxz_handle_admit(file, true);
    if (status == CTXZ_OK)
        status = data != NULL && size != NULL
                     ? fill(file)
                     : ctxz_handle_fail(file, CTXZ_USAGE_ERROR, "a result has no address");
    if (data != NULL)
        *data = status == CTXZ_OK ? queue_front(&file->data) : NULL;
    if (size != NULL)
        *size = status == CTXZ_OK ? queue_size(&file->data) : 0;
    return status;
}

static ctxz_status copy_out(ctxz_file *f, uint8_t *to, size_t size, bool one_line, size_t *count)
{
    ctxz_status status = ctxz_handle_admit(f, true);
    if (status == CTXZ_OK && (count == NULL || (to == NULL && size > 0)))
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "a buffer or a count has no address");
    size_t total = 0;
    const uint8_t *newline = NULL;
    while (status == CTXZ_OK && total < size && newline == NULL && (status = fill(f)) == CTXZ_OK) {
        const uint8_t *from = queue_front(&f->data);
        size_t part = min_size(size - total, queue_size(&f->data));
        newline = one_line ? memchr(from, '\n', part) : NULL;
        part = newline != NULL ? (size_t)(newline - from) + 1 : part;
        memcpy(to + total, from, part);
        f->data.at += part;
        total += part;
    }
    if (count != NULL)
        *count = total;
    if (total == 0)
        return status;
    f->last_read = total;
    f->info.position += total;
    f->is_deferred = f->is_deferred || status < 0;
    return CTXZ_OK;
}

ctxz_status ctxz_file_read(ctxz_file *file, void *buffer, size_t size, size_t *count)
{
    return copy_out(file, buffer, size, false, count);
}

ctxz_status ctxz_file_read_line(ctxz_file *file, char *line, size_t size, size_t *count)
{
    size_t length = 0;
    ctxz_status status = ctxz_handle_admit(file, true);
    if (status == CTXZ_OK)
        status = size >= 2
                     ? copy_out(file, (uint8_t *)line, size - 1, true, &length)
                     : ctxz_handle_fail(file, CTXZ_USAGE_ERROR, "a line needs room for two bytes");
    if (line != NULL && size > 0)
        line[length] = '\0';
    if (count != NULL)
        *count = length;
    return status;
}

/* Runs the scout until the data before `end` is settled, or nothing more can be. */
static const ctxz_reader *scout_to(ctxz_file *f, uint64_t from, uint64_t end)
{
    cursor *c = &f->scout;
    const place chain = f->main.reader->chain;
    const bool is_near = chain.position <= from;
    if (c->reader == NULL || c->end == 0 || (is_near && c->reader->info.offset < chain.offset))
        if (ctxz_cursor_start(f, c, is_near ? chain : f->scout_start) != CTXZ_OK)
            return NULL;
    c->reader->allowance = UINT64_MAX;
    queue ignored = {0};
    for (ctxz_status status = CTXZ_OK;
         c->reader->info.settled < end && (status == CTXZ_OK || status == CTXZ_DATA_ERROR);
         ignored.at = ignored.end)
        status = ctxz_cursor_run(f, c, &ignored);
    ctxz_release(&f->allocator, ignored.bytes);
    return c->reader;
}

int ctxz_file_verified(ctxz_file *file)
{
    if (file == NULL || file->is_broken || file->mode != 'r')
        return false;
    if (file->is_salvaging)
        return file->is_part_verified;
    const uint64_t end = ctxz_file_tell(file);
    const uint64_t from = end - least(end, file->last_read);
    const ctxz_reader *r = file->main.reader;
    if (r->info.settled < end && r->unverified_end <= from && is_seekable(file)) {
        const failure error = file->error;
        const int is_live = file->info.is_live;
        r = scout_to(file, from, end);
        file->error = error;
        file->info.is_live = is_live;
    }
    return r != NULL && r->info.settled >= end && r->unverified_end <= from;
}

ctxz_status ctxz_handle_pass(ctxz_file *f, uint64_t size)
{
    for (ctxz_status status = CTXZ_OK;;) {
        const size_t part = (size_t)least(size, queue_size(&f->data));
        f->data.at += part;
        size -= part;
        if (size == 0 || status != CTXZ_OK)
            return status == CTXZ_STREAM_END ? CTXZ_OK : status;

        const uint64_t before = ctxz_file_tell(f);
        bool skipped = false;
        if (!f->is_deferred)
            status = ctxz_cursor_skip_frame(f, &f->main, 0, size, &skipped);
        if (skipped) {
            size -= ctxz_file_tell(f) - before;
            keep_place(f);
        } else if (status == CTXZ_OK) {
            status = advance(f);
        }
    }
}

/* Goes by way of the nearest place that is known. */
static ctxz_status seek_to(ctxz_file *f, uint64_t target, bool is_absolute)
{
    const bool restarts = f->is_relative && is_absolute;
    place best = f->is_relative && !is_absolute ? f->scout_start : (place){0, 0};
    for (size_t i = 0; i < f->place_count && (is_absolute || !f->is_relative); i++)
        if (f->places[i].position <= target)
            best = f->places[i];
    const uint64_t now = ctxz_file_tell(f);
    if (!is_seekable(f) && target < now)
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "a pipe cannot seek backward");
    if (is_seekable(f) && (restarts || target < now || best.position > now)) {
        f->is_relative = f->is_relative && !restarts;
        const ctxz_status status = ctxz_handle_jump(f, best);
        if (status != CTXZ_OK)
            return status;
    }
    f->last_read = 0;
    return ctxz_handle_pass(f, target - least(target, ctxz_file_tell(f)));
}

ctxz_status ctxz_file_seek(ctxz_file *file, int64_t offset, int whence)
{
    ctxz_status status = ctxz_handle_admit(file, true);
    if (status != CTXZ_OK)
        return status;
    if (file->is_salvaging || (whence != SEEK_SET && whence != SEEK_CUR && whence != SEEK_END))
        return ctxz_handle_fail(
            file, CTXZ_USAGE_ERROR,
            "a seek needs SEEK_SET, SEEK_CUR or SEEK_END, and excludes salvage");
    if (whence == SEEK_END)
        status = seek_to(file, UINT64_MAX, true);
    if (status != CTXZ_OK)
        return status;
    const uint64_t base = whence == SEEK_SET ? 0 : ctxz_file_tell(file);
    const uint64_t target = offset >= 0 ? base + least((uint64_t)offset, UINT64_MAX - base)
                                        : base - least(base, 0 - (uint64_t)offset);
    return seek_to(file, target, whence != SEEK_CUR);
}

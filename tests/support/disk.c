#include "disk.h"

#include <stdio.h>
#include <string.h>

static size_t smaller(size_t a, uint64_t b)
{
    return a < b ? a : (size_t)b;
}

static bool is_interrupted(disk *d)
{
    return d->fail_every != 0 && ++d->calls % d->fail_every == 0;
}

static int on_read(void *context, void *buffer, size_t size, size_t *count)
{
    disk_handle *h = context;
    disk *d = h->on;
    if (is_interrupted(d))
        return DISK_INTERRUPTED;
    *count = smaller(d->step != 0 ? smaller(size, d->step) : size,
                     d->content.size - smaller(d->content.size, h->offset));
    if (*count > 0)
        memcpy(buffer, d->content.data + h->offset, *count);
    h->offset += *count;
    d->bytes_read += *count;
    return 0;
}

static int on_write(void *context, const void *data, size_t size, size_t *count)
{
    disk *d = ((disk_handle *)context)->on;
    if (is_interrupted(d))
        return DISK_INTERRUPTED;
    if (d->truncates_before_write)
        d->content.size = 0;
    d->truncates_before_write = false;
    if (d->capacity != 0 && d->content.size >= d->capacity)
        return DISK_FULL;
    *count = d->step != 0 ? smaller(size, d->step) : size;
    *count = d->capacity != 0 ? smaller(*count, d->capacity - d->content.size) : *count;
    bytes_append(&d->content, data, *count);
    return 0;
}

static int on_seek(void *context, int64_t offset, int whence, uint64_t *result)
{
    disk_handle *h = context;
    const uint64_t base = whence == SEEK_SET   ? 0
                          : whence == SEEK_CUR ? h->offset
                                               : h->on->content.size;
    *result = h->offset = base + (uint64_t)offset;
    return 0;
}

static int on_has_writer(void *context)
{
    return ((disk_handle *)context)->on->has_writer;
}

static int on_clear(void *context)
{
    ((disk_handle *)context)->on->content.size = 0;
    return 0;
}

ctxz_file *disk_open(disk_handle *handle, disk *on, const char *mode,
                     const ctxz_file_options *options)
{
    *handle = (disk_handle){on, 0};
    const ctxz_file_io io = {.context = handle,
                             .read = on_read,
                             .write = on_write,
                             .seek = on->is_pipe ? NULL : on_seek,
                             .has_writer = on_has_writer,
                             .clear = on_clear};
    return ctxz_file_open_io(&io, mode, options);
}

ctxz_status read_rest(ctxz_file *file, bytes *data)
{
    ctxz_status status;
    do {
        uint8_t buffer[1000];
        size_t count;
        status = ctxz_file_read(file, buffer, sizeof buffer, &count);
        bytes_append(data, buffer, count);
    } while (status == CTXZ_OK || status == CTXZ_IO_ERROR);
    return status;
}

ctxz_status disk_read(disk *on, const ctxz_file_options *options, bytes *data, ctxz_file_info *info)
{
    disk_handle handle;
    ctxz_file *file = disk_open(&handle, on, "r", options);
    const ctxz_status status = read_rest(file, data);
    (void)ctxz_file_close(file, info);
    return status;
}

ctxz_status push_file(bytes file, const ctxz_file_options *options, size_t in_step, size_t out_step,
                      bytes *data, ctxz_file_info *info)
{
    ctxz_reader *reader = ctxz_reader_new(options);
    bytes room = bytes_new(out_step);
    ctxz_status status = CTXZ_OK;
    for (size_t at = 0; status == CTXZ_OK || status == CTXZ_BUF_ERROR;) {
        /* A copy, so that a sanitizer sees any look beyond it, or back at it later. */
        const size_t size = smaller(in_step, file.size - at);
        bytes piece = size > 0 ? bytes_copy(file.data + at, size) : NO_BYTES;
        ctxz_buffers b = {piece.data, size, room.data, room.size};
        status =
            ctxz_reader_run(reader, &b, at + size == file.size ? CTXZ_INPUT_END : CTXZ_INPUT_MORE);
        at += size - b.avail_in;
        bytes_append(data, room.data, room.size - b.avail_out);
        bytes_free(&piece);
    }
    (void)ctxz_reader_get_info(reader, info);
    ctxz_reader_free(reader);
    bytes_free(&room);
    return status;
}

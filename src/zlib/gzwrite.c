/*
 * Writing. Real deflate's bytes can depend on the sizes of its buffers, so deflate is called at the
 * same points, with the same input and room, as zlib's own gzwrite calls it.
 */
#include "gzfile.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

/* Writes from *data to `end`, and moves *data past what it wrote, even if it then fails. */
static bool store(gz_file *f, const uint8_t **data, const uint8_t *end)
{
    while (*data < end) {
        const ssize_t count =
            write(f->fd, *data, (unsigned)smaller((size_t)(end - *data), TRANSFER_LIMIT));
        if (count < 0)
            return file_fail_io(f);
        *data += count;
    }
    return true;
}

static void empty_output(gz_file *f)
{
    f->unwritten = f->strm.next_out = f->packed;
    f->strm.avail_out = f->buffer_size;
}

static bool prepare(gz_file *f)
{
    if (f->plain != NULL)
        return true;
    const int status = f->direct ? Z_OK
                                 : deflateInit2(&f->strm, f->level, Z_DEFLATED, GZIP_WINDOW_BITS,
                                                DEFAULT_MEM_LEVEL, f->strategy);
    if (status != Z_OK)
        return file_fail(f, status, f->strm.msg != NULL ? f->strm.msg : zError(status));
    if (!file_allocate(f)) {
        (void)deflateEnd(&f->strm);
        return false;
    }
    empty_output(f);
    return true;
}

static bool store_output(gz_file *f)
{
    if (!store(f, &f->unwritten, f->strm.next_out))
        return false;
    if (f->strm.avail_out == 0)
        empty_output(f);
    return true;
}

static bool run_deflate(gz_file *f, int flush)
{
    z_streamp strm = &f->strm;
    for (;;) {
        if ((strm->avail_out == 0 || flush != Z_NO_FLUSH) && !store_output(f))
            return false;
        const uInt room = strm->avail_out;
        if (deflate(strm, flush) == Z_STREAM_ERROR)
            return file_fail(f, Z_STREAM_ERROR, "internal error: deflate stream corrupt");
        if (strm->avail_out == room)
            return true;
    }
}

/* As store, through deflate. */
static bool pack(gz_file *f, const uint8_t **data, const uint8_t *end, int flush)
{
    if (f->direct)
        return store(f, data, end);

    /* After a member, it takes data to start another; in zlib 1.3.2 a flush will do. */
    if (f->member_ended && *data == end && (flush == Z_NO_FLUSH || f->kind != ZLIB_1_3_2))
        return true;
    if (f->member_ended)
        (void)deflateReset(&f->strm);
    f->strm.next_in = (z_const Bytef *)*data;
    f->strm.avail_in = (uInt)(end - *data);
    const bool ok = run_deflate(f, flush);
    *data = f->strm.next_in;
    f->strm.avail_in = 0;
    f->member_ended = ok && flush == Z_FINISH;
    return ok;
}

/* Packs the first `size` bytes of the buffer. What is not taken stays in it. */
static bool pack_start(gz_file *f, unsigned size, int flush)
{
    const uint8_t *rest = f->plain;
    const bool ok = pack(f, &rest, rest + size, flush);
    f->buffered -= (unsigned)(rest - f->plain);
    memmove(f->plain, rest, f->buffered);
    return ok;
}

static bool pack_buffer(gz_file *f, int flush)
{
    return pack_start(f, f->buffered, flush);
}

/* Gets ready to write, which includes the zeros that a seek has left owing. */
static bool begin(gz_file *f)
{
    if (!prepare(f) || (f->skip > 0 && f->buffered > 0 && !pack_buffer(f, Z_NO_FLUSH)))
        return false;
    while (f->skip > 0) {
        f->buffered = (uint64_t)f->skip < f->buffer_size ? (unsigned)f->skip : f->buffer_size;
        memset(f->plain, 0, f->buffered);
        f->ready.pos += (z_off64_t)f->buffered;
        f->skip -= (z_off64_t)f->buffered;
        if (!pack_buffer(f, Z_NO_FLUSH))
            return false;
    }
    return true;
}

/* Returns `size`; after a stall, what was taken; after an error, 0. Long writes are direct. */
static size_t write_data(gz_file *f, const uint8_t *data, size_t size)
{
    const bool is_long = size >= f->buffer_size;
    if (size == 0 || !begin(f))
        return 0;
    const uint8_t *next = data, *const end = data + size;
    bool ok = true;
    while (ok && next < end) {
        const size_t left = (size_t)(end - next);
        if (f->buffered >= (is_long ? 1 : f->buffer_size)) {
            ok = pack_buffer(f, Z_NO_FLUSH);
        } else if (is_long) {
            ok = pack(f, &next, next + smaller(left, UINT_MAX), Z_NO_FLUSH);
        } else {
            const size_t count = smaller(left, f->buffer_size - f->buffered);
            memcpy(f->plain + f->buffered, next, count);
            f->buffered += (unsigned)count;
            next += count;
        }
    }
    f->ready.pos += (z_off64_t)(next - data);
    return ok || f->stalled ? (size_t)(next - data) : 0;
}

/* write_data for functions that return an int. */
static int write_short(gz_file *f, const void *data, size_t size)
{
    if (size <= INT_MAX)
        return (int)write_data(f, data, size);
    (void)file_fail(f, Z_DATA_ERROR, "requested length does not fit in int");
    return 0;
}

int gzwrite(gzFile file, voidpc buf, unsigned len)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzwrite(file, buf, len);
    return file_resume(f, FILE_WRITER) ? write_short(f, buf, len) : 0;
}

z_size_t gzfwrite(voidpc buf, z_size_t size, z_size_t nitems, gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzfwrite(buf, size, nitems, file);
    const size_t total = file_resume(f, FILE_WRITER) ? file_request_size(f, size, nitems) : 0;
    return total > 0 ? write_data(f, buf, total) / size : 0;
}

int gzputc(gzFile file, int c)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzputc(file, c);
    const uint8_t byte = (uint8_t)c;
    return file_resume(f, FILE_WRITER) && write_data(f, &byte, 1) == 1 ? byte : -1;
}

int gzputs(gzFile file, const char *s)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzputs(file, s);
    if (!file_resume(f, FILE_WRITER))
        return -1;
    const int count = write_short(f, s, strlen(s));
    return f->error == Z_OK || count > 0 ? count : -1;
}

/* Clears the second half of the buffer: zlib 1.3.2 packs all of it, and the others the first. */
static bool pack_spill(gz_file *f)
{
    if (f->kind == ZLIB_1_3_2)
        return f->buffered <= f->buffer_size || pack_buffer(f, Z_NO_FLUSH);
    return f->buffered < f->buffer_size || pack_start(f, f->buffer_size, Z_NO_FLUSH);
}

/* The text goes straight into the buffer, whose second half takes what spills over. */
int gzvprintf(gzFile file, const char *format, va_list va)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzvprintf(file, format, va);
    if (!file_resume(f, FILE_WRITER))
        return Z_STREAM_ERROR;
    if (!begin(f))
        return f->error;
    if (f->buffered > f->buffer_size && !pack_spill(f) &&
        (!f->stalled || f->buffered > f->buffer_size)) {
        f->error = f->stalled ? Z_BUF_ERROR : f->error;
        return f->error;
    }
    const int length = vsnprintf((char *)f->plain + f->buffered, f->buffer_size, format, va);
    if (length <= 0 || (unsigned)length >= f->buffer_size)
        return 0;
    f->ready.pos += length;
    f->buffered += (unsigned)length;
    return pack_spill(f) || f->stalled ? length : f->error;
}

int gzprintf(gzFile file, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    const int result = gzvprintf(file, format, args);
    va_end(args);
    return result;
}

int gzflush(gzFile file, int flush)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzflush(file, flush);
    if (!file_resume(f, FILE_WRITER) || flush < Z_NO_FLUSH || flush > Z_FINISH)
        return Z_STREAM_ERROR;
    if (begin(f))
        (void)pack_buffer(f, flush);
    return f->error;
}

int gzsetparams(gzFile file, int level, int strategy)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzsetparams(file, level, strategy);
    if (!file_resume(f, FILE_WRITER) || (f->direct && real_version() >= 0x1300))
        return Z_STREAM_ERROR;
    if (level == f->level && strategy == f->strategy)
        return Z_OK;
    if (f->plain != NULL || f->skip > 0) {
        if (!begin(f) || (f->buffered > 0 && !pack_buffer(f, Z_BLOCK)))
            return f->error;
        (void)deflateParams(&f->strm, level, strategy);
    }
    f->level = level;
    f->strategy = strategy;
    return Z_OK;
}

int gzclose_w(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzclose_w(file);
    if (f->role != FILE_WRITER)
        return Z_STREAM_ERROR;
    const int status = begin(f) && pack_buffer(f, Z_FINISH) ? Z_OK : f->error;
    (void)deflateEnd(&f->strm);
    return file_close(f, status);
}

/*
 * Writing. Real deflate's bytes can depend on the sizes of its buffers, so deflate is called at the
 * same points, with the same input and room, as zlib's own gzwrite calls it.
 */
#include "gzfile.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#define WRITE_MAX (1U << 30)

static bool store(gz_file *f, const uint8_t *data, size_t size)
{
    while (size > 0) {
        const ssize_t count = write(f->fd, data, smaller(size, WRITE_MAX));
        if (count < 0)
            return file_fail(f, Z_ERRNO, strerror(errno));
        data += count;
        size -= (size_t)count;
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
    if (!store(f, f->unwritten, (size_t)(f->strm.next_out - f->unwritten)))
        return false;
    f->unwritten = f->strm.next_out;
    if (f->strm.avail_out == 0)
        empty_output(f);
    return true;
}

static bool pack(gz_file *f, const uint8_t *data, unsigned size, int flush)
{
    z_streamp strm = &f->strm;
    if (f->direct)
        return store(f, data, size);
    if (f->member_ended && size == 0)
        return true;
    if (f->member_ended)
        (void)deflateReset(strm);
    f->member_ended = flush == Z_FINISH;

    strm->next_in = (z_const Bytef *)data;
    strm->avail_in = size;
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

static bool pack_buffer(gz_file *f, int flush)
{
    const unsigned size = f->buffered;
    f->buffered = 0;
    return (size == 0 && flush == Z_NO_FLUSH) || pack(f, f->plain, size, flush);
}

/* Gets ready to write, which includes the zeros that a seek has left owing. */
static bool begin(gz_file *f)
{
    z_off64_t left = f->skip;
    f->skip = 0;
    if (!prepare(f) || (left > 0 && !pack_buffer(f, Z_NO_FLUSH)))
        return false;
    while (left > 0) {
        f->buffered = left < f->buffer_size ? (unsigned)left : f->buffer_size;
        memset(f->plain, 0, f->buffered);
        f->ready.pos += f->buffered;
        left -= f->buffered;
        if (!pack_buffer(f, Z_NO_FLUSH))
            return false;
    }
    return true;
}

/* Returns `size`, or 0 after an error. Long writes bypass the buffer. */
static size_t write_data(gz_file *f, const uint8_t *data, size_t size)
{
    const bool is_long = size >= f->buffer_size;
    if (size == 0 || !begin(f))
        return 0;
    for (size_t done = 0; done < size;) {
        if ((is_long || f->buffered == f->buffer_size) && !pack_buffer(f, Z_NO_FLUSH))
            return 0;
        const unsigned count =
            (unsigned)smaller(size - done, is_long ? UINT_MAX : f->buffer_size - f->buffered);
        if (!is_long) {
            memcpy(f->plain + f->buffered, data + done, count);
            f->buffered += count;
        } else if (!pack(f, data + done, count, Z_NO_FLUSH)) {
            return 0;
        }
        f->ready.pos += count;
        done += count;
    }
    return size;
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
        return real()->gzwrite(file, buf, len);
    return file_can(f, FILE_WRITER) ? write_short(f, buf, len) : 0;
}

z_size_t gzfwrite(voidpc buf, z_size_t size, z_size_t nitems, gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzfwrite(buf, size, nitems, file);
    const size_t total = file_can(f, FILE_WRITER) ? file_request_size(f, size, nitems) : 0;
    return total > 0 ? write_data(f, buf, total) / size : 0;
}

int gzputc(gzFile file, int c)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzputc(file, c);
    const uint8_t byte = (uint8_t)c;
    return file_can(f, FILE_WRITER) && write_data(f, &byte, 1) == 1 ? byte : -1;
}

int gzputs(gzFile file, const char *s)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzputs(file, s);
    if (!file_can(f, FILE_WRITER))
        return -1;
    const int count = write_short(f, s, strlen(s));
    return f->error == Z_OK ? count : -1;
}

/* The text goes straight into the buffer, whose second half takes what spills over. */
int gzvprintf(gzFile file, const char *format, va_list va)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzvprintf(file, format, va);
    if (!file_can(f, FILE_WRITER))
        return Z_STREAM_ERROR;
    if (!begin(f))
        return f->error;
    const int length = vsnprintf((char *)f->plain + f->buffered, f->buffer_size, format, va);
    if (length <= 0 || (unsigned)length >= f->buffer_size)
        return 0;
    f->ready.pos += length;
    f->buffered += (unsigned)length;
    if (f->buffered >= f->buffer_size) {
        f->buffered -= f->buffer_size;
        if (!pack(f, f->plain, f->buffer_size, Z_NO_FLUSH))
            return f->error;
        memcpy(f->plain, f->plain + f->buffer_size, f->buffered);
    }
    return length;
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
        return real()->gzflush(file, flush);
    if (!file_can(f, FILE_WRITER) || flush < Z_NO_FLUSH || flush > Z_FINISH)
        return Z_STREAM_ERROR;
    if (begin(f)) {
        const unsigned size = f->buffered;
        f->buffered = 0;
        (void)pack(f, f->plain, size, flush);
    }
    return f->error;
}

int gzsetparams(gzFile file, int level, int strategy)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzsetparams(file, level, strategy);
    if (!file_can(f, FILE_WRITER))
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
        return real()->gzclose_w(file);
    if (f->role != FILE_WRITER)
        return Z_STREAM_ERROR;
    const int status = begin(f) && pack_buffer(f, Z_FINISH) ? Z_OK : f->error;
    (void)deflateEnd(&f->strm);
    return file_close(f, status);
}

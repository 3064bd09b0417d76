/* Reading: gzip members in a row, with anything after them ignored, or else a plain file. */
#include "gzfile.h"

#include <limits.h>
#include <unistd.h>

#define GZIP_RESERVED_FLAGS 0xe0

/* Reads until `size` bytes are in or the file ends. */
static bool load(gz_file *f, uint8_t *to, size_t size, size_t *loaded)
{
    for (*loaded = 0; *loaded < size && !f->at_end;) {
        const ssize_t count =
            read(f->fd, to + *loaded, (unsigned)smaller(size - *loaded, TRANSFER_LIMIT));
        if (count < 0)
            return file_fail_io(f);
        f->at_end = count == 0;
        *loaded += (size_t)count;
    }
    return true;
}

static bool top_up_input(gz_file *f)
{
    z_streamp strm = &f->strm;
    if (strm->avail_in > 0)
        memmove(f->packed, strm->next_in, strm->avail_in);
    strm->next_in = f->packed;
    size_t loaded;
    const bool ok = load(f, f->packed + strm->avail_in, f->buffer_size - strm->avail_in, &loaded);
    strm->avail_in += (uInt)loaded;
    if (loaded > 0 && f->stalled) {
        file_clear_error(f);
        return true;
    }
    return ok;
}

static bool prepare(gz_file *f)
{
    if (f->plain != NULL)
        return true;
    if (inflateInit2(&f->strm, GZIP_WINDOW_BITS) != Z_OK)
        return file_fail(f, Z_MEM_ERROR, NULL);
    if (!file_allocate(f))
        (void)inflateEnd(&f->strm);
    return f->plain != NULL;
}

/* zlib 1.3.2 looks at four bytes of a header, and the others at two. */
static size_t telling_size(const gz_file *f)
{
    return f->kind == ZLIB_1_3_2 ? 4 : 2;
}

/* After a member, 1.3.2 takes the start of a header for a truncated member. */
static bool starts_member(const gz_file *f)
{
    static const uint8_t opening[] = {GZIP_ID1, GZIP_ID2, Z_DEFLATED};
    const size_t size = smaller(f->strm.avail_in, telling_size(f));
    if (size < telling_size(f) && (f->direct || f->kind != ZLIB_1_3_2))
        return false;
    return memcmp(f->strm.next_in, opening, smaller(size, sizeof opening)) == 0 &&
           (size <= sizeof opening || (f->strm.next_in[sizeof opening] & GZIP_RESERVED_FLAGS) == 0);
}

/* Finds out what comes next. Nothing may be ready. The content stays unknown at the end. */
static bool identify(gz_file *f)
{
    z_streamp strm = &f->strm;
    if (!prepare(f))
        return false;
    while (!f->must_be_gzip && strm->avail_in < telling_size(f) && !f->at_end)
        if (!top_up_input(f))
            return false;
    if (strm->avail_in == 0 && !f->must_be_gzip)
        return true;
    if (f->must_be_gzip || starts_member(f)) {
        f->must_be_gzip = false;
        (void)inflateReset(strm);
        f->content = CONTENT_GZIP;
        f->direct = false;
        return true;
    }
    if (f->direct) {
        f->content = CONTENT_PLAIN;
        f->ready.next = memcpy(f->plain, strm->next_in, strm->avail_in);
        f->ready.have = strm->avail_in;
    } else {
        f->at_end = true;
    }
    strm->avail_in = 0;
    return true;
}

/* Inflates until the room is full or the member ends. A truncated one gives what it has. */
static bool unpack(gz_file *f, uint8_t *to, size_t size, size_t *made)
{
    z_streamp strm = &f->strm;
    strm->next_out = to;
    strm->avail_out = (uInt)smaller(size, UINT_MAX);
    bool ok = true;
    while (ok && strm->avail_out > 0 && f->content == CONTENT_GZIP) {
        ok = strm->avail_in > 0 || top_up_input(f);
        const int status = ok || f->stalled ? inflate(strm, Z_NO_FLUSH) : Z_OK;
        if (status == Z_STREAM_END) {
            f->content = CONTENT_UNKNOWN;
        } else if (status == Z_BUF_ERROR) {
            if (ok)
                (void)file_fail(f, status, "unexpected end of file");
            break;
        } else if (status != Z_OK) {
            ok = file_fail(f, status, strm->msg != NULL ? strm->msg : zError(status));
        }
    }
    *made = (size_t)(strm->next_out - to);
    return ok;
}

/* Sets *made even if it fails. */
static bool produce(gz_file *f, uint8_t *to, size_t size, size_t *made)
{
    return f->content == CONTENT_GZIP ? unpack(f, to, size, made) : load(f, to, size, made);
}

/* Inside a member there may be data to come even when all its input has been taken. */
static bool is_exhausted(const gz_file *f)
{
    return f->at_end && f->strm.avail_in == 0 &&
           (f->content != CONTENT_GZIP || f->error == Z_BUF_ERROR);
}

static bool defers_errors(const gz_file *f)
{
    return f->kind == ZLIB_1_3_2;
}

/* At the start of a call: whether there may be data to deliver. */
static bool may_read(gz_file *f)
{
    return file_resume(f, FILE_READER) || (f->role == FILE_READER && f->ready.have > 0);
}

/* Makes some data ready, unless there is no more. False if an error leaves none. */
static bool fetch(gz_file *f)
{
    while (f->ready.have == 0 && file_can(f, FILE_READER) && !is_exhausted(f)) {
        size_t made = 0;
        if (f->content == CONTENT_UNKNOWN) {
            (void)identify(f);
        } else if (produce(f, f->plain, 2 * (size_t)f->buffer_size, &made) || defers_errors(f)) {
            f->ready.next = f->plain;
            f->ready.have = (unsigned)made;
        }
    }
    return f->ready.have > 0 || file_can(f, FILE_READER);
}

static bool complete_seek(gz_file *f)
{
    while (f->skip > 0) {
        if (!fetch(f))
            return false;
        if (f->ready.have == 0) { /* zlib 1.3.2 keeps the rest, for a file that grows */
            f->skip = f->kind == ZLIB_1_3_2 ? f->skip : 0;
            break;
        }
        const size_t count = (uint64_t)f->skip < f->ready.have ? (size_t)f->skip : f->ready.have;
        file_advance(f, count);
        f->skip -= (z_off64_t)count;
    }
    return true;
}

/* Returns the bytes read, which an error cancels unless it is deferred. Long reads are direct. */
static size_t read_data(gz_file *f, uint8_t *to, size_t size)
{
    if (size == 0 || !complete_seek(f))
        return 0;
    size_t done = 0;
    while (done < size) {
        size_t count = smaller(size - done, f->ready.have);
        if (count > 0) {
            memcpy(to + done, f->ready.next, count);
            file_advance(f, count);
        } else if (!file_can(f, FILE_READER)) {
            return defers_errors(f) ? done : 0;
        } else if (is_exhausted(f)) {
            f->past_end = true;
            break;
        } else if (f->content == CONTENT_UNKNOWN || (size - done) / 2 < f->buffer_size) {
            (void)fetch(f);
        } else if (produce(f, to + done, size - done, &count) || defers_errors(f)) {
            f->ready.pos += (z_off64_t)count;
        } else {
            return 0;
        }
        done += count;
    }
    return done;
}

int gzread(gzFile file, voidp buf, unsigned len)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzread(file, buf, len);
    if (!may_read(f))
        return -1;
    if (len > INT_MAX) {
        (void)file_fail(f, Z_STREAM_ERROR, "request does not fit in an int");
        return -1;
    }
    const size_t count = read_data(f, buf, len);
    return count > 0 || file_can(f, FILE_READER) ? (int)count : -1;
}

z_size_t gzfread(voidp buf, z_size_t size, z_size_t nitems, gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzfread(buf, size, nitems, file);
    const size_t total = may_read(f) ? file_request_size(f, size, nitems) : 0;
    return total > 0 ? read_data(f, buf, total) / size : 0;
}

int gzgetc(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzgetc(file);
    uint8_t byte;
    return may_read(f) && read_data(f, &byte, 1) == 1 ? byte : -1;
}

int gzgetc_(gzFile file)
{
    return gzgetc(file);
}

int gzungetc(int c, gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzungetc(c, file);
    if (!may_read(f) || !prepare(f) || !complete_seek(f) || c < 0)
        return -1;
    const size_t capacity = 2 * (size_t)f->buffer_size;
    if (f->ready.have == capacity) {
        (void)file_fail(f, Z_DATA_ERROR, "out of room to push characters");
        return -1;
    }
    if (f->ready.have == 0 || f->ready.next == f->plain)
        f->ready.next = memmove(f->plain + (capacity - f->ready.have), f->plain, f->ready.have);
    *--f->ready.next = (uint8_t)c;
    f->ready.have++;
    f->ready.pos--;
    f->past_end = false;
    return c;
}

char *gzgets(gzFile file, char *buf, int len)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzgets(file, buf, len);
    if (buf == NULL || len < 1 || !may_read(f) || !complete_seek(f))
        return NULL;
    const size_t room = (size_t)len - 1;
    size_t done = 0;
    while (done < room && (done == 0 || buf[done - 1] != '\n')) {
        if (!fetch(f)) {
            done = defers_errors(f) ? done : 0;
            break;
        }
        if (f->ready.have == 0) {
            f->past_end = true;
            break;
        }
        size_t count = smaller(room - done, f->ready.have);
        const uint8_t *newline = memchr(f->ready.next, '\n', count);
        if (newline != NULL)
            count = (size_t)(newline - f->ready.next) + 1;
        memcpy(buf + done, f->ready.next, count);
        file_advance(f, count);
        done += count;
    }
    if (done == 0)
        return NULL;
    buf[done] = '\0';
    return buf;
}

int gzdirect(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzdirect(file);
    if (file_resume(f, FILE_READER) && f->content == CONTENT_UNKNOWN && f->ready.have == 0)
        (void)identify(f);
    return f->direct;
}

int gzclose_r(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzclose_r(file);
    if (f->role != FILE_READER)
        return Z_STREAM_ERROR;
    (void)inflateEnd(&f->strm);
    return file_close(f, f->error == Z_BUF_ERROR ? Z_BUF_ERROR : Z_OK);
}

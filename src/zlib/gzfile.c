/* Opening and closing, positions and errors. */
#include "gzfile.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define BUFFER_DEFAULT 8192
#define BUFFER_DEFAULT_NG 131072
#define BUFFER_MIN 2
#define BUFFER_MIN_SINCE_1_3 8
#define CREATION_MODE 0666

#ifdef _WIN32
#define OPEN_ALWAYS O_BINARY
#define OPEN_CLOSE_ON_EXEC 0
#define OPEN_NON_BLOCKING 0
#else
#define OPEN_ALWAYS O_LARGEFILE
#define OPEN_CLOSE_ON_EXEC O_CLOEXEC
#define OPEN_NON_BLOCKING O_NONBLOCK
#endif

gz_file *file_of(gzFile file)
{
    gz_file *f = (gz_file *)file;
    return f != NULL && (f->role == FILE_READER || f->role == FILE_WRITER) ? f : NULL;
}

/* A truncated file, Z_BUF_ERROR, may yet grow. */
bool file_can(const gz_file *f, file_role role)
{
    return f->role == role && (f->error == Z_OK || f->error == Z_BUF_ERROR);
}

bool file_resume(gz_file *f, file_role role)
{
    if (f->role == role && f->stalled)
        file_clear_error(f);
    return file_can(f, role);
}

void file_clear_error(gz_file *f)
{
    free(f->message);
    f->message = NULL;
    f->error = Z_OK;
    f->stalled = false;
}

bool file_fail(gz_file *f, int error, const char *cause)
{
    const int saved_errno = errno;
    file_clear_error(f);
    if (error != Z_MEM_ERROR && asprintf(&f->message, "%s: %s", f->path, cause) < 0) {
        f->message = NULL;
        error = Z_MEM_ERROR;
    }
    f->error = error;
    if (error != Z_BUF_ERROR && f->kind != ZLIB_1_3_2)
        f->ready.have = 0;
    errno = saved_errno;
    return false;
}

bool file_fail_io(gz_file *f)
{
    const bool would_block = errno == EAGAIN;
    (void)file_fail(f, Z_ERRNO, strerror(errno));
    f->stalled = would_block && f->kind == ZLIB_1_3_2;
    return false;
}

bool file_allocate(gz_file *f)
{
    const size_t size = f->buffer_size;
    f->plain = size <= SIZE_MAX / 3 ? malloc(3 * size) : NULL;
    if (f->plain == NULL)
        return file_fail(f, Z_MEM_ERROR, NULL);
    f->packed = f->plain + 2 * size;
    return true;
}

int file_close(gz_file *f, int status)
{
    const int fd = f->fd;
    free(f->message);
    free(f->plain);
    free(f);
    return close(fd) == 0 ? status : Z_ERRNO;
}

size_t file_request_size(gz_file *f, size_t item_size, size_t count)
{
    if (item_size == 0 || count <= SIZE_MAX / item_size)
        return item_size * count;
    (void)file_fail(f, Z_STREAM_ERROR, "request does not fit in a size_t");
    return 0;
}

/* Returns the flags for open, or -1. Letters that mean nothing are ignored. */
static int read_mode(gz_file *f, const char *mode)
{
    static const char strategies[] = {[Z_DEFAULT_STRATEGY] = ' ',
                                      [Z_FILTERED] = 'f',
                                      [Z_HUFFMAN_ONLY] = 'h',
                                      [Z_RLE] = 'R',
                                      [Z_FIXED] = 'F',
                                      '\0'};
    const bool is_newer = f->kind == ZLIB_1_3_2;
    char access = '\0', form = '\0';
    for (const char *letter = mode; *letter != '\0'; letter++) {
        const char *strategy = strchr(strategies + Z_FILTERED, *letter);
        if (*letter >= '0' && *letter <= '9')
            f->level = *letter - '0';
        else if (strategy != NULL)
            f->strategy = (int)(strategy - strategies);
        else if (strchr("rwa", *letter) != NULL)
            access = *letter;
        else if (*letter == 'T' || (*letter == 'G' && is_newer))
            form = *letter;
    }
    if (access == '\0' || strchr(mode, '+') != NULL || form == (access == 'r' ? 'T' : 'G'))
        return -1;

    /* A file that is read is direct until it shows a gzip header. */
    f->role = access == 'r' ? FILE_READER : FILE_WRITER;
    f->must_be_gzip = form == 'G';
    f->direct = form == 'T' || (access == 'r' && !f->must_be_gzip);
    const int flags = OPEN_ALWAYS | (strchr(mode, 'e') != NULL ? OPEN_CLOSE_ON_EXEC : 0) |
                      (strchr(mode, 'N') != NULL && is_newer ? OPEN_NON_BLOCKING : 0);
    if (access == 'r')
        return flags | O_RDONLY;
    return flags | O_WRONLY | O_CREAT | (access == 'a' ? O_APPEND : O_TRUNC) |
           (strchr(mode, 'x') != NULL ? O_EXCL : 0);
}

/* A file that has no descriptor yet, and in *flags what to open it with. */
static gz_file *new_file(const char *path, const char *mode, int *flags)
{
    if (path == NULL || mode == NULL)
        return NULL;
    const size_t path_size = strlen(path) + 1;
    gz_file *f = calloc(1, sizeof *f + path_size);
    if (f == NULL)
        return NULL;
    memcpy(f->path, path, path_size);
    f->kind = real_kind();
    f->buffer_size = f->kind == ZLIB_NG ? BUFFER_DEFAULT_NG : BUFFER_DEFAULT;
    f->level = Z_DEFAULT_COMPRESSION;
    *flags = read_mode(f, mode);
    if (*flags != -1)
        return f;
    free(f);
    return NULL;
}

/* Frees the file if `fd` is -1. */
static gzFile adopt(gz_file *f, int fd, int flags)
{
    if (fd == -1) {
        free(f);
        return NULL;
    }
    f->fd = fd;
    const off64_t start = lseek64(fd, 0, (flags & O_APPEND) != 0 ? SEEK_END : SEEK_CUR);
    f->start = start > 0 ? start : 0;
    return &f->ready;
}

gzFile gzopen(const char *path, const char *mode)
{
    int flags;
    gz_file *f = new_file(path, mode, &flags);
    return f != NULL ? adopt(f, open(path, flags, CREATION_MODE), flags) : NULL;
}

gzFile gzopen64(const char *path, const char *mode)
{
    return gzopen(path, mode);
}

#ifdef _WIN32
gzFile gzopen_w(const wchar_t *path, const char *mode)
{
    char name[PATH_MAX] = ""; /* for messages alone, so it may be cut short */
    if (path == NULL)
        return NULL;
    (void)wcstombs(name, path, sizeof name - 1);
    int flags;
    gz_file *f = new_file(name, mode, &flags);
    return f != NULL ? adopt(f, _wopen(path, flags, CREATION_MODE), flags) : NULL;
}
#endif

gzFile gzdopen(int fd, const char *mode)
{
    char name[sizeof "<fd:-2147483648>"];
    (void)snprintf(name, sizeof name, "<fd:%d>", fd);
    int flags;
    gz_file *f = new_file(name, mode, &flags);
    if (f == NULL)
        return NULL;
#ifndef _WIN32
    if ((flags & O_NONBLOCK) != 0)
        (void)fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
#endif
    return adopt(f, fd, flags);
}

int gzclose(gzFile file)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzclose(file);
    return f->role == FILE_READER ? gzclose_r(file) : gzclose_w(file);
}

int gzbuffer(gzFile file, unsigned size)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzbuffer(file, size);
    if (f->plain != NULL || size > UINT_MAX / 2)
        return -1;
    const unsigned least = real_version() >= 0x1300 ? BUFFER_MIN_SINCE_1_3 : BUFFER_MIN;
    f->buffer_size = size > least ? size : least;
    return 0;
}

/* Moves a reader's descriptor, and drops all that was read ahead. */
static bool reposition(gz_file *f, off64_t offset, z_off64_t position)
{
    if (lseek64(f->fd, offset, SEEK_SET) == -1)
        return false;
    f->ready.have = f->strm.avail_in = 0;
    f->ready.pos = position;
    f->skip = 0;
    f->at_end = f->past_end = false;
    file_clear_error(f);
    return true;
}

int gzrewind(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzrewind(file);
    if (!file_can(f, FILE_READER) || !reposition(f, f->start, 0))
        return -1;
    f->content = CONTENT_UNKNOWN;
    f->must_be_gzip = f->kind == ZLIB_1_3_2 && !f->direct;
    return 0;
}

z_off64_t gzseek64(gzFile file, z_off64_t offset, int whence)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzseek64(file, offset, whence);
    z_off64_t target = offset;
    if (!file_can(f, f->role) || (whence != SEEK_SET && whence != SEEK_CUR) ||
        (whence == SEEK_CUR && __builtin_add_overflow(gztell64(file), offset, &target)))
        return -1;
    if (whence == SEEK_CUR || f->kind != ZLIB_1_3_2)
        f->skip = 0;
    if (target < 0)
        return -1;

    off64_t place;
    if (f->content == CONTENT_PLAIN)
        return !__builtin_add_overflow(f->start, target, &place) && reposition(f, place, target)
                   ? target
                   : -1;
    if (target < f->ready.pos && gzrewind(file) != 0)
        return -1;
    const z_off64_t ahead = target - f->ready.pos;
    file_advance(f, (uint64_t)ahead < f->ready.have ? (size_t)ahead : f->ready.have);
    f->skip = target - f->ready.pos;
    return target;
}

z_off64_t gztell64(gzFile file)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gztell64(file);
    return f->ready.pos + (f->past_end && f->kind == ZLIB_1_3_2 ? 0 : f->skip);
}

z_off64_t gzoffset64(gzFile file)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzoffset64(file);
    off64_t offset = lseek64(f->fd, 0, SEEK_CUR);
    if (offset != -1 && f->role == FILE_READER)
        offset -= f->strm.avail_in;
    return offset == (z_off64_t)offset ? (z_off64_t)offset : -1;
}

static z_off_t narrowed(z_off64_t offset)
{
    return offset == (z_off_t)offset ? (z_off_t)offset : -1;
}

z_off_t gzseek(gzFile file, z_off_t offset, int whence)
{
    return narrowed(gzseek64(file, offset, whence));
}

z_off_t gztell(gzFile file)
{
    return narrowed(gztell64(file));
}

z_off_t gzoffset(gzFile file)
{
    return narrowed(gzoffset64(file));
}

int gzeof(gzFile file)
{
    const gz_file *f = file_of(file);
    return f != NULL ? f->past_end : real_gz()->gzeof(file);
}

const char *gzerror(gzFile file, int *errnum)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real_gz()->gzerror(file, errnum);
    if (errnum != NULL)
        *errnum = f->error;
    return f->error == Z_MEM_ERROR ? "out of memory" : f->message != NULL ? f->message : "";
}

void gzclearerr(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL) {
        real_gz()->gzclearerr(file);
        return;
    }
    f->at_end = f->past_end = false;
    file_clear_error(f);
}

/* Opening and closing, positions and errors. */
#include "gzfile.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define BUFFER_DEFAULT 8192
#define BUFFER_MIN 2
#define CREATION_MODE 0666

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

void file_clear_error(gz_file *f)
{
    free(f->message);
    f->message = NULL;
    f->error = Z_OK;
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
    if (error != Z_BUF_ERROR)
        f->ready.have = 0;
    errno = saved_errno;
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
    char access = '\0';
    for (const char *letter = mode; *letter != '\0'; letter++) {
        const char *strategy = strchr(strategies + Z_FILTERED, *letter);
        if (*letter >= '0' && *letter <= '9')
            f->level = *letter - '0';
        else if (strategy != NULL)
            f->strategy = (int)(strategy - strategies);
        else if (strchr("rwa", *letter) != NULL)
            access = *letter;
    }
    const bool transparent = strchr(mode, 'T') != NULL;
    if (access == '\0' || strchr(mode, '+') != NULL || (access == 'r' && transparent))
        return -1;

    /* A file that is read is direct until it shows a gzip header. */
    f->role = access == 'r' ? FILE_READER : FILE_WRITER;
    f->direct = access == 'r' || transparent;
    const int flags = O_LARGEFILE | (strchr(mode, 'e') != NULL ? O_CLOEXEC : 0);
    if (access == 'r')
        return flags | O_RDONLY;
    return flags | O_WRONLY | O_CREAT | (access == 'a' ? O_APPEND : O_TRUNC) |
           (strchr(mode, 'x') != NULL ? O_EXCL : 0);
}

/* Opens `path` if fd is -1. */
static gzFile open_file(const char *path, int fd, const char *mode)
{
    if (path == NULL || mode == NULL)
        return NULL;
    const size_t path_size = strlen(path) + 1;
    gz_file *f = calloc(1, sizeof *f + path_size);
    if (f == NULL)
        return NULL;
    memcpy(f->path, path, path_size);
    f->buffer_size = BUFFER_DEFAULT;
    f->level = Z_DEFAULT_COMPRESSION;

    const int flags = read_mode(f, mode);
    f->fd = flags == -1 ? -1 : fd != -1 ? fd : open(path, flags, CREATION_MODE);
    if (f->fd == -1) {
        free(f);
        return NULL;
    }
    const z_off64_t start = lseek64(f->fd, 0, (flags & O_APPEND) != 0 ? SEEK_END : SEEK_CUR);
    f->start = start > 0 ? start : 0;
    return &f->ready;
}

gzFile gzopen(const char *path, const char *mode)
{
    return open_file(path, -1, mode);
}

gzFile gzopen64(const char *path, const char *mode)
{
    return open_file(path, -1, mode);
}

gzFile gzdopen(int fd, const char *mode)
{
    char name[sizeof "<fd:-2147483648>"];
    (void)snprintf(name, sizeof name, "<fd:%d>", fd);
    return fd != -1 ? open_file(name, fd, mode) : NULL;
}

int gzclose(gzFile file)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzclose(file);
    return f->role == FILE_READER ? gzclose_r(file) : gzclose_w(file);
}

int gzbuffer(gzFile file, unsigned size)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzbuffer(file, size);
    if (f->plain != NULL || size > UINT_MAX / 2)
        return -1;
    f->buffer_size = size > BUFFER_MIN ? size : BUFFER_MIN;
    return 0;
}

/* Moves a reader's descriptor, and drops all that was read ahead. */
static bool reposition(gz_file *f, z_off64_t offset, z_off64_t position)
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
        return real()->gzrewind(file);
    if (!file_can(f, FILE_READER) || !reposition(f, f->start, 0))
        return -1;
    f->content = CONTENT_UNKNOWN;
    return 0;
}

z_off64_t gzseek64(gzFile file, z_off64_t offset, int whence)
{
    gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzseek64(file, offset, whence);
    z_off64_t target = offset;
    if (!file_can(f, f->role) || (whence != SEEK_SET && whence != SEEK_CUR) ||
        (whence == SEEK_CUR && __builtin_add_overflow(gztell64(file), offset, &target)))
        return -1;
    f->skip = 0;
    if (target < 0)
        return -1;

    if (f->content == CONTENT_PLAIN)
        return !__builtin_add_overflow(f->start, target, &offset) && reposition(f, offset, target)
                   ? target
                   : -1;
    if (target < f->ready.pos && gzrewind(file) != 0)
        return -1;
    const z_off64_t ahead = target - f->ready.pos;
    file_advance(f, ahead < f->ready.have ? (size_t)ahead : f->ready.have);
    f->skip = target - f->ready.pos;
    return target;
}

z_off64_t gztell64(gzFile file)
{
    const gz_file *f = file_of(file);
    return f != NULL ? f->ready.pos + f->skip : real()->gztell64(file);
}

z_off64_t gzoffset64(gzFile file)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzoffset64(file);
    const z_off64_t offset = lseek64(f->fd, 0, SEEK_CUR);
    return offset != -1 && f->role == FILE_READER ? offset - f->strm.avail_in : offset;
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
    return f != NULL ? f->past_end : real()->gzeof(file);
}

const char *gzerror(gzFile file, int *errnum)
{
    const gz_file *f = file_of(file);
    if (f == NULL)
        return real()->gzerror(file, errnum);
    if (errnum != NULL)
        *errnum = f->error;
    return f->error == Z_MEM_ERROR ? "out of memory" : f->message != NULL ? f->message : "";
}

void gzclearerr(gzFile file)
{
    gz_file *f = file_of(file);
    if (f == NULL) {
        real()->gzclearerr(file);
        return;
    }
    f->at_end = f->past_end = false;
    file_clear_error(f);
}

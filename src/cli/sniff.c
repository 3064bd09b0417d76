/* Magic numbers. */
#include "sniff.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define MAGIC_MAX 6

typedef struct signature {
    const char *name;
    size_t size;
    uint8_t magic[MAGIC_MAX];
} signature;

static const signature container = {"ctxz", 4, {0xc7, 'T', 'X', 'Z'}};

static const signature foreign[] = {
    {"gzip", 2, {0x1f, 0x8b}},
    {"xz", 6, {0xfd, '7', 'z', 'X', 'Z', 0x00}},
    {"zstd", 4, {0x28, 0xb5, 0x2f, 0xfd}},
    {"bzip2", 3, {'B', 'Z', 'h'}},
    {"lz4", 4, {0x04, 0x22, 0x4d, 0x18}},
    {"lzip", 4, {'L', 'Z', 'I', 'P'}},
    {"compress", 2, {0x1f, 0x9d}},
    {"zip", 4, {'P', 'K', 0x03, 0x04}},
};

static bool matches(const signature *s, const uint8_t *bytes, size_t size)
{
    return size >= s->size && memcmp(bytes, s->magic, s->size) == 0;
}

/* Without this, damage to a later frame's magic number would pass for trailing garbage. */
static bool is_header_but_for_magic(const uint8_t *bytes, size_t size)
{
    uint8_t mended[CTXZ_HEADER_MAX];
    ctxz_header header;
    size = size < sizeof mended ? size : sizeof mended;
    if (size <= container.size)
        return false;
    memcpy(mended, bytes, size);
    memcpy(mended, container.magic, container.size);
    return ctxz_header_parse(&header, mended, size) == CTXZ_OK;
}

bool resembles_container(const uint8_t *bytes, size_t size)
{
    return matches(&container, bytes, size) || is_header_but_for_magic(bytes, size);
}

const char *foreign_format(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < COUNT(foreign); i++)
        if (matches(&foreign[i], bytes, size))
            return foreign[i].name;
    return NULL;
}

const char *foreign_format_of_file(const char *name)
{
    uint8_t start[MAGIC_MAX];
    const int fd = open(name, O_RDONLY);
    if (fd < 0)
        return NULL;
    const ssize_t size = read(fd, start, sizeof start);
    close(fd);
    return size > 0 ? foreign_format(start, (size_t)size) : NULL;
}

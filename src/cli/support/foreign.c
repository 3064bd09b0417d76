/* Other compressors' magic numbers. */
#include "foreign.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define MAGIC_MAX 6

typedef struct signature {
    const char *name;
    size_t size;
    uint8_t magic[MAGIC_MAX];
} signature;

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

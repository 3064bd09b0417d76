/* Magic numbers, and the fixed fields of a container as docs/format.md lays them out. */
#include "sniff.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define MAGIC_MAX 6

#define SIZE_FIELD ((size_t)8)
#define FRAME_SIZES_AT 5 /* after the magic number and the flags */
#define END_MARK 0x01
#define LAST_STORED 0x04
#define VARINT_MAX 5
#define LENGTH_MAX (UINT64_C(1) << 40)

/* A flush for each byte of data, with a check, comes to no more bytes than this. */
#define EXPANSION_MAX 8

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

bool has_magic(const uint8_t *bytes, size_t size)
{
    return matches(&container, bytes, size);
}

size_t find_magic(const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        const uint8_t *first = memchr(bytes + at, container.magic[0], size - at);
        if (first == NULL)
            break;
        at = (size_t)(first - bytes);
        if (memcmp(first, container.magic, (size_t)least(size - at, container.size)) == 0)
            return at;
    }
    return size;
}

static uint64_t little_endian(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size > 0)
        value = value << 8 | bytes[--size];
    return value;
}

frame_sizes unchecked_frame_sizes(const uint8_t *bytes, size_t size)
{
    if (size < FRAME_SIZES_AT + 2 * SIZE_FIELD)
        return (frame_sizes){0, 0};
    return (frame_sizes){little_endian(bytes + FRAME_SIZES_AT, SIZE_FIELD),
                         little_endian(bytes + FRAME_SIZES_AT + SIZE_FIELD, SIZE_FIELD)};
}

uint64_t ending_length(const uint8_t *ending)
{
    return little_endian(ending + ENDING_SIZE - SIZE_FIELD, SIZE_FIELD);
}

bool resembles_ending(const uint8_t *ending, uint64_t packed_size)
{
    const uint64_t length = ending_length(ending);
    return length > 0 && length < LENGTH_MAX &&
           packed_size <= length * EXPANSION_MAX + CTXZ_HEADER_MAX;
}

bool has_end_mark(const uint8_t *ending)
{
    return ending[0] == END_MARK;
}

/* Whether these bytes are a varint and then that much data: at least 1 byte, at most `most`. */
static bool is_size_and_data(const uint8_t *bytes, size_t size, uint64_t most)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size && i < VARINT_MAX; i++) {
        value |= (uint64_t)(bytes[i] & 0x7f) << 7 * i;
        if (bytes[i] < 0x80)
            return value > 0 && value <= most && value == size - i - 1;
    }
    return false;
}

bool ends_with_stored_record(const uint8_t *bytes, size_t size)
{
    const uint64_t length = ending_length(bytes + size - ENDING_SIZE);
    const size_t end = size - CTXZ_TRAILER_SIZE;
    for (size_t at = 0; at < end; at++)
        if (bytes[at] == LAST_STORED && is_size_and_data(bytes + at + 1, end - at - 1, length))
            return true;
    return false;
}

/* With fewer than half of the field's bytes there, the ending does not resemble a trailer anyway.
 */
bool is_cut_in_length(const uint8_t *ending, uint64_t length)
{
    for (size_t kept = SIZE_FIELD / 2; kept < SIZE_FIELD; kept++)
        if (little_endian(ending + ENDING_SIZE - kept, kept) == length)
            return true;
    return false;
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

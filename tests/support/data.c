#include "data.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint8_t *resize(uint8_t *data, size_t size)
{
    uint8_t *resized = realloc(data, size ? size : 1);
    if (!resized)
        abort();
    return resized;
}

bytes bytes_new(size_t size)
{
    return (bytes){resize(NULL, size), size, size};
}

bytes bytes_copy(const void *data, size_t size)
{
    bytes copy = bytes_new(size);
    if (size > 0)
        memcpy(copy.data, data, size);
    return copy;
}

void bytes_append(bytes *to, const void *data, size_t size)
{
    if (size == 0)
        return;
#ifdef UNDER_MSAN
    __msan_check_mem_is_initialized(data, size); /* all that streams put out passes here */
#endif
    if (!to->data || to->capacity - to->size < size) {
        to->capacity = 2 * (to->size + size);
        to->data = resize(to->data, to->capacity);
    }
    memcpy(to->data + to->size, data, size);
    to->size += size;
}

void bytes_free(bytes *b)
{
    free(b->data);
    *b = (bytes){0};
}

bool bytes_equal(bytes a, bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

bytes bytes_slice(bytes b, size_t start, size_t size)
{
    if (start > b.size || size > b.size - start)
        abort();
    return (bytes){start > 0 ? b.data + start : b.data, size, 0};
}

bytes bytes_from(bytes b, size_t start)
{
    return bytes_slice(b, start, b.size - start);
}

bytes bytes_line(bytes b, size_t start)
{
    size_t end = start;
    while (end < b.size && b.data[end++] != '\n') {
    }
    return bytes_slice(b, start, end - start);
}

bool bytes_start_with(bytes b, bytes start)
{
    return start.size <= b.size && bytes_equal(bytes_slice(b, 0, start.size), start);
}

bool bytes_read_file(bytes *to, const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return false;
    uint8_t chunk[BUFSIZ];
    while (!feof(file) && !ferror(file))
        bytes_append(to, chunk, fread(chunk, 1, sizeof chunk, file));
    const bool complete = !ferror(file);
    return fclose(file) == 0 && complete;
}

bool bytes_write_file(bytes b, const char *path)
{
    FILE *file = fopen(path, "wb");
    if (!file)
        return false;
    const bool complete = b.size == 0 || fwrite(b.data, 1, b.size, file) == b.size;
    return fclose(file) == 0 && complete;
}

/* SplitMix64. */
uint32_t random_next(uint64_t *seed)
{
    uint64_t z = *seed += UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ z >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27) * UINT64_C(0x94d049bb133111eb);
    return (uint32_t)(z >> 32);
}

uint32_t random_below(uint64_t *seed, uint32_t limit)
{
    return (uint32_t)((uint64_t)random_next(seed) * limit >> 32);
}

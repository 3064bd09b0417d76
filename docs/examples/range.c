/*
 * range FILE START LENGTH: prints part of the data in a file of frames, and decodes only the frames
 * that hold it. A negative START counts from the end.
 *
 * Each frame's header gives the size of its data and its own size, so a reader hops from header to
 * header. ctxz writes frames for large input or with -T, and a program does with ctxz_finish_frame.
 */
#define _POSIX_C_SOURCE 200809L
#define _FILE_OFFSET_BITS 64

#include <ctxz.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

/* The sizes come from the file, so they are not trusted with any amount of memory. */
#define FRAME_MAX (UINT64_C(256) << 20)

_Noreturn static void fail(const char *cause)
{
    fprintf(stderr, "range: %s\n", cause);
    exit(1);
}

static size_t read_at(FILE *file, uint64_t offset, void *bytes, size_t size)
{
    if (fseeko(file, (off_t)offset, SEEK_SET) != 0)
        fail("cannot seek");
    const size_t count = fread(bytes, 1, size, file);
    if (ferror(file))
        fail("cannot read");
    return count;
}

/* False at the end of the file. */
static bool read_header(FILE *file, uint64_t offset, ctxz_header *header)
{
    uint8_t bytes[CTXZ_HEADER_MAX];
    const size_t count = read_at(file, offset, bytes, sizeof bytes);
    if (count == 0)
        return false;
    const ctxz_status status = ctxz_header_parse(header, bytes, count);
    if (status != CTXZ_OK)
        fail(ctxz_status_string(status));
    if (header->frame_size == CTXZ_SIZE_UNKNOWN)
        fail("the file is not in frames; write it with ctxz -T0");
    if (header->frame_size == 0 || header->frame_size > FRAME_MAX || header->data_size > FRAME_MAX)
        fail("a frame's size is out of range");
    if (read_at(file, offset + header->frame_size - 1, bytes, 1) == 0)
        fail("the file is truncated");
    return true;
}

static uint64_t data_size(FILE *file)
{
    uint64_t size = 0;
    ctxz_header header;
    for (uint64_t offset = 0; read_header(file, offset, &header); offset += header.frame_size)
        size += header.data_size;
    return size;
}

/* Decodes a whole frame, so that its CRC is checked, and prints `count` bytes from `first`. */
static void print_part(FILE *file, uint64_t offset, const ctxz_header *header, size_t first,
                       size_t count)
{
    size_t size = (size_t)header->data_size;
    uint8_t *frame = malloc((size_t)header->frame_size);
    uint8_t *data = malloc(size);
    if (frame == NULL || data == NULL)
        fail("out of memory");
    const size_t frame_size = read_at(file, offset, frame, (size_t)header->frame_size);
    const ctxz_status status = ctxz_decompress(NULL, frame, frame_size, data, &size);
    if (status != CTXZ_OK)
        fail(ctxz_status_string(status));
    if (fwrite(data + first, 1, count, stdout) != count)
        fail("cannot write");
    free(frame);
    free(data);
}

static void print_range(FILE *file, uint64_t skip, uint64_t left)
{
    ctxz_header header;
    for (uint64_t offset = 0; left > 0 && read_header(file, offset, &header);
         offset += header.frame_size) {
        if (skip >= header.data_size) {
            skip -= header.data_size;
            continue;
        }
        const uint64_t count = header.data_size - skip < left ? header.data_size - skip : left;
        print_part(file, offset, &header, (size_t)skip, (size_t)count);
        skip = 0;
        left -= count;
    }
}

static uint64_t parse_number(const char *text)
{
    char *end;
    const uint64_t number = strtoull(text, &end, 10);
    if (text[0] < '0' || text[0] > '9' || *end != '\0')
        fail("START and LENGTH are numbers of bytes");
    return number;
}

int main(int argc, char **argv)
{
    if (argc != 4)
        fail("usage: range FILE START LENGTH");
    FILE *file = fopen(argv[1], "rb");
    if (file == NULL)
        fail("cannot open the file");
    const bool from_end = argv[2][0] == '-';
    uint64_t start = parse_number(argv[2] + from_end);
    if (from_end) {
        const uint64_t size = data_size(file);
        start = start < size ? size - start : 0;
    }
    print_range(file, start, parse_number(argv[3]));
    fclose(file);
    if (fflush(stdout) != 0)
        fail("cannot write");
    return 0;
}

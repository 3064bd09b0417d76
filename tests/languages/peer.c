/*
 * The C side of the checks between languages; peer.js and peers.py do the same.
 *
 *     peer OPERATION SPEC ROUNDS [PROFILE] <items >items
 *
 * Each item follows its length, 4 bytes little-endian. The least seconds of a round go to stderr.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "ctxz.h"

#define ROOM ((size_t)64 << 20)
#define PREFIX_SIZE 4

/* Items in a row. */
typedef struct items {
    uint8_t *bytes;
    size_t *sizes;
    size_t size, count;
} items;

static void require(bool condition, const char *cause)
{
    if (!condition) {
        fprintf(stderr, "peer: %s\n", cause);
        exit(EXIT_FAILURE);
    }
}

static void require_ok(ctxz_status status)
{
    require(status == CTXZ_OK, ctxz_status_string(status));
}

static items new_items(void)
{
    const items list = {.bytes = malloc(ROOM), .sizes = malloc(ROOM)};
    require(list.bytes != NULL && list.sizes != NULL, "out of memory");
    return list;
}

static void add_item(items *list, size_t size)
{
    require(list->count < ROOM / sizeof size, "too many items");
    list->sizes[list->count++] = size;
    list->size += size;
}

static void read_items(items *list)
{
    for (uint8_t prefix[PREFIX_SIZE]; fread(prefix, sizeof prefix, 1, stdin) == 1;) {
        size_t size = 0;
        for (size_t i = 0; i < sizeof prefix; i++)
            size |= (size_t)prefix[i] << 8 * i;
        require(size <= ROOM - list->size, "too much input");
        require(fread(list->bytes + list->size, 1, size, stdin) == size, "an item is cut short");
        add_item(list, size);
    }
}

static void write_items(const items *list)
{
    const uint8_t *item = list->bytes;
    for (size_t i = 0; i < list->count; item += list->sizes[i++]) {
        for (size_t byte = 0; byte < PREFIX_SIZE; byte++)
            putchar((uint8_t)(list->sizes[i] >> 8 * byte));
        fwrite(item, 1, list->sizes[i], stdout);
    }
}

typedef ctxz_status packet_function(const ctxz_profile *, const void *, size_t, void *, size_t *);

static void code_packets(packet_function *code, const ctxz_profile *profile, const items *in,
                         items *out)
{
    const uint8_t *item = in->bytes;
    for (size_t i = 0; i < in->count; item += in->sizes[i++]) {
        size_t size = ROOM - out->size;
        require_ok(code(profile, item, in->sizes[i], out->bytes + out->size, &size));
        add_item(out, size);
    }
}

/* Each item is a stream if `whole`, and otherwise a message of one stream. */
static void code_streams(bool encodes, bool whole, const ctxz_options *options,
                         const ctxz_profile *profile, const items *in, items *out)
{
    ctxz_stream stream = CTXZ_STREAM_INIT;
    stream.next_in = in->bytes;
    for (size_t i = 0; i < in->count; i++) {
        if (whole || i == 0) {
            require_ok((encodes ? ctxz_encode_init : ctxz_decode_init)(&stream, options));
            if (profile != NULL)
                require_ok(ctxz_set_profile(&stream, profile));
        }
        stream.avail_in = in->sizes[i];
        stream.next_out = out->bytes + out->size;
        stream.avail_out = ROOM - out->size;
        const ctxz_status status =
            whole ? ctxz_finish(&stream) : ctxz_process(&stream, encodes ? CTXZ_FLUSH : CTXZ_RUN);
        require(status >= 0, stream.msg);
        require(stream.avail_in == 0 && (!whole || status == CTXZ_STREAM_END), "input is left");
        add_item(out, ROOM - out->size - stream.avail_out);
    }
    ctxz_end(&stream);
}

static void operate(const char *name, const ctxz_options *options, const ctxz_profile *profile,
                    const items *in, items *out)
{
    out->size = out->count = 0;
    if (strcmp(name, "compress") == 0 || strcmp(name, "decompress") == 0) {
        code_streams(name[0] == 'c', true, options, profile, in, out);
    } else if (strcmp(name, "encode") == 0 || strcmp(name, "decode") == 0) {
        code_streams(name[0] == 'e', false, options, profile, in, out);
    } else if (strcmp(name, "pack") == 0 || strcmp(name, "unpack") == 0) {
        code_packets(name[0] == 'p' ? ctxz_packet_encode : ctxz_packet_decode, profile, in, out);
    } else {
        require(strcmp(name, "train") == 0, "unknown operation");
        size_t size = ROOM;
        require_ok(ctxz_train(options, in->bytes, in->sizes, in->count, out->bytes, &size));
        add_item(out, size);
    }
}

static const ctxz_profile *load_profile(const char *path)
{
    static uint8_t bytes[1 << 20];
    static ctxz_profile profile;
    FILE *file = fopen(path, "rb");
    require(file != NULL, "cannot open the profile");
    require_ok(ctxz_profile_parse(&profile, bytes, fread(bytes, 1, sizeof bytes, file)));
    fclose(file);
    return &profile;
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv)
{
    require(argc == 4 || argc == 5, "usage: peer OPERATION SPEC ROUNDS [PROFILE]");
    ctxz_options options;
    require_ok(ctxz_options_parse(&options, argv[2][0] != '\0' ? argv[2] : "auto", NULL, 0));
    const ctxz_profile *profile = argc == 5 ? load_profile(argv[4]) : NULL;
    items in = new_items(), out = new_items();
    read_items(&in);

    double least = 0;
    for (long round = 0; round < strtol(argv[3], NULL, 10); round++) {
        const double start = now();
        operate(argv[1], &options, profile, &in, &out);
        const double seconds = now() - start;
        least = round == 0 || seconds < least ? seconds : least;
    }
    write_items(&out);
    fprintf(stderr, "%.9f\n", least);
    free(in.bytes), free(in.sizes), free(out.bytes), free(out.sizes);
    return EXIT_SUCCESS;
}

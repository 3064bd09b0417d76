/*
 * The sizes that profiles promise, against the system's zstd and zlib. A profile is trained on the
 * first half of a file's messages and measured on the second. It needs CORPUS.
 */
#include "support/corpus.h"

#include <math.h>
#include <stdlib.h>
#define ZLIB_CONST
#include <zlib.h>
#define ZSTD_STATIC_LINKING_ONLY
#include <zdict.h>
#include <zstd.h>

#include "coder/base.h"

#define MESSAGES_MAX 20000
#define PROFILE_ROOM ((size_t)256 * KIB)
#define DICTIONARY_SIZE ((size_t)110 * KIB)
#define ROOM CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX)

/* WebSocket strips these bytes from each of zlib's flushes, so they are not counted. */
#define MARKER_SIZE 4

typedef struct traffic {
    bytes data; /* the messages in a row */
    size_t sizes[MESSAGES_MAX], starts[MESSAGES_MAX];
    size_t count;
} traffic;

/* Lines lose their newline, and binary messages their length. */
static traffic *read_traffic(const char *name, bool binary)
{
    traffic *t = calloc(1, sizeof *t);
    require(t != NULL, "out of memory");
    bytes file = corpus_file(name);
    for (size_t at = 0; at < file.size; t->count++) {
        require(t->count < MESSAGES_MAX, "%s has too many messages", name);
        const size_t size = binary ? load_le32(file.data + at) : bytes_line(file, at).size - 1;
        t->sizes[t->count] = size;
        t->starts[t->count] = t->data.size;
        bytes_append(&t->data, file.data + at + (binary ? 4 : 0), size);
        at += size + (binary ? 4 : 1);
    }
    bytes_free(&file);
    return t;
}

static bytes message(const traffic *t, size_t i)
{
    return bytes_slice(t->data, t->starts[i], t->sizes[i]);
}

static ctxz_profile train(const traffic *t, unsigned level, bytes room)
{
    const ctxz_options options = spec_options("level=%u", level);
    ctxz_profile profile;
    ck_assert_int_eq(
        ctxz_train(&options, t->data.data, t->sizes, t->count / 2, room.data, &room.size), CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(&profile, room.data, room.size), CTXZ_OK);
    return profile;
}

static double packets_size(const traffic *t, const ctxz_profile *profile)
{
    static uint8_t packet[ROOM], back[ROOM];
    size_t total = 0;
    for (size_t i = t->count / 2; i < t->count; i++) {
        const bytes m = message(t, i);
        size_t size = sizeof packet;
        bytes decoded = {.data = back, .size = sizeof back};
        require(ctxz_packet_encode(profile, m.data, m.size, packet, &size) == CTXZ_OK &&
                    ctxz_packet_decode(profile, packet, size, back, &decoded.size) == CTXZ_OK &&
                    bytes_equal(decoded, m),
                "message %zu does not come back", i);
        total += size;
    }
    return (double)total;
}

static double stream_size(const traffic *t, const ctxz_profile *profile)
{
    const ctxz_options options = spec_options("mem=16K,format=raw");
    current_profile = profile;
    ctxz_stream encoder = new_encoder(&options);
    bytes packed = {0};
    for (size_t i = t->count / 2; i < t->count; i++)
        feed(&encoder, message(t, i), CTXZ_FLUSH, CTXZ_OK, &packed);
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &packed);
    ctxz_end(&encoder);
    require_decodes(packed, bytes_from(t->data, t->starts[t->count / 2]), WHOLE);
    current_profile = NULL;
    const size_t size = packed.size;
    bytes_free(&packed);
    return (double)size;
}

/* Level 3 with a trained dictionary, and no magic number, dictionary id or content size. */
static double zstd_size(const traffic *t)
{
    static uint8_t dictionary[DICTIONARY_SIZE], packet[ROOM];
    const size_t size = ZDICT_trainFromBuffer(dictionary, sizeof dictionary, t->data.data, t->sizes,
                                              (unsigned)(t->count / 2));
    ck_assert(!ZDICT_isError(size));
    ZSTD_CCtx *z = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(z, ZSTD_c_compressionLevel, 3);
    ZSTD_CCtx_setParameter(z, ZSTD_c_format, ZSTD_f_zstd1_magicless);
    ZSTD_CCtx_setParameter(z, ZSTD_c_contentSizeFlag, 0);
    ZSTD_CCtx_setParameter(z, ZSTD_c_dictIDFlag, 0);
    ck_assert(!ZSTD_isError(ZSTD_CCtx_loadDictionary(z, dictionary, size)));
    size_t total = 0;
    for (size_t i = t->count / 2; i < t->count; i++) {
        const bytes m = message(t, i);
        const size_t packet_size = ZSTD_compress2(z, packet, sizeof packet, m.data, m.size);
        require(!ZSTD_isError(packet_size), "zstd failed");
        total += packet_size;
    }
    ZSTD_freeCCtx(z);
    return (double)total;
}

static double zlib_size(const traffic *t)
{
    static uint8_t packed[ROOM];
    z_stream z = {0};
    ck_assert_int_eq(deflateInit2(&z, 6, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
    for (size_t i = t->count / 2; i < t->count; i++) {
        z.next_in = message(t, i).data;
        z.avail_in = (uInt)t->sizes[i];
        z.next_out = packed;
        z.avail_out = sizeof packed;
        require(deflate(&z, Z_SYNC_FLUSH) == Z_OK, "deflate failed");
        z.total_out -= MARKER_SIZE;
    }
    const double size = (double)z.total_out;
    deflateEnd(&z);
    return size;
}

/* Geometric means over the files, of our bytes over the peer's. */
typedef struct scores {
    double packets, fast_packets, stream;
    double unlike_stream; /* with the next file's profile */
} scores;

static scores measure(const char *const names[], size_t count, bool binary)
{
    bytes room = bytes_new(PROFILE_ROOM);
    const double share = 1.0 / (double)count;
    scores s = {1, 1, 1, 1};
    for (size_t i = 0; i < count; i++) {
        traffic *t = read_traffic(names[i], binary);
        traffic *other = read_traffic(names[(i + count - 1) % count], binary);
        const double zstd = zstd_size(t);
        ctxz_profile profile = train(t, 1, room);
        s.fast_packets *= pow(packets_size(t, &profile) / zstd, share);
        profile = train(t, 6, room);
        s.packets *= pow(packets_size(t, &profile) / zstd, share);
        s.stream *= pow(stream_size(t, &profile) / zlib_size(t), share);
        s.unlike_stream *= pow(stream_size(other, &profile) / zlib_size(other), share);
        bytes_free(&t->data);
        bytes_free(&other->data);
        free(t);
        free(other);
    }
    bytes_free(&room);
    return s;
}

START_TEST(text_messages)
{
    const scores s = measure(message_files, MESSAGE_FILES, false);
    ck_assert_double_le(s.packets, 0.39);
    ck_assert_double_le(s.fast_packets, 0.48);
    ck_assert_double_le(s.stream, 0.47);
    ck_assert_double_le(s.unlike_stream, 1);
}
END_TEST

START_TEST(binary_messages)
{
    const scores s = measure(binary_files, BINARY_FILES, true);
    ck_assert_double_le(s.packets, 0.50);
    ck_assert_double_le(s.stream, 0.58);
    ck_assert_double_le(s.unlike_stream, 1);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *sizes = add_case(suite, "sizes");
    if (have_corpus()) {
        tcase_add_test(sizes, text_messages);
        tcase_add_test(sizes, binary_messages);
    }
}

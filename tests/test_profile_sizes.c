/*
 * The sizes that profiles promise, against the system's zstd and zlib. A profile is trained on the
 * first part of some traffic and measured on the rest: the same recording, or a later one.
 */
#include "support/corpus.h"
#include "support/kinds.h"

#include <math.h>
#include <stdio.h>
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
    size_t taught; /* so many come first, and are the samples */
} traffic;

static traffic *new_traffic(void)
{
    traffic *t = calloc(1, sizeof *t);
    require(t != NULL, "out of memory");
    return t;
}

static void free_traffic(traffic *t)
{
    bytes_free(&t->data);
    free(t);
}

static void add_message(traffic *t, const void *data, size_t size)
{
    require(t->count < MESSAGES_MAX, "too many messages");
    t->starts[t->count] = t->data.size;
    t->sizes[t->count++] = size;
    bytes_append(&t->data, data, size);
}

/* Lines lose their newline, and binary messages their length. */
static void add_file(traffic *t, const char *name, bool binary)
{
    bytes file = corpus_file(name);
    for (size_t at = 0; at < file.size;) {
        const size_t size = binary ? load_le32(file.data + at) : bytes_line(file, at).size - 1;
        add_message(t, file.data + at + (binary ? 4 : 0), size);
        at += size + (binary ? 4 : 1);
    }
    bytes_free(&file);
}

static traffic *read_traffic(const char *name, bool binary)
{
    traffic *t = new_traffic();
    add_file(t, name, binary);
    t->taught = t->count / 2;
    return t;
}

static bytes message(const traffic *t, size_t i)
{
    return bytes_slice(t->data, t->starts[i], t->sizes[i]);
}

static ctxz_profile train(const traffic *t, unsigned level, bytes room)
{
    const ctxz_options options =
        level == LZHUFF_PROFILE ? spec_options("favor=decode") : spec_options("level=%u", level);
    ctxz_profile profile;
    ck_assert_int_eq(ctxz_train(&options, t->data.data, t->sizes, t->taught, room.data, &room.size),
                     CTXZ_OK);
    ck_assert_int_eq(ctxz_profile_parse(&profile, room.data, room.size), CTXZ_OK);
    return profile;
}

static double packets_size(const traffic *t, const ctxz_profile *profile)
{
    static uint8_t packet[ROOM], back[ROOM];
    size_t total = 0;
    for (size_t i = t->taught; i < t->count; i++) {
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
    for (size_t i = t->taught; i < t->count; i++)
        feed(&encoder, message(t, i), CTXZ_FLUSH, CTXZ_OK, &packed);
    feed(&encoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &packed);
    ctxz_end(&encoder);
    require_decodes(packed, bytes_from(t->data, t->starts[t->taught]), WHOLE);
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
                                              (unsigned)t->taught);
    ck_assert(!ZDICT_isError(size));
    ZSTD_CCtx *z = ZSTD_createCCtx();
    ZSTD_CCtx_setParameter(z, ZSTD_c_compressionLevel, 3);
    ZSTD_CCtx_setParameter(z, ZSTD_c_format, ZSTD_f_zstd1_magicless);
    ZSTD_CCtx_setParameter(z, ZSTD_c_contentSizeFlag, 0);
    ZSTD_CCtx_setParameter(z, ZSTD_c_dictIDFlag, 0);
    ck_assert(!ZSTD_isError(ZSTD_CCtx_loadDictionary(z, dictionary, size)));
    size_t total = 0;
    for (size_t i = t->taught; i < t->count; i++) {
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
    for (size_t i = t->taught; i < t->count; i++) {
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

/* Raw deflate at level 6, on each message alone. */
static double deflate_size(const traffic *t)
{
    static uint8_t packed[2 * ROOM];
    z_stream z = {0};
    ck_assert_int_eq(deflateInit2(&z, 6, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
    double total = 0;
    for (size_t i = t->taught; i < t->count; i++, deflateReset(&z)) {
        z.next_in = message(t, i).data;
        z.avail_in = (uInt)t->sizes[i];
        z.next_out = packed;
        z.avail_out = sizeof packed;
        require(deflate(&z, Z_FINISH) == Z_STREAM_END, "deflate failed");
        total += (double)z.total_out;
    }
    deflateEnd(&z);
    return total;
}

/* ---- Real traffic ---- */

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
        ck_assert_double_le(packets_size(other, &profile), deflate_size(other));
        free_traffic(t);
        free_traffic(other);
    }
    bytes_free(&room);
    return s;
}

START_TEST(text_messages)
{
    const scores s = measure(message_files, MESSAGE_FILES, false);
    ck_assert_double_le(s.packets, 0.335);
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

START_TEST(favor_decode_packets)
{
    const size_t count = _i ? BINARY_FILES : MESSAGE_FILES;
    bytes room = bytes_new(PROFILE_ROOM);
    double score = 1;
    for (size_t i = 0; i < count; i++) {
        traffic *t = read_traffic(_i ? binary_files[i] : message_files[i], _i);
        const ctxz_profile profile = train(t, LZHUFF_PROFILE, room);
        score *= pow(packets_size(t, &profile) / zstd_size(t), 1.0 / (double)count);
        free_traffic(t);
    }
    ck_assert_double_le(score, _i ? 0.51 : 0.43);
    bytes_free(&room);
}
END_TEST

/* Bytes a packet, as `ctxz --train` estimates them from the last tenth of the samples. */
static double forecast(traffic *t, unsigned level, bytes room)
{
    const size_t taught = t->taught, held_back = taught / 10;
    t->taught -= held_back;
    const ctxz_profile trial = train(t, level, room);
    size_t size = 0;
    ck_assert_int_eq(
        ctxz_forecast(&trial, message(t, t->taught).data, t->sizes + t->taught, held_back, &size),
        CTXZ_OK);
    t->taught = taught;
    return (double)size / (double)held_back;
}

START_TEST(later_traffic)
{
    static const char *const feeds[] = {"binance", "bitget", "bitmex", "hitbtc", "kucoin"};
    const size_t count = COUNT(feeds);
    const double share = 1.0 / (double)count;
    bytes room = bytes_new(PROFILE_ROOM);
    double score = 1, fast_score = 1, lzhuff_score = 1;
    for (size_t i = 0; i < count; i++) {
        traffic *t = new_traffic();
        for (int later = 0; later < 2; later++) {
            char name[40];
            (void)snprintf(name, sizeof name, "drift/%s.%s", feeds[i], later ? "after" : "before");
            t->taught = t->count;
            add_file(t, name, false);
        }
        ctxz_profile profile = train(t, 1, room);
        const double zstd = zstd_size(t), fast = packets_size(t, &profile);
        profile = train(t, 6, room);
        const double full = packets_size(t, &profile);
        ck_assert_double_le(fmax(full, fast), zstd);
        ck_assert_double_le(full / (double)(t->count - t->taught), 1.5 * forecast(t, 6, room));
        profile = train(t, LZHUFF_PROFILE, room);
        const double lzhuff = packets_size(t, &profile);
        ck_assert_double_le(lzhuff, zstd);
        ck_assert_double_le(lzhuff / (double)(t->count - t->taught),
                            1.5 * forecast(t, LZHUFF_PROFILE, room));
        lzhuff_score *= pow(lzhuff / zstd, share);
        score *= pow(full / zstd, share);
        fast_score *= pow(fast / zstd, share);
        free_traffic(t);
    }
    ck_assert_double_le(score, 0.54);
    ck_assert_double_le(fast_score, 0.70);
    ck_assert_double_le(lzhuff_score, 0.59);
    bytes_free(&room);
}
END_TEST

/* ---- Made-up traffic ---- */

static const unsigned levels[] = {6, 1, LZHUFF_PROFILE};

typedef enum feed_kind {
    FEED_SHIPS,
    FEED_METERS,
    FEED_BINARY,
    FEED_KINDS
} feed_kind;

/* Each day has its own date, counters, stations and readings. */
static void add_day(traffic *t, feed_kind kind, unsigned day, size_t count)
{
    uint64_t seed = day + 1;
    const uint32_t first_id = 230000000 + random_below(&seed, 9000000);
    const uint32_t level = 1000 + random_below(&seed, 8000);
    uint32_t serial = random_below(&seed, 1U << 30), time = 1700006400 + day * 86400;
    for (size_t i = 0; i < count; i++, serial++, time += random_below(&seed, 8) == 0) {
        const uint32_t station = random_below(&seed, 12), id = first_id + 1013 * station;
        const uint32_t value = level + 37 * station + random_below(&seed, 9);
        char m[200];
        int size = 16;
        if (kind == FEED_SHIPS)
            size = snprintf(m, sizeof m,
                            "{\"mmsi\":%u,\"call\":\"O%c%c%c\",\"lat\":59.%u,\"status\":\"under "
                            "way\",\"at\":\"2023-%02u-%02uT00:%02u:%02uZ\"}",
                            id, 'A' + id % 26, 'A' + id / 26 % 26, 'A' + id / 676 % 26, value,
                            1 + day / 28, 1 + day % 28, time / 60 % 60, time % 60);
        else if (kind == FEED_METERS)
            size = snprintf(m, sizeof m, "power,meter=%u,phase=l1 watts=%u.5,serial=%ui %u000", id,
                            value, serial, time);
        else
            memcpy(m,
                   (uint32_t[]){CTXZ_LE(32, serial), 0x00a50102, CTXZ_LE(32, time),
                                CTXZ_LE(32, value)},
                   16);
        add_message(t, m, (size_t)size);
    }
}

START_TEST(clocks_and_ids_move_on)
{
    bytes room = bytes_new(PROFILE_ROOM);
    traffic *t = new_traffic();
    add_day(t, (feed_kind)_i, 0, 1000);
    t->taught = t->count;
    add_day(t, (feed_kind)_i, 45, 300);
    const ctxz_profile profile = train(t, 6, room);
    const double size = packets_size(t, &profile);
    ck_assert_double_le(size, 0.7 * zstd_size(t));
    ck_assert_double_le(size / 300, 1.5 * forecast(t, 6, room));
    free_traffic(t);
    bytes_free(&room);
}
END_TEST

/* The copies are all that there is, or drown some other samples. */
START_TEST(copies_of_a_sample_do_no_harm)
{
    bytes room = bytes_new(PROFILE_ROOM);
    for (size_t others = 0; others <= 200; others += 200) {
        double sizes[2];
        for (size_t i = 0; i < 2; i++) {
            traffic *t = new_traffic();
            add_day(t, FEED_SHIPS, 0, others);
            for (size_t copies = i == 0 ? 1 : 5000; copies > 0; copies--)
                add_day(t, FEED_SHIPS, 0, 1);
            t->taught = t->count;
            add_day(t, FEED_SHIPS, 1, 300);
            const ctxz_profile profile = train(t, levels[_i], room);
            sizes[i] = packets_size(t, &profile);
            ck_assert_double_le(sizes[i], 0.6 * deflate_size(t));
            free_traffic(t);
        }
        ck_assert_double_le(sizes[1], sizes[0] * (others == 0 ? 1 : 1.05));
    }
    bytes_free(&room);
}
END_TEST

/*
 * Packets of each size from each kind of data, which the profile has never seen. A few are noise in
 * an alphabet that suits Huffman codes exactly, and there deflate keeps an edge of about 1%.
 */
START_TEST(a_foreign_profile_does_no_worse_than_deflate)
{
    static const size_t sizes[] = {20, 150, 1200, 12000};
    bytes room = bytes_new(PROFILE_ROOM);
    traffic *samples = new_traffic();
    add_day(samples, FEED_METERS, 0, 300);
    samples->taught = samples->count;
    const ctxz_profile profile = train(samples, levels[_i], room);
    size_t losses = 0;
    for (size_t kind = 0; kind < kind_count(); kind += is_quick() ? 8 : 1) {
        bytes data = kind_generate(kind, 12000, 1);
        for (size_t i = 0; i < COUNT(sizes); i++) {
            traffic *t = new_traffic();
            for (size_t at = 0; at + sizes[i] <= data.size && t->count < 40; at += sizes[i])
                add_message(t, data.data + at, sizes[i]);
            const double ratio = packets_size(t, &profile) / deflate_size(t);
            require(ratio <= 1.015, "%s in packets of %zu: %.3f", kind_name(kind), sizes[i], ratio);
            losses += ratio > 1;
            free_traffic(t);
        }
        bytes_free(&data);
    }
    ck_assert_uint_le(losses, 8);
    free_traffic(samples);
    bytes_free(&room);
}
END_TEST

/* Each message is one that the profile suits, and then a list that it knows nothing of. */
START_TEST(a_new_field_is_learnt_within_the_packet)
{
    bytes room = bytes_new(PROFILE_ROOM);
    traffic *t = new_traffic();
    add_day(t, FEED_SHIPS, 0, 500);
    t->taught = t->count;
    uint64_t seed = 1;
    for (size_t i = 0; i < 50; i++) {
        bytes m = bytes_copy(message(t, i).data, t->sizes[i]);
        for (size_t item = 0; item <= i; item++) {
            char text[40];
            const int size = snprintf(text, sizeof text, ",{\"Cargo\":%u,\"Hold\":\"FORE\"}",
                                      random_below(&seed, 500));
            bytes_append(&m, text, (size_t)size);
        }
        add_message(t, m.data, m.size);
        bytes_free(&m);
    }
    const ctxz_profile profile = train(t, levels[_i], room);
    ck_assert_double_le(packets_size(t, &profile), 0.9 * deflate_size(t));
    free_traffic(t);
    bytes_free(&room);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *sizes = add_case(suite, "sizes");
    if (have_corpus()) {
        tcase_add_test(sizes, later_traffic);
        tcase_add_test(sizes, text_messages);
        tcase_add_test(sizes, binary_messages);
        tcase_add_loop_test(sizes, favor_decode_packets, 0, 2);
    }

    const int kinds = (int)COUNT(levels);
    TCase *change = add_case(suite, "change");
    tcase_add_loop_test(change, clocks_and_ids_move_on, 0, FEED_KINDS);
    tcase_add_loop_test(change, copies_of_a_sample_do_no_harm, 0, kinds);
    tcase_add_loop_test(change, a_foreign_profile_does_no_worse_than_deflate, 0, kinds);
    tcase_add_loop_test(change, a_new_field_is_learnt_within_the_packet, 0, kinds);
}

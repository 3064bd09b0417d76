/* The sizes that "auto" promises, against the system's zlib at level 6. Most need CORPUS. */
#include "coder/base.h"
#include "support/corpus.h"

#include <math.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#define DICTIONARY_SIZE 32768

/* WebSocket strips these bytes from each of zlib's flushes, so they are not counted. */
#define MARKER_SIZE 4

static void start_zlib(z_stream *z)
{
    *z = (z_stream){0};
    ck_assert_int_eq(deflateInit2(z, 6, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
}

static size_t deflated_size(z_stream *z, bytes data, int flush)
{
    const uLong before = z->total_out;
    uint8_t room[4096];
    z->next_in = data.data;
    z->avail_in = (uInt)data.size;
    do {
        z->next_out = room;
        z->avail_out = sizeof room;
        require(deflate(z, flush) != Z_STREAM_ERROR, "deflate failed");
    } while (z->avail_out == 0);
    z->next_out = NULL;
    return z->total_out - before;
}

/* Our bytes over zlib's, with a flush after each line, or else after every `period` bytes. */
static double flushed_ratio(const ctxz_options *options, bytes data, size_t period)
{
    z_stream z;
    start_zlib(&z);
    size_t theirs = 0;
    for (size_t at = 0; at < data.size;) {
        const bytes message = period ? bytes_slice(data, at, period) : bytes_line(data, at);
        theirs += deflated_size(&z, message, Z_SYNC_FLUSH) - MARKER_SIZE;
        at += message.size;
    }
    deflateEnd(&z);
    const pacing pace = {.flush_every = period, .flush_lines = period == 0};
    return (double)raw_size(options, data, pace) / (double)theirs;
}

/* The geometric mean of the files' ratios, none of which may be over `file_limit`. */
static double message_score(const ctxz_options *options, double file_limit)
{
    double product = 1;
    for (size_t i = 0; i < MESSAGE_FILES; i++) {
        bytes file = corpus_file(message_files[i]);
        const double ratio = flushed_ratio(options, file, 0);
        ck_assert_msg(ratio <= file_limit, "%s scores %.3f", message_files[i], ratio);
        product *= ratio;
        bytes_free(&file);
    }
    return pow(product, 1.0 / MESSAGE_FILES);
}

/* The same for the files in which each message follows its length. */
static double binary_score(const ctxz_options *options)
{
    const ctxz_options raw = with_key(*options, "format", CTXZ_FORMAT_RAW);
    double product = 1;
    for (size_t i = 0; i < BINARY_FILES; i++) {
        bytes file = corpus_file(binary_files[i]), ours = {0};
        ctxz_stream encoder = new_encoder(&raw);
        z_stream z;
        start_zlib(&z);
        size_t theirs = 0;
        for (size_t at = 0; at < file.size;) {
            const bytes message = bytes_slice(file, at + 4, load_le32(file.data + at));
            feed(&encoder, message, CTXZ_FLUSH, CTXZ_OK, &ours);
            theirs += deflated_size(&z, message, Z_SYNC_FLUSH) - MARKER_SIZE;
            at += 4 + message.size;
        }
        product *= (double)ours.size / (double)theirs;
        deflateEnd(&z);
        ctxz_end(&encoder);
        bytes_free(&ours);
        bytes_free(&file);
    }
    return pow(product, 1.0 / BINARY_FILES);
}

static const struct {
    const char *spec;
    double score, file_score, binary, calgary;
} promised[] = {
    {"auto:level=1", 0.554, INFINITY, 0.628, 2.552},
    {"favor=decode", 0.598, 0.88, 0.64, 2.76},
    {"auto", 0.40, 0.70, 0.48, 2.121},
    {"auto:mem=32K", 0.56, INFINITY, 0.65, 2.622},
    {"auto:mem=16M", 0.386, INFINITY, 0.48, 1.992},
    {"auto:level=9,mem=64M", 0.365, INFINITY, 0.448, 1.914},
};

START_TEST(sizes_are_as_promised)
{
    const ctxz_options options = spec_options("%s", promised[_i].spec);
    const double score = message_score(&options, promised[_i].file_score);
    const double binary = binary_score(&options), mean = calgary_mean(&options);
    ck_assert_msg(score <= promised[_i].score && binary <= promised[_i].binary &&
                      mean <= promised[_i].calgary,
                  "%s scores %.4f on text messages, %.4f on binary ones and %.4f on Calgary",
                  promised[_i].spec, score, binary, mean);
}
END_TEST

/* One key rises through `values`, up to the first zero. */
static const struct {
    const char *spec, *key;
    uint64_t values[12];
} ladders[] = {
    {"auto", "level", {1, 2, 3, 4, 5, 6, 7, 8, 9}},
    {"mem=32K", "level", {1, 3, 6, 9}},
    {"mem=16M", "level", {1, 3, 6, 9}},
    {"auto",
     "mem",
     {16 << 10, 32 << 10, 64 << 10, 128 << 10, 256 << 10, 1 << 20, 4 << 20, 16 << 20, 64 << 20}},
    {"level=1", "mem", {16 << 10, 64 << 10, 256 << 10, 1 << 20, 4 << 20, 16 << 20, 64 << 20}},
    {"favor=decode", "mem", {64 << 10, 128 << 10, 256 << 10, 1 << 20, 16 << 20}},
    {"level=9", "mem", {16 << 10, 256 << 10, 4 << 20, 64 << 20}},
};

/* Figures that differ by less are the same to the three places that are quoted. */
#define ROUNDING 0.0005

START_TEST(a_higher_level_or_more_memory_is_no_worse)
{
    double last_score = INFINITY, last_mean = INFINITY;
    for (const uint64_t *value = ladders[_i].values; *value > 0; value++) {
        const ctxz_options options =
            with_key(spec_options("%s", ladders[_i].spec), ladders[_i].key, *value);
        const double score = message_score(&options, INFINITY), mean = calgary_mean(&options);
        ck_assert_msg(score < last_score + ROUNDING && mean < last_mean + ROUNDING,
                      "%s, %s=%zu: messages %.4f after %.4f, Calgary %.4f after %.4f",
                      ladders[_i].spec, ladders[_i].key, (size_t)*value, score, last_score, mean,
                      last_mean);
        last_score = score;
        last_mean = mean;
    }
}
END_TEST

/* Each message after a file's first 32 KiB has its own stream, with those as its dictionary. */
static double primed_ratio(bytes file)
{
    const ctxz_options options = spec_options("format=raw");
    ctxz_stream primed = new_encoder(&options), encoder;
    z_stream z_primed, z;
    start_zlib(&z_primed);
    ck_assert_int_eq(ctxz_set_dictionary(&primed, file.data, DICTIONARY_SIZE), CTXZ_OK);
    ck_assert_int_eq(deflateSetDictionary(&z_primed, file.data, DICTIONARY_SIZE), Z_OK);
    bytes ours = {0};
    size_t theirs = 0;
    for (size_t at = 0; at < file.size; at += bytes_line(file, at).size) {
        if (at < DICTIONARY_SIZE)
            continue;
        require(ctxz_copy(&encoder, &primed) == CTXZ_OK && deflateCopy(&z, &z_primed) == Z_OK,
                "no copy");
        feed(&encoder, bytes_line(file, at), FINISH, CTXZ_STREAM_END, &ours);
        theirs += deflated_size(&z, bytes_line(file, at), Z_FINISH);
        ctxz_end(&encoder);
        deflateEnd(&z);
    }
    const double ratio = (double)ours.size / (double)theirs;
    ctxz_end(&primed);
    deflateEnd(&z_primed);
    bytes_free(&ours);
    return ratio;
}

START_TEST(a_dictionary_gains_more_than_zlibs)
{
    double product = 1;
    for (size_t i = 0; i < MESSAGE_FILES; i++) {
        bytes file = corpus_file(message_files[i]);
        product *= primed_ratio(file);
        bytes_free(&file);
    }
    ck_assert_double_le(pow(product, 1.0 / MESSAGE_FILES), 0.80);
}
END_TEST

#define LONG_STREAM 100000000

static const char *const long_specs[] = {"auto", "auto:mem=32K", "auto:level=1", "favor=decode"};

START_TEST(a_long_stream_does_not_decay)
{
    const ctxz_options options = spec_options("%s", long_specs[_i]);
    bytes text = corpus_file("large/world192.txt"), packed = {0};
    for (size_t i = 0; i < CALGARY_FILES; i++) {
        bytes file = corpus_file(calgary[i].path);
        bytes_append(&text, file.data, calgary[i].text ? file.size : 0);
        bytes_free(&file);
    }
    ctxz_stream encoder = new_encoder(&options);
    while (encoder.total_in < LONG_STREAM) {
        packed.size = 0;
        feed(&encoder, text, CTXZ_FLUSH, CTXZ_OK, &packed);
    }
    ck_assert_double_le((double)packed.size / (double)round_trip(&options, text, WHOLE), 1.01);
    ctxz_end(&encoder);
    bytes_free(&text);
    bytes_free(&packed);
}
END_TEST

static const struct {
    data_kind kind;
    size_t period;
} payloads[] = {
    {DATA_MESSAGES, 0}, {DATA_UTF8, 0}, {DATA_RECORDS, 4 * RECORD_SIZE}, {DATA_TAGGED, 100}};

START_TEST(binary_and_utf8_payloads_gain_too)
{
    const ctxz_options options = CTXZ_OPTIONS_INIT;
    bytes data = generate(payloads[_i].kind, effort(256000), 1);
    ck_assert_double_lt(flushed_ratio(&options, data, payloads[_i].period), 0.9);
    ck_assert_double_lt(flushed_ratio(&options, data, data.size), 1);
    bytes_free(&data);
}
END_TEST

/* Pages that the stream has written no longer hold the pattern that its allocator left there. */
enum {
    PAGE_BYTES = 4096,
    UNTOUCHED = 0xa5
};

static void *allocate_marked(void *opaque, size_t size)
{
    bytes *block = opaque;
    *block = bytes_new(size);
    return memset(block->data, UNTOUCHED, size);
}

static void release_marked(void *opaque, void *address)
{
    (void)address;
    bytes_free(opaque);
}

static size_t touched_size(bytes block)
{
    size_t pages = 0;
    uintptr_t last_page = UINTPTR_MAX;
    for (size_t i = 0; i < block.size; i++) {
        const uintptr_t page = (uintptr_t)(block.data + i) / PAGE_BYTES;
        if (block.data[i] != UNTOUCHED && page != last_page) {
            last_page = page;
            pages++;
        }
    }
    return pages * PAGE_BYTES;
}

START_TEST(a_young_stream_touches_little_memory)
{
    const ctxz_options options = spec_options("level=%d", _i);
    bytes data = generate(DATA_MESSAGES, 1500, 19), packed = {0}, back = {0};
    bytes blocks[2] = {{0}, {0}};
    ctxz_stream encoder = {
        .alloc_fn = allocate_marked, .free_fn = release_marked, .opaque = &blocks[0]};
    ctxz_stream decoder = encoder;
    decoder.opaque = &blocks[1];
    ck_assert_int_eq(ctxz_encode_init(&encoder, &options), CTXZ_OK);
    ck_assert_int_eq(ctxz_decode_init(&decoder, NULL), CTXZ_OK);
    encode_more(&encoder, data, &(pacing){.flush_every = 150}, &packed);
    feed(&decoder, packed, CTXZ_RUN, CTXZ_OK, &back);
    ck_assert(bytes_equal(back, data));
    for (size_t i = 0; i < COUNT(blocks); i++)
        ck_assert_uint_le(touched_size(blocks[i]), 48 << 10);
    ctxz_end(&encoder);
    ctxz_end(&decoder);
    bytes_free(&back);
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

/* Of 8M, a thousand bytes need the first tables alone, and a million most of it. */
START_TEST(tables_grow_with_the_data)
{
    const ctxz_options options = spec_options("level=7,mem=8M");
    bytes data = generate(DATA_TEXT, 900000, 1), packed = {0}, block = {0};
    ctxz_stream encoder = {
        .alloc_fn = allocate_marked, .free_fn = release_marked, .opaque = &block};
    ck_assert_int_eq(ctxz_encode_init(&encoder, &options), CTXZ_OK);
    feed(&encoder, bytes_slice(data, 0, 1000), CTXZ_FLUSH, CTXZ_OK, &packed);
    ck_assert_uint_le(touched_size(block), 64 << 10);
    feed(&encoder, bytes_from(data, 1000), FINISH, CTXZ_STREAM_END, &packed);
    ck_assert_uint_gt(touched_size(block), 5 << 20);
    ctxz_end(&encoder);
    require_decodes(packed, data, RAGGED(1));
    bytes_free(&packed);
    bytes_free(&data);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *memory = add_case(suite, "memory");
    tcase_add_loop_test(memory, a_young_stream_touches_little_memory, 1, 10);
    if (!is_quick())
        tcase_add_test(memory, tables_grow_with_the_data);
    tcase_add_loop_test(add_case(suite, "payloads"), binary_and_utf8_payloads_gain_too, 0,
                        COUNT(payloads));
    if (!have_corpus())
        return;
    tcase_add_loop_test(add_case(suite, "promised"), sizes_are_as_promised, 0, COUNT(promised));
    tcase_add_loop_test(add_case(suite, "ladders"), a_higher_level_or_more_memory_is_no_worse, 0,
                        COUNT(ladders));
    tcase_add_test(add_case(suite, "dictionary"), a_dictionary_gains_more_than_zlibs);
    tcase_add_loop_test(add_case(suite, "decay"), a_long_stream_does_not_decay, 0,
                        COUNT(long_specs));
}

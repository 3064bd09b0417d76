/*
 * "auto" is sound on any data: no level loses to zlib or to a lower level, and the higher ones come
 * close to the entropy of a memoryless source. The kinds on which that is not yet so are listed.
 *
 * All levels on all kinds take many minutes, and run if THOROUGH is set. Otherwise the slow levels
 * take turns, so that each still meets every family of kinds. KINDS_SEED draws other data.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "support/harness.h"
#include "support/kinds.h"

#define FILE_SIZE 1000000
#define STREAM_SIZE 120000
#define QUICK_SIZE 6000

#define LEVEL_MAX 9
#define FIRST_MIX_LEVEL 4
#define SLOW_LEVELS (LEVEL_MAX - FIRST_MIX_LEVEL)

#define GZIP_WRAPPER 16 /* added to zlib's windowBits */
#define ZLIB_MEM_LEVEL 8
#define SYNC_MARKER_SIZE 4 /* WebSocket does not send it */

/* The library's default, and the command's for a file of FILE_SIZE. */
static const char *const memories[] = {"256K", "16M"};
static const size_t message_sizes[] = {40, 150, 1400};
static const unsigned alphabet_sizes[] = {2, 3, 4, 10, 16, 26, 64, 100, 200, 256};

static uint64_t seed(void)
{
    const char *text = getenv("KINDS_SEED");
    return text != NULL ? strtoull(text, NULL, 10) : 1;
}

static bool has_turn(int level, size_t turn)
{
    return level <= FIRST_MIX_LEVEL || getenv("THOROUGH") != NULL ||
           (size_t)(level - FIRST_MIX_LEVEL - 1) == turn % SLOW_LEVELS;
}

/* A gzip file or, if `message_size` is not 0, a raw stream that is flushed so often. */
static size_t zlib_size(int level, bytes data, size_t message_size)
{
    z_stream z = {0};
    const int bits = message_size != 0 ? -MAX_WBITS : MAX_WBITS + GZIP_WRAPPER;
    require(deflateInit2(&z, level, Z_DEFLATED, bits, ZLIB_MEM_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK,
            "zlib does not start");
    bytes room = bytes_new(2 * data.size + 1000);
    z.next_out = room.data;
    z.avail_out = (uInt)room.size;
    size_t markers = 0;
    for (size_t at = 0, size; at < data.size; at += size) {
        size = message_size != 0 && message_size < data.size - at ? message_size : data.size - at;
        z.next_in = data.data + at;
        z.avail_in = (uInt)size;
        const int status = deflate(&z, message_size != 0 ? Z_SYNC_FLUSH : Z_FINISH);
        require(status >= Z_OK && z.avail_in == 0 && z.avail_out > 0, "zlib fails");
        markers += message_size != 0;
    }
    const size_t size = z.total_out - SYNC_MARKER_SIZE * markers;
    deflateEnd(&z);
    bytes_free(&room);
    return size;
}

static size_t encoded_size(const ctxz_options *options, bytes data, pacing pace)
{
    bytes packed = encode_all(options, data, pace);
    const size_t size = packed.size;
    bytes_free(&packed);
    return size;
}

/* Prints a miss and returns 1, so that one run shows them all. */
static int misses(const char *data, const char *setting, int level, size_t size, size_t limit,
                  const char *rule)
{
    if (size <= limit)
        return 0;
    fprintf(stderr, "%s, %s: level %d takes %zu bytes, and %s allows %zu\n", data, setting, level,
            size, rule, limit);
    return 1;
}

/* A kind that misses a rule at some level, and the most that it exceeds the other size by. */
typedef struct shortfall {
    const char *kind;
    size_t percent;
} shortfall;

/*
 * As measured with the first seed, and rounded up. These are limits on regression: none may rise,
 * and no kind may be added. docs/benchmarks.md reports them.
 */
static const shortfall above_a_lower_level[] = {
    {"counter-16", 4}, {"counter-32", 11}, {"markov-2", 5},    {"recurring-hex-ids", 8},
    {"runs-long", 3},  {"runs-short", 4},  {"sparse-bits", 2}, {"switching-100k", 4},
    {"zeros", 2},      {NULL, 0}};
static const shortfall above_zlibs_stream[] = {{"counter-16", 3}, {NULL, 0}};
static const shortfall above_gzip[] = {{NULL, 0}};

/* For favor=decode. Its codes change only between segments, and its hash table is small. */
static const shortfall above_fastest_gzip[] = {
    {"audio-16-stereo", 6}, {"counter-16", 11}, {"recurring-ids-4", 8}, {NULL, 0}};

/* The rule allows 1% more than `size`. A known shortfall must not grow. */
static size_t allowed(size_t size, const char *kind, const shortfall *known)
{
    while (known->kind != NULL && strcmp(known->kind, kind) != 0)
        known++;
    return size + size * (known->kind != NULL ? known->percent : 1) / 100;
}

START_TEST(a_file_loses_neither_to_gzip_nor_to_a_lower_level)
{
    const size_t kind = (size_t)_i;
    const char *name = kind_name(kind);
    bytes data = kind_generate(kind, FILE_SIZE, seed());
    size_t gzip[LEVEL_MAX + 1] = {0};
    int missed = 0;
    for (size_t m = 0; m < COUNT(memories); m++) {
        size_t least = 2 * data.size;
        for (int level = 1; level <= LEVEL_MAX; level++) {
            if (!has_turn(level, kind + 2 * m))
                continue;
            if (gzip[level] == 0)
                gzip[level] = zlib_size(level, data, 0);
            const ctxz_options options = spec_options("level=%d,mem=%s", level, memories[m]);
            const size_t size = encoded_size(&options, data, WHOLE);
            missed += misses(name, memories[m], level, size, allowed(gzip[level], name, above_gzip),
                             "gzip");
            missed += misses(name, memories[m], level, size,
                             allowed(least, name, above_a_lower_level), "a lower level");
            least = size < least ? size : least;
        }
    }
    bytes_free(&data);
    ck_assert_msg(missed == 0, "%s misses %d limits", name, missed);
}
END_TEST

START_TEST(favor_decode_does_not_lose_to_the_fastest_gzip)
{
    const char *name = kind_name((size_t)_i);
    const ctxz_options options = spec_options("favor=decode");
    bytes data = kind_generate((size_t)_i, FILE_SIZE, seed());
    ck_assert(!misses(name, "favor=decode", 1, round_trip(&options, data, WHOLE),
                      allowed(zlib_size(1, data, 0), name, above_fastest_gzip), "gzip"));
    bytes_free(&data);
}
END_TEST

START_TEST(a_flushed_stream_does_not_lose_to_zlib)
{
    const size_t kind = (size_t)_i;
    bytes data = kind_generate(kind, STREAM_SIZE, seed());
    int missed = 0;
    for (size_t m = 0; m < COUNT(message_sizes); m++)
        for (int level = 1; level <= LEVEL_MAX; level++) {
            if (!has_turn(level, kind + m))
                continue;
            char setting[40];
            snprintf(setting, sizeof setting, "messages of %zu", message_sizes[m]);
            const ctxz_options options = spec_options("level=%d,format=raw", level);
            const pacing pace = {.flush_every = message_sizes[m]};
            missed += misses(kind_name(kind), setting, level, encoded_size(&options, data, pace),
                             allowed(zlib_size(level, data, message_sizes[m]), kind_name(kind),
                                     above_zlibs_stream),
                             "zlib");
        }
    bytes_free(&data);
    ck_assert_msg(missed == 0, "%s misses %d limits", kind_name(kind), missed);
}
END_TEST

static double entropy_in_bits(bytes data)
{
    size_t count[256] = {0};
    for (size_t i = 0; i < data.size; i++)
        count[data.data[i]]++;
    double bits = 0;
    for (size_t i = 0; i < COUNT(count); i++)
        if (count[i] > 0)
            bits += (double)count[i] * log2((double)data.size / (double)count[i]);
    return bits;
}

/* Within 3%, plus 0.01 bits a byte. */
START_TEST(a_memoryless_source_costs_its_entropy)
{
    const size_t alphabet = (size_t)_i / SOURCE_SHAPES, shape = (size_t)_i % SOURCE_SHAPES;
    bytes data = memoryless_generate(alphabet_sizes[alphabet], (source_shape)shape, FILE_SIZE,
                                     seed() + (uint64_t)_i);
    const size_t limit = (size_t)((1.03 * entropy_in_bits(data) + 0.01 * FILE_SIZE) / 8);
    char name[40];
    snprintf(name, sizeof name, "%u symbols of shape %zu", alphabet_sizes[alphabet], shape);
    int missed = 0;
    for (size_t m = 0; m < COUNT(memories); m++)
        for (int level = FIRST_MIX_LEVEL; level <= LEVEL_MAX; level++) {
            if (!has_turn(level, alphabet + shape + 2 * m))
                continue;
            const ctxz_options options = spec_options("level=%d,mem=%s", level, memories[m]);
            missed += misses(name, memories[m], level, encoded_size(&options, data, WHOLE), limit,
                             "the entropy");
        }
    bytes_free(&data);
    ck_assert_msg(missed == 0, "%s misses %d limits", name, missed);
}
END_TEST

START_TEST(every_kind_comes_back)
{
    const size_t kind = (size_t)_i;
    bytes data = kind_generate(kind, is_quick() ? QUICK_SIZE : STREAM_SIZE, seed());
    for (int level = 1; level <= LEVEL_MAX; level++) {
        if (!has_turn(level, kind))
            continue;
        const ctxz_options options = spec_options("level=%d", level);
        const bool flushed = (kind + (size_t)level) % 2 == 0;
        round_trip(&options, data, (pacing){.flush_every = flushed ? message_sizes[kind % 3] : 0});
    }
    bytes_free(&data);
}
END_TEST

/* A pass means only that these have not grown, so each run says how many there are. */
static void report_shortfalls(const char *rule, const shortfall *known)
{
    size_t count = 0;
    while (known[count].kind != NULL)
        count++;
    printf("kinds: %zu of %zu are known to miss the rule \"%s\"\n", count, kind_count(), rule);
}

void add_tests(Suite *suite)
{
    const int kinds = (int)kind_count();
    tcase_add_loop_test(add_case(suite, "trips"), every_kind_comes_back, 0, kinds);
    if (is_quick())
        return; /* sizes are the same in every build */
    report_shortfalls("at most 1% over gzip", above_gzip);
    report_shortfalls("at most 1% over zlib's stream", above_zlibs_stream);
    report_shortfalls("at most 1% over a lower level", above_a_lower_level);
    report_shortfalls("favor=decode at most 1% over gzip -1", above_fastest_gzip);
    fflush(stdout);
    tcase_add_loop_test(add_case(suite, "decode"), favor_decode_does_not_lose_to_the_fastest_gzip,
                        0, kinds);
    tcase_add_loop_test(add_case(suite, "files"), a_file_loses_neither_to_gzip_nor_to_a_lower_level,
                        0, kinds);
    tcase_add_loop_test(add_case(suite, "streams"), a_flushed_stream_does_not_lose_to_zlib, 0,
                        kinds);
    tcase_add_loop_test(add_case(suite, "entropy"), a_memoryless_source_costs_its_entropy, 0,
                        (int)COUNT(alphabet_sizes) * SOURCE_SHAPES);
}

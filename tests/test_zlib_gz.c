/* The zlib layer's gz functions, against the system's, over seeded sequences of calls. */
#include "zlib/config.h"

#include "support/harness.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define CALLS 60
#define TRANSFER_MAX 20000

enum {
    REAL,
    OURS,
    SIDES
};

static char paths[SIDES][32];
static bytes text;

static void set_up(void)
{
    config_set("write", NULL);
    text = generate(DATA_MESSAGES, TRANSFER_MAX, 1);
    for (int side = 0; side < SIDES; side++) {
        snprintf(paths[side], sizeof paths[side], "/tmp/ctxz-gz-XXXXXX");
        ck_assert_int_eq(close(mkstemp(paths[side])), 0);
    }
}

static void tear_down(void)
{
    config_set("write", NULL);
    bytes_free(&text);
    for (int side = 0; side < SIDES; side++)
        unlink(paths[side]);
}

/* The layer passes on calls about a file that the system's zlib opened. */
static gzFile open_side(int side, const char *mode, unsigned buffer_size)
{
    void *system = dlopen("libz.so.1", RTLD_LAZY);
    __typeof__(gzopen) *open_real = (__typeof__(gzopen) *)dlsym(system, "gzopen");
    gzFile file = (side == REAL ? open_real : gzopen)(paths[side], mode);
    dlclose(system);
    ck_assert_ptr_nonnull(file);
    ck_assert_int_eq(gzbuffer(file, buffer_size), 0);
    return file;
}

static bytes contents(int side)
{
    bytes all = {0};
    ck_assert(bytes_read_file(&all, paths[side]));
    return all;
}

static void note(bytes *log, long value)
{
    bytes_append(log, &value, sizeof value);
}

static unsigned draw_size(uint64_t *seed)
{
    return random_below(seed, random_below(seed, 8) == 0 ? TRANSFER_MAX : 150);
}

static long write_something(gzFile file, uint64_t *seed)
{
    const unsigned size = draw_size(seed);
    switch (random_below(seed, 9)) {
    case 0:
        return gzputc(file, (int)size);
    case 1:
        return gzputs(file, size % 2 == 0 ? "" : "a line\n");
    case 2:
        return gzprintf(file, "%u %.*s", size, (int)size, (const char *)text.data);
    case 3:
        return (long)gzfwrite(text.data, 3, size / 3, file);
    case 4:
        return gzflush(file, (int)size % (Z_BLOCK + 1));
    case 5: /* On a plain file, zlib 1.2 reads a stream that it never set up. */
        return gzdirect(file) ? 0 : gzsetparams(file, 1 + (int)size % 9, (int)size % 2);
    case 6:
        return gzseek(file, (long)size - 20, SEEK_CUR);
    default:
        return gzwrite(file, text.data, size);
    }
}

/* Returns a log of the results. */
static bytes write_randomly(int side, const char *mode, uint64_t seed)
{
    bytes log = {0};
    gzFile file = open_side(side, mode, 8 + draw_size(&seed));

    /* If a seek comes first, zlib 1.2 fills the gap with uninitialised memory. */
    note(&log, gzputc(file, 0));
    for (int call = 0; call < CALLS; call++) {
        note(&log, write_something(file, &seed));
        note(&log, gztell(file));
    }
    note(&log, gzdirect(file));
    note(&log, gzgetc(file));
    note(&log, gzclose(file));
    return log;
}

static long read_something(gzFile file, uint64_t *seed, char *to)
{
    const unsigned size = draw_size(seed);
    switch (random_below(seed, 9)) {
    case 0:
        return gzgetc(file);
    case 1:
        return gzgetc_(file) < 0 ? 0 : gzungetc('u', file);
    case 2:
        return gzgets(file, to, (int)size) != NULL;
    case 3:
        return (long)gzfread(to, 3, size / 3, file);
    case 4:
        return gzseek(file, (long)size - 50, SEEK_CUR);
    case 5:
        return size % 4 == 0 ? gzrewind(file) : size % 4 == 1 ? gzseek(file, size, SEEK_SET) : 0;
    default:
        return gzread(file, to, size);
    }
}

static bytes read_randomly(int side, uint64_t seed)
{
    static char buffer[TRANSFER_MAX];
    bytes log = {0};
    gzFile file = open_side(side, "rb", 8 + draw_size(&seed));
    note(&log, gzdirect(file));
    for (int call = 0; call < CALLS; call++) {
        memset(buffer, 0, sizeof buffer);
        note(&log, read_something(file, &seed, buffer));
        note(&log, (long)crc32(0, (const Bytef *)buffer, sizeof buffer));
        note(&log, gztell(file));
        note(&log, gzeof(file));
    }
    note(&log, gzputc(file, 0));
    note(&log, gzclose(file));
    return log;
}

static void require_equal(bytes a, bytes b, const char *what, uint64_t seed)
{
    size_t at = 0;
    while (at < smaller(a.size, b.size) && a.data[at] == b.data[at])
        at++;
    require(at == a.size && at == b.size, "%s differ at byte %zu for seed %u", what, at,
            (unsigned)seed);
    bytes_free(&a);
    bytes_free(&b);
}

START_TEST(calls_give_the_same_results)
{
    static const char *const modes[] = {"wb", "wb0", "w1f", "w9h", "wT", "wR", "weF"};
    for (uint64_t seed = 0; seed < effort(56); seed++) {
        const char *mode = modes[seed % COUNT(modes)];
        config_set("read", NULL);
        const bytes expected = write_randomly(REAL, mode, seed);
        const bytes expected_back = read_randomly(REAL, seed);
        config_set(_i == 0 ? "write" : "measure", NULL);
        require_equal(expected, write_randomly(OURS, mode, seed), "writes", seed);
        require_equal(expected_back, read_randomly(OURS, seed), "reads", seed);
        if (_i == 1)
            require_equal(contents(REAL), contents(OURS), "files", seed);
    }
}
END_TEST

static void write_member(const char *mode, size_t start, unsigned size)
{
    gzFile file = gzopen(paths[OURS], mode);
    ck_assert_int_eq(gzwrite(file, text.data + start, size), size);
    ck_assert_int_eq(gzclose(file), Z_OK);
}

START_TEST(members_of_both_kinds_then_junk)
{
    write_member("w", 0, 1000);
    config_set("read", NULL);
    write_member("a", 1000, 1000);
    write_member("aT", 0, 10);

    uint8_t back[2001];
    gzFile file = gzdopen(open(paths[OURS], O_RDONLY), "r");
    ck_assert_int_eq(gzoffset(file), 0);
    ck_assert_int_eq(gzread(file, back, 2000), 2000);
    ck_assert_mem_eq(back, text.data, 2000);
    ck_assert_int_eq(gzbuffer(file, 100), -1);
    ck_assert(!gzeof(file));
    ck_assert_int_eq(gzread(file, back, 1), 0);
    ck_assert(gzeof(file));
    ck_assert_int_eq(gzclose_w(file), Z_STREAM_ERROR);
    ck_assert_int_eq(gzclose(file), Z_OK);
}
END_TEST

START_TEST(a_seek_before_any_write_leaves_zeros)
{
    uint8_t back[100];
    const uint8_t zeros[sizeof back - 1] = {0};
    gzFile file = gzopen(paths[OURS], "w");
    ck_assert_int_eq(gzseek(file, sizeof zeros, SEEK_SET), sizeof zeros);
    ck_assert_int_eq(gzclose(file), Z_OK);
    file = gzopen(paths[OURS], "r");
    ck_assert_int_eq(gzread(file, back, sizeof back), sizeof zeros);
    ck_assert_mem_eq(back, zeros, sizeof zeros);
    gzclose(file);
}
END_TEST

START_TEST(every_truncation_is_reported_and_reading_can_resume)
{
    write_member("w", 0, 300);
    bytes whole = contents(OURS);
    uint8_t back[301];
    for (size_t cut = 2; cut < whole.size; cut++) {
        ck_assert(bytes_write_file(bytes_slice(whole, 0, cut), paths[OURS]));
        gzFile file = gzopen64(paths[OURS], "r");
        const int count = gzread(file, back, sizeof back);
        int error;
        ck_assert_ptr_nonnull(strstr(gzerror(file, &error), "unexpected end of file"));
        ck_assert_int_eq(error, Z_BUF_ERROR);

        ck_assert(bytes_write_file(whole, paths[OURS]));
        gzclearerr(file);
        ck_assert_int_eq(gzread(file, back + count, sizeof back - (unsigned)count), 300 - count);
        ck_assert_mem_eq(back, text.data, 300);
        ck_assert_int_eq(gzclose(file), Z_OK);
    }
    bytes_free(&whole);
}
END_TEST

START_TEST(errors_name_their_cause)
{
    ck_assert_ptr_null(gzopen(paths[OURS], "r+"));
    ck_assert_ptr_null(gzopen(paths[OURS], "b"));
    ck_assert_ptr_null(gzopen(paths[OURS], "wx"));
    ck_assert_int_eq(errno, EEXIST);
    ck_assert_int_eq(gzclose(NULL), Z_STREAM_ERROR);

    write_member("w", 0, 300);
    bytes damaged = contents(OURS);
    damaged.data[damaged.size - 6]++;
    ck_assert(bytes_write_file(damaged, paths[OURS]));
    bytes_free(&damaged);
    uint8_t back[400];
    gzFile file = gzopen(paths[OURS], "r");
    ck_assert_int_eq(gzread(file, back, sizeof back), -1);
    ck_assert_ptr_nonnull(strstr(gzerror(file, NULL), "incorrect data check"));
    gzclearerr(file);
    ck_assert_uint_eq(gzfread(back, SIZE_MAX, 2, file), 0);
    ck_assert_ptr_nonnull(strstr(gzerror(file, NULL), "does not fit"));
    gzclose(file);

    file = gzdopen(open(paths[OURS], O_RDONLY), "w");
    ck_assert_int_eq(gzputs(file, "lost"), 4);
    ck_assert_int_eq(gzflush(file, Z_SYNC_FLUSH), Z_ERRNO);
    ck_assert_ptr_nonnull(strstr(gzerror(file, NULL), strerror(EBADF)));
    ck_assert_int_eq(gzclose(file), Z_ERRNO);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *c = add_case(suite, "files");
    tcase_add_checked_fixture(c, set_up, tear_down);
    tcase_add_loop_test(c, calls_give_the_same_results, 0, 2);
    tcase_add_test(c, members_of_both_kinds_then_junk);
    tcase_add_test(c, a_seek_before_any_write_leaves_zeros);
    tcase_add_test(c, every_truncation_is_reported_and_reading_can_resume);
    tcase_add_test(c, errors_name_their_cause);
}

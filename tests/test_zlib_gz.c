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

static void *system_function(const char *name)
{
    void *system = dlopen("libz.so.1", RTLD_LAZY);
    void *function = dlsym(system, name);
    dlclose(system);
    return function;
}

#define ON(side, name) ((side) == REAL ? (__typeof__(name) *)system_function(#name) : (name))

/* The layer passes on calls about a file that the system's zlib opened. 0 is the default size. */
static gzFile open_side(int side, const char *mode, unsigned buffer_size)
{
    gzFile file = ON(side, gzopen)(paths[side], mode);
    ck_assert_ptr_nonnull(file);
    ck_assert(buffer_size == 0 || gzbuffer(file, buffer_size) == 0);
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
    switch (random_below(seed, 10)) {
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
        return gzdirect(file) && real_version() < 0x1300
                   ? 0
                   : gzsetparams(file, 1 + (int)size % 9, (int)size % 2);
    case 6:
        return gzseek(file, (long)size - 20, SEEK_CUR);
    case 7:
        return gzseek(file, gztell(file) + (long)size - 60, SEEK_SET);
    default:
        return gzwrite(file, text.data, size);
    }
}

/* Returns a log of the results. */
static bytes write_randomly(int side, const char *mode, uint64_t seed)
{
    bytes log = {0};
    gzFile file = open_side(side, mode, seed % 5 == 0 ? 0 : 8 + draw_size(&seed));

    /* If a seek comes first, zlib 1.2 fills the gap with uninitialised memory. */
    note(&log, gzputc(file, 0));
    for (int call = 0; call < CALLS; call++) {
        note(&log, write_something(file, &seed));

        /* While a writer has a seek pending, zlib 1.3.2 tells by a flag that it never set. */
        if (real_kind() == ZLIB_1_3_2)
            note(&log, gzputc(file, 0));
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
        const long before = gztell(file);
        note(&log, read_something(file, &seed, buffer));

        /* zlib-ng uses the room beyond the data as scratch space. */
        const size_t kept = real_kind() == ZLIB_NG ? (size_t)(gztell(file) - before) : SIZE_MAX;
        note(&log, (long)crc32_z(0, (const Bytef *)buffer, smaller(kept, sizeof buffer)));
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

static void note_error(bytes *log, gzFile file)
{
    int error;
    (void)gzerror(file, &error);
    note(log, error);
}

static bytes try_modes(int side)
{
    static const char *const modes[] = {"rG", "rT", "rTG", "rGT", "wG", "wGT", "rN", "wNe", "re"};
    char first[9];
    bytes log = {0};
    for (size_t i = 0; i < COUNT(modes); i++) {
        ck_assert(bytes_write_file(bytes_slice(text, 0, 50), paths[side]));
        const int fd = open(paths[side], O_RDWR);
        gzFile file = ON(side, gzdopen)(fd, modes[i]);
        note(&log, fcntl(fd, F_GETFL) & O_NONBLOCK);
        note(&log, fcntl(fd, F_GETFD));
        if (file != NULL) {
            note(&log, gzdirect(file));
            note(&log, gzread(file, first, sizeof first));
            note_error(&log, file);
        }
        note(&log, file != NULL ? gzclose(file) : 99 + close(fd));
    }

    /* What gzprintf takes shows the size of the buffer. */
    for (unsigned size = 0; size < 2; size++) {
        gzFile file = open_side(side, "wT", size);
        for (int width = 1; width < 300000; width *= 2)
            note(&log, gzprintf(file, "%*s", width, ""));
        gzclose(file);
    }
    return log;
}

START_TEST(modes_mean_the_same)
{
    require_equal(try_modes(REAL), try_modes(OURS), "modes", 0);
}
END_TEST

/* A member and then `tail`, or with `flaw` a member whose check is wrong. */
static bytes read_flawed(int side, const char *tail, uint8_t flaw, unsigned size)
{
    static char back[2 * TRANSFER_MAX];
    gzFile file = open_side(side, "w", 0);
    gzwrite(file, text.data, (unsigned)text.size);
    gzclose(file);
    bytes packed = contents(side), log = {0};
    packed.data[packed.size - 6] ^= flaw;
    bytes_append(&packed, tail, strlen(tail));
    ck_assert(bytes_write_file(packed, paths[side]));
    bytes_free(&packed);

    file = open_side(side, "r", 0);
    for (int call = 0; call < 2; call++) {
        note(&log, gzread(file, back, size));
        note_error(&log, file);
    }
    note(&log, gzclose(file));
    return log;
}

START_TEST(flaws_come_to_light_at_the_same_call)
{
    static const char *const tails[] = {"", "junk", "\x1f\x8bjunk and more",
                                        "\x1f\x8b\x08\xffjunk"};
    for (size_t i = 0; i < 2 * COUNT(tails); i++) {
        const uint8_t flaw = i % 2;
        config_set("read", NULL);
        const bytes expected = read_flawed(REAL, tails[i / 2], flaw, 2 * TRANSFER_MAX);
        config_set("write", NULL);
        require_equal(expected, read_flawed(OURS, tails[i / 2], flaw, 2 * TRANSFER_MAX), "flaws",
                      i);
    }
}
END_TEST

static bytes try_buffers(int side)
{
    uint8_t packed[100], back[40];
    bytes log = {0};
    for (uLong size = 0; size < 3; size++) {
        uLong whole = sizeof packed;
        note(&log, ON(side, compress)(packed, &whole, text.data, size));
        for (uLong i = 0; i < 4 * (whole + 2); i++) {
            uLong room = i % 4, input = i / 4;
            note(&log, ON(side, uncompress2)(back, &room, packed, &input));
            note(&log, (long)room);
        }
    }
    uLong room = sizeof packed;
    note(&log, ON(side, compress)(packed, &room, NULL, 5));
    note(&log, (long)room);
    return log;
}

START_TEST(whole_buffers_give_the_same_results)
{
    config_set("read", NULL);
    require_equal(try_buffers(REAL), try_buffers(OURS), "buffers", 0);
}
END_TEST

static void drain(int fd, bytes *to, size_t most)
{
    uint8_t some[4096];
    ssize_t count;
    for (; most > 0 && (count = read(fd, some, smaller(most, sizeof some))) > 0;
         most -= (size_t)count)
        bytes_append(to, some, (size_t)count);
}

/* Returns how much of `data` the call took. */
static size_t write_some(gzFile file, bytes data, uint64_t *seed)
{
    const unsigned size = (unsigned)smaller(1 + draw_size(seed), data.size);
    const size_t text_size = strnlen((const char *)data.data, smaller(size, 100));
    int taken;
    switch (random_below(seed, 4)) {
    case 0:
        return gzputc(file, data.data[0]) >= 0;
    case 1:
        taken = gzprintf(file, "%.*s", (int)text_size, (const char *)data.data);
        return taken > 0 ? (size_t)taken : 0;
    case 2:
        (void)gzflush(file, Z_SYNC_FLUSH);
        return 0;
    default:
        return (size_t)gzwrite(file, data.data, size);
    }
}

/* Before 1.3.2 a stall is an error like any other. */
START_TEST(stalled_transfers_can_be_retried)
{
    const bool retries = real_kind() == ZLIB_1_3_2;
    bytes data = generate(DATA_RANDOM, 200000, 1), packed = {0}, back = {0};
    uint64_t seed = (uint64_t)_i;
    int ends[2], error = Z_OK, stalls = 0;
    ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
    gzFile file = gzdopen(ends[1], _i % 2 == 0 ? "w" : "wT");
    gzbuffer(file, 200);
    for (size_t done = 0; done < data.size && (retries || stalls == 0);) {
        done += write_some(file, bytes_from(data, done), &seed);
        (void)gzerror(file, &error);
        if (error != Z_OK && ++stalls % 9 == 0)
            drain(ends[0], &packed, 4096);
    }
    ck_assert_int_gt(stalls, 0);
    do
        drain(ends[0], &packed, SIZE_MAX);
    while ((error = gzflush(file, Z_FINISH)) == Z_ERRNO);
    ck_assert_int_eq(error, retries ? Z_OK : Z_STREAM_ERROR);
    gzclose(file);
    drain(ends[0], &packed, SIZE_MAX);
    close(ends[0]);

    ck_assert_int_eq(pipe2(ends, O_NONBLOCK), 0);
    file = gzdopen(ends[0], "r");
    static uint8_t some[TRANSFER_MAX];
    ck_assert(gzread(file, some, 1) == -1 && errno == EAGAIN);
    for (size_t sent = 0; retries && !gzeof(file);) {
        const size_t size = smaller(sent < 20 ? 1 : draw_size(&seed), packed.size - sent);
        ck_assert(size == 0 || write(ends[1], packed.data + sent, size) == (ssize_t)size);
        sent += size;
        if (sent == packed.size)
            close(ends[1]);
        int count;
        while ((count = gzread(file, some, 1 + draw_size(&seed))) > 0)
            bytes_append(&back, some, (size_t)count);
        ck_assert(sent == packed.size ? count == 0 : count == -1 && errno == EAGAIN);
    }
    ck_assert(retries ? bytes_equal(back, data) : close(ends[1]) == 0);
    ck_assert_int_eq(gzclose(file), Z_OK);
    bytes_free(&data);
    bytes_free(&packed);
    bytes_free(&back);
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

/* zlib 1.3.2 would take it for junk after the file's end. */
START_TEST(a_later_member_that_cannot_be_read_is_an_error)
{
    write_member("w", 0, 0);
    write_member("a", 0, 1000);
    config_set("read", "max-mem=1K");
    gzFile file = gzopen(paths[OURS], "r");
    ck_assert_int_eq(gzgetc(file), -1);
    ck_assert_ptr_nonnull(strstr(gzerror(file, NULL), "max-mem"));
    gzclose(file);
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
    for (size_t cut = real_kind() == ZLIB_1_3_2 ? 4 : 2; cut < whole.size; cut++) {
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
    if (real_kind() == ZLIB_1_3_2)
        ck_assert_int_eq(gzread(file, back, sizeof back), 300);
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
    tcase_add_test(c, modes_mean_the_same);
    tcase_add_test(c, flaws_come_to_light_at_the_same_call);
    tcase_add_test(c, whole_buffers_give_the_same_results);
    tcase_add_loop_test(c, stalled_transfers_can_be_retried, 0, 4);
    tcase_add_test(c, a_later_member_that_cannot_be_read_is_an_error);
    tcase_add_test(c, members_of_both_kinds_then_junk);
    tcase_add_test(c, a_seek_before_any_write_leaves_zeros);
    tcase_add_test(c, every_truncation_is_reported_and_reading_can_resume);
    tcase_add_test(c, errors_name_their_cause);
}

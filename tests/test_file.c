/* The file layer on files in memory. The command's tests have locks, signals and real disks. */
#define _DEFAULT_SOURCE
#include "support/disk.h"
#include "support/file_fixtures.h"
#include "support/harness.h"
#include "support/ledger.h"

#include <stdio.h>
#include <string.h>
#ifdef __linux__
#include <unistd.h>
#endif

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define assert_status(call, expected) ck_assert_int_eq(call, expected)
#define assert_ok(call) assert_status(call, CTXZ_OK)

static ctxz_options spec;

static ctxz_file_options with(const char *text, unsigned flags)
{
    spec = spec_options("%s", text);
    return (ctxz_file_options){.options = &spec, .flags = flags};
}

static bytes lines(size_t size, uint64_t seed)
{
    bytes text = generate(DATA_MESSAGES, size, seed);
    text.data[size - 1] = '\n';
    return text;
}

static ctxz_status append(disk *d, const ctxz_file_options *options, bytes data)
{
    disk_handle h;
    ctxz_file *file = disk_open(&h, d, "a", options);
    (void)ctxz_file_write(file, data.data, data.size);
    return ctxz_file_close(file, NULL);
}

static ctxz_file_info assert_holds(disk *d, bytes expected, ctxz_status status)
{
    bytes got = NO_BYTES;
    ctxz_file_info info;
    assert_status(disk_read(d, NULL, &got, &info), status);
    ck_assert(bytes_equal(got, expected));
    bytes_free(&got);
    return info;
}

static void assert_rest(ctxz_file *file, bytes expected, ctxz_status status)
{
    bytes got = NO_BYTES;
    assert_status(read_rest(file, &got), status);
    ck_assert(bytes_equal(got, expected));
    bytes_free(&got);
}

static void assert_as_expected(const file_fixture *f, ctxz_status status, bytes *got,
                               const ctxz_file_info *info)
{
    ck_assert_msg(status == f->status && bytes_equal(*got, f->data) &&
                      info->verdict == f->verdict && info->unfinished == f->unfinished &&
                      info->verified == f->verified,
                  "%s: status %d, %u of %u bytes, verdict %d, %u unfinished, %u verified", f->name,
                  status, (unsigned)got->size, (unsigned)f->data.size, info->verdict,
                  (unsigned)info->unfinished, (unsigned)info->verified);
    ck_assert(status > 0 || info->msg != NULL);
    bytes_free(got);
}

static ctxz_file_options options_for(const file_fixtures *all)
{
    return (ctxz_file_options){.dictionary = all->dictionary.data,
                               .dictionary_size = all->dictionary.size,
                               .profiles = all->profiles,
                               .profile_count = 2};
}

START_TEST(every_way_of_reading_agrees_on_the_fixtures)
{
    static const size_t steps[] = {1, 7, MIB};
    static file_fixtures all;
    file_fixtures_make(&all);
    const ctxz_file_options options = options_for(&all);
    for (const file_fixture *f = all.at; f < all.at + all.count; f++) {
        for (size_t i = 0; i < COUNT(steps); i++) {
            bytes got = NO_BYTES;
            ctxz_file_info info;
            assert_as_expected(
                f, push_file(f->file, &options, steps[i], steps[2 - i] % 1000, &got, &info), &got,
                &info);
            disk d = {.content = f->file,
                      .step = steps[i],
                      .fail_every = i == 1 ? 3 : 0,
                      .is_pipe = i == 0};
            assert_as_expected(f, disk_read(&d, &options, &got, &info), &got, &info);
        }
    }
    file_fixtures_free(&all);
}
END_TEST

START_TEST(an_append_to_a_fixture_is_read_or_refused)
{
    static file_fixtures all;
    file_fixtures_make(&all);
    ctxz_file_options options = options_for(&all);
    options.flags = CTXZ_FILE_SMALL;
    bytes line = lines(100, 1);
    for (const file_fixture *f = all.at; f < all.at + all.count; f++) {
        disk d = {0};
        bytes_append(&d.content, f->file.data, f->file.size);
        const bool refused = append(&d, &options, line) != CTXZ_OK;
        ck_assert_msg(refused == (f->verdict == CTXZ_VERDICT_DAMAGED ||
                                  f->verdict == CTXZ_VERDICT_GARBAGE ||
                                  strcmp(f->name, "good-raw") == 0),
                      "%s", f->name);
        ck_assert(refused ? bytes_equal(d.content, f->file) : bytes_start_with(d.content, f->file));
        bytes got = NO_BYTES;
        ctxz_file_info info;
        if (!refused) {
            ck_assert_msg(disk_read(&d, &options, &got, &info) == CTXZ_STREAM_END, "%s", f->name);
            ck_assert(bytes_start_with(f->data, bytes_slice(got, 0, got.size - line.size)));
            ck_assert(bytes_equal(bytes_from(got, got.size - line.size), line));
            /* The seal's zeros may complete a trailer, which its own writer computed. */
            if (strcmp(f->name, "unfinished-trailer-torn") != 0)
                ck_assert_uint_eq(info.verified, f->verified + line.size);
        }
        bytes_free(&got);
        bytes_free(&d.content);
    }
    bytes_free(&line);
    file_fixtures_free(&all);
}
END_TEST

START_TEST(a_log_torn_at_any_byte_keeps_its_whole_lines)
{
    const ctxz_file_options options = with(_i == 0   ? "mem=16K"
                                           : _i == 1 ? "level=1,mem=16K,check=1"
                                                     : "o0:segment=256",
                                           CTXZ_FILE_FLUSH_LINES);
    bytes text = lines(effort(1600), 1), next = lines(40, 2);
    disk whole = {0};
    assert_ok(append(&whole, &options, bytes_line(text, 0)));
    assert_ok(append(&whole, &options, bytes_from(text, bytes_line(text, 0).size)));
    size_t kept = 0;
    for (size_t cut = 0; cut <= whole.content.size; cut++) {
        disk d = {0};
        bytes_append(&d.content, whole.content.data, cut);
        assert_ok(append(&d, &options, next));
        bytes got = NO_BYTES;
        assert_status(disk_read(&d, NULL, &got, NULL), CTXZ_STREAM_END);
        ck_assert(bytes_equal(bytes_from(got, got.size - next.size), next));
        got.size -= next.size;
        ck_assert(bytes_start_with(text, got) && (got.size == 0 || got.data[got.size - 1] == '\n'));
        kept = got.size;
        bytes_free(&got);
        bytes_free(&d.content);
    }
    ck_assert_uint_eq(kept, text.size);
    bytes_free(&whole.content);
    bytes_free(&text);
    bytes_free(&next);
}
END_TEST

START_TEST(a_live_log_is_read_as_it_grows_and_through_truncation)
{
    const ctxz_file_options options = with("level=1,mem=64K", 0);
    bytes text = lines(effort(160 * KIB), 1);
    disk d = {.has_writer = true};
    disk_handle for_writer, for_reader;
    ctxz_file *log = disk_open(&for_writer, &d, "a", &options),
              *reader = disk_open(&for_reader, &d, "r", NULL);
    assert_rest(reader, NO_BYTES, CTXZ_STREAM_END);
    size_t count = 0;
    for (size_t at = 0; at < text.size; at += bytes_line(text, at).size, count++) {
        const bytes line = bytes_line(text, at);
        assert_ok(ctxz_file_write(log, line.data, line.size));
        d.content.size = count == 20 ? 0 : d.content.size;
        d.truncates_before_write = count == 40;
        assert_ok(ctxz_file_flush(log));
        assert_rest(reader, line, CTXZ_STREAM_END);
    }
    ctxz_file_info info;
    assert_ok(ctxz_file_get_info(reader, &info));
    ck_assert(info.is_live && info.verdict == CTXZ_VERDICT_GOOD && info.truncations == 2);
    ck_assert(is_quick() || info.verified > text.size / 2);

    d.has_writer = false;
    assert_rest(reader, NO_BYTES, CTXZ_TRUNCATED_ERROR);
    assert_ok(ctxz_file_close(log, &info));
    ck_assert_uint_eq(info.truncations, 2);
    assert_rest(reader, NO_BYTES, CTXZ_STREAM_END);
    assert_ok(ctxz_file_close(reader, &info));
    ck_assert(!info.is_live && info.verdict == CTXZ_VERDICT_GOOD);
    bytes_free(&d.content);
    bytes_free(&text);
}
END_TEST

START_TEST(failed_writes_can_be_repeated_and_are_never_forgotten)
{
    ctxz_file_options options = with("level=1,mem=64K", _i == 0 ? CTXZ_FILE_FLUSH_LINES : 0);
    options.frame_size = _i == 2 ? 3000 : 0;
    bytes text = lines(100 * KIB, 1);
    disk d = {.step = 500, .fail_every = 3};
    disk_handle h;
    ctxz_file *file = disk_open(&h, &d, _i == 0 ? "a" : "w", &options);
    while (ctxz_file_tell(file) < text.size) {
        const bytes rest = bytes_from(text, (size_t)ctxz_file_tell(file));
        const ctxz_status status = ctxz_file_write(file, rest.data, rest.size);
        ck_assert(status == CTXZ_OK || status == CTXZ_IO_ERROR);
    }
    while (ctxz_file_flush(file) != CTXZ_OK)
        continue;
    d.fail_every = 0;
    assert_ok(ctxz_file_close(file, NULL));
    ck_assert_uint_eq(assert_holds(&d, text, CTXZ_STREAM_END).verified, text.size);

    d.capacity = d.content.size + 10;
    file = disk_open(&h, &d, "a", &options);
    (void)ctxz_file_write(file, text.data, 100);
    assert_status(ctxz_file_flush(file), CTXZ_IO_ERROR);
    assert_status(ctxz_file_write(file, "lost", 4), CTXZ_IO_ERROR);
    d.capacity = 0;
    ctxz_file_info info;
    assert_status(ctxz_file_close(file, &info), CTXZ_IO_ERROR);
    ck_assert_int_eq(info.system_error, DISK_FULL);
    bytes_free(&d.content);
    bytes_free(&text);
}
END_TEST

/* Small chains and frames by turns, with more of them than the layer remembers places. */
static disk mixed_file(bytes text, size_t piece)
{
    disk d = {0};
    for (size_t at = 0; at < text.size; at += piece) {
        ctxz_file_options options = with("level=1,mem=16K", 0);
        options.frame_size = at / piece % 3 == 0 ? 0 : piece / 2;
        disk_handle h;
        ctxz_file *file = disk_open(&h, &d, "w", &options);
        assert_ok(ctxz_file_write(file, text.data + at, piece));
        assert_ok(ctxz_file_close(file, NULL));
    }
    return d;
}

START_TEST(seeks_go_anywhere)
{
    const size_t piece = 64 * KIB;
    bytes text = generate(DATA_RUNS, effort(160) * piece, 1);
    disk d = mixed_file(text, piece);
    disk_handle h;
    ctxz_file *file = disk_open(&h, &d, "r", NULL);
    uint64_t seed = 1;
    for (int i = 0; i < 30; i++) {
        const int64_t target = random_below(&seed, (uint32_t)text.size - 100);
        const int whence = i % 3 == 0 ? SEEK_END : i % 3 == 1 ? SEEK_SET : SEEK_CUR;
        const int64_t base = whence == SEEK_END   ? (int64_t)text.size
                             : whence == SEEK_CUR ? (int64_t)ctxz_file_tell(file)
                                                  : 0;
        uint8_t got[100];
        size_t count;
        assert_ok(ctxz_file_seek(file, target - base, whence));
        assert_ok(ctxz_file_read(file, got, sizeof got, &count));
        ck_assert_mem_eq(got, text.data + target, sizeof got);
        ck_assert(ctxz_file_verified(file) && ctxz_file_tell(file) == (uint64_t)target + 100);
    }
    assert_ok(ctxz_file_seek(file, INT64_MIN, SEEK_CUR));
    ck_assert_uint_eq(ctxz_file_tell(file), 0);
    assert_ok(ctxz_file_tail(file, 10, CTXZ_TAIL_BYTES));
    assert_ok(ctxz_file_seek(file, INT64_MAX, SEEK_SET));
    ck_assert_uint_eq(ctxz_file_tell(file), text.size);
    assert_ok(ctxz_file_close(file, NULL));
    bytes_free(&d.content);
    bytes_free(&text);
}
END_TEST

START_TEST(a_tail_reads_as_much_of_a_long_file_as_of_a_short_one)
{
    bytes text = lines(48 * KIB, 1), all = NO_BYTES;
    disk piece = mixed_file(text, 16 * KIB), d = {0};
    uint64_t read[2][2];
    for (size_t longer = 0; longer < 2; longer++) {
        for (size_t i = 0; i < 40; i++) {
            bytes_append(&d.content, piece.content.data, piece.content.size);
            bytes_append(&all, text.data, text.size);
        }
        for (ctxz_tail_unit unit = CTXZ_TAIL_BYTES; unit <= CTXZ_TAIL_LINES; unit++) {
            disk_handle h;
            ctxz_file *file = disk_open(&h, &d, "r", NULL);
            size_t start = all.size - 3;
            for (size_t seen = 0; unit == CTXZ_TAIL_LINES && seen < 3; start -= seen < 3)
                seen += all.data[start - 1] == '\n';
            d.bytes_read = 0;
            assert_ok(ctxz_file_tail(file, 3, unit));
            assert_rest(file, bytes_from(all, start), CTXZ_STREAM_END);
            read[longer][unit] = d.bytes_read;
            assert_ok(ctxz_file_tail(file, UINT64_MAX, unit));
            assert_rest(file, all, CTXZ_STREAM_END);
            assert_ok(ctxz_file_close(file, NULL));
        }
    }
    ck_assert(read[1][0] <= read[0][0] + 64 * KIB && read[1][1] <= read[0][1] + 64 * KIB);
    bytes_free(&d.content);
    bytes_free(&piece.content);
    bytes_free(&text);
    bytes_free(&all);
}
END_TEST

START_TEST(each_line_says_whether_it_was_verified)
{
    const ctxz_file_options options = with("level=1,mem=64K", CTXZ_FILE_FLUSH_LINES);
    bytes text = generate(DATA_EQUAL, 100 * KIB, 1);
    for (size_t i = 0; i < text.size; i++)
        text.data[i] = i % KIB == KIB - 1 ? '\n' : 'x';
    disk d = {0};
    for (int run = 0; run < 4; run++) {
        assert_ok(append(&d, &options, text));
        d.content.size -= run == 1 ? CTXZ_TRAILER_SIZE + 1 : 0;
    }
    d.content.data[d.content.size - CTXZ_TRAILER_SIZE] ^= 1;
    disk_handle h;
    ctxz_file *file = disk_open(&h, &d, "r", NULL);
    char line[2 * KIB];
    size_t size;
    for (size_t i = 0; i < 400; i++) {
        assert_ok(ctxz_file_read_line(file, line, sizeof line, &size));
        ck_assert(size == KIB && strlen(line) == KIB);
        ck_assert_int_eq(ctxz_file_verified(file), i / 100 % 2 == 0);
    }
    assert_status(ctxz_file_read_line(file, line, sizeof line, &size), CTXZ_DATA_ERROR);
    ctxz_file_info info;
    assert_status(ctxz_file_close(file, &info), CTXZ_DATA_ERROR);
    ck_assert_uint_eq(info.error_offset, d.content.size - CTXZ_TRAILER_SIZE);
    bytes_free(&d.content);
    bytes_free(&text);
}
END_TEST

/* With o0, this many zeros are a record of the magic number's first byte and then zeros. */
START_TEST(a_flush_like_a_torn_header_is_delivered)
{
    static const uint8_t zeros[183];
    const ctxz_file_options options = with("o0", 0);
    disk d = {0};
    disk_handle h;
    ctxz_file *file = disk_open(&h, &d, "a", &options);
    assert_ok(ctxz_file_write(file, zeros, sizeof zeros));
    assert_ok(ctxz_file_flush(file));
    ctxz_file_abandon(file);
    ck_assert_mem_eq(memchr(d.content.data + 1, 0xc7, d.content.size - 1), "\xc7\0\0\0\0\0\0\0", 9);
    assert_holds(&d, (bytes){(uint8_t *)zeros, sizeof zeros, 0}, CTXZ_TRUNCATED_ERROR);
    bytes_free(&d.content);
}
END_TEST

/* Appends, reads a tail and salvages, as far as the first error. */
static ctxz_status use_everything(disk *d, const ctxz_file_options *options, bytes line)
{
    ctxz_status status = append(d, options, line);
    for (int way = 0; way < 2 && status == CTXZ_OK; way++) {
        disk_handle h;
        ctxz_file_part part;
        bytes got = NO_BYTES;
        ctxz_file *file = disk_open(&h, d, "r", options);
        status =
            way == 0 ? ctxz_file_tail(file, 1, CTXZ_TAIL_LINES) : ctxz_file_salvage(file, &part);
        if (status == CTXZ_OK && (status = read_rest(file, &got)) == CTXZ_STREAM_END) {
            ck_assert(bytes_equal(got, line));
            status = CTXZ_OK;
        }
        ctxz_file_abandon(file);
        bytes_free(&got);
    }
    return status;
}

START_TEST(each_allocation_may_fail)
{
    ctxz_file_options options = with("level=1,mem=16K", 0);
    bytes line = lines(20, 1);
    for (size_t failing = 1, calls = 1; failing <= calls; failing++) {
        disk d = {0};
        const ctxz_file_options plain = {.options = &spec};
        assert_ok(append(&d, &plain, line));
        ledger accounts = {.fail_at = failing, .dirt = 0xa5};
        const ctxz_stream allocator = ledger_stream(&accounts);
        options.alloc_fn = allocator.alloc_fn;
        options.free_fn = allocator.free_fn;
        options.opaque = allocator.opaque;
        const ctxz_status status = use_everything(&d, &options, line);
        ck_assert(status == CTXZ_MEM_ERROR || status == CTXZ_OK);
        ck_assert(accounts.live == 0 && (accounts.calls >= failing || status == CTXZ_OK));
        calls = accounts.calls + 1 - (accounts.calls < failing);
        bytes_free(&d.content);
    }
    bytes_free(&line);
}
END_TEST

#ifdef __linux__
START_TEST(a_file_that_is_no_log_fails_once_it_is_truncated)
{
    FILE *scratch = tmpfile();
    ck_assert_ptr_nonnull(scratch);
    const ctxz_file_options options = with("auto", CTXZ_FILE_KEEP_FD | CTXZ_FILE_FLUSH_LINES);
    ctxz_file *file = ctxz_file_open_fd(fileno(scratch), "w", &options);
    assert_ok(ctxz_file_write(file, "line\n", 5));
    ck_assert_int_eq(ftruncate(fileno(scratch), 0), 0);
    assert_status(ctxz_file_close(file, NULL), CTXZ_IO_ERROR);
    ck_assert_int_eq(fclose(scratch), 0);
}
END_TEST
#endif

START_TEST(misuse_is_named)
{
    disk d = {0};
    disk_handle h;
    size_t count;
    const ctxz_file_options raw = with("format=raw", 0), unknown = {.flags = 1U << 20};
    assert_status(ctxz_file_close(disk_open(&h, &d, "r+", NULL), NULL), CTXZ_USAGE_ERROR);
    assert_status(ctxz_file_close(disk_open(&h, &d, "a", &raw), NULL), CTXZ_OPTIONS_ERROR);
    assert_status(ctxz_file_close(disk_open(&h, &d, "w", &unknown), NULL), CTXZ_OPTIONS_ERROR);
    assert_status(ctxz_file_close(ctxz_file_open_io(NULL, "r", NULL), NULL), CTXZ_USAGE_ERROR);
    assert_status(ctxz_file_write(NULL, "", 0), CTXZ_MEM_ERROR);
    ck_assert_uint_eq(d.content.size, 0);

    ctxz_file *file = disk_open(&h, &d, "wb", NULL);
    assert_status(ctxz_file_read(file, &h, 1, &count), CTXZ_USAGE_ERROR);
    assert_status(ctxz_file_write_frame(file, "no frame", 8), CTXZ_USAGE_ERROR);
    ctxz_file_abandon(file);
    ck_assert_uint_eq(d.content.size, 0);
    file = disk_open(&h, &d, "r", NULL);
    assert_status(ctxz_file_flush(file), CTXZ_USAGE_ERROR);
    assert_status(ctxz_file_seek(file, 0, 99), CTXZ_USAGE_ERROR);
    ctxz_file_abandon(file);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *reading = add_case(suite, "reading"), *writing = add_case(suite, "writing");
    tcase_add_test(reading, every_way_of_reading_agrees_on_the_fixtures);
    tcase_add_test(reading, seeks_go_anywhere);
    tcase_add_test(reading, a_tail_reads_as_much_of_a_long_file_as_of_a_short_one);
    tcase_add_test(reading, each_line_says_whether_it_was_verified);
    tcase_add_test(reading, a_flush_like_a_torn_header_is_delivered);
    tcase_add_test(reading, each_allocation_may_fail);
    tcase_add_test(reading, misuse_is_named);
#ifdef __linux__
    tcase_add_test(writing, a_file_that_is_no_log_fails_once_it_is_truncated);
#endif
    tcase_add_test(writing, an_append_to_a_fixture_is_read_or_refused);
    tcase_add_loop_test(writing, a_log_torn_at_any_byte_keeps_its_whole_lines, 0, 3);
    tcase_add_test(writing, a_live_log_is_read_as_it_grows_and_through_truncation);
    tcase_add_loop_test(writing, failed_writes_can_be_repeated_and_are_never_forgotten, 0, 3);
}

/* The zlib layer under programs' rarer habits: block boundaries, forks, and what measure warns of.
 */
#include "clients/calls.h"

#include <pthread.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

#define AT_BLOCK_END 128
#define IN_LAST_BLOCK 64
#define HANG_SECONDS 60

static const uint8_t empty_block[] = {0x00, 0x00, 0x00, 0xff, 0xff};

static bytes view(const uint8_t *data, size_t size)
{
    return (bytes){.data = (uint8_t *)data, .size = size};
}

/* InnoDB's page: a short description, a full flush, and records that it reads back one by one. */
START_TEST(z_block_stops_at_a_full_flush)
{
    static const char *const specs[] = {NULL, "compat=1.0", "o0", "check=2"};
    config_set("write", specs[_i]);
    z_stream strm = {0};
    bytes packed = {0};
    ck_assert_int_eq(deflateInit2(&strm, DEFAULT_LEVEL, Z_DEFLATED, 14, MAX_MEM_LEVEL, 0), Z_OK);
    put(&strm, text(0, 9), Z_FULL_FLUSH, &packed);
    put(&strm, text(9, 12000), Z_FINISH, &packed);
    deflateEnd(&strm);

    open_inflate(&strm, 14);
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_BLOCK, NULL), Z_OK);
    ck_assert_int_eq(inflate(&strm, Z_BLOCK), Z_OK);
    ck_assert_uint_eq(strm.total_out, 9);
    ck_assert_int_eq(strm.data_type, AT_BLOCK_END);
    while (strm.total_out < 12009 - 120)
        ck_assert_int_eq(step(inflate, &strm, unread(&strm), 120, Z_SYNC_FLUSH, NULL), Z_OK);
    expect(&strm, unread(&strm), Z_STREAM_END, text(12009 - 120, 120));
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(z_block_reports_every_flush_and_nothing_else)
{
    static const size_t ends[] = {50, 9000, 9001, 9001 + 8192, 30000};
    static const int flushes[] = {Z_PARTIAL_FLUSH, Z_SYNC_FLUSH, Z_BLOCK, Z_SYNC_FLUSH,
                                  Z_FULL_FLUSH};
    z_stream strm;
    bytes packed = {0}, out = {0};
    open_deflate(&strm, GZIP_WINDOW_BITS);
    for (size_t i = 0; i < COUNT(ends); i++)
        put(&strm, text(strm.total_in, ends[i] - strm.total_in), flushes[i], &packed);
    put(&strm, text(30000, 10000), Z_FINISH, &packed);
    deflateEnd(&strm);

    open_inflate(&strm, GZIP_WINDOW_BITS);
    size_t found = 0;
    for (int status = Z_OK; status != Z_STREAM_END;) {
        const size_t offer = smaller(packed.size - strm.total_in, _i == 0 ? AMPLE : 1);
        status =
            step(inflate, &strm, bytes_slice(packed, strm.total_in, offer), AMPLE, Z_BLOCK, &out);
        ck_assert_int_ge(status, Z_OK);
        ck_assert_int_ne(strm.data_type, AT_BLOCK_END | IN_LAST_BLOCK);

        /* With no byte to look ahead to, the data's end cannot be told from a flush. */
        if (strm.data_type != AT_BLOCK_END || out.size == 0 || (_i == 1 && out.size == 40000))
            continue;
        found += found < COUNT(ends) && out.size == ends[found];
        ck_assert(found > 0 && out.size == ends[found - 1]);
    }
    ck_assert(found == COUNT(ends) && bytes_equal(out, text(0, 40000)));
    inflateEnd(&strm);
    bytes_free(&packed);
    bytes_free(&out);
}
END_TEST

START_TEST(z_block_stops_in_a_raw_stream_but_refuses_its_end)
{
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, RAW);
    put(&strm, text(0, 300), Z_FULL_FLUSH, &packed);
    put(&strm, text(300, 300), Z_FINISH, &packed);
    deflateEnd(&strm);

    open_inflate(&strm, RAW);
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_BLOCK, NULL), Z_OK);
    ck_assert(strm.total_out == 300 && strm.data_type == AT_BLOCK_END);
    expect_stream(unread(&strm), RAW, text(300, 300));
    ck_assert_int_eq(step(inflate, &strm, unread(&strm), AMPLE, Z_BLOCK, NULL), Z_DATA_ERROR);
    ck_assert_int_eq(strm.data_type, 0);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

/* With ctxz, and with real deflate to show that zlib does the same. */
START_TEST(data_type_shows_a_flush_to_any_call)
{
    config_set(_i == 0 ? "write" : "read", NULL);
    z_stream writer, reader;
    bytes packed = {0};
    open_deflate(&writer, MAX_WBITS);
    open_inflate(&reader, MAX_WBITS);
    put(&writer, text(0, 900), Z_SYNC_FLUSH, &packed);
    const size_t cuts[] = {0, packed.size / 2, packed.size - 1, packed.size, packed.size};
    for (size_t i = 1; i < COUNT(cuts); i++) {
        (void)step(inflate, &reader, bytes_slice(packed, cuts[i - 1], cuts[i] - cuts[i - 1]), AMPLE,
                   Z_SYNC_FLUSH, NULL);
        ck_assert_int_eq(reader.data_type & AT_BLOCK_END, i == 3 ? AT_BLOCK_END : 0);
    }
    deflateEnd(&writer);
    inflateEnd(&reader);
    bytes_free(&packed);
}
END_TEST

START_TEST(empty_messages_may_stand_anywhere_between_others)
{
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, RAW);
    for (size_t i = 0; i < 4; i++) {
        for (size_t empty = 0; empty <= i % 2; empty++)
            bytes_append(&packed, empty_block, sizeof empty_block);
        put(&strm, text(100 * i, 100), i == 2 ? Z_FULL_FLUSH : Z_SYNC_FLUSH, &packed);
    }
    deflateEnd(&strm);

    for (size_t size = 1; size < 2 * packed.size; size += 1 + size / 4) {
        bytes out = {0};
        open_inflate(&strm, RAW);
        while (strm.total_in < packed.size) {
            const size_t offer = smaller(size, packed.size - strm.total_in);
            ck_assert_int_eq(step(inflate, &strm, bytes_slice(packed, strm.total_in, offer), AMPLE,
                                  Z_SYNC_FLUSH, &out),
                             Z_OK);
        }
        ck_assert(bytes_equal(out, text(0, 400)));
        expect(&strm, view(empty_block, 1), Z_OK, NO_BYTES);
        ck_assert_int_eq(inflateSyncPoint(&strm), 1);
        expect(&strm, view(marker, sizeof marker), Z_OK, NO_BYTES);
        expect(&strm, view((const uint8_t[]){0, 0, 0, 0}, 4), Z_DATA_ERROR, NO_BYTES);
        inflateEnd(&strm);
        bytes_free(&out);
    }
    bytes_free(&packed);
}
END_TEST

/* A thread that is held in its allocator, in the midst of a copy. */
typedef struct copier {
    z_stream source;
    bool inflates;
    _Atomic bool must_wait;
    sem_t is_waiting, may_go_on;
} copier;

static voidpf allocate_slowly(voidpf opaque, uInt items, uInt size)
{
    copier *c = opaque;
    if (atomic_exchange(&c->must_wait, false)) {
        sem_post(&c->is_waiting);
        sem_wait(&c->may_go_on);
    }
    return calloc(items, size);
}

static void *copy_once(void *argument)
{
    copier *c = argument;
    z_stream copy;
    const int status = (c->inflates ? inflateCopy : deflateCopy)(&copy, &c->source);
    return status == Z_OK && (c->inflates ? inflateEnd : deflateEnd)(&copy) == Z_OK ? c : NULL;
}

START_TEST(a_child_copies_though_it_was_forked_during_a_copy)
{
    bytes packed = pack(text(0, 500), MAX_WBITS);
    config_set("measure", NULL);
    copier c = {.source = {.zalloc = allocate_slowly, .opaque = &c}, .inflates = _i == 0};
    sem_init(&c.is_waiting, 0, 0);
    sem_init(&c.may_go_on, 0, 0);
    ck_assert_int_eq(c.inflates ? inflateInit(&c.source) : deflateInit(&c.source, 1), Z_OK);
    if (c.inflates)
        ck_assert_int_eq(step(inflate, &c.source, packed, 100, Z_NO_FLUSH, NULL), Z_OK);
    const struct internal_state *state = c.source.state;

    pthread_t thread;
    c.must_wait = true;
    ck_assert_int_eq(pthread_create(&thread, NULL, copy_once, &c), 0);
    sem_wait(&c.is_waiting);
    const pid_t child = fork();
    if (child == 0) {
        /* Success leaves by exec, or a leak checker would count the lost thread's memory. */
        alarm(HANG_SECONDS);
        if (c.source.state == state && copy_once(&c) != NULL)
            execlp("true", "true", (char *)NULL);
        _exit(EXIT_FAILURE);
    }
    sem_post(&c.may_go_on);
    void *result;
    int status;
    ck_assert(pthread_join(thread, &result) == 0 && result != NULL);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert_int_eq(status, 0);
    (c.inflates ? inflateEnd : deflateEnd)(&c.source);
    bytes_free(&packed);
}
END_TEST

START_TEST(the_functions_of_zlib_1_3_2)
{
    const bytes data = text(0, 700);
    uint8_t packed[800] = {0};
    z_size_t size = sizeof packed, out_size = AMPLE, used = sizeof packed;
    ck_assert_uint_eq(compressBound_z(data.size), real()->compressBound(data.size));
    ck_assert_int_eq(compress_z(packed, &size, data.data, data.size), Z_OK);
    bytes usual = pack(data, MAX_WBITS);
    ck_assert(bytes_equal(view(packed, size), usual));
    ck_assert_int_eq(uncompress2_z(room, &out_size, packed, &used), Z_OK);
    ck_assert(used == size && bytes_equal(view(room, out_size), data));
    out_size--;
    ck_assert_int_eq(uncompress_z(room, &out_size, packed, size), Z_BUF_ERROR);

    z_stream strm;
    int bits = -1;
    open_deflate(&strm, MAX_WBITS);
    ck_assert_uint_ge(deflateBound_z(&strm, data.size), data.size + 11);
    ck_assert(deflateUsed(&strm, &bits) == Z_OK && bits == 0);
    put(&strm, data, Z_SYNC_FLUSH, NULL);
    ck_assert(deflateUsed(&strm, &bits) == Z_OK && bits == 8);

    /* Real deflate: three bits of header, two literals and seven bits to end the block. */
    deflateReset(&strm);
    put(&strm, view((const uint8_t *)"OK", 2), Z_FINISH, NULL);
    ck_assert(deflateUsed(&strm, &bits) == Z_OK && bits == 2);
    deflateEnd(&strm);
    bytes_free(&usual);
}
END_TEST

/* These stand in for a newer zlib, which refuses any state but its own. */
static int newer_used(z_streamp strm, int *bits)
{
    return real()->deflatePending(strm, NULL, bits);
}

static z_size_t newer_bound(z_streamp strm, z_size_t size)
{
    return newer_used(strm, NULL) == Z_OK ? size + 77 : 0;
}

START_TEST(a_newer_zlib_gets_its_own_state)
{
    config_set(_i == 0 ? "measure" : "read", NULL);
    real_zlib *functions = (real_zlib *)real();
    const real_zlib before = *functions;
    functions->deflateUsed = newer_used;
    functions->deflateBound_z = newer_bound;
    z_stream strm;
    open_deflate(&strm, MAX_WBITS);
    ck_assert_int_eq(deflateUsed(&strm, NULL), Z_OK);
    ck_assert_uint_eq(deflateBound_z(&strm, 100), 177);
    ck_assert_uint_eq(deflateBound(&strm, 100), 177);
    deflateEnd(&strm);
    *functions = before;
}
END_TEST

/* The output starts `lead` bytes before the input, and gets `step_size` bytes of room a call. */
static size_t pack_in_place(bytes data, size_t lead, uInt step_size)
{
    z_stream strm;
    open_deflate(&strm, MAX_WBITS);
    strm.next_in = memcpy(room + lead, data.data, data.size);
    strm.avail_in = (uInt)data.size;
    strm.next_out = room;
    int status;
    do {
        strm.avail_out = step_size;
        status = deflate(&strm, Z_FINISH);
    } while (status == Z_OK);
    ck_assert_int_eq(status, Z_STREAM_END);
    deflateEnd(&strm);
    bytes packed = bytes_copy(room, strm.total_out);
    expect_stream(packed, MAX_WBITS, data);
    bytes_free(&packed);
    return strm.total_out;
}

START_TEST(compression_in_place_is_measured_on_the_original)
{
    static const uInt steps[] = {AMPLE, 3000, 300};
    const size_t written = pack_in_place(text(0, 40000), 100, steps[_i]);
    config_set("measure", NULL);
    (void)pack_in_place(text(0, 40000), 100, steps[_i]);
    ck_assert_uint_eq(config()->totals->ctxz[0].encoding.bytes_out, written);
}
END_TEST

START_TEST(measured_decoding_memory_is_what_a_reader_takes)
{
    static const char *const modes[] = {"read", "write"};
    size_t requested[COUNT(modes)];
    for (size_t i = 0; i < COUNT(modes); i++) {
        config_set(modes[i], NULL);
        bytes packed = pack(text(0, 5000), MAX_WBITS);
        accounts a = {0};
        z_stream strm = {.zalloc = allocate, .zfree = release, .opaque = &a};
        inflateInit(&strm);
        ck_assert_int_eq(step(inflate, &strm, packed, 100, Z_NO_FLUSH, NULL), Z_OK);
        inflateEnd(&strm);
        requested[i] = a.requested;
        bytes_free(&packed);
    }
    config_set("measure", NULL);
    bytes packed = pack(text(0, 5000), MAX_WBITS);
    const tally *totals = config()->totals;
    ck_assert_uint_eq(totals->zlib.decoding.memory, requested[0]);
    ck_assert_uint_eq(totals->ctxz[0].decoding.memory, requested[1]);
    ck_assert(totals->zlib.decoding.nanoseconds > 0 && totals->ctxz[0].decoding.nanoseconds > 0);
    bytes_free(&packed);
}
END_TEST

static void expect_warning(hazard wanted)
{
    tally *totals = config()->totals;
    const bool is_of_spec = wanted == HAZARD_ROOM || wanted == HAZARD_UNREADABLE;
    ck_assert_uint_eq(atomic_exchange(&totals->hazards, 0), is_of_spec ? 0 : 1U << wanted);
    ck_assert_uint_eq(atomic_exchange(&totals->ctxz[0].hazards, 0), is_of_spec ? 1U << wanted : 0);
}

START_TEST(measure_warns_of_writing_that_write_cannot_serve)
{
    config_set("measure", NULL);
    z_stream strm;
    int bits;
    open_deflate(&strm, RAW);
    deflatePrime(&strm, 3, 0);
    expect_warning(HAZARD_BIT_POSITIONS);

    /* As pigz fills a byte, which in write mode is full already. */
    deflateReset(&strm);
    put(&strm, text(0, 500), Z_BLOCK, NULL);
    deflatePending(&strm, NULL, &bits);
    deflatePrime(&strm, 10, 2);
    ck_assert_uint_eq(config()->totals->hazards, 0);
    deflateEnd(&strm);

    config_set("measure", "max-output=100");
    bytes packed = pack(text(0, 500), RAW);
    expect_warning(HAZARD_UNREADABLE);
    bytes_free(&packed);

    /* At level 0 zlib holds no input back, and so takes a dictionary at any time. */
    config_set("measure", "o0:segment=256");
    open_deflate(&strm, RAW);
    deflateParams(&strm, 0, Z_DEFAULT_STRATEGY);
    put(&strm, text(0, 50), Z_NO_FLUSH, NULL);
    ck_assert_int_eq(deflateSetDictionary(&strm, marker, sizeof marker), Z_OK);
    expect_warning(HAZARD_DICTIONARY);
    deflateEnd(&strm);

    bytes noise = generate(DATA_RANDOM, 9000, 1);
    open_deflate(&strm, RAW);
    ck_assert_int_eq(step(deflate, &strm, noise, noise.size + 10, Z_FINISH, NULL), Z_STREAM_END);
    expect_warning(HAZARD_ROOM);
    deflateEnd(&strm);
    bytes_free(&noise);
}
END_TEST

START_TEST(measure_warns_of_reading_that_write_cannot_serve)
{
    config_set("measure", NULL);
    bytes packed = pack(text(0, 500), RAW);
    z_stream strm;
    open_inflate(&strm, RAW);
    expect(&strm, view(empty_block, sizeof empty_block), Z_OK, NO_BYTES);
    ck_assert_uint_eq(config()->totals->hazards, 0);
    expect(&strm, view((const uint8_t[]){0, 2, 0, 0xfd, 0xff}, 5), Z_OK, NO_BYTES);
    expect_warning(HAZARD_FORGED_BLOCKS);

    inflateReset(&strm);
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_BLOCK, NULL), Z_OK);
    expect_warning(HAZARD_BLOCK_SCAN);
    inflateReset(&strm);
    inflatePrime(&strm, 3, 0);
    expect_warning(HAZARD_BIT_POSITIONS);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *c = add_case(suite, "habits");
    tcase_add_checked_fixture(c, start_writing, start_writing);
    tcase_add_loop_test(c, z_block_stops_at_a_full_flush, 0, 4);
    tcase_add_loop_test(c, z_block_reports_every_flush_and_nothing_else, 0, 2);
    tcase_add_test(c, z_block_stops_in_a_raw_stream_but_refuses_its_end);
    tcase_add_loop_test(c, data_type_shows_a_flush_to_any_call, 0, 2);
    tcase_add_test(c, empty_messages_may_stand_anywhere_between_others);
    tcase_add_loop_test(c, a_child_copies_though_it_was_forked_during_a_copy, 0, 2);
    tcase_add_test(c, the_functions_of_zlib_1_3_2);
    tcase_add_loop_test(c, a_newer_zlib_gets_its_own_state, 0, 2);
    tcase_add_loop_test(c, compression_in_place_is_measured_on_the_original, 0, 3);
    tcase_add_test(c, measured_decoding_memory_is_what_a_reader_takes);
    tcase_add_test(c, measure_warns_of_writing_that_write_cannot_serve);
    tcase_add_test(c, measure_warns_of_reading_that_write_cannot_serve);
}

/* The zlib layer within deflate's worst case, by which programs size their buffers. */
#include "clients/calls.h"

#define BLOCK ((size_t)16384)

static size_t worst_case(size_t size)
{
    return size + 5 * (size == 0 ? 1 : (size + BLOCK - 1) / BLOCK);
}

typedef struct setup {
    size_t wrapper;
    int level, window_bits, mem_level;
    bytes dictionary;
} setup;

static int window_argument(setup s)
{
    return s.wrapper == 0 ? -s.window_bits : s.window_bits + (s.wrapper == 2 ? 16 : 0);
}

static void open_with(z_stream *strm, setup s, accounts *a)
{
    *strm = (z_stream){.zalloc = allocate, .zfree = release, .opaque = a};
    ck_assert_int_eq(deflateInit2(strm, s.level, Z_DEFLATED, window_argument(s), s.mem_level, 0),
                     Z_OK);
    if (s.dictionary.size > 0)
        ck_assert_int_eq(deflateSetDictionary(strm, s.dictionary.data, (uInt)s.dictionary.size),
                         Z_OK);
}

static void expect_back(setup s, bytes packed, bytes data)
{
    z_stream strm;
    open_inflate(&strm, window_argument(s));
    if (s.dictionary.size > 0) {
        if (s.wrapper != 0) {
            expect(&strm, packed, Z_NEED_DICT, NO_BYTES);
            packed = unread(&strm);
        }
        inflateSetDictionary(&strm, s.dictionary.data, (uInt)s.dictionary.size);
    }
    expect(&strm, packed, Z_STREAM_END, data);
    ck_assert_uint_eq(strm.avail_in, 0);
    inflateEnd(&strm);
}

/* One call, with room for the worst case and no more. */
static bytes pack_tightly(setup s, bytes data)
{
    const size_t most = worst_case(data.size) + wrappers[s.wrapper].header +
                        wrappers[s.wrapper].trailer +
                        (s.wrapper == 1 && s.dictionary.size > 0 ? 4 : 0);
    z_stream strm;
    accounts a = {0};
    bytes packed = {0};
    open_with(&strm, s, &a);
    require(step(deflate, &strm, data, most, Z_FINISH, &packed) == Z_STREAM_END,
            "%zu bytes outgrow %zu at level %d, window %d, memLevel %d", data.size, most, s.level,
            window_argument(s), s.mem_level);
    deflateEnd(&strm);
    ck_assert_uint_eq(a.live, 0);
    expect_back(s, packed, data);
    return packed;
}

static void check_fit(setup s, bytes data)
{
    bytes packed = pack_tightly(s, data);
    bytes_free(&packed);
}

static setup draw_setup(uint64_t *seed)
{
    setup s = {.wrapper = random_below(seed, COUNT(wrappers))};
    s.level = 1 + (int)random_below(seed, Z_BEST_COMPRESSION);
    s.window_bits = MIN_WINDOW_BITS + (int)random_below(seed, 7);
    s.mem_level = 1 + (int)random_below(seed, MAX_MEM_LEVEL);
    if (s.wrapper != 2 && random_below(seed, 4) == 0)
        s.dictionary = text(0, 300);
    return s;
}

START_TEST(short_data_fits_at_every_setting)
{
    static const char *const specs[] = {NULL, "compat=1.0", "favor=decode"};
    config_set("write", specs[_i]);
    bytes noise = generate(DATA_RANDOM, 600, 1);
    uint64_t seed = 1;
    const int settings = Z_BEST_COMPRESSION * 7 * MAX_MEM_LEVEL;
    for (int i = 0; i < settings; i += is_quick() ? 17 : 1) {
        setup s = draw_setup(&seed);
        s.level = 1 + i % 9;
        s.window_bits = MIN_WINDOW_BITS + i / 9 % 7;
        s.mem_level = 1 + i / 63;
        check_fit(s, text(0, random_below(&seed, 40)));
        check_fit(s, bytes_slice(noise, 0, random_below(&seed, i % 2 == 0 ? 40 : 600)));
    }
    bytes_free(&noise);
}
END_TEST

START_TEST(noise_fits_around_every_edge)
{
    static const size_t edges[] = {128, 512, 1024, 4096, BLOCK, 2 * BLOCK, 3 * BLOCK, 10 * BLOCK};
    bytes noise = generate(DATA_RANDOM, 11 * BLOCK, 1);
    uint64_t seed = 2;
    for (size_t i = 0; i < effort(12 * COUNT(edges)); i++) {
        setup s = draw_setup(&seed);
        if (i / COUNT(edges) % 4 == 0)
            s = (setup){.level = DEFAULT_LEVEL, .window_bits = MAX_WBITS, .mem_level = 8};
        const size_t edge = edges[i % COUNT(edges)];
        check_fit(s, bytes_slice(noise, 0, edge + i / COUNT(edges) % 3 - 1));
        check_fit(s, bytes_slice(noise, 0, edge + random_below(&seed, BLOCK)));
    }
    bytes_free(&noise);
}
END_TEST

/* What a little text saves, the noise after it uses up. */
START_TEST(noise_that_follows_a_small_gain_fits)
{
    const setup s = {.level = DEFAULT_LEVEL, .window_bits = 12, .mem_level = 5};
    bytes data = generate(DATA_RANDOM, 10 * BLOCK, 3);
    memset(data.data, 'a', 120);
    check_fit(s, data);
    bytes_free(&data);
}
END_TEST

START_TEST(an_opening_of_noise_costs_no_compression)
{
    const setup s = {.level = DEFAULT_LEVEL, .window_bits = 12 + _i, .mem_level = 5 + _i};
    bytes noise = generate(DATA_RANDOM, 3 * BLOCK, 4), data = {0};
    const size_t period = (size_t)1 << (s.window_bits - 2);
    while (data.size < 3 * BLOCK)
        bytes_append(&data, noise.data, period);
    bytes packed = pack_tightly(s, data);
    ck_assert_uint_lt(packed.size, 2 * period);
    bytes_free(&packed);

    bytes_append(&noise, text(0, 0).data, 20000);
    packed = pack_tightly(s, noise);
    ck_assert_uint_lt(packed.size, 3 * BLOCK + 20000 / 2);
    bytes_free(&packed);
    bytes_free(&noise);
    bytes_free(&data);
}
END_TEST

START_TEST(held_output_is_the_same_through_small_buffers_and_copies)
{
    const setup s = {.wrapper = 1, .level = 2, .window_bits = 10 + 5 * _i, .mem_level = 8};
    bytes data = generate(DATA_RANDOM, 2 * BLOCK + 5000, 5), whole = pack_tightly(s, data);
    bytes packed = {0};
    z_stream streams[2];
    accounts a = {0};
    open_with(&streams[0], s, &a);
    uint64_t seed = 6;
    int status = Z_OK;
    for (size_t turn = 0; status == Z_OK; turn++) {
        z_stream *strm = &streams[turn % 2];
        const size_t left = data.size - strm->total_in;
        const size_t offer = smaller(left, 1 + random_below(&seed, 3000));
        status = step(deflate, strm, bytes_slice(data, strm->total_in, offer),
                      1 + random_below(&seed, turn % 3 == 0 ? 3000 : 3),
                      offer == left ? Z_FINISH : Z_NO_FLUSH, &packed);
        if (status == Z_OK)
            ck_assert_int_eq(deflateCopy(&streams[(turn + 1) % 2], strm), Z_OK);
        deflateEnd(strm);
    }
    ck_assert(status == Z_STREAM_END && bytes_equal(packed, whole) && a.live == 0);
    bytes_free(&data);
    bytes_free(&whole);
    bytes_free(&packed);
}
END_TEST

START_TEST(flushed_noise_fits)
{
    const setup s = {.level = 2, .window_bits = 12, .mem_level = 5};
    bytes data = generate(DATA_RANDOM, 4 * BLOCK, 7), packed = {0};
    z_stream strm;
    accounts a = {0};
    open_with(&strm, s, &a);
    for (size_t size = BLOCK + 9000; strm.total_in + size < data.size; size /= 2) {
        const size_t before = packed.size;
        put(&strm, bytes_slice(data, strm.total_in, size), Z_SYNC_FLUSH, &packed);
        if (size > 1000)
            ck_assert_uint_le(packed.size - before, worst_case(size) + 5);
        if (size == 1)
            break;
    }
    put(&strm, bytes_from(data, strm.total_in), Z_FINISH, &packed);
    expect_back(s, packed, data);
    deflateEnd(&strm);
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

START_TEST(without_memory_to_hold_output_nothing_is_lost)
{
    const setup s = {
        .wrapper = 2, .level = DEFAULT_LEVEL, .window_bits = 9 + 3 * _i, .mem_level = 8};
    bytes data = generate(DATA_RANDOM, BLOCK + 5000, 8), packed = {0};
    z_stream strm;
    accounts a = {0};
    open_with(&strm, s, &a);
    a.fail_at = a.calls + 1;
    ck_assert_int_eq(step(deflate, &strm, data, deflateBound(&strm, data.size), Z_FINISH, &packed),
                     Z_STREAM_END);
    ck_assert_uint_eq(a.calls, a.fail_at);
    expect_back(s, packed, data);
    deflateEnd(&strm);
    bytes_free(&data);
    bytes_free(&packed);
}
END_TEST

START_TEST(a_short_wrapped_stream_is_real_deflate)
{
    config_set("write", _i == 0 ? NULL : "level=9,mem=1M");
    bytes noise = generate(DATA_RANDOM, 60, 9);
    for (size_t size = 0; size <= noise.size; size++) {
        bytes packed = pack(bytes_slice(noise, 0, size), MAX_WBITS), out = {0};
        z_stream strm;
        open_inflate(&strm, MAX_WBITS);
        const int status = step(real()->inflate, &strm, packed, AMPLE, Z_FINISH, &out);
        ck_assert(status == Z_STREAM_END || (size > 8 && packed.size <= worst_case(size) + 6));
        ck_assert(status != Z_STREAM_END || bytes_equal(out, bytes_slice(noise, 0, size)));
        inflateEnd(&strm);
        bytes_free(&packed);
        bytes_free(&out);
    }
    bytes_free(&noise);
}
END_TEST

/* pigz ends a stream with a piece of any length, which deflate could not stand in for. */
START_TEST(a_short_raw_piece_still_joins)
{
    bytes data = bytes_copy(text(0, 0).data, 700), noise = generate(DATA_RANDOM, 200, 10);
    bytes_append(&data, noise.data, noise.size);
    for (size_t size = 0; size < noise.size; size = 3 * size + 1) {
        const setup s = {.level = Z_BEST_COMPRESSION,
                         .window_bits = MAX_WBITS,
                         .mem_level = 8,
                         .dictionary = text(0, _i == 0 ? 0 : 700)};
        z_stream strm;
        bytes packed = {0}, last = pack_tightly(s, bytes_slice(noise, 0, size));
        open_deflate(&strm, RAW);
        put(&strm, text(0, 700), Z_SYNC_FLUSH, &packed);
        deflateEnd(&strm);
        bytes_append(&packed, last.data, last.size);
        expect_stream(packed, RAW, bytes_slice(data, 0, 700 + size));
        bytes_free(&packed);
        bytes_free(&last);
    }
    bytes_free(&data);
    bytes_free(&noise);
}
END_TEST

static TCase *add_fits(Suite *suite, const char *name, void (*start)(void))
{
    TCase *c = add_case(suite, name);
    tcase_add_checked_fixture(c, start, start_writing);
    tcase_add_test(c, noise_fits_around_every_edge);
    tcase_add_test(c, noise_that_follows_a_small_gain_fits);
    tcase_add_loop_test(c, an_opening_of_noise_costs_no_compression, 0, 4);
    tcase_add_loop_test(c, held_output_is_the_same_through_small_buffers_and_copies, 0, 2);
    tcase_add_test(c, flushed_noise_fits);
    tcase_add_loop_test(c, a_short_raw_piece_still_joins, 0, 2);
    return c;
}

void add_tests(Suite *suite)
{
    TCase *c = add_fits(suite, "worst case", start_writing);
    tcase_add_loop_test(c, short_data_fits_at_every_setting, 0, 3);
    tcase_add_loop_test(c, without_memory_to_hold_output_nothing_is_lost, 0, 3);
    tcase_add_loop_test(c, a_short_wrapped_stream_is_real_deflate, 0, 2);
    (void)add_fits(suite, "favor=decode", start_favoring_decode);
}

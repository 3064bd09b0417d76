/* The zlib layer's streams: what programs assume of deflate and inflate. */
#include "clients/calls.h"

START_TEST(one_body_in_genuine_wrappers)
{
    const int window_bits = wrappers[_i].window_bits;
    const bytes data = text(0, 3000);
    bytes body = pack(data, RAW), ours = pack(data, window_bits);
    config_set("read", NULL);
    bytes stock = pack(data, window_bits);

    const size_t header = wrappers[_i].header, trailer = wrappers[_i].trailer;
    ck_assert(bytes_start_with(ours, bytes_slice(stock, 0, header)));
    ck_assert(bytes_start_with(bytes_from(ours, header), body));
    ck_assert(
        bytes_equal(bytes_from(ours, header + body.size), bytes_from(stock, stock.size - trailer)));
    require_decodes(body, data, WHOLE);

    /* The system's zlib refuses it. One stream of the layer reads both in turn. */
    z_stream strm;
    open_inflate(&strm, window_bits);
    ck_assert_int_eq(step(real()->inflate, &strm, ours, AMPLE, Z_NO_FLUSH, NULL), Z_DATA_ERROR);
    for (int turn = 0; turn < 4; turn++) {
        ck_assert_int_eq(inflateReset(&strm), Z_OK);
        expect(&strm, turn % 2 == 0 ? ours : stock, Z_STREAM_END, data);
    }
    inflateEnd(&strm);
    bytes_free(&body);
    bytes_free(&ours);
    bytes_free(&stock);
}
END_TEST

START_TEST(the_end_is_found_exactly_with_no_room_to_spare)
{
    const bytes data = text(0, 200);
    bytes packed = pack(data, wrappers[_i].window_bits);
    const size_t size = packed.size;
    bytes_append(&packed, "junk", 4);
    z_stream strm;
    open_inflate(&strm, wrappers[_i].window_bits);
    for (size_t cut = 1; cut < size; cut++) {
        inflateReset(&strm);
        ck_assert_int_eq(step(inflate, &strm, bytes_slice(packed, 0, cut), data.size, 0, NULL),
                         Z_OK);
        ck_assert_int_eq(
            step(inflate, &strm, bytes_from(packed, cut), data.size - strm.total_out, 0, NULL),
            Z_STREAM_END);
        ck_assert_uint_eq(strm.avail_in, 4);
    }

    /* One byte short, some input stays unread, and Z_FINISH can be resumed. */
    inflateReset(&strm);
    strm.total_in = strm.total_out = 1000;
    ck_assert_int_eq(
        step(inflate, &strm, bytes_slice(packed, 0, size), data.size - 1, Z_FINISH, NULL),
        Z_BUF_ERROR);
    ck_assert_uint_gt(strm.avail_in, 0);
    expect(&strm, unread(&strm), Z_STREAM_END, bytes_from(data, data.size - 1));
    ck_assert_uint_eq(strm.total_in, 1000 + size);
    ck_assert_uint_eq(strm.total_out, 1000 + data.size);
    expect(&strm, packed, Z_STREAM_END, NO_BYTES);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(room_that_is_not_filled_is_not_touched)
{
    const bytes data = text(0, 5001);
    bytes packed = pack(data, RAW);
    memset(room, UNTOUCHED, sizeof room);
    expect_stream(packed, RAW, data);
    for (size_t i = data.size; i < 2 * data.size; i++)
        require(room[i] == UNTOUCHED, "byte %zu was written", i);
    bytes_free(&packed);
}
END_TEST

START_TEST(messages_decode_without_their_marker)
{
    static const size_t sizes[] = {0, 90, 0, 0, 1, 300};
    const bytes tail = {.data = (uint8_t *)marker, .size = sizeof marker};
    z_stream writer, reader;
    open_deflate(&writer, RAW);
    open_inflate(&reader, RAW);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        bytes packed = {0};
        (void)step(deflate, &writer, text(i, sizes[i]), AMPLE, Z_NO_FLUSH, &packed);
        put(&writer, NO_BYTES, Z_SYNC_FLUSH, &packed);
        ck_assert_int_eq(deflate(&writer, Z_SYNC_FLUSH), Z_BUF_ERROR);
        const size_t size = packed.size - sizeof marker;
        ck_assert(bytes_equal(bytes_from(packed, size), tail));

        expect(&reader, bytes_slice(packed, 0, size), size > 0 ? Z_OK : Z_BUF_ERROR,
               text(i, sizes[i]));
        ck_assert_int_eq(inflateSyncPoint(&reader), 1);
        ck_assert_int_eq(step(inflate, &reader, tail, 0, Z_SYNC_FLUSH, NULL), Z_OK);
        ck_assert_uint_eq(reader.avail_in, 0);
        expect(&reader, NO_BYTES, Z_BUF_ERROR, NO_BYTES);
        bytes_free(&packed);
    }
    ck_assert_int_eq(deflateEnd(&writer), Z_DATA_ERROR);
    inflateEnd(&reader);
}
END_TEST

START_TEST(a_flush_is_the_same_through_any_buffer)
{
    static const int flushes[] = {Z_PARTIAL_FLUSH, Z_SYNC_FLUSH, Z_FULL_FLUSH, Z_BLOCK};
    z_stream strm;
    bytes whole = {0};
    open_deflate(&strm, MAX_WBITS);
    put(&strm, text(0, 60), flushes[_i], &whole);
    for (size_t size = 1; size <= whole.size + 1; size++) {
        bytes out = {0};
        deflateReset(&strm);
        bytes in = text(0, 60);
        do {
            ck_assert_int_eq(step(deflate, &strm, in, size, flushes[_i], &out), Z_OK);
            ck_assert_uint_le(out.size, whole.size);
            in = unread(&strm);
        } while (strm.avail_out == 0);
        ck_assert(bytes_equal(out, whole));
        unsigned pending = 1;
        int bits = 1;
        ck_assert_int_eq(deflatePending(&strm, &pending, &bits), Z_OK);
        ck_assert(pending == 0 && bits == 0);
        bytes_free(&out);
    }
    deflateEnd(&strm);
    bytes_free(&whole);
}
END_TEST

START_TEST(noise_fits_the_bounds)
{
    static const size_t sizes[] = {0, 1, 127, 128, 300, 4095, 4096, 4097, 4224, 8191, 16385, 40000};
    static const char *const specs[] = {NULL, "o0:segment=256"};
    config_set("write", specs[_i]);
    bytes noise = generate(DATA_RANDOM, 40000, 1);
    for (int level = 0; level <= Z_BEST_COMPRESSION; level++) {
        for (size_t i = 0; i < COUNT(sizes); i++) {
            uLong size = compressBound(sizes[i]);
            ck_assert(specs[_i] != NULL || size == real()->compressBound(sizes[i]));
            ck_assert_int_eq(compress2(room, &size, noise.data, sizes[i], level), Z_OK);

            z_stream strm = {0};
            const int window_bits = MIN_WINDOW_BITS + (int)i % 7, mem_level = 1 + (int)i % 9;
            deflateInit2(&strm, level, Z_DEFLATED, window_bits + 16 * (level % 2), mem_level, 0);
            (void)deflateSetDictionary(&strm, marker, sizeof marker);
            ck_assert_int_eq(step(deflate, &strm, bytes_slice(noise, 0, sizes[i]),
                                  deflateBound(&strm, sizes[i]), Z_FINISH, NULL),
                             Z_STREAM_END);
            deflateEnd(&strm);
        }
    }
    bytes_free(&noise);
}
END_TEST

START_TEST(output_may_overwrite_input_that_is_taken)
{
    const bytes data = text(0, 30000);
    z_stream strm;
    open_deflate(&strm, MAX_WBITS);
    memcpy(room + 100, data.data, data.size);
    bytes packed = {0};
    put(&strm, (bytes){.data = room + 100, .size = data.size}, Z_FINISH, &packed);
    expect_stream(packed, MAX_WBITS, data);
    deflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

/* Each piece has a stream of its own, primed with an ending of the data before it. */
START_TEST(pieces_join_into_one_stream)
{
    static const size_t cuts[] = {0, 700, 5000, 36000, 38000, 40000};
    static const size_t primed[] = {0, 700, 0, 32768, 1234};
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, RAW);
    for (size_t i = 0; i < COUNT(primed); i++) {
        deflateReset(&strm);
        ck_assert_int_eq(deflateParams(&strm, 1 + 2 * (int)i, Z_DEFAULT_STRATEGY), Z_OK);
        ck_assert_int_eq(
            deflateSetDictionary(&strm, text(cuts[i] - primed[i], 0).data, (uInt)primed[i]), Z_OK);
        put(&strm, text(cuts[i], cuts[i + 1] - cuts[i]), i + 1 < COUNT(primed) ? Z_BLOCK : Z_FINISH,
            &packed);
    }
    expect_stream(packed, RAW, text(0, 40000));
    deflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(dictionaries)
{
    const bytes dictionary = text(0, 3000), data = text(2700, 300);
    z_stream strm;
    bytes packed = {0}, plain = pack(data, RAW);
    open_deflate(&strm, -10);
    ck_assert_int_eq(deflateSetDictionary(&strm, dictionary.data, 3000), Z_OK);
    uInt size = 0;
    ck_assert_int_eq(deflateGetDictionary(&strm, room, &size), Z_OK);
    ck_assert(
        bytes_equal((bytes){.data = room, .size = size}, bytes_from(dictionary, 3000 - 1024)));
    ck_assert_int_eq(deflateParams(&strm, Z_BEST_COMPRESSION, Z_DEFAULT_STRATEGY), Z_OK);
    put(&strm, data, Z_FINISH, &packed);
    deflateEnd(&strm);
    ck_assert_uint_lt(packed.size, plain.size * 3 / 4);
    expect_refusal(packed, RAW, "dictionary");

    /* The reader's window is the larger, so it keeps more of the dictionary. */
    open_inflate(&strm, RAW);
    ck_assert_int_eq(inflateSetDictionary(&strm, dictionary.data, 3000), Z_OK);
    expect(&strm, packed, Z_STREAM_END, data);
    inflateReset(&strm);
    inflateSetDictionary(&strm, dictionary.data, 2999);
    expect(&strm, packed, Z_DATA_ERROR, NO_BYTES);
    inflateEnd(&strm);
    bytes_free(&packed);
    bytes_free(&plain);
}
END_TEST

START_TEST(sync_skips_to_a_full_flush)
{
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, wrappers[_i].window_bits);
    put(&strm, text(0, 500), Z_SYNC_FLUSH, &packed);
    put(&strm, text(500, 500), Z_FULL_FLUSH, &packed);
    put(&strm, text(1000, 500), Z_FINISH, &packed);
    deflateEnd(&strm);

    open_inflate(&strm, wrappers[_i].window_bits);
    ck_assert_int_eq(step(inflate, &strm, bytes_slice(packed, 0, 20), AMPLE, 0, NULL), Z_OK);
    ck_assert_int_eq(inflateSync(&strm), Z_BUF_ERROR);
    int status = Z_DATA_ERROR;
    while (status == Z_DATA_ERROR && strm.total_in < packed.size) {
        strm.avail_in = 1;
        status = inflateSync(&strm);
    }
    ck_assert_int_eq(status, Z_OK);
    expect(&strm, bytes_from(packed, strm.total_in), Z_STREAM_END, text(1000, 500));
    ck_assert_uint_eq(strm.avail_in, 0);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(trailers_and_limits_are_checked)
{
    const bytes data = text(0, 500);
    bytes packed = pack(data, GZIP_WINDOW_BITS);
    config_set("read", "max-output=499");
    expect_refusal(packed, GZIP_WINDOW_BITS, "max-output");
    config_set("read", "max-mem=1K");
    expect_refusal(packed, GZIP_WINDOW_BITS, "max-mem");
    config_set("read", "max-output=500");
    expect_stream(packed, GZIP_WINDOW_BITS, data);

    packed.data[packed.size - 1]++;
    expect_refusal(packed, GZIP_WINDOW_BITS, "incorrect length check");
    packed.data[packed.size - 5]++;
    expect_refusal(packed, GZIP_WINDOW_BITS, "incorrect data check");

    z_stream strm;
    open_inflate(&strm, RAW);
    ck_assert_int_eq(inflateReset2(&strm, 32), Z_OK);
    ck_assert_int_eq(inflateValidate(&strm, 0), Z_OK);
    expect(&strm, packed, Z_STREAM_END, data);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(calls_about_deflates_bits_fail_and_do_no_harm)
{
    const bytes data = text(0, 500);
    z_stream strm;
    bytes packed = {0};
    open_deflate(&strm, MAX_WBITS);
    ck_assert_int_eq(deflatePrime(&strm, 0, 0), Z_OK);
    ck_assert_int_eq(deflatePrime(&strm, 3, 5), Z_STREAM_ERROR);
    ck_assert_int_eq(deflateTune(&strm, 1, 2, 3, 4), Z_OK);
    ck_assert_int_eq(inflate(&strm, Z_NO_FLUSH), Z_STREAM_ERROR);
    put(&strm, data, Z_FINISH, &packed);
    deflateEnd(&strm);
    ck_assert_int_eq(deflateEnd(&strm), Z_STREAM_ERROR);

    /* Z_BLOCK stops after the header, and then finds no boundary. */
    open_inflate(&strm, MAX_WBITS);
    ck_assert_int_eq(step(inflate, &strm, packed, 0, Z_BLOCK, NULL), Z_OK);
    ck_assert_uint_eq(strm.total_in, 2);
    ck_assert_int_eq(step(inflate, &strm, unread(&strm), 100, Z_BLOCK, NULL), Z_OK);
    ck_assert_int_eq(strm.data_type, 0);
    ck_assert_int_eq(inflatePrime(&strm, 3, 5), Z_STREAM_ERROR);
    ck_assert_int_eq(inflateMark(&strm), -65536);
    ck_assert_uint_eq(inflateCodesUsed(&strm), 0);
    ck_assert_int_eq(deflate(&strm, Z_NO_FLUSH), Z_STREAM_ERROR);
    expect(&strm, unread(&strm), Z_STREAM_END, bytes_from(data, 100));
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_NO_FLUSH, NULL), Z_STREAM_END);
    ck_assert_int_eq(step(inflate, &strm, packed, AMPLE, Z_BLOCK, NULL), Z_DATA_ERROR);

    ck_assert_int_eq(inflateReset2(&strm, -12), Z_OK);
    ck_assert_int_eq(step(inflate, &strm, bytes_from(packed, 2), AMPLE, Z_BLOCK, NULL),
                     Z_DATA_ERROR);
    inflateEnd(&strm);
    bytes_free(&packed);
}
END_TEST

START_TEST(ctxz_may_follow_deflate_blocks)
{
    z_stream strm;
    bytes packed = {0};
    config_set("read", NULL);
    open_deflate(&strm, RAW);
    put(&strm, text(0, 900), Z_SYNC_FLUSH, &packed);
    deflateEnd(&strm);

    config_set("write", NULL);
    open_deflate(&strm, RAW);
    deflateSetDictionary(&strm, text(0, 0).data, 900);
    strm.adler = 12345;
    put(&strm, text(900, 900), Z_FINISH, &packed);
    ck_assert_uint_eq(strm.adler, 12345);
    deflateEnd(&strm);
    expect_stream(packed, RAW, text(0, 1800));
    bytes_free(&packed);
}
END_TEST

START_TEST(whole_buffers)
{
    const bytes data = text(0, 700);
    uint8_t packed[800] = {0}; /* all of it is given as input */
    uLong size = 20, out_size = data.size - 1;
    ck_assert_int_eq(compress(packed, &size, data.data, data.size), Z_BUF_ERROR);
    size = sizeof packed;
    ck_assert_int_eq(compress2(packed, &size, data.data, data.size, 10), Z_STREAM_ERROR);
    size = sizeof packed;
    ck_assert_int_eq(compress(packed, &size, data.data, data.size), Z_OK);
    ck_assert_int_eq(uncompress(room, &out_size, packed, size), Z_BUF_ERROR);
    for (uLong cut = 0; cut < size; cut++) {
        out_size = AMPLE;
        ck_assert_int_eq(uncompress(room, &out_size, packed, cut), Z_DATA_ERROR);
    }
    uLong used = sizeof packed;
    out_size = data.size;
    ck_assert_int_eq(uncompress2(room, &out_size, packed, &used), Z_OK);
    ck_assert_uint_eq(used, size);
    ck_assert(bytes_equal((bytes){.data = room, .size = out_size}, data));
}
END_TEST

/* The check covers both parts, wherever the calls divide them. */
START_TEST(ctxz_may_follow_deflate_blocks_in_a_wrapper)
{
    const int window_bits = wrappers[_i].window_bits;
    const bytes data = text(0, 9000);
    z_stream strm;
    bytes packed = {0};
    config_set("read", NULL);
    bytes stock = pack(data, window_bits);
    open_deflate(&strm, window_bits);
    put(&strm, text(0, 5000), Z_SYNC_FLUSH, &packed);
    deflateEnd(&strm);
    config_set("write", NULL);
    open_deflate(&strm, RAW);
    deflateSetDictionary(&strm, data.data, 5000);
    put(&strm, text(5000, 4000), Z_FINISH, &packed);
    deflateEnd(&strm);
    bytes_append(&packed, stock.data + stock.size - wrappers[_i].trailer, wrappers[_i].trailer);

    for (size_t size = 1; size < 4 * packed.size; size *= 4) {
        for (uint8_t damage = 0; damage < 2; damage++) {
            bytes out = {0};
            int status = Z_OK;
            packed.data[packed.size - wrappers[_i].trailer] ^= damage;
            open_inflate(&strm, 32 + MAX_WBITS);
            while (status == Z_OK) {
                const size_t offer = smaller(size, packed.size - strm.total_in);
                status = step(inflate, &strm, bytes_slice(packed, strm.total_in, offer), AMPLE,
                              Z_NO_FLUSH, &out);
            }
            ck_assert_int_eq(status, damage ? Z_DATA_ERROR : Z_STREAM_END);
            ck_assert(bytes_equal(out, data));
            packed.data[packed.size - wrappers[_i].trailer] ^= damage;
            inflateEnd(&strm);
            bytes_free(&out);
        }
    }
    bytes_free(&packed);
    bytes_free(&stock);
}
END_TEST

static unsigned supply(void *source, z_const unsigned char **next)
{
    bytes *left = source;
    const size_t size = smaller(left->size, 7);
    *next = left->data;
    *left = bytes_from(*left, size);
    return (unsigned)size;
}

static int gather(void *sink, unsigned char *data, unsigned size)
{
    ck_assert(data == room && size <= 512);
    if (sink != NULL)
        bytes_append(sink, data, size);
    return sink == NULL;
}

START_TEST(inflate_back)
{
    config_set(_i == 0 ? "write" : "read", NULL);
    const bytes data = text(0, 2048);
    bytes packed = pack(data, -MIN_WINDOW_BITS), out = {0};
    const size_t size = packed.size;
    bytes_append(&packed, "junk", 4);
    z_stream strm = {0};
    ck_assert_int_eq(inflateBackInit(&strm, MIN_WINDOW_BITS, NULL), Z_STREAM_ERROR);
    ck_assert_int_eq(inflateBackInit(&strm, MIN_WINDOW_BITS, room), Z_OK);

    bytes left = packed;
    ck_assert_int_eq(inflateBack(&strm, supply, &left, gather, &out), Z_STREAM_END);
    ck_assert(bytes_equal(out, data));
    ck_assert_ptr_eq(strm.next_in, packed.data + size);
    ck_assert_uint_eq(strm.avail_in + left.size, 4);

    /* next_in tells which callback failed. */
    strm.next_in = NULL;
    left = bytes_slice(packed, 0, size - 1);
    ck_assert_int_eq(inflateBack(&strm, supply, &left, gather, &out), Z_BUF_ERROR);
    ck_assert_ptr_null(strm.next_in);
    left = packed;
    ck_assert_int_eq(inflateBack(&strm, supply, &left, gather, NULL), Z_BUF_ERROR);
    ck_assert_ptr_nonnull(strm.next_in);
    ck_assert_int_eq(inflateBackEnd(&strm), Z_OK);
    bytes_free(&packed);
    bytes_free(&out);
}
END_TEST

/* Writes and reads through copies. Returns the first failure, with every stream ended. */
static int life_cycle(accounts *a)
{
    z_stream first = {.zalloc = allocate, .zfree = release, .opaque = a}, copy;
    bytes packed = {0};
    int status = deflateInit(&first, DEFAULT_LEVEL);
    if (status == Z_OK) {
        put(&first, text(0, 300), Z_NO_FLUSH, &packed);
        status = deflateCopy(&copy, &first);
        deflateEnd(&first);
    }
    if (status == Z_OK) {
        const size_t calls = a->calls;
        put(&copy, text(300, 300), Z_FINISH, &packed);
        deflateReset(&copy);
        ck_assert_uint_eq(a->calls, calls);
        deflateEnd(&copy);
        status = inflateInit(&first);
    }
    if (status == Z_OK) {
        status = step(inflate, &first, packed, 100, Z_NO_FLUSH, NULL);
        if (status == Z_OK)
            status = inflateCopy(&copy, &first);
        inflateEnd(&first);
    }
    if (status == Z_OK) {
        expect(&copy, unread(&copy), Z_STREAM_END, text(100, 500));
        inflateEnd(&copy);
    }
    bytes_free(&packed);
    return status;
}

START_TEST(each_allocation_fails_in_turn)
{
    config_set(_i == 0 ? "write" : "measure", NULL);
    accounts all = {0};
    ck_assert_int_eq(life_cycle(&all), Z_OK);
    ck_assert_uint_eq(all.live, 0);
    for (size_t call = 1; call <= all.calls; call++) {
        accounts some = {.fail_at = call};
        ck_assert_int_eq(life_cycle(&some), Z_MEM_ERROR);
        ck_assert_uint_eq(some.live, 0);
    }
}
END_TEST

START_TEST(memory_follows_zlibs)
{
    for (int window_bits = 12; window_bits <= MAX_WBITS; window_bits++) {
        size_t requested[2];
        for (size_t i = 0; i < COUNT(requested); i++) {
            config_set(i == 0 ? "read" : "write", NULL);
            accounts a = {0};
            z_stream strm = {.zalloc = allocate, .zfree = release, .opaque = &a};
            deflateInit2(&strm, DEFAULT_LEVEL, Z_DEFLATED, window_bits, window_bits - 7, 0);
            deflateEnd(&strm);
            requested[i] = a.requested;
        }
        ck_assert_uint_le(requested[1],
                          requested[0] + (window_bits == MAX_WBITS ? 1U << MAX_WBITS : 0));
    }
}
END_TEST

/* Every kind of call that bears on what is written. */
static bytes busy_stream(int window_bits)
{
    z_stream strm, copy;
    gz_header header = {.name = (Bytef *)"name"};
    bytes packed = {0};
    open_deflate(&strm, window_bits);
    deflateReset(&strm);
    (void)deflateSetHeader(&strm, &header);
    (void)deflateSetDictionary(&strm, text(0, 0).data, 500);
    put(&strm, text(0, 20000), Z_SYNC_FLUSH, &packed);
    ck_assert_int_eq(step(deflate, &strm, NO_BYTES, AMPLE, Z_NO_FLUSH, NULL), Z_BUF_ERROR);
    put(&strm, NO_BYTES, Z_SYNC_FLUSH, &packed);
    put(&strm, text(0, 300), Z_NO_FLUSH, &packed);
    strm.next_out = room;
    ck_assert_int_eq(deflateParams(&strm, 1, Z_RLE), Z_OK);
    bytes_append(&packed, room, (size_t)(strm.next_out - room));
    ck_assert_int_eq(deflateCopy(&copy, &strm), Z_OK);
    deflateEnd(&strm);
    put(&copy, text(300, 300), Z_FULL_FLUSH, &packed);
    put(&copy, text(600, 300), Z_FINISH, &packed);
    deflateEnd(&copy);
    return packed;
}

START_TEST(measuring_predicts_writing_and_changes_nothing)
{
    bytes written = busy_stream(wrappers[_i].window_bits);
    config_set("read", NULL);
    bytes stock = busy_stream(wrappers[_i].window_bits);
    config_set("measure", NULL);
    bytes measured = busy_stream(wrappers[_i].window_bits);
    ck_assert(bytes_equal(measured, stock));

    const tally *totals = config()->totals;
    ck_assert_uint_eq(totals->streams, 2);
    ck_assert_uint_eq(totals->zlib.encoding.bytes_in, 20900);
    ck_assert_uint_eq(totals->ctxz[0].encoding.bytes_in, 20900);
    ck_assert_uint_eq(totals->zlib.encoding.bytes_out, stock.size);
    ck_assert_uint_eq(totals->ctxz[0].encoding.bytes_out, written.size);
    ck_assert_uint_eq(totals->zlib.decoding.bytes_in, stock.size);
    ck_assert_uint_eq(totals->ctxz[0].decoding.bytes_in, written.size);
    ck_assert_uint_eq(totals->zlib.decoding.bytes_out, 20900);
    ck_assert_uint_eq(totals->ctxz[0].decoding.bytes_out, 20900);
    ck_assert_uint_eq(totals->hazards, 0);
    bytes_free(&written);
    bytes_free(&stock);
    bytes_free(&measured);
}
END_TEST

/* The tests that take the spec as they find it. */
static TCase *add_streams(Suite *suite, const char *name, void (*start)(void))
{
    TCase *c = add_case(suite, name);
    tcase_add_checked_fixture(c, start, start_writing);
    tcase_add_loop_test(c, one_body_in_genuine_wrappers, 0, COUNT(wrappers));
    tcase_add_loop_test(c, the_end_is_found_exactly_with_no_room_to_spare, 0, COUNT(wrappers));
    tcase_add_test(c, room_that_is_not_filled_is_not_touched);
    tcase_add_test(c, messages_decode_without_their_marker);
    tcase_add_loop_test(c, a_flush_is_the_same_through_any_buffer, 0, 4);
    tcase_add_test(c, output_may_overwrite_input_that_is_taken);
    tcase_add_test(c, pieces_join_into_one_stream);
    tcase_add_test(c, dictionaries);
    tcase_add_loop_test(c, sync_skips_to_a_full_flush, 0, COUNT(wrappers));
    tcase_add_test(c, calls_about_deflates_bits_fail_and_do_no_harm);
    tcase_add_test(c, whole_buffers);
    return c;
}

void add_tests(Suite *suite)
{
    TCase *c = add_streams(suite, "streams", start_writing);
    tcase_add_loop_test(c, noise_fits_the_bounds, 0, 2);
    tcase_add_test(c, trailers_and_limits_are_checked);
    tcase_add_test(c, ctxz_may_follow_deflate_blocks);
    tcase_add_loop_test(c, ctxz_may_follow_deflate_blocks_in_a_wrapper, 1, COUNT(wrappers));
    tcase_add_loop_test(c, inflate_back, 0, 2);
    tcase_add_loop_test(c, each_allocation_fails_in_turn, 0, 2);
    tcase_add_test(c, memory_follows_zlibs);
    tcase_add_loop_test(c, measuring_predicts_writing_and_changes_nothing, 0, COUNT(wrappers));
    (void)add_streams(suite, "favor=decode", start_favoring_decode);
}

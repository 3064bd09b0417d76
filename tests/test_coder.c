/* The entropy coders and codes of src/coder, without a model or a stream. */
#include "coder/fenwick.h"
#include "coder/huffman.h"
#include "coder/integer_codes.h"
#include "coder/range.h"
#include "coder/shift.h"
#include "coder/vector.h"
#include "model/model.h"
#include "support/harness.h"

/* ---- Payloads ---- */

typedef enum coder_kind {
    RANGE_SPANS,
    RANGE_BITS,
    SHIFT_8,
    SHIFT_16,
    PLAIN_BITS,
    CODER_KINDS
} coder_kind;

/* Symbols 0 and 2 take one count each, at the ends of the total. Long runs of them make carries. */
static count_span span_of(coder_kind kind, unsigned symbol)
{
    const uint32_t total = kind == SHIFT_8 ? 256 : 65536;
    const count_span spans[] = {{0, 1}, {1, total - 2}, {total - 1, 1}};
    return spans[symbol % COUNT(spans)]; /* plain bits can spell more */
}

static unsigned symbol_at(coder_kind kind, uint64_t target)
{
    return target == 0 ? 0 : target < span_of(kind, 2).start ? 1 : 2;
}

static size_t put_symbols(coder_kind kind, bytes symbols, uint8_t *out, size_t room)
{
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    shift_encoder sc = shift_encoder_start(out, room, kind == SHIFT_8 ? 8 : 16);
    bit_writer bw = bit_writer_start(out, room);
    for (size_t i = 0; i < symbols.size; i++) {
        const unsigned symbol = symbols.data[i];
        const count_span span = span_of(kind, symbol);
        if (kind == RANGE_SPANS) {
            range_encode(&rc, span.start, span.count, 65536);
        } else if (kind == RANGE_BITS) {
            range_encode_bit(&rc, 300, symbol != 1);
            if (symbol != 1)
                range_encode_bit(&rc, 9, symbol == 0);
        } else if (kind == PLAIN_BITS) {
            bits_put(&bw, symbol, 3);
        } else {
            shift_encode(&sc, span.start, span.count);
        }
    }
    return kind <= RANGE_BITS ? range_encoder_finish(&rc)
           : kind <= SHIFT_16 ? shift_encoder_finish(&sc)
                              : bit_writer_finish(&bw);
}

/* Like mix, this takes a zero without a test that it has settled. */
static decode_result get_ranged(coder_kind kind, decode_io *io)
{
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end; out++) {
        range_decoder next = rc;
        const bool has_settled_a_step = out > io->out || io->cursor.phase != 0;
        if (kind == RANGE_SPANS) {
            uint64_t unit;
            *out = (uint8_t)symbol_at(kind, range_target(&next, 65536, &unit));
            range_decode(&next, unit, span_of(kind, *out).start, span_of(kind, *out).count);
        } else if (has_settled_a_step && range_next_is_zero(&rc, 300)) {
            range_take_zero(&rc, 300);
            *out = 1;
            continue;
        } else {
            *out = !range_decode_rare(&next, 300) ? 1 : range_decode_bit(&next, 9) ? 0 : 2;
        }
        if (!range_settled(&next))
            return range_stall(&rc, &next, io, out);
        range_save(&rc, &next);
        io->cursor.phase = 1;
    }
    return range_decoder_close(&rc, io, out);
}

static decode_result get_shifted(coder_kind kind, decode_io *io)
{
    shift_decoder sc = shift_decoder_open(io, kind == SHIFT_8 ? 8 : 16);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end; out++) {
        shift_decoder next = sc;
        *out = (uint8_t)symbol_at(kind, sc.target);
        if (!shift_has_target(&sc) ||
            !shift_decode(&next, span_of(kind, *out).start, span_of(kind, *out).count))
            return shift_stall(&sc, &next, io, out);
        sc = next;
    }
    return shift_decoder_close(&sc, io, out);
}

static decode_result get_plain(decode_io *io)
{
    bit_reader br = bit_reader_open(io);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end; out++) {
        const size_t start = br.bit;
        *out = (uint8_t)bits_get(&br, 3);
        if (!bits_settled(&br))
            return bits_stall(start, io, out);
    }
    return bit_reader_close(&br, io, out);
}

static decode_result get_some(coder_kind kind, decode_io *io)
{
    return kind <= RANGE_BITS ? get_ranged(kind, io)
           : kind <= SHIFT_16 ? get_shifted(kind, io)
                              : get_plain(io);
}

typedef struct reading {
    decode_result result;
    size_t used;
    bytes symbols;
} reading;

/* Decodes `count` symbols, until that is done or fails, or all of `in` has been too little. */
static reading get_symbols(coder_kind kind, bytes in, size_t count, pacing pace)
{
    reading r = {0};
    decode_io io = {.cursor.left = (uint32_t)count};
    for (;;) {
        const size_t unread = in.size - r.used, offer = piece_size(&pace, pace.in, unread);
        loan l = loan_new(&pace, bytes_slice(in, r.used, offer), piece_size(&pace, pace.out, 999));
        io.in = l.in.data, io.in_size = offer, io.out = l.room.data, io.out_size = l.room.size;
        r.result = get_some(kind, &io);
        require(io.in_size <= offer && io.in == l.in.data + offer - io.in_size, "input miscounted");
        require(r.result != DECODE_NEED_OUTPUT || io.out_size == 0, "room was left");
        r.used += offer - io.in_size;
        bytes_append(&r.symbols, l.room.data, l.room.size - io.out_size);
        loan_end(&l);
        if (r.result == DECODE_NEED_INPUT ? offer == unread : r.result != DECODE_NEED_OUTPUT)
            return r;
    }
}

static bytes draw_symbols(uint64_t *seed)
{
    bytes symbols = bytes_new(1 + random_below(seed, 40));
    uint8_t symbol = 0;
    for (size_t i = 0; i < symbols.size; i++)
        symbols.data[i] = symbol = random_below(seed, 3) ? symbol : (uint8_t)random_below(seed, 3);
    return symbols;
}

static bytes payload_of(coder_kind kind, bytes symbols)
{
    uint8_t out[200 + MODEL_PADDING];
    return bytes_copy(out, put_symbols(kind, symbols, out, 200));
}

START_TEST(a_payload_ends_by_itself_and_no_prefix_does)
{
    const coder_kind kind = (coder_kind)_i;
    for (uint64_t round = 1, seed = 1; round <= 300; round++) {
        bytes symbols = draw_symbols(&seed), in = payload_of(kind, symbols);
        const size_t size = in.size;
        for (size_t i = 0; i < 12; i++)
            bytes_append(&in, &(uint8_t){round % 2 ? 0xff : (uint8_t)(round % 4 * seed >> i)}, 1);
        for (size_t cut = size > 9 ? size - 9 : 0; cut <= in.size; cut++) {
            const pacing pace = cut % 2 ? (pacing){.in = 30, .out = 4, .ragged = round} : WHOLE;
            reading r = get_symbols(kind, bytes_slice(in, 0, cut), symbols.size, pace);
            require(bytes_start_with(symbols, r.symbols), "wrong symbols");
            require(r.result == (cut < size ? DECODE_NEED_INPUT : DECODE_DONE), "wrong result");
            require(cut < size || (r.used == size && r.symbols.size == symbols.size), "wrong end");
            bytes_free(&r.symbols);
        }
        bytes_free(&symbols);
        bytes_free(&in);
    }
}
END_TEST

START_TEST(a_payload_fits_exact_room_and_stays_within_any)
{
    const coder_kind kind = (coder_kind)_i;
    for (uint64_t round = 0, seed = 2; round < 100; round++) {
        bytes symbols = draw_symbols(&seed), payload = payload_of(kind, symbols);
        for (size_t room = 0; room <= payload.size; room++) {
            uint8_t out[8 + 300];
            memset(out, 0xff, sizeof out);
            require(put_symbols(kind, symbols, out + 8, room) == payload.size, "another size");
            for (size_t i = 0; i < sizeof out; i++)
                require(out[i] == 0xff || (i >= 8 && i < 8 + room + 8), "a write out of bounds");
            require(room < payload.size || memcmp(out + 8, payload.data, room) == 0, "other bytes");
        }
        bytes_free(&symbols);
        bytes_free(&payload);
    }
}
END_TEST

/* Any bytes are symbols or corrupt, and which does not depend on how they arrive. */
START_TEST(noise_has_one_meaning)
{
    const coder_kind kind = (coder_kind)_i;
    size_t corrupt = 0;
    for (uint64_t round = 1, seed = 3; round <= 1500; round++) {
        bytes in = bytes_new(100);
        for (size_t i = 0; i < in.size; i++)
            in.data[i] = random_below(&seed, 8) < round % 9 ? 0xff : (uint8_t)random_next(&seed);
        reading whole = get_symbols(kind, in, 1 + round % 20, WHOLE);
        reading pieces = get_symbols(kind, in, 1 + round % 20, RAGGED(round));
        require(whole.result == DECODE_DONE || whole.result == DECODE_CORRUPT, "no verdict");
        require(whole.result == pieces.result, "another verdict");
        corrupt += whole.result == DECODE_CORRUPT;
        if (whole.result == DECODE_DONE)
            require(whole.used == pieces.used && bytes_equal(whole.symbols, pieces.symbols),
                    "other symbols");
        if (whole.result == DECODE_DONE && kind > RANGE_BITS) {
            bytes again = payload_of(kind, whole.symbols);
            require(bytes_equal(again, bytes_slice(in, 0, whole.used)), "a second spelling");
            bytes_free(&again);
        }
        bytes_free(&whole.symbols);
        bytes_free(&pieces.symbols);
        bytes_free(&in);
    }
    ck_assert_uint_gt(corrupt, 0);
}
END_TEST

START_TEST(a_carry_ripples_through_words_of_ones_and_no_further)
{
    for (size_t ones = 0; ones <= 4; ones++) {
        uint8_t out[24] = {0}, expected[24] = {0};
        memset(out + 20 - 4 * ones, 0xff, 4 * ones);
        expected[19 - 4 * ones] = ones < 4;
        range_encoder rc = {.carry = 1, .out = out + 4, .size = 16, .room = 16};
        range_put_word(&rc);
        ck_assert_mem_eq(out, expected, sizeof out);
    }
}
END_TEST

/* A model may deliver the last of a segment long after it has read the last symbol. */
START_TEST(a_decoder_closes_only_on_the_whole_payload)
{
    const coder_kind kind = (coder_kind)_i;
    for (uint64_t round = 0, seed = 4; round < 300; round++) {
        bytes symbols = draw_symbols(&seed), in = payload_of(kind, symbols);
        uint8_t out[40];
        decode_io io = {in.data, in.size, out, symbols.size, {.left = 99}, NULL};
        ck_assert_int_eq(get_some(kind, &io), DECODE_NEED_OUTPUT);
        io.cursor.left = 0;
        for (size_t offer = 0, unread = io.in_size; offer <= unread; offer++) {
            io.in_size = offer;
            const decode_result result = get_some(kind, &io);
            require(result == (offer < unread ? DECODE_NEED_INPUT : DECODE_DONE), "wrong result");
            require(io.in_size == (offer < unread ? offer : 0), "wrong end");
        }
        bytes_free(&symbols);
        bytes_free(&in);
    }
}
END_TEST

/* ---- Ties, which data meets once in billions of symbols ---- */

#define BIT(n) (UINT64_C(1) << (n))

START_TEST(a_payload_ends_where_all_that_can_follow_lies_in_the_interval)
{
    for (uint64_t spare = 0; spare < 2; spare++) {
        uint8_t out[16] = {0};
        const uint64_t low = BIT(48) - 5, range = 5 + BIT(48) - 1 + spare;
        range_encoder rc = {.low = low, .range = range, .out = out, .room = 8};
        ck_assert_uint_eq(range_encoder_finish(&rc), 3 - spare);
        decode_io io = {out, sizeof out, out, 0, {.low = low, .range = range}, NULL};
        ck_assert_int_eq(get_ranged(RANGE_SPANS, &io), DECODE_DONE);
        ck_assert_ptr_eq(io.in, out + 3 - spare);

        uint64_t value;
        ck_assert_uint_eq(shift_ending(&(shift_interval){BIT(48) - 1 + spare, BIT(40), 8}, &value),
                          3 - spare);
    }
}
END_TEST

START_TEST(the_range_coder_settles_ties_as_the_format_does)
{
    uint8_t out[16] = {0, 0, 0, 1};
    range_encoder encoder = range_encoder_start(out + 8, 4, 0);
    range_encode_span(&encoder, 0, RANGE_MIN);
    ck_assert_uint_eq(encoder.size, 0);

    decode_io io = {.in = out, .in_size = 8, .cursor = {.range = BIT(33)}};
    range_decoder rc = range_decoder_open(&io, 0);
    ck_assert(range_next_is_zero(&rc, PROB_ONE / 2) && !range_next_is_zero(&rc, PROB_ONE / 2 + 1));
    range_take_zero(&rc, PROB_ONE / 2);
    ck_assert(rc.range == RANGE_MIN && rc.at == 8);

    io = (decode_io){.in = memset(out, 0xff, 8), .in_size = 8};
    rc = range_decoder_open(&io, 0);
    ck_assert_uint_eq(rc.slack, UINT64_MAX);
    ck_assert_int_eq(range_stall(&rc, &rc, &io, NULL), DECODE_CORRUPT);
}
END_TEST

/* A packet starts on however few bytes it has, and reads zeros after them. */
START_TEST(only_a_resumed_range_decoder_is_rejected_for_too_few_bytes)
{
    decode_io io = {.in = (const uint8_t *)"\xff", .in_size = 1};
    ck_assert_uint_eq(range_decoder_open(&io, 0).code, (uint64_t)0xff << 56);
    io.cursor = (decode_cursor){.low = (uint64_t)0xff << 56, .range = BIT(40)};
    ck_assert_uint_eq(range_decoder_open(&io, 0).slack, UINT64_MAX);
}
END_TEST

START_TEST(the_shift_coder_settles_ties_as_the_format_does)
{
    shift_interval iv = {0, SHIFT_RANGE_MIN >> 8, 8};
    ck_assert(shift_renormalise(&iv) == 0 && shift_repair(&iv) == 0);

    /* Rubin's rule leaves 2^30 of this interval, and two bytes then move out. */
    static const uint8_t valid[12] = {0, 0, 0xff, 0xff, 0xc0}, beyond[12] = {[9] = 1};
    const shift_interval cut = {0 - BIT(30), BIT(40), 8};
    ck_assert(shift_settle(&(shift_decoder){cut, BIT(30) - 1, 0, valid, 0, 12}));
    ck_assert(!shift_settle(&(shift_decoder){cut, BIT(30), 0, valid, 0, 12}));
    ck_assert(!shift_settle(&(shift_decoder){cut, 0, 256, valid, 0, 12}));
    ck_assert(!shift_settle(&(shift_decoder){cut, 0, 0, beyond, 0, 12}));
    const shift_interval before = {BIT(56) - BIT(30), BIT(43), 8};
    ck_assert(shift_decode(&(shift_decoder){before, BIT(30) - 1, 0, valid, 0, 12}, 0, 1));
    ck_assert(!shift_decode(&(shift_decoder){before, BIT(30), 0, valid, 0, 12}, 0, 1));

    /* Six bytes are missing, and could add 2^48 - 1. */
    ck_assert(shift_settle(&(shift_decoder){{0, BIT(40), 8}, 0, 0, valid, 0, 2}));
    ck_assert(!shift_settle(&(shift_decoder){{0 - BIT(48), BIT(40), 8}, 0, 0, valid + 2, 0, 1}));
    ck_assert(!shift_settle(&(shift_decoder){{BIT(48) - 1, BIT(40), 8}, 0, 0, beyond + 8, 0, 2}));

    const shift_decoder whole = {cut, 0, 0, valid, 4, 12};
    ck_assert_int_eq(shift_stall(&whole, &whole, &(decode_io){0}, NULL), DECODE_CORRUPT);
}
END_TEST

START_TEST(a_lane_saturates)
{
    ck_assert(saturate16(-40000) == INT16_MIN && saturate16(40000) == INT16_MAX);
}
END_TEST

/* ---- Codes ---- */

START_TEST(integer_codes_come_back)
{
    for (uint32_t count = 1; count < 100; count++) {
        const stepped_code stepped = {count % 3, 1 + count % 2, count};
        uint8_t out[1000 + MODEL_PADDING];
        bit_writer bw = bit_writer_start(out, 1000);
        for (uint32_t value = 0; value < count; value++) {
            gamma_put(&bw, value + 1);
            phased_put(&bw, value, count);
            stepped_put(&bw, value, stepped);
        }
        bit_reader br = {out, bit_writer_finish(&bw), 0};
        for (uint32_t value = 0; value < count; value++) {
            require(gamma_get(&br, 6) == (value + 1 < 64 ? value + 1 : 0), "gamma");
            require(phased_get(&br, count) == value, "phased-in");
            require(stepped_get(&br, stepped) == value, "start-step-stop");
        }
        ck_assert_uint_eq((br.bit + 7) / 8, br.size);
    }
}
END_TEST

START_TEST(a_fenwick_tree_sums_its_counts)
{
    fenwick tree;
    uint32_t counts[256];
    uint64_t seed = 5;
    ctxz_fenwick_flat(&tree);
    for (size_t i = 0; i < 256; i++)
        counts[i] = 1;
    for (unsigned round = 0; round < 60; round++) {
        const unsigned chosen = random_below(&seed, 256);
        fenwick_add(&tree, chosen, (uint16_t)round);
        counts[chosen] += round;
        if (round % 7 == 6)
            ctxz_fenwick_halve(&tree);
        uint32_t sum = 0;
        for (unsigned symbol = 0; symbol < 256; sum += counts[symbol++]) {
            counts[symbol] = round % 7 == 6 ? (counts[symbol] + 1) / 2 : counts[symbol];
            count_span span = fenwick_span(&tree, symbol);
            require(span.start == sum && span.count == counts[symbol], "wrong span");
            require(fenwick_find(&tree, sum + counts[symbol] - 1, &span) == symbol, "not found");
        }
        ck_assert_uint_eq(fenwick_total(&tree), sum);
    }
}
END_TEST

/* The cost of the best code with no limit on lengths: merge the two least, until one is left. */
static uint64_t least_cost(const uint32_t count[256])
{
    uint32_t weight[257];
    memcpy(weight, count, 256 * sizeof *weight);
    weight[256] = UINT32_MAX;
    for (uint64_t cost = 0;;) {
        size_t a = 256, b = 256;
        for (size_t i = 0; i < 256; i++)
            if (weight[i] != 0 && weight[i] < weight[a])
                b = a, a = i;
            else if (weight[i] != 0 && weight[i] < weight[b])
                b = i;
        if (b == 256)
            return cost;
        cost += weight[a] += weight[b];
        weight[b] = 0;
    }
}

START_TEST(huffman_codes_are_complete_and_short_and_come_back)
{
    for (uint64_t round = 0, seed = 6; round < 300; round++) {
        uint32_t count[256] = {0};
        for (size_t i = 0; i < round * round / 40; i++)
            count[random_below(&seed, 256)] = 1 + random_below(&seed, 2U << round % 3 * (i % 8));
        huffman_code code, read;
        huffman_words words;
        huffman_table table;
        memset(&code, 0xff, sizeof code);
        ctxz_huffman_build(&code, count);
        ctxz_huffman_words(&words, &code);
        uint8_t out[1000 + MODEL_PADDING];
        bit_writer bw = bit_writer_start(out, 1000);
        ctxz_huffman_write(&bw, &code);
        uint64_t cost = 0, longest = 0;
        for (size_t i = 0; i < code.size; i++) {
            huffman_batch batch = {0};
            huffman_add(&batch, &words, code.symbol[i]);
            bits_put(&bw, batch.value, batch.count);
            cost += (uint64_t)count[code.symbol[i]] * code.length[i];
            longest = code.length[i] > longest ? code.length[i] : longest;
        }
        require(cost == least_cost(count) || longest == HUFFMAN_BITS, "the code is not the best");
        require(round > 0 || (code.size == 1 && code.symbol[0] == 0), "an empty code is not 0");

        bit_reader br = {out, bit_writer_finish(&bw), 0};
        require(ctxz_huffman_read(&br, &read) == NULL && read.size == code.size, "not read");
        ctxz_huffman_table(&table, &read);
        for (size_t i = 0; i < code.size; i++) {
            uint64_t ahead = huffman_peek(&br);
            require(huffman_take(&ahead, &table) == code.symbol[i], "wrong symbol");
            huffman_skip(&br, ahead);
        }
    }
}
END_TEST

START_TEST(a_tie_gives_the_shallower_huffman_code)
{
    const uint32_t count[256] = {1, 1, 2, 2};
    huffman_code code;
    ctxz_huffman_build(&code, count);
    ck_assert_mem_eq(code.length, "\2\2\2\2", 4);
}
END_TEST

START_TEST(bad_huffman_tables_are_named)
{
    /* Tokens of four bits: a length, or above 10 a gap. */
    static const struct {
        uint8_t tokens[4];
        const char *cause;
    } tables[] = {{{0xff, 0xf1}, "empty"},
                  {{0xbb}, "empty"},
                  {{0x1f, 0xff, 0x10}, "incomplete"},
                  {{0x1b, 0xb0}, "incomplete"},
                  {{0x21, 0x10}, "over-subscribed"}};
    for (size_t i = 0; i < COUNT(tables); i++) {
        bit_reader br = {tables[i].tokens, sizeof tables[i].tokens, 0};
        huffman_code code;
        const char *cause = ctxz_huffman_read(&br, &code);
        ck_assert_msg(cause != NULL && strstr(cause, tables[i].cause), "table %zu: %s", i, cause);
    }
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *payloads = add_case(suite, "payloads");
    tcase_add_loop_test(payloads, a_payload_ends_by_itself_and_no_prefix_does, 0, CODER_KINDS);
    tcase_add_loop_test(payloads, a_payload_fits_exact_room_and_stays_within_any, 0, CODER_KINDS);
    tcase_add_loop_test(payloads, noise_has_one_meaning, 0, CODER_KINDS);
    tcase_add_loop_test(payloads, a_decoder_closes_only_on_the_whole_payload, 0, CODER_KINDS);
    tcase_add_test(payloads, a_carry_ripples_through_words_of_ones_and_no_further);

    TCase *ties = add_case(suite, "ties");
    tcase_add_test(ties, a_payload_ends_where_all_that_can_follow_lies_in_the_interval);
    tcase_add_test(ties, the_range_coder_settles_ties_as_the_format_does);
    tcase_add_test(ties, only_a_resumed_range_decoder_is_rejected_for_too_few_bytes);
    tcase_add_test(ties, the_shift_coder_settles_ties_as_the_format_does);
    tcase_add_test(ties, a_lane_saturates);

    TCase *codes = add_case(suite, "codes");
    tcase_add_test(codes, integer_codes_come_back);
    tcase_add_test(codes, a_fenwick_tree_sums_its_counts);
    tcase_add_test(codes, huffman_codes_are_complete_and_short_and_come_back);
    tcase_add_test(codes, a_tie_gives_the_shallower_huffman_code);
    tcase_add_test(codes, bad_huffman_tables_are_named);
}

/* Kinds of binary data. */
#include "kinds_maker.h"

/* The IEEE 754 number of 4 or 8 bytes that is about value / 2^24. */
static void emit_float(maker *m, int64_t value, unsigned size)
{
    const unsigned mantissa_bits = size == 4 ? 23 : 52, bias = size == 4 ? 127 : 1023;
    uint64_t magnitude = (uint64_t)(value < 0 ? -value : value), exponent = bias + 63 - 24;
    if (magnitude == 0) {
        emit_run(m, 0, size);
        return;
    }
    for (; magnitude >> 63 == 0; magnitude <<= 1)
        exponent--;
    const uint64_t sign = (uint64_t)(value < 0) << (8 * size - 1);
    emit_little_endian(m, sign | exponent << mantissa_bits | magnitude << 1 >> (64 - mantissa_bits),
                       size);
}

static void emit_varint(maker *m, uint32_t value)
{
    for (; value >= 0x80; value >>= 7)
        emit_byte(m, value | 0x80);
    emit_byte(m, value);
}

/* Independent bytes below `a`. */
static void make_uniform(maker *m, const kind *self)
{
    while (wants_more(m))
        emit_byte(m, draw(m, self->a));
}

/* Runs shorter than 2^a, of `b` values. */
static void make_runs(maker *m, const kind *self)
{
    while (wants_more(m)) {
        const uint32_t value = draw(m, self->b);
        emit_run(m, value, 1 + draw_zipf(m, self->a));
    }
}

/* A random period of `a` bytes, with one byte in `b` changed for good. */
static void make_periodic(maker *m, const kind *self)
{
    emit_random(m, self->a);
    while (wants_more(m)) {
        emit_copy(m, self->a, self->b == 0 ? m->size : draw(m, 2 * self->b));
        emit_random(m, 1);
    }
}

/* Pages of 4096 bytes: `a` to `a + b` random ones, then zeros. */
static void make_pages(maker *m, const kind *self)
{
    while (wants_more(m)) {
        emit_random(m, self->a + draw(m, self->b + 1));
        emit_run(m, 0, -m->out.size % 4096);
    }
}

/* Zeros, with a random byte or, if `b` is set, a single bit after every `a` or so. */
static void make_sparse(maker *m, const kind *self)
{
    while (wants_more(m)) {
        emit_run(m, 0, draw(m, 2 * self->a));
        emit_byte(m, self->b != 0 ? 1U << draw(m, 8) : draw(m, 256));
    }
}

/* Draws from `a` random ids of `b` bytes. */
static void make_recurring(maker *m, const kind *self)
{
    bytes ids = sample_of(m, "random", (size_t)self->a * self->b);
    while (wants_more(m))
        bytes_append(&m->out, ids.data + (size_t)draw(m, self->a) * self->b, self->b);
    bytes_free(&ids);
}

/* Random bytes and copies of up to `b` bytes from up to `a` back. */
static void make_repeats(maker *m, const kind *self)
{
    while (wants_more(m)) {
        emit_random(m, 1 + draw(m, self->b));
        const size_t distance =
            1 + draw(m, m->out.size < self->a ? (uint32_t)m->out.size : self->a);
        emit_copy(m, distance, 3 + draw(m, self->b));
    }
}

/* Integers of `a` bytes that rise by 1 to `b`. */
static void make_counter(maker *m, const kind *self)
{
    for (uint64_t value = m->clock; wants_more(m); value += 1 + draw(m, self->b))
        emit_little_endian(m, value, self->a);
}

/* Integers of `a` bytes below 2^b, most often small. */
static void make_integers(maker *m, const kind *self)
{
    while (wants_more(m))
        emit_little_endian(m, draw_zipf(m, self->b), self->a);
}

/* A random walk in floats of `a` bytes, with steps of up to `b` / 2^24. */
static void make_float_walk(maker *m, const kind *self)
{
    for (int64_t value = 20 << 24; wants_more(m); value += draw_noise(m, self->b))
        emit_float(m, value, self->a);
}

/* A network's weights: floats around zero, cut to their top `a` bytes. */
static void make_weights(maker *m, const kind *self)
{
    while (wants_more(m)) {
        emit_float(m, draw_noise(m, 1 << 24), 4);
        for (size_t i = m->out.size - 4; i < m->out.size - 4 + self->a; i++)
            m->out.data[i] = m->out.data[i + 4 - self->a];
        m->out.size -= 4 - self->a;
    }
}

/* Prices in hundredths, as doubles: few values, with full mantissas. */
static void make_prices(maker *m, const kind *self)
{
    for (int64_t cents = 15000; wants_more(m); cents += draw_noise(m, self->a))
        emit_float(m, cents * (INT64_C(1) << 44) / 100, 8);
}

/* A resonance driven by noise, in `b` channels of `a` bytes. */
static void make_audio(maker *m, const kind *self)
{
    int32_t level = 0, slope = 0;
    while (wants_more(m)) {
        slope += draw_noise(m, 200) - level / 40 - slope / 50;
        level += slope;
        for (uint32_t channel = 0; channel < self->b; channel++) {
            const uint32_t sample = (uint32_t)(level + draw_noise(m, 12));
            emit_little_endian(m, self->a == 1 ? (sample >> 8) + 128 : sample, self->a);
        }
    }
}

/* A photograph with rows of `a` pixels of `b` bytes: each follows its neighbours, with grain. */
static void make_photo(maker *m, const kind *self)
{
    const size_t row = (size_t)self->a * self->b;
    emit_run(m, 128, row);
    while (wants_more(m)) {
        const int32_t light = draw_noise(m, draw(m, 50) == 0 ? 60 : 5);
        for (uint32_t channel = 0; channel < self->b; channel++) {
            const uint8_t *next = m->out.data + m->out.size;
            const int32_t sum =
                *(next - self->b) + *(next - row) + (int32_t)(m->out.size / row % 2);
            const int32_t value = sum / 2 + light + draw_noise(m, 2);
            emit_byte(m, value < 0 ? 0 : value > 255 ? 255 : (uint32_t)value);
        }
    }
}

/* A screenshot with rows of `a` pixels of `b` bytes: flat colours, mostly as in the row above. */
static void make_screen(maker *m, const kind *self)
{
    const size_t row = (size_t)self->a * self->b;
    emit_run(m, 255, row);
    while (wants_more(m)) {
        emit_copy(m, row, (size_t)self->b * draw_zipf(m, 10));
        emit_little_endian(m, scramble(draw_zipf(m, 4)) | 0xff000000U, self->b);
        emit_copy(m, self->b, (size_t)self->b * draw_zipf(m, 6));
    }
}

/* Instructions of 1 to 7 bytes in common idioms, and relative calls to a few targets. */
static void make_code_x86(maker *m, const kind *self)
{
    while (wants_more(m)) {
        uint32_t idiom = draw_zipf(m, self->a);
        for (uint32_t left = 1 + scramble(idiom) % 4; left > 0; left--) {
            idiom = scramble(idiom);
            const uint32_t opcode = scramble(idiom % 61 * (idiom >> 8 & 3));
            if (opcode % 2 == 0)
                emit_byte(m, 0x48);
            emit_little_endian(m, opcode >> 8, 1 + (opcode >> 1) % 3);
            if (opcode % 5 == 0)
                emit_little_endian(m, 8 * draw_zipf(m, 6), opcode % 3 == 0 ? 4 : 1);
        }
        if (draw(m, 3) == 0) {
            emit_byte(m, 0xe8);
            emit_little_endian(m, scramble(draw_zipf(m, 10)) % 65536 * 16 - m->out.size, 4);
        }
    }
}

/* Instructions of four bytes, with fields that straddle them. */
static void make_code_risc(maker *m, const kind *self)
{
    for (uint32_t opcode = 0, target = 0; wants_more(m);) {
        opcode = scramble(opcode % 16 + draw_zipf(m, self->a)) % 64;
        const uint32_t source = draw(m, 2) == 0 ? target : draw_zipf(m, 5);
        target = draw_zipf(m, 5);
        emit_little_endian(m, scramble(opcode) << 22 | draw_zipf(m, 8) << 10 | source << 5 | target,
                           4);
    }
}

/* Rows of `a` bytes. Each column is constant, a counter, a category, a drifting value or noise. */
static void make_table(maker *m, const kind *self)
{
    emit_random(m, self->a);
    for (uint32_t row = 0; wants_more(m); row++) {
        for (uint32_t column = 0; column < self->a; column++) {
            const uint32_t above = m->out.data[m->out.size - self->a];
            const uint32_t type = scramble(column + self->a) % 9;
            emit_byte(m, type < 2    ? 0
                         : type < 4  ? above
                         : type == 4 ? row >> column % 3 * 4
                         : type == 5 ? scramble(draw_zipf(m, 3))
                         : type < 8  ? above + (uint32_t)draw_noise(m, 2)
                                     : draw(m, 256));
        }
    }
}

/* Frames from `a` senders on a bus, each with a counter, two signals and a checksum. */
static void make_can_frames(maker *m, const kind *self)
{
    uint32_t signal[64] = {0}, count[64] = {0};
    for (uint32_t turn = 0; wants_more(m); turn++) {
        const uint32_t sender = draw(m, 4) == 0 ? draw(m, self->a) : turn % self->a;
        m->clock += 200 + draw(m, 60);
        signal[sender] += (uint32_t)draw_noise(m, sender % 7);
        emit_little_endian(m, m->clock, 4);
        emit_little_endian(m, scramble(sender) % 2048 | 8 << 24, 4);
        emit_little_endian(m, signal[sender] + scramble(sender), 4);
        emit_little_endian(m, signal[sender] / 16 << 8 | count[sender]++ % 16, 3);
        emit_byte(m, scramble(signal[sender] + count[sender] % 16));
    }
}

static void make_protobuf(maker *m, const kind *self)
{
    while (wants_more(m)) {
        emit_byte(m, 0x08);
        emit_varint(m, m->clock += draw_zipf(m, 9));
        for (uint32_t field = 2; field < self->a; field++) {
            if (draw(m, field) > 2)
                continue;
            emit_byte(m, field << 3 | (field % 3 == 0 ? 2 : 0));
            if (field % 3 != 0) {
                emit_varint(m, draw_zipf(m, 2 * field));
                continue;
            }
            const size_t start = m->out.size;
            emit_template(m, "$0$w_$w");
            m->out.data[start] = (uint8_t)(m->out.size - start - 1);
        }
    }
}

/* A heap: aligned pointers, small numbers and zeros. */
static void make_heap(maker *m, const kind *self)
{
    while (wants_more(m)) {
        const uint32_t type = draw(m, 8);
        const uint64_t near = UINT64_C(0x55d0c8a00000) + (m->out.size & ~(size_t)15);
        emit_little_endian(m,
                           type < 3    ? near - 16 * (uint64_t)draw_zipf(m, self->a)
                           : type == 3 ? UINT64_C(0x7f3a11c00000) + scramble(draw(m, 30)) % 99999
                           : type == 4 ? draw_zipf(m, 10)
                                       : 0,
                           8);
    }
}

/* Encrypted packets of `a` to `a + b` bytes, each behind a clear header. */
static void make_encrypted(maker *m, const kind *self)
{
    while (wants_more(m)) {
        const uint32_t size = self->a + draw(m, self->b + 1);
        emit_template(m, "\x45$0\x40\x11\xc0\xa8\x01\x07\xc0\xa8\x01\x01\x17\x03\x03");
        emit_little_endian(m, m->serial++, 4);
        emit_little_endian(m, size, 2);
        emit_random(m, size);
    }
}

/* Each byte is one of `a` that may follow the last `b` bytes. */
static void make_markov(maker *m, const kind *self)
{
    for (uint32_t history = 0; wants_more(m);) {
        const uint32_t byte = scramble(history * self->a + draw(m, self->a)) >> 24;
        history = (history << 8 | byte) & ((UINT32_C(1) << 8 * self->b) - 1);
        emit_byte(m, byte);
    }
}

const kind binary_kinds[] = {
    {"random", make_uniform, 256, 0, NULL},
    {"random-7-bit", make_uniform, 128, 0, NULL},
    {"random-220", make_uniform, 220, 0, NULL},
    {"booleans", make_uniform, 2, 0, NULL},
    {"zeros", make_uniform, 1, 0, NULL},
    {"runs-short", make_runs, 4, 256, NULL},
    {"runs-long", make_runs, 12, 256, NULL},
    {"runs-bilevel", make_runs, 8, 2, NULL},
    {"period-7", make_periodic, 7, 0, NULL},
    {"period-1000", make_periodic, 1000, 0, NULL},
    {"period-30000", make_periodic, 30000, 0, NULL},
    {"period-50000", make_periodic, 50000, 0, NULL},
    {"period-300-drifting", make_periodic, 300, 40, NULL},
    {"pages-padded", make_pages, 3500, 0, NULL},
    {"pages-nearly-full", make_pages, 3950, 100, NULL},
    {"pages-nearly-empty", make_pages, 0, 200, NULL},
    {"sparse-bytes", make_sparse, 300, 0, NULL},
    {"sparse-bits", make_sparse, 12, 1, NULL},
    {"recurring-ids-4", make_recurring, 2000, 4, NULL},
    {"recurring-ids-8", make_recurring, 100, 8, NULL},
    {"recurring-ids-16", make_recurring, 1000, 16, NULL},
    {"recurring-ids-32", make_recurring, 5000, 32, NULL},
    {"recurring-blocks", make_recurring, 40, 512, NULL},
    {"repeats-near", make_repeats, 200, 12, NULL},
    {"repeats-short", make_repeats, 30000, 8, NULL},
    {"repeats-long", make_repeats, 30000, 200, NULL},
    {"repeats-far", make_repeats, 900000, 1000, NULL},
    {"counter-16", make_counter, 2, 1, NULL},
    {"counter-32", make_counter, 4, 1, NULL},
    {"timestamps-64", make_counter, 8, 2000, NULL},
    {"integers-32", make_integers, 4, 16, NULL},
    {"floats", make_float_walk, 4, 100000, NULL},
    {"doubles", make_float_walk, 8, 1000000, NULL},
    {"prices", make_prices, 6, 0, NULL},
    {"weights-32", make_weights, 4, 0, NULL},
    {"weights-16", make_weights, 2, 0, NULL},
    {"audio-8", make_audio, 1, 1, NULL},
    {"audio-16-stereo", make_audio, 2, 2, NULL},
    {"photo-grey", make_photo, 1000, 1, NULL},
    {"photo-rgb", make_photo, 640, 3, NULL},
    {"screen-rgba", make_screen, 800, 4, NULL},
    {"code-x86", make_code_x86, 11, 0, NULL},
    {"code-risc", make_code_risc, 4, 0, NULL},
    {"table-13", make_table, 13, 0, NULL},
    {"table-64", make_table, 64, 0, NULL},
    {"table-700", make_table, 700, 0, NULL},
    {"can-frames", make_can_frames, 40, 0, NULL},
    {"protobuf", make_protobuf, 10, 0, NULL},
    {"heap", make_heap, 12, 0, NULL},
    {"encrypted-small", make_encrypted, 30, 100, NULL},
    {"encrypted-large", make_encrypted, 1200, 200, NULL},
    {"markov-1", make_markov, 4, 1, NULL},
    {"markov-2", make_markov, 2, 2, NULL},
};

const size_t binary_kind_count = COUNT(binary_kinds);

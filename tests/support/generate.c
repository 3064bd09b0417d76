/*
 * The generators of test data. The golden streams are checked against their output, which
 * therefore must never change. No expression draws two random numbers: C leaves their order open.
 */
#include "data.h"

#include <stdio.h>
#include <string.h>

static void put(bytes *to, uint32_t value)
{
    const uint8_t byte = (uint8_t)value;
    bytes_append(to, &byte, 1);
}

static void put_text(bytes *to, const char *text)
{
    bytes_append(to, text, strlen(text));
}

static void put_decimal(bytes *to, size_t value)
{
    char text[24];
    snprintf(text, sizeof text, "%zu", value);
    put_text(to, text);
}

static void put_little_endian(bytes *to, uint64_t value, unsigned size)
{
    for (unsigned i = 0; i < size; i++)
        put(to, (uint32_t)(value >> 8 * i));
}

static void put_varint(bytes *to, uint32_t value)
{
    for (; value >= 0x80; value >>= 7)
        put(to, value | 0x80);
    put(to, value);
}

static void put_utf8(bytes *to, uint32_t code)
{
    if (code < 0x80) {
        put(to, code);
        return;
    }
    if (code < 0x800) {
        put(to, 0xc0 | code >> 6);
    } else {
        put(to, 0xe0 | code >> 12);
        put(to, 0x80 | (code >> 6 & 0x3f));
    }
    put(to, 0x80 | (code & 0x3f));
}

/* Below 2^bits, and about as likely as its reciprocal. */
static uint32_t zipf(uint64_t *seed, uint32_t bits)
{
    const uint32_t octave = UINT32_C(1) << random_below(seed, bits);
    return octave - 1 + random_below(seed, octave);
}

typedef struct script {
    uint32_t first, letter_bits, longest_word;
} script;

static const script latin = {'a', 4, 8}, cyrillic = {0x430, 5, 9}, han = {0x4e00, 10, 3};

/* A word's spelling depends on its rank alone. */
static void put_word(bytes *to, const script *in, uint32_t rank)
{
    uint64_t spelling = rank;
    const uint32_t length = 1 + random_below(&spelling, in->longest_word);
    for (uint32_t i = 0; i < length; i++)
        put_utf8(to, in->first + zipf(&spelling, in->letter_bits) + i % 3 * 5);
}

/* Every other word, on average, is one of the few that usually follow the last. */
static void put_words(bytes *to, const script *in, uint64_t *seed)
{
    uint32_t rank = zipf(seed, 6);
    put_word(to, in, rank);
    for (uint32_t left = 2 + random_below(seed, 12); left > 0; left--) {
        rank = random_below(seed, 2) ? zipf(seed, 12) : (rank * 7 + zipf(seed, 2)) % 509;
        put(to, ' ');
        put_word(to, in, rank);
    }
}

static void add_text(bytes *to, uint64_t *seed)
{
    put_words(to, &latin, seed);
    put_text(to, random_below(seed, 3) ? ".\n" : ", ");
}

static void add_utf8(bytes *to, uint64_t *seed)
{
    put_words(to, random_below(seed, 3) ? &cyrillic : &han, seed);
    put_text(to, ".\n");
}

static void add_message(bytes *to, uint64_t *seed)
{
    put_text(to, "{\"time\":");
    put_decimal(to, 1700000000 + to->size / 16);
    put_text(to, ",\"user\":\"");
    put_word(to, &latin, 100 + zipf(seed, 7));
    put_text(to, "\",\"status\":");
    put_decimal(to, 200 + 100 * zipf(seed, 2));
    if (random_below(seed, 3) == 0) {
        put_text(to, ",\"note\":\"");
        put_words(to, &latin, seed);
        put(to, '"');
    }
    put_text(to, "}\n");
}

static void add_record(bytes *to, uint64_t *seed)
{
    const uint64_t number = to->size / RECORD_SIZE;
    const uint32_t sensor = zipf(seed, 5);
    put_little_endian(to, number, 4);
    put_little_endian(to, UINT64_C(1700000000000) + number * 250 + random_below(seed, 4), 8);
    put_little_endian(to, sensor, 2);
    put_little_endian(to, 1U << zipf(seed, 3), 2);
    put_little_endian(to, 0x41a00000 + sensor * 0x20000 + random_below(seed, 64) * 256, 4);
    put_little_endian(to, 1000 * sensor + zipf(seed, 8), 4);
    put_little_endian(to, sensor * UINT64_C(0x9e3779b97f4a7c15), 8);
}

static void add_tagged(bytes *to, uint64_t *seed)
{
    put(to, 0x08);
    put_varint(to, (uint32_t)(to->size / 8));
    put(to, 0x10);
    put_varint(to, zipf(seed, 14));
    for (uint32_t left = 1 + zipf(seed, 2); left > 0; left--) {
        put(to, 0x1a);
        const size_t length_at = to->size;
        put(to, 0);
        put_word(to, &latin, zipf(seed, 8));
        to->data[length_at] = (uint8_t)(to->size - length_at - 1);
    }
    put(to, 0x25);
    put_little_endian(to, 0x42000000 + zipf(seed, 10) * 0x1000, 4);
}

static void add_random(bytes *to, uint64_t *seed)
{
    put_little_endian(to, random_next(seed), 4);
}

static void add_equal(bytes *to, uint64_t *seed)
{
    put(to, to->size > 0 ? to->data[0] : random_next(seed));
}

static void add_escape(bytes *to, uint64_t *seed)
{
    put_text(to, &"abcde"[random_below(seed, 5)]);
    put(to, random_next(seed));
}

static void add_run(bytes *to, uint64_t *seed)
{
    const uint32_t value = zipf(seed, 3) * 85;
    for (uint32_t left = 1 + zipf(seed, 12); left > 0; left--)
        put(to, value);
}

static void add_periodic(bytes *to, uint64_t *seed)
{
    const size_t period = to->size > 0 ? 2 + to->data[0] % 8U : 1;
    put(to, to->size < period ? random_next(seed) : to->data[to->size - period]);
}

/* The word is the fixed point of a -> ab, b -> a; *seed counts the letters expanded. */
static void add_fibonacci(bytes *to, uint64_t *seed)
{
    if (to->size == 0)
        *seed = 0;
    put_text(to, to->size == 0 || to->data[*seed] == 'a' ? "ab" : "a");
    ++*seed;
}

typedef void generator(bytes *to, uint64_t *seed);

static bytes generate_plain(data_kind kind, size_t size, uint64_t seed)
{
    static generator *const generators[DATA_MIXED] = {
        add_text,  add_message, add_record, add_tagged,   add_utf8,     add_random,
        add_equal, add_escape,  add_run,    add_periodic, add_fibonacci};
    bytes made = {0};
    while (made.size < size)
        generators[kind](&made, &seed);
    return made;
}

bytes generate(data_kind kind, size_t size, uint64_t seed)
{
    bytes made = kind == DATA_MIXED ? (bytes){0} : generate_plain(kind, size, seed);
    for (unsigned turn = 0; made.size < size; turn++) {
        const size_t length = 1 + size / 32 + random_below(&seed, (uint32_t)(size / 16));
        bytes stretch = generate_plain((data_kind)(turn % DATA_MIXED), length, random_next(&seed));
        bytes_append(&made, stretch.data, length);
        bytes_free(&stretch);
    }
    bytes exact = bytes_copy(made.data, size);
    bytes_free(&made);
    return exact;
}

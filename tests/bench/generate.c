/* Generated samples. They are the same on every run. */
#include "sample.h"

#include <string.h>

typedef struct generator {
    uint64_t seed;
    bytes out;
    uint64_t sequence, time;
    uint32_t level[16]; /* a wandering value for each source of messages */
} generator;

enum {
    MESSAGE_MAX = 1024
};

static uint32_t next(uint64_t *seed)
{
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)(*seed >> 32);
}

static uint32_t below(uint64_t *seed, uint32_t limit)
{
    return (uint32_t)((uint64_t)next(seed) * limit >> 32);
}

/* Below 2^bits, each doubling as likely as the last: roughly Zipf's law. */
static uint32_t zipf(uint64_t *seed, uint32_t bits)
{
    const uint32_t first = UINT32_C(1) << below(seed, bits);
    return first + below(seed, first) - 1;
}

bytes generate_noise(size_t size)
{
    const bytes noise = {allocate(size, 1), size};
    uint64_t seed = 1;
    for (size_t i = 0; i < size; i++)
        noise.data[i] = (uint8_t)below(&seed, 256);
    return noise;
}

bytes generate_period(size_t size, size_t period)
{
    const bytes text = {allocate(size, 1), size};
    for (size_t i = 0; i < size; i++)
        text.data[i] = (uint8_t)(i % period);
    return text;
}

/* Each Fibonacci word is the last one followed by the one before, which is its prefix. */
bytes generate_fibonacci(size_t size)
{
    const bytes text = {allocate(size + 2, 1), size};
    text.data[0] = 'a';
    text.data[1] = 'b';
    for (size_t before = 1, last = 2; last < size;) {
        memcpy(text.data + last, text.data, min_size(before, size - last));
        last += before;
        before = last - before;
    }
    return text;
}

/* ---- Messages ---- */

static void put_le(generator *g, uint64_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        g->out.data[g->out.size++] = (uint8_t)(value >> 8 * i);
}

static void put_varint(generator *g, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        put_le(g, value | 0x80, 1);
    put_le(g, value, 1);
}

static void put_varint_field(generator *g, unsigned number, uint64_t value)
{
    put_varint(g, number << 3);
    put_varint(g, value);
}

static void put_string_field(generator *g, unsigned number, const char *text)
{
    put_varint(g, number << 3 | 2);
    put_varint(g, strlen(text));
    for (; *text != '\0'; text++)
        put_le(g, (uint8_t)*text, 1);
}

/* Moves on to the next event, and returns its source. */
static uint32_t next_event(generator *g)
{
    const uint32_t source = zipf(&g->seed, 4);
    g->sequence++;
    g->time += zipf(&g->seed, 12);
    g->level[source] += below(&g->seed, 33) - 16;
    return source;
}

static void put_protobuf(generator *g)
{
    static const char *const methods[] = {"/store.Cart/Get", "/store.Cart/Add", "/auth.Token/Check",
                                          "/store.Search/Query"};
    char host[NAME_SIZE];
    const uint32_t source = next_event(g);
    print_to(host, sizeof host, "node-%02u.example", (unsigned)source);
    put_varint_field(g, 1, g->sequence);
    put_varint_field(g, 2, g->time);
    put_string_field(g, 3, host);
    put_string_field(g, 4, methods[zipf(&g->seed, 2) + source % 2]);
    put_varint_field(g, 5, g->level[source]);
    for (uint32_t repeats = below(&g->seed, 4); repeats > 0; repeats--)
        put_varint_field(g, 6, zipf(&g->seed, 14));
    if (below(&g->seed, 20) == 0)
        put_string_field(g, 7, "deadline exceeded");
}

static void put_record(generator *g)
{
    const uint32_t source = next_event(g);
    put_le(g, g->time, 8);
    put_le(g, g->sequence, 4);
    put_le(g, source, 2);
    put_le(g, below(&g->seed, 16) == 0, 2);
    put_le(g, g->level[source], 8);
    put_le(g, g->level[source] + zipf(&g->seed, 3), 8);
    put_le(g, 100 * zipf(&g->seed, 6), 4);
    put_le(g, 0, 4);
}

/* An invented language in a real script. */
typedef struct script {
    uint32_t first, letter_bits; /* of its code points, all from U+0080 to U+FFFF */
    uint32_t word_max;           /* letters */
    uint32_t space, stop;        /* a space of 0 is none */
} script;

static void put_code_point(generator *g, uint32_t code)
{
    static const uint8_t lead[] = {0, 0xC0, 0xE0};
    unsigned more = code < 0x80 ? 0 : code < 0x800 ? 1 : 2;
    put_le(g, lead[more] | code >> 6 * more, 1);
    while (more-- > 0)
        put_le(g, 0x80 | (code >> 6 * more & 0x3F), 1);
}

/* A word's number seeds its spelling, and half the time picks among a few likely successors. */
static void put_sentence(generator *g, script s)
{
    enum {
        VOCABULARY_BITS = 13
    };
    uint32_t word = 0;
    for (uint32_t left = 4 + below(&g->seed, 16); left > 0; left--) {
        uint64_t successor = (uint64_t)(4 * word + zipf(&g->seed, 2)) << 32;
        word = zipf(below(&g->seed, 2) ? &successor : &g->seed, VOCABULARY_BITS);
        uint64_t spelling = word;
        for (uint32_t letters = 1 + below(&spelling, s.word_max); letters > 0; letters--)
            put_code_point(g, s.first + zipf(&spelling, s.letter_bits));
        if (left > 1 && s.space != 0)
            put_code_point(g, s.space);
    }
    put_code_point(g, s.stop);
}

static void put_cyrillic(generator *g)
{
    put_sentence(g, (script){0x430, 5, 10, ' ', '.'});
}

static void put_chinese(generator *g)
{
    put_sentence(g, (script){0x4E00, 12, 3, 0, 0x3002});
}

static void add_messages(sample_set *set, const char *name, size_t size, void (*put)(generator *))
{
    const bytes room = {allocate(size + MESSAGE_MAX, 1), size};
    sample *s = samples_add(set, name, room, FLUSHED, 1);
    generator g = {.seed = 1, .out = {room.data, 0}, .time = UINT64_C(1700000000000000)};
    for (size_t i = 0; i < COUNT(g.level); i++)
        g.level[i] = 100000 + below(&g.seed, 900000);
    for (s->count = 0; g.out.size < size; s->ends[s->count++] = g.out.size)
        put(&g);
    s->content = g.out;
}

void generate_kinds(sample_set *set, size_t size)
{
    add_messages(set, "protobuf", size, put_protobuf);
    add_messages(set, "records", size, put_record);
    add_messages(set, "Cyrillic", size, put_cyrillic);
    add_messages(set, "Chinese", size, put_chinese);
}

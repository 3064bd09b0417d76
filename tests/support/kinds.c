/* The list of kinds, the generators' common parts, and kinds that are made of other kinds. */
#include "kinds_maker.h"

#include <stdlib.h>
#include <string.h>

#define TAR_BLOCK 512

uint32_t draw_zipf(maker *m, uint32_t bits)
{
    const uint32_t octave = UINT32_C(1) << draw(m, bits);
    return octave - 1 + draw(m, octave);
}

int32_t draw_noise(maker *m, uint32_t spread)
{
    uint32_t sum = 0;
    for (int i = 0; i < 4; i++)
        sum += draw(m, 2 * spread + 1);
    return (int32_t)((sum + 2) / 4) - (int32_t)spread;
}

uint32_t scramble(uint32_t value)
{
    value = (value + 1) * 0x9e3779b1U;
    value = (value ^ value >> 15) * 0x2c1b3c6dU;
    return value ^ value >> 13;
}

void emit_byte(maker *m, uint32_t value)
{
    const uint8_t byte = (uint8_t)value;
    bytes_append(&m->out, &byte, 1);
}

void emit_little_endian(maker *m, uint64_t value, unsigned size)
{
    for (unsigned i = 0; i < size; i++)
        emit_byte(m, (uint32_t)(value >> 8 * i));
}

void emit_random(maker *m, size_t size)
{
    for (size_t i = 0; i < size; i++)
        emit_byte(m, draw(m, 256));
}

void emit_run(maker *m, uint32_t value, size_t size)
{
    for (size_t i = 0; i < size; i++)
        emit_byte(m, value);
}

void emit_copy(maker *m, size_t distance, size_t size)
{
    for (size_t i = 0; i < size; i++)
        emit_byte(m, m->out.data[m->out.size - distance]);
}

bytes sample_of(maker *m, const char *name, size_t size)
{
    return kind_generate(kind_find(name), size, random_next(&m->seed));
}

static size_t plain_kind_count(void)
{
    return text_kind_count + binary_kind_count;
}

static void emit_any_kind(maker *m, size_t size)
{
    const size_t index = draw(m, (uint32_t)plain_kind_count());
    bytes part = kind_generate(index, size, random_next(&m->seed));
    bytes_append(&m->out, part.data, part.size);
    bytes_free(&part);
}

/* Stretches of `a` bytes on average, each of a kind drawn afresh. */
static void make_switching(maker *m, const kind *self)
{
    while (wants_more(m))
        emit_any_kind(m, self->a / 2 + draw(m, self->a));
}

/* The kinds named in the text take turns of `a` to `a + b` bytes, as on a shared connection. */
static void make_interleaved(maker *m, const kind *self)
{
    bytes parts[8];
    size_t used[8] = {0}, count = 0;
    for (const char *names = self->text; *names != '\0'; count++) {
        char name[32] = {0};
        const size_t length = strcspn(names, " ");
        memcpy(name, names, length);
        names += length + (names[length] == ' ');
        parts[count] = sample_of(m, name, m->size + self->a + self->b);
    }
    for (size_t turn = 0; count > 0 && wants_more(m); turn = (turn + 1) % count) {
        const size_t size = self->a + draw(m, self->b + 1);
        bytes_append(&m->out, parts[turn].data + used[turn], size);
        used[turn] += size;
    }
    for (size_t i = 0; i < count; i++)
        bytes_free(&parts[i]);
}

/* A tar of members of `a` to `2 * a` bytes: compressed ones, or if `b` is set any kind. */
static void make_tar(maker *m, const kind *self)
{
    while (wants_more(m)) {
        const size_t start = m->out.size;
        emit_template(m, "home/$(pictures|music|backup)/$w-$i.$(jpg|png|gz)");
        emit_run(m, 0, start + 100 - m->out.size);
        emit_template(m, "0000644$00001750$00001750$0000000$5d$014537$6d$001$4d$0 0");
        emit_run(m, 0, start + 257 - m->out.size);
        emit_template(m, "ustar  $0user");
        emit_run(m, 0, start + TAR_BLOCK - m->out.size);
        const size_t size = self->a + draw(m, self->a);
        if (self->b != 0)
            emit_any_kind(m, size);
        else
            emit_random(m, size);
        emit_run(m, 0, -m->out.size % TAR_BLOCK);
    }
}

/* A document of `a` bytes saved again and again, with an edit in every `b` bytes or so. */
static void make_versions(maker *m, const kind *self)
{
    m->out = sample_of(m, self->text, self->a);
    while (wants_more(m)) {
        emit_copy(m, self->a - 2 + draw(m, 3), 1 + draw(m, 2 * self->b));
        emit_template(m, "$w");
    }
}

static const kind mixed_kinds[] = {
    {"switching-100k", make_switching, 100000, 0, NULL},
    {"switching-10k", make_switching, 10000, 0, NULL},
    {"switching-1k", make_switching, 1000, 0, NULL},
    {"multiplexed", make_interleaved, 40, 400, "json-events can-frames syslog protobuf"},
    {"text-and-noise", make_interleaved, 500, 3000, "prose random"},
    {"dna-and-hex", make_interleaved, 20000, 50000, "dna hex base64"},
    {"bytewise-columns", make_interleaved, 1, 0, "prose dna random runs-long"},
    {"tar-compressed", make_tar, 4000, 0, NULL},
    {"tar-compressed-small", make_tar, 300, 0, NULL},
    {"tar-compressed-large", make_tar, 60000, 0, NULL},
    {"tar-mixed", make_tar, 6000, 1, NULL},
    {"versions-prose", make_versions, 20000, 500, "prose"},
    {"versions-noise", make_versions, 30000, 2000, "random"},
    {"versions-dna", make_versions, 25000, 300, "dna"},
    {"versions-far", make_versions, 200000, 3000, "source"},
};

static const kind *kind_at(size_t index)
{
    if (index < text_kind_count)
        return &text_kinds[index];
    if (index < plain_kind_count())
        return &binary_kinds[index - text_kind_count];
    return &mixed_kinds[index - plain_kind_count()];
}

size_t kind_count(void)
{
    return plain_kind_count() + COUNT(mixed_kinds);
}

const char *kind_name(size_t index)
{
    return kind_at(index)->name;
}

size_t kind_find(const char *name)
{
    for (size_t i = 0; i < kind_count(); i++)
        if (strcmp(kind_name(i), name) == 0)
            return i;
    abort();
}

bytes kind_generate(size_t index, size_t size, uint64_t seed)
{
    maker m = {.size = size, .seed = seed};
    m.clock = draw(&m, 86400000);
    kind_at(index)->make(&m, kind_at(index));
    bytes data = bytes_copy(m.out.data, size);
    bytes_free(&m.out);
    return data;
}

static uint32_t source_weight(source_shape shape, unsigned symbols, unsigned rank, uint32_t before)
{
    switch (shape) {
    case SOURCE_ZIPF:
        return 65536 / (rank + 1);
    case SOURCE_GEOMETRIC:
        return rank == 0 ? 65536 : before - before / 4;
    case SOURCE_PEAKED:
        return rank == 0 ? 9 * (symbols - 1) : 1;
    case SOURCE_SPARSE:
        return rank == 0 ? 199 * (symbols - 1) : 1;
    default:
        return 1;
    }
}

bytes memoryless_generate(unsigned symbols, source_shape shape, size_t size, uint64_t seed)
{
    uint8_t alphabet[256] = {0};
    for (unsigned i = 0; i < 256; i++) {
        const unsigned other = random_below(&seed, i + 1);
        alphabet[i] = alphabet[other];
        alphabet[other] = (uint8_t)i;
    }
    uint32_t cumulative[256] = {0}, total = 0, weight = 0;
    for (unsigned rank = 0; rank < symbols; rank++) {
        weight = source_weight(shape, symbols, rank, weight);
        total += weight;
        cumulative[rank] = total;
    }
    bytes data = bytes_new(size);
    for (size_t i = 0; i < size; i++) {
        const uint32_t target = random_below(&seed, total);
        unsigned rank = 0;
        for (unsigned step = 128; step > 0; step /= 2)
            if (rank + step < symbols && cumulative[rank + step - 1] <= target)
                rank += step;
        data.data[i] = alphabet[rank];
    }
    return data;
}

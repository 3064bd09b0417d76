/*
 * What the generators behind kinds.h share. No expression may draw two random numbers, because C
 * leaves their order open.
 */
#ifndef CTXZ_TESTS_KINDS_MAKER_H
#define CTXZ_TESTS_KINDS_MAKER_H

#include "kinds.h"

typedef struct maker {
    bytes out;
    size_t size; /* a generator may write past this; the excess is dropped */
    uint64_t seed;
    uint32_t serial, clock; /* for $i and $t in templates */
} maker;

typedef struct kind {
    const char *name;
    void (*make)(maker *m, const struct kind *self);
    uint32_t a, b;    /* the generator's parameters */
    const char *text; /* or its template */
} kind;

extern const kind text_kinds[], binary_kinds[];
extern const size_t text_kind_count, binary_kind_count;

static inline bool wants_more(const maker *m)
{
    return m->out.size < m->size;
}

static inline uint32_t draw(maker *m, uint32_t limit)
{
    return random_below(&m->seed, limit);
}

/* Below 2^bits, and about as likely as its reciprocal. */
uint32_t draw_zipf(maker *m, uint32_t bits);

/* Bell-shaped, from -spread to spread. */
int32_t draw_noise(maker *m, uint32_t spread);

/* A fixed pseudo-random function. */
uint32_t scramble(uint32_t value);

void emit_byte(maker *m, uint32_t value);
void emit_little_endian(maker *m, uint64_t value, unsigned size);
void emit_random(maker *m, size_t size);
void emit_run(maker *m, uint32_t value, size_t size);

/* Repeats earlier output; `distance` is 1 to m->out.size. */
void emit_copy(maker *m, size_t distance, size_t size);

/* Writes a template once; kinds_text.c lists the placeholders. */
void emit_template(maker *m, const char *text);

/* `size` bytes of another kind. The caller frees them. */
bytes sample_of(maker *m, const char *name, size_t size);

#endif

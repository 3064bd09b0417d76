/*
 * The decoding loop, for streams and for packets.
 *
 * Each symbol is one step, which changes nothing until all its bits are known to be real input. So
 * the loop can stop anywhere, and needs no slower twin for the input's end, where a short message
 * spends all its time: there the load of eight bytes stays put, and a shift brings in zeros. For a
 * literal, one comparison serves both to refill and to stop.
 */
#ifndef CTXZ_MODEL_LZHUFF_DECODE_H
#define CTXZ_MODEL_LZHUFF_DECODE_H

#include "model/lzhuff/state.h"

typedef struct decoding {
    const uint8_t *in_end; /* at least eight bytes come before it */
    ptrdiff_t bits_left;
    history h;
    shape shape;
    uint8_t start_row;
    const uint8_t *rows;
    const uint8_t *tables[ALPHABETS];
    uint8_t *segment;
    size_t room; /* a stream's has COPY_SLACK more */
} decoding;

/* Returns the end of the input. If that is shorter than `spare`, it is moved to the end of it. */
CTXZ_INLINE const uint8_t *input_end(const uint8_t *in, size_t size, uint8_t spare[8])
{
    if (size >= 8)
        return in + size;
    const uint64_t bytes =
        size >= 4 ? (uint64_t)load_be32(in) << (8 * size - 32) | load_be32(in + size - 4)
                  : (uint64_t)in[0] << (8 * size - 8) |
                        (uint64_t)in[size / 2] << (8 * ((size - 1) / 2)) | in[size - 1];
    store_be64(spare, bytes);
    return spare + 8;
}

/* At least the next 57 bits, of which those past the input's end mean nothing. */
CTXZ_INLINE uint64_t peek_bits(const uint8_t *in_end, ptrdiff_t bits_left)
{
    const size_t bytes = ((size_t)bits_left + 7) / 8, back = bytes > 8 ? bytes : 8;
    return load_be64(in_end - back) << ((8 * back - (size_t)bits_left) & 63);
}

/* With fewer bits left than this, a peek made now is too short for a look-up, or the input is. */
CTXZ_INLINE ptrdiff_t stale_at(ptrdiff_t bits_left)
{
    return bits_left > 57 ? bits_left - (57 - MAIN_BITS) : 0;
}

/*
 * The entry that `table` would hold for the symbol after its escape. If the model learns, it counts
 * the escapes and teaches the root, but only if the symbol is all there.
 */
CTXZ_OUTLINE unsigned follow_escape(unsigned entry, uint64_t bits, ptrdiff_t bits_left, alphabet a,
                                    const uint8_t *table, const uint8_t *root, bool learns)
{
    const unsigned width = alphabet_bits(a), escape = alphabet_escape(a);
    if (entry >> ENTRY_SHIFT != escape)
        return entry;
    entry =
        (entry & ENTRY_BITS) + load_le16(root + 2 * (bits << (entry & ENTRY_BITS) >> (64 - width)));
    const bool is_plain = entry >> ENTRY_SHIFT == escape;
    if (is_plain) {
        const unsigned used = entry & ENTRY_BITS;
        const unsigned symbol = (unsigned)(bits << used >> (64 - width));
        entry = (symbol < escape ? symbol : SYMBOL_INVALID) << ENTRY_SHIFT |
                (used + width + symbol_extra(a, symbol));
    }

    const unsigned symbol = entry >> ENTRY_SHIFT;
    if (learns && symbol != SYMBOL_INVALID && (ptrdiff_t)(entry & ENTRY_BITS) <= bits_left) {
        uint16_t *root_counts = counts_of(root, a);
        counts_of(table, a)[escape]++;
        root_counts[symbol]++;
        root_counts[escape] = (uint16_t)(root_counts[escape] + is_plain);
    }
    return entry;
}

/*
 * For a match that overlaps itself, reaches the older piece's end or has no slack after it. Returns
 * where its source stops.
 */
CTXZ_OUTLINE const uint8_t *copy_exactly(const uint8_t *base, const uint8_t *older_end,
                                         uint8_t *out, size_t distance, size_t length)
{
    const history pieces = {.base = base, .older_end = older_end}, *h = &pieces;
    const ptrdiff_t source = out - h->base - (ptrdiff_t)distance;
    const uint8_t *from = history_at(h, source), *stop = history_at(h, source + (ptrdiff_t)length);
    if (source < 0) {
        const size_t part = min_size(length, (size_t)-source);
        memcpy(out, from, part);
        out += part;
        length -= part;
        from = h->base;
    }
    /* Each copy doubles the stretch that repeats. */
    for (size_t part; length > 0; out += part, length -= part) {
        part = min_size(length, (size_t)(out - from));
        memcpy(out, from, part);
    }
    return stop;
}

CTXZ_INLINE void copy_16(uint8_t *to, const uint8_t *from)
{
    uint8_t held[16];
    memcpy(held, from, sizeof held);
    memcpy(to, held, sizeof held);
}

/* What changes with every symbol. It lives in registers. */
typedef struct reader {
    uint64_t bits;
    ptrdiff_t left, stale; /* bits of input, and as stale_at gives */
    uint8_t *out;
    const uint8_t *from;  /* the byte at the last distance */
    const uint8_t *table; /* for the next symbol */
    size_t entry;
    step stop; /* why a step has returned false */
} reader;

CTXZ_INLINE void refill(reader *r, const decoding *d)
{
    r->bits = peek_bits(d->in_end, r->left);
    r->stale = stale_at(r->left);
}

CTXZ_INLINE void look_up(reader *r, alphabet a)
{
    r->entry = load_le16(r->table + 2 * (r->bits >> (64 - alphabet_bits(a))));
}

CTXZ_INLINE ptrdiff_t entry_bits(const reader *r)
{
    return (ptrdiff_t)(r->entry & ENTRY_BITS);
}

/* Returns a number that ends in the entry's extra bits. */
CTXZ_INLINE uint32_t extra_bits(const reader *r)
{
    return (uint32_t)(r->bits >> (-entry_bits(r) & 63));
}

CTXZ_INLINE void skip_entry(reader *r)
{
    r->bits <<= entry_bits(r);
    r->left -= entry_bits(r);
}

CTXZ_INLINE bool halt(reader *r, step why)
{
    r->stop = why;
    return false;
}

CTXZ_INLINE bool take_literal(reader *r, const decoding *d, bool learns)
{
    skip_entry(r);
    if (unlikely(r->left < r->stale)) {
        if (r->left < 0) {
            r->left += entry_bits(r);
            return halt(r, STEP_MAIN);
        }
        refill(r, d);
    }
    if (unlikely(r->out == d->segment + d->room))
        return halt(r, STEP_TOO_LONG);
    *r->out++ = (uint8_t)(r->entry >> ENTRY_SHIFT);
    if (learns)
        counts_of(r->table, ALPHABET_MAIN)[r->entry >> ENTRY_SHIFT]++;
    if (unlikely(++r->from == d->h.older_end))
        r->from = d->h.base;
    r->table = d->tables[ALPHABET_MAIN] + class_tables_of(d->shape)[*r->from];
    return true;
}

/* Takes a main symbol that is no literal. After a match's, the table is that of its length. */
CTXZ_INLINE bool take_source(reader *r, const decoding *d, progress *now, const lzhuff *m,
                             bool learns)
{
    if (unlikely(entry_bits(r) > r->left))
        return halt(r, STEP_MAIN);
    const size_t symbol = r->entry >> ENTRY_SHIFT, offset = (size_t)(r->out - d->segment);
    const uint32_t low = extra_bits(r);
    skip_entry(r);
    if (symbol >= SYMBOL_END) {
        if (learns)
            counts_of(r->table, ALPHABET_MAIN)[SYMBOL_END]++;
        return halt(r, symbol == SYMBOL_END && offset > 0 ? STEP_ENDED : STEP_BAD_CODE);
    }
    if (learns)
        counts_of(r->table, ALPHABET_MAIN)[symbol]++;
    r->table = d->tables[ALPHABET_LENGTH] +
               length_by_offset(d->shape, LENGTH_AFTER_REPEAT, offset) * LENGTH_TABLE_SIZE;
    if (symbol == SYMBOL_REPEAT)
        return true;

    size_t distance = now->second_distance;
    if (symbol >= SYMBOL_DISTANCE) {
        distance = 1 + bucket_value(symbol - SYMBOL_DISTANCE, low);
        r->table = d->tables[ALPHABET_LENGTH] + LENGTH_AFTER_DISTANCE * LENGTH_TABLE_SIZE;
    } else if (symbol >= SYMBOL_RANK) {
        const size_t row =
            d->shape.row_mask & (offset < LENGTH_MIN ? d->start_row : row_before(r->out, offset));
        const size_t slot =
            (bucket_value(symbol - SYMBOL_RANK, low) + (learns ? m->heads[row] : 0U)) % ROW_SLOTS;
        distance = offset + row_back(d->h.position, load_le16(d->rows + row * ROW_SIZE + 2 * slot));
        r->table += (LENGTH_AFTER_RANK - LENGTH_AFTER_REPEAT) * LENGTH_TABLE_SIZE;
    }
    if (unlikely(distance > offset + d->h.reach))
        return halt(r, STEP_BAD_DISTANCE);
    now->second_distance = now->distance;
    now->distance = (uint32_t)distance;
    r->from = history_at(&d->h, r->out - d->h.base - (ptrdiff_t)distance);
    return true;
}

CTXZ_INLINE void copy_match(reader *r, const decoding *d, size_t distance, size_t length,
                            bool has_slack)
{
    /* Seen from the newer piece, the older one's end is never within a match's length. */
    if (likely((uintptr_t)d->h.older_end - (uintptr_t)r->from > length &&
               (distance >= 16 || distance >= length) && has_slack)) {
        copy_16(r->out, r->from);
        copy_16(r->out + 16, r->from + 16);
        for (size_t i = 32; i < length; i += 32) {
            copy_16(r->out + i, r->from + i);
            copy_16(r->out + i + 16, r->from + i + 16);
        }
        r->from += length;
    } else {
        r->from = copy_exactly(d->h.base, d->h.older_end, r->out, distance, length);
    }
    r->out += length;
}

CTXZ_INLINE bool take_length(reader *r, const decoding *d, progress *now, lzhuff *m, bool learns)
{
    look_up(r, ALPHABET_LENGTH);
    size_t length = LENGTH_MIN + (r->entry >> (ENTRY_SHIFT + 1));
    if (unlikely(length >= LENGTH_MIN + LENGTH_DIRECT)) {
        refill(r, d);
        if (r->entry >= LENGTH_ESCAPE << ENTRY_SHIFT)
            r->entry = follow_escape((unsigned)r->entry, r->bits, r->left, ALPHABET_LENGTH,
                                     r->table, d->tables[ALPHABET_LENGTH], learns);
        const unsigned symbol = (unsigned)(r->entry >> ENTRY_SHIFT);
        length = symbol == SYMBOL_INVALID ? SIZE_MAX : length_value(symbol / 2, extra_bits(r));
    }
    skip_entry(r);
    if (unlikely(r->left < r->stale)) {
        if (r->left < 0) {
            r->left += entry_bits(r);
            return halt(r, STEP_LENGTH);
        }
        refill(r, d);
    }
    const size_t room = (size_t)(d->segment + d->room - r->out);
    if (unlikely(length > room))
        return halt(r, length == SIZE_MAX ? STEP_BAD_CODE : STEP_TOO_LONG);
    if (learns)
        counts_of(r->table, ALPHABET_LENGTH)[r->entry >> ENTRY_SHIFT]++;
    copy_match(r, d, now->distance, length, learns || room >= length + COPY_SLACK);
    if ((r->entry >> ENTRY_SHIFT & 1) != 0)
        return halt(r, STEP_ENDED);
    if (learns) {
        m->ends[now->ends] = (uint32_t)(r->out - d->segment);
        now->ends += now->ends < ENDS_MAX;
    }
    r->table = d->tables[ALPHABET_MAIN] + MAIN_AFTER_MATCH * MAIN_TABLE_SIZE;
    return true;
}

CTXZ_INLINE void take_tokens(reader *r, const decoding *d, progress *now, lzhuff *m, bool learns)
{
    if (unlikely(now->step == STEP_LENGTH))
        goto length;
    for (;;) {
        for (look_up(r, ALPHABET_MAIN); r->entry < 256 << ENTRY_SHIFT; look_up(r, ALPHABET_MAIN)) {
        literal:
            if (!take_literal(r, d, learns))
                return;
        }

        /* One peek holds any main symbol, and then enough for the look-up of a length. */
        refill(r, d);
        if (unlikely(r->entry >= MAIN_ESCAPE << ENTRY_SHIFT)) {
            r->entry = follow_escape((unsigned)r->entry, r->bits, r->left, ALPHABET_MAIN, r->table,
                                     d->tables[ALPHABET_MAIN], learns);
            if (r->entry < 256 << ENTRY_SHIFT)
                goto literal;
        }
        if (!take_source(r, d, now, m, learns))
            return;
    length:
        if (!take_length(r, d, now, m, learns))
            return;
    }
}

/*
 * Decodes until the input runs out or now->step is past STEP_LENGTH, and returns the bits left.
 * `learns` is a constant: true for the stream `m`, and false for a packet.
 */
CTXZ_INLINE ptrdiff_t decode_tokens(const decoding *d, progress *now, lzhuff *m, bool learns)
{
    reader r = {.left = d->bits_left,
                .out = d->segment + now->made,
                .table = d->tables[ALPHABET_MAIN] + now->table};
    r.from = history_at(&d->h, r.out - d->h.base - (ptrdiff_t)now->distance);
    refill(&r, d);
    take_tokens(&r, d, now, m, learns);

    now->made = (uint32_t)(r.out - d->segment);
    if (likely(r.stop == STEP_ENDED)) {
        /* A payload is padded with zeros to a whole byte. */
        now->step = r.bits >> 56 >> (8 - (r.left & 7)) == 0 ? STEP_ENDED : STEP_BAD_CODE;
        return r.left & ~7;
    }
    now->step = (uint8_t)r.stop;
    now->table = (uint32_t)(r.table - d->tables[ALPHABET_MAIN]);
    return r.left;
}

#endif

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

/*
 * Decodes until the input runs out or now->step is past STEP_LENGTH, and returns the bits left.
 * `learns` is a constant: true for the stream `m`, and false for a packet.
 */
CTXZ_INLINE ptrdiff_t decode_tokens(const decoding *d, progress *now, lzhuff *m, bool learns)
{
    const uint16_t *const class_tables = class_tables_of(d->shape);
    const uint8_t *const mains = d->tables[ALPHABET_MAIN], *const lengths =
                                                               d->tables[ALPHABET_LENGTH];
    uint8_t *out = d->segment + now->made, *const out_end = d->segment + d->room;

    /* The byte at the last distance. */
    const uint8_t *from = history_at(&d->h, out - d->h.base - (ptrdiff_t)now->distance);
    const uint8_t *table = mains + now->table * MAIN_TABLE_SIZE;
    ptrdiff_t left = d->bits_left, stale = stale_at(left), used;
    uint64_t bits = peek_bits(d->in_end, left);
    size_t entry;
    step stop = STEP_MAIN;
    if (unlikely(now->step == STEP_LENGTH)) {
        table = lengths + now->table * LENGTH_TABLE_SIZE;
        goto length;
    }

    for (;;) {
        entry = load_le16(table + 2 * (bits >> (64 - MAIN_BITS)));
        while (entry < 256 << ENTRY_SHIFT) {
        literal:
            bits <<= entry & ENTRY_BITS;
            left -= (ptrdiff_t)(entry & ENTRY_BITS);
            if (unlikely(left < stale)) {
                if (left < 0) {
                    left += (ptrdiff_t)(entry & ENTRY_BITS);
                    goto stopped;
                }
                bits = peek_bits(d->in_end, left);
                stale = stale_at(left);
            }
            if (unlikely(out == out_end)) {
                stop = STEP_TOO_LONG;
                goto stopped;
            }
            *out++ = (uint8_t)(entry >> ENTRY_SHIFT);
            if (learns)
                counts_of(table, ALPHABET_MAIN)[entry >> ENTRY_SHIFT]++;
            if (unlikely(++from == d->h.older_end))
                from = d->h.base;
            table = mains + class_tables[*from];
            entry = load_le16(table + 2 * (bits >> (64 - MAIN_BITS)));
        }

        /* A match's two symbols fit in one peek, unless the length is long or escapes. */
        bits = peek_bits(d->in_end, left);
        stale = stale_at(left);
        if (unlikely(entry >= MAIN_ESCAPE << ENTRY_SHIFT)) {
            entry = follow_escape((unsigned)entry, bits, left, ALPHABET_MAIN, table, mains, learns);
            if (entry < 256 << ENTRY_SHIFT)
                goto literal;
        }
        used = (ptrdiff_t)(entry & ENTRY_BITS);
        if (unlikely(used > left))
            break;
        left -= used;
        const size_t symbol = entry >> ENTRY_SHIFT;
        const uint32_t low = (uint32_t)(bits >> (64 - used));
        bits <<= used;
        if (symbol >= SYMBOL_END) {
            stop = symbol == SYMBOL_END && out != d->segment ? STEP_ENDED : STEP_BAD_CODE;
            if (learns)
                counts_of(table, ALPHABET_MAIN)[SYMBOL_END]++;
            break;
        }
        if (learns)
            counts_of(table, ALPHABET_MAIN)[symbol]++;

        const size_t offset = (size_t)(out - d->segment);
        table =
            lengths + length_by_offset(d->shape, LENGTH_AFTER_REPEAT, offset) * LENGTH_TABLE_SIZE;
        if (symbol != SYMBOL_REPEAT) {
            size_t distance = now->second_distance;
            if (symbol >= SYMBOL_DISTANCE) {
                distance = 1 + bucket_value(symbol - SYMBOL_DISTANCE, low);
                table = lengths + LENGTH_AFTER_DISTANCE * LENGTH_TABLE_SIZE;
            } else if (symbol >= SYMBOL_RANK) {
                const size_t row = d->shape.row_mask &
                                   (offset < LENGTH_MIN ? d->start_row : row_before(out, offset));
                const size_t slot =
                    (bucket_value(symbol - SYMBOL_RANK, low) + (learns ? m->heads[row] : 0U)) %
                    ROW_SLOTS;
                distance = offset +
                           row_back(d->h.position, load_le16(d->rows + row * ROW_SIZE + 2 * slot));
                table += (LENGTH_AFTER_RANK - LENGTH_AFTER_REPEAT) * LENGTH_TABLE_SIZE;
            }
            if (unlikely(distance > offset + d->h.reach)) {
                stop = STEP_BAD_DISTANCE;
                break;
            }
            now->second_distance = now->distance;
            now->distance = (uint32_t)distance;
            from = history_at(&d->h, out - d->h.base - (ptrdiff_t)distance);
        }

    length:
        entry = load_le16(table + 2 * (bits >> (64 - LENGTH_BITS)));
        size_t length = LENGTH_MIN + (entry >> (ENTRY_SHIFT + 1));
        if (unlikely(entry >= 2 * LENGTH_DIRECT << ENTRY_SHIFT)) {
            bits = peek_bits(d->in_end, left);
            stale = stale_at(left);
            if (entry >= LENGTH_ESCAPE << ENTRY_SHIFT)
                entry = follow_escape((unsigned)entry, bits, left, ALPHABET_LENGTH, table, lengths,
                                      learns);
            length = entry >> ENTRY_SHIFT == SYMBOL_INVALID
                         ? SIZE_MAX
                         : length_value((unsigned)(entry >> (ENTRY_SHIFT + 1)),
                                        (uint32_t)(bits >> (64 - (entry & ENTRY_BITS))));
        }
        used = (ptrdiff_t)(entry & ENTRY_BITS);
        if (unlikely(used > left)) {
            stop = STEP_LENGTH;
            break;
        }
        left -= used;
        bits <<= used;
        if (unlikely(left < stale)) {
            bits = peek_bits(d->in_end, left);
            stale = stale_at(left);
        }
        if (unlikely(length > (size_t)(out_end - out))) {
            stop = length == SIZE_MAX ? STEP_BAD_CODE : STEP_TOO_LONG;
            break;
        }

        /* Seen from the newer piece, the older one's end is never within a match's length. */
        if (likely((uintptr_t)d->h.older_end - (uintptr_t)from > length &&
                   (now->distance >= 16 || now->distance >= length) &&
                   (learns || (size_t)(out_end - out) >= length + COPY_SLACK))) {
            copy_16(out, from);
            copy_16(out + 16, from + 16);
            for (size_t i = 32; i < length; i += 32) {
                copy_16(out + i, from + i);
                copy_16(out + i + 16, from + i + 16);
            }
            from += length;
        } else {
            from = copy_exactly(d->h.base, d->h.older_end, out, now->distance, length);
        }
        out += length;
        if (learns)
            counts_of(table, ALPHABET_LENGTH)[entry >> ENTRY_SHIFT]++;
        if ((entry >> ENTRY_SHIFT & 1) != 0) {
            stop = STEP_ENDED;
            break;
        }
        if (learns) {
            m->ends[now->ends] = (uint32_t)(out - d->segment);
            now->ends += now->ends < ENDS_MAX;
        }
        table = mains + MAIN_AFTER_MATCH * MAIN_TABLE_SIZE;
    }

stopped:
    now->made = (uint32_t)(out - d->segment);
    if (likely(stop == STEP_ENDED)) {
        /* A payload is padded with zeros to a whole byte. */
        now->step = bits >> 56 >> (8 - (left & 7)) == 0 ? STEP_ENDED : STEP_BAD_CODE;
        return left & ~7;
    }
    now->step = (uint8_t)stop;
    if (stop == STEP_MAIN)
        now->table = (uint8_t)((size_t)(table - mains) / MAIN_TABLE_SIZE);
    else if (stop == STEP_LENGTH)
        now->table = (uint8_t)((size_t)(table - lengths) / LENGTH_TABLE_SIZE);
    return left;
}

#endif

/*
 * A short segment, as a flush leaves it, is too small to pay for codes of its own. Both sides
 * count what earlier segments held and build codes from that; the segment sends only the pairs of
 * context and symbol that have no word yet.
 *
 * A context uses the merge array's code until new symbols have become rare in it.
 *
 * Counts change between segments, so a code is static within one. It is rebuilt when first needed
 * after its counts have grown by a fixed share.
 */
#ifndef CTXZ_MODEL_ORDER1_O1HUFF_INHERIT_H
#define CTXZ_MODEL_ORDER1_O1HUFF_INHERIT_H

#include "model/order1/o1huff/state.h"

enum {
    ALONE_TOTAL_MIN = 8,
    ALONE_RARITY = 10, /* of symbols seen only once, which foretell new ones */
    HERITAGE_TOTAL_MAX = 8192,
    HERITAGE_GROWTH = 4 /* a code lasts until the total has grown by one part in this many */
};

CTXZ_INLINE heritage *heritage_of(const view *v, size_t slot)
{
    heritage *h = v->heritages + slot;
    if (unlikely(v->ready[slot] == READY_NOTHING)) {
        memset(h, 0, offsetof(heritage, code));
        v->ready[slot] = READY_COUNTS;
    }
    return h;
}

/* Symbols that have not been seen for long lose their counts, and so their words. */
static CTXZ_NOINLINE void age_heritage(heritage *h)
{
    if (h->total >= HERITAGE_TOTAL_MAX) {
        uint16_t total = 0;
        for (size_t symbol = 0; symbol < 256; symbol++) {
            h->count[symbol] /= 2;
            total = (uint16_t)(total + h->count[symbol]);
        }
        h->total = total;
    }
    h->due = (uint16_t)(h->total + h->total / HERITAGE_GROWTH);
}

static CTXZ_NOINLINE bool can_stand_alone(const heritage *h)
{
    uint16_t single = 0;
    for (size_t symbol = 0; symbol < 256; symbol++)
        single = (uint16_t)(single + (h->count[symbol] == 1));
    return h->total >= ALONE_TOTAL_MIN && h->total >= single * ALONE_RARITY;
}

/* True if the slot's code has gone stale. */
CTXZ_INLINE bool count_symbol(const view *v, size_t slot, size_t symbol)
{
    heritage *h = heritage_of(v, slot);
    h->total++;
    if (likely(h->count[symbol]++ != 0 && h->total < h->due))
        return false;
    age_heritage(h);
    v->ready[slot] = READY_COUNTS;
    return true;
}

CTXZ_INLINE void learn(const view *v, const uint8_t *text, size_t size)
{
    uint32_t history = v->m->history;
    for (size_t i = 0; i < size; i++) {
        const unsigned symbol = text[i];
        const size_t slot = slot_after(v, history);
        const bool stale = count_symbol(v, slot, symbol);
        if (unlikely(!v->alone[slot])) {
            (void)count_symbol(v, v->slots, symbol);
            v->alone[slot] = stale && can_stand_alone(v->heritages + slot);
        }
        history = history_after(v, history, symbol);
    }
    v->m->history = history;
}

/* The slot whose code this one uses. */
CTXZ_INLINE size_t coding_slot(const view *v, size_t slot)
{
    return likely(v->alone[slot]) ? slot : v->slots;
}

/* A block's end is set aside, to be learnt only if the next segment inherits. */
CTXZ_INLINE void keep_tail(const view *v, const uint8_t *text, size_t size)
{
    v->m->tail = (uint32_t)min_size(size, INHERIT_LIMIT);
    v->m->history = 0;
    memmove(v->text, text + size - v->m->tail, v->m->tail);
}

CTXZ_INLINE void learn_tail(const view *v)
{
    learn(v, v->text, v->m->tail);
    v->m->tail = 0;
}

/* Gives a pair a word. False if it has one. */
CTXZ_INLINE bool admit(const view *v, size_t slot, size_t symbol)
{
    heritage *h = heritage_of(v, slot);
    if (likely(h->count[symbol] != 0))
        return false;
    h->count[symbol] = 1;
    h->total++;
    v->ready[slot] = READY_COUNTS;
    return true;
}

/* Raises a slot that has counts to READY_WORDS or READY_TABLE. */
static CTXZ_NOINLINE void expand(workspace *work, heritage *h, uint8_t *ready, readiness wanted)
{
    if (*ready == READY_COUNTS) {
        for (size_t symbol = 0; symbol < 256; symbol++)
            work->count[symbol] = h->count[symbol];
        ctxz_huffman_build(&h->code, work->count);
    }
    if (wanted == READY_WORDS)
        ctxz_huffman_words(&work->words, &h->code);
    else
        ctxz_huffman_table(&work->table, &h->code);
    *ready = (uint8_t)wanted;
}

CTXZ_INLINE size_t encode_inheriting(const view *v, const uint8_t *in, size_t size, uint8_t *out,
                                     size_t room)
{
    bit_writer bw = bit_writer_start(out, room);
    learn_tail(v);
    uint32_t history = v->m->history;
    for (size_t i = 0; i < size; i++) {
        const size_t slot = slot_after(v, history);
        if (admit(v, coding_slot(v, slot), in[i]))
            bits_put(&bw, (v->slots + slot) << 8 | in[i], 1 + v->slot_bits + 8);
        history = history_after(v, history, in[i]);
    }
    bits_put(&bw, 0, 1);

    history = v->m->history;
    for (size_t i = 0; i < size; i++) {
        const size_t slot = coding_slot(v, slot_after(v, history));
        if (unlikely(v->ready[slot] != READY_WORDS))
            expand(v->m->work + slot, v->heritages + slot, v->ready + slot, READY_WORDS);
        huffman_batch word = {0};
        huffman_add(&word, &v->m->work[slot].words, in[i]);
        bits_put(&bw, word.value, word.count);
        history = history_after(v, history, in[i]);
    }
    learn(v, in, size);
    return bit_writer_finish(&bw);
}

/* Reads the new pairs. DECODE_DONE after the last. */
CTXZ_INLINE decode_result get_pairs(const view *v, decode_io *io)
{
    for (bit_reader br = bit_reader_open(io);;) {
        const size_t start = br.bit;
        const bool more = bits_get(&br, 1);
        const uint32_t pair = bits_get(&br, more ? v->slot_bits + 8 : 0);
        if (!bits_settled(&br))
            return bits_stall(start, io, io->out);
        if (!more) {
            (void)bits_stall(br.bit, io, io->out);
            return DECODE_DONE;
        }
        if (!admit(v, coding_slot(v, pair >> 8), pair % 256))
            return io_corrupt(io, "a segment adds a symbol that its Huffman table has");
    }
}

/* Decodes the words into the text. DECODE_DONE once the payload is consumed. */
CTXZ_INLINE decode_result get_inherited_words(const view *v, decode_io *io)
{
    o1huff *m = v->m;
    bit_reader br = bit_reader_open(io);
    uint32_t history = m->recent;
    for (uint32_t at = m->done, size = m->size; at < size; at++) {
        const size_t slot = coding_slot(v, slot_after(v, history));
        if (unlikely(v->ready[slot] != READY_TABLE)) {
            if (v->ready[slot] == READY_NOTHING)
                return io_corrupt(io, "a Huffman table is empty");
            expand(m->work + slot, v->heritages + slot, v->ready + slot, READY_TABLE);
        }
        const size_t start = br.bit;
        uint64_t ahead = huffman_peek(&br);
        const unsigned symbol = huffman_take(&ahead, &m->work[slot].table);
        huffman_skip(&br, ahead);
        if (!bits_settled(&br)) {
            m->done = at;
            m->recent = history;
            return bits_stall(start, io, io->out);
        }
        v->text[at] = (uint8_t)symbol;
        history = history_after(v, history, symbol);
    }
    if (bits_get(&br, -br.bit % 8) != 0)
        return io_corrupt(io, "a segment's padding bits are not zero");
    io_consume(io, br.bit / 8);
    return DECODE_DONE;
}

#endif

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
#include "model/order1/o1huff/o1huff.h"

enum {
    OWN_CODE_TOTAL_MIN = 8, /* a context needs this many bytes to get a code of its own */
    OWN_CODE_RARITY = 10,   /* and at most one in this many may be a symbol seen only once */
    STATS_TOTAL_MAX = 8192, /* counts are halved at this total */
    REBUILD_GROWTH = 4      /* a code lasts until the total has grown by one part in this many */
};

CTXZ_INLINE slot_stats *stats_of(const view *v, size_t slot)
{
    slot_stats *stats = v->stats + slot;
    if (unlikely(v->ready[slot] == READY_NOTHING)) {
        memset(stats, 0, offsetof(slot_stats, code));
        v->ready[slot] = READY_COUNTS;
    }
    return stats;
}

/* Halves the counts if need be, which drops rare symbols, and sets when to rebuild the code. */
static CTXZ_NOINLINE void rescale(slot_stats *stats)
{
    if (stats->total >= STATS_TOTAL_MAX) {
        uint16_t total = 0;
        for (size_t symbol = 0; symbol < 256; symbol++) {
            stats->count[symbol] /= 2;
            total = (uint16_t)(total + stats->count[symbol]);
        }
        stats->total = total;
    }
    stats->rebuild_at = (uint16_t)(stats->total + stats->total / REBUILD_GROWTH);
}

/* The share of symbols seen only once estimates the chance of a new one (Good and Turing). */
static CTXZ_NOINLINE bool deserves_own_code(const slot_stats *stats)
{
    uint16_t singletons = 0;
    for (size_t symbol = 0; symbol < 256; symbol++)
        singletons = (uint16_t)(singletons + (stats->count[symbol] == 1));
    return stats->total >= OWN_CODE_TOTAL_MIN && stats->total >= singletons * OWN_CODE_RARITY;
}

/* True if the slot's code has gone stale. */
CTXZ_INLINE bool count_symbol(const view *v, size_t slot, size_t symbol)
{
    slot_stats *stats = stats_of(v, slot);
    stats->total++;
    if (likely(stats->count[symbol]++ != 0 && stats->total < stats->rebuild_at))
        return false;
    rescale(stats);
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
        if (unlikely(!v->has_own_code[slot])) {
            (void)count_symbol(v, v->slots, symbol);
            v->has_own_code[slot] = stale && deserves_own_code(v->stats + slot);
        }
        history = history_after(v, history, symbol);
    }
    v->m->history = history;
}

void inherit_learn(o1huff *m, const uint8_t *text, size_t size)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    if (is_hashed(m))
        learn(&hashed, text, size);
    else
        learn(&direct, text, size);
}

/* The slot whose code this one uses. */
CTXZ_INLINE size_t coding_slot(const view *v, size_t slot)
{
    return likely(v->has_own_code[slot]) ? slot : v->slots;
}

/* Gives a pair a word. False if it has one. */
CTXZ_INLINE bool add_pair(const view *v, size_t slot, size_t symbol)
{
    slot_stats *stats = stats_of(v, slot);
    if (likely(stats->count[symbol] != 0))
        return false;
    stats->count[symbol] = 1;
    stats->total++;
    v->ready[slot] = READY_COUNTS;
    return true;
}

/* Raises a slot that has counts to READY_WORDS or READY_TABLE. */
static CTXZ_NOINLINE void build_code(workspace *work, slot_stats *stats, uint8_t *ready,
                                     readiness wanted)
{
    if (*ready == READY_COUNTS) {
        for (size_t symbol = 0; symbol < 256; symbol++)
            work->count[symbol] = stats->count[symbol];
        ctxz_huffman_build(&stats->code, work->count);
    }
    if (wanted == READY_WORDS)
        ctxz_huffman_words(&work->words, &stats->code);
    else
        ctxz_huffman_table(&work->table, &stats->code);
    *ready = (uint8_t)wanted;
}

CTXZ_INLINE size_t encode_inheriting(const view *v, const uint8_t *in, size_t size, uint8_t *out,
                                     size_t room)
{
    bit_writer bw = bit_writer_start(out, room);
    uint32_t history = v->m->history;
    for (size_t i = 0; i < size; i++) {
        const size_t slot = slot_after(v, history);
        /* A 1 bit, which is what adding v->slots gives, then the slot and the symbol. */
        if (add_pair(v, coding_slot(v, slot), in[i]))
            bits_put(&bw, (v->slots + slot) << 8 | in[i], 1 + v->slot_bits + 8);
        history = history_after(v, history, in[i]);
    }
    bits_put(&bw, 0, 1);

    history = v->m->history;
    for (size_t i = 0; i < size; i++) {
        const size_t slot = coding_slot(v, slot_after(v, history));
        if (unlikely(v->ready[slot] != READY_WORDS))
            build_code(v->m->work + slot, v->stats + slot, v->ready + slot, READY_WORDS);
        huffman_batch word = {0};
        huffman_add(&word, &v->m->work[slot].words, in[i]);
        bits_put(&bw, word.value, word.count);
        history = history_after(v, history, in[i]);
    }
    return bit_writer_finish(&bw);
}

size_t inherit_encode(o1huff *m, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    return is_hashed(m) ? encode_inheriting(&hashed, in, size, out, room)
                        : encode_inheriting(&direct, in, size, out, room);
}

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
        if (!add_pair(v, coding_slot(v, pair >> 8), pair % 256))
            return io_corrupt(io, "a segment adds a symbol that its Huffman table has");
    }
}

decode_result inherit_get_pairs(o1huff *m, decode_io *io)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    return is_hashed(m) ? get_pairs(&hashed, io) : get_pairs(&direct, io);
}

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
            build_code(m->work + slot, v->stats + slot, v->ready + slot, READY_TABLE);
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

decode_result inherit_get_words(o1huff *m, decode_io *io)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    return is_hashed(m) ? get_inherited_words(&hashed, io) : get_inherited_words(&direct, io);
}

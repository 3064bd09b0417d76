/*
 * Canonical Huffman codes for bytes, short enough that one look-up decodes a word.
 *
 * Every code is complete, so any bits decode. A code for a single symbol has a word of no bits.
 */
#ifndef CTXZ_CODER_HUFFMAN_H
#define CTXZ_CODER_HUFFMAN_H

#include "coder/bits.h"

enum {
    HUFFMAN_BITS = 10,                 /* in the longest word */
    HUFFMAN_BATCH = 56 / HUFFMAN_BITS, /* words that fit one bits_put or bits_peek */
    HUFFMAN_SPACE = 1 << HUFFMAN_BITS, /* the Kraft sum of a complete code */
    HUFFMAN_FILL = 32                  /* a decoding table is written this many entries at a time */
};

typedef struct huffman_code {
    uint16_t size;       /* 1 to 256 */
    uint8_t symbol[256]; /* ascending */
    uint8_t length[256]; /* of symbol[i]'s word */
} huffman_code;

/* For encoding: entry[symbol] is word << 4 | length. Only the code's symbols are set. */
typedef struct huffman_words {
    uint16_t entry[256];
} huffman_words;

/* For decoding: the entry for the next HUFFMAN_BITS bits is symbol << 8 | length. */
typedef struct huffman_table {
    uint16_t entry[HUFFMAN_SPACE + HUFFMAN_FILL];
} huffman_table;

/* The counts sum to less than 2^23. If all are zero, the code is for symbol 0. */
void ctxz_huffman_build(huffman_code *code, const uint32_t count[256]);

void ctxz_huffman_words(huffman_words *words, const huffman_code *code);
void ctxz_huffman_table(huffman_table *table, const huffman_code *code);

void ctxz_huffman_write(bit_writer *bw, const huffman_code *code);

/* Returns NULL, or what is wrong with the lengths. The caller checks bits_settled. */
const char *ctxz_huffman_read(bit_reader *br, huffman_code *code);

/* Words gathered for one bits_put. */
typedef struct huffman_batch {
    uint64_t value;
    unsigned count;
} huffman_batch;

CTXZ_INLINE void huffman_add(huffman_batch *batch, const huffman_words *words, size_t symbol)
{
    const unsigned entry = words->entry[symbol];
    batch->value = batch->value << (entry % 16) | entry / 16;
    batch->count += entry % 16;
}

/* The input for up to HUFFMAN_BATCH words. Its lowest one bit marks how far it has been shifted. */
CTXZ_INLINE uint64_t huffman_peek(const bit_reader *br)
{
    return bits_peek(br) | 1;
}

CTXZ_INLINE unsigned huffman_take(uint64_t *ahead, const huffman_table *table)
{
    const unsigned entry = table->entry[*ahead >> (64 - HUFFMAN_BITS)];
    *ahead <<= entry % 64;
    return entry >> 8;
}

/* Moves past the words taken since huffman_peek. */
CTXZ_INLINE void huffman_skip(bit_reader *br, uint64_t ahead)
{
    br->bit += trailing_zeros64(ahead);
}

#endif

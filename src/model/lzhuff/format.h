/*
 * lzhuff's symbols and contexts, which streams and packets share; see docs/models/lzhuff.md.
 *
 * lzhuff is LZ77 with Huffman codes that are chosen by context and never sent. A token is a
 * literal, or a match and then its length. A match repeats one of the last two distances, gives a
 * rank in the row of positions that have followed the same bytes, or spells out its distance.
 *
 * It decodes quickly because a symbol is one table look-up, and the table is known before the bytes
 * of a match are loaded. Nothing but counts changes within a segment: codes and rows learn between
 * segments. So a profile is simply a model that has stopped learning.
 */
#ifndef CTXZ_MODEL_LZHUFF_FORMAT_H
#define CTXZ_MODEL_LZHUFF_FORMAT_H

#include "coder/base.h"

/* ---- Symbols ---- */

/* The main alphabet starts with the 256 literals. */
enum {
    SYMBOL_REPEAT = 256,                /* the last distance */
    SYMBOL_SECOND,                      /* the one before */
    SYMBOL_RANK,                        /* buckets of rank */
    SYMBOL_DISTANCE = SYMBOL_RANK + 10, /* buckets of the distance less one, below 2^23 */
    SYMBOL_END = SYMBOL_DISTANCE + 46,  /* ends a segment after a literal */
    MAIN_ESCAPE,
    MAIN_SYMBOLS = 320 /* rounded up, for whole vectors */
};

/* A length symbol is twice a bucket, plus one if the match ends the segment. */
enum {
    LENGTH_MIN = 2,
    LENGTH_DIRECT = 96, /* buckets of one length each; then four to an octave */
    LENGTH_FIRST_OCTAVE = 5,
    LENGTH_OCTAVES = 7,
    LENGTH_BIAS = LENGTH_MIN + LENGTH_DIRECT - (1 << LENGTH_FIRST_OCTAVE),
    LENGTH_MAX = LENGTH_BIAS + (1 << (LENGTH_FIRST_OCTAVE + LENGTH_OCTAVES)) - 1,
    LENGTH_ESCAPE = 2 * (LENGTH_DIRECT + 4 * LENGTH_OCTAVES),
    LENGTH_SYMBOLS = 256
};

/* The longest code words. A symbol that escapes from a root is sent in as many plain bits. */
#define MAIN_BITS 9
#define LENGTH_BITS 8

typedef enum alphabet {
    ALPHABET_MAIN,
    ALPHABET_LENGTH,
    ALPHABETS
} alphabet;

CTXZ_INLINE size_t alphabet_size(alphabet a)
{
    return a == ALPHABET_MAIN ? MAIN_SYMBOLS : LENGTH_SYMBOLS;
}

CTXZ_INLINE unsigned alphabet_bits(alphabet a)
{
    return a == ALPHABET_MAIN ? MAIN_BITS : LENGTH_BITS;
}

CTXZ_INLINE unsigned alphabet_escape(alphabet a)
{
    return a == ALPHABET_MAIN ? MAIN_ESCAPE : LENGTH_ESCAPE;
}

/* Ranks and distances below 4 have a bucket each, and then there are two to an octave. */
CTXZ_INLINE unsigned bucket_of(uint32_t value)
{
    const unsigned extra = floor_log2(value | 2) - 1;
    return 2 * extra + (value >> extra);
}

/* How many low bits of the value follow the bucket's word. */
CTXZ_INLINE unsigned bucket_extra(unsigned bucket)
{
    return bucket / 2 - (bucket >= 2);
}

/* The least value of each bucket, and the mask of its extra bits. */
CTXZ_HIDDEN extern const uint32_t ctxz_lzhuff_buckets[SYMBOL_END - SYMBOL_DISTANCE][2];

/* `low` ends in the extra bits. */
CTXZ_INLINE uint32_t bucket_value(size_t bucket, uint32_t low)
{
    return ctxz_lzhuff_buckets[bucket][0] + (low & ctxz_lzhuff_buckets[bucket][1]);
}

CTXZ_INLINE unsigned length_bucket(uint32_t length)
{
    if (likely(length < LENGTH_MIN + LENGTH_DIRECT))
        return length - LENGTH_MIN;
    const unsigned octave = floor_log2(length - LENGTH_BIAS);
    return LENGTH_DIRECT + 4 * (octave - LENGTH_FIRST_OCTAVE) +
           ((length - LENGTH_BIAS) >> (octave - 2) & 3);
}

CTXZ_INLINE unsigned length_extra(unsigned bucket)
{
    return bucket < LENGTH_DIRECT ? 0 : (bucket - LENGTH_DIRECT) / 4 + LENGTH_FIRST_OCTAVE - 2;
}

CTXZ_INLINE uint32_t length_value(unsigned bucket, uint32_t low)
{
    if (likely(bucket < LENGTH_DIRECT))
        return LENGTH_MIN + bucket;
    const unsigned extra = length_extra(bucket);
    return LENGTH_BIAS + ((4 + bucket % 4) << extra | (low & ((UINT32_C(1) << extra) - 1)));
}

CTXZ_INLINE unsigned symbol_extra(alphabet a, unsigned symbol)
{
    if (a == ALPHABET_LENGTH)
        return symbol < LENGTH_ESCAPE ? length_extra(symbol / 2) : 0;
    if (symbol < SYMBOL_RANK || symbol >= SYMBOL_END)
        return 0;
    return bucket_extra(symbol - (symbol < SYMBOL_DISTANCE ? SYMBOL_RANK : SYMBOL_DISTANCE));
}

/* ---- Tables ---- */

/*
 * A decoding table has a little-endian entry for each value of the next MAIN_BITS or LENGTH_BITS:
 *
 *     symbol << 7 | the bits of the word and of the symbol's extra bits
 */
#define ENTRY_SHIFT 7
#define ENTRY_BITS 0x3fU
#define SYMBOL_INVALID 511U /* for bits that start no word */

CTXZ_INLINE size_t entries_size(alphabet a)
{
    return (size_t)2 << alphabet_bits(a);
}

/* After its entries, a table has 16 bits for each symbol: a stream's counts, or a profile's words.
 */
#define MAIN_TABLE_SIZE (2 * ((1 << MAIN_BITS) + MAIN_SYMBOLS))
#define LENGTH_TABLE_SIZE (2 * ((1 << LENGTH_BITS) + LENGTH_SYMBOLS))

CTXZ_INLINE size_t table_size(alphabet a)
{
    return a == ALPHABET_MAIN ? MAIN_TABLE_SIZE : LENGTH_TABLE_SIZE;
}

/* Table 0 of each alphabet is its root, to which all the others escape. */
#define ROOT 0

enum {
    MAIN_START = 1, /* for a segment's first token */
    MAIN_AFTER_MATCH,
    MAIN_BY_CLASS /* after a literal: by the class of the byte at the last distance */
};

/*
 * A field tends to have the length that it had at the same offset of earlier messages. So repeats
 * and ranks each have tables by the low bits of the match's offset, and these alternate.
 */
enum {
    LENGTH_AFTER_DISTANCE = 1,
    LENGTH_AFTER_REPEAT,
    LENGTH_AFTER_RANK
};

/* How many contexts a model has: each is a power of two, less one. */
typedef struct shape {
    uint8_t class_mask, offset_mask, row_mask;
} shape;

#define CLASSES_MAX 16
#define OFFSETS_MAX 16
#define ROWS_MAX 256

/* There is a shape for each of these sizes, which double. Larger models only have a larger window.
 */
#define TIERS 3
#define FIRST_TIER_MEM (64 * KIB)

CTXZ_INLINE unsigned tier_of_mem(uint32_t mem)
{
    return min_u32(floor_log2(mem / FIRST_TIER_MEM), TIERS - 1);
}

CTXZ_INLINE shape shape_of_tier(unsigned tier)
{
    if (tier == TIERS - 1)
        return (shape){CLASSES_MAX - 1, OFFSETS_MAX - 1, ROWS_MAX - 1};
    return tier == 0 ? (shape){1, 1, 31} : (shape){7, 3, 63};
}

/* By tier and then by byte: the offset of the main table that follows a literal. */
CTXZ_HIDDEN extern const uint16_t ctxz_lzhuff_class_tables[TIERS][256];

CTXZ_INLINE const uint16_t *class_tables_of(shape s)
{
    return ctxz_lzhuff_class_tables[(s.class_mask + 1) / 8];
}

/* `first` is LENGTH_AFTER_REPEAT or LENGTH_AFTER_RANK. */
CTXZ_INLINE size_t length_by_offset(shape s, size_t first, size_t offset)
{
    return first + 2 * (offset & s.offset_mask);
}

CTXZ_INLINE unsigned table_count(shape s, alphabet a)
{
    return a == ALPHABET_MAIN ? MAIN_BY_CLASS + s.class_mask + 1U
                              : LENGTH_AFTER_REPEAT + 2 * (s.offset_mask + 1U);
}

/* ---- Rows ---- */

/* A row is a queue of the low 16 bits of positions. Rank r is in slot (head + r) % ROW_SLOTS. */
#define ROW_SLOTS 32
#define ROW_SIZE ((size_t)2 * ROW_SLOTS)

CTXZ_INLINE unsigned row_hash(uint32_t bytes)
{
    return bytes * UINT32_C(0x9e3779b1) >> 24;
}

/* The row after a match, which is by the last three bytes, or by two if there are no more. */
CTXZ_INLINE unsigned row_before(const uint8_t *at, size_t offset)
{
    return row_hash(likely(offset >= 4) ? load_le32(at - 4) >> 8 : load_le16(at - 2));
}

/* How far before the segment's start a row's entry lies: 1 to 65,536. */
CTXZ_INLINE uint32_t row_back(uint32_t position, uint32_t entry)
{
    return ((position - entry - 1) & 0xffff) + 1;
}

/* ---- What a segment or a packet is coded against ---- */

/* A copy may read and write this many bytes past its end. */
#define COPY_SLACK 32

/*
 * The data lies in two pieces. The newer starts at `base` and holds the segment. What came before
 * it ends at `older_end`, and has COPY_SLACK readable bytes after it.
 */
typedef struct history {
    const uint8_t *base, *older_end;
    size_t start;      /* of the segment, from `base` */
    uint32_t reach;    /* how many bytes before the segment a match may use */
    uint32_t position; /* of the segment in the stream, modulo 2^32 */
} history;

/* `index` counts from `base`, and is negative in the older piece. */
CTXZ_INLINE const uint8_t *history_at(const history *h, ptrdiff_t index)
{
    return (index < 0 ? h->older_end : h->base) + index;
}

#endif

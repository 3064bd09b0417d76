/*
 * Both ends build every code, and often, so this finds near-optimal lengths with no sort and no
 * tree.
 *
 * Counts are put on a scale of eight levels to an octave. A symbol's length is its distance below a
 * threshold, in octaves. The threshold starts where the code is sure to fit and comes down a level
 * at a time; each symbol that it reaches loses a bit, while there is code space for that.
 */
#include "model/lzhuff/code.h"

#define LEVELS_PER_BIT 8

/* clang-format off */

/* A smaller model keeps the low bits of a class, so the first classes are the most telling. */
#define CLASS(c) \
    ((c) >= '0' && (c) <= '9' ? 0 : (c) >= 'a' && (c) <= 'z' ? 1 : (c) == 255 ? 6 : (c) >= 128 ? 2 : \
     (c) == 0 ? 5 : (c) < ' ' ? 3 : (c) >= 'A' && (c) <= 'Z' ? 4 : 7 + (c) % 9)
#define CLASS_1(c, mask) (MAIN_BY_CLASS + (CLASS(c) & (mask))) * MAIN_TABLE_SIZE
#define CLASS_4(c, m) CLASS_1(c, m), CLASS_1((c) + 1, m), CLASS_1((c) + 2, m), CLASS_1((c) + 3, m)
#define CLASS_16(c, m) CLASS_4(c, m), CLASS_4((c) + 4, m), CLASS_4((c) + 8, m), CLASS_4((c) + 12, m)
#define CLASS_64(c, m) \
    CLASS_16(c, m), CLASS_16((c) + 16, m), CLASS_16((c) + 32, m), CLASS_16((c) + 48, m)
#define CLASS_256(m) {CLASS_64(0, m), CLASS_64(64, m), CLASS_64(128, m), CLASS_64(192, m)}

const uint16_t ctxz_lzhuff_class_tables[TIERS][256] = {CLASS_256(1), CLASS_256(7), CLASS_256(15)};

/* clang-format on */

/* Printable ASCII, above all digits and separators; repeats, near matches and short lengths. */
void ctxz_lzhuff_guess_counts(uint16_t *counts, alphabet a)
{
    if (a == ALPHABET_LENGTH) {
        for (size_t bucket = 0; bucket < 24; bucket++)
            counts[2 * bucket] = bucket < 4 ? 3 : bucket < 10 ? 2 : 1;
        return;
    }
    for (unsigned byte = ' '; byte <= '~'; byte++)
        counts[byte] = byte >= '0' && byte <= '9' ? 4 : byte >= 'a' && byte <= 'z' ? 2 : 1;
    counts[0] = counts[' '] = counts['"'] = counts[','] = 4;
    counts[SYMBOL_REPEAT] = 12;
    counts[SYMBOL_SECOND] = counts[SYMBOL_RANK] = counts[SYMBOL_END] = 4;
    for (unsigned symbol = SYMBOL_RANK + 1; symbol < SYMBOL_DISTANCE + 32; symbol++)
        counts[symbol] = 1;
}

/* The symbols of a code, in ascending order. */
typedef struct census {
    uint16_t symbol[MAIN_SYMBOLS], count[MAIN_SYMBOLS];
    unsigned size;
    uint32_t total;
} census;

/* About LEVELS_PER_BIT * log2(count). */
static inline unsigned level_of(uint32_t count)
{
    const unsigned octave = floor_log2(count);
    return LEVELS_PER_BIT * (octave - 1) + (count << 3 >> octave);
}

/*
 * Takes the symbols that have been seen, and then the escape. It stands for those too rare to pay
 * for the longest word, and for those not yet seen, which the symbols seen once estimate.
 */
static void take_census(census *c, const uint16_t *counts, alphabet a)
{
    const unsigned escape = alphabet_escape(a);
    unsigned seen = 0;
    c->total = 0;
    for (unsigned i = 0; i < escape; i += 4) {
        if (load_le64(counts + i) == 0)
            continue;
        CTXZ_UNROLL(4)
        for (unsigned j = i; j < i + 4; j++) {
            c->symbol[seen] = (uint16_t)j;
            seen += counts[j] != 0;
            c->total += counts[j];
        }
    }

    const uint32_t rare = c->total >> (alphabet_bits(a) + 3);
    uint32_t weight = 1;
    unsigned n = 0;
    for (unsigned i = 0; i < seen; i++) {
        const uint16_t count = counts[c->symbol[i]];
        c->symbol[n] = c->symbol[i];
        c->count[n] = count;
        n += count > rare;
        weight += count <= (rare | (rare == 0)) ? count : 0;
    }
    c->symbol[n] = (uint16_t)escape;
    c->count[n] = (uint16_t)min_u32(weight, UINT16_MAX);
    c->size = n + 1;
}

/* Lists the indexes below `size` by their keys, which are below `keys`; equal ones stay in order.
 */
static inline void sort_by_key(const uint8_t *key, unsigned size, unsigned keys, uint16_t *order)
{
    uint16_t next[MAIN_BITS + 2] = {0};
    for (unsigned i = 0; i < size; i++)
        next[key[i] + 1]++;
    for (unsigned k = 1; k < keys; k++)
        next[k] = (uint16_t)(next[k] + next[k - 1]);
    for (unsigned i = 0; i < size; i++)
        order[next[key[i]]++] = (uint16_t)i;
}

/* `space` is in units of the longest word, which has `bits` bits. */
static void choose_lengths(const census *c, unsigned bits, uint32_t space, uint8_t *length)
{
    uint8_t wanted[MAIN_SYMBOLS], excess[MAIN_SYMBOLS];
    unsigned threshold = level_of(c->total + 1) + 8;
    uint32_t used;
    for (;; threshold += LEVELS_PER_BIT / 2) {
        used = 0;
        for (unsigned i = 0; i < c->size; i++) {
            const unsigned depth = threshold - level_of(c->count[i]);
            wanted[i] = (uint8_t)(depth / LEVELS_PER_BIT);
            excess[i] = depth % LEVELS_PER_BIT;
            length[i] = (uint8_t)min_u32(wanted[i], bits);
            used += UINT32_C(1) << (bits - length[i]);
        }
        if (used <= space)
            break;
    }

    /* Each round lowers the threshold by an octave. */
    uint16_t order[MAIN_SYMBOLS];
    sort_by_key(excess, c->size, LEVELS_PER_BIT, order);
    for (unsigned round = 0; round < 3 && used < space; round++)
        for (unsigned k = 0; k < c->size; k++) {
            const unsigned i = order[k], n = length[i];
            const uint32_t gain = UINT32_C(1) << (bits - n);
            const bool shortens = (wanted[i] <= n + round) & (n > 1) & (used + gain <= space);
            length[i] = (uint8_t)(n - shortens);
            used += gain & (0U - shortens);
        }
}

/* `count` is a power of two. */
static inline void fill(uint8_t *at, unsigned entry, size_t count)
{
    uint16_t eight[8];
    for (size_t i = 0; i < 8; i++)
        eight[i] = CTXZ_LE(16, (uint16_t)entry);
    if (count >= 16) {
        for (size_t i = 0; i < 2 * count; i += 32) {
            memcpy(at + i, eight, 16);
            memcpy(at + i + 16, eight, 16);
        }
    } else if (count >= 4) {
        memcpy(at, eight, 8);
        memcpy(at + 2 * count - 8, eight, 8);
    } else {
        memcpy(at, eight, 2);
        memcpy(at + 2 * count - 2, eight, 2);
    }
}

/* Words are given out from the top of the code space down: shortest first, then by symbol. */
void ctxz_lzhuff_build(uint8_t *table, const uint16_t *counts, alphabet a, bool is_start)
{
    const unsigned bits = alphabet_bits(a);
    const uint32_t size = UINT32_C(1) << bits;
    census c;
    take_census(&c, counts, a);
    if (c.size == 1 && !is_start) {
        fill(table, alphabet_escape(a) << ENTRY_SHIFT, size);
        return;
    }
    uint8_t length[MAIN_SYMBOLS];
    uint16_t order[MAIN_SYMBOLS];
    choose_lengths(&c, bits, is_start ? size - size / 16 : size, length);
    sort_by_key(length, c.size, bits + 1, order);

    size_t top = size;
    for (unsigned k = 0; k < c.size; k++) {
        const unsigned symbol = c.symbol[order[k]], n = length[order[k]];
        top -= size >> n;
        fill(table + 2 * top, symbol << ENTRY_SHIFT | (n + symbol_extra(a, symbol)), size >> n);
    }
    while (top > 0)
        store_le16(table + 2 * --top, (uint16_t)(SYMBOL_INVALID << ENTRY_SHIFT | bits));
}

void ctxz_lzhuff_words(uint8_t *words, const uint8_t *table, alphabet a)
{
    const unsigned bits = alphabet_bits(a);
    memset(words, 0, words_size(a));
    for (size_t i = 0; i < (size_t)1 << bits;) {
        const unsigned entry = load_le16(table + 2 * i), symbol = entry >> ENTRY_SHIFT;
        const unsigned length = (entry & ENTRY_BITS) - symbol_extra(a, symbol);
        if (symbol != SYMBOL_INVALID)
            store_le16(words + 2 * (size_t)symbol, (uint16_t)(i >> (bits - length) << 4 | length));
        i += (size_t)1 << (bits - length);
    }
}

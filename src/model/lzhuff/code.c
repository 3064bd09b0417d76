/*
 * Both ends build every code, and often, so this finds near-optimal lengths with no tree.
 *
 * Counts are put on a scale of eight levels to an octave. A symbol's length is its distance below a
 * threshold, in octaves. The threshold starts where the code is sure to fit and comes down a level
 * at a time; each symbol that it reaches loses a bit, while there is code space for that.
 */
#include "model/lzhuff/code.h"

#define LEVELS_PER_BIT 8

/* The threshold falls by so many octaves at most. More would gain under 0.1%. */
#define ROUNDS 3

/* clang-format off */

/* A smaller model keeps the low bits of a class, so the first classes are the most telling. */
#define CLASS(c) \
    ((c) >= '0' && (c) <= '9' ? 0 : (c) >= 'a' && (c) <= 'z' ? 1 : (c) == 255 ? 6 : (c) >= 128 ? 2 : \
     (c) == 0 ? 5 : (c) < ' ' ? 3 : (c) >= 'A' && (c) <= 'Z' ? 4 : 7 + (c) % 9)
#define CLASS_1(c, mask) ((MAIN_BY_CLASS + (CLASS(c) & (mask))) * MAIN_TABLE_SIZE)
#define CLASS_4(c, m) CLASS_1(c, m), CLASS_1((c) + 1, m), CLASS_1((c) + 2, m), CLASS_1((c) + 3, m)
#define CLASS_16(c, m) CLASS_4(c, m), CLASS_4((c) + 4, m), CLASS_4((c) + 8, m), CLASS_4((c) + 12, m)
#define CLASS_64(c, m) \
    CLASS_16(c, m), CLASS_16((c) + 16, m), CLASS_16((c) + 32, m), CLASS_16((c) + 48, m)
#define CLASS_256(m) {CLASS_64(0, m), CLASS_64(64, m), CLASS_64(128, m), CLASS_64(192, m)}

const uint16_t ctxz_lzhuff_class_tables[TIERS][256] = {CLASS_256(1), CLASS_256(7), CLASS_256(15)};

#define OCTAVE(n) {UINT32_C(2) << (n), (UINT32_C(1) << (n)) - 1}, \
                  {UINT32_C(3) << (n), (UINT32_C(1) << (n)) - 1}
#define OCTAVES_4(n) OCTAVE(n), OCTAVE((n) + 1), OCTAVE((n) + 2), OCTAVE((n) + 3)

const uint32_t ctxz_lzhuff_buckets[SYMBOL_END - SYMBOL_DISTANCE][2] = {
    {0, 0}, {1, 0}, OCTAVES_4(0), OCTAVES_4(4), OCTAVES_4(8), OCTAVES_4(12), OCTAVES_4(16),
    OCTAVE(20), OCTAVE(21)};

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
    uint16_t symbol[MAIN_SYMBOLS];
    uint8_t level[MAIN_SYMBOLS];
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
    size_t seen = 0;
    uint32_t total = 0;
    for (unsigned i = 0; i < escape; i += 4) {
        if (load_le64(counts + i) == 0)
            continue;
        CTXZ_UNROLL(4)
        for (unsigned j = 0; j < 4; j++) {
            const uint32_t count = counts[i + j];
            c->symbol[seen] = (uint16_t)(i + j);
            seen += count != 0;
            total += count;
        }
    }

    const uint32_t rare = total >> (alphabet_bits(a) + 2), once = max_u32(rare, 1);
    uint32_t weight = 1;
    size_t n = 0;
    for (size_t i = 0; i < seen; i++) {
        const uint16_t symbol = c->symbol[i];
        const uint32_t count = counts[symbol];
        c->symbol[n] = symbol;
        c->level[n] = (uint8_t)level_of(count);
        n += count > rare;
        weight += count <= once ? count : 0;
    }
    c->symbol[n] = (uint16_t)escape;
    c->level[n] = (uint8_t)level_of(min_u32(weight, UINT16_MAX));
    c->size = (unsigned)n + 1;
    c->total = total;
}

/* Turns the number of symbols with each key into the place of the first, in a list by key. */
static void find_starts(uint32_t *numbers, size_t keys)
{
    uint32_t start = 0;
    for (size_t key = 0; key < keys; key++) {
        start += numbers[key];
        numbers[key] = start - numbers[key];
    }
}

/*
 * `space` is in units of the longest word, which has `bits` bits. It also
 * counts the words of each length.
 */
static void choose_lengths(const census *c, unsigned bits, uint32_t space, uint8_t *length,
                           uint32_t *of_length)
{
    const size_t size = c->size;
    unsigned threshold = level_of(c->total + 1) + LEVELS_PER_BIT / 2;
    uint32_t used;
    do {
        threshold += LEVELS_PER_BIT / 2;
        used = 0;
        for (size_t i = 0; i < size; i++) {
            length[i] = (uint8_t)min_u32((threshold - c->level[i]) / LEVELS_PER_BIT, bits);
            used += UINT32_C(1) << (bits - length[i]);
        }
    } while (used > space);

    /* The symbols in the order in which a falling threshold reaches them, once in each octave. */
    uint16_t order[MAIN_SYMBOLS] = {0};
    uint32_t next[LEVELS_PER_BIT] = {0};
    for (size_t i = 0; i < size; i++)
        next[(threshold - c->level[i]) % LEVELS_PER_BIT]++;
    find_starts(next, LEVELS_PER_BIT);
    for (size_t i = 0; i < size; i++)
        order[next[(threshold - c->level[i]) % LEVELS_PER_BIT]++] = (uint16_t)i;

    uint32_t left = space - used;
    for (unsigned round = 0; round < ROUNDS; round++)
        for (size_t k = 0; k < size && left > 0; k++) {
            const unsigned i = order[k], n = length[i];
            const uint32_t gain = UINT32_C(1) << (bits - n);
            const bool shortens = ((threshold - c->level[i]) / LEVELS_PER_BIT <= n + round) &
                                  (n > 1) & (gain <= left);
            length[i] = (uint8_t)(n - shortens);
            left -= gain & (0U - shortens);
        }
    for (size_t i = 0; i < size; i++)
        of_length[length[i]]++;
}

/* `count` is a power of two, from 4. */
CTXZ_INLINE void fill(uint8_t *at, unsigned entry, size_t count)
{
    uint16_t eight[8];
    for (size_t i = 0; i < 8; i++)
        eight[i] = CTXZ_LE(16, (uint16_t)entry);
    if (count >= 16) {
        for (size_t i = 0; i < 2 * count; i += 32) {
            memcpy(at + i, eight, 16);
            memcpy(at + i + 16, eight, 16);
        }
    } else {
        memcpy(at, eight, 8);
        memcpy(at + 2 * count - 8, eight, 8);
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
    uint16_t entries[MAIN_SYMBOLS] = {0};
    uint32_t next[MAIN_BITS + 1] = {0};
    choose_lengths(&c, bits, is_start ? size - size / 16 : size, length, next);
    find_starts(next, bits + 1);
    for (size_t i = 0; i < c.size; i++) {
        const unsigned symbol = c.symbol[i],
                       has_extra = symbol >= (a == ALPHABET_MAIN ? SYMBOL_RANK : 2 * LENGTH_DIRECT);
        entries[next[length[i]]++] =
            (uint16_t)(symbol << ENTRY_SHIFT |
                       (length[i] + (has_extra ? symbol_extra(a, symbol) : 0)));
    }

    /* The words of each length now end where next says. */
    size_t top = size, k = 0;
    for (unsigned n = 1; n <= bits - 2; n++)
        for (; k < next[n]; k++) {
            top -= size >> n;
            fill(table + 2 * top, entries[k], size >> n);
        }
    for (; k < next[bits - 1]; k++) {
        top -= 2;
        store_le32(table + 2 * top, entries[k] * UINT32_C(0x10001));
    }
    for (; k < c.size; k++)
        store_le16(table + 2 * --top, entries[k]);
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

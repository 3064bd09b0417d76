/*
 * A short list of symbols with counts: finding a symbol, and the running sums that the range coder
 * needs. Positions count from 1; position 0 is free for the owner. The vector code works on LANES
 * positions at once and reads a list's whole width, so that no branch depends on its length.
 */
#ifndef CTXZ_MODEL_CONTEXT_LIST_H
#define CTXZ_MODEL_CONTEXT_LIST_H

#include "model/context/coder.h"
#include "model/context/context.h"

enum {
    LANES = 16, /* 16-bit words in a vector */
    LIST_WIDTH = 2 * LANES,
    LIST_WIDTH_MAX = 2 * LIST_WIDTH,
    PAIR_COUNT = 256 /* a pair is its count times this, plus its symbol */
};

/* A bit for each byte of a list of pairs that is a symbol: the even ones after position 0. */
#define PAIR_SYMBOL_BYTES UINT64_C(0x5555555555555554)

/* A view of a list. Its symbols and counts are packed as pairs, or lie in two arrays. */
typedef struct list {
    bool paired;            /* a constant wherever this is inlined */
    const uint16_t *words;  /* pairs, or else counts; these add up to less than 2^15 */
    const uint8_t *symbols; /* unless paired */
    unsigned length;        /* below the width */
    unsigned width;         /* LIST_WIDTH, or LIST_WIDTH_MAX unless paired */
} list;

/* ends[p] adds up the counts of positions 1 to p. */
typedef struct running_sums {
    _Alignas(32) uint16_t ends[LIST_WIDTH_MAX];
} running_sums;

CTXZ_INLINE unsigned list_symbol(list l, size_t position)
{
    return l.paired ? l.words[position] % PAIR_COUNT : l.symbols[position];
}

CTXZ_INLINE unsigned list_count(list l, size_t position)
{
    return l.paired ? l.words[position] / PAIR_COUNT : l.words[position];
}

/*
 * Excludes the symbols of a list that is not empty. It takes four at a time and repeats the last if
 * need be, so that the loop's end is mispredicted less often.
 */
CTXZ_INLINE void list_exclude(list l, exclusion *set)
{
    size_t position = 1;
    do {
        CTXZ_UNROLL(4)
        for (size_t i = 0; i < 4; i++)
            exclude(set, list_symbol(l, min_size(position + i, l.length)));
        position += 4;
    } while (position <= l.length);
}

#ifdef CTXZ_AVX2

/* Each word holds its own index. */
CTXZ_INLINE __m256i lanes_iota(void)
{
    return _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

/* The symbols are the words' low bytes. */
CTXZ_INLINE __m256i lanes_symbols(list l, unsigned first)
{
    if (l.paired)
        return load_vector(l.words + first);
    return _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)(l.symbols + first)));
}

/* The last word, in every word. */
CTXZ_INLINE __m256i lanes_last(__m256i words)
{
    return _mm256_shuffle_epi8(_mm256_permute4x64_epi64(words, 0xff), _mm256_set1_epi16(0x0f0e));
}

/* Word i of the result is the sum of words 0 to i. */
CTXZ_INLINE __m256i lanes_running_sums(__m256i words)
{
    const __m256i fourth = _mm256_setr_epi64x(-1, 0x0706070607060706, -1, 0x0706070607060706);
    words = _mm256_add_epi16(words, _mm256_slli_epi64(words, 16));
    words = _mm256_add_epi16(words, _mm256_slli_epi64(words, 32));
    words = _mm256_add_epi16(words, _mm256_shuffle_epi8(words, fourth));
    const __m256i low_half = _mm256_permute2x128_si256(words, words, 0x08);
    return _mm256_add_epi16(words, _mm256_shuffle_epi8(low_half, _mm256_set1_epi16(0x0f0e)));
}

/* Two bits for each word of two comparisons. */
CTXZ_INLINE uint64_t lanes_bits(__m256i low, __m256i high)
{
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
}

/* The symbol's position; more than the length if it has none. */
CTXZ_INLINE unsigned list_find(list l, unsigned symbol)
{
    const __m256i wanted = _mm256_set1_epi8((char)symbol);
    const uint8_t *bytes = l.paired ? (const uint8_t *)l.words : l.symbols;
    const __m256i low = _mm256_cmpeq_epi8(load_vector(bytes), wanted);
    const __m256i high = l.paired || l.width > LIST_WIDTH
                             ? _mm256_cmpeq_epi8(load_vector(bytes + sizeof low), wanted)
                             : _mm256_setzero_si256();
    const uint64_t symbol_bytes = l.paired ? PAIR_SYMBOL_BYTES : ~UINT64_C(1);
    return (unsigned)_tzcnt_u64(lanes_bits(low, high) & symbol_bytes) >> l.paired;
}

/* Excluded symbols count 0; `set` may be NULL. Entries past the length mean nothing. */
CTXZ_INLINE void list_sum(list l, const exclusion *set, running_sums *sums)
{
    __m256i before = _mm256_setzero_si256();
    CTXZ_UNROLL(4)
    for (unsigned first = 0; first < LIST_WIDTH_MAX; first += LANES) {
        if (first == LIST_WIDTH && l.width == LIST_WIDTH)
            break;
        __m256i counts = load_vector(l.words + first);
        if (l.paired)
            counts = _mm256_srli_epi16(counts, 8);
        if (first == 0)
            counts = _mm256_and_si256(counts, _mm256_setr_epi64x(-0x10000, -1, -1, -1));
        if (set != NULL)
            counts = _mm256_and_si256(counts, allowed_words(set, lanes_symbols(l, first)));
        const __m256i ends = _mm256_add_epi16(lanes_running_sums(counts), before);
        _mm256_store_si256((void *)(sums->ends + first), ends);
        before = lanes_last(ends);
    }
}

/* The first position whose end is above the target. There is one. */
CTXZ_INLINE unsigned list_search(list l, const running_sums *sums, uint32_t target)
{
    const __m256i point = _mm256_set1_epi16((short)target);
    for (unsigned first = 0;; first += LIST_WIDTH) {
        const uint64_t above =
            lanes_bits(_mm256_cmpgt_epi16(load_vector(sums->ends + first), point),
                       _mm256_cmpgt_epi16(load_vector(sums->ends + first + LANES), point));
        if (above != 0 || first + LIST_WIDTH == l.width)
            return first + (unsigned)_tzcnt_u64(above) / 2;
    }
}

#else

CTXZ_INLINE unsigned list_find(list l, unsigned symbol)
{
    unsigned position = 1;
    while (position <= l.length && list_symbol(l, position) != symbol)
        position++;
    return position;
}

CTXZ_INLINE void list_sum(list l, const exclusion *set, running_sums *sums)
{
    unsigned sum = 0;
    *sums = (running_sums){0};
    for (unsigned position = 1; position <= l.length; position++) {
        const unsigned allowed = set == NULL || is_allowed(set, list_symbol(l, position));
        sum += list_count(l, position) & -allowed;
        sums->ends[position] = (uint16_t)sum;
    }
}

CTXZ_INLINE unsigned list_search(list l, const running_sums *sums, uint32_t target)
{
    unsigned position = 1;
    while (position < l.length && sums->ends[position] <= target)
        position++;
    return position;
}

#endif

/*
 * One event: a symbol of the list, or the escape that follows them. `sum` is that of the counts
 * not excluded. Returns the symbol's position, or 0 for the escape.
 */
CTXZ_INLINE unsigned list_code(list l, const running_sums *sums, uint32_t sum, uint32_t escape,
                               coder *rc)
{
    coder_begin(rc, sum + escape);
    unsigned position = rc->decoding ? 0 : list_find(l, rc->symbol);
    if (rc->decoding ? coder_reaches(rc, sum) : position > l.length) {
        coder_span(rc, sum, escape);
        return 0;
    }
    if (rc->decoding) {
        position = list_search(l, sums, coder_target(rc));
        rc->symbol = list_symbol(l, position);
    }
    if (position == 0)
        CTXZ_UNREACHABLE();
    coder_span(rc, sums->ends[position - 1], list_count(l, position));
    return position;
}

#endif

/*
 * A short list of symbols with counts: finding a symbol, and the running sums that the range coder
 * needs. Places count from 1, and the owner keeps what it likes in place 0. The vector code works
 * on LANES places at once and reads a list's whole width, so that no branch depends on its length.
 */
#ifndef CTXZ_MODEL_CONTEXT_LIST_H
#define CTXZ_MODEL_CONTEXT_LIST_H

#include "model/context/channel.h"
#include "model/context/exclusion.h"

enum {
    LANES = 16,
    LIST_WIDTH = 2 * LANES,
    LIST_WIDTH_MAX = 2 * LIST_WIDTH,
    PAIR_COUNT = 256 /* a pair is its count times this, plus its symbol */
};

typedef struct list {
    bool paired;            /* a constant */
    const uint16_t *words;  /* pairs, or else counts; these add up to less than 2^15 */
    const uint8_t *symbols; /* unless paired */
    unsigned length;        /* below the width */
    unsigned width;         /* LIST_WIDTH, or LIST_WIDTH_MAX unless paired */
} list;

/* ends[p] adds up the counts of places 1 to p. */
typedef struct running_sums {
    _Alignas(32) uint16_t ends[LIST_WIDTH_MAX];
} running_sums;

CTXZ_INLINE unsigned list_symbol(list l, size_t place)
{
    return l.paired ? l.words[place] % PAIR_COUNT : l.symbols[place];
}

CTXZ_INLINE unsigned list_count(list l, size_t place)
{
    return l.paired ? l.words[place] / PAIR_COUNT : l.words[place];
}

/* The list is not empty. Four at a time, the last one repeated, is easier to predict. */
CTXZ_INLINE void list_exclude(list l, exclusion *set)
{
    size_t place = 1;
    do {
        CTXZ_UNROLL(4)
        for (size_t i = 0; i < 4; i++)
            exclude(set, list_symbol(l, min_size(place + i, l.length)));
        place += 4;
    } while (place <= l.length);
}

#ifdef CTXZ_AVX2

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

/* The symbol's place; more than the length if it has none. */
CTXZ_INLINE unsigned list_find(list l, unsigned symbol)
{
    const __m256i wanted = _mm256_set1_epi8((char)symbol);
    const uint8_t *bytes = l.paired ? (const uint8_t *)l.words : l.symbols;
    const __m256i low = _mm256_cmpeq_epi8(load_vector(bytes), wanted);
    const __m256i high = l.paired || l.width > LIST_WIDTH
                             ? _mm256_cmpeq_epi8(load_vector(bytes + sizeof low), wanted)
                             : _mm256_setzero_si256();
    const uint64_t symbol_bytes = l.paired ? UINT64_C(0x5555555555555554) : ~UINT64_C(1);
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

/* The first place whose end is above the target. There is one. */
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
    unsigned place = 1;
    while (place <= l.length && list_symbol(l, place) != symbol)
        place++;
    return place;
}

CTXZ_INLINE void list_sum(list l, const exclusion *set, running_sums *sums)
{
    unsigned sum = 0;
    *sums = (running_sums){0};
    for (unsigned place = 1; place <= l.length; place++) {
        const unsigned allowed = set == NULL || is_allowed(set, list_symbol(l, place));
        sum += list_count(l, place) & -allowed;
        sums->ends[place] = (uint16_t)sum;
    }
}

CTXZ_INLINE unsigned list_search(list l, const running_sums *sums, uint32_t target)
{
    unsigned place = 1;
    while (place < l.length && sums->ends[place] <= target)
        place++;
    return place;
}

#endif

/*
 * One event: a symbol of the list, or the escape that follows them. `sum` is that of the counts
 * not excluded. Returns the symbol's place, or 0 for the escape.
 */
CTXZ_INLINE unsigned list_code(list l, const running_sums *sums, uint32_t sum, uint32_t escape,
                               channel *ch)
{
    channel_divide(ch, sum + escape);
    unsigned place = ch->decoding ? 0 : list_find(l, ch->symbol);
    if (ch->decoding ? channel_reaches(ch, sum) : place > l.length) {
        channel_take(ch, sum, escape);
        return 0;
    }
    if (ch->decoding) {
        place = list_search(l, sums, channel_target(ch));
        ch->symbol = list_symbol(l, place);
    }
    if (place == 0)
        CTXZ_UNREACHABLE();
    channel_take(ch, sums->ends[place - 1], list_count(l, place));
    return place;
}

#endif

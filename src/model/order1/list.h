/*
 * A context as a self-organizing list, after Lelewer and Hirschberg: symbols with 8-bit counts, and
 * an escape count. A symbol that is seen changes places with the one before it; a new one goes to
 * the end, in place of the last when the list is full.
 *
 * Lists are searched and summed a vector at a time, so LIST_PADDING initialised bytes must follow
 * the last one.
 */
#ifndef CTXZ_MODEL_ORDER1_LIST_H
#define CTXZ_MODEL_ORDER1_LIST_H

#include "coder/fenwick.h"

enum {
    LIST_LENGTH_MAX = 128,
    LIST_VECTOR = 32, /* entries that the vector code takes at a time */
    LIST_PADDING = LIST_VECTOR
};

/* How a context's counts grow. */
typedef struct weights {
    uint8_t novel;  /* a new symbol's count */
    uint8_t repeat; /* what a symbol gains when it is seen again */
    uint8_t escape; /* what the escape gains with each new symbol */
    /*
     * The escape of an empty context has a count already, so that it can be coded. If this is set,
     * that count is the first symbol's share, and the escape gains only with later symbols.
     */
    bool first_is_counted;
} weights;

/* `length` symbols follow, then as many counts. */
typedef struct list_head {
    uint16_t total; /* of the counts and the escape count */
    uint8_t escapes;
    uint8_t used;
} CTXZ_MAY_ALIAS list_head;

typedef struct list {
    list_head *head;
    size_t length;
} list;

CTXZ_INLINE size_t list_size(size_t length)
{
    return sizeof(list_head) + 2 * length;
}

CTXZ_INLINE uint8_t *list_symbols(list l)
{
    return (uint8_t *)(l.head + 1);
}

CTXZ_INLINE uint8_t *list_counts(list l)
{
    return list_symbols(l) + l.length;
}

CTXZ_INLINE void list_clear(list l)
{
    *l.head = (list_head){.total = 1, .escapes = 1};
}

#ifdef CTXZ_AVX2
CTXZ_INLINE uint32_t list_sum_bytes(__m256i bytes)
{
    const __m256i quarters = _mm256_sad_epu8(bytes, _mm256_setzero_si256());
    const __m128i halves = _mm256_castsi256_si128(quarters) + _mm256_extracti128_si256(quarters, 1);
    return (uint32_t)_mm_cvtsi128_si32(halves + _mm_unpackhi_epi64(halves, halves));
}
#endif

/* The symbol's index, or at least `used` if it is absent. */
CTXZ_INLINE size_t list_index(list l, unsigned symbol)
{
    size_t i = 0;
#ifdef CTXZ_AVX2
    for (;; i += LIST_VECTOR) {
        const uint32_t equal = (uint32_t)_mm256_movemask_epi8(
            _mm256_cmpeq_epi8(sums_load(list_symbols(l) + i), _mm256_set1_epi8((char)symbol)));
        if (likely(equal != 0) || i + LIST_VECTOR >= l.head->used)
            return i + _tzcnt_u32(equal);
    }
#else
    while (i < l.head->used && list_symbols(l)[i] != symbol)
        i++;
    return i;
#endif
}

CTXZ_INLINE count_span list_span(list l, size_t index)
{
    const uint8_t *counts = list_counts(l);
    count_span span = {0, counts[index]};
#ifdef CTXZ_AVX2
    /* A vector of ones, then one of zeros: a load from n bytes before the zeros keeps n counts. */
    static const uint64_t masks[8] = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
    for (; unlikely(index > LIST_VECTOR); index -= LIST_VECTOR, counts += LIST_VECTOR)
        span.start += list_sum_bytes(sums_load(counts));
    const __m256i before = sums_load((const char *)masks + LIST_VECTOR - index);
    span.start += list_sum_bytes(sums_load(counts) & before);
#else
    for (size_t i = 0; i < index; i++)
        span.start += counts[i];
#endif
    return span;
}

/* The index whose span holds `target`, which is below the escape's. */
CTXZ_INLINE size_t list_find(list l, uint32_t target, count_span *span)
{
    const uint8_t *counts = list_counts(l);
    uint32_t start = 0;
    size_t index = 0;
#ifdef CTXZ_AVX2
    const uint32_t odd_bits = 0xaaaaaaaa;
    for (;; index += LIST_VECTOR) {
        /* The running sums through the entries at even and at odd indexes. */
        const __m256i bytes = sums_load(counts + index);
        const __m256i odd = sums_running(_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1)));
        const __m256i even = _mm256_sub_epi16(odd, _mm256_srli_epi16(bytes, 8));
        const uint32_t above =
            sums_above(even, target - start) | (sums_above(odd, target - start) & odd_bits);
        uint16_t through_even[LIST_VECTOR / 2];
        _mm256_storeu_si256((void *)through_even, even);
        if (likely(above != 0)) {
            const size_t offset = _tzcnt_u32(above);
            index += offset;
            start += through_even[offset / 2] - (counts[index] & (uint32_t)(offset % 2 - 1));
            break;
        }
        start += (uint32_t)through_even[LIST_VECTOR / 2 - 1] + counts[index + LIST_VECTOR - 1];
    }
#else
    for (; start + counts[index] <= target; index++)
        start += counts[index];
#endif
    *span = (count_span){start, counts[index]};
    return index;
}

/* Symbols whose counts fall to zero leave the list. */
static CTXZ_NOINLINE void list_halve(list l)
{
    uint8_t *symbols = list_symbols(l);
    uint8_t *counts = list_counts(l);
    const uint8_t escapes = (uint8_t)((l.head->escapes + 1) / 2);
    uint32_t total = escapes;
    size_t kept = 0;
    for (size_t i = 0, used = l.head->used; i < used; i++) {
        const uint8_t count = counts[i] / 2;
        symbols[kept] = symbols[i];
        counts[kept] = count;
        total += count;
        kept += count != 0;
    }
    *l.head = (list_head){(uint16_t)total, escapes, (uint8_t)kept};
}

/* Counts the symbol at `index`, and transposes it with the one before. */
CTXZ_INLINE void list_hit(list l, size_t index, unsigned symbol, weights w)
{
    uint8_t *symbols = list_symbols(l);
    uint8_t *counts = list_counts(l);
    const size_t ahead = index - (index != 0);
    const uint8_t count = counts[index];
    symbols[index] = symbols[ahead];
    counts[index] = counts[ahead];
    symbols[ahead] = (uint8_t)symbol;
    counts[ahead] = (uint8_t)(count + w.repeat);
    l.head->total += w.repeat;
    if (unlikely(count > UINT8_MAX - 2 * w.repeat)) /* another hit would overflow the count */
        list_halve(l);
}

/* Appends a new symbol, in place of the last if the list is full. */
CTXZ_INLINE void list_miss(list l, unsigned symbol, weights w)
{
    const uint8_t escape_gain = w.first_is_counted && l.head->used == 0 ? 0 : w.escape;
    const bool full = l.head->used == l.length;
    const size_t index = l.head->used - full;
    const unsigned dropped = list_counts(l)[index] & -(unsigned)full;
    list_symbols(l)[index] = (uint8_t)symbol;
    list_counts(l)[index] = w.novel;
    l.head->used = (uint8_t)(index + 1);
    l.head->total = (uint16_t)(l.head->total - dropped + w.novel + escape_gain);
    l.head->escapes += escape_gain;
    if (unlikely(l.head->escapes > UINT8_MAX - w.escape))
        list_halve(l);
}

/* Exchanges what two lists hold. The longer one's last entries are lost if they do not fit. */
CTXZ_INLINE void list_exchange(list shorter, list longer)
{
    list_head demoted = *longer.head;
    for (; demoted.used > shorter.length; demoted.used--)
        demoted.total = (uint16_t)(demoted.total - list_counts(longer)[demoted.used - 1]);
    *longer.head = *shorter.head;
    *shorter.head = demoted;

    uint8_t held[2 * LIST_LENGTH_MAX];
    memcpy(held, list_symbols(shorter), 2 * shorter.length);
    memcpy(list_symbols(shorter), list_symbols(longer), shorter.length);
    memcpy(list_counts(shorter), list_counts(longer), shorter.length);
    memcpy(list_symbols(longer), held, shorter.length);
    memcpy(list_counts(longer), held + shorter.length, shorter.length);
}

#endif

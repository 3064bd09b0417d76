/*
 * A context as a self-organizing list, after Lelewer and Hirschberg: symbols with 8-bit counts, and
 * an escape count. A symbol that is seen changes places with the one before it; a new one goes to
 * the end, in place of the last when the list is full.
 *
 * Lists are searched and summed 32 entries at a time, so LIST_PADDING initialised bytes must follow
 * the last one.
 */
#ifndef CTXZ_MODEL_ORDER1_LIST_H
#define CTXZ_MODEL_ORDER1_LIST_H

#include "coder/fenwick.h"

#define LIST_LENGTH_MAX 128
#define LIST_PADDING 32

/* What counts start at and grow by. */
enum {
    LIST_HIT = 4,    /* a symbol's, when it is seen again */
    LIST_NEW = 3,    /* a new symbol's */
    LIST_ESCAPE = 3, /* the escape's, with each new symbol */
    LIST_FIRST = 1   /* the escape's, in an empty list */
};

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
    *l.head = (list_head){.total = LIST_FIRST, .escapes = LIST_FIRST};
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
    for (;; i += 32) {
        const uint32_t equal = (uint32_t)_mm256_movemask_epi8(
            _mm256_cmpeq_epi8(sums_load(list_symbols(l) + i), _mm256_set1_epi8((char)symbol)));
        if (likely(equal != 0) || i + 32 >= l.head->used)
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
    static const uint64_t ramp[8] = {UINT64_MAX, UINT64_MAX, UINT64_MAX, UINT64_MAX};
    for (; unlikely(index > 32); index -= 32, counts += 32)
        span.start += list_sum_bytes(sums_load(counts));
    span.start += list_sum_bytes(sums_load(counts) & sums_load((const char *)ramp + 32 - index));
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
    for (;; index += 32) {
        /* The running sums through the entries at even and at odd places. */
        const __m256i bytes = sums_load(counts + index);
        const __m256i odd = sums_running(_mm256_maddubs_epi16(bytes, _mm256_set1_epi8(1)));
        const __m256i even = _mm256_sub_epi16(odd, _mm256_srli_epi16(bytes, 8));
        const uint32_t above =
            sums_above(even, target - start) | (sums_above(odd, target - start) & 0xaaaaaaaa);
        uint16_t through_even[16];
        _mm256_storeu_si256((void *)through_even, even);
        if (likely(above != 0)) {
            const size_t place = _tzcnt_u32(above);
            index += place;
            start += through_even[place / 2] - (counts[index] & (uint32_t)(place % 2 - 1));
            break;
        }
        start += (uint32_t)through_even[15] + counts[index + 31];
    }
#else
    for (; start + counts[index] <= target; index++)
        start += counts[index];
#endif
    *span = (count_span){start, counts[index]};
    return index;
}

/* Symbols whose counts fall to zero leave the list. */
static CTXZ_NOINLINE CTXZ_UNUSED void list_halve(list l)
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

CTXZ_INLINE void list_hit(list l, size_t index, unsigned symbol)
{
    uint8_t *symbols = list_symbols(l);
    uint8_t *counts = list_counts(l);
    const size_t ahead = index - (index != 0);
    const unsigned count = counts[index] + LIST_HIT;
    symbols[index] = symbols[ahead];
    counts[index] = counts[ahead];
    symbols[ahead] = (uint8_t)symbol;
    counts[ahead] = (uint8_t)count;
    l.head->total += LIST_HIT;
    if (unlikely(count > UINT8_MAX - LIST_HIT))
        list_halve(l);
}

CTXZ_INLINE void list_miss(list l, unsigned symbol)
{
    const bool full = l.head->used == l.length;
    const size_t index = l.head->used - full;
    const unsigned dropped = list_counts(l)[index] & -(unsigned)full;
    list_symbols(l)[index] = (uint8_t)symbol;
    list_counts(l)[index] = LIST_NEW;
    l.head->used = (uint8_t)(index + 1);
    l.head->total = (uint16_t)(l.head->total - dropped + LIST_NEW + LIST_ESCAPE);
    l.head->escapes += LIST_ESCAPE;
    if (unlikely(l.head->escapes > UINT8_MAX - LIST_ESCAPE))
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

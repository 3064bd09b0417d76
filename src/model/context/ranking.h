/*
 * bstw's lists: a length, then up to 256 pairs in order of falling count. They are read and
 * rearranged a vector at a time, and most need only one.
 */
#ifndef CTXZ_MODEL_CONTEXT_RANKING_H
#define CTXZ_MODEL_CONTEXT_RANKING_H

#include "model/context/list.h"

enum {
    RANKING_COUNT_MAX = 127 /* pairs compare alike as signed words */
};

CTXZ_INLINE list ranking_list(const uint16_t *pairs)
{
    return (list){.paired = true, .words = pairs, .length = pairs[0]};
}

#ifdef CTXZ_AVX2

/* The symbol's place; more than the length if it has none. */
CTXZ_INLINE unsigned ranking_find(list l, unsigned symbol)
{
    const __m256i wanted = _mm256_set1_epi8((char)symbol);
    uint32_t symbol_bytes = 0x55555554;
    for (unsigned first = 0;; first += LANES) {
        const __m256i equal = _mm256_cmpeq_epi8(load_vector(l.words + first), wanted);
        const uint32_t found = (uint32_t)_mm256_movemask_epi8(equal) & symbol_bytes;
        if (likely(found != 0) || first + LANES > l.length)
            return first + _tzcnt_u32(found) / 2;
        symbol_bytes |= 1;
    }
}

/* Bit i is set if the list has a place first + i whose symbol is not excluded. */
CTXZ_INLINE uint32_t ranking_allowed(list l, unsigned first, const exclusion *set)
{
    const __m256i bytes =
        _mm256_packs_epi16(allowed_words(set, load_vector(l.words + first)),
                           allowed_words(set, load_vector(l.words + first + LANES)));
    const uint32_t bits = (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8));
    return _bzhi_u32(bits & (first == 0 ? ~1U : ~0U), min_u32(l.length + 1 - first, LIST_WIDTH));
}

/* Which bit is the nth one, from 0. */
CTXZ_INLINE unsigned nth_bit(uint32_t bits, uint32_t n)
{
    return _tzcnt_u32(_pdep_u32(1U << n, bits));
}

/* Replaces the pair at `place`, and moves it ahead of all whose count is no higher. */
CTXZ_INLINE void ranking_promote(uint16_t *pairs, unsigned place, uint32_t pair)
{
    const __m256i fresh = _mm256_set1_epi16((short)pair);
    const __m256i rival = _mm256_or_si256(fresh, _mm256_set1_epi16(PAIR_COUNT - 1));
    /* The length takes part as the highest of pairs, so it stays. */
    const __m256i head = _mm256_setr_epi64x(INT16_MAX, 0, 0, 0);
    for (unsigned first = place / LANES * LANES;; first -= LANES) {
        const __m256i here = load_vector(pairs + first);
        __m256i own = here, before;
        if (likely(first == 0)) {
            own = _mm256_or_si256(here, head);
            before = _mm256_alignr_epi8(own, _mm256_permute2x128_si256(own, own, 0x08), 14);
        } else {
            before = load_vector(pairs + first - 1);
        }
        const __m256i behind =
            _mm256_cmpgt_epi16(lanes_iota(), _mm256_set1_epi16((short)(place - first)));
        const __m256i stays = _mm256_or_si256(behind, _mm256_cmpgt_epi16(own, rival));
        const __m256i moved = _mm256_blendv_epi8(before, fresh, _mm256_cmpgt_epi16(before, rival));
        _mm256_storeu_si256((void *)(pairs + first), _mm256_blendv_epi8(moved, here, stays));
        if (likely(first == 0) || pairs[first - 1] > (pair | (PAIR_COUNT - 1)))
            return;
    }
}

#else

CTXZ_INLINE unsigned ranking_find(list l, unsigned symbol)
{
    return list_find(l, symbol);
}

CTXZ_INLINE uint32_t ranking_allowed(list l, unsigned first, const exclusion *set)
{
    uint32_t bits = 0;
    for (unsigned place = max_u32(first, 1); place <= l.length && place < first + LIST_WIDTH;
         place++)
        bits |= (uint32_t)is_allowed(set, list_symbol(l, place)) << (place - first);
    return bits;
}

CTXZ_INLINE unsigned nth_bit(uint32_t bits, uint32_t n)
{
    for (; n > 0; n--)
        bits &= bits - 1;
    return trailing_zeros32(bits);
}

CTXZ_INLINE void ranking_promote(uint16_t *pairs, unsigned place, uint32_t pair)
{
    for (; place > 1 && pairs[place - 1] <= (pair | (PAIR_COUNT - 1)); place--)
        pairs[place] = pairs[place - 1];
    pairs[place] = (uint16_t)pair;
}

#endif

/* How many symbols of the list are not excluded. */
CTXZ_INLINE unsigned ranking_size(list l, const exclusion *set)
{
    unsigned size = 0;
    for (unsigned first = 0; first <= l.length; first += LIST_WIDTH)
        size += count_ones32(ranking_allowed(l, first, set));
    return size;
}

/*
 * The place of the `rank`th symbol, from 1, that is not excluded. If there are too few, returns
 * more than the length and takes their number from `rank`.
 */
CTXZ_INLINE unsigned ranking_select(list l, const exclusion *set, uint32_t *rank)
{
    for (unsigned first = 0; first <= l.length; first += LIST_WIDTH) {
        const uint32_t bits = ranking_allowed(l, first, set);
        const uint32_t count = count_ones32(bits);
        if (*rank <= count)
            return first + nth_bit(bits, *rank - 1);
        *rank -= count;
    }
    return l.length + 1;
}

/* Adds `step`, 0 or 1, to a place's count. Counts stay below RANKING_COUNT_MAX. */
CTXZ_INLINE void ranking_count(uint16_t *pairs, unsigned place, uint32_t step)
{
    if (unlikely(pairs[place] / PAIR_COUNT == RANKING_COUNT_MAX - 1))
        for (size_t i = 1; i <= pairs[0]; i++)
            pairs[i] -= (uint16_t)(pairs[i] / PAIR_COUNT / 2 * PAIR_COUNT);
    ranking_promote(pairs, place, pairs[place] + step * PAIR_COUNT);
}

#endif

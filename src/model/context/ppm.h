/*
 * Prediction by partial matching with full exclusion and update exclusion, for ppmc and ppmcb.
 *
 * A context with few symbols is a list of pairs that two vectors cover, and one with more is a
 * dense table. So finding a symbol and its span takes no loop in any context.
 */
#ifndef CTXZ_MODEL_CONTEXT_PPM_H
#define CTXZ_MODEL_CONTEXT_PPM_H

#include "model/context/dense.h"
#include "model/context/store.h"

/* A list's first word is its sum times LIST_WIDTH, plus its length. */
enum {
    PPM_SUM_MAX = 2000,     /* leaves room below 2^11 for a step and for new symbols */
    PPM_DENSE = UINT16_MAX, /* the first word of a dense context */
    PPM_DENSE_GRADE = 6
};

typedef struct ppm_dense {
    uint16_t mark, length;
    uint8_t counts[SYMBOLS];
} CTXZ_MAY_ALIAS ppm_dense;

/* A new symbol counts 1, and the escape 1 for each symbol of the context. */
typedef struct ppm_method {
    uint32_t step; /* for a symbol seen again: 1 in method C, 2 in method D */
    bool tapered;  /* the escape counts no more than the symbols that the context lacks, and 1 */
} ppm_method;

static CTXZ_NOINLINE void ppm_make_dense(store *s, uint32_t *link)
{
    const uint32_t old = *link;
    const uint16_t *pairs = store_block(s, old);
    *link = store_take(s, PPM_DENSE_GRADE, sizeof(ppm_dense));
    ppm_dense *dense = store_block(s, *link);
    *dense = (ppm_dense){.mark = PPM_DENSE, .length = LIST_WIDTH - 1};
    for (size_t place = 1; place < LIST_WIDTH; place++)
        dense->counts[pairs[place] % PAIR_COUNT] = (uint8_t)(pairs[place] / PAIR_COUNT);
    store_release(s, list_grade(LIST_WIDTH - 1), old);
}

/* Gives the context a symbol that it lacks. */
CTXZ_INLINE void ppm_add(store *s, uint32_t *link, unsigned symbol, uint32_t count)
{
    const uint32_t head = *(uint16_t *)store_block(s, *link), length = head % LIST_WIDTH;
    if (likely(length < LIST_WIDTH - 1)) {
        uint16_t *pairs = store_lengthen(s, link, length);
        pairs[0] = (uint16_t)(head + count * LIST_WIDTH + 1);
        pairs[length + 1] = (uint16_t)(count * PAIR_COUNT + symbol);
        return;
    }
    if (unlikely(head != PPM_DENSE))
        ppm_make_dense(s, link);
    ppm_dense *dense = store_block(s, *link);
    dense->counts[symbol] = (uint8_t)count;
    dense->length++;
}

/* Halves a dense context's counts, and says whether they would now fit a list. */
CTXZ_INLINE bool ppm_halve_dense(ppm_dense *dense)
{
    uint16_t length = 0, sum = 0;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        dense->counts[symbol] /= 2;
        length = (uint16_t)(length + (dense->counts[symbol] != 0));
        sum += dense->counts[symbol];
    }
    dense->length = length;
    return length < LIST_WIDTH && sum <= PPM_SUM_MAX;
}

/* Halves the counts. Symbols that come to 0 leave, so a list is built anew. */
static CTXZ_NOINLINE void ppm_halve(store *s, uint32_t *link)
{
    const uint32_t old = *link;
    const uint16_t *pairs = store_block(s, old);
    ppm_dense *dense = store_block(s, old);
    if (pairs[0] != PPM_DENSE) {
        const uint32_t length = pairs[0] % LIST_WIDTH;
        *link = 0;
        for (size_t place = 1; place <= length; place++)
            if (pairs[place] / PAIR_COUNT > 1)
                ppm_add(s, link, pairs[place] % PAIR_COUNT, pairs[place] / PAIR_COUNT / 2U);
        store_release(s, list_grade(length), old);
    } else if (ppm_halve_dense(dense)) {
        *link = 0;
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
            if (dense->counts[symbol] != 0)
                ppm_add(s, link, symbol, dense->counts[symbol]);
        store_release(s, PPM_DENSE_GRADE, old);
    }
    store_make_room(s);
}

typedef enum ppm_outcome {
    PPM_ESCAPED,
    PPM_CODED,
    PPM_STALLED
} ppm_outcome;

/*
 * One context's event. A byte that it codes is committed and counted there; after an escape the
 * context's symbols join `set`. `excluding` is a constant, false if the set is known to be empty.
 */
CTXZ_INLINE ppm_outcome ppm_visit(store *s, uint32_t *link, ppm_method method, exclusion *set,
                                  bool excluding, bool *full, channel *ch)
{
    uint16_t *pairs = store_block(s, *link);
    const uint32_t head = pairs[0];
    if (head == 0)
        return PPM_ESCAPED;
    if (head != PPM_DENSE) {
        const list l = {true, pairs, NULL, head % LIST_WIDTH, LIST_WIDTH};
        if (l.length == 0)
            CTXZ_UNREACHABLE(); /* an empty list has no sum either */
        running_sums sums;
        list_sum(l, excluding ? set : NULL, &sums);
        const uint32_t sum = excluding ? sums.ends[l.length] : head / LIST_WIDTH;
        const unsigned place = list_code(l, &sums, sum, l.length, ch);
        if (place != 0) {
            if (!channel_commit(ch))
                return PPM_STALLED;
            pairs[0] = (uint16_t)(head + method.step * LIST_WIDTH);
            pairs[place] += (uint16_t)(method.step * PAIR_COUNT);
            *full = pairs[place] / PAIR_COUNT > UINT8_MAX - method.step ||
                    head / LIST_WIDTH > PPM_SUM_MAX;
            return PPM_CODED;
        }
        list_exclude(l, set);
    } else {
        ppm_dense *dense = store_block(s, *link);
        dense_sums sums;
        const uint32_t sum = dense_sum(dense->counts, excluding ? set : NULL, &sums);
        const uint32_t escape =
            min_u32(dense->length, method.tapered ? SYMBOLS + 1U - dense->length : SYMBOLS);
        if (dense_code(&sums, sum, escape, ch)) {
            if (!channel_commit(ch))
                return PPM_STALLED;
            dense->counts[ch->symbol] += (uint8_t)method.step;
            *full = dense->counts[ch->symbol] > UINT8_MAX - method.step;
            return PPM_CODED;
        }
        dense_exclude(dense->counts, set);
    }
    return channel_settled(ch) ? PPM_ESCAPED : PPM_STALLED;
}

/* Order -1: every symbol that is not excluded is as likely as any other. */
CTXZ_INLINE bool ppm_code_novel(const exclusion *set, channel *ch)
{
    uint8_t ones[SYMBOLS];
    dense_sums sums;
    memset(ones, 1, sizeof ones);
    const uint32_t sum = dense_sum(ones, set, &sums);
    if (sum != 0)
        dense_code(&sums, sum, 0, ch);
    else
        range_reject(&ch->decoder);
    return channel_commit(ch);
}

/* Codes, commits and learns a byte, from `order` down. Fails as channel_commit does. */
CTXZ_INLINE bool ppm_code(store *s, uint64_t history, unsigned order, ppm_method method,
                          exclusion set, bool excluding, channel *ch)
{
    bool full = false;
    uint32_t *link = store_link(s, history, order);
    ppm_outcome outcome = ppm_visit(s, link, method, &set, excluding, &full, ch);
    if (likely(outcome == PPM_CODED)) {
        if (unlikely(full))
            ppm_halve(s, link);
        return true;
    }

    uint32_t *escaped[HISTORY_SIZE + 1];
    size_t escapes = 0;
    while (outcome == PPM_ESCAPED) {
        escaped[escapes++] = link;
        if (unlikely(order == 0)) {
            outcome = ppm_code_novel(&set, ch) ? PPM_CODED : PPM_STALLED;
            break;
        }
        link = store_link(s, history, --order);
        outcome = ppm_visit(s, link, method, &set, true, &full, ch);
    }
    if (outcome == PPM_STALLED)
        return false;
    for (size_t i = 0; i < escapes; i++)
        ppm_add(s, escaped[i], ch->symbol, 1);
    if (unlikely(full))
        ppm_halve(s, link);
    store_make_room(s);
    return true;
}

#endif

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
    PPM_SUM_MAX = 2000,    /* leaves room below 2^11 for a step and for new symbols */
    PPM_DENSE = UINT16_MAX /* the first word of a dense context */
};

typedef struct ppm_dense {
    uint16_t mark, length;
    uint8_t counts[SYMBOLS];
} CTXZ_MAY_ALIAS ppm_dense;

/* A new symbol counts 1, and the escape 1 for each symbol of the context. */
typedef struct ppm_method {
    uint32_t step;    /* for a symbol seen again: 1 in method C, 2 in method D */
    bool caps_escape; /* the escape count is at most 1 + the number of symbols not yet seen */
} ppm_method;

#define ppm_make_dense CTXZ_VARIANT(ctxz_ppm_make_dense)
#define ppm_halve CTXZ_VARIANT(ctxz_ppm_halve)

/* Turns a full list into a dense context. */
void ppm_make_dense(store *s, uint32_t *link);

/* Halves a context's counts, and drops the symbols that come to 0. Ends with store_make_room. */
void ppm_halve(store *s, uint32_t *link);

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

typedef enum ppm_outcome {
    PPM_ESCAPED,
    PPM_CODED,
    PPM_STALLED
} ppm_outcome;

/*
 * One context's event. A byte that it codes is committed and counted there; after an escape the
 * context's symbols join `set`. `excluding` is a constant, false if the set is known to be empty.
 * `full` is set if the context's counts must now be halved.
 */
CTXZ_INLINE ppm_outcome ppm_visit(store *s, uint32_t *link, ppm_method method, exclusion *set,
                                  bool excluding, bool *full, coder *rc)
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
        const unsigned position = list_code(l, &sums, sum, l.length, rc);
        if (position != 0) {
            if (!coder_commit(rc))
                return PPM_STALLED;
            pairs[0] = (uint16_t)(head + method.step * LIST_WIDTH);
            pairs[position] += (uint16_t)(method.step * PAIR_COUNT);
            *full = pairs[position] / PAIR_COUNT > UINT8_MAX - method.step ||
                    head / LIST_WIDTH > PPM_SUM_MAX;
            return PPM_CODED;
        }
        list_exclude(l, set);
    } else {
        ppm_dense *dense = store_block(s, *link);
        dense_sums sums;
        const uint32_t sum = dense_sum(dense->counts, excluding ? set : NULL, &sums);
        const uint32_t escape =
            min_u32(dense->length, method.caps_escape ? SYMBOLS + 1U - dense->length : SYMBOLS);
        if (dense_code(&sums, sum, escape, rc)) {
            if (!coder_commit(rc))
                return PPM_STALLED;
            dense->counts[rc->symbol] += (uint8_t)method.step;
            *full = dense->counts[rc->symbol] > UINT8_MAX - method.step;
            return PPM_CODED;
        }
        dense_exclude(dense->counts, set);
    }
    return coder_settled(rc) ? PPM_ESCAPED : PPM_STALLED;
}

/* Order -1: every symbol that is not excluded is as likely as any other. */
CTXZ_INLINE bool ppm_code_novel(const exclusion *set, coder *rc)
{
    uint8_t ones[SYMBOLS];
    dense_sums sums;
    memset(ones, 1, sizeof ones);
    const uint32_t sum = dense_sum(ones, set, &sums);
    if (sum != 0)
        dense_code(&sums, sum, 0, rc);
    else
        range_reject(&rc->decoder);
    return coder_commit(rc);
}

/* Codes, commits and learns a byte, from `order` down. Fails as coder_commit does. */
CTXZ_INLINE bool ppm_code(store *s, uint64_t history, unsigned order, ppm_method method,
                          exclusion set, bool excluding, coder *rc)
{
    bool full = false;
    uint32_t *link = store_link(s, history, order);
    ppm_outcome outcome = ppm_visit(s, link, method, &set, excluding, &full, rc);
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
            outcome = ppm_code_novel(&set, rc) ? PPM_CODED : PPM_STALLED;
            break;
        }
        link = store_link(s, history, --order);
        outcome = ppm_visit(s, link, method, &set, true, &full, rc);
    }
    if (outcome == PPM_STALLED)
        return false;
    for (size_t i = 0; i < escapes; i++)
        ppm_add(s, escaped[i], rc->symbol, 1);
    if (unlikely(full))
        ppm_halve(s, link);
    store_make_room(s);
    return true;
}

#endif

/* Bloom's PPMCB context: one predicted byte, and how often the prediction was right and wrong. */
#ifndef CTXZ_MODEL_CONTEXT_PREDICTION_H
#define CTXZ_MODEL_CONTEXT_PREDICTION_H

#include "coder/range.h"

enum {
    POOL_COUNT_MAX = 511,
    STREAK_BITS = 2,
    STREAK_MAX = 3 /* the paper's "more than two" consecutive matches */
};

typedef struct prediction {
    uint8_t symbol, matches, misses;
    uint8_t streak; /* consecutive matches, up to STREAK_MAX */
} prediction;

/* (matches + 1/2) / (matches + misses + 1). The counts add up to less than 2^15. */
CTXZ_INLINE uint32_t match_probability(uint32_t matches, uint32_t misses)
{
    return (2 * matches + 1) * (PROB_ONE / 2) / (matches + misses + 1);
}

/* Halves both counts if `count`, which is one of them, has passed `most`. */
CTXZ_INLINE void prediction_limit(prediction *p, uint32_t count, uint32_t most)
{
    if (unlikely(count > most)) {
        p->matches /= 2;
        p->misses /= 2;
    }
}

CTXZ_INLINE void prediction_matched(prediction *p, uint32_t matches_max)
{
    p->streak = (uint8_t)(p->streak + (p->streak < STREAK_MAX));
    prediction_limit(p, ++p->matches, matches_max);
}

/*
 * A prediction updated for a miss, but for its byte, which the low orders have yet to code. All
 * zeros starts a new prediction, so the code after the low orders needs no branch for that case.
 */
typedef struct pending_miss {
    prediction next;
    uint8_t kept; /* all ones if the predicted byte stays */
} pending_miss;

/* Under the consecutive-match rule, a byte that was on a streak survives one miss. */
CTXZ_INLINE pending_miss prediction_missed(prediction p, uint32_t misses_max, bool rule)
{
    const uint8_t kept = (uint8_t)(0 - (rule & (p.streak == STREAK_MAX)));
    p.streak = 0;
    prediction_limit(&p, ++p.misses, misses_max);
    return (pending_miss){p, kept};
}

/* Completes the update: the prediction becomes `symbol`, unless the old byte is kept. */
CTXZ_INLINE prediction prediction_after(pending_miss miss, unsigned symbol)
{
    miss.next.symbol = (uint8_t)(symbol ^ ((symbol ^ miss.next.symbol) & miss.kept));
    return miss.next;
}

/* Matches and misses that many contexts pool, as in secondary estimation. */
typedef struct pool {
    uint16_t matches, misses;
} pool;

CTXZ_INLINE void pool_count(pool *p, bool matched)
{
    uint16_t *count = matched ? &p->matches : &p->misses;
    if (unlikely(++*count > POOL_COUNT_MAX)) {
        p->matches /= 2;
        p->misses /= 2;
    }
}

#endif

/*
 * The encoder's choice of tokens. A decoder learns a stored segment by encoding it, so this choice
 * is part of the format.
 */
#ifndef CTXZ_MODEL_ROLZ_PARSE_H
#define CTXZ_MODEL_ROLZ_PARSE_H

#include "model/rolz/match.h"

/* A match's worth is its length less the cost of its origin, in eighths of a literal. */
enum {
    WORTH_BYTE = 8,
    COST_ALIGNED = 12,
    COST_RESUMED = 16,
    COST_FORMER = 20,
    COST_RANKED = 18,
    COST_RANKED_STRONG = 22, /* literals are cheaper there */
    COST_RANK_BIT = 2,
    COST_WAITING = 4,

    GREEDY_TRIES = 16,
    PROBED_LENGTH = 16,
    LAZY_LENGTH_MAX = 128
};

_Static_assert(COST_ALIGNED > WORTH_BYTE * (NEAR_MIN - 1) && COST_RANKED > WORTH_BYTE * NEAR_MIN,
               "a match too short to code is worth nothing");

/*
 * A candidate in one integer, so that the best is kept without a branch. From the top: its worth,
 * how early its origin is, its length, its source.
 */
typedef int64_t choice;

enum {
    CHOICE_LENGTH = 32,
    CHOICE_ORIGIN = CHOICE_LENGTH + 9,
    CHOICE_WORTH = CHOICE_ORIGIN + 7,
    CHOICE_ORIGIN_MASK = (1 << (CHOICE_WORTH - CHOICE_ORIGIN)) - 1,
    CHOICE_LENGTH_MASK = (1 << (CHOICE_ORIGIN - CHOICE_LENGTH)) - 1
};

CTXZ_INLINE choice make_choice(int32_t worth, match x)
{
    return worth * ((choice)1 << CHOICE_WORTH) +
           ((choice)(CHOICE_ORIGIN_MASK - x.origin) << CHOICE_ORIGIN) +
           ((choice)x.length << CHOICE_LENGTH) + x.from;
}

CTXZ_INLINE match match_of(choice c)
{
    return (match){.length = (uint32_t)(c >> CHOICE_LENGTH) & CHOICE_LENGTH_MASK,
                   .from = (uint32_t)c,
                   .origin = ~(uint32_t)(c >> CHOICE_ORIGIN) & CHOICE_ORIGIN_MASK};
}

CTXZ_INLINE choice better(choice a, choice b)
{
    return a > b ? a : b;
}

CTXZ_INLINE choice weigh(const view *v, const uint8_t *in, uint32_t limit, uint32_t from,
                         uint32_t origin, uint32_t cost)
{
    const uint32_t length = window_match(v->window, v->t.position, from, in, limit);
    return make_choice((int32_t)(WORTH_BYTE * length) - (int32_t)cost,
                       (match){length, from, origin});
}

/* A literal is worth more if the aligned source goes on after it. */
CTXZ_INLINE choice weigh_literal(const view *v, const uint8_t *in, uint32_t limit)
{
    const uint32_t resumed = window_common(v->window + v->t.source + 1, in + 1, limit - 1);
    return make_choice((int32_t)(WORTH_BYTE * resumed) - COST_RESUMED, (match){0, 0, 0});
}

/* `hits` are the ranks to try. */
CTXZ_INLINE choice weigh_ranked(const view *v, index_ring ring, uint64_t hits, const uint8_t *in,
                                uint32_t limit, choice best)
{
    const uint32_t cost = is_strong(v) ? COST_RANKED_STRONG : COST_RANKED;
    unsigned tries = v->effort == EFFORT_GREEDY ? GREEDY_TRIES : INDEX_DEPTH;
    for (; hits != 0 && tries > 0; hits &= hits - 1, tries--) {
        const uint32_t rank = (uint32_t)__builtin_ctzll(hits);
        const uint32_t from = index_position(v->index, ring, rank);
        const uint32_t length = match_of(best).length;
        /* To beat a long match, a source must agree where that one ended. */
        if (length < PROBED_LENGTH ||
            load_le32(v->window + from + length - 3) == load_le32(in + length - 3))
            best = better(best, weigh(v, in, limit, from, ORIGIN_RANKED + rank,
                                      cost + COST_RANK_BIT * floor_log2(rank + 1)));
    }
    return best;
}

/* Never of negative worth. */
CTXZ_INLINE choice find_best(const view *v, index_ring ring, const uint8_t *in, uint32_t left)
{
    choice best = make_choice(0, (match){0, 0, 0});
    const uint32_t word = load_le32(in), former = former_source(v);
    const bool aligned_fits = (load_le32(v->window + v->t.source) ^ word) << 16 == 0;
    const bool former_fits = (load_le32(v->window + former) ^ word) << 8 == 0;
    const uint64_t hits = index_sift(ring, index_tag(in));
    if ((hits | aligned_fits | former_fits) == 0)
        return best;

    const uint32_t limit = min_u32(left, MATCH_MAX);
    best =
        better(best, aligned_fits ? weigh(v, in, limit, v->t.source, ORIGIN_ALIGNED, COST_ALIGNED)
                                  : weigh_literal(v, in, limit));
    if (former_fits)
        best = better(best, weigh(v, in, limit, former, ORIGIN_FORMER, COST_FORMER));
    return weigh_ranked(v, ring, hits, in, limit, best);
}

/* The next token. Above the greedy effort, a match yields to a better one a byte later. */
CTXZ_INLINE match choose(const view *v, index_ring ring, const uint8_t *in, uint32_t left)
{
    const choice now = find_best(v, ring, in, left);
    const match x = match_of(now);
    if (v->effort == EFFORT_GREEDY || x.length == 0 || x.length >= min_u32(left, LAZY_LENGTH_MAX))
        return x;
    view next = *v;
    skip_literal(&next, in[0]);
    const index_ring next_ring = index_peek(v->index, next.t.history);
    if (*next_ring.head == 0)
        return x;
    const choice later = find_best(&next, next_ring, in + 1, left - 1);
    return later >> CHOICE_WORTH > (now >> CHOICE_WORTH) + COST_WAITING ? (match){0, 0, 0} : x;
}

#endif

/*
 * The encoder's choice of tokens. A decoder learns a stored segment by encoding it, so this choice
 * is part of the format.
 */
#ifndef CTXZ_MODEL_AUTO_ROLZ_PARSE_H
#define CTXZ_MODEL_AUTO_ROLZ_PARSE_H

#include "model/auto/rolz/token.h"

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
    LAZY_LENGTH_MAX = 128
};

typedef struct choice {
    match match;
    int32_t worth;
} choice;

CTXZ_INLINE void consider(choice *best, const view *v, const uint8_t *in, uint32_t limit,
                          uint32_t from, uint32_t origin, int32_t cost)
{
    const uint32_t length = window_match(v->window, v->t.position, from, in, limit);
    const int32_t worth = WORTH_BYTE * (int32_t)length - cost;
    if (worth > best->worth)
        *best = (choice){{length, from, origin}, worth};
}

CTXZ_INLINE choice find_match(const view *v, index_ring ring, const uint8_t *in, uint32_t left)
{
    choice best = {{0, 0, 0}, 0};
    const uint32_t word = load_le32(in), former = former_source(v);
    const bool aligned_fits = (load_le32(v->window + v->t.source) ^ word) << 16 == 0;
    const bool former_fits = (load_le32(v->window + former) ^ word) << 8 == 0;
    uint64_t hits = index_sift(ring, index_tag(in));
    if ((hits | aligned_fits | former_fits) == 0)
        return best;

    const uint32_t limit = min_u32(left, MATCH_MAX);
    if (aligned_fits) {
        consider(&best, v, in, limit, v->t.source, ORIGIN_ALIGNED, COST_ALIGNED);
    } else {
        /* A literal, after which the aligned source goes on, is the match to beat. */
        const uint32_t resumed = window_common(v->window + v->t.source + 1, in + 1, limit - 1);
        const int32_t worth = WORTH_BYTE * (int32_t)resumed - COST_RESUMED;
        best.worth = worth > 0 ? worth : 0;
    }
    if (former_fits)
        consider(&best, v, in, limit, former, ORIGIN_FORMER, COST_FORMER);
    for (unsigned tries = v->effort == EFFORT_GREEDY ? GREEDY_TRIES : INDEX_DEPTH;
         hits != 0 && tries > 0; hits &= hits - 1, tries--) {
        const uint32_t rank = (uint32_t)__builtin_ctzll(hits);
        const uint32_t from = index_position(v->index, ring, rank);
        const uint32_t probe = max_u32(best.match.length, 2) - 2;
        if ((load_le32(v->window + from + probe) ^ load_le32(in + probe)) << 8 == 0)
            consider(&best, v, in, limit, from, ORIGIN_RANKED + rank,
                     (is_strong(v) ? COST_RANKED_STRONG : COST_RANKED) +
                         COST_RANK_BIT * (int32_t)floor_log2(rank + 1));
    }
    return best;
}

CTXZ_INLINE match choose(const view *v, index_ring ring, const uint8_t *in, uint32_t left)
{
    const choice now = find_match(v, ring, in, left);
    if (v->effort == EFFORT_GREEDY || now.match.length == 0 ||
        now.match.length >= min_u32(left, LAZY_LENGTH_MAX))
        return now.match;
    view next = *v;
    skip_literal(&next, in[0]);
    const index_ring next_ring = index_peek(v->index, next.t.history);
    if (*next_ring.head == 0)
        return now.match;
    const choice later = find_match(&next, next_ring, in + 1, left - 1);
    return later.worth > now.worth + COST_WAITING ? (match){0, 0, 0} : now.match;
}

#endif

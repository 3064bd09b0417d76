/*
 * The encoder's choice of the next token. It is greedy.
 *
 * A match gains what its bytes would cost as literals, at their recent mean, less its own cost. The
 * greatest gain wins. So chance repeats in hex or DNA, where literals are cheap, are left alone.
 *
 * The costs of most matches are estimates. That of a match by distance varies too much with the
 * data, and is measured. While such matches go unused the measure decays, so that they get another
 * chance (index_literal).
 *
 * Decoders learn a stored segment by encoding it, so this choice is part of the format.
 */
#ifndef CTXZ_MODEL_ROLZ_SEARCH_H
#define CTXZ_MODEL_ROLZ_SEARCH_H

#include "model/rolz/index.h"

#define COST_LITERAL_MAX (8 * COST_ONE_BIT)
#define COST_REPEAT 40U
#define COST_RESUME 50U /* of a literal, and then a repeat */
#define COST_FORMER 100U
#define COST_RANK 72U /* and a bit for each octave of the rank */

/*
 * Where literals are this cheap, two of them and a rank beat a distance. A match by distance is
 * also charged for the entries of which it robs the contexts.
 */
#define COST_OF_CHEAP_LITERAL 40U
#define COST_OF_BYPASS 32U

#define CONTEXT_TRIES 8U /* candidates from the ring of the context */
#define CONTENT_TRIES 8U /* and of the content */
#define GOOD_LENGTH 16U  /* from this length on, the search cuts corners */

/*
 * A candidate in one integer, so that the best is kept without a branch. From the top: its gain,
 * how early its origin is, and its length.
 */
typedef int32_t candidate;

enum {
    LENGTH_LIMIT = 512,
    ORIGIN_LIMIT = 64,
    GAIN_UNIT = ORIGIN_LIMIT * LENGTH_LIMIT,
    PLAIN_LITERAL = GAIN_UNIT - LENGTH_LIMIT /* no gain, origin 0 and length 0 */
};

/* `best` is never below PLAIN_LITERAL. */
CTXZ_INLINE uint32_t length_of(candidate best)
{
    return (uint32_t)best % LENGTH_LIMIT;
}

CTXZ_INLINE uint32_t origin_of(candidate best)
{
    return ~(uint32_t)best / LENGTH_LIMIT % ORIGIN_LIMIT;
}

CTXZ_INLINE candidate better(candidate a, candidate b)
{
    return a > b ? a : b;
}

/* What all candidates at one position are measured against. */
typedef struct search {
    const view *v;
    const uint8_t *next;
    uint32_t limit; /* of a length */
    uint32_t byte_cost;
} search;

/* Raises a cost until a match shorter than `least` is a loss. */
CTXZ_INLINE uint32_t cost_for(const search *s, uint32_t least, uint32_t cost)
{
    return max_u32(cost, s->byte_cost * (least - 1) + 1);
}

CTXZ_INLINE candidate candidate_of(const search *s, uint32_t length, uint32_t origin, uint32_t cost)
{
    return PLAIN_LITERAL + (candidate)((s->byte_cost * GAIN_UNIT + 1) * length) -
           (candidate)(cost * GAIN_UNIT + origin * LENGTH_LIMIT);
}

CTXZ_INLINE candidate weigh(const search *s, const uint8_t *source, uint32_t origin, uint32_t cost)
{
    return candidate_of(s, common_length(source, s->next, s->limit), origin, cost);
}

/* A match at the last distance if that fits; else a literal, with the gain of the repeat after. */
CTXZ_INLINE candidate weigh_repeat(const search *s, const uint8_t *source, bool fits)
{
    const uint32_t skip = !fits;
    const uint32_t length = common_length(source + skip, s->next + skip, s->limit - skip);
    const uint32_t cost = cost_for(s, REPEAT_MIN, COST_REPEAT + skip * (COST_RESUME - COST_REPEAT));
    return candidate_of(s, length, ORIGIN_REPEAT, cost) - (candidate)(length * skip);
}

/* `hits` are the ranks to try. */
CTXZ_INLINE candidate search_context(const search *s, ring r, uint32_t hits, candidate best)
{
    const uint32_t cost = cost_for(s, MATCH_MIN, COST_RANK);
    for (uint32_t tries = CONTEXT_TRIES; hits != 0 && tries > 0; hits &= hits - 1, tries--) {
        const uint32_t rank = trailing_zeros32(hits);
        const uint8_t *source = source_at(s->v, ring_distance(s->v, r, rank));
        /* To beat a long match, a source must agree where that one ended. */
        const uint32_t probe = length_of(best) - 3;
        if (length_of(best) >= GOOD_LENGTH &&
            load_le32(source + probe) != load_le32(s->next + probe))
            continue;
        best = better(
            best, weigh(s, source, ORIGIN_RANK + rank, cost + COST_ONE_BIT * floor_log2(rank + 1)));
    }
    return best;
}

/* Sets *distance if it finds a better one. */
CTXZ_INLINE candidate search_content(const search *s, candidate best, uint32_t *distance)
{
    const uint32_t word = load_le32(s->next);
    const ring r = content_ring(s->v, word);
    uint32_t hits = ring_search(r, word);
    if (hits == 0 || length_of(best) >= GOOD_LENGTH)
        return best;
    if (s->byte_cost < COST_OF_CHEAP_LITERAL &&
        ring_search(context_ring(s->v, word & 0xffff), load_le32(s->next + 2)) != 0)
        return best;
    const uint32_t overhead =
        mean_distance_overhead(s->v) + (s->byte_cost < COST_OF_CHEAP_LITERAL ? COST_OF_BYPASS : 0);
    for (uint32_t tries = CONTENT_TRIES; hits != 0 && tries > 0; hits &= hits - 1, tries--) {
        const uint32_t d = ring_distance(s->v, r, trailing_zeros32(hits));
        const uint32_t cost = overhead + COST_ONE_BIT * floor_log2(d);
        const candidate c =
            weigh(s, source_at(s->v, d), ORIGIN_DISTANCE, cost_for(s, MATCH_MIN, cost));
        *distance = c > best ? d : *distance;
        best = better(best, c);
    }
    return best;
}

CTXZ_INLINE bool starts_alike(const uint8_t *source, uint32_t word, unsigned length)
{
    return (load_le32(source) ^ word) << 8 * (4 - length) == 0;
}

/* Sets the distance only for ORIGIN_DISTANCE; the other origins imply theirs. */
CTXZ_INLINE token choose_token(const view *v, ring r)
{
    const uint8_t *repeat = source_at(v, v->now.repeat), *former = source_at(v, v->now.former);
    const uint32_t word = load_le32(next_bytes(v)), hits = ring_search(r, word);
    const bool repeat_fits = starts_alike(repeat, word, REPEAT_MIN);
    const bool former_fits = starts_alike(former, word, MATCH_MIN);
    if ((hits | repeat_fits | former_fits) == 0 && !indexes_content(v))
        return (token){0, 0, 0};

    const search s = {v, next_bytes(v), min_u32(v->m->end - v->now.position, MATCH_MAX),
                      min_u32(mean_literal_cost(v), COST_LITERAL_MAX)};
    candidate best = better(PLAIN_LITERAL, weigh_repeat(&s, repeat, repeat_fits));
    if (former_fits)
        best = better(best, weigh(&s, former, ORIGIN_FORMER, cost_for(&s, MATCH_MIN, COST_FORMER)));
    best = search_context(&s, r, hits, best);
    uint32_t distance = 0;
    if (indexes_content(v))
        best = search_content(&s, best, &distance);
    return (token){length_of(best), distance, origin_of(best)};
}

#endif

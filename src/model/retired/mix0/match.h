/*
 * Two guesses at the next byte, from earlier places in the data.
 *
 * The steady match survives a wrong guess, so it stays aligned with an earlier message across a
 * field that changed. The eager one jumps to the latest place with the same few bytes before it.
 */
#ifndef CTXZ_MODEL_RETIRED_MIX0_MATCH_H
#define CTXZ_MODEL_RETIRED_MIX0_MATCH_H

#include "coder/base.h"

/* A steady match's length is checked this far back. So many zeros precede the window. */
#define CHECKED_MAX 16
#define STEADY_ORDER 7
#define STEADY_LENGTH_MIN 8
#define EAGER_ORDER 4
#define LENGTH_MAX 32

#define TRUST_MAX 12
#define TRUST_FROM_AFAR 10 /* for a right guess whose own trust is forgotten */
#define TRUST_FORGOTTEN 13
#define TRUSTS 14

/* Where the matcher's memory is, during one call. */
typedef struct past {
    uint8_t *window;
    uint8_t *trust; /* for recent positions: how many copies in a row the steady match got right */
    void *index;    /* by hash of the bytes before it, the latest position */
    uint32_t window_mask, trust_mask, index_shift;
    bool narrow; /* the index holds 16-bit positions; a constant wherever speed matters */
} past;

typedef struct match {
    uint32_t at;     /* of the guess; like every position, it is masked where it is used */
    uint32_t length; /* right guesses since the last wrong one */
} match;

typedef struct matcher {
    uint64_t recent; /* the last 8 bytes; the latest is the low byte */
    uint32_t position;
    uint32_t message_start;
    uint32_t misses; /* a bit for each of the steady match's last guesses, set if it was wrong */
    match steady, eager;
} matcher;

CTXZ_INLINE matcher matcher_start(void)
{
    return (matcher){.position = 1};
}

CTXZ_INLINE unsigned past_byte(const past *p, uint32_t at)
{
    return p->window[at & p->window_mask];
}

CTXZ_INLINE size_t past_bucket(const past *p, uint64_t recent, const unsigned order)
{
    const uint64_t factor = UINT64_C(0x9e3779b97f4a7c15) << (64 - 8 * order);
    return (size_t)(recent * factor >> p->index_shift);
}

CTXZ_INLINE uint32_t past_get(const past *p, size_t bucket)
{
    return p->narrow ? ((const uint16_t *)p->index)[bucket] : ((const uint32_t *)p->index)[bucket];
}

CTXZ_INLINE void past_set(const past *p, size_t bucket, uint32_t position)
{
    if (p->narrow)
        ((uint16_t *)p->index)[bucket] = (uint16_t)position;
    else
        ((uint32_t *)p->index)[bucket] = position;
}

/* The eight bytes that end `back` bytes before `at`. */
CTXZ_INLINE uint64_t past_before(const past *p, uint32_t at, unsigned back)
{
    return load_be64(p->window + (at & p->window_mask) - back - 8);
}

CTXZ_INLINE uint32_t equal_bytes(uint64_t a, uint64_t b)
{
#ifdef CTXZ_AVX2
    return (uint32_t)_tzcnt_u64(a ^ b) / 8; /* gcc would branch on the test below */
#else
    return (a == b ? 64U : (uint32_t)__builtin_ctzll(a ^ b)) / 8;
#endif
}

/* The latest place with the same hash of `order` bytes, which the current one then replaces. */
CTXZ_INLINE match matcher_find(const matcher *m, const past *p, const unsigned order)
{
    const size_t bucket = past_bucket(p, m->recent, order);
    const uint32_t at = past_get(p, bucket);
    past_set(p, bucket, m->position);
    return (match){.at = at, .length = equal_bytes(past_before(p, at, 0), m->recent)};
}

/* Checks a found match for eight bytes more. */
CTXZ_INLINE match matcher_lengthen(const matcher *m, const past *p, match found)
{
    const uint32_t far = equal_bytes(past_before(p, found.at, 8), past_before(p, m->position, 8));
    return (match){.at = found.at, .length = found.length + (far & -(found.length / 8))};
}

CTXZ_INLINE unsigned matcher_trust(const matcher *m, const past *p)
{
    const uint32_t distance = (m->position - m->steady.at) & p->window_mask;
    const unsigned trust = p->trust[m->steady.at & p->trust_mask];
    return distance <= p->trust_mask ? trust : TRUST_FORGOTTEN;
}

CTXZ_INLINE void match_follow(match *m, bool right)
{
    m->at++;
    m->length = min_u32(m->length + 1, LENGTH_MAX) & -(uint32_t)right;
}

CTXZ_INLINE void match_replace(match *m, match other, bool replace)
{
    const uint32_t mask = -(uint32_t)replace;
    m->at ^= (m->at ^ other.at) & mask;
    m->length ^= (m->length ^ other.length) & mask;
}

CTXZ_INLINE void matcher_append(matcher *m, const past *p, unsigned byte, unsigned trust)
{
    p->trust[m->position & p->trust_mask] = (uint8_t)trust;
    p->window[m->position & p->window_mask] = (uint8_t)byte;
    m->position++;
    m->recent = m->recent << 8 | byte;
}

/* What the matcher expects of the next byte. */
typedef struct forecast {
    unsigned steady, eager;
    unsigned trust;
} forecast;

CTXZ_INLINE forecast matcher_forecast(const matcher *m, const past *p)
{
    return (forecast){past_byte(p, m->steady.at), past_byte(p, m->eager.at), matcher_trust(m, p)};
}

/* Without `search`, both matches stay where they are. */
CTXZ_INLINE void matcher_advance(matcher *m, const past *p, forecast f, unsigned byte, bool search)
{
    const bool right = byte == f.steady;
    const uint32_t trust =
        f.trust == TRUST_FORGOTTEN ? TRUST_FROM_AFAR : min_u32(f.trust + 1, TRUST_MAX);
    matcher_append(m, p, byte, trust & -(uint32_t)right);
    m->misses = 2 * m->misses + !right;
    match_follow(&m->steady, right);

    match_follow(&m->eager, byte == f.eager);
    if (!search) {
        past_set(p, past_bucket(p, m->recent, STEADY_ORDER), m->position);
        return;
    }

    const match found = matcher_lengthen(m, p, matcher_find(m, p, STEADY_ORDER));
    match_replace(&m->steady, found,
                  found.length > max_u32(m->steady.length, STEADY_LENGTH_MIN - 1));
    const match latest = matcher_find(m, p, EAGER_ORDER);
    match_replace(&m->eager, latest, latest.length >= EAGER_ORDER);
}

/* The next message most likely resembles the one that has just ended. */
CTXZ_INLINE void matcher_end_message(matcher *m)
{
    m->steady = (match){.at = m->message_start};
    m->misses = 0;
    m->message_start = m->position;
}

#endif

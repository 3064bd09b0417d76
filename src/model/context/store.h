/*
 * The contexts of a full model, in fixed memory. A hash table, a cache line to a bucket, gives each
 * context a link to a block in an arena. What a block holds is the model's affair. When the table
 * or the arena is full, everything is forgotten.
 *
 * A link is a distance from the start of the store. Link 0, a new context's, leads to zeros.
 */
#ifndef CTXZ_MODEL_CONTEXT_STORE_H
#define CTXZ_MODEL_CONTEXT_STORE_H

#include "model/context/history.h"
#include "model/context/list.h"

enum {
    BUCKET_SLOTS = 8,
    BUCKET_LOAD = 7, /* on average, when the table counts as full */
    BUCKET_PROBES = 8,
    KEY_BITS = 28, /* of context, below the order */
    BLOCK_GRADES = 9,
    BLOCK_OVERREAD = 64,
    STEP_BYTES_MAX = 6 * KIB + 512, /* the most that a model takes for one input byte */
    CLEAR_BYTES = 4 * KIB,
    STORE_MIN = 20 * KIB
};

typedef struct bucket {
    uint32_t keys[BUCKET_SLOTS]; /* 0 if vacant */
    uint32_t links[BUCKET_SLOTS];
} bucket;

/* The buckets follow, then the arena. */
typedef struct store {
    _Alignas(sizeof(bucket)) uint16_t empty[BLOCK_OVERREAD / sizeof(uint16_t)];
    uint32_t homes; /* buckets that a search can start from */
    int32_t vacancies;
    uint32_t used, cleared, size; /* the arena is zeroed a little ahead of its use */
    uint32_t freed[BLOCK_GRADES];
    uint32_t homeless[HISTORY_SIZE + 1]; /* by order: shared by contexts that find no slot */
} store;

CTXZ_INLINE void *store_block(store *s, uint32_t link)
{
    return (uint8_t *)s + link;
}

static inline void store_restart(store *s)
{
    s->vacancies = (int32_t)(BUCKET_LOAD * s->homes);
    s->used = (uint32_t)(sizeof *s + (s->homes + BUCKET_PROBES - 1) * sizeof(bucket));
    s->cleared = s->used + STEP_BYTES_MAX;
    memset(s->freed, 0, sizeof s->freed);
    memset(s->homeless, 0, sizeof s->homeless);
    memset(s + 1, 0, s->cleared - sizeof *s);
}

/* `size` is STORE_MIN or more, and counts the struct. The table gets `share` sixteenths of it. */
static inline void store_init(store *s, uint32_t size, uint32_t share)
{
    *s = (store){.homes = size / 16 * share / (uint32_t)sizeof(bucket), .size = size};
    store_restart(s);
}

static CTXZ_NOINLINE void store_extend(store *s)
{
    if (s->vacancies <= 0 || s->used + STEP_BYTES_MAX > s->size) {
        store_restart(s);
        return;
    }
    const uint32_t cleared = min_u32(s->used + STEP_BYTES_MAX + CLEAR_BYTES, s->size);
    memset(store_block(s, s->cleared), 0, cleared - s->cleared);
    s->cleared = cleared;
}

/* Follows every input byte that took a slot or a block. Links and blocks do not outlive it. */
CTXZ_INLINE void store_make_room(store *s)
{
    if (unlikely(s->vacancies <= 0 || s->used + STEP_BYTES_MAX > s->cleared))
        store_extend(s);
}

/* A bit for each slot that holds the key. */
CTXZ_INLINE uint32_t bucket_match(const bucket *b, uint32_t key)
{
#ifdef CTXZ_AVX2
    const __m256i equal = _mm256_cmpeq_epi32(load_vector(b->keys), _mm256_set1_epi32((int)key));
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(equal));
#else
    uint32_t slots = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < BUCKET_SLOTS; i++)
        slots |= (uint32_t)(b->keys[i] == key) << i;
    return slots;
#endif
}

/*
 * The context's link. A new context takes a slot at once; asking again, as a decoder does after a
 * stall, changes nothing more. Keys are exact up to order 3, and a check above it.
 */
CTXZ_INLINE uint32_t *store_link(store *s, uint64_t history, unsigned order)
{
    const uint64_t context = history & history_mask(order);
    const uint64_t folded = context ^ context >> KEY_BITS ^ context >> 2 * KEY_BITS;
    const uint32_t key = (order + 1) << KEY_BITS | ((uint32_t)folded & ((1U << KEY_BITS) - 1));
    bucket *b =
        (bucket *)(s + 1) + scale_hash(context_hash(context + order * 0x1000000U), s->homes);
    for (const bucket *end = b + BUCKET_PROBES; b < end; b++) {
        const uint32_t found = bucket_match(b, key);
        if (likely(found != 0))
            return &b->links[__builtin_ctz(found)];
        const uint32_t vacant = bucket_match(b, 0);
        if (likely(vacant != 0)) {
            s->vacancies--;
            b->keys[__builtin_ctz(vacant)] = key;
            return &b->links[__builtin_ctz(vacant)];
        }
    }
    return &s->homeless[order];
}

/* All blocks of a grade have one size, a multiple of 4. The contents are arbitrary. */
CTXZ_INLINE uint32_t store_take(store *s, unsigned grade, uint32_t size)
{
    const uint32_t freed = s->freed[grade], fresh = s->used;
    /* With none freed this reads link 0's zeros, which leaves the chain empty. */
    s->freed[grade] = load_le32(store_block(s, freed));
    s->used = fresh + (freed != 0 ? 0 : size);
    return freed != 0 ? freed : fresh;
}

CTXZ_INLINE void store_release(store *s, unsigned grade, uint32_t link)
{
    store_le32(store_block(s, link), s->freed[grade]);
    s->freed[grade] = link;
}

/* A list is a word of the model's and then its pairs, in 4 << grade bytes. length > 0 */
CTXZ_INLINE unsigned list_grade(uint32_t length)
{
    return floor_log2(length);
}

/* The context's list of `length` pairs, moved if need be so that it has room for another. */
CTXZ_INLINE uint16_t *store_lengthen(store *s, uint32_t *link, uint32_t length)
{
    if (length == 0) {
        *link = store_take(s, 0, 4);
    } else if ((length & (length + 1)) == 0) {
        const unsigned grade = list_grade(length);
        const uint32_t old = *link;
        *link = store_take(s, grade + 1, 8U << grade);
        for (uint32_t at = 0; at < 4U << grade; at += 4)
            memcpy(store_block(s, *link + at), store_block(s, old + at), 4);
        store_release(s, grade, old);
    }
    return store_block(s, *link);
}

#endif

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
    BLOCK_GRADES = 10,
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
    CTXZ_UNROLL(8)
    for (unsigned i = 0; i < BUCKET_SLOTS; i++)
        slots |= (uint32_t)(b->keys[i] == key) << i;
    return slots;
#endif
}

/* Where the search for a context starts. */
CTXZ_INLINE bucket *store_home(store *s, uint64_t history, unsigned order)
{
    const uint64_t context = (history & history_mask(order)) + ((uint64_t)order << KEY_BITS);
    return (bucket *)(s + 1) + scale_hash(context_hash(context), s->homes);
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
    bucket *b = store_home(s, history, order);
    for (const bucket *end = b + BUCKET_PROBES; b < end; b++) {
        const uint32_t found = bucket_match(b, key);
        if (likely(found != 0))
            return &b->links[trailing_zeros32(found)];
        const uint32_t vacant = bucket_match(b, 0);
        if (likely(vacant != 0)) {
            s->vacancies--;
            b->keys[trailing_zeros32(vacant)] = key;
            return &b->links[trailing_zeros32(vacant)];
        }
    }
    return &s->homeless[order];
}

/* All blocks of a grade have one size, a multiple of 4. The contents are arbitrary. */
CTXZ_INLINE uint32_t store_take(store *s, unsigned grade, uint32_t size)
{
    const uint32_t freed = s->freed[grade], fresh = s->used, none = -(uint32_t)(freed == 0);
    /* With none freed this reads link 0's zeros, which leaves the chain empty. */
    s->freed[grade] = load_le32(store_block(s, freed));
    s->used = fresh + (size & none);
    return freed | (fresh & none);
}

CTXZ_INLINE void store_release(store *s, unsigned grade, uint32_t link)
{
    store_le32(store_block(s, link), s->freed[grade]);
    s->freed[grade] = link;
}

/*
 * A list is a word of the model's and then its pairs, in 2 << grade bytes. Grade 0 is link 0, and
 * releasing that changes nothing.
 */
CTXZ_INLINE unsigned list_grade(uint32_t length)
{
    return floor_log2(2 * length + 1);
}

/* `size` is a power of two. */
CTXZ_INLINE void copy_block(uint8_t *to, const uint8_t *from, uint32_t size)
{
#ifdef CTXZ_AVX2
    /* Most blocks are smaller than a vector; what lies beyond them is written back unchanged. */
    if (likely(size <= sizeof(__m256i))) {
        const __m256i inside =
            _mm256_cmpgt_epi16(_mm256_set1_epi16((short)(size / 2)), lanes_iota());
        _mm256_storeu_si256((void *)to,
                            _mm256_blendv_epi8(load_vector(to), load_vector(from), inside));
        return;
    }
#endif
    for (uint32_t at = 0; at < size; at += 2)
        memcpy(to + at, from + at, 2);
}

/* The context's list of `length` pairs, moved if need be so that it has room for another. */
CTXZ_INLINE uint16_t *store_lengthen(store *s, uint32_t *link, uint32_t length)
{
    const uint32_t old = *link;
    if ((length & (length + 1)) != 0)
        return store_block(s, old);
    const unsigned grade = list_grade(length);
    const uint32_t size = 2 * (length + 1), moved = store_take(s, grade + 1, 2 * size);
    copy_block(store_block(s, moved), store_block(s, old), size);
    store_release(s, grade, old);
    *link = moved;
    return store_block(s, moved);
}

#endif

/*
 * lzwpm's hash table, which finds an entry by its key: its parent and its last byte.
 *
 * The bucket comes from the entry's whole string and not from its key, so the loads of one descent
 * do not wait for each other. A bucket is a cache line, searched by one vector comparison.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZWPM_EDGES_H
#define CTXZ_MODEL_DICTIONARY_LZWPM_EDGES_H

#include "coder/base.h"

enum {
    BUCKET_SLOTS = 8,
    BUCKET_LOAD = 4, /* entries for each bucket, at most */
    BUCKET_SPILL = 7 /* how many of the next buckets a full one spills into */
};

/* Filled from the front; no key is 0. */
typedef struct bucket {
    uint32_t key[BUCKET_SLOTS];
    uint32_t entry[BUCKET_SLOTS];
} bucket;

/* A view of `count` buckets and BUCKET_SPILL more. */
typedef struct edges {
    bucket *buckets;
    uint32_t count;
} edges;

/* The hash of a string, from that of all but its last byte. */
CTXZ_INLINE uint32_t hash_extend(uint32_t hash, uint8_t byte)
{
    return ((hash << 9 | hash >> 23) ^ byte) * UINT32_C(0x9E3779B1);
}

/* The first slot that holds `key`, or BUCKET_SLOTS. */
CTXZ_INLINE unsigned bucket_find(const bucket *b, uint32_t key)
{
#ifdef CTXZ_AVX2
    const __m256i keys = _mm256_load_si256((const __m256i *)b->key);
    const __m256i same = _mm256_cmpeq_epi32(keys, _mm256_set1_epi32((int)key));
    const unsigned found = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(same));
    return trailing_zeros32(found | 1U << BUCKET_SLOTS);
#else
    unsigned slot = BUCKET_SLOTS;
    CTXZ_UNROLL(8)
    for (unsigned i = BUCKET_SLOTS; i > 0; i--)
        slot = b->key[i - 1] == key ? i - 1 : slot;
    return slot;
#endif
}

/* The entry, or 0. */
CTXZ_INLINE uint32_t edges_find(edges e, uint32_t hash, uint32_t key)
{
    const bucket *b = e.buckets + scale_hash(hash, e.count);
    for (unsigned spills = 0;; spills++, b++) {
        const unsigned slot = bucket_find(b, key);
        if (slot < BUCKET_SLOTS)
            return b->entry[slot];
        if (likely(b->key[BUCKET_SLOTS - 1] == 0) || spills == BUCKET_SPILL)
            return 0;
    }
}

/* An entry that finds no room is left out, which bounds the time of a search. */
CTXZ_INLINE void edges_add(edges e, uint32_t hash, uint32_t key, uint32_t entry)
{
    bucket *b = e.buckets + scale_hash(hash, e.count);
    for (unsigned spills = 0; spills <= BUCKET_SPILL; spills++, b++) {
        const unsigned slot = bucket_find(b, 0);
        if (likely(slot < BUCKET_SLOTS)) {
            b->key[slot] = key;
            b->entry[slot] = entry;
            return;
        }
    }
}

#endif

/*
 * The contexts of a full model, in fixed memory. A hash table, a cache line to a bucket, gives each
 * context a link to a block in an arena. The model decides what a block holds. Blocks come in size
 * classes, each with a free list. When the table or the arena is full, everything is forgotten.
 *
 * A link is an offset from the start of the store. A new context has link 0, which leads to zeros.
 */
#ifndef CTXZ_MODEL_CONTEXT_STORE_H
#define CTXZ_MODEL_CONTEXT_STORE_H

#include "model/context/list.h"

enum {
    BUCKET_SLOTS = 8,
    BUCKET_LOAD = 7,   /* slots in use for each bucket, when the table counts as full */
    BUCKET_PROBES = 8, /* buckets that a search may visit */
    KEY_BITS = 28,     /* of context in a key; the order is above them */
    SIZE_CLASSES = 10,
    BLOCK_OVERREAD = 64, /* bytes that vector code may read from the start of any block */
    STEP_BYTES_MAX = 6 * KIB + 512, /* the most arena that a model takes for one input byte */
    STORE_MIN = 20 * KIB
};

typedef struct bucket {
    uint32_t keys[BUCKET_SLOTS]; /* 0 if vacant */
    uint32_t links[BUCKET_SLOTS];
} bucket;

/* The buckets follow, then the arena. */
typedef struct store {
    _Alignas(sizeof(bucket)) uint16_t empty[BLOCK_OVERREAD / sizeof(uint16_t)];
    uint32_t home_count; /* buckets that a search can start from */
    int32_t free_slots;
    uint32_t used, cleared, size; /* the arena is zeroed a little ahead of its use */
    uint32_t free_list[SIZE_CLASSES];
    uint32_t
        overflow[HISTORY_SIZE + 1]; /* for each order, the link that contexts with no slot share */
} store;

CTXZ_INLINE void *store_block(store *s, uint32_t link)
{
    return (uint8_t *)s + link;
}

#define store_init ctxz_store_init
#define store_extend ctxz_store_extend

/* `size` is STORE_MIN or more, and counts the struct. The table gets `share` sixteenths of it. */
void store_init(store *s, uint32_t size, uint32_t share);

/* Zeroes more of the arena or, if the store is full, empties it. */
void store_extend(store *s);

/*
 * To be called after every input byte that took a slot or a block. It may empty the store, so no
 * link or block may be held across it.
 */
CTXZ_INLINE void store_make_room(store *s)
{
    if (unlikely(s->free_slots <= 0 || s->used + STEP_BYTES_MAX > s->cleared))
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
    return (bucket *)(s + 1) + scale_hash(context_hash(context), s->home_count);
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
            s->free_slots--;
            b->keys[trailing_zeros32(vacant)] = key;
            return &b->links[trailing_zeros32(vacant)];
        }
    }
    return &s->overflow[order];
}

/*
 * Takes a block from the free list or else from the arena, without a branch. All blocks of a class
 * have one size, a multiple of 4. The contents are arbitrary.
 */
CTXZ_INLINE uint32_t store_allocate(store *s, unsigned size_class, uint32_t size)
{
    const uint32_t freed = s->free_list[size_class], fresh = s->used,
                   none = -(uint32_t)(freed == 0);
    /* If the free list is empty, this reads link 0's zeros and so leaves it empty. */
    s->free_list[size_class] = load_le32(store_block(s, freed));
    s->used = fresh + (size & none);
    return freed | (fresh & none);
}

CTXZ_INLINE void store_free(store *s, unsigned size_class, uint32_t link)
{
    store_le32(store_block(s, link), s->free_list[size_class]);
    s->free_list[size_class] = link;
}

/*
 * A list is one word for the model's use and then its pairs, in 2 << size_class bytes. An empty
 * list has class 0 and link 0, and releasing it changes nothing.
 */
CTXZ_INLINE unsigned list_size_class(uint32_t length)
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
    const bool is_full = (length & (length + 1)) == 0; /* length + 1 is a power of two */
    if (!is_full)
        return store_block(s, old);
    const unsigned size_class = list_size_class(length);
    const uint32_t size = 2 * (length + 1), moved = store_allocate(s, size_class + 1, 2 * size);
    copy_block(store_block(s, moved), store_block(s, old), size);
    store_free(s, size_class, old);
    *link = moved;
    return store_block(s, moved);
}

#endif

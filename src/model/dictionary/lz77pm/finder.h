/*
 * lz77pm's match finder. Every position is hashed by its first 2, 3, 4 and 7 bytes; the two
 * longer keys have chains. A search takes the long chain first, where few steps settle it, and
 * leaves each shorter key as soon as it has the most that the longer one could have missed.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZ77PM_FINDER_H
#define CTXZ_MODEL_DICTIONARY_LZ77PM_FINDER_H

#include "model/dictionary/text.h"

enum {
    FINDER_LEVELS = 4,
    FINDER_CHAINED = 2, /* the first levels */
    FINDER_READS = 8,   /* a position is hashed once this many bytes from it are known */
    FINDER_STEPS = 32   /* along one chain */
};

static const uint8_t finder_key_size[FINDER_LEVELS] = {7, 4, 3, 2};

/* A view of the tables. They hold a position plus one, or 0. */
typedef struct finder {
    const uint8_t *text;
    uint32_t *heads;  /* `slots` for each level */
    uint32_t *chains; /* `size` for each chained level */
    uint32_t slots, size;
} finder;

typedef struct match {
    uint32_t from, length;
} match;

CTXZ_INLINE uint32_t finder_slots(uint32_t size)
{
    return size / 4;
}

CTXZ_INLINE uint32_t *finder_head(const finder *f, unsigned level, uint64_t bytes)
{
    const uint64_t key = bytes << (64 - 8 * finder_key_size[level]);
    const uint32_t hash = (uint32_t)((key * UINT64_C(0x9E3779B97F4A7C15)) >> 32);
    return f->heads + (size_t)level * f->slots + scale_hash(hash, f->slots);
}

CTXZ_INLINE void finder_insert(const finder *f, uint32_t at)
{
    const uint64_t bytes = load_le64(f->text + at);
    CTXZ_UNROLL(4)
    for (unsigned level = 0; level < FINDER_LEVELS; level++) {
        uint32_t *head = finder_head(f, level, bytes);
        if (level < FINDER_CHAINED)
            f->chains[(size_t)level * f->size + at] = *head;
        *head = at + 1;
    }
}

/* The longest match found, of up to `limit` bytes, for the text at `at`; the latest of equals. */
CTXZ_INLINE match finder_search(const finder *f, uint32_t at, uint32_t least, uint32_t limit)
{
    const uint8_t *here = f->text + at;
    const uint64_t bytes = load_le64(here);
    match best = {0, least - 1};
    uint32_t most = limit;
    CTXZ_UNROLL(4)
    for (unsigned level = 0; level < FINDER_LEVELS; level++) {
        if (finder_key_size[level] > limit)
            continue;
        uint32_t link = *finder_head(f, level, bytes);
        for (unsigned step = 0; link != 0 && step < FINDER_STEPS; step++) {
            const uint8_t *there = f->text + link - 1;
            if (link <= at &&
                load_le16(there + best.length - 1) == load_le16(here + best.length - 1)) {
                const uint32_t length = text_match(there, here, 0, limit);
                if (length > best.length)
                    best = (match){link - 1, length};
                if (length >= most)
                    return best;
            }
            if (level >= FINDER_CHAINED)
                break;
            link = f->chains[(size_t)level * f->size + link - 1];
        }
        most = finder_key_size[level] - 1U;
        if (best.length >= most)
            break;
    }
    return best;
}

#endif

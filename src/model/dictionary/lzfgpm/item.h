/* A node or leaf of lzfgpm's tries: half a cache line, with all that is known of it. */
#ifndef CTXZ_MODEL_DICTIONARY_LZFGPM_ITEM_H
#define CTXZ_MODEL_DICTIONARY_LZFGPM_ITEM_H

#include "coder/base.h"

#define PHRASE_MAX 4096
#define LEAF_DEPTH (PHRASE_MAX + 1)

typedef enum kind {
    LEAF,
    NODE,
    KINDS
} kind;

/* Its string is the text at its position: `depth` bytes for a node, all that follow for a leaf. */
typedef struct item {
    uint32_t position; /* counts input bytes, modulo 2^32 */
    uint32_t depth;
    uint32_t edge;          /* parent << 8 | the first byte after the parent's string */
    uint32_t chain;         /* the next item in the edge's bucket, or the next free item */
    uint32_t older, newer;  /* in its pool's queue */
    uint32_t ranking, slot; /* its move-to-front list, and its place in the arena */
} item;

CTXZ_INLINE kind kind_of(const item *it)
{
    return it->depth == LEAF_DEPTH ? LEAF : NODE;
}

CTXZ_INLINE uint32_t parent_of(const item *it)
{
    return it->edge >> 8;
}

#endif

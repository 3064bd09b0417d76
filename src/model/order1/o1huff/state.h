/* What o1huff keeps, and how it names a context. */
#ifndef CTXZ_MODEL_ORDER1_O1HUFF_STATE_H
#define CTXZ_MODEL_ORDER1_O1HUFF_STATE_H

#include "coder/huffman.h"
#include "model/model.h"

/* A block is cut into this many parts, each with its own bits. */
#define LANES 4

/* Only a segment shorter than this may inherit its codes. */
#define INHERIT_LIMIT (16 * KIB)

/* A slot's working space: an odd number of cache lines, which spreads slots over the sets. */
typedef union workspace {
    struct {
        uint32_t count[256];
        huffman_words words;
    };
    huffman_table table;
} workspace;

/* What a slot has seen of earlier segments, and the code last built from that. */
typedef struct heritage {
    uint16_t count[256];
    uint16_t total;
    uint16_t due; /* the total at which the code goes stale */
    huffman_code code;
} heritage;

typedef enum readiness {
    READY_NOTHING, /* the heritage is uninitialised */
    READY_COUNTS,
    READY_CODE,  /* which has a word for every symbol with a count */
    READY_WORDS, /* and so has the workspace */
    READY_TABLE
} readiness;

/* The arrays of `view` follow the workspaces. The merge array counts as one slot past the last. */
typedef struct o1huff {
    uint32_t slot_bits;
    uint32_t multiplier; /* of the hash, or 0 at order 1 */
    uint32_t merge, segment;
    uint32_t history; /* the last bytes learnt, the latest lowest */
    uint32_t known;   /* bytes so far, up to INHERIT_LIMIT */
    uint32_t tail;    /* bytes at the start of `text` that end a block and are not yet learnt */

    /* The segment being decoded. */
    uint32_t size;
    uint32_t done;        /* bytes gathered of a block, or decoded of another */
    uint32_t recent;      /* the history after those decoded */
    uint32_t ends[LANES]; /* of a block's lanes in its payload */

    _Alignas(MODEL_ALIGN) workspace work[];
} o1huff;

/* An o1huff with its constants and addresses worked out, for the length of one call. */
typedef struct view {
    o1huff *m;
    bool hashed;
    uint32_t multiplier;
    unsigned slot_bits;
    size_t slots;
    uint32_t *route; /* in a block: how far each slot's workspace is from the first */
    heritage *heritages;
    uint8_t *ready;   /* each slot's readiness */
    uint8_t *alone;   /* whether a slot inherits a code of its own, not the merge array's */
    uint8_t *text;    /* a decoded segment */
    uint8_t *payload; /* a gathered block */
} view;

CTXZ_INLINE size_t o1huff_size(unsigned slot_bits, size_t segment)
{
    const size_t slot = sizeof(workspace) + sizeof(uint32_t) + sizeof(heritage) + 2;
    return sizeof(o1huff) + slot + (slot << slot_bits) + 2 * segment;
}

CTXZ_INLINE view view_of(o1huff *m, bool hashed)
{
    view v = {m, hashed, m->multiplier, .slot_bits = hashed ? m->slot_bits : 8};
    v.slots = (size_t)1 << v.slot_bits;
    v.route = (void *)(m->work + v.slots + 1);
    v.heritages = (void *)(v.route + v.slots + 1);
    v.ready = (void *)(v.heritages + v.slots + 1);
    v.alone = v.ready + v.slots + 1;
    v.text = v.alone + v.slots + 1;
    v.payload = v.text + m->segment;
    return v;
}

CTXZ_INLINE size_t slot_after(const view *v, uint32_t history)
{
    return v->hashed ? history * v->multiplier >> (32 - v->slot_bits) : history;
}

CTXZ_INLINE uint32_t history_after(const view *v, uint32_t history, unsigned symbol)
{
    return v->hashed ? history << 8 | symbol : symbol;
}

#endif

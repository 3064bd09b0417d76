/* o1huff's state, and the two kinds of segment. A slot is a context, or the hash of one. */
#ifndef CTXZ_MODEL_ORDER1_O1HUFF_O1HUFF_H
#define CTXZ_MODEL_ORDER1_O1HUFF_O1HUFF_H

#include "coder/huffman.h"
#include "model/model.h"

/* A block is cut into this many parts, each with its own bits. */
#define LANES 4

/* Only a segment shorter than this may inherit its codes. */
#define INHERIT_LIMIT (16 * KIB)

/*
 * A slot's tables for encoding or decoding. Its size is an odd number of cache lines, so that the
 * slots spread over all the cache's sets.
 */
typedef union workspace {
    struct {
        uint32_t count[256];
        huffman_words words;
    };
    huffman_table table;
} workspace;

/* What a slot has seen of earlier segments, and the code last built from that. */
typedef struct slot_stats {
    uint16_t count[256];
    uint16_t total;
    uint16_t rebuild_at; /* the total at which the code is rebuilt */
    huffman_code code;
} slot_stats;

/* How much has been built of a slot's inherited code. */
typedef enum readiness {
    READY_NOTHING, /* its statistics are uninitialised */
    READY_COUNTS,  /* it has counts, and no code that is up to date */
    READY_CODE,    /* its code has a word for every symbol with a count */
    READY_WORDS,   /* its workspace holds that code's words, for encoding */
    READY_TABLE    /* its workspace holds that code's table, for decoding */
} readiness;

/* The arrays of `view` follow the workspaces. The merge array counts as one slot past the last. */
typedef struct o1huff {
    uint32_t slot_bits;
    uint32_t multiplier; /* of the hash, or 0 at order 1 */
    uint32_t merge, segment;
    uint32_t history; /* the last bytes learnt, the latest lowest */
    uint32_t seen;    /* bytes so far, up to INHERIT_LIMIT */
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
    uint32_t *offsets; /* in a block: the offset of the workspace that each slot uses */
    slot_stats *stats;
    uint8_t *ready;        /* each slot's readiness */
    uint8_t *has_own_code; /* whether a slot inherits a code of its own, not the merge array's */
    uint8_t *text;         /* a decoded segment */
    uint8_t *payload;      /* a gathered block */
} view;

CTXZ_INLINE bool is_hashed(const o1huff *m)
{
    return m->multiplier != 0;
}

/* Callers of a hot loop pass `hashed` as a constant, which gives order 1 a loop of its own. */
CTXZ_INLINE view view_of(o1huff *m, bool hashed)
{
    view v = {m, hashed, m->multiplier, .slot_bits = hashed ? m->slot_bits : 8};
    v.slots = (size_t)1 << v.slot_bits;
    v.offsets = (void *)(m->work + v.slots + 1);
    v.stats = (void *)(v.offsets + v.slots + 1);
    v.ready = (void *)(v.stats + v.slots + 1);
    v.has_own_code = v.ready + v.slots + 1;
    v.text = v.has_own_code + v.slots + 1;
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

/* ---- block.c: a segment that sends its codes ---- */

#define block_encode CTXZ_VARIANT(ctxz_o1huff_block_encode)
#define block_get_head CTXZ_VARIANT(ctxz_o1huff_block_get_head)
#define block_get_body CTXZ_VARIANT(ctxz_o1huff_block_get_body)

size_t block_encode(o1huff *m, const uint8_t *in, size_t size, uint8_t *out, size_t room);

/* Reads where the lanes end. */
decode_result block_get_head(o1huff *m, decode_io *io);

/* Gathers the rest of the block, and then decodes it into the text. */
decode_result block_get_body(o1huff *m, decode_io *io);

/* ---- inherit.c: a segment whose codes come from earlier ones ---- */

#define inherit_learn CTXZ_VARIANT(ctxz_o1huff_inherit_learn)
#define inherit_encode CTXZ_VARIANT(ctxz_o1huff_inherit_encode)
#define inherit_get_pairs CTXZ_VARIANT(ctxz_o1huff_inherit_get_pairs)
#define inherit_get_words CTXZ_VARIANT(ctxz_o1huff_inherit_get_words)

/* Counts the bytes, for the codes of later segments. */
void inherit_learn(o1huff *m, const uint8_t *text, size_t size);

size_t inherit_encode(o1huff *m, const uint8_t *in, size_t size, uint8_t *out, size_t room);

/* Reads the new pairs of context and symbol. DECODE_DONE after the last. */
decode_result inherit_get_pairs(o1huff *m, decode_io *io);

/* Decodes the words into the text. DECODE_DONE once the payload is consumed. */
decode_result inherit_get_words(o1huff *m, decode_io *io);

#endif

/* lzhuff's encoder. Nothing here is part of the format. */
#ifndef CTXZ_MODEL_LZHUFF_ENCODE_H
#define CTXZ_MODEL_LZHUFF_ENCODE_H

#include "model/budget.h"
#include "model/lzhuff/state.h"

/* A bucket holds the low 16 bits of the four latest positions with a hash of four bytes. */
#define BUCKET_SIZE 8
#define BUCKETS_MAX (32 * KIB)
#define HASHED_SIZE 4

/* What 16 bits cannot reach is found by a hash of eight bytes, with one whole position each. */
#define NEAR_REACH (64 * KIB)
#define FAR_HASHED_SIZE 8

/* Offsets in a stream's state. The buckets take what `mem` has left. */
typedef struct index_layout {
    uint32_t words[ALPHABETS], buckets, far, end;
    uint32_t bucket_count, far_count;
} index_layout;

typedef struct index_head {
    index_layout at;
    uint32_t hashed, far_hashed; /* the first positions not yet in those tables */
} index_head;

CTXZ_INLINE index_layout index_layout_for(const geometry *g)
{
    index_layout at = {.far = g->index_at + MODEL_ALIGN};
    for (alphabet a = 0; a < ALPHABETS; a++) {
        at.words[a] = at.far;
        at.far += table_count(g->shape, a) * (uint32_t)words_size(a);
    }
    at.far_count = g->window > NEAR_REACH ? g->window / 4 : 0;
    at.buckets = at.far + at.far_count * (uint32_t)sizeof(uint32_t);
    at.bucket_count =
        min_u32((budget_state(g->mem, g->segment) - at.buckets) / BUCKET_SIZE, BUCKETS_MAX);
    at.end = at.buckets + at.bucket_count * BUCKET_SIZE;
    return at;
}

CTXZ_INLINE uint32_t hash_of_four(uint32_t bytes)
{
    return bytes * UINT32_C(0x9e3779b1);
}

CTXZ_INLINE uint32_t hash_of_eight(const uint8_t *bytes)
{
    return (uint32_t)(load_le64(bytes) * UINT64_C(0x9e3779b97f4a7c15) >> 32);
}

CTXZ_INLINE void bucket_enter(uint8_t *buckets, uint32_t count, uint32_t bytes, uint32_t position)
{
    uint8_t *bucket = buckets + BUCKET_SIZE * (size_t)scale_hash(hash_of_four(bytes), count);
    store_le64(bucket, load_le64(bucket) << 16 | (position & 0xffff));
}

/* What the parser has written. A literal, or the end, has a length of 0 and only a main symbol. */
typedef struct token {
    uint32_t at, length, distance;
    unsigned table[ALPHABETS], symbol[ALPHABETS];
} token;

/* For training. */
typedef struct token_listener {
    void (*hear)(struct token_listener *self, const token *heard);
} token_listener;

/* All that the parser needs to code a segment or a packet. */
typedef struct parse_job {
    history h;
    shape shape;
    uint8_t start_row;
    const uint8_t *rows;
    const uint16_t *heads;
    uint32_t size;
    bool is_padded;    /* COPY_SLACK bytes after the segment can be read */
    bool repeats_only; /* keep to these two distances */
    uint32_t distance, second_distance;
    const uint8_t *words[ALPHABETS]; /* of the roots */
    size_t words_stride[ALPHABETS];
    token_listener *listener; /* or NULL */

    /* These take in the segment as it is parsed, from offset `hashed` on. */
    uint8_t *buckets;
    uint32_t bucket_count, hashed;

    /* Scratch space for offsets in the segment, by a hash of three bytes. */
    uint16_t *shorts;
    unsigned short_bits;

    const uint32_t *far;
    const uint8_t *text_buckets; /* a profile's */
    uint32_t far_count, text_bucket_count;
} parse_job;

/* parse.c: returns the payload's size. More than `room` did not fit; nothing is written past it. */
size_t ctxz_lzhuff_parse(parse_job *job, uint8_t *out, size_t room);

/* encode.c */
size_t ctxz_lzhuff_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room);
bool ctxz_lzhuff_is_noise(const void *state, const uint8_t *in, size_t size);

#endif

/* A second guess for packets: what followed the last few bytes earlier in the same packet. */
#ifndef CTXZ_MODEL_PROFILE_REPEAT_H
#define CTXZ_MODEL_PROFILE_REPEAT_H

#include "model/profile/cursor.h"

#define REPEAT_ORDER 3
#define REPEAT_BUCKET_BITS 8
#define REPEAT_POSITION_MASK 0xffffU

/* Each entry is a position in the packet, below 16 more bits of the hash of the bytes before it. */
typedef struct repeat_table {
    uint32_t entry[1 << REPEAT_BUCKET_BITS];
} repeat_table;

/* The code of the byte that a repeat guesses. One at NO_POSITION guesses nothing. */
CTXZ_INLINE uint32_t repeat_code(match repeat, const profile_view *v, const uint8_t *packet)
{
    return code_of(v, packet[repeat.at]) | (NO_CODE & mask_if(repeat.at == NO_POSITION));
}

/* Follows a step of the cursor over `count` bytes, of which only the last is compared. */
CTXZ_INLINE void repeat_step(match *repeat, repeat_table *table, const cursor *c,
                             const uint8_t *packet, uint32_t count)
{
    const uint32_t at = repeat->at + count;
    const bool right = (repeat->at != NO_POSITION) & (packet[at - 1] == (uint8_t)c->recent);
    const uint32_t hash = hash_recent(c->recent, REPEAT_ORDER);
    const uint32_t check = hash << REPEAT_BUCKET_BITS & ~REPEAT_POSITION_MASK;
    uint32_t *entry = &table->entry[hash >> (32 - REPEAT_BUCKET_BITS)];
    const uint32_t found = *entry ^ check;
    *entry = check | ((uint32_t)c->column & REPEAT_POSITION_MASK);

    const match followed = {at, repeat->length + count};
    *repeat = (match){.at = found & mask_if(found <= REPEAT_POSITION_MASK)};
    match_replace(repeat, followed, right);
}

#endif

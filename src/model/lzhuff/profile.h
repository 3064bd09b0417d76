/*
 * A profile of the kind that favor=decode trains: an lzhuff model that has stopped learning.
 *
 *     head | main tables | length tables | rows | buckets | text | COPY_SLACK zeros | CRC-32
 *
 * It is used where it lies, at any alignment, and is never written. A packet is one segment that
 * follows the text. A stream copies the profile into its own state, and goes on learning.
 */
#ifndef CTXZ_MODEL_LZHUFF_PROFILE_H
#define CTXZ_MODEL_LZHUFF_PROFILE_H

#include "model/lzhuff/encode.h"
#include "model/lzhuff/packet.h"

/* A row's entry must be able to name any position. */
#define TEXT_MAX UINT16_MAX

/* Numbers are little-endian. */
typedef struct frozen_head {
    profile_prefix prefix;
    uint8_t tier;
    uint8_t text_size[2];
    uint8_t bucket_count[2];
    uint8_t distance[2], second_distance[2]; /* at a packet's start */
} frozen_head;

/* Every row's head is 0, and a packet starts in this row. */
#define FROZEN_START_ROW 0

/* Offsets in the profile. */
typedef struct frozen_layout {
    shape shape;
    uint32_t tables[ALPHABETS], rows, buckets, text, size;
    uint32_t text_size, bucket_count;
} frozen_layout;

/* head->tier is below TIERS. */
CTXZ_INLINE frozen_layout frozen_layout_of(const frozen_head *head)
{
    frozen_layout at = {.shape = shape_of_tier(head->tier),
                        .text_size = load_le16(head->text_size),
                        .bucket_count = load_le16(head->bucket_count)};
    at.tables[ALPHABET_MAIN] = sizeof *head;
    at.tables[ALPHABET_LENGTH] =
        at.tables[ALPHABET_MAIN] + table_count(at.shape, ALPHABET_MAIN) * MAIN_TABLE_SIZE;
    at.rows =
        at.tables[ALPHABET_LENGTH] + table_count(at.shape, ALPHABET_LENGTH) * LENGTH_TABLE_SIZE;
    at.buckets = at.rows + (at.shape.row_mask + 1U) * (uint32_t)ROW_SIZE;
    at.text = at.buckets + at.bucket_count * BUCKET_SIZE;
    at.size = at.text + at.text_size + COPY_SLACK + PROFILE_CRC_SIZE;
    return at;
}

CTXZ_INLINE history frozen_history(const uint8_t *profile, const frozen_layout *at,
                                   const uint8_t *packet)
{
    return (history){packet, profile + at->text + at->text_size, 0, at->text_size, at->text_size};
}

/* profile.c */
void ctxz_lzhuff_attach(void *state, const uint8_t *profile);

/* encode.c. `listener` may be NULL. */
size_t ctxz_lzhuff_parse_packet(const uint8_t *profile, const uint8_t *in, size_t size,
                                uint8_t *out, size_t room, token_listener *listener);
size_t ctxz_lzhuff_encode_packet(const uint8_t *profile, const uint8_t *in, size_t size,
                                 uint8_t *out, size_t room);

#endif

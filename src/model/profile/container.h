/*
 * What every kind of profile has in common, and what it gives the packets of src/stream.
 *
 *     prefix | the kind's own tables | CRC-32
 */
#ifndef CTXZ_MODEL_PROFILE_CONTAINER_H
#define CTXZ_MODEL_PROFILE_CONTAINER_H

#include "coder/base.h"
#include "ctxz.h"

#define PROFILE_MAGIC "\xc7TXP"
#define PROFILE_MAGIC_SIZE 4
#define PROFILE_CRC_SIZE 4

#define PROFILE_VERSION_1_1 0 /* the one that release 1.1 reads */
#define PROFILE_VERSION 1

/* Version 0 has the first two. */
typedef enum profile_kind {
    PROFILE_FAST,
    PROFILE_FULL,
    PROFILE_LZHUFF, /* favor=decode */
    PROFILE_KINDS
} profile_kind;

typedef struct profile_prefix {
    uint8_t magic[PROFILE_MAGIC_SIZE];
    uint8_t version;
    uint8_t check; /* bytes in each packet */
    uint8_t kind;
} profile_prefix;

CTXZ_INLINE const profile_prefix *prefix_of(const uint8_t *profile)
{
    return (const profile_prefix *)profile;
}

/* A payload's first byte says how it is coded. In version 0, all but 0 belong to the kind. */
#define PACKET_STORED 0
#define PACKET_FALLBACK 1 /* coded without the profile */
#define PACKET_FIRST 2    /* this or more: by the kind's own coder */

/* `profile` is the first byte of one that ctxz_profile_parse has accepted. */
typedef struct packet_coder {
    /*
     * Codes 1 to CTXZ_PACKET_MAX bytes and returns the payload's size. Nothing is written past
     * `room`, but bytes are still counted, until there are more than `size`.
     */
    size_t (*encode)(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                     size_t room);

    /* *out_size is the room on entry, at least 1, and on success the bytes written. */
    ctxz_status (*decode)(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                          size_t *out_size);
} packet_coder;

#endif

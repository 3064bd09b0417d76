/* What ties a continuation to the container before it. */
#ifndef CTXZ_STREAM_CONTINUATION_H
#define CTXZ_STREAM_CONTINUATION_H

#include "stream/crc32.h"
#include "stream/state.h"

/* Digests a container's trailer and its whole size, after the link of those that it continues. */
static inline uint16_t continuation_link(const header *h, const uint8_t *trailer, uint64_t size)
{
    uint8_t bytes[CTXZ_TRAILER_SIZE + 8];
    memcpy(bytes, trailer, CTXZ_TRAILER_SIZE);
    store_le64(bytes + CTXZ_TRAILER_SIZE, size);
    return (uint16_t)ctxz_crc32(h->link, bytes, sizeof bytes, false);
}

/* Takes an encoder from a container's end, with all its data learnt, to a continuation's start. */
static inline void continuation_begin(stream_state *st, uint16_t link)
{
    st->header = (header){.codec = st->header.codec,
                          .is_continuation = true,
                          .check = st->header.check,
                          .profile_id = st->header.profile_id,
                          .link = link};
    st->records.last_count = 0;
    CLEAR_FROM(st, phase);
}

#endif

/* A growing buffer that is filled at its end and emptied from its front. */
#ifndef CTXZ_FILE_QUEUE_H
#define CTXZ_FILE_QUEUE_H

#include "stream/state.h"

typedef struct queue {
    uint8_t *bytes;
    size_t at, end, capacity;
} queue;

static inline uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t most(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline size_t queue_size(const queue *q)
{
    return q->end - q->at;
}

static inline const uint8_t *queue_front(const queue *q)
{
    return q->bytes != NULL ? q->bytes + q->at : (const uint8_t *)"";
}

/* These two may move the bytes, and are false if the allocator of `owner` fails. */
bool ctxz_queue_reserve(queue *q, const ctxz_stream *owner, size_t room);
bool ctxz_queue_add(queue *q, const ctxz_stream *owner, const void *bytes, size_t size);

#endif

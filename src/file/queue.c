/* A queue keeps as much room as it holds, so that each byte is moved a bounded number of times. */
#include "file/queue.h"

bool ctxz_queue_reserve(queue *q, const ctxz_stream *owner, size_t room)
{
    const size_t size = queue_size(q);
    if (size == 0)
        q->at = q->end = 0;
    if (q->bytes != NULL && room <= q->capacity - q->end)
        return true;
    if (room > SIZE_MAX / 2 || size > SIZE_MAX / 4)
        return false;

    const size_t wanted = size + (size_t)most(most(size, room), CTXZ_HEADER_MAX);
    uint8_t *bytes = wanted <= q->capacity ? q->bytes : ctxz_allocate(owner, wanted);
    if (bytes == NULL)
        return false;
    if (q->bytes != NULL)
        memmove(bytes, q->bytes + q->at, size);
    if (bytes != q->bytes) {
        ctxz_release(owner, q->bytes);
        q->capacity = wanted;
    }
    *q = (queue){.bytes = bytes, .end = size, .capacity = q->capacity};
    return true;
}

bool ctxz_queue_add(queue *q, const ctxz_stream *owner, const void *bytes, size_t size)
{
    if (size == 0)
        return true;
    if (!ctxz_queue_reserve(q, owner, size))
        return false;
    memcpy(q->bytes + q->end, bytes, size);
    q->end += size;
    return true;
}

/*
 * Decompressing the members of one input as one. A frame that holds no wanted data is skipped. With
 * several threads, a frame that has arrived whole goes to the pool. Any other member is decoded
 * here as it arrives, after the pool has drained: one without sizes, one too large to hold, and one
 * that is cut short or slow to come.
 */
#include "../support/pool.h"
#include "../support/sniff.h"
#include "member.h"

#include <inttypes.h>
#include <unistd.h>

/* How long idle threads wait for the rest of a frame before its start is decoded without it. */
#define FRAME_PATIENCE (250 * MILLISECOND)

/* How far trailing garbage is searched for a stream. It may never end. */
#define GARBAGE_SEARCHED (64 * MIB)

typedef struct decoder {
    transfer *t;
    coder coder;
    pool *pool;        /* NULL until a frame can use one */
    size_t threads;    /* of the pool */
    uint64_t promised; /* the output so far, with that of the frames in the pool */
    bool stopped;      /* the last member ended at a flush */
} decoder;

static bool decode_frame(transfer *piece, coder *c)
{
    ctxz_header header;
    return peek_header(&piece->in, &header, NO_DEADLINE) == CTXZ_OK &&
           member_read(piece, c, &header).end == MEMBER_FINISHED;
}

static bool drain(decoder *d)
{
    return d->pool == NULL || pool_drain(d->pool);
}

/* Whether the frame is within the limits, and there are threads for it. */
static bool suits_pool(decoder *d, const ctxz_header *header)
{
    transfer *t = d->t;
    uint64_t max_mem = 0;
    ctxz_options_get(&t->options, "max-mem", &max_mem);
    if (header->data_size > BLOCK_SIZE_MAX || header->frame_size > 2 * BLOCK_SIZE_MAX ||
        header->data_size + header->frame_size > max_mem ||
        header->data_size > t->out_limit - d->promised)
        return false;
    const size_t threads =
        pool_threads(t->settings, header->memory, header->data_size + header->frame_size);
    if (d->pool == NULL && threads > 1) {
        d->pool = pool_open(t, decode_frame, threads);
        d->threads = threads;
    }
    /* Frames differ a little in size, and so in the threads that they allow. */
    return d->pool != NULL && threads > d->threads / 2;
}

/* Whether the frame has all arrived. */
static bool gather_frame(decoder *d, const ctxz_header *header)
{
    source *in = &d->t->in;
    while (!source_fill(in, header->frame_size, clock_now() + FRAME_PATIENCE))
        if (in->ended || in->error != 0 || !pool_is_busy(d->pool))
            return false;
    return true;
}

static uint64_t data_offset(const decoder *d)
{
    return d->promised + d->t->skipped;
}

static bool is_unwanted(const decoder *d, const ctxz_header *header)
{
    const uint64_t from = d->t->wanted_from;
    return from > data_offset(d) && header->data_size <= from - data_offset(d);
}

static bool skip_frame(transfer *t, const ctxz_header *header)
{
    if (header->frame_size <= CTXZ_TRAILER_SIZE)
        return transfer_fail(t, "corrupt data: a frame's size is impossible");
    t->skipped += header->data_size;
    return source_skip(&t->in, header->frame_size) ||
           (t->in.error == 0 && transfer_fail(t, "the stream is truncated"));
}

/* `header` is NULL if it is bad or cut short. */
static bool take_member(decoder *d, const ctxz_header *header)
{
    transfer *t = d->t;
    t->streams++;
    if (header != NULL && header->memory > t->header.memory)
        t->header = *header;
    if (d->stopped && t->unfinished++ == 0)
        t->unfinished_before = t->in.total;
    d->stopped = false;

    if (is_frame(header)) {
        d->coder.finished = false;
        if (is_unwanted(d, header))
            return drain(d) && skip_frame(t, header);
        if (suits_pool(d, header) && gather_frame(d, header)) {
            d->promised += header->data_size;
            return pool_submit(d->pool, (size_t)header->frame_size, header->data_size);
        }
    }
    if (!drain(d))
        return false;
    const member_end end = member_read(t, &d->coder, header).end;
    d->promised = t->out.total;
    d->stopped = end == MEMBER_STOPPED;
    return end == MEMBER_FINISHED || end == MEMBER_STOPPED;
}

/* As with zcat -f. */
static bool copy_rest(transfer *t, uint64_t zeros)
{
    static const uint8_t blank[4 * KIB];
    for (; zeros > 0; zeros -= least(zeros, sizeof blank))
        if (!sink_write(&t->out, blank, (size_t)least(zeros, sizeof blank)))
            return false;
    while (source_fill(&t->in, 1, NO_DEADLINE)) {
        if (!sink_write(&t->out, source_data(&t->in), source_size(&t->in)))
            return false;
        source_consume(&t->in, source_size(&t->in));
    }
    return t->in.error == 0;
}

/* Garbage before another stream is damage, and would hide data if it were only a warning. */
static bool take_garbage(transfer *t)
{
    const uint64_t start = t->in.total;
    ctxz_header header;
    if (find_container(&t->in, &header, start + GARBAGE_SEARCHED, clock_now() + FRAME_PATIENCE))
        return transfer_fail(
            t, "corrupt data: bytes %" PRIu64 " to %" PRIu64 " belong to no stream; try --recover",
            start, t->in.total - 1);
    t->in.total = start;
    t->trailing_garbage = true;
    return t->in.error == 0;
}

/* Deals with the rest of the input, which may be nothing, when it is not a stream. */
static bool take_other_bytes(decoder *d, uint64_t zeros)
{
    transfer *t = d->t;
    const settings *s = t->settings;
    if (d->stopped)
        return transfer_fail(t, "the stream is corrupt or truncated: it stops at a flush");
    if (s->task == TASK_DECOMPRESS && s->force && t->out.fd == STDOUT_FILENO)
        return copy_rest(t, zeros);
    if (t->streams > 0)
        return source_size(&t->in) == 0 || take_garbage(t);
    return fail_as_foreign(t);
}

static bool take_all(decoder *d)
{
    transfer *t = d->t;
    source *in = &t->in;
    while (t->streams == 0 || d->stopped || data_offset(d) < t->wanted_to) {
        /* Zeros are the padding of a tape or a block device. */
        const uint64_t zeros = t->streams > 0 ? source_skip_zeros(in) : 0;
        ctxz_header header;
        const ctxz_status status = peek_header(in, &header, NO_DEADLINE);
        if (status == CTXZ_FORMAT_ERROR)
            source_fill(in, CTXZ_HEADER_MAX, NO_DEADLINE);
        if (in->error != 0)
            return false;
        if (source_size(in) == 0 ||
            (status == CTXZ_FORMAT_ERROR && !resembles_container(source_data(in), source_size(in))))
            return drain(d) && take_other_bytes(d, zeros);
        if (!take_member(d, status == CTXZ_OK ? &header : NULL))
            return false;
    }
    return true;
}

bool decode(transfer *t)
{
    decoder d = {.t = t};
    ctxz_options_get(&t->options, "max-output", &t->out_limit);
    const bool succeeded = take_all(&d);
    ctxz_end(&d.coder.stream);
    return (d.pool == NULL || pool_close(d.pool)) && succeeded;
}

/*
 * -d and -t: pushes the input through the library's reader. With several threads, a frame that has
 * arrived whole goes to the pool. Anything else is decoded here as it arrives, after the pool has
 * drained: a stream without sizes, a frame too large to hold, and one that is slow to come.
 */
#include "../support/pool.h"
#include "../support/system.h"

#include <unistd.h>

/* How long idle threads wait for the rest of a frame before its start is decoded without it. */
#define FRAME_PATIENCE (250 * MILLISECOND)

typedef struct decoder {
    transfer *t;
    ctxz_reader *reader;
    pool *pool;     /* NULL until a frame can use one */
    size_t threads; /* of the pool */
} decoder;

/* One run of the reader on the bytes held. */
static ctxz_status run_reader(transfer *t, ctxz_reader *reader, ctxz_input next)
{
    if (!sink_make_room(&t->out))
        return CTXZ_MEM_ERROR;
    const size_t room = t->out.held.capacity - t->out.held.size;
    ctxz_buffers b = {source_data(&t->in), source_size(&t->in),
                      t->out.held.bytes + t->out.held.size, room};
    const ctxz_status status = ctxz_reader_run(reader, &b, next);
    source_consume(&t->in, source_size(&t->in) - b.avail_in);
    sink_commit(&t->out, room - b.avail_out);
    progress_update(&t->progress, t->in.total, t->out.total);
    return status;
}

static bool decode_frame(transfer *piece, coder *c)
{
    const ctxz_file_options options = transfer_file_options(piece, 0);
    if (c->reader == NULL)
        c->reader = ctxz_reader_new(&options);
    ctxz_status status;
    do
        status = run_reader(piece, c->reader, CTXZ_INPUT_END);
    while (status == CTXZ_OK);
    ctxz_file_info info;
    if (ctxz_reader_get_info(c->reader, &info) == CTXZ_OK)
        return status == CTXZ_STREAM_END;
    info.error_offset += piece->origin - info.stream_offset;
    info.stream_offset = piece->origin;
    return transfer_fail_file(piece, &info);
}

/* Whether the frame is within the limits, and there are threads for it. */
static bool suits_pool(decoder *d, const ctxz_header *header)
{
    transfer *t = d->t;
    if (header->data_size > BLOCK_SIZE_MAX || header->frame_size > 2 * BLOCK_SIZE_MAX ||
        header->data_size + header->frame_size > transfer_key(t, "max-mem"))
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

/* The size of the frame that comes next, if the pool is to have it; else 0. */
static size_t gather_frame(decoder *d)
{
    source *in = &d->t->in;
    ctxz_header header;
    ctxz_status status;
    do
        status = ctxz_header_parse(&header, source_data(in), source_size(in));
    while (status == CTXZ_TRUNCATED_ERROR && source_fill(in, source_size(in) + 1, NO_DEADLINE));
    if (status != CTXZ_OK || !suits_pool(d, &header))
        return 0;
    while (!source_fill(in, header.frame_size, clock_now() + FRAME_PATIENCE))
        if (in->ended || in->error != 0 || !pool_is_busy(d->pool))
            return 0;
    const size_t size = (size_t)header.frame_size;
    return ctxz_reader_skip_frame(d->reader, source_data(in), size) ? size : 0;
}

/* Hands the pool all the frames that it can have, and waits for them. */
static bool share_frames(decoder *d)
{
    if (!sink_flush(&d->t->out))
        return false;
    for (size_t size; (size = gather_frame(d)) > 0;)
        if (!pool_submit(d->pool, size))
            return false;
    return d->pool == NULL || pool_drain(d->pool);
}

/* Waits for input, and says what follows that which is then held. */
static ctxz_input await_input(decoder *d, ctxz_input before)
{
    transfer *t = d->t;
    source *in = &t->in;
    const uint64_t deadline = before == CTXZ_INPUT_MORE ? clock_now() + IDLE_PATIENCE : NO_DEADLINE;
    if (!transfer_await(t, deadline) || source_size(in) > 0)
        return CTXZ_INPUT_MORE;
    if (!in->ended)
        return CTXZ_INPUT_PAUSE;
    if (in->fd == IN_MEMORY)
        return CTXZ_INPUT_END;
    t->is_live = has_writer(in->fd);
    if (t->is_live)
        return CTXZ_INPUT_PAUSE;
    /* A writer that is gone may have finished since the last read. */
    in->ended = !is_regular_file(in->fd);
    return source_fill(in, 1, NO_DEADLINE) ? CTXZ_INPUT_MORE : CTXZ_INPUT_END;
}

static bool copies_other_bytes(const transfer *t)
{
    const settings *s = t->settings;
    return s->task == TASK_DECOMPRESS && s->force && t->out.fd == STDOUT_FILENO;
}

/* As with zcat -f. */
static bool copy_rest(decoder *d, uint64_t zeros)
{
    static const uint8_t blank[4 * KIB];
    transfer *t = d->t;
    for (; zeros > 0; zeros -= least(zeros, sizeof blank))
        if (!sink_write(&t->out, blank, (size_t)least(zeros, sizeof blank)))
            return false;
    const void *held;
    const size_t size = ctxz_reader_held(d->reader, &held);
    bool going = sink_write(&t->out, held, size);
    while (going && source_fill(&t->in, 1, NO_DEADLINE)) {
        going = sink_write(&t->out, source_data(&t->in), source_size(&t->in));
        source_consume(&t->in, source_size(&t->in));
    }
    return going && t->in.error == 0;
}

static bool read_all(decoder *d)
{
    transfer *t = d->t;
    ctxz_file_info *info = &t->found;
    ctxz_input next = CTXZ_INPUT_MORE;
    ctxz_status status = CTXZ_OK;
    while (status == CTXZ_OK || (status == CTXZ_BUF_ERROR && !t->is_live)) {
        if (status == CTXZ_BUF_ERROR)
            next = await_input(d, next);
        if (next == CTXZ_INPUT_MORE && ctxz_reader_is_between(d->reader) && !share_frames(d))
            return false;
        if (t->in.error != 0 || t->out.error != 0)
            return false;
        status = run_reader(t, d->reader, next);
        ctxz_reader_get_info(d->reader, info);
        if (info->garbage_offset > 0 && copies_other_bytes(t))
            break;
        /* Garbage may never end, so a pipe that falls silent in it is not waited for. */
        next = info->garbage_offset > 0 && next == CTXZ_INPUT_PAUSE ? CTXZ_INPUT_END : next;
        status = status == CTXZ_BUF_ERROR && next == CTXZ_INPUT_END ? CTXZ_OK : status;
    }
    if (!sink_flush(&t->out))
        return false;
    if (copies_other_bytes(t) && (info->streams == 0 || info->status == CTXZ_OK)) {
        info->garbage_offset = 0;
        return t->is_live || copy_rest(d, info->padding);
    }
    return info->status == CTXZ_OK || transfer_fail_file(t, info);
}

bool decode(transfer *t)
{
    const ctxz_file_options options = transfer_file_options(t, 0);
    decoder d = {.t = t, .reader = ctxz_reader_new(&options)};
    const bool succeeded = read_all(&d);
    ctxz_reader_free(d.reader);
    return (d.pool == NULL || pool_close(d.pool)) && succeeded;
}

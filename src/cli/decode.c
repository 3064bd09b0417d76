/*
 * Decompressing the streams of one input as one. With several threads, a frame that has arrived
 * whole goes to the pool. Any other stream is decoded here as it arrives, after the pool has
 * drained: one without sizes, one too large to hold, and one that is cut short or slow to come.
 */
#include "pool.h"
#include "sniff.h"

#include <inttypes.h>
#include <unistd.h>

/* How long idle threads wait for the rest of a frame before its start is decoded without it. */
#define FRAME_PATIENCE (250 * MILLISECOND)

typedef struct decoder {
    transfer *t;
    coder coder;
    pool *pool;        /* NULL with one thread */
    uint64_t promised; /* the output so far, with that of the frames in the pool */
} decoder;

static ctxz_status give_dictionary(transfer *t, ctxz_stream *stream)
{
    const buffer *dictionary = &t->settings->dictionary;
    ctxz_header header = {0};
    ctxz_header_get(&header, stream);
    if (dictionary->size == 0) {
        transfer_fail(t, "needs the dictionary whose CRC-32 is %08" PRIx32 "; give it with -D",
                      header.dictionary_id);
        return CTXZ_DICT_ERROR;
    }
    const ctxz_status status = ctxz_set_dictionary(stream, dictionary->bytes, dictionary->size);
    if (status != CTXZ_OK)
        transfer_fail(t, "wrong dictionary; it needs the one whose CRC-32 is %08" PRIx32,
                      header.dictionary_id);
    return status;
}

static bool decode_stream(transfer *t, coder *c)
{
    ctxz_status status = coder_start(c, t, ctxz_decode_init) ? CTXZ_OK : CTXZ_MEM_ERROR;
    while (status == CTXZ_OK && transfer_await(t, NO_DEADLINE)) {
        const step kind = t->in.ended ? STEP_FINISH : STEP_RUN;
        status = transfer_step(t, &c->stream, source_size(&t->in), kind);
        if (status == CTXZ_NEED_DICT)
            status = give_dictionary(t, &c->stream);
    }
    return sink_flush(&t->out) && status == CTXZ_STREAM_END;
}

/* Whether the frame is within the limits and has all arrived. */
static bool gather_frame(decoder *d, const ctxz_header *header)
{
    transfer *t = d->t;
    uint64_t max_mem = 0;
    ctxz_options_get(&t->options, "max-mem", &max_mem);
    if (header->data_size > BLOCK_SIZE_MAX || header->frame_size > 2 * BLOCK_SIZE_MAX ||
        header->data_size + header->frame_size > max_mem ||
        header->data_size > t->out_limit - d->promised)
        return false;
    while (!source_fill(&t->in, header->frame_size, clock_now() + FRAME_PATIENCE))
        if (t->in.ended || t->in.error != 0 || !pool_is_busy(d->pool))
            return false;
    return true;
}

/* Listing takes a frame's sizes from its header. */
static bool skip_frame(transfer *t, const ctxz_header *header)
{
    if (header->frame_size <= CTXZ_TRAILER_SIZE)
        return transfer_fail(t, "corrupt data: a frame's size is impossible");
    t->out.total += header->data_size;
    return source_skip(&t->in, header->frame_size) ||
           (t->in.error == 0 && transfer_fail(t, "the stream is truncated"));
}

/* `header` is NULL if it is bad or cut short, which is left for the library to explain. */
static bool take_stream(decoder *d, const ctxz_header *header)
{
    transfer *t = d->t;
    const bool is_frame = header != NULL && header->frame_size != CTXZ_SIZE_UNKNOWN;
    t->streams++;
    if (header != NULL && header->memory > t->header.memory)
        t->header = *header;

    if (is_frame && t->settings->task == TASK_LIST)
        return skip_frame(t, header);
    if (is_frame && d->pool != NULL && gather_frame(d, header)) {
        d->promised += header->data_size;
        return pool_submit(d->pool, (size_t)header->frame_size, header->data_size);
    }
    if ((d->pool != NULL && !pool_drain(d->pool)) || !decode_stream(t, &d->coder))
        return false;
    d->promised = t->out.total;
    return true;
}

/* As with zcat -f. */
static bool copy_rest(transfer *t)
{
    while (source_fill(&t->in, 1, NO_DEADLINE)) {
        if (!sink_write(&t->out, source_data(&t->in), source_size(&t->in)))
            return false;
        source_consume(&t->in, source_size(&t->in));
    }
    return t->in.error == 0;
}

/* Zeros are the padding of a tape or a block device; anything else earns a warning. */
static bool skip_trailing_bytes(transfer *t)
{
    while (!t->trailing_garbage && source_fill(&t->in, 1, NO_DEADLINE)) {
        t->trailing_garbage = *source_data(&t->in) != 0;
        source_consume(&t->in, !t->trailing_garbage);
    }
    return t->in.error == 0;
}

/* Deals with the rest of the input, which may be nothing, when it is not a stream. */
static bool take_other_bytes(transfer *t)
{
    const settings *s = t->settings;
    if (s->task == TASK_DECOMPRESS && s->force && t->out.fd == STDOUT_FILENO)
        return copy_rest(t);
    if (t->streams > 0)
        return skip_trailing_bytes(t);
    if (source_size(&t->in) == 0)
        return transfer_fail(t, "is empty, so it is truncated or not in ctxz format");
    const char *format = foreign_format(source_data(&t->in), source_size(&t->in));
    return format != NULL ? transfer_fail(t, FOREIGN_MESSAGE, format)
                          : transfer_fail(t, "not in ctxz format");
}

/* Waits for no byte beyond a good header, since the writer may have paused there. */
static ctxz_status peek_header(source *in, ctxz_header *header)
{
    ctxz_status status;
    do
        status = ctxz_header_parse(header, source_data(in), source_size(in));
    while (status == CTXZ_TRUNCATED_ERROR && source_fill(in, source_size(in) + 1, NO_DEADLINE));
    if (status == CTXZ_FORMAT_ERROR)
        source_fill(in, CTXZ_HEADER_MAX, NO_DEADLINE);
    return status;
}

static bool take_all(decoder *d)
{
    source *in = &d->t->in;
    for (;;) {
        ctxz_header header;
        const ctxz_status status = peek_header(in, &header);
        if (in->error != 0)
            return false;
        if (source_size(in) == 0 ||
            (status == CTXZ_FORMAT_ERROR && !resembles_container(source_data(in), source_size(in))))
            return (d->pool == NULL || pool_drain(d->pool)) && take_other_bytes(d->t);
        if (!take_stream(d, status == CTXZ_OK ? &header : NULL))
            return false;
    }
}

bool decode(transfer *t)
{
    decoder d = {.t = t};
    ctxz_options_get(&t->options, "max-output", &t->out_limit);
    if (t->settings->threads > 1 && t->settings->task != TASK_LIST) {
        d.pool = pool_open(t, decode_stream);
        if (d.pool == NULL)
            return false;
    }
    const bool succeeded = take_all(&d);
    ctxz_end(&d.coder.stream);
    return (d.pool == NULL || pool_close(d.pool)) && succeeded;
}

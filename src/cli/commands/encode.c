/* Compressing: one stream, flushed as asked, or a row of frames made by a pool. */
#include "../support/pool.h"
#include "dictionary.h"

#include <errno.h>
#include <string.h>

#define MEMORY_MIN (256 * KIB)
#define MEMORY_MAX (16 * MIB)
#define MEMORY_PER_BYTE 128 /* more than this gains next to nothing */

/* Small enough to keep two cores level on 50 MB, and large enough to fill the default model. */
#define BLOCK_SIZE_DEFAULT (4 * MIB)

/* Frames that nobody asked for must cost little, and each costs what its model has to relearn. */
#define BLOCK_SIZE_UNASKED (16 * MIB)

typedef enum step {
    STEP_RUN,
    STEP_FLUSH,
    STEP_FINISH
} step;

/*
 * Sizes the model for a stream of at most `limit` bytes. It reads ahead, and does not ask for the
 * file's size, so that a pipe gives the same bytes as a file.
 */
static void fit_memory(transfer *t, size_t limit, bool will_grow)
{
    const size_t plenty = MEMORY_MAX / MEMORY_PER_BYTE;
    size_t size = limit < plenty ? limit : plenty;
    if (!will_grow && !source_fill(&t->in, size, NO_DEADLINE))
        size = source_size(&t->in);
    size_t memory = MEMORY_MIN;
    while (memory < MEMORY_MAX && memory / MEMORY_PER_BYTE < size + t->settings->dictionary.size)
        memory *= 2;
    ctxz_options_set(&t->options, "mem", memory, NULL, 0);
}

static bool fail_stream(transfer *t, const ctxz_stream *stream, ctxz_status status)
{
    return transfer_fail(t, "%s", stream->msg != NULL ? stream->msg : ctxz_status_string(status));
}

/* Gives the stream the next `size` bytes held, and t->out all that comes of them. */
static ctxz_status encode_some(transfer *t, ctxz_stream *stream, size_t size, step kind)
{
    ctxz_status status;
    stream->next_in = source_data(&t->in);
    stream->avail_in = size;
    do {
        if (!sink_make_room(&t->out))
            return CTXZ_MEM_ERROR;
        const size_t unread = stream->avail_in;
        const size_t room = t->out.held.capacity - t->out.held.size;
        stream->next_out = t->out.held.bytes + t->out.held.size;
        stream->avail_out = room;
        status = kind == STEP_FINISH
                     ? ctxz_finish(stream)
                     : ctxz_process(stream, kind == STEP_FLUSH ? CTXZ_FLUSH : CTXZ_RUN);
        source_consume(&t->in, unread - stream->avail_in);
        sink_commit(&t->out, room - stream->avail_out);
        progress_update(&t->progress, t->in.total, t->out.total);
    } while (status == CTXZ_OK && stream->avail_out == 0);
    if (status < 0)
        fail_stream(t, stream, status);
    return status == CTXZ_BUF_ERROR ? CTXZ_OK : status;
}

/* Begins a stream with t->options, and the dictionary or profile. */
static bool start_encoder(transfer *t, coder *c)
{
    const buffer *dictionary = &t->settings->dictionary;
    ctxz_status status =
        c->live ? ctxz_reset(&c->stream) : ctxz_encode_init(&c->stream, &t->options);
    c->live = status == CTXZ_OK;
    if (c->live && t->settings->profile_count > 0)
        status = ctxz_set_profile(&c->stream, t->settings->profiles);
    else if (c->live && dictionary->size > 0)
        status = ctxz_set_dictionary(&c->stream, dictionary->bytes, dictionary->size);
    return status == CTXZ_OK || fail_stream(t, &c->stream, status);
}

/* Encodes `left` of the bytes held, with a flush after each newline. */
static bool encode_lines(transfer *t, ctxz_stream *stream, size_t left)
{
    while (left > 0) {
        const uint8_t *line = source_data(&t->in);
        const uint8_t *end = memchr(line, '\n', left);
        const size_t size = end != NULL ? (size_t)(end - line) + 1 : left;
        if (encode_some(t, stream, size, end != NULL ? STEP_FLUSH : STEP_RUN) != CTXZ_OK)
            return false;
        left -= size;
    }
    return true;
}

/* Encodes `size` of the bytes held. *deadline is when the oldest unflushed byte must go out. */
static bool encode_timed(transfer *t, ctxz_stream *stream, size_t size, uint64_t *deadline)
{
    const uint64_t now = clock_now();
    if (*deadline == NO_DEADLINE && size > 0)
        *deadline = now + t->settings->flush_delay;
    const bool due = now >= *deadline;
    if (due)
        *deadline = NO_DEADLINE;
    return encode_some(t, stream, size, due ? STEP_FLUSH : STEP_RUN) == CTXZ_OK;
}

static bool encode_held(transfer *t, ctxz_stream *stream, uint64_t *deadline)
{
    const size_t size = source_size(&t->in);
    switch (t->settings->flush) {
    case FLUSH_LINES:
        return encode_lines(t, stream, size);
    case FLUSH_TIMED:
        return encode_timed(t, stream, size, deadline);
    case FLUSH_NEVER:
        break;
    }
    return encode_some(t, stream, size, STEP_RUN) == CTXZ_OK;
}

static bool encode_stream(transfer *t)
{
    coder c = {0};
    uint64_t deadline = NO_DEADLINE;
    bool going = start_encoder(t, &c);
    while (going && (source_size(&t->in) > 0 || !t->in.ended))
        going = transfer_await(t, deadline) && encode_held(t, &c.stream, &deadline);
    going = going && encode_some(t, &c.stream, 0, STEP_FINISH) == CTXZ_STREAM_END;
    ctxz_end(&c.stream);
    return going && t->in.error == 0 && sink_flush(&t->out);
}

static bool encode_frame(transfer *piece, coder *c)
{
    const size_t size = source_size(&piece->in);
    /* One allowance is for the frame, and one for a dictionary or a profile. */
    const size_t room = ctxz_bound(&piece->options, size) + 2 * CTXZ_FLUSH_BOUND;
    if (!buffer_reserve(&piece->out.held, room)) {
        piece->out.error = ENOMEM;
        return false;
    }
    if (!start_encoder(piece, c))
        return false;
    c->stream.next_in = source_data(&piece->in);
    c->stream.avail_in = size;
    c->stream.next_out = piece->out.held.bytes;
    c->stream.avail_out = room;
    const ctxz_status status = ctxz_finish_frame(&c->stream);
    if (status != CTXZ_STREAM_END)
        return fail_stream(piece, &c->stream, status);
    sink_commit(&piece->out, room - c->stream.avail_out);
    return true;
}

static bool encode_frames(transfer *t, size_t block_size)
{
    const size_t threads =
        pool_threads(t->settings, ctxz_encode_memory(&t->options), 2 * (uint64_t)block_size);
    pool *p = pool_open(t, encode_frame, threads);
    if (p == NULL)
        return false;
    bool going = true;
    while (going && source_fill(&t->in, block_size, NO_DEADLINE))
        going = pool_submit(p, block_size);
    going = going && t->in.error == 0;
    /* Even empty input gets a frame. */
    if (going && (source_size(&t->in) > 0 || t->in.total == 0))
        going = pool_submit(p, source_size(&t->in));
    return pool_close(p) && going;
}

/* By default a larger model gets larger blocks, or it would never fill. */
static size_t choose_block_size(const transfer *t)
{
    const settings *s = t->settings;
    if (s->block_size != 0)
        return s->block_size;
    uint64_t memory = 0;
    ctxz_options_get(&t->options, "mem", &memory);
    const uint64_t size = s->framed ? memory / 4 : least(memory, BLOCK_SIZE_MAX);
    const size_t smallest = s->framed ? BLOCK_SIZE_DEFAULT : BLOCK_SIZE_UNASKED;
    return size > smallest ? (size_t)size : smallest;
}

/* This too reads ahead, so that a pipe gives the same bytes as a file. */
bool wants_frames(transfer *t)
{
    const settings *s = t->settings;
    return s->framed ||
           (s->frames_if_large && source_fill(&t->in, choose_block_size(t) + 1, NO_DEADLINE));
}

bool encode(transfer *t)
{
    const settings *s = t->settings;
    const size_t block_size = choose_block_size(t);
    const bool in_frames = wants_frames(t);
    if (s->fit_memory)
        fit_memory(t, block_size, s->flush != FLUSH_NEVER || s->append);
    fit_dictionary(t);
    if (!in_frames)
        return encode_stream(t);
    /* A short second frame would cost more in size than a second core gains in time. */
    const bool several =
        s->framed || source_fill(&t->in, block_size + block_size / 4 + 1, NO_DEADLINE);
    return encode_frames(t, several ? block_size : source_size(&t->in));
}

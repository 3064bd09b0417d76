/* Compressing: one stream, flushed as asked, or a row of frames made by a pool. */
#include "pool.h"

#include <errno.h>
#include <string.h>

#define MEMORY_MIN (256 * KIB)
#define MEMORY_MAX (16 * MIB)
#define MEMORY_PER_BYTE 128 /* more than this gains next to nothing */

/* Small enough to keep two cores level on 50 MB, and large enough to fill the default model. */
#define BLOCK_SIZE_DEFAULT (4 * MIB)

/*
 * Sizes the model for a stream of at most `limit` bytes. It reads ahead, and does not ask for the
 * file's size, so that a pipe gives the same bytes as a file.
 */
static void fit_memory(transfer *t, size_t limit)
{
    const size_t plenty = MEMORY_MAX / MEMORY_PER_BYTE;
    size_t size = limit < plenty ? limit : plenty;
    if (t->settings->flush == FLUSH_NEVER && !source_fill(&t->in, size, NO_DEADLINE))
        size = source_size(&t->in);
    size_t memory = MEMORY_MIN;
    while (memory < MEMORY_MAX && memory / MEMORY_PER_BYTE < size + t->settings->dictionary.size)
        memory *= 2;
    ctxz_options_set(&t->options, "mem", memory, NULL, 0);
}

static bool start_encoder(transfer *t, coder *c)
{
    const buffer *dictionary = &t->settings->dictionary;
    if (!coder_start(c, t, ctxz_encode_init))
        return false;
    if (dictionary->size == 0)
        return true;
    const ctxz_status status = ctxz_set_dictionary(&c->stream, dictionary->bytes, dictionary->size);
    return status == CTXZ_OK || transfer_fail_stream(t, &c->stream, status);
}

/* Encodes the bytes held, with a flush after each newline. */
static bool encode_lines(transfer *t, ctxz_stream *stream)
{
    while (source_size(&t->in) > 0) {
        const uint8_t *line = source_data(&t->in);
        const uint8_t *end = memchr(line, '\n', source_size(&t->in));
        const size_t size = end != NULL ? (size_t)(end - line) + 1 : source_size(&t->in);
        if (transfer_step(t, stream, size, end != NULL ? STEP_FLUSH : STEP_RUN) != CTXZ_OK)
            return false;
    }
    return true;
}

/* Encodes the bytes held. *deadline is when the oldest unflushed byte must go out. */
static bool encode_timed(transfer *t, ctxz_stream *stream, uint64_t *deadline)
{
    const uint64_t now = clock_now();
    if (*deadline == NO_DEADLINE && source_size(&t->in) > 0)
        *deadline = now + t->settings->flush_delay;
    const bool due = now >= *deadline;
    if (due)
        *deadline = NO_DEADLINE;
    return transfer_step(t, stream, source_size(&t->in), due ? STEP_FLUSH : STEP_RUN) == CTXZ_OK;
}

static bool encode_held(transfer *t, ctxz_stream *stream, uint64_t *deadline)
{
    switch (t->settings->flush) {
    case FLUSH_LINES:
        return encode_lines(t, stream);
    case FLUSH_TIMED:
        return encode_timed(t, stream, deadline);
    case FLUSH_NEVER:
        break;
    }
    return transfer_step(t, stream, source_size(&t->in), STEP_RUN) == CTXZ_OK;
}

static bool encode_stream(transfer *t)
{
    coder c = {0};
    uint64_t deadline = NO_DEADLINE;
    bool going = start_encoder(t, &c);
    while (going && (source_size(&t->in) > 0 || !t->in.ended))
        going = transfer_await(t, deadline) && encode_held(t, &c.stream, &deadline);
    going = going && transfer_step(t, &c.stream, 0, STEP_FINISH) == CTXZ_STREAM_END;
    ctxz_end(&c.stream);
    return going && sink_flush(&t->out);
}

static bool encode_frame(transfer *piece, coder *c)
{
    const size_t size = source_size(&piece->in);
    /* One allowance is for the frame, and one for a dictionary. */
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
        return transfer_fail_stream(piece, &c->stream, status);
    sink_commit(&piece->out, room - c->stream.avail_out);
    return true;
}

static bool encode_frames(transfer *t, size_t block_size)
{
    pool *p = pool_open(t, encode_frame);
    if (p == NULL)
        return false;
    bool going = true;
    while (going && source_fill(&t->in, block_size, NO_DEADLINE))
        going = pool_submit(p, block_size, UINT64_MAX);
    going = going && t->in.error == 0;
    /* Even empty input gets a frame. */
    if (going && (source_size(&t->in) > 0 || t->in.total == 0))
        going = pool_submit(p, source_size(&t->in), UINT64_MAX);
    return pool_close(p) && going;
}

/* By default a larger model gets larger blocks, or it would never fill. */
static size_t choose_block_size(const transfer *t)
{
    if (t->settings->block_size != 0)
        return t->settings->block_size;
    uint64_t memory = 0;
    ctxz_options_get(&t->options, "mem", &memory);
    return memory / 4 > BLOCK_SIZE_DEFAULT ? (size_t)(memory / 4) : BLOCK_SIZE_DEFAULT;
}

bool encode(transfer *t)
{
    const size_t limit = t->settings->framed ? choose_block_size(t) : SIZE_MAX;
    if (t->settings->fit_memory)
        fit_memory(t, limit);
    return t->settings->framed ? encode_frames(t, limit) : encode_stream(t);
}

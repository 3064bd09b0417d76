/*
 * Writing. Data waits in a buffer until a flush, or until there is plenty, and is then coded and
 * written as one batch.
 *
 * Each of an appender's batches ends at a flush and goes out in one write, so a kill leaves whole
 * lines. Its data is kept until then, so if the file has been truncated meanwhile, as logrotate
 * does, the batch is coded again for a new chain. Every few kilobytes a flush also ends the
 * container, and a continuation follows; so a kill leaves little that no CRC covers.
 */
#include "file/file.h"
#include "stream/continuation.h"

/* The most data that an appender holds back for its flush. */
#define WITHHELD_MAX MIB

/* Bytes of a log's container. Its header and trailer come to 0.4% of this. */
#define CONTAINER_TARGET (8 * KIB)

/* A log grows, so its model is not the library's default, which suits a connection. */
#define LOG_MEMORY (16 * MIB)

#define FRAME_SIZE_MAX ((size_t)1024 * MIB)

ctxz_options ctxz_writer_options(const ctxz_file *f)
{
    ctxz_options options = f->setup.options;
    if (f->mode == 'a' && !has_flag(f, CTXZ_FILE_SMALL) &&
        strcmp(ctxz_options_model(&options), "auto") == 0 && !ctxz_options_is_set(&options, "mem"))
        (void)ctxz_options_set(&options, "mem", LOG_MEMORY, NULL, 0);
    return options;
}

static ctxz_status fail_stream(ctxz_file *f, ctxz_status status)
{
    f->is_broken = true;
    return ctxz_handle_fail(f, status, f->w.stream.msg);
}

/* Starts the encoder on the options and the profile. The dictionary is left, as it takes time. */
static ctxz_status start_encoder(ctxz_file *f)
{
    const ctxz_file_options *o = &f->setup.given;
    const ctxz_options options = ctxz_writer_options(f);
    ctxz_stream *s = &f->w.stream;
    ctxz_status status = f->w.has_encoder ? ctxz_reset(s) : ctxz_encode_init(s, &options);
    f->w.has_encoder = true;
    if (status == CTXZ_OK && o->profile_count > 0)
        status = ctxz_set_profiles(s, o->profiles, o->profile_count);
    return status == CTXZ_OK ? CTXZ_OK : fail_stream(f, status);
}

/* Comes before the file is opened, so that bad options cost nobody a file. */
ctxz_status ctxz_writer_check(ctxz_file *f)
{
    const ctxz_file_options *o = &f->setup.given;
    const ctxz_status status = start_encoder(f);
    if (status != CTXZ_OK)
        return status;
    const char *why = NULL;
    if (state_of(&f->w.stream)->settings.raw && (f->mode == 'a' || o->frame_size > 0))
        why = "logs and frames are containers, so they exclude format=raw";
    else if (o->frame_size > FRAME_SIZE_MAX)
        why = "a frame holds at most 1G";
    else if (o->dictionary_size > 0 && o->profile_count > 0 && f->mode != 'a')
        why = "a stream starts from a dictionary or a profile, not both";
    return why == NULL ? CTXZ_OK : ctxz_handle_fail(f, CTXZ_OPTIONS_ERROR, why);
}

static ctxz_status begin_chain(ctxz_file *f)
{
    const ctxz_file_options *o = &f->setup.given;
    writer *w = &f->w;
    ctxz_status status = start_encoder(f);
    if (status == CTXZ_OK && o->profile_count == 0 && o->dictionary_size > 0 &&
        (status = ctxz_set_dictionary(&w->stream, o->dictionary, o->dictionary_size)) != CTXZ_OK)
        return fail_stream(f, status);
    w->in_chain = true;
    w->room = o->frame_size > 0 ? o->frame_size : f->mode == 'a' ? CHAIN_MAX : UINT64_MAX;
    return status;
}

/* Codes the bytes into `out`. */
static ctxz_status encode(ctxz_file *f, const uint8_t *data, size_t size, batch_kind kind)
{
    ctxz_stream *s = &f->w.stream;
    queue *out = &f->w.out;
    const size_t room = kind == BATCH_FRAME
                            ? ctxz_encoder_bound(&state_of(s)->header, size) + CTXZ_FLUSH_BOUND
                            : FILE_CHUNK;
    s->next_in = data;
    s->avail_in = size;
    ctxz_status status;
    do {
        if (!ctxz_queue_reserve(out, &f->allocator, room)) {
            f->is_broken = true;
            return ctxz_handle_fail_memory(f);
        }
        s->next_out = out->bytes + out->end;
        s->avail_out = room;
        status = kind == BATCH_FRAME ? ctxz_finish_frame(s)
                 : kind == BATCH_FINISH
                     ? ctxz_finish(s)
                     : ctxz_process(s, kind == BATCH_FLUSH ? CTXZ_FLUSH : CTXZ_RUN);
        out->end += room - s->avail_out;
    } while (status == CTXZ_OK && s->avail_out == 0);
    return status >= 0 ? CTXZ_OK : fail_stream(f, status);
}

static ctxz_status add_bytes(ctxz_file *f, const uint8_t *bytes, size_t size)
{
    if (ctxz_queue_add(&f->w.out, &f->allocator, bytes, size))
        return CTXZ_OK;
    f->is_broken = true;
    return ctxz_handle_fail_memory(f);
}

/* Ends the container at a flush, and makes the encoder that of its continuation. */
static ctxz_status renew_container(ctxz_file *f)
{
    writer *w = &f->w;
    const ctxz_status status = encode(f, NULL, 0, BATCH_FINISH);
    if (status != CTXZ_OK)
        return status;
    stream_state *st = state_of(&w->stream);
    continuation_begin(st,
                       continuation_link(&st->header, w->out.bytes + w->out.end - CTXZ_TRAILER_SIZE,
                                         w->stream.total_out));
    w->stream.total_in = w->stream.total_out = 0;
    w->in_container = false;
    return CTXZ_OK;
}

static ctxz_status after_flush(ctxz_file *f)
{
    writer *w = &f->w;
    if (f->mode == 'a' && w->stream.total_out >= CONTAINER_TARGET &&
        state_of(&w->stream)->settings.compat != RELEASE_1_0)
        return renew_container(f);

    /* A reader holds back last bytes that may begin a seal or a header, so none may end a flush. */
    const size_t size = min_size(queue_size(&w->out), MAGIC_SIZE);
    if (size == 0 || state_of(&w->stream)->header.raw)
        return CTXZ_OK;
    const uint8_t *last = w->out.bytes + w->out.end - size;
    if (last[size - 1] != 0 && ctxz_boundary_find(last, 0, size) == size)
        return CTXZ_OK;
    const ctxz_status status = ctxz_put_marker(&w->stream);
    return status == CTXZ_OK ? encode(f, NULL, 0, BATCH_RUN) : fail_stream(f, status);
}

/* Codes data that has no flush within it, and that fits the chain. */
static ctxz_status encode_piece(ctxz_file *f, const uint8_t *data, size_t size, batch_kind kind)
{
    writer *w = &f->w;
    w->room -= size;
    kind = w->room == 0 ? BATCH_FINISH : kind;
    /* A frame is coded whole, so data that was flushed stays a plain stream. */
    if (kind == BATCH_FINISH && f->setup.given.frame_size > 0 && w->stream.total_in == 0 &&
        !state_of(&w->stream)->header.is_continuation)
        kind = BATCH_FRAME;
    const ctxz_status status = encode(f, data, size, kind);
    w->in_chain = w->in_container = kind == BATCH_RUN || kind == BATCH_FLUSH;
    w->needs_stream = false;
    return status == CTXZ_OK && kind == BATCH_FLUSH ? after_flush(f) : status;
}

static ctxz_status encode_batch(ctxz_file *f)
{
    writer *w = &f->w;
    const uint8_t *data = queue_front(&f->data);
    size_t left = w->batch_size;
    ctxz_status status =
        w->needs_marker ? add_bytes(f, ctxz_boundary_marker, MARKER_SIZE) : CTXZ_OK;
    w->needs_marker = false;
    if (status == CTXZ_OK && w->kind == BATCH_COPY) {
        w->needs_stream = w->in_chain = false;
        return add_bytes(f, data, left);
    }
    while (status == CTXZ_OK && (left > 0 || w->needs_stream || w->in_container)) {
        if (!w->in_chain && (status = begin_chain(f)) != CTXZ_OK)
            break;
        size_t size = (size_t)least(left, w->room);
        const uint8_t *newline =
            size > 0 && has_flag(f, CTXZ_FILE_FLUSH_LINES) ? memchr(data, '\n', size) : NULL;
        size = newline != NULL ? (size_t)(newline - data) + 1 : size;
        const bool ends_line = newline != NULL && (size < left || w->kind == BATCH_RUN);
        status = encode_piece(f, data, size, ends_line ? BATCH_FLUSH : w->kind);
        left -= size;
        if (left == 0)
            break;
        data += size;
    }
    return status;
}

/* Writes the seal, if one is due, and then `out`. */
static ctxz_status drain(ctxz_file *f)
{
    static const uint8_t zeros[4 * KIB];
    writer *w = &f->w;
    while (queue_size(&w->out) > 0) {
        const bool seals = w->seal > 0;
        const size_t size = seals ? (size_t)least(w->seal, sizeof zeros) : queue_size(&w->out);
        size_t count = 0;
        const int error =
            f->io.write(f->io.context, seals ? zeros : queue_front(&w->out), size, &count);
        if (error != 0 || count == 0)
            return ctxz_handle_fail_io(f, error, "cannot write");
        count = min_size(count, size);
        w->size += count;
        w->seal -= seals ? count : 0;
        w->out.at += seals ? 0 : count;
    }
    return CTXZ_OK;
}

/* Sets *changed if someone else has changed the file's size, and then learns its new end. */
static ctxz_status notice_change(ctxz_file *f, bool *changed)
{
    uint64_t size;
    ctxz_status status = is_seekable(f) ? ctxz_handle_size(f, &size) : CTXZ_OK;
    *changed = status == CTXZ_OK && is_seekable(f) && size != f->w.size;
    if (!*changed)
        return status;
    f->info.truncations += size < f->w.size;
    status = ctxz_append_prepare(f);
    f->is_broken = status != CTXZ_OK;
    /* This only moves to the end. */
    return status == CTXZ_OK ? ctxz_handle_size(f, &size) : status;
}

/*
 * A truncation between the look at the size and the write leaves the batch alone in the file, where
 * it cannot be decoded. It is then removed, to be written again.
 */
static ctxz_status undo_if_orphaned(ctxz_file *f, bool *orphaned)
{
    const writer *w = &f->w;
    uint64_t size = 0;
    const ctxz_status status =
        is_seekable(f) && f->io.clear != NULL ? ctxz_handle_size(f, &size) : CTXZ_OK;
    *orphaned = size > 0 && size < w->size && size <= w->size - w->batch_offset;
    const int error = *orphaned ? f->io.clear(f->io.context) : 0;
    return error == 0 ? status : ctxz_handle_fail_io(f, error, "cannot truncate");
}

/* Completes the batch, if there is one. After an error it can be called again. */
static ctxz_status write_batch(ctxz_file *f)
{
    writer *w = &f->w;
    while (w->has_batch) {
        bool changed, orphaned = false;
        ctxz_status status = notice_change(f, &changed);
        if (status == CTXZ_OK && (changed || !w->is_encoded)) {
            w->batch_offset = w->size;
            w->is_encoded = true;
            status = encode_batch(f);
        }
        if (status == CTXZ_OK)
            status = drain(f);
        if (status == CTXZ_OK)
            status = undo_if_orphaned(f, &orphaned);
        if (status != CTXZ_OK)
            return status;
        w->has_batch = orphaned;
        f->data.at += orphaned ? 0 : w->batch_size;
    }
    return CTXZ_OK;
}

static ctxz_status commit(ctxz_file *f, size_t size, batch_kind kind)
{
    writer *w = &f->w;
    w->has_batch = true;
    w->is_encoded = false;
    w->batch_size = size;
    w->kind = kind;
    return write_batch(f);
}

/* Admits a call, once what an earlier one could not write has been. */
static ctxz_status catch_up(ctxz_file *f)
{
    const ctxz_status status = ctxz_handle_admit(f, false);
    return status == CTXZ_OK ? write_batch(f) : status;
}

/* How much of the waiting data is whole lines, if its last `size` bytes complete any. */
static size_t whole_lines(const queue *data, size_t size)
{
    for (size_t at = data->end; at > data->end - size; at--)
        if (data->bytes[at - 1] == '\n')
            return at - data->at;
    return 0;
}

ctxz_status ctxz_file_write(ctxz_file *file, const void *data, size_t size)
{
    ctxz_file *f = file;
    const uint8_t *next = data;
    ctxz_status status = catch_up(f);
    if (status == CTXZ_OK && data == NULL && size > 0)
        status = ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "a buffer has a size but no address");
    while (status == CTXZ_OK && size > 0) {
        const size_t frame_size = f->setup.given.frame_size > 0 && f->w.in_chain
                                      ? (size_t)f->w.room
                                      : f->setup.given.frame_size;
        const size_t limit = frame_size > 0   ? frame_size
                             : f->mode == 'a' ? WITHHELD_MAX
                                              : FILE_CHUNK;
        const size_t part = min_size(size, limit - min_size(limit, queue_size(&f->data)));
        if (!ctxz_queue_add(&f->data, &f->allocator, next, part)) {
            status = ctxz_handle_fail_memory(f);
            break;
        }
        f->info.position += part;
        next += part;
        size -= part;
        const size_t lines = has_flag(f, CTXZ_FILE_FLUSH_LINES) ? whole_lines(&f->data, part) : 0;
        if (lines > 0)
            status = commit(f, lines, BATCH_FLUSH);
        else if (queue_size(&f->data) >= limit)
            status = commit(f, limit, f->mode == 'a' ? BATCH_FLUSH : BATCH_RUN);
    }
    /* The caller may not look until the file is closed, and must learn then that data is missing.
     */
    if (f != NULL && f->mode != 'r') {
        f->w.refusal = size > 0 ? f->error : (failure){CTXZ_OK, NULL, 0};
        f->w.refusal_error = f->system_error;
    }
    return status;
}

ctxz_status ctxz_file_flush(ctxz_file *file)
{
    const ctxz_status status = catch_up(file);
    if (status != CTXZ_OK ||
        (queue_size(&file->data) == 0 && !(file->w.in_container && file->mode == 'w')))
        return status;
    return commit(file, queue_size(&file->data), BATCH_FLUSH);
}

ctxz_status ctxz_file_write_frame(ctxz_file *file, const void *frame, size_t size)
{
    ctxz_file *f = file;
    header h;
    ctxz_status status = catch_up(f);
    if (status != CTXZ_OK)
        return status;
    if (frame == NULL || ctxz_boundary_sight(&h, frame, size) != SIGHT_HEADER ||
        h.frame_size != size)
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR, "the bytes are not one whole frame");
    if (queue_size(&f->data) > 0 || f->w.in_container)
        status = commit(f, queue_size(&f->data), BATCH_FINISH);
    if (status != CTXZ_OK)
        return status;
    if (!ctxz_queue_add(&f->data, &f->allocator, frame, size))
        return ctxz_handle_fail_memory(f);
    f->info.position += h.data_size;
    return commit(f, size, BATCH_COPY);
}

ctxz_status ctxz_writer_finish(ctxz_file *f)
{
    ctxz_status status = write_batch(f);
    if (status == CTXZ_OK)
        status = commit(f, queue_size(&f->data), BATCH_FINISH);
    const failure past = f->w.refusal.status != CTXZ_OK ? f->w.refusal : f->w.damage;
    if (status == CTXZ_OK && past.status != CTXZ_OK) {
        f->error = past;
        f->system_error = f->w.refusal_error;
        return f->error.status;
    }
    return status;
}

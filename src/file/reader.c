/*
 * The reader: a file's members in a row, and the padding, garbage or damage between them. member.c
 * reads each member. Nothing here does I/O or looks back, so the input may be pushed in pieces of
 * any size, and the result is the same.
 */
#include "file/reader.h"

/* How far trailing garbage is searched for a header. It may never end. */
#define GARBAGE_SEARCHED (64 * MIB)

/* Enough for any of our structs. An allocator may give any address. */
#define STRUCT_ALIGN 16

ctxz_stream ctxz_setup_allocator(const ctxz_file_options *given)
{
    ctxz_stream stream = CTXZ_STREAM_INIT;
    if (given != NULL && given->alloc_fn != NULL && given->free_fn != NULL) {
        stream.alloc_fn = given->alloc_fn;
        stream.free_fn = given->free_fn;
        stream.opaque = given->opaque;
    }
    return stream;
}

void *ctxz_setup_allocate(const ctxz_file_options *given, size_t size, void **block)
{
    const ctxz_stream allocator = ctxz_setup_allocator(given);
    uint8_t *bytes = *block = ctxz_allocate(&allocator, size + STRUCT_ALIGN);
    return bytes != NULL ? memset(bytes + (-(uintptr_t)bytes & (STRUCT_ALIGN - 1)), 0, size) : NULL;
}

const char *ctxz_setup_copy(file_setup *setup, const ctxz_file_options *given)
{
    memset(setup, 0, sizeof *setup);
    if (given != NULL)
        setup->given = *given;
    ctxz_file_options *o = &setup->given;
    if (o->options != NULL)
        setup->options = *o->options;
    o->options = &setup->options;
    if ((o->reserved[0] | o->reserved[1] | o->reserved[2] | o->reserved[3]) != 0)
        return "the file's options did not start as zeros";
    if (o->flags >= 2 * CTXZ_FILE_CHECK_ALL)
        return "a flag is unknown to this release";
    if ((o->alloc_fn == NULL) != (o->free_fn == NULL))
        return "set both alloc_fn and free_fn, or neither";
    if ((o->dictionary == NULL && o->dictionary_size > 0) ||
        (o->profiles == NULL && o->profile_count > 0))
        return "the dictionary or the profiles have a size but no address";
    settings resolved;
    return ctxz_options_resolve(o->options, &resolved);
}

ctxz_reader *ctxz_reader_new(const ctxz_file_options *options)
{
    void *block;
    ctxz_reader *r = ctxz_setup_allocate(options, sizeof *r, &block);
    if (r == NULL)
        return NULL;
    r->block = block;
    r->stream = ctxz_setup_allocator(options);
    const char *why = ctxz_setup_copy(&r->setup, options);
    if (why != NULL) {
        ctxz_reader_fail(r, CTXZ_OPTIONS_ERROR, why);
    } else if (ctxz_decode_init(&r->stream, &r->setup.options) == CTXZ_OK) {
        /* The limit is on all members together, and on what is delivered of them. */
        settings *s = &state_of(&r->stream)->settings;
        r->allowance = r->max_output = s->max_output;
        s->max_output = UINT64_MAX;
    }
    return r;
}

void ctxz_reader_free(ctxz_reader *reader)
{
    if (reader == NULL)
        return;
    ctxz_end(&reader->stream);
    const ctxz_stream allocator = reader->stream;
    ctxz_release(&allocator, reader->held.bytes);
    ctxz_release(&allocator, reader->out.bytes);
    ctxz_release(&allocator, reader->block);
}

void ctxz_reader_restart(ctxz_reader *r, place at)
{
    memset(&r->info, 0, sizeof *r - offsetof(ctxz_reader, info));
    r->held.at = r->held.end;
    r->out.at = r->out.end;
    r->allowance = r->max_output;
    r->chain = at;
    r->info.offset = at.offset;
    r->info.position = r->info.settled = r->released = at.position;
}

bool ctxz_reader_fail(ctxz_reader *r, ctxz_status status, const char *msg)
{
    r->due = (failure){status, msg, r->info.offset};
    return true;
}

bool ctxz_reader_fail_memory(ctxz_reader *r)
{
    return ctxz_reader_fail(r, CTXZ_MEM_ERROR, "out of memory for a buffer");
}

void ctxz_reader_drop(ctxz_reader *r, ctxz_buffers *b, size_t size)
{
    if (queue_size(&r->held) > 0) {
        r->held.at += size;
    } else if (size > 0) {
        b->next_in += size;
        b->avail_in -= size;
    }
}

void ctxz_reader_take_zeros(ctxz_reader *r, ctxz_buffers *b)
{
    for (span v = reader_view(r, b); v.size > 0 && v.bytes[0] == 0; v = reader_view(r, b)) {
        size_t count = 1;
        while (count < v.size && v.bytes[count] == 0)
            count++;
        ctxz_reader_drop(r, b, count);
        r->zeros += count;
    }
}

bool ctxz_reader_hold(ctxz_reader *r, ctxz_buffers *b, size_t size)
{
    size = min_size(size, b->avail_in);
    if (size == 0)
        return false;
    if (!ctxz_queue_add(&r->held, &r->stream, b->next_in, size))
        return ctxz_reader_fail_memory(r);
    b->next_in += size;
    b->avail_in -= size;
    return true;
}

static bool begin_garbage(ctxz_reader *r)
{
    if (r->info.offset == 0)
        return ctxz_reader_fail(r, CTXZ_FORMAT_ERROR, "not in ctxz format");
    r->info.garbage_offset = r->info.offset;
    r->state = READER_GARBAGE;
    return true;
}

static bool step_between(ctxz_reader *r, ctxz_buffers *b, ctxz_input input)
{
    if (r->info.offset > 0)
        ctxz_reader_take_zeros(r, b);
    r->info.offset += r->zeros;
    r->info.padding += r->zeros;
    r->zeros = 0;
    const span v = reader_view(r, b);
    if (v.size == 0)
        return false;

    header h;
    sight seen = ctxz_boundary_sight(&h, v.bytes, v.size);
    bool is_raw = false;
    if (v.bytes[0] != MAGIC_FIRST && !r->containers_only) {
        const ctxz_status status = ctxz_header_read(&h, v.bytes, v.size).status;
        is_raw = status != CTXZ_FORMAT_ERROR;
        seen = status == CTXZ_TRUNCATED_ERROR ? SIGHT_UNSURE : is_raw ? SIGHT_HEADER : seen;
    }
    /* Without this, damage to a magic number would pass for trailing garbage. */
    const sight mended =
        seen == SIGHT_OTHER ? ctxz_boundary_sight_mended(v.bytes, v.size) : SIGHT_OTHER;
    if (seen == SIGHT_UNSURE || mended == SIGHT_UNSURE) {
        if (ctxz_reader_hold(r, b, 1))
            return true;
        if (input != CTXZ_INPUT_END)
            return false;
    }
    if (mended == SIGHT_HEADER) {
        ctxz_member_count(r);
        return ctxz_reader_fail(r, CTXZ_DATA_ERROR, "a header's magic number is corrupt");
    }
    return seen != SIGHT_OTHER ? ctxz_member_begin(r, is_raw) : begin_garbage(r);
}

/* Passes bytes until a header is next. */
static bool step_searching(ctxz_reader *r, ctxz_buffers *b, ctxz_input input)
{
    r->info.offset += r->zeros;
    r->zeros = 0;
    const span v = reader_view(r, b);
    header h;
    const sight seen = ctxz_boundary_sight(&h, v.bytes, v.size);
    if (seen == SIGHT_UNSURE && ctxz_reader_hold(r, b, 1))
        return true;
    if (seen == SIGHT_UNSURE && (v.size == 0 || input != CTXZ_INPUT_END))
        return false;

    /* Garbage before a stream is damage, and would hide data if it were only a warning. */
    if (seen == SIGHT_HEADER && r->state == READER_GARBAGE) {
        ctxz_reader_fail(r, CTXZ_DATA_ERROR, "bytes that belong to no stream come before one");
        r->due.offset = r->info.garbage_offset;
        r->info.garbage_offset = 0;
    } else if (seen == SIGHT_HEADER && !h.is_continuation) {
        r->state = READER_BETWEEN;
    } else {
        const size_t passed = ctxz_boundary_find(v.bytes, 1, v.size);
        ctxz_reader_drop(r, b, passed);
        r->info.offset += passed;
    }
    return true;
}

static void deliver(ctxz_reader *r, ctxz_buffers *b)
{
    const size_t size = (size_t)least(min_size(r->ready, b->avail_out), r->allowance);
    if (size > 0) {
        memcpy(b->next_out, queue_front(&r->out), size);
        b->next_out += size;
        b->avail_out -= size;
        r->out.at += size;
        r->ready -= size;
        r->allowance -= size;
        r->info.position += size;
    }
    if (r->ready > 0 && r->allowance == 0) {
        r->ready = 0;
        ctxz_reader_fail(r, CTXZ_LIMIT_ERROR, "the file holds more data than max-output allows");
    }
}

static ctxz_status report(ctxz_reader *r, failure f)
{
    r->info.status = f.status;
    r->info.msg = f.msg;
    r->info.error_offset = f.offset;
    return f.status;
}

/* Only damage can be left behind. Any other error stays due. */
static ctxz_status report_due(ctxz_reader *r)
{
    const failure due = r->due;
    ctxz_member_settle(r, false);
    if (r->member.end != MEMBER_CUT)
        r->member.end = MEMBER_FAILED;
    if (due.status == CTXZ_DATA_ERROR) {
        r->info.verdict = CTXZ_VERDICT_DAMAGED;
        r->due.status = CTXZ_OK;
        r->state = READER_SEARCHING;
        r->out.at = r->out.end;
        r->sound = 0;
    }
    return report(r, due);
}

/* The input has ended. This changes nothing else, so that the reader can go on if it grows. */
static ctxz_status report_end(ctxz_reader *r)
{
    const stream_state *st = state_of(&r->stream);
    const char *why = "the stream is corrupt or truncated";
    if (r->info.offset + r->zeros == 0)
        why = "the input is empty, so it is truncated or not in ctxz format";
    else if (r->state != READER_INSIDE && !reader_is_stopped(r))
        return CTXZ_STREAM_END;
    else if (st->started && st->header.has_sizes)
        why = "the stream is truncated: its frame is shorter than its header says";
    else if (reader_is_flushed(r))
        why = "the stream was never finished, or is corrupt or truncated: it stops at a flush";
    return report(r, (failure){CTXZ_TRUNCATED_ERROR, why, r->info.offset});
}

ctxz_status ctxz_reader_run(ctxz_reader *reader, ctxz_buffers *buffers, ctxz_input input)
{
    ctxz_reader *r = reader;
    ctxz_buffers *b = buffers;
    if (r == NULL)
        return CTXZ_MEM_ERROR;
    if (b == NULL || (b->next_in == NULL && b->avail_in > 0) ||
        (b->next_out == NULL && b->avail_out > 0) || (unsigned)input > CTXZ_INPUT_END)
        return report(r, (failure){CTXZ_USAGE_ERROR,
                                   "a buffer has no address, or the input's kind is unknown", 0});
    if (r->info.status == CTXZ_TRUNCATED_ERROR)
        (void)report(r, (failure){CTXZ_OK, NULL, 0});

    const size_t room = b->avail_out;
    for (bool at_event = false;;) {
        deliver(r, b);
        const bool gave = b->avail_out < room;
        if (r->ready > 0 || (r->due.status != CTXZ_OK && gave))
            return CTXZ_OK;
        if (r->due.status != CTXZ_OK)
            return report_due(r);
        if (at_event)
            return CTXZ_OK;
        if (r->state == READER_GARBAGE &&
            r->info.offset - r->info.garbage_offset > GARBAGE_SEARCHED)
            return report_end(r);

        const reader_state before = r->state;
        const bool moved = before == READER_BETWEEN ? step_between(r, b, input)
                           : before <= READER_TRIAL ? ctxz_member_step(r, b, input)
                                                    : step_searching(r, b, input);
        if (!moved)
            return input != CTXZ_INPUT_END ? CTXZ_BUF_ERROR : gave ? CTXZ_OK : report_end(r);
        at_event = r->state != before && (r->state == READER_BETWEEN || r->state == READER_GARBAGE);
    }
}

ctxz_status ctxz_reader_get_info(const ctxz_reader *reader, ctxz_file_info *info)
{
    if (info != NULL && reader == NULL)
        *info = (ctxz_file_info){.status = CTXZ_MEM_ERROR, .msg = "out of memory"};
    if (info == NULL || reader == NULL)
        return reader != NULL ? reader->info.status : CTXZ_MEM_ERROR;
    *info = reader->info;
    if (info->status == CTXZ_FORMAT_ERROR)
        info->verdict = CTXZ_VERDICT_DAMAGED;
    if (info->verdict == CTXZ_VERDICT_GOOD)
        info->verdict = info->unfinished > 0 || info->status == CTXZ_TRUNCATED_ERROR
                            ? CTXZ_VERDICT_UNFINISHED
                        : info->garbage_offset > 0 ? CTXZ_VERDICT_GARBAGE
                                                   : CTXZ_VERDICT_GOOD;
    return info->status;
}

int ctxz_reader_is_between(const ctxz_reader *reader)
{
    return reader != NULL && reader->state == READER_BETWEEN && reader->due.status == CTXZ_OK &&
           reader->zeros == 0 && reader->ready == 0 && queue_size(&reader->held) == 0;
}

void ctxz_reader_pass_frame(ctxz_reader *r, const uint8_t *start, size_t size)
{
    ctxz_header h;
    if (ctxz_header_parse(&h, start, size) != CTXZ_OK)
        return;
    ctxz_member_count(r);
    ctxz_member_note_header(r, &h);
    (void)ctxz_reset(&r->stream);
    r->member.end = MEMBER_FINISHED;
    r->sound += h.frame_size;
    r->info.offset += h.frame_size;
    r->info.position = r->info.settled = r->released += h.data_size;
}

int ctxz_reader_skip_frame(ctxz_reader *reader, const void *frame, size_t size)
{
    const uint8_t *bytes = frame;
    header h;
    if (!ctxz_reader_is_between(reader) || frame == NULL || size < ENDING_SIZE ||
        ctxz_boundary_sight(&h, bytes, size) != SIGHT_HEADER || h.frame_size != size ||
        !ends_frame(&h, bytes + size - ENDING_SIZE) || h.data_size > reader->allowance)
        return false;
    reader->allowance -= h.data_size;
    ctxz_reader_pass_frame(reader, bytes, size);
    return true;
}

size_t ctxz_reader_held(const ctxz_reader *reader, const void **bytes)
{
    if (bytes != NULL)
        *bytes = reader != NULL ? queue_front(&reader->held) : NULL;
    return reader != NULL ? queue_size(&reader->held) : 0;
}

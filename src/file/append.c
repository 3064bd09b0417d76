/*
 * How an appender begins. It reads the file's end as any reader would, and then
 *
 *  - after a container that has passed its CRC, turns that decoder into an encoder, which adds a
 *    continuation with all that the model has learnt;
 *  - after a stream that stops at a flush, adds a marker and a new chain;
 *  - after a stream that stops anywhere else, seals it with zeros and adds a new chain;
 *  - after damage, refuses.
 *
 * So it never changes an old byte, and never finishes a stream whose data nothing has verified.
 */
#include "file/file.h"

/* A seal outlasts a whole stored segment, with its check and the trailer after it. */
#define SEAL_EXTRA 64

/* A torn frame is filled up to its size, so that it can still be stepped over. */
#define SEAL_MAX ((uint64_t)2048 * MIB)

/* Whether the chain is coded as the options ask. What they leave open, the chain decides. */
static bool suits_options(const ctxz_file *f, const ctxz_reader *r)
{
    static const char *const choices[] = {"level", "mem", "segment", "favor", "compat"};
    const ctxz_file_options *o = &f->setup.given;
    const header *chain = &const_state_of(&r->stream)->header;
    const settings *s = &const_state_of(&r->stream)->settings;
    if ((o->dictionary_size > 0 && !r->chain_has_dictionary) ||
        (o->profile_count > 0 &&
         (!r->info.header.has_profile || chain->profile_id != o->profiles->id)) ||
        (ctxz_options_is_set(o->options, "check") && s->check != chain->check))
        return false;
    bool has_choice = !s->is_auto;
    for (size_t i = 0; i < CTXZ_COUNT(choices); i++)
        has_choice = has_choice || ctxz_options_is_set(o->options, choices[i]);
    if (!has_choice)
        return true;

    ctxz_options options = *o->options;
    uint64_t memory;
    if (s->is_auto && !ctxz_options_is_set(&options, "mem") &&
        ctxz_options_get(&r->info.header.options, "mem", &memory) == CTXZ_OK)
        (void)ctxz_options_set(&options, "mem", memory, NULL, 0);
    ctxz_stream probe = f->allocator;
    const bool same =
        ctxz_encode_init(&probe, &options) == CTXZ_OK &&
        (o->profile_count == 0 || ctxz_set_profile(&probe, o->profiles) == CTXZ_OK) &&
        memcmp(&state_of(&probe)->header.codec, &chain->codec, sizeof chain->codec) == 0;
    ctxz_end(&probe);
    return same;
}

/* How much more data the last chain should take. */
static uint64_t room_in_chain(const ctxz_file *f, const ctxz_reader *r)
{
    const stream_state *st = const_state_of(&r->stream);
    if (!st->can_continue || r->info.padding > 0 || f->setup.given.frame_size > 0 ||
        r->info.offset - r->chain.offset >= CHAIN_MAX || !suits_options(f, r))
        return 0;
    /* A small file gets a small model, which a log that begins as one soon outgrows. */
    uint64_t limit = CHAIN_MAX;
    if (st->settings.is_auto && !has_flag(f, CTXZ_FILE_SMALL) &&
        !ctxz_options_is_set(f->setup.given.options, "mem"))
        (void)ctxz_options_get(&r->info.header.options, "mem", &limit);
    limit = least(limit, CHAIN_MAX);
    return limit - least(limit, r->info.position - r->chain.position);
}

/* The writer takes over the decoder. A chain that cannot be resumed is simply not. */
static void resume(ctxz_file *f, ctxz_reader *r)
{
    writer *w = &f->w;
    w->room = room_in_chain(f, r);
    w->in_chain = w->room > 0 && ctxz_encode_resume(&r->stream) == CTXZ_OK;
    if (w->in_chain) {
        w->stream = r->stream;
        r->stream = f->allocator;
    }
}

static ctxz_status seal(ctxz_file *f, const ctxz_reader *r, uint32_t segment)
{
    const stream_state *st = const_state_of(&r->stream);
    writer *w = &f->w;
    f->info.verdict = CTXZ_VERDICT_UNFINISHED;
    w->needs_stream = true;
    if (r->state == READER_INSIDE && r->zeros == 0 && reader_is_flushed(r) &&
        !st->header.has_sizes) {
        w->needs_marker = true;
        return CTXZ_OK;
    }
    uint64_t size = most(segment, st->started ? st->records.segment : 0);
    if (r->state == READER_INSIDE && st->started && st->header.has_sizes)
        size = most(size, st->header.frame_size - least(st->header.frame_size,
                                                        r->info.offset - r->member.start.offset));
    if (size > SEAL_MAX)
        return ctxz_handle_fail(f, CTXZ_DATA_ERROR, "the last frame lacks too much to be sealed");
    w->seal = size + SEAL_EXTRA - least(size + SEAL_EXTRA, r->zeros);
    return CTXZ_OK;
}

/* A first write may have been torn within the magic number. */
static ctxz_status check_format(ctxz_file *f)
{
    uint8_t first[CTXZ_HEADER_MAX];
    header h;
    const ctxz_status status = ctxz_handle_read_at(f, 0, first, sizeof first, NULL);
    if (status != CTXZ_OK || ctxz_boundary_sight(&h, first, sizeof first) != SIGHT_OTHER ||
        ctxz_boundary_sight_mended(first, sizeof first) == SIGHT_HEADER)
        return status;
    (void)ctxz_handle_fail(f, CTXZ_FORMAT_ERROR, "not in ctxz format");
    f->error.offset = 0;
    return CTXZ_FORMAT_ERROR;
}

static ctxz_status read_end(ctxz_file *f, uint32_t *segment)
{
    ctxz_status status = ctxz_tail_reach(f, f->w.size, segment);
    ctxz_reader *r = f->main.reader;
    if (r != NULL) {
        f->info.header = r->info.header;
        f->info.streams = r->info.streams;
        f->info.stream_offset = r->info.stream_offset;
    }
    if (r != NULL && (status == CTXZ_STREAM_END || status == CTXZ_TRUNCATED_ERROR)) {
        (void)ctxz_handle_fail(f, CTXZ_OK, NULL);
        if (r->info.garbage_offset > 0 || r->state == READER_SEARCHING) {
            f->error = (failure){CTXZ_DATA_ERROR, "the file ends in bytes that belong to no stream",
                                 r->info.garbage_offset > 0 ? r->info.garbage_offset
                                                            : r->info.error_offset};
            status = CTXZ_DATA_ERROR;
        } else if (status == CTXZ_STREAM_END) {
            resume(f, r);
            return CTXZ_OK;
        } else {
            status = seal(f, r, *segment);
        }
    }
    return status;
}

/*
 * Decides what follows an end that could not be read. A writer that meets one in mid-run goes on,
 * as its data would otherwise be lost, and fails when it is closed.
 */
static ctxz_status pass_over(ctxz_file *f, ctxz_status status, uint32_t segment, bool may_force)
{
    writer *w = &f->w;
    const bool is_running = w->has_batch;
    if (status != CTXZ_BUF_ERROR) {
        may_force = is_running || (may_force && has_flag(f, CTXZ_FILE_FORCE));
        if (may_force || status == CTXZ_DATA_ERROR || status == CTXZ_FORMAT_ERROR)
            f->info.verdict = CTXZ_VERDICT_DAMAGED;
        if (!may_force)
            return status;
        if (is_running && !has_flag(f, CTXZ_FILE_FORCE))
            w->damage = (failure){
                CTXZ_DATA_ERROR,
                "another program damaged the file, so only salvage reads what was added since",
                f->error.offset};
    }
    /* Zeros are harmless after a finished stream, so an end that took too long gets a seal too. */
    w->seal = (uint64_t)segment + SEAL_EXTRA;
    return ctxz_handle_fail(f, CTXZ_OK, NULL);
}

ctxz_status ctxz_append_prepare(ctxz_file *f)
{
    writer *w = &f->w;
    ctxz_end(&w->stream);
    w->out.at = w->out.end;
    w->has_encoder = w->in_chain = w->in_container = w->needs_marker = false;
    w->seal = 0;
    ctxz_status status = ctxz_handle_size(f, &w->size);
    w->needs_stream = w->size == 0;
    if (status != CTXZ_OK || w->size == 0)
        return status;

    /* Reading needs `data`, and must take any file that these options can write. */
    const queue waiting = f->data;
    const ctxz_options options = f->setup.options;
    const ctxz_options written = ctxz_writer_options(f);
    uint64_t max_mem = 0;
    (void)ctxz_options_get(&options, "max-mem", &max_mem);
    (void)ctxz_options_set(&f->setup.options, "max-mem",
                           most(max_mem, ctxz_decode_memory(&written)), NULL, 0);
    (void)ctxz_options_set(&f->setup.options, "max-output", UINT64_MAX, NULL, 0);
    f->data = (queue){0};

    uint32_t segment = 0;
    status = check_format(f);
    const bool is_ctxz = status == CTXZ_OK;
    if (is_ctxz)
        status = read_end(f, &segment);
    if (status != CTXZ_OK && !is_outside_error(status))
        status = pass_over(f, status, segment, is_ctxz);
    ctxz_cursor_free(f, &f->main);
    ctxz_release(&f->allocator, f->data.bytes);
    f->data = waiting;
    f->setup.options = options;
    return status;
}

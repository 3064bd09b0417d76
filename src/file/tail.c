/*
 * Reaching the end of a file without reading all of it. Nothing points back to the last chain, so
 * its header is searched for backward, and the ordinary reader runs from there.
 *
 * A header may be mere data, in a stored segment of a longer stream. But a segment is short, and
 * the next one's head breaks up whatever it holds. So a start is sure at offset 0, or once
 * containers of more than a segment have passed their CRCs. Until then, each attempt begins half as
 * far back again as the last, which keeps the work linear.
 */
#include "file/file.h"

/* Four default segments. A file whose first header gives larger ones needs two of those. */
#define PROOF_MIN (64 * KIB)

/* Data that compresses too well to give that proof is taken on trust after this much of it. */
#define TRUSTED_DATA (2 * CHAIN_MAX)

/* An appender reads no more of a file that looks finished: three chains, and over two frames. */
#define PATIENCE_DATA (3 * CHAIN_MAX)
#define PATIENCE_BYTES (64 * MIB)

/* The last data is kept, so that a tail of the usual length is decoded once. */
#define KEPT_MIN MIB

/* Larger frames are quicker to step over than to search through, and an appender checks the last
 * alone. */
#define LARGE_FRAME (256 * KIB)

typedef struct search {
    ctxz_file *f;
    uint64_t size, proof;
    uint32_t segment; /* of the first header */
    uint64_t count;   /* of the units wanted */
    bool in_lines;
    bool checks_all;
    uint64_t patience; /* data that may still be decoded, frames aside */
} search;

/* What an attempt has found since its start, or since the last damage. */
typedef struct findings {
    place from;
    uint64_t newlines;
    bool ends_line;
    bool is_sure;   /* of its start */
    failure damage; /* the last, with a status of CTXZ_OK if there is none */
    bool damage_is_real;
    ctxz_status status; /* at the end */
} findings;

static ctxz_status search_init(search *s, ctxz_file *f, uint64_t size)
{
    uint8_t first[CTXZ_HEADER_MAX];
    header h;
    *s = (search){.f = f, .size = size, .patience = UINT64_MAX};
    const ctxz_status status = ctxz_handle_read_at(f, 0, first, sizeof first, NULL);
    if (ctxz_boundary_sight(&h, first, sizeof first) == SIGHT_HEADER)
        s->segment = h.codec.config.segment;
    s->proof = most(PROOF_MIN, 2 * (uint64_t)s->segment);
    return status;
}

/* The last offset below `before` where a chain or a frame may begin, or else `floor`. */
static ctxz_status find_start(ctxz_file *f, uint64_t before, uint64_t floor, uint64_t *start)
{
    queue *block = &f->data;
    block->at = block->end;
    if (!ctxz_queue_reserve(block, &f->allocator, FILE_CHUNK + CTXZ_HEADER_MAX))
        return ctxz_handle_fail_memory(f);
    ctxz_status status = CTXZ_OK;
    for (*start = floor; status == CTXZ_OK && *start == floor && before > floor;) {
        const size_t span_size = (size_t)least(before - floor, FILE_CHUNK);
        size_t count;
        before -= span_size;
        status = ctxz_handle_read_at(f, before, block->bytes, span_size + CTXZ_HEADER_MAX, &count);
        header h;
        for (size_t at = 0;
             (at = ctxz_boundary_find(block->bytes, at, count)) < min_size(span_size, count); at++)
            if (ctxz_boundary_sight(&h, block->bytes + at, count - at) == SIGHT_HEADER &&
                !h.is_continuation)
                *start = before + at;
    }
    return status;
}

static uint64_t count_newlines(const uint8_t *bytes, size_t size)
{
    uint64_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == '\n';
    return count;
}

/* How many of the last bytes of `data` are the tail. False if it may reach back further. */
static bool measure_tail(const search *s, const queue *data, size_t *size)
{
    const size_t held = queue_size(data);
    if (!s->in_lines || s->count == 0) {
        *size = (size_t)least(s->count, held);
        return s->count <= held;
    }
    uint64_t left = s->count;
    for (*size = min_size(held, 1); *size < held; ++*size)
        if (data->bytes[data->end - 1 - *size] == '\n' && --left == 0)
            return true;
    return false;
}

/* A file can be read again, so little is kept. A pipe must keep the whole tail, within max-mem. */
static ctxz_status trim(const search *s, size_t *trim_at)
{
    ctxz_file *f = s->f;
    size_t keep = s->count > 0 ? KEPT_MIN : 0;
    if (queue_size(&f->data) < *trim_at)
        return CTXZ_OK;
    if (!is_seekable(f)) {
        (void)measure_tail(s, &f->data, &keep);
        keep++; /* the newline before it */
        if (keep > state_of(&f->main.reader->stream)->settings.max_mem / 2)
            return ctxz_handle_fail(
                f, CTXZ_LIMIT_ERROR,
                "so long a tail of a pipe needs more memory than max-mem allows");
    }
    f->data.at = f->data.end - min_size(keep, queue_size(&f->data));
    *trim_at = 2 * keep + FILE_CHUNK;
    return CTXZ_OK;
}

/* Reads from `start` to the end, and on past any damage. */
static findings attempt(search *s, uint64_t start, bool is_sure)
{
    ctxz_file *f = s->f;
    findings found = {.from = {start, 0}, .ends_line = true, .is_sure = is_sure};
    found.status = ctxz_handle_jump(f, found.from);
    ctxz_reader *r = f->main.reader;
    for (size_t trim_at = 0; found.status == CTXZ_OK;) {
        bool skipped = false;
        const size_t held = queue_size(&f->data);
        if (!s->in_lines && is_seekable(f) && !s->checks_all)
            found.status = ctxz_cursor_skip_frame(f, &f->main, f->mode == 'a' ? LARGE_FRAME : 0,
                                                  UINT64_MAX, &skipped);
        if (skipped)
            f->data.at = f->data.end;
        else if (found.status == CTXZ_OK)
            found.status = ctxz_cursor_run(f, &f->main, &f->data);

        if (queue_size(&f->data) > held) {
            const size_t made = queue_size(&f->data) - held;
            found.newlines += s->in_lines ? count_newlines(queue_front(&f->data) + held, made) : 0;
            found.ends_line = f->data.bytes[f->data.end - 1] == '\n';
            s->patience -= state_of(&r->stream)->header.has_sizes ? 0 : least(s->patience, made);
            found.status = s->patience > 0 ? trim(s, &trim_at) : CTXZ_BUF_ERROR;
        }
        found.is_sure = found.is_sure || r->sound >= s->proof;
        if (found.status == CTXZ_DATA_ERROR) {
            found = (findings){.from = {r->info.offset, r->info.position},
                               .ends_line = true,
                               .is_sure = found.is_sure,
                               .damage = {CTXZ_DATA_ERROR, r->info.msg, r->info.error_offset},
                               .damage_is_real = found.is_sure};
            f->data.at = f->data.end;
        }
    }
    return found;
}

static bool has_reached_end(const findings *found)
{
    return found->status == CTXZ_STREAM_END || found->status == CTXZ_TRUNCATED_ERROR;
}

/* The lines or bytes that the attempt has seen. */
static uint64_t units(const search *s, const findings *found)
{
    return s->in_lines ? found->newlines + !found->ends_line
                       : s->f->main.reader->info.position - found->from.position;
}

/* A chain may begin within a line, so it takes one more than the lines wanted. */
static bool has_enough(const search *s, const findings *found)
{
    return s->count == 0 || units(s, found) - least(units(s, found), s->in_lines) >= s->count;
}

/* No stored segment holds so many zeros. A short file is read whole even so, to find any damage. */
static bool follows_seal(const search *s, uint64_t start)
{
    uint8_t block[KIB];
    uint64_t left = s->segment > 0 && start > s->proof ? (uint64_t)s->segment + 1 : UINT64_MAX;
    for (size_t size; left > 0 && left <= start; left -= size) {
        size = (size_t)least(left, sizeof block);
        if (ctxz_handle_read_at(s->f, start - left, block, size, NULL) != CTXZ_OK ||
            block[0] != 0 || memcmp(block, block + 1, size - 1) != 0)
            return false;
    }
    return left == 0;
}

static findings search_backward(search *s, uint64_t floor)
{
    uint64_t clean = 0; /* the earliest start so far from which nothing is amiss */
    for (uint64_t before = s->size;;) {
        uint64_t start = 0;
        findings found = {.status = find_start(s->f, before, floor, &start)};
        if (found.status == CTXZ_OK && start == floor && floor > 0)
            found.status = CTXZ_BUF_ERROR;
        else if (found.status == CTXZ_OK)
            found = attempt(s, start, start == 0 || follows_seal(s, start));
        if (found.status == CTXZ_BUF_ERROR && clean > 0) {
            s->patience = UINT64_MAX;
            return attempt(s, clean, true);
        }
        if (start == 0 || found.status == CTXZ_BUF_ERROR || is_outside_error(found.status) ||
            found.damage_is_real)
            return found;

        const bool is_clean = found.damage.status == CTXZ_OK && has_reached_end(&found) &&
                              s->f->main.reader->info.garbage_offset == 0;
        const bool is_trusted = is_clean && s->f->main.reader->info.position >= TRUSTED_DATA;
        if ((found.is_sure || is_trusted) && (has_enough(s, &found) || !has_reached_end(&found)))
            return found;
        clean = is_clean ? start : clean;
        before = start - least(start, (s->size - least(s->size, start)) / 2);
    }
}

ctxz_status ctxz_tail_reach(ctxz_file *f, uint64_t size, uint32_t *segment)
{
    search s;
    uint8_t ending[ENDING_SIZE];
    ctxz_status status = search_init(&s, f, size);
    if (status == CTXZ_OK)
        status = ctxz_handle_read_at(f, size - least(size, ENDING_SIZE), ending, ENDING_SIZE, NULL);
    if (status != CTXZ_OK)
        return status;
    *segment = s.segment;
    s.checks_all = has_flag(f, CTXZ_FILE_CHECK_ALL);
    const bool looks_finished = resembles_ending(ending) && !s.checks_all;
    s.patience = looks_finished ? PATIENCE_DATA : UINT64_MAX;
    const findings found =
        s.checks_all ? attempt(&s, 0, true)
                     : search_backward(&s, looks_finished ? size - least(size, PATIENCE_BYTES) : 0);
    if (found.damage_is_real && !is_outside_error(found.status)) {
        f->error = found.damage;
        return CTXZ_DATA_ERROR;
    }
    return f->main.reader != NULL ? ctxz_cursor_blame(f, &f->main, found.status) : found.status;
}

/* Whether the whole file is large frames. */
static bool is_large_frames(const search *s)
{
    ctxz_file *f = s->f;
    bool skipped = ctxz_handle_jump(f, (place){0, 0}) == CTXZ_OK;
    const ctxz_file_info *info = &f->main.reader->info;
    while (skipped && info->offset < s->size && info->offset / LARGE_FRAME >= info->streams)
        (void)ctxz_cursor_skip_frame(f, &f->main, 0, UINT64_MAX, &skipped);
    return info->offset == s->size;
}

static ctxz_status pass_lines(ctxz_file *f, uint64_t count)
{
    while (count > 0) {
        const void *data;
        size_t size;
        const ctxz_status status = ctxz_file_peek(f, &data, &size);
        if (status != CTXZ_OK)
            return status == CTXZ_STREAM_END ? CTXZ_OK : status;
        const uint8_t *newline = memchr(data, '\n', size);
        f->data.at += newline != NULL ? (size_t)(newline - (const uint8_t *)data) + 1 : size;
        count -= newline != NULL;
    }
    return CTXZ_OK;
}

/* Moves from the end to where the tail begins. */
static ctxz_status go_back(const search *s, const findings *found)
{
    ctxz_file *f = s->f;
    ctxz_reader *r = f->main.reader;
    const uint64_t unwanted = units(s, found) - least(units(s, found), s->count);
    size_t size;
    ctxz_status status = CTXZ_OK;
    if (measure_tail(s, &f->data, &size) || size == r->info.position - found->from.position) {
        f->data.at = f->data.end - size;
    } else {
        status = ctxz_handle_jump(f, found->from);
        r->state = found->damage.status != CTXZ_OK ? READER_SEARCHING : READER_BETWEEN;
        if (status == CTXZ_OK)
            status = s->in_lines ? pass_lines(f, unwanted) : ctxz_handle_pass(f, unwanted);
    }

    /* What was found before the tail is no part of its verdict. */
    r->info.verdict = CTXZ_VERDICT_GOOD;
    r->info.status = CTXZ_OK;
    if (r->unverified_end <= ctxz_file_tell(f))
        r->info.unfinished = r->info.unfinished_offset = 0;
    return status;
}

ctxz_status ctxz_file_tail(ctxz_file *file, uint64_t count, ctxz_tail_unit unit)
{
    ctxz_file *f = file;
    ctxz_status status = ctxz_handle_admit(f, true);
    if (status != CTXZ_OK)
        return status;
    if (f->is_salvaging || (unsigned)unit > CTXZ_TAIL_LINES ||
        (!is_seekable(f) && f->main.offset > 0))
        return ctxz_handle_fail(f, CTXZ_USAGE_ERROR,
                                "a tail is bytes or lines, of a file or of a pipe that is unread");
    search s = {.f = f, .proof = PROOF_MIN, .patience = UINT64_MAX};
    uint64_t size = 0;
    if (is_seekable(f) && (status = ctxz_handle_size(f, &size)) == CTXZ_OK)
        status = search_init(&s, f, size);
    if (status != CTXZ_OK)
        return status;
    s.count = count;
    s.in_lines = unit == CTXZ_TAIL_LINES;
    f->is_relative = is_seekable(f);

    const bool from_start = !is_seekable(f) || (!s.in_lines && is_large_frames(&s));
    const findings found = from_start ? attempt(&s, 0, true) : search_backward(&s, 0);
    /* The end of a truncated frame is known to be missing. */
    const bool lacks_end =
        found.status == CTXZ_TRUNCATED_ERROR && state_of(&f->main.reader->stream)->header.has_sizes;
    if (!has_reached_end(&found) || lacks_end) {
        f->data.at = f->data.end;
        return ctxz_cursor_blame(f, &f->main, found.status);
    }
    const bool is_short = found.damage_is_real && !has_enough(&s, &found);
    status = go_back(&s, &found);
    if (status != CTXZ_OK || !is_short)
        return status;
    f->main.reader->info.verdict = CTXZ_VERDICT_DAMAGED;
    f->error = found.damage;
    return CTXZ_DATA_ERROR;
}

/*
 * Salvage of a file whose runs met accidents, with or without an appender to seal them, and whose
 * bytes may then be overwritten, removed or added. The parts must cover the file in order. What is
 * called verified must have been written, a run that is intact must come out, a part must give as
 * much as it says, and the bytes read must be linear in the file's size.
 */
#include "logs.h"

#include <string.h>

/* Adds a run that knows nothing of the file before it, as with >>, or one that appends. */
static bool add_run(bytes *input, history *h, const ctxz_file_options *options)
{
    const bool appends = draw_below(input, 4) == 0;
    const bytes run = draw_run(input, h);
    disk_handle handle;
    ctxz_file *file = disk_open(&handle, &h->disk, appends ? "a" : "w", options);
    (void)ctxz_file_write(file, run.data, run.size);
    return ctxz_file_close(file, NULL) == CTXZ_OK && !appends;
}

static void mangle(bytes *input, bytes *file)
{
    const size_t at = draw_scaled(input, 16) % (file->size + 1);
    const size_t removed = draw_scaled(input, 10) % (file->size - at + 1);
    const bytes added = draw_bytes(input, draw_scaled(input, 8));
    bytes changed = bytes_copy(file->data, at);
    bytes_append(&changed, added.data, added.size);
    if (at + removed < file->size)
        bytes_append(&changed, file->data + at + removed, file->size - at - removed);
    bytes_free(file);
    *file = changed;
}

/* Whether a container's data may be found in this one, where salvage can take it for a member. */
static bool holds_magic(bytes run)
{
    for (size_t i = 0; i + 4 <= run.size; i++)
        if (memcmp(run.data + i, "\xc7TXZ", 4) == 0)
            return true;
    return false;
}

static void salvage(history *h, const ctxz_file_options *options, bytes *verified)
{
    disk_handle handle;
    h->disk.bytes_read = 0;
    ctxz_file *file = disk_open(&handle, &h->disk, "r", options);
    ctxz_file_part part;
    ctxz_status status;
    uint64_t covered = 0, parts = 0;
    for (; (status = ctxz_file_salvage(file, &part)) == CTXZ_OK; covered = part.end, parts++) {
        bytes data = NO_BYTES;
        require(part.offset == covered && part.end > covered, "the parts do not follow each other");
        require(read_rest(file, &data) == CTXZ_STREAM_END &&
                    data.size == (part.kind <= CTXZ_PART_UNVERIFIED ? part.size : 0),
                "a part does not give what it says");
        require(part.kind != CTXZ_PART_LOST || (part.status < 0 && part.msg != NULL),
                "a loss has no cause");
        if (part.kind == CTXZ_PART_VERIFIED)
            require_written(h, data);
        if (part.kind == CTXZ_PART_VERIFIED)
            bytes_append(verified, data.data, data.size);
        bytes_free(&data);
    }
    require(status == CTXZ_STREAM_END && covered == h->disk.content.size,
            "the parts do not cover the file");
    /* Each part may begin two cursors, whose first read is a whole buffer. */
    require(h->disk.bytes_read <= 20 * covered + (parts + 1000) * 4 * 65536,
            "salvage read too much");
    ctxz_file_abandon(file);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes input = {(uint8_t *)data, size, 0};
    history h = {.count = 0};
    ctxz_options spec;
    ctxz_file_options options;
    bool is_last_intact = false, is_nested = false;
    do {
        options = draw_file_options(&input, &spec);
        const size_t start = h.disk.content.size;
        is_last_intact = add_run(&input, &h, &options);
        is_nested = is_nested || holds_magic(h.runs[h.count - 1]);
        if (draw_below(&input, 4) == 0)
            break;
        (void)draw_accident(&input, &h, start);
        if (draw_below(&input, 4) == 1)
            mangle(&input, &h.disk.content);
        is_last_intact = false;
    } while (h.count < RUNS_MAX);

    bytes verified = NO_BYTES;
    const bytes last = h.runs[h.count - 1];
    salvage(&h, &options, &verified);
    if (is_last_intact && !is_nested)
        require(verified.size >= last.size &&
                    bytes_equal(bytes_from(verified, verified.size - last.size), last),
                "a run that is intact was not recovered");
    bytes_free(&verified);
    history_free(&h);
    return 0;
}

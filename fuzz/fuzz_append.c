/*
 * A log whose runs meet accidents, one after another: tears, zeros for the last writes and flipped
 * bits. After each, these must hold:
 *
 *  1. Whatever is called verified was written by a run. Without damage, nothing else is invented.
 *  2. An append leaves every old byte where it was.
 *  3. An append that succeeds is delivered by an ordinary read. One that refuses changes nothing.
 *  4. Every way of reading gives the same data and verdict.
 *  5. A log whose writer is alive gives all that was flushed, with no error.
 *  6. An append reads each byte a bounded number of times.
 */
#include "logs.h"

#include <string.h>

/* An appender checks this much of a file's end at least. */
#define CHECKED_MIN ((size_t)64 << 10)

typedef struct reading {
    bytes data;
    ctxz_status status;
    ctxz_file_info info;
} reading;

/* Reads a piece at a time, and asks of each whether it was verified. */
static reading read_checked(history *h, const ctxz_file_options *options)
{
    reading r = {.data = NO_BYTES};
    disk_handle handle;
    ctxz_file *file = disk_open(&handle, &h->disk, "r", options);
    const void *data;
    for (size_t size; (r.status = ctxz_file_peek(file, &data, &size)) == CTXZ_OK;) {
        bytes piece = bytes_new(size);
        require(ctxz_file_read(file, piece.data, size, &size) == CTXZ_OK, "a peek did not last");
        if (ctxz_file_verified(file))
            require_written(h, piece);
        bytes_append(&r.data, piece.data, size);
        bytes_free(&piece);
    }
    (void)ctxz_file_close(file, &r.info);
    return r;
}

static reading read_every_way(bytes *input, history *h, const ctxz_file_options *options)
{
    const reading r = read_checked(h, options);
    reading pushed = {.data = NO_BYTES};
    pushed.status = push_file(h->disk.content, options, 1 + draw_scaled(input, 12),
                              16 + draw_scaled(input, 12), &pushed.data, &pushed.info);
    require(pushed.status == r.status && bytes_equal(pushed.data, r.data) &&
                pushed.info.verdict == r.info.verdict && pushed.info.verified == r.info.verified &&
                pushed.info.unfinished == r.info.unfinished,
            "two readers disagree");
    bytes_free(&pushed.data);

    if (r.status == CTXZ_STREAM_END && !h->is_damaged) {
        const size_t count = draw_scaled(input, 14);
        disk_handle handle;
        ctxz_file *file = disk_open(&handle, &h->disk, "r", options);
        require(ctxz_file_tail(file, count, CTXZ_TAIL_BYTES) == CTXZ_OK &&
                    read_rest(file, &pushed.data) == CTXZ_STREAM_END &&
                    bytes_equal(pushed.data, bytes_from(r.data, r.data.size - (count < r.data.size
                                                                                   ? count
                                                                                   : r.data.size))),
                "the tail is not the end of the data");
        ctxz_file_abandon(file);
        bytes_free(&pushed.data);
    }
    return r;
}

static bool ends_with(bytes b, bytes end)
{
    return b.size >= end.size && bytes_equal(bytes_from(b, b.size - end.size), end);
}

/* False if it was refused. */
static bool append(history *h, const ctxz_file_options *options, bytes run)
{
    disk *d = &h->disk;
    bytes before = bytes_copy(d->content.data, d->content.size);
    disk_handle handle;
    d->bytes_read = 0;
    ctxz_file *file = disk_open(&handle, d, "a", options);
    require(d->bytes_read <= 20 * (before.size + CHECKED_MIN), "the start read too much");
    const bool accepted =
        ctxz_file_write(file, run.data, run.size) == CTXZ_OK && ctxz_file_flush(file) == CTXZ_OK;
    if (accepted && run.size > 0 && !h->is_damaged) {
        bytes live = NO_BYTES;
        d->has_writer = true;
        require(disk_read(d, options, &live, NULL) == CTXZ_STREAM_END && ends_with(live, run),
                "a live log does not give what was flushed");
        d->has_writer = false;
        bytes_free(&live);
    }
    require((ctxz_file_close(file, NULL) == CTXZ_OK) == accepted, "closing disagrees with writing");
    require(accepted ? bytes_start_with(d->content, before) : bytes_equal(d->content, before),
            "old bytes have changed");
    bytes_free(&before);
    return accepted;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes input = {(uint8_t *)data, size, 0};
    history h = {.count = 0};
    bytes settled = NO_BYTES; /* the data before the last run */
    bool had_zeros = false;
    for (bool going = true; going && h.count < RUNS_MAX && input.size > 0;) {
        ctxz_options spec;
        const ctxz_file_options options = draw_file_options(&input, &spec);
        const bytes last = h.count > 0 ? h.runs[h.count - 1] : NO_BYTES;
        const bytes run = draw_run(&input, &h);
        const size_t start = h.disk.content.size;
        going = append(&h, &options, run);

        reading r = read_every_way(&input, &h, &options);
        if (going && (!h.is_damaged || start <= CHECKED_MIN))
            require(r.status == CTXZ_STREAM_END && ends_with(r.data, run),
                    "an append that succeeded cannot be read");
        if (going && !h.is_damaged) {
            const bytes old = bytes_slice(r.data, 0, r.data.size - run.size);
            require(bytes_start_with(old, settled), "an earlier run has lost data");
            (void)kept_of_run(last, bytes_from(old, settled.size), had_zeros);
            bytes_free(&settled);
            settled = bytes_copy(old.data, old.size);
        }
        bytes_free(&r.data);

        had_zeros = going && draw_accident(&input, &h, start);
        r = read_every_way(&input, &h, &options);
        bytes_free(&r.data);
    }
    bytes_free(&settled);
    history_free(&h);
    return 0;
}

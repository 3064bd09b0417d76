/*
 * A log that the command and the library append to in turn. Any run may be cut short, as by a kill
 * or a full disk, or end in zeros, as after a power failure. The next run must keep all that was
 * committed, invent nothing without saying that it may have, and leave a file that decodes.
 */
#include "command.h"

#include <stdio.h>
#include <string.h>

#define RUNS_MAX 8
#define ZEROS_MIN 8

typedef struct log_file {
    bytes script;
    bytes file;
    bytes data;       /* all that the file held before any accident */
    size_t committed; /* how much of it must survive */
    bool torn;
    bool ambiguous; /* the command cannot tell an accident from damage */
} log_file;

typedef struct reading {
    ctxz_stream decoder;
    ctxz_status status;
    bytes data;
    size_t finished, flushed; /* the data up to the last trailer, and up to the last flush */
    bool resumable;
} reading;

/* Reads a file with the library alone, up to its end or the first error. */
static reading read_log(bytes file)
{
    const ctxz_options limits = spec_options("max-mem=128M");
    reading r = {.decoder = new_decoder(&limits), .status = CTXZ_STREAM_END};
    for (size_t start = 0; r.status == CTXZ_STREAM_END; start += (size_t)r.decoder.total_in) {
        for (; start < file.size && file.data[start] == 0; start++)
            r.resumable = false;
        if (start == file.size)
            break;
        require(start == 0 || ctxz_decode_next(&r.decoder) == CTXZ_OK, "%s", r.decoder.msg);
        ctxz_header header;
        r.resumable = ctxz_header_parse(&header, file.data + start, file.size - start) == CTXZ_OK &&
                      header.frame_size == CTXZ_SIZE_UNKNOWN;
        set_buffers(&r.decoder, bytes_from(file, start), NO_BYTES);
        do {
            uint8_t room[4096];
            r.decoder.next_out = room;
            r.decoder.avail_out = sizeof room;
            r.status = ctxz_process(&r.decoder, CTXZ_ONE_SEGMENT);
            bytes_append(&r.data, room, sizeof room - r.decoder.avail_out);
            if (r.status == CTXZ_OK && r.resumable && ctxz_is_flushed(&r.decoder))
                r.flushed = r.data.size;
        } while (r.status == CTXZ_OK && (r.decoder.avail_in > 0 || r.decoder.avail_out == 0));
        if (r.status == CTXZ_STREAM_END)
            r.finished = r.flushed = r.data.size;
    }
    return r;
}

static void end_reading(reading *r)
{
    ctxz_end(&r->decoder);
    bytes_free(&r->data);
}

/* Goes on from the end of the last container, or from a flush. False if the file ends otherwise. */
static bool append_by_library(log_file *log, bytes added)
{
    reading r = read_log(log->file);
    const bool possible = r.resumable && (r.status == CTXZ_STREAM_END ||
                                          (r.status == CTXZ_OK && ctxz_is_flushed(&r.decoder) &&
                                           bytes_start_with(log->data, r.data)));
    if (possible) {
        pacing pace = {.flush_every = 16 + added.size / 64 + draw_scaled(&log->script, 12)};
        require(ctxz_encode_resume(&r.decoder) == CTXZ_OK, "not resumed: %s", r.decoder.msg);
        encode_more(&r.decoder, added, &pace, &log->file);
        feed(&r.decoder, NO_BYTES, FINISH, CTXZ_STREAM_END, &log->file);
    }
    end_reading(&r);
    return possible;
}

static bool append_by_command(log_file *log, bytes added, bytes before)
{
    static const char *const modes[] = {"", "--flush=line", "--flush=line", "--block-size=4K"};
    const char *mode = modes[draw_below(&log->script, COUNT(modes))];
    char arguments[128];
    if (draw_below(&log->script, 4) == 0 && before.size > 0)
        snprintf(arguments, sizeof arguments, "--append %s", mode);
    else
        snprintf(arguments, sizeof arguments, "--append %s -m %s", mode, draw_spec(&log->script));
    if (run_command(arguments, added, &log->file) == STATUS_OK)
        return true;
    require(log->torn && log->ambiguous, "refused: %s", command_messages());
    require(bytes_equal(log->file, before), "a refusal changed the file: %s", command_messages());
    return false;
}

/* A header in a torn write's data looks like a later run's. Even then nothing may be lost. */
static void check_unrepaired(const log_file *log, bytes readable, bytes added)
{
    require(bytes_start_with(readable, bytes_slice(log->data, 0, log->committed)),
            "committed data is lost: %s", command_messages());
    bytes saved = {0};
    (void)run_command("--recover", log->file, &saved);
    require(saved.size >= added.size &&
                bytes_equal(bytes_from(saved, saved.size - added.size), added),
            "not recovered: %s", command_messages());
    bytes_free(&saved);
}

/*
 * The file must hold a start of the old data, with all that was committed, and then the new.
 * Returns whether it is sound again.
 */
static bool check_run(log_file *log, bytes added)
{
    reading r = read_log(log->file);
    if (r.status != CTXZ_STREAM_END && log->torn && log->ambiguous) {
        check_unrepaired(log, r.data, added);
        end_reading(&r);
        return false;
    }
    require(r.status == CTXZ_STREAM_END, "the file does not decode: %s", command_messages());
    require(r.data.size >= log->committed + added.size, "committed data is lost: %s",
            command_messages());
    const size_t kept = r.data.size - added.size;
    const bool doubted = log->torn && strstr(command_messages(), "may be wrong") != NULL;
    require(bytes_start_with(log->data, bytes_slice(r.data, 0, doubted ? log->committed : kept)),
            "data is invented: %s", command_messages());
    require(bytes_equal(bytes_from(r.data, kept), added), "the new data is wrong");
    log->data.size = 0;
    bytes_append(&log->data, r.data.data, r.data.size);
    log->committed = log->data.size;
    log->torn = false;
    end_reading(&r);
    return true;
}

/* Stored data that ends so can pass for a trailer, which a damaged stream has run past. */
static bool ends_like_length(bytes file)
{
    return file.size >= 3 && memcmp(file.data + file.size - 3, "\0\0\0", 3) == 0;
}

/* Takes back some of the bytes that the last run wrote. */
static void interrupt_run(log_file *log, bytes before)
{
    size_t first = 0;
    while (first < before.size && first < log->file.size &&
           before.data[first] == log->file.data[first])
        first++;
    const size_t written = log->file.size - first;
    const size_t distance = draw_scaled(&log->script, data_bits()) % (written + 1);
    const size_t kept = draw_below(&log->script, 2) ? distance : written - distance;
    log->file.size = first + kept;
    log->ambiguous |= written - kept >= CTXZ_TRAILER_SIZE && ends_like_length(log->file);
    log->torn = true;

    reading r = read_log(log->file);
    log->committed = r.flushed;
    if (draw_below(&log->script, 4) == 1) {
        /* Only the end of a run is synced. A file of nothing but zeros is not taken for a log. */
        log->committed = r.finished;
        log->ambiguous |= log->file.size == 0;
        for (size_t zeros = ZEROS_MIN + draw_scaled(&log->script, 12); zeros > 0; zeros--)
            bytes_append(&log->file, "", 1);
    }
    end_reading(&r);
}

static bool run_once(log_file *log)
{
    bytes before = bytes_copy(log->file.data, log->file.size);
    bytes added = draw_content(&log->script, log->file, &log->ambiguous);
    const bool appended = (draw_below(&log->script, 4) == 1 && append_by_library(log, added)) ||
                          append_by_command(log, added, before);
    const bool sound = appended && check_run(log, added);
    if (sound && draw_below(&log->script, 2))
        interrupt_run(log, before);
    bytes_free(&added);
    bytes_free(&before);
    return sound;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    log_file log = {.script = {.data = (uint8_t *)data, .size = size}};
    unsigned runs = 1;
    while (run_once(&log) && runs < RUNS_MAX && (log.script.size > 0 || log.torn) &&
           log.data.size >> data_bits() < 2)
        runs++;

    if (!log.torn) {
        bytes decoded = {0};
        require(run_command("-d", log.file, &decoded) == STATUS_OK &&
                    bytes_equal(decoded, log.data),
                "the command does not read its log: %s", command_messages());
        bytes_free(&decoded);
    }
    bytes_free(&log.file);
    bytes_free(&log.data);
    return 0;
}

/* Between the command's buffers and the library's files, and the causes of failures. */
#include "transfer.h"

#include "../support/foreign.h"
#include "../support/report.h"
#include "../support/system.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

transfer transfer_new(const settings *s, source in, int out_fd)
{
    return (transfer){.settings = s, .options = s->options, .in = in, .out = {.fd = out_fd}};
}

void transfer_free(transfer *t)
{
    buffer_free(&t->in.held);
    buffer_free(&t->out.held);
}

bool transfer_fail(transfer *t, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    if (t->cause[0] == '\0')
        vsnprintf(t->cause, sizeof t->cause, format, args);
    va_end(args);
    return false;
}

uint64_t transfer_key(const transfer *t, const char *key)
{
    uint64_t limit = 0;
    ctxz_options_get(&t->options, key, &limit);
    return limit;
}

/* What a header asks for and the command lacks. False if the error is no such thing. */
static bool explain_demand(const transfer *t, const ctxz_file_info *info, char *text, size_t size)
{
    const settings *s = t->settings;
    const ctxz_header *h = &info->header;
    if (info->status == CTXZ_DICT_ERROR && s->dictionary.size == 0)
        snprintf(text, size, "needs the dictionary whose CRC-32 is %08" PRIx32 "; give it with -D",
                 h->dictionary_id);
    else if (info->status == CTXZ_DICT_ERROR)
        snprintf(text, size, "wrong dictionary; it needs the one whose CRC-32 is %08" PRIx32,
                 h->dictionary_id);
    else if (info->status == CTXZ_PROFILE_ERROR && s->profile_count != 1)
        snprintf(text, size, "needs the profile whose id is %08" PRIx32 "; give it with --profile",
                 h->profile_id);
    else if (info->status == CTXZ_PROFILE_ERROR)
        snprintf(text, size,
                 "wrong profile; it needs the one whose id is %08" PRIx32 ", not %08" PRIx32,
                 h->profile_id, s->profiles[0].id);
    else if (info->status == CTXZ_LIMIT_ERROR && h->memory > transfer_key(t, "max-mem"))
        snprintf(text, size, "needs more memory than the limit of %s; use --max-mem=%s",
                 exact_size(transfer_key(t, "max-mem")).text, rounded_size(h->memory).text);
    else
        return false;
    return true;
}

void transfer_explain(const transfer *t, const ctxz_file_info *info, char cause[CAUSE_SIZE])
{
    char demand[CAUSE_SIZE / 2];
    const bool demands = explain_demand(t, info, demand, sizeof demand);
    const bool is_within = info->error_offset > info->stream_offset;
    /* A restart has no check, so a decoder that has gone astray may find one that asks for
     * anything. */
    if (demands && is_within)
        snprintf(cause, CAUSE_SIZE, "corrupt data, or else from byte %" PRIu64 " on: %s",
                 info->error_offset, demand);
    else if (demands)
        snprintf(cause, CAUSE_SIZE, "%s", demand);
    else if (info->status == CTXZ_LIMIT_ERROR && strstr(info->msg, "max-output") != NULL)
        snprintf(cause, CAUSE_SIZE, "holds more data than --max-output=%s allows",
                 exact_size(transfer_key(t, "max-output")).text);
    else if (info->status == CTXZ_DATA_ERROR && t->settings->recover)
        snprintf(cause, CAUSE_SIZE, "corrupt data: %s", info->msg);
    else if (info->status == CTXZ_DATA_ERROR && strstr(info->msg, "before one") != NULL)
        snprintf(cause, CAUSE_SIZE,
                 "corrupt data: bytes %" PRIu64 " to %" PRIu64
                 " belong to no stream; try --recover",
                 info->error_offset, info->offset - 1);
    else if (info->status == CTXZ_DATA_ERROR)
        snprintf(cause, CAUSE_SIZE, "corrupt data: at byte %" PRIu64 ", %s%s", info->error_offset,
                 info->msg, strstr(info->msg, "another begins") != NULL ? "; try --recover" : "");
    else if (info->status == CTXZ_FORMAT_ERROR && info->streams == 0 && t->foreign != NULL)
        snprintf(cause, CAUSE_SIZE, FOREIGN_MESSAGE, t->foreign);
    else if (info->status == CTXZ_IO_ERROR)
        snprintf(cause, CAUSE_SIZE, "%s", strerror(info->system_error));
    else
        snprintf(cause, CAUSE_SIZE, "%s",
                 info->msg != NULL ? info->msg : ctxz_status_string(info->status));
}

bool transfer_fail_file(transfer *t, const ctxz_file_info *info)
{
    if (t->cause[0] == '\0')
        transfer_explain(t, info, t->cause);
    return false;
}

outcome transfer_report(const transfer *t, const char *in_name, const char *out_name)
{
    if (t->out.error != 0)
        return report_errno(out_name, t->out.error);
    if (t->cause[0] != '\0')
        return report_error(in_name, "%s", t->cause);
    return report_errno(in_name, t->in.error);
}

ctxz_file_options transfer_file_options(const transfer *t, unsigned flags)
{
    const settings *s = t->settings;
    return (ctxz_file_options){.options = &t->options,
                               .dictionary = s->dictionary.bytes,
                               .dictionary_size = s->dictionary.size,
                               .profiles = s->profiles,
                               .profile_count = s->profile_count,
                               .flags = flags};
}

static int read_source(void *context, void *to, size_t size, size_t *count)
{
    source *in = context;
    source_fill(in, 1, NO_DEADLINE);
    *count = (size_t)least(size, source_size(in));
    if (*count > 0)
        memcpy(to, source_data(in), *count);
    source_consume(in, *count);
    return in->error;
}

static int is_source_idle(void *context)
{
    source *in = context;
    return !source_fill(in, 1, clock_now() + IDLE_PATIENCE) && !in->ended;
}

ctxz_file *transfer_open(transfer *t, unsigned flags)
{
    const ctxz_file_options options = transfer_file_options(t, flags | CTXZ_FILE_KEEP_FD);
    const ctxz_file_io io = {.context = &t->in, .read = read_source, .is_idle = is_source_idle};
    /* A file takes back what has been read of it ahead. */
    return is_seekable(t->in.fd) && lseek(t->in.fd, -(off_t)source_size(&t->in), SEEK_CUR) >= 0
               ? ctxz_file_open_fd(t->in.fd, "r", &options)
               : ctxz_file_open_io(&io, "r", &options);
}

bool transfer_close(transfer *t, ctxz_file *file)
{
    const ctxz_status status = ctxz_file_close(file, &t->found);
    t->in.total = t->found.garbage_offset > 0 ? t->found.garbage_offset : t->found.offset;
    return (status == CTXZ_OK || transfer_fail_file(t, &t->found)) && t->out.error == 0;
}

ctxz_status transfer_copy(transfer *t, ctxz_file *file, uint64_t size)
{
    for (size_t count; size > 0; size -= count) {
        const void *data;
        const ctxz_status status = ctxz_file_peek(file, &data, &count);
        if (status != CTXZ_OK)
            return status;
        if (!sink_make_room(&t->out))
            return CTXZ_MEM_ERROR;
        count = (size_t)least(least(count, size), t->out.held.capacity);
        ctxz_file_read(file, t->out.held.bytes, count, &count);
        sink_commit(&t->out, count);
        if (!sink_flush(&t->out))
            return CTXZ_IO_ERROR;
        ctxz_file_info info;
        ctxz_file_get_info(file, &info);
        progress_update(&t->progress, info.offset, t->out.total);
    }
    return CTXZ_OK;
}

bool transfer_await(transfer *t, uint64_t deadline)
{
    if (!sink_flush(&t->out))
        return false;
    source_fill(&t->in, 1, deadline);
    return t->in.error == 0;
}

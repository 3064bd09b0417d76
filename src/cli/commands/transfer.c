/* The one loop between the buffers and the library, and the causes of its failures. */
#include "transfer.h"

#include "../support/report.h"
#include "../support/sniff.h"

#include <stdarg.h>
#include <stdio.h>

transfer transfer_new(const settings *s, source in, int out_fd)
{
    return (transfer){.settings = s,
                      .options = s->options,
                      .in = in,
                      .out = {.fd = out_fd},
                      .out_limit = UINT64_MAX,
                      .wanted_to = UINT64_MAX};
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

/* The limit is --max-output, except on a frame, which is held to the size in its header. */
static bool fail_on_output_limit(transfer *t)
{
    uint64_t max_output = 0;
    ctxz_options_get(&t->options, "max-output", &max_output);
    if (t->out_limit != max_output)
        return transfer_fail(t, "corrupt data: a frame holds more than its header says");
    return transfer_fail(t, "holds more data than --max-output=%s allows",
                         exact_size(t->out_limit).text);
}

bool transfer_fail_stream(transfer *t, const ctxz_stream *stream, ctxz_status status)
{
    ctxz_header header;
    uint64_t max_mem;
    const bool has_header = ctxz_header_get(&header, stream) == CTXZ_OK;
    if (status == CTXZ_LIMIT_ERROR && has_header &&
        ctxz_options_get(&t->options, "max-mem", &max_mem) == CTXZ_OK)
        return header.memory > max_mem
                   ? transfer_fail(t, "needs more memory than the limit of %s; use --max-mem=%s",
                                   exact_size(max_mem).text, rounded_size(header.memory).text)
                   : fail_on_output_limit(t);
    /* After a good header, an unknown model is far more likely damage than a later release. */
    if (status == CTXZ_DATA_ERROR || (status == CTXZ_FORMAT_ERROR && has_header))
        return transfer_fail(t, "corrupt data: %s", stream->msg);
    return transfer_fail(t, "%s", stream->msg != NULL ? stream->msg : ctxz_status_string(status));
}

bool fail_as_foreign(transfer *t)
{
    if (source_size(&t->in) == 0)
        return transfer_fail(t, "is empty, so it is truncated or not in ctxz format");
    const char *format = foreign_format(source_data(&t->in), source_size(&t->in));
    return format != NULL ? transfer_fail(t, FOREIGN_MESSAGE, format)
                          : transfer_fail(t, "not in ctxz format");
}

outcome transfer_report(const transfer *t, const char *in_name, const char *out_name)
{
    if (t->out.error != 0)
        return report_errno(out_name, t->out.error);
    if (t->cause[0] != '\0')
        return report_error(in_name, "%s", t->cause);
    return report_errno(in_name, t->in.error);
}

bool coder_start(coder *c, transfer *t, ctxz_status (*init)(ctxz_stream *, const ctxz_options *))
{
    const ctxz_status status = c->live ? ctxz_reset(&c->stream) : init(&c->stream, &t->options);
    c->live = status == CTXZ_OK;
    return c->live || transfer_fail_stream(t, &c->stream, status);
}

ctxz_status transfer_step(transfer *t, ctxz_stream *stream, size_t size, step kind)
{
    static const ctxz_action actions[] = {
        [STEP_RUN] = CTXZ_RUN, [STEP_SEGMENT] = CTXZ_ONE_SEGMENT, [STEP_FLUSH] = CTXZ_FLUSH};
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
        status = kind == STEP_FINISH ? ctxz_finish(stream) : ctxz_process(stream, actions[kind]);
        source_consume(&t->in, unread - stream->avail_in);

        /* The library limits each stream, and this limits them together. */
        const uint64_t allowed = t->out_limit - t->out.total;
        if (room - stream->avail_out > allowed) {
            sink_commit(&t->out, (size_t)allowed);
            fail_on_output_limit(t);
            return CTXZ_LIMIT_ERROR;
        }
        sink_commit(&t->out, room - stream->avail_out);
        progress_update(&t->progress, t->in.total, t->out.total);
    } while (status == CTXZ_OK && stream->avail_out == 0 &&
             !(kind == STEP_SEGMENT && ctxz_is_flushed(stream)));

    if (kind == STEP_FLUSH)
        sink_release(&t->out);
    if (status < 0)
        transfer_fail_stream(t, stream, status);
    return status == CTXZ_BUF_ERROR ? CTXZ_OK : status;
}

bool transfer_await(transfer *t, uint64_t deadline)
{
    if (!sink_flush(&t->out))
        return false;
    source_fill(&t->in, 1, deadline);
    return t->in.error == 0;
}

/* --recover: writes each part that the library's salvage gives, and names those that it cannot. */
#include "transfer.h"

#include "../support/report.h"
#include "../support/system.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define UNKNOWN CTXZ_SIZE_UNKNOWN

typedef struct recovery {
    transfer *t;
    const char *name;
    uint64_t data_offset; /* in the original, of the loss or else the next part; or UNKNOWN */
    ctxz_file_part loss;  /* that has yet to be reported, if offset < end */
    char loss_cause[CAUSE_SIZE];
    bool has_data;
} recovery;

static uint64_t sum(uint64_t a, uint64_t b)
{
    return b < UNKNOWN - a ? a + b : UNKNOWN;
}

static bool is_losing(const recovery *r)
{
    return r->loss.offset < r->loss.end;
}

static void report_loss(recovery *r)
{
    if (!is_losing(r))
        return;
    char data[100];
    const uint64_t data_end = sum(r->data_offset, r->loss.size);
    if (data_end != UNKNOWN && r->loss.size > 0)
        snprintf(data, sizeof data, "bytes %" PRIu64 " to %" PRIu64 " of the data", r->data_offset,
                 data_end - 1);
    else if (r->loss.size != UNKNOWN)
        snprintf(data, sizeof data, "%" PRIu64 " bytes of data", r->loss.size);
    else
        snprintf(data, sizeof data, "an unknown amount of data");
    progress_erase(&r->t->progress);
    report_error(r->name,
                 "lost %s, in bytes %" PRIu64 " to %" PRIu64
                 " of the file; the gap is at byte %" PRIu64 " of the output (%s)",
                 data, r->loss.offset, r->loss.end - 1, r->t->out.total, r->loss_cause);
    r->data_offset = data_end;
    r->loss.offset = r->loss.end;
    r->t->data_lost = true;
}

/* Losses with only zeros between them are one. */
static void note_loss(recovery *r, ctxz_file *file, const ctxz_file_part *part)
{
    if (is_losing(r)) {
        r->loss.size = sum(r->loss.size, part->size);
        r->loss.end = part->end;
        return;
    }
    ctxz_file_info info;
    ctxz_file_get_info(file, &info);
    info.status = part->status;
    info.msg = part->msg;
    info.error_offset = info.stream_offset;
    r->loss = *part;
    transfer_explain(r->t, &info, r->loss_cause);
}

static bool write_part(recovery *r, ctxz_file *file, const ctxz_file_part *part)
{
    transfer *t = r->t;
    report_loss(r);
    const uint64_t first = t->out.total;
    if (transfer_copy(t, file, UINT64_MAX) != CTXZ_STREAM_END)
        return false;
    r->data_offset = sum(r->data_offset, part->size);
    r->has_data = true;
    if (part->kind == CTXZ_PART_VERIFIED)
        return true;
    progress_erase(&t->progress);
    if (part->size > 0)
        report_error(r->name,
                     "bytes %" PRIu64 " to %" PRIu64
                     " of the output are unchecked: their stream has no end, and so no CRC",
                     first, t->out.total - 1);
    else
        report_error(r->name, "the stream at byte %" PRIu64 " has no end and no data",
                     part->offset);
    t->data_unchecked = true;
    return true;
}

static bool recover_file(transfer *t, const char *name)
{
    recovery r = {.t = t, .name = name};
    ctxz_file *file = transfer_open(t, 0);
    ctxz_file_part part = {0};
    bool going = true;
    while (going && ctxz_file_salvage(file, &part) == CTXZ_OK) {
        if (part.kind == CTXZ_PART_LOST)
            note_loss(&r, file, &part);
        else if (part.kind != CTXZ_PART_PADDING)
            going = write_part(&r, file, &part);
        else if (is_losing(&r))
            r.loss.size = UNKNOWN; /* the zeros may have been frames */
        else
            report_note(name, "bytes %" PRIu64 " to %" PRIu64 " are zeros, taken for padding",
                        part.offset, part.end - 1);
    }
    if (!transfer_close(t, file))
        return false;
    report_loss(&r);
    t->found = (ctxz_file_info){0};
    t->in.total = part.end;
    return r.has_data || transfer_fail(t, "nothing could be recovered");
}

/* Salvage goes back and forth in its input, so a pipe is first copied to a temporary file. */
static FILE *spool(transfer *t)
{
    FILE *file = tmpfile();
    sink copy = {.fd = file != NULL ? fileno(file) : DISCARD, .error = file != NULL ? 0 : errno};
    while (source_fill(&t->in, 1, NO_DEADLINE) &&
           sink_write(&copy, source_data(&t->in), source_size(&t->in)))
        source_consume(&t->in, source_size(&t->in));
    if (copy.error == 0 && lseek(copy.fd, 0, SEEK_SET) != 0)
        copy.error = errno;
    if (copy.error == 0 && t->in.error == 0) {
        t->in.fd = copy.fd;
        return file;
    }
    if (copy.error != 0)
        transfer_fail(t, "cannot copy to a temporary file: %s", strerror(copy.error));
    if (file != NULL)
        fclose(file);
    return NULL;
}

bool recover(transfer *t, const char *name)
{
    if (is_seekable(t->in.fd))
        return recover_file(t, name);
    FILE *copy = spool(t);
    if (copy == NULL)
        return false;
    const bool succeeded = recover_file(t, name);
    fclose(copy);
    return succeeded;
}

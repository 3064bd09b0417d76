/* -l, --range and --tail: all that moves about in a compressed file before it reads. */
#include "transfer.h"

#include "../support/report.h"
#include "../support/system.h"

#include <stdio.h>

bool measure(transfer *t)
{
    ctxz_file *file = transfer_open(t, 0);
    ctxz_file_seek(file, 0, SEEK_END);
    return transfer_close(t, file);
}

ctxz_status seek_range(ctxz_file *file, const byte_range *range)
{
    if (range->from_end)
        return ctxz_file_tail(file, range->start,
                              range->in_lines ? CTXZ_TAIL_LINES : CTXZ_TAIL_BYTES);
    return ctxz_file_seek(file, (int64_t)least(range->start, INT64_MAX), SEEK_SET);
}

/* Reads on until what was written has met its CRC. */
static void settle(ctxz_file *file)
{
    const uint64_t end = ctxz_file_tell(file);
    ctxz_file_info info;
    const void *data;
    size_t size;
    while (ctxz_file_get_info(file, &info) == CTXZ_OK && info.settled < end &&
           ctxz_file_peek(file, &data, &size) == CTXZ_OK)
        ctxz_file_seek(file, (int64_t)size, SEEK_CUR);
}

bool decode_range(transfer *t)
{
    const byte_range *range = &t->settings->range;
    ctxz_file *file = transfer_open(t, 0);
    const ctxz_status sought = seek_range(file, range);
    /* After damage in a tail, what follows it is still worth having. */
    if (sought == CTXZ_OK || (sought == CTXZ_DATA_ERROR && range->from_end))
        if (transfer_copy(t, file, range->length) == CTXZ_OK && range->length > 0)
            settle(file);

    ctxz_file_info *info = &t->found;
    ctxz_file_get_info(file, info);
    if (info->status == CTXZ_LIMIT_ERROR && range->from_end && !range->in_lines &&
        !is_seekable(t->in.fd) && range->start > transfer_key(t, "max-mem") / 2)
        transfer_fail(t, "a start so far from the end of a pipe needs --max-mem=%s",
                      rounded_size(2 * least(range->start, UINT64_MAX / 4)).text);
    /* Whoever asks for the end of a log whose writer died has got what there is. */
    t->ends_unfinished = sought == CTXZ_OK && range->from_end &&
                         info->status == CTXZ_TRUNCATED_ERROR && info->streams > 0;
    if (!t->ends_unfinished)
        return transfer_close(t, file);
    ctxz_file_abandon(file);
    return t->out.error == 0;
}

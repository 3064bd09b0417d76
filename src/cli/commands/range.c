/*
 * --range. The decoder skips the frames outside the range and decodes the other members whole, so
 * every byte written is covered by a CRC that is checked. Its output passes through a window.
 *
 * A start that counts from the end takes a first pass to find the data's size. That pass skips all
 * frames, and keeps the last bytes of whatever it has to decode. If those are not the whole range,
 * a second pass follows. A pipe allows none, so there every frame is decoded.
 */
#include "transfer.h"

#include "../support/report.h"

#include <errno.h>
#include <string.h>

typedef struct window {
    transfer *pass;
    sink *out;
    uint64_t decoded; /* bytes that have come from the pass */

    /* The first pass. */
    buffer kept; /* at least the last `keep` bytes since the last frame skipped */
    uint64_t keep;
    uint64_t skipped; /* by the pass, when `kept` began */
} window;

static int write_wanted(void *context, const uint8_t *bytes, size_t size)
{
    window *w = context;
    const uint64_t at = w->decoded + w->pass->skipped;
    const uint64_t from = at > w->pass->wanted_from ? at : w->pass->wanted_from;
    const uint64_t to = least(at + size, w->pass->wanted_to);
    w->decoded += size;
    if (from < to)
        sink_write(w->out, bytes + (from - at), (size_t)(to - from));
    return w->out->error;
}

static void forget_if_skipped(window *w)
{
    if (w->skipped != w->pass->skipped)
        w->kept.size = 0;
    w->skipped = w->pass->skipped;
}

static int keep_last(void *context, const uint8_t *bytes, size_t size)
{
    window *w = context;
    forget_if_skipped(w);
    if (w->kept.size / 2 > w->keep) {
        memmove(w->kept.bytes, w->kept.bytes + (w->kept.size - w->keep), (size_t)w->keep);
        w->kept.size = (size_t)w->keep;
    }
    return buffer_append(&w->kept, bytes, size) ? 0 : ENOMEM;
}

/* Decodes t->in into the window, and leaves in *t all that was found. */
static bool run_pass(transfer *t, window *w, sink_filter *filter)
{
    w->decoded = 0;
    t->out = (sink){.fd = DISCARD, .filter = filter, .filter_context = w};
    const bool succeeded = decode(t);
    buffer_free(&t->out.held);
    return succeeded;
}

static bool write_from(transfer *t, window *w, uint64_t start)
{
    t->wanted_from = start;
    t->wanted_to = start + least(t->settings->range.length, UINT64_MAX - start);
    return run_pass(t, w, write_wanted);
}

static bool write_from_end(transfer *t, window *w)
{
    const byte_range *range = &t->settings->range;
    uint64_t max_mem = 0;
    ctxz_options_get(&t->options, "max-mem", &max_mem);
    const bool seekable = source_pin(&t->in);
    const uint64_t origin = t->in.total;
    const bool fits = range->start <= least(max_mem, SIZE_MAX / 4) / 2;
    if (!fits && !seekable)
        return transfer_fail(t, "a start so far from the end of a pipe needs --max-mem=%s",
                             rounded_size(2 * range->start).text);
    w->keep = fits ? range->start : 0;
    t->wanted_from = seekable ? UINT64_MAX : 0;
    if (!run_pass(t, w, keep_last))
        return false;

    forget_if_skipped(w);
    const uint64_t size = t->out.total + t->skipped;
    const uint64_t back = least(range->start, size);
    if (back <= w->kept.size)
        return back == 0 || sink_write(w->out, w->kept.bytes + (w->kept.size - back),
                                       (size_t)least(back, range->length));
    source_move(&t->in, origin, UINT64_MAX);
    t->streams = t->skipped = t->unfinished = 0;
    return write_from(t, w, size - back);
}

bool decode_range(transfer *t)
{
    const byte_range *range = &t->settings->range;
    sink out = t->out;
    window w = {.pass = t, .out = &out};
    const bool succeeded =
        range->from_end ? write_from_end(t, &w) : write_from(t, &w, range->start);
    buffer_free(&w.kept);
    if (out.error == 0)
        out.error = t->out.error;
    t->out = out;
    return succeeded;
}

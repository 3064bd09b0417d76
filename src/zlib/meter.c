#include "meter.h"

#include "config.h"

#include <stdlib.h>
#include <time.h>

#define SINK_SIZE 4096

struct meter {
    layer_state base;
    z_stream twin;
    bool counted; /* a stream counts once it has had input or given output */
    Bytef sink[SINK_SIZE];
};

static uint64_t now(void)
{
    struct timespec time = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

/* Charges the time since `started` to one side, and returns the time now. */
static uint64_t charge(tally_side *side, uint64_t started)
{
    const uint64_t stopped = now();
    side->nanoseconds += stopped - started;
    return stopped;
}

static encoder *twin_of(meter *m)
{
    return state_find(&m->twin, STATE_ENCODER);
}

static voidpf allocate_counting(voidpf opaque, uInt items, uInt size)
{
    *(size_t *)opaque += (size_t)items * size;
    return malloc((size_t)items * size);
}

/* Asks a stream of its own, so as to leave the program's allocator alone. */
static size_t zlib_memory(const deflate_settings *s)
{
    static _Atomic size_t known[MAX_WBITS + 1][MAX_MEM_LEVEL + 1];
    size_t size = known[s->window_bits][s->mem_level];
    if (size == 0) {
        z_stream probe = {.zalloc = allocate_counting, .opaque = &size};
        if (real()->deflateInit2_(&probe, s->level, Z_DEFLATED, s->window_bits, s->mem_level,
                                  s->strategy, ZLIB_VERSION, sizeof probe) != Z_OK)
            return 0;
        (void)real()->deflateEnd(&probe);
        known[s->window_bits][s->mem_level] = size;
    }
    return size;
}

/* Puts `m` in the stream if its twin came to be; otherwise the stream stays the system's alone. */
static bool install(meter *m, z_streamp strm, int twin_status, uint64_t started)
{
    if (twin_status != Z_OK) {
        free(m);
        config()->totals->unmeasured++;
        return false;
    }
    m->counted = false;
    state_attach(&m->base, strm, STATE_METER, strm->state);
    (void)charge(&config()->totals->ctxz, started);
    return true;
}

int meter_init(z_streamp strm, const deflate_settings *s)
{
    const int window_bits = s->wrapper == WRAPPER_RAW ? -s->window_bits
                            : s->wrapper == WRAPPER_GZIP
                                ? s->window_bits + GZIP_WINDOW_BITS - MAX_WBITS
                                : s->window_bits;
    tally *totals = config()->totals;
    uint64_t started = now();
    const int status = real()->deflateInit2_(strm, s->level, Z_DEFLATED, window_bits, s->mem_level,
                                             s->strategy, ZLIB_VERSION, sizeof *strm);
    if (status != Z_OK)
        return status;
    started = charge(&totals->zlib, started);

    meter *m = malloc(sizeof *m);
    if (m != NULL) {
        m->twin = (z_stream){0};
        stream_default_allocator(&m->twin);
    }
    if (install(m, strm, m != NULL ? encoder_init(&m->twin, s) : Z_MEM_ERROR, started)) {
        tally_note_memory(&totals->zlib, zlib_memory(s));
        tally_note_memory(&totals->ctxz, encoder_memory(twin_of(m)));
    }
    return Z_OK;
}

int meter_copy(z_streamp dest, z_streamp source)
{
    copy_lock();
    const uint64_t started = now();
    meter *m = state_lend(source, STATE_METER);
    const int status = real()->deflateCopy(dest, source);
    state_reclaim(m);
    if (m != NULL && status == Z_OK) {
        const uint64_t switched = charge(&config()->totals->zlib, started);
        meter *copy = malloc(sizeof *copy);
        (void)install(copy, dest,
                      copy != NULL ? encoder_copy(&copy->twin, twin_of(m)) : Z_MEM_ERROR, switched);
    }
    copy_unlock();
    return status;
}

int meter_end(z_streamp strm)
{
    meter *m = state_find(strm, STATE_METER);
    if (m != NULL) {
        state_detach(&m->base);
        (void)encoder_end(twin_of(m));
        free(m);
    }
    return real()->deflateEnd(strm);
}

metered_call meter_begin(z_streamp strm)
{
    meter *m = state_lend(strm, STATE_METER);
    if (m == NULL)
        return (metered_call){0};
    m->twin.next_out = m->sink;
    m->twin.avail_out = sizeof m->sink;
    return (metered_call){m, twin_of(m), strm->next_in, strm->avail_in, strm->avail_out, now()};
}

void meter_empty_sink(meter *m)
{
    config()->totals->ctxz.bytes_out += sizeof m->sink - m->twin.avail_out;
    m->twin.next_out = m->sink;
    m->twin.avail_out = sizeof m->sink;
}

void meter_switch(metered_call *call, int flush)
{
    meter *m = call->meter;
    if (m == NULL)
        return;
    tally *totals = config()->totals;
    call->started = charge(&totals->zlib, call->started);
    const z_stream *strm = m->base.owner;
    const uInt taken = call->avail_in - strm->avail_in;
    const uInt given = call->avail_out - strm->avail_out;
    if (taken == 0 && given == 0 && flush == Z_NO_FLUSH)
        return;
    totals->streams += !m->counted;
    m->counted = true;
    totals->zlib.bytes_in += taken;
    totals->zlib.bytes_out += given;

    flush = strm->avail_in == 0 ? flush : Z_NO_FLUSH;
    m->twin.next_in = (z_const Bytef *)call->input;
    m->twin.avail_in = taken;
    for (bool more = true; more; meter_empty_sink(m))
        more = encoder_run(call->twin, flush) == Z_OK && m->twin.avail_out == 0;
    totals->ctxz.bytes_in += taken - m->twin.avail_in;
    m->twin.avail_in = 0;
}

void meter_finish(const metered_call *call)
{
    if (call->meter != NULL) {
        meter_empty_sink(call->meter);
        (void)charge(&config()->totals->ctxz, call->started);
        state_reclaim(call->meter);
    }
}

void meter_finish_reset(metered_call *call)
{
    meter_switch(call, Z_NO_FLUSH);
    if (call->meter != NULL) {
        (void)encoder_reset(call->twin);
        call->meter->counted = false;
    }
    meter_finish(call);
}

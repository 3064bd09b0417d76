#include "meter.h"

#include "config.h"
#include "decoder.h"
#include "gate.h"
#include "reader.h"

#include <errno.h>
#include <stdlib.h>

#define SINK_SIZE 4096

/* The most compressed data in one of rsync's packets. */
#define RSYNC_PACKET_MAX 16383

struct meter {
    layer_state base;
    deflate_settings settings;
    z_stream twin;
    reader zlib_reader, ctxz_reader;
    size_t memory;   /* the twin's, when it was last noted */
    bool counted;    /* a stream counts once it has had input or given output */
    bool asked_bits; /* since then, of deflatePending */
    Bytef sink[SINK_SIZE];
};

static encoder *twin_of(meter *m)
{
    return state_find(&m->twin, STATE_ENCODER);
}

static voidpf allocate_counting(voidpf opaque, uInt items, uInt size)
{
    *(size_t *)opaque += (size_t)items * size;
    return malloc((size_t)items * size);
}

/* These two ask a stream of their own, so as to leave the program's allocator alone. */
static size_t deflate_memory(const deflate_settings *s)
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

/* Without the window, which inflate allocates later. */
static size_t inflate_memory(void)
{
    static _Atomic size_t known;
    size_t size = known;
    if (size == 0) {
        z_stream probe = {.zalloc = allocate_counting, .opaque = &size};
        if (real()->inflateInit2_(&probe, MAX_WBITS, ZLIB_VERSION, sizeof probe) != Z_OK)
            return 0;
        (void)real()->inflateEnd(&probe);
        known = size;
    }
    return size;
}

static void note_memory(meter *m)
{
    tally *totals = config()->totals;
    const size_t window = (size_t)1 << m->settings.window_bits;
    tally_note_memory(&totals->zlib.encoding, deflate_memory(&m->settings));
    tally_note_memory(&totals->zlib.decoding, inflate_memory() + window);
    tally_note_memory(&totals->ctxz.encoding, encoder_memory(twin_of(m)));
    tally_note_memory(&totals->ctxz.decoding,
                      inflate_memory() + decoder_memory(encoder_options(twin_of(m)), window));
}

static void discard(meter *m)
{
    if (m != NULL) {
        if (twin_of(m) != NULL)
            (void)encoder_end(twin_of(m));
        reader_end(&m->zlib_reader);
        reader_end(&m->ctxz_reader);
        free(m);
    }
}

/* Puts `m` in the stream if it came to be whole; otherwise the stream stays the system's alone. */
static void install(meter *m, z_streamp strm, bool is_whole)
{
    if (is_whole) {
        state_attach(&m->base, strm, STATE_METER, strm->state);
    } else {
        discard(m);
        config()->totals->unmeasured++;
    }
}

static meter *meter_new(const deflate_settings *settings)
{
    meter *m = calloc(1, sizeof *m);
    if (m != NULL) {
        m->settings = *settings;
        stream_default_allocator(&m->twin);
    }
    return m;
}

int meter_init(z_streamp strm, const deflate_settings *s)
{
    tally *totals = config()->totals;
    uint64_t started = tally_clock();
    const int status = real()->deflateInit2_(strm, s->level, Z_DEFLATED, wrapper_window_bits(s),
                                             s->mem_level, s->strategy, ZLIB_VERSION, sizeof *strm);
    if (status != Z_OK)
        return status;
    started = tally_charge(&totals->zlib.encoding, started);

    meter *m = meter_new(s);
    const bool has_twin = m != NULL && encoder_init(&m->twin, s) == Z_OK;
    (void)tally_charge(&totals->ctxz.encoding, started);
    install(m, strm,
            has_twin && reader_init(&m->zlib_reader, s, &totals->zlib.decoding) &&
                reader_init(&m->ctxz_reader, s, &totals->ctxz.decoding));
    return Z_OK;
}

int meter_copy(z_streamp dest, z_streamp source)
{
    uint64_t started = tally_clock();
    meter *m = state_lend_shared(source, STATE_METER);
    const int status = real()->deflateCopy(dest, source);
    state_reclaim_shared(m);
    if (m == NULL || status != Z_OK)
        return status;
    tally *totals = config()->totals;
    started = tally_charge(&totals->zlib.encoding, started);

    meter *copy = meter_new(&m->settings);
    const bool has_twin = copy != NULL && encoder_copy(&copy->twin, twin_of(m)) == Z_OK;
    (void)tally_charge(&totals->ctxz.encoding, started);
    install(copy, dest,
            has_twin && reader_copy(&copy->zlib_reader, &m->zlib_reader) &&
                reader_copy(&copy->ctxz_reader, &m->ctxz_reader));
    return Z_OK;
}

int meter_end(z_streamp strm)
{
    meter *m = state_find(strm, STATE_METER);
    if (m != NULL) {
        state_detach(&m->base);
        discard(m);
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
    return (metered_call){.meter = m,
                          .twin = twin_of(m),
                          .input = strm->next_in,
                          .output = strm->next_out,
                          .avail_in = strm->avail_in,
                          .avail_out = strm->avail_out,
                          .is_first = !m->counted,
                          .started = tally_clock()};
}

/* For compression in place. Without memory for the copy, the stream is measured no further. */
static void save_overlap(metered_call *call)
{
    const uintptr_t in = (uintptr_t)call->input, out = (uintptr_t)call->output;
    const uintptr_t start = in > out ? in : out;
    const uintptr_t end = smaller(in + call->avail_in, out + call->avail_out);
    if (call->input == NULL || call->output == NULL || start >= end)
        return;
    call->saved = malloc(end - start);
    if (call->saved == NULL) {
        install(call->meter, NULL, false);
        *call = (metered_call){0};
        return;
    }
    call->saved_at = start - in;
    call->saved_size = end - start;
    memcpy(call->saved, call->input + call->saved_at, call->saved_size);
    call->started = tally_clock();
}

/*
 * With --compress-choice=zlib, rsync's sender compresses each block that the receiver has and drops
 * the output. Where the receiver runs elsewhere, all that shows is more room than a packet's.
 */
static bool is_dropped_by_rsync(const metered_call *call, int flush)
{
    return flush == Z_SYNC_FLUSH && call->avail_in > 0 && call->avail_out > RSYNC_PACKET_MAX &&
           call->meter->settings.wrapper == WRAPPER_RAW &&
           strcmp(program_invocation_short_name, "rsync") == 0;
}

metered_call meter_begin_deflate(z_streamp strm, int flush)
{
    metered_call call = meter_begin(strm);
    if (call.meter != NULL && is_dropped_by_rsync(&call, flush))
        config_warn(HAZARD_FORGED_BLOCKS);
    save_overlap(&call);
    return call;
}

/* Before the first call to deflate, the buffers may be unset. */
metered_call meter_begin_params(z_streamp strm)
{
    metered_call call = meter_begin(strm);
    if (!call.is_first)
        save_overlap(&call);
    return call;
}

void meter_empty_sink(metered_call *call)
{
    meter *m = call->meter;
    tally_work *work = &config()->totals->ctxz.encoding;
    const size_t size = sizeof m->sink - m->twin.avail_out;
    if (size == 0)
        return;
    work->bytes_out += size;
    (void)tally_charge(work, call->started);
    if (!reader_take(&m->ctxz_reader, m->sink, size))
        config_warn(HAZARD_UNREADABLE);
    call->started = tally_clock();
    m->twin.next_out = m->sink;
    m->twin.avail_out = sizeof m->sink;
}

static void feed_twin(metered_call *call, const Bytef *data, size_t size, int flush)
{
    meter *m = call->meter;
    m->twin.next_in = (z_const Bytef *)data;
    m->twin.avail_in = (uInt)size;
    for (bool more = true; more; meter_empty_sink(call))
        more = encoder_run(call->twin, flush) == Z_OK && m->twin.avail_out == 0;
    config()->totals->ctxz.encoding.bytes_in += size - m->twin.avail_in;
    m->twin.avail_in = 0;
}

/* Feeds the first `taken` bytes of the input, as they were before the call. */
static void feed_original(metered_call *call, size_t taken, int flush)
{
    if (call->saved == NULL || taken <= call->saved_at) {
        feed_twin(call, call->input, taken, flush);
        return;
    }
    const size_t saved_end = smaller(taken, call->saved_at + call->saved_size);
    feed_twin(call, call->input, call->saved_at, Z_NO_FLUSH);
    feed_twin(call, call->saved, saved_end - call->saved_at, Z_NO_FLUSH);
    feed_twin(call, call->input + saved_end, taken - saved_end, flush);
}

void meter_switch(metered_call *call, int flush)
{
    meter *m = call->meter;
    if (m == NULL)
        return;
    tally *totals = config()->totals;
    call->started = tally_charge(&totals->zlib.encoding, call->started);
    const z_stream *strm = m->base.owner;
    const uInt taken = call->avail_in - strm->avail_in;
    const uInt given = call->avail_out - strm->avail_out;
    if (taken == 0 && given == 0 && flush == Z_NO_FLUSH)
        return;
    totals->streams += !m->counted;
    m->counted = true;
    totals->zlib.encoding.bytes_in += taken;
    totals->zlib.encoding.bytes_out += given;
    (void)reader_take(&m->zlib_reader, call->output, given);

    call->started = tally_clock();
    feed_original(call, taken, strm->avail_in == 0 ? flush : Z_NO_FLUSH);
}

void meter_set_dictionary(metered_call *call, const Bytef *dictionary, uInt size)
{
    if (encoder_set_dictionary(call->twin, dictionary, size) != Z_OK)
        config_warn(HAZARD_DICTIONARY);
    (void)tally_charge(&config()->totals->ctxz.encoding, call->started);
    reader_set_dictionary(&call->meter->zlib_reader, dictionary, size);
    reader_set_dictionary(&call->meter->ctxz_reader, dictionary, size);
    call->started = tally_clock();
}

void meter_finish(metered_call *call)
{
    meter *m = call->meter;
    if (m == NULL)
        return;
    meter_empty_sink(call);
    (void)tally_charge(&config()->totals->ctxz.encoding, call->started);
    if (m->counted && m->memory != encoder_memory(call->twin)) {
        m->memory = encoder_memory(call->twin);
        note_memory(m);
    }
    free(call->saved);
    state_reclaim(m);
}

void meter_finish_reset(metered_call *call)
{
    meter *m = call->meter;
    meter_switch(call, Z_NO_FLUSH);
    if (m != NULL) {
        (void)encoder_reset(call->twin);
        m->counted = m->asked_bits = false;
    }
    meter_finish(call);
    if (m != NULL) {
        reader_reset(&m->zlib_reader);
        reader_reset(&m->ctxz_reader);
    }
}

/* A program that gives one call room for deflate's worst case may not give a second. */
void meter_check_fit(const metered_call *call)
{
    if (call->meter == NULL || !call->is_first || !config()->has_spec)
        return;
    const uLong size = call->meter->twin.total_out;
    if (size > call->avail_out &&
        call->avail_out >= call->avail_in + deflate_overhead(call->avail_in))
        config_warn(HAZARD_ROOM);
}

void meter_note_bits_asked(meter *m)
{
    m->asked_bits = m->counted;
}

/* Bits that fill up what deflatePending reported, as pigz adds them, would never have been added.
 */
void meter_note_prime(meter *m)
{
    if (!m->asked_bits)
        config_warn(HAZARD_BIT_POSITIONS);
}

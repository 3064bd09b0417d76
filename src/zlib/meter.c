#include "meter.h"

#include "config.h"
#include "decoder.h"
#include "gate.h"
#include "os.h"
#include "reader.h"

#include <stdlib.h>

#define SINK_SIZE 4096

/* The most compressed data in one of rsync's packets. */
#define RSYNC_PACKET_MAX 16383

typedef struct twin {
    z_stream strm;
    reader reader;
    const layer_spec *spec;
    tally_side *totals;
    size_t memory;    /* when it was last noted */
    uint64_t started; /* the work that has yet to be charged */
} twin;

struct meter {
    layer_state base;
    deflate_settings settings;
    reader zlib_reader;
    bool counted;    /* a stream counts once it has had input or given output */
    bool asked_bits; /* since then, of deflatePending */
    Bytef sink[SINK_SIZE];
    size_t twin_count;
    twin twins[];
};

static encoder *encoder_of(twin *t)
{
    return state_find(&t->strm, STATE_ENCODER);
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
        stream_default_allocator(&probe);
        if (real()->deflateInit2_(&probe, s->level, Z_DEFLATED, s->window_bits, s->mem_level,
                                  s->strategy, ZLIB_VERSION, sizeof probe) != Z_OK)
            return 0;
        (void)real()->deflateEnd(&probe);
        known[s->window_bits][s->mem_level] = size;
    }
    return size;
}

/* zlib allocates its window when it first has data for it, and zlib-ng at once. */
static size_t inflate_memory(int window_bits, bool has_data)
{
    static _Atomic size_t known[MAX_WBITS + 1][2];
    size_t size = known[window_bits][has_data];
    if (size == 0) {
        z_stream probe = {.zalloc = allocate_counting, .opaque = &size};
        stream_default_allocator(&probe);
        if (real()->inflateInit2_(&probe, -window_bits, ZLIB_VERSION, sizeof probe) != Z_OK)
            return 0;
        if (has_data)
            (void)real()->inflateSetDictionary(&probe, (const Bytef *)"", 1);
        (void)real()->inflateEnd(&probe);
        known[window_bits][has_data] = size;
    }
    return size;
}

static void note_memory(const meter *m, twin *t)
{
    const int bits = m->settings.window_bits;
    tally_side *zlib = &config()->totals->zlib;
    t->memory = encoder_memory(encoder_of(t));
    tally_note_memory(&zlib->encoding, deflate_memory(&m->settings));
    tally_note_memory(&zlib->decoding, inflate_memory(bits, true));
    tally_note_memory(&t->totals->encoding, t->memory);
    tally_note_memory(&t->totals->decoding,
                      inflate_memory(bits, false) +
                          decoder_memory(encoder_options(encoder_of(t)), (size_t)1 << bits));
}

static void discard(meter *m)
{
    if (m == NULL)
        return;
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++) {
        if (encoder_of(t) != NULL)
            (void)encoder_end(encoder_of(t));
        reader_end(&t->reader);
    }
    reader_end(&m->zlib_reader);
    free(m);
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
    const spec_list *specs = &config()->specs;
    meter *m = calloc(1, sizeof *m + specs->count * sizeof(twin));
    if (m == NULL)
        return NULL;
    m->settings = *settings;
    m->twin_count = specs->count;
    for (size_t i = 0; i < specs->count; i++) {
        m->twins[i].spec = &specs->items[i];
        m->twins[i].totals = &config()->totals->ctxz[i];
        stream_default_allocator(&m->twins[i].strm);
    }
    return m;
}

int meter_init(z_streamp strm, const deflate_settings *s)
{
    tally_side *zlib = &config()->totals->zlib;
    uint64_t started = os_thread_time();
    const int status = real()->deflateInit2_(strm, s->level, Z_DEFLATED, wrapper_window_bits(s),
                                             s->mem_level, s->strategy, ZLIB_VERSION, sizeof *strm);
    if (status != Z_OK)
        return status;
    tally_charge(&zlib->encoding, started);

    meter *m = meter_new(s);
    bool is_whole = m != NULL && reader_init(&m->zlib_reader, s, NULL, &zlib->decoding);
    for (size_t i = 0; is_whole && i < m->twin_count; i++) {
        twin *t = &m->twins[i];
        started = os_thread_time();
        is_whole = encoder_init(&t->strm, s, t->spec) == Z_OK;
        tally_charge(&t->totals->encoding, started);
        is_whole = is_whole && reader_init(&t->reader, s, &t->spec->options, &t->totals->decoding);
    }
    install(m, strm, is_whole);
    return Z_OK;
}

int meter_copy(z_streamp dest, z_streamp source)
{
    meter *m = state_lend_shared(source, STATE_METER);
    uint64_t started = m != NULL ? os_thread_time() : 0;
    const int status = real()->deflateCopy(dest, source);
    state_reclaim_shared(m);
    if (m == NULL || status != Z_OK)
        return status;
    tally_charge(&config()->totals->zlib.encoding, started);

    meter *copy = meter_new(&m->settings);
    bool is_whole = copy != NULL && reader_copy(&copy->zlib_reader, &m->zlib_reader);
    for (size_t i = 0; is_whole && i < copy->twin_count; i++) {
        twin *t = &copy->twins[i];
        started = os_thread_time();
        is_whole = encoder_copy(&t->strm, encoder_of(&m->twins[i])) == Z_OK;
        tally_charge(&t->totals->encoding, started);
        is_whole = is_whole && reader_copy(&t->reader, &m->twins[i].reader);
    }
    install(copy, dest, is_whole);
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
    return (metered_call){.meter = m,
                          .input = strm->next_in,
                          .output = strm->next_out,
                          .avail_in = strm->avail_in,
                          .avail_out = strm->avail_out,
                          .is_first = !m->counted,
                          .started = os_thread_time()};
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
    call->started = os_thread_time();
}

/*
 * With --compress-choice=zlib, rsync's sender compresses each block that the receiver has and drops
 * the output. Where the receiver runs elsewhere, all that shows is more room than a packet's.
 */
static bool is_dropped_by_rsync(const metered_call *call, int flush)
{
    return flush == Z_SYNC_FLUSH && call->avail_in > 0 && call->avail_out > RSYNC_PACKET_MAX &&
           call->meter->settings.wrapper == WRAPPER_RAW && strcmp(os_program_name(), "rsync") == 0;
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

static void start_twin(meter *m, twin *t)
{
    t->strm.next_out = m->sink;
    t->strm.avail_out = sizeof m->sink;
    t->started = os_thread_time();
}

/* Charges the twin for its work since start_twin, and counts and decodes what it has written. */
static void stop_twin(meter *m, twin *t)
{
    const size_t size = sizeof m->sink - t->strm.avail_out;
    tally_charge(&t->totals->encoding, t->started);
    t->totals->encoding.bytes_out += size;
    if (!reader_take(&t->reader, m->sink, size))
        t->totals->hazards |= UINT32_C(1) << HAZARD_UNREADABLE;
    if (m->counted && t->memory != encoder_memory(encoder_of(t)))
        note_memory(m, t);
}

static void feed_twins(meter *m, const Bytef *data, size_t size, int flush)
{
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++) {
        t->strm.next_in = (z_const Bytef *)data;
        t->strm.avail_in = (uInt)size;
        for (bool more = true; more; stop_twin(m, t)) {
            start_twin(m, t);
            more = encoder_run(encoder_of(t), flush) == Z_OK && t->strm.avail_out == 0;
        }
        t->totals->encoding.bytes_in += size - t->strm.avail_in;
        t->strm.avail_in = 0;
    }
}

/* Feeds the first `taken` bytes of the input, as they were before the call. */
static void feed_original(const metered_call *call, size_t taken, int flush)
{
    if (call->saved == NULL || taken <= call->saved_at) {
        feed_twins(call->meter, call->input, taken, flush);
        return;
    }
    const size_t saved_end = smaller(taken, call->saved_at + call->saved_size);
    feed_twins(call->meter, call->input, call->saved_at, Z_NO_FLUSH);
    feed_twins(call->meter, call->saved, saved_end - call->saved_at, Z_NO_FLUSH);
    feed_twins(call->meter, call->input + saved_end, taken - saved_end, flush);
}

/*
 * Counts the system's call, and gives the twins the input that it took, with `flush` if it took
 * all. Returns the meter, if the stream has one.
 */
static meter *finish(metered_call *call, int flush)
{
    meter *m = call->meter;
    if (m == NULL)
        return NULL;
    tally *totals = config()->totals;
    tally_charge(&totals->zlib.encoding, call->started);
    state_reclaim(m);
    const z_stream *strm = m->base.owner;
    const uInt taken = call->avail_in - strm->avail_in;
    const uInt given = call->avail_out - strm->avail_out;
    if (taken > 0 || given > 0 || flush != Z_NO_FLUSH) {
        totals->streams += !m->counted;
        m->counted = true;
        totals->zlib.encoding.bytes_in += taken;
        totals->zlib.encoding.bytes_out += given;
        (void)reader_take(&m->zlib_reader, call->output, given);
        feed_original(call, taken, strm->avail_in == 0 ? flush : Z_NO_FLUSH);
    }
    free(call->saved);
    return m;
}

void meter_finish_deflate(metered_call *call, int flush, int status)
{
    meter *m = finish(call, status >= Z_OK ? flush : Z_NO_FLUSH);
    if (m == NULL)
        return;

    /* Even an idle Z_NO_FLUSH matters: it makes the next flush write a marker. */
    if (status == Z_BUF_ERROR && flush == Z_NO_FLUSH && call->avail_out > 0)
        feed_twins(m, NULL, 0, Z_NO_FLUSH);

    /* A program that gives one call room for deflate's worst case may not give a second. */
    if (status == Z_STREAM_END && call->is_first &&
        call->avail_out >= call->avail_in + deflate_overhead(call->avail_in))
        for (twin *t = m->twins; t < m->twins + m->twin_count; t++)
            if (t->spec->sets_level && t->strm.total_out > call->avail_out)
                t->totals->hazards |= UINT32_C(1) << HAZARD_ROOM;
}

void meter_finish_params(metered_call *call, int level, int strategy, int status)
{
    meter *m = finish(call, Z_NO_FLUSH);
    if (m == NULL || status != Z_OK)
        return;
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++) {
        for (bool more = true; more; stop_twin(m, t)) {
            start_twin(m, t);
            more = encoder_params(encoder_of(t), level, strategy) == Z_BUF_ERROR;
        }
    }
}

void meter_finish_dictionary(metered_call *call, const Bytef *dictionary, uInt size, int status)
{
    meter *m = finish(call, Z_NO_FLUSH);
    if (m == NULL || status != Z_OK)
        return;
    reader_set_dictionary(&m->zlib_reader, dictionary, size);
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++) {
        start_twin(m, t);
        if (encoder_set_dictionary(encoder_of(t), dictionary, size) != Z_OK)
            config_warn(HAZARD_DICTIONARY);
        stop_twin(m, t);
        reader_set_dictionary(&t->reader, dictionary, size);
    }
}

void meter_finish_reset(metered_call *call)
{
    meter *m = finish(call, Z_NO_FLUSH);
    if (m == NULL)
        return;
    m->counted = m->asked_bits = false;
    reader_reset(&m->zlib_reader);
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++) {
        start_twin(m, t);
        (void)encoder_reset(encoder_of(t));
        stop_twin(m, t);
        reader_reset(&t->reader);
    }
}

void meter_set_header(meter *m, gz_headerp header)
{
    for (twin *t = m->twins; t < m->twins + m->twin_count; t++)
        (void)encoder_set_header(encoder_of(t), header);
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

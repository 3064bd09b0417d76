/*
 * A raw ctxz stream between a zlib or gzip header and trailer. Programs lean on the exact statuses
 * of deflate, above all on when it says Z_BUF_ERROR, so those follow zlib's.
 */
#include "encoder.h"

#include "gate.h"

#include <limits.h>

#define END_MARK_SIZE 1

/* Values of last_flush that are weaker than any flush. */
enum {
    LAST_NONE = -2,       /* no call since the reset */
    LAST_OUT_OF_ROOM = -1 /* the call may be repeated */
};

/* FRESH -> BODY -> FINISHING -> TRAILER. The header leaves at the start of BODY. */
typedef enum encoder_phase {
    ENCODER_FRESH,
    ENCODER_BODY,
    ENCODER_FINISHING,
    ENCODER_TRAILER
} encoder_phase;

/* How far the data's end has got, within FINISHING. */
typedef enum ending {
    ENDING_NONE,
    ENDING_BY_BODY,
    ENDING_BY_GATE /* what the body still holds is dropped */
} ending;

struct encoder {
    layer_state base;
    deflate_settings settings;
    const layer_spec *spec;
    ctxz_options options; /* of `body`; a new level waits for the next stream */
    size_t body_memory;
    int body_level;
    const gz_header *gzip_header;

    encoder_phase phase;
    ending ending;
    int last_flush;
    bool has_flushed;
    bool marked;           /* the flush under way has queued its marker */
    bool given_dictionary; /* even an empty one */
    uint32_t data_size;
    wrapper_queue wrapper;
    history history;
    ctxz_stream body;
    gate gate;
};

static bool settle_params(deflate_settings *settings, int level, int strategy)
{
    if (level < Z_DEFAULT_COMPRESSION || level > Z_BEST_COMPRESSION || strategy < 0 ||
        strategy > Z_FIXED)
        return false;
    settings->level = level == Z_DEFAULT_COMPRESSION ? DEFAULT_LEVEL : level;
    settings->strategy = strategy;
    return true;
}

bool encoder_settings(deflate_settings *settings, int level, int method, int window_bits,
                      int mem_level, int strategy)
{
    *settings = (deflate_settings){.wrapper = WRAPPER_ZLIB, .mem_level = mem_level};
    if (window_bits < 0 && window_bits >= -MAX_WBITS) {
        settings->wrapper = WRAPPER_RAW;
        window_bits = -window_bits;
    } else if (window_bits > MAX_WBITS) {
        settings->wrapper = WRAPPER_GZIP;
        window_bits -= GZIP_WINDOW_BITS - MAX_WBITS;
    } else if (window_bits == MIN_WINDOW_BITS - 1) {
        window_bits = MIN_WINDOW_BITS;
    }
    settings->window_bits = window_bits;
    return settle_params(settings, level, strategy) && method == Z_DEFLATED &&
           window_bits >= MIN_WINDOW_BITS && window_bits <= MAX_WBITS && mem_level >= 1 &&
           mem_level <= MAX_MEM_LEVEL;
}

/* Replaces the body with a new one at the current level. On failure the old one stays. */
static bool build_body(encoder *e)
{
    const deflate_settings *s = &e->settings;
    const ctxz_options options =
        spec_encoder_options(e->spec, s->level, s->window_bits, s->mem_level);
    ctxz_stream body = {
        .alloc_fn = stream_allocate, .free_fn = stream_release, .opaque = e->base.owner};
    if (ctxz_encode_init(&body, &options) != CTXZ_OK)
        return false;
    ctxz_end(&e->body);
    e->body = body;
    e->options = options;
    e->body_memory = ctxz_encode_memory(&options);
    e->body_level = s->level;
    return true;
}

/* True if it started a new body. */
static bool adopt_level(encoder *e)
{
    return e->body_level != e->settings.level && !e->spec->sets_level && build_body(e);
}

static void prime_body(encoder *e)
{
    (void)ctxz_set_dictionary(&e->body, history_bytes(&e->history), e->history.size);
}

int encoder_reset(encoder *e)
{
    z_streamp strm = e->base.owner;
    strm->total_in = strm->total_out = 0;
    strm->msg = NULL;
    strm->data_type = Z_UNKNOWN;
    strm->adler = wrapper_first_check(e->settings.wrapper);

    e->phase = ENCODER_FRESH;
    e->last_flush = LAST_NONE;
    e->ending = ENDING_NONE;
    e->has_flushed = e->marked = e->given_dictionary = false;
    e->data_size = 0;
    e->wrapper = (wrapper_queue){0};
    history_clear(&e->history);
    gate_reset(&e->gate, &e->body, &e->history, !e->spec->sets_level,
               e->settings.wrapper != WRAPPER_RAW);
    if (!adopt_level(e))
        (void)ctxz_reset(&e->body);
    return Z_OK;
}

int encoder_end(encoder *e)
{
    z_streamp strm = e->base.owner;
    const int status = e->phase == ENCODER_BODY ? Z_DATA_ERROR : Z_OK;
    ctxz_end(&e->body);
    stream_release(strm, e->history.ring);
    stream_release(strm, e->gate.store);
    state_detach(&e->base);
    stream_release(strm, e);
    return status;
}

int encoder_init(z_streamp strm, const deflate_settings *settings, const layer_spec *spec)
{
    strm->state = NULL;
    encoder *e = stream_allocate(strm, sizeof *e);
    if (e == NULL)
        return stream_fail(strm, Z_MEM_ERROR, NULL);
    *e = (encoder){.settings = *settings, .spec = spec};
    state_attach(&e->base, strm, STATE_ENCODER, NULL);
    if (history_init(&e->history, strm, (size_t)1 << settings->window_bits) && build_body(e))
        return encoder_reset(e);
    (void)encoder_end(e);
    return stream_fail(strm, Z_MEM_ERROR, NULL);
}

int encoder_copy(z_streamp dest, const encoder *e)
{
    if (dest == NULL)
        return Z_STREAM_ERROR;
    *dest = *e->base.owner;
    dest->state = NULL;
    encoder *copy = stream_allocate(dest, sizeof *copy);
    if (copy == NULL)
        return Z_MEM_ERROR;
    *copy = *e;
    state_attach(&copy->base, dest, STATE_ENCODER, NULL);
    const bool has_body = ctxz_copy(&copy->body, &e->body) == CTXZ_OK;
    copy->body.opaque = dest;
    const bool has_gate = gate_copy(&copy->gate, dest, &copy->body, &copy->history, &e->gate);
    if (history_copy(&copy->history, dest, &e->history) && has_body && has_gate)
        return Z_OK;
    (void)encoder_end(copy);
    return Z_MEM_ERROR;
}

/* Has the body code what it holds, and keep the output. */
static ctxz_status process_in_place(encoder *e, ctxz_action action)
{
    e->body.avail_in = e->body.avail_out = 0;
    return ctxz_process(&e->body, action);
}

/* After a complete flush: what follows starts with a header, and is primed with the history. */
static void restart_body(encoder *e)
{
    (void)process_in_place(e, CTXZ_FULL_FLUSH);
    prime_body(e);
}

static void review(encoder *e, gate_event event)
{
    if (gate_review(&e->gate, e->base.owner, event, 0))
        restart_body(e);
}

/* Nothing is written meanwhile: as in zlib, output may overwrite input that has been taken. */
static ctxz_status take_input(encoder *e)
{
    z_streamp strm = e->base.owner;
    const size_t offered = gate_input_limit(&e->gate, strm);
    e->body.next_in = strm->next_in;
    e->body.avail_in = offered;
    e->body.avail_out = 0;
    const ctxz_status status = ctxz_process(&e->body, CTXZ_RUN);

    const size_t taken = offered - e->body.avail_in;
    strm->adler = wrapper_update_check(e->settings.wrapper, strm->adler, strm->next_in, taken);
    history_append(&e->history, strm->next_in, taken);
    gate_took(&e->gate, strm->next_in, taken);
    e->data_size += (uint32_t)taken;
    stream_took(strm, taken);
    review(e, GATE_INPUT);
    return status;
}

static ctxz_status flush_body(encoder *e)
{
    const ctxz_status status = process_in_place(e, CTXZ_FLUSH);
    review(e, GATE_FLUSH);
    return status;
}

/*
 * A raw stream with a dictionary may be joined to the end of another, as pigz does, and there the
 * header of a brief stream would be misread. Flushing before the end rules that form out.
 */
static ctxz_status end_body(encoder *e)
{
    size_t unwritten = 0;
    if (e->settings.wrapper == WRAPPER_RAW && e->given_dictionary) {
        (void)process_in_place(e, CTXZ_FLUSH);
        unwritten = ctxz_pending(&e->body) > 0 ? END_MARK_SIZE : 0;
    }
    e->body.avail_in = e->body.avail_out = 0;
    const ctxz_status status = ctxz_finish(&e->body);
    const bool replaced = gate_review(&e->gate, e->base.owner, GATE_END, unwritten);
    e->ending = replaced ? ENDING_BY_GATE : ENDING_BY_BODY;
    return status;
}

/* Sends what has passed the gate. True if that was all of it. */
static bool deliver(encoder *e)
{
    z_streamp strm = e->base.owner;
    ctxz_stream *body = &e->body;
    if (!gate_send(&e->gate, strm))
        return false;
    if (e->ending == ENDING_BY_GATE || (e->ending == ENDING_NONE && ctxz_pending(body) == 0))
        return true;
    body->avail_in = 0;
    body->next_out = strm->next_out;
    body->avail_out = strm->avail_out;
    const ctxz_status status =
        e->ending == ENDING_NONE ? ctxz_process(body, CTXZ_RUN) : ctxz_finish(body);
    stream_gave(strm, strm->avail_out - body->avail_out);
    return e->ending == ENDING_NONE ? ctxz_pending(body) == 0 : status == CTXZ_STREAM_END;
}

static bool holds_nothing(const encoder *e)
{
    return e->gate.held == 0 && e->gate.sent == e->gate.total && ctxz_is_flushed(&e->body);
}

/* Runs until the input or the room is used up. True once the body has ended. */
static bool pump(encoder *e, int flush)
{
    ctxz_status status = CTXZ_OK;
    while (status >= CTXZ_OK && deliver(e)) {
        if (e->ending != ENDING_NONE)
            return true;
        if (e->base.owner->avail_in > 0)
            status = take_input(e);
        else if (flush == Z_FINISH)
            status = end_body(e);
        else if (flush != Z_NO_FLUSH && e->gate.held > 0)
            status = flush_body(e);
        else
            break;
    }
    return false;
}

static bool is_flushed(const encoder *e)
{
    return e->base.owner->avail_in == 0 && holds_nothing(e);
}

static void run_body(encoder *e, int flush)
{
    (void)pump(e, flush);
    if (flush == Z_NO_FLUSH || !is_flushed(e))
        return;
    gate_note_flush(&e->gate);
    e->has_flushed = true;
    if (flush != Z_SYNC_FLUSH && flush != Z_FULL_FLUSH)
        return;
    if (!e->marked) {
        (void)ctxz_put_marker(&e->body);
        e->marked = true;
    }
    if (flush == Z_FULL_FLUSH) {
        history_clear(&e->history);
        restart_body(e);
    }
    (void)pump(e, Z_NO_FLUSH);
}

/* True once the trailer is out. */
static bool run_finish(encoder *e)
{
    z_streamp strm = e->base.owner;
    if (e->phase != ENCODER_TRAILER) {
        if (!pump(e, Z_FINISH)) {
            e->phase = strm->avail_in == 0 ? ENCODER_FINISHING : ENCODER_BODY;
            return false;
        }
        wrapper_queue_trailer(&e->wrapper, e->settings.wrapper, strm->adler, e->data_size);
        e->phase = ENCODER_TRAILER;
    }
    return wrapper_send(&e->wrapper, strm);
}

static void queue_header(const encoder *e, wrapper_queue *q)
{
    const uLong *dictionary_id = e->history.size > 0 ? &e->base.owner->adler : NULL;
    wrapper_queue_header(q, &e->settings, dictionary_id, e->gzip_header);
}

/* Z_BLOCK lies between Z_NO_FLUSH and Z_PARTIAL_FLUSH. */
static int strength(int flush)
{
    return flush == Z_BLOCK ? 1 : 2 * flush;
}

int encoder_run(encoder *e, int flush)
{
    z_streamp strm = e->base.owner;
    if (flush < Z_NO_FLUSH || flush > Z_BLOCK)
        return Z_STREAM_ERROR;
    if (stream_lacks_buffers(strm) || (e->phase >= ENCODER_FINISHING && flush != Z_FINISH))
        return stream_fail(strm, Z_STREAM_ERROR, NULL);
    if (strm->avail_out == 0)
        return stream_fail(strm, Z_BUF_ERROR, NULL);

    const int previous = e->last_flush;
    e->last_flush = flush;
    if (strm->avail_in > 0 ? e->phase >= ENCODER_FINISHING
                           : flush != Z_FINISH && strength(flush) <= strength(previous))
        return stream_fail(strm, Z_BUF_ERROR, NULL);

    /* A flush that is repeated for lack of room writes one marker, whatever the buffer's size. */
    if (previous != LAST_OUT_OF_ROOM || strm->avail_in > 0)
        e->marked = false;
    if (e->phase == ENCODER_FRESH) {
        queue_header(e, &e->wrapper);
        if (e->settings.wrapper != WRAPPER_RAW) /* there, programs keep their own sum in it */
            strm->adler = wrapper_first_check(e->settings.wrapper);
        e->phase = ENCODER_BODY;
    }
    if (wrapper_send(&e->wrapper, strm)) {
        if (flush != Z_FINISH)
            run_body(e, flush);
        else if (run_finish(e))
            return Z_STREAM_END;
    }
    if (strm->avail_out == 0)
        e->last_flush = LAST_OUT_OF_ROOM;
    return Z_OK;
}

/* zlib stores at level 0, matches greedily up to 3 and lazily above. */
static int level_class(int level)
{
    return (level > 0) + (level > 3);
}

int encoder_params(encoder *e, int level, int strategy)
{
    deflate_settings wanted = e->settings;
    if (!settle_params(&wanted, level, strategy))
        return Z_STREAM_ERROR;

    /* Where zlib flushes, callers count on their input having been taken. */
    if (e->phase != ENCODER_FRESH &&
        (wanted.strategy != e->settings.strategy ||
         level_class(wanted.level) != level_class(e->settings.level))) {
        if (encoder_run(e, Z_BLOCK) == Z_STREAM_ERROR)
            return Z_STREAM_ERROR;
        if (!is_flushed(e))
            return Z_BUF_ERROR;
    }
    e->settings = wanted;
    if (e->phase == ENCODER_FRESH && adopt_level(e))
        prime_body(e);
    return Z_OK;
}

size_t encoder_bound(const encoder *e, size_t size)
{
    wrapper_queue header;
    uint8_t trailer[TRAILER_MAX];
    queue_header(e, &header);
    const size_t extra = header.total + wrapper_trailer(e->settings.wrapper, 0, 0, trailer) +
                         (e->given_dictionary ? CTXZ_FLUSH_BOUND : 0);
    const size_t ours = ctxz_bound(&e->options, size);
    const size_t usual = real_compress_bound(size) - ZLIB_WRAPPER_SIZE;
    const size_t body = ours > usual ? ours : usual;
    return ours > 0 && body <= SIZE_MAX - extra ? body + extra : SIZE_MAX;
}

int encoder_pending(const encoder *e, unsigned *pending, int *bits)
{
    const size_t in_body = e->ending != ENDING_BY_GATE ? ctxz_pending(&e->body) : 0;
    if (pending != NULL)
        *pending =
            (unsigned)(e->wrapper.total - e->wrapper.sent + e->gate.total - e->gate.sent + in_body);
    if (bits != NULL)
        *bits = 0;
    return Z_OK;
}

int encoder_used(const encoder *e, int *bits)
{
    if (bits != NULL)
        *bits = e->has_flushed || e->ending != ENDING_NONE ? CHAR_BIT - (int)e->gate.padding : 0;
    return Z_OK;
}

/* Hands a fresh raw stream, with its dictionary, to the system's zlib. */
static int become_deflate(encoder *e)
{
    z_streamp strm = e->base.owner;
    const deflate_settings *s = &e->settings;
    const z_stream before = *strm;
    int status = real()->deflateInit2_(strm, s->level, Z_DEFLATED, -s->window_bits, s->mem_level,
                                       s->strategy, ZLIB_VERSION, sizeof *strm);
    if (status == Z_OK) {
        status =
            real()->deflateSetDictionary(strm, history_bytes(&e->history), (uInt)e->history.size);
        e->base.inner = strm->state;
    }
    *strm = before;
    if (e->base.inner != NULL)
        (void)encoder_end(e);
    return status;
}

int encoder_prime(encoder *e, int bits, int value)
{
    z_streamp strm = e->base.owner;
    if (bits == 0)
        return Z_OK;

    /* A dictionary and then bits: this appends to deflate data, and ignores a refusal. */
    if (e->phase == ENCODER_FRESH && e->settings.wrapper == WRAPPER_RAW && e->given_dictionary) {
        const int status = become_deflate(e);
        return status == Z_OK ? real()->deflatePrime(strm, bits, value) : status;
    }
    return stream_fail(strm, Z_STREAM_ERROR, "bits cannot be inserted into a ctxz stream");
}

int encoder_set_header(encoder *e, gz_headerp header)
{
    if (e->settings.wrapper != WRAPPER_GZIP)
        return Z_STREAM_ERROR;
    e->gzip_header = header;
    return Z_OK;
}

int encoder_set_dictionary(encoder *e, const Bytef *dictionary, uInt size)
{
    z_streamp strm = e->base.owner;
    const wrapper_kind wrapper = e->settings.wrapper;
    const encoder_phase latest = wrapper == WRAPPER_RAW ? ENCODER_BODY : ENCODER_FRESH;
    if (dictionary == NULL || wrapper == WRAPPER_GZIP || e->phase > latest || !holds_nothing(e))
        return Z_STREAM_ERROR;

    /* zlib counts what it keeps of a dictionary as input. */
    strm->total_in += (uLong)smaller(size, e->history.capacity);
    strm->adler = wrapper_update_check(wrapper, strm->adler, dictionary, size);
    e->given_dictionary = true;
    if (size > 0) {
        history_append(&e->history, dictionary, size);
        restart_body(e);
    }
    return Z_OK;
}

int encoder_get_dictionary(encoder *e, Bytef *dictionary, uInt *size)
{
    return history_get(&e->history, dictionary, size);
}

size_t encoder_memory(const encoder *e)
{
    return sizeof *e + e->history.capacity + gate_memory(&e->gate) + e->body_memory;
}

const ctxz_options *encoder_options(const encoder *e)
{
    return &e->options;
}

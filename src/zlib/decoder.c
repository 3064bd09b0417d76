#include "decoder.h"

/* ctxz may use all its room as scratch space, but zlib leaves what it does not fill untouched. */
#define BOUNCE_SIZE 4096

static const uint8_t marker[] = {0x00, 0x00, 0xff, 0xff};
static const uint8_t empty_block[] = {0x00, 0x00, 0x00, 0xff, 0xff};

#define END_MARK 0x01

bool decoder_recognises(uint8_t byte)
{
    enum {
        RESERVED_BLOCK = 0x06,
        DICTIONARY = 0x01,
        SETTINGS = 0x08,
        BRIEF = 0x80 | DICTIONARY,
        BRIEF_REVISED = 0x10 | BRIEF
    };
    const unsigned flags = (byte ^ RESERVED_BLOCK) & ~(unsigned)SETTINGS;
    return flags == 0 || flags == DICTIONARY || flags == BRIEF || flags == BRIEF_REVISED;
}

decoder *decoder_attach(z_streamp strm, const ctxz_options *limits)
{
    decoder *d = stream_allocate(strm, sizeof *d);
    if (d != NULL) {
        *d = (decoder){
            .body = {.alloc_fn = stream_allocate, .free_fn = stream_release, .opaque = strm}};
        (void)ctxz_decode_init(&d->body, limits);
        state_attach(&d->base, strm, STATE_DECODER, strm->state);
    }
    return d;
}

void decoder_detach(decoder *d)
{
    z_streamp strm = d->base.owner;
    ctxz_end(&d->body);
    stream_release(strm, d->history.ring);
    state_detach(&d->base);
    stream_release(strm, d);
}

bool decoder_copy(z_streamp dest, const decoder *d)
{
    decoder *copy = stream_allocate(dest, sizeof *copy);
    if (copy == NULL)
        return false;
    *copy = *d;
    state_attach(&copy->base, dest, STATE_DECODER, dest->state);
    const bool has_body = ctxz_copy(&copy->body, &d->body) == CTXZ_OK;
    copy->body.opaque = dest;
    if (history_copy(&copy->history, dest, &d->history) && has_body)
        return true;
    decoder_detach(copy);
    return false;
}

static void begin_body(decoder *d)
{
    (void)ctxz_reset(&d->body);
    history_clear(&d->history);
    d->phase = DECODER_BODY;
    d->matched = 0;
    d->size_at_rest = d->data_size;
    d->base.owner->msg = NULL;
}

bool decoder_start(decoder *d, wrapper_kind wrapper, size_t window_size)
{
    z_streamp strm = d->base.owner;
    if (d->history.capacity != window_size) {
        stream_release(strm, d->history.ring);
        if (!history_init(&d->history, strm, window_size))
            return false;
    }
    d->wrapper = wrapper;
    d->check = wrapper != WRAPPER_RAW ? strm->adler : 0;
    d->data_size = 0;
    d->at_block_start = true;
    d->seems_last_block = false;
    begin_body(d);
    return true;
}

int decoder_fail(decoder *d, int status, const char *cause)
{
    d->phase = DECODER_FAILED;
    d->failure = status;
    return stream_fail(d->base.owner, status, cause);
}

static void deliver(decoder *d, const uint8_t *data, size_t size)
{
    z_streamp strm = d->base.owner;
    memcpy(strm->next_out, data, size);
    stream_gave(strm, size);
    history_append(&d->history, data, size);
    d->data_size += (uint32_t)size;
    if (d->checks_data && d->wrapper != WRAPPER_RAW)
        strm->adler = d->check = wrapper_update_check(d->wrapper, d->check, data, size);
}

static bool supply_dictionary(decoder *d)
{
    ctxz_header header;
    if (ctxz_header_get(&header, &d->body) != CTXZ_OK)
        return false;
    const size_t size = history_find(&d->history, header.dictionary_id);
    const uint8_t *ending = history_bytes(&d->history) + (d->history.size - size);
    return size > 0 && ctxz_set_dictionary(&d->body, ending, size) == CTXZ_OK;
}

typedef enum step {
    STEP_BLOCKED,
    STEP_WITHIN_RECORD,
    STEP_ENDED_RECORD,
    STEP_ENDED_MARKER
} step;

/*
 * Reads a marker, or the empty stored block that it stands for. A WebSocket's empty message, the
 * byte 00, becomes such a block once the receiver has restored its tail (RFC 7692, 7.2.3.6).
 */
static step read_marker(decoder *d)
{
    z_streamp strm = d->base.owner;
    while (strm->avail_in > 0) {
        const uint8_t byte = *strm->next_in;
        stream_took(strm, 1);
        d->matched += d->matched == 2 && byte != 0;
        if (byte != empty_block[d->matched++]) {
            (void)decoder_fail(d, Z_DATA_ERROR,
                               "a flush marker is corrupt, or deflate follows ctxz");
            break;
        }
        if (d->matched == sizeof empty_block) {
            d->matched = 0;
            return STEP_ENDED_MARKER;
        }
    }
    return STEP_BLOCKED;
}

static step read_record(decoder *d)
{
    z_streamp strm = d->base.owner;
    ctxz_stream *body = &d->body;
    const bool was_at_rest = ctxz_is_flushed(body);
    if (was_at_rest && (d->matched > 0 || strm->avail_in == 0 || *strm->next_in == marker[0]))
        return read_marker(d);

    uint8_t bounce[BOUNCE_SIZE];
    const size_t room = smaller(strm->avail_out, sizeof bounce);
    body->next_in = strm->next_in;
    body->avail_in = strm->avail_in;
    body->next_out = bounce;
    body->avail_out = room;
    const ctxz_status status = ctxz_process(body, CTXZ_ONE_SEGMENT);
    const bool moved = body->avail_in < strm->avail_in || body->avail_out < room;
    stream_took(strm, strm->avail_in - body->avail_in);
    deliver(d, bounce, room - body->avail_out);

    if (status == CTXZ_STREAM_END) {
        d->phase = DECODER_TRAILER;
    } else if (status == CTXZ_NEED_DICT) {
        if (supply_dictionary(d))
            return STEP_WITHIN_RECORD;
        (void)decoder_fail(d, Z_DATA_ERROR, "missing or wrong dictionary");
    } else if (status == CTXZ_NEED_PROFILE) {
        (void)decoder_fail(d, Z_DATA_ERROR, "the stream needs a profile");
    } else if (status < 0) {
        (void)decoder_fail(d, status == CTXZ_MEM_ERROR ? Z_MEM_ERROR : Z_DATA_ERROR, body->msg);
    } else if (ctxz_is_flushed(body) && (moved || !was_at_rest)) {
        return STEP_ENDED_RECORD;
    } else if (moved) {
        return STEP_WITHIN_RECORD;
    }
    return STEP_BLOCKED;
}

/*
 * Whether the record just read ended at a flush. Indexers such as zran resume at the boundaries
 * that they are shown, so a segment that was merely full is none, and a full flush has one alone:
 * at its header, where decoding can begin.
 */
static bool ended_at_flush(const decoder *d)
{
    const z_stream *strm = d->base.owner;
    const uint32_t size = d->data_size - d->size_at_rest;
    const bool restarts = strm->avail_in > sizeof marker &&
                          memcmp(strm->next_in, marker, sizeof marker) == 0 &&
                          decoder_recognises(strm->next_in[sizeof marker]);
    if (size == 0 || restarts || (strm->avail_in > 0 && *strm->next_in == END_MARK))
        return false;
    if (strm->avail_in > 0 && decoder_recognises(*strm->next_in))
        return true;
    ctxz_header header;
    uint64_t full_size = 0;
    if (ctxz_header_get(&header, &d->body) == CTXZ_OK)
        (void)ctxz_options_get(&header.options, "segment", &full_size);
    return size != full_size;
}

static void read_body(decoder *d, bool to_flush)
{
    d->at_flush = false;
    while (d->phase == DECODER_BODY && !(to_flush && d->at_flush)) {
        const uInt avail_in = d->base.owner->avail_in;
        const step done = read_record(d);
        if (done == STEP_BLOCKED) {
            d->at_flush = d->at_flush && avail_in == 0;
            break;
        }
        d->at_flush = done == STEP_ENDED_MARKER ||
                      (done == STEP_ENDED_RECORD && (!to_flush || ended_at_flush(d)));
        if (done != STEP_WITHIN_RECORD)
            d->size_at_rest = d->data_size;
    }
}

static void read_trailer(decoder *d)
{
    z_streamp strm = d->base.owner;
    uint8_t expected[TRAILER_MAX];
    const size_t size = wrapper_trailer(d->wrapper, d->check, d->data_size, expected);
    for (; d->matched < size; d->matched++) {
        if (strm->avail_in == 0)
            return;
        const bool in_check = d->matched < CHECK_SIZE;
        const bool differs = *strm->next_in != expected[d->matched];
        stream_took(strm, 1);
        if (differs && d->checks_data && (in_check || d->checks_size)) {
            (void)decoder_fail(d, Z_DATA_ERROR,
                               in_check ? "incorrect data check" : "incorrect length check");
            return;
        }
    }
    d->phase = DECODER_DONE;
}

int decoder_run(decoder *d, bool to_flush)
{
    read_body(d, to_flush);
    if (d->phase == DECODER_TRAILER)
        read_trailer(d);
    switch (d->phase) {
    case DECODER_DONE:
        return Z_STREAM_END;
    case DECODER_FAILED:
        return d->failure;
    case DECODER_SEARCHING:
        return Z_STREAM_ERROR;
    default:
        return Z_OK;
    }
}

bool decoder_at_sync_point(const decoder *d)
{
    return d->phase == DECODER_BODY && d->matched <= 1 && ctxz_is_flushed(&d->body);
}

size_t decoder_memory(const ctxz_options *options, size_t window_size)
{
    return sizeof(decoder) + window_size + ctxz_decode_memory(options);
}

/* How much of the marker ends the input once `byte` follows `matched` bytes of it. */
static size_t match_marker(size_t matched, uint8_t byte)
{
    if (matched < sizeof marker && byte == marker[matched])
        return matched + 1;
    return byte != 0 ? 0 : matched == 2 ? 2 : 1;
}

/* Only a marker with a header after it was a full flush; after any other the model is needed. */
int decoder_sync(decoder *d)
{
    z_streamp strm = d->base.owner;
    if (strm->avail_in == 0)
        return Z_BUF_ERROR;
    if (d->phase != DECODER_SEARCHING)
        d->matched = 0;
    d->phase = DECODER_SEARCHING;
    for (; strm->avail_in > 0; stream_took(strm, 1)) {
        if (d->matched == sizeof marker && decoder_recognises(*strm->next_in)) {
            d->checks_data = false;
            begin_body(d);
            return Z_OK;
        }
        d->matched = match_marker(d->matched, *strm->next_in);
    }
    return Z_DATA_ERROR;
}

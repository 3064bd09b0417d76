/*
 * zlib's inflate functions.
 *
 * Every stream starts as the system's, which reads the wrapper's header and any real deflate. A
 * ctxz body opens with deflate's reserved block type, so the system's inflate stops on its first
 * byte; the layer then gives that byte back and attaches a decoder. Until then it allocates
 * nothing, and keeps the little that it must know in z_stream.reserved.
 */
#include "config.h"
#include "decoder.h"

#define NOTES_TAG 0xc7a5
#define SEEN_MAX 7

/* z_stream.data_type after inflate: unused bits of the last byte, and two flags. */
#define UNUSED_BITS_MASK 63
#define IN_LAST_BLOCK 64
#define AT_BLOCK_END 128

#define BLOCK_HEADER_BITS 3
#define LAST_BLOCK_BIT 1
#define STORED_HEADER_SIZE 5

/* What inflateMark returns outside a code. */
#define NO_MARK (-65536L)

typedef struct notes {
    unsigned tag : 16;
    unsigned window_bits : 4;
    unsigned raw : 1;
    unsigned unchecked : 1;
    unsigned has_own_limits : 1; /* so only the layer that holds them may take the stream over */
    /* A reset clears these. */
    unsigned seen : 3; /* bytes of input, up to SEEN_MAX */
    unsigned gzip : 1;
    unsigned has_deflate_data : 1;
} notes;

_Static_assert(sizeof(notes) <= sizeof(uLong), "the notes must fit z_stream.reserved");

static notes notes_of(const z_stream *strm)
{
    notes n;
    memcpy(&n, &strm->reserved, sizeof n);
    return n;
}

static bool has_own_limits(const z_stream *strm)
{
    const notes n = notes_of(strm);
    return n.has_own_limits;
}

static void keep_notes(z_streamp strm, notes n)
{
    memcpy(&strm->reserved, &n, sizeof n);
}

static notes first_notes(int window_bits)
{
    const unsigned bits = (window_bits < 0 ? -(unsigned)window_bits : (unsigned)window_bits) & 15;
    const unsigned kept = bits == 0 ? MAX_WBITS : bits < MIN_WINDOW_BITS ? MIN_WINDOW_BITS : bits;
    return (notes){.tag = NOTES_TAG, .window_bits = kept & 15, .raw = window_bits < 0};
}

/* The stream's decoder if it is reading ctxz. */
static decoder *active_decoder(z_streamp strm)
{
    decoder *d = state_find(strm, STATE_DECODER);
    return d != NULL && d->phase != DECODER_IDLE ? d : NULL;
}

int inflateInit2_(z_streamp strm, int windowBits, const char *version, int stream_size)
{
    if (strm != NULL && abi_matches(version, stream_size))
        keep_notes(strm, first_notes(windowBits));
    const int status = real()->inflateInit2_(strm, windowBits, version, stream_size);
    if (status == Z_OK)
        config_note_use();
    return status;
}

/* A layer leaves its notes even in a stream that fails to open. */
bool inflate_is_layered(void)
{
    z_stream probe = {0};
    (void)real()->inflateInit2_(&probe, 1, ZLIB_VERSION, sizeof probe);
    const notes n = notes_of(&probe);
    return n.tag == NOTES_TAG;
}

int ctxz_zlib_set_limits(z_streamp strm, const ctxz_options *options)
{
    if (strm == NULL || options == NULL || active_decoder(strm) != NULL ||
        inflateSyncPoint(strm) == Z_STREAM_ERROR)
        return Z_STREAM_ERROR;
    ctxz_options limits = CTXZ_OPTIONS_INIT;
    static const char *const keys[] = {"max-mem", "max-output"};
    for (size_t i = 0; i < sizeof keys / sizeof keys[0]; i++) {
        uint64_t value;
        if (ctxz_options_is_set(options, keys[i]) &&
            ctxz_options_get(options, keys[i], &value) == CTXZ_OK)
            (void)ctxz_options_set(&limits, keys[i], value, NULL, 0);
    }
    (void)ctxz_options_set(&limits, "format", CTXZ_FORMAT_RAW, NULL, 0);

    decoder *d = state_find(strm, STATE_DECODER);
    if (d != NULL)
        decoder_detach(d);
    d = decoder_attach(strm, &limits);
    if (d == NULL)
        return Z_MEM_ERROR;
    notes n = notes_of(strm);
    n.has_own_limits = true;
    keep_notes(strm, n);
    return Z_OK;
}

int ctxz_zlib_get_header(z_streamp strm, ctxz_header *header)
{
    const decoder *d = active_decoder(strm);
    return d != NULL && ctxz_header_get(header, &d->body) == CTXZ_OK ? Z_OK : Z_DATA_ERROR;
}

int inflateInit_(z_streamp strm, const char *version, int stream_size)
{
    return inflateInit2_(strm, MAX_WBITS, version, stream_size);
}

static int finish_reset(z_streamp strm, decoder *d, int status)
{
    state_reclaim(d);
    if (status != Z_OK)
        return status;
    notes n = notes_of(strm);
    n.seen = n.gzip = n.has_deflate_data = 0;
    keep_notes(strm, n);
    if (d != NULL)
        d->phase = DECODER_IDLE;
    return Z_OK;
}

int inflateReset(z_streamp strm)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    return finish_reset(strm, d, real()->inflateReset(strm));
}

int inflateResetKeep(z_streamp strm)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    return finish_reset(strm, d, real()->inflateResetKeep(strm));
}

int inflateReset2(z_streamp strm, int windowBits)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    const int status = finish_reset(strm, d, real()->inflateReset2(strm, windowBits));
    if (status == Z_OK) {
        notes n = first_notes(windowBits);
        n.has_own_limits = notes_of(strm).has_own_limits;
        keep_notes(strm, n);
    }
    return status;
}

int inflateEnd(z_streamp strm)
{
    decoder *d = state_find(strm, STATE_DECODER);
    if (d != NULL)
        decoder_detach(d);
    return real()->inflateEnd(strm);
}

int inflateCopy(z_streamp dest, z_streamp source)
{
    decoder *d = state_lend_shared(source, STATE_DECODER);
    int status = real()->inflateCopy(dest, source);
    state_reclaim_shared(d);
    if (status == Z_OK && d != NULL && (d->phase != DECODER_IDLE || has_own_limits(source)) &&
        !decoder_copy(dest, d)) {
        (void)real()->inflateEnd(dest);
        status = Z_MEM_ERROR;
    }
    return status;
}

static wrapper_kind wrapper_of(notes n)
{
    return n.raw ? WRAPPER_RAW : n.gzip ? WRAPPER_GZIP : WRAPPER_ZLIB;
}

/*
 * A ctxz body takes its first check from z_stream.adler. zlib-ng leaves a CRC out of that until the
 * trailer, and any check in a call that fails; so where a call has not moved it, this does.
 */
static void keep_check_current(z_streamp strm, notes n, uLong before, size_t given)
{
    const uLong check = n.has_deflate_data ? before : wrapper_first_check(wrapper_of(n));
    if (!n.raw && !n.unchecked && strm->adler == check)
        strm->adler = wrapper_update_check(wrapper_of(n), check, strm->next_out - given, given);
}

static void note_progress(z_streamp strm, uLong check_before, size_t taken, size_t given)
{
    notes n = notes_of(strm);
    if (n.seen == 0 && taken > 0)
        n.gzip = *(strm->next_in - taken) == GZIP_ID1;
    n.seen = smaller(n.seen + smaller(taken, SEEN_MAX), SEEN_MAX) & SEEN_MAX;
    if (given > 0 && n.tag == NOTES_TAG) {
        keep_check_current(strm, n, check_before, given);
        n.has_deflate_data = true;
    }
    keep_notes(strm, n);
}

/* Whether the system's inflate, having taken input and failed, stopped on a body's first byte. */
static bool stopped_at_body(const z_stream *strm)
{
    const notes n = notes_of(strm);
    return n.tag == NOTES_TAG && strm->msg != NULL &&
           strcmp(strm->msg, "invalid block type") == 0 &&
           (strm->data_type & UNUSED_BITS_MASK) == 8 - BLOCK_HEADER_BITS &&
           decoder_recognises(strm->next_in[-1]);
}

/* The system's window holds the dictionary and earlier data, if it has a window yet. */
static void inherit_history(decoder *d, const Bytef *output, size_t output_size)
{
    z_streamp strm = d->base.owner;
    history *h = &d->history;
    uInt size = 0;
    (void)state_lend(strm, STATE_DECODER);
    (void)real()->inflateGetDictionary(strm, NULL, &size);
    if (size == 0) {
        history_append(h, output, output_size);
    } else if (size <= h->capacity) {
        (void)real()->inflateGetDictionary(strm, h->ring, &size);
        h->size = size;
        h->end = size & (h->capacity - 1);
    }
    state_reclaim(d);
}

/* `given` counts the output of this call so far. NULL for lack of memory. */
static decoder *take_over(z_streamp strm, size_t given)
{
    const notes n = notes_of(strm);
    decoder *d = state_find(strm, STATE_DECODER);
    if (d == NULL)
        d = decoder_attach(strm, &config_spec()->options);
    if (d == NULL || !decoder_start(d, wrapper_of(n), (size_t)1 << n.window_bits))
        return NULL;
    d->checks_data = !n.unchecked;
    d->checks_size = !n.has_deflate_data;
    inherit_history(d, strm->next_out - given, given);
    strm->next_in--;
    strm->avail_in++;
    strm->total_in--;
    return d;
}

static bool stops_at_blocks(int flush)
{
    return flush == Z_BLOCK || flush == Z_TREES;
}

static void note_block_start(decoder *d)
{
    const z_stream *strm = d->base.owner;
    if (d->at_block_start && strm->avail_in > 0) {
        d->seems_last_block = d->seems_last_block || (*strm->next_in & LAST_BLOCK_BIT) != 0;
        d->at_block_start = false;
    }
}

/*
 * Z_BLOCK is also how programs find the bits to edit when they join or extend deflate streams, so
 * it must never show them a last block. Those that read a raw stream edit once it ends (gzappend),
 * or at the boundary after a byte that they take for a last block's (gzjoin). One that asks again
 * past a wrapper's end is still waiting for that block, and would ask for ever (gznorm).
 */
static int run_to_flush(decoder *d)
{
    z_streamp strm = d->base.owner;
    const bool is_raw = d->wrapper == WRAPPER_RAW;
    const bool past_end = d->phase == DECODER_DONE && strm->avail_in > 0;
    note_block_start(d);
    const int status = decoder_run(d, true);
    if (status == Z_STREAM_END && (is_raw || past_end))
        return decoder_fail(d, Z_DATA_ERROR, "a ctxz stream has no last deflate block");
    d->at_flush = d->at_flush && !(is_raw && d->seems_last_block);
    d->at_block_start = d->at_block_start || d->at_flush;
    note_block_start(d);
    return status;
}

static int run_decoder(decoder *d, int flush)
{
    const int status = stops_at_blocks(flush) ? run_to_flush(d) : decoder_run(d, false);
    d->base.owner->data_type = status == Z_STREAM_END ? IN_LAST_BLOCK
                               : d->at_flush          ? AT_BLOCK_END
                                                      : 0;
    return status;
}

/* Whether the input is the header of a stored block and no more, as a program would make it up. */
static bool is_lone_stored_header(const Bytef *in, uInt size)
{
    return size == STORED_HEADER_SIZE && in[0] == 0 && (in[1] | in[2]) != 0 &&
           (in[1] ^ in[3]) == UINT8_MAX && (in[2] ^ in[4]) == UINT8_MAX;
}

/* After the system's inflate took `taken` bytes: notes what would fail if they had been ctxz. */
static void watch_call(const z_stream *strm, int flush, uInt taken)
{
    const bool is_raw = notes_of(strm).raw;
    if (flush == Z_TREES || (flush == Z_BLOCK && is_raw && (strm->data_type & IN_LAST_BLOCK) != 0))
        config_warn(HAZARD_BLOCK_SCAN);
    if (is_raw && taken > 0 && strm->avail_in == 0 &&
        is_lone_stored_header(strm->next_in - taken, taken))
        config_warn(HAZARD_FORGED_BLOCKS);
}

int inflate(z_streamp strm, int flush)
{
    if (strm == NULL || stream_lacks_buffers(strm))
        return Z_STREAM_ERROR;
    const uInt avail_in = strm->avail_in;
    const uInt avail_out = strm->avail_out;
    decoder *d = active_decoder(strm);
    if (d == NULL) {
        const uLong check = strm->adler;
        decoder *idle = state_lend(strm, STATE_DECODER);
        const int status = real()->inflate(strm, flush);
        state_reclaim(idle);
        if (status == Z_STREAM_ERROR)
            return status;
        note_progress(strm, check, avail_in - strm->avail_in, avail_out - strm->avail_out);
        if (status >= Z_OK && config_is_measuring())
            watch_call(strm, flush, avail_in - strm->avail_in);
        if (status != Z_DATA_ERROR || strm->avail_in == avail_in || !stopped_at_body(strm) ||
            (idle == NULL && has_own_limits(strm)))
            return status;
        d = take_over(strm, avail_out - strm->avail_out);
        if (d == NULL)
            return stream_fail(strm, Z_MEM_ERROR, NULL);
    }
    const int status = run_decoder(d, flush);
    const bool stalled = strm->avail_in == avail_in && strm->avail_out == avail_out;
    return status == Z_OK && (stalled || flush == Z_FINISH) ? Z_BUF_ERROR : status;
}

int inflateSetDictionary(z_streamp strm, const Bytef *dictionary, uInt dictLength)
{
    decoder *d = active_decoder(strm);
    if (d != NULL) {
        if (d->wrapper != WRAPPER_RAW || (dictionary == NULL && dictLength > 0))
            return Z_STREAM_ERROR;
        history_append(&d->history, dictionary, dictLength);
        return Z_OK;
    }
    d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateSetDictionary(strm, dictionary, dictLength);
    state_reclaim(d);
    return status;
}

int inflateGetDictionary(z_streamp strm, Bytef *dictionary, uInt *dictLength)
{
    decoder *d = active_decoder(strm);
    if (d != NULL)
        return history_get(&d->history, dictionary, dictLength);
    d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateGetDictionary(strm, dictionary, dictLength);
    state_reclaim(d);
    return status;
}

int inflateGetHeader(z_streamp strm, gz_headerp head)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateGetHeader(strm, head);
    state_reclaim(d);
    return status;
}

int inflateSync(z_streamp strm)
{
    decoder *d = active_decoder(strm);
    if (d != NULL)
        return decoder_sync(d);
    if (strm == NULL)
        return Z_STREAM_ERROR;

    /* The system's zlib resets the stream on the way. It drops a wrapper that it has not seen. */
    notes n = notes_of(strm);
    d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateSync(strm);
    state_reclaim(d);
    if (status == Z_OK) {
        n.raw = n.raw || n.seen < (n.gzip ? 4 : 2);
        n.unchecked = true;
        keep_notes(strm, n);
    }
    return status;
}

int inflateSyncPoint(z_streamp strm)
{
    decoder *d = active_decoder(strm);
    if (d != NULL)
        return decoder_at_sync_point(d);
    d = state_lend(strm, STATE_DECODER);
    const int answer = real()->inflateSyncPoint(strm);
    state_reclaim(d);
    return answer;
}

int inflatePrime(z_streamp strm, int bits, int value)
{
    if (bits > 0)
        config_warn(HAZARD_BIT_POSITIONS);
    if (active_decoder(strm) != NULL)
        return bits <= 0 ? Z_OK : Z_STREAM_ERROR;
    decoder *d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflatePrime(strm, bits, value);
    state_reclaim(d);
    return status;
}

long inflateMark(z_streamp strm)
{
    config_warn(HAZARD_BIT_POSITIONS);
    if (active_decoder(strm) != NULL)
        return NO_MARK;
    decoder *d = state_lend(strm, STATE_DECODER);
    const long mark = real()->inflateMark(strm);
    state_reclaim(d);
    return mark;
}

int inflateValidate(z_streamp strm, int check)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateValidate(strm, check);
    state_reclaim(d);
    if (status == Z_OK) {
        notes n = notes_of(strm);
        n.unchecked = check == 0;
        keep_notes(strm, n);
        if (d != NULL)
            d->checks_data = check != 0;
    }
    return status;
}

int inflateUndermine(z_streamp strm, int subvert)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    const int status = real()->inflateUndermine(strm, subvert);
    state_reclaim(d);
    return status;
}

unsigned long inflateCodesUsed(z_streamp strm)
{
    decoder *d = state_lend(strm, STATE_DECODER);
    const unsigned long count = real()->inflateCodesUsed(strm);
    state_reclaim(d);
    return count;
}

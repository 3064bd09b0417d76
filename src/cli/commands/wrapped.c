/*
 * The layer's inflate does the reading, so that wrappers are known in one place. That needs zlib:
 * a command that was built without it leaves these files alone.
 */
#include "wrapped.h"

#ifdef CTXZ_NO_ZLIB

bool is_wrapped(transfer *t)
{
    (void)t;
    return false;
}

bool decode_wrapped(transfer *t, const char *name)
{
    (void)name;
    return transfer_fail(t, "this command was built without zlib");
}

#else

#include "../support/report.h"

#include <inttypes.h>
#include <stdio.h>

#define ZLIB_CONST
#include <ctxz_zlib.h>

#define EITHER_WRAPPER (32 + MAX_WBITS)
#define GZIP_WRAPPER (16 + MAX_WBITS)

/* What one call of inflate is given, so that its counts fit. */
#define STEP_MAX MIB

/* How much real deflate is searched for ctxz. A file with more is taken to have some. */
#define SEARCH_MAX (16 * MIB)
#define SEARCH_DATA_MAX (256 * MIB)

/* A member is due after another, so its magic number will do. Amid damage, its flags count too. */
#define MAGIC_SIZE 2
#define OPENING_SIZE 4

/*
 * A member that was cut short runs on into the next before it fails, so recovery goes back: this
 * far, and until it has read the input this many times over.
 */
#define LOOK_BACK MIB
#define REREADS_MAX 16

typedef struct reader {
    transfer *t;
    z_stream strm;
    gz_header gzip;    /* its `done` is -1 in a zlib wrapper */
    size_t at;         /* the next byte, among those that t->in holds */
    uint64_t reread;   /* bytes that recovery has gone back over */
    bool has_verified; /* a member has passed its checks */
} reader;

static bool reader_open(reader *r, transfer *t, uint64_t max_mem)
{
    ctxz_options limits = CTXZ_OPTIONS_INIT;
    ctxz_options_set(&limits, "max-mem", max_mem, NULL, 0);
    *r = (reader){.t = t};
    if (inflateInit2(&r->strm, EITHER_WRAPPER) != Z_OK)
        return false;
    if (ctxz_zlib_set_limits(&r->strm, &limits) == Z_OK)
        return true;
    inflateEnd(&r->strm);
    return false;
}

static void start_member(reader *r, int wrapper)
{
    inflateReset2(&r->strm, wrapper);
    r->gzip = (gz_header){0};
    inflateGetHeader(&r->strm, &r->gzip);
}

/* Waits for `size` more bytes of input. */
static bool has_input(reader *r, size_t size)
{
    return source_fill(&r->t->in, r->at + size, NO_DEADLINE);
}

/* Consumes all that has been read but the last `kept` bytes. */
static void release(reader *r, size_t kept)
{
    const size_t size = r->at > kept ? r->at - kept : 0;
    source_consume(&r->t->in, size);
    r->at -= size;
}

static int call_inflate(reader *r, size_t in_size, uint8_t *room, size_t room_size)
{
    r->strm.next_in = source_data(&r->t->in) + r->at;
    r->strm.avail_in = (uInt)in_size;
    r->strm.next_out = room;
    r->strm.avail_out = (uInt)room_size;
    return inflate(&r->strm, Z_NO_FLUSH);
}

/* Reads on in the held input. Z_NEED_DICT means that -D gave none, or another. */
static int read_some(reader *r, uint8_t *room, size_t room_size)
{
    const buffer *dictionary = &r->t->settings->dictionary;
    const size_t offered = (size_t)least(source_size(&r->t->in) - r->at, STEP_MAX);
    const int status = call_inflate(r, offered, room, room_size);
    r->at += offered - r->strm.avail_in;
    if (status == Z_NEED_DICT && dictionary->size > 0 &&
        inflateSetDictionary(&r->strm, dictionary->bytes, (uInt)dictionary->size) == Z_OK)
        return Z_OK;
    return status;
}

/* Whether the next `size` bytes can be the start of a header. */
static bool at_header(reader *r, int wrapper, size_t size)
{
    uint8_t none;
    start_member(r, wrapper);
    return has_input(r, size) && call_inflate(r, size, &none, 0) == Z_OK;
}

static bool at_zero(reader *r)
{
    return has_input(r, 1) && source_data(&r->t->in)[r->at] == 0;
}

static bool at_ctxz(reader *r)
{
    ctxz_header header;
    const source *in = &r->t->in;
    has_input(r, CTXZ_HEADER_MAX);
    return ctxz_header_parse(&header, source_data(in) + r->at, source_size(in) - r->at) == CTXZ_OK;
}

/*
 * Ordinary gzip files are left to gzip. So this decodes ahead until it meets ctxz, which too low a
 * limit then stops. A file without any is still the layer's kind if it saves nothing, since the
 * layer stores short data, and all data at level 0, as real deflate.
 */
bool is_wrapped(transfer *t)
{
    reader r;
    if (!reader_open(&r, t, KIB))
        return false;
    uint8_t room[16 * KIB];
    size_t whole = 0; /* input in complete members */
    uint64_t data = 0;
    ctxz_header header;
    bool found = false;
    for (int status = Z_OK; !found && (status == Z_OK || status == Z_STREAM_END);) {
        if (status == Z_STREAM_END) {
            whole = r.at;
            start_member(&r, EITHER_WRAPPER);
            while (r.at < SEARCH_MAX && at_zero(&r))
                r.at++;
        }
        has_input(&r, 1);
        status = read_some(&r, room, sizeof room);
        data += sizeof room - r.strm.avail_out;
        found = r.at >= SEARCH_MAX || data >= SEARCH_DATA_MAX ||
                ctxz_zlib_get_header(&r.strm, &header) == Z_OK ||
                (status == Z_NEED_DICT && at_ctxz(&r));
    }
    inflateEnd(&r.strm);
    return found || (whole > 0 && data <= whole);
}

static void explain(reader *r, int status, char cause[CAUSE_SIZE])
{
    ctxz_header header;
    const uint64_t max_mem = transfer_key(r->t, "max-mem");
    if (status == Z_BUF_ERROR)
        snprintf(cause, CAUSE_SIZE, "the stream is truncated");
    else if (status == Z_NEED_DICT)
        snprintf(cause, CAUSE_SIZE, "needs the dictionary whose Adler-32 is %08lx; give it with -D",
                 r->strm.adler);
    else if (status != Z_DATA_ERROR)
        snprintf(cause, CAUSE_SIZE, "%s", zError(status));
    else if (ctxz_zlib_get_header(&r->strm, &header) == Z_OK && header.memory > max_mem)
        snprintf(cause, CAUSE_SIZE, "needs more memory than the limit of %s; use --max-mem=%s",
                 exact_size(max_mem).text, rounded_size(header.memory).text);
    else
        snprintf(cause, CAUSE_SIZE, "corrupt data: %s", r->strm.msg);
}

/* Returns inflate's last status, which is Z_OK only if the transfer has failed. */
static int read_member(reader *r)
{
    transfer *t = r->t;
    const uint64_t max_output = transfer_key(t, "max-output");
    int status = Z_OK;
    start_member(r, EITHER_WRAPPER);
    while (status == Z_OK && sink_make_room(&t->out)) {
        const size_t room = (size_t)least(t->out.held.capacity - t->out.held.size, STEP_MAX);
        status = read_some(r, t->out.held.bytes + t->out.held.size, room);
        release(r, t->settings->recover ? LOOK_BACK : 0);

        const size_t made = room - r->strm.avail_out;
        const uint64_t allowed = max_output - t->out.total;
        sink_commit(&t->out, (size_t)least(made, allowed));
        progress_update(&t->progress, t->in.total + r->at, t->out.total);
        if (made > allowed) {
            transfer_fail(t, "holds more data than --max-output=%s allows",
                          exact_size(max_output).text);
            return Z_OK;
        }
        ctxz_header header;
        if (ctxz_zlib_get_header(&r->strm, &header) == Z_OK &&
            header.memory > t->found.largest.memory)
            t->found.largest = header;
        if (status == Z_BUF_ERROR && sink_flush(&t->out) && has_input(r, 1))
            status = Z_OK;
    }
    if (t->found.streams++ == 0)
        t->wrapper = r->gzip.done == -1 ? "zlib" : "gzip";
    return t->in.error == 0 && sink_flush(&t->out) ? status : Z_OK;
}

/* Moves to the next gzip header after the held input's first byte, or to the end. */
static void find_member(reader *r)
{
    r->reread += r->at;
    if (r->reread <= REREADS_MAX * (r->t->in.total + r->at))
        r->at = 0;
    while (has_input(r, 1)) {
        r->at++;
        release(r, 0);
        if (at_header(r, GZIP_WRAPPER, OPENING_SIZE))
            break;
    }
}

/* For --recover: says what a member that failed has left in the output, and looks for the next. */
static void pass_damage(reader *r, const char *name, uint64_t start, uint64_t first,
                        const char *cause)
{
    transfer *t = r->t;
    find_member(r);
    progress_erase(&t->progress);
    report_error(name,
                 "bytes %" PRIu64 " to %" PRIu64 " of the file failed (%s); the %" PRIu64
                 " bytes that they gave, from byte %" PRIu64
                 " of the output, are unchecked and may be wrong",
                 start, t->in.total - 1, cause, t->out.total - first, first);
    t->data_lost = true;
}

static bool read_members(reader *r, const char *name)
{
    transfer *t = r->t;
    do {
        const uint64_t start = t->in.total, first = t->out.total;
        const int status = read_member(r);
        if (status == Z_OK)
            return false;
        if (status == Z_STREAM_END) {
            r->has_verified = true;
            for (release(r, 0); at_zero(r); release(r, 0))
                r->at++;
            continue;
        }
        char cause[CAUSE_SIZE];
        explain(r, status, cause);
        if (!t->settings->recover)
            return transfer_fail(t, "%s", cause);
        pass_damage(r, name, start, first, cause);
    } while (t->settings->recover ? has_input(r, 1) : at_header(r, EITHER_WRAPPER, MAGIC_SIZE));

    t->found.position = t->out.total;
    t->found.garbage_offset = source_size(&t->in) > 0 ? t->in.total : 0;
    return t->in.error == 0 &&
           (r->has_verified || t->out.total > 0 || transfer_fail(t, "nothing could be recovered"));
}

bool decode_wrapped(transfer *t, const char *name)
{
    reader r;
    if (t->settings->range.given)
        return transfer_fail(t, "is a file of the zlib layer, which can only be read whole");
    if (!reader_open(&r, t, transfer_key(t, "max-mem")))
        return transfer_fail(t, "%s", zError(Z_MEM_ERROR));
    const bool succeeded = read_members(&r, name);
    inflateEnd(&r.strm);
    return succeeded;
}

#endif

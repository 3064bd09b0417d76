#include "reader.h"

#include "os.h"

#include <stdlib.h>

#define ROOM_SIZE 16384

/* The layer's side. zlib's side bypasses it, so as not to be charged for the layer's work. */
static const real_zlib layer = {.inflateInit2_ = inflateInit2_,
                                .inflate = inflate,
                                .inflateEnd = inflateEnd,
                                .inflateReset = inflateReset,
                                .inflateCopy = inflateCopy,
                                .inflateSetDictionary = inflateSetDictionary};

static void drop_dictionary(reader *r)
{
    free(r->dictionary);
    r->dictionary = NULL;
    r->dictionary_size = 0;
}

/* On the heap, because the program's threads may have small stacks. */
static bool make_room(reader *r)
{
    r->room = malloc(ROOM_SIZE);
    return r->room != NULL;
}

bool reader_init(reader *r, const deflate_settings *settings, const ctxz_options *limits,
                 tally_work *work)
{
    *r = (reader){.work = work,
                  .zlib = limits != NULL ? &layer : real(),
                  .is_raw = settings->wrapper == WRAPPER_RAW};
    const uint64_t started = os_thread_time();
    int status = r->zlib->inflateInit2_(&r->strm, wrapper_window_bits(settings), ZLIB_VERSION,
                                        sizeof r->strm);
    if (status == Z_OK && limits != NULL)
        status = ctxz_zlib_set_limits(&r->strm, limits);
    tally_charge(work, started);
    return status == Z_OK && make_room(r);
}

bool reader_copy(reader *copy, reader *r)
{
    *copy = (reader){.work = r->work, .zlib = r->zlib, .is_raw = r->is_raw, .status = r->status};
    if (r->zlib->inflateCopy(&copy->strm, &r->strm) != Z_OK)
        return false;
    if (r->dictionary != NULL)
        reader_set_dictionary(copy, r->dictionary, (uInt)r->dictionary_size);
    return make_room(copy);
}

void reader_reset(reader *r)
{
    const uint64_t started = os_thread_time();
    r->status = r->zlib->inflateReset(&r->strm);
    drop_dictionary(r);
    tally_charge(r->work, started);
}

void reader_end(reader *r)
{
    if (r->zlib != NULL)
        (void)r->zlib->inflateEnd(&r->strm);
    drop_dictionary(r);
    free(r->room);
}

void reader_set_dictionary(reader *r, const Bytef *dictionary, uInt size)
{
    if (r->is_raw) {
        const uint64_t started = os_thread_time();
        (void)r->zlib->inflateSetDictionary(&r->strm, dictionary, size);
        tally_charge(r->work, started);
    } else if (size > 0) {
        Bytef *longer = realloc(r->dictionary, r->dictionary_size + size);
        if (longer == NULL) {
            r->status = Z_MEM_ERROR;
            return;
        }
        memcpy(longer + r->dictionary_size, dictionary, size);
        r->dictionary = longer;
        r->dictionary_size += size;
    }
}

bool reader_take(reader *r, const Bytef *packed, size_t size)
{
    z_streamp strm = &r->strm;
    if (size == 0)
        return true;
    const uint64_t started = os_thread_time();
    strm->next_in = (z_const Bytef *)packed;
    strm->avail_in = (uInt)size;
    for (bool more = true; more && r->status == Z_OK;) {
        strm->next_out = r->room;
        strm->avail_out = ROOM_SIZE;
        const int status = r->zlib->inflate(strm, Z_NO_FLUSH);
        if (status == Z_NEED_DICT)
            r->status =
                r->zlib->inflateSetDictionary(strm, r->dictionary, (uInt)r->dictionary_size);
        else if (status != Z_BUF_ERROR)
            r->status = status;
        r->work->bytes_out += ROOM_SIZE - strm->avail_out;
        more = strm->avail_in > 0 || strm->avail_out == 0;
    }
    r->work->bytes_in += size - strm->avail_in;
    tally_charge(r->work, started);
    return r->status == Z_OK || r->status == Z_STREAM_END || r->status == Z_MEM_ERROR;
}

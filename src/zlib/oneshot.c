/* compress and uncompress. The system's own need not call the layer's deflate and inflate. */
#include "config.h"
#include "wrapper.h"

#include <limits.h>

/* Refills a count that has run out from a length that may not fit one. */
static void refill(uInt *avail, uLong *left)
{
    if (*avail == 0) {
        *avail = (uInt)smaller(*left, UINT_MAX);
        *left -= *avail;
    }
}

int compress2(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen, int level)
{
    z_stream strm = {.next_in = (z_const Bytef *)source, .next_out = dest};
    uLong room = *destLen;
    *destLen = 0;
    int status = deflateInit(&strm, level);
    if (status != Z_OK)
        return status;
    while (status == Z_OK) {
        refill(&strm.avail_in, &sourceLen);
        refill(&strm.avail_out, &room);
        status = deflate(&strm, sourceLen > 0 ? Z_NO_FLUSH : Z_FINISH);
    }
    *destLen = strm.total_out;
    (void)deflateEnd(&strm);
    return status == Z_STREAM_END ? Z_OK : status;
}

int compress(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen)
{
    return compress2(dest, destLen, source, sourceLen, Z_DEFAULT_COMPRESSION);
}

int compress2_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen, int level)
{
    uLong size = *destLen;
    const int status = compress2(dest, &size, source, sourceLen, level);
    *destLen = size;
    return status;
}

int compress_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen)
{
    return compress2_z(dest, destLen, source, sourceLen, Z_DEFAULT_COMPRESSION);
}

/* With no spec, ctxz stays within zlib's bound. A zlib with both names calls the newer, and so us.
 */
z_size_t compressBound_z(z_size_t sourceLen)
{
    const size_t bound = real()->compressBound_z != NULL ? real()->compressBound_z(sourceLen)
                                                         : real()->compressBound(sourceLen);
    if (config()->mode != MODE_WRITE || !config()->has_spec)
        return bound;
    const size_t ours = ctxz_bound(&config()->options, sourceLen) + ZLIB_WRAPPER_SIZE;
    return ours > bound ? ours : bound;
}

uLong compressBound(uLong sourceLen)
{
    return compressBound_z(sourceLen);
}

int uncompress2(Bytef *dest, uLongf *destLen, const Bytef *source, uLong *sourceLen)
{
    /* With no room at all, zlib still looks for a first byte, and so reports what it finds. */
    Bytef spare;
    const bool has_room = *destLen > 0;
    uLong room = has_room ? *destLen : sizeof spare;
    uLong input = *sourceLen;
    *destLen = 0;

    z_stream strm = {.next_in = (z_const Bytef *)source, .next_out = has_room ? dest : &spare};
    int status = inflateInit(&strm);
    if (status != Z_OK)
        return status;
    while (status == Z_OK) {
        refill(&strm.avail_in, &input);
        refill(&strm.avail_out, &room);
        status = inflate(&strm, Z_NO_FLUSH);
    }
    *sourceLen = strm.total_in;
    *destLen = has_room ? strm.total_out : 0;
    (void)inflateEnd(&strm);

    const bool truncated = status == Z_BUF_ERROR && (!has_room || room + strm.avail_out > 0);
    if (truncated || status == Z_NEED_DICT)
        return Z_DATA_ERROR;
    return status == Z_STREAM_END ? Z_OK : status;
}

int uncompress(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen)
{
    return uncompress2(dest, destLen, source, &sourceLen);
}

int uncompress2_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t *sourceLen)
{
    uLong given = *destLen, taken = *sourceLen;
    const int status = uncompress2(dest, &given, source, &taken);
    *destLen = given;
    *sourceLen = taken;
    return status;
}

int uncompress_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen)
{
    return uncompress2_z(dest, destLen, source, &sourceLen);
}

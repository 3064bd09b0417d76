/* compress and uncompress. The system's own need not call the layer's deflate and inflate. */
#include "config.h"
#include "wrapper.h"

#include <limits.h>

/* Refills a count that has run out from a length that may not fit one. */
static void refill(uInt *avail, size_t *left)
{
    if (*avail == 0) {
        *avail = (uInt)smaller(*left, UINT_MAX);
        *left -= *avail;
    }
}

/* zlib 1.3.2 refuses these before it touches a length. Other zlibs fail later, or crash. */
static bool lacks_buffers(const Bytef *dest, const size_t *dest_size, const Bytef *source,
                          const size_t *source_size)
{
    if (dest_size == NULL || source_size == NULL)
        return true;
    return ((dest == NULL && *dest_size > 0) || (source == NULL && *source_size > 0)) &&
           real_kind() == ZLIB_1_3_2;
}

int compress2_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen, int level)
{
    if (lacks_buffers(dest, destLen, source, &sourceLen))
        return Z_STREAM_ERROR;
    z_stream strm = {.next_in = (z_const Bytef *)source, .next_out = dest};
    const size_t capacity = *destLen;
    size_t room = capacity;
    *destLen = 0;
    int status = deflateInit(&strm, level);
    if (status != Z_OK)
        return status;
    while (status == Z_OK) {
        refill(&strm.avail_in, &sourceLen);
        refill(&strm.avail_out, &room);
        status = deflate(&strm, sourceLen > 0 ? Z_NO_FLUSH : Z_FINISH);
    }
    *destLen = capacity - room - strm.avail_out;
    (void)deflateEnd(&strm);
    return status == Z_STREAM_END ? Z_OK : status;
}

int compress_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen)
{
    return compress2_z(dest, destLen, source, sourceLen, Z_DEFAULT_COMPRESSION);
}

int compress2(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen, int level)
{
    if (destLen == NULL)
        return Z_STREAM_ERROR;
    size_t size = *destLen;
    const int status = compress2_z(dest, &size, source, sourceLen, level);
    *destLen = (uLong)size;
    return status;
}

int compress(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen)
{
    return compress2(dest, destLen, source, sourceLen, Z_DEFAULT_COMPRESSION);
}

/* Unless a spec sets the level, ctxz stays within zlib's bound. */
z_size_t compressBound_z(z_size_t sourceLen)
{
    const size_t bound = real_compress_bound(sourceLen);
    if (config()->mode != MODE_WRITE || !config_spec()->sets_level)
        return bound;
    const size_t ours = ctxz_bound(&config_spec()->options, sourceLen) + ZLIB_WRAPPER_SIZE;
    return ours > bound ? ours : bound;
}

uLong compressBound(uLong sourceLen)
{
    return narrow_bound(compressBound_z(sourceLen));
}

int uncompress2_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t *sourceLen)
{
    if (lacks_buffers(dest, destLen, source, sourceLen))
        return Z_STREAM_ERROR;

    /* Given no room at all, zlibs before 1.3.2 still decode a first byte, and drop it. */
    Bytef spare;
    const bool is_newer = real_kind() == ZLIB_1_3_2;
    const size_t capacity = *destLen;
    size_t room = capacity > 0 || is_newer ? capacity : sizeof spare;
    size_t input = *sourceLen;
    *destLen = 0;

    z_stream strm = {.next_in = (z_const Bytef *)source, .next_out = capacity > 0 ? dest : &spare};
    int status = inflateInit(&strm);
    if (status != Z_OK)
        return status;
    while (status == Z_OK) {
        refill(&strm.avail_in, &input);
        refill(&strm.avail_out, &room);
        status = inflate(&strm, Z_NO_FLUSH);
    }
    room += strm.avail_out;
    input += strm.avail_in;
    *sourceLen -= input;
    *destLen = capacity > 0 ? capacity - room : 0;
    (void)inflateEnd(&strm);

    const bool seems_truncated = is_newer ? input == 0 : capacity == 0 || room > 0;
    if ((status == Z_BUF_ERROR && seems_truncated) || status == Z_NEED_DICT)
        return Z_DATA_ERROR;
    return status == Z_STREAM_END ? Z_OK : status;
}

int uncompress_z(Bytef *dest, z_size_t *destLen, const Bytef *source, z_size_t sourceLen)
{
    return uncompress2_z(dest, destLen, source, &sourceLen);
}

int uncompress2(Bytef *dest, uLongf *destLen, const Bytef *source, uLong *sourceLen)
{
    if (destLen == NULL || sourceLen == NULL)
        return Z_STREAM_ERROR;
    size_t given = *destLen, taken = *sourceLen;
    const int status = uncompress2_z(dest, &given, source, &taken);
    *destLen = (uLong)given;
    *sourceLen = (uLong)taken;
    return status;
}

int uncompress(Bytef *dest, uLongf *destLen, const Bytef *source, uLong sourceLen)
{
    return uncompress2(dest, destLen, source, &sourceLen);
}

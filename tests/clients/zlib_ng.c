/*
 * A libz.so.1 on top of zlib-ng. Distributions build zlib-ng under zlib's names, but conda-forge
 * has it only under its own, zng_*. The code behind them is the same.
 *
 * So is the stream, up to `adler`: zlib-ng's has 32 bits, and lies in the padding before zlib's.
 */
#define _LARGEFILE64_SOURCE 1
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <zlib.h>

#undef gzgetc

#define NG_ADLER (offsetof(z_stream, data_type) + sizeof(int))
_Static_assert(NG_ADLER + sizeof(uint32_t) == offsetof(z_stream, adler), "this needs 64 bits");

static void enter(z_streamp strm)
{
    if (strm != NULL)
        memcpy((char *)strm + NG_ADLER, &(uint32_t){(uint32_t)strm->adler}, sizeof(uint32_t));
}

static void leave(z_streamp strm)
{
    uint32_t adler;
    if (strm != NULL) {
        memcpy(&adler, (char *)strm + NG_ADLER, sizeof adler);
        strm->adler = adler;
    }
}

/* These leave `adler` alone, or have no stream. */
#define RENAMED(type, name, ng_name, parameters, ...) \
    type name parameters                              \
    {                                                 \
        extern type ng_name parameters;               \
        return ng_name(__VA_ARGS__);                  \
    }
#define PLAIN(type, name, parameters, ...) RENAMED(type, name, zng_##name, parameters, __VA_ARGS__)

#define STREAM(name, parameters, ...)               \
    int name parameters                             \
    {                                               \
        extern int zng_##name parameters;           \
        enter(s);                                   \
        const int status = zng_##name(__VA_ARGS__); \
        leave(s);                                   \
        return status;                              \
    }

/* zlib-ng's stream is the shorter, by zlib's last field. */
#define COPY(name)                                   \
    int name(z_streamp to, z_streamp s)              \
    {                                                \
        extern int zng_##name(z_streamp, z_streamp); \
        const int status = zng_##name(to, s);        \
        if (status == Z_OK)                          \
            to->reserved = s->reserved;              \
        return status;                               \
    }

#define CHECKSUM(name, size_type)                                       \
    uLong name(uLong check, const Bytef *data, size_type size)          \
    {                                                                   \
        extern uint32_t zng_##name(uint32_t, const Bytef *, size_type); \
        return zng_##name((uint32_t)check, data, size);                 \
    }

int zng_deflateInit2(z_streamp s, int level, int method, int bits, int memory, int strategy);
int zng_inflateInit2(z_streamp s, int bits);

const char *zlibVersion(void)
{
    return "1.3.1.zlib-ng";
}

static int suits(const char *version, int size)
{
    return version != NULL && version[0] == '1' && size == (int)sizeof(z_stream);
}

int deflateInit2_(z_streamp s, int level, int method, int bits, int memory, int strategy,
                  const char *version, int size)
{
    if (!suits(version, size))
        return Z_VERSION_ERROR;
    const int status = zng_deflateInit2(s, level, method, bits, memory, strategy);
    if (status == Z_OK)
        leave(s);
    return status;
}

int inflateInit2_(z_streamp s, int bits, const char *version, int size)
{
    if (!suits(version, size))
        return Z_VERSION_ERROR;
    enter(s);
    const int status = zng_inflateInit2(s, bits);
    leave(s);
    return status;
}

int deflateInit_(z_streamp s, int level, const char *version, int size)
{
    return deflateInit2_(s, level, Z_DEFLATED, MAX_WBITS, 8, Z_DEFAULT_STRATEGY, version, size);
}

int inflateInit_(z_streamp s, const char *version, int size)
{
    return inflateInit2_(s, MAX_WBITS, version, size);
}

void gzclearerr(gzFile f)
{
    extern void zng_gzclearerr(gzFile);
    zng_gzclearerr(f);
}

/* clang-format off */
STREAM(deflate, (z_streamp s, int flush), s, flush)
STREAM(deflateReset, (z_streamp s), s)
STREAM(deflateResetKeep, (z_streamp s), s)
STREAM(deflateParams, (z_streamp s, int level, int strategy), s, level, strategy)
STREAM(deflateSetDictionary, (z_streamp s, const Bytef *data, uInt size), s, data, size)
STREAM(inflate, (z_streamp s, int flush), s, flush)
STREAM(inflateReset, (z_streamp s), s)
STREAM(inflateReset2, (z_streamp s, int bits), s, bits)
STREAM(inflateResetKeep, (z_streamp s), s)
STREAM(inflateSync, (z_streamp s), s)
COPY(deflateCopy)
COPY(inflateCopy)

PLAIN(int, deflateEnd, (z_streamp s), s)
PLAIN(int, deflateTune, (z_streamp s, int a, int b, int c, int d), s, a, b, c, d)
PLAIN(uLong, deflateBound, (z_streamp s, uLong size), s, size)
PLAIN(int, deflatePending, (z_streamp s, unsigned *bytes, int *bits), s, bytes, bits)
PLAIN(int, deflatePrime, (z_streamp s, int bits, int value), s, bits, value)
PLAIN(int, deflateSetHeader, (z_streamp s, gz_headerp header), s, header)
PLAIN(int, deflateGetDictionary, (z_streamp s, Bytef *data, uInt *size), s, data, size)
PLAIN(int, inflateEnd, (z_streamp s), s)
PLAIN(int, inflateSetDictionary, (z_streamp s, const Bytef *data, uInt size), s, data, size)
PLAIN(int, inflateGetDictionary, (z_streamp s, Bytef *data, uInt *size), s, data, size)
PLAIN(int, inflateGetHeader, (z_streamp s, gz_headerp header), s, header)
PLAIN(int, inflateSyncPoint, (z_streamp s), s)
PLAIN(int, inflatePrime, (z_streamp s, int bits, int value), s, bits, value)
PLAIN(long, inflateMark, (z_streamp s), s)
PLAIN(int, inflateValidate, (z_streamp s, int check), s, check)
PLAIN(int, inflateUndermine, (z_streamp s, int subvert), s, subvert)
PLAIN(unsigned long, inflateCodesUsed, (z_streamp s), s)

CHECKSUM(adler32, uInt)
CHECKSUM(adler32_z, z_size_t)
CHECKSUM(crc32, uInt)
CHECKSUM(crc32_z, z_size_t)
PLAIN(const char *, zError, (int status), status)
PLAIN(uLong, compressBound, (uLong size), size)
PLAIN(int, compress, (Bytef *to, uLongf *room, const Bytef *from, uLong n), to, room, from, n)
PLAIN(int, compress2, (Bytef *to, uLongf *room, const Bytef *from, uLong n, int level),
      to, room, from, n, level)
PLAIN(int, uncompress, (Bytef *to, uLongf *room, const Bytef *from, uLong n), to, room, from, n)
PLAIN(int, uncompress2, (Bytef *to, uLongf *room, const Bytef *from, uLong *n), to, room, from, n)

PLAIN(gzFile, gzopen, (const char *path, const char *mode), path, mode)
PLAIN(gzFile, gzdopen, (int fd, const char *mode), fd, mode)
PLAIN(int, gzbuffer, (gzFile f, unsigned size), f, size)
PLAIN(int, gzsetparams, (gzFile f, int level, int strategy), f, level, strategy)
PLAIN(int, gzread, (gzFile f, voidp data, unsigned size), f, data, size)
PLAIN(z_size_t, gzfread, (voidp data, z_size_t size, z_size_t n, gzFile f), data, size, n, f)
PLAIN(int, gzgetc, (gzFile f), f)
PLAIN(int, gzungetc, (int c, gzFile f), c, f)
PLAIN(char *, gzgets, (gzFile f, char *text, int size), f, text, size)
PLAIN(int, gzdirect, (gzFile f), f)
PLAIN(int, gzwrite, (gzFile f, voidpc data, unsigned size), f, data, size)
PLAIN(z_size_t, gzfwrite, (voidpc data, z_size_t size, z_size_t n, gzFile f), data, size, n, f)
PLAIN(int, gzputc, (gzFile f, int c), f, c)
PLAIN(int, gzputs, (gzFile f, const char *text), f, text)
PLAIN(int, gzvprintf, (gzFile f, const char *format, va_list values), f, format, values)
PLAIN(int, gzflush, (gzFile f, int flush), f, flush)
PLAIN(int, gzrewind, (gzFile f), f)
PLAIN(int, gzeof, (gzFile f), f)
PLAIN(const char *, gzerror, (gzFile f, int *error), f, error)
PLAIN(int, gzclose, (gzFile f), f)
PLAIN(int, gzclose_r, (gzFile f), f)
PLAIN(int, gzclose_w, (gzFile f), f)
RENAMED(gzFile, gzopen64, zng_gzopen, (const char *path, const char *mode), path, mode)
RENAMED(z_off64_t, gzseek64, zng_gzseek, (gzFile f, z_off64_t to, int whence), f, to, whence)
RENAMED(z_off64_t, gztell64, zng_gztell, (gzFile f), f)
RENAMED(z_off64_t, gzoffset64, zng_gzoffset, (gzFile f), f)
/* clang-format on */

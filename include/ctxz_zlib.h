/*
 * ctxz behind the interface of zlib, from source. Include this in place of <zlib.h> or ahead of it,
 * in every file that calls zlib, and link libctxz-zlib.a libctxz.a -lz. See ctxz-zlib(7).
 *
 * BY DEFAULT THE PROGRAM THEN WRITES DATA THAT STOCK ZLIB CANNOT READ. It reads both kinds.
 *
 * Each of zlib's functions is declared again with another name for the linker. No macro is
 * involved, so a variable, field or method that is called `compress` or `deflate` stays as it is.
 */
#ifndef CTXZ_ZLIB_H
#define CTXZ_ZLIB_H

#include "ctxz.h"

#include <zlib.h>

#ifndef __GNUC__
#error "ctxz_zlib.h needs gcc or clang"
#endif
#if ZLIB_VERNUM < 0x1290
#error "ctxz_zlib.h needs zlib 1.2.9 or later"
#endif

/* The second declarations are on purpose, and so is their lack of dllimport. */
#pragma GCC system_header

#ifdef __cplusplus
extern "C" {
#endif

typedef enum ctxz_zlib_mode {
    CTXZ_ZLIB_WRITE,  /* write ctxz; the default */
    CTXZ_ZLIB_READ,   /* write real deflate */
    CTXZ_ZLIB_MEASURE /* write real deflate, and report at exit what ctxz would have written */
} ctxz_zlib_mode;

/*
 * Sets the process's mode and spec, except where CTXZ_MODE or CTXZ_OPTIONS does. A null spec leaves
 * level and memory to each deflateInit. Call it before the first stream is opened, and before other
 * threads use the layer. Returns Z_OK, or else Z_STREAM_ERROR with nothing changed and the cause in
 * `message`, which may be null.
 */
int ctxz_zlib_configure(ctxz_zlib_mode mode, const char *spec, char *message, size_t message_size);

/*
 * Gives one stream of inflateInit its own max-mem and max-output, which outlast resets and copies.
 * Returns Z_OK, Z_MEM_ERROR, or Z_STREAM_ERROR once it has begun to read ctxz.
 */
int ctxz_zlib_set_limits(z_streamp strm, const ctxz_options *options);

/* Z_OK if inflate has read a ctxz header since its last reset, and otherwise Z_DATA_ERROR. */
int ctxz_zlib_get_header(z_streamp strm, ctxz_header *header);

#define CTXZ_ZLIB_QUOTE(prefix) #prefix
#define CTXZ_ZLIB_PREFIX(prefix) CTXZ_ZLIB_QUOTE(prefix) "ctxz_zlib_"
#define CTXZ_ZLIB_BIND(name) \
    extern __typeof__(name) name __asm__(CTXZ_ZLIB_PREFIX(__USER_LABEL_PREFIX__) #name)

CTXZ_ZLIB_BIND(deflateInit_);
CTXZ_ZLIB_BIND(deflateInit2_);
CTXZ_ZLIB_BIND(deflate);
CTXZ_ZLIB_BIND(deflateEnd);
CTXZ_ZLIB_BIND(deflateReset);
CTXZ_ZLIB_BIND(deflateResetKeep);
CTXZ_ZLIB_BIND(deflateCopy);
CTXZ_ZLIB_BIND(deflateParams);
CTXZ_ZLIB_BIND(deflateTune);
CTXZ_ZLIB_BIND(deflateBound);
CTXZ_ZLIB_BIND(deflatePending);
CTXZ_ZLIB_BIND(deflatePrime);
CTXZ_ZLIB_BIND(deflateSetHeader);
CTXZ_ZLIB_BIND(deflateSetDictionary);
CTXZ_ZLIB_BIND(deflateGetDictionary);

CTXZ_ZLIB_BIND(inflateInit_);
CTXZ_ZLIB_BIND(inflateInit2_);
CTXZ_ZLIB_BIND(inflate);
CTXZ_ZLIB_BIND(inflateEnd);
CTXZ_ZLIB_BIND(inflateReset);
CTXZ_ZLIB_BIND(inflateReset2);
CTXZ_ZLIB_BIND(inflateResetKeep);
CTXZ_ZLIB_BIND(inflateCopy);
CTXZ_ZLIB_BIND(inflateSetDictionary);
CTXZ_ZLIB_BIND(inflateGetDictionary);
CTXZ_ZLIB_BIND(inflateGetHeader);
CTXZ_ZLIB_BIND(inflateSync);
CTXZ_ZLIB_BIND(inflateSyncPoint);
CTXZ_ZLIB_BIND(inflatePrime);
CTXZ_ZLIB_BIND(inflateMark);
CTXZ_ZLIB_BIND(inflateValidate);
CTXZ_ZLIB_BIND(inflateUndermine);
CTXZ_ZLIB_BIND(inflateCodesUsed);
CTXZ_ZLIB_BIND(inflateBackInit_);
CTXZ_ZLIB_BIND(inflateBack);
CTXZ_ZLIB_BIND(inflateBackEnd);

#ifndef Z_SOLO
CTXZ_ZLIB_BIND(compress);
CTXZ_ZLIB_BIND(compress2);
CTXZ_ZLIB_BIND(compressBound);
CTXZ_ZLIB_BIND(uncompress);
CTXZ_ZLIB_BIND(uncompress2);

CTXZ_ZLIB_BIND(gzdopen);
CTXZ_ZLIB_BIND(gzbuffer);
CTXZ_ZLIB_BIND(gzsetparams);
CTXZ_ZLIB_BIND(gzread);
CTXZ_ZLIB_BIND(gzfread);
CTXZ_ZLIB_BIND(gzgetc);
CTXZ_ZLIB_BIND(gzgetc_);
CTXZ_ZLIB_BIND(gzungetc);
CTXZ_ZLIB_BIND(gzgets);
CTXZ_ZLIB_BIND(gzdirect);
CTXZ_ZLIB_BIND(gzwrite);
CTXZ_ZLIB_BIND(gzfwrite);
CTXZ_ZLIB_BIND(gzputc);
CTXZ_ZLIB_BIND(gzputs);
CTXZ_ZLIB_BIND(gzprintf);
CTXZ_ZLIB_BIND(gzvprintf);
CTXZ_ZLIB_BIND(gzflush);
CTXZ_ZLIB_BIND(gzrewind);
CTXZ_ZLIB_BIND(gzeof);
CTXZ_ZLIB_BIND(gzerror);
CTXZ_ZLIB_BIND(gzclearerr);
CTXZ_ZLIB_BIND(gzclose);
CTXZ_ZLIB_BIND(gzclose_r);
CTXZ_ZLIB_BIND(gzclose_w);

/* With Z_WANT64, zlib.h has made the first four names stand for the next four. */
#ifndef Z_WANT64
CTXZ_ZLIB_BIND(gzopen);
CTXZ_ZLIB_BIND(gzseek);
CTXZ_ZLIB_BIND(gztell);
CTXZ_ZLIB_BIND(gzoffset);
#endif
#if defined(Z_WANT64) || defined(Z_LARGE64)
CTXZ_ZLIB_BIND(gzopen64);
CTXZ_ZLIB_BIND(gzseek64);
CTXZ_ZLIB_BIND(gztell64);
CTXZ_ZLIB_BIND(gzoffset64);
#endif
#ifdef _WIN32
CTXZ_ZLIB_BIND(gzopen_w);
#endif

#if ZLIB_VERNUM >= 0x1320
CTXZ_ZLIB_BIND(compress_z);
CTXZ_ZLIB_BIND(compress2_z);
CTXZ_ZLIB_BIND(compressBound_z);
CTXZ_ZLIB_BIND(uncompress_z);
CTXZ_ZLIB_BIND(uncompress2_z);
#endif
#endif /* Z_SOLO */

#if ZLIB_VERNUM >= 0x1320
CTXZ_ZLIB_BIND(deflateUsed);
CTXZ_ZLIB_BIND(deflateBound_z);
#endif

#ifdef __cplusplus
}
#endif

#endif

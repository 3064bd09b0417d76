/*
 * What every part of the zlib layer shares. Include it first: it chooses the system's features.
 *
 * The system's zlib calls its own exported functions, and so calls ours, with states that it made.
 * Every entry point therefore acts only on a state that it recognises, and passes on any other.
 */
#ifndef CTXZ_ZLIB_LAYER_H
#define CTXZ_ZLIB_LAYER_H

/* The layer defines both gzopen and gzopen64, so zlib.h must not rename one to the other. */
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#undef _GNU_SOURCE
#undef _LARGEFILE64_SOURCE
#define _GNU_SOURCE 1
#define _LARGEFILE64_SOURCE 1

#include "ctxz.h"
#include "names.h"

#include <stdbool.h>
#include <string.h>
#include <zlib.h>

/* zlib's names mean the layer's functions, except in the files that find the system's. */
#ifdef LAYER_CALLS_ZLIB
#define DECLARE(type, name, parameters) type name parameters
#else
#include "ctxz_zlib.h"
#define DECLARE(type, name, parameters) \
    type name parameters;               \
    CTXZ_ZLIB_BIND(name)
#endif

#ifdef Z_PREFIX_SET
#undef z_gzgetc
#else
#undef gzgetc
#endif

/* Every zlib has these, though its header may not say so. */
#ifndef Z_LARGE64
DECLARE(gzFile, gzopen64, (const char *, const char *));
DECLARE(z_off64_t, gzseek64, (gzFile, z_off64_t, int));
DECLARE(z_off64_t, gztell64, (gzFile));
DECLARE(z_off64_t, gzoffset64, (gzFile));
#endif

/* New in zlib 1.3.2. The layer always has them, since it may come to run over a newer zlib. */
#if ZLIB_VERNUM < 0x1320
DECLARE(int, deflateUsed, (z_streamp, int *));
DECLARE(z_size_t, deflateBound_z, (z_streamp, z_size_t));
DECLARE(z_size_t, compressBound_z, (z_size_t));
DECLARE(int, compress_z, (Bytef *, z_size_t *, const Bytef *, z_size_t));
DECLARE(int, compress2_z, (Bytef *, z_size_t *, const Bytef *, z_size_t, int));
DECLARE(int, uncompress_z, (Bytef *, z_size_t *, const Bytef *, z_size_t));
DECLARE(int, uncompress2_z, (Bytef *, z_size_t *, const Bytef *, z_size_t *));
#endif

#define DEFAULT_LEVEL 6
#define DEFAULT_MEM_LEVEL 8
#define MIN_WINDOW_BITS 9
#define GZIP_WINDOW_BITS (16 + MAX_WBITS)
#define GZIP_ID1 0x1f
#define GZIP_ID2 0x8b

/* clang-format off */
#define REAL_FUNCTIONS(X) \
    X(deflateInit_) X(deflateInit2_) X(deflate) X(deflateEnd) X(deflateReset) X(deflateResetKeep) \
    X(deflateCopy) X(deflateParams) X(deflateTune) X(deflateBound) X(deflatePending) \
    X(deflatePrime) X(deflateSetHeader) X(deflateSetDictionary) X(deflateGetDictionary) \
    X(inflateInit2_) X(inflate) X(inflateEnd) X(inflateReset) X(inflateReset2) \
    X(inflateResetKeep) X(inflateCopy) X(inflateSetDictionary) X(inflateGetDictionary) \
    X(inflateGetHeader) X(inflateSync) X(inflateSyncPoint) X(inflatePrime) X(inflateMark) \
    X(inflateValidate) X(inflateUndermine) X(inflateCodesUsed) X(compressBound)
#define REAL_NEWER_FUNCTIONS(X) X(deflateUsed) X(deflateBound_z) X(compressBound_z)
#define REAL_GZ_FUNCTIONS(X) \
    X(gzbuffer) X(gzrewind) X(gzseek64) X(gztell64) X(gzoffset64) X(gzeof) X(gzerror) \
    X(gzclearerr) X(gzclose) X(gzclose_r) X(gzclose_w) X(gzread) X(gzfread) X(gzgetc) X(gzungetc) \
    X(gzgets) X(gzdirect) X(gzwrite) X(gzfwrite) X(gzputc) X(gzputs) X(gzvprintf) X(gzflush) \
    X(gzsetparams)
/* clang-format on */

#define X(name) __typeof__(name) *(name);
typedef struct real_zlib {
    REAL_FUNCTIONS(X)
    REAL_NEWER_FUNCTIONS(X) /* NULL before zlib 1.3.2 */
} real_zlib;

typedef struct real_gz_zlib {
    REAL_GZ_FUNCTIONS(X)
} real_gz_zlib;
#undef X

/* The system's zlib, which shared/link.c and static/link.c each find in their way. */
const real_zlib *real(void);
const real_gz_zlib *real_gz(void);

/* Its compressBound, for any size. */
size_t real_compress_bound(size_t size);

/* The kinds of zlib whose gz and one-shot functions differ. The layer's follow the system's. */
typedef enum zlib_kind {
    ZLIB_CLASSIC, /* up to 1.3.1 */
    ZLIB_1_3_2,   /* or later */
    ZLIB_NG
} zlib_kind;

zlib_kind real_kind(void);

/* Its version, as ZLIB_VERNUM would give it. */
unsigned real_version(void);

typedef enum state_kind {
    STATE_ENCODER,
    STATE_METER,
    STATE_DECODER,
    STATE_BACK,
    STATE_KINDS
} state_kind;

/*
 * The start of every state that the layer puts in a z_stream. Where this has its tag, zlib's states
 * point back at their stream, so each side refuses the other's.
 */
typedef struct layer_state {
    const char *tag;
    z_streamp owner;
    struct internal_state *inner; /* the system's state for the same stream, if it has one */
} layer_state;

/* The stream's state if it is the layer's and of that kind, otherwise NULL. */
void *state_find(z_const z_stream *strm, state_kind kind);

void state_attach(layer_state *state, z_streamp strm, state_kind kind,
                  struct internal_state *inner);

/* Leaves the stream with the system's state, or none. */
void state_detach(layer_state *state);

/*
 * Around a call to the system's zlib, these swap its state into the stream and out again. With no
 * state of that kind, the first returns NULL, for which the second does nothing.
 */
void *state_lend(z_streamp strm, state_kind kind);
void state_reclaim(void *lent);

/*
 * The same for the source of a copy, under a lock: lending writes to the stream, which threads that
 * copy from one source do not expect.
 */
void *state_lend_shared(z_streamp strm, state_kind kind);
void state_reclaim_shared(void *state);

/* Whether the caller was compiled against a zlib.h like ours. */
bool abi_matches(const char *version, int stream_size);

/* Fills in the allocator where the caller gave none. */
void stream_default_allocator(z_streamp strm);

/* `opaque` is a z_stream, whose allocator these use; they also serve as ctxz's hooks. */
void *stream_allocate(void *opaque, size_t size);
void stream_release(void *opaque, void *address);

/* Sets the message that goes with a status, and returns the status. */
int stream_fail(z_streamp strm, int status, const char *message);

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* A bound as zlib's elder functions return it, where a long may be narrower than a size_t. */
static inline uLong narrow_bound(size_t bound)
{
    return (uLong)smaller(bound, (uLong)-1);
}

/* And for sizes that they cannot take. No zlib adds as much as a quarter. */
static inline size_t widen_bound(size_t size)
{
    return size <= SIZE_MAX - size / 4 ? size + size / 4 : SIZE_MAX;
}

static inline void stream_took(z_streamp strm, size_t count)
{
    if (count > 0) {
        strm->next_in += count;
        strm->avail_in -= (uInt)count;
        strm->total_in += (uLong)count;
    }
}

static inline void stream_gave(z_streamp strm, size_t count)
{
    strm->next_out += count;
    strm->avail_out -= (uInt)count;
    strm->total_out += (uLong)count;
}

static inline bool stream_lacks_buffers(const z_stream *strm)
{
    return strm->next_out == NULL || (strm->next_in == NULL && strm->avail_in > 0);
}

#endif

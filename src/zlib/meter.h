/*
 * Measuring: the system's deflate serves the program, and a twin stream that writes ctxz follows
 * it. Nothing that happens to the twin reaches the program, nor does it use the program's
 * allocator.
 */
#ifndef CTXZ_ZLIB_METER_H
#define CTXZ_ZLIB_METER_H

#include "encoder.h"

typedef struct meter meter;

/* One call to the system's zlib, on a stream that may or may not be measured. */
typedef struct metered_call {
    meter *meter;
    encoder *twin; /* NULL if it is not */
    const Bytef *input;
    uInt avail_in, avail_out;
    uint64_t started;
} metered_call;

/* deflateInit2, deflateCopy and deflateEnd. The last two take any of the system's streams too. */
int meter_init(z_streamp strm, const deflate_settings *settings);
int meter_copy(z_streamp dest, z_streamp source);
int meter_end(z_streamp strm);

/*
 * The system's call goes between meter_begin and meter_switch, which gives the twin the input that
 * it took, with `flush` if it took all. What else the twin must do goes before meter_finish.
 */
metered_call meter_begin(z_streamp strm);
void meter_switch(metered_call *call, int flush);
void meter_finish(const metered_call *call);

/* Counts what the twin has written, and gives it room again. */
void meter_empty_sink(meter *m);

/* As meter_switch and meter_finish, after a reset. */
void meter_finish_reset(metered_call *call);

#endif

/*
 * Measuring: the system's deflate serves the program, and for each spec a twin stream that writes
 * ctxz follows it. All outputs are then decoded, for the time that this takes. Nothing that happens
 * to the twins or the readers reaches the program, nor do they use the program's allocator.
 */
#ifndef CTXZ_ZLIB_METER_H
#define CTXZ_ZLIB_METER_H

#include "encoder.h"

typedef struct meter meter;

/* One call to the system's zlib, on a stream that may or may not be measured. */
typedef struct metered_call {
    meter *meter; /* NULL if it is not */
    const Bytef *input, *output;
    uInt avail_in, avail_out;
    bool is_first; /* the stream has had no input and given no output before */
    uint64_t started;

    /* A copy of the input that lies in the output's room, which zlib may overwrite. */
    Bytef *saved;
    size_t saved_at, saved_size;
} metered_call;

/* deflateInit2, deflateCopy and deflateEnd. The last two take any of the system's streams too. */
int meter_init(z_streamp strm, const deflate_settings *settings);
int meter_copy(z_streamp dest, z_streamp source);
int meter_end(z_streamp strm);

/*
 * The system's call goes between a beginning and a finish, which repeats it on the twins. The two
 * calls that may take input have their own beginnings.
 */
metered_call meter_begin(z_streamp strm);
metered_call meter_begin_deflate(z_streamp strm, int flush);
metered_call meter_begin_params(z_streamp strm);
void meter_finish_deflate(metered_call *call, int flush, int status);
void meter_finish_params(metered_call *call, int level, int strategy, int status);
void meter_finish_dictionary(metered_call *call, const Bytef *dictionary, uInt size, int status);
void meter_finish_reset(metered_call *call);

void meter_set_header(meter *m, gz_headerp header);

/* These look for what write mode could not serve. */
void meter_note_bits_asked(meter *m);
void meter_note_prime(meter *m);

#endif

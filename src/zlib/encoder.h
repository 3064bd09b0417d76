/* deflate, writing ctxz. Each function has the statuses of the zlib function that it serves. */
#ifndef CTXZ_ZLIB_ENCODER_H
#define CTXZ_ZLIB_ENCODER_H

#include "spec.h"
#include "wrapper.h"

typedef struct encoder encoder;

/* False for arguments that zlib refuses. */
bool encoder_settings(deflate_settings *settings, int level, int method, int window_bits,
                      int mem_level, int strategy);

/* `spec` must outlast the stream. */
int encoder_init(z_streamp strm, const deflate_settings *settings, const layer_spec *spec);
int encoder_run(encoder *e, int flush);
int encoder_end(encoder *e);
int encoder_reset(encoder *e);
int encoder_copy(z_streamp dest, const encoder *e);
int encoder_params(encoder *e, int level, int strategy);
size_t encoder_bound(const encoder *e, size_t size);
int encoder_pending(const encoder *e, unsigned *pending, int *bits);
int encoder_used(const encoder *e, int *bits);
int encoder_prime(encoder *e, int bits, int value);
int encoder_set_header(encoder *e, gz_headerp header);
int encoder_set_dictionary(encoder *e, const Bytef *dictionary, uInt size);
int encoder_get_dictionary(encoder *e, Bytef *dictionary, uInt *size);

/* All that the stream has allocated. */
size_t encoder_memory(const encoder *e);

const ctxz_options *encoder_options(const encoder *e);

#endif

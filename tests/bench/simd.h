/* Packets take no options, so choosing their vectors needs a look inside the library. */
#ifndef CTXZ_BENCH_SIMD_H
#define CTXZ_BENCH_SIMD_H

#include "ctxz.h"

/* Makes the profile's packets obey the options' key "simd". */
void choose_packet_simd(ctxz_profile *profile, const ctxz_options *options);

#endif

/* What a ctxz_options holds, and the settings that it comes to. */
#ifndef CTXZ_STREAM_OPTIONS_H
#define CTXZ_STREAM_OPTIONS_H

#include "stream/compat.h"

typedef struct settings {
    codec codec;
    bool raw;
    bool is_auto;
    bool has_segment; /* the segment size was asked for */
    uint8_t check;
    uint32_t level, mem; /* auto's keys; 0 for other models */
    favor favor;         /* where lzhuff cannot be used, decode becomes size at level 1 */
    simd_limit simd;
    release compat;
    uint64_t max_mem;
    uint64_t max_output;
} settings;

/* Fills in defaults and auto's choice. Returns why the options are bad, or NULL. */
const char *ctxz_options_resolve(const ctxz_options *options, settings *resolved);

/* The codec that takes the place of auto's choice beside a profile. Returns why none can. */
const char *ctxz_options_with_profile(const settings *resolved, unsigned revision, codec *chosen);

/* The options that write exactly this codec, format and check. */
ctxz_options ctxz_options_describe(const codec *chosen, bool raw, unsigned check);

#endif

/* What a ctxz_options holds, and the settings that it comes to. */
#ifndef CTXZ_STREAM_OPTIONS_H
#define CTXZ_STREAM_OPTIONS_H

#include "stream/registry.h"

typedef struct settings {
    codec codec;
    bool raw;
    bool simd;
    uint64_t max_mem;
    uint64_t max_output;
} settings;

/* Fills in defaults and auto's choice. Returns why the options are bad, or NULL. */
const char *ctxz_options_resolve(const ctxz_options *options, settings *resolved);

/* The options that name exactly this codec and format. */
ctxz_options ctxz_options_describe(const codec *chosen, bool raw);

#endif

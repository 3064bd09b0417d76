/* What ctxz-run and the library agree on: the modes and the environment's variables. */
#ifndef CTXZ_ZLIB_MODE_H
#define CTXZ_ZLIB_MODE_H

#include "layer.h"

#define ENV_MODE "CTXZ_MODE"
#define ENV_OPTIONS "CTXZ_OPTIONS"
#define ENV_REPORT "CTXZ_REPORT"
#define ENV_REPORT_FORMAT "CTXZ_REPORT_FORMAT"
#define ENV_TALLY "CTXZ_TALLY"

/* A measurement may have a list of specs. In it, this word or none stands for having no spec. */
#define SPECS_MAX 8
#define SPECS_SIZE 256
#define SPEC_SEPARATOR ";"
#define SPEC_DEFAULT "default"

#define TALLY_ADDRESS_SIZE 40

/* The first three are those of ctxz_zlib_mode. */
typedef enum layer_mode {
    MODE_WRITE,
    MODE_READ,
    MODE_MEASURE,
    MODE_INVALID
} layer_mode;

typedef struct run_settings {
    layer_mode mode;
    char tally[TALLY_ADDRESS_SIZE]; /* these two may be empty */
    char spec[SPECS_SIZE];
} run_settings;

/* False, with `settings` untouched, unless ctxz-run has preloaded this very library. */
bool link_read_preload(run_settings *settings);

static inline const char *mode_name(layer_mode mode)
{
    return mode == MODE_WRITE ? "write" : mode == MODE_READ ? "read" : "measure";
}

static inline layer_mode mode_named(const char *name)
{
    layer_mode mode = MODE_WRITE;
    while (mode < MODE_INVALID && strcmp(name, mode_name(mode)) != 0)
        mode++;
    return mode;
}

#endif

/* What ctxz-run and the library agree on: the modes and the environment's variables. */
#ifndef CTXZ_ZLIB_MODE_H
#define CTXZ_ZLIB_MODE_H

#include <string.h>

#define ENV_MODE "CTXZ_MODE"
#define ENV_OPTIONS "CTXZ_OPTIONS"
#define ENV_REPORT "CTXZ_REPORT"
#define ENV_TALLY "CTXZ_TALLY"

typedef enum layer_mode {
    MODE_WRITE,
    MODE_READ,
    MODE_MEASURE,
    MODE_INVALID
} layer_mode;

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

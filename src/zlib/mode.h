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

static inline layer_mode mode_named(const char *name)
{
    if (strcmp(name, "write") == 0)
        return MODE_WRITE;
    if (strcmp(name, "read") == 0)
        return MODE_READ;
    return strcmp(name, "measure") == 0 ? MODE_MEASURE : MODE_INVALID;
}

#endif

/* The process's mode and spec, and the ctxz options that follow from them. */
#ifndef CTXZ_ZLIB_CONFIG_H
#define CTXZ_ZLIB_CONFIG_H

#include "layer.h"
#include "mode.h"
#include "tally.h"

typedef struct layer_config {
    layer_mode mode;      /* MODE_INVALID refuses to compress */
    bool has_spec;        /* one that takes the place of the program's level and memory */
    ctxz_options options; /* the spec or the defaults, with the raw format */
    char problem[240];    /* what is wrong with the environment, if anything */
    tally *totals;
} layer_config;

/* Settled at load under ctxz-run or if CTXZ_MODE is set, and otherwise at first use. */
const layer_config *config(void);

/* Replaces the settings as if the variables had these values, or with NULL were unset. */
void config_set(const char *mode, const char *spec);

/* These three never settle the configuration, which a program may yet choose with setenv. */
bool config_is_measuring(void);
void config_note_use(void);
void config_warn(hazard seen);

/* Prints the problem, once in a process: few programs show the message of a failed deflateInit. */
void config_complain(void);

/* For zlib's level 0 to 9, windowBits 9 to 15 and memLevel 1 to 9. */
ctxz_options config_encoder_options(int level, int window_bits, int mem_level);

#endif

/* The process's mode and specs, from the environment, ctxz-run and ctxz_zlib_configure. */
#ifndef CTXZ_ZLIB_CONFIG_H
#define CTXZ_ZLIB_CONFIG_H

#include "spec.h"
#include "tally.h"

typedef struct layer_config {
    layer_mode mode;   /* MODE_INVALID refuses to compress */
    spec_list specs;   /* one, unless measuring */
    char problem[240]; /* what is wrong with the environment, if anything */
    tally *totals;
} layer_config;

/* Settled at load under ctxz-run or if CTXZ_MODE is set, and otherwise at first use. */
const layer_config *config(void);

/* The spec that the program's own streams write and read with. */
static inline const layer_spec *config_spec(void)
{
    return &config()->specs.items[0];
}

/* For tests: replaces the settings as if the variables had these values, or with NULL were unset.
 */
void config_set(const char *mode, const char *spec);

/* These three never settle the configuration, which a program may yet choose with setenv. */
bool config_is_measuring(void);
void config_note_use(void);
void config_warn(hazard seen);

/* Prints the problem, once in a process: few programs show the message of a failed deflateInit. */
void config_complain(void);

#endif

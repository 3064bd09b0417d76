/* An output file, which is either complete or absent. */
#ifndef CTXZ_CLI_OUTPUT_H
#define CTXZ_CLI_OUTPUT_H

#include "base.h"

#include <sys/stat.h>

typedef struct output {
    const char *name;
    int fd;
    char *temporary;
    bool replace;
} output;

/* Makes the signals that end the program remove the temporary file first. */
void output_trap_signals(void);

bool same_file(const struct stat *a, const struct stat *b);

/*
 * These report their own failures, after which there is nothing to discard. `input` describes the
 * file being read; if that is a regular file, output_commit gives its owner, mode and times to the
 * output. With `sync`, the data and the name are on disk when it returns.
 */
outcome output_open(output *o, const char *name, const struct stat *input, bool replace);
outcome output_commit(output *o, const struct stat *input, bool sync);
void output_discard(output *o);

#endif

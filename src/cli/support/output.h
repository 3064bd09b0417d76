/* An output file, which is either complete or absent, unless it is published early. */
#ifndef CTXZ_CLI_OUTPUT_H
#define CTXZ_CLI_OUTPUT_H

#include "needed.h"

#include <sys/stat.h>

typedef struct output {
    const char *name;
    int fd;
    char *temporary; /* NULL once it is published */
    bool replace;
} output;

/* Makes the signals that end the program remove the temporary file first. */
void output_trap_signals(void);

/*
 * These report their own failures, after which there is nothing to discard. `input` describes the
 * file being read; if that is a regular file, output_commit gives its owner, mode and times to the
 * output. With `sync`, the data and the name are on disk when it returns.
 */
outcome output_open(output *o, const char *name, const struct stat *input, bool replace);
outcome output_commit(output *o, const struct stat *input, bool sync);
void output_discard(output *o);

/* Gives the file its name now, for data that cannot be read again. It is then never removed. */
outcome output_publish(output *o, const struct stat *input);

/* These return 0 or an errno. The second syncs the directory that holds `name`. */
int sync_and_close(int fd, bool sync);
int sync_directory(const char *name);

#endif

/* The command, run in the fuzzer's own process on files in a temporary directory. */
#ifndef CTXZ_FUZZ_COMMAND_H
#define CTXZ_FUZZ_COMMAND_H

#include "draw.h"

enum {
    STATUS_OK,
    STATUS_ERROR,
    STATUS_WARNING
};

/*
 * Runs `ctxz ARGUMENTS -o OUTPUT INPUT` and returns its exit status. The two files start with the
 * bytes of `input` and *output, and *output becomes what the command left.
 */
int run_command(const char *arguments, bytes input, bytes *output);

/* What the last run wrote to standard error. */
const char *command_messages(void);

/* A spec for a container, quick to code. */
const char *draw_spec(bytes *input);

/*
 * Data for a file: generated, or else the fuzzer's own bytes or part of `file`. Those two can look
 * like headers and trailers where they are stored, so they set *deceptive.
 */
bytes draw_content(bytes *input, bytes file, bool *deceptive);

#endif

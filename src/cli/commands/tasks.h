/* The things that the command can be asked to do. */
#ifndef CTXZ_CLI_TASKS_H
#define CTXZ_CLI_TASKS_H

#include "../support/settings.h"

/* Compresses, decompresses, tests or lists every input. */
outcome convert_files(const settings *s);

outcome run_follow(const settings *s);
outcome run_benchmark(const settings *s);

#endif

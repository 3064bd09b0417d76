/* --append: a file that one process at a time extends. */
#ifndef CTXZ_CLI_APPEND_H
#define CTXZ_CLI_APPEND_H

#include "../support/walk.h"
#include "transfer.h"

/*
 * Adds t->in, which is `in`, to the file of -o, and syncs it. Signals to stop must be being caught.
 * It reports its own errors.
 */
outcome append(transfer *t, const input *in);

#endif

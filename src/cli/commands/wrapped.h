/* Files that the zlib layer wrote: ctxz in a gzip or zlib wrapper, perhaps among real deflate. */
#ifndef CTXZ_CLI_WRAPPED_H
#define CTXZ_CLI_WRAPPED_H

#include "transfer.h"

/* Whether the input, of which nothing has been consumed, is such a file. It consumes nothing. */
bool is_wrapped(transfer *t);

/* As decode, or with --recover as recover. It names the wrapper in t->wrapper. */
bool decode_wrapped(transfer *t, const char *name);

#endif

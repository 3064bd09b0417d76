/* Options that let an input find itself in a dictionary that is an earlier version of it. */
#ifndef CTXZ_CLI_DICTIONARY_H
#define CTXZ_CLI_DICTIONARY_H

#include "transfer.h"

/* Changes t->options, but no key that the user has given. */
void fit_dictionary(transfer *t);

#endif

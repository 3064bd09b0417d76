/* What -l and --train say of a profile. */
#ifndef CTXZ_CLI_DESCRIBE_H
#define CTXZ_CLI_DESCRIBE_H

#include "../support/base.h"

#include <stdio.h>

/* One line: its size, id, version, check and kind. */
void describe_profile(FILE *to, const char *name, const ctxz_profile *profile);

#endif

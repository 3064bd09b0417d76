/* A tally in words. */
#ifndef CTXZ_ZLIB_REPORT_H
#define CTXZ_ZLIB_REPORT_H

#include "tally.h"

#include <stdio.h>

/* Whether there is more to say than that nothing was seen. */
bool report_has_content(const tally *totals);

void report_print(const tally *totals, const char *program, bool is_running, FILE *to);

/* For write mode, where no stream passed through the layer. */
void report_unused(const char *program, FILE *to);

#endif

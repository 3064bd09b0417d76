/* Messages on standard error, and figures as people read them. */
#ifndef CTXZ_CLI_REPORT_H
#define CTXZ_CLI_REPORT_H

#include "base.h"

/* Each prints "ctxz: NAME: text", or leaves out a NULL name, and returns its outcome. */
PRINTF_LIKE(2) outcome report_error(const char *name, const char *format, ...);
PRINTF_LIKE(2) outcome report_warning(const char *name, const char *format, ...);
PRINTF_LIKE(2) outcome report_note(const char *name, const char *format, ...);
outcome report_errno(const char *name, int error);

/* Silences warnings and notes. */
void report_set_quiet(bool on);

outcome worse(outcome a, outcome b);

typedef struct figure {
    char text[24];
} figure;

/* Both can be given back as option values: one is exact, the other short and rounded up. */
figure exact_size(uint64_t size);
figure rounded_size(uint64_t size);

/* The ratio as gzip gives it: the share of the data that compression removed. */
double percent_saved(uint64_t data_size, uint64_t packed_size);

#endif

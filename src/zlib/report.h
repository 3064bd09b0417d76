/* A tally in words, or as one line of JSON. */
#ifndef CTXZ_ZLIB_REPORT_H
#define CTXZ_ZLIB_REPORT_H

#include "tally.h"

#include <stdio.h>

typedef enum report_format {
    REPORT_TEXT,
    REPORT_JSON
} report_format;

typedef struct report_target {
    FILE *file;
    report_format format;
} report_target;

/* From the value of CTXZ_REPORT_FORMAT, which may be NULL. */
report_format report_format_named(const char *name);

/* Whether there is more to say than that nothing was seen. */
bool report_has_content(const tally *totals);

void report_print(const tally *totals, const char *program, bool is_running, report_target to);

/* A message of ctxz-run that must go where the report does. */
void report_note(const char *note, report_target to);

/* For write mode, where no stream passed through the layer. */
void report_unused(const char *program, FILE *to);

#endif

/* What every file of the command needs. It comes before any system header. */
#ifndef CTXZ_CLI_BASE_H
#define CTXZ_CLI_BASE_H

#define _XOPEN_SOURCE 700
#define _FILE_OFFSET_BITS 64

#include <ctxz.h>
#include <stdbool.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* The exit statuses, which are gzip's. */
typedef enum outcome {
    OUTCOME_OK = 0,
    OUTCOME_ERROR = 1,
    OUTCOME_WARNING = 2
} outcome;

#endif

/* What every file of the command needs. It comes before any system header. */
#ifndef CTXZ_CLI_BASE_H
#define CTXZ_CLI_BASE_H

/* Other systems show all that they have unless a standard is named, which would hide flock. */
#if defined(__linux__) && !defined(_GNU_SOURCE)
#define _XOPEN_SOURCE 700
#define _DEFAULT_SOURCE
#endif
#define _FILE_OFFSET_BITS 64

#include <ctxz.h>
#include <stdbool.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

static inline uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* The exit statuses, which are gzip's. */
typedef enum outcome {
    OUTCOME_OK = 0,
    OUTCOME_ERROR = 1,
    OUTCOME_WARNING = 2
} outcome;

#endif

/* Messages on standard error, and figures as people read them. */
#include "report.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static bool quiet;

void report_set_quiet(bool on)
{
    quiet = on;
}

static void report(outcome kind, const char *name, const char *format, va_list args)
{
    if (quiet && kind != OUTCOME_ERROR)
        return;
    fprintf(stderr, "ctxz: %s%s", name != NULL ? name : "", name != NULL ? ": " : "");
    vfprintf(stderr, format, args);
    fputc('\n', stderr);
}

outcome report_error(const char *name, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    report(OUTCOME_ERROR, name, format, args);
    va_end(args);
    return OUTCOME_ERROR;
}

outcome report_warning(const char *name, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    report(OUTCOME_WARNING, name, format, args);
    va_end(args);
    return OUTCOME_WARNING;
}

outcome report_note(const char *name, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    report(OUTCOME_OK, name, format, args);
    va_end(args);
    return OUTCOME_OK;
}

outcome report_errno(const char *name, int error)
{
    return report_error(name, "%s", strerror(error));
}

outcome worse(outcome a, outcome b)
{
    return a == OUTCOME_ERROR || b == OUTCOME_OK ? a : b;
}

figure exact_size(uint64_t size)
{
    static const char *const units[] = {"", "K", "M", "G", "T"};
    size_t scale = 0;
    for (; scale + 1 < COUNT(units) && size != 0 && size % KIB == 0; scale++)
        size /= KIB;
    figure result;
    snprintf(result.text, sizeof result.text, "%" PRIu64 "%s", size, units[scale]);
    return result;
}

figure rounded_size(uint64_t size)
{
    const uint64_t unit = size > 4 * MIB ? MIB : KIB;
    return exact_size((size + unit - 1) / unit * unit);
}

double percent_saved(uint64_t data_size, uint64_t packed_size)
{
    return data_size > 0 ? 100 * (1 - (double)packed_size / (double)data_size) : 0;
}

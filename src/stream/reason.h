/* Writing why options are bad into the caller's buffer, without stdio. */
#ifndef CTXZ_STREAM_REASON_H
#define CTXZ_STREAM_REASON_H

#include "coder/base.h"
#include "ctxz.h"

/* How much of the user's text a reason quotes, so that the advice after it still fits. */
#define QUOTE_MAX 24

#define DECIMAL_MAX 20

/* Part of a string. */
typedef struct text {
    const char *at;
    size_t size;
} text;

typedef struct reason {
    char *at;
    size_t room;
} reason;

static inline reason reason_start(char *why, size_t why_size)
{
    if (why == NULL || why_size == 0)
        return (reason){NULL, 0};
    why[0] = '\0';
    return (reason){why, why_size};
}

/* Each of these appends as much as fits, and returns the status that goes with a reason. */
static inline ctxz_status say_text(reason *why, text t)
{
    if (why->room > 1) {
        const size_t count = min_size(t.size, why->room - 1);
        memcpy(why->at, t.at, count);
        why->at += count;
        why->room -= count;
        *why->at = '\0';
    }
    return CTXZ_OPTIONS_ERROR;
}

static inline ctxz_status say(reason *why, const char *first, const char *second)
{
    (void)say_text(why, (text){first, strlen(first)});
    return say_text(why, (text){second, strlen(second)});
}

static inline ctxz_status say_quoted(reason *why, const char *before, text t, const char *after)
{
    (void)say(why, before, "'");
    (void)say_text(why, (text){t.at, min_size(t.size, QUOTE_MAX)});
    return say(why, "'", after);
}

/* The number's digits, at the end of `buffer`. */
static inline text decimal(uint64_t number, char buffer[DECIMAL_MAX])
{
    size_t at = DECIMAL_MAX;
    do {
        buffer[--at] = (char)('0' + number % 10);
        number /= 10;
    } while (number != 0);
    return (text){buffer + at, DECIMAL_MAX - at};
}

#endif

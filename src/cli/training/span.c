/*
 * How much time the samples cover, by a clock that is written in them.
 *
 * Messages hold many things that look like times: ids, expiry dates, the time of a last change. So
 * times are grouped into fields by the bytes before them. The clock is the commonest field that
 * seldom goes back from one message to the next; of several, the one that moves most.
 */
#include "span.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define FIELDS_MAX 64
#define NAME_SIZE 6 /* the bytes before a time that name its field, digits aside */
#define TIME_TEXT_MAX 24

/* A clock may go back by so many seconds, as senders race, and by more in one step of so many. */
#define JITTER_SECONDS 60
#define STEPS_PER_SETBACK 10

/* A clock is in one message of so many, at least. */
#define SAMPLES_PER_TIME 10

/* So small a share of times at either end is left out: a few old snapshots teach nothing. */
#define TIMES_PER_OUTLIER 50

typedef struct time_field {
    uint64_t name;
    size_t last_sample; /* from 1; only a field's first time in a sample counts */
    size_t setbacks;
    int64_t latest;
    buffer times; /* an array of int64_t */
} time_field;

/* From an arbitrary start. The year is taken to begin in March, so that a leap day ends it. */
static int64_t seconds_of(const struct tm *t)
{
    const int64_t year = t->tm_year + 1900 - (t->tm_mon < 2), month = (t->tm_mon + 10) % 12;
    const int64_t days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + t->tm_mday;
    return days * SECONDS_IN_DAY + t->tm_hour * 3600 + t->tm_min * 60 + t->tm_sec;
}

/* Reads a Unix time in seconds or thousandths of them, or a date and time, from a run of digits. */
static bool read_time(const uint8_t *at, size_t size, size_t digits, int64_t *seconds)
{
    static const struct {
        size_t digits;
        const char *format;
    } layouts[] = {{4, "%Y-%m-%dT%T"}, {4, "%Y-%m-%d %T"}, {4, "%Y/%m/%d %T"},
                   {8, "%Y%m%d-%T"},   {2, "%d %b %Y %T"}, {2, "%d/%b/%Y:%T"}};
    char text[TIME_TEXT_MAX + 1] = "";
    memcpy(text, at, (size_t)least(size, TIME_TEXT_MAX));
    if (digits >= 10 && digits <= 19 && digits % 3 == 1 && text[0] == '1') {
        text[10] = '\0';
        *seconds = strtoll(text, NULL, 10);
        return true;
    }
    for (size_t i = 0; i < COUNT(layouts); i++) {
        struct tm t = {0};
        if (digits == layouts[i].digits && strptime(text, layouts[i].format, &t) != NULL) {
            *seconds = seconds_of(&t);
            return true;
        }
    }
    return false;
}

static bool note_time(time_field *fields, uint64_t name, size_t sample, int64_t seconds)
{
    time_field *f = fields;
    while (f < fields + FIELDS_MAX && f->last_sample != 0 && f->name != name)
        f++;
    if (f == fields + FIELDS_MAX || f->last_sample == sample)
        return true;
    f->setbacks += f->last_sample != 0 && seconds < f->latest - JITTER_SECONDS;
    f->name = name;
    f->last_sample = sample;
    f->latest = seconds;
    return buffer_append(&f->times, &seconds, sizeof seconds);
}

static bool note_times(time_field *fields, const uint8_t *data, size_t size, size_t sample)
{
    uint64_t before = 0;
    for (size_t at = 0; at < size;) {
        size_t digits = 0;
        while (at + digits < size && isdigit(data[at + digits]))
            digits++;
        int64_t seconds = 0;
        const bool is_fraction = (before & 0xff) == '.';
        if (digits != 0 && !is_fraction && read_time(data + at, size - at, digits, &seconds) &&
            !note_time(fields, before << (64 - 8 * NAME_SIZE) | digits, sample, seconds))
            return false;
        at += digits;
        if (at < size)
            before = before << 8 | data[at++];
    }
    return true;
}

static int compare_times(const void *a, const void *b)
{
    const int64_t x = *(const int64_t *)a, y = *(const int64_t *)b;
    return (x > y) - (x < y);
}

bool samples_span(const sample_list *samples, int64_t *seconds)
{
    time_field fields[FIELDS_MAX] = {{0}};
    const uint8_t *data = samples->bytes.bytes;
    bool noted = true;
    for (size_t i = 0; noted && i < samples->count; data += sample_sizes(samples)[i++])
        noted = note_times(fields, data, sample_sizes(samples)[i], i + 1);

    size_t most = samples->count / SAMPLES_PER_TIME;
    bool found = false;
    for (time_field *f = fields; noted && f < fields + FIELDS_MAX; f++) {
        int64_t *times = (int64_t *)(void *)f->times.bytes;
        const size_t count = f->times.size / sizeof *times, outliers = count / TIMES_PER_OUTLIER;
        if (count == 0 || count < most || f->setbacks > count / STEPS_PER_SETBACK)
            continue;
        qsort(times, count, sizeof *times, compare_times);
        const int64_t span = times[count - 1 - outliers] - times[outliers];
        if (!found || count > most || span > *seconds)
            *seconds = span;
        most = count;
        found = true;
    }
    for (size_t i = 0; i < FIELDS_MAX; i++)
        buffer_free(&fields[i].times);
    return found;
}

figure spoken_duration(int64_t seconds)
{
    static const struct {
        int64_t seconds;
        const char *name;
    } units[] = {{SECONDS_IN_DAY, "day"}, {3600, "hour"}, {60, "minute"}, {1, "second"}};
    size_t i = 0;
    while (i + 1 < COUNT(units) && seconds < 2 * units[i].seconds)
        i++;
    const int count = (int)(seconds / units[i].seconds);
    figure f;
    snprintf(f.text, sizeof f.text, "%d %s%s", count, units[i].name, count == 1 ? "" : "s");
    return f;
}

/* The progress line. It is redrawn with a carriage return alone, so any terminal can show it. */
#include "progress.h"

#include "io.h"
#include "report.h"

#include <stdio.h>
#include <string.h>

#define FIRST_AFTER SECOND
#define REDRAW_EVERY (250 * MILLISECOND)
#define NAME_WIDTH 24 /* keeps the line within 80 columns */

progress progress_start(const char *name, bool compressing, uint64_t input_size)
{
    const uint64_t now = clock_now();
    return (progress){name, compressing, input_size, now, now + FIRST_AFTER, 0};
}

/* The end of the name, from the start of a UTF-8 character. */
static const char *short_name(const char *name)
{
    const size_t length = strlen(name);
    const char *start = length > NAME_WIDTH ? name + length - NAME_WIDTH : name;
    while (((unsigned char)*start & 0xc0) == 0x80)
        start++;
    return start;
}

static int print_position(const progress *p, uint64_t bytes_in, double seconds)
{
    if (bytes_in == 0 || bytes_in > p->input_size)
        return fprintf(stderr, "%.1f MB read", (double)bytes_in / 1e6);
    const double done = (double)bytes_in / (double)p->input_size;
    const unsigned long long left = (unsigned long long)(seconds * (1 - done) / done + 0.5);
    return fprintf(stderr, "%.1f%%, %llu:%02llu left", 100 * done, left / 60, left % 60);
}

void progress_update(progress *p, uint64_t bytes_in, uint64_t bytes_out)
{
    if (p->name == NULL)
        return;
    const uint64_t now = clock_now();
    if (now < p->due)
        return;
    p->due = now + REDRAW_EVERY;

    const double seconds = (double)(now - p->started) / (double)SECOND;
    const uint64_t data = p->compressing ? bytes_in : bytes_out;
    const uint64_t packed = p->compressing ? bytes_out : bytes_in;
    int width = fprintf(stderr, "\r%s: ", short_name(p->name)) - 1;
    width += print_position(p, bytes_in, seconds);
    width += fprintf(stderr, ", ratio %.1f%%, %.1f MB/s", percent_saved(data, packed),
                     (double)data / 1e6 / seconds);
    fprintf(stderr, "%*s", p->width > width ? p->width - width : 0, "");
    p->width = width;
    fflush(stderr);
}

void progress_erase(progress *p)
{
    if (p->width > 0) {
        fprintf(stderr, "\r%*s\r", p->width, "");
        fflush(stderr);
    }
    p->width = 0;
}

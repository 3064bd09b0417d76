/* A contest as an SVG chart of size against encoding speed. */
#ifndef CTXZ_BENCH_CHART_H
#define CTXZ_BENCH_CHART_H

#include "contest.h"

typedef struct chart_text {
    const char *file, *title, *size_unit;
} chart_text;

/* Links it in the report, and leaves out entrants that are larger than `size_max`. A narrowed run
 * draws nothing. */
void draw_chart(const contest *c, const chart_text *text, double size_max);

#endif

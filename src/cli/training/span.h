/* How much time the samples cover, by a clock that is written in them. */
#ifndef CTXZ_CLI_SPAN_H
#define CTXZ_CLI_SPAN_H

#include "../support/report.h"
#include "samples.h"

#define SECONDS_IN_DAY 86400

/* False if the samples show no clock, or memory ran out. */
bool samples_span(const sample_list *samples, int64_t *seconds);

/* In its largest unit, such as "40 minutes". */
figure spoken_duration(int64_t seconds);

#endif

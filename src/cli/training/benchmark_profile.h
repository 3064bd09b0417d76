/* What a profile does for some messages. */
#ifndef CTXZ_CLI_BENCHMARK_PROFILE_H
#define CTXZ_CLI_BENCHMARK_PROFILE_H

#include "samples.h"

/*
 * Prints a table: the messages as packets, as a flushed stream with the profile, and as streams
 * without. The options are the streams'. Every round trip is checked.
 */
outcome judge_profile(FILE *to, const ctxz_profile *profile, const ctxz_options *options,
                      const sample_list *messages);

/* ctxz -b --profile. */
outcome run_profile_benchmark(const settings *s);

#endif

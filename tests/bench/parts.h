/* The benchmark's parts. Each fills and runs an empty contest, and reports on it. */
#ifndef CTXZ_BENCH_PARTS_H
#define CTXZ_BENCH_PARTS_H

#include "contest.h"

/* corpora.c */
void part_files(contest *c);
void part_messages(contest *c);
void part_binary(contest *c);
void part_baselines(contest *c);

/* decoding.c */
void part_decoding(contest *c);
void part_fast_packets(contest *c);

/* traffic.c */
void part_setup(contest *c);
void part_preset(contest *c);
void part_kinds(contest *c);

/* crowd.c */
void part_crowd(contest *c);
void part_profiled_crowd(contest *c);

/* profiles.c */
void part_later(contest *c);
void part_packets(contest *c);
void part_profiled(contest *c);
void part_training(contest *c);

/* large.c */
void part_large(contest *c);
void part_executable(contest *c);
void part_amalgamation(contest *c);

/* variants.c */
void part_vectors(contest *c);
void part_revisions(contest *c);

/* extremes.c */
void part_degenerate(contest *c);
void part_noise(contest *c);
void part_decay(contest *c);
void part_scale(contest *c);

#endif

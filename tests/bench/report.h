/* The Markdown on standard output: headings, tables, and goals beside what was measured. */
#ifndef CTXZ_BENCH_REPORT_H
#define CTXZ_BENCH_REPORT_H

#include "contest.h"

/* All but the goals also goes to bench-tables.md in the output directory, for the docs. */
void report_open(void);
void report_close(void);

void print(const char *format, ...) PRINTF_LIKE(1);
void heading(const char *title, const char *explanation);

/* A table is written cell by cell. Its first row is the head, and its first column is text. */
void cell(const char *format, ...) PRINTF_LIKE(1);
void cell_name(const entrant *e);
void cell_speed(double megabytes_a_second);
void cell_memory(size_t size);
void cells_of_sample_names(const sample_set *samples);
void head_row(const char *const heads[]); /* ended by NULL */
void end_row(void);
void end_table(void);

typedef enum relation {
    AT_MOST,
    AT_LEAST,
    BELOW
} relation;

/* Notes a goal for the table that print_goals writes next. `format` says what was measured. */
void goal(const entrant *e, double measured, relation must_be, double bound, const char *format,
          ...) PRINTF_LIKE(5);

/*
 * A goal that `e` runs in direction `d` at `factor` times the speed that `other` has in direction
 * `against`. What it shows as measured is always the ratio of speeds in the same direction: where
 * `against` differs, the bound is converted.
 */
void speed_goal(const entrant *e, direction d, double factor, const entrant *other,
                direction against, const char *data);
void print_goals(void);

/* Counts all goals, and repeats those that were missed. */
void print_summary(void);

#endif

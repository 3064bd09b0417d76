#include "report.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    GOALS_MAX = 2048
};

typedef struct noted_goal {
    char spec[NAME_SIZE], what[NAME_SIZE];
    double measured, bound;
    relation must_be;
} noted_goal;

static size_t columns, rows; /* written so far */
static noted_goal goals[GOALS_MAX];
static size_t goal_count, goals_printed;

void heading(const char *title, const char *explanation)
{
    printf("## %s\n\n%s\n\n", title, explanation);
    fflush(stdout);
}

void cell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("| ", stdout);
    vprintf(format, arguments);
    putchar(' ');
    va_end(arguments);
    columns++;
}

void cell_name(const entrant *e)
{
    cell(e->codec.is_ours ? "`%s`" : "%s", e->codec.name);
}

void cell_memory(size_t size)
{
    if (size < MIB)
        cell("%zu KiB", (size + KIB / 2) / KIB);
    else
        cell("%.1f MiB", (double)size / MIB);
}

void cells_of_sample_names(const sample_set *samples)
{
    for (size_t i = 0; i < samples->count; i++)
        cell("%s", samples->at[i].name);
}

void end_row(void)
{
    puts("|");
    if (rows++ == 0) {
        for (size_t i = 0; i < columns; i++)
            fputs("|---", stdout);
        puts("|");
    }
    columns = 0;
}

void end_table(void)
{
    putchar('\n');
    rows = 0;
}

/* ---- Goals ---- */

void goal(const entrant *e, double measured, relation must_be, double bound, const char *format,
          ...)
{
    if (goal_count == GOALS_MAX)
        die("more than %d goals", GOALS_MAX);
    noted_goal *g = &goals[goal_count++];
    *g = (noted_goal){.measured = measured, .bound = bound, .must_be = must_be};
    print_to(g->spec, sizeof g->spec, "%s", e->codec.name);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(g->what, sizeof g->what, format, arguments);
    va_end(arguments);
}

static bool is_met(const noted_goal *g)
{
    return g->must_be == AT_LEAST ? g->measured >= g->bound
           : g->must_be == BELOW  ? g->measured < g->bound
                                  : g->measured <= g->bound;
}

static void print_goal(const noted_goal *g)
{
    static const char *const words[] = {
        [AT_MOST] = "at most", [AT_LEAST] = "at least", [BELOW] = "below"};
    if (rows == 0) {
        cell("Spec");
        cell("Goal");
        cell("Required");
        cell("Measured");
        cell("Result");
        end_row();
    }
    cell("`%s`", g->spec);
    cell("%s", g->what);
    cell("%s %.5g", words[g->must_be], g->bound);
    cell("%.*f", g->measured < 100 ? 3 : 0, g->measured);
    cell("%s", is_met(g) ? "met" : "**missed**");
    end_row();
}

void print_goals(void)
{
    while (goals_printed < goal_count)
        print_goal(&goals[goals_printed++]);
    if (rows != 0)
        end_table();
}

void print_summary(void)
{
    size_t met = 0;
    for (size_t i = 0; i < goal_count; i++)
        met += is_met(&goals[i]);
    printf("## Summary\n\nEvery round trip was right. Goals met: %zu of %zu.\n\n", met, goal_count);
    for (size_t i = 0; i < goal_count; i++)
        if (!is_met(&goals[i]))
            print_goal(&goals[i]);
}

#include "report.h"

#include "settings.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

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
static FILE *tables;
static bool in_goals;

void report_open(void)
{
    char path[PATH_SIZE];
    print_to(path, sizeof path, "%s/bench-tables.md", settings.output);
    tables = fopen(path, "w");
    if (tables == NULL)
        die("%s: %s", path, strerror(errno));
}

void report_close(void)
{
    if (fflush(NULL) != 0 || ferror(stdout) || ferror(tables) || fclose(tables) != 0)
        die("cannot write the report");
}

static void print_list(const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    vprintf(format, arguments);
    if (!in_goals)
        vfprintf(tables, format, again);
    va_end(again);
}

void print(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_list(format, arguments);
    va_end(arguments);
}

void heading(const char *title, const char *explanation)
{
    print("## %s\n\n%s\n\n", title, explanation);
    fflush(stdout);
}

void cell(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print("| ");
    print_list(format, arguments);
    print(" ");
    va_end(arguments);
    columns++;
}

static void spell_name(char text[NAME_SIZE], const codec *c)
{
    const char *quote = c->is_ours ? "`" : "";
    print_to(text, NAME_SIZE, "%s%s%s%s", quote, c->name, quote, remark_on(c));
}

void cell_name(const entrant *e)
{
    char name[NAME_SIZE];
    spell_name(name, &e->codec);
    cell("%s", name);
}

void cell_speed(double megabytes_a_second)
{
    cell("%.*f", megabytes_a_second < 100 ? 1 : 0, megabytes_a_second);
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

void head_row(const char *const heads[])
{
    for (; *heads != NULL; heads++)
        cell("%s", *heads);
    end_row();
}

void end_row(void)
{
    print("|\n");
    if (rows++ == 0) {
        for (size_t i = 0; i < columns; i++)
            print("%s", i == 0 || in_goals ? "|---" : "|--:");
        print("|\n");
    }
    columns = 0;
}

void end_table(void)
{
    print("\n");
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
    spell_name(g->spec, &e->codec);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(g->what, sizeof g->what, format, arguments);
    va_end(arguments);
}

void speed_goal(const entrant *e, direction d, double factor, const entrant *other,
                direction against, const char *data)
{
    char origin[NAME_SIZE] = "";
    if (against != d)
        print_to(origin, sizeof origin, " (required: %.3g times its %s speed)", factor,
                 direction_names[against]);
    goal(e, speed(e, d) / speed(other, d), AT_LEAST,
         factor * speed(other, against) / speed(other, d), "%s speed on %s / %s's%s",
         direction_names[d], data, other->codec.name, origin);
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
    if (rows == 0)
        head_row((const char *[]){"Spec", "Goal", "Required", "Measured", "Result", NULL});
    cell("%s", g->spec);
    cell("%s", g->what);
    cell("%s %.5g", words[g->must_be], g->bound);
    cell("%.*f", g->measured < 100 ? 3 : 0, g->measured);
    cell("%s", is_met(g) ? "met" : "**missed**");
    end_row();
}

void print_goals(void)
{
    in_goals = true;
    while (goals_printed < goal_count)
        print_goal(&goals[goals_printed++]);
    if (rows != 0)
        end_table();
    in_goals = false;
}

void print_summary(void)
{
    size_t met = 0;
    for (size_t i = 0; i < goal_count; i++)
        met += is_met(&goals[i]);
    in_goals = true;
    print("## Summary\n\nEvery round trip was right. Goals met: %zu of %zu.\n\n", met, goal_count);
    for (size_t i = 0; i < goal_count; i++)
        if (!is_met(&goals[i]))
            print_goal(&goals[i]);
}

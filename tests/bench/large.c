/* The parts on large files, which are found on this machine and go through the commands. */
#define _GNU_SOURCE
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"
#include "tables.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GROWTH_MAX 1.03
#define ONE_FILE_SPEED_MIN 0.85

/* What the command's default was in release 1.0, for a large file. */
static const char release_1_0[] = "ctxz -m auto:compat=1.0,mem=16M";

typedef struct large_file {
    const char *name, *shell_command;
} large_file;

static const large_file headers = {"include.tar", "tar --sort=name -cf - -C /usr include"};
static const large_file compiler = {"cc1", "cat \"$(gcc -print-prog-name=cc1)\""};
static const large_file packages = {
    "Packages",
    "/usr/lib/apt/apt-helper cat-file \"$(ls -S /var/lib/apt/lists/*_Packages* | head -n 1)\""};

static void add_file(contest *c, const large_file *file)
{
    char line[PATH_SIZE];
    print_to(line, sizeof line, "exec 2>/dev/null; %s", file->shell_command);
    FILE *pipe = popen(line, "r"); /* NOLINT(cert-env33-c): the commands are constants */
    if (pipe == NULL)
        die("cannot start a shell");
    bytes content = {allocate(shortened(settings.large_size), 1), 0};
    content.size = fread(content.data, 1, shortened(settings.large_size), pipe);
    pclose(pipe);
    if (content.size != 0) {
        samples_add_whole(&c->samples, file->name, content);
    } else {
        print("**%s is not on this machine, and is left out.**\n\n", file->name);
        free(content.data);
    }
}

static const entrant *enter_command(contest *c, const char *line)
{
    codec entering = {.run = run_filter,
                      .decoder_flags = "-d --max-mem=2G",
                      .buffer = BUFFER_USUAL,
                      .is_ours = true,
                      .is_command = true};
    print_to(entering.name, sizeof entering.name, "%s", line);
    return contest_enter(c, &entering);
}

/* `auto` alone stands for the command with no option, which chooses its own memory. */
static void enter_specs_asked_for(contest *c)
{
    for (size_t i = 0; i < settings.spec_count; i++) {
        char line[NAME_SIZE];
        print_to(line, sizeof line, "ctxz -m %s", settings.specs[i]);
        enter_command(c, strcmp(settings.specs[i], "auto") == 0 ? "ctxz" : line);
    }
}

static void print_file_sizes(const contest *c)
{
    for (const sample *s = c->samples.at; s < c->samples.at + c->samples.count; s++)
        print("%s%s has %.1f MB", s == c->samples.at ? "" : ", ", s->name,
              (double)s->content.size / MB);
    print(".\n\n");
}

void part_large(contest *c)
{
    const bool narrowed = settings.spec_count != 0;
    heading("Large files",
            "The start of a tar of /usr/include, of gcc's cc1 and of apt's largest package list, "
            "as found on the machine. Each tool's command runs as a filter on one core, from file "
            "to file. Bits/byte is the plain mean, and memory is the process's resident peak.");
    add_file(c, &headers);
    add_file(c, &compiler);
    add_file(c, &packages);
    if (c->samples.count == 0)
        return;
    print_file_sizes(c);
    const entrant *standard = enter_command(c, "ctxz"), *before = NULL;
    enter_specs_asked_for(c);
    if (!narrowed) {
        enter_command(c, "ctxz -1");
        before = enter_command(c, release_1_0);
        enter_peer(c, GZIP_COMMAND, false);
        enter_peer(c, XZ_COMMAND, false);
    }
    c->reference = enter_peer(c, BZIP3_COMMAND, false);
    contest_run(c, 0);
    print_overview(c);
    print_sizes(c);
    for (direction d = 0; d < DIRECTIONS; d++)
        goal(standard, speed(standard, d) / speed(c->reference, d), AT_LEAST, 1,
             "%s speed on large files / bzip3's", direction_names[d]);
    if (before != NULL)
        goal(standard, mean_bits_per_byte(standard) / mean_bits_per_byte(before), AT_MOST,
             GROWTH_MAX, "size of large files / release 1.0's");
    print_goals();
}

void part_executable(contest *c)
{
    heading("An executable at the highest level", "cc1 again, measured as the large files are.");
    add_file(c, &compiler);
    if (c->samples.count == 0)
        return;
    print_file_sizes(c);
    enter_specs_asked_for(c);
    if (settings.spec_count == 0)
        enter_command(c, "ctxz -9 --mem=64M");
    c->reference = enter_peer(c, BZIP3_COMMAND, false);
    contest_run(c, 0);
    print_overview(c);
}

void part_amalgamation(contest *c)
{
    static const char *const lines[][2] = {{"ctxz", "ctxz-one-file"},
                                           {"ctxz -1", "ctxz-one-file -1"}};
    const entrant *pairs[COUNT(lines)][2];
    heading("The library as one file",
            "The command on cc1, with ctxz.c compiled by `-O2` alone, against the usual build.");
    add_file(c, &compiler);
    if (c->samples.count == 0)
        return;
    for (size_t i = 0; i < COUNT(lines); i++)
        for (size_t k = 0; k < 2; k++)
            pairs[i][k] = enter_command(c, lines[i][k]);
    c->reference = pairs[0][0];
    contest_run(c, 1);
    print_overview(c);
    for (size_t i = 0; i < COUNT(lines); i++)
        for (direction d = 0; d < DIRECTIONS; d++)
            goal(pairs[i][1], speed(pairs[i][1], d) / speed(pairs[i][0], d), AT_LEAST,
                 ONE_FILE_SPEED_MIN, "%s speed / the usual build's", direction_names[d]);
    print_goals();
}

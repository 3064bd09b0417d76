/* `make bench`: see bench.mk. A missed goal is reported; only a wrong round trip fails the run. */
#define _GNU_SOURCE
#include "heap.h"
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ROUNDS_DEFAULT = 5,
    ROUNDS_MAX = 1000,
    SMOKE_SIZE = 40000
};

static const struct {
    const char *name;
    void (*run)(contest *c);
    bool on_request;
} parts[] = {
    {"files", part_files, false},         {"messages", part_messages, false},
    {"baselines", part_baselines, false}, {"degenerate", part_degenerate, false},
    {"noise", part_noise, false},         {"setup", part_setup, false},
    {"preset", part_preset, false},       {"kinds", part_kinds, false},
    {"decay", part_decay, true},          {"scale", part_scale, true},
};

bench_settings settings = {.output = ".", .rounds = ROUNDS_DEFAULT};

size_t shortened(size_t size)
{
    return settings.smoke ? min_size(size, SMOKE_SIZE) : size;
}

static unsigned parse_rounds(const char *text)
{
    char *end;
    const unsigned long rounds = strtoul(text, &end, 10);
    if (*end != '\0' || rounds < 1 || rounds > ROUNDS_MAX)
        die("ROUNDS must be 1 to %d, not %s", ROUNDS_MAX, text);
    return (unsigned)rounds;
}

static void parse_options(int argc, char **argv)
{
    for (int option; (option = getopt(argc, argv, "c:m:o:r:s")) != -1;) {
        switch (option) {
        case 'c':
            settings.corpus = optarg;
            break;
        case 'm':
            if (settings.spec_count == SPECS_MAX)
                die("more than %d specs", SPECS_MAX);
            check_spec(optarg);
            settings.specs[settings.spec_count++] = optarg;
            break;
        case 'o':
            settings.output = optarg;
            break;
        case 'r':
            settings.rounds = parse_rounds(optarg);
            break;
        case 's':
            settings.smoke = true;
            break;
        default:
            die("usage: bench [-c CORPUS] [-m SPEC]... [-o DIRECTORY] [-r ROUNDS] [-s] [PART]...");
        }
    }
    if (settings.smoke)
        settings.rounds = 1;
}

static size_t find_part(const char *name)
{
    char known[PATH_SIZE] = "";
    for (size_t i = 0; i < COUNT(parts); i++) {
        if (strcmp(parts[i].name, name) == 0)
            return i;
        print_to(known + strlen(known), sizeof known - strlen(known), " %s", parts[i].name);
    }
    die("no part is called %s; there are:%s", name, known);
}

static void print_method(void)
{
    printf("# ctxz %s\n\n", ctxz_version());
    if (settings.smoke)
        puts("**A smoke run on shortened inputs: its figures mean nothing.**\n");
    printf("Times are the best of up to %u interleaved rounds on one core, init and end included. "
           "Streams are raw. Memory is the most that was on the heap at once. PPMd (7zz) and zpaq "
           "are commands, so the time that each takes to store the same file is subtracted; "
           "PPMd's memory is its setting, and zpaq's its resident size beyond that of storing.\n\n",
           settings.rounds);
}

int main(int argc, char **argv)
{
    bool wanted[COUNT(parts)];
    parse_options(argc, argv);
    for (size_t i = 0; i < COUNT(parts); i++)
        wanted[i] = optind == argc && !parts[i].on_request;
    for (int i = optind; i < argc; i++)
        wanted[find_part(argv[i])] = true;

    heap_init();
    commands_init();
    print_method();
    for (size_t i = 0; i < COUNT(parts); i++) {
        if (!wanted[i])
            continue;
        contest *c = contest_new();
        parts[i].run(c);
        contest_free(c);
    }
    print_summary();
    if (fflush(stdout) != 0 || ferror(stdout))
        die("cannot write the report");
    return EXIT_SUCCESS;
}

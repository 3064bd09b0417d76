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
    ROUNDS_QUICK = 3,
    ROUNDS_MAX = 1000,
    LARGE_MB_DEFAULT = 20,
    LARGE_MB_MAX = 1000,
    CROWD_MAX = 1000000,
    SMOKE_SIZE = 40000
};

static const struct {
    const char *name;
    void (*run)(contest *c);
    bool on_request;
} parts[] = {
    {"messages", part_messages, false},
    {"binary", part_binary, false},
    {"decoding", part_decoding, false},
    {"fast-packets", part_fast_packets, false},
    {"kinds", part_kinds, false},
    {"preset", part_preset, false},
    {"setup", part_setup, false},
    {"crowd", part_crowd, false},
    {"later", part_later, false},
    {"packets", part_packets, false},
    {"profiled", part_profiled, false},
    {"profiled-crowd", part_profiled_crowd, false},
    {"training", part_training, false},
    {"files", part_files, false},
    {"baselines", part_baselines, false},
    {"large", part_large, false},
    {"executable", part_executable, false},
    {"vectors", part_vectors, false},
    {"revisions", part_revisions, false},
    {"degenerate", part_degenerate, false},
    {"noise", part_noise, false},
    {"decay", part_decay, true},
    {"scale", part_scale, true},
    {"amalgamation", part_amalgamation, true},
};

bench_settings settings = {.output = ".", .large_size = LARGE_MB_DEFAULT * MB};

size_t shortened(size_t size)
{
    return settings.smoke ? min_size(size, SMOKE_SIZE) : size;
}

static unsigned parse_count(const char *knob, const char *text, unsigned max)
{
    char *end;
    const unsigned long count = strtoul(text, &end, 10);
    if (*end != '\0' || count < 1 || count > max)
        die("%s must be 1 to %u, not %s", knob, max, text);
    return (unsigned)count;
}

static void parse_options(int argc, char **argv)
{
    for (int option; (option = getopt(argc, argv, "c:l:m:n:o:qr:s")) != -1;) {
        switch (option) {
        case 'c':
            settings.corpus = optarg;
            break;
        case 'l':
            settings.large_size = parse_count("LARGE_MB", optarg, LARGE_MB_MAX) * MB;
            break;
        case 'm':
            if (settings.spec_count == SPECS_MAX)
                die("more than %d specs", SPECS_MAX);
            check_spec(optarg);
            settings.specs[settings.spec_count++] = optarg;
            break;
        case 'n':
            settings.crowd_size = parse_count("CROWD", optarg, CROWD_MAX);
            break;
        case 'o':
            settings.output = optarg;
            break;
        case 'q':
            settings.quick = true;
            break;
        case 'r':
            settings.rounds = parse_count("ROUNDS", optarg, ROUNDS_MAX);
            break;
        case 's':
            settings.smoke = true;
            break;
        default:
            die("usage: bench [-c CORPUS] [-l LARGE_MB] [-m SPEC]... [-n CROWD] [-o DIRECTORY] "
                "[-q] "
                "[-r ROUNDS] [-s] [PART]...");
        }
    }
    if (settings.rounds == 0)
        settings.rounds = settings.quick ? ROUNDS_QUICK : ROUNDS_DEFAULT;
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
    print("# ctxz %s\n\n", ctxz_version());
    if (settings.smoke)
        print("**A smoke run on shortened inputs: its figures mean nothing.**\n\n");
    print("Times are the best of up to %u interleaved rounds on one core, init and end included%s. "
          "Streams are raw. Memory is the most that was on the heap at once. PPMd (7zz) and zpaq "
          "are commands, so the time that each takes to store the same file is subtracted; "
          "PPMd's memory is its setting, and zpaq's its resident size beyond that of storing.\n\n",
          settings.rounds, settings.quick ? "; the slowest codecs run once" : "");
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
    report_open();
    print_method();
    for (size_t i = 0; i < COUNT(parts); i++) {
        if (!wanted[i])
            continue;
        const double start = now();
        contest *c = contest_new();
        parts[i].run(c);
        contest_free(c);
        fflush(NULL);
        fprintf(stderr, "bench: %s took %.0f s\n", parts[i].name, now() - start);
    }
    print_summary();
    report_close();
    return EXIT_SUCCESS;
}

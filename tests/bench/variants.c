/* The parts that set ctxz against itself with one key changed. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"

#define V128_SPEED_MIN 0.65

typedef enum data {
    TEXT_MESSAGES,
    BINARY_MESSAGES,
    CALGARY_FILES,
    TEXT_PACKETS,
    PROFILED_STREAMS
} data;

static const struct {
    const char *name;
    usage usage;
} data_sets[] = {
    [TEXT_MESSAGES] = {"text messages", AS_STREAM},
    [BINARY_MESSAGES] = {"binary messages", AS_STREAM},
    [CALGARY_FILES] = {"Calgary", AS_STREAM},
    [TEXT_PACKETS] = {"text packets", AS_PACKETS},
    [PROFILED_STREAMS] = {"text messages", WITH_PROFILE},
};

static void load(sample_set *samples, data which)
{
    if (which == CALGARY_FILES)
        corpus_add_calgary(samples, CALGARY_14);
    else if (which == TEXT_MESSAGES || which == BINARY_MESSAGES)
        corpus_add_messages(samples, which == TEXT_MESSAGES ? TEXT : BINARY);
    else
        corpus_add_second_halves(samples, TEXT, which == TEXT_PACKETS ? SEPARATE : FLUSHED);
}

/* Prints the rest of a row, and sets its goals. */
typedef void pair_function(const entrant *plain, const entrant *changed, data which);

/* Runs each spec with and without `key`, and begins a row for it. */
static void compare(data which, const char *const specs[], const char *key, pair_function *report)
{
    contest *c = contest_new();
    load(&c->samples, which);
    const entrant *plain[SPECS_MAX], *changed[SPECS_MAX];
    size_t count = 0;
    for (specs = specs_or(specs); specs[count] != NULL; count++) {
        plain[count] = enter_as(c, specs[count], NULL, data_sets[which].usage);
        changed[count] = enter_as(c, specs[count], key, data_sets[which].usage);
    }
    contest_run(c, settings.quick ? 0.04 : 0.1);
    for (size_t i = 0; i < count; i++) {
        cell_name(plain[i]);
        cell("%s", data_sets[which].name);
        report(plain[i], changed[i], which);
        end_row();
    }
    contest_free(c);
}

/* ---- 128-bit vectors ---- */

static void report_vectors(const entrant *avx2, const entrant *v128, data which)
{
    for (size_t i = 0; i < avx2->samples->count; i++)
        if (avx2->on[i].size != v128->on[i].size)
            die("%s and %s differ in size", avx2->codec.name, v128->codec.name);
    for (direction d = 0; d < DIRECTIONS; d++)
        cell_speed(speed(v128, d));
    for (direction d = 0; d < DIRECTIONS; d++) {
        cell("%.2f", speed(v128, d) / speed(avx2, d));
        goal(v128, speed(v128, d) / speed(avx2, d), AT_LEAST, V128_SPEED_MIN,
             "%s speed on %s / AVX2's", direction_names[d], data_sets[which].name);
    }
}

static bool has_avx2(void)
{
#ifdef __x86_64__
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

void part_vectors(contest *c)
{
    static const char *const specs[] = {"auto", "auto:level=1", NULL};
    static const char key[] = "simd=v128";
    (void)c;
    heading("128-bit vectors",
            "`simd=v128` against AVX2 on the same core. That is the kernel which NEON and "
            "WebAssembly share, here on SSSE3; it does not show the speed of any ARM processor.");
    if (!has_avx2()) {
        print("**This processor has no AVX2 to compare with.**\n\n");
        return;
    }
    head_row((const char *[]){"Codec", "Data", "Encode MB/s", "Decode MB/s", "Encode / AVX2's",
                              "Decode / AVX2's", NULL});
    compare(TEXT_MESSAGES, specs, key, report_vectors);
    compare(CALGARY_FILES, specs, key, report_vectors);
    compare(TEXT_PACKETS, specs, key, report_vectors);
    compare(PROFILED_STREAMS, (const char *[]){"auto:mem=16K", NULL}, key, report_vectors);
    end_table();
    print_goals();
}

/* ---- Revision 1 against revision 0 ---- */

static void report_revisions(const entrant *new, const entrant *old, data which)
{
    const char *name = data_sets[which].name;
    const double size = which == CALGARY_FILES ? mean_bits_per_byte(new) / mean_bits_per_byte(old)
                                               : score(new, old);
    cell("%.3f", size);
    goal(new, size, AT_MOST, 1, "size on %s / release 1.0's", name);
    for (direction d = 0; d < DIRECTIONS; d++) {
        cell("%.2f", speed(new, d) / speed(old, d));
        if (which != CALGARY_FILES)
            goal(new, speed(new, d) / speed(old, d), AT_LEAST, 1, "%s speed on %s / compat=1.0's",
                 direction_names[d], name);
    }
}

void part_revisions(contest *c)
{
    static const char *const specs[] = {"auto", "auto:level=1", "auto:mem=32K", NULL};
    (void)c;
    heading("Against compat=1.0",
            "Each spec against the same with `compat=1.0`. That writes release 1.0's bytes, but "
            "more slowly than release 1.0 itself.");
    head_row((const char *[]){"Codec", "Data", "Size / compat's", "Encode speed / compat's",
                              "Decode speed / compat's", NULL});
    for (data which = TEXT_MESSAGES; which <= CALGARY_FILES; which++)
        compare(which, specs, "compat=1.0", report_revisions);
    end_table();
    print_goals();
}

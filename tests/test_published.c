/* The papers' models against tests/published.tsv. All but their memory needs CORPUS. */
#include "stream/options.h"
#include "support/corpus.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TABLE_PATH "tests/published.tsv"
#define ROWS_MAX 64
#define FILE_TOLERANCE 1.08
#define PAPER_TOLERANCE 0.015
#define MEMORY_SLACK 1.02
#define FLUSH_COST_MAX 2.5

/* A figure that the table lacks is zero. */
typedef struct row {
    char spec[64];
    double published, limit, published_memory, memory, encoder_memory, files[CALGARY_FILES];
} row;

static row rows[ROWS_MAX];
static int spec_count;

static double next_figure(void)
{
    const char *field = strtok(NULL, "\t\n");
    require(field, TABLE_PATH ": a row is short");
    return strtod(field, NULL);
}

static void read_table(void)
{
    FILE *table = fopen(TABLE_PATH, "r");
    require(table, "cannot read " TABLE_PATH);
    for (char line[256]; fgets(line, sizeof line, table);) {
        const char *spec = strtok(line, "\t\n");
        if (!spec || spec[0] == '#' || strcmp(spec, "spec") == 0)
            continue;
        require(spec_count < ROWS_MAX, TABLE_PATH ": too many rows");
        row *r = &rows[spec_count++];
        snprintf(r->spec, sizeof r->spec, "%s", spec);
        r->published = next_figure();
        r->limit = next_figure();
        r->published_memory = next_figure();
        r->memory = next_figure();
        r->encoder_memory = next_figure();
        for (size_t i = 0; i < CALGARY_FILES; i++)
            r->files[i] = next_figure();
    }
    fclose(table);
}

static const model *resolve(const ctxz_options *options, model_config *config)
{
    settings resolved;
    ck_assert_ptr_null(ctxz_options_resolve(options, &resolved));
    *config = resolved.codec.config;
    return ctxz_registry_model(resolved.codec.row, false);
}

static size_t own_memory(const ctxz_options *options)
{
    model_config config;
    return resolve(options, &config)->state_size(&config);
}

/* test_auto.c has the limits of auto and of the codecs behind it. */
static bool is_chosen_by_auto(const char *name)
{
    bool chosen = strcmp(name, "auto") == 0;
    for (int level = 1; level <= 9; level++) {
        const ctxz_options options = spec_options("level=%d", level);
        model_config config;
        chosen = chosen || strcmp(name, resolve(&options, &config)->info.name) == 0;
    }
    return chosen;
}

START_TEST(every_model_has_a_row)
{
    const char *name = ctxz_model_at((size_t)_i)->name;
    bool found = is_chosen_by_auto(name) || strcmp(name, "lzhuff") == 0; /* favor=decode */
    for (int i = 0; i < spec_count; i++)
        found = found || strcmp(name, rows[i].spec) == 0;
    ck_assert_msg(found, TABLE_PATH " lacks %s", name);
}
END_TEST

/* A limit that is far above the use would notice nothing. */
static void assert_tight(const char *spec, size_t use, double limit)
{
    ck_assert_msg((double)use <= limit && limit <= (double)use * MEMORY_SLACK,
                  "%s takes %zu bytes, and its limit is %.0f", spec, use, limit);
}

START_TEST(memory_is_within_the_limit)
{
    const row *r = &rows[_i];
    ctxz_options options = spec_options("%s", r->spec);
    const size_t own = own_memory(&options);
    assert_tight(r->spec, own, r->memory);
    assert_tight(r->spec, ctxz_encode_memory(&options), r->encoder_memory);
    if (r->published_memory > 0)
        ck_assert_double_le((double)own, r->published_memory);

    const ctxz_options lean = with_key(options, "segment", 512);
    ck_assert_uint_le(ctxz_encode_memory(&lean) - own_memory(&lean), 2 * KIB);
    if (try_key(&options, "paper", 1))
        ck_assert_uint_eq(own_memory(&options), own);
}
END_TEST

static bool has_file_figures(const row *r)
{
    for (size_t i = 0; i < CALGARY_FILES; i++)
        if (r->files[i] > 0)
            return true;
    return false;
}

static bool uses_file(const row *r, size_t i)
{
    return has_file_figures(r) ? r->files[i] > 0 : calgary[i].usual;
}

static int file_count(const row *r)
{
    int count = 0;
    for (size_t i = 0; i < CALGARY_FILES; i++)
        count += uses_file(r, i);
    return count;
}

/* Bits per byte over the row's files. Each must decode, and be near its own figure. */
static double checked_mean(const row *r, ctxz_options options)
{
    options = with_key(options, "format", CTXZ_FORMAT_RAW);
    double sum = 0;
    for (size_t i = 0; i < CALGARY_FILES; i++) {
        if (!uses_file(r, i))
            continue;
        bytes file = corpus_file(calgary[i].path);
        const double bits = 8.0 * (double)round_trip(&options, file, WHOLE) / (double)file.size;
        bytes_free(&file);
        ck_assert_msg(r->files[i] == 0 || bits <= r->files[i] * FILE_TOLERANCE,
                      "%s takes %.3f on %s, against %.3f", r->spec, bits, calgary[i].path,
                      r->files[i]);
        sum += bits;
    }
    return sum / file_count(r);
}

/* With FIGURES set, this also prints its row of a Markdown table. */
START_TEST(size_is_within_the_limit)
{
    const row *r = &rows[_i];
    const ctxz_options options = spec_options("%s", r->spec);
    ctxz_options paper = options;
    const double mean = checked_mean(r, options);
    const double as_published = try_key(&paper, "paper", 1) ? checked_mean(r, paper) : 0;
    if (getenv("FIGURES")) {
        printf("| `%s` | %d |", r->spec, file_count(r));
        if (r->published > 0)
            printf(" %.4g", r->published);
        printf(" |");
        if (as_published > 0)
            printf(" %.3f", as_published);
        printf(" | %.3f | %zu |\n", mean, own_memory(&options));
        fflush(stdout);
    }
    ck_assert_msg(mean <= r->limit, "%s takes %.3f, over %.3f", r->spec, mean, r->limit);
    /* A figure with no table behind it is too rough to be held to from both sides. */
    if (as_published > 0 && has_file_figures(r))
        ck_assert_double_eq_tol(as_published, r->published, r->published * PAPER_TOLERANCE);
}
END_TEST

static double text_total(const ctxz_options *options)
{
    double sum = 0;
    for (size_t i = 0; i < CALGARY_FILES; i++)
        sum += calgary[i].text ? bits_per_byte(options, calgary[i].path) : 0;
    return sum;
}

/* The paper's gains are about 3%, 15% and 6.4%; three quarters of each must show. */
static const struct {
    const char *model;
    double gain;
} partial_matching[] = {{"lz77pm", 0.0225}, {"lzwpm", 0.1125}, {"lzfgpm", 0.048}};

START_TEST(partial_matching_gains_on_text)
{
    const ctxz_options options = spec_options("%s", partial_matching[_i].model);
    const ctxz_options baseline = with_key(options, "order", 0);
    ck_assert_double_ge(1 - text_total(&options) / text_total(&baseline),
                        partial_matching[_i].gain);
}
END_TEST

START_TEST(a_flush_is_cheap_on_real_messages)
{
    const ctxz_options options = with_key(default_options((size_t)_i), "format", CTXZ_FORMAT_RAW);
    double extra = 0, messages = 0;
    for (size_t i = 0; i < MESSAGE_FILES; i++) {
        bytes file = corpus_file(message_files[i]);
        extra += (double)round_trip(&options, file, (pacing){.flush_lines = true});
        extra -= (double)raw_size(&options, file, WHOLE);
        for (size_t at = 0; at < file.size; at += bytes_line(file, at).size)
            messages++;
        bytes_free(&file);
    }
    ck_assert_msg(extra / messages <= FLUSH_COST_MAX, "a flush of %s costs %.2f bytes",
                  ctxz_options_model(&options), extra / messages);
}
END_TEST

void add_tests(Suite *suite)
{
    read_table();
    TCase *table = add_case(suite, "table");
    tcase_add_loop_test(table, every_model_has_a_row, 0, (int)model_count());
    tcase_add_loop_test(table, memory_is_within_the_limit, 0, spec_count);
    if (!have_corpus())
        return;
    tcase_add_loop_test(add_case(suite, "sizes"), size_is_within_the_limit, 0, spec_count);
    tcase_add_loop_test(add_case(suite, "gains"), partial_matching_gains_on_text, 0,
                        COUNT(partial_matching));
    add_for_each_model(suite, &a_flush_is_cheap_on_real_messages, 1);
}

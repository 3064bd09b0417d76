/*
 * ctxz -b. The inputs are held in memory and go through the same code as files do, each in a stream
 * of its own, so a row's size is what those options would write.
 */
#include "tasks.h"

#include "../support/report.h"
#include "../support/walk.h"
#include "../training/benchmark_profile.h"
#include "models.h"
#include "transfer.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Small inputs are repeated for this long, so that the clock can measure them. */
#define TIME_MIN (20 * MILLISECOND)

typedef struct samples {
    buffer files; /* an array of buffers */
    size_t count;
    uint64_t size;
} samples;

typedef struct score {
    uint64_t packed_size;
    uint64_t encode_time, decode_time;
    ctxz_options options; /* those that took the most memory */
    size_t memory;
} score;

static buffer sample_at(const samples *all, size_t index)
{
    buffer sample;
    memcpy(&sample, all->files.bytes + index * sizeof sample, sizeof sample);
    return sample;
}

static outcome load_sample(const settings *s, const input *in, void *context, bool *stop)
{
    (void)s;
    samples *all = context;
    buffer sample = {0};
    int error = buffer_load(&sample, in->fd);
    if (error == 0 && !buffer_append(&all->files, &sample, sizeof sample))
        error = ENOMEM;
    *stop = error == ENOMEM;
    if (error != 0) {
        buffer_free(&sample);
        return report_errno(in->name, error);
    }
    all->count++;
    all->size += sample.size;
    return OUTCOME_OK;
}

static outcome measure_sample(const settings *s, buffer sample, score *sum)
{
    const uint64_t started = clock_now();
    transfer there = transfer_new(s, source_in_memory(sample), IN_MEMORY);
    const bool encoded = encode(&there);
    const uint64_t turned = clock_now();
    transfer back = transfer_new(s, source_in_memory(there.out.held), IN_MEMORY);
    const bool decoded = encoded && decode(&back);
    sum->encode_time += turned - started;
    sum->decode_time += clock_now() - turned;
    sum->packed_size += there.out.total;
    if (ctxz_encode_memory(&there.options) > sum->memory) {
        sum->memory = ctxz_encode_memory(&there.options);
        sum->options = there.options;
    }

    const spec name = spell_options(&there.options);
    outcome result = OUTCOME_OK;
    if (!decoded)
        result = transfer_report(encoded ? &back : &there, name.text, name.text);
    else if (back.out.total != sample.size ||
             memcmp(back.out.held.bytes, sample.bytes, sample.size) != 0)
        result = report_error(name.text, "the data did not survive the round trip");
    buffer_free(&there.out.held);
    buffer_free(&back.out.held);
    return result;
}

static outcome print_row(settings *s, const samples *all)
{
    score sum = {0};
    uint64_t rounds = 0;
    ctxz_options_set(&s->options, "max-mem", UINT64_MAX, NULL, 0);
    for (; sum.encode_time + sum.decode_time < TIME_MIN; rounds++)
        for (size_t i = 0; i < all->count; i++)
            if (measure_sample(s, sample_at(all, i), &sum) != OUTCOME_OK)
                return OUTCOME_ERROR;

    const uint64_t packed = sum.packed_size / rounds;
    const double megabytes = (double)all->size * (double)rounds / 1e6;
    printf("%-24s %11" PRIu64 " %6.1f%% %9.3f %9.1f %9.1f %7s\n", spell_options(&sum.options).text,
           packed, percent_saved(all->size, packed), 8 * (double)packed / (double)all->size,
           megabytes * (double)SECOND / (double)sum.encode_time,
           megabytes * (double)SECOND / (double)sum.decode_time, rounded_size(sum.memory).text);
    fflush(stdout);
    return OUTCOME_OK;
}

/* The options chosen; or else every level, and every model with its defaults. */
static outcome print_rows(const settings *s, const samples *all)
{
    settings row = *s;
    /* Messages are what a program sends, so they get the library's default memory. */
    row.fit_memory = s->fit_memory && s->flush == FLUSH_NEVER;
    if (s->codec_chosen)
        return print_row(&row, all);

    outcome result = OUTCOME_OK;
    for (uint64_t level = 1; ctxz_options_set(&row.options, "level", level, NULL, 0) == CTXZ_OK;
         level++)
        result = worse(result, print_row(&row, all));
    row.fit_memory = false;
    for (size_t i = 1; ctxz_model_at(i) != NULL; i++)
        if (ctxz_options_parse(&row.options, ctxz_model_at(i)->name, NULL, 0) == CTXZ_OK)
            result = worse(result, print_row(&row, all));
    return result;
}

outcome run_benchmark(const settings *s)
{
    if (s->profile_count > 0)
        return run_profile_benchmark(s);
    samples all = {0};
    outcome result = walk_inputs(s, load_sample, &all);
    if (all.size == 0) {
        result = report_error(NULL, "no data to measure");
    } else {
        printf("%" PRIu64 " bytes in %zu file%s%s\n", all.size, all.count,
               all.count == 1 ? "" : "s", s->flush == FLUSH_LINES ? ", flushed by line" : "");
        printf("%-24s %11s %7s %9s %9s %9s %7s\n", "spec", "bytes", "ratio", "bits/byte",
               "enc MB/s", "dec MB/s", "memory");
        result = worse(result, print_rows(s, &all));
    }
    for (size_t i = 0; i < all.count; i++) {
        buffer sample = sample_at(&all, i);
        buffer_free(&sample);
    }
    buffer_free(&all.files);
    return result;
}

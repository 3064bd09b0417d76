#include "dictionary.h"

#include "../support/report.h"

#include <string.h>

/* The models behind auto remember the last quarter of `mem`, if that is a power of two. */
#define MEMORY_PER_REMEMBERED 4
#define MEMORY_MAX (1024 * MIB)

/*
 * In segments of 1K or more, mix rewrites x86 calls by their positions. The two versions lie at
 * different positions, so none of their calls would match. Shorter segments cost 0.2% of the input.
 */
#define UNFILTERED_SEGMENT 1023

/* So many pieces of the dictionary are tried, since code is only part of a program. */
#define PROBES 16
#define PROBE_SIZE (4 * KIB)

/* Short segments are taken if they save more than one in so many of the probed bytes. */
#define BYTES_PER_SAVED 100

static void fit_window(transfer *t)
{
    /* Twice the size allows for insertions, and keeps the index sparse enough to find its place. */
    const uint64_t size = t->settings->dictionary.size, distance = 2 * size;
    uint64_t memory = 0, readable = 0;
    ctxz_options_get(&t->options, "mem", &memory);
    ctxz_options_get(NULL, "max-mem", &readable);
    while (memory < readable && memory / MEMORY_PER_REMEMBERED < distance)
        memory *= 2;
    ctxz_options_set(&t->options, "mem", memory, NULL, 0);

    uint64_t needed = memory;
    while (needed < MEMORY_MAX && needed / MEMORY_PER_REMEMBERED < size)
        needed *= 2;
    if (needed > memory)
        report_note(NULL,
                    "the model remembers only the dictionary's last %s; for more, give --mem=%s, "
                    "and as much --max-mem to decompress",
                    exact_size(memory / MEMORY_PER_REMEMBERED).text, exact_size(needed).text);
}

/* The bytes that pieces of the dictionary take, each with itself as its dictionary. */
static size_t cost_of_probes(const ctxz_options *options, const buffer *dictionary, size_t probes)
{
    size_t cost = 0;
    for (size_t i = 0; i < probes; i++) {
        const uint8_t *piece = dictionary->bytes + dictionary->size / probes * i;
        uint8_t out[2 * PROBE_SIZE];
        size_t size = sizeof out;
        if (ctxz_compress_with_dictionary(options, piece, PROBE_SIZE, piece, PROBE_SIZE, out,
                                          &size) == CTXZ_OK)
            cost += size;
    }
    return cost;
}

static void fit_segment(transfer *t)
{
    const buffer *dictionary = &t->settings->dictionary;
    const size_t probes = (size_t)least(dictionary->size / PROBE_SIZE, PROBES);
    ctxz_options usual = t->options;
    ctxz_options_set(&usual, "mem", 256 * KIB, NULL, 0); /* quick to start, and enough */
    ctxz_options unfiltered = usual;
    ctxz_options_set(&unfiltered, "segment", UNFILTERED_SEGMENT, NULL, 0);
    if (cost_of_probes(&unfiltered, dictionary, probes) + probes * PROBE_SIZE / BYTES_PER_SAVED <
        cost_of_probes(&usual, dictionary, probes))
        ctxz_options_set(&t->options, "segment", UNFILTERED_SEGMENT, NULL, 0);
}

void fit_dictionary(transfer *t)
{
    if (t->settings->dictionary.size == 0 || strcmp(ctxz_options_model(&t->options), "auto") != 0)
        return;
    if (t->settings->fit_memory)
        fit_window(t);
    if (!ctxz_options_is_set(&t->options, "segment"))
        fit_segment(t);
}

/* The parts on inputs that are very regular, very random or very long. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"
#include "tables.h"

#include <math.h>
#include <string.h>

#define TENFOLD_TIME_MAX 12
#define DEGENERATE_TIME_MAX 5
#define DECAY_MAX 1.02

/* The greater of the two directions' ratios of time on sample a to time on sample b. */
static double time_ratio(const entrant *e, size_t a, size_t b)
{
    return fmax(seconds_on(e, a, ENCODE) / seconds_on(e, b, ENCODE),
                seconds_on(e, a, DECODE) / seconds_on(e, b, DECODE));
}

static double time_per_byte_ratio(const entrant *e, size_t a, size_t b)
{
    return time_ratio(e, a, b) * (double)e->samples->at[b].content.size /
           (double)e->samples->at[a].content.size;
}

void part_degenerate(contest *c)
{
    static const struct {
        const char *name;
        size_t period; /* 0 for the Fibonacci string */
    } inputs[] = {{"zeros", 1}, {"period 2", 2}, {"period 7", 7}, {"Fibonacci", 0}};
    const size_t size = shortened(2 * MB);
    corpus_add_calgary(&c->samples, CALGARY_BOOK1);
    for (size_t i = 0; i < COUNT(inputs); i++)
        for (size_t length = size / 10; length <= size; length *= 10)
            samples_add_whole(&c->samples, inputs[i].name,
                              inputs[i].period != 0 ? generate_period(length, inputs[i].period)
                                                    : generate_fibonacci(length));
    heading("Degenerate inputs",
            "Each cell has the time per byte on 2 MB / that on book1, then the time on 2 MB / "
            "that on 200 KB. Of encoding and decoding, the worse ratio is shown.");
    enter_models(c);
    contest_run(c, 0.08);

    cell("Codec");
    for (size_t i = 0; i < COUNT(inputs); i++)
        cell("%s", inputs[i].name);
    end_row();
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        double slowest = 0, steepest = 0;
        cell_name(e);
        for (size_t large = 2; large < c->samples.count; large += 2) {
            const double per_byte = time_per_byte_ratio(e, large, 0);
            const double tenfold = time_ratio(e, large, large - 1);
            cell("%.2f, %.1f", per_byte, tenfold);
            slowest = fmax(slowest, per_byte);
            steepest = fmax(steepest, tenfold);
        }
        end_row();
        if (has_model(e, "lz77pm") || has_model(e, "lzwpm") || has_model(e, "lzfgpm")) {
            goal(e, slowest, AT_MOST, DEGENERATE_TIME_MAX, "degenerate time per byte / book1's");
            goal(e, steepest, AT_MOST, TENFOLD_TIME_MAX, "time for 10 times the degenerate input");
        }
    }
    end_table();
    print_goals();
}

void part_noise(contest *c)
{
    samples_add_whole(&c->samples, "noise", generate_noise(shortened(2 * MB)));
    heading("Incompressible input", "2 MB of random bytes.");
    enter_specs(c, auto_levels);
    enter_specs(c, auto_memories);
    enter_auto(c);
    const entrant *zlib = enter_peer(c, ZLIB_6, true);
    contest_run(c, 0.03);
    print_overview(c);

    for (direction d = 0; d < DIRECTIONS; d++) {
        const entrant *slowest = NULL;
        for (const entrant *e = c->at; e < c->at + c->count; e++)
            if (has_model(e, "auto") && (slowest == NULL || speed(e, d) < speed(slowest, d)))
                slowest = e;
        if (slowest != NULL)
            speed_goal(slowest, d, 1, zlib, ENCODE, "noise");
    }
    print_goals();
}

void part_decay(contest *c)
{
    const size_t tenth = shortened(10 * MB);
    const bytes text = corpus_varied_text(10 * tenth);
    const bytes last = {memcpy(allocate(tenth, 1), text.data + 9 * tenth, tenth), tenth};
    samples_add(&c->samples, "text", text, FLUSHED, tenth);
    samples_add_whole(&c->samples, "last tenth", last);
    heading("Long streams", "Bits/byte of the last tenth of 100 MB: Calgary's texts over and over, "
                            "each time with the letters permuted anew.");
    enter_spec(c, "auto:level=1");
    enter_spec(c, "auto:mem=32K");
    enter_auto(c);
    enter_spec(c, "auto:mem=16M");
    enter_spec(c, "auto:level=9,mem=64M");
    contest_run(c, 0);

    cell("Codec");
    cell("In the stream");
    cell("Alone");
    end_row();
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        const double in_stream = 8 * (double)e->on[0].last_size / (double)tenth;
        cell_name(e);
        cell("%.3f", in_stream);
        cell("%.3f", bits_per_byte(e, 1));
        end_row();
        goal(e, in_stream / bits_per_byte(e, 1), AT_MOST, DECAY_MAX,
             "size of the last tenth / its size alone");
    }
    end_table();
    print_goals();
}

void part_scale(contest *c)
{
    const size_t tenth = shortened(10 * MB);
    samples_add_whole(&c->samples, "10 MB", corpus_varied_text(tenth));
    samples_add_whole(&c->samples, "100 MB", corpus_varied_text(10 * tenth));
    heading("Ten times the input", "100 MB of varied text against its first 10 MB.");
    enter_models(c);
    contest_run(c, 0);
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        double growth = 0;
        for (direction d = 0; d < DIRECTIONS; d++)
            growth = fmax(growth, floor((double)e->on[1].memory[d] / KIB) -
                                      ceil((double)e->on[0].memory[d] / KIB));
        goal(e, time_ratio(e, 1, 0), AT_MOST, TENFOLD_TIME_MAX, "time for 100 MB / 10 MB");
        goal(e, growth, AT_MOST, 0, "more memory for 100 MB, in KiB");
    }
    print_goals();
}

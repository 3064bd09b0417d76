/* The parts on what a server meets: short streams, preset dictionaries, other kinds of message. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"
#include "tables.h"

#include <string.h>

#define SETUP_SPEED_MIN 0.5
#define PRESET_SCORE_MAX 0.80

void part_setup(contest *c)
{
    enum {
        MESSAGE_SIZE = 200,
        STREAMS_A_FILE = 100
    };
    sample_set files = {0};
    corpus_add_messages(&files, TEXT);
    size_t streams = 0;
    for (sample *file = files.at; file < files.at + files.count; file++) {
        const bytes start = {file->content.data,
                             min_size(file->content.size, STREAMS_A_FILE * MESSAGE_SIZE)};
        streams += samples_add(&c->samples, file->name, start, SEPARATE, MESSAGE_SIZE)->count;
        file->content.data = NULL;
    }
    samples_free(&files);
    heading("Short streams", "Init, one 200-byte message and end.");
    enter_spec(c, "auto:level=1");
    enter_spec(c, "auto:mem=32K");
    enter_auto(c);
    const entrant *zlib = enter_peer(c, ZLIB_6, true);
    contest_run(c, 0.1);

    cell("Codec");
    cell("Encode, microseconds");
    cell("Decode, microseconds");
    end_row();
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        cell_name(e);
        for (direction d = 0; d < DIRECTIONS; d++) {
            double seconds = 0;
            for (size_t i = 0; i < c->samples.count; i++)
                seconds += seconds_on(e, i, d);
            cell("%.1f", 1e6 * seconds / (double)streams);
        }
        end_row();
    }
    end_table();
    const entrant *standard = find_spec(c, "auto", BUFFER_USUAL);
    for (direction d = 0; standard != NULL && d < DIRECTIONS; d++)
        speed_goal(standard, d, SETUP_SPEED_MIN, zlib, ENCODE, "short streams");
    print_goals();
}

/* Makes the sample's start its dictionary, and each message that begins later a stream. */
static void split_off_dictionary(sample *s, size_t size)
{
    size_t skipped = 1;
    while (skipped < s->count && s->ends[skipped - 1] < size)
        skipped++;
    if (skipped == s->count)
        die("%s has no message after its first %zu bytes", s->name, size);
    const size_t start = s->ends[skipped - 1];
    s->dictionary = (bytes){memcpy(allocate(size, 1), s->content.data, size), size};
    s->content.size -= start;
    memmove(s->content.data, s->content.data + start, s->content.size);
    s->count -= skipped;
    for (size_t i = 0; i < s->count; i++)
        s->ends[i] = s->ends[i + skipped] - start;
    s->framing = SEPARATE;
}

void part_preset(contest *c)
{
    corpus_add_messages(&c->samples, TEXT);
    for (size_t i = 0; i < c->samples.count; i++)
        split_off_dictionary(&c->samples.at[i], 32 * KIB);
    heading("Preset dictionaries",
            "A file's first 32 KiB is the dictionary, and each later message is a stream of its "
            "own. The score is against raw zlib 6 with the same dictionary.");
    enter_auto(c);
    const entrant *zlib = enter_peer(c, ZLIB_6, false);
    contest_run(c, 0);
    print_sizes(c);
    const entrant *standard = find_spec(c, "auto", BUFFER_USUAL);
    if (standard != NULL)
        goal(standard, score(standard, zlib), AT_MOST, PRESET_SCORE_MAX, "score with a dictionary");
    print_goals();
}

void part_kinds(contest *c)
{
    generate_kinds(&c->samples, shortened(400 * KIB));
    heading("Other kinds of message",
            "Generated and flushed one by one: protobuf-like fields, 40-byte records, and "
            "sentences of invented words in two scripts, as UTF-8. Scored as the messages are.");
    enter_spec(c, "auto:level=1");
    enter_spec(c, "auto:mem=32K");
    enter_auto(c);
    enter_spec(c, "auto:level=9,mem=64M");
    const entrant *zlib = enter_peer(c, ZLIB_6, false);
    contest_run(c, 0);
    print_sizes(c);
    const entrant *standard = find_spec(c, "auto", BUFFER_USUAL);
    for (size_t i = 0; standard != NULL && i < c->samples.count; i++)
        goal(standard, size_ratio(standard, zlib, i), BELOW, 1, "score on %s",
             c->samples.at[i].name);
    print_goals();
}

/* The parts on favor=decode. Speeds are geometric means over the files, as its goals are. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "settings.h"

#include <math.h>
#include <stdio.h>

#define FAVOR_DECODE "auto:favor=decode"
#define FIRST_MESSAGES 20
#define MEMORY_KIB_MAX 256
#define CALGARY_MAX 2.9

/* Each stretch of the churn has an alphabet of its own, and lasts about as long as a code does. */
#define CHURN_SIZE (2 * MB)
#define CHURN_STRETCH 6000
#define CHURN_ALPHABET 100
#define CHURN_MESSAGE 150

typedef struct targets {
    double score, speed[DIRECTIONS]; /* a speed of 0 sets no goal */
} targets;

static const targets stream_targets[TRAFFIC_KINDS] = {{0.60, {2.2, 1.0}}, {0.65, {2.2, 0.85}}};
static const targets packet_targets[TRAFFIC_KINDS] = {{0.47, {0, 1.0}}, {0.56, {0, 0.85}}};

static double mean_speed_ratio(const entrant *e, const entrant *other, direction d)
{
    double sum = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        sum += log(seconds_on(other, i, d) / seconds_on(e, i, d));
    return exp(sum / (double)e->samples->count);
}

/* Adds the contest's rows to the table, and returns favor=decode's entrant. */
static const entrant *compare(contest *c, const char *data, usage how)
{
    static const char *const specs[] = {FAVOR_DECODE, FAVOR_DECODE ",mem=64K", "auto:level=1",
                                        NULL};
    for (const char *const *spec = specs_or(specs); *spec != NULL; spec++)
        enter_as(c, *spec, NULL, how);
    c->reference = enter_peer(c, how == AS_PACKETS ? ZSTD_PACKETS : ZLIB_6, true);
    if (how != AS_PACKETS) {
        if (zlib_ng_is_present())
            enter_peer(c, ZLIB_NG_6, true);
        enter_peer(c, ZSTD_3, true);
    }
    contest_run(c, 0.1);

    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        cell_name(e);
        cell("%s", data);
        cell("%.3f", score(e, c->reference));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell("%.2f", mean_speed_ratio(e, c->reference, d));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell_memory(peak_memory(e, d));
        end_row();
    }
    return find_spec(c, FAVOR_DECODE, BUFFER_USUAL);
}

static void compare_on_traffic(traffic kind, usage how)
{
    contest *c = contest_new();
    if (how == AS_PACKETS)
        corpus_add_second_halves(&c->samples, kind, SEPARATE);
    else
        corpus_add_messages(&c->samples, kind);
    char data[NAME_SIZE];
    print_to(data, sizeof data, "%s %s", traffic_names[kind],
             how == AS_PACKETS ? "packets" : "messages");
    const entrant *e = compare(c, data, how);
    if (e != NULL) {
        const targets *t = how == AS_PACKETS ? &packet_targets[kind] : &stream_targets[kind];
        const char *other = c->reference->codec.name;
        goal(e, score(e, c->reference), AT_MOST, t->score, "%s: bytes / %s's", data, other);
        for (direction d = 0; d < DIRECTIONS; d++)
            if (t->speed[d] != 0)
                goal(e, mean_speed_ratio(e, c->reference, d), AT_LEAST, t->speed[d],
                     "%s: %s speed / %s's", data, direction_names[d], other);
        goal(e, (double)peak_memory(e, ENCODE) / KIB, AT_MOST, MEMORY_KIB_MAX, "%s: encoder's KiB",
             data);
    }
    contest_free(c);
}

static void compare_on_first_messages(const sample_set *files)
{
    contest *c = contest_new();
    for (size_t i = 0; i < files->count; i++)
        samples_add_pieces(&c->samples, &files->at[i], 0,
                           min_size(files->at[i].count, FIRST_MESSAGES))
            ->framing = FLUSHED;
    compare(c, "first 20 messages", AS_STREAM);
    contest_free(c);
}

static void compare_on_churn(void)
{
    const bytes churn = generate_noise(shortened(CHURN_SIZE));
    for (size_t i = 0; i < churn.size; i++)
        churn.data[i] = (uint8_t)(churn.data[i] % CHURN_ALPHABET + i / CHURN_STRETCH * 37);
    contest *c = contest_new();
    samples_add(&c->samples, "churn", churn, FLUSHED, CHURN_MESSAGE);
    compare(c, "churn", AS_STREAM);
    contest_free(c);
}

static void compare_on_files(void)
{
    contest *c = contest_new();
    corpus_add_calgary(&c->samples, CALGARY_14);
    const entrant *e = compare(c, "Calgary files", AS_STREAM);
    if (e != NULL)
        goal(e, mean_bits_per_byte(e), AT_MOST, CALGARY_MAX, "Calgary files: bits a byte");
    contest_free(c);
}

static void start_table(void)
{
    head_row((const char *[]){"Codec", "Data", "Bytes", "Encoding speed", "Decoding speed",
                              "Encoder memory", "Decoder memory", NULL});
}

void part_decoding(contest *c)
{
    heading(
        "Fast decoding",
        "Bytes and speeds are ratios to zlib 6's, as geometric means over the files. The churn is "
        "random bytes whose alphabet keeps changing, so that codes are built as often as they can "
        "be.");
    if (!zlib_ng_is_present())
        fprintf(stderr, "zlib-ng: skipped, as ZLIB_NG does not name its library\n");
    start_table();
    for (traffic kind = 0; kind < TRAFFIC_KINDS; kind++) {
        compare_on_traffic(kind, AS_STREAM);
        corpus_add_messages(&c->samples, kind);
    }
    compare_on_first_messages(&c->samples);
    compare_on_churn();
    compare_on_files();
    end_table();
    print_goals();
}

void part_fast_packets(contest *c)
{
    (void)c;
    heading("Fast packets",
            "As in Packets, but speeds too are geometric means of ratios to zstd 3's.");
    start_table();
    for (traffic kind = 0; kind < TRAFFIC_KINDS; kind++)
        compare_on_traffic(kind, AS_PACKETS);
    end_table();
    print_goals();
}

/* The parts on trained profiles: packets, small streams, and the training itself. */
#include "parts.h"
#include "report.h"
#include "roster.h"
#include "tables.h"
#include "trained.h"

#define PROFILE_KIB_MAX 256
#define LATER_SCORE_MAX 0.60
#define TRAINING_SPEED_MIN 1

static const char *const packet_specs[] = {"auto", "auto:level=1", NULL};

/* Against zstd 3. Both times are multiples of its encoding time, and 0 sets no goal. */
static const struct {
    const char *spec;
    traffic kind;
    double score, time[DIRECTIONS];
} packet_targets[] = {
    {"auto", TEXT, 0.335, {3, 4}},
    {"auto", BINARY, 0.50, {3, 4}},
    {"auto:level=1", TEXT, 0.48, {1.2, 0}},
};

/* Against zlib 6. */
static const char small_stream[] = "auto:mem=16K";
static const double small_stream_scores[TRAFFIC_KINDS] = {0.47, 0.58};

static void on_each_kind(void (*measure)(contest *c, traffic kind), framing how)
{
    for (traffic kind = 0; kind < TRAFFIC_KINDS; kind++) {
        contest *c = contest_new();
        corpus_add_second_halves(&c->samples, kind, how);
        print("On %s messages:\n\n", traffic_names[kind]);
        measure(c, kind);
        contest_free(c);
    }
    print_goals();
}

static size_t largest_model(const entrant *e)
{
    size_t largest = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        largest = max_size(largest, cost_of_training(&e->codec, &e->samples->at[i]).size);
    return largest;
}

/* ---- Packets ---- */

static double microseconds_a_packet(const entrant *e, direction d)
{
    double seconds = 0, packets = 0;
    for (size_t i = 0; i < e->samples->count; i++) {
        seconds += seconds_on(e, i, d);
        packets += (double)e->samples->at[i].count;
    }
    return 1e6 * seconds / packets;
}

static void judge_packets(const contest *c, traffic kind)
{
    const char *name = traffic_names[kind];
    char data[NAME_SIZE];
    print_to(data, sizeof data, "%s packets", name);
    for (size_t i = 0; i < COUNT(packet_targets); i++) {
        const entrant *e = find_spec(c, packet_targets[i].spec, BUFFER_USUAL);
        if (e == NULL || packet_targets[i].kind != kind)
            continue;
        goal(e, score(e, c->reference), AT_MOST, packet_targets[i].score,
             "%s packets' bytes / zstd 3's", name);
        for (direction d = 0; d < DIRECTIONS && packet_targets[i].time[d] != 0; d++)
            speed_goal(e, d, 1 / packet_targets[i].time[d], c->reference, ENCODE, data);
        goal(e, (double)largest_model(e) / KIB, AT_MOST, PROFILE_KIB_MAX,
             "largest %s profile, in KiB", name);
        goal(e, (double)(peak_memory(e, ENCODE) + peak_memory(e, DECODE)), AT_MOST, 0,
             "bytes allocated for %s packets", name);
    }
}

static void run_packets(contest *c)
{
    for (const char *const *spec = specs_or(packet_specs); *spec != NULL; spec++)
        enter_as(c, *spec, NULL, AS_PACKETS);
    c->reference = enter_peer(c, ZSTD_PACKETS, true);
    contest_run(c, 0.1);

    head_row((const char *[]){"Codec", "Score", "Encode, microseconds", "Decode, microseconds",
                              "Encode time / zstd 3's", "Decode time / zstd 3's",
                              "Largest profile or dictionary", NULL});
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        cell_name(e);
        cell("%.3f", score(e, c->reference));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell("%.2f", microseconds_a_packet(e, d));
        for (direction d = 0; d < DIRECTIONS; d++)
            cell("%.2f", speed(c->reference, d) / speed(e, d));
        cell_memory(largest_model(e));
        end_row();
    }
    end_table();
    print_sizes(c);
}

static void measure_packets(contest *c, traffic kind)
{
    run_packets(c);
    judge_packets(c, kind);
}

void part_later(contest *c)
{
    heading("Packets on later traffic",
            "Five feeds were each recorded twice, 2 to 119 days apart. A profile is trained on the "
            "first recording, and each message of the second is coded alone. The peer and the "
            "score are as for packets on the day of training.");
    corpus_add_later_recordings(&c->samples);
    run_packets(c);
    const entrant *e = find_spec(c, "auto", BUFFER_USUAL);
    if (e != NULL) {
        goal(e, score(e, c->reference), AT_MOST, LATER_SCORE_MAX,
             "later packets' bytes / zstd 3's");
        goal(e, worst_size_ratio(e, c->reference), AT_MOST, 1, "the same on the worst feed");
    }
    print_goals();
}

void part_packets(contest *c)
{
    (void)c;
    heading("Packets",
            "A profile is trained on the first half of a file's messages, and each message of the "
            "second half is coded alone. Lines lose their newline. zstd 3 has a dictionary of up "
            "to 110 KiB from ZDICT_trainFromBuffer, reused contexts, and no magic number, "
            "dictionary id, content size or checksum. The score is the geometric mean over the "
            "files of bytes sent / zstd's. Times are for one packet, with the model in the cache.");
    on_each_kind(measure_packets, SEPARATE);
}

/* ---- Streams ---- */

static void measure_streams(contest *c, traffic kind)
{
    const char *name = traffic_names[kind];
    const char *const usual[] = {small_stream, NULL};
    const entrant *fit = NULL, *misfit = NULL;
    for (const char *const *spec = specs_or(usual); *spec != NULL; spec++) {
        const entrant *with_own = enter_as(c, *spec, NULL, WITH_PROFILE);
        const entrant *with_other = enter_as(c, *spec, NULL, WITH_WRONG_PROFILE);
        enter_as(c, *spec, NULL, AS_STREAM);
        if (has_spec(with_own, small_stream)) {
            fit = with_own;
            misfit = with_other;
        }
    }
    const entrant *zlib = enter_peer(c, ZLIB_6, true);
    contest_run(c, 0.03);
    print_overview(c);
    print_sizes(c);
    if (fit == NULL)
        return;
    goal(fit, score(fit, zlib), AT_MOST, small_stream_scores[kind], "score on %s", name);
    goal(misfit, score(misfit, zlib), AT_MOST, 1, "score on %s", name);
    goal(misfit, worst_size_ratio(misfit, zlib), AT_MOST, 1, "score of the worst %s file", name);
}

void part_profiled(contest *c)
{
    (void)c;
    heading("Streams with a profile",
            "The second half of each file is one stream, flushed after every message, and scored "
            "against zlib 6 with no dictionary. The profile is the packets' one, of up to 256 KiB; "
            "it is shared, and is not in the memory shown. Another file's profile, the next one's, "
            "stands for traffic unlike the training data.");
    on_each_kind(measure_streams, FLUSHED);
}

/* ---- Training ---- */

void part_training(contest *c)
{
    heading("Training", "On the first half of each text and binary file, once.");
    for (traffic kind = 0; kind < TRAFFIC_KINDS; kind++)
        corpus_add_second_halves(&c->samples, kind, SEPARATE);
    for (const char *const *spec = specs_or(packet_specs); *spec != NULL; spec++)
        enter_as(c, *spec, NULL, AS_PACKETS);
    enter_peer(c, ZSTD_PACKETS, true);

    head_row((const char *[]){"Codec", "MB/s", "Longest, seconds", "Memory", NULL});
    for (const entrant *e = c->at; e < c->at + c->count; e++) {
        double megabytes = 0, seconds = 0, longest = 0;
        size_t memory = 0;
        for (const sample *s = c->samples.at; s < c->samples.at + c->samples.count; s++) {
            const training_cost cost = cost_of_training(&e->codec, s);
            megabytes += (double)corpus_first_halves()->at[s->file].content.size / MB;
            seconds += cost.seconds;
            longest = cost.seconds > longest ? cost.seconds : longest;
            memory = max_size(memory, cost.memory);
        }
        cell_name(e);
        cell("%.2f", megabytes / seconds);
        cell("%.2f", longest);
        cell_memory(memory);
        end_row();
        if (e->codec.is_ours)
            goal(e, megabytes / seconds, AT_LEAST, TRAINING_SPEED_MIN, "training, in MB/s");
    }
    end_table();
    print_goals();
}

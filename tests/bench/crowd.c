/*
 * Thousands of streams that take turns, a message each, as on a server. By a stream's next turn
 * its state has left the cache, and a young stream's pages are not even resident.
 *
 * To age every stream would take minutes. So one stream for each file is aged, and the old crowd
 * are copies of those, which then go on with different messages.
 */
#include "heap.h"
#include "parts.h"
#include "pump.h"
#include "report.h"
#include "roster.h"
#include "settings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MESSAGE_SIZE = 150,
    MESSAGE_ROOM = 2 * MESSAGE_SIZE + CTXZ_HEADER_MAX,
    CROWD_SIZE = 4000,
    PROFILED_CROWD_SIZE = 10000,
    SMOKE_CROWD_SIZE = 100,
    ROUNDS_MAX = 2,
    START_STRIDE = 7919 /* a prime, so that neighbours start at unrelated messages */
};

#define RESIDENT_KIB_MAX 48
#define PROFILED_SPEED_MIN 2

typedef enum age {
    YOUNG,
    OLD,
    AGES
} age;

static const char *const age_names[AGES] = {"young", "old"};
static const size_t turns[AGES] = {10, 4};

/* Messages in the order in which they are sent. Their streams take turns. */
typedef struct schedule {
    size_t count;
    bytes *plain;
    uint8_t *wire; /* all of them coded, in a row */
    size_t *wire_sizes;
    size_t plain_size;
} schedule;

typedef struct figures {
    double sent; /* bytes, by all the streams */
    double speed[DIRECTIONS];
    size_t resident[DIRECTIONS]; /* for each stream */
} figures;

typedef struct crowd {
    const contest *contest;
    size_t size;
    bool whole_messages; /* cut to MESSAGE_SIZE, and not a file's bytes in pieces of that size */
    figures best[ENTRANTS_MAX][AGES];
} crowd;

/* ---- Messages ---- */

static size_t message_count(const crowd *cr, const sample *s)
{
    return cr->whole_messages ? s->count : s->content.size / MESSAGE_SIZE;
}

static bytes message_at(const crowd *cr, const sample *s, size_t index)
{
    index %= message_count(cr, s);
    if (!cr->whole_messages)
        return (bytes){s->content.data + index * MESSAGE_SIZE, MESSAGE_SIZE};
    const bytes whole = piece_of(s, index);
    return (bytes){whole.data, min_size(whole.size, MESSAGE_SIZE)};
}

static schedule schedule_new(size_t count)
{
    return (schedule){.plain = allocate(count, sizeof(bytes)),
                      .wire = allocate(count, MESSAGE_ROOM),
                      .wire_sizes = allocate(count, sizeof(size_t))};
}

static void schedule_add(schedule *s, bytes message)
{
    s->plain[s->count++] = message;
    s->plain_size += message.size;
}

static void schedule_free(schedule *s)
{
    free(s->plain);
    free(s->wire);
    free(s->wire_sizes);
}

/* Each stream reads on in one file from a place of its own, after what the old ones have seen. */
static schedule schedule_turns(const crowd *cr, age a)
{
    const sample_set *files = &cr->contest->samples;
    schedule s = schedule_new(turns[a] * cr->size);
    for (size_t turn = 0; turn < turns[a]; turn++) {
        for (size_t i = 0; i < cr->size; i++) {
            const sample *file = &files->at[i % files->count];
            const size_t seen = message_count(cr, file) / 2;
            const size_t unseen = message_count(cr, file) - seen;
            schedule_add(&s, message_at(cr, file, seen + (i * START_STRIDE + turn) % unseen));
        }
    }
    return s;
}

/* ---- Streams ---- */

typedef struct group {
    const codec *codec;
    const stream_type *type;
    direction direction;
    uint8_t *streams;
    size_t count;
} group;

static group group_new(const codec *c, direction d, size_t count)
{
    if (count == 0)
        die("a crowd needs streams");
    const stream_type *type = c->is_ours ? &ctxz_type : &zlib_type;
    return (group){c, type, d, allocate(count, type->size), count};
}

static void *member(const group *g, size_t index)
{
    return g->streams + index % g->count * g->type->size;
}

static void group_free(group *g)
{
    for (size_t i = 0; i < g->count; i++)
        g->type->end(member(g, i), g->direction);
    free(g->streams);
}

/* How each file's streams start. This trains any profile, so it comes before the clock starts. */
static void prepare_starts(job starts[], const codec *c, direction d, const sample_set *files)
{
    if (files->count == 0)
        die("a crowd needs files");
    for (size_t i = 0; i < files->count; i++)
        starts[i] = (job){.direction = d,
                          .sample = &files->at[i],
                          .trained = c->train != NULL ? c->train(c, &files->at[i]) : NULL};
}

/* Gives the schedule's messages to `count` of the streams in turn, from the one at `first`. */
static void take_turns(const group *g, size_t first, size_t count, schedule *s)
{
    uint8_t *wire = s->wire, back[MESSAGE_ROOM];
    for (size_t i = 0; i < s->count; i++) {
        const bytes plain = s->plain[i];
        call c = g->direction == ENCODE
                     ? (call){ENCODE, FLUSH, plain.data, wire, plain.size, MESSAGE_ROOM}
                     : (call){DECODE, RUN, wire, back, s->wire_sizes[i], MESSAGE_ROOM};
        if (g->type->step(member(g, first + i % count), &c) != GOING || c.in_size != 0 ||
            c.room == 0)
            die("%s failed in a crowd", g->codec->name);
        const size_t size = MESSAGE_ROOM - c.room;
        if (g->direction == ENCODE)
            s->wire_sizes[i] = size;
        else if (size != plain.size || memcmp(back, plain.data, size) != 0)
            die("%s does not give a message back in a crowd", g->codec->name);
        wire += s->wire_sizes[i];
    }
}

/* For each file and direction, a stream that has seen the first half of its messages. */
static void raise_elders(group elders[DIRECTIONS], const crowd *cr, const codec *c)
{
    const sample_set *files = &cr->contest->samples;
    job starts[DIRECTIONS][SAMPLES_MAX];
    for (direction d = 0; d < DIRECTIONS; d++) {
        elders[d] = group_new(c, d, files->count);
        prepare_starts(starts[d], c, d, files);
    }
    for (size_t i = 0; i < files->count; i++) {
        const size_t seen = message_count(cr, &files->at[i]) / 2;
        schedule s = schedule_new(seen);
        while (s.count < seen)
            schedule_add(&s, message_at(cr, &files->at[i], s.count));
        for (direction d = 0; d < DIRECTIONS; d++) {
            if (!elders[d].type->start(member(&elders[d], i), c, &starts[d][i]))
                die("%s: cannot start a stream", c->name);
            take_turns(&elders[d], i, 1, &s);
        }
        schedule_free(&s);
    }
}

static double bytes_sent(const schedule *s, const codec *c)
{
    double sent = 0;
    for (size_t i = 0; i < s->count; i++)
        sent += (double)s->wire_sizes[i] + c->message_charge;
    return sent;
}

/* A young crowd, with no elders, is timed from its init; an old one from its first message. */
static void run_crowd(const crowd *cr, const codec *c, direction d, const group *elders,
                      schedule *s, figures *best)
{
    const sample_set *files = &cr->contest->samples;
    job starts[SAMPLES_MAX];
    prepare_starts(starts, c, d, files);
    heap_release();
    const size_t resident_before = resident_size();
    group g = group_new(c, d, cr->size);
    double start = now();
    for (size_t i = 0; i < g.count; i++)
        if (elders != NULL ? !g.type->copy(member(&g, i), member(elders, i), d)
                           : !g.type->start(member(&g, i), c, &starts[i % files->count]))
            die("%s: cannot start %zu streams", c->name, g.count);
    if (elders != NULL)
        start = now();
    take_turns(&g, 0, g.count, s);
    best->speed[d] = fmax(best->speed[d], (double)s->plain_size / MB / (now() - start));
    best->resident[d] = max_size(best->resident[d], (resident_size() - resident_before) / g.count);
    best->sent = bytes_sent(s, c);
    group_free(&g);
}

static void measure(crowd *cr)
{
    const contest *c = cr->contest;
    const unsigned rounds = settings.quick || settings.rounds == 1 ? 1 : ROUNDS_MAX;
    for (age a = 0; a < AGES; a++) {
        schedule s = schedule_turns(cr, a);
        for (size_t run = 0; run < rounds * c->count; run++) {
            const size_t i = run % c->count;
            group elders[DIRECTIONS];
            if (a == OLD)
                raise_elders(elders, cr, &c->at[i].codec);
            for (direction d = 0; d < DIRECTIONS; d++) {
                run_crowd(cr, &c->at[i].codec, d, a == OLD ? &elders[d] : NULL, &s,
                          &cr->best[i][a]);
                if (a == OLD)
                    group_free(&elders[d]);
            }
        }
        schedule_free(&s);
    }
    heap_release();
}

/* ---- The parts. zlib is the last entrant. ---- */

static const figures *figures_of(const crowd *cr, const entrant *e, age a)
{
    return &cr->best[e - cr->contest->at][a];
}

static double speed_ratio(const crowd *cr, const entrant *e, age a, direction d)
{
    return figures_of(cr, e, a)->speed[d] / cr->best[cr->contest->count - 1][a].speed[d];
}

static void print_crowd(const crowd *cr)
{
    const contest *c = cr->contest;
    head_row((const char *[]){"Codec", "Age", "Bytes / zlib 6's", "Encode MB/s", "Decode MB/s",
                              "Encode / zlib 6's", "Decode / zlib 6's", "Encoder resident",
                              "Decoder resident", NULL});
    for (age a = 0; a < AGES; a++) {
        for (const entrant *e = c->at; e < c->at + c->count; e++) {
            cell_name(e);
            cell("%s", age_names[a]);
            cell("%.3f", figures_of(cr, e, a)->sent / cr->best[c->count - 1][a].sent);
            for (direction d = 0; d < DIRECTIONS; d++)
                cell_speed(figures_of(cr, e, a)->speed[d]);
            for (direction d = 0; d < DIRECTIONS; d++)
                cell("%.2f", speed_ratio(cr, e, a, d));
            for (direction d = 0; d < DIRECTIONS; d++)
                cell_memory(figures_of(cr, e, a)->resident[d]);
            end_row();
        }
    }
    end_table();
}

static void run_part(contest *c, crowd *cr, const char *const specs[], usage how)
{
    if (settings.smoke)
        cr->size = SMOKE_CROWD_SIZE;
    if (settings.crowd_size != 0) {
        cr->size = settings.crowd_size;
        print("**This run has %zu streams instead.**\n\n", cr->size);
    }
    for (specs = specs_or(specs); *specs != NULL; specs++)
        enter_as(c, *specs, NULL, how);
    enter_peer(c, ZLIB_6, true);
    measure(cr);
    print_crowd(cr);
}

void part_crowd(contest *c)
{
    corpus_add_messages(&c->samples, TEXT);
    heading("A crowd of streams",
            "4,000 streams take turns with flushed 150-byte pieces of the text files, each from a "
            "place of its own. Young streams are timed from init through ten messages, page faults "
            "included. Old ones are copies of streams that have seen half a file, timed over four "
            "more. Resident is the growth of the process, for each stream, by the last message.");
    crowd cr = {.contest = c, .size = CROWD_SIZE};
    run_part(c, &cr, (const char *[]){"auto", "auto:level=1", "auto:favor=decode", NULL},
             AS_STREAM);
    const entrant *e = find_spec(c, "auto", BUFFER_USUAL);
    if (e != NULL) {
        goal(e, speed_ratio(&cr, e, YOUNG, ENCODE), AT_LEAST, 1,
             "speed of 4,000 young encoders / zlib 6's");
        for (direction d = 0; d < DIRECTIONS; d++)
            goal(e, (double)figures_of(&cr, e, YOUNG)->resident[d] / KIB, AT_MOST, RESIDENT_KIB_MAX,
                 "KiB resident in a young %sr", direction_names[d]);
    }
    print_goals();
}

void part_profiled_crowd(contest *c)
{
    corpus_add_second_halves(&c->samples, TEXT, FLUSHED);
    heading("A crowd with profiles",
            "10,000 streams take turns as in the crowd without, but with the messages of the text "
            "files' second halves, each cut to at most 150 bytes. The streams of a file share its "
            "profile.");
    crowd cr = {.contest = c, .size = PROFILED_CROWD_SIZE, .whole_messages = true};
    run_part(c, &cr, (const char *[]){"auto:mem=16K", NULL}, WITH_PROFILE);
    const entrant *e = find_spec(c, "auto:mem=16K", BUFFER_USUAL);
    for (age a = 0; e != NULL && a < AGES; a++)
        goal(e, speed_ratio(&cr, e, a, ENCODE), AT_LEAST, PROFILED_SPEED_MIN,
             "speed of 10,000 %s encoders / zlib 6's", age_names[a]);
    print_goals();
}

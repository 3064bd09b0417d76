/*
 * Each round takes the samples in turn and runs every entrant on one before going on to the next,
 * so a change in the machine's speed falls on all alike. The best time of each entrant on each
 * sample counts. A slow entrant sits out some rounds, and its own are spread over the run.
 */
#include "contest.h"

#include "heap.h"
#include "settings.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#define QUICK_REPEAT_MAX 0.5 /* seconds; in a quick run, a longer round need not be repeated */

const char *const direction_names[DIRECTIONS] = {"encode", "decode"};

contest *contest_new(void)
{
    return allocate(1, sizeof(contest));
}

void contest_free(contest *c)
{
    samples_free(&c->samples);
    free(c);
}

entrant *contest_enter(contest *c, const codec *entering)
{
    for (entrant *e = c->at; e < c->at + c->count; e++)
        if (strcmp(e->codec.name, entering->name) == 0 && e->codec.buffer == entering->buffer &&
            e->codec.training == entering->training)
            return e;
    if (c->count == ENTRANTS_MAX)
        die("more than %d codecs", ENTRANTS_MAX);
    entrant *e = &c->at[c->count++];
    e->codec = *entering;
    e->samples = &c->samples;
    return e;
}

/* ---- One round trip ---- */

typedef struct task {
    const codec *codec;
    job job;
} task;

static void *run_task(void *argument)
{
    task *t = argument;
    heap_mark();
    const double start = now();
    t->codec->run(t->codec, &t->job);
    if (!t->codec->is_command) {
        t->job.seconds = now() - start;
        t->job.memory = heap_peak();
    }
    return NULL;
}

/* A first run has a thread of its own, so that buffers a library keeps for each thread count. */
static void measure(task *t, result *r, bool is_first)
{
    const direction d = t->job.direction;
    pthread_t thread;
    if (!is_first)
        run_task(t);
    else if (pthread_create(&thread, NULL, run_task, t) != 0 || pthread_join(thread, NULL) != 0)
        die("cannot start a thread");
    r->seconds[d] = fmin(t->job.seconds, is_first ? INFINITY : r->seconds[d]);
    r->idle_seconds[d] = fmin(t->job.idle_seconds, is_first ? INFINITY : r->idle_seconds[d]);
    r->memory[d] = max_size(r->memory[d], t->job.memory);
}

/* Where the output goes, by direction. */
typedef struct workspace {
    uint8_t *out[DIRECTIONS];
    size_t *ends[DIRECTIONS];
    size_t room;
} workspace;

static job job_in(const workspace *w, direction d, const sample *s, bytes in, const size_t *ends)
{
    return (job){.direction = d,
                 .sample = s,
                 .in = in,
                 .in_ends = ends,
                 .out = {w->out[d], 0},
                 .out_ends = w->ends[d],
                 .room = w->room};
}

static void round_trip(const codec *c, const sample *s, const workspace *w, result *r,
                       bool is_first)
{
    const void *trained = c->train != NULL ? c->train(c, s) : NULL;
    task encoding = {c, job_in(w, ENCODE, s, s->content, s->ends)};
    encoding.job.trained = trained;
    measure(&encoding, r, is_first);
    memset(w->out[DECODE], ~s->content.data[0], s->content.size);
    task decoding = {c, job_in(w, DECODE, s, encoding.job.out, w->ends[ENCODE])};
    decoding.job.trained = trained;
    measure(&decoding, r, is_first);

    if (decoding.job.out.size != s->content.size ||
        memcmp(w->out[DECODE], s->content.data, s->content.size) != 0)
        die("%s does not give %s back", c->name, s->name);
    r->size = encoding.job.out.size;
    if (!c->is_command) {
        if (memcmp(w->ends[DECODE], s->ends, s->count * sizeof *s->ends) != 0)
            die("%s holds back part of a flushed message of %s", c->name, s->name);
        r->size = w->ends[ENCODE][s->count - 1];
        r->last_size = r->size - (s->count > 1 ? w->ends[ENCODE][s->count - 2] : 0);
    }
    if (s->framing == FLUSHED)
        r->size += (size_t)c->message_charge * s->count;
}

/* ---- Rounds ---- */

static workspace workspace_for(const sample_set *samples)
{
    size_t size = 0, pieces = 0;
    for (size_t i = 0; i < samples->count; i++) {
        size = max_size(size, samples->at[i].content.size);
        pieces = max_size(pieces, samples->at[i].count);
    }
    workspace w = {.room = size + size / 8 + pieces * (CTXZ_HEADER_MAX + CTXZ_FLUSH_BOUND) + MIB};
    for (direction d = 0; d < DIRECTIONS; d++) {
        w.out[d] = allocate(w.room, 1);
        w.ends[d] = allocate(pieces, sizeof(size_t));
    }
    return w;
}

/* How many rounds the entrant can afford, going by its first. That one may touch fresh memory. */
static unsigned rounds_for(const entrant *e, double share)
{
    enum {
        FAVOUR = 4 /* for yardsticks, whose errors reach many ratios, and in a narrowed run */
    };
    double cost = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        cost += e->on[i].seconds[ENCODE] + e->on[i].seconds[DECODE];
    if (e->is_yardstick || settings.spec_count != 0)
        share *= FAVOUR;
    const double fewest = settings.quick && cost > QUICK_REPEAT_MAX ? 1 : 2;
    return (unsigned)fmin(fmax(fewest, 1 + settings.rounds * share / cost), settings.rounds);
}

static bool takes_part(const entrant *e, unsigned round)
{
    const unsigned more = e->rounds - 1, later = settings.rounds - 1;
    return round == 0 || round * more / later != (round - 1) * more / later;
}

void contest_run(contest *c, double share)
{
    const workspace w = workspace_for(&c->samples);
    for (unsigned round = 0; round < settings.rounds; round++) {
        for (size_t i = 0; i < c->samples.count; i++)
            for (entrant *e = c->at; e < c->at + c->count; e++)
                if (takes_part(e, round))
                    round_trip(&e->codec, &c->samples.at[i], &w, &e->on[i], round == 0);
        for (entrant *e = c->at; round == 0 && e < c->at + c->count; e++)
            e->rounds = rounds_for(e, share);
    }
    for (direction d = 0; d < DIRECTIONS; d++) {
        free(w.out[d]);
        free(w.ends[d]);
    }
}

/* ---- Figures ---- */

double seconds_on(const entrant *e, size_t sample_index, direction d)
{
    const result *r = &e->on[sample_index];
    return fmax(r->seconds[d] - r->idle_seconds[d], 1e-9);
}

double speed(const entrant *e, direction d)
{
    double size = 0, seconds = 0;
    for (size_t i = 0; i < e->samples->count; i++) {
        size += (double)e->samples->at[i].content.size;
        seconds += seconds_on(e, i, d);
    }
    return size / seconds / 1e6;
}

size_t peak_memory(const entrant *e, direction d)
{
    size_t peak = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        peak = max_size(peak, e->on[i].memory[d]);
    return peak;
}

double bits_per_byte(const entrant *e, size_t sample_index)
{
    return 8 * (double)e->on[sample_index].size / (double)e->samples->at[sample_index].content.size;
}

double mean_bits_per_byte(const entrant *e)
{
    double sum = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        sum += bits_per_byte(e, i);
    return sum / (double)e->samples->count;
}

double size_ratio(const entrant *e, const entrant *peer, size_t sample_index)
{
    return (double)e->on[sample_index].size / (double)peer->on[sample_index].size;
}

double worst_size_ratio(const entrant *e, const entrant *peer)
{
    double worst = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        worst = fmax(worst, size_ratio(e, peer, i));
    return worst;
}

double score(const entrant *e, const entrant *peer)
{
    double sum = 0;
    for (size_t i = 0; i < e->samples->count; i++)
        sum += log(size_ratio(e, peer, i));
    return exp(sum / (double)e->samples->count);
}

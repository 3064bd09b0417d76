/* Some codecs on some samples, measured side by side. */
#ifndef CTXZ_BENCH_CONTEST_H
#define CTXZ_BENCH_CONTEST_H

#include "codec.h"

enum {
    ENTRANTS_MAX = 128,
    BUFFER_USUAL = 65536,
    BUFFER_PACKET = 1500
};

typedef struct result {
    size_t size;      /* bytes sent; for flushed messages, up to the last flush */
    size_t last_size; /* of the last piece */
    double seconds[DIRECTIONS], idle_seconds[DIRECTIONS]; /* the best of each */
    size_t memory[DIRECTIONS];
} result;

typedef struct entrant {
    codec codec;
    const sample_set *samples;
    bool is_yardstick; /* goals on speed are set on it or against it */
    unsigned rounds;
    result on[SAMPLES_MAX];
} entrant;

typedef struct contest {
    sample_set samples;
    entrant at[ENTRANTS_MAX];
    size_t count;
    const entrant *reference; /* the peer that tables compare with; NULL for zlib 6 */
} contest;

contest *contest_new(void);
void contest_free(contest *c);

/* Adds the codec, unless one of that name, training and buffer size is in. */
entrant *contest_enter(contest *c, const codec *entering);

/* Runs and checks every round trip. An entrant gets about `share` seconds for each round. */
void contest_run(contest *c, double share);

/* ---- Figures ---- */

double seconds_on(const entrant *e, size_t sample_index, direction d);

/* MB/s over all samples. */
double speed(const entrant *e, direction d);

size_t peak_memory(const entrant *e, direction d);
double bits_per_byte(const entrant *e, size_t sample_index);
double mean_bits_per_byte(const entrant *e);
double size_ratio(const entrant *e, const entrant *peer, size_t sample_index);

double worst_size_ratio(const entrant *e, const entrant *peer);

/* The geometric mean of the size ratios. */
double score(const entrant *e, const entrant *peer);

#endif

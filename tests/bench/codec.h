/* One interface to ctxz and its peers. Any failure ends the run. */
#ifndef CTXZ_BENCH_CODEC_H
#define CTXZ_BENCH_CODEC_H

#include "ctxz.h"
#include "sample.h"

typedef enum direction {
    ENCODE,
    DECODE,
    DIRECTIONS
} direction;

extern const char *const direction_names[DIRECTIONS];

/* Whose training a codec starts from: none, that on the sample's own file, or on another. */
typedef enum training {
    UNTRAINED,
    TRAINED,
    MISTRAINED
} training;

/* A sample's trip through a codec in one direction. */
typedef struct job {
    direction direction;
    const sample *sample;
    const void *trained; /* what the codec's `train` gave, or NULL */
    bytes in;
    const size_t *in_ends; /* of the pieces; the end of a flushed stream follows the last */
    bytes out;             /* out.size grows */
    size_t *out_ends;
    size_t room;
    size_t pieces_done;

    /* A codec that is a command measures itself. */
    double seconds, idle_seconds;
    size_t memory;
} job;

typedef struct codec {
    char name[NAME_SIZE];
    void (*run)(const struct codec *c, job *j);
    /* NULL, or what makes its profile or dictionary. The clock does not run meanwhile. */
    const void *(*train)(const struct codec *c, const sample *s);
    const char *decoder_flags; /* of a filter, whose name is the line that encodes */
    size_t buffer;             /* the most input and output that one call gets */
    ctxz_options options;      /* ours */
    size_t memory;             /* a peer's setting, or 0 */
    int level;                 /* a peer's, or its order */
    int message_charge;        /* bytes added for each flushed message */
    training training;
    bool is_small; /* zlib with window 12 and memLevel 5 */
    bool is_ours, is_command;
} codec;

/* What tables add to the codec's name. */
const char *remark_on(const codec *c);

/* ---- streams.c: libraries with a streaming interface ---- */

void run_ctxz(const codec *c, job *j);
void run_zlib(const codec *c, job *j);
void run_zstd(const codec *c, job *j);
void run_brotli(const codec *c, job *j);
void run_xz(const codec *c, job *j);
void run_bzip2(const codec *c, job *j);

/* ---- zlib_ng.c ---- */

bool zlib_ng_is_present(void);
void run_zlib_ng(const codec *c, job *j);

/* ---- blocks.c: htscodecs, which codes whole buffers ---- */

void run_arith(const codec *c, job *j);
void run_rans(const codec *c, job *j);

/* ---- packets.c: each piece alone, from a profile or a dictionary ---- */

void run_ctxz_packets(const codec *c, job *j);
void run_zstd_packets(const codec *c, job *j);

/* ---- commands.c ---- */

/* Call before anything large is allocated. */
void commands_init(void);

void run_ppmd(const codec *c, job *j);
void run_zpaq(const codec *c, job *j);

/* A command that reads standard input and writes standard output. */
void run_filter(const codec *c, job *j);

#endif

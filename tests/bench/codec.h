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

/* A sample's trip through a codec in one direction. */
typedef struct job {
    direction direction;
    const sample *sample;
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
    size_t buffer;        /* the most input and output that one call gets */
    ctxz_options options; /* ours */
    size_t memory;        /* a peer's setting, or 0 */
    int level;            /* a peer's, or its order */
    int message_charge;   /* bytes added for each flushed message */
    bool is_ours, is_command;
} codec;

/* ---- streams.c: libraries with a streaming interface ---- */

void run_ctxz(const codec *c, job *j);
void run_zlib(const codec *c, job *j);
void run_zlib_small(const codec *c, job *j);
void run_zstd(const codec *c, job *j);
void run_brotli(const codec *c, job *j);
void run_xz(const codec *c, job *j);
void run_bzip2(const codec *c, job *j);

/* ---- blocks.c: htscodecs, which codes whole buffers ---- */

void run_arith(const codec *c, job *j);
void run_rans(const codec *c, job *j);

/* ---- commands.c ---- */

/* Call before anything large is allocated. */
void commands_init(void);

void run_ppmd(const codec *c, job *j);
void run_zpaq(const codec *c, job *j);

#endif

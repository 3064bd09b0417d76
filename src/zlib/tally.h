/*
 * The totals of a measurement. Under ctxz-run they live in memory that every process maps, so one
 * report covers them all, however they end.
 */
#ifndef CTXZ_ZLIB_TALLY_H
#define CTXZ_ZLIB_TALLY_H

#include "mode.h"

#include <stdatomic.h>
#include <stdint.h>

#define TALLY_MAGIC UINT64_C(0x33796c6c61547a78)

/* What a program was seen to do that it could not do in write mode. */
typedef enum hazard {
    HAZARD_FORGED_BLOCKS,
    HAZARD_BLOCK_SCAN,
    HAZARD_BIT_POSITIONS,
    HAZARD_DICTIONARY,
    HAZARD_ROOM,
    HAZARD_UNREADABLE,
    HAZARD_COUNT
} hazard;

typedef struct tally_work {
    _Atomic uint64_t bytes_in, bytes_out, nanoseconds;
    _Atomic uint64_t memory; /* of the largest stream */
} tally_work;

typedef struct tally_side {
    tally_work encoding, decoding;
    _Atomic uint32_t hazards; /* those of this spec alone */
} tally_side;

typedef struct tally {
    uint64_t magic;
    char program[256], specs[SPECS_SIZE]; /* need not end in a null: any process can write here */
    bool is_measuring;                    /* in write mode, `used` alone is kept */
    _Atomic uint64_t streams;
    _Atomic uint64_t unmeasured; /* streams for whose twin there was no memory */
    _Atomic uint32_t hazards;    /* a bit for each */
    _Atomic bool used;           /* a stream of either direction has passed through the layer */
    tally_side zlib, ctxz[SPECS_MAX];
} tally;

/* For any process of a run, whoever its user is. NULL on failure. */
tally *tally_join(const char *address);

void tally_specs(const tally *totals, char specs[SPECS_SIZE]);

/* Adds the CPU time since os_thread_time gave `started` to `work`. */
void tally_charge(tally_work *work, uint64_t started);

void tally_note_memory(tally_work *work, uint64_t bytes);

#endif

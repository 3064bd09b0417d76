/*
 * The totals of a measurement. Under ctxz-run they live in memory that every process maps, so one
 * report covers them all, however they end.
 */
#ifndef CTXZ_ZLIB_TALLY_H
#define CTXZ_ZLIB_TALLY_H

#include "layer.h"

#include <stdatomic.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

#define TALLY_MAGIC UINT64_C(0x32796c6c61547a78)

/*
 * A shared tally is a sealed memory file in a process of ctxz-run, its holder. Its address is
 * "PID.DESCRIPTOR.NONCE", which is no secret. The file and the holder's abstract socket are both
 * named by the address after this prefix.
 */
#define TALLY_PREFIX "ctxz-run."
#define TALLY_ADDRESS_SIZE 40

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
} tally_side;

typedef struct tally {
    uint64_t magic;
    char program[256]; /* need not end in a null: any process of the run can write here */
    bool is_measuring; /* in write mode, `used` alone is kept */
    _Atomic uint64_t streams;
    _Atomic uint64_t unmeasured; /* streams for whose twin there was no memory */
    _Atomic uint32_t hazards;    /* a bit for each */
    _Atomic bool used;           /* a stream of either direction has passed through the layer */
    tally_side zlib, ctxz;
} tally;

/* Opens the holder's file, where the kernel allows that: for its own user and for root. Or -1. */
int tally_open(const char *address);

/* Both return NULL on failure. The second is for any process of the run, whoever its user is. */
tally *tally_map(int fd);
tally *tally_join(const char *address);

pid_t tally_holder(const char *address);
socklen_t tally_socket_name(struct sockaddr_un *name, const char *address);

/* Room for the one descriptor that the holder sends. */
typedef union tally_parcel {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
} tally_parcel;

/* Nanoseconds. The second adds the time since `started` to `work`, and returns the time now. */
uint64_t tally_clock(void);
uint64_t tally_charge(tally_work *work, uint64_t started);

void tally_note_memory(tally_work *work, uint64_t bytes);

#endif

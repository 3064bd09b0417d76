/*
 * How a file ends, found without reading all of it. A chain is a container and the continuations
 * that follow it: the least that must be decoded to restore the model at its end.
 */
#ifndef CTXZ_CLI_TAIL_H
#define CTXZ_CLI_TAIL_H

#include "transfer.h"

/* The most data that --append puts in one chain. It bounds the time to start. */
#define CHAIN_MAX (4 * MIB)

typedef enum tail_state {
    TAIL_WHOLE,
    TAIL_TORN,   /* a write was cut short, or the last stream was never finished */
    TAIL_UNREAD, /* it ends with a trailer, of a stream too long to read */
    TAIL_DAMAGED /* or it could not be read; the transfer has the cause */
} tail_state;

typedef struct tail {
    tail_state state;
    uint64_t good_end;    /* what follows it is to be cut off */
    bool unfinished;      /* the good bytes end at a flush */
    bool ends_in_zeros;   /* and in zeros, which a crash may have put in place of data */
    bool in_frame;        /* the torn bytes are a frame */
    bool has_chain;       /* the good bytes end with a chain, and not with a frame or padding */
    uint64_t chain_start; /* its offset */
    uint64_t chain_size;  /* of its data */
    bool replayed;        /* the coder stands at good_end */
} tail;

/* `t` reads the file, of `size` bytes, and discards its output. */
tail tail_find(transfer *t, coder *c, uint64_t size);

/* Brings the coder to the end of the last chain's good bytes. */
bool tail_replay(transfer *t, coder *c, const tail *found);

#endif

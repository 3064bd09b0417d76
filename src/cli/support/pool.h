/* Threads that work on pieces of one transfer's input, and write the results in order. */
#ifndef CTXZ_CLI_POOL_H
#define CTXZ_CLI_POOL_H

#include "../commands/transfer.h"

typedef struct pool pool;

/* Turns all of piece->in into piece->out, both in memory, with the calling thread's coder. */
typedef bool piece_fn(transfer *piece, coder *c);

/*
 * How many threads to use, each with a model of `memory` bytes, on pieces that take `piece_size`
 * for their input and output together. It is what -T says, or else what the memory limit allows.
 */
size_t pool_threads(const settings *s, uint64_t memory, uint64_t piece_size);

/*
 * From a submit to the next drain the pool owns whole->out and whole->progress. Every failure here
 * leaves its cause in `whole` by the time the pool is closed.
 */
pool *pool_open(transfer *whole, piece_fn *work, size_t threads);

/* Takes the next `size` bytes held by whole->in. */
bool pool_submit(pool *p, size_t size);

/* Whether any piece has yet to be written. */
bool pool_is_busy(pool *p);

/* Both wait until every piece is written, or one has failed. */
bool pool_drain(pool *p);
bool pool_close(pool *p);

#endif

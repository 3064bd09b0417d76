/* The parts of compressing that --append puts together in its own way. */
#ifndef CTXZ_CLI_ENCODE_H
#define CTXZ_CLI_ENCODE_H

#include "transfer.h"

/* Begins a stream with t->options, and the dictionary or profile. */
bool start_encoder(transfer *t, coder *c);

/* Gives the stream up to `limit` bytes of input, flushed as asked, and finishes it. */
bool encode_member(transfer *t, ctxz_stream *stream, uint64_t limit);

/* As `encode`, for a file that will grow: what is not a frame holds `limit` bytes at most. */
bool encode_in_members(transfer *t, uint64_t limit);

#endif

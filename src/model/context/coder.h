/*
 * A range encoder or decoder behind one interface, so that a model's loop is written once.
 * `decoding` is a constant wherever the loop is inlined, and the other side's code falls away.
 *
 * A model codes a byte in one or more events and then calls coder_commit. It may change its state
 * only once that has succeeded, since a decoder that ran out of input starts the byte again.
 */
#ifndef CTXZ_MODEL_CONTEXT_CODER_H
#define CTXZ_MODEL_CONTEXT_CODER_H

#include "coder/range.h"

typedef struct coder {
    bool decoding;
    unsigned symbol; /* an encoder knows it from the start; a decoder's model sets it */
    uint64_t unit;   /* of the event under way */
    const uint8_t *in, *end;
    uint8_t *out;
    range_encoder encoder;
    range_decoder decoder, committed;
    bool stalled;
} coder;

CTXZ_INLINE coder coder_for_encoding(const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return (coder){.in = in, .end = in + size, .encoder = range_encoder_start(out, room, 0)};
}

CTXZ_INLINE coder coder_for_decoding(const decode_io *io)
{
    const range_decoder rc = range_decoder_open(io, 0);
    return (coder){
        .decoding = true, .out = io->out, .end = io_out_end(io), .decoder = rc, .committed = rc};
}

CTXZ_INLINE size_t coder_finish(coder *c)
{
    return range_encoder_finish(&c->encoder);
}

CTXZ_INLINE decode_result coder_close(const coder *c, decode_io *io)
{
    if (c->stalled)
        return range_stall(&c->committed, &c->decoder, io, c->out);
    return range_decoder_close(&c->decoder, io, c->out);
}

/* Begins a byte, if there is another. */
CTXZ_INLINE bool coder_next(coder *c)
{
    if (c->decoding) {
        c->committed = c->decoder;
        return c->out < c->end;
    }
    if (c->in == c->end)
        return false;
    c->symbol = *c->in++;
    return true;
}

/* False if a decoder needs more input to be sure of the events so far. The model must then stop. */
CTXZ_INLINE bool coder_settled(coder *c)
{
    if (!c->decoding || range_settled(&c->decoder))
        return true;
    c->stalled = true;
    return false;
}

/* Ends the byte, or fails as coder_settled does. */
CTXZ_INLINE bool coder_commit(coder *c)
{
    if (!coder_settled(c))
        return false;
    if (c->decoding)
        *c->out++ = (uint8_t)c->symbol;
    return true;
}

/* Begins an event whose counts add up to `total`, which is not 0. */
CTXZ_INLINE void coder_begin(coder *c, uint32_t total)
{
    c->unit = (c->decoding ? c->decoder.range : c->encoder.range) / total;
    if (c->decoding && unlikely(c->decoder.code >= c->unit * total))
        range_reject(&c->decoder);
}

/* For a decoder: the point, below the total, that the code falls on. */
CTXZ_INLINE uint32_t coder_target(const coder *c)
{
    return (uint32_t)(c->decoder.code / c->unit);
}

/* For a decoder: whether the target is `point` or more, without a division. */
CTXZ_INLINE bool coder_reaches(const coder *c, uint32_t point)
{
    return c->decoder.code >= c->unit * point;
}

/* Ends the event, by coding the span of its outcome. */
CTXZ_INLINE void coder_span(coder *c, uint32_t start, uint32_t count)
{
    if (c->decoding)
        range_decode(&c->decoder, c->unit, start, count);
    else
        range_encode_span(&c->encoder, c->unit * start, c->unit * count);
}

/* A whole binary event: whether the byte is `guess`, which it is with probability `prob`. */
CTXZ_INLINE bool coder_match(coder *c, unsigned guess, uint32_t prob)
{
    const uint64_t range = c->decoding ? c->decoder.range : c->encoder.range;
    const uint64_t split = (range >> PROB_BITS) * prob;
    const bool matched = c->decoding ? c->decoder.code < split : c->symbol == guess;
    /* The model branches on the answer anyway, so there is no need to select without a branch. */
    if (matched)
        c->symbol = guess;
    if (c->decoding)
        range_decode_span(&c->decoder, matched ? 0 : split, matched ? split : range - split);
    else
        range_encode_span(&c->encoder, matched ? 0 : split, matched ? split : range - split);
    return matched;
}

#endif

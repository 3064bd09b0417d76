/*
 * Either side of the range coder, so that a model's loop is written once. `decoding` is a constant
 * wherever the loop is inlined, and the other side's code falls away.
 *
 * A model codes a byte in one or more events and then calls channel_commit. It may change its state
 * only once that has succeeded, since a decoder that ran out of input takes the byte up afresh.
 */
#ifndef CTXZ_MODEL_CONTEXT_CHANNEL_H
#define CTXZ_MODEL_CONTEXT_CHANNEL_H

#include "coder/range.h"

typedef struct channel {
    bool decoding;
    unsigned symbol; /* an encoder knows it from the start; a decoder's model sets it */
    uint64_t unit;   /* of the event under way */
    const uint8_t *in, *end;
    uint8_t *out;
    range_encoder encoder;
    range_decoder decoder, committed;
    bool stalled;
} channel;

CTXZ_INLINE channel channel_encoder(const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return (channel){.in = in, .end = in + size, .encoder = range_encoder_start(out, room, 0)};
}

CTXZ_INLINE channel channel_decoder(const decode_io *io)
{
    const range_decoder rc = range_decoder_open(io, 0);
    return (channel){
        .decoding = true, .out = io->out, .end = io_out_end(io), .decoder = rc, .committed = rc};
}

CTXZ_INLINE size_t channel_finish(channel *ch)
{
    return range_encoder_finish(&ch->encoder);
}

CTXZ_INLINE decode_result channel_close(const channel *ch, decode_io *io)
{
    if (ch->stalled)
        return range_stall(&ch->committed, &ch->decoder, io, ch->out);
    return range_decoder_close(&ch->decoder, io, ch->out);
}

/* Begins a byte, if there is another. */
CTXZ_INLINE bool channel_next(channel *ch)
{
    if (ch->decoding) {
        ch->committed = ch->decoder;
        return ch->out < ch->end;
    }
    if (ch->in == ch->end)
        return false;
    ch->symbol = *ch->in++;
    return true;
}

/* Whether the events so far stand whatever input follows. If not, the model must leave its loop. */
CTXZ_INLINE bool channel_settled(channel *ch)
{
    if (!ch->decoding || range_settled(&ch->decoder))
        return true;
    ch->stalled = true;
    return false;
}

/* Ends the byte, or fails as channel_settled does. */
CTXZ_INLINE bool channel_commit(channel *ch)
{
    if (!channel_settled(ch))
        return false;
    if (ch->decoding)
        *ch->out++ = (uint8_t)ch->symbol;
    return true;
}

/* Begins an event whose counts add up to `total`, which is not 0. */
CTXZ_INLINE void channel_divide(channel *ch, uint32_t total)
{
    ch->unit = (ch->decoding ? ch->decoder.range : ch->encoder.range) / total;
    if (ch->decoding && unlikely(ch->decoder.code >= ch->unit * total))
        range_reject(&ch->decoder);
}

/* For a decoder: the point, below the total, that the code falls on. */
CTXZ_INLINE uint32_t channel_target(const channel *ch)
{
    return (uint32_t)(ch->decoder.code / ch->unit);
}

/* For a decoder: whether the target is `point` or more, without a division. */
CTXZ_INLINE bool channel_reaches(const channel *ch, uint32_t point)
{
    return ch->decoder.code >= ch->unit * point;
}

/* Ends the event. */
CTXZ_INLINE void channel_take(channel *ch, uint32_t start, uint32_t count)
{
    if (ch->decoding)
        range_decode(&ch->decoder, ch->unit, start, count);
    else
        range_encode_span(&ch->encoder, ch->unit * start, ch->unit * count);
}

/* A whole event: whether the byte is `guess`. */
CTXZ_INLINE bool channel_guess(channel *ch, unsigned guess, uint32_t prob)
{
    const uint64_t range = ch->decoding ? ch->decoder.range : ch->encoder.range;
    const uint64_t split = (range >> PROB_BITS) * prob;
    const bool right = ch->decoding ? ch->decoder.code < split : ch->symbol == guess;
    /* The model branches on the answer anyway, so there is no need to select without a branch. */
    if (right)
        ch->symbol = guess;
    if (ch->decoding)
        range_decode_span(&ch->decoder, right ? 0 : split, right ? split : range - split);
    else
        range_encode_span(&ch->encoder, right ? 0 : split, right ? split : range - split);
    return right;
}

#endif

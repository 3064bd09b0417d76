/*
 * A range coder with 64-bit registers that moves 32 bits at a time, so that its one unpredictable
 * branch is taken once in four compressed bytes.
 *
 * A payload ends on the fewest bytes that decode alike whatever follows them, so it needs no
 * length. The decoder reads zeros for bytes that have not arrived, and `slack` is the most that
 * the real ones could add. A step is settled when no value of them would change it:
 *
 *     range_decoder next = rc;
 *     symbol = read_symbol(model, &next);      changes nothing in the model
 *     if (!range_settled(&next))
 *         return range_stall(&rc, &next, io, out);
 *     rc = next;
 *     update(model, symbol);
 */
#ifndef CTXZ_CODER_RANGE_H
#define CTXZ_CODER_RANGE_H

#include "coder/io.h"

/* The coder renormalises when its range falls below this. */
#define RANGE_MIN (UINT64_C(1) << 32)

/* A binary decision's probability is that of a one, from 1 to PROB_ONE - 1. */
#define PROB_BITS 16
#define PROB_ONE (UINT32_C(1) << PROB_BITS)

typedef struct range_encoder {
    uint64_t low, range;
    uint32_t carry; /* still to be added to the bytes already written */
    uint8_t *out;
    size_t size; /* of the payload so far; past `room`, bytes are counted but not kept */
    size_t room;
} range_encoder;

/* The payload's first byte will be `first` or more. */
CTXZ_INLINE range_encoder range_encoder_start(uint8_t *out, size_t room, uint8_t first)
{
    const uint64_t low = (uint64_t)first << 56;
    return (range_encoder){.low = low, .range = ~low, .out = out, .room = room};
}

/* Adds one to the number that the words from `start` to `end` spell. */
CTXZ_OUTLINE void range_ripple(const uint8_t *start, uint8_t *end)
{
    for (uint32_t word = 0; word == 0 && end != start; end -= 4) {
        word = load_be32(end - 4) + 1;
        store_be32(end - 4, word);
    }
}

/* Writes four bytes, so the buffer needs that many past `room`. */
CTXZ_INLINE void range_put_word(range_encoder *rc)
{
    if (likely(rc->size <= rc->room)) {
        uint8_t *p = rc->out + rc->size;
        store_be32(p, (uint32_t)(rc->low >> 32));
        if (rc->size != 0) {
            const uint32_t word = load_be32(p - 4) + rc->carry;
            store_be32(p - 4, word);
            if (unlikely(word < rc->carry))
                range_ripple(rc->out, p - 4);
        }
    }
    rc->carry = 0;
    rc->low <<= 32;
    rc->size += 4;
}

/* Narrows the interval to `width` units from `offset`. */
CTXZ_INLINE void range_encode_span(range_encoder *rc, uint64_t offset, uint64_t width)
{
    rc->low += offset;
    rc->carry += rc->low < offset;
    rc->range = width;
    if (unlikely(width < RANGE_MIN)) {
        range_put_word(rc);
        rc->range <<= 32;
    }
}

/* start + count <= total < 2^24 */
CTXZ_INLINE void range_encode(range_encoder *rc, uint32_t start, uint32_t count, uint32_t total)
{
    const uint64_t unit = rc->range / total;
    range_encode_span(rc, unit * start, unit * count);
}

CTXZ_INLINE void range_encode_bit(range_encoder *rc, uint32_t prob, unsigned bit)
{
    const uint64_t split = (rc->range >> PROB_BITS) * prob;
    const uint64_t zero = (uint64_t)bit - 1;
    range_encode_span(rc, split & zero, split + ((rc->range - 2 * split) & zero));
}

/* Ends the payload and returns its size, which exceeds `room` if it did not fit. */
CTXZ_INLINE size_t range_encoder_finish(range_encoder *rc)
{
    size_t bytes = 1;
    uint64_t mask = UINT64_MAX >> 8;
    while (rc->range <= mask || (-rc->low & mask) >= rc->range - mask) {
        bytes++;
        mask >>= 8;
    }
    const size_t size = rc->size + bytes;
    const uint64_t gap = -rc->low & mask;
    rc->low += gap;
    rc->carry += rc->low < gap;
    range_put_word(rc);
    range_put_word(rc);
    return size;
}

typedef struct range_decoder {
    uint64_t code; /* the eight bytes before in[at], less the interval's low end */
    uint64_t range;
    uint64_t slack; /* the most that missing input could add to `code`; all ones if rejected */
    const uint8_t *in;
    size_t at; /* may pass `size` */
    size_t size;
} range_decoder;

/* Whether the steps so far are valid, and would be the same whatever input comes next. */
CTXZ_INLINE bool range_settled(const range_decoder *rc)
{
    return likely(rc->range - rc->code > rc->slack);
}

/* Marks the step as invalid, so that range_settled fails. */
CTXZ_INLINE void range_reject(range_decoder *rc)
{
    rc->code = 0;
    rc->slack = UINT64_MAX;
}

/*
 * Starts or resumes a segment; `first` is what the encoder was given.
 *
 * A call may be offered fewer bytes than the last one looked at, too few to settle even the steps
 * already taken. Such a coder is rejected here, so a resumed coder is always settled or rejected.
 * A rejected one settles no step, has no zero next, cannot close, and leaves the cursor as it was.
 * A model may therefore deliver what it has already decoded, and nothing else.
 */
CTXZ_INLINE range_decoder range_decoder_open(const decode_io *io, uint8_t first)
{
    const bool fresh = io->cursor.range == 0;
    const uint64_t low = fresh ? (uint64_t)first << 56 : io->cursor.low;
    range_decoder rc = {.code = load_be64_padded(io->in, io->in_size, 0) - low,
                        .range = fresh ? ~low : io->cursor.range,
                        .slack = io->in_size < 8 ? UINT64_MAX >> (8 * io->in_size) : 0,
                        .in = io->in,
                        .at = 8,
                        .size = io->in_size};
    if (unlikely(rc.code >= rc.range || (!fresh && !range_settled(&rc))))
        range_reject(&rc);
    return rc;
}

CTXZ_INLINE void range_decode_span(range_decoder *rc, uint64_t offset, uint64_t width)
{
    rc->code -= offset;
    rc->range = width;
    if (likely(width >= RANGE_MIN))
        return;
    rc->range <<= 32;
    if (likely(rc->at + 4 <= rc->size)) {
        rc->code = rc->code << 32 | load_be32(rc->in + rc->at);
    } else {
        const size_t present = rc->at < rc->size ? rc->size - rc->at : 0;
        rc->code = rc->code << 32 | load_be64_tail(rc->in, rc->size, rc->at) >> 32;
        rc->slack |= rc->slack << 32 | UINT32_MAX >> (8 * present);
    }
    rc->at += 4;
}

/* The cumulative count, below `total`, that the code stands for. Follow with range_decode. */
CTXZ_INLINE uint32_t range_target(range_decoder *rc, uint32_t total, uint64_t *unit)
{
    *unit = rc->range / total;
    const uint64_t target = rc->code / *unit;
    if (likely(target < total))
        return (uint32_t)target;
    range_reject(rc);
    return 0;
}

CTXZ_INLINE void range_decode(range_decoder *rc, uint64_t unit, uint32_t start, uint32_t count)
{
    range_decode_span(rc, unit * start, unit * count);
}

CTXZ_INLINE unsigned range_decode_bit(range_decoder *rc, uint32_t prob)
{
    const uint64_t split = (rc->range >> PROB_BITS) * prob;
    const unsigned bit = rc->code < split;
    const uint64_t zero = (uint64_t)bit - 1;
    range_decode_span(rc, split & zero, split + ((rc->range - 2 * split) & zero));
    return bit;
}

/* The same, for a bit that is mostly zero and that the caller branches on. */
CTXZ_INLINE bool range_decode_rare(range_decoder *rc, uint32_t prob)
{
    const uint64_t split = (rc->range >> PROB_BITS) * prob;
    if (unlikely(rc->code < split)) {
        range_decode_span(rc, 0, split);
        return true;
    }
    range_decode_span(rc, split, rc->range - split);
    return false;
}

/*
 * Whether range_decode_bit would give a zero; range_take_zero then consumes it. Missing bytes could
 * only raise the code, so a zero that follows a settled step is settled too.
 */
CTXZ_INLINE bool range_next_is_zero(const range_decoder *rc, uint32_t prob)
{
    return rc->code >= (rc->range >> PROB_BITS) * prob;
}

CTXZ_INLINE void range_take_zero(range_decoder *rc, uint32_t prob)
{
    const uint64_t split = (rc->range >> PROB_BITS) * prob;
    range_decode_span(rc, split, rc->range - split);
}

/* Copies what a step can change, field by field: a vector copy would defeat store forwarding. */
CTXZ_INLINE void range_save(range_decoder *saved, const volatile range_decoder *rc)
{
    saved->code = rc->code;
    saved->range = rc->range;
    saved->slack = rc->slack;
    saved->at = rc->at;
}

/* Saves the registers for the next call, and consumes the bytes that they no longer need. */
CTXZ_INLINE void range_suspend(const range_decoder *rc, decode_io *io)
{
    if (rc->slack != UINT64_MAX) {
        io->cursor.low = load_be64_padded(rc->in, rc->size, rc->at - 8) - rc->code;
        io->cursor.range = rc->range;
        io_consume(io, rc->at - 8);
    }
}

/*
 * Ends a call whose last step did not settle; `rc` and `next` are the coder before and after it.
 * If that step had all its input, the data is corrupt.
 */
CTXZ_INLINE decode_result range_stall(const range_decoder *rc, const range_decoder *next,
                                      decode_io *io, uint8_t *out)
{
    io_deliver(io, out);
    if (next->at <= next->size)
        return DECODE_CORRUPT;
    range_suspend(rc, io);
    return DECODE_NEED_INPUT;
}

/* Ends a call because the output is full or, if cursor.left is now zero, the segment is done. */
CTXZ_INLINE decode_result range_decoder_close(const range_decoder *rc, decode_io *io, uint8_t *out)
{
    io_deliver(io, out);
    if (io->cursor.left != 0) {
        range_suspend(rc, io);
        return DECODE_NEED_OUTPUT;
    }
    if (!range_settled(rc))
        return range_stall(rc, rc, io, out);

    /* The payload is the shortest prefix that settles everything, as in range_encoder_finish. */
    const uint64_t window = load_be64_padded(rc->in, rc->size, rc->at - 8);
    size_t size = rc->at - 7;
    for (uint64_t mask = UINT64_MAX >> 8; mask != 0; mask >>= 8, size++)
        if (rc->code >= (window & mask) && rc->range - (rc->code - (window & mask)) > mask)
            break;
    io_consume(io, size);
    return DECODE_DONE;
}

#endif

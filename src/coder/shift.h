/*
 * Bloom's coder for totals that are powers of two. It scales by a shift, moves a byte at a time,
 * and never carries: an interval that straddles the byte just written loses its upper part
 * (Rubin's rule).
 *
 * The interval is kept as `low` and `unit`, the width of one count. Renormalising multiplies code
 * and unit alike and so leaves their quotient alone; the decoder therefore starts its next
 * division first, and renormalises, without a branch, while that runs.
 *
 * Payloads end, and decoding steps settle, as in range.h.
 */
#ifndef CTXZ_CODER_SHIFT_H
#define CTXZ_CODER_SHIFT_H

#include "coder/io.h"

/* Bytes move out while the interval is narrower than this. */
#define SHIFT_RANGE_MIN (UINT64_C(1) << 44)

typedef struct shift_interval {
    uint64_t low, unit;
    unsigned bits; /* the total is 2^bits, at most 2^16 */
} shift_interval;

/* Narrows to `count` from `start`, and returns how far `low` rose. */
CTXZ_INLINE uint64_t shift_narrow(shift_interval *iv, uint32_t start, uint32_t count)
{
    const uint64_t offset = iv->unit * start;
    iv->low += offset;
    iv->unit = iv->unit * count >> iv->bits;
    return offset;
}

CTXZ_INLINE bool shift_is_narrow(const shift_interval *iv)
{
    return iv->unit < SHIFT_RANGE_MIN >> iv->bits;
}

/* Moves out one byte if one is due, and returns how many that was. */
CTXZ_INLINE size_t shift_renormalise(shift_interval *iv)
{
    const size_t bytes = shift_is_narrow(iv);
    iv->low <<= 8 * bytes;
    iv->unit <<= 8 * bytes;
    return bytes;
}

/*
 * After shift_renormalise: whether the interval would carry, or is still too narrow. With a total
 * of 256 or less it is never still too narrow.
 */
CTXZ_INLINE bool shift_needs_repair(const shift_interval *iv)
{
    return unlikely(iv->low + (iv->unit << iv->bits) < iv->low) ||
           unlikely(iv->bits > 8 && shift_is_narrow(iv));
}

/* Applies Rubin's rule and finishes renormalising. Returns the further bytes moved out, up to five.
 */
CTXZ_INLINE size_t shift_repair(shift_interval *iv)
{
    uint64_t range = iv->unit << iv->bits;
    for (size_t bytes = 0;; bytes++) {
        if (iv->low + range < iv->low)
            range = -iv->low;
        if (range >= SHIFT_RANGE_MIN) {
            iv->unit = range >> iv->bits;
            return bytes;
        }
        iv->low <<= 8;
        range <<= 8;
    }
}

/* The fewest further bytes that lie within the interval whatever follows them, and their value. */
CTXZ_INLINE size_t shift_ending(const shift_interval *iv, uint64_t *value)
{
    const uint64_t range = iv->unit << iv->bits;
    size_t bytes = 1;
    uint64_t mask = UINT64_MAX >> 8;
    for (; range <= mask || (-iv->low & mask) >= range - mask; mask >>= 8)
        bytes++;
    *value = iv->low + (-iv->low & mask);
    return bytes;
}

typedef struct shift_encoder {
    shift_interval iv;
    uint8_t *out;
    size_t size; /* of the payload so far; past `room`, bytes are counted but not kept */
    size_t room;
} shift_encoder;

/* The buffer needs eight bytes past `room`. */
CTXZ_INLINE shift_encoder shift_encoder_start(uint8_t *out, size_t room, unsigned bits)
{
    return (shift_encoder){{0, UINT64_MAX >> bits, bits}, .out = out, .room = room};
}

CTXZ_INLINE void shift_encode(shift_encoder *sc, uint32_t start, uint32_t count)
{
    (void)shift_narrow(&sc->iv, start, count);
    store_be64(sc->out + min_size(sc->size, sc->room), sc->iv.low);
    sc->size += shift_renormalise(&sc->iv);
    if (shift_needs_repair(&sc->iv))
        sc->size += shift_repair(&sc->iv);
}

/* Ends the payload and returns its size, which exceeds `room` if it did not fit. */
CTXZ_INLINE size_t shift_encoder_finish(const shift_encoder *sc)
{
    uint64_t value;
    const size_t bytes = shift_ending(&sc->iv, &value);
    store_be64(sc->out + min_size(sc->size, sc->room), value);
    return sc->size + bytes;
}

typedef struct shift_decoder {
    shift_interval iv;
    uint64_t code;   /* the eight bytes from in[at], less the interval's low end */
    uint64_t target; /* code / unit: the count that the code falls on, if below the total */
    const uint8_t *in;
    size_t at;
    size_t size;
} shift_decoder;

CTXZ_INLINE void shift_reload(shift_decoder *sc)
{
    sc->code = load_be64_padded(sc->in, sc->size, sc->at) - sc->iv.low;
    sc->target = sc->code / sc->iv.unit;
}

/* Starts or resumes a segment. Check shift_has_target before using the target. */
CTXZ_INLINE shift_decoder shift_decoder_open(const decode_io *io, unsigned bits)
{
    const uint64_t unit = io->cursor.range != 0 ? io->cursor.range : UINT64_MAX >> bits;
    shift_decoder sc = {{io->cursor.low, unit, bits}, .in = io->in, .size = io->in_size};
    shift_reload(&sc);
    return sc;
}

CTXZ_INLINE bool shift_has_target(const shift_decoder *sc)
{
    return likely(sc->target < UINT64_C(1) << sc->iv.bits);
}

/* The slow path of shift_decode: the interval needs repair, or the input is about to run out. */
CTXZ_INLINE bool shift_settle(shift_decoder *sc)
{
    const uint64_t room = ~sc->iv.low;
    const bool inside = shift_has_target(sc) && sc->code <= room;
    sc->at += shift_repair(&sc->iv);
    if (!inside || sc->at >= sc->size)
        return false;
    shift_reload(sc);
    const uint64_t slack = sc->at + 8 > sc->size ? UINT64_MAX >> (8 * (sc->size - sc->at)) : 0;
    return shift_has_target(sc) && (sc->iv.unit << sc->iv.bits) - sc->code > slack;
}

/*
 * Takes the span that holds the target. False if bytes that have not arrived could change that, or
 * if the input is invalid.
 */
CTXZ_INLINE bool shift_decode(shift_decoder *sc, uint32_t start, uint32_t count)
{
    sc->code -= shift_narrow(&sc->iv, start, count);
    sc->target = sc->code / sc->iv.unit;
    const size_t bytes = shift_renormalise(&sc->iv);
    sc->at += bytes;
    if (shift_needs_repair(&sc->iv) || unlikely(sc->at + 8 > sc->size)) {
        sc->code <<= 8 * bytes;
        return shift_settle(sc);
    }
    sc->code = load_be64(sc->in + sc->at) - sc->iv.low;
    return shift_has_target(sc);
}

CTXZ_INLINE void shift_suspend(const shift_decoder *sc, decode_io *io)
{
    io->cursor.low = sc->iv.low;
    io->cursor.range = sc->iv.unit;
    io_consume(io, sc->at);
}

/*
 * Ends a call whose last step did not settle; `sc` and `next` are the coder before and after it.
 * If that step had all its input, the data is corrupt.
 */
CTXZ_INLINE decode_result shift_stall(const shift_decoder *sc, const shift_decoder *next,
                                      decode_io *io, uint8_t *out)
{
    io_deliver(io, out);
    if (next->at + 8 <= next->size)
        return DECODE_CORRUPT;
    shift_suspend(sc, io);
    return DECODE_NEED_INPUT;
}

/* Ends a call because the output is full or, if cursor.left is now zero, the segment is done. */
CTXZ_INLINE decode_result shift_decoder_close(const shift_decoder *sc, decode_io *io, uint8_t *out)
{
    io_deliver(io, out);
    shift_suspend(sc, io);
    if (io->cursor.left != 0)
        return DECODE_NEED_OUTPUT;
    uint64_t value;
    const size_t bytes = shift_ending(&sc->iv, &value);
    if (bytes > io->in_size)
        return DECODE_NEED_INPUT;
    if ((load_be64_padded(io->in, bytes, 0) ^ value) != 0)
        return io_corrupt(io, "a segment does not end as its coder would end it");
    io_consume(io, bytes);
    return DECODE_DONE;
}

#endif

/*
 * Bit I/O, high bit first. A payload is padded with zeros to a whole byte.
 *
 * The reader sees zeros past its input, so a step reads freely and checks once, before it changes
 * the model:
 *
 *     const size_t start = br.bit;
 *     value = read_code(model, &br);
 *     if (!bits_settled(&br))
 *         return bits_stall(start, io, out);
 */
#ifndef CTXZ_CODER_BITS_H
#define CTXZ_CODER_BITS_H

#include "coder/io.h"

typedef struct bit_writer {
    uint64_t held;
    unsigned count; /* bits of `held` that are not yet in a whole byte */
    uint8_t *out;
    size_t size; /* of the payload so far; past `room`, bytes are counted but not kept */
    size_t room;
} bit_writer;

CTXZ_INLINE bit_writer bit_writer_start(uint8_t *out, size_t room)
{
    return (bit_writer){.out = out, .room = room};
}

/* value < 2^count, count <= 56. Writes eight bytes, so the buffer needs that many past `room`. */
CTXZ_INLINE void bits_put(bit_writer *bw, uint64_t value, unsigned count)
{
    bw->held = bw->held << count | value;
    bw->count += count;
    store_be64(bw->out + min_size(bw->size, bw->room), bw->held << (-bw->count & 63));
    bw->size += bw->count >> 3;
    bw->count &= 7;
}

/* Ends the payload and returns its size, which exceeds `room` if it did not fit. */
CTXZ_INLINE size_t bit_writer_finish(const bit_writer *bw)
{
    return bw->size + (bw->count != 0);
}

typedef struct bit_reader {
    const uint8_t *in;
    size_t size;
    size_t bit; /* may pass the input's end */
} bit_reader;

CTXZ_INLINE bit_reader bit_reader_open(const decode_io *io)
{
    return (bit_reader){.in = io->in, .size = io->in_size, .bit = io->cursor.bit};
}

/* At least the next 57 bits, at the top of the result. */
CTXZ_INLINE uint64_t bits_peek(const bit_reader *br)
{
    return load_be64_padded(br->in, br->size, br->bit >> 3) << (br->bit & 7);
}

/* count <= 32 */
CTXZ_INLINE uint32_t bits_get(bit_reader *br, unsigned count)
{
    const uint64_t ahead = bits_peek(br);
    br->bit += count;
    return (uint32_t)(ahead >> 1 >> (63 - count));
}

/* Whether every bit read so far was real input. */
CTXZ_INLINE bool bits_settled(const bit_reader *br)
{
    return likely(br->bit <= 8 * br->size);
}

/* Ends a call whose last step began at `bit` and ran out of input. The next call repeats it. */
CTXZ_INLINE decode_result bits_stall(size_t bit, decode_io *io, uint8_t *out)
{
    io_deliver(io, out);
    io_consume(io, bit >> 3);
    io->cursor.bit = (uint32_t)(bit & 7);
    return DECODE_NEED_INPUT;
}

/* Ends a call because the output is full or, if cursor.left is now zero, the segment is done. */
CTXZ_INLINE decode_result bit_reader_close(const bit_reader *br, decode_io *io, uint8_t *out)
{
    (void)bits_stall(br->bit, io, out);
    if (io->cursor.left != 0)
        return DECODE_NEED_OUTPUT;
    if (io->cursor.bit == 0)
        return DECODE_DONE;
    if (io->in_size == 0)
        return DECODE_NEED_INPUT;
    if ((uint8_t)(io->in[0] << io->cursor.bit) != 0)
        return io_corrupt(io, "a segment's padding bits are not zero");
    io_consume(io, 1);
    return DECODE_DONE;
}

#endif

/*
 * A block: Bloom's two passes, with the codes sent ahead of the words.
 *
 * The words are in the order of the input, not array by array, which saves sending the arrays'
 * lengths and putting their bytes back in order. A word's table then depends on the word before
 * it, so the block is cut into four lanes whose look-ups overlap.
 */
#include "coder/integer_codes.h"
#include "model/order1/o1huff/o1huff.h"

/* The head holds where each lane ends, in fields of this many bytes. */
CTXZ_INLINE size_t head_field_size(size_t size)
{
    return size <= UINT16_MAX ? 2 : 3;
}

CTXZ_INLINE size_t lane_start(size_t size, size_t lane)
{
    return lane < LANES ? size / LANES * lane : size;
}

CTXZ_INLINE uint32_t workspace_offset(size_t slot)
{
    return (uint32_t)(slot * sizeof(workspace));
}

CTXZ_INLINE workspace *workspace_after(const view *v, uint32_t history)
{
    return (void *)((char *)v->m->work + v->offsets[slot_after(v, history)]);
}

CTXZ_INLINE bool is_merged(const view *v, size_t slot)
{
    return v->offsets[slot] != workspace_offset(slot);
}

/* Sends a slot's bytes to the merge array or to its own workspace, which loses what it held. */
CTXZ_INLINE void assign_workspace(const view *v, size_t slot, bool merged)
{
    v->offsets[slot] = workspace_offset(merged ? v->slots : slot);
    if (!merged && v->ready[slot] > READY_CODE)
        v->ready[slot] = READY_CODE;
}

/* The code for the length of a run of merged or unmerged slots. */
CTXZ_INLINE stepped_code run_code(size_t slots_left)
{
    return (stepped_code){.start = 0, .step = 1, .count = (uint32_t)slots_left};
}

/*
 * The first count finds how many bytes each slot has, and keeps that in `offsets`. The second, with
 * `by_symbol`, counts the symbols in the workspace that each slot then uses.
 */
CTXZ_INLINE void count_block(const view *v, const uint8_t *in, size_t size, bool by_symbol)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        uint32_t history = 0;
        const size_t end = lane_start(size, lane + 1);
        CTXZ_UNROLL(4)
        for (size_t i = lane_start(size, lane); i < end; i++) {
            const unsigned symbol = in[i];
            if (by_symbol)
                workspace_after(v, history)->count[symbol]++;
            else
                v->offsets[slot_after(v, history)]++;
            history = history_after(v, history, symbol);
        }
    }
}

CTXZ_INLINE void put_merge_flags(const view *v, bit_writer *bw)
{
    bits_put(bw, is_merged(v, 0), 1);
    for (size_t slot = 0, start = 0; slot < v->slots; slot++)
        if (slot + 1 == v->slots || is_merged(v, slot + 1) != is_merged(v, slot)) {
            stepped_put(bw, (uint32_t)(slot - start), run_code(v->slots - start));
            start = slot + 1;
        }
}

CTXZ_INLINE bit_writer put_codes(const view *v, const uint8_t *in, size_t size, bit_writer bw)
{
    workspace *work = v->m->work;
    memset(v->offsets, 0, v->slots * sizeof *v->offsets);
    count_block(v, in, size, false);
    for (size_t slot = 0; slot <= v->slots; slot++) {
        assign_workspace(v, slot, slot < v->slots && v->offsets[slot] < v->m->merge);
        if (!is_merged(v, slot))
            memset(work[slot].count, 0, sizeof work[slot].count);
    }
    count_block(v, in, size, true);

    put_merge_flags(v, &bw);
    for (size_t slot = 0; slot <= v->slots; slot++)
        if (!is_merged(v, slot)) {
            huffman_code code;
            ctxz_huffman_build(&code, work[slot].count);
            ctxz_huffman_write(&bw, &code);
            ctxz_huffman_words(&work[slot].words, &code);
        }
    return bw;
}

CTXZ_INLINE uint32_t put_words(const view *v, bit_writer *bw, uint32_t history, const uint8_t *in,
                               size_t count)
{
    huffman_batch batch = {0};
    CTXZ_UNROLL(5)
    for (size_t i = 0; i < count; i++) {
        huffman_add(&batch, &workspace_after(v, history)->words, in[i]);
        history = history_after(v, history, in[i]);
    }
    bits_put(bw, batch.value, batch.count);
    return history;
}

CTXZ_INLINE size_t encode_block(const view *v, const uint8_t *in, size_t size, uint8_t *out,
                                size_t room)
{
    const size_t field = head_field_size(size);
    const size_t head = LANES * field;
    if (room <= head)
        return room + 1;
    bit_writer bw =
        put_codes(v, in, size, bit_writer_start(out + head, min_size(room - head, size)));
    for (size_t lane = 0; lane < LANES; lane++) {
        const size_t end = lane_start(size, lane + 1);
        size_t at = lane_start(size, lane);
        uint32_t history = 0;
        for (; at + HUFFMAN_BATCH <= end; at += HUFFMAN_BATCH)
            history = put_words(v, &bw, history, in + at, HUFFMAN_BATCH);
        (void)put_words(v, &bw, history, in + at, end - at);
        bits_put(&bw, 0, -bw.count % 8);
        for (size_t i = 0; i < field; i++)
            out[lane * field + i] = (uint8_t)(bw.size >> (8 * i));
    }
    return bw.size <= bw.room ? head + bw.size : room + 1;
}

size_t block_encode(o1huff *m, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    return is_hashed(m) ? encode_block(&hashed, in, size, out, room)
                        : encode_block(&direct, in, size, out, room);
}

/* Where a lane ends, from the end of the head. */
CTXZ_INLINE size_t lane_end(const uint8_t *head, size_t size, size_t lane)
{
    const size_t field = head_field_size(size);
    size_t end = 0;
    for (size_t i = 0; i < field; i++)
        end |= (size_t)head[lane * field + i] << (8 * i);
    return end;
}

/* Returns NULL, or what is wrong. */
CTXZ_INLINE const char *get_codes(const view *v, bit_reader *br)
{
    bool merged = bits_get(br, 1);
    for (size_t slot = 0; slot < v->slots; merged = !merged)
        for (size_t last = slot + stepped_get(br, run_code(v->slots - slot)); slot <= last; slot++)
            assign_workspace(v, slot, merged);
    assign_workspace(v, v->slots, false);

    for (size_t slot = 0; slot <= v->slots; slot++)
        if (!is_merged(v, slot)) {
            huffman_code code;
            const char *error = ctxz_huffman_read(br, &code);
            if (error != NULL)
                return error;
            if (!bits_settled(br))
                return "a block ends within its Huffman tables";
            ctxz_huffman_table(&v->m->work[slot].table, &code);
        }
    return NULL;
}

typedef struct lane {
    bit_reader br;
    uint32_t history;
} lane;

/* Decodes `count` words from each of `lane_count` lanes, whose text is `stride` apart. */
CTXZ_INLINE void get_words(const view *v, lane *lanes, size_t lane_count, size_t count,
                           uint8_t *text, size_t stride)
{
    uint64_t ahead[LANES];
    CTXZ_UNROLL(4)
    for (size_t k = 0; k < lane_count; k++)
        ahead[k] = huffman_peek(&lanes[k].br);
    CTXZ_UNROLL(5)
    for (size_t i = 0; i < count; i++)
        CTXZ_UNROLL(4)
    for (size_t k = 0; k < lane_count; k++) {
        const unsigned symbol =
            huffman_take(&ahead[k], &workspace_after(v, lanes[k].history)->table);
        text[k * stride + i] = (uint8_t)symbol;
        lanes[k].history = history_after(v, lanes[k].history, symbol);
    }
    CTXZ_UNROLL(4)
    for (size_t k = 0; k < lane_count; k++)
        huffman_skip(&lanes[k].br, ahead[k]);
}

/* Decodes the gathered payload, whose lanes end at `ends`. Returns NULL, or what is wrong. */
CTXZ_INLINE const char *decode_block(const view *v, const uint32_t ends[LANES], size_t size)
{
    bit_reader br = {.in = v->payload, .size = ends[LANES - 1]};
    const char *error = get_codes(v, &br);
    if (error != NULL)
        return error;

    lane lanes[LANES];
    CTXZ_UNROLL(4)
    for (size_t k = 0; k < LANES; k++)
        lanes[k] =
            (lane){{v->payload, ends[LANES - 1], k == 0 ? br.bit : 8 * (size_t)ends[k - 1]}, 0};
    const size_t stride = lane_start(size, 1);
    size_t done = 0;
    for (; done + HUFFMAN_BATCH <= stride; done += HUFFMAN_BATCH)
        get_words(v, lanes, LANES, HUFFMAN_BATCH, v->text + done, stride);

    CTXZ_UNROLL(4)
    for (size_t k = 0; k < LANES; k++) {
        for (size_t at = k * stride + done; at < lane_start(size, k + 1); at++)
            get_words(v, lanes + k, 1, 1, v->text + at, 0);
        if (bits_get(&lanes[k].br, -lanes[k].br.bit % 8) != 0 || lanes[k].br.bit / 8 != ends[k])
            return "a lane does not end where its block says";
    }
    return NULL;
}

decode_result block_get_head(o1huff *m, decode_io *io)
{
    const size_t head = LANES * head_field_size(m->size);
    if (io->in_size < head)
        return DECODE_NEED_INPUT;
    for (size_t k = 0; k < LANES; k++) {
        m->ends[k] = (uint32_t)lane_end(io->in, m->size, k);
        if (m->ends[k] > m->size)
            return io_corrupt(io, "a block is longer than its data");
    }
    io_consume(io, head);
    return DECODE_DONE;
}

CTXZ_INLINE decode_result get_body(const view *v, decode_io *io)
{
    o1huff *m = v->m;
    const size_t count = min_size(m->ends[LANES - 1] - m->done, io->in_size);
    if (count > 0)
        memcpy(v->payload + m->done, io->in, count);
    io_consume(io, count);
    m->done += (uint32_t)count;
    if (m->done < m->ends[LANES - 1])
        return DECODE_NEED_INPUT;
    const char *error = decode_block(v, m->ends, m->size);
    return error == NULL ? DECODE_DONE : io_corrupt(io, error);
}

decode_result block_get_body(o1huff *m, decode_io *io)
{
    const view hashed = view_of(m, true), direct = view_of(m, false);
    return is_hashed(m) ? get_body(&hashed, io) : get_body(&direct, io);
}

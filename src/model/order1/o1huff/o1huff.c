/*
 * o1huff: Bloom's order-1 static Huffman coder. Each context's bytes form an array with a code of
 * its own, and the short arrays share one, the merge array's.
 *
 * A segment is a block that sends its codes (block.h) or, if it is short, inherits them
 * (inherit.h). Either kind is decoded whole into the state, and delivered from there.
 */
#include "model/order1/o1huff/block.h"
#include "model/order1/o1huff/inherit.h"

enum {
    KEY_ORDER,
    KEY_MERGE,
    KEY_HASH
};

static const ctxz_key_info keys[] = {
    {"order", "context bytes; 2 and more are hashed", 1, 4, 1, NULL, false},
    {"merge", "a context with fewer bytes in a block joins the merge array", 1, SEGMENT_MAX, 128,
     NULL, true},
    {"hash", "bits of a hashed context", 8, 12, 12, NULL, false},
};

/* A segment shorter than this always inherits, unless it is a full one. */
#define BLOCK_MIN 512

typedef enum phase {
    PHASE_START,
    PHASE_GATHER,
    PHASE_PAIRS,
    PHASE_WORDS,
    PHASE_DELIVER
} phase;

static unsigned slot_bits(const model_config *config)
{
    return config->value[KEY_ORDER] == 1 ? 8 : config->value[KEY_HASH];
}

/* More contexts need more bytes to pay for their codes. */
static uint32_t default_segment(const model_config *config)
{
    return config->value[KEY_ORDER] == 1 ? 128 * KIB : 512 * KIB;
}

static size_t state_size(const model_config *config)
{
    return o1huff_size(slot_bits(config), config->segment);
}

static void init(void *state, const model_config *config)
{
    o1huff *m = state;
    const uint32_t order = config->value[KEY_ORDER];
    /* Shifting the multiplier drops the bytes before the context. */
    *m = (o1huff){.slot_bits = slot_bits(config),
                  .multiplier = order == 1 ? 0 : UINT32_C(0x9e3779b1) << (32 - 8 * order),
                  .merge = config->value[KEY_MERGE],
                  .segment = config->segment};
    const view v = view_of(m, true);
    memset(v.ready, READY_NOTHING, v.slots + 1);
    memset(v.alone, false, v.slots + 1);
}

/* Too little to inherit from makes a block of a segment that would otherwise be short. */
static bool is_block(const o1huff *m, size_t size)
{
    return size == m->segment || size >= INHERIT_LIMIT ||
           (size >= BLOCK_MIN && size > 2 * m->known);
}

static void note_segment(o1huff *m, size_t size)
{
    m->known = (uint32_t)min_size(m->known + size, INHERIT_LIMIT);
}

CTXZ_INLINE size_t encode_with(const view v, const uint8_t *in, size_t size, uint8_t *out,
                               size_t room)
{
    const bool block = is_block(v.m, size);
    note_segment(v.m, size);
    if (!block)
        return encode_inheriting(&v, in, size, out, room);
    keep_tail(&v, in, size);
    return encode_block(&v, in, size, out, room);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    o1huff *m = state;
    return m->multiplier == 0 ? encode_with(view_of(m, false), in, size, out, room)
                              : encode_with(view_of(m, true), in, size, out, room);
}

CTXZ_INLINE decode_result deliver(const view *v, decode_io *io)
{
    o1huff *m = v->m;
    uint8_t *end = io_out_end(io);
    memcpy(io->out, v->text + m->size - io->cursor.left, (size_t)(end - io->out));
    io_deliver(io, end);
    if (io->cursor.left > 0)
        return DECODE_NEED_OUTPUT;
    if (is_block(m, m->size))
        keep_tail(v, v->text, m->size);
    else
        learn(v, v->text, m->size);
    note_segment(m, m->size);
    return DECODE_DONE;
}

CTXZ_INLINE decode_result advance(decode_io *io, decode_result result, phase next)
{
    if (result == DECODE_DONE)
        io->cursor.phase = next;
    return result;
}

CTXZ_INLINE decode_result decode_with(const view v, decode_io *io)
{
    decode_result result = DECODE_DONE;
    if (io->cursor.phase == PHASE_START) {
        v.m->size = io->cursor.left;
        v.m->done = 0;
        if (is_block(v.m, v.m->size)) {
            result = advance(io, get_head(v.m, io), PHASE_GATHER);
        } else {
            learn_tail(&v);
            v.m->recent = v.m->history;
            io->cursor.phase = PHASE_PAIRS;
        }
    }
    if (io->cursor.phase == PHASE_GATHER)
        result = advance(io, gather_block(&v, io), PHASE_DELIVER);
    if (io->cursor.phase == PHASE_PAIRS)
        result = advance(io, get_pairs(&v, io), PHASE_WORDS);
    if (io->cursor.phase == PHASE_WORDS)
        result = advance(io, get_inherited_words(&v, io), PHASE_DELIVER);
    return io->cursor.phase == PHASE_DELIVER ? deliver(&v, io) : result;
}

static decode_result decode(void *state, decode_io *io)
{
    o1huff *m = state;
    return m->multiplier == 0 ? decode_with(view_of(m, false), io)
                              : decode_with(view_of(m, true), io);
}

const model MODEL(o1huff) = {
    .info = {"o1huff", "order 1 with static Huffman codes, a block at a time", keys,
             CTXZ_COUNT(keys)},
    .id = 12,
    .default_segment = default_segment,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * o1huff: Bloom's order-1 static Huffman coder. Each context's bytes form an array with a code of
 * its own, and the short arrays share one, the merge array's.
 *
 * A segment is a block that sends its codes (block.c) or, if it is short, inherits them
 * (inherit.c). Either kind is decoded whole into the state, and delivered from there.
 */
#include "model/order1/o1huff/o1huff.h"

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

/* A prime near 2^32 divided by the golden ratio. */
#define HASH_MULTIPLIER UINT32_C(0x9e3779b1)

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
    const size_t slots = ((size_t)1 << slot_bits(config)) + 1;
    const size_t slot_size =
        sizeof(workspace) + sizeof(uint32_t) + sizeof(slot_stats) + 2 * sizeof(uint8_t);
    return sizeof(o1huff) + slots * slot_size + 2 * (size_t)config->segment;
}

static void init(void *state, const model_config *config)
{
    o1huff *m = state;
    const uint32_t order = config->value[KEY_ORDER];
    /* Shifting the multiplier drops the bytes before the context. */
    *m = (o1huff){.slot_bits = slot_bits(config),
                  .multiplier = order == 1 ? 0 : HASH_MULTIPLIER << (32 - 8 * order),
                  .merge = config->value[KEY_MERGE],
                  .segment = config->segment};
    const view v = view_of(m, true);
    memset(v.ready, READY_NOTHING, v.slots + 1);
    memset(v.has_own_code, false, v.slots + 1);
}

/* A short segment is a block too if the earlier ones are too few to inherit good codes from. */
static bool is_block(const o1huff *m, size_t size)
{
    return size == m->segment || size >= INHERIT_LIMIT || (size >= BLOCK_MIN && size > 2 * m->seen);
}

static void note_segment(o1huff *m, size_t size)
{
    m->seen = (uint32_t)min_size(m->seen + size, INHERIT_LIMIT);
}

static uint8_t *text_of(o1huff *m)
{
    return view_of(m, true).text;
}

/* A block's end is set aside, to be learnt only if the next segment inherits. */
static void keep_tail(o1huff *m, const uint8_t *text, size_t size)
{
    m->tail = (uint32_t)min_size(size, INHERIT_LIMIT);
    m->history = 0;
    memmove(text_of(m), text + size - m->tail, m->tail);
}

static void learn_tail(o1huff *m)
{
    if (m->tail != 0)
        inherit_learn(m, text_of(m), m->tail);
    m->tail = 0;
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    o1huff *m = state;
    const bool block = is_block(m, size);
    note_segment(m, size);
    if (block) {
        keep_tail(m, in, size);
        return block_encode(m, in, size, out, room);
    }
    learn_tail(m);
    const size_t written = inherit_encode(m, in, size, out, room);
    inherit_learn(m, in, size);
    return written;
}

static decode_result deliver(o1huff *m, decode_io *io)
{
    const uint8_t *text = text_of(m);
    uint8_t *end = io_out_end(io);
    memcpy(io->out, text + m->size - io->cursor.left, (size_t)(end - io->out));
    io_deliver(io, end);
    if (io->cursor.left > 0)
        return DECODE_NEED_OUTPUT;
    if (is_block(m, m->size))
        keep_tail(m, text, m->size);
    else
        inherit_learn(m, text, m->size);
    note_segment(m, m->size);
    return DECODE_DONE;
}

static decode_result advance(decode_io *io, decode_result result, phase next)
{
    if (result == DECODE_DONE)
        io->cursor.phase = next;
    return result;
}

static decode_result decode(void *state, decode_io *io)
{
    o1huff *m = state;
    decode_result result = DECODE_DONE;
    if (io->cursor.phase == PHASE_START) {
        m->size = io->cursor.left;
        m->done = 0;
        if (is_block(m, m->size)) {
            result = advance(io, block_get_head(m, io), PHASE_GATHER);
        } else {
            learn_tail(m);
            m->recent = m->history;
            io->cursor.phase = PHASE_PAIRS;
        }
    }
    if (io->cursor.phase == PHASE_GATHER)
        result = advance(io, block_get_body(m, io), PHASE_DELIVER);
    if (io->cursor.phase == PHASE_PAIRS)
        result = advance(io, inherit_get_pairs(m, io), PHASE_WORDS);
    if (io->cursor.phase == PHASE_WORDS)
        result = advance(io, inherit_get_words(m, io), PHASE_DELIVER);
    return io->cursor.phase == PHASE_DELIVER ? deliver(m, io) : result;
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

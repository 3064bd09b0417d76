/*
 * o0: adaptive order 0 on a Fenwick tree, Bloom's baseline. Every byte starts with a count of
 * one, and the counts are halved when their total fills 15 bits.
 *
 * The tree is two levels deep, so a byte takes no loop and no branch but the range coder's.
 */
#include "model/model.h"
#include "model/order0/order0.h"

enum {
    KEY_PAPER
};

static const ctxz_key_info keys[] = {
    {"paper", "as published: counts grow by 1, not 16", 0, 1, 0, ctxz_off_on, false},
};

typedef struct o0 {
    fenwick counts;
    uint16_t increment;
} o0;

static size_t state_size(const model_config *config)
{
    (void)config;
    return sizeof(o0);
}

static void init(void *state, const model_config *config)
{
    o0 *m = state;
    ctxz_fenwick_flat(&m->counts);
    m->increment = config->value[KEY_PAPER] != 0 ? ORDER0_INCREMENT_PAPER : ORDER0_INCREMENT;
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    o0 *m = state;
    const uint16_t increment = m->increment;
    range_encoder rc = range_encoder_start(out, room, 0);
    for (size_t i = 0; i < size; i++) {
        const unsigned symbol = in[i];
        order0_encode(&m->counts, &rc, symbol);
        (void)order0_update(&m->counts, fenwick_total(&m->counts), symbol, increment);
    }
    return range_encoder_finish(&rc);
}

CTXZ_INLINE decode_result decode_with(o0 *m, decode_io *io, uint16_t increment)
{
    range_decoder rc = range_decoder_open(io, 0);
    uint32_t total = fenwick_total(&m->counts);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        range_decoder next = rc;
        const unsigned symbol = order0_decode(&m->counts, total, &next);
        if (!range_settled(&next))
            return range_stall(&rc, &next, io, out);
        rc = next;
        total = order0_update(&m->counts, total, symbol, increment);
        *out++ = (uint8_t)symbol;
    }
    return range_decoder_close(&rc, io, out);
}

/* The loop is short of registers, so the increment is a constant in it. */
static decode_result decode(void *state, decode_io *io)
{
    o0 *m = state;
    return m->increment == ORDER0_INCREMENT ? decode_with(m, io, ORDER0_INCREMENT)
                                            : decode_with(m, io, ORDER0_INCREMENT_PAPER);
}

const model MODEL(o0) = {
    .info = {"o0", "adaptive order 0 on a Fenwick tree", keys, CTXZ_COUNT(keys)},
    .id = 7,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

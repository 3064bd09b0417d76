/*
 * o0: adaptive order 0 on a Fenwick tree, Bloom's yardstick. Every byte starts with a count of
 * one, and the counts are halved when their total fills 15 bits.
 *
 * The tree is two levels deep, so a byte takes no loop and no branch but the range coder's.
 */
#include "model/model.h"
#include "model/order0/order0.h"

static size_t state_size(const model_config *config)
{
    (void)config;
    return sizeof(fenwick);
}

static void init(void *state, const model_config *config)
{
    (void)config;
    ctxz_fenwick_flat(state);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    range_encoder rc = range_encoder_start(out, room, 0);
    for (size_t i = 0; i < size; i++) {
        const unsigned symbol = in[i];
        order0_encode(state, &rc, symbol);
        (void)order0_update(state, fenwick_total(state), symbol);
    }
    return range_encoder_finish(&rc);
}

static decode_result decode(void *state, decode_io *io)
{
    range_decoder rc = range_decoder_open(io, 0);
    uint32_t total = fenwick_total(state);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        range_decoder next = rc;
        const unsigned symbol = order0_decode(state, total, &next);
        if (!range_settled(&next))
            return range_stall(&rc, &next, io, out);
        rc = next;
        total = order0_update(state, total, symbol);
        *out++ = (uint8_t)symbol;
    }
    return range_decoder_close(&rc, io, out);
}

const model MODEL(o0) = {
    .info = {"o0", "adaptive order 0 on a Fenwick tree", NULL, 0},
    .id = 7,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

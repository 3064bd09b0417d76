/* o0: adaptive order 0 on a Fenwick tree, Bloom's yardstick. */
#include "coder/fenwick.h"
#include "coder/range.h"
#include "model/model.h"

enum {
    INCREMENT = 16,
    TOTAL_MAX = UINT16_MAX - INCREMENT
};

static uint32_t count_of(const fenwick *tree, unsigned symbol)
{
    return fenwick_below(tree, symbol + 1) - fenwick_below(tree, symbol);
}

static void update(fenwick *tree, unsigned symbol)
{
    fenwick_add(tree, symbol, INCREMENT);
    if (unlikely(fenwick_total(tree) > TOTAL_MAX))
        for (unsigned i = 0; i < 256; i++)
            fenwick_add(tree, i, -(count_of(tree, i) / 2));
}

static size_t state_size(const model_config *config)
{
    (void)config;
    return sizeof(fenwick);
}

static void init(void *state, const model_config *config)
{
    memset(state, 0, state_size(config));
    for (unsigned symbol = 0; symbol < 256; symbol++)
        fenwick_add(state, symbol, 1);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    fenwick *tree = state;
    range_encoder rc = range_encoder_start(out, room, 0);
    for (size_t i = 0; i < size; i++) {
        range_encode(&rc, fenwick_below(tree, in[i]), count_of(tree, in[i]), fenwick_total(tree));
        update(tree, in[i]);
    }
    return range_encoder_finish(&rc);
}

static decode_result decode(void *state, decode_io *io)
{
    fenwick *tree = state;
    range_decoder rc = range_decoder_open(io, 0);
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        range_decoder next = rc;
        uint64_t unit;
        const unsigned symbol = fenwick_find(tree, range_target(&next, fenwick_total(tree), &unit));
        range_decode(&next, unit, fenwick_below(tree, symbol), count_of(tree, symbol));
        if (!range_settled(&next))
            return range_stall(&rc, &next, io, out);
        rc = next;
        update(tree, symbol);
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

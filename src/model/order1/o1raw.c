/*
 * o1raw: Bloom's Order1-Raw, a Fenwick tree for every context. Nothing is forgotten but by
 * halving. A tree is two levels deep, and is cleared only when its context first occurs.
 */
#include "model/order1/order1.h"

enum {
    KEY_ORDER
};

static const ctxz_key_info keys[] = {
    ORDER1_KEY_ORDER,
};

static order1_shape shape_of(const model_config *config)
{
    return (order1_shape){.order = config->value[KEY_ORDER]};
}

static size_t state_size(const model_config *config)
{
    return order1_size(STORE_TREES, shape_of(config));
}

static void init(void *state, const model_config *config)
{
    order1_init(state, STORE_TREES, shape_of(config));
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_TREES, in, size, out, room);
}

static decode_result decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_TREES, io);
}

const model MODEL(o1raw) = {
    .info = {"o1raw", "order 1-0 with a Fenwick tree for every context", keys, CTXZ_COUNT(keys)},
    .id = 8,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * o1list: Bloom's Order1-FixedList, a short self-organizing list for every context. One vector
 * covers a list, and all of them fit in the first-level cache.
 */
#include "model/order1/order1.h"

enum {
    KEY_ORDER,
    KEY_LENGTH
};

static const ctxz_key_info keys[] = {
    ORDER1_KEY_ORDER,
    {"length", "symbols in a list", 1, LIST_LENGTH_MAX, 20, NULL, false},
};

static order1_shape shape_of(const model_config *config)
{
    return (order1_shape){.order = config->value[KEY_ORDER], .length = config->value[KEY_LENGTH]};
}

static size_t state_size(const model_config *config)
{
    return order1_size(STORE_LISTS, shape_of(config));
}

static void init(void *state, const model_config *config)
{
    order1_init(state, STORE_LISTS, shape_of(config));
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_LISTS, in, size, out, room);
}

static decode_result decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_LISTS, io);
}

const model MODEL(o1list) = {
    .info = {"o1list", "order 1-0 with a short list for every context", keys, CTXZ_COUNT(keys)},
    .id = 9,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

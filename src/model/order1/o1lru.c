/*
 * o1lru: Bloom's Order1-ListLRU. There are fewer lists than contexts, and a context that has none
 * takes the one least recently used. One vector covers a list, and the pool is reordered without a
 * branch.
 */
#include "model/order1/order1.h"

enum {
    KEY_ORDER,
    KEY_LISTS,
    KEY_LENGTH
};

static const ctxz_key_info keys[] = {
    ORDER1_KEY_ORDER,
    {"lists", "lists in the pool", 1, ORDER2_SLOTS, 100, NULL, false},
    {"length", "symbols in a list", 1, LIST_LENGTH_MAX, 28, NULL, false},
};

static order1_shape shape_of(const model_config *config)
{
    return (order1_shape){.order = config->value[KEY_ORDER],
                          .lists = config->value[KEY_LISTS],
                          .length = config->value[KEY_LENGTH]};
}

static size_t state_size(const model_config *config)
{
    return order1_size(STORE_POOL, shape_of(config));
}

static void init(void *state, const model_config *config)
{
    order1_init(state, STORE_POOL, shape_of(config));
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_POOL, in, size, out, room);
}

static decode_result decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_POOL, io);
}

const model MODEL(o1lru) = {
    .info = {"o1lru", "order 1-0 with a pool of lists, reused least recent first", keys,
             CTXZ_COUNT(keys)},
    .id = 10,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

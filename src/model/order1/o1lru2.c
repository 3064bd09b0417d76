/*
 * o1lru2: Bloom's Order1-ListLRU2, o1lru with a second pool of longer lists. A context that
 * outgrows its short list trades it for the long one least recently used. Frequent symbols drift
 * to the front, so a search seldom needs a long list's second vector.
 */
#include "model/order1/order1.h"

enum {
    KEY_ORDER,
    KEY_LISTS,
    KEY_LENGTH,
    KEY_LONG_LISTS,
    KEY_LONG_LENGTH
};

static const ctxz_key_info keys[] = {
    ORDER1_KEY_ORDER,
    {"lists", "lists in the short pool", 1, ORDER2_SLOTS, 80, NULL, false},
    {"length", "symbols in a short list", 1, LIST_LENGTH_MAX, 24, NULL, false},
    {"long-lists", "lists in the long pool", 1, ORDER2_SLOTS, 20, NULL, false},
    {"long-length", "symbols in a long list", 1, LIST_LENGTH_MAX, 48, NULL, false},
};

static const char *check(const model_config *config)
{
    return config->value[KEY_LONG_LENGTH] >= config->value[KEY_LENGTH]
               ? NULL
               : "long-length must be from length to 128";
}

static order1_shape shape_of(const model_config *config)
{
    return (order1_shape){.order = config->value[KEY_ORDER],
                          .lists = config->value[KEY_LISTS],
                          .length = config->value[KEY_LENGTH],
                          .long_lists = config->value[KEY_LONG_LISTS],
                          .long_length = config->value[KEY_LONG_LENGTH]};
}

static size_t state_size(const model_config *config)
{
    return order1_size(STORE_TWO_POOLS, shape_of(config));
}

static void init(void *state, const model_config *config)
{
    order1_init(state, STORE_TWO_POOLS, shape_of(config));
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_TWO_POOLS, in, size, out, room);
}

static decode_result decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_TWO_POOLS, io);
}

const model MODEL(o1lru2) = {
    .info = {"o1lru2", "order 1-0 with pools of short and long lists", keys, CTXZ_COUNT(keys)},
    .id = 11,
    .check = check,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

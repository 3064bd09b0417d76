/* ppmc: Moffat's PPM with escape method C, the baseline of Lelewer and Hirschberg and of Bloom. */
#include "model/context/ppm.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    ORDER_DEFAULT = 3,
    TABLE_SHARE = 7 /* sixteenths of the store */
};

typedef struct ppmc {
    uint64_t history;
    uint32_t order;
    store contexts;
} ppmc;

static size_t state_size(const model_config *config)
{
    return config->value[KEY_MEM];
}

static void init(void *state, const model_config *config)
{
    ppmc *m = state;
    m->history = 0;
    m->order = config->value[KEY_ORDER];
    store_init(&m->contexts, config->value[KEY_MEM] - (uint32_t)offsetof(ppmc, contexts),
               TABLE_SHARE);
}

CTXZ_INLINE void run(ppmc *m, coder *rc)
{
    const ppm_method method_c = {.step = 1};
    const unsigned order = m->order;
    uint64_t history = m->history;
    while (coder_next(rc) &&
           ppm_code(&m->contexts, history, order, method_c, exclusion_none(), false, rc))
        history = history << 8 | rc->symbol;
    m->history = history;
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    coder rc = coder_for_encoding(in, size, out, room);
    run(state, &rc);
    return coder_finish(&rc);
}

static decode_result decode(void *state, decode_io *io)
{
    coder rc = coder_for_decoding(io);
    run(state, &rc);
    return coder_close(&rc, io);
}

static const ctxz_key_info keys[] = {
    {"order", "the longest context", 0, HISTORY_SIZE, ORDER_DEFAULT, NULL, 0},
    {"mem", "the model starts afresh when this is full", 32 * KIB, 1024 * MIB, 488 * KIB, NULL, 1},
};

const model MODEL(ppmc) = {
    .info = {"ppmc", "prediction by partial matching, escape method C", keys, CTXZ_COUNT(keys)},
    .id = 4,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * ppmcb: Bloom's high-performance PPMCB. A confirmed order-5 context predicts one byte, and a
 * binary event says whether it comes. If not, or if the context is new, an order 2-1-0 PPM model
 * sends the byte. A context with low counts has learnt little, so it is coded with what happened
 * in all the contexts that had the same counts.
 */
#include "model/context/ppm.h"
#include "model/context/prediction.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    PPM_ORDER = 2,
    POOLED_BELOW = 16, /* contexts with both counts below this use pooled counts */
    SCRATCH = 0,       /* the pool that takes updates when no real one should, to save a branch */
    MATCHES_MAX = UINT8_MAX - 1,
    MISSES_MAX = 31,
    STORE_PART = 4, /* the PPM model gets a quarter of the memory */
    TABLE_SHARE = 5 /* sixteenths of the store */
};

typedef struct entry {
    uint32_t check; /* confirms the context */
    prediction prediction;
} entry;

/* The entries follow the PPM model's store. */
typedef struct ppmcb {
    uint64_t history;
    uint32_t order, entry_count;
    pool pools[SCRATCH + 1 + POOLED_BELOW * POOLED_BELOW];
    store contexts;
} ppmcb;

CTXZ_INLINE entry *entries_of(ppmcb *m)
{
    return store_block(&m->contexts, m->contexts.size);
}

static size_t state_size(const model_config *config)
{
    return config->value[KEY_MEM];
}

static void init(void *state, const model_config *config)
{
    ppmcb *m = state;
    const uint32_t rest = config->value[KEY_MEM] - (uint32_t)offsetof(ppmcb, contexts);
    const uint32_t store_size = max_u32(rest / STORE_PART, STORE_MIN) / MODEL_ALIGN * MODEL_ALIGN;
    m->history = 0;
    m->order = config->value[KEY_ORDER];
    m->entry_count = (rest - store_size) / (uint32_t)sizeof(entry);
    m->pools[SCRATCH] = (pool){0, 0};
    for (unsigned i = 0; i < POOLED_BELOW * POOLED_BELOW; i++)
        m->pools[SCRATCH + 1 + i] = (pool){(uint16_t)(i / POOLED_BELOW), i % POOLED_BELOW};
    store_init(&m->contexts, store_size, TABLE_SHARE);
    memset(entries_of(m), 0, m->entry_count * sizeof(entry));
}

/* The counts to code with: a pool if the prediction's own are low, or else a copy of those. */
CTXZ_INLINE pool *counts_of(ppmcb *m, const prediction *p)
{
    const uint32_t low = -(uint32_t)((p->matches | p->misses) < POOLED_BELOW);
    m->pools[SCRATCH] = (pool){p->matches, p->misses};
    return &m->pools[(SCRATCH + 1 + p->matches * (uint32_t)POOLED_BELOW + p->misses) & low];
}

CTXZ_INLINE void run(ppmcb *m, coder *rc)
{
    const ppm_method method = {.step = 2, .caps_escape = true};
    const uint64_t mask = history_mask(m->order);
    const uint32_t entry_count = m->entry_count;
    entry *const entries = entries_of(m);
    uint64_t history = m->history;

    for (; coder_next(rc); history = history << 8 | rc->symbol) {
        if (!rc->decoding)
            CTXZ_PREFETCH(entries +
                          scale_hash(context_hash(history_ahead(rc->in) & mask), entry_count));
        const uint64_t context = history & mask;
        const uint32_t check = ~(uint32_t)(context ^ context >> 32);
        entry *e = entries + scale_hash(context_hash(context), entry_count);
        prediction *p = &e->prediction;
        pool *counts = &m->pools[SCRATCH];
        pending_miss miss = {.kept = 0};
        exclusion set = exclusion_none();
        if (e->check == check) {
            counts = counts_of(m, p);
            if (coder_match(rc, p->symbol, match_probability(counts->matches, counts->misses))) {
                if (!coder_commit(rc))
                    break;
                pool_count(counts, true);
                prediction_matched(p, MATCHES_MAX);
                continue;
            }
            if (!coder_settled(rc))
                break;
            exclude(&set, p->symbol);
            miss = prediction_missed(*p, MISSES_MAX, true);
        }
        if (!ppm_code(&m->contexts, history, PPM_ORDER, method, set, true, rc))
            break;
        pool_count(counts, false);
        *e = (entry){check, prediction_after(miss, rc->symbol)};
    }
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
    {"order", "the length of the context that predicts a byte", PPM_ORDER + 1, HISTORY_SIZE, 5,
     NULL, 0},
    {"mem", "the model's memory", 32 * KIB, 1024 * MIB, 2 * MIB, NULL, 1},
};

const model MODEL(ppmcb) = {
    .info = {"ppmcb", "an order-5 predicted byte over order 2-1-0 PPM", keys, CTXZ_COUNT(keys)},
    .id = 5,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

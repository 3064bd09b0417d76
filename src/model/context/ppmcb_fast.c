/*
 * ppmcb-fast: Bloom's plain PPMCB. A hashed context remembers one byte, in three bytes of memory,
 * and one binary event says whether that byte comes again. If not, the low orders send it.
 *
 * With order=unbounded the prediction comes from the longest context in a window, and the counts
 * belong to that context's length.
 */
#include "model/context/longest.h"
#include "model/context/low_orders.h"
#include "model/context/prediction.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_TABLE,
    KEY_CONFIRM,
    KEY_CONSECUTIVE,
    KEY_WINDOW
};

enum {
    UNBOUNDED = 0,
    LOW_PLACES = 31,
    LOW_DISTRIBUTIONS = 128,
    COUNT_BITS = 7, /* two counts and the streak make 16 bits */
    COUNT_MAX = (1 << COUNT_BITS) - 1,
    MISSES_MAX = 63,
    LENGTH_MAX = 63
};

/* The low orders follow, then either the hash table's columns or a `longest`. */
typedef struct ppmcb_fast {
    _Alignas(MODEL_ALIGN) uint64_t history;
    uint32_t order, entries;
    bool confirm, consecutive;
    pool by_length[LENGTH_MAX + 1];
} ppmcb_fast;

CTXZ_INLINE low_orders low_of(ppmcb_fast *m)
{
    return low_view(m + 1, LOW_PLACES, LOW_DISTRIBUTIONS);
}

CTXZ_INLINE void *high_order(ppmcb_fast *m)
{
    return (uint8_t *)(m + 1) + low_size(LOW_PLACES, LOW_DISTRIBUTIONS);
}

static size_t high_order_size(const uint32_t *value)
{
    if (value[KEY_ORDER] == UNBOUNDED)
        return longest_size(value[KEY_TABLE], value[KEY_WINDOW]);
    return value[KEY_TABLE] * (value[KEY_CONFIRM] * sizeof(uint32_t) + sizeof(uint16_t) + 1);
}

static size_t state_size(const model_config *config)
{
    return sizeof(ppmcb_fast) + low_size(LOW_PLACES, LOW_DISTRIBUTIONS) +
           high_order_size(config->value);
}

static void init(void *state, const model_config *config)
{
    const uint32_t *value = config->value;
    ppmcb_fast *m = state;
    *m = (ppmcb_fast){.order = value[KEY_ORDER],
                      .entries = value[KEY_TABLE],
                      .confirm = value[KEY_CONFIRM] != 0,
                      .consecutive = value[KEY_CONSECUTIVE] != 0};
    low_init(low_of(m));
    memset(high_order(m), 0, high_order_size(value));
    if (m->order == UNBOUNDED)
        *(longest *)high_order(m) = (longest){.heads = m->entries, .window = value[KEY_WINDOW]};
}

CTXZ_INLINE prediction unpack(uint8_t symbol, uint32_t counts)
{
    return (prediction){symbol, (uint8_t)(counts >> (STREAK_BITS + COUNT_BITS)),
                        counts >> STREAK_BITS & COUNT_MAX, counts & STREAK_MAX};
}

CTXZ_INLINE uint16_t pack_counts(prediction p)
{
    return (uint16_t)((p.matches << COUNT_BITS | p.misses) << STREAK_BITS | p.streak);
}

CTXZ_INLINE void run_hashed(ppmcb_fast *m, bool confirm, channel *ch)
{
    const low_orders low = low_of(m);
    const uint64_t mask = history_mask(m->order);
    const uint32_t entries = m->entries;
    const bool consecutive = m->consecutive;
    uint32_t *const contexts = high_order(m);
    uint16_t *const counts = (uint16_t *)(contexts + (confirm ? entries : 0));
    uint8_t *const symbols = (uint8_t *)(counts + entries);
    uint64_t history = m->history;

    for (; channel_next(ch); history = history << 8 | ch->symbol) {
        const uint64_t context = history & mask;
        const uint32_t folded = (uint32_t)(context ^ context >> 32);
        const size_t slot = scale_hash(context_hash(context), entries);
        prediction p = unpack(symbols[slot], counts[slot]);
        aftermath miss = {.kept = 0};
        exclusion set = exclusion_none();
        if (!confirm || contexts[slot] == folded) {
            if (channel_guess(ch, p.symbol, match_probability(p.matches, p.misses))) {
                if (!channel_commit(ch))
                    break;
                prediction_matched(&p, COUNT_MAX);
                counts[slot] = pack_counts(p);
                continue;
            }
            exclude(&set, p.symbol);
            miss = prediction_missed(p, MISSES_MAX, consecutive);
        }
        if (!low_code(low, (uint8_t)history, set, ch))
            break;
        if (confirm)
            contexts[slot] = folded;
        p = prediction_after(miss, ch->symbol);
        symbols[slot] = p.symbol;
        counts[slot] = pack_counts(p);
    }
    m->history = history;
}

CTXZ_INLINE void run_unbounded(ppmcb_fast *m, channel *ch)
{
    const low_orders low = low_of(m);
    longest *finder = high_order(m);
    const uint8_t *ring = longest_ring(finder);
    uint64_t history = m->history;

    while (channel_next(ch)) {
        pool *counts = &m->by_length[finder->length];
        exclusion set = exclusion_none();
        bool matched = false;
        if (finder->length != 0) {
            const unsigned guess = ring[finder->match];
            matched = channel_guess(ch, guess, match_probability(counts->matches, counts->misses));
            exclude(&set, guess);
        }
        if (matched ? !channel_commit(ch) : !low_code(low, (uint8_t)history, set, ch))
            break;
        pool_count(counts, matched);
        history = history << 8 | ch->symbol;
        longest_pass(finder, history, matched, LENGTH_MAX);
    }
    m->history = history;
}

CTXZ_INLINE void run(ppmcb_fast *m, channel *ch)
{
    if (m->order == UNBOUNDED)
        run_unbounded(m, ch);
    else if (m->confirm)
        run_hashed(m, true, ch);
    else
        run_hashed(m, false, ch);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    channel ch = channel_encoder(in, size, out, room);
    run(state, &ch);
    return channel_finish(&ch);
}

static decode_result decode(void *state, decode_io *io)
{
    channel ch = channel_decoder(io);
    run(state, &ch);
    return channel_close(&ch, io);
}

static const char *const order_words[] = {"unbounded", NULL};

static const ctxz_key_info keys[] = {
    {"order", "the length of the context that predicts a byte", UNBOUNDED, HISTORY_SIZE, 3,
     order_words, 0},
    {"table", "entries in the hash table", 16, 16 * MIB, 4096, NULL, 0},
    {"confirm", "an entry predicts only for the context that made it", 0, 1, 0, ctxz_off_on, 0},
    {"consecutive", "after three matches in a row, a byte survives a miss", 0, 1, 1, ctxz_off_on,
     0},
    {"window", "how far back order=unbounded looks", 256, 16 * MIB, 64 * KIB, NULL, 1},
};

const model MODEL(ppmcb_fast) = {
    .info = {"ppmcb-fast", "one predicted byte for each hashed context, over orders 1 and 0", keys,
             CTXZ_COUNT(keys)},
    .id = 6,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * ppmcb-fast: Bloom's plain PPMCB. A hashed context remembers one byte, in three bytes of memory,
 * and one binary event says whether that byte comes again. If not, the low orders send it.
 *
 * With order=unbounded the prediction comes from the longest context in a window, and the counts
 * belong to that context's length.
 */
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
    LOW_POSITIONS = 31, /* selforg's s1 and f1 */
    LOW_DISTRIBUTIONS = 128,
    COUNT_BITS = 7, /* two counts and the streak make 16 bits */
    COUNT_MAX = (1 << COUNT_BITS) - 1,
    MISSES_MAX = 63,
    LENGTH_MAX = 63 /* longer matches share their counts */
};

/*
 * ---- The match finder of order=unbounded ----
 *
 * It finds the earlier position in a window whose context agrees longest with the present one, by
 * LZ77's hash chains compared backward. While that position predicts rightly it stays the best, so
 * only a miss costs a search. The window is a ring. A stale link in a chain is harmless, as every
 * candidate is compared.
 */

enum {
    MATCH_MIN = 3,       /* the order of the hash */
    MATCH_COMPARED = 32, /* a search measures no further */
    CHAIN_DEPTH = 8      /* candidates in a search */
};

/* Followed by the chains' heads, a link for each position, and the ring. */
typedef struct match_finder {
    uint32_t heads, window;
    uint32_t at;     /* where the next byte goes */
    uint32_t match;  /* where the predicted byte is */
    uint32_t length; /* of the context there, saturating; 0 if there is no prediction */
} match_finder;

CTXZ_INLINE size_t finder_size(uint32_t heads, uint32_t window)
{
    return sizeof(match_finder) + sizeof(uint32_t) * ((size_t)heads + window) + MATCH_COMPARED +
           window;
}

CTXZ_INLINE uint32_t *finder_heads(match_finder *f)
{
    return (uint32_t *)(f + 1);
}

/* The ring's last MATCH_COMPARED bytes are repeated before it. */
CTXZ_INLINE uint8_t *finder_ring(match_finder *f)
{
    return (uint8_t *)(finder_heads(f) + f->heads + f->window) + MATCH_COMPARED;
}

/* How many bytes before `a` and before `b` agree. */
CTXZ_INLINE uint32_t common_suffix(const uint8_t *a, const uint8_t *b)
{
    for (uint32_t length = 0; length < MATCH_COMPARED; length += 8) {
        const uint64_t difference = load_be64(a - length - 8) ^ load_be64(b - length - 8);
        if (difference != 0)
            return length + trailing_zeros64(difference) / 8;
    }
    return MATCH_COMPARED;
}

/* Appends the last byte of `history`, and finds the next prediction. */
CTXZ_INLINE void finder_update(match_finder *f, uint64_t history, bool matched, uint32_t length_max)
{
    uint32_t *heads = finder_heads(f), *links = heads + f->heads;
    uint8_t *ring = finder_ring(f);
    const uint32_t window = f->window;
    uint32_t at = f->at;
    ring[at++] = (uint8_t)history;
    if (unlikely(at == window)) {
        memcpy(ring - MATCH_COMPARED, ring + window - MATCH_COMPARED, MATCH_COMPARED);
        at = 0;
    }
    f->at = at;

    uint32_t *head = heads + scale_hash(context_hash(history & history_mask(MATCH_MIN)), f->heads);
    uint32_t candidate = links[at] = *head;
    *head = at;
    if (matched) {
        f->match = f->match + 1 == window ? 0 : f->match + 1;
        f->length += f->length < length_max;
        return;
    }
    uint32_t best = MATCH_MIN - 1, match = 0;
    for (unsigned depth = 0; depth < CHAIN_DEPTH && candidate != at; depth++) {
        const uint32_t length = common_suffix(ring + candidate, ring + at);
        match = length > best ? candidate : match;
        best = max_u32(best, length);
        candidate = links[candidate];
    }
    f->match = match;
    f->length = best < MATCH_MIN ? 0 : best;
}

/* ---- The model ---- */

/* The low orders follow, then either the hash table's columns or a match_finder. */
typedef struct ppmcb_fast {
    _Alignas(MODEL_ALIGN) uint64_t history;
    uint32_t order, entries;
    bool confirm, consecutive;
    pool by_length[LENGTH_MAX + 1];
} ppmcb_fast;

CTXZ_INLINE low_orders low_of(ppmcb_fast *m)
{
    return low_view(m + 1, LOW_POSITIONS, LOW_DISTRIBUTIONS);
}

CTXZ_INLINE void *high_order(ppmcb_fast *m)
{
    return (uint8_t *)(m + 1) + low_size(LOW_POSITIONS, LOW_DISTRIBUTIONS);
}

static size_t high_order_size(const uint32_t *value)
{
    if (value[KEY_ORDER] == UNBOUNDED)
        return finder_size(value[KEY_TABLE], value[KEY_WINDOW]);
    return value[KEY_TABLE] * (value[KEY_CONFIRM] * sizeof(uint32_t) + sizeof(uint16_t) + 1);
}

static size_t state_size(const model_config *config)
{
    return sizeof(ppmcb_fast) + low_size(LOW_POSITIONS, LOW_DISTRIBUTIONS) +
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
        *(match_finder *)high_order(m) =
            (match_finder){.heads = m->entries, .window = value[KEY_WINDOW]};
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

CTXZ_INLINE void run_hashed(ppmcb_fast *m, bool confirm, coder *rc)
{
    const low_orders low = low_of(m);
    const uint64_t mask = history_mask(m->order);
    const uint32_t entries = m->entries;
    const bool consecutive = m->consecutive;
    uint32_t *const contexts = high_order(m);
    uint16_t *const counts = (uint16_t *)(contexts + (confirm ? entries : 0));
    uint8_t *const symbols = (uint8_t *)(counts + entries);
    uint64_t history = m->history;

    for (; coder_next(rc); history = history << 8 | rc->symbol) {
        const uint64_t context = history & mask;
        const uint32_t folded = (uint32_t)(context ^ context >> 32);
        const size_t slot = scale_hash(context_hash(context), entries);
        prediction p = unpack(symbols[slot], counts[slot]);
        pending_miss miss = {.kept = 0};
        exclusion set = exclusion_none();
        if (!confirm || contexts[slot] == folded) {
            if (coder_match(rc, p.symbol, match_probability(p.matches, p.misses))) {
                if (!coder_commit(rc))
                    break;
                prediction_matched(&p, COUNT_MAX);
                counts[slot] = pack_counts(p);
                continue;
            }
            exclude(&set, p.symbol);
            miss = prediction_missed(p, MISSES_MAX, consecutive);
        }
        if (!low_code(low, (uint8_t)history, set, true, rc))
            break;
        if (confirm)
            contexts[slot] = folded;
        p = prediction_after(miss, rc->symbol);
        symbols[slot] = p.symbol;
        counts[slot] = pack_counts(p);
    }
    m->history = history;
}

CTXZ_INLINE void run_unbounded(ppmcb_fast *m, coder *rc)
{
    const low_orders low = low_of(m);
    match_finder *finder = high_order(m);
    const uint8_t *ring = finder_ring(finder);
    uint64_t history = m->history;

    while (coder_next(rc)) {
        pool *counts = &m->by_length[finder->length];
        exclusion set = exclusion_none();
        bool matched = false;
        if (finder->length != 0) {
            const unsigned guess = ring[finder->match];
            matched = coder_match(rc, guess, match_probability(counts->matches, counts->misses));
            exclude(&set, guess);
        }
        if (matched ? !coder_commit(rc) : !low_code(low, (uint8_t)history, set, true, rc))
            break;
        pool_count(counts, matched);
        history = history << 8 | rc->symbol;
        finder_update(finder, history, matched, LENGTH_MAX);
    }
    m->history = history;
}

CTXZ_INLINE void run(ppmcb_fast *m, coder *rc)
{
    if (m->order == UNBOUNDED)
        run_unbounded(m, rc);
    else
        run_hashed(m, m->confirm, rc);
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

/*
 * selforg: Lelewer and Hirschberg's order 3-1-0 model on self-organizing lists. A byte is sent as
 * its place in the list of its order-3 context, or after an escape by the low orders. A symbol
 * that is found changes places with the one before it; one that is not takes the last place.
 *
 * The lists lie in a hash table, and share a smaller table of distributions over their places.
 * The paper's list sizes are compiled as constants, which unrolls every loop over a list.
 */
#include "model/context/history.h"
#include "model/context/low_orders.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_S3,
    KEY_H3,
    KEY_F3,
    KEY_S1,
    KEY_F1
};

enum {
    S3_DEFAULT = 3,
    S1_DEFAULT = 25,
    F1_DEFAULT = 128,
    PROBES = 4,
    FAMILY_ORDER = 2, /* this much of a context chooses its distributions */
    STEP = 16,
    TOTAL_MAX = 2048,
    FIRST_PRIOR = 48, /* the second place starts at half of this, and so on */
    ESCAPE_PRIOR_HIGH = 32,
    LENGTHS = 32 /* a tag is a check on the context times this, plus the list's length */
};

typedef struct shape {
    uint32_t s3, s1, f1;
} shape;

/* The tables follow, at these distances from its start. */
typedef struct selforg {
    _Alignas(MODEL_ALIGN) uint64_t history;
    uint32_t order;
    shape shape;
    uint32_t slots;
    uint32_t families; /* of distributions, one for each length of list */
    uint32_t distributions, tags, lists, size;
} selforg;

static selforg lay_out(const model_config *config)
{
    const uint32_t *value = config->value, s3 = value[KEY_S3];
    selforg m = {.order = value[KEY_ORDER],
                 .shape = {s3, value[KEY_S1], value[KEY_F1]},
                 .slots = value[KEY_H3],
                 .families = (value[KEY_F3] + s3 - 1) / s3};
    m.distributions = (uint32_t)(sizeof m + low_size(m.shape.s1, m.shape.f1));
    m.tags = m.distributions + m.families * s3 * (s3 + 1) * (uint32_t)sizeof(uint16_t);
    m.lists = m.tags + m.slots * (uint32_t)sizeof(uint16_t);
    m.size = m.lists + m.slots * s3;
    return m;
}

CTXZ_INLINE void *table(selforg *m, uint32_t offset)
{
    return (uint8_t *)m + offset;
}

static size_t state_size(const model_config *config)
{
    return lay_out(config).size;
}

/*
 * A distribution is s3 + 1 running sums: where each place ends, then the escape. Places past the
 * length that it serves count 0.
 */
static void init(void *state, const model_config *config)
{
    selforg *m = state;
    *m = lay_out(config);
    low_init(low_view(m + 1, m->shape.s1, m->shape.f1));
    memset(table(m, m->tags), 0, m->size - m->tags);

    const uint32_t s3 = m->shape.s3;
    uint16_t *ends = table(m, m->distributions);
    for (uint32_t length = 1; length <= s3; length++) {
        uint32_t sum = 0;
        for (uint32_t place = 0; place <= s3; place++) {
            sum += place == s3 ? ESCAPE_PRIOR_HIGH : place < length ? FIRST_PRIOR / (place + 1) : 0;
            *ends++ = (uint16_t)sum;
        }
    }
    const size_t size = sizeof *ends * s3 * (s3 + 1);
    for (size_t i = 1; i < m->families; i++)
        memcpy((uint8_t *)table(m, m->distributions) + i * size, table(m, m->distributions), size);
}

/* Among PROBES tags, the first with this check, or PROBES. */
CTXZ_INLINE size_t find_check(const uint16_t *tags, uint32_t check)
{
    const uint64_t four =
        tags[0] | (uint64_t)tags[1] << 16 | (uint64_t)tags[2] << 32 | (uint64_t)tags[3] << 48;
    const uint64_t differences = (four ^ check * EACH_WORD) & ~((LENGTHS - 1) * EACH_WORD);
    const uint64_t equal = (differences - EACH_WORD) & ~differences & EACH_WORD << 15;
    return equal != 0 ? (size_t)__builtin_ctzll(equal) / 16 : PROBES;
}

/* Among PROBES tags, the first with the shortest list. */
CTXZ_INLINE size_t find_shortest(const uint16_t *tags)
{
    uint32_t best = UINT32_MAX;
#pragma GCC unroll 4
    for (uint32_t i = 0; i < PROBES; i++)
        best = min_u32(best, tags[i] % LENGTHS * PROBES + i);
    return best % PROBES;
}

/* One event: the byte's place in the list, from 0, or s3 for the escape. */
CTXZ_INLINE uint32_t code_place(const uint8_t *symbols, uint32_t length, const uint16_t *ends,
                                uint32_t s3, channel *ch)
{
    uint32_t place = ch->decoding ? 0 : s3;
    channel_divide(ch, ends[s3]);
#pragma GCC unroll 3
    for (uint32_t i = s3; i-- > 0;)
        if (ch->decoding)
            place += channel_reaches(ch, ends[i]);
        else
            place = symbols[i] == ch->symbol ? i : place;
    if (!ch->decoding)
        place = place < length ? place : s3;
    const uint32_t start = ends[(ptrdiff_t)place - 1] & -(uint32_t)(place != 0);
    channel_take(ch, start, ends[place] - start);
    return place;
}

static CTXZ_NOINLINE void halve(uint16_t *ends, uint32_t s3)
{
    uint32_t start = 0, sum = 0;
    for (uint32_t place = 0; place <= s3; place++) {
        sum += (ends[place] - start + 1) / 2;
        start = ends[place];
        ends[place] = (uint16_t)sum;
    }
}

CTXZ_INLINE void count_place(uint16_t *ends, uint32_t s3, uint32_t place)
{
#pragma GCC unroll 4
    for (uint32_t i = 0; i <= s3; i++)
        ends[i] += (uint16_t)(STEP & -(uint32_t)(i >= place));
    if (unlikely(ends[s3] > TOTAL_MAX))
        halve(ends, s3);
}

CTXZ_INLINE void run_shape(selforg *m, shape s, channel *ch)
{
    const low_orders low = low_view(m + 1, s.s1, s.f1);
    const uint64_t mask = history_mask(m->order);
    const uint32_t homes = m->slots - (PROBES - 1), families = m->families;
    uint16_t *const tags = table(m, m->tags), *const distributions = table(m, m->distributions);
    uint8_t *const lists = table(m, m->lists);
    uint64_t history = m->history;

    for (; channel_next(ch); history = history << 8 | ch->symbol) {
        const uint32_t hash = context_hash(history & mask);
        const uint32_t check = max_u32(hash % (0x10000 / LENGTHS), 1) * LENGTHS;
        size_t slot = scale_hash(hash, homes);
        const size_t probe = find_check(tags + slot, check);
        slot += likely(probe != PROBES) ? probe : find_shortest(tags + slot);
        exclusion set = exclusion_none();
        uint16_t *ends = NULL;
        uint32_t length = 0;
        /* A new context takes over a list that has room, and shares one that is full. */
        if (likely(probe != PROBES) || tags[slot] % LENGTHS == s.s3) {
            length = tags[slot] % LENGTHS;
            uint8_t *symbols = lists + slot * s.s3;
            const uint32_t family =
                scale_hash(context_hash(history & history_mask(FAMILY_ORDER)), families);
            ends = distributions + (family * s.s3 + length - 1) * (s.s3 + 1);
            const uint32_t place = code_place(symbols, length, ends, s.s3, ch);
            if (place != s.s3) {
                if (ch->decoding)
                    ch->symbol = symbols[place];
                if (!channel_commit(ch))
                    break;
                transpose(symbols, place);
                count_place(ends, s.s3, place);
                continue;
            }
#pragma GCC unroll 3
            for (uint32_t i = 0; i < s.s3; i++)
                exclude(&set, symbols[min_u32(i, length - 1)]);
        }
        if (!low_code(low, (uint8_t)history, set, ch))
            break;
        if (ends != NULL)
            count_place(ends, s.s3, s.s3);
        length = min_u32(length + 1, s.s3);
        tags[slot] = (uint16_t)(check + length);
        lists[slot * s.s3 + length - 1] = (uint8_t)ch->symbol;
    }
    m->history = history;
}

CTXZ_INLINE void run(selforg *m, channel *ch)
{
    if (m->shape.s3 == S3_DEFAULT && m->shape.s1 == S1_DEFAULT && m->shape.f1 == F1_DEFAULT)
        run_shape(m, (shape){S3_DEFAULT, S1_DEFAULT, F1_DEFAULT}, ch);
    else
        run_shape(m, m->shape, ch);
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

static const ctxz_key_info keys[] = {
    {"order", "the length of the hashed context", 2, HISTORY_SIZE, 3, NULL, 0},
    {"s3", "places in a hashed context's list", 1, LENGTHS - 1, S3_DEFAULT, NULL, 0},
    {"h3", "lists in the hash table", PROBES, 4 * MIB, 12000, NULL, 0},
    {"f3", "distributions that those lists share", 1, 64 * KIB, 900, NULL, 0},
    {"s1", "places in an order-1 list; 0 leaves order 1 out", 0, LOW_PLACES_MAX, S1_DEFAULT, NULL,
     0},
    {"f1", "distributions that the order-1 lists share", 1, SYMBOLS, F1_DEFAULT, NULL, 0},
};

const model MODEL(selforg) = {
    .info = {"selforg", "orders 3, 1 and 0 on self-organizing lists", keys, CTXZ_COUNT(keys)},
    .id = 3,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

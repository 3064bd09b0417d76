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
    TOTAL = 1 << 16,
    SHARED = TOTAL - 128,  /* the most that places win; rounding adds less than 2^SHIFT_LAST */
    PRIOR = TOTAL / 4 * 3, /* what they start with */
    SHIFT_FIRST = 3,
    SHIFT_LAST = 6,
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
    /* Order 2 has far fewer contexts; this keeps the paper's order 2-0 within its 48K. */
    const uint32_t slots = value[KEY_ORDER] == 2 ? value[KEY_H3] * 2 / 3 : value[KEY_H3];
    selforg m = {.order = value[KEY_ORDER],
                 .shape = {s3, value[KEY_S1], value[KEY_F1]},
                 .slots = max_u32(slots, PROBES),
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
 * A distribution is s3 running sums of the places' frequencies, and how often it was used. They
 * are rescaled at every use, so that with the escape they always make TOTAL and coding needs no
 * division. Each place is coded 1 wider than its frequency. The front place starts with twice as
 * much as each of the others that the list has filled.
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
        for (uint32_t place = 0; place < s3; place++)
            *ends++ = (uint16_t)(PRIOR * min_u32(place + 2, length + 1) / (length + 1));
        *ends++ = 0;
    }
    const size_t size = sizeof *ends * s3 * (s3 + 1);
    for (size_t i = 1; i < m->families; i++)
        memcpy((uint8_t *)table(m, m->distributions) + i * size, table(m, m->distributions), size);
}

CTXZ_INLINE uint64_t load_four(const uint16_t *words)
{
    return words[0] | (uint64_t)words[1] << 16 | (uint64_t)words[2] << 32 |
           (uint64_t)words[3] << 48;
}

/* Where a context's list is, or is to be, among PROBES tags. */
typedef struct probe {
    uint32_t offset;
    uint32_t length; /* 0 if the context starts a list there */
} probe;

/* A context that has no list takes over the first of the shortest, or shares it if it is full. */
CTXZ_INLINE probe find_list(const uint16_t *tags, uint32_t check, uint32_t s3)
{
    const uint64_t four = load_four(tags);
    const uint64_t differences = (four ^ check * EACH_WORD) & ~((LENGTHS - 1) * EACH_WORD);
    const uint64_t equal = (differences - EACH_WORD) & ~differences & EACH_WORD << 15;
    if (likely(equal != 0)) {
        const uint32_t top_bit = trailing_zeros64(equal);
        return (probe){top_bit / 16, (uint32_t)(four >> (top_bit - 15)) % LENGTHS};
    }
    const uint64_t lengths = four & (LENGTHS - 1) * EACH_WORD;
    uint32_t best = UINT32_MAX;
    CTXZ_UNROLL(4)
    for (uint32_t i = 0; i < PROBES; i++)
        best = min_u32(best, (uint16_t)(lengths >> 16 * i) * PROBES + i);
    return (probe){best % PROBES, best / PROBES == s3 ? s3 : 0};
}

/* One event: the byte's place in the list, from 0, or s3 for the escape. */
CTXZ_INLINE uint32_t code_place(const uint8_t *symbols, uint32_t length, const uint16_t *ends,
                                uint32_t s3, channel *ch)
{
    channel_divide(ch, TOTAL);
    uint32_t place = 0;
    if (ch->decoding) {
        /* This division does not wait for the list to be found. */
        const uint32_t target = channel_target(ch);
        CTXZ_UNROLL(3)
        for (uint32_t i = 0; i < s3; i++)
            place += ends[i] + i < target;
    } else {
        uint32_t found = UINT32_C(1) << length;
        CTXZ_UNROLL(3)
        for (uint32_t i = 0; i < s3; i++)
            found |= (uint32_t)(symbols[i] == ch->symbol) << i;
        place = trailing_zeros32(found);
        place = place < length ? place : s3;
    }
    if (place == s3) {
        channel_take(ch, ends[s3 - 1] + s3, TOTAL - (ends[s3 - 1] + s3));
    } else {
        const uint32_t start = ends[(ptrdiff_t)place - 1] & -(uint32_t)(place != 0);
        channel_take(ch, start + place, ends[place] - start + 1);
    }
    return place;
}

/* An event weighs about 1 / uses, as it would among plain counts, but 1 / 2^SHIFT_LAST at least. */
CTXZ_INLINE void count_place(uint16_t *ends, uint32_t s3, uint32_t place)
{
    const uint32_t uses = ends[s3], shift = floor_log2(uses + (1U << SHIFT_FIRST));
    const uint32_t gain = (uint32_t)SHARED >> shift, used = shift < SHIFT_LAST;
    if (s3 == S3_DEFAULT) {
        /* The same as below, in one register. */
        const uint64_t each_place = EACH_WORD >> 16, old = load_four(ends);
        const uint64_t four = old - (old >> shift & (0xffffU >> shift) * each_place) +
                              (gain * each_place & UINT64_MAX << 16 * place) +
                              ((uint64_t)used << 48);
        CTXZ_UNROLL(4)
        for (unsigned i = 0; i < 4; i++)
            ends[i] = (uint16_t)(four >> 16 * i);
        return;
    }
    for (uint32_t i = 0; i < s3; i++)
        ends[i] = (uint16_t)(ends[i] - ((uint32_t)ends[i] >> shift) + (i >= place ? gain : 0));
    ends[s3] = (uint16_t)(uses + used);
}

CTXZ_INLINE void run_shape(selforg *m, shape s, channel *ch)
{
    const low_orders low = low_view(m + 1, s.s1, s.f1);
    const uint64_t mask = history_mask(m->order);
    const uint32_t homes = m->slots - (PROBES - 1), families = m->families;
    uint16_t *const tags = table(m, m->tags), *const distributions = table(m, m->distributions);
    uint8_t *const lists = table(m, m->lists);
    uint16_t spare[LENGTHS] = {0}; /* counts the escapes that were not sent, to save a branch */
    uint64_t history = m->history;

    for (; channel_next(ch); history = history << 8 | ch->symbol) {
        const uint32_t hash = context_hash(history & mask);
        const uint32_t check = max_u32(hash % (0x10000 / LENGTHS), 1) * LENGTHS;
        const size_t home = scale_hash(hash, homes);
        const probe found = find_list(tags + home, check, s.s3);
        const size_t slot = home + found.offset;
        uint8_t *symbols = lists + slot * s.s3;
        uint32_t length = found.length;
        exclusion set = exclusion_none();
        uint16_t *ends = spare;
        if (likely(length != 0)) {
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
            CTXZ_UNROLL(3)
            for (uint32_t i = 0; i < s.s3; i++)
                exclude(&set, symbols[min_u32(i, length - 1)]);
        }
        if (!low_code(low, (uint8_t)history, set, ch))
            break;
        count_place(ends, s.s3, s.s3);
        length = min_u32(length + 1, s.s3);
        tags[slot] = (uint16_t)(check + length);
        symbols[length - 1] = (uint8_t)ch->symbol;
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
    {"h3", "lists in the hash table; order 2 uses two thirds", PROBES, 4 * MIB, 12000, NULL, 0},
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

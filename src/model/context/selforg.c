/*
 * selforg: Lelewer and Hirschberg's order 3-1-0 model on self-organizing lists. A byte is sent as
 * its position in the list of its order-3 context, or after an escape by the low orders. A symbol
 * that is found is transposed with the one before it; one that is not replaces the last.
 *
 * The lists lie in a hash table, and share a smaller table of distributions over their positions.
 *
 * As published (paper=on), a context's hash picks its distribution, and there are no exclusions. By
 * default the last two bytes pick a group of distributions, which has one for each length of list.
 *
 * The paper's list sizes are compiled as constants, which unrolls every loop over a list.
 */
#include "model/context/low_orders.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_S3,
    KEY_H3,
    KEY_F3,
    KEY_S1,
    KEY_F1,
    KEY_PAPER
};

enum {
    S3_DEFAULT = 3,
    S1_DEFAULT = 25,
    F1_DEFAULT = 128,
    PROBES = 4,     /* slots that a search for a list visits */
    GROUP_ORDER = 2 /* this much of a context chooses its group of distributions */
};

/* A distribution. Its positions leave 128 of the total for rounding and the escape. */
enum {
    TOTAL = 1 << 16,
    POSITIONS_MAX = TOTAL - 128,     /* the sum that the positions approach */
    POSITIONS_PRIOR = TOTAL / 4 * 3, /* the sum that they start with */
    RATE_FIRST = 3,                  /* the first event has the weight 1 / 2^RATE_FIRST */
    RATE_LAST = 6
};

/* A slot's 16-bit tag is a check on its context times LENGTHS, plus its list's length. */
enum {
    LENGTHS = 32,
    CHECKS = (1 << 16) / LENGTHS
};

/* The settings that the default loop has as constants. */
typedef struct shape {
    uint32_t s3, s1, f1;
    bool paper;
} shape;

/* The tables follow, at these offsets from its start. */
typedef struct selforg {
    _Alignas(MODEL_ALIGN) uint64_t history;
    uint32_t order;
    shape shape;
    uint32_t slots;
    uint32_t groups; /* of distributions, one for each length of list */
    uint32_t distributions, tags, lists, size;
} selforg;

static selforg lay_out(const model_config *config)
{
    const uint32_t *value = config->value, s3 = value[KEY_S3];
    /* Order 2 has far fewer contexts; this keeps the paper's order 2-0 within its 48K. */
    const uint32_t slots = value[KEY_ORDER] == 2 ? value[KEY_H3] * 2 / 3 : value[KEY_H3];
    selforg m = {.order = value[KEY_ORDER],
                 .shape = {s3, value[KEY_S1], value[KEY_F1], value[KEY_PAPER] != 0},
                 .slots = max_u32(slots, PROBES),
                 .groups = (value[KEY_F3] + s3 - 1) / s3};
    m.distributions = (uint32_t)(sizeof m + low_size(m.shape.s1, m.shape.f1));
    m.tags = m.distributions + m.groups * s3 * (s3 + 1) * (uint32_t)sizeof(uint16_t);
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
 * A distribution is s3 running sums of the positions' frequencies, and a count of its uses. The
 * sums are rescaled at every use, so that with the escape they always make TOTAL and coding needs
 * no division. Each position is coded 1 wider than its frequency, so that none has an empty span.
 *
 * The front position starts with twice as much as each of the others that the list has filled. With
 * paper=on a distribution serves lists of any length, and starts as for a full one.
 */
static void init(void *state, const model_config *config)
{
    selforg *m = state;
    *m = lay_out(config);
    low_init(low_view(m + 1, m->shape.s1, m->shape.f1));
    memset(table(m, m->tags), 0, m->size - m->tags);

    const uint32_t s3 = m->shape.s3;
    uint16_t *ends = table(m, m->distributions);
    for (uint32_t i = 0; i < s3; i++) {
        const uint32_t length = m->shape.paper ? s3 : i + 1;
        for (uint32_t position = 0; position < s3; position++)
            *ends++ =
                (uint16_t)(POSITIONS_PRIOR * min_u32(position + 2, length + 1) / (length + 1));
        *ends++ = 0;
    }
    const size_t size = sizeof *ends * s3 * (s3 + 1);
    for (size_t i = 1; i < m->groups; i++)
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

/*
 * Compares four tags at once, as the words of one integer. A context that has no list takes over
 * the first of the shortest lists or, if even that is full, shares it.
 */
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

/* One event: the byte's position in the list, from 0, or s3 for the escape. */
CTXZ_INLINE uint32_t code_position(const uint8_t *symbols, uint32_t length, const uint16_t *ends,
                                   uint32_t s3, coder *rc)
{
    coder_begin(rc, TOTAL);
    uint32_t position = 0;
    if (rc->decoding) {
        /* This division does not wait for the list to be found. */
        const uint32_t target = coder_target(rc);
        CTXZ_UNROLL(3)
        for (uint32_t i = 0; i < s3; i++)
            position += ends[i] + i < target;
    } else {
        uint32_t found = UINT32_C(1) << length;
        CTXZ_UNROLL(3)
        for (uint32_t i = 0; i < s3; i++)
            found |= (uint32_t)(symbols[i] == rc->symbol) << i;
        position = trailing_zeros32(found);
        position = position < length ? position : s3;
    }
    if (position == s3) {
        coder_span(rc, ends[s3 - 1] + s3, TOTAL - (ends[s3 - 1] + s3));
    } else {
        const uint32_t start = ends[(ptrdiff_t)position - 1] & -(uint32_t)(position != 0);
        coder_span(rc, start + position, ends[position] - start + 1);
    }
    return position;
}

/*
 * Moves a distribution toward the position that was coded. The learning rate is about 1 / uses, as
 * with plain counts, until it has fallen to 1 / 2^RATE_LAST.
 */
CTXZ_INLINE void count_position(uint16_t *ends, uint32_t s3, uint32_t position)
{
    const uint32_t uses = ends[s3], shift = floor_log2(uses + (1U << RATE_FIRST));
    const uint32_t gain = (uint32_t)POSITIONS_MAX >> shift, used = shift < RATE_LAST;
    if (s3 == S3_DEFAULT) {
        /* The same as below, in one register. */
        const uint64_t each_position = EACH_WORD >> 16, old = load_four(ends);
        const uint64_t four = old - (old >> shift & (0xffffU >> shift) * each_position) +
                              (gain * each_position & UINT64_MAX << 16 * position) +
                              ((uint64_t)used << 48);
        CTXZ_UNROLL(4)
        for (unsigned i = 0; i < 4; i++)
            ends[i] = (uint16_t)(four >> 16 * i);
        return;
    }
    for (uint32_t i = 0; i < s3; i++)
        ends[i] = (uint16_t)(ends[i] - ((uint32_t)ends[i] >> shift) + (i >= position ? gain : 0));
    ends[s3] = (uint16_t)(uses + used);
}

CTXZ_INLINE void run_shape(selforg *m, shape s, coder *rc)
{
    const low_orders low = low_view(m + 1, s.s1, s.f1);
    const uint64_t mask = history_mask(m->order);
    const uint32_t home_count = m->slots - (PROBES - 1), groups = m->groups;
    uint16_t *const tags = table(m, m->tags), *const distributions = table(m, m->distributions);
    uint8_t *const lists = table(m, m->lists);
    uint16_t unused[LENGTHS] = {0}; /* an empty list's distribution, to save a branch */
    uint64_t history = m->history;

    for (; coder_next(rc); history = history << 8 | rc->symbol) {
        const uint32_t hash = context_hash(history & mask);
        const uint32_t check = max_u32(hash % CHECKS, 1) * LENGTHS;
        const size_t home = scale_hash(hash, home_count);
        const probe found = find_list(tags + home, check, s.s3);
        const size_t slot = home + found.offset;
        uint8_t *symbols = lists + slot * s.s3;
        uint32_t length = found.length;
        exclusion set = exclusion_none();
        uint16_t *ends = unused;
        if (likely(length != 0)) {
            const uint32_t group =
                scale_hash(context_hash(history & history_mask(GROUP_ORDER)), groups);
            const uint32_t distribution =
                s.paper ? scale_hash(hash, groups * s.s3) : group * s.s3 + length - 1;
            ends = distributions + distribution * (s.s3 + 1);
            const uint32_t position = code_position(symbols, length, ends, s.s3, rc);
            if (position != s.s3) {
                if (rc->decoding)
                    rc->symbol = symbols[position];
                if (!coder_commit(rc))
                    break;
                transpose(symbols, position);
                count_position(ends, s.s3, position);
                continue;
            }
            if (!s.paper) {
                CTXZ_UNROLL(3)
                for (uint32_t i = 0; i < s.s3; i++)
                    exclude(&set, symbols[min_u32(i, length - 1)]);
            }
        }
        if (!low_code(low, (uint8_t)history, set, !s.paper, rc))
            break;
        count_position(ends, s.s3, s.s3);
        length = min_u32(length + 1, s.s3);
        tags[slot] = (uint16_t)(check + length);
        symbols[length - 1] = (uint8_t)rc->symbol;
    }
    m->history = history;
}

CTXZ_INLINE void run(selforg *m, coder *rc)
{
    if (m->shape.s3 == S3_DEFAULT && m->shape.s1 == S1_DEFAULT && m->shape.f1 == F1_DEFAULT &&
        !m->shape.paper)
        run_shape(m, (shape){S3_DEFAULT, S1_DEFAULT, F1_DEFAULT, false}, rc);
    else
        run_shape(m, m->shape, rc);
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
    {"order", "the length of the hashed context", 2, HISTORY_SIZE, 3, NULL, 0},
    {"s3", "successors in a hashed context's list", 1, LENGTHS - 1, S3_DEFAULT, NULL, 0},
    {"h3", "lists in the hash table; order=2 uses two thirds", PROBES, 4 * MIB, 12000, NULL, 0},
    {"f3", "distributions that those lists share", 1, 64 * KIB, 900, NULL, 0},
    {"s1", "successors in an order-1 list; 0 leaves order 1 out", 0, LOW_POSITIONS_MAX, S1_DEFAULT,
     NULL, 0},
    {"f1", "distributions that the order-1 lists share", 1, SYMBOLS, F1_DEFAULT, NULL, 0},
    {"paper", "as published: no exclusions, and a hash picks the distribution", 0, 1, 0,
     ctxz_off_on, 0},
};

const model MODEL(selforg) = {
    .info = {"selforg", "orders 3, 1 and 0 on self-organizing lists", keys, CTXZ_COUNT(keys)},
    .id = 3,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

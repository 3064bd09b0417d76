/*
 * bstw: Wongsawang and Okamoto's coder. The code table is ordered by the counts of the current
 * context, and a byte is sent as its position there, in Elias's gamma code. One past the table's
 * end announces a new byte.
 *
 * The table is never built. Each context keeps its own symbols in order of count, and those that
 * it has not seen follow in the order of the next shorter context. So most bytes need
 * one list, and their position is their place in it.
 */
#include "coder/integer_codes.h"
#include "model/context/ranking.h"
#include "model/context/store.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    ORDER_MAX = 5,
    POSITION_BITS = 9,
    TABLE_SHARE = 8
};

typedef struct bstw {
    uint64_t history;
    uint32_t order;
    store contexts;
} bstw;

/* The contexts that a byte was not in, the longest first, and the one that it was in. */
typedef struct descent {
    exclusion seen;
    uint32_t *lacking[ORDER_MAX + 1];
    uint16_t *pairs; /* NULL for a new byte */
    unsigned count;
    unsigned place;
} descent;

static size_t state_size(const model_config *config)
{
    return config->value[KEY_ORDER] == 0 ? offsetof(bstw, contexts) + STORE_MIN
                                         : config->value[KEY_MEM];
}

static void init(void *state, const model_config *config)
{
    bstw *m = state;
    m->history = 0;
    m->order = config->value[KEY_ORDER];
    store_init(&m->contexts, (uint32_t)(state_size(config) - offsetof(bstw, contexts)),
               TABLE_SHARE);
}

/* ---- What both sides do ---- */

/* With no context the counts stay equal, which leaves move-to-front. */
CTXZ_INLINE uint32_t count_step(unsigned order)
{
    return order != 0;
}

/* Leaves the context at `link` for the next shorter one: its link, or NULL after order 0. */
CTXZ_INLINE uint32_t *descend(store *s, uint64_t history, unsigned order, descent *d,
                              uint32_t *link)
{
    const list l = ranking_list(store_block(s, *link));
    if (l.length != 0)
        list_exclude(l, &d->seen);
    d->lacking[d->count++] = link;
    return d->count <= order ? store_link(s, history, order - d->count) : NULL;
}

CTXZ_INLINE void learn(store *s, const descent *d, unsigned symbol)
{
    if (likely(d->pairs != NULL))
        ranking_count(d->pairs, d->place, 1);
    for (unsigned i = 0; i < d->count; i++) {
        const uint32_t length = *(uint16_t *)store_block(s, *d->lacking[i]);
        uint16_t *pairs = store_lengthen(s, d->lacking[i], length);
        pairs[0] = (uint16_t)(length + 1);
        pairs[length + 1] = 0;
        ranking_promote(pairs, length + 1, PAIR_COUNT + symbol);
    }
    store_make_room(s);
}

/* ---- Encoding ---- */

/* For a byte that the longest context, at `link`, has not seen. */
CTXZ_INLINE void encode_shorter(store *s, uint64_t history, unsigned order, uint32_t *link,
                                unsigned symbol, bit_writer *bw)
{
    descent d;
    d.count = 0;
    d.seen = exclusion_none();
    d.pairs = NULL;
    uint32_t position = *(uint16_t *)store_block(s, *link);
    while (d.pairs == NULL && (link = descend(s, history, order, &d, link)) != NULL) {
        list l = ranking_list(store_block(s, *link));
        d.place = ranking_find(l, symbol);
        if (d.place <= l.length) {
            d.pairs = store_block(s, *link);
            l.length = d.place;
        }
        position += ranking_size(l, &d.seen);
    }
    gamma_put(bw, position + (d.pairs == NULL));
    if (unlikely(d.pairs == NULL))
        bits_put(bw, symbol, 8);
    learn(s, &d, symbol);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    bstw *m = state;
    store *s = &m->contexts;
    const unsigned order = m->order;
    uint64_t history = m->history;
    bit_writer bw = bit_writer_start(out, room);
    for (const uint8_t *end = in + size; in < end; history = history << 8 | *in++) {
        CTXZ_PREFETCH(store_home(s, history_ahead(in), order));
        uint32_t *link = store_link(s, history, order);
        uint16_t *pairs = store_block(s, *link);
        const unsigned place = ranking_find(ranking_list(pairs), *in);
        if (likely(place <= pairs[0])) {
            gamma_put(&bw, place);
            ranking_count(pairs, place, count_step(order));
        } else {
            encode_shorter(s, history, order, link, *in, &bw);
        }
    }
    m->history = history;
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

enum {
    STARVED = -1,
    NO_SUCH_POSITION = -2,
    NOT_NEW = -3
};

/* The byte that is `rank` places past the list at `link`, or one of the faults above. */
CTXZ_INLINE int decode_shorter(store *s, uint64_t history, unsigned order, uint32_t *link,
                               uint32_t rank, bit_reader *br)
{
    descent d;
    d.count = 0;
    d.seen = exclusion_none();
    d.pairs = NULL;
    while (d.pairs == NULL && (link = descend(s, history, order, &d, link)) != NULL) {
        const list l = ranking_list(store_block(s, *link));
        d.place = ranking_select(l, &d.seen, &rank);
        if (d.place <= l.length)
            d.pairs = store_block(s, *link);
    }
    const unsigned symbol = d.pairs != NULL ? d.pairs[d.place] % PAIR_COUNT : bits_get(br, 8);
    if (unlikely(d.pairs == NULL)) {
        if (rank != 1)
            return NO_SUCH_POSITION;
        if (!bits_settled(br))
            return STARVED;
        if (!is_allowed(&d.seen, symbol))
            return NOT_NEW;
    }
    learn(s, &d, symbol);
    return (int)symbol;
}

static decode_result decode(void *state, decode_io *io)
{
    bstw *m = state;
    store *s = &m->contexts;
    const unsigned order = m->order;
    uint64_t history = m->history;
    bit_reader br = bit_reader_open(io);
    uint8_t *out = io->out;
    size_t start = 0;
    int symbol = 0;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        start = br.bit;
        const uint32_t position = gamma_get(&br, POSITION_BITS);
        if (!bits_settled(&br) || unlikely(position == 0)) {
            symbol = bits_settled(&br) ? NO_SUCH_POSITION : STARVED;
            break;
        }
        uint32_t *link = store_link(s, history, order);
        uint16_t *pairs = store_block(s, *link);
        if (likely(position <= pairs[0])) {
            symbol = pairs[position] % PAIR_COUNT;
            ranking_count(pairs, position, count_step(order));
        } else {
            symbol = decode_shorter(s, history, order, link, position - pairs[0], &br);
            if (symbol < 0)
                break;
        }
        *out++ = (uint8_t)symbol;
        history = history << 8 | (unsigned)symbol;
    }
    m->history = history;
    if (symbol >= 0)
        return bit_reader_close(&br, io, out);
    if (symbol == STARVED)
        return bits_stall(start, io, out);
    io_deliver(io, out);
    return io_corrupt(io, symbol == NOT_NEW ? "a new byte is in the code table already"
                                            : "a position is past the end of the code table");
}

static const ctxz_key_info keys[] = {
    {"order", "the context whose counts order the table; 0 is move-to-front", 0, ORDER_MAX, 3, NULL,
     0},
    {"mem", "the model starts afresh when this is full", 32 * KIB, 1024 * MIB, 2 * MIB, NULL, 1},
};

const model MODEL(bstw) = {
    .info = {"bstw", "a byte's rank by its context's counts, in Elias gamma codes", keys,
             CTXZ_COUNT(keys)},
    .id = 14,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

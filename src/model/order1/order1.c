/*
 * Bloom's four models of order 1-0 PPM. A byte is coded in the context of the one before it or,
 * after an escape, by order 0, which learns only from the bytes that reach it. There are no
 * exclusions. The models differ in how they keep contexts (contexts.h):
 *
 *   o1raw   Order1-Raw        a Fenwick tree for every context
 *   o1list  Order1-FixedList  a short self-organizing list for every context
 *   o1lru   Order1-ListLRU    a pool of lists; a context without one takes the least recently used
 *   o1lru2  Order1-ListLRU2   o1lru with a second pool, of long lists for contexts that need them
 *
 * They share one encoding and one decoding loop, which each inlines with its `kind` as a constant.
 * A vector covers a short list, and all the lists fit in the first-level cache.
 */
#include "model/order0/order0.h"
#include "model/order1/contexts.h"

/* ---- Counting ---- */

/*
 * The paper uses escape method C, where every count grows by one. The default weights favour
 * repeated symbols, and reach the limit at which counts are halved sooner, so they adapt faster.
 */
CTXZ_INLINE weights weights_of(const store *s)
{
    if (s->paper)
        return (weights){.novel = 1, .repeat = 1, .escape = 1, .first_is_counted = true};
    return s->kind == STORE_TREES ? (weights){.novel = 24, .repeat = 32, .escape = 16}
                                  : (weights){.novel = 3, .repeat = 4, .escape = 3};
}

/* Halving rounds up and so keeps every symbol. Method C's escape count then stays as it is. */
CTXZ_INLINE void tree_count(const store *s, context c, unsigned symbol, uint16_t amount)
{
    if (unlikely(fenwick_total(c.tree) + amount > FENWICK_TOTAL_MAX)) {
        ctxz_fenwick_halve(c.tree);
        if (!s->paper)
            *c.escapes = (uint8_t)((*c.escapes + 1) / 2);
    }
    fenwick_add(c.tree, symbol, amount);
}

CTXZ_INLINE void learn_hit(const store *s, context c, size_t index, unsigned symbol)
{
    if (s->kind == STORE_TREES)
        tree_count(s, c, symbol, weights_of(s).repeat);
    else
        list_hit(c.list, index, symbol, weights_of(s));
}

CTXZ_INLINE void learn_escape(const store *s, context c, unsigned symbol)
{
    const weights w = weights_of(s);
    (void)order0_update(&s->m->order0, fenwick_total(&s->m->order0), symbol,
                        s->paper ? ORDER0_INCREMENT_PAPER : ORDER0_INCREMENT);
    if (s->kind == STORE_TREES) {
        if (!w.first_is_counted || fenwick_total(c.tree) != 0)
            *c.escapes = (uint8_t)(*c.escapes + (*c.escapes < UINT8_MAX));
        tree_count(s, c, symbol, w.novel);
    } else {
        list_miss(list_with_room(s, c), symbol, w);
    }
}

/* ---- Coding ---- */

/*
 * The result of range_target, with less latency. code / range does not depend on the context, so
 * that division overlaps the context's look-up. Scaled by the total, it is nearly always the
 * target.
 */
CTXZ_INLINE uint32_t decode_target(range_decoder *rc, uint32_t total, uint64_t *unit)
{
    const int shift = (int)leading_zeros64(rc->range);
    const uint64_t fraction = (rc->code << shift) / (rc->range << shift >> 32);
    const uint64_t estimate = fraction * total >> 32;
    *unit = rc->range / total;
    if (likely(rc->code - estimate * *unit <= *unit - 1 && estimate < total))
        return (uint32_t)estimate;
    return range_target(rc, total, unit);
}

/* The escape takes the top of a context's total. */
CTXZ_INLINE count_span escape_span(const store *s, context c)
{
    if (s->kind == STORE_TREES)
        return (count_span){fenwick_total(c.tree), *c.escapes * (uint32_t)weights_of(s).escape};
    return (count_span){(uint32_t)c.list.head->total - c.list.head->escapes, c.list.head->escapes};
}

CTXZ_INLINE uint32_t context_total(const store *s, context c)
{
    const count_span escape = escape_span(s, c);
    return s->kind == STORE_TREES ? escape.start + escape.count : c.list.head->total;
}

/* False if the context does not predict the symbol. */
CTXZ_INLINE bool context_holds(context c, store_kind kind, unsigned symbol, size_t *index,
                               count_span *span)
{
    if (kind == STORE_TREES) {
        *span = fenwick_span(c.tree, symbol);
        return span->count != 0;
    }
    *index = list_index(c.list, symbol);
    if (unlikely(*index >= c.list.head->used))
        return false;
    *span = list_span(c.list, *index);
    return true;
}

/* The symbol at a target below the escape. */
CTXZ_INLINE unsigned context_find(context c, store_kind kind, uint32_t target, size_t *index,
                                  count_span *span)
{
    if (kind == STORE_TREES)
        return fenwick_find(c.tree, target, span);
    *index = list_find(c.list, target, span);
    return list_symbols(c.list)[*index];
}

CTXZ_INLINE size_t encode_in(const store s, const uint8_t *in, size_t size, range_encoder rc)
{
    uint32_t history = s.m->history;
    for (const uint8_t *end = in + size; in < end; in++) {
        const unsigned symbol = *in;
        const context c = context_after(&s, history);
        size_t index = 0;
        count_span span;
        if (likely(context_holds(c, s.kind, symbol, &index, &span))) {
            range_encode(&rc, span.start, span.count, context_total(&s, c));
            learn_hit(&s, c, index, symbol);
        } else {
            span = escape_span(&s, c);
            range_encode(&rc, span.start, span.count, context_total(&s, c));
            order0_encode(&s.m->order0, &rc, symbol);
            learn_escape(&s, c, symbol);
        }
        history = history_after(&s, history, symbol);
    }
    s.m->history = (uint16_t)history;
    return range_encoder_finish(&rc);
}

CTXZ_INLINE decode_result decode_in(const store s, decode_io *io)
{
    range_decoder rc = range_decoder_open(io, 0);
    uint32_t history = s.m->history;
    uint8_t *out = io->out;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        const context c = context_after(&s, history);
        count_span span = escape_span(&s, c);
        range_decoder next = rc;
        uint64_t unit;
        const uint32_t target = decode_target(&next, context_total(&s, c), &unit);
        unsigned symbol;
        if (likely(target < span.start)) {
            size_t index = 0;
            symbol = context_find(c, s.kind, target, &index, &span);
            range_decode(&next, unit, span.start, span.count);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            learn_hit(&s, c, index, symbol);
        } else {
            range_decode(&next, unit, span.start, span.count);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            symbol = order0_decode(&s.m->order0, fenwick_total(&s.m->order0), &next);
            if (!range_settled(&next))
                return range_stall(&rc, &next, io, out);
            learn_escape(&s, c, symbol);
        }
        rc = next;
        *out++ = (uint8_t)symbol;
        history = history_after(&s, history, symbol);
        s.m->history = (uint16_t)history;
    }
    return range_decoder_close(&rc, io, out);
}

/* With paper=on, one general copy of each loop serves every model and order. */
static CTXZ_NOINLINE size_t encode_as_published(order1 *m, store_kind kind, const uint8_t *in,
                                                size_t size, uint8_t *out, size_t room)
{
    return encode_in(store_of(m, kind, true), in, size, range_encoder_start(out, room, 0));
}

static CTXZ_NOINLINE decode_result decode_as_published(order1 *m, store_kind kind, decode_io *io)
{
    return decode_in(store_of(m, kind, true), io);
}

CTXZ_INLINE size_t order1_encode(order1 *m, store_kind kind, const uint8_t *in, size_t size,
                                 uint8_t *out, size_t room)
{
    if (m->paper)
        return encode_as_published(m, kind, in, size, out, room);
    const range_encoder rc = range_encoder_start(out, room, 0);
    return encode_in(store_of(m, kind, false), in, size, rc);
}

CTXZ_INLINE decode_result order1_decode(order1 *m, store_kind kind, decode_io *io)
{
    if (m->paper)
        return decode_as_published(m, kind, io);
    return decode_in(store_of(m, kind, false), io);
}

/* ---- Setting up ---- */

static size_t contexts_size(store_kind kind, order1_shape shape)
{
    if (kind == STORE_TREES)
        return slot_count(shape.order) * sizeof(fenwick);
    if (kind == STORE_LISTS)
        return slot_count(shape.order) * list_size(shape.length) + LIST_PADDING;
    /* The links and the map serve as padding. */
    return shape.lists * list_size(shape.length) + shape.long_lists * list_size(shape.long_length);
}

static size_t links_size(store_kind kind, order1_shape shape)
{
    return kind < STORE_POOL ? 0
                             : (FIRST_LIST + shape.lists + shape.long_lists) * sizeof(pool_link);
}

/* The pools hold no more lists than there are slots. */
static order1_shape fit_pools(order1_shape shape)
{
    const uint32_t slots = (uint32_t)slot_count(shape.order);
    shape.long_lists = min_u32(shape.long_lists, slots - 1);
    shape.lists = min_u32(shape.lists, slots - shape.long_lists);
    return shape;
}

static size_t order1_size(store_kind kind, order1_shape shape)
{
    shape = fit_pools(shape);
    return sizeof(order1) + contexts_size(kind, shape) + links_size(kind, shape) +
           map_size(kind, shape.order) + (shape.order == 1 ? 0 : ORDER2_SLOTS);
}

static void order1_init(order1 *m, store_kind kind, order1_shape shape, bool paper)
{
    ctxz_fenwick_flat(&m->order0);
    m->shape = shape = fit_pools(shape);
    m->history = 0;
    m->paper = paper;
    m->links_at = (uint32_t)contexts_size(kind, shape);
    m->map_at = m->links_at + (uint32_t)links_size(kind, shape);

    /* Trees are cleared when first used. */
    const store s = store_of(m, kind, paper);
    const size_t from = kind == STORE_TREES ? m->map_at : 0;
    memset(s.contexts + from, 0, order1_size(kind, shape) - sizeof *m - from);
    if (kind == STORE_LISTS)
        for (size_t slot = 0; slot < slot_count(shape.order); slot++)
            list_clear(list_at(&s, slot));
    if (kind >= STORE_POOL) {
        s.links[LONG_POOL] = (pool_link){.newer = LONG_POOL, .older = LONG_POOL};
        for (size_t link = FIRST_LIST; link < FIRST_LIST + shape.lists + shape.long_lists; link++) {
            s.links[link].slot = NO_SLOT;
            pool_push(s.links, pool_of(&s, link), link);
        }
    }
}

/* Every model's first key and last key. */
#define ORDER_KEY "order", "context bytes; 2 is hashed to 12 bits", 1, 2, 1, NULL, false
#define PAPER_KEY "paper", "as published: escape method C", 0, 1, 0, ctxz_off_on, false

/* ---- o1raw ---- */

enum {
    O1RAW_ORDER,
    O1RAW_PAPER
};

static const ctxz_key_info o1raw_keys[] = {
    {ORDER_KEY},
    {PAPER_KEY},
};

static order1_shape o1raw_shape(const model_config *config)
{
    return (order1_shape){.order = config->value[O1RAW_ORDER]};
}

static size_t o1raw_size(const model_config *config)
{
    return order1_size(STORE_TREES, o1raw_shape(config));
}

static void o1raw_init(void *state, const model_config *config)
{
    order1_init(state, STORE_TREES, o1raw_shape(config), config->value[O1RAW_PAPER] != 0);
}

static size_t o1raw_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_TREES, in, size, out, room);
}

static decode_result o1raw_decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_TREES, io);
}

const model MODEL(o1raw) = {
    .info = {"o1raw", "order 1-0 with a Fenwick tree for every context", o1raw_keys,
             CTXZ_COUNT(o1raw_keys)},
    .id = 8,
    .state_size = o1raw_size,
    .init = o1raw_init,
    .encode = o1raw_encode,
    .decode = o1raw_decode,
};

/* ---- o1list ---- */

enum {
    O1LIST_ORDER,
    O1LIST_LENGTH,
    O1LIST_PAPER
};

static const ctxz_key_info o1list_keys[] = {
    {ORDER_KEY},
    {"length", "symbols in a list", 1, LIST_LENGTH_MAX, 20, NULL, false},
    {PAPER_KEY},
};

static order1_shape o1list_shape(const model_config *config)
{
    return (order1_shape){.order = config->value[O1LIST_ORDER],
                          .length = config->value[O1LIST_LENGTH]};
}

static size_t o1list_size(const model_config *config)
{
    return order1_size(STORE_LISTS, o1list_shape(config));
}

static void o1list_init(void *state, const model_config *config)
{
    order1_init(state, STORE_LISTS, o1list_shape(config), config->value[O1LIST_PAPER] != 0);
}

static size_t o1list_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_LISTS, in, size, out, room);
}

static decode_result o1list_decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_LISTS, io);
}

const model MODEL(o1list) = {
    .info = {"o1list", "order 1-0 with a short list for every context", o1list_keys,
             CTXZ_COUNT(o1list_keys)},
    .id = 9,
    .state_size = o1list_size,
    .init = o1list_init,
    .encode = o1list_encode,
    .decode = o1list_decode,
};

/* ---- o1lru ---- */

enum {
    O1LRU_ORDER,
    O1LRU_LISTS,
    O1LRU_LENGTH,
    O1LRU_PAPER
};

static const ctxz_key_info o1lru_keys[] = {
    {ORDER_KEY},
    {"lists", "lists in the pool", 1, ORDER2_SLOTS, 100, NULL, false},
    {"length", "symbols in a list", 1, LIST_LENGTH_MAX, 28, NULL, false},
    {PAPER_KEY},
};

static order1_shape o1lru_shape(const model_config *config)
{
    return (order1_shape){.order = config->value[O1LRU_ORDER],
                          .lists = config->value[O1LRU_LISTS],
                          .length = config->value[O1LRU_LENGTH]};
}

static size_t o1lru_size(const model_config *config)
{
    return order1_size(STORE_POOL, o1lru_shape(config));
}

static void o1lru_init(void *state, const model_config *config)
{
    order1_init(state, STORE_POOL, o1lru_shape(config), config->value[O1LRU_PAPER] != 0);
}

static size_t o1lru_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_POOL, in, size, out, room);
}

static decode_result o1lru_decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_POOL, io);
}

const model MODEL(o1lru) = {
    .info = {"o1lru", "order 1-0 with a pool of lists, reused least recent first", o1lru_keys,
             CTXZ_COUNT(o1lru_keys)},
    .id = 10,
    .state_size = o1lru_size,
    .init = o1lru_init,
    .encode = o1lru_encode,
    .decode = o1lru_decode,
};

/* ---- o1lru2 ---- */

enum {
    O1LRU2_ORDER,
    O1LRU2_LISTS,
    O1LRU2_LENGTH,
    O1LRU2_LONG_LISTS,
    O1LRU2_LONG_LENGTH,
    O1LRU2_PAPER
};

static const ctxz_key_info o1lru2_keys[] = {
    {ORDER_KEY},
    {"lists", "lists in the short pool", 1, ORDER2_SLOTS, 80, NULL, false},
    {"length", "symbols in a short list", 1, LIST_LENGTH_MAX, 24, NULL, false},
    {"long-lists", "lists in the long pool", 1, ORDER2_SLOTS, 20, NULL, false},
    {"long-length", "symbols in a long list", 1, LIST_LENGTH_MAX, 48, NULL, false},
    {PAPER_KEY},
};

static const char *o1lru2_check(const model_config *config)
{
    return config->value[O1LRU2_LONG_LENGTH] >= config->value[O1LRU2_LENGTH]
               ? NULL
               : "long-length must be from length to 128";
}

static order1_shape o1lru2_shape(const model_config *config)
{
    return (order1_shape){.order = config->value[O1LRU2_ORDER],
                          .lists = config->value[O1LRU2_LISTS],
                          .length = config->value[O1LRU2_LENGTH],
                          .long_lists = config->value[O1LRU2_LONG_LISTS],
                          .long_length = config->value[O1LRU2_LONG_LENGTH]};
}

static size_t o1lru2_size(const model_config *config)
{
    return order1_size(STORE_TWO_POOLS, o1lru2_shape(config));
}

static void o1lru2_init(void *state, const model_config *config)
{
    order1_init(state, STORE_TWO_POOLS, o1lru2_shape(config), config->value[O1LRU2_PAPER] != 0);
}

static size_t o1lru2_encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    return order1_encode(state, STORE_TWO_POOLS, in, size, out, room);
}

static decode_result o1lru2_decode(void *state, decode_io *io)
{
    return order1_decode(state, STORE_TWO_POOLS, io);
}

const model MODEL(o1lru2) = {
    .info = {"o1lru2", "order 1-0 with pools of short and long lists", o1lru2_keys,
             CTXZ_COUNT(o1lru2_keys)},
    .id = 11,
    .check = o1lru2_check,
    .state_size = o1lru2_size,
    .init = o1lru2_init,
    .encode = o1lru2_encode,
    .decode = o1lru2_decode,
};

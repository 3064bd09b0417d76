/*
 * Where the order-1 models keep their contexts.
 *
 * A context has a slot: the last byte, or at order 2 a 12-bit hash of the last two. The four bits
 * that the hash drops confirm the slot; on a mismatch it is emptied, and an empty context escapes
 * at no cost. A slot owns a Fenwick tree or a list, or borrows a list from a pool.
 *
 * A pool is a ring of links in order of use. Looking a context up twice has the effect of doing so
 * once, which lets a decoder that ran out of input start the byte again.
 */
#ifndef CTXZ_MODEL_ORDER1_CONTEXTS_H
#define CTXZ_MODEL_ORDER1_CONTEXTS_H

#include "model/model.h"
#include "model/order1/list.h"

#define ORDER1_SLOTS 256
#define ORDER2_SLOTS 4096
#define NO_SLOT UINT16_MAX

typedef enum store_kind {
    STORE_TREES,
    STORE_LISTS,
    STORE_POOL,
    STORE_TWO_POOLS
} store_kind;

typedef struct order1_shape {
    uint32_t order;
    uint32_t lists, length;           /* of the first pool; STORE_LISTS has only a length */
    uint32_t long_lists, long_length; /* of the second */
} order1_shape;

/*
 * Links are numbered: the two pools' heads, then the short lists, then the long ones. A pool's
 * head has its newest list as `older`, and its oldest as `newer`.
 */
enum {
    SHORT_POOL,
    LONG_POOL,
    FIRST_LIST
};

typedef struct pool_link {
    uint16_t newer, older;
    uint16_t slot; /* the list's user, or NO_SLOT */
} pool_link;

/* The trees or lists follow, then the links, then a map, then at order 2 a check for each slot. */
typedef struct order1 {
    fenwick order0;
    order1_shape shape;
    uint32_t history;
    uint32_t links_at, map_at; /* from the start of the trees or lists */
} order1;

/* An order1 with its constants and addresses worked out, for the length of one call. */
typedef struct store {
    order1 *m;
    store_kind kind;
    order1_shape shape;
    uint8_t *contexts;
    pool_link *links;
    /*
     * For each slot, its tree's escape count, which is 0 before its first use; or the pooled list
     * that it last had, in `order` bytes.
     */
    uint8_t *map;
    uint8_t *checks;
} store;

typedef struct context {
    fenwick *tree;
    uint8_t *escapes;
    list list;
    size_t link;
} context;

CTXZ_INLINE size_t slot_count(uint32_t order)
{
    return order == 1 ? ORDER1_SLOTS : ORDER2_SLOTS;
}

CTXZ_INLINE size_t contexts_size(store_kind kind, order1_shape shape)
{
    if (kind == STORE_TREES)
        return slot_count(shape.order) * sizeof(fenwick);
    if (kind == STORE_LISTS)
        return slot_count(shape.order) * list_size(shape.length) + LIST_PADDING;
    /* The links and the map serve as padding. */
    return shape.lists * list_size(shape.length) + shape.long_lists * list_size(shape.long_length);
}

CTXZ_INLINE size_t links_size(store_kind kind, order1_shape shape)
{
    return kind < STORE_POOL ? 0
                             : (FIRST_LIST + shape.lists + shape.long_lists) * sizeof(pool_link);
}

CTXZ_INLINE size_t map_size(store_kind kind, uint32_t order)
{
    return slot_count(order) * (kind == STORE_TREES ? 1 : kind == STORE_LISTS ? 0 : order);
}

/* The pools hold no more lists than there are slots. */
CTXZ_INLINE order1_shape fit_pools(order1_shape shape)
{
    const uint32_t slots = (uint32_t)slot_count(shape.order);
    shape.long_lists = min_u32(shape.long_lists, slots - 1);
    shape.lists = min_u32(shape.lists, slots - shape.long_lists);
    return shape;
}

CTXZ_INLINE size_t order1_size(store_kind kind, order1_shape shape)
{
    shape = fit_pools(shape);
    return sizeof(order1) + contexts_size(kind, shape) + links_size(kind, shape) +
           map_size(kind, shape.order) + (shape.order == 1 ? 0 : ORDER2_SLOTS);
}

CTXZ_INLINE store store_of(order1 *m, store_kind kind, uint32_t order)
{
    store s = {.m = m, .kind = kind, .shape = m->shape, .contexts = (uint8_t *)(m + 1)};
    s.shape.order = order;
    s.links = (void *)(s.contexts + m->links_at);
    s.map = s.contexts + m->map_at;
    s.checks = s.map + map_size(kind, order);
    return s;
}

CTXZ_INLINE list list_at(const store *s, size_t index)
{
    return (list){(void *)(s->contexts + index * list_size(s->shape.length)), s->shape.length};
}

CTXZ_INLINE size_t pool_of(const store *s, size_t link)
{
    return s->kind == STORE_TWO_POOLS && link >= FIRST_LIST + s->shape.lists;
}

/* Without a branch, as short and long lists alternate at random. */
CTXZ_INLINE list pooled_list(const store *s, size_t link)
{
    const size_t index = link - FIRST_LIST;
    if (s->kind == STORE_POOL)
        return list_at(s, index);
    const uint32_t extra = s->shape.long_length - s->shape.length;
    const int32_t if_short = (int32_t)(index * list_size(s->shape.length));
    const int32_t if_long =
        (int32_t)(index * list_size(s->shape.long_length)) - (int32_t)(2 * extra * s->shape.lists);
    return (list){(void *)(s->contexts + (uint32_t)(if_short > if_long ? if_short : if_long)),
                  s->shape.length + (extra & -pool_of(s, link))};
}

CTXZ_INLINE void pool_push(pool_link *links, size_t pool, size_t link)
{
    const uint16_t newest = links[pool].older;
    links[link].newer = (uint16_t)pool;
    links[link].older = newest;
    links[newest].newer = (uint16_t)link;
    links[pool].older = (uint16_t)link;
}

CTXZ_INLINE void pool_touch(pool_link *links, size_t pool, size_t link)
{
    const uint16_t newer = links[link].newer;
    const uint16_t older = links[link].older;
    links[newer].older = older;
    links[older].newer = newer;
    pool_push(links, pool, link);
}

CTXZ_INLINE void pool_lend(const store *s, size_t link, size_t slot)
{
    s->links[link].slot = (uint16_t)slot;
    if (slot == NO_SLOT)
        return;
    if (s->shape.order == 1)
        s->map[slot] = (uint8_t)(link - FIRST_LIST);
    else
        store_le16(s->map + 2 * slot, (uint16_t)(link - FIRST_LIST));
}

/* The slot's link; if it has none, the short list that has gone longest unused, emptied. */
CTXZ_INLINE size_t pool_borrow(const store *s, size_t slot)
{
    size_t link =
        FIRST_LIST + (size_t)(s->shape.order == 1 ? s->map[slot] : load_le16(s->map + 2 * slot));
    if (unlikely(s->links[link].slot != slot)) {
        link = s->links[SHORT_POOL].newer;
        pool_lend(s, link, slot);
        list_clear(list_at(s, link - FIRST_LIST));
    }
    pool_touch(s->links, pool_of(s, link), link);
    return link;
}

/* The list that takes a new symbol. A full short one first trades with the oldest long one. */
CTXZ_INLINE list list_with_room(const store *s, context c)
{
    if (s->kind != STORE_TWO_POOLS || c.list.head->used < c.list.length ||
        pool_of(s, c.link) == LONG_POOL)
        return c.list;
    const size_t link = s->links[LONG_POOL].newer;
    const size_t slot = s->links[c.link].slot;
    const list longer = pooled_list(s, link);
    list_exchange(c.list, longer);
    pool_lend(s, c.link, s->links[link].slot);
    pool_lend(s, link, slot);
    pool_touch(s->links, LONG_POOL, link);
    return longer;
}

CTXZ_INLINE uint32_t history_after(const store *s, uint32_t history, unsigned symbol)
{
    return s->shape.order == 1 ? symbol : (uint16_t)(history << 8 | symbol);
}

CTXZ_INLINE context context_after(const store *s, uint32_t history)
{
    size_t slot = history;
    bool foreign = false;
    if (s->shape.order == 2) {
        /* An odd multiplier loses nothing, so slot and check together name the context. */
        const uint16_t hash = (uint16_t)(history * 40503);
        const uint8_t check = hash % 16;
        slot = hash / 16;
        foreign = s->checks[slot] != check;
        s->checks[slot] = check;
    }

    context c = {0};
    if (s->kind == STORE_TREES) {
        c.tree = (fenwick *)(void *)s->contexts + slot;
        c.escapes = s->map + slot;
        if (unlikely(foreign || *c.escapes == 0)) {
            memset(c.tree, 0, sizeof *c.tree);
            *c.escapes = 1;
        }
        return c;
    }
    if (s->kind == STORE_LISTS) {
        c.list = list_at(s, slot);
    } else {
        c.link = pool_borrow(s, slot);
        c.list = pooled_list(s, c.link);
    }
    if (unlikely(foreign))
        list_clear(c.list);
    return c;
}

CTXZ_INLINE void order1_init(order1 *m, store_kind kind, order1_shape shape)
{
    ctxz_fenwick_flat(&m->order0);
    m->shape = shape = fit_pools(shape);
    m->history = 0;
    m->links_at = (uint32_t)contexts_size(kind, shape);
    m->map_at = m->links_at + (uint32_t)links_size(kind, shape);

    /* Trees are cleared when first used. */
    const store s = store_of(m, kind, shape.order);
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

#endif

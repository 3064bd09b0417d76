/*
 * Where the order-1 models keep their contexts.
 *
 * A context has a slot: the last byte, or at order 2 a 12-bit hash of the last two. The four bits
 * that the hash drops confirm the slot; on a mismatch it is emptied, and an empty context escapes
 * at no cost. A slot owns a Fenwick tree or a list, or borrows a list from a pool.
 *
 * A pool is a doubly linked ring in LRU order. Looking a context up twice has the effect of doing
 * so once, which lets a decoder that ran out of input start the byte again.
 */
#ifndef CTXZ_MODEL_ORDER1_CONTEXTS_H
#define CTXZ_MODEL_ORDER1_CONTEXTS_H

#include "model/model.h"
#include "model/order1/list.h"

enum {
    ORDER1_SLOTS = 256,
    ORDER2_SLOTS = 4096,
    ORDER2_CHECKS = 16,        /* values of the four bits that confirm a slot */
    ORDER2_MULTIPLIER = 40503, /* 2^16 divided by the golden ratio */
    NO_SLOT = UINT16_MAX
};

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
    uint16_t history; /* the context: the last byte or two */
    bool paper;
    uint32_t links_at, map_at; /* from the start of the trees or lists */
} order1;

/* An order1 with its constants and addresses worked out, for the length of one call. */
typedef struct store {
    order1 *m;
    store_kind kind;
    bool paper;
    order1_shape shape;
    uint8_t *contexts;
    pool_link *links;
    /*
     * An entry for each slot. With trees, it is the escape count in units of weights.escape, and 0
     * before the tree's first use. With pools, it is the list that the slot last had, in `order`
     * bytes.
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

CTXZ_INLINE size_t map_size(store_kind kind, uint32_t order)
{
    return slot_count(order) * (kind == STORE_TREES ? 1 : kind == STORE_LISTS ? 0 : order);
}

CTXZ_INLINE store store_of(order1 *m, store_kind kind, bool paper)
{
    store s = {
        .m = m, .kind = kind, .paper = paper, .shape = m->shape, .contexts = (uint8_t *)(m + 1)};
    s.links = (void *)(s.contexts + m->links_at);
    s.map = s.contexts + m->map_at;
    s.checks = s.map + map_size(kind, s.shape.order);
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

/*
 * The long lists follow the short ones. A branch on the pool would be unpredictable, so this works
 * out the list's offset for either pool, and the larger offset is the right one.
 */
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

/* Inserts a link as the most recently used. */
CTXZ_INLINE void pool_push(pool_link *links, size_t pool, size_t link)
{
    const uint16_t newest = links[pool].older;
    links[link].newer = (uint16_t)pool;
    links[link].older = newest;
    links[newest].newer = (uint16_t)link;
    links[pool].older = (uint16_t)link;
}

/* Moves a link to the front of its pool. */
CTXZ_INLINE void pool_touch(pool_link *links, size_t pool, size_t link)
{
    const uint16_t newer = links[link].newer;
    const uint16_t older = links[link].older;
    links[newer].older = older;
    links[older].newer = newer;
    pool_push(links, pool, link);
}

CTXZ_INLINE void pool_assign(const store *s, size_t link, size_t slot)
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
CTXZ_INLINE size_t pool_lookup(const store *s, size_t slot)
{
    size_t link =
        FIRST_LIST + (size_t)(s->shape.order == 1 ? s->map[slot] : load_le16(s->map + 2 * slot));
    if (unlikely(s->links[link].slot != slot)) {
        link = s->links[SHORT_POOL].newer;
        pool_assign(s, link, slot);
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
    pool_assign(s, c.link, s->links[link].slot);
    pool_assign(s, link, slot);
    pool_touch(s->links, LONG_POOL, link);
    return longer;
}

CTXZ_INLINE uint32_t history_after(const store *s, uint32_t history, unsigned symbol)
{
    return s->shape.order == 1 ? symbol : (uint16_t)(history << 8 | symbol);
}

/* Finds the context, which is emptied if it is new or if another had its slot. */
CTXZ_INLINE context context_after(const store *s, uint32_t history)
{
    size_t slot = history;
    bool collision = false;
    if (s->shape.order == 2) {
        /* The multiplier is odd, so no two contexts have the same slot and check. */
        const uint16_t hash = (uint16_t)(history * ORDER2_MULTIPLIER);
        const uint8_t check = hash % ORDER2_CHECKS;
        slot = hash / ORDER2_CHECKS;
        collision = s->checks[slot] != check;
        s->checks[slot] = check;
    }

    context c = {0};
    if (s->kind == STORE_TREES) {
        c.tree = (fenwick *)(void *)s->contexts + slot;
        c.escapes = s->map + slot;
        if (unlikely(collision || *c.escapes == 0)) {
            memset(c.tree, 0, sizeof *c.tree);
            *c.escapes = 1;
        }
        return c;
    }
    if (s->kind == STORE_LISTS) {
        c.list = list_at(s, slot);
    } else {
        c.link = pool_lookup(s, slot);
        c.list = pooled_list(s, c.link);
    }
    if (unlikely(collision))
        list_clear(c.list);
    return c;
}

#endif

/*
 * lzfgpm's dictionaries: a Patricia trie for each context, over the phrase starts in a window,
 * with nodes and leaves from two pools that all tries share.
 *
 * A phrase stores its position in every node that it passes through. So an item's position is also
 * the time of its last use, and no item is newer than its parent. Each pool is an LRU queue, and
 * evicting its oldest item never leaves an orphan. Items LEAF and NODE are the sentinels of these
 * two circular queues. In other links, 0 means none.
 *
 * Only a search needs to find a child, which it does in a hash table of edges. The first call of
 * encode builds that table, so a decoder does without it until it meets a stored segment.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZFGPM_FOREST_H
#define CTXZ_MODEL_DICTIONARY_LZFGPM_FOREST_H

#include "model/dictionary/common.h"
#include "model/dictionary/lzfgpm/mtf.h"

/* What lasts from call to call. */
typedef struct forest_state {
    uint32_t room[KINDS]; /* how many more items each pool may hold */
    uint32_t free;        /* a chain of items that were removed */
    uint32_t next_unused; /* the first item never used */
    uint32_t incomplete;  /* the leaf whose edge still lacks its byte, or 0 */
    uint32_t arena_used;
    uint32_t base; /* the position of text[0] */
    bool hashed;   /* the buckets are in use */
} forest_state;

/* A view of the tables. Context c has item roots + c, and lists KINDS * c + kind. */
typedef struct forest {
    forest_state *state;
    uint8_t *text;
    item *items;
    uint32_t *buckets;
    uint32_t bucket_count;
    uint32_t roots;
    arena ranks;
    bool untrusted; /* the phrases come from a payload, which may give two items one edge */
} forest;

/* Where a string ends in a trie: at depth `length`, on the arc that leads down to `item`. */
typedef struct locus {
    uint32_t item, length;
} locus;

CTXZ_INLINE uint8_t *text_at(const forest *f, uint32_t position)
{
    return f->text + (uint32_t)(position - f->state->base);
}

CTXZ_INLINE const mtf_list *list_of(const forest *f, uint32_t context, kind k)
{
    return &f->ranks.lists[KINDS * context + k];
}

/* ---- Edges ---- */

CTXZ_INLINE uint32_t *bucket_of(const forest *f, uint32_t edge)
{
    return &f->buckets[scale_hash(edge * HASH_MULTIPLIER, f->bucket_count)];
}

/* The item on this edge, or 0. */
CTXZ_INLINE uint32_t find_child(const forest *f, uint32_t edge)
{
    uint32_t id = *bucket_of(f, edge);
    while (id != 0 && f->items[id].edge != edge)
        id = f->items[id].chain;
    return id;
}

/* Sets an item's edge. Duplicates are not hashed, or a corrupt payload could build a long chain. */
CTXZ_INLINE void attach(const forest *f, uint32_t id, uint32_t edge)
{
    f->items[id].edge = edge;
    if (f->state->hashed && !(f->untrusted && find_child(f, edge) != 0)) {
        uint32_t *bucket = bucket_of(f, edge);
        f->items[id].chain = *bucket;
        *bucket = id;
    }
}

CTXZ_INLINE void detach(const forest *f, uint32_t id)
{
    if (!f->state->hashed)
        return;
    uint32_t *link = bucket_of(f, f->items[id].edge);
    for (; *link != id; link = &f->items[*link].chain)
        if (unlikely(*link == 0))
            return;
    *link = f->items[id].chain;
}

/* The longest prefix of `here`, up to `limit` bytes, in the trie at `root`. */
CTXZ_INLINE locus forest_search(const forest *f, uint32_t root, const uint8_t *here, uint32_t limit)
{
    locus p = {root, 0};
    for (;;) {
        const uint32_t id = find_child(f, p.item << 8 | here[p.length]);
        if (id == 0)
            return p;
        const item *child = &f->items[id];
        const uint32_t end = min_u32(child->depth, limit);
        p.item = id;
        if (++p.length < end)
            p.length = text_match(text_at(f, child->position), here, p.length, end);
        if (p.length != child->depth || p.length == limit)
            return p;
    }
}

/* ---- Pools ---- */

CTXZ_INLINE void enqueue(item *items, kind k, uint32_t id, uint32_t position)
{
    const uint32_t newest = items[k].older;
    items[id].position = position;
    items[id].older = newest;
    items[id].newer = k;
    items[newest].newer = id;
    items[k].older = id;
}

CTXZ_INLINE void dequeue(item *items, uint32_t id)
{
    const uint32_t older = items[id].older, newer = items[id].newer;
    items[older].newer = newer;
    items[newer].older = older;
}

/* Takes an item from its pool. The caller sets its edge. */
CTXZ_INLINE uint32_t add_item(const forest *f, uint32_t context, kind k, uint32_t depth,
                              uint32_t position)
{
    forest_state *s = f->state;
    uint32_t id = s->free;
    if (id != 0)
        s->free = f->items[id].chain;
    else
        id = s->next_unused++;
    s->room[k]--;
    f->items[id].depth = depth;
    enqueue(f->items, k, id, position);
    mtf_push(&f->ranks, KINDS * context + k, id);
    return id;
}

CTXZ_INLINE void evict_oldest(const forest *f, kind k)
{
    forest_state *s = f->state;
    const uint32_t id = f->items[k].newer;
    if (unlikely(id == s->incomplete))
        s->incomplete = 0;
    else
        detach(f, id);
    dequeue(f->items, id);
    mtf_remove(&f->ranks, id);
    f->items[id].chain = s->free;
    s->free = id;
    s->room[k]++;
}

/* Removes the items of a kind that were last used `age` or more bytes before `now`. */
CTXZ_INLINE void evict_older(const forest *f, kind k, uint32_t now, uint32_t age)
{
    while (f->items[k].newer != k && now - f->items[f->items[k].newer].position >= age)
        evict_oldest(f, k);
}

/*
 * Evicts until there is room for a node and `leaves` leaves. Before a node is evicted, so are all
 * leaves that are no newer, which include its own.
 */
CTXZ_INLINE void forest_make_room(const forest *f, uint32_t now, uint32_t leaves)
{
    if (unlikely(f->state->room[NODE] == 0)) {
        evict_older(f, LEAF, now, now - f->items[f->items[NODE].newer].position);
        evict_oldest(f, NODE);
    }
    while (unlikely(f->state->room[LEAF] < leaves))
        evict_oldest(f, LEAF);
}

/* ---- Updates ---- */

/* A context's root. Its first use adds it to the context's list of nodes; it is never evicted. */
CTXZ_INLINE uint32_t forest_root(const forest *f, uint32_t context)
{
    const uint32_t root = f->roots + context;
    if (unlikely(list_of(f, context, NODE)->count == 0)) {
        f->items[root] = (item){.edge = root << 8};
        mtf_push(&f->ranks, KINDS * context + NODE, root);
    }
    return root;
}

/* Completes the edge of the previous phrase's leaf with the first byte of the phrase at `now`. */
CTXZ_INLINE void forest_complete_leaf(const forest *f, uint32_t now)
{
    const uint32_t id = f->state->incomplete;
    if (likely(id != 0))
        attach(f, id, f->items[id].edge | *text_at(f, now));
    f->state->incomplete = 0;
}

/* The phrase at `now` escaped from this context, which gains a leaf at its root. */
CTXZ_INLINE void forest_add_escape(const forest *f, uint32_t context, uint32_t now)
{
    const uint32_t root = f->roots + context;
    mtf_move_to_front(&f->ranks, root);
    attach(f, add_item(f, context, LEAF, LEAF_DEPTH, now), root << 8 | *text_at(f, now));
}

/*
 * The phrase at `now` matched up to `p`. If a mismatch ended it, it `branches`: it gets a new leaf,
 * and a new node if `p` is inside an arc. If a limit ended it on a leaf's arc, that leaf gets its
 * position. All nodes on its path become the most recently used.
 */
CTXZ_INLINE void forest_add_copy(const forest *f, uint32_t context, locus p, bool branches,
                                 uint32_t now)
{
    item *const items = f->items, *const it = &items[p.item];
    uint32_t ancestor = p.length == it->depth ? p.item : parent_of(it);
    uint32_t branch_node = ancestor;
    mtf_move_to_front(&f->ranks, p.item);
    if (p.length != it->depth && likely(branches)) {
        branch_node = add_item(f, context, NODE, p.length, now);
        detach(f, p.item);
        attach(f, branch_node, it->edge);
        attach(f, p.item, branch_node << 8 | text_at(f, it->position)[p.length]);
    }
    if (likely(branches)) {
        f->state->incomplete = add_item(f, context, LEAF, LEAF_DEPTH, now);
        items[f->state->incomplete].edge = branch_node << 8;
    } else if (kind_of(it) == LEAF) {
        dequeue(items, p.item);
        enqueue(items, LEAF, p.item, now);
    }
    for (; ancestor < f->roots; ancestor = parent_of(&items[ancestor])) {
        dequeue(items, ancestor);
        enqueue(items, NODE, ancestor, now);
    }
}

#endif

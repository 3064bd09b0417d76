/*
 * lzfgpm's dictionaries: a Patricia trie for each context, over the phrase starts in a window,
 * with nodes and leaves from two pools that all tries share.
 *
 * A phrase gives its position to every node that it passes through, so an item's position is also
 * the time of its last use, and no item is newer than its parent. Each pool is a queue in that
 * order, and removing from the old ends never leaves an orphan. The first KINDS items are the ends
 * of these circular queues; as a link, 0 also means none.
 *
 * Only a search needs to find a child. The hash table for that is built by the first one, so a
 * decoder does without it until it meets a stored segment.
 */
#ifndef CTXZ_MODEL_DICTIONARY_LZFGPM_FOREST_H
#define CTXZ_MODEL_DICTIONARY_LZFGPM_FOREST_H

#include "model/dictionary/lzfgpm/ranking.h"
#include "model/dictionary/text.h"

/* What lasts from call to call. */
typedef struct forest_state {
    uint32_t spare[KINDS]; /* how many more items each pool may hold */
    uint32_t free;         /* a chain of items that were removed */
    uint32_t fresh;        /* the first item never used */
    uint32_t unfinished;   /* the leaf whose edge waits for its byte, or 0 */
    uint32_t arena_used;
    uint32_t base; /* the position of text[0] */
    bool hashed;   /* the buckets are in use */
} forest_state;

/* A view of the tables. Context c has item roots + c, and rankings KINDS * c + kind. */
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

/* A string in a trie: the first `length` bytes of an item's, and more than its parent's. */
typedef struct point {
    uint32_t item, length;
} point;

CTXZ_INLINE uint8_t *text_at(const forest *f, uint32_t position)
{
    return f->text + (uint32_t)(position - f->state->base);
}

CTXZ_INLINE const ranking *ranking_of(const forest *f, uint32_t context, kind k)
{
    return &f->ranks.rankings[KINDS * context + k];
}

/* ---- Edges ---- */

CTXZ_INLINE uint32_t *bucket_of(const forest *f, uint32_t edge)
{
    return &f->buckets[scale_hash(edge * UINT32_C(0x9E3779B1), f->bucket_count)];
}

/* The item on this edge, or 0. */
CTXZ_INLINE uint32_t follow(const forest *f, uint32_t edge)
{
    uint32_t id = *bucket_of(f, edge);
    while (id != 0 && f->items[id].edge != edge)
        id = f->items[id].chain;
    return id;
}

/* An edge that is there already is left out, or a corrupt payload could make one long chain. */
CTXZ_INLINE void attach(const forest *f, uint32_t id, uint32_t edge)
{
    f->items[id].edge = edge;
    if (f->state->hashed && !(f->untrusted && follow(f, edge) != 0)) {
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

/* Prepares for searches, between segments. */
CTXZ_INLINE void forest_hash(forest f)
{
    if (f.state->hashed)
        return;
    f.state->hashed = f.untrusted = true;
    memset(f.buckets, 0, f.bucket_count * sizeof *f.buckets);
    for (uint32_t k = 0; k < KINDS; k++)
        for (uint32_t id = f.items[k].newer; id != k; id = f.items[id].newer)
            attach(&f, id, f.items[id].edge);
}

/* The longest prefix of `here`, up to `limit` bytes, in the trie at `root`. */
CTXZ_INLINE point forest_search(const forest *f, uint32_t root, const uint8_t *here, uint32_t limit)
{
    point p = {root, 0};
    for (;;) {
        const uint32_t id = follow(f, p.item << 8 | here[p.length]);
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

/* The caller attaches it. */
CTXZ_INLINE uint32_t add_item(const forest *f, uint32_t context, kind k, uint32_t depth,
                              uint32_t position)
{
    forest_state *s = f->state;
    uint32_t id = s->free;
    if (id != 0)
        s->free = f->items[id].chain;
    else
        id = s->fresh++;
    s->spare[k]--;
    f->items[id].depth = depth;
    enqueue(f->items, k, id, position);
    ranking_push(&f->ranks, KINDS * context + k, id);
    return id;
}

CTXZ_INLINE void remove_oldest(const forest *f, kind k)
{
    forest_state *s = f->state;
    const uint32_t id = f->items[k].newer;
    if (unlikely(id == s->unfinished))
        s->unfinished = 0;
    else
        detach(f, id);
    dequeue(f->items, id);
    ranking_remove(&f->ranks, id);
    f->items[id].chain = s->free;
    s->free = id;
    s->spare[k]++;
}

/* Removes the items of a kind that were last used `age` or more bytes before `now`. */
CTXZ_INLINE void remove_aged(const forest *f, kind k, uint32_t now, uint32_t age)
{
    while (f->items[k].newer != k && now - f->items[f->items[k].newer].position >= age)
        remove_oldest(f, k);
}

/* Leaves room for a node and `leaves` leaves. A node takes the leaves that are as old with it. */
CTXZ_INLINE void forest_make_room(const forest *f, uint32_t now, uint32_t leaves)
{
    if (unlikely(f->state->spare[NODE] == 0)) {
        remove_aged(f, LEAF, now, now - f->items[f->items[NODE].newer].position);
        remove_oldest(f, NODE);
    }
    while (unlikely(f->state->spare[LEAF] < leaves))
        remove_oldest(f, LEAF);
}

/* ---- Learning ---- */

/* A context's root, which joins its nodes when first asked for and then stays. */
CTXZ_INLINE uint32_t forest_root(const forest *f, uint32_t context)
{
    const uint32_t root = f->roots + context;
    if (unlikely(ranking_of(f, context, NODE)->count == 0)) {
        f->items[root] = (item){.edge = root << 8};
        ranking_push(&f->ranks, KINDS * context + NODE, root);
    }
    return root;
}

/* Gives the leaf that waits for it the first byte of the phrase at `now`. */
CTXZ_INLINE void forest_finish_leaf(const forest *f, uint32_t now)
{
    const uint32_t id = f->state->unfinished;
    if (likely(id != 0))
        attach(f, id, f->items[id].edge | *text_at(f, now));
    f->state->unfinished = 0;
}

/* The phrase at `now` is new to this context. */
CTXZ_INLINE void forest_learn_escape(const forest *f, uint32_t context, uint32_t now)
{
    const uint32_t root = f->roots + context;
    ranking_promote(&f->ranks, root);
    attach(f, add_item(f, context, LEAF, LEAF_DEPTH, now), root << 8 | *text_at(f, now));
}

/*
 * The phrase at `now` matched up to `p`. If it `branches` there, it gets a leaf, and a node to
 * hang it on if there is none. If a limit cut it short instead, it takes over the leaf it was on.
 */
CTXZ_INLINE void forest_learn_copy(const forest *f, uint32_t context, point p, bool branches,
                                   uint32_t now)
{
    item *const items = f->items, *const it = &items[p.item];
    uint32_t passed = p.length == it->depth ? p.item : parent_of(it);
    uint32_t fork = passed;
    ranking_promote(&f->ranks, p.item);
    if (p.length != it->depth && likely(branches)) {
        fork = add_item(f, context, NODE, p.length, now);
        detach(f, p.item);
        attach(f, fork, it->edge);
        attach(f, p.item, fork << 8 | text_at(f, it->position)[p.length]);
    }
    if (likely(branches)) {
        f->state->unfinished = add_item(f, context, LEAF, LEAF_DEPTH, now);
        items[f->state->unfinished].edge = fork << 8;
    } else if (kind_of(it) == LEAF) {
        dequeue(items, p.item);
        enqueue(items, LEAF, p.item, now);
    }
    for (; passed < f->roots; passed = parent_of(&items[passed])) {
        dequeue(items, passed);
        enqueue(items, NODE, passed, now);
    }
}

#endif

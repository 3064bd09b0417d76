/*
 * lzfgpm: Hoang, Long and Vitter's LZFG with partial matching. Each context has a Patricia trie of
 * the phrases that began in it (forest.h). A copy names the node or leaf below its last byte, by
 * its rank in the context's move-to-front list, and then how far down the arc it ends. The root is
 * the escape to the next shorter context, and from order 0 to a literal. After a phrase of length
 * L in order C, the next starts in order L + C - 1 at most.
 *
 * A search costs one hash lookup for each arc and compares along arcs eight bytes at a time. Ranks
 * are population counts (mtf.h), so no list is walked. The decoder searches nothing: it goes from
 * the rank to the item, and copies from the window.
 */
#include "coder/integer_codes.h"
#include "model/dictionary/lzfgpm/forest.h"

enum {
    KEY_ORDER,
    KEY_WINDOW,
    KEY_NODES,
    KEY_LEAVES
};

enum {
    ORDER_MAX = 2,
    SLIDE = 4096,     /* the window moves by this much, or by a quarter if that is less */
    HEADER_SIZE = 192 /* holds struct lzfgpm */
};

/* Positions wrap around after 8 KiB, so that short inputs exercise what happens every 4 GiB. */
#define FIRST_POSITION (UINT32_MAX - 8 * KIB)

/* Where the tables lie, in bytes from the start of the state. Those before `items` are zeroed. */
typedef struct layout {
    uint32_t lists, live, items, slots, buckets, text, size;
    uint32_t roots, slot_count, bucket_count, text_size;
} layout;

typedef struct lzfgpm {
    layout layout;
    forest_state forest;
    uint32_t order, window;
    uint32_t now;         /* the position of the next phrase */
    uint32_t last_slide;  /* `now` when the window last moved */
    uint32_t first_order; /* of the next phrase */
    uint32_t undelivered; /* see text_deliver */
} lzfgpm;

_Static_assert(sizeof(lzfgpm) <= HEADER_SIZE, "the tables follow the header");

/* The number of each order's first context, then the number of contexts. */
static const uint32_t first_context[ORDER_MAX + 2] = {0, 1, 1 + 256, 1 + 256 + 65536};

static layout lay_out(const model_config *config)
{
    const uint32_t pooled = config->value[KEY_NODES] + config->value[KEY_LEAVES];
    const uint32_t contexts = first_context[config->value[KEY_ORDER] + 1];
    layout at = {.roots = KINDS + pooled,
                 .slot_count = arena_slots(pooled + contexts),
                 .bucket_count = pooled,
                 .text_size = 2 * config->value[KEY_WINDOW] + config->segment,
                 .lists = HEADER_SIZE};
    at.live = at.lists + KINDS * contexts * (uint32_t)sizeof(mtf_list);
    at.items = align_table(at.live + at.slot_count / 8);
    at.slots = at.items + (at.roots + contexts) * (uint32_t)sizeof(item);
    at.buckets = at.slots + WORD_SIZE * at.slot_count;
    at.text = at.buckets + WORD_SIZE * at.bucket_count;
    at.size = at.text + at.text_size + TEXT_PADDING;
    return at;
}

CTXZ_INLINE void *table(lzfgpm *m, uint32_t offset)
{
    return (uint8_t *)m + offset;
}

CTXZ_INLINE forest open_forest(lzfgpm *m, bool untrusted)
{
    return (forest){.state = &m->forest,
                    .text = table(m, m->layout.text),
                    .items = table(m, m->layout.items),
                    .buckets = table(m, m->layout.buckets),
                    .bucket_count = m->layout.bucket_count,
                    .roots = m->layout.roots,
                    .untrusted = untrusted,
                    .ranks = {.lists = table(m, m->layout.lists),
                              .items = table(m, m->layout.items),
                              .slots = table(m, m->layout.slots),
                              .live = table(m, m->layout.live),
                              .used = &m->forest.arena_used,
                              .size = m->layout.slot_count}};
}

static size_t state_size(const model_config *config)
{
    return lay_out(config).size;
}

static void init(void *state, const model_config *config)
{
    lzfgpm *m = state;
    const layout at = lay_out(config);
    memset(state, 0, at.items);
    m->layout = at;
    m->order = config->value[KEY_ORDER];
    m->window = config->value[KEY_WINDOW];
    m->forest.room[NODE] = config->value[KEY_NODES];
    m->forest.room[LEAF] = config->value[KEY_LEAVES];
    m->forest.next_unused = KINDS;
    m->now = m->last_slide = m->forest.base = FIRST_POSITION;
    item *items = table(m, at.items);
    for (uint32_t k = 0; k < KINDS; k++)
        items[k] = (item){.older = k, .newer = k};
}

/* ---- What both sides do ---- */

/* Makes room in the text for a segment. */
static void begin_segment(lzfgpm *m, size_t size)
{
    uint8_t *text = table(m, m->layout.text);
    const uint32_t filled = m->now - m->forest.base;
    const uint32_t kept = min_u32(filled, m->window);
    if (filled + size <= m->layout.text_size)
        return;
    memmove(text, text + filled - kept, kept);
    m->forest.base = m->now - kept;
}

/* Evicts what would leave the window, and makes room in the pools for what a phrase adds. */
CTXZ_INLINE void begin_phrase(lzfgpm *m, const forest *f)
{
    const uint32_t slide = min_u32(SLIDE, m->window / 4);
    if (unlikely(m->now - m->last_slide >= slide)) {
        evict_older(f, LEAF, m->now, m->window - slide);
        evict_older(f, NODE, m->now, m->window - slide);
        m->last_slide = m->now;
    }
    forest_make_room(f, m->now, m->order + 1);
}

CTXZ_INLINE uint32_t context_at(const uint8_t *here, uint32_t order)
{
    return order == 0   ? 0
           : order == 1 ? first_context[1] + here[-1]
                        : first_context[2] + load_le16(here - 2);
}

/* A phrase as it is sent. */
typedef struct phrase {
    uint32_t order; /* of the copy, or 0 for a literal */
    uint32_t context;
    locus end; /* its length is 0 for a literal */
} phrase;

/* Updates the tries with a phrase that is already in the text, and returns its length. */
CTXZ_INLINE uint32_t update(lzfgpm *m, const forest *f, phrase p, uint32_t limit)
{
    const bool is_literal = p.end.length == 0;
    const uint32_t length = p.end.length + is_literal;
    for (uint32_t order = p.order + !is_literal; order <= m->first_order; order++)
        forest_add_escape(f, context_at(text_at(f, m->now), order), m->now);
    if (likely(!is_literal))
        forest_add_copy(f, p.context, p.end, length < limit, m->now);
    m->first_order = min_u32(m->order, length + p.order - 1);
    m->now += length;
    return length;
}

/* Ranks are only slightly skewed, so the first group holds an eighth to a quarter of a list. */
CTXZ_INLINE stepped_code rank_code(const mtf_list *list)
{
    return (stepped_code){
        .start = floor_log2(list->count / 4 | 1), .step = 1, .count = list->count};
}

CTXZ_INLINE stepped_code leaf_length_code(uint32_t count)
{
    return (stepped_code){.start = 0, .step = 1, .count = count};
}

/* The lengths at which a phrase may end on the arc to an item. */
typedef struct arc {
    uint32_t least, most;
} arc;

CTXZ_INLINE arc arc_to(const forest *f, const item *it, uint32_t limit)
{
    return (arc){f->items[parent_of(it)].depth + 1, min_u32(it->depth, limit)};
}

/* ---- Encoding ---- */

CTXZ_INLINE void put_locus(const forest *f, bit_writer *bw, uint32_t context, locus p,
                           uint32_t limit)
{
    const item *it = &f->items[p.item];
    const kind k = kind_of(it);
    if (list_of(f, context, LEAF)->count != 0)
        bits_put(bw, k, 1);
    stepped_put(bw, mtf_rank(&f->ranks, p.item), rank_code(list_of(f, context, k)));
    if (p.length == 0)
        return;
    const arc a = arc_to(f, it, limit);
    if (k == LEAF)
        stepped_put(bw, p.length - a.least, leaf_length_code(a.most - a.least + 1));
    else
        phased_put(bw, a.most - p.length, a.most - a.least + 1);
}

/* Builds the hash table of edges, unless it is in use already. */
CTXZ_INLINE void hash_edges(forest f)
{
    if (f.state->hashed)
        return;
    f.state->hashed = f.untrusted = true;
    memset(f.buckets, 0, f.bucket_count * sizeof *f.buckets);
    for (uint32_t k = 0; k < KINDS; k++)
        for (uint32_t id = f.items[k].newer; id != k; id = f.items[id].newer)
            attach(&f, id, f.items[id].edge);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    lzfgpm *m = state;
    const forest f = open_forest(m, false);
    bit_writer bw = bit_writer_start(out, room);
    hash_edges(f);
    begin_segment(m, size);
    memcpy(text_at(&f, m->now), in, size + TEXT_PADDING);
    while (size != 0) {
        const uint8_t *here = text_at(&f, m->now);
        const uint32_t limit = (uint32_t)min_size(size, PHRASE_MAX);
        begin_phrase(m, &f);
        forest_complete_leaf(&f, m->now);
        phrase p = {.order = m->first_order + 1};
        do {
            p.context = context_at(here, --p.order);
            p.end = forest_search(&f, forest_root(&f, p.context), here, limit);
            put_locus(&f, &bw, p.context, p.end, limit);
        } while (p.end.length == 0 && p.order != 0);
        if (p.end.length == 0)
            bits_put(&bw, *here, 8);
        size -= update(m, &f, p, limit);
    }
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

/* The length exceeds `limit` if the item's arc starts past it. */
CTXZ_INLINE locus get_locus(const forest *f, bit_reader *br, uint32_t context, uint32_t limit)
{
    const uint32_t root = forest_root(f, context);
    const kind k = list_of(f, context, LEAF)->count != 0 ? (kind)bits_get(br, 1) : NODE;
    const mtf_list *list = list_of(f, context, k);
    const uint32_t id = mtf_select(&f->ranks, list, stepped_get(br, rank_code(list)));
    if (id == root)
        return (locus){id, 0};
    const arc a = arc_to(f, &f->items[id], limit);
    if (unlikely(a.least > a.most))
        return (locus){id, a.least};
    if (k == LEAF)
        return (locus){id, a.least + stepped_get(br, leaf_length_code(a.most - a.least + 1))};
    return (locus){id, a.most - phased_get(br, a.most - a.least + 1)};
}

/* Decodes into the text until the output has enough. */
CTXZ_INLINE decode_result decode_phrases(lzfgpm *m, bit_reader *br, decode_io *io)
{
    const forest f = open_forest(m, true);
    const uint32_t left = io->cursor.left, enough = (uint32_t)min_size(io->out_size, left);
    while (m->undelivered < enough) {
        uint8_t *here = text_at(&f, m->now);
        const uint32_t limit = min_u32(left - m->undelivered, PHRASE_MAX);
        const size_t start = br->bit;
        begin_phrase(m, &f);
        phrase p = {.order = m->first_order + 1};
        do {
            p.context = context_at(here, --p.order);
            p.end = get_locus(&f, br, p.context, limit);
        } while (p.end.length == 0 && p.order != 0);
        if (p.end.length == 0)
            *here = (uint8_t)bits_get(br, 8);
        if (!bits_settled(br)) {
            br->bit = start;
            return DECODE_NEED_INPUT;
        }
        if (unlikely(p.end.length > limit))
            return io_corrupt(io, PHRASE_OVERRUN);

        if (p.end.length != 0)
            text_copy(here, text_at(&f, f.items[p.end.item].position), p.end.length);
        forest_complete_leaf(&f, m->now);
        m->undelivered += update(m, &f, p, limit);
    }
    return DECODE_DONE;
}

static decode_result decode(void *state, decode_io *io)
{
    lzfgpm *m = state;
    const uint8_t *text = table(m, m->layout.text);
    bit_reader br = bit_reader_open(io);
    if (io->cursor.phase == PHASE_SEGMENT_START)
        begin_segment(m, io->cursor.left);
    io->cursor.phase = PHASE_IN_SEGMENT;

    text_deliver(io, text + (uint32_t)(m->now - m->forest.base), &m->undelivered);
    const decode_result result = decode_phrases(m, &br, io);
    text_deliver(io, text + (uint32_t)(m->now - m->forest.base), &m->undelivered);
    if (result == DECODE_DONE)
        return bit_reader_close(&br, io, io->out);
    return result == DECODE_CORRUPT ? result : bits_stall(br.bit, io, io->out);
}

static const ctxz_key_info keys[] = {
    {"order", "the longest context that has a trie; 0 uses one trie", 0, ORDER_MAX, 1, NULL, 0},
    {"window", "how far back a copy may reach", 4 * KIB, 16 * MIB, 44 * KIB, NULL, 1},
    {"nodes", "the pool of internal nodes", 16, 128 * KIB, 16 * KIB, NULL, 0},
    {"leaves", "the pool of leaves", 16, 128 * KIB, 32 * KIB, NULL, 0},
};

const model MODEL(lzfgpm) = {
    .info = {"lzfgpm", "LZFG with a Patricia trie for each context", keys, CTXZ_COUNT(keys)},
    .id = 17,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

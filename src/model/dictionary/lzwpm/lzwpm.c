/*
 * lzwpm: Hoang, Long and Vitter's LZW with partial matching. Each context of up to `order` bytes
 * has an LZW dictionary whose entry 0, the empty string, is the escape to the next shorter
 * context; an escape from order 0 brings a literal. Every dictionary visited gains one entry: its
 * match, extended by the byte that follows.
 *
 * An entry is one word, its parent and its last byte. The encoder descends through one hash table
 * of these words (edges.h), a cache line a byte; the table grows with the entries, so a short input
 * stays in the cache. The decoder finds an entry in its dictionary's list, and climbs from there to
 * the root. Each side leaves the other's structure alone; as a decoder encodes to learn a stored
 * segment, both begin by bringing their own up to date.
 */
#include "coder/integer_codes.h"
#include "model/dictionary/lists.h"
#include "model/dictionary/lzwpm/edges.h"
#include "model/dictionary/text.h"
#include "model/model.h"

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    ORDER_MAX = 4,
    PHRASE_MAX = 4096,
    HEADER_SIZE = PHRASE_MAX + 256, /* set aside from `mem` for struct lzwpm */
    CONTEXT_PROBES = 8,
    BUCKETS_FIRST = 1024
};

/* Entries are numbered from 1. The empty string of dictionary d is entry ROOTS + d. */
#define ROOTS (UINT32_C(1) << 23)

typedef struct dictionary {
    list entries;     /* without the empty string */
    uint32_t context; /* if hashed, and there are entries */
} dictionary;

/* Where the tables lie, in bytes from the start of the state. */
typedef struct layout {
    uint32_t first[ORDER_MAX + 2]; /* each order's first dictionary, then their number */
    uint32_t hashed_order;         /* the lowest with fewer dictionaries than contexts */
    uint32_t capacity;             /* entries */
    uint32_t keys;                 /* by entry: its parent << 8 | its last byte */
    uint32_t indexes;              /* by entry: its index in its dictionary */
    uint32_t hashes;               /* by entry, once it is in the table: its string's */
    uint32_t pool, buckets, size;
} layout;

typedef struct lzwpm {
    layout at;
    uint32_t order;
    uint32_t history;    /* the last four bytes, the latest lowest */
    uint32_t next;       /* the number of the next entry */
    uint32_t unfinished; /* the entry that waits for its last byte, or 0 */
    uint32_t pool_used;
    uint32_t bucket_count; /* in use; 0 until the table is cleared */
    uint32_t hashed;       /* entries before this one are in the table */
    uint32_t listed;       /* and before this one, in their dictionaries' lists */
    uint32_t owed;         /* see text_deliver */
    uint8_t phrase[PHRASE_MAX];
} lzwpm;

_Static_assert(sizeof(lzwpm) <= HEADER_SIZE, "the dictionaries follow the header");

static layout lay_out(const model_config *config)
{
    const uint32_t order = config->value[KEY_ORDER], mem = config->value[KEY_MEM];
    layout at = {.first = {0, 1}, .hashed_order = mem / 256 < 65536 ? 2 : 3};
    for (uint32_t k = 1; k <= order; k++) {
        const uint32_t most = k == 1 ? 256 : mem / 256;
        at.first[k + 1] = at.first[k] + (k == 2 ? min_u32(most, 65536) : most);
    }
    at.keys = HEADER_SIZE + at.first[order + 1] * (uint32_t)sizeof(dictionary);
    const uint32_t rest = mem - at.keys - (BUCKET_SPILL + 1) * (uint32_t)sizeof(bucket);
    const uint32_t buckets =
        rest / ((12 + 4 * LIST_SPACE) * BUCKET_LOAD + (uint32_t)sizeof(bucket));
    at.capacity = BUCKET_LOAD * buckets;
    at.indexes = at.keys + 4 * at.capacity;
    at.hashes = at.indexes + 4 * at.capacity;
    at.pool = at.hashes + 4 * at.capacity;
    at.buckets = (at.pool + 4 * LIST_SPACE * at.capacity + 63) / 64 * 64;
    at.size = at.buckets + (buckets + BUCKET_SPILL) * (uint32_t)sizeof(bucket);
    return at;
}

CTXZ_INLINE void *table(lzwpm *m, uint32_t offset)
{
    return (uint8_t *)m + offset;
}

CTXZ_INLINE dictionary *dictionaries(lzwpm *m)
{
    return table(m, HEADER_SIZE);
}

static void restart(lzwpm *m)
{
    memset(dictionaries(m), 0, m->at.keys - HEADER_SIZE);
    m->next = m->hashed = m->listed = 1;
    m->unfinished = m->pool_used = m->bucket_count = 0;
}

static size_t state_size(const model_config *config)
{
    return lay_out(config).size;
}

static void init(void *state, const model_config *config)
{
    lzwpm *m = state;
    m->at = lay_out(config);
    m->order = config->value[KEY_ORDER];
    m->history = m->owed = 0;
    restart(m);
}

/* ---- What both sides do ---- */

/* A phrase adds an entry for each order at most. */
CTXZ_INLINE void make_room(lzwpm *m)
{
    if (unlikely(m->next + m->order >= m->at.capacity))
        restart(m);
}

/* The current context's dictionary. A context that finds no free slot shares another's. */
CTXZ_INLINE uint32_t select_dictionary(lzwpm *m, uint32_t order)
{
    static const uint32_t masks[ORDER_MAX + 1] = {0, 0xFF, 0xFFFF, 0xFFFFFF, 0xFFFFFFFF};
    const uint32_t first = m->at.first[order], context = m->history & masks[order];
    if (likely(order < m->at.hashed_order))
        return first + context;

    const uint32_t slots = m->at.first[order + 1] - first;
    dictionary *home = dictionaries(m) + first;
    uint32_t slot = scale_hash(context * UINT32_C(0x9E3779B1), slots - CONTEXT_PROBES);
    for (const uint32_t last = slot + CONTEXT_PROBES - 1; slot < last; slot++) {
        if (home[slot].entries.count == 0)
            home[slot].context = context;
        if (home[slot].context == context)
            break;
    }
    return first + slot;
}

CTXZ_INLINE uint32_t add_entry(lzwpm *m, uint32_t dict, uint32_t parent, uint8_t byte)
{
    uint32_t *keys = table(m, m->at.keys), *indexes = table(m, m->at.indexes);
    const uint32_t entry = m->next++;
    keys[entry] = parent << 8 | byte;
    indexes[entry] = ++dictionaries(m)[dict].entries.count;
    return entry;
}

/* A match of this length was cut short. It may have its extension already, so it gains none. */
CTXZ_INLINE uint32_t phrase_limit(size_t left)
{
    return (uint32_t)min_size(left, PHRASE_MAX);
}

/* The four bytes before `end` must be readable. */
CTXZ_INLINE void pass(lzwpm *m, const uint8_t *end, uint32_t length)
{
    const unsigned bits = 8 * min_u32(length, 4);
    const uint64_t fresh = load_be32(end - 4) & ((UINT64_C(1) << bits) - 1);
    m->history = (uint32_t)((uint64_t)m->history << bits | fresh);
}

/* ---- Encoding ---- */

CTXZ_INLINE uint32_t hash_root(uint32_t root)
{
    return root * UINT32_C(0x85EBCA6B);
}

CTXZ_INLINE edges edges_of(lzwpm *m)
{
    return (edges){table(m, m->at.buckets), m->bucket_count};
}

CTXZ_INLINE bool is_crowded(const lzwpm *m)
{
    return m->next > BUCKET_LOAD * m->bucket_count;
}

/* Brings the table up to date. It depends on the entries alone, not on when this is called. */
static void hash_entries(lzwpm *m)
{
    const uint32_t *keys = table(m, m->at.keys);
    uint32_t *hashes = table(m, m->at.hashes);
    const uint32_t next = m->next;
    uint32_t first = m->hashed;
    for (uint32_t entry = first; entry < next; entry++) {
        const uint32_t parent = keys[entry] >> 8;
        hashes[entry] =
            hash_extend(parent < ROOTS ? hashes[parent] : hash_root(parent), (uint8_t)keys[entry]);
    }
    if (is_crowded(m)) {
        while (is_crowded(m))
            m->bucket_count =
                min_u32(max_u32(2 * m->bucket_count, BUCKETS_FIRST), m->at.capacity / BUCKET_LOAD);
        memset(edges_of(m).buckets, 0, (m->bucket_count + BUCKET_SPILL) * sizeof(bucket));
        first = 1;
    }
    const edges e = edges_of(m);
    for (uint32_t entry = first; entry < next; entry++)
        edges_add(e, hashes[entry], keys[entry], entry);
    m->hashed = next;
}

/* The longest prefix of the input that a dictionary holds. */
typedef struct match {
    uint32_t entry, length;
    uint32_t hash; /* with the next byte, unless the limit ended the match */
} match;

CTXZ_INLINE match descend(edges e, uint32_t root, const uint8_t *in, uint32_t limit)
{
    match found = {root, 0, hash_root(root)};
    do {
        found.hash = hash_extend(found.hash, in[found.length]);
        const uint32_t child = edges_find(e, found.hash, found.entry << 8 | in[found.length]);
        if (child == 0)
            break;
        found.entry = child;
    } while (++found.length < limit);
    return found;
}

CTXZ_INLINE uint32_t encode_phrase(lzwpm *m, bit_writer *bw, const uint8_t *in, uint32_t limit)
{
    const uint32_t *indexes = table(m, m->at.indexes);
    uint32_t *hashes = table(m, m->at.hashes);
    const edges e = edges_of(m);
    for (uint32_t order = m->order + 1; order-- > 0;) {
        const uint32_t dict = select_dictionary(m, order);
        const uint32_t count = dictionaries(m)[dict].entries.count + 1;
        const match found = descend(e, ROOTS + dict, in, limit);
        if (likely(found.length < limit)) {
            const uint32_t entry = add_entry(m, dict, found.entry, in[found.length]);
            hashes[entry] = found.hash;
            edges_add(e, found.hash, found.entry << 8 | in[found.length], entry);
            m->hashed = entry + 1;
        }
        if (found.length != 0) {
            phased_put(bw, indexes[found.entry], count);
            return found.length;
        }
        phased_put(bw, 0, count);
    }
    bits_put(bw, in[0], 8);
    return 1;
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    lzwpm *m = state;
    bit_writer bw = bit_writer_start(out, room);
    hash_entries(m);
    for (size_t at = 0; at < size;) {
        make_room(m);
        if (unlikely(is_crowded(m)))
            hash_entries(m);
        const uint32_t length = encode_phrase(m, &bw, in + at, phrase_limit(size - at));
        at += length;
        if (likely(at >= 4))
            pass(m, in + at, length);
        else
            for (size_t i = at - length; i < at; i++)
                m->history = m->history << 8 | in[i];
    }
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

CTXZ_INLINE uint32_t list_entry(lzwpm *m, uint32_t dict, uint32_t entry)
{
    const uint32_t *indexes = table(m, m->at.indexes);
    list_store(&dictionaries(m)[dict].entries, indexes[entry] - 1, entry, table(m, m->at.pool),
               &m->pool_used);
    m->listed = entry + 1;
    return entry;
}

/* Lists what encode has added. The climbs are no longer than the phrases were. */
static void list_entries(lzwpm *m)
{
    const uint32_t *keys = table(m, m->at.keys);
    while (m->listed < m->next) {
        uint32_t root = m->listed;
        while (root < ROOTS)
            root = keys[root] >> 8;
        list_entry(m, root - ROOTS, m->listed);
    }
}

/* A phrase as it was sent. */
typedef struct choice {
    uint32_t escaped[ORDER_MAX + 1]; /* dictionaries */
    uint32_t escapes;
    uint32_t dict, entry; /* entry 0 is a literal */
    uint8_t literal;
} choice;

CTXZ_INLINE void read_choice(lzwpm *m, bit_reader *br, choice *c)
{
    const uint32_t *pool = table(m, m->at.pool);
    c->literal = 0;
    for (c->escapes = 0; c->escapes <= m->order; c->escaped[c->escapes++] = c->dict) {
        c->dict = select_dictionary(m, m->order - c->escapes);
        const list entries = dictionaries(m)[c->dict].entries;
        const uint32_t index = phased_get(br, entries.count + 1);
        if (index != 0) {
            c->entry = pool[entries.at + index - 1];
            return;
        }
    }
    c->entry = 0;
    c->literal = (uint8_t)bits_get(br, 8);
}

/* Writes the phrase so that it ends where m->phrase does, and returns its length. */
CTXZ_INLINE uint32_t spell(lzwpm *m, const choice *c)
{
    uint32_t *keys = table(m, m->at.keys);
    uint8_t *const end = m->phrase + PHRASE_MAX, *p = end;
    if (unlikely(c->entry == 0))
        *--p = c->literal;
    else
        for (uint32_t entry = c->entry; entry < ROOTS; entry = keys[entry] >> 8)
            *--p = (uint8_t)keys[entry];

    /* This phrase's first byte finishes the last entry, which may be this very phrase. */
    if (likely(m->unfinished != 0)) {
        keys[m->unfinished] |= *p;
        if (unlikely(c->entry == m->unfinished))
            end[-1] = *p;
    }
    return (uint32_t)(end - p);
}

static decode_result decode(void *state, decode_io *io)
{
    lzwpm *m = state;
    const uint8_t *end = m->phrase + PHRASE_MAX;
    bit_reader br = bit_reader_open(io);
    list_entries(m);
    for (;;) {
        text_deliver(io, end, &m->owed);
        if (unlikely(io->out_size == 0 || io->cursor.left == 0))
            return bit_reader_close(&br, io, io->out);

        const size_t start = br.bit;
        choice c;
        make_room(m);
        read_choice(m, &br, &c);
        if (!bits_settled(&br))
            return bits_stall(start, io, io->out);
        const uint32_t length = spell(m, &c);
        if (unlikely(length > io->cursor.left))
            return io_corrupt(io, PHRASE_OVERRUN);

        for (uint32_t i = 0; i < c.escapes; i++)
            list_entry(m, c.escaped[i],
                       add_entry(m, c.escaped[i], ROOTS + c.escaped[i], *(end - length)));
        m->unfinished = 0;
        if (likely(c.entry != 0 && length < phrase_limit(io->cursor.left)))
            m->unfinished = list_entry(m, c.dict, add_entry(m, c.dict, c.entry, 0));
        pass(m, end, length);
        m->owed = length;
    }
}

static const ctxz_key_info keys[] = {
    {"order", "the longest context that has a dictionary; 0 is plain LZW", 0, ORDER_MAX, 2, NULL,
     0},
    {"mem", "the dictionaries start afresh when this is full", 32 * KIB, 256 * MIB, 16 * MIB, NULL,
     1},
};

const model MODEL(lzwpm) = {
    .info = {"lzwpm", "LZW with a dictionary for each context", keys, CTXZ_COUNT(keys)},
    .id = 16,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

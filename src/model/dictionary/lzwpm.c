/*
 * lzwpm: Hoang, Long and Vitter's LZW with partial matching. Each context of up to `order` bytes
 * has an LZW dictionary whose entry 0, the empty string, is the escape to the next shorter
 * context; an escape from order 0 brings a literal. Every dictionary visited gains one entry: its
 * match, extended by the byte that follows.
 *
 * An entry is one word, its parent and its last byte. The encoder finds each longer match in one
 * hash table of these words, at one cache line for each byte. The table grows with the entries, so
 * a short input stays in the cache. The decoder finds an entry in its dictionary's list, and
 * follows parents to the root. The encoder does not update the lists, nor the decoder the table. A
 * decoder calls encode to learn a stored segment, so each first adds the entries that it missed.
 */
#include "coder/integer_codes.h"
#include "model/dictionary/common.h"
#include "model/dictionary/lists.h"

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    ORDER_MAX = 4,
    PHRASE_MAX = 4096,
    HEADER_SIZE = PHRASE_MAX + 256, /* set aside from `mem` for struct lzwpm */
    ORDER1_CONTEXTS = 1 << 8,
    ORDER2_CONTEXTS = 1 << 16,
    MEM_PER_DICTIONARY = 256, /* an order above 1 has a dictionary for each so many bytes of mem */
    CONTEXT_PROBES = 8,       /* dictionaries that a hashed context tries */
    ENTRY_WORDS = 3 + LIST_SPACE, /* its key, index and hash, and its share of the lists' pool */
    BUCKETS_FIRST = 1024          /* the hash table's first size */
};

/* Entries are numbered from 1. The empty string of dictionary d is entry ROOTS + d. */
#define ROOTS (UINT32_C(1) << 23)

/* ---- The encoder's hash table ---- */

/*
 * It finds an entry by its key: its parent and its last byte. The bucket is chosen by a hash of the
 * entry's whole string, not of its key, so the loads of one search do not wait for each other. A
 * bucket is a cache line, searched by one vector comparison.
 */
enum {
    HASH_ROTATION = 9,
    BUCKET_SLOTS = 8,
    BUCKET_LOAD = 4,  /* the table grows when the mean entries per bucket pass this */
    BUCKET_PROBES = 7 /* how many further buckets are probed after a full one */
};

#define ROOT_MULTIPLIER UINT32_C(0x85EBCA6B) /* odd, and unrelated to HASH_MULTIPLIER */

/* Filled from the front; no key is 0. */
typedef struct bucket {
    uint32_t key[BUCKET_SLOTS];
    uint32_t entry[BUCKET_SLOTS];
} bucket;

/* A view of `count` buckets and BUCKET_PROBES more. */
typedef struct hash_table {
    bucket *buckets;
    uint32_t count;
} hash_table;

/* The hash of a dictionary's empty string. */
CTXZ_INLINE uint32_t hash_root(uint32_t root)
{
    return root * ROOT_MULTIPLIER;
}

/* The hash of a string, from that of all but its last byte. */
CTXZ_INLINE uint32_t hash_extend(uint32_t hash, uint8_t byte)
{
    return ((hash << HASH_ROTATION | hash >> (32 - HASH_ROTATION)) ^ byte) * HASH_MULTIPLIER;
}

/* The first slot that holds `key`, or BUCKET_SLOTS. */
CTXZ_INLINE unsigned bucket_find(const bucket *b, uint32_t key)
{
#ifdef CTXZ_AVX2
    const __m256i held = _mm256_load_si256((const __m256i *)b->key);
    const __m256i same = _mm256_cmpeq_epi32(held, _mm256_set1_epi32((int)key));
    const unsigned found = (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(same));
    return trailing_zeros32(found | 1U << BUCKET_SLOTS);
#else
    unsigned slot = BUCKET_SLOTS;
    CTXZ_UNROLL(8)
    for (unsigned i = BUCKET_SLOTS; i > 0; i--)
        slot = b->key[i - 1] == key ? i - 1 : slot;
    return slot;
#endif
}

/* The entry, or 0. */
CTXZ_INLINE uint32_t hash_table_find(hash_table e, uint32_t hash, uint32_t key)
{
    const bucket *b = e.buckets + scale_hash(hash, e.count);
    for (unsigned probes = 0;; probes++, b++) {
        const unsigned slot = bucket_find(b, key);
        if (slot < BUCKET_SLOTS)
            return b->entry[slot];
        if (likely(b->key[BUCKET_SLOTS - 1] == 0) || probes == BUCKET_PROBES)
            return 0;
    }
}

/* An entry that finds no room is left out, which bounds the time of a search. */
CTXZ_INLINE void hash_table_add(hash_table e, uint32_t hash, uint32_t key, uint32_t entry)
{
    bucket *b = e.buckets + scale_hash(hash, e.count);
    for (unsigned probes = 0; probes <= BUCKET_PROBES; probes++, b++) {
        const unsigned slot = bucket_find(b, 0);
        if (likely(slot < BUCKET_SLOTS)) {
            b->key[slot] = key;
            b->entry[slot] = entry;
            return;
        }
    }
}

/* ---- The state ---- */

typedef struct dictionary {
    list entries;     /* without the empty string */
    uint32_t context; /* its owner, if the order is hashed and there are entries */
} dictionary;

/* Where the tables lie, in bytes from the start of the state. */
typedef struct layout {
    uint32_t first[ORDER_MAX + 2]; /* each order's first dictionary, then their number */
    uint32_t hashed_order;         /* the lowest with fewer dictionaries than contexts */
    uint32_t capacity;             /* entries */
    uint32_t keys;                 /* by entry: its parent << 8 | its last byte */
    uint32_t indexes;              /* by entry: its index in its dictionary */
    uint32_t hashes;               /* by entry, once it is in the table: its string's hash */
    uint32_t pool, buckets, size;
} layout;

typedef struct lzwpm {
    layout layout;
    uint32_t order;
    uint32_t history;    /* the last four bytes, the latest lowest */
    uint32_t next;       /* the number of the next entry */
    uint32_t incomplete; /* the entry that waits for its last byte, or 0 */
    uint32_t pool_used;
    uint32_t bucket_count; /* in use; 0 until the table is cleared */
    uint32_t hashed;       /* entries before this one are in the table */
    uint32_t listed;       /* entries before this one are in their dictionaries' lists */
    uint32_t undelivered;  /* see text_deliver */
    uint8_t phrase[PHRASE_MAX];
} lzwpm;

_Static_assert(sizeof(lzwpm) <= HEADER_SIZE, "the dictionaries follow the header");

static layout lay_out(const model_config *config)
{
    const uint32_t order = config->value[KEY_ORDER], mem = config->value[KEY_MEM];
    layout at = {.first = {0, 1},
                 .hashed_order = mem / MEM_PER_DICTIONARY < ORDER2_CONTEXTS ? 2 : 3};
    for (uint32_t k = 1; k <= order; k++) {
        const uint32_t most = k == 1 ? ORDER1_CONTEXTS : mem / MEM_PER_DICTIONARY;
        at.first[k + 1] = at.first[k] + (k == 2 ? min_u32(most, ORDER2_CONTEXTS) : most);
    }
    at.keys = HEADER_SIZE + at.first[order + 1] * (uint32_t)sizeof(dictionary);
    const uint32_t rest = mem - at.keys - (BUCKET_PROBES + 1) * (uint32_t)sizeof(bucket);
    const uint32_t buckets =
        rest / (WORD_SIZE * ENTRY_WORDS * BUCKET_LOAD + (uint32_t)sizeof(bucket));
    at.capacity = BUCKET_LOAD * buckets;
    at.indexes = at.keys + WORD_SIZE * at.capacity;
    at.hashes = at.indexes + WORD_SIZE * at.capacity;
    at.pool = at.hashes + WORD_SIZE * at.capacity;
    at.buckets = align_table(at.pool + WORD_SIZE * LIST_SPACE * at.capacity);
    at.size = at.buckets + (buckets + BUCKET_PROBES) * (uint32_t)sizeof(bucket);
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
    memset(dictionaries(m), 0, m->layout.keys - HEADER_SIZE);
    m->next = m->hashed = m->listed = 1;
    m->incomplete = m->pool_used = m->bucket_count = 0;
}

static size_t state_size(const model_config *config)
{
    return lay_out(config).size;
}

static void init(void *state, const model_config *config)
{
    lzwpm *m = state;
    m->layout = lay_out(config);
    m->order = config->value[KEY_ORDER];
    m->history = m->undelivered = 0;
    restart(m);
}

/* ---- What both sides do ---- */

/* Restarts if a phrase might not fit. It adds at most one entry for each order. */
CTXZ_INLINE void make_room(lzwpm *m)
{
    if (unlikely(m->next + m->order >= m->layout.capacity))
        restart(m);
}

/* The current context's dictionary. A context that finds no free slot shares another's. */
CTXZ_INLINE uint32_t select_dictionary(lzwpm *m, uint32_t order)
{
    static const uint32_t masks[ORDER_MAX + 1] = {0, 0xFF, 0xFFFF, 0xFFFFFF, 0xFFFFFFFF};
    const uint32_t first = m->layout.first[order], context = m->history & masks[order];
    if (likely(order < m->layout.hashed_order))
        return first + context;

    const uint32_t slots = m->layout.first[order + 1] - first;
    dictionary *home = dictionaries(m) + first;
    uint32_t slot = scale_hash(context * HASH_MULTIPLIER, slots - CONTEXT_PROBES);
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
    uint32_t *keys = table(m, m->layout.keys), *indexes = table(m, m->layout.indexes);
    const uint32_t entry = m->next++;
    keys[entry] = parent << 8 | byte;
    indexes[entry] = ++dictionaries(m)[dict].entries.count;
    return entry;
}

/* The longest phrase allowed. One of this length adds no entry, as that entry may exist already. */
CTXZ_INLINE uint32_t phrase_limit(size_t left)
{
    return (uint32_t)min_size(left, PHRASE_MAX);
}

/* Shifts a phrase into the history. The four bytes before its `end` must be readable. */
CTXZ_INLINE void update_history(lzwpm *m, const uint8_t *end, uint32_t length)
{
    const unsigned bits = 8 * min_u32(length, 4);
    const uint64_t newest = load_be32(end - 4) & ((UINT64_C(1) << bits) - 1);
    m->history = (uint32_t)((uint64_t)m->history << bits | newest);
}

/* ---- Encoding ---- */

CTXZ_INLINE hash_table hash_table_of(lzwpm *m)
{
    return (hash_table){table(m, m->layout.buckets), m->bucket_count};
}

CTXZ_INLINE bool is_overloaded(const lzwpm *m)
{
    return m->next > BUCKET_LOAD * m->bucket_count;
}

/* Brings the table up to date. The result depends on the entries alone, not on when it runs. */
static void hash_entries(lzwpm *m)
{
    const uint32_t *keys = table(m, m->layout.keys);
    uint32_t *hashes = table(m, m->layout.hashes);
    const uint32_t next = m->next;
    uint32_t first = m->hashed;
    for (uint32_t entry = first; entry < next; entry++) {
        const uint32_t parent = keys[entry] >> 8;
        hashes[entry] =
            hash_extend(parent < ROOTS ? hashes[parent] : hash_root(parent), (uint8_t)keys[entry]);
    }
    if (is_overloaded(m)) {
        while (is_overloaded(m))
            m->bucket_count = min_u32(max_u32(2 * m->bucket_count, BUCKETS_FIRST),
                                      m->layout.capacity / BUCKET_LOAD);
        memset(hash_table_of(m).buckets, 0, (m->bucket_count + BUCKET_PROBES) * sizeof(bucket));
        first = 1;
    }
    const hash_table e = hash_table_of(m);
    for (uint32_t entry = first; entry < next; entry++)
        hash_table_add(e, hashes[entry], keys[entry], entry);
    m->hashed = next;
}

/* The longest prefix of the input that a dictionary holds. */
typedef struct lzw_match {
    uint32_t entry, length;
    uint32_t hash; /* with the next byte, unless the limit ended the match */
} lzw_match;

CTXZ_INLINE lzw_match longest_match(hash_table e, uint32_t root, const uint8_t *in, uint32_t limit)
{
    lzw_match found = {root, 0, hash_root(root)};
    do {
        found.hash = hash_extend(found.hash, in[found.length]);
        const uint32_t child = hash_table_find(e, found.hash, found.entry << 8 | in[found.length]);
        if (child == 0)
            break;
        found.entry = child;
    } while (++found.length < limit);
    return found;
}

CTXZ_INLINE uint32_t encode_phrase(lzwpm *m, bit_writer *bw, const uint8_t *in, uint32_t limit)
{
    const uint32_t *indexes = table(m, m->layout.indexes);
    uint32_t *hashes = table(m, m->layout.hashes);
    const hash_table e = hash_table_of(m);
    for (uint32_t order = m->order + 1; order-- > 0;) {
        const uint32_t dict = select_dictionary(m, order);
        const uint32_t count = dictionaries(m)[dict].entries.count + 1;
        const lzw_match found = longest_match(e, ROOTS + dict, in, limit);
        if (likely(found.length < limit)) {
            const uint32_t entry = add_entry(m, dict, found.entry, in[found.length]);
            hashes[entry] = found.hash;
            hash_table_add(e, found.hash, found.entry << 8 | in[found.length], entry);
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
        if (unlikely(is_overloaded(m)))
            hash_entries(m);
        const uint32_t length = encode_phrase(m, &bw, in + at, phrase_limit(size - at));
        at += length;
        if (likely(at >= 4))
            update_history(m, in + at, length);
        else
            for (size_t i = at - length; i < at; i++)
                m->history = m->history << 8 | in[i];
    }
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

CTXZ_INLINE uint32_t list_entry(lzwpm *m, uint32_t dict, uint32_t entry)
{
    const uint32_t *indexes = table(m, m->layout.indexes);
    list_store(&dictionaries(m)[dict].entries, indexes[entry] - 1, entry, table(m, m->layout.pool),
               &m->pool_used);
    m->listed = entry + 1;
    return entry;
}

/* Lists the entries that encode has added. Finding a root takes one step for each byte. */
static void list_entries(lzwpm *m)
{
    const uint32_t *keys = table(m, m->layout.keys);
    while (m->listed < m->next) {
        uint32_t root = m->listed;
        while (root < ROOTS)
            root = keys[root] >> 8;
        list_entry(m, root - ROOTS, m->listed);
    }
}

/* A phrase as it was sent. */
typedef struct phrase_code {
    uint32_t escaped[ORDER_MAX + 1]; /* the dictionaries that sent an escape */
    uint32_t escapes;
    uint32_t dict, entry; /* entry 0 is a literal */
    uint8_t literal;
} phrase_code;

CTXZ_INLINE void read_phrase(lzwpm *m, bit_reader *br, phrase_code *c)
{
    const uint32_t *pool = table(m, m->layout.pool);
    c->literal = 0;
    for (c->escapes = 0; c->escapes <= m->order; c->escaped[c->escapes++] = c->dict) {
        c->dict = select_dictionary(m, m->order - c->escapes);
        const list entries = dictionaries(m)[c->dict].entries;
        const uint32_t index = phased_get(br, entries.count + 1);
        if (index != 0) {
            c->entry = pool[entries.start + index - 1];
            return;
        }
    }
    c->entry = 0;
    c->literal = (uint8_t)bits_get(br, 8);
}

/* Writes the phrase so that it ends where m->phrase does, and returns its length. */
CTXZ_INLINE uint32_t expand_phrase(lzwpm *m, const phrase_code *c)
{
    uint32_t *keys = table(m, m->layout.keys);
    uint8_t *const end = m->phrase + PHRASE_MAX, *p = end;
    if (unlikely(c->entry == 0))
        *--p = c->literal;
    else
        for (uint32_t entry = c->entry; entry < ROOTS; entry = keys[entry] >> 8)
            *--p = (uint8_t)keys[entry];

    /* The phrase's first byte completes the previous entry. The phrase may be that entry (KwKwK).
     */
    if (likely(m->incomplete != 0)) {
        keys[m->incomplete] |= *p;
        if (unlikely(c->entry == m->incomplete))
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
        text_deliver(io, end, &m->undelivered);
        if (unlikely(io->out_size == 0 || io->cursor.left == 0))
            return bit_reader_close(&br, io, io->out);

        const size_t start = br.bit;
        phrase_code c;
        make_room(m);
        read_phrase(m, &br, &c);
        if (!bits_settled(&br))
            return bits_stall(start, io, io->out);
        const uint32_t length = expand_phrase(m, &c);
        if (unlikely(length > io->cursor.left))
            return io_corrupt(io, PHRASE_OVERRUN);

        for (uint32_t i = 0; i < c.escapes; i++)
            list_entry(m, c.escaped[i],
                       add_entry(m, c.escaped[i], ROOTS + c.escaped[i], *(end - length)));
        m->incomplete = 0;
        if (likely(c.entry != 0 && length < phrase_limit(io->cursor.left)))
            m->incomplete = list_entry(m, c.dict, add_entry(m, c.dict, c.entry, 0));
        update_history(m, end, length);
        m->undelivered = length;
    }
}

static const ctxz_key_info model_keys[] = {
    {"order", "the longest context that has a dictionary; 0 is plain LZW", 0, ORDER_MAX, 2, NULL,
     0},
    {"mem", "the dictionaries start afresh when this is full", 32 * KIB, 256 * MIB, 16 * MIB, NULL,
     1},
};

const model MODEL(lzwpm) = {
    .info = {"lzwpm", "LZW with a dictionary for each context", model_keys, CTXZ_COUNT(model_keys)},
    .id = 16,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

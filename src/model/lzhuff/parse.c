/*
 * The parser: a sparse search for the shortest path, priced by the current code lengths.
 *
 * A node is a way to code the data up to some offset. The nearest open node is extended by a
 * literal, by both repeats, and by the best match from its row and from the hash tables, each at
 * its full length. A node stays open only while it is clearly cheaper than every node beyond it, so
 * little is searched inside a good match.
 */
#include "model/lzhuff/encode.h"

/* How many bits cheaper a node must be than one beyond it. Less gains 0.2%, and costs 6% in time.
 */
#define MARGIN 3

/* A longer segment is taken to be part of a file, and is searched in full. */
#define MESSAGE_MAX 2048

/* In text, so many entries of a row are tried after a match. */
#define TEXT_ROW_TRIES 16

/* The shortest match that is sought at a new distance. */
#define SHORT_SIZE 3

/* After a match of this length, no dearer kind is sought. */
#define GOOD_LENGTH 16

/*
 * A distance costs some 20 bits. To pay in text, its match must reach so much further than any
 * other, and be longer still among cheap characters such as digits.
 */
#define DISTANCE_GAIN 2
#define CHEAP_BITS 5
#define CHEAP_LENGTH 7

/* The path is written out when so many nodes are closed. They fit a small stack. */
#define CLOSED_MAX 64
#define OPEN_MAX 8

typedef struct node {
    uint32_t at, cost;
    uint32_t distance, second_distance;
    uint16_t table;  /* for the next token, once the node is closed */
    uint16_t symbol; /* of the match that led here, or 0 for a literal */
    uint8_t rank;
    uint8_t parent; /* among the closed nodes */
} node;

typedef struct parser {
    parse_job job;
    const uint8_t *segment;
    const uint16_t *class_tables;

    bool is_text; /* a message of text, which has many matches to search among and gains least by it
                   */
    bool has_shorts; /* job.shorts is cleared when it is first needed */

    node open[OPEN_MAX + 1]; /* furthest and dearest first */
    unsigned open_count;

    uint64_t held; /* bits that are not yet in a whole byte */
    unsigned held_count;
    uint8_t *out;
    size_t size, room;
} parser;

/* ---- Words ---- */

typedef struct word {
    uint64_t bits;
    unsigned length;
} word;

/* The word for a symbol that `words` lacks. */
static CTXZ_NOINLINE word escaped_word(const uint8_t *words, const uint8_t *root, alphabet a,
                                       unsigned symbol)
{
    const size_t escape = 2 * (size_t)alphabet_escape(a);
    const unsigned first = load_le16(words + escape);
    const unsigned found = load_le16(root + 2 * (size_t)symbol);
    const unsigned second = found != 0 ? found : load_le16(root + escape);
    const word w = {(first >> 4) << (second & 15) | second >> 4, (first & 15) + (second & 15)};
    return found != 0 ? w
                      : (word){w.bits << alphabet_bits(a) | symbol, w.length + alphabet_bits(a)};
}

CTXZ_INLINE word word_for(const uint8_t *words, const uint8_t *root, alphabet a, unsigned symbol)
{
    const unsigned found = load_le16(words + 2 * (size_t)symbol);
    return likely(found != 0) ? (word){found >> 4, found & 15}
                              : escaped_word(words, root, a, symbol);
}

CTXZ_INLINE word main_word(const parser *p, const uint8_t *words, unsigned symbol)
{
    return word_for(words, p->job.words[ALPHABET_MAIN], ALPHABET_MAIN, symbol);
}

/* `symbol` is the match's main symbol, or the first of its kind. */
CTXZ_INLINE size_t length_table_for(const parser *p, uint32_t at, unsigned symbol)
{
    if (symbol >= SYMBOL_DISTANCE)
        return LENGTH_AFTER_DISTANCE;
    return length_by_offset(p->job.shape,
                            symbol >= SYMBOL_RANK ? LENGTH_AFTER_RANK : LENGTH_AFTER_REPEAT, at);
}

CTXZ_INLINE unsigned length_symbol(const parser *p, uint32_t at, uint32_t length)
{
    return 2 * length_bucket(length) + (at + length == p->job.size);
}

/* With its extra bits. */
CTXZ_INLINE word length_word(const parser *p, uint32_t at, unsigned symbol, uint32_t length)
{
    const uint8_t *root = p->job.words[ALPHABET_LENGTH];
    const word w =
        word_for(root + length_table_for(p, at, symbol) * p->job.words_stride[ALPHABET_LENGTH],
                 root, ALPHABET_LENGTH, length_symbol(p, at, length));
    if (likely(length < LENGTH_MIN + LENGTH_DIRECT))
        return w;
    const unsigned extra = length_extra(length_bucket(length));
    return (word){w.bits << extra | ((length - LENGTH_BIAS) & ((1U << extra) - 1)),
                  w.length + extra};
}

/* With its extra bits. `first` is SYMBOL_RANK or SYMBOL_DISTANCE. */
CTXZ_INLINE word bucket_word(const parser *p, const uint8_t *words, unsigned first, uint32_t value)
{
    const unsigned extra = floor_log2(value | 2) - 1;
    const word w = main_word(p, words, first + bucket_of(value));
    return (word){w.bits << extra | (value & ((1U << extra) - 1)), w.length + extra};
}

CTXZ_INLINE ptrdiff_t source_index(const parser *p, uint32_t at, uint32_t distance)
{
    return (ptrdiff_t)(p->job.h.start + at) - (ptrdiff_t)distance;
}

CTXZ_INLINE const uint8_t *source_of(const parser *p, uint32_t at, uint32_t distance)
{
    return history_at(&p->job.h, source_index(p, at, distance));
}

/* The main table for a token that follows a literal. */
CTXZ_INLINE size_t table_by_class(const parser *p, uint32_t at, uint32_t distance)
{
    return p->class_tables[*source_of(p, at, distance)] / (unsigned)MAIN_TABLE_SIZE;
}

/* The main table for the token after a node. */
CTXZ_INLINE size_t table_after(const parser *p, const node *n)
{
    if (n->symbol != 0)
        return MAIN_AFTER_MATCH;
    return n->at == 0 ? MAIN_START : table_by_class(p, n->at, n->distance);
}

CTXZ_INLINE const uint8_t *main_words(const parser *p, size_t table)
{
    return p->job.words[ALPHABET_MAIN] + table * p->job.words_stride[ALPHABET_MAIN];
}

/* ---- Writing ---- */

/* What the bucket and the extra bits of a node's match give. */
CTXZ_INLINE uint32_t value_of(const node *n)
{
    return n->symbol == SYMBOL_RANK ? n->rank : n->distance - 1;
}

CTXZ_INLINE void put(parser *p, word w)
{
    p->held = p->held << w.length | w.bits;
    p->held_count += w.length;
    const uint64_t bytes = p->held << (-p->held_count & 63);
    if (likely(p->size + 8 <= p->room))
        store_be64(p->out + p->size, bytes);
    else
        for (size_t i = p->size; i < p->room; i++)
            p->out[i] = (uint8_t)(bytes >> (56 - 8 * (i - p->size)));
    p->size += p->held_count / 8;
    p->held_count %= 8;
}

/* `to` is NULL for the end. */
static CTXZ_NOINLINE void tell_listener(const parser *p, const node *from, const node *to)
{
    token t = {.at = from->at, .table = {(unsigned)table_after(p, from)}};
    if (to == NULL || to->symbol == 0) {
        t.symbol[ALPHABET_MAIN] = to == NULL ? SYMBOL_END : p->segment[t.at];
    } else {
        t.length = to->at - t.at;
        t.distance = to->distance;
        t.symbol[ALPHABET_MAIN] =
            to->symbol + (to->symbol < SYMBOL_RANK ? 0 : bucket_of(value_of(to)));
        t.table[ALPHABET_LENGTH] = (unsigned)length_table_for(p, t.at, to->symbol);
        t.symbol[ALPHABET_LENGTH] = length_symbol(p, t.at, t.length);
    }
    p->job.listener->hear(p->job.listener, &t);
}

/* Writes the tokens from closed[0] to closed[last]. */
static void write_path(parser *p, const node *closed, unsigned last)
{
    uint8_t path[CLOSED_MAX];
    unsigned steps = 0;
    for (unsigned i = last; i != 0; i = closed[i].parent)
        path[steps++] = (uint8_t)i;
    for (const node *from = closed, *to; steps > 0; from = to) {
        to = &closed[path[--steps]];
        if (unlikely(p->job.listener != NULL))
            tell_listener(p, from, to);
        const uint8_t *words = main_words(p, from->table);
        if (to->symbol == 0) {
            put(p, main_word(p, words, p->segment[from->at]));
            continue;
        }
        put(p, to->symbol < SYMBOL_RANK ? main_word(p, words, to->symbol)
                                        : bucket_word(p, words, to->symbol, value_of(to)));
        put(p, length_word(p, from->at, to->symbol, to->at - from->at));
    }
}

/* ---- Comparing ---- */

/* A match stops where the older piece does, and so where it can be found again. */
CTXZ_INLINE uint32_t match_length(const parser *p, uint32_t at, uint32_t distance)
{
    const ptrdiff_t index = source_index(p, at, distance);
    const uint8_t *a = p->segment + at, *b = history_at(&p->job.h, index);
    const size_t left = p->job.size - at;

    /* The negation of an index in the newer piece, less one, is beyond any length. */
    const size_t most = min_size(min_size(left, LENGTH_MAX) - 1, (size_t)(-index - 1)) + 1;
    const size_t whole = p->job.is_padded ? most : min_size(most, left & ~(size_t)7);
    size_t length = 0;
    for (; length < whole; length += 8) {
        const uint64_t difference = load_le64(a + length) ^ load_le64(b + length);
        if (difference != 0)
            return (uint32_t)min_size(length + trailing_zeros64(difference) / 8, most);
    }
    while (length < most && a[length] == b[length])
        length++;
    return (uint32_t)min_size(length, most);
}

/* ---- Nodes ---- */

CTXZ_INLINE void open_node(parser *p, node n)
{
    if (p->open_count == 0) {
        p->open[p->open_count++] = n;
        return;
    }
    unsigned place = 0;
    for (; place < p->open_count && p->open[place].at > n.at; place++)
        if (n.cost + MARGIN > p->open[place].cost)
            return;
    unsigned kept = place;
    if (kept < p->open_count && p->open[kept].at == n.at) {
        if (p->open[kept].cost <= n.cost)
            return;
        kept++;
    }
    while (kept < p->open_count && p->open[kept].cost + MARGIN > n.cost)
        kept++;
    if (kept == place) {
        for (unsigned i = p->open_count; i > place; i--)
            p->open[i] = p->open[i - 1];
    } else {
        for (unsigned i = kept; i < p->open_count; i++)
            p->open[i - kept + place + 1] = p->open[i];
    }
    p->open[place] = n;
    p->open_count = min_u32(p->open_count + 1 - (kept - place), OPEN_MAX);
}

/* A match from the node that is being extended. */
typedef struct match {
    uint32_t length, distance;
    unsigned rank;
} match;

static void open_match(parser *p, const node *from, unsigned parent, const uint8_t *words,
                       unsigned symbol, match found)
{
    const uint32_t value = symbol == SYMBOL_RANK       ? found.rank
                           : symbol == SYMBOL_DISTANCE ? found.distance - 1
                                                       : 0;
    const unsigned extra = floor_log2(value | 2) - 1;
    const unsigned bits = main_word(p, words, symbol + bucket_of(value)).length + extra +
                          length_word(p, from->at, symbol, found.length).length;
    open_node(p, (node){from->at + found.length, from->cost + bits, found.distance,
                        symbol == SYMBOL_REPEAT ? from->second_distance : from->distance, 0,
                        (uint16_t)symbol, (uint8_t)found.rank, (uint8_t)parent});
}

/* ---- Searching ---- */

/* A search wants a match of `wanted` bytes or more, and tests the last of those bytes first. */
typedef struct search {
    uint32_t at, left, farthest;
    uint32_t wanted, mask, last_bytes;
    ptrdiff_t last_index;
    match best;
} search;

/* False if the segment ends too soon. */
CTXZ_INLINE bool want(const parser *p, search *s, uint32_t length)
{
    if (length > s->left)
        return false;
    const uint32_t skipped = length > 4 ? length - 4 : 0;
    s->wanted = length;
    s->mask = length >= 4 ? UINT32_MAX : 0xffffff;
    s->last_bytes = load_le32(p->segment + s->at + skipped);
    s->last_index = source_index(p, s->at + skipped, 0);
    return true;
}

/* False if no longer match is possible. */
CTXZ_INLINE bool measure(const parser *p, search *s, uint32_t distance, unsigned rank)
{
    const uint32_t length = match_length(p, s->at, distance);
    if (length < s->wanted)
        return true;
    s->best = (match){length, distance, rank};
    return want(p, s, length + 1);
}

/* `index` is where the last wanted bytes would lie. */
CTXZ_INLINE bool may_match(const parser *p, const search *s, ptrdiff_t index)
{
    return unlikely(((load_le32(history_at(&p->job.h, index)) ^ s->last_bytes) & s->mask) == 0);
}

/* False if no longer match is possible. */
CTXZ_INLINE bool try_distance(const parser *p, search *s, uint32_t distance)
{
    return distance - 1 >= s->farthest || !may_match(p, s, s->last_index - (ptrdiff_t)distance) ||
           measure(p, s, distance, 0);
}

CTXZ_INLINE void search_row(const parser *p, search *s)
{
    const parse_job *job = &p->job;
    const size_t row =
        job->shape.row_mask & (s->at == 0 ? job->start_row : row_before(p->segment + s->at, s->at));
    const uint8_t *entries = job->rows + row * ROW_SIZE;
    const size_t head = job->heads != NULL ? job->heads[row] : 0;
    const size_t end = head + (s->at != 0 && p->is_text ? TEXT_ROW_TRIES : ROW_SLOTS);
    const uint32_t latest = job->h.position - 1, reach = job->h.reach;

    /* This is most of the parser's work, so it counts from the byte before the segment. */
    ptrdiff_t index = s->last_index - (ptrdiff_t)s->at - 1;
    for (size_t slot = head; slot < end; slot++) {
        const uint16_t age = (uint16_t)(latest - load_le16(entries + 2 * (slot % ROW_SLOTS)));
        if (age < reach && may_match(p, s, index - age)) {
            if (!measure(p, s, s->at + age + 1, (unsigned)(slot - head)))
                return;
            index = s->last_index - (ptrdiff_t)s->at - 1;
        }
    }
}

CTXZ_INLINE void search_hashes(parser *p, search *s)
{
    parse_job *job = &p->job;
    const uint32_t at = s->at, position = job->h.position, count = job->bucket_count;
    uint8_t *const buckets = job->buckets;
    const uint8_t *const segment = p->segment;
    for (size_t i = job->hashed; i < at; i++)
        bucket_enter(buckets, count, load_le32(segment + i), position + (uint32_t)i);
    job->hashed = at;

    const uint32_t hash = hash_of_four(load_le32(segment + at));
    uint64_t bucket = load_le64(buckets + BUCKET_SIZE * (size_t)scale_hash(hash, count));
    CTXZ_UNROLL(4)
    for (unsigned i = 0; i < 4; i++, bucket >>= 16)
        if (!try_distance(p, s, (position + at - (uint32_t)bucket) & 0xffff))
            return;
    if (job->text_buckets != NULL) {
        bucket = load_le64(job->text_buckets +
                           BUCKET_SIZE * (size_t)scale_hash(hash, job->text_bucket_count));
        for (unsigned i = 0; i < BUCKET_SIZE / 2; i++, bucket >>= 16)
            if (!try_distance(p, s, at + row_back(position, (uint32_t)bucket)))
                return;
    } else if (job->far_count != 0 && want(p, s, max_u32(s->wanted, FAR_HASHED_SIZE))) {
        const uint32_t found = job->far[scale_hash(hash_of_eight(segment + at), job->far_count)];
        (void)try_distance(p, s, position + at - found);
    }
}

/* Tables of numbers repeat three bytes of every four. Text gains too little for the time. */
CTXZ_INLINE void search_short(parser *p, search *s)
{
    const uint32_t next = load_le32(p->segment + s->at);
    const bool is_printable = ((next | ~(next << 1 | next << 2)) & 0x808080) == 0;
    if (is_printable)
        return;
    if (unlikely(!p->has_shorts)) {
        p->job.short_bits = min_u32(floor_log2(p->job.size) + 1, p->job.short_bits);
        memset(p->job.shorts, 0, sizeof *p->job.shorts << p->job.short_bits);
        p->has_shorts = true;
    }
    uint16_t *latest = &p->job.shorts[hash_of_four(next << 8) >> (32 - p->job.short_bits)];
    const uint32_t distance = (s->at - *latest) & 0xffff;
    *latest = (uint16_t)s->at;
    if (want(p, s, SHORT_SIZE))
        (void)try_distance(p, s, distance);
}

/* Returns the length of the match, if it is one. */
CTXZ_INLINE uint32_t try_repeat(parser *p, const node *from, unsigned parent, const uint8_t *words,
                                unsigned symbol, uint32_t distance)
{
    const uint32_t at = from->at;
    if (load_le16(source_of(p, at, distance)) != load_le16(p->segment + at))
        return 0;
    const uint32_t length = match_length(p, at, distance);
    if (length >= LENGTH_MIN)
        open_match(p, from, parent, words, symbol, (match){length, distance, 0});
    return length;
}

/* Opens a node for each kind of match from `from`, of which a dearer kind must be longer. */
CTXZ_INLINE void find_matches(parser *p, const node *from, unsigned parent, const uint8_t *words,
                              unsigned literal_bits)
{
    search s = {
        .at = from->at, .left = p->job.size - from->at, .farthest = from->at + p->job.h.reach};
    if (s.left < LENGTH_MIN)
        return;
    uint32_t covered = p->open_count > 0 ? p->open[0].at - s.at : 0;
    uint32_t longest = try_repeat(p, from, parent, words, SYMBOL_REPEAT, from->distance);
    if (from->second_distance != from->distance)
        longest = max_u32(longest,
                          try_repeat(p, from, parent, words, SYMBOL_SECOND, from->second_distance));
    if (s.left < HASHED_SIZE || p->job.repeats_only)
        return;

    if ((s.at == 0 || (from->symbol != 0 && longest < GOOD_LENGTH)) &&
        want(p, &s, max_u32(max_u32(longest + 1, covered), SHORT_SIZE))) {
        search_row(p, &s);
        if (s.best.length != 0)
            open_match(p, from, parent, words, SYMBOL_RANK, s.best);
        longest = max_u32(longest, s.best.length);
        s.best.length = 0;
    }
    const bool is_cheap = p->is_text && literal_bits <= CHEAP_BITS;
    if (longest < GOOD_LENGTH &&
        want(p, &s,
             max_u32(max_u32(longest, covered) + (p->is_text ? DISTANCE_GAIN : 1),
                     is_cheap ? CHEAP_LENGTH : HASHED_SIZE))) {
        search_hashes(p, &s);
        if (s.best.length == 0 && max_u32(longest, covered) < SHORT_SIZE)
            search_short(p, &s);
        if (s.best.length != 0)
            open_match(p, from, parent, words, SYMBOL_DISTANCE, s.best);
    }
}

/* Extends closed[last], and closes the nearest node as closed[last + 1]. */
CTXZ_INLINE void advance(parser *p, node *closed, unsigned last)
{
    node *from = &closed[last];
    from->table = (uint16_t)table_after(p, from);
    const uint32_t next = from->at + 1;
    const uint8_t *words = main_words(p, from->table);
    const unsigned literal_bits = main_word(p, words, p->segment[from->at]).length;
    find_matches(p, from, last, words, literal_bits);

    uint32_t cost = from->cost + literal_bits;
    if (next == p->job.size)
        cost +=
            main_word(p, main_words(p, table_by_class(p, next, from->distance)), SYMBOL_END).length;
    if (p->open_count > 0) {
        /* When the list of closed nodes is full, the furthest must do. */
        if (last + 2 == CLOSED_MAX) {
            p->open_count = 1;
            cost = UINT32_MAX / 2;
        }
        const node *nearest = &p->open[p->open_count - 1];
        if (cost + (nearest->at > next ? MARGIN : 1) > nearest->cost) {
            closed[last + 1] = *nearest;
            p->open_count--;
            return;
        }
        p->open_count -= nearest->at == next;
    }
    closed[last + 1] =
        (node){next, cost, from->distance, from->second_distance, 0, 0, 0, (uint8_t)last};
}

/* Whether none of the first eight bytes is zero or above 127. */
static bool starts_as_text(const uint8_t *segment, uint32_t size)
{
    const uint64_t each = UINT64_C(0x0101010101010101), first = size >= 8 ? load_le64(segment) : 0;
    return ((first | (first - each)) & 0x80 * each) == 0;
}

size_t ctxz_lzhuff_parse(parse_job *job, uint8_t *out, size_t room)
{
    parser p;
    p.job = *job;
    p.segment = job->h.base + job->h.start;
    p.class_tables = class_tables_of(job->shape);
    p.open_count = p.held_count = 0;
    p.held = p.size = 0;
    p.has_shorts = false;
    p.is_text = job->size <= MESSAGE_MAX && starts_as_text(p.segment, job->size);
    p.out = out;
    p.room = room;

    node closed[CLOSED_MAX];
    closed[0] = (node){.distance = job->distance, .second_distance = job->second_distance};
    unsigned last = 0;
    while (closed[last].at < job->size) {
        advance(&p, closed, last++);

        /* With no other node open, every path goes through this one. */
        if (last >= CLOSED_MAX / 2 && p.open_count == 0) {
            write_path(&p, closed, last);
            closed[0] = closed[last];
            closed[0].cost = 0;
            last = 0;
        }
    }
    write_path(&p, closed, last);
    if (closed[last].symbol == 0) {
        if (job->listener != NULL)
            tell_listener(&p, &closed[last], NULL);
        put(&p, main_word(&p, main_words(&p, table_after(&p, &closed[last])), SYMBOL_END));
    }
    job->hashed = p.job.hashed;
    return p.size + (p.held_count != 0);
}

/*
 * lz77pm: Hoang, Long and Vitter's LZ77 with partial matching. A copy of 2 to 16 bytes names its
 * source by an index among the earlier occurrences of the current context. A context is used once
 * it has occurred more often than its threshold; length code 0 escapes to the next shorter one,
 * and from order 0 to a literal. The input is cut into buffers that are coded separately.
 *
 * Nothing scans the buffer. The encoder hashes context and phrase together, and looks the source's
 * index up by position. The decoder looks the position up in the context's list, and does not
 * update the match finder: encode catches up when it is called to learn a stored segment.
 */
#include "coder/integer_codes.h"
#include "model/dictionary/common.h"
#include "model/dictionary/lists.h"

enum {
    KEY_ORDER,
    KEY_BUFFER,
    KEY_T1,
    KEY_T2,
    KEY_PAPER
};

enum {
    ORDER_MAX = 2,
    ORDER1_CONTEXTS = 1 << 8,
    ORDER2_CONTEXTS = 1 << 16,
    LENGTH_BITS = 4,
    ESCAPE = 0, /* in place of a length less one */
    LENGTH_MIN = 2,
    LENGTH_MAX = 16,
    HEADER_SIZE = 128 /* holds struct lz77pm, then zeros as the context of the first bytes */
};

/* ---- The match finder ---- */

/*
 * Every position is hashed four times, by its first 7, 4, 3 and 2 bytes. The two longer keys have
 * hash chains. A search starts with the longest key. A shorter key serves only for matches too
 * short for the key before it: with the 4-byte key, for example, a match of 6 ends the search.
 */
enum {
    FINDER_LEVELS = 4,
    FINDER_CHAINED = 2, /* this many levels, from the first, have chains */
    FINDER_READS = 8,   /* a position is hashed once this many bytes from it are known */
    FINDER_STEPS = 32   /* the most candidates tried on one chain */
};

#define FINDER_MULTIPLIER UINT64_C(0x9E3779B97F4A7C15) /* 2^64 over the golden ratio */

static const uint8_t finder_key_size[FINDER_LEVELS] = {7, 4, 3, 2};

/* A view of the tables. They hold a position plus one, or 0. */
typedef struct finder {
    const uint8_t *text;
    uint32_t *heads;  /* `slots` for each level */
    uint32_t *chains; /* `size` for each chained level */
    uint32_t slots, size;
} finder;

/* If nothing was found, the length is less than the least that was asked for. */
typedef struct lz77_match {
    uint32_t from, length;
} lz77_match;

/* The size of each hash table, for a buffer of `size` bytes. */
CTXZ_INLINE uint32_t finder_slots(uint32_t size)
{
    return size / 4;
}

CTXZ_INLINE uint32_t *finder_head(const finder *f, unsigned level, uint64_t bytes)
{
    const uint64_t key = bytes << (64 - 8 * finder_key_size[level]);
    const uint32_t hash = (uint32_t)((key * FINDER_MULTIPLIER) >> 32);
    return f->heads + (size_t)level * f->slots + scale_hash(hash, f->slots);
}

CTXZ_INLINE void finder_insert(const finder *f, uint32_t at)
{
    const uint64_t bytes = load_le64(f->text + at);
    CTXZ_UNROLL(4)
    for (unsigned level = 0; level < FINDER_LEVELS; level++) {
        uint32_t *head = finder_head(f, level, bytes);
        if (level < FINDER_CHAINED)
            f->chains[(size_t)level * f->size + at] = *head;
        *head = at + 1;
    }
}

/* The longest match found, of up to `limit` bytes, for the text at `at`. Ties go to the latest. */
CTXZ_INLINE lz77_match finder_search(const finder *f, uint32_t at, uint32_t least, uint32_t limit)
{
    const uint8_t *here = f->text + at;
    const uint64_t bytes = load_le64(here);
    lz77_match best = {0, least - 1};
    uint32_t enough = limit; /* a match this long ends the search */
    CTXZ_UNROLL(4)
    for (unsigned level = 0; level < FINDER_LEVELS; level++) {
        if (finder_key_size[level] > limit)
            continue;
        uint32_t link = *finder_head(f, level, bytes);
        for (unsigned step = 0; link != 0 && step < FINDER_STEPS; step++) {
            const uint8_t *there = f->text + link - 1;
            if (link <= at &&
                load_le16(there + best.length - 1) == load_le16(here + best.length - 1)) {
                const uint32_t length = text_match(there, here, 0, limit);
                if (length > best.length)
                    best = (lz77_match){link - 1, length};
                if (length >= enough)
                    return best;
            }
            if (level >= FINDER_CHAINED)
                break;
            link = f->chains[(size_t)level * f->size + link - 1];
        }
        enough = finder_key_size[level] - 1U;
        if (best.length >= enough)
            break;
    }
    return best;
}

/* ---- The state ---- */

/* Where the tables lie, in bytes from the start of the state. */
typedef struct layout {
    uint32_t contexts; /* a list of positions for each context of order 1, then of order 2 */
    uint32_t indexes;  /* by order and position: its index in its context's list */
    uint32_t pool, heads, chains, size;
} layout;

typedef struct lz77pm {
    layout layout;
    uint32_t order, buffer;
    uint32_t threshold[ORDER_MAX + 1];
    uint32_t position; /* of the next phrase; all before it are in the lists */
    uint32_t pool_used;
    uint32_t hashed;      /* positions before this one are in the finder */
    bool finder_ready;    /* its heads have been cleared */
    bool whole_bits;      /* an index takes ceil(log2 count) bits, and is not phased in */
    uint32_t distance;    /* of the last phrase, or 0 if it was not a copy */
    uint32_t undelivered; /* see text_deliver */
} lz77pm;

_Static_assert(sizeof(lz77pm) + ORDER_MAX <= HEADER_SIZE, "the text follows the header");

static layout lay_out(const model_config *config)
{
    const uint32_t order = config->value[KEY_ORDER], buffer = config->value[KEY_BUFFER];
    const uint32_t contexts = order == 0   ? 0
                              : order == 1 ? ORDER1_CONTEXTS
                                           : ORDER1_CONTEXTS + ORDER2_CONTEXTS;
    layout at;
    at.contexts = HEADER_SIZE + align_table(buffer + TEXT_PADDING);
    at.indexes = at.contexts + contexts * (uint32_t)sizeof(list);
    at.pool = at.indexes + WORD_SIZE * order * buffer;
    at.heads = at.pool + WORD_SIZE * LIST_SPACE * order * buffer;
    at.chains = at.heads + WORD_SIZE * FINDER_LEVELS * finder_slots(buffer);
    at.size = at.chains + WORD_SIZE * FINDER_CHAINED * buffer;
    return at;
}

CTXZ_INLINE void *table(lz77pm *m, uint32_t offset)
{
    return (uint8_t *)m + offset;
}

CTXZ_INLINE uint8_t *text_of(lz77pm *m)
{
    return table(m, HEADER_SIZE);
}

static void start_buffer(lz77pm *m)
{
    memset(table(m, m->layout.contexts), 0, m->layout.indexes - m->layout.contexts);
    m->position = m->pool_used = m->hashed = m->distance = 0;
    m->finder_ready = false;
}

static size_t state_size(const model_config *config)
{
    return lay_out(config).size;
}

static void init(void *state, const model_config *config)
{
    lz77pm *m = state;
    memset(state, 0, HEADER_SIZE);
    m->layout = lay_out(config);
    m->order = config->value[KEY_ORDER];
    m->buffer = config->value[KEY_BUFFER];
    m->threshold[1] = config->value[KEY_T1];
    m->threshold[2] = config->value[KEY_T2];
    m->whole_bits = config->value[KEY_PAPER] != 0;
    start_buffer(m);
}

/* ---- What both sides do ---- */

/* The positions at which the context of position `at` has occurred; order > 0. */
CTXZ_INLINE list *occurrences(lz77pm *m, uint32_t order, uint32_t at)
{
    list *contexts = table(m, m->layout.contexts);
    const uint8_t *here = text_of(m) + at;
    return order == 1 ? contexts + here[-1] : contexts + ORDER1_CONTEXTS + load_le16(here - 2);
}

/* How many sources the current context offers; 0 if it is not in use. */
CTXZ_INLINE uint32_t source_count(lz77pm *m, uint32_t order)
{
    const uint32_t count = order == 0 ? m->position : occurrences(m, order, m->position)->count;
    return count > m->threshold[order] ? count : 0;
}

/* The paper's width of an index: ceil(log2 count). */
CTXZ_INLINE unsigned index_width(uint32_t count)
{
    return floor_log2(2 * count - 1);
}

CTXZ_INLINE uint32_t *indexes_of(lz77pm *m, uint32_t order)
{
    return (uint32_t *)table(m, m->layout.indexes) + (size_t)(order - 1) * m->buffer;
}

/* Appends each position up to `end` to the list of its context. */
CTXZ_INLINE void list_positions(lz77pm *m, uint32_t order, uint32_t end)
{
    uint32_t *pool = table(m, m->layout.pool), *indexes = indexes_of(m, order);
    for (uint32_t at = m->position; at < end; at++)
        indexes[at] = list_append(occurrences(m, order, at), at, pool, &m->pool_used);
}

/* Moves past a phrase that is in the buffer. */
CTXZ_INLINE void advance(lz77pm *m, uint32_t length)
{
    const uint32_t end = m->position + length;
    if (m->order >= 1)
        list_positions(m, 1, end);
    if (m->order >= 2)
        list_positions(m, 2, end);
    m->position = end;
}

/*
 * A copy that ended a segment may be extended in the next, which then opens with the length of the
 * extension, from 0. Returns how many lengths are possible with `limit` bytes left.
 */
CTXZ_INLINE uint32_t count_extensions(uint32_t limit)
{
    return min_u32(limit, LENGTH_MAX) + 1;
}

/* ---- Encoding ---- */

static finder open_finder(lz77pm *m)
{
    if (!m->finder_ready)
        memset(table(m, m->layout.heads), 0, m->layout.chains - m->layout.heads);
    m->finder_ready = true;
    return (finder){.text = text_of(m),
                    .heads = table(m, m->layout.heads),
                    .chains = table(m, m->layout.chains),
                    .slots = finder_slots(m->buffer),
                    .size = m->buffer};
}

/* Hashes the positions before `at`, as far as the text up to `end` allows. */
CTXZ_INLINE void hash_positions(lz77pm *m, const finder *f, uint32_t at, uint32_t end)
{
    const uint32_t stop = min_u32(at, end - min_u32(end, FINDER_READS));
    uint32_t hashed = m->hashed;
    for (; hashed < stop; hashed++)
        finder_insert(f, hashed);
    m->hashed = hashed;
}

CTXZ_INLINE uint32_t encode_phrase(lz77pm *m, const finder *f, bit_writer *bw, uint32_t end)
{
    const uint32_t limit = min_u32(end - m->position, LENGTH_MAX);
    for (uint32_t order = min_u32(m->order, m->position) + 1; order-- > 0;) {
        const uint32_t count = source_count(m, order);
        if (count == 0)
            continue;
        const uint32_t at = m->position - order;
        hash_positions(m, f, at, end);
        const lz77_match found = limit < LENGTH_MIN
                                     ? (lz77_match){0, 0}
                                     : finder_search(f, at, order + LENGTH_MIN, order + limit);
        if (found.length < order + LENGTH_MIN) {
            bits_put(bw, ESCAPE, LENGTH_BITS);
            continue;
        }
        const uint32_t from = found.from + order, length = found.length - order;
        bits_put(bw, length - 1, LENGTH_BITS);
        const uint32_t later = count - 1 - (order == 0 ? from : indexes_of(m, order)[from]);
        if (unlikely(m->whole_bits))
            bits_put(bw, later, index_width(count));
        else
            phased_put(bw, later, count);
        m->distance = m->position - from;
        return length;
    }
    bits_put(bw, f->text[m->position], 8);
    m->distance = 0;
    return 1;
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    lz77pm *m = state;
    bit_writer bw = bit_writer_start(out, room);
    while (size != 0) {
        if (m->position == m->buffer)
            start_buffer(m);
        const finder f = open_finder(m);
        const uint32_t count = (uint32_t)min_size(size, m->buffer - m->position);
        const uint32_t end = m->position + count;
        uint8_t *here = text_of(m) + m->position;
        memcpy(here, in, count);
        memset(here + count, 0, TEXT_PADDING);
        in += count;
        size -= count;

        if (m->distance != 0) {
            const uint32_t values = count_extensions(count);
            const uint32_t length = text_match(here - m->distance, here, 0, values - 1);
            phased_put(&bw, length, values);
            advance(m, length);
        }
        while (m->position < end)
            advance(m, encode_phrase(m, &f, &bw, end));
    }
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

/* In place of a length: the index names no occurrence, which only paper=on can express. */
#define NO_SOURCE UINT32_MAX

typedef struct phrase {
    uint32_t length;   /* or NO_SOURCE */
    uint32_t distance; /* 0 for a literal */
    uint8_t literal;
} phrase;

CTXZ_INLINE phrase read_phrase(lz77pm *m, bit_reader *br)
{
    const uint32_t *pool = table(m, m->layout.pool);
    for (uint32_t order = min_u32(m->order, m->position) + 1; order-- > 0;) {
        const uint32_t count = source_count(m, order);
        const uint32_t code = count == 0 ? ESCAPE : bits_get(br, LENGTH_BITS);
        if (code == ESCAPE)
            continue;
        uint32_t later; /* how many occurrences are later than the source */
        if (unlikely(m->whole_bits)) {
            later = bits_get(br, index_width(count));
            if (later >= count)
                return (phrase){.length = NO_SOURCE};
        } else {
            later = phased_get(br, count);
        }
        const uint32_t index = count - 1 - later;
        const uint32_t from =
            order == 0 ? index : pool[occurrences(m, order, m->position)->start + index];
        return (phrase){.length = code + 1, .distance = m->position - from};
    }
    return (phrase){.length = 1, .literal = (uint8_t)bits_get(br, 8)};
}

/* Decodes into the buffer until the output has enough or the buffer is full. */
CTXZ_INLINE decode_result decode_phrases(lz77pm *m, bit_reader *br, decode_io *io)
{
    const uint32_t end = m->position + min_u32(io->cursor.left, m->buffer - m->position);
    const uint32_t enough = m->position + (uint32_t)min_size(io->out_size, end - m->position);
    while (m->position < enough) {
        const size_t start = br->bit;
        const uint32_t limit = end - m->position;
        const phrase p = unlikely(io->cursor.phase == PHASE_SEGMENT_START && m->distance != 0)
                             ? (phrase){phased_get(br, count_extensions(limit)), m->distance, 0}
                             : read_phrase(m, br);
        if (!bits_settled(br)) {
            br->bit = start;
            return DECODE_NEED_INPUT;
        }
        if (unlikely(p.length > limit))
            return io_corrupt(io, p.length == NO_SOURCE
                                      ? "a copy's index is past the occurrences of its context"
                                      : "a phrase runs past the end of its segment or buffer");

        uint8_t *here = text_of(m) + m->position;
        if (likely(p.distance != 0))
            text_copy(here, here - p.distance, p.length);
        else
            *here = p.literal;
        io->cursor.phase = PHASE_IN_SEGMENT;
        m->distance = p.distance;
        m->undelivered += p.length;
        advance(m, p.length);
    }
    return DECODE_DONE;
}

static decode_result decode(void *state, decode_io *io)
{
    lz77pm *m = state;
    bit_reader br = bit_reader_open(io);
    for (decode_result result = DECODE_DONE;; result = decode_phrases(m, &br, io)) {
        text_deliver(io, text_of(m) + m->position, &m->undelivered);
        if (result != DECODE_DONE)
            return result == DECODE_CORRUPT ? result : bits_stall(br.bit, io, io->out);
        if (io->out_size == 0 || io->cursor.left == 0)
            return bit_reader_close(&br, io, io->out);
        if (m->position == m->buffer)
            start_buffer(m);
    }
}

static const ctxz_key_info keys[] = {
    {"order", "the longest context; 0 is plain LZ77", 0, ORDER_MAX, 1, NULL, 0},
    {"buffer", "the input is coded in separate pieces of this size", 4 * KIB, 16 * MIB, 256 * KIB,
     NULL, 1},
    {"t1", "an order-1 context is used after more occurrences than this", 0, 16 * MIB, 300, NULL,
     0},
    {"t2", "an order-2 context is used after more occurrences than this", 0, 16 * MIB, 2000, NULL,
     0},
    {"paper", "as published: an index takes a whole number of bits", 0, 1, 0, ctxz_off_on, 0},
};

const model MODEL(lz77pm) = {
    .info = {"lz77pm", "LZ77 that indexes the occurrences of a context", keys, CTXZ_COUNT(keys)},
    .id = 15,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * bstw: Wongsawang and Okamoto's coder. The code table is ordered by the counts of the current
 * context, and a byte is sent as its position there, in Elias's gamma code. One past the table's
 * end announces a new byte.
 *
 * The table is never built. Each context keeps its own symbols in order of count, and those that
 * it has not seen follow in the order of the next shorter context. So most bytes need
 * one list, and their position is their index in it.
 */
#include "coder/integer_codes.h"
#include "model/context/store.h"
#include "model/model.h"

/*
 * ---- Rankings ----
 *
 * A context's ranking is a length, then up to 256 pairs in order of falling count. It is read and
 * rearranged a vector at a time, and most need only one.
 */

enum {
    RANKING_COUNT_MAX = 127 /* keeps a pair positive, as vectors compare signed words */
};

CTXZ_INLINE list ranking_list(const uint16_t *pairs)
{
    return (list){.paired = true, .words = pairs, .length = pairs[0]};
}

#ifdef CTXZ_AVX2

/* The symbol's index; more than the length if it has none. */
CTXZ_INLINE unsigned ranking_find(list l, unsigned symbol)
{
    const __m256i wanted = _mm256_set1_epi8((char)symbol);
    uint32_t symbol_bytes = (uint32_t)PAIR_SYMBOL_BYTES;
    for (unsigned first = 0;; first += LANES) {
        const __m256i equal = _mm256_cmpeq_epi8(load_vector(l.words + first), wanted);
        const uint32_t found = (uint32_t)_mm256_movemask_epi8(equal) & symbol_bytes;
        if (likely(found != 0) || first + LANES > l.length)
            return first + _tzcnt_u32(found) / 2;
        symbol_bytes |= 1;
    }
}

/* Bit i is set if the list has an index first + i whose symbol is not excluded. */
CTXZ_INLINE uint32_t ranking_allowed(list l, unsigned first, const exclusion *set)
{
    const __m256i bytes =
        _mm256_packs_epi16(allowed_words(set, load_vector(l.words + first)),
                           allowed_words(set, load_vector(l.words + first + LANES)));
    const uint32_t bits = (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(bytes, 0xd8));
    return _bzhi_u32(bits & (first == 0 ? ~1U : ~0U), min_u32(l.length + 1 - first, LIST_WIDTH));
}

/* The position of the nth set bit, counting from 0. */
CTXZ_INLINE unsigned nth_bit(uint32_t bits, uint32_t n)
{
    return _tzcnt_u32(_pdep_u32(1U << n, bits));
}

/* Replaces the pair at `index`, and moves it ahead of all whose count is no higher. */
CTXZ_INLINE void ranking_promote(uint16_t *pairs, unsigned index, uint32_t pair)
{
    const __m256i promoted = _mm256_set1_epi16((short)pair);
    const __m256i tie = _mm256_or_si256(promoted, _mm256_set1_epi16(PAIR_COUNT - 1));
    /* Word 0 is the length. It is compared as the highest possible pair, so it never moves. */
    const __m256i head = _mm256_setr_epi64x(INT16_MAX, 0, 0, 0);
    for (unsigned first = index / LANES * LANES;; first -= LANES) {
        const __m256i here = load_vector(pairs + first);
        __m256i own = here, before;
        if (likely(first == 0)) {
            own = _mm256_or_si256(here, head);
            before = _mm256_alignr_epi8(own, _mm256_permute2x128_si256(own, own, 0x08), 14);
        } else {
            before = load_vector(pairs + first - 1);
        }
        const __m256i behind =
            _mm256_cmpgt_epi16(lanes_iota(), _mm256_set1_epi16((short)(index - first)));
        const __m256i stays = _mm256_or_si256(behind, _mm256_cmpgt_epi16(own, tie));
        const __m256i moved = _mm256_blendv_epi8(before, promoted, _mm256_cmpgt_epi16(before, tie));
        _mm256_storeu_si256((void *)(pairs + first), _mm256_blendv_epi8(moved, here, stays));
        if (likely(first == 0) || pairs[first - 1] > (pair | (PAIR_COUNT - 1)))
            return;
    }
}

#else

CTXZ_INLINE unsigned ranking_find(list l, unsigned symbol)
{
    return list_find(l, symbol);
}

CTXZ_INLINE uint32_t ranking_allowed(list l, unsigned first, const exclusion *set)
{
    uint32_t bits = 0;
    for (unsigned index = max_u32(first, 1); index <= l.length && index < first + LIST_WIDTH;
         index++)
        bits |= (uint32_t)is_allowed(set, list_symbol(l, index)) << (index - first);
    return bits;
}

CTXZ_INLINE unsigned nth_bit(uint32_t bits, uint32_t n)
{
    for (; n > 0; n--)
        bits &= bits - 1;
    return trailing_zeros32(bits);
}

CTXZ_INLINE void ranking_promote(uint16_t *pairs, unsigned index, uint32_t pair)
{
    for (; index > 1 && pairs[index - 1] <= (pair | (PAIR_COUNT - 1)); index--)
        pairs[index] = pairs[index - 1];
    pairs[index] = (uint16_t)pair;
}

#endif

/* How many symbols of the list are not excluded. */
CTXZ_INLINE unsigned ranking_size(list l, const exclusion *set)
{
    unsigned size = 0;
    for (unsigned first = 0; first <= l.length; first += LIST_WIDTH)
        size += count_ones32(ranking_allowed(l, first, set));
    return size;
}

/*
 * The index of the `rank`th symbol, from 1, that is not excluded. If there are too few, returns
 * more than the length and takes their number from `rank`.
 */
CTXZ_INLINE unsigned ranking_select(list l, const exclusion *set, uint32_t *rank)
{
    for (unsigned first = 0; first <= l.length; first += LIST_WIDTH) {
        const uint32_t bits = ranking_allowed(l, first, set);
        const uint32_t count = count_ones32(bits);
        if (*rank <= count)
            return first + nth_bit(bits, *rank - 1);
        *rank -= count;
    }
    return l.length + 1;
}

/* Adds `step`, 0 or 1, to an entry's count. Counts stay below RANKING_COUNT_MAX. */
CTXZ_INLINE void ranking_count(uint16_t *pairs, unsigned index, uint32_t step)
{
    if (unlikely(pairs[index] / PAIR_COUNT == RANKING_COUNT_MAX - 1))
        for (size_t i = 1; i <= pairs[0]; i++)
            pairs[i] -= (uint16_t)(pairs[i] / PAIR_COUNT / 2 * PAIR_COUNT);
    ranking_promote(pairs, index, pairs[index] + step * PAIR_COUNT);
}

/* ---- The model ---- */

enum {
    KEY_ORDER,
    KEY_MEM
};

enum {
    ORDER_MAX = 5,
    POSITION_BITS = 9, /* positions go up to 256 */
    TABLE_SHARE = 8    /* sixteenths of the store */
};

typedef struct bstw {
    uint64_t history;
    uint32_t order;
    store contexts;
} bstw;

/* The contexts that a byte was not in, the longest first, and the one that it was in. */
typedef struct escape_path {
    exclusion seen;
    uint32_t *escaped[ORDER_MAX + 1];
    uint16_t *pairs; /* NULL for a new byte */
    unsigned count;
    unsigned index;
} escape_path;

static size_t state_size(const model_config *config)
{
    return config->value[KEY_ORDER] == 0 ? offsetof(bstw, contexts) + STORE_MIN
                                         : config->value[KEY_MEM];
}

static void init(void *state, const model_config *config)
{
    bstw *m = state;
    m->history = 0;
    m->order = config->value[KEY_ORDER];
    store_init(&m->contexts, (uint32_t)(state_size(config) - offsetof(bstw, contexts)),
               TABLE_SHARE);
}

/* ---- What both sides do ---- */

/* At order 0 counts never grow. All then tie, the latest wins a tie, and that is move-to-front. */
CTXZ_INLINE uint32_t count_step(unsigned order)
{
    return order != 0;
}

/* Leaves the context at `link` for the next shorter one: its link, or NULL after order 0. */
CTXZ_INLINE uint32_t *escape_from(store *s, uint64_t history, unsigned order, escape_path *d,
                                  uint32_t *link)
{
    const list l = ranking_list(store_block(s, *link));
    if (l.length != 0)
        list_exclude(l, &d->seen);
    d->escaped[d->count++] = link;
    return d->count <= order ? store_link(s, history, order - d->count) : NULL;
}

CTXZ_INLINE void learn(store *s, const escape_path *d, unsigned symbol)
{
    if (likely(d->pairs != NULL))
        ranking_count(d->pairs, d->index, 1);
    for (unsigned i = 0; i < d->count; i++) {
        const uint32_t length = *(uint16_t *)store_block(s, *d->escaped[i]);
        uint16_t *pairs = store_lengthen(s, d->escaped[i], length);
        pairs[0] = (uint16_t)(length + 1);
        pairs[length + 1] = 0;
        ranking_promote(pairs, length + 1, PAIR_COUNT + symbol);
    }
    store_make_room(s);
}

/* ---- Encoding ---- */

/* For a byte that the longest context, at `link`, has not seen. */
CTXZ_INLINE void encode_shorter(store *s, uint64_t history, unsigned order, uint32_t *link,
                                unsigned symbol, bit_writer *bw)
{
    escape_path d;
    d.count = 0;
    d.seen = exclusion_none();
    d.pairs = NULL;
    uint32_t position = *(uint16_t *)store_block(s, *link);
    while (d.pairs == NULL && (link = escape_from(s, history, order, &d, link)) != NULL) {
        list l = ranking_list(store_block(s, *link));
        d.index = ranking_find(l, symbol);
        if (d.index <= l.length) {
            d.pairs = store_block(s, *link);
            l.length = d.index;
        }
        position += ranking_size(l, &d.seen);
    }
    gamma_put(bw, position + (d.pairs == NULL));
    if (unlikely(d.pairs == NULL))
        bits_put(bw, symbol, 8);
    learn(s, &d, symbol);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    bstw *m = state;
    store *s = &m->contexts;
    const unsigned order = m->order;
    uint64_t history = m->history;
    bit_writer bw = bit_writer_start(out, room);
    for (const uint8_t *end = in + size; in < end; history = history << 8 | *in++) {
        CTXZ_PREFETCH(store_home(s, history_ahead(in), order));
        uint32_t *link = store_link(s, history, order);
        uint16_t *pairs = store_block(s, *link);
        const unsigned index = ranking_find(ranking_list(pairs), *in);
        if (likely(index <= pairs[0])) {
            gamma_put(&bw, index);
            ranking_count(pairs, index, count_step(order));
        } else {
            encode_shorter(s, history, order, link, *in, &bw);
        }
    }
    m->history = history;
    return bit_writer_finish(&bw);
}

/* ---- Decoding ---- */

enum {
    OUT_OF_INPUT = -1,
    NO_SUCH_POSITION = -2,
    NOT_NEW = -3
};

/* The byte that is `rank` positions past the list at `link`, or one of the faults above. */
CTXZ_INLINE int decode_shorter(store *s, uint64_t history, unsigned order, uint32_t *link,
                               uint32_t rank, bit_reader *br)
{
    escape_path d;
    d.count = 0;
    d.seen = exclusion_none();
    d.pairs = NULL;
    while (d.pairs == NULL && (link = escape_from(s, history, order, &d, link)) != NULL) {
        const list l = ranking_list(store_block(s, *link));
        d.index = ranking_select(l, &d.seen, &rank);
        if (d.index <= l.length)
            d.pairs = store_block(s, *link);
    }
    const unsigned symbol = d.pairs != NULL ? d.pairs[d.index] % PAIR_COUNT : bits_get(br, 8);
    if (unlikely(d.pairs == NULL)) {
        if (rank != 1)
            return NO_SUCH_POSITION;
        if (!bits_settled(br))
            return OUT_OF_INPUT;
        if (!is_allowed(&d.seen, symbol))
            return NOT_NEW;
    }
    learn(s, &d, symbol);
    return (int)symbol;
}

static decode_result decode(void *state, decode_io *io)
{
    bstw *m = state;
    store *s = &m->contexts;
    const unsigned order = m->order;
    uint64_t history = m->history;
    bit_reader br = bit_reader_open(io);
    uint8_t *out = io->out;
    size_t start = 0;
    int symbol = 0;
    for (const uint8_t *end = io_out_end(io); out < end;) {
        start = br.bit;
        const uint32_t position = gamma_get(&br, POSITION_BITS);
        if (!bits_settled(&br) || unlikely(position == 0)) {
            symbol = bits_settled(&br) ? NO_SUCH_POSITION : OUT_OF_INPUT;
            break;
        }
        uint32_t *link = store_link(s, history, order);
        uint16_t *pairs = store_block(s, *link);
        if (likely(position <= pairs[0])) {
            symbol = pairs[position] % PAIR_COUNT;
            ranking_count(pairs, position, count_step(order));
        } else {
            symbol = decode_shorter(s, history, order, link, position - pairs[0], &br);
            if (symbol < 0)
                break;
        }
        *out++ = (uint8_t)symbol;
        history = history << 8 | (unsigned)symbol;
    }
    m->history = history;
    if (symbol >= 0)
        return bit_reader_close(&br, io, out);
    if (symbol == OUT_OF_INPUT)
        return bits_stall(start, io, out);
    io_deliver(io, out);
    return io_corrupt(io, symbol == NOT_NEW ? "a new byte is in the code table already"
                                            : "a position is past the end of the code table");
}

static const ctxz_key_info keys[] = {
    {"order", "the context whose counts order the table; 0 is move-to-front", 0, ORDER_MAX, 3, NULL,
     0},
    {"mem", "the model starts afresh when this is full", 32 * KIB, 1024 * MIB, 2 * MIB, NULL, 1},
};

const model MODEL(bstw) = {
    .info = {"bstw", "a byte's rank by its context's counts, in Elias gamma codes", keys,
             CTXZ_COUNT(keys)},
    .id = 14,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

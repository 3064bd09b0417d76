/*
 * defsum: Bloom's deferred summation. Bytes are coded with a table of summed counts (his table A)
 * and counted in another (B). When the counts in B reach the total, a power of two, they are summed
 * into A and halved, which starts the next quantum. A byte that has no count in A is an escape and
 * a flat code.
 *
 * So a byte costs two loads, an increment and the shift-only coder, and the decoder finds its byte
 * in a table indexed by the target (C). Summing is done sixteen counts at a time.
 */
#include "coder/shift.h"
#include "coder/sums.h"
#include "model/model.h"

enum {
    KEY_QUANTUM
};

static const ctxz_key_info keys[] = {
    {"quantum", "bytes between summations, rounded up to a power of two", 16, 4096, 128, NULL,
     true},
};

enum {
    SYMBOLS = 256,
    SYMBOL_BITS = 8,
    ESCAPES_MAX = 40, /* of a total of 256; the paper's limit */
    FILL = 32,        /* table C is written this many entries at a time */
    SLOT_BYTES = 2 * sizeof(uint16_t) + sizeof(uint8_t) /* an entry of table C */
};

typedef struct defsum {
    uint16_t count[SYMBOLS]; /* table B */
    uint16_t
        below[SYMBOLS + 1]; /* table A; the escape has the span from below[SYMBOLS] to the total */
    uint16_t escapes;       /* the escape's entry in table B */
    uint16_t left;          /* counts to go until table B reaches the total */
    uint8_t bits;           /* the total is 2^bits */
    uint8_t step;           /* what a byte counts for; above one, it shortens the quantum */
    bool has_slots;         /* table C matches table A */
    uint16_t slots[];
} defsum;

/* Table C, as three arrays so that no load waits for another. */
typedef struct slot_table {
    uint16_t *start, *count;
    uint8_t *symbol;
} slot_table;

CTXZ_INLINE slot_table slots_of(defsum *m, unsigned bits)
{
    const size_t size = ((size_t)1 << bits) + FILL;
    return (slot_table){m->slots, m->slots + size, (uint8_t *)(m->slots + 2 * size)};
}

/* Halving frees half of the total for each quantum, so the total is twice the quantum. */
static unsigned wanted_bits(const model_config *config)
{
    return floor_log2(config->value[KEY_QUANTUM] - 1) + 2;
}

/* The flat code needs a total of 256. */
static unsigned total_bits(const model_config *config)
{
    return max_u32(wanted_bits(config), SYMBOL_BITS);
}

static size_t state_size(const model_config *config)
{
    return sizeof(defsum) + SLOT_BYTES * (((size_t)1 << total_bits(config)) + FILL);
}

static void init(void *state, const model_config *config)
{
    defsum *m = state;
    const unsigned bits = total_bits(config);
    *m = (defsum){.escapes = 1,
                  .left = (uint16_t)((1U << bits) - 1),
                  .bits = (uint8_t)bits,
                  .step = (uint8_t)(1U << (bits - wanted_bits(config)))};
}

/* Sums table B into table A and halves it. Returns the sum of the halved counts. */
CTXZ_INLINE uint32_t sum_and_halve(defsum *m)
{
#ifdef CTXZ_AVX2
    __m256i sum = _mm256_setzero_si256();
    __m256i kept = sum;
    CTXZ_UNROLL(16)
    for (size_t i = 0; i < SYMBOLS; i += 16) {
        const __m256i counts = sums_load(m->count + i);
        const __m256i running = sums_running(counts);
        const __m256i halves = _mm256_srli_epi16(counts, 1);
        _mm256_storeu_si256((void *)(m->below + i + 1), _mm256_add_epi16(sum, running));
        _mm256_storeu_si256((void *)(m->count + i), halves);
        sum = _mm256_add_epi16(sum, sums_last(running));
        kept = _mm256_add_epi16(kept, halves);
    }
    return (uint16_t)_mm256_extract_epi16(sums_running(kept), 15);
#else
    uint32_t sum = 0;
    uint32_t kept = 0;
    for (size_t i = 0; i < SYMBOLS; i++) {
        sum += m->count[i];
        m->below[i + 1] = (uint16_t)sum;
        m->count[i] /= 2;
        kept += m->count[i];
    }
    return kept;
#endif
}

/* Returns how many counts the new quantum takes. */
static CTXZ_NOINLINE uint32_t next_quantum(defsum *m)
{
    m->escapes = (uint16_t)max_u32(m->escapes / 2U, 1);
    m->has_slots = false;
    return (UINT32_C(1) << m->bits) - m->escapes - sum_and_halve(m);
}

/* A bit for each of 64 symbols that has a span. */
CTXZ_INLINE uint64_t symbols_present(const uint16_t *below)
{
    uint64_t present = 0;
#ifdef CTXZ_AVX2
    for (unsigned i = 0; i < 64; i += 32) {
        const __m256i packed = _mm256_packs_epi16(
            _mm256_cmpgt_epi16(sums_load(below + i + 1), sums_load(below + i)),
            _mm256_cmpgt_epi16(sums_load(below + i + 17), sums_load(below + i + 16)));
        present |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(packed, 0xd8))
                   << i;
    }
#else
    for (unsigned i = 0; i < 64; i++)
        present |= (uint64_t)(below[i + 1] != below[i]) << i;
#endif
    return present;
}

CTXZ_INLINE void fill_words(uint16_t *words, uint16_t value)
{
    CTXZ_UNROLL(32)
    for (size_t i = 0; i < FILL; i++)
        words[i] = value;
}

/* Builds table C. Each symbol writes past its span, and the next one writes over the excess. */
static CTXZ_NOINLINE void fill_slots(defsum *m)
{
    const slot_table slots = slots_of(m, m->bits);
    for (size_t base = 0; base < SYMBOLS; base += 64)
        for (uint64_t todo = symbols_present(m->below + base); todo != 0; todo &= todo - 1) {
            const size_t symbol = base + trailing_zeros64(todo);
            const uint16_t start = m->below[symbol];
            const uint16_t end = m->below[symbol + 1];
            size_t at = start;
            do {
                fill_words(slots.start + at, start);
                fill_words(slots.count + at, (uint16_t)(end - start));
                memset(slots.symbol + at, (int)symbol, FILL);
                at += FILL;
            } while (unlikely(at < end));
        }
    m->has_slots = true;
}

/* Counts an escape, unless that passes its limit or ends the quantum. Returns the counts used. */
CTXZ_INLINE uint32_t count_escape(defsum *m, uint32_t left, unsigned bits, uint32_t step)
{
    const bool counted =
        (m->escapes + step <= (uint32_t)ESCAPES_MAX << (bits - SYMBOL_BITS)) & (left > step);
    m->escapes = (uint16_t)(m->escapes + counted * step);
    return counted * step;
}

/* Returns the counts used, which are no more than the quantum has left. */
CTXZ_INLINE uint32_t count_symbol(defsum *m, size_t symbol, uint32_t left, uint32_t step)
{
    const uint32_t amount = step == 1 ? 1 : min_u32(step, left);
    m->count[symbol] = (uint16_t)(m->count[symbol] + amount);
    return amount;
}

/* The paper's settings get loops of their own. */
CTXZ_INLINE bool is_default(const defsum *m)
{
    return m->bits == SYMBOL_BITS && m->step == 1;
}

CTXZ_INLINE size_t encode_with(defsum *m, const uint8_t *in, size_t size, shift_encoder sc,
                               uint32_t step)
{
    const unsigned bits = sc.iv.bits;
    uint32_t left = m->left;
    for (const uint8_t *end = in + size; in < end; in++) {
        const size_t symbol = *in;
        uint32_t start = m->below[symbol];
        uint32_t count = m->below[symbol + 1] - start;
        if (unlikely(count == 0)) {
            shift_encode(&sc, m->below[SYMBOLS], (1U << bits) - m->below[SYMBOLS]);
            left -= count_escape(m, left, bits, step);
            count = 1U << (bits - SYMBOL_BITS);
            start = (uint32_t)symbol * count;
        }
        shift_encode(&sc, start, count);
        left -= count_symbol(m, symbol, left, step);
        if (unlikely(left == 0))
            left = next_quantum(m);
    }
    m->left = (uint16_t)left;
    return shift_encoder_finish(&sc);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    defsum *m = state;
    return is_default(m)
               ? encode_with(m, in, size, shift_encoder_start(out, room, SYMBOL_BITS), 1)
               : encode_with(m, in, size, shift_encoder_start(out, room, m->bits), m->step);
}

/* Reads a byte that the target has shown to be an escape. */
CTXZ_INLINE bool read_escaped(const defsum *m, shift_decoder *sc, size_t *symbol)
{
    const unsigned extra_bits = sc->iv.bits - SYMBOL_BITS;
    if (!shift_has_target(sc) ||
        !shift_decode(sc, m->below[SYMBOLS], ((uint32_t)SYMBOLS << extra_bits) - m->below[SYMBOLS]))
        return false;
    *symbol = (size_t)(sc->target >> extra_bits);
    return shift_decode(sc, (uint32_t)*symbol << extra_bits, 1U << extra_bits);
}

CTXZ_INLINE decode_result decode_with(defsum *m, decode_io *io, unsigned bits, uint32_t step)
{
    const slot_table slots = slots_of(m, bits);
    shift_decoder sc = shift_decoder_open(io, bits);
    uint8_t *out = io->out;
    if (!m->has_slots)
        fill_slots(m);
    for (const uint8_t *end = io_out_end(io); out < end;) {
        shift_decoder next = sc;
        size_t symbol;
        if (likely(sc.target < m->below[SYMBOLS])) {
            symbol = slots.symbol[sc.target];
            if (!shift_decode(&next, slots.start[sc.target], slots.count[sc.target]))
                return shift_stall(&sc, &next, io, out);
        } else {
            if (!read_escaped(m, &next, &symbol))
                return shift_stall(&sc, &next, io, out);
            m->left = (uint16_t)(m->left - count_escape(m, m->left, bits, step));
        }
        sc = next;
        *out++ = (uint8_t)symbol;
        const uint32_t left = m->left;
        m->left = (uint16_t)(left - count_symbol(m, symbol, left, step));
        if (unlikely(m->left == 0)) {
            m->left = (uint16_t)next_quantum(m);
            fill_slots(m);
        }
    }
    return shift_decoder_close(&sc, io, out);
}

static decode_result decode(void *state, decode_io *io)
{
    defsum *m = state;
    return is_default(m) ? decode_with(m, io, SYMBOL_BITS, 1)
                         : decode_with(m, io, m->bits, m->step);
}

const model MODEL(defsum) = {
    .info = {"defsum", "order 0 by deferred summation, with a shift-only coder", keys,
             CTXZ_COUNT(keys)},
    .id = 13,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
};

/*
 * How rolz divides its memory, and takes it into use as data arrives.
 *
 * The tables start small, side by side, and double whenever the amount of data does. A doubled
 * table is two copies of itself, so every key keeps what it has learnt.
 */
#include "model/rolz/state.h"

#include "model/budget.h"

/* The same on every machine, since the tables' sizes are part of the format. */
#define HEADER_SIZE 1088U

_Static_assert(sizeof(rolz) <= HEADER_SIZE, "the tables follow the header");

#define FIRST_GENERATION_SIZE 2048 /* the tables first double at this much data */
#define RATE_AFTER_DOUBLING 6000   /* at least, so that the two copies soon part */
#define FIRST_MATCH_PROB 7400      /* halved: a new stream has little to match */
#define FIRST_LITERAL_COST (6 * COST_ONE_BIT)

/* Larger tables learn more slowly than they gain, so further memory is for the window alone. */
#define TABLES_SIZE_MAX (3000 * KIB)

#define ORDER_2_RING_BITS 7 /* fewer rings are best filled by one byte of context */

/* Bits of a table's keys. */
typedef struct table_plan {
    uint8_t least, most; /* when grown, as memory allows */
    uint8_t young;       /* at most, in the first generation */
} table_plan;

/* More contexts for low nibbles would learn random bytes too slowly to keep up with gzip. */
static const table_plan plan[TABLES] = {
    [TABLE_BY_LAST] = {0, 8, 5},          [TABLE_BY_PREDICTED] = {0, 8, 5},
    [TABLE_LOW_BY_LAST] = {3, 10, 7},     [TABLE_LOW_BY_PREDICTED] = {0, 9, 6},
    [TABLE_ORIGINS] = {0, 11, 5},         [TABLE_LENGTHS] = {2, 13, 6},
    [TABLE_DIGITS] = {5, 5, 5},           [TABLE_EXTRA] = {0, 14, 5},
    [TABLE_RINGS] = {3, KEY_BITS_MAX, 6}, [TABLE_HEADS] = {3, KEY_BITS_MAX, 6},
};

static uint32_t entry_size(const rolz *m, size_t t)
{
    switch (t) {
    case TABLE_BY_LAST:
    case TABLE_BY_PREDICTED:
        return sizeof(byte_context);
    case TABLE_HEADS:
        return 1;
    case TABLE_RINGS:
        return m->ring_size;
    default:
        return sizeof(cdf);
    }
}

static uint32_t size_of_tables(const rolz *m, const uint8_t bits[TABLES])
{
    uint32_t size = 0;
    for (size_t t = 0; t < TABLES; t++)
        size += entry_size(m, t) << bits[t];
    return size;
}

/* Round after round, each table in turn doubles if it then fits. The heads follow the rings. */
static void divide_memory(rolz *m, uint32_t available)
{
    for (size_t t = 0; t < TABLES; t++)
        m->full_bits[t] = plan[t].least;

    /* Only the longest segments in the least memory leave too little for those. */
    if (size_of_tables(m, m->full_bits) > available)
        m->full_bits[TABLE_HEADS] = --m->full_bits[TABLE_RINGS];
    for (unsigned round = 0; round < KEY_BITS_MAX; round++)
        for (size_t t = TABLE_RINGS + 1; t-- > 0;) {
            uint8_t bits[TABLES];
            memcpy(bits, m->full_bits, sizeof bits);
            bits[t]++;
            bits[TABLE_HEADS] = bits[TABLE_RINGS];
            if (bits[t] <= plan[t].most && size_of_tables(m, bits) <= available)
                memcpy(m->full_bits, bits, sizeof bits);
        }
}

/* Returns the size of the state: its header, the tables, and the window. */
static size_t lay_out(rolz *m, const model_config *config)
{
    const uint32_t mem = config->value[KEY_MEM], reach = budget_window(mem);
    m->distance_mask = reach - 1;
    m->entry_shift = m->distance_mask <= UINT16_MAX ? 1 : 2;
    m->ring_size = (RING_DEPTH << m->entry_shift) + RING_DEPTH;

    /* A lap may end a segment early, and the encoder writes a segment ahead. */
    m->window_size = LAP_OVERLAP + reach + 2 * config->segment + CHUNK_SIZE;
    const uint32_t window_bytes = m->window_size + CHUNK_SIZE;
    const uint32_t available = budget_state(mem, config->segment) - HEADER_SIZE - window_bytes;
    divide_memory(m, min_u32(available, TABLES_SIZE_MAX));
    m->context_mask = m->full_bits[TABLE_RINGS] >= ORDER_2_RING_BITS ? 0xffff : 0xff00;

    /* The other tables' sizes affect the choice of tokens, so they are the same at every effort. */
    if (config->value[KEY_EFFORT] != EFFORT_FULL)
        m->full_bits[TABLE_EXTRA] = 0;
    m->window = HEADER_SIZE + size_of_tables(m, m->full_bits);
    return (size_t)m->window + window_bytes;
}

size_t ctxz_rolz_state_size(const model_config *config)
{
    rolz m;
    return lay_out(&m, config);
}

static void raise_rates(uint8_t *entries, size_t size, size_t stride)
{
    for (size_t at = 0; at < size; at += stride) {
        int16_t *rate = &((cdf *)(void *)(entries + at))->end[CDF_RATE_LANE];
        *rate = (int16_t)max_u32((uint32_t)*rate, RATE_AFTER_DOUBLING);
    }
}

/* Brings the tables to their sizes for m->generation. They move up, so the last goes first. */
static void grow_tables(rolz *m)
{
    uint8_t bits[TABLES];
    for (size_t t = 0; t < TABLES; t++)
        bits[t] = (uint8_t)min_u32((uint32_t)plan[t].young + m->generation, m->full_bits[t]);
    uint32_t offset = HEADER_SIZE + size_of_tables(m, bits);
    for (size_t t = TABLES; t-- > 0;) {
        const uint32_t entry = entry_size(m, t), new_size = entry << bits[t];
        uint32_t size = entry * (m->mask[t] + 1);
        offset -= new_size;
        uint8_t *entries = memmove((uint8_t *)m + offset, (uint8_t *)m + m->offset[t], size);
        if (t < TABLE_RINGS && size < new_size)
            raise_rates(entries, size, entry);
        for (; size < new_size; size *= 2)
            memcpy(entries + size, entries, size);
        m->offset[t] = offset;
        m->mask[t] = (UINT32_C(1) << bits[t]) - 1;
    }
}

/* Symbol s gets the weight 1 << log_weight[s]. */
static void cdf_init(cdf *c, const uint8_t log_weight[CDF_SYMBOLS])
{
    int32_t total = 0, sum = 0;
    for (size_t s = 0; s < CDF_SYMBOLS; s++)
        total += 1 << log_weight[s];
    for (size_t s = 0; s < CDF_RATE_LANE; s++) {
        sum += 1 << log_weight[s];
        c->end[s] = (int16_t)(sum * (CDF_END / total));
    }
    c->end[CDF_RATE_LANE] = RATE_FIRST;
}

/* Gives each table one entry. Short streams gain from expecting ASCII; others soon unlearn it. */
static void seed_tables(rolz *m)
{
    static const uint8_t ascii[CDF_SYMBOLS] = {2, 0, 4, 4, 3, 3, 4, 4}, even[CDF_SYMBOLS] = {0};
    uint32_t offset = HEADER_SIZE;
    for (size_t t = 0; t < TABLES; t++) {
        void *entry = memset((uint8_t *)m + offset, 0, entry_size(m, t));
        m->offset[t] = offset;
        offset += entry_size(m, t);
        if (t <= TABLE_BY_PREDICTED) {
            byte_context *context = entry;
            cdf_init(&context->high, ascii);
            for (size_t i = 0; i < CTXZ_COUNT(context->match_prob); i++)
                context->match_prob[i] = FIRST_MATCH_PROB;
        } else if (t < TABLE_RINGS) {
            cdf_init(entry, even);
        }
    }
}

void ctxz_rolz_init(void *state, const model_config *config)
{
    rolz *m = memset(state, 0, sizeof *m);
    (void)lay_out(m, config);
    m->effort = (uint8_t)config->value[KEY_EFFORT];
    m->now = (progress){.position = LAP_OVERLAP,
                        .repeat = 1,
                        .former = 1,
                        .literal_cost = FIRST_LITERAL_COST << COST_MEAN_BITS};
    for (size_t use = 0; use < WEIGHT_USES; use++)
        for (size_t kind = 0; kind < KINDS; kind++)
            m->weights[use][kind] = (weights){WEIGHT_EVEN, WEIGHT_EVEN / 8};
    ending_init(&m->ending, config->segment);
    memset((uint8_t *)m + m->window, 0, LAP_OVERLAP);
    seed_tables(m);
    grow_tables(m);
}

void ctxz_rolz_make_room(rolz *m, uint32_t size)
{
    if (m->now.position + m->ending.segment > m->window_size) {
        uint8_t *window = (uint8_t *)m + m->window;
        m->lap_length = m->now.position - LAP_OVERLAP;
        memcpy(window, window + m->lap_length, LAP_OVERLAP);
        m->lap_start += m->lap_length;
        m->now.position = LAP_OVERLAP;
    }
    const uint32_t total = m->lap_start + m->now.position - LAP_OVERLAP + size;
    const unsigned generation = floor_log2(total / (FIRST_GENERATION_SIZE / 2) | 1);
    if (generation > m->generation && m->generation < KEY_BITS_MAX) {
        m->generation = (uint8_t)generation;
        grow_tables(m);
    }
}

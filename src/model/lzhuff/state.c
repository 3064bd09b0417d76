/*
 * What both ends of a stream learn between segments.
 *
 * Decoding a symbol only counts it. Now and then a sweep sums each table's counts, and builds its
 * code again if they have grown enough: Bloom's deferred summation. Sweeps are spaced by payload
 * bytes and each build needs new counts, so no input can make them take more than a share of the
 * time.
 */
#include "model/lzhuff/state.h"

#include "model/budget.h"

#define WINDOW_MAX (4 * MIB)

/* The gap between sweeps doubles, so that a young stream learns soonest. */
#define SWEEP_GAP_FIRST 64
#define SWEEP_GAP_MAX 4096

/* A code is first built from so many counts. Each build then waits for more, within a limit. */
#define BUILD_FIRST 56
#define BUILD_GROWTH 2
#define BUILD_STEP_MAX 4096

/* An escape is dear, and says that the data has changed, so it counts this many times. */
#define ESCAPE_URGENCY 16

/* After a build, counts are halved until their total is at most this. */
#define COUNTS_KEPT 2048

/* A root starts with a guess, and is next built when it has about as many real counts. */
#define GUESS_DUE_MAIN 400
#define GUESS_DUE_LENGTH 80

static uint32_t aligned(size_t size)
{
    return (uint32_t)((size + MODEL_ALIGN - 1) / MODEL_ALIGN * MODEL_ALIGN);
}

geometry ctxz_lzhuff_geometry(uint32_t mem, uint32_t segment)
{
    geometry g = {.segment = segment,
                  .window = min_u32(budget_window(mem), WINDOW_MAX),
                  .mem = mem,
                  .shape = shape_of_tier(tier_of_mem(mem))};
    uint32_t at = MAIN_TABLES_AT;
    for (alphabet a = 0; a < ALPHABETS; a++) {
        g.tables_at[a] = at;
        at += table_count(g.shape, a) * (uint32_t)table_size(a);
    }
    g.rows_at = at;
    g.buffer_at = at + (g.shape.row_mask + 1U) * (uint32_t)ROW_SIZE;

    /* A segment is always in one piece, and writing it must spare the window before it. */
    g.index_at = aligned(g.buffer_at + g.window + 2 * (segment + COPY_SLACK));
    return g;
}

/* ---- Codes ---- */

static void build_table(lzhuff *m, alphabet a, unsigned index, uint32_t total)
{
    uint8_t *table = table_at(m, a, index);
    uint16_t *counts = counts_of(table, a);
    counts[alphabet_escape(a)] = 0;
    ctxz_lzhuff_build(table, counts, a, a == ALPHABET_MAIN && index == MAIN_START);
    m->changed[a] |= UINT64_C(1) << index;

    unsigned shift = 0;
    while (total >> shift > COUNTS_KEPT)
        shift++;
    for (size_t i = 0; shift > 0 && i < alphabet_size(a); i += 4) {
        /* Four at once, in either byte order. */
        uint64_t four;
        memcpy(&four, counts + i, sizeof four);
        four = four >> shift & (0xffffU >> shift) * UINT64_C(0x0001000100010001);
        memcpy(counts + i, &four, sizeof four);
    }
    m->due[a][index] = (uint16_t)((total >> shift) + min_u32(BUILD_GROWTH * total, BUILD_STEP_MAX));
}

CTXZ_INLINE void sweep_alphabet(lzhuff *m, alphabet a)
{
    for (unsigned index = 0; index < table_count(m->g.shape, a); index++) {
        const uint16_t *counts = counts_of(table_at(m, a, index), a);
        const uint16_t escapes = counts[alphabet_escape(a)];
        uint16_t total = (uint16_t)-escapes;
        CTXZ_UNROLL(8)
        for (size_t i = 0; i < alphabet_size(a); i++)
            total = (uint16_t)(total + counts[i]);
        if (total >= BUILD_FIRST && total + ESCAPE_URGENCY * escapes >= m->due[a][index])
            build_table(m, a, index, total);
    }
}

static CTXZ_NOINLINE void sweep(lzhuff *m)
{
    sweep_alphabet(m, ALPHABET_MAIN);
    sweep_alphabet(m, ALPHABET_LENGTH);
    m->unswept = 0;
    m->sweep_gap = min_u32(2 * m->sweep_gap, SWEEP_GAP_MAX);
}

void ctxz_lzhuff_init(void *state, const model_config *config)
{
    lzhuff *m = state;
    const geometry g = ctxz_lzhuff_geometry(config->value[0], config->segment);
    memset(m, 0, g.buffer_at + 1);
    m->g = g;

    /* A zero byte comes before the data, so that there is always one at the last distance. */
    m->start = m->reach = m->position = 1;
    m->now = (progress){.distance = 1, .second_distance = 1, .table = MAIN_START * MAIN_TABLE_SIZE};
    m->sweep_gap = SWEEP_GAP_FIRST;

    for (alphabet a = 0; a < ALPHABETS; a++) {
        ctxz_lzhuff_guess_counts(counts_of(table_at(m, a, ROOT), a), a);
        for (unsigned index = 0; index < table_count(g.shape, a); index++)
            build_table(m, a, index, 0);
    }
    m->due[ALPHABET_MAIN][ROOT] = GUESS_DUE_MAIN;
    m->due[ALPHABET_LENGTH][ROOT] = GUESS_DUE_LENGTH;
}

/* ---- The end of a segment ---- */

CTXZ_INLINE void enter_row(lzhuff *m, uint8_t *rows, size_t row, uint32_t position)
{
    const unsigned head = --m->heads[row];
    store_le16(rows + row * ROW_SIZE + 2 * (size_t)(head % ROW_SLOTS), (uint16_t)position);
}

/* The segment's start enters a row, and so does the end of each match that more data follows. */
CTXZ_INLINE void enter_rows(lzhuff *m)
{
    const uint8_t *segment = segment_of(m);
    uint8_t *rows = part_at(m, m->g.rows_at);
    const uint32_t position = m->position;
    const unsigned row_mask = m->g.shape.row_mask;
    enter_row(m, rows, m->start_row & row_mask, position);
    for (const uint32_t *end = m->ends, *last = end + m->now.ends; end < last; end++)
        enter_row(m, rows, row_before(segment + *end, *end) & row_mask, position + *end);
    m->start_row = (uint8_t)row_hash(m->now.made >= 4 ? load_le32(segment) : segment[0]);
}

/* The caller has added the payload's size to `unswept`. */
void ctxz_lzhuff_end_segment(lzhuff *m)
{
    enter_rows(m);
    if (m->unswept >= m->sweep_gap)
        sweep(m);

    const uint32_t size = m->now.made;
    m->position += size;
    m->reach = min_u32(m->reach + size, m->g.window);
    m->start += size;
    if (m->start > m->g.window + m->g.segment + COPY_SLACK) {
        m->older_end = m->start;
        memset(segment_of(m), 0, COPY_SLACK);
        m->start = 0;
    } else if (m->start >= m->g.window) {
        m->older_end = 0;
    }
    m->now = (progress){.distance = min_u32(m->now.distance, m->reach),
                        .second_distance = min_u32(m->now.second_distance, m->reach),
                        .table = MAIN_START * MAIN_TABLE_SIZE};
}

void ctxz_lzhuff_skim(void *state, const uint8_t *in, size_t size)
{
    lzhuff *m = state;
    memcpy(segment_of(m), in, size);
    m->now.made = (uint32_t)size;
    ctxz_lzhuff_end_segment(m);
}

/* Counts the bytes as literals. Otherwise codes that do not suit the data would never change. */
void ctxz_lzhuff_learn(void *state, const uint8_t *in, size_t size)
{
    lzhuff *m = state;
    memcpy(segment_of(m), in, size);
    const history h = history_of(m);
    const ptrdiff_t source = (ptrdiff_t)h.start - (ptrdiff_t)m->now.distance;
    for (size_t i = 0; i < size; i++) {
        const uint8_t replaced = *history_at(&h, source + (ptrdiff_t)i);
        const size_t table =
            i == 0 ? MAIN_START * MAIN_TABLE_SIZE : class_tables_of(m->g.shape)[replaced];
        counts_of(table_at(m, ALPHABET_MAIN, ROOT) + table, ALPHABET_MAIN)[in[i]]++;
    }
    m->now.made = (uint32_t)size;
    m->unswept += (uint32_t)size;
    ctxz_lzhuff_end_segment(m);
}

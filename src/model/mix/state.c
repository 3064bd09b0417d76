/*
 * The division of mix's memory, and the growth of its tables.
 *
 * A young stream's tables are small and lie side by side, so that it touches few pages. Each
 * doubles by appending a copy of itself: a hash then selects its old entry or that entry's twin.
 */
#include "model/mix/state.h"

#include "model/budget.h"
#include "model/fill.h"

typedef struct effort_row {
    uint32_t inputs, flag_limit;
    uint32_t small_flag_limit; /* for messages, in a small model */
    uint32_t cache_shift;      /* large tables shrink by this, to miss the CPU's cache less often */
} effort_row;

static const effort_row efforts[] = {{8, FLAG_LIMIT_MAX, 26000, 2}, {8, 10000, 26000, 2},
                                     {8, 6500, 26000, 2},           {12, 4000, 14000, 0},
                                     {12, 2000, 6500, 0},           {16, 1000, 6500, 0}};

/*
 * In a small model, mixing gains little over a flag, so messages get more flags and are faster. A
 * still smaller one barely beats zlib, and cannot afford that.
 */
#define SMALL_MEM_MIN (32 * KIB)
#define SMALL_MEM_END (64 * KIB)

/* In files, lower flag limits than these gain about 0.1%, and lose on very predictable data. */
#define FILE_FLAG_LIMIT_8_INPUTS 6500
#define FILE_FLAG_LIMIT 4000

/* In less memory than this, more inputs would only crowd the weights. */
#define MEM_FOR_12_INPUTS (2 * MIB)
#define MEM_FOR_16_INPUTS (4 * MIB)

#define MEM_FOR_TWO_CLASSES (64 * KIB)

#define CACHED_ENTRIES (512 * KIB) /* a table is never shrunk below this */
#define NARROW_WINDOW (64 * KIB)
#define INDEX_MAX (16 * MIB)
#define MEM_PER_FIELD_BITS 7 /* there is a field's score for each 128 bytes of memory */
#define FIELD_BITS_MAX 12

/* Tables keep their first sizes for this many bytes. */
#define YOUNG_BYTES (2 * KIB)
#define FIRST_INDEX KIB
#define FIRST_STREAKS (2 * KIB)
#define FIRST_WEIGHTS_MAX (8 * KIB)

/*
 * Weights in use for each byte mixed: many up to a number that the cache holds, and then few. A
 * model with more than one group of inputs is for size, and takes eight times as many at first.
 */
#define WEIGHTS_PER_BYTE 32
#define WEIGHTS_PER_BYTE_LARGE 4
#define THOROUGH_FACTOR 8

/* A table of fewer weights is crowded. */
#define CROWDED_WEIGHTS (256 * KIB)

/* When random bytes are dense with copies, the weights are of no use and the index is too small. */
#define LENDING_COST (31U << COST_BITS >> 2)
#define LENDING_CREDIT (16 * KIB)
#define LENT_INDEX_MAX (128 * KIB)

#define FIRST_GAIN 5500
#define FIRST_NOISE_GAIN 1000
#define FIRST_MATCH_WEIGHT 4000
#define FIRST_COST (3U << COST_BITS)

/* A flag's first score: a half, lowered for each thing that speaks for the steady match. */
#define FIRST_SCORE 15360
#define SCORE_PER_LENGTH_CLASS 500
#define SCORE_PER_STREAK_BIT 250
#define SCORE_FOR_AGREEMENT 1000
#define SCORE_FOR_NO_DIGIT 500

/* A sweep over all weights takes about so many mixed bytes, at 1 to 64 for each slot. */
#define SWEEP_BYTES (512 * KIB)
#define SWEEP_INTERVAL_MAX 64

/* What a weight keeps, in 1/32768, and the age that it loses: in a sweep, and as it gets a twin. */
#define KEPT_BY_SWEEP 30720
#define KEPT_BY_TWINS 16384
#define AGE_LOST_BY_SWEEP 1
#define AGE_LOST_BY_TWINS 2

/* ---- Layout ---- */

static uint32_t index_entry_size(const mix_state *s)
{
    return s->narrow ? sizeof(uint16_t) : sizeof(uint32_t);
}

/* A block may start at the last weight, so the table has a tail of one block. */
static uint32_t weight_bytes(uint32_t size)
{
    return (size + BLOCK_WEIGHTS) * (uint32_t)sizeof(int16_t);
}

static uint32_t gain_count(const mix_state *s)
{
    if (s->inputs > GAIN_GROUP)
        return GAIN_SETS * INPUTS_MAX;
    return 2 * (FIRST_CLASS_CHOICE + s->class_mask + 1) * GAIN_GROUP;
}

/* Follows a change of sizes. It moves nothing. */
static void place_tables(mix_state *s)
{
    s->index.at = s->streaks.at + s->streaks.size;
    s->weights.at = s->index.at + s->index.size * index_entry_size(s);
    s->window_at = s->weights.at + weight_bytes(s->weights.size) + WINDOW_GUARD;
}

static uint32_t shrunk(uint32_t entries, const effort_row *effort)
{
    return max_u32(entries >> effort->cache_shift, min_u32(entries, CACHED_ENTRIES));
}

/* The weights get what the other tables leave at their greatest sizes: about half. */
static void divide_memory(mix_state *s, const effort_row *effort, uint32_t mem, uint32_t segment)
{
    const uint32_t window = budget_window(mem) / (mem < 32 * KIB ? 2 : 1);
    const uint32_t field_bits = min_u32(floor_log2(mem) - MEM_PER_FIELD_BITS, FIELD_BITS_MAX);
    s->class_mask = (mem < MEM_FOR_TWO_CLASSES ? CLASS_COUNT : CLASS_COUNT * CLASS_COUNT) - 1;
    s->window_mask = window - 1;
    s->narrow = window <= NARROW_WINDOW;
    s->field_shift = 32 - field_bits;
    s->gains_at = HEADER_SIZE + ((uint32_t)sizeof(int16_t) << field_bits);
    s->memoryless.probs_at = s->gains_at + gain_count(s) * (uint32_t)sizeof(int16_t);
    const uint32_t fixed =
        s->memoryless.probs_at + (memoryless_is_possible(s) ? weight_bytes(0) : 0);
    s->streaks.at = (fixed + MODEL_ALIGN - 1) / MODEL_ALIGN * MODEL_ALIGN;
    s->streaks.size = s->streaks.max = window / 4;
    s->index.size = s->index.max = shrunk(min_u32(window / 4, INDEX_MAX), effort);
    place_tables(s);
    const uint32_t spare = budget_state(mem, segment) - s->window_at - window;
    const uint32_t weights = shrunk(spare / (uint32_t)sizeof(int16_t), effort);

    unsigned doublings = 0;
    while (weights >> doublings > FIRST_WEIGHTS_MAX)
        doublings++;
    s->first_weights = weights >> doublings;
    s->weights.max = s->first_weights << doublings;
    s->weights.size = s->first_weights;
    s->index.size = min_u32(s->index.max, FIRST_INDEX);
    s->streaks.size = min_u32(s->streaks.max, FIRST_STREAKS);
    place_tables(s);
}

/* ---- First values ---- */

static void fill_words(void *words, size_t size, int32_t value)
{
    const uint16_t word = (uint16_t)value;
    fill_table(words, size / sizeof word, &word, sizeof word);
}

/* A hash's product wraps once for each doubling to come, so a block keeps its place or moves up. */
static void set_multiplier(mix_state *s)
{
    s->multiplier = HASH_MULTIPLIER * (s->weights.max / s->weights.size);
}

static void clear_weights(mix_state *s)
{
    fill_words(state_at(s, s->weights.at), weight_bytes(s->weights.size), AGE_MIN);
    set_multiplier(s);
}

/* Among random bytes, only the direct inputs are likely to say anything. */
static void init_gains(mix_state *s)
{
    int16_t *gains = state_at(s, s->gains_at);
    fill_words(gains, gain_count(s) * sizeof *gains, FIRST_GAIN);
    for (size_t set = (size_t)2 * FIRST_NOISE_CHOICE; set / 2 <= LAST_NOISE_CHOICE; set++)
        for (size_t i = set / 2 == LAST_NOISE_CHOICE ? 0 : DIRECT_INPUTS; i < s->inputs; i++)
            gains[gain_index(set, i)] = FIRST_NOISE_GAIN;
}

static void init_matches(mix_state *s)
{
    fill_words(s->steady_weights, sizeof s->steady_weights, FIRST_MATCH_WEIGHT);
    fill_words(s->eager_weights, sizeof s->eager_weights, FIRST_MATCH_WEIGHT);
    memset(s->steady_weights[0], 0, sizeof s->steady_weights[0]);
    memset(s->eager_weights[0], 0, sizeof s->eager_weights[0]);

    int32_t *score = s->match_score;
    for (uint32_t streak = 0; streak < STREAKS; streak++) {
        const uint32_t bits = streak == STREAK_UNKNOWN ? 1 : floor_log2(2 * streak + 1);
        for (int32_t length = 0; length < LENGTH_CLASSES; length++) {
            const int32_t base = FIRST_SCORE - (int32_t)bits * SCORE_PER_STREAK_BIT -
                                 length * SCORE_PER_LENGTH_CLASS;
            *score++ = (base - SCORE_FOR_NO_DIGIT) << MATCH_SCORE_SHIFT;
            *score++ = (base - SCORE_FOR_NO_DIGIT - SCORE_FOR_AGREEMENT) << MATCH_SCORE_SHIFT;
            *score++ = base << MATCH_SCORE_SHIFT;
            *score++ = (base - SCORE_FOR_AGREEMENT) << MATCH_SCORE_SHIFT;
        }
    }
}

void mix_state_init(mix_state *s, uint32_t effort, uint32_t mem, uint32_t segment)
{
    const effort_row *row = &efforts[effort - 1];
    const uint32_t room = mem < MEM_FOR_12_INPUTS ? 8 : mem < MEM_FOR_16_INPUTS ? 12 : 16;
    memset(s, 0, sizeof *s);
    s->inputs = min_u32(row->inputs, room);
    const bool is_small = mem >= SMALL_MEM_MIN && mem < SMALL_MEM_END;
    s->message_flag_limit = (uint16_t)(is_small ? row->small_flag_limit : row->flag_limit);
    s->file_flag_limit = (uint16_t)max_u32(
        row->flag_limit, s->inputs > GAIN_GROUP ? FILE_FLAG_LIMIT : FILE_FLAG_LIMIT_8_INPUTS);
    divide_memory(s, row, mem, segment);
    memset(s->field_score, 0, s->weights.at - HEADER_SIZE);
    clear_weights(s);
    init_gains(s);
    init_matches(s);

    /* The window starts with one zero, so that every match has a source. */
    memset(state_at(s, s->window_at - WINDOW_GUARD), 0, WINDOW_GUARD + 1);
    s->registers = (registers){.position = 1, .steady = 1, .eager = 1, .steady_start = 1};
    s->message_start = 1;
    s->cost = FIRST_COST;
    s->row = ROW_MIN;
    s->method_prob[0] = ENDING_EVEN / 8;
    s->method_prob[1] = ENDING_EVEN;
    fill_words(s->copy.start_prob, sizeof s->copy.start_prob, ENDING_EVEN);
    fill_words(&s->copy.distances, sizeof s->copy.distances, ENDING_EVEN);
    fill_words(&s->copy.lengths, sizeof s->copy.lengths, ENDING_EVEN);
    ending_init(&s->ending, segment);
}

/* ---- Fading ---- */

static void fade_slot(int16_t *slot, int16_t kept, int16_t age_lost)
{
    const lanes weights = lanes_load(slot);
    const lanes age = lanes_and(weights, lanes_splat(AGE_MAX));
    const lanes scaled = lanes_mul_q15(lanes_xor(weights, age), lanes_splat(kept));
    const lanes rounded =
        lanes_and(lanes_add(scaled, lanes_splat(1 << (AGE_BITS - 1))), lanes_splat(~AGE_MAX));
    const lanes younger = lanes_max(lanes_sub(age, lanes_splat(age_lost)), lanes_splat(AGE_MIN));
    lanes_store(slot, lanes_or(rounded, younger));
}

/* Otherwise a long stream stops learning, and weights that contexts share drift without limit. */
void mix_state_sweep(mix_state *s)
{
    int16_t *weights = state_at(s, s->weights.at);
    const uint32_t interval =
        min_u32(max_u32(SWEEP_BYTES * NIBBLE_NODES / s->weights.size, 1), SWEEP_INTERVAL_MAX);
    for (; s->mixed - s->swept_mixed >= interval; s->swept_mixed += interval) {
        if (s->swept_weights + NIBBLE_NODES > s->weights.size + BLOCK_WEIGHTS)
            s->swept_weights = 0;
        fade_slot(weights + s->swept_weights, KEPT_BY_SWEEP, AGE_LOST_BY_SWEEP);
        s->swept_weights += NIBBLE_NODES;
    }
}

/* ---- Growth ---- */

static void move_window(mix_state *s, uint32_t from)
{
    memmove(state_at(s, s->window_at - WINDOW_GUARD), state_at(s, from - WINDOW_GUARD),
            WINDOW_GUARD + s->reach);
}

/* Moves a table to its new place, and doubles it until it has its new size. */
static void move_table(mix_state *s, extent from, extent to, size_t entry_size, size_t tail)
{
    uint8_t *start = state_at(s, to.at);
    memmove(start, state_at(s, from.at), from.size * entry_size + tail);
    for (size_t size = from.size; size < to.size; size *= 2)
        memmove(start + size * entry_size, start, size * entry_size + tail);
}

/* Starts or ends a loan. Either way the weights start afresh, at their first size. */
static void toggle_loan(mix_state *s)
{
    const extent index = s->index;
    const uint32_t window_was_at = s->window_at;
    const uint32_t spare = (s->weights.max - s->first_weights) * 2 / index_entry_size(s);
    s->lent = !s->lent;
    s->index.size =
        s->lent ? UINT32_C(1) << floor_log2(min_u32(index.max + spare, LENT_INDEX_MAX)) : index.max;
    s->weights.size = s->first_weights;
    place_tables(s);
    move_window(s, window_was_at);
    if (s->index.size > index.size)
        move_table(s, index, s->index, index_entry_size(s), 0);
    clear_weights(s);
}

static bool loan_must_toggle(const mix_state *s)
{
    if (s->lent)
        return s->copy.credit == 0 || !copies_allowed(s);
    return s->copy.credit == LENDING_CREDIT && s->cost > LENDING_COST &&
           s->index.max < LENT_INDEX_MAX;
}

static uint32_t grown(extent t, uint64_t wanted)
{
    while (t.size < t.max && t.size < wanted)
        t.size *= 2;
    return t.size;
}

static uint64_t weights_wanted(const mix_state *s, uint64_t mixed)
{
    const uint64_t factor = s->inputs > GAIN_GROUP ? THOROUGH_FACTOR : 1;
    const uint64_t early = mixed * WEIGHTS_PER_BYTE * factor, early_max = CACHED_ENTRIES * factor;
    const uint64_t late = mixed * WEIGHTS_PER_BYTE_LARGE * s->inputs / GAIN_GROUP;
    return late > early_max ? late : early < early_max ? early : early_max;
}

/* Tables only move up, so the last goes first. */
static void grow_tables(mix_state *s, uint32_t size)
{
    const extent streaks = s->streaks, index = s->index, weights = s->weights;
    const uint32_t window_was_at = s->window_at;
    s->streaks.size = grown(streaks, s->reach + size);
    s->index.size = grown(index, s->reach + size);
    if (!s->lent)
        s->weights.size = grown(weights, weights_wanted(s, (uint64_t)s->mixed + size));
    place_tables(s);
    if (s->window_at == window_was_at)
        return;

    /* In a crowded table, much of a weight belongs to its twin's contexts. */
    if (s->weights.size > weights.size && weights.size < CROWDED_WEIGHTS)
        for (size_t i = 0; i < weights.size; i += NIBBLE_NODES)
            fade_slot((int16_t *)state_at(s, weights.at) + i, KEPT_BY_TWINS, AGE_LOST_BY_TWINS);
    move_window(s, window_was_at);
    move_table(s, weights, s->weights, sizeof(int16_t), weight_bytes(0));
    move_table(s, index, s->index, index_entry_size(s), 0);
    move_table(s, streaks, s->streaks, 1, 0);
    set_multiplier(s);
}

/* In a crowd of streams the tables have left the cache, and come back sooner in order. */
static void prefetch_young(const mix_state *s)
{
    for (uint32_t at = 0; at < s->window_at + s->reach; at += MODEL_ALIGN)
        CTXZ_PREFETCH(state_at(s, at));
}

void mix_state_grow(mix_state *s, uint32_t size)
{
    const uint32_t passed = s->registers.position - s->segment_start;
    s->segment_start = s->registers.position;
    s->reach = min_u32(s->reach + passed, s->window_mask + 1);
    s->copy.credit = min_u32(s->copy.credit - min_u32(s->copy.credit, passed), LENDING_CREDIT);
    if (loan_must_toggle(s))
        toggle_loan(s);
    if (s->reach + size > YOUNG_BYTES)
        grow_tables(s, size);
    else if (passed > 1)
        prefetch_young(s);
}

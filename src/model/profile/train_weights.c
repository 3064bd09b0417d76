/*
 * Training the prediction of symbols: their codes, the contexts, and the weights.
 *
 * The weights are those of a logistic regression, fitted by stochastic gradient descent with a
 * learning rate for each weight that falls as its squared errors add up (AdaGrad). Contexts are
 * chosen one at a time: each is the candidate that, fitted to what the chosen ones got wrong in
 * the earlier samples, saves most on the later ones.
 */
#include <stdlib.h>

#include "model/profile/train.h"

/* Contexts are chosen on so many examples. */
#define TRIAL_EXAMPLES (8 * KIB)
#define TRIAL_EXAMPLES_ALONE (32 * KIB) /* a fast profile's one context matters more */

#define DECISIONS_MAX (4 * CODE_NIBBLES)

/* While it is fitted, a weight is a logit with this many more bits. */
#define EXTRA_BITS 2
#define FITTED_MAX (INT8_MAX << (LOGIT_BITS + EXTRA_BITS - WEIGHT_BITS))

/* Squared errors add up in units of 1/256. The table of learning rates has a step for each 1/8. */
#define SQUARE_BITS 8
#define RATE_STEP_BITS 5
#define RATE_STEPS ((UINT16_MAX >> RATE_STEP_BITS) + 1)

/* The learning rate is LEARNING_RATE / sqrt(RATE_DAMPING + squared errors), both in 1/256. */
#define LEARNING_RATE 90U
#define LEARNING_RATE_ALONE 200U /* for the one context of a fast profile */
#define RATE_DAMPING 256

/* Stepping through the examples by a prime greater than their count visits each once. */
#define SCATTER_PRIME 2654435761U

/* Costs are in 1/256 of a bit. The table of costs ignores a probability's low COST_STEP_BITS. */
#define COST_STEP_BITS 4
#define COST_BITS 8

typedef struct weight {
    int16_t value;
    uint16_t squares;
} weight;

typedef struct fitter {
    const trainer *t;
    weight *weights;
    uint32_t context_slots;
    const context_masks *contexts;
    unsigned context_count;
    int16_t (*logits)[DECISIONS_MAX]; /* of each trial example, from the contexts chosen so far */
    uint16_t rate[RATE_STEPS];
    uint16_t cost[PROB_ONE >> COST_STEP_BITS]; /* of an outcome, by its probability */
} fitter;

static const features candidates[] = {
    {0, 0},
    {ORDER(1), 0},
    {ORDER(2), 0},
    {ORDER(3), 0},
    {ORDER(4), 0},
    {ORDER(6), 0},
    {BYTE_BACK(2), 0},
    {BYTE_BACK(2) | BYTE_BACK(3), 0},
    {BYTE_BACK(3) | BYTE_BACK(4), 0},
    {BYTE_BACK(4), 0},
    {BYTE_BACK(8), 0},
    {0, USE_FIELD(2)},
    {0, USE_FIELD(6)},
    {ORDER(1), USE_FIELD(3)},
    {ORDER(1), USE_FIELD(6)},
    {ORDER(2), USE_FIELD(4)},
    {ORDER(2), USE_FIELD(6)},
    {ORDER(3), USE_FIELD(6)},
    {ORDER(5), USE_FIELD(6)},
    {BYTE_BACK(5) | BYTE_BACK(6), USE_DIGITS},
    {0, USE_GUESS | USE_GRADE},
    {0, USE_GUESS | USE_DIGITS},
    {0, USE_GUESS | USE_FIELD(6)},
    {0, USE_GUESS | USE_FIELD(3)},
    {ORDER(1), USE_GUESS},
    {0, USE_COLUMN},
    {0, USE_COLUMN | USE_GUESS},
    {ORDER(1), USE_COLUMN},
    {0, USE_KEY | USE_COLUMN},
    {0, USE_KEY | USE_COLUMN | USE_GUESS},
    {0, USE_KEY | USE_COLUMN | USE_GRADE},
    {ORDER(1), USE_KEY | USE_COLUMN},
    {BYTE_BACK(2), USE_KEY | USE_COLUMN},
    {BYTE_BACK(3) | BYTE_BACK(2), USE_KEY | USE_COLUMN},
    {BYTE_BACK(4), USE_KEY | USE_COLUMN},
    {0, USE_KEY | USE_FIELD(6)},
    {ORDER(1), USE_KEY | USE_FIELD(6)},
    {ORDER(3), USE_KEY | USE_FIELD(6)},
    {ORDER(1), USE_KEY},
    {ORDER(2), USE_KEY},
    {0, USE_COLUMN | USE_GUESS | USE_GRADE},
    {0, USE_KEY | USE_GUESS | USE_GRADE},
    {ORDER(1), USE_GUESS | USE_GRADE},
    {HIGH_NIBBLES(3), USE_GUESS | USE_GRADE},
    {HIGH_NIBBLES(5), USE_GUESS},
    {HIGH_NIBBLES(5) | ORDER(1), 0},
    {HIGH_NIBBLES(5) | ORDER(2), 0},
    {HIGH_NIBBLES(8), 0},
};

/* Sorts the symbols by falling count, and equal ones by value. */
static void rank_symbols(const uint32_t count[SYMBOL_COUNT], uint16_t order[SYMBOL_COUNT])
{
    for (uint16_t symbol = 0; symbol < SYMBOL_COUNT; symbol++) {
        size_t i = symbol;
        for (; i > 0 && count[order[i - 1]] < count[symbol]; i--)
            order[i] = order[i - 1];
        order[i] = symbol;
    }
}

/* The length of the code of this rank. */
static unsigned length_at_rank(uint32_t rank, uint32_t short_codes)
{
    return rank < short_codes ? 1 : rank < code_rank(16 * LONG_CODE_NIBBLE, 2, short_codes) ? 2 : 3;
}

/* The count of short codes that makes for the fewest nibbles. */
static uint32_t choose_short_codes(const uint32_t count[SYMBOL_COUNT],
                                   const uint16_t order[SYMBOL_COUNT])
{
    uint32_t best = 0, fewest = UINT32_MAX;
    for (uint32_t short_codes = 0; short_codes <= LONG_CODE_NIBBLE; short_codes++) {
        uint32_t nibbles = 0;
        for (uint32_t rank = 0; rank < SYMBOL_COUNT; rank++)
            nibbles += count[order[rank]] * length_at_rank(rank, short_codes);
        if (nibbles < fewest) {
            fewest = nibbles;
            best = short_codes;
        }
    }
    return best;
}

/* Codes of one length go by the symbols' values, so that near values share decisions. */
static void choose_codes(trainer *t)
{
    uint32_t count[SYMBOL_COUNT] = {0};
    for (uint32_t i = 0; i < t->example_count; i++)
        count[t->examples[i].symbol]++;
    uint16_t order[SYMBOL_COUNT];
    rank_symbols(count, order);
    const uint32_t short_codes = choose_short_codes(count, order);
    t->head->short_codes = (uint8_t)short_codes;
    t->view.short_codes = short_codes;

    uint8_t length_of[SYMBOL_COUNT];
    for (uint32_t rank = 0; rank < SYMBOL_COUNT; rank++)
        length_of[order[rank]] = (uint8_t)length_at_rank(rank, short_codes);
    uint32_t rank = 0, code = 0;
    for (unsigned length = 1; length <= CODE_NIBBLES; length++)
        for (uint16_t symbol = 0; symbol < SYMBOL_COUNT; symbol++)
            if (length_of[symbol] == length) {
                store_le16(t->head->code[symbol], (uint16_t)code);
                store_le16(t->head->symbol[rank++], symbol);
                code += 1U << 4 * (CODE_NIBBLES - length);
            }
}

static uint32_t square_root(uint32_t value)
{
    uint32_t root = 0;
    for (uint32_t bit = 1U << 15; bit != 0; bit >>= 1)
        if ((root + bit) * (root + bit) <= value)
            root += bit;
    return root;
}

/* log2(value), with COST_BITS bits after the point; value < 2^16. */
static uint32_t fixed_log2(uint32_t value)
{
    uint32_t log = floor_log2(value);
    uint32_t fraction = value << (15 - log);
    for (unsigned i = 0; i < COST_BITS; i++) {
        fraction = fraction * fraction >> 15;
        log = 2 * log + (fraction >> 16);
        fraction >>= fraction >> 16;
    }
    return log;
}

static void fill_tables(fitter *f)
{
    for (uint32_t i = 0; i < RATE_STEPS; i++) {
        const uint32_t root = square_root((RATE_DAMPING + (i << RATE_STEP_BITS)) << SQUARE_BITS);
        f->rate[i] = (uint16_t)(((f->t->full ? LEARNING_RATE : LEARNING_RATE_ALONE)
                                 << (LOGIT_BITS + EXTRA_BITS)) /
                                root);
    }
    for (uint32_t i = 0; i < CTXZ_COUNT(f->cost); i++)
        f->cost[i] =
            (uint16_t)((PROB_BITS << COST_BITS) - fixed_log2((2 * i + 1) << (COST_STEP_BITS - 1)));
}

/* Starts afresh, with a table of so many slots for contexts. */
static void reset(fitter *f, const context_masks *contexts, unsigned count, uint32_t context_slots)
{
    f->contexts = contexts;
    f->context_count = count;
    f->context_slots = context_slots;
    const size_t slots = (size_t)GUESS_SLOTS + context_slots + CONTEXT_SLOTS - 1;
    memset(f->weights, 0, slots * SLOT_SIZE * sizeof *f->weights);
}

/* `error` is a fraction of PROB_ONE, and `square` its square. */
CTXZ_INLINE void descend(const fitter *f, weight *w, int32_t error, uint32_t square)
{
    const int32_t step = (error * f->rate[w->squares >> RATE_STEP_BITS] + (1 << 15)) >> PROB_BITS;
    const int32_t value = w->value + step;
    w->value = (int16_t)(value < -FITTED_MAX  ? -FITTED_MAX
                         : value > FITTED_MAX ? FITTED_MAX
                                              : value);
    w->squares = (uint16_t)min_u32(w->squares + square, UINT16_MAX);
}

/* The slots that predict one nibble. */
typedef struct nibble_inputs {
    weight *contexts[CONTEXTS_FULL];
    weight *guesses[2];
    const int16_t *paths[2];
} nibble_inputs;

/* Predicts one decision, adding to *logit. Returns its cost. */
CTXZ_INLINE uint32_t fit_decision(const fitter *f, const nibble_inputs *in, unsigned node,
                                  unsigned bit, int16_t *logit, bool learn, const bool residual)
{
    const unsigned contexts = residual ? 1 : f->context_count,
                   guesses = residual || !f->t->full ? 0 : 2;
    int32_t sum = 0;
    for (unsigned i = 0; i < contexts; i++)
        sum += in->contexts[i][node].value;
    for (unsigned i = 0; i < guesses; i++)
        sum += in->guesses[i][node].value * in->paths[i][node];
    sum = (sum >> EXTRA_BITS) + (residual ? *logit : 0);
    if (!residual)
        *logit = saturate16(sum);

    const uint32_t prob = squash(sum);
    const int32_t error = (int32_t)(bit << PROB_BITS) - (int32_t)prob;
    if (learn) {
        const uint32_t square =
            (uint32_t)(error / 4 * (error / 4)) >> (2 * PROB_BITS - 4 - SQUARE_BITS);
        for (unsigned i = 0; i < contexts; i++)
            descend(f, &in->contexts[i][node], error, square);
        for (unsigned i = 0; i < guesses; i++)
            if (in->paths[i][node] != 0)
                descend(f, &in->guesses[i][node], error * in->paths[i][node], square);
    }
    return f->cost[(bit != 0 ? prob : PROB_ONE - prob) >> COST_STEP_BITS];
}

/*
 * Predicts an example and returns its cost. With `residual`, one context adds to the logits that
 * are given; otherwise all inputs predict, and their logits are stored.
 */
CTXZ_INLINE uint32_t fit_example(const fitter *f, const example *e, int16_t logits[DECISIONS_MAX],
                                 bool learn, const bool residual)
{
    const profile_view *v = &f->t->view;
    const unsigned contexts = residual ? 1 : f->context_count;
    size_t first[CONTEXTS_FULL];
    for (unsigned i = 0; i < contexts; i++)
        first[i] = context_slot(&f->contexts[i], e->features, f->context_slots);
    const guess guesses[2] = {
        {code_of(v, e->match), e->match_set},
        {e->repeat < SYMBOL_COUNT ? code_of(v, e->repeat) : NO_CODE, e->repeat_set}};

    const uint32_t code = code_of(v, e->symbol);
    const unsigned length = code_length(code_prefix(code, 1), v->short_codes);
    uint32_t cost = 0;
    for (unsigned depth = 0; depth < length; depth++) {
        const uint32_t prefix = code_prefix(code, depth), value = code_prefix(code, depth + 1) % 16;
        nibble_inputs in;
        for (unsigned i = 0; i < contexts; i++)
            in.contexts[i] = f->weights + (first[i] + nibble_slot(prefix, depth)) * SLOT_SIZE;
        for (unsigned i = 0; i < 2; i++) {
            in.guesses[i] = f->weights + guess_slot(guesses[i], depth) * SLOT_SIZE;
            in.paths[i] = guess_path(guesses[i].code, prefix, depth);
        }
        for (unsigned i = 0; i < 4; i++)
            cost += fit_decision(f, &in, nibble_node(value, i), value >> (3 - i) & 1,
                                 &logits[4 * depth + i], learn, residual);
    }
    return cost;
}

/* Learns the first two thirds of the trial examples, and returns the cost of the rest. */
CTXZ_INLINE uint32_t run_trial(const fitter *f, const bool residual)
{
    const uint32_t count =
        min_u32(f->t->example_count, f->t->full ? TRIAL_EXAMPLES : TRIAL_EXAMPLES_ALONE);
    const uint64_t stride = ((uint64_t)f->t->example_count << 16) / count;
    uint32_t cost = 0;
    for (uint32_t i = 0; i < count; i++) {
        const bool learn = i < count - count / 3;
        const example *e = &f->t->examples[i * stride >> 16];
        cost += fit_example(f, e, f->logits[i], learn, residual) & mask_if(!learn);
    }
    return cost;
}

typedef struct ranked_candidate {
    uint32_t cost;
    uint32_t candidate;
} ranked_candidate;

static int compare_costs(const void *a, const void *b)
{
    const ranked_candidate *x = a, *y = b;
    if (x->cost != y->cost)
        return x->cost < y->cost ? -1 : 1;
    return x->candidate < y->candidate ? -1 : x->candidate > y->candidate;
}

/* Each round takes the best candidate. To save time, it also drops the worst. */
static void choose_contexts(fitter *f, unsigned count)
{
    const trainer *t = f->t;
    ranked_candidate list[CTXZ_COUNT(candidates)], *left = list;
    size_t left_count = 0;
    for (uint32_t i = 0; i < CTXZ_COUNT(candidates); i++)
        if (can_read(t, candidates[i]))
            list[left_count++].candidate = i;
    for (unsigned chosen = 0; chosen < count; chosen++) {
        reset(f, t->head->context, chosen, t->view.context_slots);
        (void)run_trial(f, false);
        for (size_t i = 0; i < left_count; i++) {
            const context_masks candidate = masks_reading(candidates[left[i].candidate]);
            /* Half the table, since in the end contexts share it. */
            reset(f, &candidate, 1, t->view.context_slots / 2 + 1);
            left[i].cost = run_trial(f, true);
        }
        qsort(left, left_count, sizeof *left, compare_costs);
        t->head->context[chosen] = masks_reading(candidates[left++->candidate]);
        left_count = (left_count - 1) * 3 / 4;
    }
}

static void store_weights(uint8_t slot[SLOT_SIZE], const weight weights[NIBBLE_NODES])
{
    const unsigned shift = LOGIT_BITS + EXTRA_BITS - WEIGHT_BITS;
    for (size_t i = 0; i < NIBBLE_NODES; i++)
        slot[i] = (uint8_t)((weights[i].value + (1 << (shift - 1))) >> shift);
}

/* Each value has a frequency of at least 1, and the rest is divided as the weights say. */
static void store_cdf(uint8_t slot[SLOT_SIZE], const weight weights[NIBBLE_NODES])
{
    uint32_t mass[2 * NIBBLE_NODES] = {0, PROB_ONE};
    for (size_t node = 1; node < NIBBLE_NODES; node++) {
        mass[2 * node + 1] = mass[node] * squash(weights[node].value >> EXTRA_BITS) >> PROB_BITS;
        mass[2 * node] = mass[node] - mass[2 * node + 1];
    }
    uint32_t sum = 0;
    for (uint32_t value = 0; value < NIBBLE_NODES; value++) {
        sum += mass[NIBBLE_NODES + value] * ((1U << SLOT_CDF_BITS) - NIBBLE_NODES);
        slot[value] = (uint8_t)(((sum + PROB_ONE / 2) >> PROB_BITS) + value + (uint8_t)INT8_MIN);
    }
}

/* The examples come in a scattered order, so that the weights do not favour the latest. */
static void fit_weights(fitter *f, unsigned contexts)
{
    const trainer *t = f->t;
    reset(f, t->head->context, contexts, t->view.context_slots);
    for (uint64_t i = 0; i < t->example_count; i++) {
        int16_t logits[DECISIONS_MAX];
        (void)fit_example(f, &t->examples[i * SCATTER_PRIME % t->example_count], logits, true,
                          false);
    }
    uint8_t *slots = writable(t, t->view.slots);
    for (size_t i = 0; i < (size_t)load_le32(t->head->slot_count) * SLOT_SIZE; i += SLOT_SIZE)
        (t->full ? store_weights : store_cdf)(slots + i, f->weights + i);
}

bool ctxz_train_weights(trainer *t)
{
    choose_codes(t);
    fitter *f = malloc(sizeof *f);
    if (f == NULL)
        return false;
    f->t = t;
    f->weights = malloc((size_t)load_le32(t->head->slot_count) * SLOT_SIZE * sizeof *f->weights);
    f->logits = malloc(TRIAL_EXAMPLES_ALONE * sizeof *f->logits);
    const bool allocated = f->weights != NULL && f->logits != NULL;
    if (allocated) {
        const unsigned contexts = t->full ? CONTEXTS_FULL : CONTEXTS_FAST;
        fill_tables(f);
        choose_contexts(f, contexts);
        fit_weights(f, contexts);
    }
    free(f->weights);
    free(f->logits);
    free(f);
    return allocated;
}

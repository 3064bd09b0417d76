/* Training the match: the key, the probes, the index, the marks and the odds of runs. */
#include <stdlib.h>

#include "model/profile/train.h"

/* Choices are tried on so many bytes of samples. */
#define TRIAL_BYTES (48 * KIB)

#define KEY_COLUMN_MAX 48
#define KEY_TABLE_BITS 14

#define EXAMPLES_MAX (1024 * KIB)

/* Miss rates are fractions of PROB_ONE. */
#define RATE(thousandths) (PROB_ONE * (thousandths) / 1000)

/* A position's rate starts from a prior that counts as so many visits. */
#define PRIOR_VISITS 2
#define PRIOR_UNKNOWN RATE(400)

/* A byte this unreliable starts a run, so that most failures are at a run's first byte. */
#define RATE_STARTING_RUN RATE(15)

/* In a fast profile, a shorter run takes longer than its symbols would. */
#define FAST_RUN_MIN 2

/* A miss rate's grade is the count of these limits that it is below. */
static const uint32_t symbol_grades[GRADES - 1] = {RATE(900), RATE(750), RATE(550), RATE(410),
                                                   RATE(280), RATE(180), RATE(100)};
static const uint32_t run_grades[GRADES - 1] = {RATE(400), RATE(200), RATE(100), RATE(50),
                                                RATE(25),  RATE(10),  RATE(3)};

/* By level, the highest miss rate of a byte in a run. More runs are faster and less exact. */
static const uint32_t run_rate_max[] = {RATE(250), RATE(160), RATE(100), RATE(150), RATE(90),
                                        RATE(50),  RATE(35),  RATE(22),  RATE(12)};

/* How often something was guessed, and how often wrongly. */
typedef struct tally {
    uint32_t visits, misses;
} tally;

/* Which samples a tally counts. */
typedef enum scope {
    SCOPE_ALL,
    SCOPE_REAL,
    SCOPES
} scope;

#define NO_FOLD UINT8_MAX

/* Copies of a piece that are rarer than this are often one burst, which will not come again. */
#define COMMON_ONE_IN 128

typedef struct position {
    features features; /* of the kept sample, just before this position */
    uint8_t fold;      /* the fold that must not see this position, or NO_FOLD */
    bool is_end;
    tally total[SCOPES];
    struct {
        uint16_t visits, misses;
    } by_fold[SCOPES][FOLDS];
} position;

/* The contexts by which positions pool their tallies. */
typedef enum pool_kind {
    POOL_FIELD,
    POOL_COLUMN,
    POOL_BYTES,
    POOL_KINDS
} pool_kind;

#define POOLS_PER_POSITION 4

typedef struct matcher {
    trainer *t;
    position *positions;
    tally (*pools)[SCOPES];
    uint32_t pool_count;
    tally runs[GRADES * LENGTH_GRADES];
    tally misses[2 * (RUN_MAX + 1)];
    uint32_t symbols; /* that runs have not covered */
} matcher;

/* The interval between samples at which about TRIAL_BYTES of `bytes` are read. */
static uint32_t trial_interval(uint32_t bytes)
{
    return 1 + bytes / TRIAL_BYTES;
}

/* How many bytes of the later samples are as in the earlier ones, given the key and the column. */
static uint32_t try_key(const trainer *t, uint32_t column, uint32_t mask, uint8_t *table)
{
    memset(table, 0, 1 << KEY_TABLE_BITS);
    uint32_t hits = 0;
    for (uint32_t i = 0; i < t->sample_count; i += trial_interval(t->sample_bytes)) {
        const sample *s = &t->samples[i];
        const bool learning = i < t->sample_count / 2;
        uint32_t recent = 0, row = 0;
        for (uint32_t j = 0; j < s->size; j++) {
            if (j == column)
                row = hash_recent((hash_key(recent, mask) >> KEY_SHIFT) + 1, 4) >>
                      (32 - KEY_TABLE_BITS);
            uint8_t *entry = &table[(row + j) % (1 << KEY_TABLE_BITS)];
            if (learning)
                *entry = s->data[j];
            else
                hits += *entry == s->data[j];
            recent = recent << 8 | s->data[j];
        }
    }
    return hits;
}

static void choose_key(trainer *t, uint8_t *table)
{
    static const uint32_t masks[] = {0xff, 0xffff, 0xffffffff};
    uint32_t best = 0;
    for (uint32_t column = 1; column <= KEY_COLUMN_MAX; column++)
        for (size_t i = 0; i < CTXZ_COUNT(masks); i++) {
            const uint32_t hits = try_key(t, column, masks[i], table);
            if (hits > best) {
                best = hits;
                store_le16(t->head->key_column, (uint16_t)column);
                store_le32(t->head->key_mask, masks[i]);
            }
        }
    t->view = view_profile(t->profile);
}

/* Copies the kept pieces, marks their ends, and notes each position's features. */
static void write_text(const matcher *m)
{
    const trainer *t = m->t;
    uint8_t *text = writable(t, t->view.text), *marks = writable(t, t->view.marks);
    m->positions[NO_POSITION] = (position){.fold = NO_FOLD, .is_end = true};
    marks[NO_POSITION] = RUN_END << GRADE_BITS;
    for (uint32_t k = 0; k < t->kept_count; k++) {
        const piece *p = &t->pieces[t->kept[k]];
        const uint8_t *data = t->samples[p->sample].data;
        const bool is_common = p->copies > t->piece_count / COMMON_ONE_IN;
        const uint8_t fold = is_common ? NO_FOLD : (uint8_t)fold_of(t, p->sample);
        cursor c = cursor_start(&t->view);
        for (uint32_t i = 0; i < p->offset; i++)
            cursor_append(&c, &t->view, data[i]);
        for (uint32_t i = 0; i <= p->size; i++) {
            m->positions[p->at + i] = (position){
                .features = cursor_features(&c, true), .fold = fold, .is_end = i == p->size};
            if (i < p->size)
                cursor_append(&c, &t->view, data[p->offset + i]);
        }
        memcpy(text + p->at, data + p->offset, p->size);
        marks[p->at + p->size] = RUN_END << GRADE_BITS;
    }
}

/* Leaves out one fold, or with FOLDS none. The most typical piece wins each entry. */
static void build_index(const matcher *m, unsigned fold)
{
    trainer *t = m->t;
    const profile_view *v = &t->view;
    uint8_t *index = writable(t, v->index);
    memset(index, 0, (size_t)v->index_count * v->index_width);
    t->view.start = NO_POSITION;
    for (uint32_t at = t->text_size - 1; at > NO_POSITION; at--) {
        const position *p = &m->positions[at];
        if (p->fold == fold)
            continue;
        if (p[-1].is_end) {
            t->view.start = at;
            continue;
        }
        for (unsigned i = 0; i < probe_count(t->full); i++) {
            const uint32_t hash = hash_context(&t->head->probe[i], p->features);
            uint8_t *entry = index + (size_t)scale_hash(hash, v->index_count) * v->index_width;
            store_le16(entry, (uint16_t)at);
            if (v->index_width > 2)
                entry[2] = (uint8_t)(at >> 16);
        }
    }
    store_le32(t->head->start, v->start);
}

/* The first sample of a fold, which for FOLDS is the count of samples. */
static uint32_t fold_start(const trainer *t, unsigned fold)
{
    return (uint32_t)(((uint64_t)fold * t->sample_count + FOLDS - 1) / FOLDS);
}

/* How many bytes of the last fold the match guesses with the head's probes. */
static uint32_t count_hits(const matcher *m)
{
    const trainer *t = m->t;
    const uint32_t interval = trial_interval(t->sample_bytes / FOLDS);
    uint32_t hits = 0;
    for (uint32_t i = fold_start(t, FOLDS - 1); i < t->sample_count; i += interval) {
        cursor c = cursor_start(&t->view);
        for (uint32_t j = 0; j < t->samples[i].size; j++) {
            hits += cursor_guess(&c, &t->view) == t->samples[i].data[j];
            cursor_step(&c, &t->view, t->samples[i].data[j], t->full);
        }
    }
    return hits;
}

typedef struct probe_choice {
    features used;
    uint8_t length;
} probe_choice;

static void set_probe(profile_head *head, unsigned i, const probe_choice *choice)
{
    head->probe[i] = masks_reading(choice->used);
    head->probe_length[i] = choice->length;
}

/* Each probe in turn becomes the choice that guesses most, given the other. */
static void choose_probes(const matcher *m)
{
    static const probe_choice choices[] = {
        {{ORDER(6), 0}, 6},
        {{ORDER(8), 0}, 8},
        {{ORDER(5), 0}, 5},
        {{ORDER(4), 0}, 4},
        {{ORDER(3), 0}, 3},
        {{ORDER(2), 0}, 2},
        {{ORDER(1), USE_FIELD(6)}, 1},
        {{ORDER(1), USE_FIELD(4)}, 1},
        {{ORDER(2), USE_FIELD(6)}, 2},
        {{ORDER(3), USE_FIELD(6)}, 3},
        {{ORDER(1), USE_KEY | USE_COLUMN}, 1},
        {{ORDER(2), USE_KEY | USE_COLUMN}, 2},
        {{ORDER(4), USE_KEY | USE_COLUMN}, 4},
        {{0, USE_KEY | USE_COLUMN}, 1},
        {{ORDER(2), USE_KEY}, 2},
        {{ORDER(3), USE_COLUMN}, 3},
        {{ORDER(1) | HIGH_NIBBLES(6), 0}, 1},
        {{ORDER(2) | HIGH_NIBBLES(6), 0}, 2},
        {{ORDER(3) | HIGH_NIBBLES(6), 0}, 3},
    };
    const trainer *t = m->t;
    for (unsigned i = 0; i < PROBES_FULL; i++)
        set_probe(t->head, i, &choices[0]);
    for (unsigned i = probe_count(t->full); i-- > 0;) {
        uint32_t best_hits = 0;
        size_t best = 0;
        for (size_t k = 0; k < CTXZ_COUNT(choices); k++) {
            if (!can_read(t, choices[k].used))
                continue;
            set_probe(t->head, i, &choices[k]);
            build_index(m, FOLDS - 1);
            const uint32_t hits = count_hits(m);
            if (hits > best_hits) {
                best_hits = hits;
                best = k;
            }
        }
        set_probe(t->head, i, &choices[best]);
    }
}

/* Counts how each position that the match visits fares on one sample. */
static void tally_sample(const matcher *m, uint32_t index, unsigned fold)
{
    const trainer *t = m->t;
    const sample *s = &t->samples[index];
    cursor c = cursor_start(&t->view);
    for (uint32_t i = 0; i <= s->size; i++) {
        const unsigned symbol = i < s->size ? s->data[i] : SYMBOL_END;
        const bool miss = cursor_guess(&c, &t->view) != symbol;
        position *p = &m->positions[c.match.at];
        for (scope k = 0; k <= (s->is_aged ? SCOPE_ALL : SCOPE_REAL); k++)
            if (p->by_fold[k][fold].visits < UINT16_MAX) {
                p->by_fold[k][fold].visits++;
                p->by_fold[k][fold].misses = (uint16_t)(p->by_fold[k][fold].misses + miss);
                p->total[k].visits++;
                p->total[k].misses += miss;
            }
        if (i < s->size)
            cursor_step(&c, &t->view, symbol, t->full);
    }
}

static tally tally_without(const position *p, scope k, unsigned fold)
{
    tally others = p->total[k];
    if (fold < FOLDS) {
        others.visits -= p->by_fold[k][fold].visits;
        others.misses -= p->by_fold[k][fold].misses;
    }
    return others;
}

static uint32_t miss_rate(tally seen, uint32_t prior, uint32_t prior_visits)
{
    return (uint32_t)(((uint64_t)seen.misses * PROB_ONE + (uint64_t)prior * prior_visits) /
                      (seen.visits + prior_visits));
}

/* The tallies of all positions that have this one's symbol and the same context of a kind. */
static tally *pool_of(const matcher *m, uint32_t at, pool_kind kind)
{
    static const features used[POOL_KINDS] = {
        {0, USE_FIELD(6)}, {0, USE_KEY | USE_COLUMN}, {ORDER(4), 0}};
    const position *p = &m->positions[at];
    const context_masks masks = masks_reading(used[kind]);
    const uint32_t symbol = p->is_end ? SYMBOL_END : m->t->view.text[at];
    const uint64_t key = (uint64_t)hash_context(&masks, p->features) << 16 | symbol;
    return m->pools[scale_hash(hash_recent(key, 6), m->pool_count)];
}

static void fill_pools(const matcher *m, unsigned fold)
{
    memset(m->pools, 0, m->pool_count * sizeof *m->pools);
    for (uint32_t at = NO_POSITION + 1; at < m->t->text_size; at++) {
        const position *p = &m->positions[at];
        for (pool_kind kind = 0; kind < POOL_KINDS && p->total[SCOPE_ALL].visits != 0; kind++) {
            tally *pool = pool_of(m, at, kind);
            for (scope k = 0; k < SCOPES; k++) {
                const tally seen = tally_without(p, k, fold);
                pool[k].visits += seen.visits;
                pool[k].misses += seen.misses;
            }
        }
    }
}

/* Most positions are seldom visited, so each starts from the rate of those like it. */
static void position_rates(const matcher *m, uint32_t at, unsigned fold, uint32_t rates[SCOPES])
{
    const tally *field = pool_of(m, at, POOL_FIELD), *column = pool_of(m, at, POOL_COLUMN),
                *bytes = pool_of(m, at, POOL_BYTES);
    for (scope k = 0; k < SCOPES; k++) {
        uint32_t prior = min_u32(miss_rate(field[k], PRIOR_UNKNOWN, PRIOR_VISITS),
                                 miss_rate(column[k], PRIOR_UNKNOWN, PRIOR_VISITS));
        prior = miss_rate(bytes[k], prior, 2 * PRIOR_VISITS);
        rates[k] = miss_rate(tally_without(&m->positions[at], k, fold), prior, PRIOR_VISITS);
    }
}

static unsigned grade_of(const uint32_t limits[GRADES - 1], uint32_t rate)
{
    unsigned grade = 0;
    for (size_t i = 0; i < GRADES - 1; i++)
        grade += rate < limits[i];
    return grade;
}

/*
 * Works backwards, so that each position knows the rest of its run. The real samples decide what is
 * in a run, which keeps fresh traffic fast. The aged ones also count in its grade, and so its odds.
 */
static void build_marks(const matcher *m, unsigned fold)
{
    const trainer *t = m->t;
    uint8_t *marks = writable(t, t->view.marks);
    uint32_t run = 0, run_rate = 0, real_rate = 0;
    fill_pools(m, fold);
    for (uint32_t at = t->text_size; at-- > 0;) {
        const bool is_end = m->positions[at].is_end;
        uint32_t rates[SCOPES];
        position_rates(m, at, fold, rates);
        const uint32_t rate = rates[SCOPE_ALL], least = min_u32(rate, rates[SCOPE_REAL]);
        if (is_end || least > run_rate_max[t->level - 1]) {
            marks[at] =
                (uint8_t)((is_end ? RUN_END << GRADE_BITS : 0) | grade_of(symbol_grades, rate));
            run = run_rate = real_rate = 0;
            continue;
        }
        run++;
        run_rate += rate;
        real_rate += least;
        marks[at] = (uint8_t)(run < (t->full ? 1 : FAST_RUN_MIN)
                                  ? grade_of(symbol_grades, rate)
                                  : run << GRADE_BITS | grade_of(run_grades, run_rate));
        if (run == RUN_MAX ||
            (t->full && least > RATE_STARTING_RUN && 2 * least > real_rate && run > 1))
            run = run_rate = real_rate = 0;
    }
}

static void tally_run(matcher *m, const cursor *c, unsigned mark, uint32_t right)
{
    const uint32_t length = mark_run(mark);
    tally *run = &m->runs[run_context(c, mark)];
    run->visits++;
    run->misses += right != length;
    for (uint32_t done = 0; right != length && done <= right; done++) {
        m->misses[miss_context(length, done)].visits++;
        m->misses[miss_context(length, done)].misses += done == right;
    }
}

/* When the examples fill their room, every other one goes, and later ones are thinned alike. */
static void add_example(matcher *m, const example *e)
{
    trainer *t = m->t;
    const uint32_t number = m->symbols++;
    const uint32_t interval = number < EXAMPLES_MAX ? 1 : 2U << floor_log2(number / EXAMPLES_MAX);
    if (number % interval != 0)
        return;
    if (t->example_count == EXAMPLES_MAX) {
        t->example_count /= 2;
        for (size_t i = 0; i < t->example_count; i++)
            t->examples[i] = t->examples[2 * i];
    }
    t->examples[t->example_count++] = *e;
}

/* Goes through a sample as the packet encoder does. */
static void parse_sample(matcher *m, const sample *s)
{
    const profile_view *v = &m->t->view;
    repeat_table repeats = {{0}};
    match_state repeat = {.at = NO_POSITION};
    cursor c = cursor_start(v);
    for (;;) {
        const unsigned mark = cursor_mark(&c, v);
        unsigned grade = mark_grade(mark);
        if (mark_is_run(mark)) {
            const uint32_t right = run_agreement(cursor_text(&c, v), mark_run(mark),
                                                 s->data + c.column, s->size - (size_t)c.column);
            tally_run(m, &c, mark, right);
            if (right != 0) {
                cursor_skip(&c, v, right);
                repeat_step(&repeat, &repeats, &c, s->data, right);
            }
            if (right == mark_run(mark))
                continue;
            grade = GRADE_REFUTED;
        }
        const bool repeating = m->t->full && repeat.at != NO_POSITION;
        example e = {.features = prediction_features(&c, v, grade, m->t->full),
                     .symbol = c.column < s->size ? s->data[c.column] : SYMBOL_END,
                     .match = (uint16_t)cursor_guess(&c, v),
                     .repeat = repeating ? s->data[repeat.at] : SYMBOL_COUNT,
                     .match_set = (uint8_t)match_set(&c, grade)};
        e.repeat_set = (uint8_t)repeat_set(repeat, e.repeat == e.match);
        add_example(m, &e);
        if (e.symbol == SYMBOL_END)
            return;
        cursor_step(&c, v, e.symbol, m->t->full);
        repeat_step(&repeat, &repeats, &c, s->data, 1);
    }
}

/* Later traffic differs from the samples, so no outcome is taken to be nearly impossible. */
#define PROB_MIN 256

static void store_prob(uint8_t field[2], tally seen, uint32_t prior)
{
    const uint64_t prob =
        ((uint64_t)seen.misses * PROB_ONE + 2 * (uint64_t)prior) / (seen.visits + 2);
    store_le16(field, (uint16_t)min_u32(max_u32((uint32_t)prob, PROB_MIN), PROB_ONE - PROB_MIN));
}

static void store_run_probs(const matcher *m)
{
    for (size_t i = 0; i < CTXZ_COUNT(m->runs); i++)
        store_prob(m->t->head->run_miss[i], m->runs[i],
                   run_grades[min_size(i / LENGTH_GRADES, GRADES - 2)]);
    for (uint32_t i = 0; i < CTXZ_COUNT(m->misses); i++)
        store_prob(m->t->head->miss_here[i], m->misses[i], PROB_ONE / max_u32(i / 2, 1));
}

static void train(matcher *m, uint8_t *key_table)
{
    trainer *t = m->t;
    choose_key(t, key_table);
    write_text(m);
    choose_probes(m);
    for (unsigned fold = 0; fold < FOLDS; fold++) {
        build_index(m, fold);
        for (uint32_t i = fold_start(t, fold); i < fold_start(t, fold + 1); i++)
            tally_sample(m, i, fold);
    }
    for (unsigned fold = 0; fold < FOLDS; fold++) {
        build_marks(m, fold);
        build_index(m, fold);
        for (uint32_t i = fold_start(t, fold); i < fold_start(t, fold + 1); i++)
            parse_sample(m, &t->samples[i]);
    }
    build_marks(m, FOLDS);
    build_index(m, FOLDS);
    store_run_probs(m);
}

bool ctxz_train_match(trainer *t)
{
    matcher m = {.t = t, .positions = malloc(t->text_size * sizeof *m.positions)};
    m.pool_count = t->text_size * POOLS_PER_POSITION;
    m.pools = malloc(m.pool_count * sizeof *m.pools);
    uint8_t *key_table = malloc(1 << KEY_TABLE_BITS);
    t->examples =
        malloc(min_u32(t->sample_bytes + t->sample_count, EXAMPLES_MAX) * sizeof *t->examples);
    const bool allocated =
        m.positions != NULL && m.pools != NULL && key_table != NULL && t->examples != NULL;
    if (allocated)
        train(&m, key_table);
    free(m.positions);
    free(m.pools);
    free(key_table);
    return allocated;
}

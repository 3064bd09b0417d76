/*
 * The state of a stream, and its flags. The profile's text and the stream's history each guess the
 * next symbol. Where the better guess has proved reliable, one flag says whether it is right, or
 * whether a whole run of the text is. profile.c codes every other symbol.
 */
#ifndef CTXZ_MODEL_PROFILE_LEARNER_H
#define CTXZ_MODEL_PROFILE_LEARNER_H

#include "model/profile/history.h"
#include "model/profile/predict.h"

/* Each input uses this many weights in a row. They may start anywhere in the table, and overlap. */
#define INPUT_WEIGHTS (CONTEXT_SLOTS * NIBBLE_NODES)

/*
 * A gain scales the profile's logits, and has this many bits after the point. Its set is chosen by
 * whether the match is in a run, and whether a guess is known to be wrong.
 */
#define GAIN_BITS 14
#define GAIN_SETS 4

/* A flag is used where a guess misses less often than this, in 1/PROB_ONE. */
#define FLAG_MISS_MAX 8000
#define FLAG_RATE_SHIFT 7
#define FLAG_ROUNDING 100 /* lets a probability fall lower than the shift alone would */

/* A shorter run gains nothing over the flag of one symbol. */
#define FLAGGED_RUN_MIN 2

/* The aligned match's streak, and its length in four grades. */
#define ALIGNED_STATES (STREAKS * LENGTH_GRADES / 2)

/* What changes with every symbol. A call works on a local copy. */
typedef struct learner_registers {
    cursor cursor;
    history history;
    bool refuted; /* a run has just failed, so the trained guess is wrong */
} learner_registers;

/* The tables follow this header, at the offsets that it gives. */
typedef struct learner_state {
    CTXZ_ALIGNED(32) int16_t gains[GAIN_SETS][CODE_NIBBLES][NIBBLE_NODES];
    learner_registers registers;
    const uint8_t *profile;
    uint32_t segment;
    uint32_t window_size, weight_count;
    uint32_t weights_at, index_at, streaks_at, window_at;
    uint32_t short_mask, long_mask, field_mask; /* how much the three contexts read */

    /*
     * How often each guess misses. The indexes after the first say whether the text is in a run,
     * whether the trained guess agrees with the aligned one, and whether the latest guess does.
     */
    uint16_t aligned_miss[ALIGNED_STATES][2][2][2];
    uint16_t trained_miss[ALIGNED_STATES][2][2];

    /* By grade, and by whether the aligned match expects none, some or all of the run. */
    uint16_t run_miss[GRADES][3];
} learner_state;

/* The room for that header. It decides the count of weights, so it is the same on every machine. */
#define LEARNER_STATE_SIZE 1344
_Static_assert(sizeof(learner_state) <= LEARNER_STATE_SIZE, "the header would overlap the tables");

/* The state during one call. */
typedef struct learner {
    learner_registers r;
    learner_state *state;
    profile_view view;
    history_tables tables;
    int16_t *weights;
    uint32_t input_starts; /* the count of weights at which an input may start */
    bool full;
} learner;

/* What is expected of one symbol. */
typedef struct forecast {
    history_guesses own;
    unsigned trained, mark;
    uint16_t *aligned_miss, *trained_miss;
    unsigned best_guess; /* the more reliable of those two guesses */
    uint32_t miss_prob;
    bool follows_text; /* the best guess is the trained guess */
    bool flagged;      /* whether the best guess is right is coded first */
} forecast;

CTXZ_INLINE forecast learner_forecast(const learner *l)
{
    const cursor *c = &l->r.cursor;
    forecast f = {.own = history_guess(&l->r.history, &l->tables),
                  .trained = cursor_guess(c, &l->view),
                  .mark = cursor_mark(c, &l->view)};
    const bool in_run = mark_is_run(f.mark), agreed = f.trained == f.own.aligned;
    const unsigned aligned =
        (f.own.streak * LENGTH_GRADES + length_grade(l->r.history.aligned)) / 2;
    f.aligned_miss =
        &l->state->aligned_miss[aligned][in_run][agreed][f.own.latest == f.own.aligned];
    f.trained_miss = &l->state->trained_miss[aligned][in_run][agreed];
    f.follows_text = *f.trained_miss < *f.aligned_miss || agreed || l->r.refuted;
    f.best_guess = f.follows_text ? f.trained : f.own.aligned;
    f.miss_prob = min_u32(*f.trained_miss, *f.aligned_miss) + 1;
    f.flagged = f.miss_prob <= FLAG_MISS_MAX && !l->r.refuted;
    return f;
}

/* Bytes of the profile's text that one flag covers. */
typedef struct flagged_run {
    const uint8_t *bytes;
    uint32_t length;
    uint16_t *miss_prob;
    bool agreed; /* the aligned match expects the same */
} flagged_run;

/*
 * Whether a run takes the place of the best guess's flag. If the aligned match agrees at first, the
 * run ends where it stops agreeing. It also ends within the `left` bytes that the segment may hold.
 */
CTXZ_INLINE bool learner_finds_run(const learner *l, const forecast *f, uint32_t left,
                                   flagged_run *run)
{
    if (!f->flagged || !f->follows_text || mark_run(f->mark) < FLAGGED_RUN_MIN ||
        mark_run(f->mark) == RUN_END)
        return false;
    const match_state aligned = l->r.history.aligned;
    const uint32_t length = min_u32(mark_run(f->mark), left);
    run->bytes = cursor_text(&l->r.cursor, &l->view);
    const uint32_t common = run_agreement(
        run->bytes, length, l->tables.window + (aligned.at & l->tables.window_mask), WINDOW_MARGIN);
    run->agreed = common != 0;
    run->length = run->agreed ? common : length;
    run->miss_prob = &l->state->run_miss[mark_grade(f->mark)][run->agreed + (common == length)];
    return true;
}

/* Moves a probability of a miss towards what happened. */
CTXZ_INLINE void learn_miss(uint16_t *prob, bool missed)
{
    const uint32_t up = (PROB_ONE - 2 - *prob) >> FLAG_RATE_SHIFT;
    const uint32_t down = ((uint32_t)*prob + FLAG_ROUNDING) >> FLAG_RATE_SHIFT;
    *prob = (uint16_t)(*prob + (up & mask_if(missed)) - (down & ~mask_if(missed)));
}

/* Learns all but the weights. `mixed` is false for a symbol that the flag alone coded. */
CTXZ_INLINE void learner_advance(learner *l, const forecast *f, unsigned symbol, const bool mixed)
{
    l->r.refuted = false;
    learn_miss(f->aligned_miss, symbol != f->own.aligned);
    learn_miss(f->trained_miss, symbol != f->trained);
    history_append(&l->r.history, &l->tables, f->own, symbol);
    if (mixed || symbol != f->own.aligned)
        history_search(&l->r.history, &l->tables);
    else
        history_insert(&l->r.history, &l->tables);

    if (unlikely(symbol == SYMBOL_END)) {
        history_end_message(&l->r.history);
        l->r.cursor = cursor_start(&l->view);
    } else if (mark_is_run(f->mark) && symbol == f->trained) {
        cursor_skip(&l->r.cursor, &l->view, 1);
    } else {
        cursor_step(&l->r.cursor, &l->view, symbol, l->full);
    }
}

/* Learns that the first `right` bytes of a run were right. */
CTXZ_INLINE void learner_advance_run(learner *l, const forecast *f, const flagged_run *run,
                                     uint32_t right)
{
    l->r.refuted = right != run->length;
    learn_miss(run->miss_prob, l->r.refuted);
    if (right == 0)
        return;
    learn_miss(f->aligned_miss, f->trained != f->own.aligned);
    learn_miss(f->trained_miss, false);
    history_append_run(&l->r.history, &l->tables, run->bytes, right, run->agreed);
    cursor_skip(&l->r.cursor, &l->view, right);
}

#endif

/*
 * profile: the model of a stream that starts from a trained profile.
 *
 * Flags code the symbols and runs that are reliably guessed (learner.h). Any other symbol is coded
 * by nibbles, from the profile's logits times a learnt gain, plus the stream's own weights. Those
 * start at zero and follow the gradient of the cost, so they learn what the profile gets wrong. On
 * traffic unlike the samples the gain falls to zero, and they predict alone.
 *
 * A segment that is shorter than the stream's segment size ends with SYMBOL_END, as a message does
 * in training. docs/models/profile.md has the format.
 */
#include "model/budget.h"
#include "model/fill.h"
#include "model/profile/learner.h"

enum {
    KEY_MEM
};

static const ctxz_key_info keys[] = {
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
};

/* ---- The state ---- */

/* A stream needs to remember only recent traffic, since the profile covers the rest. */
#define STATE_MAX (512 * KIB)

/* From this much memory the contexts are orders 1 and 2; below it, orders 0 and 1. */
#define LONGER_CONTEXTS_MEM (64 * KIB)

/* The bytes that the field's context reads, with less memory than that and with more. */
#define FIELD_BYTES_SHORT 2
#define FIELD_BYTES_LONG 4

/* The first probabilities of a miss. A flag is used with the second, and not with the first. */
#define MISS_DOUBTED (FLAG_MISS_MAX + FLAG_MISS_MAX / 4)
#define MISS_TRUSTED (FLAG_MISS_MAX * 3 / 8)

/* How often a run of grade 0 is expected to fail at first. Each grade halves it. */
#define RUN_MISS_FIRST 12000

static const char *check(const model_config *config)
{
    return budget_check(config->value[KEY_MEM], config->segment);
}

static uint32_t default_segment(const model_config *config)
{
    return budget_segment(config->value[KEY_MEM]);
}

static size_t state_size(const model_config *config)
{
    return min_u32(budget_state(config->value[KEY_MEM], config->segment), STATE_MAX);
}

/* The weights get what the history leaves: about half. */
static void lay_out(learner_state *s, uint32_t size, uint32_t mem)
{
    s->window_size = min_u32(budget_window(mem), WINDOW_MAX);
    s->window_at = size - WINDOW_MARGIN - s->window_size;
    s->index_at = LEARNER_STATE_SIZE;
    s->streaks_at = s->index_at + s->window_size / WINDOW_PER_BUCKET * (uint32_t)sizeof(uint16_t);
    s->weights_at = s->streaks_at + s->window_size / WINDOW_PER_STREAK;
    s->weight_count = (s->window_at - WINDOW_MARGIN - s->weights_at) / (uint32_t)sizeof(int16_t);

    const bool crowded = mem < LONGER_CONTEXTS_MEM;
    s->short_mask = crowded ? 0 : 0xff;
    s->long_mask = crowded ? 0xff : 0xffff;
    const unsigned field_bytes = crowded ? FIELD_BYTES_SHORT : FIELD_BYTES_LONG;
    s->field_mask = (UINT32_C(1) << (FIELD_SHIFT + field_bytes * FIELD_STEP)) - 1;
}

/* The profile's runs get flags from the start. Other guesses get them after a few hits. */
static void init_flags(learner_state *s)
{
    const uint16_t doubted = MISS_DOUBTED, trusted = MISS_TRUSTED;
    fill_table(s->aligned_miss, sizeof s->aligned_miss / sizeof doubted, &doubted, sizeof doubted);
    const uint16_t by_run[2][2] = {{doubted, doubted}, {trusted, trusted}};
    fill_table(s->trained_miss, ALIGNED_STATES, by_run, sizeof by_run);
    for (unsigned grade = 0; grade < GRADES; grade++) {
        s->run_miss[grade][0] = s->run_miss[grade][1] = (uint16_t)(RUN_MISS_FIRST >> grade);
        s->run_miss[grade][2] = (uint16_t)(RUN_MISS_FIRST / 2 >> grade);
    }
}

static void init(void *state, const model_config *config)
{
    learner_state *s = state;
    const uint32_t size = (uint32_t)state_size(config);
    memset(s, 0, size);
    s->segment = config->segment;
    lay_out(s, size, config->value[KEY_MEM]);
    init_flags(s);
    const int16_t gain = 1 << GAIN_BITS;
    fill_table(s->gains, sizeof s->gains / sizeof gain, &gain, sizeof gain);
}

static void attach(void *state, const uint8_t *profile)
{
    learner_state *s = state;
    const profile_view view = view_profile(profile);
    s->profile = profile;
    s->registers.cursor = cursor_start(&view);
}

/*
 * A program with small streams usually has many, so a stream's state has left the cache by its next
 * message. Prefetching all of it is several times as fast as missing line by line.
 */
#define PREFETCH_MAX (16 * KIB)
#define CACHE_LINE 64

CTXZ_INLINE void learner_prefetch(const learner_state *s)
{
    const uint32_t size = s->window_at + s->window_size;
    if (size > PREFETCH_MAX)
        return;
    CTXZ_UNROLL(4)
    for (uint32_t at = 0; at < size; at += CACHE_LINE)
        CTXZ_PREFETCH((const uint8_t *)s + at);
}

CTXZ_INLINE void learner_open(learner *l, learner_state *s)
{
    uint8_t *base = (uint8_t *)s;
    l->r = s->registers;
    l->state = s;
    l->view = view_profile(s->profile);
    l->tables =
        (history_tables){.window = base + s->window_at,
                         .streaks = base + s->streaks_at,
                         .index = (void *)(base + s->index_at),
                         .window_mask = s->window_size - 1,
                         .streak_mask = s->window_size / WINDOW_PER_STREAK - 1,
                         .index_shift = 32 - floor_log2(s->window_size / WINDOW_PER_BUCKET)};
    l->weights = (void *)(base + s->weights_at);
    l->input_starts = s->weight_count - INPUT_WEIGHTS;
    l->full = is_full(l->view.head);
}

/* ---- Mixing ---- */

/* The stream's own inputs: the aligned and the latest guess, two orders, and the field. */
#define OWN_GUESSES 2
#define OWN_INPUTS (OWN_GUESSES + 3)

/* The aligned guess's context tells streaks apart up to this one, in so many bits. */
#define CONTEXT_STREAK_MAX 2
#define CONTEXT_STREAK_BITS 2

/* The logit that a guess adds before anything is learnt. */
#define GUESS_PRIOR 800

/* Learning rates, in 1/32768. */
#define WEIGHT_RATE 125
#define GAIN_RATE 5000

/* A symbol that is coded by nibbles. */
typedef struct mixture {
    CTXZ_ALIGNED(32) uint16_t prob[CODE_NIBBLES][NIBBLE_NODES];
    CTXZ_ALIGNED(32) int16_t trained_logits[CODE_NIBBLES][NIBBLE_NODES];
    prediction trained;
    int16_t *weights[OWN_INPUTS];
    uint32_t codes[OWN_GUESSES];
    unsigned gain_set;
} mixture;

#define INPUT_SALT 0x3c6ef372U
#define INPUT_MULTIPLIER 0x9e3779b1U

CTXZ_INLINE int16_t *input_weights(const learner *l, unsigned input, uint32_t context)
{
    const uint32_t hash = (context + input * INPUT_SALT) * INPUT_MULTIPLIER;
    return l->weights + scale_hash(hash, l->input_starts);
}

/* After a flag or a failed run, the best guess is known to be wrong. */
CTXZ_INLINE void mixture_start(mixture *m, const learner *l, const forecast *f)
{
    const cursor *c = &l->r.cursor;
    const history *h = &l->r.history;
    const unsigned wrong = f->flagged || l->r.refuted ? f->best_guess : SYMBOL_COUNT;
    const bool in_run = mark_is_run(f->mark);
    const unsigned grade = f->trained == wrong ? GRADE_REFUTED
                           : in_run            ? GRADES - 1
                                               : mark_grade(f->mark);
    predict(&m->trained, c, &l->view, grade, true);
    m->gain_set = 2U * in_run + (wrong != SYMBOL_COUNT);

    const uint32_t agreed = f->own.latest == f->own.aligned;
    const uint32_t aligned = length_grade(h->aligned) |
                             min_u32(f->own.streak, CONTEXT_STREAK_MAX) << LENGTH_GRADE_BITS |
                             agreed << (LENGTH_GRADE_BITS + CONTEXT_STREAK_BITS);
    const uint32_t latest = length_grade(h->latest) | agreed << LENGTH_GRADE_BITS;
    const uint32_t contexts[OWN_INPUTS] = {
        aligned | mask_if(f->own.aligned == wrong),
        latest | mask_if(f->own.latest == wrong),
        (uint32_t)h->recent & l->state->short_mask,
        (uint32_t)h->recent & l->state->long_mask,
        c->field & l->state->field_mask,
    };
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++)
        m->weights[i] = input_weights(l, i, contexts[i]);
    m->codes[0] = code_of(&l->view, f->own.aligned);
    m->codes[1] = code_of(&l->view, f->own.latest);
}

/* Where an input's weights for a nibble are. A guess has the same ones after any prefix. */
CTXZ_INLINE int16_t *mixture_weights(const mixture *m, unsigned input, uint32_t prefix,
                                     unsigned depth)
{
    return m->weights[input] +
           NIBBLE_NODES * (input < OWN_GUESSES ? depth : nibble_slot(prefix, depth));
}

/* Sets prob[depth], for the nibble that follows `prefix`. A fast profile has no logits. */
CTXZ_INLINE void mixture_predict(mixture *m, const learner *l, uint32_t prefix, unsigned depth)
{
    LANES_CONSTANT(prior, GUESS_PRIOR);
    const lanes trained =
        l->full ? predict_nibble(&m->trained, &l->view, prefix, depth) : lanes_splat(0);
    lanes_store(m->trained_logits[depth], trained);
    const lanes half = lanes_mul_q15(trained, lanes_load(l->state->gains[m->gain_set][depth]));
    lanes sum = lanes_add_saturated(half, half);
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        lanes weights = lanes_load(mixture_weights(m, i, prefix, depth));
        if (i < OWN_GUESSES)
            weights = lanes_times_sign(lanes_add_saturated(weights, lanes_constant(prior)),
                                       lanes_load(guess_path(m->codes[i], prefix, depth)));
        sum = lanes_add_saturated(sum, weights);
    }
    lanes_store(m->prob[depth], lanes_squash(sum));
}

/* At each node on a nibble's path, its bit less the probability of a one, in 1/32768. */
CTXZ_INLINE lanes nibble_errors(const uint16_t prob[NIBBLE_NODES], unsigned value)
{
    LANES_CONSTANT(top_bit, INT16_MIN);
    LANES_CONSTANT(half, INT16_MAX / 2);
    const lanes path = lanes_load(nibble_path[value]);
    const lanes excess = lanes_shift_right(lanes_xor(lanes_load(prob), lanes_constant(top_bit)), 1);
    return lanes_times_sign(lanes_sub(lanes_constant(half), lanes_times_sign(excess, path)), path);
}

/* `nibbles` are those of the code up to and with this depth. */
CTXZ_INLINE void mixture_learn(const mixture *m, const learner *l, uint32_t nibbles, unsigned depth)
{
    LANES_CONSTANT(gain_rate, GAIN_RATE);
    LANES_CONSTANT(weight_rate, WEIGHT_RATE);
    const uint32_t prefix = nibbles / 16;
    const lanes errors = nibble_errors(m->prob[depth], nibbles % 16);

    int16_t *gains = l->state->gains[m->gain_set][depth];
    const lanes slope = lanes_mul_q15(errors, lanes_load(m->trained_logits[depth]));
    const lanes gain =
        lanes_add_saturated(lanes_load(gains), lanes_mul_q15(slope, lanes_constant(gain_rate)));
    lanes_store(gains, lanes_max(gain, lanes_splat(0)));

    const lanes step = lanes_mul_q15(errors, lanes_constant(weight_rate));
    CTXZ_UNROLL_FULLY(OWN_INPUTS)
    for (unsigned i = 0; i < OWN_INPUTS; i++) {
        int16_t *weights = mixture_weights(m, i, prefix, depth);
        const lanes change =
            i < OWN_GUESSES
                ? lanes_times_sign(step, lanes_load(guess_path(m->codes[i], prefix, depth)))
                : step;
        lanes_store(weights, lanes_add_saturated(lanes_load(weights), change));
    }
}

/* ---- Runs and symbols ---- */

/* Where a run of n bytes fails: its first byte has the frequency n, and each other byte 1. */
CTXZ_INLINE void put_run(range_encoder *rc, const flagged_run *run, uint32_t right)
{
    const uint32_t n = run->length;
    range_encode_bit(rc, *run->miss_prob + 1U, right != n);
    if (unlikely(right != n))
        range_encode(rc, right == 0 ? 0 : n + right - 1, right == 0 ? n : 1, 2 * n - 1);
}

CTXZ_INLINE uint32_t get_run(range_decoder *rc, const flagged_run *run)
{
    const uint32_t n = run->length;
    if (!range_decode_rare(rc, *run->miss_prob + 1U))
        return n;
    uint64_t unit;
    const uint32_t target = range_target(rc, 2 * n - 1, &unit);
    range_decode(rc, unit, target < n ? 0 : target, target < n ? n : 1);
    return target < n ? 0 : target - n + 1;
}

CTXZ_INLINE void learn_code(const mixture *m, const learner *l, uint32_t code, unsigned length)
{
    CTXZ_UNROLL_FULLY(CODE_NIBBLES)
    for (unsigned depth = 0; depth < CODE_NIBBLES; depth++)
        if (depth < length)
            mixture_learn(m, l, code_prefix(code, depth + 1), depth);
}

CTXZ_INLINE void put_symbol(learner *l, const forecast *f, range_encoder *rc, unsigned symbol)
{
    if (f->flagged) {
        range_encode_bit(rc, f->miss_prob, symbol != f->best_guess);
        if (likely(symbol == f->best_guess)) {
            learner_advance(l, f, symbol, false);
            return;
        }
    }
    mixture m;
    mixture_start(&m, l, f);
    const uint32_t code = code_of(&l->view, symbol);
    unsigned length = 0;
    CTXZ_UNROLL(CODE_NIBBLES)
    while (length < CODE_NIBBLES) {
        const uint32_t nibbles = code_prefix(code, length + 1);
        mixture_predict(&m, l, nibbles / 16, length);
        nibble_encode(rc, m.prob[length], nibbles % 16);
        if (code_is_whole(&l->view, nibbles, ++length))
            break;
    }
    learn_code(&m, l, code, length);
    learner_advance(l, f, symbol, true);
}

/* If the step settles, the symbol is learnt. */
CTXZ_INLINE unsigned get_symbol(learner *l, const forecast *f, range_decoder *rc)
{
    if (f->flagged && !range_decode_rare(rc, f->miss_prob)) {
        if (range_settled(rc))
            learner_advance(l, f, f->best_guess, false);
        return f->best_guess;
    }
    mixture m;
    mixture_start(&m, l, f);
    uint32_t nibbles = 0;
    unsigned length = 0;
    CTXZ_UNROLL(CODE_NIBBLES)
    while (length < CODE_NIBBLES) {
        mixture_predict(&m, l, nibbles, length);
        nibbles = 16 * nibbles + nibble_decode(rc, m.prob[length]);
        if (code_is_whole(&l->view, nibbles, ++length))
            break;
    }
    const unsigned symbol = symbol_of(&l->view, nibbles, length);
    if (unlikely(symbol == SYMBOL_COUNT))
        range_reject(rc);
    if (range_settled(rc)) {
        learn_code(&m, l, nibbles << 4 * (CODE_NIBBLES - length), length);
        learner_advance(l, f, symbol, true);
    }
    return symbol;
}

/* ---- Segments ---- */

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    learner_state *s = state;
    learner l;
    learner_open(&l, s);
    learner_prefetch(s);
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    const size_t symbols = size + (size < s->segment);
    for (size_t at = 0; at < symbols;) {
        const forecast f = learner_forecast(&l);
        flagged_run run;
        if (learner_finds_run(&l, &f, s->segment - (uint32_t)at, &run)) {
            const uint32_t right = run_agreement(run.bytes, run.length, in + at, size - at);
            put_run(&rc, &run, right);
            learner_advance_run(&l, &f, &run, right);
            at += right;
        } else {
            put_symbol(&l, &f, &rc, at < size ? in[at] : SYMBOL_END);
            at++;
        }
    }
    s->registers = l.r;
    return range_encoder_finish(&rc);
}

/*
 * Reads a run or a symbol into the history, given that the segment may hold `left` more bytes.
 * Returns the count of bytes, which means nothing if the step does not settle.
 */
CTXZ_INLINE uint32_t get_step(learner *l, range_decoder *rc, uint32_t left, bool *ended)
{
    const forecast f = learner_forecast(l);
    flagged_run run;
    if (learner_finds_run(l, &f, left, &run)) {
        const uint32_t right = get_run(rc, &run);
        if (range_settled(rc))
            learner_advance_run(l, &f, &run, right);
        return right;
    }
    *ended = get_symbol(l, &f, rc) == SYMBOL_END;
    return !*ended;
}

/* cursor.phase counts the history's last bytes that the output has had no room for. */
static decode_result decode(void *state, decode_io *io)
{
    learner_state *s = state;
    learner l;
    learner_open(&l, s);
    if (io->cursor.range == 0)
        learner_prefetch(s);
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST), next = rc;
    uint8_t *out = io->out;
    const uint8_t *end = io_out_end(io);
    uint32_t pending = io->cursor.phase, left = io->cursor.left;
    bool ended = false;
    for (;;) {
        for (; pending != 0 && out != end; pending--, left--)
            *out++ = l.tables.window[(l.r.history.position - pending) & l.tables.window_mask];
        if (pending != 0 || left == 0 || ended)
            break;
        pending = get_step(&l, &next, left, &ended);
        if (!range_settled(&next)) {
            s->registers = l.r;
            io->cursor.phase = 0;
            return range_stall(&rc, &next, io, out);
        }
        rc = next;
    }
    s->registers = l.r;
    io->cursor.phase = pending;
    io_deliver(io, out);
    if (ended && left == s->segment)
        return io_corrupt(io, "a segment is empty");
    if (ended)
        io->cursor.left = 0;
    return range_decoder_close(&rc, io, out);
}

const model MODEL(profile) = {
    .info = {"profile", "context mixing that starts from a trained profile", keys,
             CTXZ_COUNT(keys)},
    .id = 18,
    .self_delimiting = true,
    .check = check,
    .default_segment = default_segment,
    .state_size = state_size,
    .init = init,
    .attach = attach,
    .encode = encode,
    .decode = decode,
};

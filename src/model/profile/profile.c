/*
 * profile: the model of a stream that starts from a trained profile. A segment that is shorter
 * than the stream's segment size ends with SYMBOL_END, as a message does in training.
 */
#include "model/budget.h"
#include "model/fill.h"
#include "model/profile/mixture.h"

enum {
    KEY_MEM
};

static const ctxz_key_info keys[] = {
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
};

/* The profile holds what is old, so a stream has no use for more. */
#define STATE_MAX (512 * KIB)

/* With less, longer contexts would only crowd the weights. */
#define LONGER_CONTEXTS_MEM (64 * KIB)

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
    s->field_mask = (UINT32_C(1) << (PLACE_FIELD + (crowded ? 2 : 4) * FIELD_STEP)) - 1;
}

/* At first the runs of the profile are believed, and any other guess after a few hits. */
static void init_flags(learner_state *s)
{
    const uint16_t doubted = FLAG_MISS_MAX + FLAG_MISS_MAX / 4, believed = FLAG_MISS_MAX * 3 / 8;
    fill_table(s->aligned_miss, sizeof s->aligned_miss / sizeof doubted, &doubted, sizeof doubted);
    const uint16_t by_run[2][2] = {{doubted, doubted}, {believed, believed}};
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

/* A failed run of n bytes fails at its first with odds of n to 1 against each other. */
CTXZ_INLINE void put_run(range_encoder *rc, const run_offer *run, uint32_t right)
{
    const uint32_t n = run->length;
    range_encode_bit(rc, *run->miss_prob + 1U, right != n);
    if (unlikely(right != n))
        range_encode(rc, right == 0 ? 0 : n + right - 1, right == 0 ? n : 1, 2 * n - 1);
}

CTXZ_INLINE uint32_t get_run(range_decoder *rc, const run_offer *run)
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
        range_encode_bit(rc, f->miss_prob, symbol != f->favourite);
        if (likely(symbol == f->favourite)) {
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
            learner_advance(l, f, f->favourite, false);
        return f->favourite;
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
        run_offer run;
        if (learner_offers_run(&l, &f, s->segment - (uint32_t)at, &run)) {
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
    run_offer run;
    if (learner_offers_run(l, &f, left, &run)) {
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

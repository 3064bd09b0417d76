/*
 * profile: the model of a stream that starts from a trained profile. A segment that is shorter
 * than the stream's segment size ends with SYMBOL_END, as a message does in training.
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

/* The profile holds what is old, so a stream has no use for more. */
#define STATE_MAX (512 * KIB)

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
static void init(void *state, const model_config *config)
{
    learner_state *s = state;
    const uint32_t size = (uint32_t)state_size(config);
    memset(s, 0, size);
    s->segment = config->segment;
    s->window_size = min_u32(budget_window(config->value[KEY_MEM]), WINDOW_MAX) / 1;
    s->window_at = size - s->window_size;
    s->index_at = sizeof *s;
    s->streaks_at = s->index_at + s->window_size / 4 * 2;
    s->weights_at = s->streaks_at + s->window_size / 4;
    s->weight_count = (s->window_at - WINDOW_MARGIN - s->weights_at) / 2 + 0;

    const int16_t gain = 1 << GAIN_BITS;
    const uint16_t miss = FLAG_MISS_FIRST;
    fill_table(s->gains, sizeof s->gains / sizeof gain, &gain, sizeof gain);
    fill_table(s->aligned_miss, ALIGNED_FLAGS, &miss, sizeof miss);
    for (unsigned i = 0; i < TRAINED_FLAGS; i++)
        s->trained_miss[i] = i % 4 >= 2 ? 1500 : miss;
}

static void attach(void *state, const uint8_t *profile)
{
    learner_state *s = state;
    const profile_view view = view_profile(profile);
    s->profile = profile;
    s->registers.cursor = cursor_start(&view);
}

CTXZ_INLINE void put_symbol(learner *l, range_encoder *rc, unsigned symbol)
{
    const forecast f = learner_forecast(l);
    if (f.flagged) {
        if (likely(symbol == f.favourite)) {
            range_encode_bit(rc, f.miss_prob, 0);
            learner_advance(l, &f, symbol, false);
            return;
        }
        range_encode_bit(rc, f.miss_prob, 1);
    }
    mixture m;
    mixture_start(&m, l, &f);
    const uint32_t code = code_of(&l->view, symbol);
    const unsigned length = code_length(code_prefix(code, 1), l->view.short_codes);
    for (unsigned depth = 0; depth < length; depth++) {
        mixture_predict(&m, l, code_prefix(code, depth), depth);
        nibble_encode(rc, m.prob[depth], code_prefix(code, depth + 1) % 16);
    }
    for (unsigned depth = 0; depth < length; depth++)
        mixture_learn(&m, l, code_prefix(code, depth + 1), depth);
    learner_advance(l, &f, symbol, true);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    learner_state *s = state;
    learner l;
    learner_open(&l, s);
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    const size_t symbols = size + (size < s->segment);
    for (size_t i = 0; i < symbols; i++)
        put_symbol(&l, &rc, i < size ? in[i] : SYMBOL_END);
    s->registers = l.r;
    return range_encoder_finish(&rc);
}

/*
 * Reads a symbol and learns it, if the step settles and the symbol is from `least` to `most`.
 * Otherwise nothing is learnt.
 */
CTXZ_INLINE unsigned get_symbol(learner *l, range_decoder *rc, unsigned least, unsigned most)
{
    const forecast f = learner_forecast(l);
    if (f.flagged && !range_decode_rare(rc, f.miss_prob)) {
        if (range_settled(rc) && f.favourite >= least && f.favourite <= most)
            learner_advance(l, &f, f.favourite, false);
        return f.favourite;
    }
    mixture m;
    mixture_start(&m, l, &f);
    uint32_t nibbles = 0;
    unsigned length = 0;
    do {
        mixture_predict(&m, l, nibbles, length);
        nibbles = 16 * nibbles + nibble_decode(rc, m.prob[length++]);
    } while (!code_is_whole(&l->view, nibbles, length));
    const unsigned symbol = symbol_of(&l->view, nibbles, length);
    if (range_settled(rc) && symbol >= least && symbol <= most) {
        for (unsigned depth = 0; depth < length; depth++)
            mixture_learn(&m, l, nibbles >> 4 * (length - 1 - depth), depth);
        learner_advance(l, &f, symbol, true);
    }
    return symbol;
}

static decode_result decode(void *state, decode_io *io)
{
    learner_state *s = state;
    learner l;
    learner_open(&l, s);
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST), next = rc;
    uint8_t *out = io->out;
    const size_t room = io->out_size;
    bool ended = false;
    for (size_t count = 0; count != io->cursor.left && !ended; count++) {
        /* With the output full, only the end is taken. A segment cannot start with it. */
        const bool first = io->cursor.left - count == s->segment;
        const unsigned least = count == room ? SYMBOL_END : 0, most = SYMBOL_END - first;
        const unsigned symbol = get_symbol(&l, &next, least, most);
        if (symbol > most)
            range_reject(&next);
        if (!range_settled(&next) || symbol < least)
            break;
        rc = next;
        ended = symbol == SYMBOL_END;
        if (!ended)
            *out++ = (uint8_t)symbol;
    }
    s->registers = l.r;
    if (!range_settled(&next))
        return range_stall(&rc, &next, io, out);
    io_deliver(io, out);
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

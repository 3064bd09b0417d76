/* mix: context mixing with two match models, behind "auto" from level 4. */
#include "model/budget.h"
#include "model/retired/mix0/predictor.h"
#include "model/retired/noise.h"

enum {
    KEY_EFFORT,
    KEY_MEM
};

enum {
    PHASE_BYTE = ENDING_UNOPENED + 1,
    PHASE_FLAG
};

static const ctxz_key_info keys[] = {
    {"effort", "1 is fastest, 6 smallest", 1, 6, 3, NULL, false},
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
};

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
    return budget_state(config->value[KEY_MEM], config->segment);
}

static void init(void *state, const model_config *config)
{
    static const ambition by_effort[] = {{8, 20000, 512 * KIB, 1}, {8, 12000, 512 * KIB, 1},
                                         {8, 8000, 512 * KIB, 1},  {12, 4000, 2 * MIB, 4},
                                         {12, 2000, 4 * MIB, 8},   {16, 1000, 4 * MIB, 16}};
    const uint32_t mem = config->value[KEY_MEM];
    ambition wanted = by_effort[config->value[KEY_EFFORT] - 1];

    /* More inputs need more weights: in a small table they would only crowd each other. */
    wanted.inputs = min_u32(wanted.inputs, mem < 2 * MIB ? 8 : mem < 4 * MIB ? 12 : 16);
    mix_state *s = state;
    state_init(s, wanted, (uint32_t)state_size(config), mem);
    ending_init(&s->ending, config->segment);
}

/* Follows the ending's opening, from which both sides know the most that the segment holds. */
static void open_segment(mix_state *s)
{
    const ending *e = &s->ending;
    state_grow(s, e->kind == ENDING_MARKED ? e->segment : e->last_size);
}

/* Calling it twice does no harm. */
static void close_segment(mix_state *s)
{
    matcher *m = &s->registers.matcher;
    ending_close(&s->ending, (uint8_t)m->recent);
    if (s->ending.kind != ENDING_FULL && m->message_start != m->position) {
        matcher_end_message(m);
        s->registers.structure.column = 0;
    }
    state_sweep(s);
}

CTXZ_INLINE void put_nibble(range_encoder *rc, const nibble *n, unsigned value,
                            const unsigned inputs)
{
#pragma GCC unroll 4
    for (unsigned left = 4; left > 0; left--) {
        const uint32_t prob = nibble_prob(n, (NODES + value) >> left, inputs);
        range_encode_bit(rc, prob, value >> (left - 1) & 1);
    }
}

CTXZ_INLINE void put_byte(predictor *p, range_encoder *rc, unsigned byte, const unsigned inputs)
{
    step s;
    predictor_begin(p, &s);
    if (s.flagged) {
        if (likely(byte == s.forecast.steady)) {
            range_encode_bit(rc, step_miss_chance(&s), 0);
            predictor_learn(p, &s, byte >> 4, byte & 15, false, inputs);
            return;
        }
        range_encode_bit(rc, step_miss_chance(&s), 1);
    }
    predictor_high(p, &s, inputs);
    put_nibble(rc, &s.high, byte >> 4, inputs);
    predictor_low(p, &s, byte >> 4, inputs);
    put_nibble(rc, &s.low, byte & 15, inputs);
    predictor_learn(p, &s, byte >> 4, byte & 15, true, inputs);
}

/* If the step settles, the predictor learns the byte. */
CTXZ_INLINE bool get_byte(predictor *p, range_decoder *rc, const unsigned inputs)
{
    step s;
    predictor_begin(p, &s);
    if (s.flagged && !range_decode_rare(rc, step_miss_chance(&s))) {
        if (!range_settled(rc))
            return false;
        predictor_learn(p, &s, s.forecast.steady >> 4, s.forecast.steady & 15, false, inputs);
        return true;
    }
    predictor_high(p, &s, inputs);
    const unsigned high = nibble_decode(&s.high, rc, inputs);
    predictor_low(p, &s, high, inputs);
    const unsigned low = nibble_decode(&s.low, rc, inputs);
    if (!range_settled(rc))
        return false;
    predictor_learn(p, &s, high, low, true, inputs);
    return true;
}

CTXZ_INLINE unsigned byte_before_last(const predictor *p)
{
    return (uint8_t)(p->r.matcher.recent >> 8);
}

CTXZ_INLINE size_t encode_with(mix_state *s, const uint8_t *in, size_t size, range_encoder rc,
                               const unsigned inputs, const bool narrow)
{
    _Alignas(32) uint16_t probs[2 * NODES];
    predictor p = predictor_open(s, probs, narrow);
    const uint32_t stop = s->ending.stop;
    for (size_t i = 0; i < size; i++) {
        const unsigned byte = in[i];
        put_byte(&p, &rc, byte, inputs);
        if (unlikely(byte == stop))
            ending_put_flag(&s->ending, &rc, byte_before_last(&p), i + 1 == size);
    }
    s->registers = p.r;
    close_segment(s);
    return range_encoder_finish(&rc);
}

CTXZ_INLINE decode_result decode_with(mix_state *s, decode_io *io, range_decoder rc,
                                      const unsigned inputs, const bool narrow)
{
    _Alignas(32) uint16_t probs[2 * NODES];
    predictor p = predictor_open(s, probs, narrow);
    range_decoder next = rc;
    const uint32_t stop = s->ending.stop;
    uint8_t *out = io->out;
    const uint8_t *end = io_out_end(io);
    bool flag_due = io->cursor.phase == PHASE_FLAG;
    bool settled = true;
    bool ended = false;
    while (settled) {
        rc = next;
        if (unlikely(flag_due)) {
            settled = ending_get_flag(&s->ending, &next, byte_before_last(&p), &ended);
            flag_due = !settled;
        } else if (out == end || ended) {
            break;
        } else if ((settled = get_byte(&p, &next, inputs))) {
            *out++ = (uint8_t)p.r.matcher.recent;
            flag_due = (uint8_t)p.r.matcher.recent == stop;
        }
    }
    s->registers = p.r;
    io->cursor.phase = flag_due ? PHASE_FLAG : PHASE_BYTE;
    if (!settled)
        return range_stall(&rc, &next, io, out);
    io_deliver(io, out);
    if (ended)
        io->cursor.left = 0;
    if (io->cursor.left == 0)
        close_segment(s);
    return range_decoder_close(&rc, io, out);
}

/* Calls the build of a loop that suits the state. */
#define SPECIALISED(loop, s, ...)                                   \
    ((s)->narrow                  ? loop(s, __VA_ARGS__, 8, true)   \
     : (s)->ambition.inputs == 8  ? loop(s, __VA_ARGS__, 8, false)  \
     : (s)->ambition.inputs == 12 ? loop(s, __VA_ARGS__, 12, false) \
                                  : loop(s, __VA_ARGS__, 16, false))

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    mix_state *s = state;
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    ending_put_opening(&s->ending, &rc, in, size);
    open_segment(s);
    return SPECIALISED(encode_with, s, in, size, rc);
}

static decode_result decode(void *state, decode_io *io)
{
    mix_state *s = state;
    const range_decoder before = range_decoder_open(io, PAYLOAD_FIRST);
    range_decoder rc = before;
    if (io->cursor.phase == ENDING_UNOPENED) {
        if (!ending_get_opening(&s->ending, &rc, io))
            return range_stall(&before, &rc, io, io->out);
        open_segment(s);
        io->cursor.phase = PHASE_BYTE;
    }
    return SPECIALISED(decode_with, s, io, rc);
}

/* Noise is indexed only after such bytes, which is enough to notice when it comes again. */
CTXZ_INLINE bool is_anchor(unsigned byte)
{
    return byte % 32 == 0;
}

static bool is_noise(const void *state, const uint8_t *in, size_t size)
{
    if (!noise_is_flat(in, size))
        return false;
    const mix_state *s = state;
    if (s->window_size == 0)
        return true;
    const past p = state_past(s, s->narrow);
    size_t known = 0;
    for (size_t i = 8; i < size; i++)
        if (is_anchor(in[i - 1])) {
            const uint64_t recent = load_be64(in + i - 8);
            const uint32_t at = past_get(&p, past_bucket(&p, recent, STEADY_ORDER));
            known += past_before(&p, at, 0) == recent;
        }
    return known <= size / 1024;
}

static void skim(void *state, const uint8_t *in, size_t size)
{
    mix_state *s = state;
    state_grow(s, (uint32_t)size);
    const past p = state_past(s, s->narrow);
    matcher m = s->registers.matcher;
    for (size_t i = 0; i < size; i++) {
        matcher_append(&m, &p, in[i], 0);
        if (is_anchor(in[i]))
            past_set(&p, past_bucket(&p, m.recent, STEADY_ORDER), m.position);
    }
    m.message_start = m.position;
    s->swept_position = m.position;
    s->registers.matcher = m;
}

const model MODEL(mix0) = {
    .info = {"mix", "context mixing with two match models", keys, CTXZ_COUNT(keys)},
    .id = 2,
    .self_delimiting = true,
    .check = check,
    .default_segment = default_segment,
    .state_size = state_size,
    .init = init,
    .encode = encode,
    .decode = decode,
    .is_noise = is_noise,
    .skim = skim,
};

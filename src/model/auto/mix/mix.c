/* mix: context mixing with two match models, behind "auto" from level 4. */
#include "model/auto/mix/predictor.h"
#include "model/auto/noise.h"
#include "model/budget.h"

enum {
    KEY_EFFORT,
    KEY_MEM
};

enum {
    PHASE_BYTE = ENDING_UNOPENED + 1,
    PHASE_FLAG
};

#define SWEEP_INTERVAL 64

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

/* More inputs need more weights: in a small table they would only crowd each other. */
static void choose_shape(mix_state *s, uint32_t effort, uint32_t mem)
{
    static const struct {
        uint16_t inputs, shortcut;
    } shapes[] = {{8, 16000}, {8, 8000}, {8, 4000}, {12, 2500}, {12, 1600}, {16, 1000}};
    s->inputs = min_u32(shapes[effort - 1].inputs, mem < 2 * MIB ? 8 : mem < 4 * MIB ? 12 : 16);
    s->shortcut = shapes[effort - 1].shortcut;
}

/* The weights get what the other tables leave: about half. */
static void lay_out(mix_state *s, uint32_t size, uint32_t mem)
{
    s->window_size = UINT32_C(1) << floor_log2(mem / (mem < 32 * KIB ? 8 : 4));
    s->trust_size = s->window_size / 4;
    s->index_count = s->window_size / 4;
    s->gains_at = sizeof *s;
    s->index_at = s->gains_at + GAIN_SET_COUNT * gain_set_size(s->inputs) * 2;
    s->trust_at = s->index_at + s->index_count * (s->window_size <= NARROW_WINDOW ? 2 : 4);
    s->weights_at = s->trust_at + s->trust_size;
    s->window_at = size - s->window_size;
    s->weight_count = (s->window_at - CHECKED_MAX - s->weights_at) / 2;
}

static void init(void *state, const model_config *config)
{
    mix_state *s = state;
    memset(s, 0, state_size(config));
    choose_shape(s, config->value[KEY_EFFORT], config->value[KEY_MEM]);
    lay_out(s, (uint32_t)state_size(config), config->value[KEY_MEM]);
    s->registers = (registers){matcher_start(), structure_start(), HASTE_FIRST};
    ending_init(&s->ending, config->segment);

    /* A few right guesses then earn the shortcut. */
    for (size_t i = 0; i < CTXZ_COUNT(s->miss_prob); i++)
        s->miss_prob[i] = (uint16_t)(s->shortcut + 1000);
    int16_t *gains = predictor_open(s).gains;
    for (size_t i = 0; i < GAIN_SET_COUNT * gain_set_size(s->inputs); i++)
        gains[i] = GAIN_FIRST;
}

/* Makes a slot of weights younger for every few bytes, so that a long stream keeps learning. */
static void sweep(mix_state *s)
{
    int16_t *weights = predictor_open(s).weights;
    while (s->registers.matcher.position - s->swept_position >= SWEEP_INTERVAL) {
        if (s->swept_weights + NODES > s->weight_count)
            s->swept_weights = 0;
        int16_t *slot = weights + s->swept_weights;
        for (unsigned i = 0; i < NODES; i++)
            slot[i] = (int16_t)(slot[i] - ((slot[i] & AGE_MASK) != 0));
        s->swept_weights += NODES;
        s->swept_position += SWEEP_INTERVAL;
    }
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
    sweep(s);
}

CTXZ_INLINE void put_nibble(range_encoder *rc, nibble *n, unsigned value, const unsigned inputs)
{
#pragma GCC unroll 4
    for (unsigned left = 4; left > 0; left--) {
        const int32_t lean = nibble_lean(n, (NODES + value) >> left, inputs);
        range_encode_bit(rc, PROB_ONE / 2 + (uint32_t)lean, value >> (left - 1) & 1);
    }
}

CTXZ_INLINE unsigned get_nibble(range_decoder *rc, nibble *n, const unsigned inputs)
{
    unsigned node = 1;
#pragma GCC unroll 4
    for (unsigned left = 4; left > 0; left--)
        node =
            2 * node + range_decode_bit(rc, PROB_ONE / 2 + (uint32_t)nibble_lean(n, node, inputs));
    return node - NODES;
}

CTXZ_INLINE void put_byte(predictor *p, range_encoder *rc, unsigned byte, const unsigned inputs)
{
    step s;
    predictor_begin(p, &s);
    if (s.flagged) {
        if (likely(byte == s.forecast.steady)) {
            range_encode_bit(rc, step_miss_chance(&s), 0);
            predictor_learn(p, &s, byte, false, inputs);
            return;
        }
        range_encode_bit(rc, step_miss_chance(&s), 1);
    }
    predictor_high(p, &s, inputs);
    put_nibble(rc, &s.high, byte >> 4, inputs);
    predictor_low(p, &s, byte >> 4, inputs);
    put_nibble(rc, &s.low, byte & 15, inputs);
    predictor_learn(p, &s, byte, true, inputs);
}

/* If the step settles, the predictor learns the byte. */
CTXZ_INLINE bool get_byte(predictor *p, range_decoder *rc, const unsigned inputs)
{
    step s;
    predictor_begin(p, &s);
    if (s.flagged && likely(range_decode_bit(rc, step_miss_chance(&s)) == 0)) {
        if (!range_settled(rc))
            return false;
        predictor_learn(p, &s, s.forecast.steady, false, inputs);
        return true;
    }
    predictor_high(p, &s, inputs);
    const unsigned high = get_nibble(rc, &s.high, inputs);
    predictor_low(p, &s, high, inputs);
    const unsigned low = get_nibble(rc, &s.low, inputs);
    if (!range_settled(rc))
        return false;
    predictor_learn(p, &s, high << 4 | low, true, inputs);
    return true;
}

CTXZ_INLINE unsigned byte_before_last(const predictor *p)
{
    return (uint8_t)(p->r.matcher.recent >> 8);
}

CTXZ_INLINE size_t encode_with(mix_state *s, const uint8_t *in, size_t size, uint8_t *out,
                               size_t room, const unsigned inputs)
{
    predictor p = predictor_open(s);
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    ending_put_opening(&s->ending, &rc, in, size);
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

CTXZ_INLINE decode_result decode_with(mix_state *s, decode_io *io, const unsigned inputs)
{
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST);
    range_decoder next = rc;
    if (io->cursor.phase == ENDING_UNOPENED) {
        if (!ending_get_opening(&s->ending, &next, io))
            return range_stall(&rc, &next, io, io->out);
        io->cursor.phase = PHASE_BYTE;
    }

    predictor p = predictor_open(s);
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

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    switch (((const mix_state *)state)->inputs) {
    case 8:
        return encode_with(state, in, size, out, room, 8);
    case 12:
        return encode_with(state, in, size, out, room, 12);
    default:
        return encode_with(state, in, size, out, room, 16);
    }
}

static decode_result decode(void *state, decode_io *io)
{
    switch (((const mix_state *)state)->inputs) {
    case 8:
        return decode_with(state, io, 8);
    case 12:
        return decode_with(state, io, 12);
    default:
        return decode_with(state, io, 16);
    }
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
    const past p = past_of(state);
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
    const past p = past_of(s);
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

const model MODEL(mix) = {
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

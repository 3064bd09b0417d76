/*
 * mix: context mixing with two match models, behind "auto" from level 4.
 *
 * A byte is coded in one of three ways:
 *
 *   flagged  A match predicts it reliably, and one binary decision says that the match is right.
 *            This is most of a message stream, and is what makes mix fast (flag.h).
 *   mixed    It is two nibbles, whose probabilities come from the matches and from several contexts
 *            (byte.c, mixer.h).
 *   copied   Among bytes that look random, an LZ77 match covers it (copy.h).
 *
 * Whole segments of a memoryless source skip all three (memoryless.h).
 *
 * This file has the loops over a segment. docs/models/mix.md describes the format.
 */
#include "model/budget.h"
#include "model/mix/byte.h"
#include "model/mix/calls.h"
#include "model/mix/memoryless.h"
#include "model/noise.h"

enum {
    KEY_EFFORT,
    KEY_MEM
};

/* cursor.phase, after ENDING_UNOPENED */
enum {
    PHASE_METHOD = ENDING_UNOPENED + 1,
    PHASE_BYTE,
    PHASE_END_FLAG
};

/* A longer segment is taken for part of a file. */
#define MESSAGE_MAX 1000

/* The encoder filters so many bytes at a time. */
#define FILTER_CHUNK 512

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
    mix_state_init(state, config->value[KEY_EFFORT], config->value[KEY_MEM], config->segment);
}

/* ---- Segments ---- */

static uint32_t known_size(const ending *e)
{
    return e->kind == ENDING_MARKED ? 0 : e->last_size;
}

/* A long segment has one decision about its method: memoryless where granted, or else filtered. */
static bool has_method(const mix_state *s)
{
    return known_size(&s->ending) >= CALLS_SEGMENT_MIN;
}

static uint16_t *method_prob(mix_state *s)
{
    return &s->method_prob[s->memoryless.granted != 0];
}

static void set_method(mix_state *s, bool special)
{
    ending_learn(method_prob(s), special);
    s->memoryless.on = special && s->memoryless.granted != 0;
    s->calls.on = special && s->memoryless.granted == 0;
}

/* Follows the ending's opening. A message most likely resembles the last one of its size. */
static void open_segment(mix_state *s)
{
    registers *r = &s->registers;
    const uint32_t size = known_size(&s->ending);
    mix_state_grow(s, size);
    s->calls = (call_filter){.position = r->position};
    s->memoryless.on = false;
    s->flag_limit = s->ending.kind == ENDING_FULL ? s->file_flag_limit : s->message_flag_limit;
    s->in_message =
        s->ending.kind != ENDING_FULL && size <= MESSAGE_MAX && r->position == s->message_start;
    if (s->in_message && size != 0) {
        const history h = history_of(s);
        const uint32_t distance = swap_message(r, &h, size, 0);
        if (distance != 0 && s->ending.kind == ENDING_SIZED)
            r->steady = distance;
    }
}

/* Failing that, it resembles the one that has just ended. Calling this twice does no harm. */
static void close_segment(mix_state *s)
{
    registers *r = &s->registers;
    ending_close(&s->ending, (uint8_t)r->recent);
    if (s->ending.kind != ENDING_FULL && r->position != s->message_start) {
        r->steady = ((r->position - s->message_start - 1) & s->window_mask) + 1;
        r->steady_start = r->line_start = s->message_start = r->position;
    }
    s->copy.left = 0;
    mix_state_sweep(s);
}

/* What both ends learn from the size of a segment's payload. */
static void judge_segment(mix_state *s, size_t payload_size)
{
    s->compressed = payload_size < (s->registers.position - s->segment_start) / 2;
    mix_memoryless_judge(s, payload_size);
}

static unsigned byte_before_last(const mix_state *s)
{
    return (uint8_t)(s->registers.recent >> 8);
}

/* ---- Encoding ---- */

/* Codes flagged bytes for as long as they are hits, and none is the stop byte. */
CTXZ_NOINLINE static const uint8_t *put_hits(byte_coder *c, range_encoder *coder, const uint8_t *in,
                                             const uint8_t *end)
{
    mix_state *s = c->state;
    range_encoder rc = *coder;
    const history h = c->history;
    forecast f = c->forecast;
    bool stopped;
    do {
        range_encode_bit(&rc, f.miss_prob, 0);
        stopped = ++in == end || f.steady == s->ending.stop;
        f = learn_hit(s, &h, &f);
    } while (!stopped && f.miss_prob < s->flag_limit && *in == f.steady);
    byte_coder_expect(c, f);
    *coder = rc;
    return in;
}

static void encode_bytes(mix_state *s, range_encoder *rc, const uint8_t *in, size_t size)
{
    byte_coder c;
    byte_coder_open(&c, s);
    for (const uint8_t *end = in + size; in < end;) {
        if (c.flagged && *in == c.forecast.steady) {
            in = put_hits(&c, rc, in, end);
        } else {
            mix_put_byte(&c, rc, in, (size_t)(end - in));
            in++;
        }
        if (unlikely(in[-1] == s->ending.stop))
            ending_put_flag(&s->ending, rc, byte_before_last(s), in == end);
    }
}

static void encode_filtered(mix_state *s, range_encoder *rc, const uint8_t *in, size_t size)
{
    uint8_t chunk[FILTER_CHUNK + 1] = {0};
    for (size_t at = 0; at < size; at += FILTER_CHUNK) {
        const size_t count = min_size(size - at, FILTER_CHUNK);
        calls_filter(&s->calls, memcpy(chunk, in + at, count), count, false);
        encode_bytes(s, rc, chunk, count);
    }
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    mix_state *s = state;
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    ending_put_opening(&s->ending, &rc, in, size);
    open_segment(s);
    if (has_method(s)) {
        const bool special = s->memoryless.granted != 0 ? mix_memoryless_fits(s, in, size)
                                                        : calls_are_common(in, size);
        range_encode_bit(&rc, ending_chance(*method_prob(s)), special);
        set_method(s, special);
    }
    if (s->calls.on)
        encode_filtered(s, &rc, in, size);
    else
        encode_bytes(s, &rc, in, size);
    close_segment(s);
    const size_t payload_size = range_encoder_finish(&rc);
    judge_segment(s, payload_size);
    return payload_size;
}

/* ---- Decoding ---- */

/* As put_hits. A hit needs no test that it has settled: see range_next_is_zero. */
CTXZ_NOINLINE static uint8_t *get_hits(byte_coder *c, range_decoder *coder, uint8_t *out,
                                       const uint8_t *end)
{
    mix_state *s = c->state;
    range_decoder rc = *coder;
    const history h = c->history;
    forecast f = c->forecast;
    bool stopped;
    do {
        range_take_zero(&rc, f.miss_prob);
        *out++ = (uint8_t)f.steady;
        stopped = out == end || f.steady == s->ending.stop;
        f = learn_hit(s, &h, &f);
    } while (!stopped && f.miss_prob < s->flag_limit && range_next_is_zero(&rc, f.miss_prob));
    byte_coder_expect(c, f);
    *coder = rc;
    return out;
}

static decode_result decode_bytes(mix_state *s, decode_io *io, range_decoder rc)
{
    byte_coder c;
    byte_coder_open(&c, s);
    uint8_t *out = io->out;
    const uint8_t *end = io_out_end(io);
    range_decoder before = rc;
    bool flag_due = io->cursor.phase == PHASE_END_FLAG;
    bool settled = true;
    bool ended = false;
    while (settled && (flag_due || (out < end && !ended))) {
        if (unlikely(flag_due)) {
            before = rc;
            settled = ending_get_flag(&s->ending, &rc, byte_before_last(s), &ended);
            flag_due = !settled;
            continue;
        }
        if (c.flagged && range_next_is_zero(&rc, c.forecast.miss_prob)) {
            out = get_hits(&c, &rc, out, end);
        } else {
            range_save(&before, &rc);
            if (!(settled = mix_get_byte(&c, &rc)))
                break;
            *out++ = (uint8_t)s->registers.recent;
        }
        flag_due = (uint8_t)s->registers.recent == s->ending.stop;
    }
    io->cursor.phase = flag_due ? PHASE_END_FLAG : PHASE_BYTE;
    if (s->calls.on)
        calls_filter(&s->calls, io->out, (size_t)(out - io->out), true);
    if (!settled)
        return range_stall(&before, &rc, io, out);
    io_deliver(io, out);
    if (ended)
        io->cursor.left = 0;
    if (io->cursor.left == 0)
        close_segment(s);
    return range_decoder_close(&rc, io, out);
}

static decode_result decode_segment(mix_state *s, decode_io *io)
{
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST);
    if (io->cursor.phase == ENDING_UNOPENED) {
        const range_decoder before = rc;
        if (!ending_get_opening(&s->ending, &rc, io))
            return range_stall(&before, &rc, io, io->out);
        open_segment(s);
        io->cursor.phase = has_method(s) ? PHASE_METHOD : PHASE_BYTE;
    }
    if (io->cursor.phase == PHASE_METHOD) {
        const range_decoder before = rc;
        const bool special = range_decode_bit(&rc, ending_chance(*method_prob(s))) != 0;
        if (!range_settled(&rc))
            return range_stall(&before, &rc, io, io->out);
        set_method(s, special);
        io->cursor.phase = PHASE_BYTE;
    }
    return decode_bytes(s, io, rc);
}

static decode_result decode(void *state, decode_io *io)
{
    mix_state *s = state;
    const size_t available = io->in_size;
    const decode_result result = decode_segment(s, io);
    s->payload_size += (uint32_t)(available - io->in_size);
    if (result == DECODE_DONE) {
        judge_segment(s, s->payload_size);
        s->payload_size = 0;
    }
    return result;
}

/* ---- Noise ---- */

/* Random bytes are worth coding if they go on with the steady match, or repeat earlier ones. */
static bool is_noise(const void *state, const uint8_t *in, size_t size)
{
    const mix_state *s = state;
    if (s->compressed || !ctxz_noise_is_flat(in, size))
        return false;
    const registers *r = &s->registers;
    const history h = history_of(s);
    const uint32_t word = sizeof r->recent;
    if (r->steady >= word && history_before(&h, r->position - r->steady + word) == load_be64(in))
        return false;

    /* In a large window, four bytes are often equal by chance. */
    const uint32_t repeat_min = s->narrow ? EAGER_ORDER_BINARY + 1 : NOISE_REPEAT_MIN;
    for (size_t i = word; i <= size; i++)
        if (noise_is_anchor(in[i - 1])) {
            const uint64_t recent = load_be64(in + i - word);
            const uint32_t earlier = index_get(&h, index_key_of(&h, recent, EAGER_ORDER_BINARY));
            if (equal_bytes(history_before(&h, earlier), recent) >= repeat_min)
                return false;
        }
    return true;
}

/* Noise enters the window, and the index at its anchors. */
static void skim(void *state, const uint8_t *in, size_t size)
{
    mix_state *s = state;
    mix_state_grow(s, (uint32_t)size);
    const history h = history_of(s);
    registers r = s->registers;
    for (size_t i = 0; i < size; i++) {
        h.streaks[r.position & h.streak_mask] = 0;
        h.window[r.position++ & h.window_mask] = in[i];
        r.recent = r.recent << 8 | in[i];
        if (noise_is_anchor(in[i]))
            index_put(&h, index_key_of(&h, r.recent, EAGER_ORDER_BINARY), r.position);
    }
    r.steady_start = s->message_start = r.position;
    s->registers = r;
    s->cost = RANDOM_COST;
    s->memoryless.stretch = s->memoryless.granted = 0;
    s->compressed = false;
    /* Binary contexts read a row back, which the window must hold. */
    if (size >= ROW_MIN)
        s->binary_share = max_u32(s->binary_share, 2 * BINARY_SHARE_MIN);
}

const model MODEL(mix) = {
    .info = {"mix", "context mixing with two match models", keys, CTXZ_COUNT(keys)},
    .id = 2,
    .revision = 1,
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

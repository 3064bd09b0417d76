/*
 * Packets: context mixing with weights that training has fixed.
 *
 * A match in the profile's text guesses what comes next. Where training found the text reliable,
 * one decision says whether a whole run of it follows. Every other symbol is coded by nibbles from
 * the sum of its contexts' weights, or in a fast profile from one context's CDF.
 * Nothing is learnt, so nothing is written but the output and a table of the packet's own repeats.
 */
#include "model/profile/packet.h"

#include "model/profile/payload.h"
#include "model/profile/predict.h"

/* Runs are copied at this fixed size, for speed. Reading past the text is safe: slots follow it. */
#define RUN_COPY 32

/* What both directions keep between symbols. */
typedef struct packet_model {
    profile_view view;
    cursor cursor;
    match_state repeat;
    repeat_table *repeats;
    const uint8_t *data; /* the packet's bytes; those before cursor.column are known */
} packet_model;

/* What one symbol is predicted from. */
typedef struct symbol_inputs {
    prediction trained;
    guess repeat;
} symbol_inputs;

CTXZ_INLINE void model_start(packet_model *m, const uint8_t *profile, const uint8_t *data,
                             repeat_table *repeats, const bool full)
{
    m->view = view_profile(profile);
    m->cursor = cursor_start(&m->view);
    m->repeat = (match_state){.at = NO_POSITION};
    m->repeats = repeats;
    m->data = data;
    if (full)
        memset(repeats, 0, sizeof *repeats);
}

/* The bytes coded so far. */
CTXZ_INLINE size_t model_size(const packet_model *m)
{
    return (size_t)m->cursor.column;
}

CTXZ_INLINE void model_skip(packet_model *m, uint32_t count, const bool full)
{
    if (count == 0)
        return;
    cursor_skip(&m->cursor, &m->view, count);
    if (full)
        repeat_step(&m->repeat, m->repeats, &m->cursor, m->data, count);
}

CTXZ_INLINE void model_step(packet_model *m, unsigned byte, const bool full)
{
    cursor_step(&m->cursor, &m->view, byte, full);
    if (full)
        repeat_step(&m->repeat, m->repeats, &m->cursor, m->data, 1);
}

CTXZ_INLINE void gather_inputs(symbol_inputs *s, const packet_model *m, unsigned grade,
                               const bool full)
{
    predict(&s->trained, &m->cursor, &m->view, grade, full);
    s->repeat.code = full ? repeat_code(m->repeat, &m->view, m->data) : NO_CODE;
    s->repeat.set = repeat_set(m->repeat, s->repeat.code == s->trained.match.code);
}

CTXZ_INLINE void nibble_probs(uint16_t prob[NIBBLE_NODES], const symbol_inputs *s,
                              const profile_view *v, uint32_t prefix, unsigned depth)
{
    const lanes logits = lanes_add_saturated(predict_nibble(&s->trained, v, prefix, depth),
                                             guess_logits(s->repeat, v, prefix, depth));
    lanes_store(prob, lanes_squash(logits));
}

CTXZ_INLINE uint32_t run_miss_prob(const packet_model *m, unsigned mark)
{
    return load_le16(m->view.head->run_miss[run_context(&m->cursor, mark)]);
}

CTXZ_INLINE uint32_t miss_here_prob(const packet_model *m, uint32_t length, uint32_t done)
{
    return load_le16(m->view.head->miss_here[miss_context(length, done)]);
}

/* Codes how many bytes of the run are right: a flag for all of them, or else a unary count. */
CTXZ_INLINE void put_run(const packet_model *m, range_encoder *rc, unsigned mark, uint32_t right)
{
    const uint32_t length = mark_run(mark);
    range_encode_bit(rc, run_miss_prob(m, mark), right != length);
    if (right != length)
        for (uint32_t done = 0; done <= right && done + 1 < length; done++)
            range_encode_bit(rc, miss_here_prob(m, length, done), done == right);
}

CTXZ_INLINE uint32_t get_run(const packet_model *m, range_decoder *rc, unsigned mark)
{
    const uint32_t length = mark_run(mark);
    if (!range_decode_rare(rc, run_miss_prob(m, mark)))
        return length;
    uint32_t done = 0;
    while (done + 1 < length && !range_decode_rare(rc, miss_here_prob(m, length, done)))
        done++;
    return done;
}

/* A value's part of the CDF in a fast profile's slot, out of 2^SLOT_CDF_BITS. */
typedef struct cdf_span {
    uint32_t start, count;
} cdf_span;

/* Value 0 reads the last entry of the slot before. That is always INT8_MAX, and gives a start of 0.
 */
CTXZ_INLINE cdf_span span_of(const uint8_t *slot, unsigned value)
{
    const uint8_t *end = slot + value;
    return (cdf_span){(uint8_t)(end[-1] - INT8_MAX), (uint8_t)(end[0] - end[-1])};
}

CTXZ_INLINE void put_nibble(range_encoder *rc, const symbol_inputs *s, const profile_view *v,
                            uint32_t nibbles, unsigned depth, const bool full)
{
    const unsigned value = nibbles % 16;
    if (full) {
        CTXZ_ALIGNED(32) uint16_t prob[NIBBLE_NODES];
        nibble_probs(prob, s, v, nibbles / 16, depth);
        nibble_encode(rc, prob, value);
        return;
    }
    const uint8_t *slot = s->trained.slots[0] + nibble_slot(nibbles / 16, depth) * SLOT_SIZE;
    const cdf_span taken = span_of(slot, value);
    const uint64_t unit = rc->range >> SLOT_CDF_BITS;
    range_encode_span(rc, unit * taken.start, unit * taken.count);
}

CTXZ_INLINE unsigned get_nibble(range_decoder *rc, const symbol_inputs *s, const profile_view *v,
                                uint32_t prefix, unsigned depth, const bool full)
{
    if (full) {
        CTXZ_ALIGNED(32) uint16_t prob[NIBBLE_NODES];
        nibble_probs(prob, s, v, prefix, depth);
        return nibble_decode(rc, prob);
    }
    const uint8_t *slot = s->trained.slots[0] + nibble_slot(prefix, depth) * SLOT_SIZE;
    uint64_t unit;
    const int32_t target = (int32_t)range_target(rc, 1U << SLOT_CDF_BITS, &unit) + INT8_MIN;
    const lanes passed =
        lanes_greater(lanes_splat((int16_t)(target * 256)), lanes_load_high_bytes(slot));
    const unsigned value = trailing_zeros32(~lanes_mask_bits(passed));
    const cdf_span taken = span_of(slot, value);
    range_decode(rc, unit, taken.start, taken.count);
    return value;
}

CTXZ_INLINE void put_symbol(const packet_model *m, range_encoder *rc, unsigned grade,
                            unsigned symbol, const bool full)
{
    symbol_inputs s;
    gather_inputs(&s, m, grade, full);
    const uint32_t code = code_of(&m->view, symbol);
    CTXZ_UNROLL(CODE_NIBBLES)
    for (unsigned depth = 0; depth < CODE_NIBBLES; depth++) {
        const uint32_t nibbles = code_prefix(code, depth + 1);
        put_nibble(rc, &s, &m->view, nibbles, depth, full);
        if (code_is_whole(&m->view, nibbles, depth + 1))
            break;
    }
}

CTXZ_INLINE unsigned get_symbol(const packet_model *m, range_decoder *rc, unsigned grade,
                                const bool full)
{
    symbol_inputs s;
    gather_inputs(&s, m, grade, full);
    uint32_t nibbles = 0;
    CTXZ_UNROLL(CODE_NIBBLES)
    for (unsigned depth = 0; depth < CODE_NIBBLES; depth++) {
        nibbles = 16 * nibbles + get_nibble(rc, &s, &m->view, nibbles, depth, full);
        if (code_is_whole(&m->view, nibbles, depth + 1))
            return symbol_of(&m->view, nibbles, depth + 1);
    }
    return SYMBOL_COUNT;
}

CTXZ_INLINE uint8_t first_byte(const uint8_t *profile)
{
    return prefix_of(profile)->version == PROFILE_VERSION_1_1 ? PACKET_STORED + 1 : PACKET_FIRST;
}

CTXZ_INLINE size_t encode_with(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                               size_t room, const bool full)
{
    uint8_t spare[PAYLOAD_WORD];
    range_encoder rc = payload_start(out, room, first_byte(profile), spare);
    repeat_table repeats;
    packet_model m;
    model_start(&m, profile, in, &repeats, full);
    while (rc.size <= size) {
        const unsigned mark = cursor_mark(&m.cursor, &m.view);
        unsigned grade = mark_grade(mark);
        if (mark_is_run(mark)) {
            const size_t at = model_size(&m);
            const uint32_t right =
                run_agreement(cursor_text(&m.cursor, &m.view), mark_run(mark), in + at, size - at);
            put_run(&m, &rc, mark, right);
            model_skip(&m, right, full);
            if (right == mark_run(mark))
                continue;
            grade = GRADE_REFUTED;
        }
        const unsigned symbol = model_size(&m) == size ? SYMBOL_END : in[model_size(&m)];
        put_symbol(&m, &rc, grade, symbol, full);
        if (symbol == SYMBOL_END)
            break;
        model_step(&m, symbol, full);
    }
    return payload_finish(&rc, out, room);
}

CTXZ_INLINE ctxz_status decode_with(const uint8_t *profile, const uint8_t *in, size_t size,
                                    uint8_t *out, size_t *out_size, const bool full)
{
    const size_t room = min_size(*out_size, CTXZ_PACKET_MAX);
    const ctxz_status overflow = room < CTXZ_PACKET_MAX ? CTXZ_BUF_ERROR : CTXZ_DATA_ERROR;
    const decode_io io = {.in = in, .in_size = size};
    range_decoder rc = range_decoder_open(&io, first_byte(profile));
    repeat_table repeats;
    packet_model m;
    model_start(&m, profile, out, &repeats, full);
    out[0] = 0; /* a repeat at NO_POSITION reads it */

    while (payload_goes_on(&rc)) {
        const unsigned mark = cursor_mark(&m.cursor, &m.view);
        unsigned grade = mark_grade(mark);
        if (mark_is_run(mark)) {
            const uint32_t right = get_run(&m, &rc, mark);
            if (right > room - model_size(&m))
                return overflow;
            const uint8_t *run = cursor_text(&m.cursor, &m.view);
            if (likely(room - model_size(&m) >= RUN_COPY))
                memcpy(out + model_size(&m), run, RUN_COPY);
            else
                memcpy(out + model_size(&m), run, right);
            model_skip(&m, right, full);
            if (right == mark_run(mark))
                continue;
            grade = GRADE_REFUTED;
        }
        const unsigned symbol = get_symbol(&m, &rc, grade, full);
        if (symbol >= SYMBOL_END) {
            *out_size = model_size(&m);
            return symbol == SYMBOL_END && payload_ends_here(&rc) ? CTXZ_OK : CTXZ_DATA_ERROR;
        }
        if (model_size(&m) == room)
            return overflow;
        out[model_size(&m)] = (uint8_t)symbol;
        model_step(&m, symbol, full);
    }
    return CTXZ_DATA_ERROR;
}

/* Calls the build of a loop that suits the profile. A small library has one for both kinds. */
#if CTXZ_EXPAND
#define SPECIALISED(loop, profile, ...)                                          \
    (is_full((const profile_head *)(profile)) ? loop(profile, __VA_ARGS__, true) \
                                              : loop(profile, __VA_ARGS__, false))
#else
#define SPECIALISED(loop, profile, ...) \
    loop(profile, __VA_ARGS__, is_full((const profile_head *)(profile)))
#endif

static size_t encode(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                     size_t room)
{
    return SPECIALISED(encode_with, profile, in, size, out, room);
}

static ctxz_status decode(const uint8_t *profile, const uint8_t *in, size_t size, uint8_t *out,
                          size_t *out_size)
{
    return SPECIALISED(decode_with, profile, in, size, out, out_size);
}

const packet_coder CTXZ_VARIANT(ctxz_packet_coder) = {encode, decode};

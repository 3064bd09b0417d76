/*
 * rolz: a dictionary coder in which the last two bytes select the dictionary (index.h). A token is
 * a literal or a match. The last match's source keeps step with the data, so after a changed field
 * it predicts the literals and the match resumes for next to nothing (trail.h).
 *
 * It is fast because only the starts of tokens are indexed, a vector comparison searches a whole
 * dictionary, and symbols are coded four bits at a time from rows that fill one vector (nibble.h).
 */
#include "model/retired/noise.h"
#include "model/retired/rolz0/flag.h"
#include "model/retired/rolz0/literal.h"
#include "model/retired/rolz0/parse.h"
#include "model/retired/rolz0/repeats.h"

/* cursor.phase, after ENDING_UNOPENED */
enum {
    PHASE_TOKEN = 1,
    PHASE_FLAG,    /* the last token ended on the stop byte */
    PHASE_OVERRUN, /* a marked segment is full and has not ended */
    PHASE_ENDED    /* all of the segment is in the window */
};

/* Scores learn faster at first: YOUTH_RATE is added, and half of it after YOUTH bytes. */
enum {
    SCORE_RATE = 2600,
    YOUTH_RATE = 10000,
    YOUTH = 24 * KIB,
    AGE_MAX = 256 * MIB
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
    return lay_out(config).size;
}

static void init(void *state, const model_config *config)
{
    rolz *m = state;
    memset(m, 0, HEADER_SIZE);
    m->at = lay_out(config);
    m->effort = config->value[KEY_EFFORT];
    m->trail.position = m->trail.former = WINDOW_START;
    ending_init(&m->ending, config->segment);

    const view v = view_open(m, m->effort);
    init_literals(&v);
    init_pool(&v);
    init_flags(&v);
    memset(v.index.heads, 0, m->at.index.rings);
}

CTXZ_INLINE void begin_coding(view *v)
{
    rolz *m = v->m;
    begin_segment(v);
    if (v->effort != EFFORT_GREEDY)
        m->rate = (int16_t)(SCORE_RATE + YOUTH_RATE * YOUTH / (YOUTH + m->age));
}

CTXZ_INLINE void end_coding(view *v)
{
    rolz *m = v->m;
    end_segment(v);
    m->age = min_u32(m->age + v->t.position - m->start, AGE_MAX);
}

/* ---- Encoding ---- */

CTXZ_INLINE void encode_literal(view *v, coder c, uint32_t byte)
{
    nibble_odds odds[2];
    const flag f = code_flag(c, v, false);
    const literal l = code_literal(c, v, odds, byte);
    learn_flag(v, &f, false);
    pass_literal(v, learn_literal(v, &l));
}

CTXZ_INLINE void encode_match(view *v, coder c, match x, bool last)
{
    nibble_odds odds[4];
    const bool to_stop =
        last && v->m->ending.stop != ENDING_NO_BYTE && length_to_stop(v, x.from) == x.length;
    const flag f = code_flag(c, v, true);
    const nibble origin = code_origin(c, v, odds, &x.origin);
    const extent e = code_length(c, v, odds + 1, &x, to_stop);
    learn_flag(v, &f, true);
    learn_nibble(v, &origin);
    learn_length(v, &e);
    pass_match(v, x);
}

CTXZ_INLINE size_t encode_with(rolz *m, const uint8_t *in, size_t size, range_encoder rc,
                               unsigned effort)
{
    view v = view_open(m, effort);
    const coder c = {&rc, NULL};
    begin_coding(&v);
    for (const uint8_t *end = in + size; in < end;) {
        const uint32_t left = (uint32_t)(end - in);
        const index_ring ring = index_open(v.index, v.t.history);
        const match x = choose(&v, ring, in, left);
        *index_add(v.index, ring, v.t.position) = index_tag(in);
        if (x.length == 0) {
            encode_literal(&v, c, *in++);
        } else {
            encode_match(&v, c, x, x.length == left);
            in += x.length;
        }
        if (unlikely(last_byte(&v) == m->ending.stop))
            ending_put_flag(&m->ending, &rc, byte_before_last(&v), in == end);
    }
    end_coding(&v);
    m->trail = v.t;
    return range_encoder_finish(&rc);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    rolz *m = state;
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    ending_put_opening(&m->ending, &rc, in, size);
    return m->effort == EFFORT_GREEDY ? encode_with(m, in, size, rc, EFFORT_GREEDY)
           : m->effort == EFFORT_LAZY ? encode_with(m, in, size, rc, EFFORT_LAZY)
                                      : encode_with(m, in, size, rc, EFFORT_STRONG);
}

/* ---- Decoding ---- */

/* Sets the oldest late tag and queues another. Tags are needed to learn a stored segment. */
CTXZ_INLINE void delay_tag(const view *v, const uint8_t *tag, uint32_t position)
{
    uint8_t *base = (uint8_t *)v->m;
    late_tag *late = &v->m->late[v->m->late_count++ % TAG_DELAY];
    base[late->tag] = index_tag(v->window + late->position);
    *late = (late_tag){(uint32_t)(tag - base), position};
}

/* Takes effect only if the token settles. */
CTXZ_INLINE bool decode_token(view *v, range_decoder *rc)
{
    nibble_odds odds[4];
    const coder c = {NULL, rc};
    const index_ring ring = index_open(v->index, v->t.history);
    const uint32_t position = v->t.position;
    const flag f = code_flag(c, v, false);
    if (!f.is_match) {
        const literal l = code_literal(c, v, odds, 0);
        if (!range_settled(rc))
            return false;
        learn_flag(v, &f, false);
        pass_literal(v, learn_literal(v, &l));
    } else {
        match x = {0, 0, 0};
        const nibble origin = code_origin(c, v, odds, &x.origin);
        const uint32_t ranked = index_position(v->index, ring, x.origin - ORIGIN_RANKED);
        const uint32_t near = x.origin == ORIGIN_ALIGNED ? v->t.source : former_source(v);
        x.from = x.origin >= ORIGIN_RANKED ? ranked : near;
        const extent e = code_length(c, v, odds + 1, &x, false);
        if (unlikely(x.length - 1 >= min_u32(v->m->end - position, MATCH_MAX)))
            range_reject(rc);
        if (!range_settled(rc))
            return false;
        learn_flag(v, &f, true);
        learn_nibble(v, &origin);
        learn_length(v, &e);
        pass_match(v, x);
    }
    delay_tag(v, index_add(v->index, ring, position), position);
    return true;
}

CTXZ_INLINE void begin_decoding(view *v, uint32_t size)
{
    rolz *m = v->m;
    begin_coding(v);
    m->delivered = v->t.position;
    m->end = v->t.position + size;
    for (size_t i = 0; i < TAG_DELAY; i++)
        m->late[i] = (late_tag){offsetof(rolz, no_tag), 0};
}

CTXZ_INLINE void end_decoding(view *v)
{
    end_coding(v);
    for (size_t i = 0; i < TAG_DELAY; i++)
        delay_tag(v, &v->m->no_tag, 0);
}

/*
 * Decodes into the window as far as the input goes. Leaves `rc` after the last step that settled,
 * and `next` after the one that did not.
 */
CTXZ_INLINE void decode_steps(view *v, decode_io *io, range_decoder *rc, range_decoder *next)
{
    rolz *m = v->m;
    uint32_t *phase = &io->cursor.phase;
    if (*phase == ENDING_UNOPENED) {
        if (!ending_get_opening(&m->ending, next, io))
            return;
        begin_decoding(v, io->cursor.left);
        *phase = PHASE_TOKEN;
    }
    for (bool ended = false; !ended;) {
        if (*phase == PHASE_TOKEN) {
            do {
                *rc = *next;
                if (!decode_token(v, next))
                    return;
            } while (likely(last_byte(v) != m->ending.stop && v->t.position != m->end));
            if (m->ending.kind != ENDING_MARKED)
                break;
            *phase = last_byte(v) == m->ending.stop ? PHASE_FLAG : PHASE_OVERRUN;
        }
        *rc = *next;
        if (*phase == PHASE_OVERRUN ||
            !ending_get_flag(&m->ending, next, byte_before_last(v), &ended))
            return;
        *phase = v->t.position != m->end ? PHASE_TOKEN : PHASE_OVERRUN;
    }
    *rc = *next;
    end_decoding(v);
    *phase = PHASE_ENDED;
}

CTXZ_INLINE decode_result decode_with(rolz *m, decode_io *io, unsigned effort)
{
    view v = view_open(m, effort);
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST), next = rc;
    if (io->cursor.phase != PHASE_ENDED)
        decode_steps(&v, io, &rc, &next);
    m->trail = v.t;
    if (io->cursor.phase == ENDING_UNOPENED)
        return range_stall(&rc, &next, io, io->out);

    const uint32_t owed = v.t.position - m->delivered;
    const uint32_t count = (uint32_t)min_size(owed, io->out_size);
    memcpy(io->out, v.window + m->delivered, count);
    m->delivered += count;
    if (io->cursor.phase == PHASE_OVERRUN)
        return io_corrupt(io, "a segment is longer than the stream's segment size");
    if (io->cursor.phase == PHASE_ENDED)
        io->cursor.left = owed;
    /* Closing needs the payload's last bytes, which this call may not have been offered. */
    if (count == owed && (io->cursor.phase != PHASE_ENDED || !range_settled(&rc)))
        return range_stall(&rc, &next, io, io->out + count);
    return range_decoder_close(&rc, io, io->out + count);
}

static decode_result decode(void *state, decode_io *io)
{
    rolz *m = state;
    return m->effort == EFFORT_GREEDY ? decode_with(m, io, EFFORT_GREEDY)
           : m->effort == EFFORT_LAZY ? decode_with(m, io, EFFORT_LAZY)
                                      : decode_with(m, io, EFFORT_STRONG);
}

/* ---- Noise ---- */

static bool is_noise(const void *state, const uint8_t *in, size_t size)
{
    if (!noise_is_flat(in, size))
        return false;
    const view v = view_open((rolz *)state, EFFORT_GREEDY); /* only read */
    return !repeats_find(&v, in, size);
}

static void skim(void *state, const uint8_t *in, size_t size)
{
    rolz *m = state;
    view v = view_open(m, EFFORT_GREEDY);
    begin_segment(&v);
    repeats_keep(&v, in, (uint32_t)size);
    end_segment(&v);
    m->trail = v.t;
}

static const ctxz_key_info keys[] = {
    {"effort", "1 is fastest, 3 smallest", EFFORT_GREEDY, EFFORT_STRONG, EFFORT_GREEDY, NULL,
     false},
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
};

const model MODEL(rolz0) = {
    .info = {"rolz", "LZ77 with a dictionary for each context; auto's fast levels", keys,
             CTXZ_COUNT(keys)},
    .id = 1,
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

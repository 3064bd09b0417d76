/*
 * rolz: reduced-offset LZ77, the codec behind auto's levels 1 to 3.
 *
 * The data is cut into tokens, each a literal or a match. A match seldom needs to spell out its
 * distance. The last two bytes select a ring of the positions at which tokens began in that context
 * before, and the match gives a rank in it (index.h). Or it repeats a recent distance: when a
 * message differs from an earlier one in a few fields, that one predicts the changed bytes, and
 * then the match resumes for next to nothing. Only where contexts keep failing does the encoder
 * search by content and send distances, as plain LZ77 does (search.h).
 *
 * A token's parts (token.h) are range coded four bits at a time, each from the mean of a few
 * adaptive distributions (symbol.h, cdf.h). All tables start small and grow with the data
 * (state.c).
 *
 * It is fast because only the starts of tokens are indexed, one vector comparison searches a ring,
 * and a distribution is one vector. docs/models/rolz.md has the format.
 */
#include "model/budget.h"
#include "model/noise.h"
#include "model/rolz/search.h"
#include "model/rolz/token.h"

/* cursor.phase, after ENDING_UNOPENED */
enum {
    PHASE_TOKEN = 1,
    PHASE_FLAG,    /* the last token ended on the stop byte */
    PHASE_OVERRUN, /* a marked segment is full and has not ended */
    PHASE_ENDED    /* all of the segment is in the window */
};

static const char *check(const model_config *config)
{
    return budget_check(config->value[KEY_MEM], config->segment);
}

static uint32_t default_segment(const model_config *config)
{
    return budget_segment(config->value[KEY_MEM]);
}

/* After the opening. A decoder does not know a marked segment's size, and gives its limit. */
static void begin_segment(rolz *m, uint32_t size)
{
    ctxz_rolz_make_room(m, m->ending.kind == ENDING_MARKED ? 0 : size);
    m->end = m->now.position + size;
}

/* ---- Encoding ---- */

/* The search reads past the end, and the last tokens' tags take in what it finds there. */
static void append_to_window(rolz *m, const uint8_t *in, size_t size)
{
    uint8_t *to = (uint8_t *)m + m->window + m->now.position;
    memcpy(to, in, size);
    memset(to + size, 0, CHUNK_SIZE);
}

CTXZ_INLINE void index_encoded(const view *v, ring r)
{
    if (indexes_context(v))
        *ring_add(v, r, v->now.position) = tag_of(load_le32(next_bytes(v)));
}

CTXZ_INLINE void encode_literal(view *v, coder c, ring r)
{
    const token_context context = context_of(v);
    (void)code_flag(c, v, &context, false);
    const literal l = code_literal(c, v, &context, *next_bytes(v));
    index_encoded(v, r);
    learn_flag(v, &context, false);
    pass_literal(v, learn_literal(v, &l), context.predicted);
    index_literal(v);
}

CTXZ_INLINE void encode_match(view *v, coder c, ring r, token match)
{
    const token_context context = context_of(v);
    match_symbols symbols;
    (void)code_flag(c, v, &context, true);
    code_origin(c, v, &context, r, &symbols, &match);
    const bool to_stop = v->now.position + match.length == v->m->end &&
                         v->m->ending.kind == ENDING_MARKED &&
                         length_to_stop(v, match.distance) == match.length;
    (void)code_length(c, v, &symbols, match, to_stop);
    index_encoded(v, r);
    learn_match(v, &context, &symbols, match);
    pass_match(v, match);
    index_match(v, match);
}

CTXZ_INLINE size_t encode_tokens(rolz *m, range_encoder rc, uint32_t effort)
{
    view v = view_open(m, effort);
    const coder c = {&rc, NULL};
    do {
        const ring r = context_ring(&v, v.now.history >> 16);
        const token t = choose_token(&v, r);
        if (t.length == 0)
            encode_literal(&v, c, r);
        else
            encode_match(&v, c, r, t);
        if (unlikely(last_byte(&v) == m->ending.stop))
            ending_put_flag(&m->ending, &rc, byte_before_last(&v), v.now.position == m->end);
    } while (v.now.position != m->end);
    ending_close(&m->ending, last_byte(&v));
    m->now = v.now;
    return range_encoder_finish(&rc);
}

static size_t encode(void *state, const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    rolz *m = state;
    range_encoder rc = range_encoder_start(out, room, PAYLOAD_FIRST);
    ending_put_opening(&m->ending, &rc, in, size);
    begin_segment(m, (uint32_t)size);
    append_to_window(m, in, size);
    if (CTXZ_EXPAND && m->effort == EFFORT_FAST)
        return encode_tokens(m, rc, EFFORT_FAST);
    return encode_tokens(m, rc, m->effort);
}

/* ---- Decoding ---- */

/*
 * Sets the oldest pending tag, and queues another. A decoder keeps tags, as it may have to learn a
 * stored segment or become an encoder.
 */
CTXZ_INLINE void queue_tag(const view *v, const uint8_t *slot)
{
    uint8_t *base = (uint8_t *)v->m;
    pending_tag *pending = v->m->pending;
    base[pending[0].slot] = tag_of(load_le32(v->window + pending[0].position - 1) >> 8);
    pending[0] = pending[1];
    pending[1] = pending[2];
    pending[2] = (pending_tag){v->now.position, (uint32_t)(slot - base)};
}

CTXZ_INLINE void index_decoded(const view *v, ring r)
{
    queue_tag(v, indexes_context(v) ? ring_add(v, r, v->now.position) : &v->m->no_tag);
}

/* Takes effect only if the token settles. */
CTXZ_INLINE bool decode_token(view *v, range_decoder *rc)
{
    const coder c = {NULL, rc};
    const ring r = context_ring(v, v->now.history >> 16);
    const uint32_t position = v->now.position;
    const token_context context = context_of(v);
    if (!code_flag(c, v, &context, false)) {
        const literal l = code_literal(c, v, &context, 0);
        if (!range_settled(rc))
            return false;
        index_decoded(v, r);
        learn_flag(v, &context, false);
        const uint32_t byte = learn_literal(v, &l);
        v->window[position] = (uint8_t)byte;
        pass_literal(v, byte, context.predicted);
        index_literal(v);
        return true;
    }
    token match = {0, 1, 0};
    match_symbols symbols;
    code_origin(c, v, &context, r, &symbols, &match);
    match.length = code_length(c, v, &symbols, match, false);
    if (unlikely(match.length - 1 >= min_u32(v->m->end - position, MATCH_MAX)))
        range_reject(rc);
    if (!range_settled(rc))
        return false;
    index_decoded(v, r);
    learn_match(v, &context, &symbols, match);
    copy_match(v->window + position, source_at(v, match.distance), match.distance, match.length);
    pass_match(v, match);
    index_match(v, match);
    return true;
}

CTXZ_INLINE void begin_decoding(rolz *m, uint32_t size)
{
    begin_segment(m, size);
    m->delivered = m->now.position;
    for (size_t i = 0; i < PENDING_TAGS; i++)
        m->pending[i] = (pending_tag){1, offsetof(rolz, no_tag)};
}

/* The zeros give the last tokens the tags that the encoder gave them. */
CTXZ_INLINE void end_decoding(const view *v)
{
    store_le32(v->window + v->now.position, 0);
    for (size_t i = 0; i < PENDING_TAGS; i++)
        queue_tag(v, &v->m->no_tag);
    ending_close(&v->m->ending, last_byte(v));
}

/*
 * Decodes into the window as far as the input goes. Leaves `rc` after the last step that settled,
 * and `next` after the one that did not.
 */
CTXZ_INLINE void decode_steps(view *v, uint32_t *phase, range_decoder *rc, range_decoder *next)
{
    rolz *m = v->m;
    for (bool ended = false; !ended;) {
        if (*phase == PHASE_TOKEN) {
            do {
                *rc = *next;
                if (!decode_token(v, next))
                    return;
            } while (likely(last_byte(v) != m->ending.stop && v->now.position != m->end));
            if (m->ending.kind != ENDING_MARKED)
                break;
            *phase = last_byte(v) == m->ending.stop ? PHASE_FLAG : PHASE_OVERRUN;
        }
        *rc = *next;
        if (*phase == PHASE_OVERRUN ||
            !ending_get_flag(&m->ending, next, byte_before_last(v), &ended))
            return;
        *phase = v->now.position != m->end ? PHASE_TOKEN : PHASE_OVERRUN;
    }
    *rc = *next;
    end_decoding(v);
    *phase = PHASE_ENDED;
}

CTXZ_INLINE void decode_tokens(rolz *m, uint32_t *phase, range_decoder *rc, range_decoder *next,
                               uint32_t effort)
{
    view v = view_open(m, effort);
    decode_steps(&v, phase, rc, next);
    m->now = v.now;
}

static decode_result decode(void *state, decode_io *io)
{
    rolz *m = state;
    range_decoder rc = range_decoder_open(io, PAYLOAD_FIRST), next = rc;
    if (io->cursor.phase == ENDING_UNOPENED) {
        if (!ending_get_opening(&m->ending, &next, io))
            return range_stall(&rc, &next, io, io->out);
        begin_decoding(m, io->cursor.left);
        io->cursor.phase = PHASE_TOKEN;
    }
    if (io->cursor.phase != PHASE_ENDED) {
        if (CTXZ_EXPAND && m->effort == EFFORT_FAST)
            decode_tokens(m, &io->cursor.phase, &rc, &next, EFFORT_FAST);
        else
            decode_tokens(m, &io->cursor.phase, &rc, &next, m->effort);
    }

    const uint32_t owed = m->now.position - m->delivered;
    const uint32_t count = (uint32_t)min_size(owed, io->out_size);
    memcpy(io->out, (uint8_t *)m + m->window + m->delivered, count);
    m->delivered += count;
    if (io->cursor.phase == PHASE_OVERRUN)
        return io_corrupt(io, "a segment is longer than the stream's segment size");
    if (io->cursor.phase == PHASE_ENDED)
        io->cursor.left = owed;
    if (count == owed && io->cursor.phase != PHASE_ENDED)
        return range_stall(&rc, &next, io, io->out + count);
    return range_decoder_close(&rc, io, io->out + count);
}

/* ---- Noise ---- */

/*
 * Noise is not coded, but it may come again. It enters the window, and its anchors enter the index:
 * positions chosen by their content, so that a repeat has the same ones.
 */
#define ANCHOR_SPACING 8 /* on average */
#define ANCHOR_FACTOR 0x85ebca6bU
#define ANCHOR_SIZE 4U /* the content, and a byte that confirms a repeat */
#define NEAR_ANCHORS 256

/* Evidence of repeats. Noise has a little by chance: this much, and one in so many bytes. */
#define EVIDENCE_CONFIRMED 4U
#define EVIDENCE_BY_CHANCE 3U
#define BYTES_PER_EVIDENCE 512U
#define UNCONFIRMED_DISTANCE_MAX (64 * KIB)

CTXZ_INLINE bool is_anchor(uint32_t word)
{
    return unlikely(word * (ANCHOR_FACTOR << 8) <= UINT32_MAX / ANCHOR_SPACING);
}

static uint32_t evidence_of(uint32_t word, uint32_t earlier, bool is_near)
{
    return word == earlier ? EVIDENCE_CONFIRMED : is_near && (word ^ earlier) << 8 == 0;
}

static uint32_t evidence_in_window(const view *v, uint32_t word)
{
    const ring r = content_ring(v, word);
    uint32_t most = 0;
    for (uint32_t hits = ring_search(r, word); hits != 0; hits &= hits - 1) {
        const uint32_t distance = max_u32(ring_distance(v, r, trailing_zeros32(hits)), ANCHOR_SIZE);
        most = max_u32(most, evidence_of(word, load_le32(source_at(v, distance)),
                                         distance <= UNCONFIRMED_DISTANCE_MAX));
    }
    return most;
}

static bool is_noise(const void *state, const uint8_t *in, size_t size)
{
    if (!ctxz_noise_is_flat(in, size))
        return false;
    const view v = view_open((rolz *)state, EFFORT_FAST); /* only read */
    if (v.now.repeat >= ANCHOR_SIZE && load_le32(source_at(&v, v.now.repeat)) == load_le32(in))
        return false;

    uint32_t earlier[NEAR_ANCHORS] = {0}; /* anchors of this segment */
    size_t evidence = 0;
    for (size_t i = 0; i + ANCHOR_SIZE <= size; i++) {
        const uint32_t word = load_le32(in + i);
        if (!is_anchor(word))
            continue;
        uint32_t *slot = &earlier[tag_of(word)];
        evidence += max_u32(evidence_of(word, *slot, true), evidence_in_window(&v, word));
        if (evidence > EVIDENCE_BY_CHANCE + size / BYTES_PER_EVIDENCE)
            return false;
        *slot = word;
    }
    return true;
}

static void skim(void *state, const uint8_t *in, size_t size)
{
    rolz *m = state;
    ctxz_rolz_make_room(m, (uint32_t)size);
    append_to_window(m, in, size);
    const view v = view_open(m, EFFORT_FAST);
    for (uint32_t i = 0; i + ANCHOR_SIZE <= size; i++)
        if (is_anchor(load_le32(in + i)))
            index_content(&v, v.now.position + i, load_le32(in + i));
    m->now.position += (uint32_t)size;
    m->now.history = load_le32(v.window + m->now.position - 4);
    m->now.misses = MISSES_MAX;
}

static const ctxz_key_info keys[] = {
    {"effort", "1 is fastest, 3 smallest", EFFORT_FAST, EFFORT_FULL, EFFORT_FAST, NULL, false},
    {"mem", "all that one stream allocates", BUDGET_MIN, BUDGET_MAX, BUDGET_DEFAULT, NULL, true},
};

const model MODEL(rolz) = {
    .info = {"rolz", "LZ77 with a dictionary for each context; auto's fast levels", keys,
             CTXZ_COUNT(keys)},
    .id = 1,
    .revision = 1,
    .self_delimiting = true,
    .check = check,
    .default_segment = default_segment,
    .state_size = ctxz_rolz_state_size,
    .init = ctxz_rolz_init,
    .encode = encode,
    .decode = decode,
    .is_noise = is_noise,
    .skim = skim,
};

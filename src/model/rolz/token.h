/* The code of a token, and its contexts: a flag, then a literal or a match. */
#ifndef CTXZ_MODEL_ROLZ_TOKEN_H
#define CTXZ_MODEL_ROLZ_TOKEN_H

#include "model/rolz/index.h"
#include "model/rolz/symbol.h"

/* ---- The flag ---- */

#define FLAG_RATE_SHIFT 4
#define FLAG_PROB_MIN 16

/*
 * The predicted byte is the one at the last match's distance. When the last PREDICTION_SPAN tokens
 * were all other literals it says nothing, and a byte that text seldom has stands in for it.
 */
#define PREDICTION_SPAN 8
#define NO_PREDICTION 0x1fU

typedef struct token_context {
    uint32_t predicted, predicted_key;
    byte_context *by_last, *by_predicted;
} token_context;

CTXZ_INLINE byte_context *byte_context_at(const view *v, table t, uint32_t byte)
{
    return (byte_context *)(void *)v->table[t] + (byte & v->m->mask[t]);
}

CTXZ_INLINE token_context context_of(const view *v)
{
    const uint32_t predicted = *source_at(v, v->now.repeat);
    const uint32_t key =
        v->now.kinds << (32 - 2 * PREDICTION_SPAN) != 0 ? predicted : NO_PREDICTION;
    return (token_context){predicted, key, byte_context_at(v, TABLE_BY_LAST, last_byte(v)),
                           byte_context_at(v, TABLE_BY_PREDICTED, key)};
}

CTXZ_INLINE uint16_t *match_prob_in(const view *v, byte_context *context)
{
    return &context->match_prob[v->now.kinds % (KINDS * KINDS)];
}

CTXZ_INLINE uint32_t match_prob(const view *v, const token_context *x)
{
    return (uint32_t)*match_prob_in(v, x->by_last) + *match_prob_in(v, x->by_predicted);
}

/* The caller branches on the result, so a branch here is quicker than range_decode_bit. */
CTXZ_INLINE bool code_flag(coder c, const view *v, const token_context *x, bool is_match)
{
    const uint32_t prob = match_prob(v, x);
    if (c.reader == NULL) {
        range_encode_bit(c.writer, prob, is_match);
        return is_match;
    }
    const uint64_t split = (c.reader->range >> PROB_BITS) * prob;
    if (c.reader->code < split) {
        range_decode_span(c.reader, 0, split);
        return true;
    }
    range_decode_span(c.reader, split, c.reader->range - split);
    return false;
}

CTXZ_INLINE void learn_flag(const view *v, const token_context *x, bool is_match)
{
    const int32_t goal = is_match ? (int32_t)PROB_ONE / 2 - 1 : FLAG_PROB_MIN;
    uint16_t *a = match_prob_in(v, x->by_last), *b = match_prob_in(v, x->by_predicted);
    *a = (uint16_t)(*a + ((goal - *a) >> FLAG_RATE_SHIFT));
    *b = (uint16_t)(*b + ((goal - *b) >> FLAG_RATE_SHIFT));
}

/* ---- Literals ---- */

/* Between the keys of two high nibbles. It keeps ASCII's keys apart in 1024 entries. */
#define HIGH_NIBBLE_STRIDE 384U

/* The extra context is the last two bytes. A small table's mask leaves only the earlier one. */
#define EXTRA_LAST_STRIDE 4352U

typedef struct literal {
    symbol high, low;
} literal;

/* Once the high nibble differs from the predicted byte's, it is a better context than that byte. */
CTXZ_INLINE literal code_literal(coder c, const view *v, const token_context *x, uint32_t byte)
{
    const uint32_t pair =
        (1 + CDF_SYMBOLS) * byte_before_last(v) + EXTRA_LAST_STRIDE * last_byte(v);
    const symbol high = code_symbol(c, v,
                                    (symbol){.first = &x->by_last->high,
                                             .second = &x->by_predicted->high,
                                             .extra = cdf_at(v, TABLE_EXTRA, pair),
                                             .weights = weights_for(v, WEIGHT_HIGH),
                                             .value = byte >> 4});
    const bool agrees = high.value == x->predicted_key >> 4;
    const uint32_t key = choose(agrees, CDF_SYMBOLS + x->predicted_key, high.value);
    const symbol low = {
        .first = cdf_at(v, TABLE_LOW_BY_LAST, last_byte(v) + HIGH_NIBBLE_STRIDE * high.value),
        .second = cdf_at(v, TABLE_LOW_BY_PREDICTED, key),
        .extra = cdf_at(v, TABLE_EXTRA, pair + 1 + high.value),
        .weights = weights_for(v, agrees ? WEIGHT_LOW_AGREED : WEIGHT_LOW),
        .value = byte & 15};
    return (literal){high, code_symbol(c, v, low)};
}

/* Returns the byte. */
CTXZ_INLINE uint32_t learn_literal(view *v, const literal *l)
{
    learn_symbol(v, &l->high);
    learn_symbol(v, &l->low);
    v->now.literal_cost +=
        cost_of(l->high.width * l->low.width, 2 * CDF_BITS) - mean_literal_cost(v);
    return l->high.value << 4 | l->low.value;
}

/* ---- Matches ---- */

typedef struct digit {
    cdf *context;
    uint32_t value, width;
} digit;

/* An origin and a length each take one symbol, and up to two further ones, called digits. */
typedef struct match_symbols {
    symbol origin, length;
    digit digit[4];
    size_t digits;
} match_symbols;

CTXZ_INLINE uint32_t code_digit(coder c, match_symbols *s, cdf *context, uint32_t value)
{
    digit *d = &s->digit[s->digits++];
    d->context = context;
    d->value = code_value(c, lanes_load(context), value % CDF_SYMBOLS, &d->width);
    return d->value;
}

/* The symbols of origins. Ten are the origin itself, and four more are groups of ranks. */
enum {
    ORIGINS_DISTANCE = 14, /* this and the next, with a digit, give a distance's width */
    WIDTH_MAX = 24,
    KIND_STRIDE = 150 /* between the keys of two kinds in TABLE_ORIGINS */
};

/* Keys of TABLE_DIGITS. */
enum {
    KEY_WIDTHS = 0,             /* plus which of the two symbols came */
    KEY_LOW_NIBBLES = 2,        /* plus the distance's width, up to LOW_NIBBLE_WIDTH_MAX */
    KEY_LENGTHS_BY_ORIGIN = 16, /* plus the origin's symbol */
    LOW_NIBBLE_WIDTH_MAX = 7
};

/* The bits of a distance less one, above its low nibble. */
CTXZ_INLINE uint32_t width_of(uint32_t distance)
{
    return floor_log2((distance - 1) >> 3 | 1);
}

/* The bits below the top one go plainly, but for the low nibble, which records often align. */
CTXZ_INLINE uint32_t code_distance(coder c, const view *v, match_symbols *s, uint32_t distance)
{
    const uint32_t group = s->origin.value - ORIGINS_DISTANCE;
    const uint32_t width =
        CDF_SYMBOLS * group +
        code_digit(c, s, cdf_at(v, TABLE_DIGITS, KEY_WIDTHS + group), width_of(distance));
    const uint32_t top = 1U << min_u32(width, WIDTH_MAX) >> 1;
    const uint32_t high =
        top + code_plain_bits(c, floor_log2(top | 1), ((distance - 1) >> 4) - top);
    cdf *context = cdf_at(v, TABLE_DIGITS, KEY_LOW_NIBBLES + min_u32(width, LOW_NIBBLE_WIDTH_MAX));
    distance = 1 + (high << 4 | code_digit(c, s, context, distance - 1));
    if (c.reader != NULL && (width > WIDTH_MAX || distance - 1 > v->m->distance_mask ||
                             distance > v->now.position + v->m->lap_length)) {
        range_reject(c.reader);
        return 1;
    }
    return distance;
}

/* Sets the match's origin and distance. */
CTXZ_INLINE void code_origin(coder c, const view *v, const token_context *x, ring r,
                             match_symbols *s, token *match)
{
    static const uint8_t first_origin[ORIGINS_DISTANCE] = {0, 1, 2, 3,  4,  5,  6,
                                                           7, 8, 9, 10, 14, 18, 26};
    static const uint8_t plain_bits[ORIGINS_DISTANCE] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 2, 3, 3};
    static const uint8_t symbol_of[ORIGIN_DISTANCE] = {
        0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 10, 10, 10, 11, 11, 11,
        11, 12, 12, 12, 12, 12, 12, 12, 12, 13, 13, 13, 13, 13, 13, 13, 13};
    const uint32_t by_kind = KIND_STRIDE * (v->now.kinds % KINDS);
    const symbol origin = {.first = cdf_at(v, TABLE_ORIGINS, by_kind + 2 * last_byte(v)),
                           .second = cdf_at(v, TABLE_ORIGINS, by_kind + 2 * x->predicted_key + 1),
                           .weights = weights_for(v, WEIGHT_ORIGIN),
                           .value = unlikely(match->origin == ORIGIN_DISTANCE)
                                        ? ORIGINS_DISTANCE + width_of(match->distance) / CDF_SYMBOLS
                                        : symbol_of[match->origin]};
    s->origin = code_symbol(c, v, origin);
    s->digits = 0;
    if (unlikely(s->origin.value >= ORIGINS_DISTANCE)) {
        match->origin = ORIGIN_DISTANCE;
        match->distance = code_distance(c, v, s, match->distance);
        return;
    }
    const uint32_t first = first_origin[s->origin.value];
    match->origin = first + code_plain_bits(c, plain_bits[s->origin.value], match->origin - first);
    const uint32_t recent = choose(match->origin == ORIGIN_REPEAT, v->now.repeat, v->now.former);
    const uint32_t ranked = ring_distance(v, r, match->origin - ORIGIN_RANK);
    match->distance = choose(match->origin >= ORIGIN_RANK, ranked, recent);
}

/* The symbols of lengths. Those below LENGTHS_MEDIUM are the length less its minimum. */
enum {
    LENGTHS_MEDIUM = 9, /* this and the next four are followed by a digit */
    LENGTHS_LONG = 14,  /* by two */
    LENGTHS_TO_STOP = 15,
    MEDIUM_GROUPS = LENGTHS_LONG - LENGTHS_MEDIUM,
    LONG_FIRST = LENGTHS_MEDIUM + CDF_SYMBOLS * MEDIUM_GROUPS
};

#define LENGTH_CONTEXT_SPAN 10 /* bytes of the source */

_Static_assert(MATCH_MAX == REPEAT_MIN + LONG_FIRST + 255, "the longest of every origin");

/* The length of a match that ends with the first stop byte in its source; 0 if there is none. */
CTXZ_INLINE uint32_t length_to_stop(const view *v, uint32_t distance)
{
    const uint8_t *source = source_at(v, distance);
    const uint8_t *stop = memchr(source, (uint8_t)v->m->ending.stop, min_u32(distance, MATCH_MAX));
    return stop != NULL ? (uint32_t)(stop - source) + 1 : 0;
}

/*
 * A match tends to end at a separator in its source, so their pattern is the context. A source
 * that runs into the match itself has its distance instead.
 */
CTXZ_INLINE uint32_t length_key(const view *v, token match)
{
    if (unlikely(match.origin == ORIGIN_DISTANCE))
        return 0;
    const uint32_t patterns = 1U << LENGTH_CONTEXT_SPAN;
    const uint32_t shape = match.distance < SEPARATOR_SPAN
                               ? patterns + match.distance
                               : chunk_separators(source_at(v, match.distance)) % patterns;
    return hash_key(2 * (shape + 1) + (match.origin >= ORIGIN_RANK));
}

/* Returns the length. The digits' keys follow that of the first symbol. */
CTXZ_INLINE uint32_t code_length(coder c, const view *v, match_symbols *s, token match,
                                 bool to_stop)
{
    const uint32_t key = length_key(v, match);
    const uint32_t least = REPEAT_MIN + (MATCH_MIN - REPEAT_MIN) * (match.origin >= ORIGIN_RANK);
    const uint32_t excess = match.length - least;
    const uint32_t grouped = LENGTHS_MEDIUM + (excess - LENGTHS_MEDIUM) / CDF_SYMBOLS;
    const symbol length = {
        .first = cdf_at(v, TABLE_LENGTHS, key),
        .extra = cdf_at(v, TABLE_DIGITS, KEY_LENGTHS_BY_ORIGIN + s->origin.value),
        .weights = weights_for(v, WEIGHT_LENGTH),
        .value = to_stop ? LENGTHS_TO_STOP : min_u32(min_u32(excess, grouped), LENGTHS_LONG)};
    s->length = code_symbol(c, v, length);
    if (s->length.value < LENGTHS_MEDIUM)
        return least + s->length.value;
    if (s->length.value == LENGTHS_TO_STOP)
        return c.reader != NULL ? length_to_stop(v, match.distance) : match.length;

    const uint32_t group = s->length.value - LENGTHS_MEDIUM;
    cdf *context = cdf_at(v, TABLE_LENGTHS, key + 1 + group);
    uint32_t high = 0;
    if (s->length.value == LENGTHS_LONG) {
        high = code_digit(c, s, context, (excess - LONG_FIRST) / CDF_SYMBOLS);
        context = cdf_at(v, TABLE_LENGTHS, key + 2 + group + high);
    }
    return least + LENGTHS_MEDIUM + CDF_SYMBOLS * (group + high) +
           code_digit(c, s, context, excess - LENGTHS_MEDIUM);
}

#define OVERHEAD_RATE 2U /* as a multiple of that of the literals' mean cost */

/* What a match by distance has cost, beyond a bit for each octave of that distance. */
CTXZ_INLINE uint32_t overhead_of(uint32_t flag_prob, const match_symbols *s, uint32_t distance)
{
    const uint32_t plain_bits = max_u32(width_of(distance), 1) - 1;
    uint32_t cost = COST_ONE_BIT * plain_bits + cost_of(flag_prob, PROB_BITS) +
                    cost_of(s->origin.width * s->length.width, 2 * CDF_BITS);
    for (size_t i = 0; i < s->digits; i++)
        cost += cost_of(s->digit[i].width, CDF_BITS);
    return cost - min_u32(cost, COST_ONE_BIT * floor_log2(distance));
}

CTXZ_INLINE void learn_match(const view *v, const token_context *x, const match_symbols *s,
                             token match)
{
    if (unlikely(match.origin == ORIGIN_DISTANCE))
        v->m->distance_overhead +=
            OVERHEAD_RATE *
            (overhead_of(match_prob(v, x), s, match.distance) - mean_distance_overhead(v));
    learn_flag(v, x, true);
    learn_symbol(v, &s->origin);
    learn_symbol(v, &s->length);
    for (size_t i = 0; i < s->digits; i++)
        cdf_learn(s->digit[i].context, cdf_goal(s->digit[i].value));
}

#endif

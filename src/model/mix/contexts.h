/* The contexts that mix predicts from, the most useful first, and the statistics behind them. */
#ifndef CTXZ_MODEL_MIX_CONTEXTS_H
#define CTXZ_MODEL_MIX_CONTEXTS_H

#include "model/mix/match.h"

#define CONTEXTS_MAX 13

#define COLUMN_MAX 255

#define PAIR_MULTIPLIER 0x632be5abU

/* Bytes from this one up count as letters. */
#define FIRST_LETTER 0x40
#define CASE_BIT 0x20U

/* Six low zero bits, so that a byte leaves a hash after five more. */
#define FIELD_MULTIPLIER (45U << 6)

#define BINARY_SHARE_SHIFT 8

/* Bit c is set for the control codes c that text lacks. FIX separates its fields with 0x01. */
#define BINARY_CODES \
    ~(UINT32_C(1) << 0x01 | UINT32_C(1) << '\t' | UINT32_C(1) << '\n' | UINT32_C(1) << '\r')

#define ROW_VOTE 4 /* a vote for the row's length outweighs so many against it */
#define ROW_VOTES_MAX 64

CTXZ_INLINE uint32_t hash_pair(uint32_t a, uint32_t b)
{
    return a + b * PAIR_MULTIPLIER;
}

CTXZ_INLINE uint32_t hash_long(uint64_t value)
{
    return (uint32_t)(value * HASH_MULTIPLIER >> 32);
}

/* The last bytes from FIRST_LETTER up, whatever their case; eight at most. */
CTXZ_INLINE uint64_t current_word(uint64_t recent)
{
    const uint64_t each_byte = UINT64_MAX / 0xff;
    const uint64_t others = ~(recent >> 7 | recent >> 6) & each_byte;
    return (recent | (~recent >> 2 & CASE_BIT * each_byte)) & (others - 1) & ~others;
}

/* Before `byte` is appended. */
CTXZ_INLINE void track_words(mix_state *s, unsigned byte)
{
    const uint64_t word = current_word(s->registers.recent);
    if (byte < FIRST_LETTER && word != 0)
        s->last_word = hash_long(word);
    if (byte_classes[byte] > CLASS_DIGIT)
        s->punctuation = s->punctuation * FIELD_MULTIPLIER + byte;
}

CTXZ_INLINE uint32_t class_back(const registers *r, const unsigned back)
{
    return byte_classes[(uint8_t)(r->recent >> 8 * back)];
}

/* `steady` and `eager` are the bytes that the matches predict. */
CTXZ_INLINE void text_contexts(uint32_t context[CONTEXTS_MAX], const mix_state *s, unsigned steady,
                               unsigned eager)
{
    const registers *r = &s->registers;
    const uint32_t order4 = (uint32_t)r->recent, order1 = order4 & 0xff;
    const uint32_t outside_word = mask_if(order1 < FIRST_LETTER);
    const uint32_t column = min_u32(r->position - r->line_start, COLUMN_MAX);
    const uint32_t letters = hash_long(current_word(r->recent));
    const uint32_t field = r->digit_place + (steady << 8); /* and what it held before */
    const uint32_t word = letters | (order1 & outside_word);
    const uint32_t classes = class_back(r, 0) | class_back(r, 1) << 4 | class_back(r, 2) << 8 |
                             class_back(r, 3) << 12 | class_back(r, 4) << 16;

    context[0] = order1 | (column << 8 & outside_word);
    context[1] = order4 & 0xffff;   /* order 2 */
    context[2] = order4 & 0xffffff; /* order 3 */
    context[3] = select_u32(order1 < FIRST_LETTER, field, hash_pair(eager, order1));
    context[4] = select_u32(is_digit(order1), r->digit_place, word); /* the number or the word */

    context[5] = hash_pair(letters, s->punctuation);
    context[6] = hash_long(r->recent << 24); /* order 5 */
    context[7] = hash_pair(word, s->last_word);
    context[8] = order4;

    context[9] = hash_long(r->recent << 16); /* order 6 */
    context[10] = steady | order1 << 8;
    context[11] = steady | eager << 8;
    context[12] = classes;
}

/* A message's size and opening bytes, as far as they are known. */
CTXZ_INLINE uint32_t message_type(const mix_state *s, const history *h)
{
    const uint32_t known = min_u32(s->registers.position - s->message_start, TYPE_SIZE);
    const uint64_t opening =
        history_before(h, s->message_start + known) & ((UINT64_C(1) << 8 * known) - 1);
    return hash_pair((uint32_t)opening, s->ending.last_size);
}

/*
 * Binary data is messages of a few types, or rows. The byte above is in the same column of the last
 * such message or row. Contexts from the sixth on are set only if `all`.
 */
CTXZ_INLINE void binary_contexts(uint32_t context[CONTEXTS_MAX], const mix_state *s,
                                 const history *h, unsigned steady, const bool all)
{
    const registers *r = &s->registers;
    const uint32_t order4 = (uint32_t)r->recent, order1 = order4 & 0xff;
    const uint32_t second = order4 >> 8 & 0xff;
    const uint32_t row_above = r->position - s->row;
    const uint32_t column = s->in_message ? r->position - s->message_start : r->position % s->row;
    const uint32_t above = s->in_message ? steady : history_byte(h, row_above);

    context[0] = order1;
    context[1] = order4 & 0xffff; /* order 2 */
    context[2] = order4 >> 16;    /* the third and fourth bytes back */
    context[3] = column << 8 | above;
    context[4] =
        s->in_message ? hash_pair(column, message_type(s, h)) : second | r->position % 4 << 8;
    if (!all)
        return;

    const uint32_t above_right = history_byte(h, row_above + 1);
    const uint32_t two_above = 2 * s->row <= s->reach ? history_byte(h, row_above - s->row) : 0;
    context[5] = order4 >> 8 & 0xffff; /* the second and third bytes back */
    context[6] = order4 & 0xffffff;    /* order 3 */
    context[7] = above | above_right << 8 | (order1 & 15) << 16;
    context[8] = steady | order1 << 8;

    context[9] = above | two_above << 8;
    context[10] = above | order1 << 8;
    context[11] = order4;
    context[12] = hash_pair(column, s->row);
}

/* A byte that recurs twice at one distance votes for that as the length of a row. */
CTXZ_INLINE void find_row(mix_state *s, unsigned byte)
{
    const uint32_t gap = (uint16_t)(s->registers.position - s->seen_at[byte]);
    if (gap == s->seen_gap[byte] && gap >= ROW_MIN) {
        if (gap == s->row)
            s->row_votes = min_u32(s->row_votes + ROW_VOTE, ROW_VOTES_MAX);
        else if (s->row_votes > 0)
            s->row_votes--;
        else
            s->row = gap;
    }
    s->seen_at[byte] = (uint16_t)s->registers.position;
    s->seen_gap[byte] = (uint16_t)gap;
}

/* A byte is binary if it is a control code, or a UTF-8 continuation that follows ASCII. */
CTXZ_INLINE void count_binary(mix_state *s, bool counts)
{
    const uint32_t last_two = (uint16_t)s->registers.recent;
    const uint32_t control = ((last_two & 0xe0) == 0) & BINARY_CODES >> last_two % 32;
    const uint32_t stray = (last_two & 0x80c0) == 0x0080;
    const uint32_t step = ((control | stray) << (SHARE_BITS - BINARY_SHARE_SHIFT)) -
                          (s->binary_share >> BINARY_SHARE_SHIFT);
    s->binary_share += step & mask_if(counts);
}

#endif

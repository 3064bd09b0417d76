/*
 * The layout of a profile, as docs/models/profile.md defines it. Every field is an array of bytes,
 * low byte first, so a profile is read in place at any alignment and on any CPU.
 *
 *     head | index | marks | text | slots | CRC-32
 */
#ifndef CTXZ_MODEL_PROFILE_FORMAT_H
#define CTXZ_MODEL_PROFILE_FORMAT_H

#include "model/nibble.h"
#include "model/profile/container.h"

/* A symbol is a byte or the end of a message. Its code is one to three nibbles. */
#define SYMBOL_END 256
#define SYMBOL_COUNT 257
#define CODE_NIBBLES 3
#define NO_CODE 0xffffU

/* The contexts that predict a symbol, and the look-ups in the index (probes) that follow it. */
#define CONTEXTS_FULL 6
#define CONTEXTS_FAST 1
#define PROBES_FULL 2
#define PROBES_FAST 1

/*
 * Each position of the text has a mark: a run length above a grade. In a run, the grade says how
 * often the rest of the run fails. Elsewhere it says how often this one symbol is right.
 */
#define GRADE_BITS 3
#define GRADES 8
#define RUN_MAX 30
#define RUN_END 31 /* in place of a length: the position stands for SYMBOL_END */

/* Position 0 of the text is an end. A match that has nothing to follow points there. */
#define NO_POSITION 0

/* Up to this size of text, an entry of the index has two bytes; otherwise three. */
#define NARROW_TEXT_MAX (64 * KIB)

/* In a full profile, a slot is a signed weight for each node of a nibble, in 1/16 of a bit. */
#define SLOT_SIZE NIBBLE_NODES
#define WEIGHT_BITS 4

/*
 * In a fast profile, a slot is a cumulative distribution (CDF) over a nibble's values. It divides
 * the range of a signed byte among them, and entry v is the last number that belongs to v.
 */
#define SLOT_CDF_BITS 8

/* A context has a slot for the first nibble, 16 for the second and 16 for the third, in a row. */
#define SECOND_NIBBLE_SLOTS_AT 1
#define THIRD_NIBBLE_SLOTS_AT (SECOND_NIBBLE_SLOTS_AT + 16)
#define CONTEXT_SLOTS (THIRD_NIBBLE_SLOTS_AT + 16)

/*
 * The first slots weigh guesses. The match's guess selects a set of weights by its grade and
 * length, and the repeat's by its length and whether the two agree. A set has a slot for a code's
 * first nibble and one for the others.
 */
#define LENGTH_GRADE_BITS 3
#define LENGTH_GRADES (1 << LENGTH_GRADE_BITS)
#define GRADE_REFUTED GRADES /* a run has failed here, so the guess is known to be wrong */
#define MATCH_SETS ((GRADES + 1) * LENGTH_GRADES)
#define REPEAT_SETS (2 * LENGTH_GRADES)
#define GUESS_SLOTS (2 * (MATCH_SETS + REPEAT_SETS))

/* A context is two words of features, with a one in these masks for each bit that it ignores. */
typedef struct context_masks {
    uint8_t recent[8], packed[8];
} context_masks;

typedef struct profile_head {
    profile_prefix prefix;
    uint8_t short_codes; /* so many symbols have codes of one nibble */
    uint8_t slot_count[4], index_count[4], text_size[4];
    uint8_t start[4];    /* the position that a message's match starts at */
    uint8_t key_mask[4]; /* the key is these bits of the four bytes before key_column */
    uint8_t key_column[2];
    uint8_t probe_length[PROBES_FULL]; /* the shortest match that each probe accepts */
    context_masks probe[PROBES_FULL];
    context_masks context[CONTEXTS_FULL];
    uint8_t run_miss[GRADES * LENGTH_GRADES][2]; /* the probability that a run fails */
    uint8_t miss_here[2 * (RUN_MAX + 1)][2];     /* and then, that it fails at the next byte */
    uint8_t code[SYMBOL_COUNT][2];               /* nibbles from bit 11 down */
    uint8_t symbol[SYMBOL_COUNT][2];             /* in the order of their codes */
} profile_head;

_Static_assert(sizeof(profile_head) == 1440, "the head has no padding");

/* Where a profile's parts are, and the fields that are read for every symbol. */
typedef struct profile_view {
    const profile_head *head;
    const uint8_t *index, *marks, *text, *slots;
    uint32_t context_slots; /* the count of slots at which a context may start */
    uint32_t index_count, index_width, position_mask;
    uint32_t start, key_column, key_mask, short_codes;
} profile_view;

CTXZ_INLINE bool is_full(const profile_head *head)
{
    return head->prefix.kind == PROFILE_FULL;
}

CTXZ_INLINE unsigned probe_count(bool full)
{
    return full ? PROBES_FULL : PROBES_FAST;
}

CTXZ_INLINE uint32_t index_width(uint32_t text_size)
{
    return text_size <= NARROW_TEXT_MAX ? 2 : 3;
}

CTXZ_INLINE uint64_t profile_size(uint32_t slot_count, uint32_t index_count, uint32_t text_size)
{
    return sizeof(profile_head) + (uint64_t)slot_count * SLOT_SIZE +
           (uint64_t)index_count * index_width(text_size) + 2 * (uint64_t)text_size +
           PROFILE_CRC_SIZE;
}

CTXZ_INLINE profile_view view_profile(const uint8_t *bytes)
{
    const profile_head *head = (const profile_head *)bytes;
    const uint32_t slot_count = load_le32(head->slot_count);
    const uint32_t text_size = load_le32(head->text_size);
    profile_view v = {.head = head,
                      .index = bytes + sizeof *head,
                      .context_slots = slot_count - GUESS_SLOTS - CONTEXT_SLOTS + 1,
                      .index_count = load_le32(head->index_count),
                      .index_width = index_width(text_size),
                      .start = load_le32(head->start),
                      .key_column = load_le16(head->key_column),
                      .key_mask = load_le32(head->key_mask),
                      .short_codes = head->short_codes};
    v.position_mask = (UINT32_C(1) << 8 * v.index_width) - 1;
    v.marks = v.index + (size_t)v.index_count * v.index_width;
    v.text = v.marks + text_size;
    v.slots = v.text + text_size;
    return v;
}

CTXZ_INLINE uint32_t index_entry(const profile_view *v, uint32_t bucket)
{
    return load_le32(v->index + (size_t)bucket * v->index_width) & v->position_mask;
}

CTXZ_INLINE unsigned mark_run(unsigned mark)
{
    return mark >> GRADE_BITS;
}

CTXZ_INLINE unsigned mark_grade(unsigned mark)
{
    return mark % GRADES;
}

CTXZ_INLINE bool mark_is_run(unsigned mark)
{
    return mark_run(mark) - 1 < RUN_MAX;
}

/* A first nibble below short_codes is a whole code, and this one is followed by two more. */
#define LONG_CODE_NIBBLE 15

CTXZ_INLINE uint32_t code_of(const profile_view *v, unsigned symbol)
{
    return load_le16(v->head->code[symbol]);
}

/* The first `count` nibbles of a code. */
CTXZ_INLINE uint32_t code_prefix(uint32_t code, unsigned count)
{
    return code >> 4 * (CODE_NIBBLES - count);
}

CTXZ_INLINE unsigned code_length(uint32_t first_nibble, uint32_t short_codes)
{
    return first_nibble < short_codes ? 1 : first_nibble < LONG_CODE_NIBBLE ? 2 : 3;
}

/* A code's index in profile_head.symbol. Ranks from SYMBOL_COUNT on are unused. */
CTXZ_INLINE uint32_t code_rank(uint32_t nibbles, unsigned length, uint32_t short_codes)
{
    /* Each shorter code fills one rank but rules out 16 codes of the next length. */
    const uint32_t rank_of_two = nibbles - (16 - 1) * short_codes;
    const uint32_t rank_of_three = rank_of_two - (16 - 1) * 16 * LONG_CODE_NIBBLE;
    return length == 1 ? nibbles : length == 2 ? rank_of_two : rank_of_three;
}

/* The symbol whose code is these nibbles, or SYMBOL_COUNT if none has it. */
CTXZ_INLINE unsigned symbol_of(const profile_view *v, uint32_t nibbles, unsigned length)
{
    const uint32_t rank = code_rank(nibbles, length, v->short_codes);
    return rank < SYMBOL_COUNT ? load_le16(v->head->symbol[rank]) : SYMBOL_COUNT;
}

/* Whether the code that starts with `nibbles`, `length` of them, ends there. */
CTXZ_INLINE bool code_is_whole(const profile_view *v, uint32_t nibbles, unsigned length)
{
    return length == 1 ? nibbles < v->short_codes : length == 3 || nibbles < 16 * LONG_CODE_NIBBLE;
}

#endif

/* What is known of the data's structure: words and fields in text, rows in binary data. */
#ifndef CTXZ_MODEL_AUTO_MIX_STRUCTURE_H
#define CTXZ_MODEL_AUTO_MIX_STRUCTURE_H

#include "coder/base.h"
#include "model/auto/mix/tables.h"

/* The first three make words. */
typedef enum byte_class {
    CLASS_LOWER,
    CLASS_UPPER,
    CLASS_HIGH,
    CLASS_DIGIT,
    CLASS_SPACE,
    CLASS_LINE,
    CLASS_MARK,
    CLASS_CONTROL,
    CLASSES
} byte_class;

#define WITHIN(c, first, last) ((c) >= (first) && (c) <= (last))
#define CLASS_OF(c, unused)                     \
    (WITHIN(c, 'a', 'z')          ? CLASS_LOWER \
     : WITHIN(c, 'A', 'Z')        ? CLASS_UPPER \
     : WITHIN(c, '0', '9')        ? CLASS_DIGIT \
     : WITHIN(c, 0x80, 0xf4)      ? CLASS_HIGH  \
     : (c) == ' ' || (c) == '\t'  ? CLASS_SPACE \
     : (c) == '\n' || (c) == '\r' ? CLASS_LINE  \
     : WITHIN(c, '!', '~')        ? CLASS_MARK  \
                                  : CLASS_CONTROL)
static const uint8_t class_of[256] = {EACH_64(CLASS_OF, 0, 0), EACH_64(CLASS_OF, 64, 0),
                                      EACH_64(CLASS_OF, 128, 0), EACH_64(CLASS_OF, 192, 0)};

/* Oddness is the recent share, in 1/65536, of bytes that text lacks. */
#define ODDNESS_SHIFT 8
#define ODDNESS_OF_BINARY 2000

#define ROW_MIN 3
#define ROW_VOTE 4 /* a vote for the row's length counts as so many against it */
#define ROW_VOTES_MAX 64

typedef struct structure {
    uint32_t classes; /* of the last bytes, three bits each */
    uint32_t word;    /* a hash of the current word, or zero between words */
    uint32_t last_word;
    uint32_t skeleton; /* a hash of the last few bytes that were not digits */
    uint32_t digits;   /* since then */
    uint32_t marks;    /* a hash of the last few bytes that were neither letters nor digits */
    uint32_t since_mark;
    uint32_t oddness;
    uint32_t column; /* in the message, and in the line or the row */
    uint32_t row, votes;
} structure;

/* Where each byte value was last seen, and how long before that. */
typedef struct sightings {
    uint16_t at[256], gap[256];
} sightings;

CTXZ_INLINE structure structure_start(void)
{
    return (structure){.row = ROW_MIN};
}

CTXZ_INLINE bool structure_is_binary(const structure *s)
{
    return s->oddness > ODDNESS_OF_BINARY;
}

/* A byte that recurs twice at one distance votes for that as the length of a row. */
CTXZ_INLINE void structure_find_row(structure *s, sightings *seen, uint32_t position, unsigned byte)
{
    const uint32_t gap = (uint16_t)(position - seen->at[byte]);
    if (gap == seen->gap[byte] && gap >= ROW_MIN) {
        if (gap == s->row)
            s->votes = min_u32(s->votes + ROW_VOTE, ROW_VOTES_MAX);
        else if (s->votes > 0)
            s->votes--;
        else
            s->row = gap;
    }
    seen->at[byte] = (uint16_t)position;
    seen->gap[byte] = (uint16_t)gap;
}

/* All ones if the condition holds. Masks keep out branches that the data would decide. */
CTXZ_INLINE uint32_t mask_if(bool condition)
{
    return -(uint32_t)condition;
}

/* Keeps about the last five bytes for which `mask` was set. */
CTXZ_INLINE uint32_t roll_if(uint32_t mask, uint32_t hash, unsigned byte)
{
    return hash + ((hash * 63 + byte * 45) & mask);
}

/* The last word and the marks are kept only if `thorough`. */
CTXZ_INLINE void structure_advance(structure *s, sightings *seen, uint32_t position, unsigned byte,
                                   const bool thorough)
{
    const unsigned kind = class_of[byte];
    const uint32_t letter = mask_if(kind <= CLASS_HIGH);
    const uint32_t digit = mask_if(kind == CLASS_DIGIT);
    if (thorough) {
        s->last_word ^= (s->last_word ^ s->word) & ~letter & mask_if(s->word != 0);
        s->marks = roll_if(~(letter | digit), s->marks, byte);
        s->since_mark = (s->since_mark + 1) & (letter | digit);
    }
    const unsigned folded = byte | (mask_if(kind == CLASS_UPPER) & ('a' - 'A'));
    s->word = (s->word + folded) * 0x2f0b4c47U & letter;
    s->skeleton = roll_if(~digit, s->skeleton, byte);
    s->digits = (s->digits + 1) & digit;

    /* In UTF-8, a continuation byte follows another high one. Text protocols separate with 0x01. */
    const uint32_t odd = (mask_if(byte >> 6 == 2) & mask_if(s->classes % CLASSES != CLASS_HIGH)) |
                         (mask_if(kind == CLASS_CONTROL) & mask_if(byte != 1));
    s->oddness += (odd & 1U << ODDNESS_SHIFT) - (s->oddness >> ODDNESS_SHIFT);
    s->classes = s->classes * CLASSES + kind;

    if (structure_is_binary(s)) {
        s->column = (s->column + 1) & mask_if(s->column + 1 < s->row);
        structure_find_row(s, seen, position, byte);
    } else {
        s->column = (s->column + 1) & mask_if(kind != CLASS_LINE);
    }
}

#endif

/* What is known of the data's structure: words and fields in text, rows in binary data. */
#ifndef CTXZ_MODEL_MIX_STRUCTURE_H
#define CTXZ_MODEL_MIX_STRUCTURE_H

#include "coder/base.h"
#include "model/mix/tables.h"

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

/* Two more kinds of byte differ from their class only in being odd or not. */
#define KIND_FOLLOWER (CLASSES + CLASS_HIGH)     /* in UTF-8 these follow another high byte */
#define KIND_SEPARATOR (CLASSES + CLASS_CONTROL) /* text protocols separate fields with 0x01 */

#define WITHIN(c, first, last) ((c) >= (first) && (c) <= (last))
#define KIND_OF(c, unused)                         \
    (WITHIN(c, 'a', 'z')          ? CLASS_LOWER    \
     : WITHIN(c, 'A', 'Z')        ? CLASS_UPPER    \
     : WITHIN(c, '0', '9')        ? CLASS_DIGIT    \
     : WITHIN(c, 0x80, 0xbf)      ? KIND_FOLLOWER  \
     : WITHIN(c, 0xc0, 0xf4)      ? CLASS_HIGH     \
     : (c) == ' ' || (c) == '\t'  ? CLASS_SPACE    \
     : (c) == '\n' || (c) == '\r' ? CLASS_LINE     \
     : WITHIN(c, '!', '~')        ? CLASS_MARK     \
     : (c) == 1                   ? KIND_SEPARATOR \
                                  : CLASS_CONTROL)
static const uint8_t kind_of[256] = {EACH_64(KIND_OF, 0, 0), EACH_64(KIND_OF, 64, 0),
                                     EACH_64(KIND_OF, 128, 0), EACH_64(KIND_OF, 192, 0)};

CTXZ_INLINE uint32_t class_of(unsigned byte)
{
    return kind_of[byte] % CLASSES;
}

/* Oddness is the recent share, in 1/65536, of bytes that text lacks. */
#define ODDNESS_SHIFT 8
#define ODDNESS_OF_BINARY 2000

/* What a kind of byte does to the structure. Factors and masks stand in for branches. */
typedef struct effect {
    uint32_t class;
    uint32_t to_lower, word_factor;
    uint32_t skeleton_factor, not_digit, digit;
    uint32_t not_line;
    uint32_t odd_after; /* bit ODDNESS_SHIFT + c is set if it is odd after class c */
} effect;

#define IS(kind, c) ((kind) % CLASSES == (c))
#define MASK_IF(condition) ((condition) ? UINT32_MAX : 0)
#define EFFECT(kind, unused)                                                                   \
    {                                                                                          \
        .class = (kind) % CLASSES, .to_lower = IS(kind, CLASS_UPPER) ? 'a' - 'A' : 0,          \
        .word_factor = (kind) % CLASSES <= CLASS_HIGH ? 0x2f0b4c47U : 0,                       \
        .skeleton_factor = IS(kind, CLASS_DIGIT) ? 1 : ROLL_FACTOR,                            \
        .not_digit = MASK_IF(!IS(kind, CLASS_DIGIT)), .digit = MASK_IF(IS(kind, CLASS_DIGIT)), \
        .not_line = MASK_IF(!IS(kind, CLASS_LINE)),                                            \
        .odd_after = (kind) == KIND_FOLLOWER ? ~(1U << (ODDNESS_SHIFT + CLASS_HIGH))           \
                                             : MASK_IF((kind) == CLASS_CONTROL)                \
    }

/* A hash that is multiplied by this for each byte keeps about the last five. */
#define ROLL_FACTOR (45 * 64)

static const effect effects[2 * CLASSES] = {EACH_16(EFFECT, 0, 0)};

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

/* The last word and the marks are kept only if `thorough`. */
CTXZ_INLINE void structure_advance(structure *s, sightings *seen, uint32_t position, unsigned byte,
                                   const bool thorough)
{
    const effect *e = &effects[kind_of[byte]];
    if (thorough) {
        const uint32_t letter = mask_if(e->word_factor != 0);
        const uint32_t mark = ~letter & e->not_digit;
        s->last_word ^= (s->last_word ^ s->word) & ~letter & mask_if(s->word != 0);
        s->marks += (s->marks * (ROLL_FACTOR - 1) + byte) & mark;
        s->since_mark = (s->since_mark + 1) & ~mark;
    }
    s->word = (s->word + byte + e->to_lower) * e->word_factor;
    s->skeleton = s->skeleton * e->skeleton_factor + (byte & e->not_digit);
    s->digits = (s->digits + 1) & e->digit;
    s->oddness += (e->odd_after >> s->classes % CLASSES & 1U << ODDNESS_SHIFT) -
                  (s->oddness >> ODDNESS_SHIFT);
    s->classes = s->classes * CLASSES + e->class;

    if (structure_is_binary(s)) {
        s->column = (s->column + 1) & mask_if(s->column + 1 < s->row);
        structure_find_row(s, seen, position, byte);
    } else {
        s->column = (s->column + 1) & e->not_line;
    }
}

#endif

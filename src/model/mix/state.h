/* The state of mix: a header of small tables, then large ones that grow with the data. */
#ifndef CTXZ_MODEL_MIX_STATE_H
#define CTXZ_MODEL_MIX_STATE_H

#include "model/byte_class.h"
#include "model/ending.h"
#include "model/nibble.h"

/* ---- The mixer ---- */

/* The inputs are the two matches, order 0, and hashed contexts. */
#define MATCH_INPUTS 2
#define DIRECT_INPUTS 3
#define INPUTS_MAX 16

/* A context has a slot of weights for the high nibble, and one for the low after each value. */
#define BLOCK_WEIGHTS (17 * NIBBLE_NODES)

/* A match has one for each nibble. Its first block is for when a flag has said that it is wrong. */
#define MATCH_WEIGHTS (2 * NIBBLE_NODES)
#define STEADY_BLOCKS (1 + 8)    /* by the chance of a miss */
#define EAGER_BLOCKS (1 + 2 * 5) /* by length and agreement */

/* A hashed weight's low bits are its age: a count of large errors, which slows its learning. */
#define AGE_BITS 3
#define AGE_MIN 1
#define AGE_MAX 7

/*
 * A nibble uses two sets of gains: one for the state of the matches, and one for the classes of the
 * last two bytes. Among random bytes it uses one of four for the matches, and a fifth. Each of
 * these choices has a set for the high nibble and then one for the low.
 */
#define STEADY_STATES 6
#define EAGER_STATES 4
#define FIRST_NOISE_CHOICE (STEADY_STATES * EAGER_STATES)
#define LAST_NOISE_CHOICE (FIRST_NOISE_CHOICE + 4)
#define FIRST_CLASS_CHOICE (LAST_NOISE_CHOICE + 1)
#define GAIN_SETS (2 * (FIRST_CLASS_CHOICE + CLASS_COUNT * CLASS_COUNT))
#define GAIN_GROUP 8 /* inputs whose gains lie together, as one vector */

/* ---- The flag ---- */

/* A byte gets a flag below some chance of a miss. In files, this is the highest limit. */
#define FLAG_LIMIT_MAX 14000

/* A byte's streak counts its copies in a row that the steady match predicted. */
#define STREAK_UNKNOWN 13
#define STREAKS 14
#define LENGTH_CLASSES 6

/* By streak, length, whether the byte predicted is a digit, and whether the matches agree. */
#define FLAG_CONTEXTS (STREAKS * LENGTH_CLASSES * 4)

/* A score is log2 of a chance in 1/PROB_ONE, with so many bits of fraction. */
#define SCORE_BITS 10
#define SCORE_MAX ((PROB_BITS << SCORE_BITS) - 1)
#define MATCH_SCORE_SHIFT 14 /* the further fraction bits of match_score */

/* ---- The kind of data ---- */

/* The cost is an average of the bits that a mixed byte takes. */
#define COST_BITS 12
#define COPY_COST (13U << COST_BITS >> 1) /* above this, copies are allowed */
#define NOISE_COST (7U << COST_BITS)      /* above this, bytes count as random */
#define RANDOM_COST (8U << COST_BITS)

/* Data is binary while over 3% of the mixed bytes are ones that text lacks. */
#define SHARE_BITS 16
#define BINARY_SHARE_MIN 2000

#define ROW_MIN 3

/* ---- Copies ---- */

#define NUMBER_WIDTHS 32
#define NUMBER_TOP_BITS 2
#define NUMBER_LOW_BITS 4

/* Adaptive probabilities for a number: its width, the bits after its first, and its last bits. */
typedef struct number_model {
    uint16_t width[NUMBER_WIDTHS];
    uint16_t top[NUMBER_WIDTHS / 2][1 << NUMBER_TOP_BITS];
    uint16_t low[1 << NUMBER_LOW_BITS];
} number_model;

#define COPY_CONTEXTS 16 /* by the bytes since the last copy */

typedef struct copy_state {
    uint32_t start, end; /* the positions of the latest copy, whose source is the eager match */
    uint32_t left;       /* of its bytes */
    uint32_t credit;     /* each copy adds to it, and each byte spends one */
    uint16_t start_prob[COPY_CONTEXTS];
    number_model distances, lengths;
} copy_state;

/* ---- The state ---- */

/* The filter for x86 calls, within one segment. */
typedef struct call_filter {
    uint32_t position;
    uint32_t left;  /* bytes of an operand still to come */
    uint32_t carry; /* what is still to be added to them */
    bool on;
} call_filter;

/* The bytes that must look memoryless before they are coded as such. */
#define MEMORYLESS_STRETCH (32 * KIB)

typedef struct memoryless_state {
    uint32_t probs_at;
    uint32_t stretch; /* bytes in a row on which mixing has not beaten order 0 */
    uint32_t granted; /* bytes that may be coded by order 0 before mixing is tried again */
    bool on;          /* for this segment */
} memoryless_state;

/* What changes with every byte. */
typedef struct registers {
    uint64_t recent; /* the last eight bytes; the latest is the low byte */
    uint32_t position;
    uint32_t steady, eager; /* the matches' distances */
    uint32_t steady_start;  /* the steady match has been right from this position on */
    uint32_t field;         /* a hash of the last few bytes that were not digits */
    uint32_t digit_place;   /* a hash of the field, and of how many digits have followed it */
    uint32_t line_start;
} registers;

/* A table that doubles by appending a copy of itself. Sizes count entries. */
typedef struct extent {
    uint32_t at; /* from the start of the state */
    uint32_t size, max;
} extent;

/* Zeros before the window, so that the eight bytes before any position can be read. */
#define WINDOW_GUARD 8

#define HASH_MULTIPLIER UINT64_C(0x9e3779b97f4a7c15)

typedef struct mix_state {
    registers registers;

    /* Set by the effort and the memory. */
    uint32_t inputs;
    uint16_t message_flag_limit, file_flag_limit; /* the second is for full segments */
    uint32_t field_shift;
    uint32_t window_mask;
    uint32_t class_mask; /* a small model chooses gains by the last byte's class alone */
    uint32_t first_weights;
    bool narrow; /* the index holds 16-bit positions */

    /* In this order after field_score. Only what is in use is ever touched. */
    uint32_t gains_at;
    extent streaks, index, weights;
    uint32_t window_at;
    uint64_t multiplier; /* of contexts' hashes; it halves when the weights double */
    bool lent;           /* the index has most of the weights' memory */

    /* These follow the mixed bytes. */
    uint32_t mixed;        /* their number */
    uint32_t cost, costed; /* and the position up to which it has counted */
    uint32_t binary_share;
    uint32_t row, row_votes;
    uint32_t swept_mixed, swept_weights;

    uint32_t last_word, punctuation; /* hashes, kept only for inputs after the first group */

    uint32_t segment_start, message_start;
    uint32_t reach;      /* bytes in the window when the segment began */
    uint16_t flag_limit; /* for this segment */
    bool in_message;     /* the segment is a whole message, so that offsets in it mean something */
    bool compressed;     /* the last segment shrank to under half, so the next is not skimmed */

    call_filter calls;
    memoryless_state memoryless;
    uint16_t method_prob[2]; /* that a segment is filtered, and that it is memoryless */
    uint32_t payload_size;   /* decoded so far */
    copy_state copy;
    ending ending;
    uint16_t seen_at[256], seen_gap[256]; /* of each byte value, for finding rows */
    uint16_t set_updates[GAIN_SETS];
    int32_t match_score[FLAG_CONTEXTS];
    CTXZ_ALIGNED(32) int16_t order0[BLOCK_WEIGHTS];
    int16_t steady_weights[STEADY_BLOCKS][MATCH_WEIGHTS];
    int16_t eager_weights[EAGER_BLOCKS][MATCH_WEIGHTS];
    int16_t field_score[];
} mix_state;

/* The weights get the memory that is left, so this size is part of the format. */
#define HEADER_SIZE 6048
_Static_assert(offsetof(mix_state, field_score) == HEADER_SIZE, "the same on every machine");

CTXZ_INLINE void *state_at(const mix_state *s, uint32_t offset)
{
    return (uint8_t *)s + offset;
}

/* Where an input's gain lies among the gains. */
CTXZ_INLINE size_t gain_index(size_t set, size_t input)
{
    return (input / GAIN_GROUP * GAIN_SETS + set) * GAIN_GROUP + input % GAIN_GROUP;
}

CTXZ_INLINE bool is_binary(const mix_state *s)
{
    return s->binary_share > BINARY_SHARE_MIN;
}

CTXZ_INLINE bool is_noisy(const mix_state *s)
{
    return s->cost > NOISE_COST;
}

CTXZ_INLINE bool copies_allowed(const mix_state *s)
{
    return s->cost > COPY_COST;
}

CTXZ_INLINE bool memoryless_is_possible(const mix_state *s)
{
    return s->window_mask + 1 >= MEMORYLESS_STRETCH;
}

/* How far back a distance may go. */
CTXZ_INLINE uint32_t state_reach(const mix_state *s)
{
    return min_u32(s->reach + (s->registers.position - s->segment_start), s->window_mask);
}

#define mix_state_init ctxz_mix_state_init
#define mix_state_grow ctxz_mix_state_grow
#define mix_state_sweep ctxz_mix_state_sweep

void mix_state_init(mix_state *s, uint32_t effort, uint32_t mem, uint32_t segment);

/* Begins a segment of `size` bytes, or 0 if that is not known. Tables may move. */
void mix_state_grow(mix_state *s, uint32_t size);

/* Fades the weights in step with the bytes mixed since the last call. */
void mix_state_sweep(mix_state *s);

#endif

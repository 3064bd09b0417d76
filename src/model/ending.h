/*
 * Where a self-delimiting segment ends, coded inside its payload.
 *
 * A segment opens with its kind. A marked segment ends with the same byte as the one before it:
 * after each step whose last byte is that one, a flag says whether this is the end. Line-based
 * and bracketed messages so cost a small fraction of a bit. The other kinds give the size.
 *
 *     encode:  ending_put_opening; after each step that ends on ending.stop, ending_put_flag;
 *              at last ending_close
 *     decode:  ending_get_opening if cursor.phase is ENDING_UNOPENED; ending_get_flag likewise,
 *              as a step of its own; ending_close once, when cursor.left comes to zero
 */
#ifndef CTXZ_MODEL_ENDING_H
#define CTXZ_MODEL_ENDING_H

#include "coder/range.h"

typedef enum ending_kind {
    ENDING_MARKED,
    ENDING_FULL, /* the stream's segment size */
    ENDING_SAME, /* the size of the last segment that was not marked */
    ENDING_SIZED
} ending_kind;

/* The value of cursor.phase at a segment's start; the others are the model's. */
#define ENDING_UNOPENED 0

#define ENDING_NO_BYTE 256

/* A size is coded as its width, floor(log2 size), and then its bits below the highest. */
#define ENDING_WIDTH_BITS 5U
#define ENDING_WIDTHS (1U << ENDING_WIDTH_BITS)

/*
 * While flags always say "end", as with lines, they share one probability. A flag that says "not
 * yet" shows that the stop byte also occurs within messages, as a bracket does. For the next
 * ENDING_NESTED_SEGMENTS ends, a flag's context is the byte before and the number of flags so far.
 */
#define ENDING_NESTED_SEGMENTS 16
#define ENDING_FLAG_COUNT_BITS 4
#define ENDING_FLAG_HASH_BITS 6
#define ENDING_FLAG_HASH 0x9e3779b1U /* a prime near 2^32 over the golden ratio */

typedef struct ending {
    uint32_t stop;      /* the byte after which a flag is due, or ENDING_NO_BYTE */
    uint32_t segment;   /* the stream's segment size */
    uint32_t last_size; /* of the last segment that was not marked */
    uint32_t last_byte; /* of the previous segment */
    uint8_t kind;
    uint8_t flag_count;    /* in this segment so far; it saturates */
    uint8_t nested_left;   /* counts down from ENDING_NESTED_SEGMENTS */
    uint8_t size_repeated; /* whether the last two sizes were equal */
    uint16_t kind_prob[ENDING_SIZED + 1][ENDING_SIZED]; /* by previous kind, for a unary code */
    uint16_t width_prob[ENDING_WIDTHS];                 /* a binary tree, with its root at 1 */
    uint16_t size_prob[256];
    uint16_t flag_prob[1 << ENDING_FLAG_HASH_BITS];
} ending;

/* A probability's low bits count its updates, so that its learning rate can start high. */
#define ENDING_COUNT_MASK 7U
#define ENDING_EVEN (PROB_ONE / 2)

/* Probabilities are coded in steps of this, which keeps them away from 0 and PROB_ONE. */
#define ENDING_PROB_STEP 16U

/* The probability to give the range coder: the middle of the step. */
CTXZ_INLINE uint32_t ending_chance(uint16_t prob)
{
    return (prob & ~(ENDING_PROB_STEP - 1)) | ENDING_PROB_STEP / 2;
}

/* The learning rate falls with the count: 1/2, 1/4, 1/4, 1/8, 1/8, 1/16, 1/16, and then 1/64. */
CTXZ_INLINE void ending_learn(uint16_t *prob, unsigned bit)
{
    const uint32_t count = *prob & ENDING_COUNT_MASK;
    const uint32_t shift = 1 + (count + 1) / 2 + (count == ENDING_COUNT_MASK);
    uint32_t p = *prob | ENDING_COUNT_MASK;
    p = bit != 0 ? p + ((PROB_ONE - 1 - p) >> shift) : p - (p >> shift);
    *prob = (uint16_t)((p & ~ENDING_COUNT_MASK) | min_u32(count + 1, ENDING_COUNT_MASK));
}

/*
 * The same functions walk an opening's binary decisions in three ways: they encode with a writer,
 * decode with a reader, and update the probabilities with neither.
 */
typedef struct ending_walk {
    range_encoder *writer;
    range_decoder *reader;
} ending_walk;

CTXZ_INLINE unsigned ending_decide(ending_walk walk, uint16_t *prob, unsigned bit)
{
    if (walk.reader != NULL)
        return range_decode_bit(walk.reader, ending_chance(*prob));
    if (walk.writer != NULL)
        range_encode_bit(walk.writer, ending_chance(*prob), bit);
    else
        ending_learn(prob, bit);
    return bit;
}

/* ending.c has these, in one build for all models. */
void ctxz_ending_init(ending *e, uint32_t segment);
void ctxz_ending_put_opening(ending *e, range_encoder *rc, const uint8_t *in, size_t size);
bool ctxz_ending_get_opening(ending *e, range_decoder *rc, decode_io *io);

#define ending_init ctxz_ending_init

/* The call works on a copy of the coder, so that the model's own can stay in registers. */
CTXZ_INLINE void ending_put_opening(ending *e, range_encoder *rc, const uint8_t *in, size_t size)
{
    range_encoder copy = *rc;
    ctxz_ending_put_opening(e, &copy, in, size);
    *rc = copy;
}

/*
 * Reads the opening and sets cursor.left, before any byte is delivered. Returns false, and leaves
 * `e` and `io` unchanged, if the step does not settle.
 */
CTXZ_INLINE bool ending_get_opening(ending *e, range_decoder *rc, decode_io *io)
{
    range_decoder copy = *rc;
    const bool settled = ctxz_ending_get_opening(e, &copy, io);
    range_save(rc, &copy);
    return settled;
}

/* `before` is the byte that precedes the stop byte. */
CTXZ_INLINE uint16_t *ending_flag_prob(ending *e, unsigned before)
{
    if (e->nested_left == 0)
        return &e->flag_prob[0];
    const uint32_t context = before << ENDING_FLAG_COUNT_BITS | e->flag_count;
    return &e->flag_prob[context * ENDING_FLAG_HASH >> (32 - ENDING_FLAG_HASH_BITS)];
}

CTXZ_INLINE void ending_learn_flag(ending *e, unsigned before, bool end)
{
    ending_learn(ending_flag_prob(e, before), end);
    e->flag_count = (uint8_t)min_u32(e->flag_count + 1U, (1U << ENDING_FLAG_COUNT_BITS) - 1);
    e->nested_left =
        (uint8_t)(end ? e->nested_left - (e->nested_left != 0) : ENDING_NESTED_SEGMENTS);
}

CTXZ_INLINE void ending_put_flag(ending *e, range_encoder *rc, unsigned before, bool end)
{
    range_encode_bit(rc, ending_chance(*ending_flag_prob(e, before)), end);
    ending_learn_flag(e, before, end);
}

/*
 * Reads a flag into *end. Returns false, and leaves `e` unchanged, if the step does not settle. At
 * the end, the caller delivers its output and zeroes cursor.left.
 */
CTXZ_INLINE bool ending_get_flag(ending *e, range_decoder *rc, unsigned before, bool *end)
{
    *end = range_decode_bit(rc, ending_chance(*ending_flag_prob(e, before))) != 0;
    if (!range_settled(rc))
        return false;
    ending_learn_flag(e, before, *end);
    return true;
}

/* Records the segment's last byte. Calling it twice does no harm. */
CTXZ_INLINE void ending_close(ending *e, unsigned last_byte)
{
    e->last_byte = last_byte;
}

#endif

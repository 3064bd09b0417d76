/*
 * Predicting one nibble as a sum of logits.
 *
 * A nibble is four binary decisions, on a tree of 15 nodes. Each input owns a slot of 16 weights,
 * one a node, and a node's logit is the sum over the inputs of weight times the input's gain.
 * Weights and gains then follow the gradient of the coding cost, so each context learns only what
 * the others left unexplained, and one never seen says nothing.
 *
 * Two kernels give the same numbers. Each has:
 *
 *     nibble_predict   prepares a nibble whose blocks, gains and guesses are set
 *     nibble_prob      the probability of a one at a node
 *     nibble_decode    reads a value, asking for the probabilities itself
 *     nibble_learn     learns the value, after the probabilities on its path were asked for
 */
#ifndef CTXZ_MODEL_RETIRED_MIX0_NIBBLE_H
#define CTXZ_MODEL_RETIRED_MIX0_NIBBLE_H

#include "coder/range.h"
#include "model/retired/mix0/tables.h"

#define NODES 16 /* node 1 is the root, and node n leads to 2n and 2n + 1 */
#define INPUTS_MAX 16
#define GAIN_SETS 2
#define GAIN_GROUP 8 /* a set holds the gains of whole groups of inputs */

/* The first inputs are guesses at the nibble: their weights count for or against the guess. */
#define GUESSES 2
#define NO_GUESS 16
#define GUESS_PRIOR 3000

/* A weight's low bits count the surprises that it has met, and choose its learning rate. */
#define AGE_MASK 7
#define AGE_BITS 3
#define EVEN_ERROR 16383 /* the error of a prediction that leant neither way */
#define SURPRISE 24576

/* For loops over the inputs. Given a count, clang would unroll before it knows their number. */
#ifdef __clang__
#define UNROLL_INPUTS _Pragma("clang loop unroll(full)")
#else
#define UNROLL_INPUTS _Pragma("GCC unroll 16")
#endif

typedef struct nibble {
    uint16_t *prob;             /* for each node; outside, so that the rest can stay in registers */
    int16_t *block[INPUTS_MAX]; /* each input's weights */
    size_t guess_slot, slot; /* where in its block a guess, and any other input, has this nibble */
    int16_t *gains[GAIN_SETS];     /* an input's gain is the sum over the sets */
    const int16_t *guess[GUESSES]; /* rows of path_sign */
} nibble;

CTXZ_INLINE int16_t *nibble_slot(const nibble *n, unsigned input)
{
    return n->block[input] + (input < GUESSES ? n->guess_slot : n->slot);
}

/* path_sign[n][node] is 1 or -1 where nibble n takes a one or a zero at the node, and else 0. */
#define SIGN_AT(node, n, below) \
    ((16 + (n)) >> ((below) + 1) == (node) ? 2 * ((n) >> (below)&1) - 1 : 0)
#define SIGN(node, n) SIGN_AT(node, n, ((node) < 2) + ((node) < 4) + ((node) < 8))
#define SIGNS(n) {EACH_16(SIGN, 0, n)},
#define SIGNS_4(n) SIGNS(n) SIGNS((n) + 1) SIGNS((n) + 2) SIGNS((n) + 3)
static const _Alignas(32) int16_t path_sign[NO_GUESS + 1][NODES] = {SIGNS_4(0) SIGNS_4(4) SIGNS_4(8)
                                                                        SIGNS_4(12)};

/*
 * The logistic function, in straight pieces: a logit of 1024 * i leans 32766 * (2^i - 1) /
 * (2^i + 1). The tables hold low bytes, then high bytes.
 */
#define KNOT_BITS 10
#define LOGIT_MAX ((15 << KNOT_BITS) - 1)
#define LEAN(i) (32766 * ((1 << (i)) - 1) / ((1 << (i)) + 1))
#define LEAN_BYTE(i, shift) (LEAN(i) >> (shift)&255)
#define RISE_BYTE(i, shift) ((LEAN((i) + 1) - LEAN(i)) >> (shift)&255)
#define KNOTS(f)                    \
    {                               \
        {TWICE(EACH_16(f, 0, 0))},  \
        {                           \
            TWICE(EACH_16(f, 0, 8)) \
        }                           \
    }
static const _Alignas(32) uint8_t knot_lean[2][32] = KNOTS(LEAN_BYTE);
static const _Alignas(32) uint8_t knot_rise[2][32] = KNOTS(RISE_BYTE);

/* Each input's learning rate by age. A rate is odd unless its age is the last. */
#define RATE(age, first) ((((first) / (1 + (age)) + 7) & ~1) | ((age) < AGE_MASK))
#define RATES(first) {TWICE(EACH_16(RATE, 0, first))},
#define RATES_4(a, b, c, d) RATES(a) RATES(b) RATES(c) RATES(d)
static const _Alignas(32) uint8_t rate_by_age[INPUTS_MAX][32] = {
    RATES_4(170, 170, 170, 170) RATES_4(212, 170, 128, 232) RATES_4(160, 160, 160, 128)
        RATES_4(160, 128, 128, 128)};

#ifdef CTXZ_AVX2
#include "model/retired/mix0/nibble_avx2.h"
#else
#include "model/retired/mix0/nibble_portable.h"
#endif

#endif

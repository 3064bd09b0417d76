/* The constants of nibble_avx2.h. */
#include "model/retired/mix0/nibble.h"

#ifdef CTXZ_AVX2
#define SAME(lane, value) (value)
#define ALL(value)              \
    {                           \
        EACH_16(SAME, 0, value) \
    }
#define LAST_KNOT (LOGIT_MAX >> KNOT_BITS)
#define SPREAD(lane) ALL(0x0100 + 0x0202 * (lane))

const lanes_constants ctxz_mix0_lanes = {
    .top_bit = ALL(INT16_MIN),
    .guess_prior = ALL(GUESS_PRIOR),
    .logit_max = ALL(LOGIT_MAX),
    .even_error = ALL(EVEN_ERROR),
    .surprise = ALL(SURPRISE),
    .last_knot = {ALL(INT16_MIN + LAST_KNOT), ALL(LAST_KNOT << 8 | 0x80)},
    .age_mask = ALL(AGE_MASK),
    .spread = {SPREAD(0), SPREAD(1), SPREAD(2), SPREAD(3), SPREAD(4), SPREAD(5), SPREAD(6),
               SPREAD(7)},
};
#endif

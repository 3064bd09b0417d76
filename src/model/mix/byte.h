/* Coding a byte that is more than a flag. */
#ifndef CTXZ_MODEL_MIX_BYTE_H
#define CTXZ_MODEL_MIX_BYTE_H

#include "model/mix/flag.h"
#include "model/mix/mixer.h"

/* What one call keeps beside the state. */
typedef struct byte_coder {
    mixer mixer;
    mix_state *state;
    history history;
    int16_t *weights;

    /* For the next byte. */
    forecast forecast;
    bool flagged;
} byte_coder;

CTXZ_INLINE void byte_coder_expect(byte_coder *c, forecast f)
{
    c->forecast = f;
    c->flagged = f.miss_prob < c->state->flag_limit;
}

/* A byte within a copy or a memoryless segment has no flag. */
CTXZ_INLINE void byte_coder_forecast(byte_coder *c)
{
    byte_coder_expect(c, forecast_next(c->state, &c->history));
    if (unlikely(c->state->copy.left != 0 || c->state->memoryless.on))
        c->flagged = false;
}

CTXZ_INLINE void byte_coder_open(byte_coder *c, mix_state *s)
{
    c->mixer.block[MATCH_INPUTS] = s->order0;
    c->mixer.gains = state_at(s, s->gains_at);
    c->mixer.inputs = s->inputs;
    c->state = s;
    c->history = history_of(s);
    c->weights = state_at(s, s->weights.at);
    byte_coder_forecast(c);
}

#define mix_put_byte CTXZ_VARIANT(ctxz_mix_put_byte)
#define mix_get_byte CTXZ_VARIANT(ctxz_mix_get_byte)

/* If the byte has a flag, that must be a miss. A copy may cover the `size` bytes from `in` on. */
void mix_put_byte(byte_coder *c, range_encoder *coder, const uint8_t *in, size_t size);

/* If the step settles, the model learns the byte, which is then the last of registers.recent. */
bool mix_get_byte(byte_coder *c, range_decoder *coder);

#endif

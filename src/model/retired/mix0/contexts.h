/* The contexts that mix predicts from, the most useful first. */
#ifndef CTXZ_MODEL_RETIRED_MIX0_CONTEXTS_H
#define CTXZ_MODEL_RETIRED_MIX0_CONTEXTS_H

#include "model/retired/mix0/match.h"
#include "model/retired/mix0/structure.h"

/* Inputs before these are the two guesses and order 0. */
#define FIRST_CONTEXT 3
#define CONTEXTS_MAX 13

CTXZ_INLINE uint32_t fold(uint64_t value)
{
    return (uint32_t)(value * UINT64_C(0xd6e8feb86659fd93) >> 32);
}

CTXZ_INLINE uint32_t pair(uint32_t a, uint32_t b)
{
    return a + b * 0x632be5abU;
}

CTXZ_INLINE void text_contexts(uint32_t context[CONTEXTS_MAX], const matcher *m, const structure *s,
                               forecast f)
{
    const uint32_t last = (uint32_t)m->recent;
    const uint32_t between_words = mask_if(s->word == 0);
    const uint32_t word = s->word | (last & 0xff & between_words);
    context[0] = (last & 0xff) | (min_u32(s->column, 255) << 8 & between_words);
    context[1] = last & 0xffff;
    context[2] = last & 0xffffff;
    context[3] = pair(s->skeleton, s->digits << 8 | f.steady);
    context[4] = word;

    context[5] = pair(s->word, s->marks);
    context[6] = fold(m->recent << 24);
    context[7] = pair(word, s->last_word);
    context[8] = f.steady | (m->misses & 15) << 8 | s->digits << 12;

    context[9] = last;
    context[10] = pair(s->marks, min_u32(s->since_mark, 31));
    context[11] = f.steady | f.eager << 8;
    context[12] = s->classes & 0x7fff;
}

CTXZ_INLINE void binary_contexts(uint32_t context[CONTEXTS_MAX], const matcher *m,
                                 const structure *s, forecast f, const past *p)
{
    const uint32_t last = (uint32_t)m->recent;
    const uint32_t above = past_byte(p, m->position - s->row);
    context[0] = last & 0xff;
    context[1] = last & 0xffff;
    context[2] = last >> 16;
    context[3] = s->column << 8 | above;
    context[4] = last >> 8 & 0xff;

    context[5] = last >> 8 & 0xffff;
    context[6] = above | past_byte(p, m->position - 2 * s->row) << 8;
    context[7] = above | past_byte(p, m->position - s->row + 1) << 8 | (last & 15) << 16;
    context[8] = f.steady | (last & 0xff) << 8;

    context[9] = last & 0xffffff;
    context[10] = above | (last & 0xff) << 8;
    context[11] = last;
    context[12] = s->column | s->row << 16;
}

#endif

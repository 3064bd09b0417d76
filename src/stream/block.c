/* A stream's one allocation, and the model that lives in it. */
#include "stream/state.h"

/* What the pending buffer holds at most beside a segment's bytes. */
#define PENDING_EXTRA (CTXZ_HEADER_MAX + RECORD_HEAD_MAX + 1 + CTXZ_TRAILER_SIZE + MODEL_PADDING)

_Static_assert(MODEL_ALIGN + MODEL_PADDING + PENDING_EXTRA <= STREAM_OVERHEAD, "over budget");

size_t ctxz_block_size(const codec *chosen, role r)
{
    const size_t segment = chosen->config.segment;
    const size_t state = ctxz_registry_model(chosen->row, false)->state_size(&chosen->config);
    return MODEL_ALIGN + state + segment + MODEL_PADDING +
           (r == ROLE_ENCODER ? segment + PENDING_EXTRA : 0);
}

/* Makes the block suit header.codec, with a model that has learnt nothing. */
ctxz_status ctxz_block_prepare(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const codec *chosen = &st->header.codec;
    const size_t size = ctxz_block_size(chosen, st->role);
    st->model_ready = false;
    if (st->role == ROLE_DECODER && size > st->settings.max_mem)
        return fail(st, CTXZ_LIMIT_ERROR, "the stream needs more memory than max-mem allows");
    if (size > st->block_size) {
        ctxz_release(stream, st->block);
        st->block = ctxz_allocate(stream, size);
        st->block_size = st->block != NULL ? size : 0;
        if (st->block == NULL)
            return fail(st, CTXZ_MEM_ERROR, "out of memory for the model");
    }
    st->model = ctxz_registry_model(chosen->row, st->settings.simd);
    st->stage_at = st->model->state_size(&chosen->config);
    st->records = (record_context){.segment = chosen->config.segment,
                                   .self_delimiting = st->model->self_delimiting};
    return CTXZ_OK;
}

void *ctxz_block_model(stream_state *st)
{
    if (!st->model_ready)
        st->model->init(block_at(st, 0), &st->header.codec.config);
    st->model_ready = true;
    return block_at(st, 0);
}

/* Shows the model the staged bytes without coding them, and empties the stage. */
void ctxz_block_learn(stream_state *st, record_kind kind)
{
    uint8_t scratch[MODEL_PADDING];
    memset(stage_of(st) + st->staged, 0, MODEL_PADDING);
    if (kind == RECORD_SKIMMED)
        st->model->skim(ctxz_block_model(st), stage_of(st), st->staged);
    else
        (void)st->model->encode(ctxz_block_model(st), stage_of(st), st->staged, scratch, 0);
    st->staged = 0;
}

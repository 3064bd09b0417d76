/* A stream's one allocation, and the model that lives in it. */
#include "stream/state.h"

_Static_assert(MODEL_ALIGN + MODEL_PADDING + PENDING_EXTRA + CHECKED_EXTRA <= STREAM_OVERHEAD,
               "over budget");

static const char out_of_memory[] = "out of memory for the model";

static size_t state_size(const codec *chosen, role r)
{
    const model *m = codec_model(chosen);
    return r == ROLE_DECODER && m->decoder_size != NULL ? m->decoder_size(&chosen->config)
                                                        : m->state_size(&chosen->config);
}

size_t ctxz_block_size(const header *h, role r)
{
    const size_t segment = h->codec.config.segment;
    const size_t state = state_size(&h->codec, r);
    const size_t pending = segment + PENDING_EXTRA + (h->check != 0 ? CHECKED_EXTRA : 0);
    return MODEL_ALIGN + state + segment + MODEL_PADDING + (r == ROLE_ENCODER ? pending : 0);
}

/* Makes the block suit header.codec, with a model that has learnt nothing. */
ctxz_status ctxz_block_prepare(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const codec *chosen = &st->header.codec;
    const size_t size = ctxz_block_size(&st->header, st->role);
    st->model_ready = false;
    st->staged = 0;
    if (st->role == ROLE_DECODER && size > st->settings.max_mem)
        return fail(st, CTXZ_LIMIT_ERROR, "the stream needs more memory than max-mem allows");
    if (size > st->block_size) {
        ctxz_release(stream, st->block);
        st->block = ctxz_allocate(stream, size);
        st->block_size = st->block != NULL ? size : 0;
        if (st->block == NULL)
            return fail(st, CTXZ_MEM_ERROR, out_of_memory);
    }
    st->model = ctxz_registry_model(chosen->row, st->settings.simd);
    st->stage_at = state_size(chosen, st->role);
    st->records = (record_context){.segment = chosen->config.segment,
                                   .self_delimiting = st->model->self_delimiting};
    return CTXZ_OK;
}

/* Copies only what is in use, so that the rest of the new block stays untouched. */
void ctxz_block_copy(stream_state *to, const stream_state *from)
{
    if (from->model_ready)
        memcpy(block_at(to, 0), block_at(from, 0), from->stage_at);
    if (from->staged > 0)
        memcpy(stage_of(to), stage_of(from), from->staged);
    if (from->pending_end > 0)
        memcpy(pending_of(to), pending_of(from), from->pending_end);
}

/* Makes a decoder's block large enough for an encoder, with the model as it is. */
ctxz_status ctxz_block_add_pending(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const size_t size = ctxz_block_size(&st->header, ROLE_ENCODER);
    const stream_state before = *st;
    const size_t stage_at = state_size(&st->header.codec, ROLE_ENCODER);
    if (size <= st->block_size) {
        st->stage_at = stage_at;
        memmove(stage_of(st), stage_of(&before), st->staged);
        return CTXZ_OK;
    }
    uint8_t *block = ctxz_allocate(stream, size);
    if (block == NULL)
        return fail(st, CTXZ_MEM_ERROR, out_of_memory);
    st->stage_at = stage_at;
    st->block = block;
    st->block_size = size;
    ctxz_block_copy(st, &before);
    ctxz_release(stream, before.block);
    return CTXZ_OK;
}

void ctxz_block_start_model(stream_state *st)
{
    st->model->init(block_at(st, 0), &st->header.codec.config);
    if (st->model->attach != NULL)
        st->model->attach(block_at(st, 0), st->profile);
    st->model_ready = true;
}

/* Shows the model a segment without coding it, and empties the stage. `data` may be the stage. */
void ctxz_block_learn(stream_state *st, record_kind kind, const uint8_t *data, size_t size)
{
    uint8_t short_stage[SHORT_SEGMENT + MODEL_PADDING], scratch[MODEL_PADDING];
    uint8_t *stage = size <= SHORT_SEGMENT ? short_stage : stage_of(st);
    if (stage != data)
        memcpy(stage, data, size);
    memset(stage + size, 0, MODEL_PADDING);
    if (kind == RECORD_SKIMMED)
        st->model->skim(model_state(st), stage, size);
    else if (st->model->learn != NULL)
        st->model->learn(model_state(st), stage, size);
    else
        (void)st->model->encode(model_state(st), stage, size, scratch, 0);
    st->staged = 0;
}

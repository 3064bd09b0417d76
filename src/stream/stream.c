/* The public life of a stream: argument checks, totals, stalls and latched errors. */
#include "stream/packet.h"
#include "stream/state.h"

static bool is_live(const ctxz_stream *stream)
{
    return stream != NULL && (const_state_of(stream)->role == ROLE_ENCODER ||
                              const_state_of(stream)->role == ROLE_DECODER);
}

static ctxz_status latch(ctxz_stream *stream, ctxz_status status)
{
    stream_state *st = state_of(stream);
    if (status < 0) {
        st->error = status;
        stream->msg = st->cause;
    }
    return status;
}

static ctxz_status misuse(ctxz_stream *stream, const char *cause)
{
    return latch(stream, fail(state_of(stream), CTXZ_USAGE_ERROR, cause));
}

/* CTXZ_OK if a call may go ahead. */
static ctxz_status admit(ctxz_stream *stream)
{
    if (stream == NULL)
        return CTXZ_USAGE_ERROR;
    if (state_of(stream)->error < 0)
        return latch(stream, state_of(stream)->error);
    return is_live(stream) ? CTXZ_OK : misuse(stream, "the stream is not initialised");
}

static void zero_totals(ctxz_stream *stream)
{
    stream->total_in = stream->total_out = 0;
}

static ctxz_status begin(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    CLEAR_FROM(st, header);
    st->error = CTXZ_OK;
    zero_totals(stream);
    stream->msg = NULL;
    if (st->role == ROLE_DECODER)
        return CTXZ_OK;
    st->header = header_for(&st->settings);
    return latch(stream, ctxz_block_prepare(stream));
}

static ctxz_status init(ctxz_stream *stream, const ctxz_options *options, role r)
{
    if (stream == NULL)
        return CTXZ_USAGE_ERROR;
    ctxz_end(stream);
    if ((stream->alloc_fn == NULL) != (stream->free_fn == NULL))
        return misuse(stream, "set both alloc_fn and free_fn, or neither");
    if (!HAVE_MALLOC && stream->alloc_fn == NULL)
        return misuse(stream, "this build of ctxz has no malloc: set alloc_fn and free_fn");
    for (size_t i = 0; i < CTXZ_COUNT(stream->reserved); i++)
        if (stream->reserved[i] != 0)
            return misuse(stream, "the stream did not start as CTXZ_STREAM_INIT");

    stream_state *st = state_of(stream);
    const char *why = ctxz_options_resolve(options, &st->settings);
    if (why != NULL)
        return latch(stream, fail(st, CTXZ_OPTIONS_ERROR, why));
    st->role = r;
    return begin(stream);
}

ctxz_status ctxz_encode_init(ctxz_stream *stream, const ctxz_options *options)
{
    return init(stream, options, ROLE_ENCODER);
}

ctxz_status ctxz_decode_init(ctxz_stream *stream, const ctxz_options *options)
{
    return init(stream, options, ROLE_DECODER);
}

ctxz_status ctxz_reset(ctxz_stream *stream)
{
    if (!is_live(stream))
        return admit(stream);
    ctxz_decoder_drop_dictionary(stream);
    return begin(stream);
}

ctxz_status ctxz_decode_next(ctxz_stream *stream)
{
    const ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    stream_state *st = state_of(stream);
    if (st->role != ROLE_DECODER || (st->phase != PHASE_END && !decoder_is_flushed(st)))
        return misuse(stream, "only a decoder at a stream's end or at a flush can go to the next");
    st->earlier_data += st->data_size;
    CLEAR_FROM(st, phase);
    zero_totals(stream);
    return CTXZ_OK;
}

ctxz_status ctxz_encode_resume(ctxz_stream *stream)
{
    ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    if (state_of(stream)->role != ROLE_DECODER)
        return misuse(stream, "only a decoder can be resumed as an encoder");
    status = ctxz_decoder_resume(stream);
    if (status == CTXZ_OK)
        zero_totals(stream);
    return latch(stream, status);
}

void ctxz_end(ctxz_stream *stream)
{
    if (is_live(stream)) {
        ctxz_decoder_drop_dictionary(stream);
        ctxz_release(stream, state_of(stream)->block);
    }
    if (stream != NULL)
        memset(stream->internal, 0, sizeof stream->internal);
}

typedef enum call {
    CALL_PROCESS,
    CALL_FINISH,
    CALL_FINISH_FRAME
} call;

static ctxz_status dispatch(ctxz_stream *stream, call kind, ctxz_action action)
{
    stream_state *st = state_of(stream);
    if ((stream->next_in == NULL && stream->avail_in > 0) ||
        (stream->next_out == NULL && stream->avail_out > 0))
        return fail(st, CTXZ_USAGE_ERROR, "a buffer has a size but no address");
    if ((unsigned)action > CTXZ_ONE_SEGMENT)
        return fail(st, CTXZ_USAGE_ERROR, "unknown action");
    if (st->role == ROLE_DECODER)
        return kind == CALL_FINISH_FRAME ? fail(st, CTXZ_USAGE_ERROR, "a decoder writes no frames")
                                         : ctxz_decoder_run(stream, action, kind == CALL_FINISH);
    if (action == CTXZ_ONE_SEGMENT)
        return fail(st, CTXZ_USAGE_ERROR, "CTXZ_ONE_SEGMENT is for decoders");
    return kind == CALL_FINISH_FRAME ? ctxz_encoder_finish_frame(stream)
                                     : ctxz_encoder_run(stream, action, kind == CALL_FINISH);
}

static ctxz_status run(ctxz_stream *stream, call kind, ctxz_action action)
{
    ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    stream_state *st = state_of(stream);
    const size_t in_before = stream->avail_in;
    const size_t out_before = stream->avail_out;
    status = dispatch(stream, kind, action);
    stream->total_in += in_before - stream->avail_in;
    stream->total_out += out_before - stream->avail_out;

    /* The call that confirms a flush which exactly filled the buffer is no stall. */
    const bool flushing = st->role == ROLE_ENCODER && action != CTXZ_RUN;
    const bool confirms = flushing && st->flush_filled && out_before > 0;
    st->flush_filled = flushing && stream->avail_out == 0;
    if (status == CTXZ_OK && in_before == stream->avail_in && out_before == stream->avail_out &&
        !confirms)
        return CTXZ_BUF_ERROR;
    return latch(stream, status);
}

ctxz_status ctxz_process(ctxz_stream *stream, ctxz_action action)
{
    return run(stream, CALL_PROCESS, action);
}

ctxz_status ctxz_finish(ctxz_stream *stream)
{
    return run(stream, CALL_FINISH, CTXZ_RUN);
}

ctxz_status ctxz_finish_frame(ctxz_stream *stream)
{
    return run(stream, CALL_FINISH_FRAME, CTXZ_RUN);
}

ctxz_status ctxz_set_dictionary(ctxz_stream *stream, const void *dictionary, size_t size)
{
    const ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    if (dictionary == NULL && size > 0)
        return misuse(stream, "the dictionary has a size but no address");
    return latch(stream, state_of(stream)->role == ROLE_ENCODER
                             ? ctxz_encoder_set_dictionary(stream, dictionary, size)
                             : ctxz_decoder_set_dictionary(stream, dictionary, size));
}

ctxz_status ctxz_set_profiles(ctxz_stream *stream, const ctxz_profile *profiles, size_t count)
{
    const ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    if (!profiles_are_parsed(profiles, count))
        return misuse(stream, PROFILES_NOT_PARSED);
    return latch(stream, state_of(stream)->role == ROLE_ENCODER
                             ? ctxz_encoder_set_profile(stream, profiles)
                             : ctxz_decoder_set_profiles(stream, profiles, count));
}

/* A set of one, which the decoder does not keep: the caller's struct may go. */
ctxz_status ctxz_set_profile(ctxz_stream *stream, const ctxz_profile *profile)
{
    const ctxz_status status = ctxz_set_profiles(stream, profile, 1);
    if (status == CTXZ_OK)
        state_of(stream)->choice_count = 0;
    return status;
}

ctxz_status ctxz_put_marker(ctxz_stream *stream)
{
    const ctxz_status status = admit(stream);
    if (status != CTXZ_OK)
        return status;
    if (state_of(stream)->role != ROLE_ENCODER)
        return misuse(stream, "a decoder writes no markers");
    return latch(stream, ctxz_encoder_put_marker(stream));
}

ctxz_status ctxz_copy(ctxz_stream *copy, const ctxz_stream *stream)
{
    if (copy == NULL || copy == stream || !is_live(stream))
        return CTXZ_USAGE_ERROR;
    *copy = *stream;
    const stream_state *from = const_state_of(stream);
    stream_state *to = state_of(copy);
    to->block = from->block != NULL ? ctxz_allocate(copy, from->block_size) : NULL;
    to->dictionary = from->dictionary != NULL ? ctxz_allocate(copy, from->dictionary_size) : NULL;
    if ((from->block != NULL && to->block == NULL) ||
        (from->dictionary != NULL && to->dictionary == NULL)) {
        ctxz_end(copy);
        return latch(copy, fail(to, CTXZ_MEM_ERROR, "out of memory for the copy"));
    }
    if (from->block != NULL)
        ctxz_block_copy(to, from);
    if (from->dictionary != NULL)
        memcpy(to->dictionary, from->dictionary, from->dictionary_size);
    return CTXZ_OK;
}

size_t ctxz_pending(const ctxz_stream *stream)
{
    return is_live(stream)
               ? const_state_of(stream)->pending_end - const_state_of(stream)->pending_at
               : 0;
}

int ctxz_is_flushed(const ctxz_stream *stream)
{
    if (!is_live(stream))
        return false;
    const stream_state *st = const_state_of(stream);
    if (st->role == ROLE_ENCODER)
        return st->staged == 0 && st->pending_end == 0;
    return decoder_is_flushed(st);
}

static void describe(ctxz_header *described, const header *h)
{
    *described = (ctxz_header){.options = ctxz_options_describe(&h->codec, h->raw, h->check),
                               .memory = ctxz_block_size(h, ROLE_DECODER),
                               .data_size = h->has_sizes ? h->data_size : CTXZ_SIZE_UNKNOWN,
                               .frame_size = h->has_sizes ? h->frame_size : CTXZ_SIZE_UNKNOWN,
                               .dictionary_id = h->has_dictionary ? h->dictionary_id : 0,
                               .has_dictionary = h->has_dictionary,
                               .profile_id = h->profile_id,
                               .has_profile = codec_uses_profile(&h->codec),
                               .check = h->check,
                               .revision = codec_model(&h->codec)->revision,
                               .is_continuation = h->is_continuation};
}

ctxz_status ctxz_header_get(ctxz_header *described, const ctxz_stream *stream)
{
    if (described == NULL || !is_live(stream))
        return CTXZ_USAGE_ERROR;
    const stream_state *st = const_state_of(stream);
    if (st->role == ROLE_DECODER && !st->started)
        return CTXZ_BUF_ERROR;
    describe(described, &st->header);
    return CTXZ_OK;
}

ctxz_status ctxz_header_parse(ctxz_header *described, const void *in, size_t in_size)
{
    if (described == NULL || (in == NULL && in_size > 0))
        return CTXZ_USAGE_ERROR;
    header h;
    const ctxz_status status = ctxz_header_read(&h, in, in_size).status;
    if (status == CTXZ_OK)
        describe(described, &h);
    return status;
}

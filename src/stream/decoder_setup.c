/*
 * Where a decoder's model comes from: a header, and then a dictionary, a profile or the container
 * that a continuation follows. Also where the model goes when the decoder becomes an encoder.
 */
#include "stream/continuation.h"

static const char wrong_dictionary[] = "the stream was written with another dictionary";
static const char wrong_profile[] = "the stream was written with another profile";

static bool same_codec(const codec *a, const codec *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

/* A header can give the right id with the model of another kind of profile. */
static bool names_profile(const header *h, uint32_t id, const uint8_t *profile)
{
    return h->profile_id == id &&
           codec_model(&h->codec)->revision == profile_model_revision(profile);
}

void ctxz_decoder_drop_dictionary(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    ctxz_release(stream, st->dictionary);
    st->dictionary = NULL;
    st->dictionary_size = 0;
}

/* Holds a dictionary that comes before the header, and primes the model that the options name. */
static ctxz_status guess_model(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    ctxz_decoder_drop_dictionary(stream);
    if (size == 0)
        return CTXZ_OK;
    st->dictionary = ctxz_allocate(stream, size);
    if (st->dictionary == NULL)
        return fail(st, CTXZ_MEM_ERROR, "out of memory for the dictionary");
    memcpy(st->dictionary, data, size);
    st->dictionary_size = size;
    st->dictionary_id = ctxz_dictionary_id(data, size);
    if (st->can_continue)
        return CTXZ_OK;

    /* A guess that max-mem forbids is only left unprimed. */
    st->header = header_for(&st->settings);
    const ctxz_status status = ctxz_block_prepare(stream);
    if (status == CTXZ_OK)
        ctxz_prime(st, data, size);
    return status == CTXZ_LIMIT_ERROR ? CTXZ_OK : status;
}

ctxz_status ctxz_decoder_set_dictionary(ctxz_stream *stream, const uint8_t *data, size_t size)
{
    stream_state *st = state_of(stream);
    if (!st->started)
        return guess_model(stream, data, size);
    if (st->phase != PHASE_DICTIONARY)
        return fail(st, CTXZ_USAGE_ERROR, "the stream has not asked for a dictionary");
    if (ctxz_dictionary_id(data, size) != st->header.dictionary_id)
        return fail(st, CTXZ_DICT_ERROR, wrong_dictionary);
    ctxz_prime(st, data, size);
    st->phase = PHASE_RECORD;
    return CTXZ_OK;
}

/* The profile with this id, or else the first, which then fails as any wrong profile does. */
static const ctxz_profile *choose_profile(const ctxz_profile *profiles, size_t count, uint32_t id)
{
    for (size_t i = 0; i < count; i++)
        if (profiles[i].id == id)
            return &profiles[i];
    return profiles;
}

ctxz_status ctxz_decoder_set_profiles(ctxz_stream *stream, const ctxz_profile *profiles,
                                      size_t count)
{
    stream_state *st = state_of(stream);
    const ctxz_profile *profile = choose_profile(profiles, count, st->header.profile_id);
    if (st->started && st->phase != PHASE_PROFILE)
        return fail(st, CTXZ_USAGE_ERROR, "the stream has not asked for a profile");
    if (st->started && !names_profile(&st->header, profile->id, profile->bytes))
        return fail(st, CTXZ_PROFILE_ERROR, wrong_profile);
    if (st->started)
        st->phase = PHASE_RECORD;

    /* A model that ctxz_decode_next kept still points into the bytes that are being given up. */
    if (st->can_continue && profile->bytes != st->profile && codec_uses_profile(&st->header.codec))
        st->can_continue = st->model_ready = false;
    st->profile = profile->bytes;
    st->profile_id = profile->id;
    st->choices = profiles;
    st->choice_count = count;
    return CTXZ_OK;
}

/* A container's last segment, if stored, is learnt only when something follows from it. */
static void prepare_continuation(stream_state *st)
{
    if (st->staged > 0)
        ctxz_block_learn(st, RECORD_STORED, stage_of(st), st->staged);
    st->records.last_count = 0;
}

/* `before` is the header that the model was made for, and `kept` whether a container left it. */
static ctxz_status continue_model(stream_state *st, const header *before, bool kept)
{
    const header *h = &st->header;
    if (!kept)
        return fail(st, CTXZ_DATA_ERROR,
                    "the container is a continuation, and what it continues has not been read");
    if (h->link != st->link || h->profile_id != before->profile_id ||
        !same_codec(&h->codec, &before->codec))
        return fail(st, CTXZ_DATA_ERROR,
                    "the container is a continuation, but not of the one before it");
    prepare_continuation(st);
    st->phase = PHASE_RECORD;
    return CTXZ_OK;
}

static ctxz_status start_model(ctxz_stream *stream, const header *before, bool kept)
{
    stream_state *st = state_of(stream);
    const header *h = &st->header;
    const bool dictionary_given = h->has_dictionary && st->dictionary != NULL;
    const bool needs_profile = codec_uses_profile(&h->codec);
    if (dictionary_given && h->dictionary_id != st->dictionary_id)
        return fail(st, CTXZ_DICT_ERROR, wrong_dictionary);
    if (needs_profile && st->choice_count != 0) {
        const ctxz_profile *chosen = choose_profile(st->choices, st->choice_count, h->profile_id);
        st->profile = chosen->bytes;
        st->profile_id = chosen->id;
    }
    if (needs_profile && st->profile != NULL && !names_profile(h, st->profile_id, st->profile))
        return fail(st, CTXZ_PROFILE_ERROR, wrong_profile);

    const bool guessed =
        dictionary_given && !kept && st->model_ready && same_codec(&h->codec, &before->codec);
    if (!guessed) {
        const ctxz_status status = ctxz_block_prepare(stream);
        if (status != CTXZ_OK)
            return status;
        if (dictionary_given)
            ctxz_prime(st, st->dictionary, st->dictionary_size);
    }
    st->phase = h->has_dictionary && !dictionary_given ? PHASE_DICTIONARY
                : needs_profile && st->profile == NULL ? PHASE_PROFILE
                                                       : PHASE_RECORD;
    return CTXZ_OK;
}

ctxz_status ctxz_decoder_take_header(ctxz_stream *stream, const header *h)
{
    stream_state *st = state_of(stream);
    const header before = st->header;
    const bool kept = st->can_continue;
    if (!st->started) {
        st->header = *h;
    } else if (h->check == before.check) {
        st->header.codec = h->codec;
        st->header.has_dictionary = h->has_dictionary;
        st->header.dictionary_id = h->dictionary_id;
        st->header.profile_id = h->profile_id;
    } else {
        return fail(st, CTXZ_DATA_ERROR, "a restart is corrupt: it changes the check");
    }
    st->started = true;
    st->can_continue = false;
    if (h->check != 0)
        st->digest = ctxz_header_digest(h);

    if (h->data_size > output_limit(st))
        return fail(st, CTXZ_LIMIT_ERROR, "the stream holds more data than max-output allows");
    const ctxz_status status =
        h->is_continuation ? continue_model(st, &before, kept) : start_model(stream, &before, kept);
    ctxz_decoder_drop_dictionary(stream);
    return status;
}

ctxz_status ctxz_decoder_resume(ctxz_stream *stream)
{
    stream_state *st = state_of(stream);
    const header *h = &st->header;
    const bool ended = st->phase == PHASE_END;
    if (h->has_sizes || h->brief || (ended ? h->raw : !decoder_is_flushed(st)))
        return fail(st, CTXZ_USAGE_ERROR,
                    "a stream resumes only at a flush or at a container's end, and no frame does");
    if (st->settings.compat == RELEASE_1_0 && ended)
        return fail(st, CTXZ_OPTIONS_ERROR,
                    "compat=1.0 allows no continuation, which release 1.0 cannot read");
    if (st->settings.compat == RELEASE_1_0 &&
        (h->check != 0 || h->is_continuation || !release_1_0_reads(&h->codec)))
        return fail(st, CTXZ_OPTIONS_ERROR,
                    "compat=1.0 cannot resume a stream that release 1.0 cannot read");

    if (st->settings.compat == RELEASE_1_1 &&
        (!release_1_1_reads(&h->codec) ||
         (codec_uses_profile(&h->codec) && !release_1_1_parses(st->profile))))
        return fail(st, CTXZ_OPTIONS_ERROR,
                    "compat=1.1 cannot resume a stream that release 1.1 cannot read");

    const ctxz_status status = ctxz_block_add_pending(stream);
    if (status != CTXZ_OK)
        return status;
    st->role = ROLE_ENCODER;
    if (ended) {
        prepare_continuation(st);
        continuation_begin(st, st->link);
    }
    return CTXZ_OK;
}

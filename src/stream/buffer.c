/* Whole buffers in one call. */
#include "stream/state.h"

/* What a stream starts from: profiles, a dictionary or neither. */
typedef struct preset {
    bool has_profiles, has_dictionary;
    const ctxz_profile *profiles;
    const void *dictionary;
    size_t size; /* the count of profiles, or the dictionary's bytes */
} preset;

static ctxz_status start_whole(ctxz_stream *stream, role r, const ctxz_options *options, preset p)
{
    if (p.has_dictionary && p.dictionary == NULL && p.size != 0)
        return CTXZ_USAGE_ERROR;
    const ctxz_status status =
        r == ROLE_ENCODER ? ctxz_encode_init(stream, options) : ctxz_decode_init(stream, options);
    if (p.has_profiles)
        return ctxz_set_profiles(stream, p.profiles, p.size);
    if (p.has_dictionary && r == ROLE_ENCODER)
        return ctxz_set_dictionary(stream, p.dictionary, p.size);
    return status;
}

static ctxz_status run_whole(role r, const ctxz_options *options, preset p, const void *in,
                             size_t in_size, void *out, size_t *out_size)
{
    if (out_size == NULL)
        return CTXZ_USAGE_ERROR;
    ctxz_stream stream = CTXZ_STREAM_INIT;
    stream.next_in = in;
    stream.avail_in = in_size;
    stream.next_out = out;
    stream.avail_out = *out_size;

    ctxz_status status = start_whole(&stream, r, options, p);
    while (status == CTXZ_OK) {
        status = ctxz_finish(&stream);
        if (status == CTXZ_NEED_DICT && p.has_dictionary)
            status = ctxz_set_dictionary(&stream, p.dictionary, p.size);
        else if (status == CTXZ_STREAM_END && stream.avail_in > 0)
            status = ctxz_decode_next(&stream);
    }
    *out_size -= stream.avail_out;
    ctxz_end(&stream);
    if (status == CTXZ_NEED_PROFILE)
        return CTXZ_PROFILE_ERROR;
    return status == CTXZ_STREAM_END ? CTXZ_OK : status;
}

ctxz_status ctxz_compress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                          size_t *out_size)
{
    return run_whole(ROLE_ENCODER, options, (preset){0}, in, in_size, out, out_size);
}

ctxz_status ctxz_decompress(const ctxz_options *options, const void *in, size_t in_size, void *out,
                            size_t *out_size)
{
    return run_whole(ROLE_DECODER, options, (preset){0}, in, in_size, out, out_size);
}

ctxz_status ctxz_compress_with_profile(const ctxz_options *options, const ctxz_profile *profile,
                                       const void *in, size_t in_size, void *out, size_t *out_size)
{
    const preset p = {.has_profiles = true, .profiles = profile, .size = 1};
    return run_whole(ROLE_ENCODER, options, p, in, in_size, out, out_size);
}

ctxz_status ctxz_decompress_with_profiles(const ctxz_options *options, const ctxz_profile *profiles,
                                          size_t count, const void *in, size_t in_size, void *out,
                                          size_t *out_size)
{
    const preset p = {.has_profiles = true, .profiles = profiles, .size = count};
    return run_whole(ROLE_DECODER, options, p, in, in_size, out, out_size);
}

ctxz_status ctxz_compress_with_dictionary(const ctxz_options *options, const void *dictionary,
                                          size_t dictionary_size, const void *in, size_t in_size,
                                          void *out, size_t *out_size)
{
    const preset p = {.has_dictionary = true, .dictionary = dictionary, .size = dictionary_size};
    return run_whole(ROLE_ENCODER, options, p, in, in_size, out, out_size);
}

ctxz_status ctxz_decompress_with_dictionary(const ctxz_options *options, const void *dictionary,
                                            size_t dictionary_size, const void *in, size_t in_size,
                                            void *out, size_t *out_size)
{
    const preset p = {.has_dictionary = true, .dictionary = dictionary, .size = dictionary_size};
    return run_whole(ROLE_DECODER, options, p, in, in_size, out, out_size);
}

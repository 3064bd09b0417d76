/* zlib's deflate functions. A stream writes ctxz, or else it is the system's, perhaps measured. */
#include "config.h"
#include "meter.h"

/* More than the system's deflateInit_ needs to fill in the defaults and call deflateInit2_. */
#define INIT_CODE_MAX 128

static encoder *encoder_of(z_streamp strm)
{
    return state_find(strm, STATE_ENCODER);
}

/* A program that got deflateInit_ from dlopen's handle will pass the state to the system's zlib. */
static bool is_system_init(const void *caller)
{
    return (uintptr_t)caller - (uintptr_t)real()->deflateInit_ < INIT_CODE_MAX;
}

/* Rows of one report count the same streams, so in a list every spec must want the stream. */
static bool takes_level_0(void)
{
    const spec_list *specs = &config()->specs;
    for (size_t i = 0; i < specs->count; i++)
        if (!specs->items[i].sets_level)
            return false;
    return true;
}

int deflateInit2_(z_streamp strm, int level, int method, int windowBits, int memLevel, int strategy,
                  const char *version, int stream_size)
{
    /* Level 0 asks for the data as it is, which deflate's stored blocks already give. */
    const layer_mode mode =
        level == Z_NO_COMPRESSION && !takes_level_0() ? MODE_READ : config()->mode;
    config_complain();
    config_note_use();

    /* The system's zlib also gives the verdict on bad arguments. */
    deflate_settings settings;
    if (mode == MODE_READ || is_system_init(__builtin_return_address(0)) || strm == NULL ||
        !abi_matches(version, stream_size) ||
        !encoder_settings(&settings, level, method, windowBits, memLevel, strategy))
        return real()->deflateInit2_(strm, level, method, windowBits, memLevel, strategy, version,
                                     stream_size);
    if (mode == MODE_MEASURE)
        return meter_init(strm, &settings);
    if (mode == MODE_INVALID) {
        strm->state = NULL;
        return stream_fail(strm, Z_STREAM_ERROR, config()->problem);
    }
    stream_default_allocator(strm);
    return encoder_init(strm, &settings, config_spec());
}

int deflateInit_(z_streamp strm, int level, const char *version, int stream_size)
{
    return deflateInit2_(strm, level, Z_DEFLATED, MAX_WBITS, DEFAULT_MEM_LEVEL, Z_DEFAULT_STRATEGY,
                         version, stream_size);
}

int deflate(z_streamp strm, int flush)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_run(e, flush);
    metered_call call = meter_begin_deflate(strm, flush);
    const int status = real()->deflate(strm, flush);
    meter_finish_deflate(&call, flush, status);
    return status;
}

int deflateEnd(z_streamp strm)
{
    encoder *e = encoder_of(strm);
    return e != NULL ? encoder_end(e) : meter_end(strm);
}

static int reset(z_streamp strm, int (*system_reset)(z_streamp))
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_reset(e);
    metered_call call = meter_begin(strm);
    const int status = system_reset(strm);
    meter_finish_reset(&call);
    return status;
}

int deflateReset(z_streamp strm)
{
    return reset(strm, real()->deflateReset);
}

int deflateResetKeep(z_streamp strm)
{
    return reset(strm, real()->deflateResetKeep);
}

int deflateCopy(z_streamp dest, z_streamp source)
{
    const encoder *e = encoder_of(source);
    return e != NULL ? encoder_copy(dest, e) : meter_copy(dest, source);
}

int deflateParams(z_streamp strm, int level, int strategy)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_params(e, level, strategy);
    metered_call call = meter_begin_params(strm);
    const int status = real()->deflateParams(strm, level, strategy);
    meter_finish_params(&call, level, strategy, status);
    return status;
}

int deflateSetDictionary(z_streamp strm, const Bytef *dictionary, uInt dictLength)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_set_dictionary(e, dictionary, dictLength);
    metered_call call = meter_begin(strm);
    const int status = real()->deflateSetDictionary(strm, dictionary, dictLength);
    meter_finish_dictionary(&call, dictionary, dictLength, status);
    return status;
}

int deflateSetHeader(z_streamp strm, gz_headerp head)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_set_header(e, head);
    meter *m = state_lend(strm, STATE_METER);
    const int status = real()->deflateSetHeader(strm, head);
    state_reclaim(m);
    if (m != NULL)
        meter_set_header(m, head);
    return status;
}

int deflateGetDictionary(z_streamp strm, Bytef *dictionary, uInt *dictLength)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_get_dictionary(e, dictionary, dictLength);
    meter *m = state_lend(strm, STATE_METER);
    const int status = real()->deflateGetDictionary(strm, dictionary, dictLength);
    state_reclaim(m);
    return status;
}

int deflateTune(z_streamp strm, int good_length, int max_lazy, int nice_length, int max_chain)
{
    if (encoder_of(strm) != NULL)
        return Z_OK;
    meter *m = state_lend(strm, STATE_METER);
    const int status = real()->deflateTune(strm, good_length, max_lazy, nice_length, max_chain);
    state_reclaim(m);
    return status;
}

/* A zlib that has both names makes its deflateBound call the newer one, and so this. */
z_size_t deflateBound_z(z_streamp strm, z_size_t sourceLen)
{
    const encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_bound(e, sourceLen);
    meter *m = state_lend(strm, STATE_METER);
    const size_t bound = real()->deflateBound_z != NULL ? real()->deflateBound_z(strm, sourceLen)
                         : sourceLen == (uLong)sourceLen
                             ? real()->deflateBound(strm, (uLong)sourceLen)
                             : widen_bound(sourceLen);
    state_reclaim(m);

    /* With no stream, the bound is for one that is yet to be made. */
    const bool unmade = config()->mode == MODE_WRITE && (strm == NULL || strm->state == NULL);
    const size_t ours = unmade ? compressBound_z(sourceLen) : 0;
    return ours > bound ? ours : bound;
}

uLong deflateBound(z_streamp strm, uLong sourceLen)
{
    return narrow_bound(deflateBound_z(strm, sourceLen));
}

int deflatePending(z_streamp strm, unsigned *pending, int *bits)
{
    const encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_pending(e, pending, bits);
    meter *m = state_lend(strm, STATE_METER);
    const int status = real()->deflatePending(strm, pending, bits);
    state_reclaim(m);
    if (m != NULL && bits != NULL)
        meter_note_bits_asked(m);
    return status;
}

int deflateUsed(z_streamp strm, int *bits)
{
    const encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_used(e, bits);
    meter *m = state_lend(strm, STATE_METER);
    const int status =
        real()->deflateUsed != NULL ? real()->deflateUsed(strm, bits) : Z_STREAM_ERROR;
    state_reclaim(m);
    return status;
}

int deflatePrime(z_streamp strm, int bits, int value)
{
    encoder *e = encoder_of(strm);
    if (e != NULL)
        return encoder_prime(e, bits, value);
    meter *m = state_lend(strm, STATE_METER);
    const int status = real()->deflatePrime(strm, bits, value);
    state_reclaim(m);
    if (m != NULL && status == Z_OK && bits > 0)
        meter_note_prime(m);
    return status;
}

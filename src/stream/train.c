/* ctxz_train: its arguments, and the profile's checksum. */
#include "model/profile/train.h"

#include "stream/crc32.h"
#include "stream/options.h"

ctxz_status ctxz_train(const ctxz_options *options, const void *samples, const size_t *sizes,
                       size_t count, void *out, size_t *out_size)
{
    if (out_size == NULL)
        return CTXZ_USAGE_ERROR;
    size_t size = *out_size;
    *out_size = 0;
    if (samples == NULL || sizes == NULL || (out == NULL && size != 0))
        return CTXZ_USAGE_ERROR;
    settings resolved;
    if (ctxz_options_resolve(options, &resolved) != NULL || !resolved.is_auto ||
        resolved.compat == RELEASE_1_0)
        return CTXZ_OPTIONS_ERROR;
    if (out == NULL)
        return CTXZ_BUF_ERROR;

    const training_settings wanted = {resolved.level, resolved.mem, resolved.check};
    const ctxz_status status = ctxz_train_profile(wanted, samples, sizes, count, out, &size);
    if (status != CTXZ_OK)
        return status;
    const size_t checked = size - PROFILE_CRC_SIZE;
    store_le32((uint8_t *)out + checked, ctxz_crc32(0, out, checked, true));
    *out_size = size;
    return CTXZ_OK;
}

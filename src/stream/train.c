/* ctxz_train: its arguments, the choice of a kind of profile, and the container. */
#include "model/budget.h"
#include "model/lzhuff/packet.h"
#include "model/profile/samples.h"
#include "stream/crc32.h"
#include "stream/options.h"
#include "stream/packet.h"

#define FIRST_FULL_LEVEL 4

static profile_trainer *const trainers[PROFILE_KINDS] = {
    [PROFILE_FAST] = ctxz_train_profile,
    [PROFILE_FULL] = ctxz_train_profile,
    [PROFILE_LZHUFF] = ctxz_lzhuff_train,
};

static training_settings settings_for(const settings *s)
{
    training_settings wanted = {.level = s->level, .size_max = s->mem};
    memcpy(wanted.prefix.magic, PROFILE_MAGIC, PROFILE_MAGIC_SIZE);
    wanted.prefix.version = s->compat == RELEASE_1_1 ? PROFILE_VERSION_1_1 : PROFILE_VERSION;
    wanted.prefix.check = s->check;
    wanted.prefix.kind = s->favor == FAVOR_DECODE       ? PROFILE_LZHUFF
                         : s->level >= FIRST_FULL_LEVEL ? PROFILE_FULL
                                                        : PROFILE_FAST;
    return wanted;
}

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

    const training_settings wanted = settings_for(&resolved);
    sample_list list;
    ctxz_status status = CTXZ_MEM_ERROR;
    if (ctxz_samples_gather(&list, samples, sizes, count))
        status = list.count == 0 ? CTXZ_USAGE_ERROR
                                 : trainers[wanted.prefix.kind](&wanted, &list, out, &size);
    ctxz_samples_free(&list);
    if (status != CTXZ_OK)
        return status;
    const size_t checked = size - PROFILE_CRC_SIZE;
    store_le32((uint8_t *)out + checked, ctxz_crc32(0, out, checked, true));
    *out_size = size;
    return CTXZ_OK;
}

/* The inverse of settings_for, but for the level, which a profile does not record. */
ctxz_status ctxz_profile_options(const ctxz_profile *profile, ctxz_options *options)
{
    static const char *const kinds[PROFILE_KINDS] = {
        [PROFILE_FAST] = "level=1",
        [PROFILE_FULL] = "auto",
        [PROFILE_LZHUFF] = "favor=decode",
    };
    if (!profiles_are_parsed(profile, 1) || options == NULL)
        return CTXZ_USAGE_ERROR;
    const profile_prefix *prefix = prefix_of(profile->bytes);
    const uint64_t mem = prefix->kind == PROFILE_LZHUFF
                             ? ctxz_lzhuff_profile_mem(profile->bytes)
                             : (min_size(profile->size, BUDGET_MAX) + KIB - 1) / KIB * KIB;
    (void)ctxz_options_parse(options, kinds[prefix->kind], NULL, 0);
    (void)ctxz_options_set(options, "mem", mem < BUDGET_MIN ? BUDGET_MIN : mem, NULL, 0);
    (void)ctxz_options_set(options, "check", prefix->check, NULL, 0);
    if (prefix->version == PROFILE_VERSION_1_1)
        (void)ctxz_options_set(options, "compat", RELEASE_1_1, NULL, 0);
    return CTXZ_OK;
}

/* ctxz_forecast: what messages would come to as packets after they have aged. */
#include <stdlib.h>

#include "model/profile/samples.h"
#include "stream/packet.h"

/*
 * Every message is aged, and more of its words change than in training. Real feeds, recorded again
 * days or months later, took from half of the forecast to 1.3 times it.
 */
#define FORECAST_WORD_CHANGES 25

/* Keeps the forecast's copies apart from those that training made. */
#define FORECAST_NUMBERS_FROM (UINT32_C(1) << 31)

static uint64_t aged_packets_size(const ctxz_profile *profile, const sample_list *list,
                                  uint8_t *scratch)
{
    uint8_t *packet = scratch + AGED_ROOM(CTXZ_PACKET_MAX);
    uint64_t total = 0;
    for (uint32_t i = 0; i < list->count; i++) {
        const aging how = {FORECAST_NUMBERS_FROM + i, FORECAST_WORD_CHANGES,
                           ctxz_sample_like(list, i)};
        const sample aged = ctxz_sample_age(list->samples[i], &how, scratch);
        size_t size = CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX);
        (void)ctxz_packet_encode(profile, aged.data, aged.size, packet, &size);
        total += size;
    }
    return total;
}

ctxz_status ctxz_forecast(const ctxz_profile *profile, const void *samples, const size_t *sizes,
                          size_t count, size_t *packets_size)
{
    if (!profiles_are_parsed(profile, 1) || samples == NULL || sizes == NULL ||
        packets_size == NULL)
        return CTXZ_USAGE_ERROR;
    uint64_t bytes = 0, empty = 0;
    for (size_t i = 0; i < count; i++) {
        if (sizes[i] > CTXZ_PACKET_MAX)
            return CTXZ_LIMIT_ERROR;
        bytes += sizes[i];
        empty += sizes[i] == 0;
    }
    sample_list list;
    uint8_t *scratch = malloc(AGED_ROOM(CTXZ_PACKET_MAX) + CTXZ_PACKET_BOUND(CTXZ_PACKET_MAX));
    const bool allocated = ctxz_samples_take(&list, samples, sizes, count) && scratch != NULL;
    if (allocated) {
        /* From a large input, the samples that were taken stand for all. */
        const uint64_t taken = aged_packets_size(profile, &list, scratch);
        *packets_size = (size_t)(taken * bytes / max_u32(list.bytes, 1) + empty * profile->check);
    }
    ctxz_samples_free(&list);
    free(scratch);
    return allocated ? CTXZ_OK : CTXZ_MEM_ERROR;
}

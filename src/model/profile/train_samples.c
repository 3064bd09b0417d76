/* Which of the caller's samples a trainer reads. */
#include <stdlib.h>

#include "model/profile/samples.h"

/* More samples than this teach little more. */
#define SAMPLE_BYTES_MAX (4 * MIB)
#define SAMPLE_COUNT_MAX (256 * KIB)

static uint32_t usable_size(size_t size)
{
    return (uint32_t)min_size(size, CTXZ_PACKET_MAX);
}

/* Takes samples at even intervals, if there are too many. Empty ones teach nothing. */
bool ctxz_samples_gather(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count)
{
    *list = (sample_list){.samples = NULL};
    if (count == 0)
        return true;
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += usable_size(sizes[i]);
    const uint64_t by_bytes = total / (SAMPLE_BYTES_MAX + 1), by_count = count / SAMPLE_COUNT_MAX;
    const uint64_t interval = 1 + (by_bytes > by_count ? by_bytes : by_count);

    list->samples = malloc(min_size(count, SAMPLE_COUNT_MAX) * sizeof *list->samples);
    if (list->samples == NULL)
        return false;
    uint64_t passed = 0; /* bytes of samples so far */
    uint64_t due = 0;    /* the next sample is taken when so many have passed */
    for (size_t i = 0; i < count && list->count < SAMPLE_COUNT_MAX; data += sizes[i++]) {
        const uint32_t size = usable_size(sizes[i]);
        if (size != 0 && passed >= due) {
            list->samples[list->count++] = (sample){data, size};
            list->bytes += size;
            due += size * interval;
        }
        passed += size;
    }
    return true;
}

void ctxz_samples_free(sample_list *list)
{
    free(list->samples);
}

/*
 * What a trainer reads: an even share of the caller's samples, with few copies of any one, and with
 * aged copies of some among them (train_aging.c).
 */
#include <stdlib.h>

#include "model/profile/samples.h"

/* More samples than this teach little more. */
#define SAMPLE_BYTES_MAX (4 * MIB)
#define SAMPLE_COUNT_MAX (256 * KIB)

/* A sample keeps one copy, and one more for so many different samples that there are. */
#define DIFFERENT_PER_COPY 4

/* So many real samples have one aged copy. More copies last better, but cost more on the day. */
#define REAL_PER_AGED 3

/* A short list gets at least this many aged copies, if they fit in these bytes. */
#define AGED_COUNT_MIN 128
#define AGED_BYTES_MIN (256 * KIB)

/*
 * The percentage of words that change. Most are keys, which last. But now and then a message is of
 * a new type, and a handful of samples cannot show which words are keys.
 */
#define WORD_CHANGES_USUAL 5
#define WORD_CHANGES_NEW_TYPE 50
#define WORD_CHANGES_FEW_SAMPLES 25
#define NEW_TYPE_ONE_IN 8
#define FEW_SAMPLES 8

/* A sample of the same size, within this many before it, is taken to have the same layout. */
#define LIKE_DISTANCE_MAX 32

static uint32_t usable_size(size_t size)
{
    return (uint32_t)min_size(size, CTXZ_PACKET_MAX);
}

static void add_sample(sample_list *list, sample s)
{
    list->samples[list->count++] = s;
    list->bytes += s.size;
}

/* Takes samples at even intervals, if there are too many. Empty ones teach nothing. */
bool ctxz_samples_take(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count)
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
            add_sample(list, (sample){data, size, false});
            due += size * interval;
        }
        passed += size;
    }
    return true;
}

/* Samples with one hash count as copies. A rare mistake only drops a sample. */
typedef struct copy_tally {
    uint32_t hash, copies, passed;
} copy_tally;

/* In a table that is never full. */
static copy_tally *tally_of(copy_tally *table, uint32_t size, sample s)
{
    uint64_t state = 0;
    for (uint32_t i = 0; i < s.size; i++)
        state = ((state ^ state >> 29) + s.data[i] + 1) * UINT64_C(0x9e3779b97f4a7c15);
    const uint32_t hash = (uint32_t)(state >> 32);
    uint32_t at = scale_hash(hash, size);
    while (table[at].copies != 0 && table[at].hash != hash)
        at = (at + 1) % size;
    table[at].hash = hash;
    return &table[at];
}

/*
 * A message that is common stays common, but cannot drown the others or pass for evidence that
 * nothing ever varies. The copies that stay are evenly spread.
 */
static bool thin_copies(sample_list *list, uint32_t *different)
{
    const uint32_t count = list->count, size = 2 * count + 1;
    copy_tally *table = calloc(size, sizeof *table);
    if (table == NULL)
        return false;
    for (uint32_t i = 0; i < count; i++)
        *different += tally_of(table, size, list->samples[i])->copies++ == 0;
    const uint32_t most = 1 + *different / DIFFERENT_PER_COPY;
    list->count = list->bytes = 0;
    for (uint32_t i = 0; i < count; i++) {
        copy_tally *t = tally_of(table, size, list->samples[i]);
        if (t->copies <= most || (uint64_t)t->passed++ * most % t->copies < most)
            add_sample(list, list->samples[i]);
    }
    free(table);
    return true;
}

const uint8_t *ctxz_sample_like(const sample_list *list, uint32_t index)
{
    for (uint32_t i = index; i-- > index - min_u32(index, LIKE_DISTANCE_MAX);)
        if (list->samples[i].size == list->samples[index].size)
            return list->samples[i].data;
    return NULL;
}

/*
 * A sample's share of about `wanted` aged copies. The samples that get one more are picked by the
 * golden ratio, so that traffic whose types take turns has all of them aged.
 */
static uint32_t copies_due(uint32_t index, uint32_t count, uint32_t wanted)
{
    return wanted / count + (scale_hash(index * 0x9e3779b9U, count) < wanted % count);
}

/* Each aged copy follows its sample. */
static bool add_aged(sample_list *list, uint32_t different)
{
    const sample_list real = *list;
    if (real.count == 0)
        return true;
    const uint32_t least = min_u32(AGED_COUNT_MIN, AGED_BYTES_MIN / (real.bytes / real.count));
    const uint32_t wanted = max_u32(real.count / REAL_PER_AGED, least);
    size_t count = real.count, room = 1;
    for (uint32_t i = 0; i < real.count; i++) {
        count += copies_due(i, real.count, wanted);
        room += copies_due(i, real.count, wanted) * AGED_ROOM((size_t)real.samples[i].size);
    }
    *list = (sample_list){.samples = malloc(count * sizeof *list->samples), .aged = malloc(room)};
    const bool allocated = list->samples != NULL && list->aged != NULL;
    uint8_t *out = list->aged;
    for (uint32_t i = 0, made = 0; allocated && i < real.count; i++) {
        add_sample(list, real.samples[i]);
        for (uint32_t left = copies_due(i, real.count, wanted); left != 0; left--, made++) {
            const aging how = {.number = made,
                               .word_changes = different < FEW_SAMPLES ? WORD_CHANGES_FEW_SAMPLES
                                               : made % NEW_TYPE_ONE_IN == 0 ? WORD_CHANGES_NEW_TYPE
                                                                             : WORD_CHANGES_USUAL,
                               .like = ctxz_sample_like(&real, i)};
            const sample copy = ctxz_sample_age(real.samples[i], &how, out);
            add_sample(list, copy);
            out += copy.size;
        }
    }
    free(real.samples);
    return allocated;
}

bool ctxz_samples_gather(sample_list *list, const uint8_t *data, const size_t *sizes, size_t count)
{
    uint32_t different = 0;
    return ctxz_samples_take(list, data, sizes, count) && thin_copies(list, &different) &&
           add_aged(list, different);
}

void ctxz_samples_free(sample_list *list)
{
    free(list->samples);
    free(list->aged);
}

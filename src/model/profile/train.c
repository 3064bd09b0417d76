/* Training: which samples are read, and how the profile's size is divided. */
#include "model/profile/train.h"

#include <stdlib.h>

/* More samples than this teach little more, and a larger profile is no better for them. */
#define SAMPLE_BYTES_MAX (4 * MIB)
#define SAMPLE_COUNT_MAX (256 * KIB)
#define PROFILE_SIZE_MAX (4 * MIB)

#define FIRST_FULL_LEVEL 4

/* The text's share of the profile, and the index's entries for each byte of text. */
#define TEXT_SIXTEENTHS_FULL 3
#define TEXT_SIXTEENTHS_FAST 2
#define INDEX_SIXTEENTHS 7
#define INDEX_MIN 256

/* A profile has at most this many slots plus one for each byte of samples. More would stay unused.
 */
#define SLOTS_MIN 512

static uint32_t usable_size(size_t size)
{
    return (uint32_t)min_size(size, CTXZ_PACKET_MAX);
}

/* Takes samples at even intervals, if there are too many. Empty ones teach nothing. */
static bool gather_samples(trainer *t, const uint8_t *data, const size_t *sizes, size_t count)
{
    if (count == 0)
        return true;
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += usable_size(sizes[i]);
    const uint64_t by_bytes = total / (SAMPLE_BYTES_MAX + 1), by_count = count / SAMPLE_COUNT_MAX;
    const uint64_t interval = 1 + (by_bytes > by_count ? by_bytes : by_count);

    t->samples = malloc(min_size(count, SAMPLE_COUNT_MAX) * sizeof *t->samples);
    if (t->samples == NULL)
        return false;
    uint64_t passed = 0; /* bytes of samples so far */
    uint64_t due = 0;    /* the next sample is taken when so many have passed */
    for (size_t i = 0; i < count && t->sample_count < SAMPLE_COUNT_MAX; data += sizes[i++]) {
        const uint32_t size = usable_size(sizes[i]);
        if (size != 0 && passed >= due) {
            t->samples[t->sample_count++] = (sample){data, size};
            t->sample_bytes += size;
            t->piece_count += (size + PIECE_SIZE - 1) / PIECE_SIZE;
            due += size * interval;
        }
        passed += size;
    }
    return true;
}

static bool cut_pieces(trainer *t)
{
    t->pieces = malloc(t->piece_count * sizeof *t->pieces);
    t->kept = malloc(t->piece_count * sizeof *t->kept);
    if (t->pieces == NULL || t->kept == NULL)
        return false;
    piece *next = t->pieces;
    for (uint32_t i = 0; i < t->sample_count; i++)
        for (uint32_t at = 0; at < t->samples[i].size; at += PIECE_SIZE)
            *next++ = (piece){i, at, min_u32(t->samples[i].size - at, PIECE_SIZE), NO_POSITION, 0};
    return true;
}

/* The weights get what the text, its marks and its index leave. Returns the profile's size. */
static size_t lay_out(const trainer *t, profile_head *head)
{
    /* Spare entries put the slots at a multiple of their size, where they are read fastest. */
    uint32_t index_count = max_u32(t->text_size * INDEX_SIXTEENTHS / 16, INDEX_MIN);
    while ((profile_size(0, index_count, t->text_size) - PROFILE_CRC_SIZE) % SLOT_SIZE != 0)
        index_count++;
    const uint32_t left = t->size_max - (uint32_t)profile_size(0, index_count, t->text_size);
    const uint32_t slot_count = min_u32(left / SLOT_SIZE, SLOTS_MIN + t->sample_bytes);
    memcpy(head->magic, PROFILE_MAGIC, PROFILE_MAGIC_SIZE);
    head->version = PROFILE_VERSION;
    head->full = t->full;
    store_le32(head->slot_count, slot_count);
    store_le32(head->index_count, index_count);
    store_le32(head->text_size, t->text_size);
    return (size_t)profile_size(slot_count, index_count, t->text_size);
}

static ctxz_status train(trainer *t, uint32_t check, uint8_t *out, size_t *out_size)
{
    if (t->sample_count == 0)
        return CTXZ_USAGE_ERROR;
    if (!cut_pieces(t) ||
        !ctxz_train_text(t, t->size_max / 16 *
                                (t->full ? TEXT_SIXTEENTHS_FULL : TEXT_SIXTEENTHS_FAST)))
        return CTXZ_MEM_ERROR;
    profile_head head = {.check = (uint8_t)check};
    const size_t size = lay_out(t, &head);
    if (size > *out_size)
        return CTXZ_BUF_ERROR;

    memset(out, 0, size);
    memcpy(out, &head, sizeof head);
    t->profile = out;
    t->head = (profile_head *)out;
    t->view = view_profile(out);
    if (!ctxz_train_match(t) || !ctxz_train_weights(t))
        return CTXZ_MEM_ERROR;
    *out_size = size;
    return CTXZ_OK;
}

ctxz_status ctxz_train_profile(training_settings settings, const uint8_t *samples,
                               const size_t *sizes, size_t count, uint8_t *out, size_t *out_size)
{
    trainer t = {.level = settings.level,
                 .full = settings.level >= FIRST_FULL_LEVEL,
                 .size_max = min_u32(settings.size_max, PROFILE_SIZE_MAX)};
    const ctxz_status status = gather_samples(&t, samples, sizes, count)
                                   ? train(&t, settings.check, out, out_size)
                                   : CTXZ_MEM_ERROR;
    free(t.samples);
    free(t.pieces);
    free(t.kept);
    free(t.examples);
    return status;
}

/* Training: how the profile's size is divided. */
#include "model/profile/train.h"

#include <stdlib.h>

/* A larger profile is no better for as many samples as are read. */
#define PROFILE_SIZE_MAX (4 * MIB)

/* The text's share of the profile, and the index's entries for each byte of text. */
#define TEXT_SIXTEENTHS_FULL 3
#define TEXT_SIXTEENTHS_FAST 2
#define INDEX_SIXTEENTHS 7
#define INDEX_MIN 256

/* A profile has at most this many slots plus one for each byte of samples. More would stay unused.
 */
#define SLOTS_MIN 512

static uint32_t keepable_size(sample s)
{
    return s.is_aged ? 0 : s.size;
}

static bool cut_pieces(trainer *t)
{
    const size_t most = (size_t)t->sample_count + t->sample_bytes / PIECE_SIZE;
    t->pieces = malloc(most * sizeof *t->pieces);
    t->kept = malloc(most * sizeof *t->kept);
    if (t->pieces == NULL || t->kept == NULL)
        return false;
    for (uint32_t i = 0; i < t->sample_count; i++)
        for (uint32_t at = 0; at < keepable_size(t->samples[i]); at += PIECE_SIZE)
            t->pieces[t->piece_count++] =
                (piece){i, at, min_u32(t->samples[i].size - at, PIECE_SIZE), NO_POSITION, 0};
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
    store_le32(head->slot_count, slot_count);
    store_le32(head->index_count, index_count);
    store_le32(head->text_size, t->text_size);
    return (size_t)profile_size(slot_count, index_count, t->text_size);
}

static ctxz_status train(trainer *t, profile_prefix prefix, uint8_t *out, size_t *out_size)
{
    if (!cut_pieces(t) ||
        !ctxz_train_text(t, t->size_max / 16 *
                                (t->full ? TEXT_SIXTEENTHS_FULL : TEXT_SIXTEENTHS_FAST)))
        return CTXZ_MEM_ERROR;
    profile_head head = {.prefix = prefix};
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

ctxz_status ctxz_train_profile(const training_settings *settings, const sample_list *list,
                               uint8_t *out, size_t *out_size)
{
    trainer t = {.level = settings->level,
                 .full = settings->prefix.kind == PROFILE_FULL,
                 .size_max = min_u32(settings->size_max, PROFILE_SIZE_MAX),
                 .samples = list->samples,
                 .sample_count = list->count,
                 .sample_bytes = list->bytes};
    const ctxz_status status = train(&t, settings->prefix, out, out_size);
    free(t.pieces);
    free(t.kept);
    free(t.examples);
    return status;
}

/*
 * Hostile profiles. The input changes a trained one, whose checksum is then made good. Whatever
 * still opens must code packets and streams, and read hostile packets, within its bounds. Some
 * inputs are instead the samples for training, whose result must open.
 */
#include "model/profile/format.h"
#include "packets.h"

#define EDITS_MAX 12
#define SAMPLES_MAX 24
#define TRAINING_ODDS 32

/* A byte of the head's first fields, the head, the index, the marks, the text, or any part. */
static size_t draw_place(bytes *input, bytes file)
{
    if (prefix_of(current_profile->bytes)->kind == PROFILE_LZHUFF)
        return draw_scaled(input, 15) % file.size;
    const profile_view v = view_profile(current_profile->bytes);
    const uint8_t *const first = current_profile->bytes, *const last = first + file.size;
    const uint8_t *const parts[][2] = {{first, v.head->run_miss[0]},
                                       {first, v.index},
                                       {v.index, v.marks},
                                       {v.marks, v.text},
                                       {v.text, v.slots},
                                       {first, last}};
    const uint8_t *const *part = parts[draw_below(input, COUNT(parts))];
    return (size_t)(part[0] - first) + draw_below(input, 65536) % (size_t)(part[1] - part[0]);
}

static bytes draw_changed_profile(bytes *input)
{
    use_profile(draw_profile_level(input));
    bytes file = bytes_copy(current_profile->bytes, current_profile->size);
    for (uint32_t edits = draw_below(input, EDITS_MAX + 1); edits > 0; edits--) {
        const size_t at = draw_place(input, file);
        file.data[at] ^= (uint8_t)draw_below(input, 256);
    }
    const size_t checked = file.size - PROFILE_CRC_SIZE;
    store_le32(file.data + checked, ctxz_dictionary_id(file.data, checked));
    return file;
}

/* Empty if the input holds no samples. */
static bytes draw_trained_profile(bytes *input)
{
    const unsigned level = 1 + draw_below(input, LZHUFF_PROFILE);
    const ctxz_options options = level == LZHUFF_PROFILE ? spec_options("mem=64K,favor=decode")
                                                         : spec_options("mem=16K,level=%u", level);
    size_t sizes[SAMPLES_MAX], total = 0;
    for (size_t i = 0; i < SAMPLES_MAX; i++)
        sizes[i] = draw_scaled(input, 6);
    for (size_t i = 0; i < SAMPLES_MAX; total += sizes[i++])
        sizes[i] = min_size(sizes[i], input->size - total);
    bytes file = bytes_new(key_value(&options, "mem"));
    const ctxz_status status =
        ctxz_train(&options, input->data, sizes, SAMPLES_MAX, file.data, &file.size);
    require(status == (total != 0 ? CTXZ_OK : CTXZ_USAGE_ERROR), "training gave %d", status);
    return file;
}

static void exercise_stream(const ctxz_profile *profile, uint64_t seed)
{
    const ctxz_options options =
        spec_options("mem=%s", prefix_of(profile->bytes)->kind == PROFILE_LZHUFF ? "64K" : "16K");
    bytes data = generate(DATA_MESSAGES, 400, seed);
    current_profile = profile;
    (void)round_trip(&options, data, (pacing){.in = 50, .out = 9, .flush_lines = true});
    current_profile = NULL;
    bytes_free(&data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    ctxz_profile profile;
    require(ctxz_profile_parse(&profile, data, size) == CTXZ_OK || profile.msg != NULL, "no cause");

    bytes input = {.data = (uint8_t *)data, .size = size};
    const bool trained = draw_below(&input, TRAINING_ODDS) == 1;
    bytes file = trained ? draw_trained_profile(&input) : draw_changed_profile(&input);
    if (ctxz_profile_parse(&profile, file.data, file.size) == CTXZ_OK) {
        exercise_packets(profile, input);
        exercise_stream(&profile, size);
    } else {
        require(profile.msg != NULL && (!trained || file.size == 0), "refused: %s", profile.msg);
    }
    bytes_free(&file);
    return 0;
}

/* Noise has even counts of bytes and of their differences, and does not repeat itself. */
#include "model/noise.h"

/* Shorter data says too little about its distribution. */
#define NOISE_SIZE_MIN 192

/* Pearson's statistic for random bytes averages 255 and deviates by 23. */
#define NOISE_PEARSON_MAX 340

#define NOISE_ANCHOR_BITS 9

/* Whether the counts are about as even as those of `size` random bytes. */
static bool noise_is_even(const uint16_t count[256], size_t size)
{
    uint64_t squares = 0;
    for (size_t i = 0; i < 256; i++)
        squares += (uint32_t)count[i] * count[i];
    return 256 * squares / size < size + NOISE_PEARSON_MAX + size / 128;
}

/* Uneven differences tell ramps and smooth signals from noise. */
static bool noise_is_spread(const uint8_t *in, size_t size)
{
    uint16_t bytes[256] = {0}, differences[256] = {0};
    for (size_t i = 1; i < size; i++) {
        bytes[in[i]]++;
        differences[(uint8_t)(in[i] - in[i - 1])]++;
    }
    return noise_is_even(bytes, size - 1) && noise_is_even(differences, size - 1);
}

static bool noise_repeats_itself(const uint8_t *in, size_t size)
{
    uint16_t latest[1 << NOISE_ANCHOR_BITS] = {0};
    for (size_t at = 1; at + NOISE_REPEAT_MIN <= size; at++)
        if (noise_is_anchor(in[at + NOISE_REPEAT_MIN - 1])) {
            uint16_t *earlier =
                &latest[load_le32(in + at) * 0x9e3779b1U >> (32 - NOISE_ANCHOR_BITS)];
            if (memcmp(in + *earlier, in + at, NOISE_REPEAT_MIN) == 0)
                return true;
            *earlier = (uint16_t)at;
        }
    return false;
}

/* Pieces are judged apart, so that a short header stands out. */
#define NOISE_PIECE (4 * KIB)

bool ctxz_noise_is_flat(const uint8_t *in, size_t size)
{
    if (size < NOISE_SIZE_MIN)
        return false;

    /* Most text fails here, before any counting. */
    uint64_t top_bits = 0;
    for (size_t i = 0; i < 64; i += 8)
        top_bits |= load_le64(in + i);
    if ((top_bits & UINT64_C(0x8080808080808080)) == 0)
        return false;

    const size_t piece = min_size(size, NOISE_PIECE);
    for (size_t at = 0; at < size; at += piece) {
        const uint8_t *start = in + min_size(at, size - piece);
        if (!noise_is_spread(start, piece) || noise_repeats_itself(start, piece))
            return false;
    }
    return true;
}

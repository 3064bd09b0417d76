/*
 * Whether the fallback is worth trying. It takes many times as long as a profile does, so it is
 * tried only on a payload that is longer than a low estimate of what deflate would give.
 *
 * LZ77 pays for each string that is new to the packet, whether it is in a literal or spans the
 * start of a copy. So the estimates count new strings, and stop when they have counted enough.
 */
#include "stream/fallback.h"

/*
 * The first estimate prices long strings at about a digit's worth. It is the one that sees the cost
 * of many short copies, and settles nearly every packet that suits its profile.
 */
#define LONG_STRING 6
#define LONG_STRING_BITS 4

/* The second is for large alphabets: short strings priced as literals, and a Huffman table. */
#define SHORT_STRING 3
#define BYTE_VALUE_BITS 3

/* From this size, a literal may cost far less than the size of the alphabet suggests. */
#define SKEW_SIZE_MIN 256

/* No deflate stream, and no payload of the fallback, is shorter. */
#define LEAST_BYTES 3

/* The table of strings seen has 4 to 8 entries for each that is wanted, within these limits. */
#define SEEN_BITS_MIN 7
#define SEEN_BITS_MAX 11

/* Whether `wanted` different strings of `length` bytes end in the input. */
CTXZ_INLINE bool has_strings(const uint8_t *in, size_t size, const unsigned length, uint32_t wanted)
{
    /* Past the table's size only a part of the hashes is counted, and each stands for several. */
    const unsigned hash_bits = max_u32(floor_log2(wanted | 1) + 3, SEEN_BITS_MIN);
    const unsigned table_bits = min_u32(hash_bits, SEEN_BITS_MAX);
    const uint32_t uncounted = UINT32_C(1) << table_bits;
    uint8_t seen[(1 << SEEN_BITS_MAX) + 1];
    memset(seen, 0, uncounted);
    seen[uncounted] = 1;

    uint64_t recent = 0;
    uint32_t left = wanted >> (hash_bits - table_bits);
    for (size_t i = 0; i < size && left != 0; i++) {
        recent = recent << 8 | in[i];
        const uint64_t hash = recent * (UINT64_C(0x9e3779b97f4a7c15) << (64 - 8 * length));
        uint8_t *entry = &seen[min_u32((uint32_t)(hash >> (64 - hash_bits)), uncounted)];
        left -= *entry ^ 1U;
        *entry = 1;
    }
    return left == 0;
}

/* Whether the bytes' order-0 entropy reaches so many bits, with each price rounded down. */
static bool has_entropy(const uint16_t counts[256], uint32_t total, uint32_t wanted)
{
    uint32_t bits = 0;
    for (size_t i = 0; i < 256; i++)
        bits += counts[i] != 0 ? counts[i] * floor_log2(total / counts[i]) : 0;
    return bits >= wanted;
}

CTXZ_NOINLINE bool ctxz_fallback_may_beat(const uint8_t *in, size_t size, size_t coded)
{
    if (coded <= LEAST_BYTES)
        return false;
    const uint32_t bits = 8 * (uint32_t)(coded - LEAST_BYTES);
    if (has_strings(in, size, LONG_STRING, bits / LONG_STRING_BITS))
        return false;

    uint16_t counts[256] = {0};
    const uint32_t counted = (uint32_t)min_size(size, UINT16_MAX);
    uint32_t values = 0;
    for (uint32_t i = 0; i < counted; i++)
        values += counts[in[i]]++ == 0;
    const uint32_t left = bits - min_u32(bits, values * BYTE_VALUE_BITS);
    return !has_strings(in, size, SHORT_STRING, left / floor_log2(values + 2)) ||
           (size >= SKEW_SIZE_MIN && !has_entropy(counts, counted, left));
}

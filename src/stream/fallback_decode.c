/* Decoding the fallback's payload; see fallback.h. */
#include "stream/fallback.h"

static unsigned read_counted(range_decoder *rc, bit_counter *counter)
{
    const unsigned bit = range_decode_bit(rc, counter_prob(counter));
    counter_learn(counter, bit);
    return bit;
}

/* Returns the bits below a leading one. The first `counted` of them walk a tree of counters. */
static uint32_t read_tree(range_decoder *rc, bit_counter *tree, unsigned bits, unsigned counted)
{
    uint32_t node = 1;
    for (unsigned i = 0; i < bits; i++)
        node = 2 * node +
               (i < counted ? read_counted(rc, &tree[node]) : range_decode_bit(rc, PROB_ONE / 2));
    return node;
}

static uint32_t read_length(range_decoder *rc, number_counters *counters)
{
    unsigned bucket = 0;
    while (bucket + 1 < NUMBER_BUCKETS && read_counted(rc, &counters->bucket[bucket]) != 0)
        bucket++;
    return read_tree(rc, counters->below[bucket], bucket, NUMBER_COUNTED_BITS);
}

static uint32_t read_distance(range_decoder *rc, number_counters *counters)
{
    const unsigned bucket =
        read_tree(rc, counters->bucket, NUMBER_BUCKET_BITS, NUMBER_BUCKET_BITS) - NUMBER_BUCKETS;
    return read_tree(rc, counters->below[bucket], bucket, NUMBER_COUNTED_BITS);
}

/* The size is a number with no counters. 1 is never worth coding, and stands for the greatest. */
static uint32_t read_size(range_decoder *rc)
{
    const unsigned bucket = read_tree(rc, NULL, NUMBER_BUCKET_BITS, 0) - NUMBER_BUCKETS;
    return bucket == 0 ? CTXZ_PACKET_MAX : read_tree(rc, NULL, bucket, 0);
}

CTXZ_NOINLINE ctxz_status ctxz_fallback_decode(const uint8_t *in, size_t size, uint8_t *out,
                                               size_t *out_size)
{
    const decode_io io = {.in = in, .in_size = size};
    range_decoder rc = range_decoder_open(&io, 0);
    const uint32_t end = read_size(&rc);
    if (end > *out_size)
        return CTXZ_BUF_ERROR;
    fallback_model m;
    fallback_start(&m, range_decode_bit(&rc, FALLBACK_NOISE_PROB) != 0);
    for (uint32_t at = 0; at < end && payload_goes_on(&rc);) {
        const bool after_copy = m.after_copy;
        m.after_copy = read_counted(&rc, &m.is_copy[after_copy]) != 0;
        if (!m.after_copy) {
            out[at++] = (uint8_t)read_tree(&rc, m.literal, 8, m.literal_bits_counted);
            continue;
        }
        const bool is_repeat = !after_copy && read_counted(&rc, &m.is_repeat) != 0;
        const uint32_t length = read_length(&rc, &m.lengths[is_repeat]) - 1 +
                                (is_repeat ? FALLBACK_REPEAT_MIN : FALLBACK_MATCH_MIN);
        if (!is_repeat)
            m.distance = read_distance(&rc, &m.distances);
        if (m.distance > at || length > end - at)
            return CTXZ_DATA_ERROR;
        for (const uint32_t stop = at + length; at < stop; at++)
            out[at] = out[at - m.distance];
    }
    *out_size = end;
    return payload_ends_here(&rc) ? CTXZ_OK : CTXZ_DATA_ERROR;
}

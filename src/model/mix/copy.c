#include "model/mix/copy.h"

#include "model/model.h"

/* The index forgets positions, so a source is also sought through the bytes after its first. */
#define PROBES 6

/* About what a copy costs, in bits, beside the width of its distance. */
#define COPY_OVERHEAD 7

/* After so many bytes of a repeat, the matches would have found it. */
#define COPY_GAIN_MAX 8

/* The source may run on into the bytes to be copied. */
static uint32_t common_length(const history *h, uint32_t position, uint32_t distance,
                              const uint8_t *in, size_t size)
{
    uint32_t length = 0;
    while (length < size &&
           in[length] == (length < distance ? history_byte(h, position - distance + length)
                                            : in[length - distance]))
        length++;
    return length;
}

static int32_t bits_saved(const mix_state *s, copy c)
{
    return (int32_t)((uint64_t)c.length * s->cost >> COST_BITS) -
           (int32_t)(floor_log2(c.distance) + COPY_OVERHEAD);
}

copy mix_copy_find(const mix_state *s, const history *h, const uint8_t *in, size_t size)
{
    const registers *r = &s->registers;
    const unsigned order = eager_order(s);
    const uint32_t reach = state_reach(s);
    copy best = NO_COPY;
    int32_t best_saved = 0;
    for (uint32_t count = order, probes = 0; probes < PROBES && count <= size; probes++) {
        const uint32_t ahead = swap_bytes32(load_le32(in + count - order)) >> 8 * (4 - order);
        const uint32_t earlier = index_get(h, index_key_of(h, ahead, order));
        copy c = {distance_to(h, r->position + count, earlier), 0};
        count++;
        if (c.distance - 1 >= reach || c.distance == best.distance)
            continue;
        c.length = common_length(h, r->position, c.distance, in, size);
        if (c.length >= COPY_MIN && bits_saved(s, c) > best_saved) {
            best = c;
            best_saved = bits_saved(s, c);
            /* A longer copy must also hold the byte that ends this one. */
            count = max_u32(count, c.length + 1);
        }
    }

    /* What the steady match predicts is cheap without a copy. */
    const uint32_t most = min_u32(best.length, COPY_GAIN_MAX);
    const uint32_t predicted = common_length(h, r->position, r->steady, in, most);
    if (best.length == 0 || bits_saved(s, (copy){best.distance, most - predicted}) <= 0)
        return NO_COPY;
    return best;
}

/* A number from 1: its width, then its bits from the top. Those in the middle are not modelled. */
static uint32_t walk_number(number_model *m, ending_walk walk, uint32_t value)
{
    unsigned node = 1;
    for (unsigned i = floor_log2(NUMBER_WIDTHS); i-- > 0;)
        node = 2 * node + ending_decide(walk, &m->width[node], floor_log2(value | 1) >> i & 1);
    const unsigned width = node % NUMBER_WIDTHS;
    uint32_t prefix = 1, low_node = 1;
    for (unsigned i = width; i-- > 0;) {
        uint16_t even = ENDING_EVEN;
        const bool top = prefix < 1U << NUMBER_TOP_BITS;
        const bool low = i < NUMBER_LOW_BITS && width >= NUMBER_TOP_BITS + NUMBER_LOW_BITS;
        uint16_t *prob = top   ? &m->top[width % CTXZ_COUNT(m->top)][prefix]
                         : low ? &m->low[low_node]
                               : &even;
        const unsigned bit = ending_decide(walk, prob, value >> i & 1);
        prefix = 2 * prefix + bit;
        low_node = low ? 2 * low_node + bit : 1;
    }
    return prefix;
}

copy mix_copy_walk(copy_state *c, ending_walk walk, uint32_t position, copy chosen)
{
    uint16_t *prob = &c->start_prob[min_u32(position - c->end, COPY_CONTEXTS - 1)];
    if (ending_decide(walk, prob, chosen.length != 0) == 0)
        return NO_COPY;
    const uint32_t distance = walk_number(&c->distances, walk, chosen.distance);
    const uint32_t excess = walk_number(&c->lengths, walk, chosen.length - COPY_MIN + 1) - 1;
    return (copy){distance, min_u32(excess, SEGMENT_MAX) + COPY_MIN};
}

#include "model/mix/copy.h"

#include "model/model.h"

/* The index forgets positions, so a source is also sought through the bytes after its first. */
#define PROBES 6

/* About what a copy costs, in bits, beside the width of its distance. */
#define COPY_OVERHEAD 8

/* Above this chance that a copy follows another at once, copies are dense. */
#define DENSE_PROB (3 * PROB_ONE / 4)
#define DENSE_OVERHEAD 7
#define DENSE_ODD_LENGTH 8 /* further bits, for a length other than the first that was found */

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

/*
 * Where copies are dense, the next one would cover a few more bytes for nothing. So there the
 * measure is bits per byte, and elsewhere bits saved.
 */
static bool is_better(const mix_state *s, copy c, copy best)
{
    if (best.length == 0)
        return bits_saved(s, c) > 0;
    if (s->copy.start_prob[0] <= DENSE_PROB)
        return bits_saved(s, c) > bits_saved(s, best);
    const uint32_t bits =
        floor_log2(c.distance) + DENSE_OVERHEAD + (c.length != best.length ? DENSE_ODD_LENGTH : 0);
    return bits * best.length < (floor_log2(best.distance) + DENSE_OVERHEAD) * c.length;
}

copy mix_copy_find(const mix_state *s, const history *h, const uint8_t *in, size_t size)
{
    const registers *r = &s->registers;
    const unsigned order = eager_order(s);
    const uint32_t reach = state_reach(s);
    copy best = NO_COPY;
    for (uint32_t count = order, probes = 0; probes < PROBES && count <= size; probes++) {
        const uint32_t ahead = swap_bytes32(load_le32(in + count - order)) >> 8 * (4 - order);
        const uint32_t earlier = index_get(h, index_key_of(h, ahead, order));
        copy c = {distance_to(h, r->position + count, earlier), 0};
        count++;
        if (c.distance - 1 >= reach || c.distance == best.distance)
            continue;
        c.length = common_length(h, r->position, c.distance, in, size);
        if (c.length >= COPY_MIN && is_better(s, c, best)) {
            best = c;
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
    uint32_t prefix = 1;
    for (unsigned i = width; i-- > 0;) {
        uint16_t even = ENDING_EVEN;
        uint16_t *prob = &even;
        if (prefix < 1U << NUMBER_TOP_BITS) {
            prob = &m->top[width % CTXZ_COUNT(m->top)][prefix];
        } else if (i < NUMBER_LOW_BITS) {
            const uint32_t first_node = UINT32_C(1) << (NUMBER_LOW_BITS - 1 - i);
            prob = &m->low[first_node + prefix % first_node];
        }
        prefix = 2 * prefix + ending_decide(walk, prob, value >> i & 1);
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

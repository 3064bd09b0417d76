#include "model/mix/memoryless.h"

/* A mixed segment that fails after a whole stretch grants so many times its size, up to a limit. */
#define GRANT_FACTOR 15
#define GRANT_MAX (256 * KIB)

/* Random bytes are left to the mixer, which may yet find copies in them. */
#define ENTROPY_MAX 7

/* Another sample of one source costs up to this share more, and so many bits for its rare bytes. */
#define FIT_SHARE 32
#define FIT_BITS 320

#define LOG_BITS 12
#define LOG_BULGE 1420 /* the curve's height over its chord is this times f * (1 - f) */

/* A binary tree of counts: node 1 is the root, and byte b is the leaf 256 + b. */
typedef struct count_tree {
    uint32_t count[512];
} count_tree;

/* Counts `size` bytes from `start` on in a ring. */
static void count_bytes(count_tree *t, const uint8_t *ring, uint32_t mask, uint32_t start,
                        uint32_t size)
{
    memset(t, 0, sizeof *t);
    for (uint32_t i = 0; i < size; i++)
        t->count[256 + ring[(start + i) & mask]]++;
    for (size_t node = 255; node > 0; node--)
        t->count[node] = t->count[2 * node] + t->count[2 * node + 1];
}

static void count_latest(count_tree *t, const mix_state *s, uint32_t size)
{
    count_bytes(t, state_at(s, s->window_at), s->window_mask, s->registers.position - size, size);
}

/* With LOG_BITS of fraction. */
static uint32_t log2_of(uint32_t value)
{
    const uint32_t one = UINT32_C(1) << LOG_BITS, whole = floor_log2(value);
    const uint32_t f = (uint32_t)((uint64_t)value << LOG_BITS >> whole) - one;
    return whole * one + f + (f * (one - f) / one * LOG_BULGE >> LOG_BITS);
}

/* In bits. */
static uint64_t entropy_of(const count_tree *t)
{
    uint64_t sum = 0;
    for (size_t leaf = 256; leaf < 512; leaf++)
        if (t->count[leaf] != 0)
            sum += (uint64_t)t->count[leaf] * (log2_of(t->count[1]) - log2_of(t->count[leaf]));
    return sum >> LOG_BITS;
}

/* The fixed model's probability of a one at a node of the tree. */
static uint16_t *prob_at(const mix_state *s, uint32_t node)
{
    if (node < NIBBLE_NODES)
        return memoryless_probs(s, 0) + node;
    const unsigned depth = floor_log2(node / NIBBLE_NODES);
    const uint32_t first = UINT32_C(1) << depth;
    return memoryless_probs(s, 1 + (node >> depth) % NIBBLE_NODES) + first + node % first;
}

bool mix_memoryless_fits(const mix_state *s, const uint8_t *in, size_t size)
{
    count_tree t;
    count_bytes(&t, in, UINT32_MAX, 0, (uint32_t)size);
    uint64_t cost = 0;
    for (uint32_t node = 2; node < 512; node++) {
        const uint32_t one = *prob_at(s, node / 2);
        cost += (uint64_t)t.count[node] *
                ((PROB_BITS << LOG_BITS) - log2_of(node % 2 != 0 ? one : PROB_ONE - one));
    }
    const uint64_t entropy = entropy_of(&t);
    return cost >> LOG_BITS <= entropy + entropy / FIT_SHARE + FIT_BITS;
}

/* Each branch counts as a half more than it was seen. */
static void set_probs(const mix_state *s, const count_tree *t)
{
    for (uint32_t node = 1; node < 256; node++) {
        const uint64_t ones = 2 * (uint64_t)t->count[2 * node + 1] + 1;
        const uint32_t prob = (uint32_t)((ones << PROB_BITS) / (2 * t->count[node] + 2));
        *prob_at(s, node) = (uint16_t)min_u32(max_u32(prob, 1), PROB_ONE - 1);
    }
}

void mix_memoryless_judge(mix_state *s, size_t payload_size)
{
    memoryless_state *m = &s->memoryless;
    const uint32_t size = s->registers.position - s->segment_start;
    if (m->on) {
        m->granted -= min_u32(m->granted, size);
        return;
    }
    const uint32_t stretch = m->granted == 0 ? m->stretch : 0;
    m->granted = m->stretch = 0;
    if (s->ending.kind != ENDING_FULL || s->calls.on || !memoryless_is_possible(s) ||
        size > s->window_mask)
        return;

    count_tree t;
    count_latest(&t, s, size);
    const uint64_t entropy = entropy_of(&t);
    if (8 * (uint64_t)payload_size < entropy || entropy > (uint64_t)ENTROPY_MAX * size)
        return;
    m->stretch = min_u32(stretch + size, MEMORYLESS_STRETCH);
    if (m->stretch == MEMORYLESS_STRETCH) {
        count_latest(&t, s, MEMORYLESS_STRETCH);
        set_probs(s, &t);
        m->granted = min_u32(GRANT_FACTOR * size, GRANT_MAX);
    }
}

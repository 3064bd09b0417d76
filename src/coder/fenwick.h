/*
 * A Fenwick tree over the 256 byte values: counts with fast sums, updates and search.
 *
 * The tree has radix 16, not 2. It has the same 256 nodes and gives the same sums, but a sum reads
 * two nodes, and an update or a search treats all sixteen nodes of each of two levels at once.
 */
#ifndef CTXZ_CODER_FENWICK_H
#define CTXZ_CODER_FENWICK_H

#include "coder/sums.h"

#define FENWICK_TOTAL_MAX INT16_MAX

enum {
    FENWICK_ROW = 15,              /* nodes for each group; the sixteenth sum is in the top level */
    FENWICK_TOP = 16 * FENWICK_ROW /* where the top level starts */
};

/*
 * Symbols form 16 groups of 16. node[FENWICK_ROW * g + i] sums the first i + 1 counts of group g,
 * and node[FENWICK_TOP + g] sums groups 0 to g. All zeros is an empty tree.
 */
typedef struct fenwick {
    uint16_t node[256];
} fenwick;

/* A symbol's share of a total. */
typedef struct count_span {
    uint32_t start, count;
} count_span;

CTXZ_INLINE uint32_t fenwick_total(const fenwick *tree)
{
    return tree->node[255];
}

CTXZ_INLINE uint32_t fenwick_below_group(const fenwick *tree, size_t group)
{
    return tree->node[FENWICK_TOP - 1 + group] & -(uint32_t)(group != 0);
}

/*
 * The span of a group's symbol number `index`. Masks handle two cases without a branch: the first
 * symbol starts at the group's start, and the last ends at the group's total.
 */
CTXZ_INLINE count_span fenwick_span_at(const fenwick *tree, size_t group, size_t index)
{
    const size_t at = FENWICK_ROW * group + index;
    const uint32_t base = fenwick_below_group(tree, group);
    const uint32_t before = tree->node[(uint8_t)(at - 1)] & -(uint32_t)(index != 0);
    const uint32_t through = min_u32(tree->node[at] | -(uint32_t)(index == FENWICK_ROW),
                                     tree->node[FENWICK_TOP + group] - base);
    return (count_span){base + before, through - before};
}

CTXZ_INLINE count_span fenwick_span(const fenwick *tree, unsigned symbol)
{
    return fenwick_span_at(tree, symbol / 16, symbol % 16);
}

/* Adds to nodes[first .. end - 1]. Sixteen nodes are read and written. */
CTXZ_INLINE void fenwick_level_add(uint16_t *nodes, unsigned first, unsigned end, uint16_t amount)
{
    /* Sixteen zeros, then sixteen masks. From step + 16 - n, lanes n and above are set. */
    static const uint16_t step[32] = {[16] = 0xffff, 0xffff, 0xffff, 0xffff, 0xffff, 0xffff,
                                      0xffff,        0xffff, 0xffff, 0xffff, 0xffff, 0xffff,
                                      0xffff,        0xffff, 0xffff, 0xffff};
    const uint16_t *from = step + 16 - first;
    const uint16_t *past = step + 16 - end;
#ifdef CTXZ_AVX2
    const __m256i amounts =
        _mm256_andnot_si256(sums_load(past), _mm256_set1_epi16((int16_t)amount));
    _mm256_storeu_si256((void *)nodes,
                        _mm256_add_epi16(sums_load(nodes), amounts & sums_load(from)));
#else
    for (size_t i = 0; i < 16; i++)
        nodes[i] = (uint16_t)(nodes[i] + (amount & from[i] & ~past[i]));
#endif
}

/* The total must stay within FENWICK_TOTAL_MAX. */
CTXZ_INLINE void fenwick_add(fenwick *tree, unsigned symbol, uint16_t amount)
{
    const unsigned group = symbol / 16;
    fenwick_level_add(tree->node + FENWICK_ROW * (size_t)group, symbol % 16, FENWICK_ROW, amount);
    fenwick_level_add(tree->node + FENWICK_TOP, group, 16, amount);
}

/*
 * How many of the first 15 nodes are `target` or less. Each 64-bit subtraction compares four nodes,
 * and leaves the results in their top bits. This has half the latency of a vector comparison.
 */
CTXZ_INLINE size_t fenwick_level_find(const uint16_t *nodes, uint32_t target)
{
    static const uint16_t last_signs[4] = {0x8000, 0x8000, 0x8000, 0};
    const uint64_t ones = UINT64_C(0x0001000100010001);
    const uint64_t targets = target * ones | ones << 15;
    uint64_t no_greater = 0;
    CTXZ_UNROLL(4)
    for (size_t i = 0; i < 4; i++) {
        uint64_t four;
        uint64_t signs = ones << 15;
        memcpy(&four, nodes + 4 * i, sizeof four);
        if (i == 3)
            memcpy(&signs, last_signs, sizeof signs);
        no_greater |= ((targets - four) & signs) >> i;
    }
    return count_ones64(no_greater);
}

/* The symbol whose span holds `target`, which is below the total. */
CTXZ_INLINE unsigned fenwick_find(const fenwick *tree, uint32_t target, count_span *span)
{
    const size_t group = fenwick_level_find(tree->node + FENWICK_TOP, target);
    const size_t index = fenwick_level_find(tree->node + FENWICK_ROW * group,
                                            target - fenwick_below_group(tree, group));
    *span = fenwick_span_at(tree, group, index);
    return (unsigned)(16 * group + index);
}

/* Gives every symbol a count of one. */
void ctxz_fenwick_flat(fenwick *tree);

/* Halves every count, rounding up. */
void ctxz_fenwick_halve(fenwick *tree);

#endif

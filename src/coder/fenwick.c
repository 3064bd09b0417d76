/* The operations that rewrite a whole Fenwick tree. */
#include "coder/fenwick.h"

void ctxz_fenwick_flat(fenwick *tree)
{
    for (unsigned i = 0; i < FENWICK_TOP; i++)
        tree->node[i] = (uint16_t)(i % FENWICK_ROW + 1);
    for (unsigned group = 0; group < 16; group++)
        tree->node[FENWICK_TOP + group] = (uint16_t)(16 * (group + 1));
}

/* Halves the counts of a group that sums to `sum`, and returns its new sum. */
static uint32_t halve_group(uint16_t *row, uint32_t sum)
{
    uint32_t before = 0;
    uint32_t halved = 0;
    CTXZ_UNROLL(15)
    for (size_t i = 0; i < FENWICK_ROW; i++) {
        halved += (row[i] - before + 1) / 2;
        before = row[i];
        row[i] = (uint16_t)halved;
    }
    return halved + (sum - before + 1) / 2;
}

void ctxz_fenwick_halve(fenwick *tree)
{
    uint32_t before = 0;
    uint32_t halved = 0;
    for (size_t group = 0; group < 16; group++) {
        const uint32_t through = tree->node[FENWICK_TOP + group];
        if (through != before)
            halved += halve_group(tree->node + FENWICK_ROW * group, through - before);
        before = through;
        tree->node[FENWICK_TOP + group] = (uint16_t)halved;
    }
}

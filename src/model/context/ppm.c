/* The rare changes to a PPM context: becoming dense, and halving its counts. */
#include "model/context/ppm.h"

/* The size class of dense contexts, which comes after that of the longest list. */
#define DENSE_SIZE_CLASS 6

void ppm_make_dense(store *s, uint32_t *link)
{
    const uint32_t old = *link;
    const uint16_t *pairs = store_block(s, old);
    *link = store_allocate(s, DENSE_SIZE_CLASS, sizeof(ppm_dense));
    ppm_dense *dense = store_block(s, *link);
    *dense = (ppm_dense){.mark = PPM_DENSE, .length = LIST_WIDTH - 1};
    for (size_t position = 1; position < LIST_WIDTH; position++)
        dense->counts[pairs[position] % PAIR_COUNT] = (uint8_t)(pairs[position] / PAIR_COUNT);
    store_free(s, list_size_class(LIST_WIDTH - 1), old);
}

/* Halves a dense context's counts, and says whether they would now fit a list. */
static bool ppm_halve_dense(ppm_dense *dense)
{
    uint16_t length = 0, sum = 0;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        dense->counts[symbol] /= 2;
        length = (uint16_t)(length + (dense->counts[symbol] != 0));
        sum += dense->counts[symbol];
    }
    dense->length = length;
    return length < LIST_WIDTH && sum <= PPM_SUM_MAX;
}

/* A list may shrink to a smaller size class, so it is built anew. */
void ppm_halve(store *s, uint32_t *link)
{
    const uint32_t old = *link;
    const uint16_t *pairs = store_block(s, old);
    ppm_dense *dense = store_block(s, old);
    if (pairs[0] != PPM_DENSE) {
        const uint32_t length = pairs[0] % LIST_WIDTH;
        *link = 0;
        for (size_t position = 1; position <= length; position++)
            if (pairs[position] / PAIR_COUNT > 1)
                ppm_add(s, link, pairs[position] % PAIR_COUNT, pairs[position] / PAIR_COUNT / 2U);
        store_free(s, list_size_class(length), old);
    } else if (ppm_halve_dense(dense)) {
        *link = 0;
        for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
            if (dense->counts[symbol] != 0)
                ppm_add(s, link, symbol, dense->counts[symbol]);
        store_free(s, DENSE_SIZE_CLASS, old);
    }
    store_make_room(s);
}

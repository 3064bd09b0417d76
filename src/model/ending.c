/* A segment's opening: its kind, and its size if it has one. */
#include "model/ending.h"

#define ENDING_MODELLED_PREFIX \
    128U                       /* a size's bits that follow a longer prefix are coded as even */
#define ENDING_SIZE_PRIME 251U /* hashes a width and a prefix into size_prob */

void ctxz_ending_init(ending *e, uint32_t segment)
{
    *e = (ending){.segment = segment, .last_byte = ENDING_NO_BYTE, .kind = ENDING_SIZED};
    for (size_t previous = 0; previous < CTXZ_COUNT(e->kind_prob); previous++)
        for (size_t k = 0; k < ENDING_SIZED; k++)
            e->kind_prob[previous][k] = ENDING_EVEN / 2;
    for (size_t i = 0; i < CTXZ_COUNT(e->width_prob); i++)
        e->width_prob[i] = ENDING_EVEN;
    e->width_prob[1] = ENDING_EVEN / 64; /* sizes of 64K and more are rare */
    for (size_t i = 0; i < CTXZ_COUNT(e->size_prob); i++)
        e->size_prob[i] = ENDING_EVEN;
    for (size_t i = 0; i < CTXZ_COUNT(e->flag_prob); i++)
        e->flag_prob[i] = ENDING_EVEN;
}

CTXZ_INLINE ending_kind ending_walk_kind(ending *e, ending_walk walk, ending_kind kind)
{
    unsigned k = 0;
    while (k < ENDING_SIZED && ending_decide(walk, &e->kind_prob[e->kind][k], kind == k) == 0)
        k++;
    return (ending_kind)k;
}

CTXZ_INLINE uint32_t ending_walk_size(ending *e, ending_walk walk, uint32_t size)
{
    unsigned node = 1;
    for (unsigned i = ENDING_WIDTH_BITS; i-- > 0;)
        node = 2 * node + ending_decide(walk, &e->width_prob[node], floor_log2(size) >> i & 1);
    const unsigned width = node - ENDING_WIDTHS;
    uint32_t prefix = 1;
    for (unsigned i = width; i-- > 0;) {
        uint16_t even = ENDING_EVEN;
        uint16_t *prob = prefix < ENDING_MODELLED_PREFIX
                             ? &e->size_prob[(prefix + (UINT32_C(1) << width)) % ENDING_SIZE_PRIME]
                             : &even;
        prefix = 2 * prefix + ending_decide(walk, prob, size >> i & 1);
    }
    return prefix;
}

/* Learns from an opening that has been coded, and starts its segment. */
static void ending_open(ending *e, ending_kind kind, uint32_t size)
{
    const ending_walk learning = {NULL, NULL};
    (void)ending_walk_kind(e, learning, kind);
    if (kind == ENDING_SIZED)
        (void)ending_walk_size(e, learning, size);
    e->kind = (uint8_t)kind;
    e->stop = kind == ENDING_MARKED ? e->last_byte : ENDING_NO_BYTE;
    e->flag_count = 0;
    if (kind != ENDING_MARKED) {
        e->size_repeated = size == e->last_size;
        e->last_size = size;
    }
}

/*
 * A segment that could be marked is sent as ENDING_SAME if its size repeats, its stop byte also
 * occurs earlier in it, and recent segments were nested or of one size. The flags would cost more.
 */
void ctxz_ending_put_opening(ending *e, range_encoder *rc, const uint8_t *in, size_t size)
{
    const bool same = size == e->last_size;
    ending_kind kind = same ? ENDING_SAME : ENDING_SIZED;
    if (size == e->segment)
        kind = ENDING_FULL;
    else if (in[size - 1] == e->last_byte &&
             !(same && (e->nested_left != 0 || e->size_repeated != 0) &&
               memchr(in, in[size - 1], size - 1) != NULL))
        kind = ENDING_MARKED;

    const ending_walk writing = {rc, NULL};
    (void)ending_walk_kind(e, writing, kind);
    if (kind == ENDING_SIZED)
        (void)ending_walk_size(e, writing, (uint32_t)size);
    ending_open(e, kind, (uint32_t)size);
}

bool ctxz_ending_get_opening(ending *e, range_decoder *rc, decode_io *io)
{
    const ending_walk reading = {NULL, rc};
    const ending_kind kind = ending_walk_kind(e, reading, ENDING_MARKED);
    const uint32_t size = kind == ENDING_SIZED  ? ending_walk_size(e, reading, 1)
                          : kind == ENDING_SAME ? e->last_size
                                                : e->segment;
    if (size - 1 >= e->segment)
        range_reject(rc);
    if (!range_settled(rc))
        return false;
    ending_open(e, kind, size);
    io->cursor.left = size;
    return true;
}

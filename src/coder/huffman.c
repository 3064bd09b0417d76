/*
 * Building, sending and expanding Huffman codes. An order-1 block has a hundred small codes, so the
 * work is in proportion to the symbols present and has few branches that depend on them.
 */
#include "coder/huffman.h"

enum {
    SORT_STEP = 16
};

/* Sorts distinct keys by counting the lesser ones, which compilers turn into vector code. */
static void sort_keys(uint32_t *sorted, int32_t keys[256 + SORT_STEP], size_t size)
{
    memset(keys + size, 0, SORT_STEP * sizeof *keys);
    for (size_t base = 0; base < size; base += SORT_STEP) {
        int32_t rank[SORT_STEP] = {0};
        for (size_t other = 0; other < size; other++) {
            CTXZ_UNROLL(4)
            for (size_t i = 0; i < SORT_STEP; i++)
                rank[i] += keys[base + i] > keys[other];
        }
        for (size_t i = 0; i < min_size(SORT_STEP, size - base); i++)
            sorted[rank[i]] = (uint32_t)keys[base + i];
    }
}

/*
 * Huffman's algorithm on two queues, the sorted leaves and the nodes as they are made. Counts the
 * leaves at each depth, with those that are too deep at HUFFMAN_BITS.
 */
static void count_depths(uint32_t leaves_at[HUFFMAN_BITS + 1], uint32_t sorted[257], size_t size)
{
    uint32_t weight[256];
    uint8_t parent[256];
    size_t leaf = 0;
    size_t node = 0;
    sorted[size] = UINT32_MAX;
    const size_t root = size - 2;
    for (size_t made = 0; made <= root; made++) {
        uint32_t sum = 0;
        weight[made] = UINT32_MAX;
        CTXZ_UNROLL(2)
        for (size_t child = 0; child < 2; child++) {
            const uint32_t leaf_weight = sorted[leaf] >> 8;
            const bool is_leaf = leaf_weight <= weight[node];
            sum += min_u32(leaf_weight, weight[node]);
            parent[node] = (uint8_t)made; /* final once the node is taken */
            leaf += is_leaf;
            node += !is_leaf;
        }
        weight[made] = sum;
    }

    /* Inner nodes lie in order of depth, the root last. A level's other places hold leaves. */
    size_t level = root;
    uint32_t open = 2;
    uint32_t left = (uint32_t)size;
    for (size_t depth = 1; depth < HUFFMAN_BITS; depth++) {
        const size_t above = level;
        while (level > 0 && parent[level - 1] >= above)
            level--;
        const uint32_t nodes = (uint32_t)(above - level);
        leaves_at[depth] = open - nodes;
        left -= open - nodes;
        open = 2 * nodes;
    }
    leaves_at[HUFFMAN_BITS] = left;
}

/* Makes room for the leaves that were too deep. Each round pairs one of them with a higher leaf. */
static void limit_depths(uint32_t leaves_at[HUFFMAN_BITS + 1])
{
    uint32_t space = 0;
    for (size_t depth = 1; depth <= HUFFMAN_BITS; depth++)
        space += leaves_at[depth] << (HUFFMAN_BITS - depth);
    for (; space > HUFFMAN_SPACE; space--) {
        size_t depth = HUFFMAN_BITS - 1;
        while (leaves_at[depth] == 0)
            depth--;
        leaves_at[depth]--;
        leaves_at[depth + 1] += 2;
        leaves_at[HUFFMAN_BITS]--;
    }
}

void ctxz_huffman_build(huffman_code *code, const uint32_t count[256])
{
    int32_t keys[256 + SORT_STEP]; /* count << 8 | index into the code */
    size_t size = 0;
    for (size_t base = 0; base < 256; base += SORT_STEP) {
        uint32_t any = 0;
        for (size_t i = 0; i < SORT_STEP; i++)
            any |= count[base + i];
        if (any == 0)
            continue;
        CTXZ_UNROLL(16)
        for (size_t symbol = base; symbol < base + SORT_STEP; symbol++) {
            code->symbol[size] = (uint8_t)symbol;
            keys[size] = (int32_t)(count[symbol] << 8 | size);
            size += count[symbol] != 0;
        }
    }
    if (size == 0)
        code->symbol[size++] = 0;
    code->size = (uint16_t)size;
    code->length[0] = 0;
    if (size < 2)
        return;

    uint32_t sorted[257] = {0};
    uint32_t leaves_at[HUFFMAN_BITS + 1];
    sort_keys(sorted, keys, size);
    count_depths(leaves_at, sorted, size);
    limit_depths(leaves_at);

    uint8_t shorter[257] = {0}; /* by how much a rank's word is shorter than the one before */
    size_t end = 0;
    for (size_t depth = HUFFMAN_BITS; depth > 1; depth--) {
        end += leaves_at[depth];
        shorter[end]++;
    }
    unsigned length = HUFFMAN_BITS;
    for (size_t rank = 0; rank < size; rank++) {
        length -= shorter[rank];
        code->length[sorted[rank] % 256] = (uint8_t)length;
    }
}

/* For each length, its first canonical word (`growth` 2) or its first rank (`growth` 1). */
CTXZ_INLINE void find_starts(uint32_t start[HUFFMAN_BITS + 1], const huffman_code *code,
                             uint32_t growth)
{
    uint32_t words[HUFFMAN_BITS + 1] = {0};
    for (size_t i = 0; i < code->size; i++)
        words[code->length[i]]++;
    start[0] = 0;
    CTXZ_UNROLL(16)
    for (size_t length = 0; length < HUFFMAN_BITS; length++)
        start[length + 1] = (start[length] + words[length]) * growth;
}

void ctxz_huffman_words(huffman_words *words, const huffman_code *code)
{
    uint32_t next[HUFFMAN_BITS + 1];
    find_starts(next, code, 2);
    for (size_t i = 0; i < code->size; i++)
        words->entry[code->symbol[i]] = (uint16_t)(next[code->length[i]]++ * 16 + code->length[i]);
}

/* Entries are written HUFFMAN_FILL at a time. The next word overwrites any excess. */
void ctxz_huffman_table(huffman_table *table, const huffman_code *code)
{
    const size_t size = code->size;
    uint32_t next[HUFFMAN_BITS + 1];
    uint16_t by_length[256] = {0};
    find_starts(next, code, 1);
    for (size_t i = 0; i < size; i++)
        by_length[next[code->length[i]]++] = (uint16_t)(code->symbol[i] << 8 | code->length[i]);

    uint16_t *end = table->entry;
    for (size_t i = 0; i < size; i++) {
        const uint16_t entry = by_length[i];
        uint16_t *at = end;
        end += HUFFMAN_SPACE >> (entry % 16);
        do {
            CTXZ_UNROLL(32)
            for (size_t k = 0; k < HUFFMAN_FILL; k++)
                at[k] = entry;
            at += HUFFMAN_FILL;
        } while (at < end);
    }
}

/*
 * Lengths are sent by symbol, in tokens of four bits, until they fill the code space. A token above
 * HUFFMAN_BITS passes over absent symbols, and further bits say how many.
 */
enum {
    TOKEN_BITS = 4,
    FIRST_GAP = HUFFMAN_BITS + 1
};

static const struct {
    uint8_t least, bits;
} gaps[(1 << TOKEN_BITS) - FIRST_GAP] = {{1, 0}, {2, 1}, {4, 2}, {8, 4}, {24, 8}};

void ctxz_huffman_write(bit_writer *bw, const huffman_code *code)
{
    bit_writer to = *bw;
    unsigned next = 0;
    for (size_t i = 0; i < code->size; i++) {
        const unsigned gap = code->symbol[i] - next;
        unsigned kind = 0;
        CTXZ_UNROLL(4)
        for (size_t k = 1; k < CTXZ_COUNT(gaps); k++)
            kind += gap >= gaps[k].least;
        const unsigned wanted = -(unsigned)(gap != 0);
        const unsigned skip = (FIRST_GAP + kind) << gaps[kind].bits | (gap - gaps[kind].least);
        bits_put(&to, (skip & wanted) << TOKEN_BITS | code->length[i],
                 ((TOKEN_BITS + gaps[kind].bits) & wanted) + TOKEN_BITS);
        next += gap + 1;
    }
    *bw = to;
}

const char *ctxz_huffman_read(bit_reader *br, huffman_code *code)
{
    bit_reader from = *br;
    uint32_t space = 0;
    size_t size = 0;
    for (unsigned symbol = 0; space < HUFFMAN_SPACE; symbol++) {
        const uint64_t ahead = bits_peek(&from);
        const unsigned token = (unsigned)(ahead >> (64 - TOKEN_BITS));
        const unsigned is_gap = -(unsigned)(token >= FIRST_GAP);
        const unsigned kind = (token - FIRST_GAP) & is_gap;
        const unsigned gap_bits = (TOKEN_BITS + gaps[kind].bits) & is_gap;
        symbol +=
            (gaps[kind].least + (unsigned)(ahead << TOKEN_BITS >> 1 >> (63 - gaps[kind].bits))) &
            is_gap;
        const unsigned length = (unsigned)(ahead << gap_bits >> (64 - TOKEN_BITS));
        from.bit += gap_bits + TOKEN_BITS;
        if (unlikely(symbol > UINT8_MAX || length > HUFFMAN_BITS))
            return size == 0 ? "a Huffman table is empty" : "a Huffman table is incomplete";
        code->symbol[size] = (uint8_t)symbol;
        code->length[size++] = (uint8_t)length;
        space += HUFFMAN_SPACE >> length;
    }
    *br = from;
    code->size = (uint16_t)size;
    return space == HUFFMAN_SPACE ? NULL : "a Huffman table is over-subscribed";
}

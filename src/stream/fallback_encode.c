/*
 * Encoding the fallback's payload; see fallback.h.
 *
 * A small stack has no room for hash chains over the whole window. So the search is turned round:
 * the next batch of positions go into a hash table, and every earlier position, the nearest
 * first, is looked up in that. Each position meets the candidates that a hash chain would give it.
 * The parse is lazy, and weighs each copy against its literals at the counters' current prices.
 */
#include "stream/fallback.h"

/* ---- Finding matches ---- */

#define SEARCH_WINDOW (32 * KIB) /* as in deflate; the time for each byte grows with it */
#define BATCH_SIZE 191           /* as many as a stack of 4 KiB has room for */
#define BATCH_BUCKET_BITS 9
#define STRING_MULTIPLIER 0x9e3779b1U

/*
 * A position leaves the search when its effort is spent, or its match is long enough. Short packets
 * are well ahead of deflate with little effort; long ones need about as much as deflate spends.
 */
#define EFFORT_MIN 24
#define EFFORT_MAX 252
#define BYTES_PER_EFFORT 56
#define EFFORT_OF_CANDIDATE 4 /* a collision in the table costs 1 */
#define LONG_ENOUGH 255

/* The best match at each position from `start`. Arrays are indexed by the position's number. */
typedef struct match_batch {
    uint32_t start, end;
    uint16_t distance[BATCH_SIZE + 1];
    uint8_t length[BATCH_SIZE + 1], effort[BATCH_SIZE + 1], next[BATCH_SIZE + 1];
    uint8_t first[1 << BATCH_BUCKET_BITS];
} match_batch;

static uint32_t shared_length(const uint8_t *a, const uint8_t *b, uint32_t most)
{
    uint32_t length = 0;
    while (length + 4 <= most && load_le32(a + length) == load_le32(b + length))
        length += 4;
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

/* Offers the position `from` to those in its bucket, and drops any that have searched enough. */
static void offer(match_batch *b, uint8_t *link, const uint8_t *in, uint32_t size, uint32_t from)
{
    const uint32_t effort_max = min_u32(EFFORT_MIN + size / BYTES_PER_EFFORT, EFFORT_MAX);
    for (unsigned number; (number = *link) != 0;) {
        const uint32_t at = b->start + number - 1, best = b->length[number];
        const uint32_t most = min_u32(size - at, LONG_ENOUGH);
        const bool is_candidate = load_le16(in + from) == load_le16(in + at);
        if (is_candidate && in[from + best] == in[at + best]) {
            const uint32_t length = shared_length(in + from, in + at, most);
            if (length > best) {
                b->length[number] = (uint8_t)length;
                b->distance[number] = (uint16_t)(at - from);
            }
        }
        b->effort[number] = (uint8_t)(b->effort[number] + (is_candidate ? EFFORT_OF_CANDIDATE : 1));
        if (b->effort[number] >= effort_max || b->length[number] == most)
            *link = b->next[number];
        else
            link = &b->next[number];
    }
}

/* Goes backwards, so that a position is in the table only while earlier ones are offered. */
static void search_batch(match_batch *b, const uint8_t *in, uint32_t size, uint32_t start)
{
    memset(b, 0, sizeof *b);
    b->start = start;
    b->end = min_u32(start + BATCH_SIZE, size);
    const uint32_t stop = start - min_u32(start, SEARCH_WINDOW);
    for (uint32_t at = min_u32(b->end, size - min_u32(size, FALLBACK_MATCH_MIN - 1));
         at-- > stop;) {
        const uint32_t string = (uint32_t)load_le16(in + at) << 8 | in[at + 2];
        uint8_t *bucket = &b->first[string * STRING_MULTIPLIER >> (32 - BATCH_BUCKET_BITS)];
        if (*bucket != 0)
            offer(b, bucket, in, size, at);
        if (at >= start) {
            b->next[at - start + 1] = *bucket;
            *bucket = (uint8_t)(at - start + 1);
        }
    }
}

/* ---- Writing and pricing ---- */

/* Prices are in 1/16 of a bit. */
#define PRICE_BITS 4

/* A literal if `length` is 0. */
typedef struct fallback_token {
    uint32_t length, distance;
} fallback_token;

/* With no range coder, it only adds up the price, and the counters stay as they are. */
typedef struct token_writer {
    range_encoder *rc;
    uint32_t price;
} token_writer;

CTXZ_INLINE void write_bit(token_writer *w, bit_counter *counter, unsigned bit)
{
    const uint32_t prob = counter != NULL ? counter_prob(counter) : PROB_ONE / 2;
    if (w->rc == NULL) {
        /* -log2, with a straight line between powers of two. */
        const uint32_t chance = bit != 0 ? prob : PROB_ONE - prob;
        const unsigned log = floor_log2(chance);
        w->price += ((PROB_BITS + 1 - log) << PRICE_BITS) - (chance << PRICE_BITS >> log);
        return;
    }
    range_encode_bit(w->rc, prob, bit);
    if (counter != NULL)
        counter_learn(counter, bit);
}

/* The low `bits` of the value, from the top. The first `counted` walk a tree of counters. */
static void write_tree(token_writer *w, bit_counter *tree, uint32_t value, unsigned bits,
                       unsigned counted)
{
    for (uint32_t i = 0, node = 1; i < bits; i++) {
        const unsigned bit = value >> (bits - 1 - i) & 1;
        write_bit(w, i < counted ? &tree[node] : NULL, bit);
        node = 2 * node + bit;
    }
}

/* All but the flag that says that it is a copy. */
static void write_copy(token_writer *w, fallback_model *m, bool after_copy, fallback_token copy)
{
    const bool is_repeat = !after_copy && copy.distance == m->distance;
    if (!after_copy)
        write_bit(w, &m->is_repeat, is_repeat);

    number_counters *counters = &m->lengths[is_repeat];
    const uint32_t number =
        copy.length + 1 - (is_repeat ? FALLBACK_REPEAT_MIN : FALLBACK_MATCH_MIN);
    unsigned bucket = floor_log2(number);
    for (unsigned i = 0; i <= bucket && i + 1 < NUMBER_BUCKETS; i++)
        write_bit(w, &counters->bucket[i], i < bucket);
    write_tree(w, counters->below[bucket], number, bucket, NUMBER_COUNTED_BITS);
    if (is_repeat)
        return;
    bucket = floor_log2(copy.distance);
    write_tree(w, m->distances.bucket, bucket, NUMBER_BUCKET_BITS, NUMBER_BUCKET_BITS);
    write_tree(w, m->distances.below[bucket], copy.distance, bucket, NUMBER_COUNTED_BITS);
}

/* ---- Parsing ---- */

/*
 * A copy's first bytes are priced as literals one by one, and the rest at the mean so far. That is
 * capped, since what a copy covers is more predictable than what it leaves.
 */
#define PRICED_BYTES 4
#define REST_PRICE_MAX (4 << PRICE_BITS)

/* A copy waits for the next byte's only if that saves this much more, as the wait costs a flag. */
#define LAZY_MARGIN (1 << PRICE_BITS)

/* Literals are coded again as noise if learning them lost more than that flag costs. */
#define NOISE_EXCESS_MIN 2

typedef struct lazy_parser {
    const uint8_t *in;
    uint32_t size;
    fallback_model model;
    match_batch batch;
    uint32_t literals, literal_bits; /* so far */
} lazy_parser;

/* A token, and what it saves over literals. */
typedef struct token_choice {
    fallback_token token;
    int32_t saving;
} token_choice;

static void consider(lazy_parser *p, uint32_t at, bool after_copy, fallback_token copy,
                     token_choice *best)
{
    token_writer as_copy = {NULL, 0}, as_literals = {NULL, 0};
    fallback_model *m = &p->model;
    write_bit(&as_copy, &m->is_copy[after_copy], 1);
    write_copy(&as_copy, m, after_copy, copy);
    const uint32_t priced = min_u32(copy.length, PRICED_BYTES);
    for (uint32_t i = 0; i < priced; i++) {
        write_bit(&as_literals, &m->is_copy[after_copy && i == 0], 0);
        write_tree(&as_literals, m->literal, p->in[at + i], 8, m->literal_bits_counted);
    }
    const uint32_t mean = (p->literal_bits << PRICE_BITS) / max_u32(p->literals, 1);
    const uint32_t rest_price = min_u32(mean + 1, REST_PRICE_MAX);
    const int32_t saving =
        (int32_t)(as_literals.price + (copy.length - priced) * rest_price) - (int32_t)as_copy.price;
    if (saving > best->saving)
        *best = (token_choice){copy, saving};
}

static token_choice best_token(lazy_parser *p, uint32_t at, bool after_copy)
{
    token_choice best = {{0, 0}, 0};
    if (at == p->size)
        return best;
    if (at >= p->batch.end)
        search_batch(&p->batch, p->in, p->size, at);
    const uint8_t *here = p->in + at;
    const uint32_t left = p->size - at, number = at - p->batch.start + 1;
    fallback_token match = {p->batch.length[number], p->batch.distance[number]};
    if (match.length == LONG_ENOUGH)
        match.length = shared_length(here - match.distance, here, left);
    if (match.length >= FALLBACK_MATCH_MIN)
        consider(p, at, after_copy, match, &best);

    fallback_token repeat = {0, p->model.distance};
    if (!after_copy && repeat.distance <= at && repeat.distance != match.distance)
        repeat.length = shared_length(here - repeat.distance, here, left);
    if (repeat.length >= FALLBACK_REPEAT_MIN)
        consider(p, at, after_copy, repeat, &best);
    return best;
}

/* The bits written so far, to the nearest one. */
static uint32_t bits_written(const range_encoder *rc)
{
    return 8 * (uint32_t)rc->size + leading_zeros32((uint32_t)(rc->range >> 32));
}

static size_t encode_tokens(lazy_parser *p, bool is_noise, uint8_t *out, size_t room, size_t limit)
{
    uint8_t spare[PAYLOAD_WORD];
    range_encoder rc = payload_start(out, room, 0, spare);
    token_writer w = {&rc, 0};
    fallback_model *m = &p->model;
    fallback_start(m, is_noise);
    p->batch.end = 0;
    const unsigned bucket = floor_log2(p->size) % NUMBER_BUCKETS;
    write_tree(&w, NULL, bucket, NUMBER_BUCKET_BITS, 0);
    write_tree(&w, NULL, p->size, bucket, 0);
    range_encode_bit(&rc, FALLBACK_NOISE_PROB, is_noise);

    token_choice next = {{0, 0}, 0};
    bool waited = false;
    for (uint32_t at = 0; at < p->size && rc.size <= limit;) {
        const token_choice now = waited ? next : best_token(p, at, m->after_copy);
        if (now.token.length != 0)
            next = best_token(p, at + 1, false);
        waited = now.token.length != 0 && next.saving > now.saving + LAZY_MARGIN;
        const bool copies = now.token.length != 0 && !waited;
        write_bit(&w, &m->is_copy[m->after_copy], copies);
        if (copies) {
            write_copy(&w, m, m->after_copy, now.token);
            m->distance = now.token.distance;
        } else {
            const uint32_t before = bits_written(&rc);
            write_tree(&w, m->literal, p->in[at], 8, m->literal_bits_counted);
            p->literal_bits += bits_written(&rc) - before;
            p->literals++;
        }
        at += copies ? now.token.length : 1;
        m->after_copy = copies;
    }
    return payload_finish(&rc, out, room);
}

CTXZ_NOINLINE size_t ctxz_fallback_encode(const uint8_t *in, size_t size, uint8_t *out, size_t room,
                                          size_t limit)
{
    lazy_parser p = {.in = in, .size = (uint32_t)size};
    const size_t learnt = encode_tokens(&p, false, out, room, limit);
    const bool is_noise = p.literal_bits > 8 * p.literals + NOISE_EXCESS_MIN;
    return is_noise ? encode_tokens(&p, true, out, room, limit) : learnt;
}

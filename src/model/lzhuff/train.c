/*
 * Training a profile for lzhuff.
 *
 * The text is pieces of the real samples, chosen for the common strings that they add. The other
 * samples are then coded with the profile several times over. Each pass counts their symbols for
 * the next pass's codes, and takes a vote on which positions of the text each row should hold.
 * Pieces that are in the text stay out of this: they match themselves, as no later packet will.
 */
#include <stdlib.h>

#include "model/lzhuff/profile.h"
#include "model/profile/samples.h"

/* A long sample offers its bytes in pieces of this size. */
#define PIECE_MAX 1024

/* A piece is worth its new strings of this size, each by the logarithm of how often it occurs. */
#define STRING_SIZE 6
#define STRING_BITS 20

/* The rows and codes settle in a few passes. Each pass samples about so many bytes. */
#define PASSES 5
#define PASS_BYTES (2 * MIB)

/* A vote goes to the longest match among so many positions that start with the same three bytes. */
#define CHAIN_BITS 15
#define CHAIN_TRIES 64
#define VOTE_BITS 17

typedef struct vote {
    uint32_t key; /* row << 16 | position */
    uint32_t count;
} vote;

typedef struct trainer {
    token_listener listener; /* first, so that it leads to the rest */
    const sample_list *list;
    uint8_t *profile;
    frozen_layout at;
    bool *is_left_out; /* by sample: it teaches the codes and rows nothing */
    sample current;

    uint32_t counts[ALPHABETS][TABLES_MAX][MAIN_SYMBOLS];
    vote votes[1 << VOTE_BITS];
    uint32_t vote_count;
    uint16_t strings[1 << STRING_BITS];
    uint16_t chain_start[1 << CHAIN_BITS], chain[TEXT_MAX]; /* positions plus one */
    uint8_t text[TEXT_MAX];
} trainer;

/* ---- The text ---- */

static uint16_t *string_at(trainer *t, const uint8_t *at)
{
    const uint64_t bytes = load_le32(at) | (uint64_t)load_le32(at + STRING_SIZE - 4) << 32;
    return &t->strings[bytes * UINT64_C(0x9e3779b97f4a7c15) >> (64 - STRING_BITS)];
}

/* Per byte, in sixteenths. */
static uint64_t worth_of(trainer *t, sample piece)
{
    uint64_t sum = 0;
    for (uint32_t i = 0; i + STRING_SIZE <= piece.size; i++) {
        const uint32_t count = *string_at(t, piece.data + i);
        sum += count != 0 ? 2 * floor_log2(count) + 1 : 0;
    }
    return 16 * sum / piece.size;
}

/* Returns the number of real bytes. */
static uint32_t count_strings(trainer *t)
{
    uint32_t bytes = 0;
    for (const sample *s = t->list->samples; s < t->list->samples + t->list->count; s++) {
        if (s->is_aged)
            continue;
        bytes += s->size;
        for (uint32_t i = 0; i + STRING_SIZE <= s->size; i++) {
            uint16_t *count = string_at(t, s->data + i);
            *count = (uint16_t)(*count + (*count < UINT16_MAX));
        }
    }
    return bytes;
}

/*
 * Takes the best piece from each stretch of the samples in turn, and returns the text's size. The
 * latest stretch comes first and the text grows backwards, so what is most common lies nearest.
 */
static uint32_t choose_text(trainer *t, uint32_t most)
{
    /* Two thirds of the samples at least are left to learn from. */
    const uint32_t bytes = count_strings(t),
                   room = min_u32(most, max_u32(bytes / 3, min_u32(bytes, PIECE_MAX)));
    uint32_t size = 0, offered = 0, seen = 0, best_sample = 0;
    sample best = {.size = 0};
    uint64_t best_worth = 0;
    for (uint32_t i = t->list->count; i-- > 0;) {
        const sample s = t->list->samples[i];
        for (uint32_t at = 0; !s.is_aged && at < s.size; at += PIECE_MAX) {
            const sample piece = {s.data + at, min_u32(s.size - at, PIECE_MAX), false};
            const uint64_t worth = worth_of(t, piece);
            if (best.size == 0 || worth > best_worth) {
                best = piece;
                best_worth = worth;
                best_sample = i;
            }
            seen += piece.size;
            if ((uint64_t)seen * room < (uint64_t)min_u32(offered + best.size, room) * bytes)
                continue;

            /* The stretch ends here. If it has nothing new, it forgoes its share of the text. */
            offered += best.size;
            best.size = min_u32(best.size, room - size);
            if (best.size > 0 && (best_worth > 0 || size == 0 || best.size < STRING_SIZE)) {
                size += best.size;
                memcpy(t->text + TEXT_MAX - size, best.data, best.size);
                t->is_left_out[best_sample] = true;
                for (uint32_t j = 0; j + STRING_SIZE <= best.size; j++)
                    *string_at(t, best.data + j) = 0;
            }
            best.size = 0;
        }
    }
    return size;
}

/* Of a sample's copies, only the 1st, 2nd, 4th and so on count: what recurs today may not tomorrow.
 */
static void leave_out_copies(trainer *t)
{
    memset(t->strings, 0, sizeof t->strings);
    for (uint32_t i = 0; i < t->list->count; i++) {
        const sample s = t->list->samples[i];
        uint32_t hash = s.size;
        for (uint32_t j = 0; j < s.size; j++)
            hash = hash_of_four((hash ^ hash >> 15) + s.data[j]);
        const unsigned earlier = t->strings[hash >> (32 - STRING_BITS)]++;
        t->is_left_out[i] |= (earlier & (earlier + 1)) != 0;
    }
}

static uint16_t *chain_for(trainer *t, const uint8_t *at)
{
    return &t->chain_start[hash_of_four(load_le16(at) | (uint32_t)at[2] << 16) >>
                           (32 - CHAIN_BITS)];
}

static void index_text(trainer *t)
{
    const uint8_t *text = t->profile + t->at.text;
    for (uint32_t i = 0; i + HASHED_SIZE <= t->at.text_size; i++) {
        bucket_enter(t->profile + t->at.buckets, t->at.bucket_count, load_le32(text + i), i);
        t->chain[i] = *chain_for(t, text + i);
        *chain_for(t, text + i) = (uint16_t)(i + 1);
    }
}

/* ---- Rows ---- */

static void add_vote(trainer *t, size_t row, uint32_t position)
{
    const uint32_t key = (uint32_t)row << 16 | position;
    size_t slot = hash_of_four(key) >> (32 - VOTE_BITS);
    while (t->votes[slot].count != 0 && t->votes[slot].key != key)
        slot = (slot + 1) % CTXZ_COUNT(t->votes);
    if (t->votes[slot].count == 0) {
        if (t->vote_count >= CTXZ_COUNT(t->votes) / 2)
            return;
        t->vote_count++;
    }
    t->votes[slot] = (vote){key, t->votes[slot].count + 1};
}

/* Votes for the longest match in the text, if it has `shortest` bytes or more. */
static void vote_for_longest(trainer *t, size_t row, uint32_t at, uint32_t shortest)
{
    const uint8_t *text = t->profile + t->at.text, *next = t->current.data + at;
    const uint32_t left = t->current.size - at;
    uint32_t best = 0;
    for (uint32_t link = left >= 3 ? *chain_for(t, next) : 0, tries = CHAIN_TRIES;
         link != 0 && tries > 0; link = t->chain[link - 1], tries--) {
        const uint32_t most = min_u32(left, t->at.text_size - (link - 1));
        if (shortest > most || text[link - 1 + shortest - 1] != next[shortest - 1])
            continue;
        uint32_t length = 0;
        while (length < most && text[link - 1 + length] == next[length])
            length++;
        if (length >= shortest) {
            shortest = length + 1;
            best = link;
        }
    }
    if (best != 0)
        add_vote(t, row, best - 1);
}

static int by_votes(const void *a, const void *b)
{
    const vote *x = a, *y = b;
    if (x->count != y->count)
        return x->count > y->count ? -1 : 1;
    return (x->key > y->key) - (x->key < y->key);
}

static void fill_rows(trainer *t)
{
    size_t count = 0;
    for (size_t i = 0; i < CTXZ_COUNT(t->votes); i++)
        if (t->votes[i].count != 0)
            t->votes[count++] = t->votes[i];
    qsort(t->votes, count, sizeof *t->votes, by_votes);

    uint8_t *rows = t->profile + t->at.rows, filled[ROWS_MAX] = {0};
    memset(rows, 0, t->at.buckets - t->at.rows);
    for (size_t i = 0; i < count; i++) {
        const size_t row = t->votes[i].key >> 16;
        if (filled[row] < ROW_SLOTS)
            store_le16(rows + row * ROW_SIZE + 2 * (size_t)filled[row]++,
                       (uint16_t)t->votes[i].key);
    }
    memset(t->votes, 0, sizeof t->votes);
    t->vote_count = 0;

    /* A packet that starts with literals is then compared with the likeliest sample. */
    frozen_head *head = (frozen_head *)t->profile;
    const uint8_t *start = rows + FROZEN_START_ROW * ROW_SIZE;
    store_le16(head->distance, (uint16_t)(t->at.text_size - load_le16(start)));
    store_le16(head->second_distance, (uint16_t)(t->at.text_size - load_le16(start + 2)));
}

/* ---- Codes ---- */

static void hear_token(token_listener *listener, const token *heard)
{
    trainer *t = (trainer *)listener;
    t->counts[ALPHABET_MAIN][heard->table[ALPHABET_MAIN]][heard->symbol[ALPHABET_MAIN]]++;
    if (heard->length != 0)
        t->counts[ALPHABET_LENGTH][heard->table[ALPHABET_LENGTH]][heard->symbol[ALPHABET_LENGTH]]++;
    if (heard->table[ALPHABET_MAIN] >= MAIN_BY_CLASS)
        return;

    const uint32_t at = heard->at;
    const size_t row =
        t->at.shape.row_mask & (at == 0 ? FROZEN_START_ROW : row_before(t->current.data + at, at));
    const unsigned symbol = heard->symbol[ALPHABET_MAIN];
    const bool is_known = symbol >= SYMBOL_REPEAT && symbol < SYMBOL_DISTANCE;
    if (heard->distance > at && (symbol >= SYMBOL_RANK || (at == 0 && is_known)))
        add_vote(t, row, t->at.text_size + at - heard->distance);
    vote_for_longest(t, row, at, max_u32(heard->length + (is_known ? 2 : 1), 3));
}

static void build_table(trainer *t, alphabet a, unsigned index)
{
    uint32_t *counts = t->counts[a][index], total = 0;
    for (size_t symbol = 0; symbol < alphabet_size(a); symbol++)
        total += counts[symbol];
    const unsigned shift = floor_log2(total >> 14 | 1);
    uint16_t scaled[MAIN_SYMBOLS];
    for (size_t symbol = 0; symbol < alphabet_size(a); symbol++)
        scaled[symbol] = (uint16_t)((counts[symbol] + (1U << shift) - 1) >> shift);
    uint8_t *table = t->profile + t->at.tables[a] + index * table_size(a);
    ctxz_lzhuff_build(table, scaled, a, a == ALPHABET_MAIN && index == MAIN_START);
    ctxz_lzhuff_words(table + entries_size(a), table, a);
}

/* A root is for symbols that are new to a context, so it counts the contexts that have each. */
static void build_tables(trainer *t)
{
    for (alphabet a = 0; a < ALPHABETS; a++) {
        uint16_t guess[MAIN_SYMBOLS] = {0};
        ctxz_lzhuff_guess_counts(guess, a);
        for (size_t symbol = 0; symbol < alphabet_size(a); symbol++) {
            t->counts[a][ROOT][symbol] = guess[symbol];
            for (unsigned i = ROOT + 1; i < table_count(t->at.shape, a); i++)
                t->counts[a][ROOT][symbol] += t->counts[a][i][symbol] != 0;
        }
        for (unsigned i = 0; i < table_count(t->at.shape, a); i++)
            build_table(t, a, i);
    }
    memset(t->counts, 0, sizeof t->counts);
}

static void code_samples(trainer *t)
{
    /* A hash picks them, so that no pattern in the samples can keep step with it. */
    const uint32_t one_in = t->list->bytes / PASS_BYTES + 1;
    for (uint32_t i = 0; i < t->list->count; i++) {
        t->current = t->list->samples[i];
        if (!t->is_left_out[i] && scale_hash(hash_of_four(i), one_in) == 0)
            (void)ctxz_lzhuff_parse_packet(t->profile, t->current.data, t->current.size, NULL, 0,
                                           &t->listener);
    }
}

static ctxz_status train(trainer *t, const training_settings *settings, size_t *out_size)
{
    /* Text and buckets share what the tables leave, and take as much as each other. */
    frozen_head head = {.prefix = settings->prefix,
                        .tier = (uint8_t)tier_of_mem(settings->size_max)};
    const uint32_t spare = settings->size_max - frozen_layout_of(&head).size - BUCKET_SIZE;
    const uint32_t text_size = choose_text(t, min_u32(spare / 2, TEXT_MAX));
    store_le16(head.text_size, (uint16_t)text_size);
    store_le16(head.bucket_count, (uint16_t)(text_size / BUCKET_SIZE + 1));
    t->at = frozen_layout_of(&head);
    if (t->at.size > *out_size)
        return CTXZ_BUF_ERROR;
    *out_size = t->at.size;
    memset(t->profile, 0, t->at.size);
    memcpy(t->profile, &head, sizeof head);
    memcpy(t->profile + t->at.text, t->text + TEXT_MAX - text_size, text_size);
    index_text(t);
    leave_out_copies(t);

    /* The last pass leaves the rows alone, so that the codes suit them. */
    for (unsigned pass = 0; pass < PASSES; pass++) {
        fill_rows(t);
        build_tables(t);
        code_samples(t);
    }
    build_tables(t);
    return CTXZ_OK;
}

ctxz_status ctxz_lzhuff_train(const training_settings *settings, const sample_list *list,
                              uint8_t *out, size_t *out_size)
{
    trainer *t = calloc(1, sizeof *t);
    bool *is_left_out = calloc(list->count, sizeof *is_left_out);
    ctxz_status status = CTXZ_MEM_ERROR;
    if (t != NULL && is_left_out != NULL) {
        t->listener.hear = hear_token;
        t->list = list;
        t->profile = out;
        t->is_left_out = is_left_out;
        status = train(t, settings, out_size);
    }
    free(t);
    free(is_left_out);
    return status;
}

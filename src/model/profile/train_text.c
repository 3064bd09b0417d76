/*
 * Choosing the text, as a greedy set cover of n-grams. The samples are cut into PERIODS spans of
 * time, and an n-gram scores by how many of them it occurs in. So one that lasts beats a timestamp
 * that is briefly common. A piece scores the mean of its n-grams, where those in the text count 0.
 */
#include <stdlib.h>

#include "model/profile/train.h"

#define NGRAM_SIZE 6
#define NGRAM_BITS_MAX 22
#define PERIODS 64

/* An n-gram seen in one period scores 1, and this much more for each other period. */
#define PERIOD_SCORE 4
#define SCORE_SCALE 256

typedef struct ngram {
    uint8_t periods; /* zero once the text holds it */
    uint8_t last_period;
} ngram;

typedef struct ngram_table {
    ngram *ngrams;
    unsigned shift;
} ngram_table;

static const uint8_t *piece_data(const trainer *t, const piece *p)
{
    return t->samples[p->sample].data + p->offset;
}

/* Appends a byte to *recent, and finds the n-gram that ends with it. */
static ngram *next_ngram(const ngram_table *table, uint64_t *recent, unsigned byte)
{
    *recent = *recent << 8 | byte;
    return &table->ngrams[hash_recent(*recent, NGRAM_SIZE) >> table->shift];
}

static void count_periods(const trainer *t, const ngram_table *table)
{
    for (uint32_t i = 0; i < t->piece_count; i++) {
        const uint8_t period = (uint8_t)(1 + (uint64_t)i * PERIODS / t->piece_count);
        const uint8_t *data = piece_data(t, &t->pieces[i]);
        uint64_t recent = 0;
        for (uint32_t j = 0; j < t->pieces[i].size; j++) {
            ngram *g = next_ngram(table, &recent, data[j]);
            g->periods = (uint8_t)(g->periods + (g->last_period != period));
            g->last_period = period;
        }
    }
}

static uint32_t piece_score(const trainer *t, const ngram_table *table, const piece *p)
{
    const uint8_t *data = piece_data(t, p);
    uint64_t recent = 0;
    uint32_t sum = 0;
    for (uint32_t i = 0; i < p->size; i++) {
        const uint32_t periods = next_ngram(table, &recent, data[i])->periods;
        sum += (1 + PERIOD_SCORE * (periods - 1)) & mask_if(periods != 0);
    }
    return sum * SCORE_SCALE / (p->size + 1);
}

/* In the text, a piece is followed by a position for its end. */
static void keep_piece(trainer *t, const ngram_table *table, uint32_t index)
{
    piece *p = &t->pieces[index];
    const uint8_t *data = piece_data(t, p);
    uint64_t recent = 0;
    for (uint32_t i = 0; i < p->size; i++)
        next_ngram(table, &recent, data[i])->periods = 0;
    p->at = t->text_size;
    t->text_size += p->size + 1;
    t->kept[t->kept_count++] = index;
}

/*
 * Each round keeps the pieces that score at least a falling threshold, the newest first. Scores
 * only fall, so a piece is scored again only when its last score would pass.
 */
static void cover(trainer *t, const ngram_table *table, uint32_t *score, uint32_t text_max)
{
    for (uint32_t i = 0; i < t->piece_count; i++)
        score[i] = UINT32_MAX;
    for (uint32_t least = PERIODS * PERIOD_SCORE * SCORE_SCALE; least > 0; least = least * 3 / 4)
        for (uint32_t i = t->piece_count; i-- > 0;) {
            const piece *p = &t->pieces[i];
            if (score[i] < least || p->at != NO_POSITION || t->text_size + p->size >= text_max)
                continue;
            score[i] = piece_score(t, table, p);
            if (score[i] >= least)
                keep_piece(t, table, i);
        }
}

#define NO_PIECE UINT32_MAX

static bool is_copy(const trainer *t, const piece *a, const piece *b)
{
    return a->offset == b->offset && a->size == b->size &&
           memcmp(piece_data(t, a), piece_data(t, b), a->size) == 0;
}

/* In a hash table of pieces that is never full, the entry of p's copy, or else a free one. */
static uint32_t *find_copy(const trainer *t, uint32_t *entries, uint32_t count, const piece *p)
{
    const uint8_t *data = piece_data(t, p);
    uint32_t hash = 0;
    for (uint32_t i = 0; i < p->size; i++)
        hash = hash_recent((uint64_t)hash << 8 | data[i], 5);
    uint32_t at = scale_hash(hash, count);
    while (entries[at] != NO_PIECE && !is_copy(t, &t->pieces[entries[at]], p))
        at = (at + 1) % count;
    return &entries[at];
}

static bool count_copies(trainer *t)
{
    const uint32_t count = 2 * t->kept_count + 1;
    uint32_t *entries = malloc(count * sizeof *entries);
    if (entries == NULL)
        return false;
    for (uint32_t i = 0; i < count; i++)
        entries[i] = NO_PIECE;
    for (uint32_t k = 0; k < t->kept_count; k++)
        *find_copy(t, entries, count, &t->pieces[t->kept[k]]) = t->kept[k];
    for (uint32_t i = 0; i < t->piece_count; i++) {
        const piece *p = &t->pieces[i];
        const uint32_t kept = *find_copy(t, entries, count, p);
        if (kept != NO_PIECE && fold_of(t, t->pieces[kept].sample) != fold_of(t, p->sample))
            t->pieces[kept].copies++;
    }
    free(entries);
    return true;
}

bool ctxz_train_text(trainer *t, uint32_t text_max)
{
    const unsigned bits = min_u32(floor_log2(t->sample_bytes) + 3, NGRAM_BITS_MAX);
    const ngram_table table = {calloc((size_t)1 << bits, sizeof(ngram)), 32 - bits};
    uint32_t *score = malloc(t->piece_count * sizeof *score);
    const bool allocated = table.ngrams != NULL && score != NULL;
    if (allocated) {
        t->text_size = NO_POSITION + 1;
        count_periods(t, &table);
        cover(t, &table, score, text_max);
    }
    free(table.ngrams);
    free(score);
    return allocated && count_copies(t);
}

/*
 * A stream's own recent messages, and two matches in them. The aligned match survives wrong
 * guesses, and starts each message at the one before. The latest match jumps to the last place
 * with the same few bytes before it.
 */
#ifndef CTXZ_MODEL_PROFILE_HISTORY_H
#define CTXZ_MODEL_PROFILE_HISTORY_H

#include "model/profile/cursor.h"

/* Stands for SYMBOL_END in the window. UTF-8 has no such byte. */
#define END_BYTE 0xf7

#define ALIGNED_ORDER 7
#define LATEST_ORDER 4

/* The index holds 16-bit positions. */
#define WINDOW_MAX (64 * KIB)

/* So many zeros precede the window, for comparing the bytes before a position. */
#define WINDOW_MARGIN 8

/* A position's streak counts the copies of it in a row that the aligned match guessed. */
#define STREAK_MAX 6
#define STREAK_FORGOTTEN (STREAK_MAX + 1)
#define STREAKS 16

/* Where the history's tables are, during one call. */
typedef struct history_tables {
    uint8_t *window;
    uint8_t *streaks; /* of the most recent positions */
    uint16_t *index;  /* by a hash of the bytes before it, the latest position */
    uint32_t window_mask, streak_mask, index_shift;
} history_tables;

/* Positions wrap, and are masked where they are used. */
typedef struct history {
    uint64_t recent; /* as in a cursor, but across messages */
    uint32_t position, message_start;
    match aligned, latest;
} history;

/* What the history expects next. */
typedef struct history_guesses {
    unsigned aligned, latest; /* symbols */
    unsigned streak;
} history_guesses;

CTXZ_INLINE unsigned history_symbol(const history_tables *t, uint32_t at)
{
    const unsigned byte = t->window[at & t->window_mask];
    return byte == END_BYTE ? SYMBOL_END : byte;
}

CTXZ_INLINE history_guesses history_guess(const history *h, const history_tables *t)
{
    const uint32_t distance = (h->position - h->aligned.at) & t->window_mask;
    const unsigned streak = t->streaks[h->aligned.at & t->streak_mask];
    return (history_guesses){history_symbol(t, h->aligned.at), history_symbol(t, h->latest.at),
                             distance <= t->streak_mask ? streak : STREAK_FORGOTTEN};
}

/* The latest position with this hash, which the current one then replaces. */
CTXZ_INLINE match history_find(const history *h, const history_tables *t, uint32_t hash)
{
    uint16_t *entry = &t->index[hash >> t->index_shift];
    const uint32_t at = *entry & t->window_mask;
    *entry = (uint16_t)h->position;
    return (match){at, common_length(load_be64(t->window + at - 8), h->recent)};
}

CTXZ_INLINE void history_append(history *h, const history_tables *t, history_guesses guessed,
                                unsigned symbol)
{
    const unsigned byte = symbol == SYMBOL_END ? END_BYTE : symbol;
    const uint32_t streak =
        guessed.streak == STREAK_FORGOTTEN ? 4 : min_u32(guessed.streak + 1, STREAK_MAX);
    t->streaks[h->position & t->streak_mask] =
        (uint8_t)(streak & mask_if(symbol == guessed.aligned));
    t->window[h->position++ & t->window_mask] = (uint8_t)byte;
    h->recent = h->recent << 8 | byte;
    match_follow(&h->aligned, symbol == guessed.aligned);
    match_follow(&h->latest, symbol == guessed.latest);
}

/* After a symbol that was expected: only makes the position one that can be found. */
CTXZ_INLINE void history_note(const history *h, const history_tables *t)
{
    t->index[hash_recent(h->recent, ALIGNED_ORDER) >> t->index_shift] = (uint16_t)h->position;
}

/* After any other symbol: looks for better matches. */
CTXZ_INLINE void history_search(history *h, const history_tables *t)
{
    const match longer = history_find(h, t, hash_recent(h->recent, ALIGNED_ORDER));
    match_replace(&h->aligned, longer,
                  longer.length >= max_u32(h->aligned.length + 1, ALIGNED_ORDER));
    const match latest = history_find(h, t, hash_recent(h->recent, LATEST_ORDER));
    match_replace(&h->latest, latest, latest.length >= LATEST_ORDER);
}

CTXZ_INLINE void history_end_message(history *h)
{
    h->aligned = (match){.at = h->message_start};
    h->message_start = h->position;
}

#endif

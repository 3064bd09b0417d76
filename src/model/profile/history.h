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

#define ALIGNED_ORDER 6
#define LATEST_ORDER 3

/* The index holds 16-bit positions. */
#define WINDOW_MAX (64 * KIB)

/* So many zeros lie on each side of the window, for comparing bytes near its ends. */
#define WINDOW_MARGIN 32

/*
 * A position's streak is 0 if the aligned match missed it, and otherwise one more than the streak
 * of the position that guessed it. So fixed text gets long streaks, and a changing field short
 * ones. Only recent positions keep theirs.
 */
#define STREAK_MAX 6
#define STREAK_UNKNOWN (STREAK_MAX + 1)
#define STREAKS 8
#define STREAK_AFTER_UNKNOWN 4 /* for a right guess whose source's streak is unknown */
#define STREAK_IN_RUN 2        /* for a byte of a run that the aligned match did not expect */

/* Bytes of the window for each entry of the other tables. */
#define WINDOW_PER_BUCKET 4
#define WINDOW_PER_STREAK 8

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
    match_state aligned, latest;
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
                             distance <= t->streak_mask ? streak : STREAK_UNKNOWN};
}

/* Returns the latest position with this hash, and puts the current one in its place. */
CTXZ_INLINE match_state history_find(const history *h, const history_tables *t, uint32_t hash)
{
    uint16_t *entry = &t->index[hash >> t->index_shift];
    const uint32_t at = *entry & t->window_mask;
    *entry = (uint16_t)h->position;
    return (match_state){at, common_length(load_be64(t->window + at - 8), h->recent)};
}

CTXZ_INLINE void history_append(history *h, const history_tables *t, history_guesses guessed,
                                unsigned symbol)
{
    const unsigned byte = symbol == SYMBOL_END ? END_BYTE : symbol;
    const uint32_t streak = guessed.streak == STREAK_UNKNOWN
                                ? STREAK_AFTER_UNKNOWN
                                : min_u32(guessed.streak + 1, STREAK_MAX);
    t->streaks[h->position & t->streak_mask] =
        (uint8_t)(streak & mask_if(symbol == guessed.aligned));
    t->window[h->position++ & t->window_mask] = (uint8_t)byte;
    h->recent = h->recent << 8 | byte;
    match_follow(&h->aligned, symbol == guessed.aligned);
    match_follow(&h->latest, symbol == guessed.latest);
}

/* Enters the position in the index, with no search. This follows a symbol that was expected. */
CTXZ_INLINE void history_insert(const history *h, const history_tables *t)
{
    t->index[hash_recent(h->recent, ALIGNED_ORDER) >> t->index_shift] = (uint16_t)h->position;
}

/* Enters the position in the index, and looks for better matches. */
CTXZ_INLINE void history_search(history *h, const history_tables *t)
{
    const match_state longer = history_find(h, t, hash_recent(h->recent, ALIGNED_ORDER));
    match_replace(&h->aligned, longer,
                  longer.length >= max_u32(h->aligned.length + 1, ALIGNED_ORDER));
    const match_state latest = history_find(h, t, hash_recent(h->recent, LATEST_ORDER));
    match_replace(&h->latest, latest, latest.length >= LATEST_ORDER);
}

/* Appends 1 or more bytes of a run, which the aligned match had all guessed if `agreed`. */
CTXZ_INLINE void history_append_run(history *h, const history_tables *t, const uint8_t *run,
                                    uint32_t count, bool agreed)
{
    for (uint32_t i = 0; i < count; i++) {
        history_insert(h, t);
        t->streaks[h->position & t->streak_mask] = agreed ? STREAK_MAX : STREAK_IN_RUN;
        t->window[h->position++ & t->window_mask] = run[i];
        h->recent = h->recent << 8 | run[i];
    }
    h->aligned =
        (match_state){h->aligned.at + count, (h->aligned.length + count) & mask_if(agreed)};
    h->latest = (match_state){.at = h->latest.at + count};
    history_search(h, t);
}

CTXZ_INLINE void history_end_message(history *h)
{
    h->aligned = (match_state){.at = h->message_start};
    h->message_start = h->position;
}

#endif

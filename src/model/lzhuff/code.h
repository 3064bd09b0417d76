/* From counts to decoding tables, and from those to an encoder's words. */
#ifndef CTXZ_MODEL_LZHUFF_CODE_H
#define CTXZ_MODEL_LZHUFF_CODE_H

#include "model/lzhuff/format.h"

/* Sets the counts that a root starts with, and leaves the others alone. */
void ctxz_lzhuff_guess_counts(uint16_t *counts, alphabet a);

/* `is_start` keeps the lowest sixteenth of the code free, for the stream's own records. */
void ctxz_lzhuff_build(uint8_t *table, const uint16_t *counts, alphabet a, bool is_start);

/* An encoder has a little-endian word for each symbol: code << 4 | length, or 0 if it has none. */
CTXZ_INLINE size_t words_size(alphabet a)
{
    return 2 * alphabet_size(a);
}

void ctxz_lzhuff_words(uint8_t *words, const uint8_t *table, alphabet a);

#endif

/* How an input divides into samples. */
#ifndef CTXZ_CLI_SAMPLES_FORMAT_H
#define CTXZ_CLI_SAMPLES_FORMAT_H

#include "../support/settings.h"

typedef enum sample_format {
    SAMPLES_LINES,
    SAMPLES_FILES,
    SAMPLES_LE32, /* from here on, each message follows its length */
    SAMPLES_BE32,
    SAMPLES_LE16,
    SAMPLES_BE16,
    SAMPLES_VARINT,
    SAMPLES_PREFIXED, /* these two are requests, which sample_format_of settles */
    SAMPLES_DETECT
} sample_format;

/* A word of --samples, and a plural noun for such samples. */
const char *sample_format_word(sample_format format);
const char *sample_format_noun(sample_format format);

/* NULL is SAMPLES_DETECT. Reports any error itself. */
outcome sample_format_parse(const char *word, sample_format *format);

/* Whether the inputs are mostly small files, and enough of them to be a sample each. */
bool inputs_are_small_files(const settings *s);

/* Reads ahead in the input, and consumes nothing. */
sample_format sample_format_of(source *in, sample_format asked, bool among_small_files);

#define LENGTH_PREFIX_MAX 5

/* Returns the size of the prefix at `bytes`, or 0 if there is no whole one. */
size_t read_length_prefix(sample_format format, const uint8_t *bytes, size_t size,
                          uint64_t *length);

#endif

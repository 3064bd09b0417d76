/*
 * Telling lines, length-prefixed messages and single samples apart. Only 32-bit lengths are
 * detected: almost any data reads as a chain of shorter ones.
 */
#include "samples_format.h"

#include "../support/report.h"
#include "../support/walk.h"
#include "samples.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>

#define LOOKAHEAD MIB
#define PLAUSIBLE_LENGTH_MAX (16 * MIB) /* four bytes of text spell far more */
#define CONVINCING_MESSAGES 4
#define OPEN_DIRECTORIES_MAX 16

/* In text, at most one byte in this many is a NUL, or a control. FIX ends each field with one. */
#define BYTES_PER_NUL 1000
#define BYTES_PER_CONTROL 5

static const struct {
    const char *word, *noun;
} formats[] = {
    [SAMPLES_LINES] = {"lines", "lines"},
    [SAMPLES_FILES] = {"files", "whole files"},
    [SAMPLES_LE32] = {"le32", "messages after le32 lengths"},
    [SAMPLES_BE32] = {"be32", "messages after be32 lengths"},
    [SAMPLES_LE16] = {"le16", "messages after le16 lengths"},
    [SAMPLES_BE16] = {"be16", "messages after be16 lengths"},
    [SAMPLES_VARINT] = {"varint", "messages after varint lengths"},
    [SAMPLES_PREFIXED] = {"prefixed", NULL},
    [SAMPLES_DETECT] = {"detect", NULL},
};

const char *sample_format_word(sample_format format)
{
    return formats[format].word;
}

const char *sample_format_noun(sample_format format)
{
    return formats[format].noun;
}

outcome sample_format_parse(const char *word, sample_format *format)
{
    for (*format = 0; *format < SAMPLES_DETECT; (*format)++)
        if (word != NULL && strcmp(word, formats[*format].word) == 0)
            return OUTCOME_OK;
    if (word == NULL || strcmp(word, formats[SAMPLES_DETECT].word) == 0)
        return OUTCOME_OK;
    return report_error(NULL,
                        "--samples must be lines, files, prefixed, le32, be32, le16, be16 "
                        "or varint, not '%s'",
                        word);
}

/* ---- Length prefixes ---- */

/* Seven bits a byte, low bits first, as protobuf's delimited messages have. */
static size_t read_varint(const uint8_t *bytes, size_t size, uint64_t *length)
{
    for (size_t i = 0; i < size && i < LENGTH_PREFIX_MAX; i++) {
        *length |= (uint64_t)(bytes[i] & 0x7f) << 7 * i;
        if (bytes[i] < 0x80)
            return i + 1;
    }
    return 0;
}

size_t read_length_prefix(sample_format format, const uint8_t *bytes, size_t size, uint64_t *length)
{
    *length = 0;
    if (format == SAMPLES_VARINT)
        return read_varint(bytes, size, length);
    const size_t width = format == SAMPLES_LE16 || format == SAMPLES_BE16 ? 2 : 4;
    const bool high_first = format == SAMPLES_BE16 || format == SAMPLES_BE32;
    if (size < width)
        return 0;
    for (size_t i = 0; i < width; i++)
        *length = *length << 8 | bytes[high_first ? i : width - 1 - i];
    return width;
}

/* What the bytes read ahead look like as a chain of length-prefixed messages. */
typedef struct chain {
    size_t messages; /* that are whole and not empty; 0 if a length is implausible */
    bool is_exact;   /* the last one ends the input */
} chain;

static chain follow_chain(const source *in, sample_format format)
{
    const size_t size = source_size(in);
    chain found = {0};
    for (size_t at = 0; at < size;) {
        uint64_t length;
        const size_t prefix = read_length_prefix(format, source_data(in) + at, size - at, &length);
        if (length > PLAUSIBLE_LENGTH_MAX)
            return (chain){0};
        if (prefix == 0 || length > size - at - prefix)
            return found;
        at += prefix + (size_t)length;
        found.messages += length != 0;
    }
    found.is_exact = in->ended;
    return found;
}

/* ---- Detection ---- */

static struct {
    uint64_t small, large;
} census; /* nftw passes no context */

static int count_file(const char *name, const struct stat *status, int kind, struct FTW *place)
{
    (void)name;
    (void)place;
    if (kind == FTW_F && S_ISREG(status->st_mode) && status->st_size > CTXZ_PACKET_MAX)
        census.large++;
    else if (kind == FTW_F && S_ISREG(status->st_mode))
        census.small++;
    return 0;
}

/* What cannot be counted here is reported when it is opened. */
bool inputs_are_small_files(const settings *s)
{
    census.small = census.large = 0;
    for (size_t i = 0; i < s->file_count; i++) {
        struct stat status;
        if (strcmp(s->files[i], "-") == 0 || stat(s->files[i], &status) != 0)
            continue;
        /* With "/.", a link that is named is followed, while those inside it are not. */
        char *directory = S_ISDIR(status.st_mode) ? join(s->files[i], "/.", "") : NULL;
        if (directory != NULL)
            nftw(directory, count_file, OPEN_DIRECTORIES_MAX, FTW_PHYS);
        else
            count_file(s->files[i], &status, FTW_F, NULL);
        free(directory);
    }
    return census.small >= SAMPLES_MIN && census.small > census.large;
}

static bool is_text(const uint8_t *bytes, size_t size)
{
    size_t nuls = 0, controls = 0;
    for (size_t i = 0; i < size; i++) {
        nuls += bytes[i] == '\0';
        controls += bytes[i] < ' ' && (bytes[i] < '\t' || bytes[i] > '\r');
    }
    return nuls <= size / BYTES_PER_NUL && controls <= size / BYTES_PER_CONTROL;
}

sample_format sample_format_of(source *in, sample_format asked, bool among_small_files)
{
    if (asked < SAMPLES_PREFIXED)
        return asked;
    /* A pipe may have given more than a file would, and must be judged on the same bytes. */
    source_fill(in, LOOKAHEAD + 1, NO_DEADLINE);
    source ahead = *in;
    if (source_size(in) > LOOKAHEAD) {
        ahead.held.size = ahead.at + LOOKAHEAD;
        ahead.ended = false;
    }
    const chain low = follow_chain(&ahead, SAMPLES_LE32), high = follow_chain(&ahead, SAMPLES_BE32);
    const chain best = high.messages > low.messages ? high : low;
    /* One message to a file may well begin with its own length, which is then part of it. */
    const size_t enough = best.is_exact && !among_small_files ? 1 : CONVINCING_MESSAGES;
    if (asked == SAMPLES_PREFIXED ||
        (best.messages >= enough && (best.is_exact || !among_small_files)))
        return high.messages > low.messages ? SAMPLES_BE32 : SAMPLES_LE32;
    return !among_small_files && is_text(source_data(&ahead), source_size(&ahead)) ? SAMPLES_LINES
                                                                                   : SAMPLES_FILES;
}

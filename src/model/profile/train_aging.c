/*
 * Aging: making up what a sample might look like weeks later.
 *
 * Samples from one day agree on the date, the first digits of counters and prices, and the names in
 * use, so a trainer that saw only them would be certain of all those. An aged copy keeps the shape
 * of its sample and changes such values. Each change is a hash of the copy's seed and the old
 * value, so values that were equal within a message, or began alike, still are and do.
 */
#include "model/byte_class.h"
#include "model/profile/samples.h"

/* Chances, in percent. Sizes depend little on their exact values. */
#define CODE_CHANGES 75 /* of a word that ends in capitals: a ticker, a call sign or an id */
#define YEAR_CHANGES 20
#define LENGTH_CHANGES 50 /* of a number or word that changes */

/* A binary byte changes half as often as a word, or this much more often beside one that varies. */
#define NEAR_CHANGES 40

/* A number with fewer digits, leading zeros aside, is a tag or a choice, like a word. */
#define QUANTITY_DIGITS 4
#define FRACTION_DIGITS 2

/* A Unix time in seconds or finer has at least so many digits, and begins with 1 until 2033. */
#define EPOCH_DIGITS 10
#define EPOCH_DIGITS_KEPT_MAX 3

/* The end of a long code is often its kind, such as a currency, and stays. */
#define CODE_SUFFIX 3

/* The high bytes of a binary counter lie this near to its low ones, in either byte order. */
#define NEAR_BYTES 2

/* A sample is binary if one byte in so many is neither ASCII text nor a separator. */
#define BINARY_ONE_IN 8

/* A run of digits or of letters, as it stands in the copy, with room for one more byte. */
typedef struct aged_token {
    uint8_t *at;
    uint32_t size;
} aged_token;

static uint32_t scramble(uint32_t state, uint32_t value)
{
    state = (state ^ value) * 0x9e3779b1U;
    return (state ^ state >> 15) * 0x85ebca6bU + 1;
}

static bool happens(uint32_t hash, uint32_t percent)
{
    return scale_hash(hash, 100) < percent;
}

/* It ignores case, so that "abc" and "ABC" change alike. */
static uint32_t token_hash(uint32_t seed, aged_token t)
{
    for (uint32_t i = 0; i < t.size; i++)
        seed = scramble(seed, t.at[i] | 0x20U);
    return seed;
}

/* May drop or double the byte at `place`. Returns the token's new size. */
static uint32_t vary_length(aged_token t, uint32_t place, uint32_t hash)
{
    if (!happens(hash, LENGTH_CHANGES))
        return t.size;
    if (happens(scramble(hash, 0), 50) && t.size > 1) {
        memmove(t.at + place, t.at + place + 1, t.size - place - 1);
        return t.size - 1;
    }
    memmove(t.at + place + 1, t.at + place, t.size - place);
    return t.size + 1;
}

/* Changes the digits from `first` to `end` but for the first `kept`. Neither end becomes a zero. */
static void change_digits(aged_token t, uint32_t first, uint32_t end, uint32_t kept, uint32_t hash)
{
    for (uint32_t i = first; i < end; i++) {
        hash = scramble(hash, t.at[i]);
        const uint32_t least = i == first || i == end - 1;
        if (i >= first + kept && t.at[i] != '.')
            t.at[i] = (uint8_t)('0' + least + scale_hash(hash, 10 - least));
    }
}

/* One number of a date or a time of day. Two digits stay within a range that they could have. */
static void age_clock_part(aged_token t, uint32_t seed)
{
    if (t.size == 2) {
        const uint32_t old = (t.at[0] - '0') * 10U + t.at[1] - '0';
        const uint32_t value = scale_hash(token_hash(seed, t), old <= 12   ? 24
                                                               : old <= 31 ? 32
                                                                           : 60);
        t.at[0] = (uint8_t)('0' + value / 10);
        t.at[1] = (uint8_t)('0' + value % 10);
    } else if (t.size != 4 || happens(scramble(seed, t.size), YEAR_CHANGES)) {
        change_digits(t, t.size == 4 || t.size == 8 ? 3 : 0, t.size, 0, seed);
    }
}

/* Leading and trailing zeros are a number's format, and stay. Returns its new size. */
static uint32_t age_number(aged_token t, const aging *how, uint32_t seed)
{
    uint32_t first = 0, end = t.size, whole = 0;
    while (first < end && (t.at[first] == '0' || t.at[first] == '.'))
        first++;
    while (end > first && (t.at[end - 1] == '0' || t.at[end - 1] == '.'))
        end--;
    while (whole < t.size && t.at[whole] != '.')
        whole++;
    if (first == end || (t.size - first < (whole < t.size ? FRACTION_DIGITS : QUANTITY_DIGITS) &&
                         !happens(token_hash(seed, t), how->word_changes)))
        return t.size;
    if (whole >= EPOCH_DIGITS && t.at[0] == '1') {
        change_digits(t, 0, end, 1 + scale_hash(scramble(seed, 1), EPOCH_DIGITS_KEPT_MAX), seed);
        return t.size;
    }
    const uint32_t hash = scramble(scramble(seed, t.size), t.at[first]);
    change_digits(t, first, end, 0, seed);
    return vary_length(t, t.at[0] == '0' && t.size > 2 ? 2 : 0, hash);
}

static uint32_t age_word(aged_token t, const aging *how, uint32_t seed)
{
    uint32_t hash = token_hash(seed, t);
    const bool is_code = t.size >= 2 && byte_classes[t.at[t.size - 1]] == CLASS_UPPER;
    if (!happens(hash, is_code ? CODE_CHANGES : how->word_changes))
        return t.size;
    const uint32_t count = is_code && t.size > CODE_SUFFIX + 1 ? t.size - CODE_SUFFIX : t.size;
    for (uint32_t i = 0; i < count; i++) {
        hash = scramble(hash, i);
        t.at[i] = (uint8_t)((t.at[i] < 'a' ? 'A' : 'a') + scale_hash(hash, 26));
    }
    return vary_length(t, 0, scramble(hash, 0));
}

static bool is_letter_at(sample s, uint32_t at)
{
    return at < s.size && byte_classes[s.data[at]] <= CLASS_UPPER;
}

/* Here and below, a position before the start has wrapped round, and is past the end. */
static bool is_digit_at(sample s, uint32_t at)
{
    return at < s.size && is_digit(s.data[at]);
}

static bool is_between_digits(sample s, uint32_t at, const char *separators)
{
    return is_digit_at(s, at - 1) && at < s.size && is_digit_at(s, at + 1) && s.data[at] != 0 &&
           strchr(separators, s.data[at]) != NULL;
}

static bool is_binary(sample s)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < s.size; i++)
        count += s.data[i] >= 0x80 || (s.data[i] < '\t' && s.data[i] != 1); /* FIX separates by 1 */
    return count * BINARY_ONE_IN > s.size;
}

static uint8_t age_binary(sample s, uint32_t at, const aging *how, uint32_t seed)
{
    bool is_near = false;
    if (how->like != NULL && how->like[at] == s.data[at])
        for (uint32_t i = at - min_u32(at, NEAR_BYTES); i <= at + NEAR_BYTES && i < s.size; i++)
            is_near |= how->like[i] != s.data[i];
    const uint32_t hash = scramble(scramble(seed, at), 0);
    const uint32_t percent = is_near ? NEAR_CHANGES + how->word_changes : how->word_changes / 2;
    return happens(hash, percent) ? (uint8_t)(scramble(hash, 0) >> 24) : s.data[at];
}

sample ctxz_sample_age(sample s, const aging *how, uint8_t *out)
{
    const uint32_t seed = scramble(scramble(0, how->number), 0);
    const bool binary = is_binary(s);
    uint32_t size = 0;
    for (uint32_t at = 0, end; at < s.size; at = end) {
        const bool is_number = is_digit_at(s, at), is_word = is_letter_at(s, at);
        end = at + 1;
        while (is_number ? is_digit_at(s, end) || is_between_digits(s, end, ".")
                         : is_word && is_letter_at(s, end))
            end++;
        aged_token t = {memcpy(out + size, s.data + at, end - at), end - at};
        if (binary && t.size < QUANTITY_DIGITS)
            for (uint32_t i = 0; i < t.size; i++)
                t.at[i] = age_binary(s, at + i, how, seed);
        else if (is_number &&
                 (is_between_digits(s, at - 1, ":-/") || is_between_digits(s, end, ":-/")))
            age_clock_part(t, seed);
        else if (is_number)
            t.size = age_number(t, how, seed);
        else if (is_word)
            t.size = age_word(t, how, seed);
        size += t.size;
    }
    return (sample){out, min_u32(size, CTXZ_PACKET_MAX), true};
}

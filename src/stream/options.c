/* Options: keys, their ranges, and the spec syntax. */
#include "stream/options.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

/* Keys are numbered with those of every model first, then the model's own. */
enum {
    KEY_FORMAT,
    KEY_SEGMENT,
    KEY_SIMD,
    KEY_MAX_MEM,
    KEY_MAX_OUTPUT,
    COMMON_KEYS
};

/* The words of ctxz_options.internal. Bit k of SLOT_GIVEN is set when key k has a value. */
enum {
    SLOT_ROW,
    SLOT_GIVEN,
    SLOT_VALUES
};

#define NO_KEY SIZE_MAX

static const char *const format_words[] = {"ctxz", "raw", NULL};

static const ctxz_key_info common_keys[COMMON_KEYS] = {
    {"format", "container or bare stream", 0, 1, CTXZ_FORMAT_CTXZ, format_words, false},
    {"segment", "the encoder's staging size", SEGMENT_MIN, SEGMENT_MAX, SEGMENT_DEFAULT, NULL,
     true},
    {"simd", "use vector code where the CPU has it", 0, 1, 1, ctxz_off_on, false},
    {"max-mem", "the most that a decoder allocates", 0, UINT64_MAX, 128 * MIB, NULL, true},
    {"max-output", "the most that a decoder delivers", 0, UINT64_MAX, UINT64_MAX, NULL, true},
};

static const ctxz_options defaults = CTXZ_OPTIONS_INIT;

/* Part of a string. */
typedef struct text {
    const char *at;
    size_t size;
} text;

/* The caller's buffer for the reason. */
typedef struct reason {
    char *at;
    size_t room;
} reason;

static reason reason_start(char *why, size_t why_size)
{
    if (why == NULL || why_size == 0)
        return (reason){NULL, 0};
    why[0] = '\0';
    return (reason){why, why_size};
}

/* Appends to the reason, and returns the status that goes with one. */
__attribute__((format(printf, 2, 3))) static ctxz_status say(reason *why, const char *format, ...)
{
    if (why->room > 1) {
        va_list args;
        va_start(args, format);
        const int wanted = vsnprintf(why->at, why->room, format, args);
        va_end(args);
        const size_t written = wanted < 0 ? 0 : min_size((size_t)wanted, why->room - 1);
        why->at += written;
        why->room -= written;
    }
    return CTXZ_OPTIONS_ERROR;
}

/* How much of the user's text a reason quotes, so that the advice after it still fits. */
static int quoted(text t)
{
    return (int)min_size(t.size, 24);
}

static text trimmed(const char *at, size_t size)
{
    for (; size > 0 && strchr(" \t\r\n", *at) != NULL; size--)
        at++;
    while (size > 0 && strchr(" \t\r\n", at[size - 1]) != NULL)
        size--;
    return (text){at, size};
}

static text whole(const char *string)
{
    return trimmed(string, strlen(string));
}

/* Compares in any letter case, whatever the locale. `name` is lower case. */
static bool spells(text t, const char *name)
{
    if (strlen(name) != t.size)
        return false;
    for (size_t i = 0; i < t.size; i++)
        if ((t.at[i] >= 'A' && t.at[i] <= 'Z' ? t.at[i] - 'A' + 'a' : t.at[i]) != name[i])
            return false;
    return true;
}

/* NULL if the struct was never initialised. */
static const ctxz_model_info *model_of(const ctxz_options *options)
{
    const uint64_t row = options->internal[SLOT_ROW];
    return row <= UINT8_MAX ? ctxz_model_at((size_t)row) : NULL;
}

/* NULL after the last. */
static const ctxz_key_info *key_at(const ctxz_options *options, size_t key)
{
    const ctxz_model_info *info = model_of(options);
    if (info == NULL || key >= COMMON_KEYS + info->key_count)
        return NULL;
    return key < COMMON_KEYS ? &common_keys[key] : &info->keys[key - COMMON_KEYS];
}

static size_t find_key(const ctxz_options *options, text name)
{
    for (size_t key = 0; key_at(options, key) != NULL; key++)
        if (spells(name, key_at(options, key)->name))
            return key;
    return NO_KEY;
}

static bool is_given(const ctxz_options *options, size_t key)
{
    return (options->internal[SLOT_GIVEN] >> key & 1) != 0;
}

static uint64_t value_of(const ctxz_options *options, size_t key)
{
    return is_given(options, key) ? options->internal[SLOT_VALUES + key]
                                  : key_at(options, key)->default_value;
}

static void give(ctxz_options *options, size_t key, uint64_t value)
{
    options->internal[SLOT_GIVEN] |= UINT64_C(1) << key;
    options->internal[SLOT_VALUES + key] = value;
}

static bool in_range(const ctxz_key_info *info, uint64_t value)
{
    return value >= info->min && value <= info->max;
}

static void say_value(reason *why, const ctxz_key_info *info, uint64_t value)
{
    static const char *const suffixes[] = {"", "K", "M", "G"};
    size_t scale = 0;
    for (; info->is_size && scale < 3 && value != 0 && value % KIB == 0; scale++)
        value /= KIB;
    (void)say(why, "%" PRIu64 "%s", value, suffixes[scale]);
}

static ctxz_status say_range(reason *why, const ctxz_key_info *info)
{
    uint64_t first = info->min;
    (void)say(why, "%s must be ", info->name);
    for (; info->words != NULL && info->words[first] != NULL; first++)
        (void)say(why, "%s%s", info->words[first], first < info->max ? " or " : "");
    if (first <= info->max) {
        say_value(why, info, first);
        (void)say(why, " to ");
        say_value(why, info, info->max);
    }
    return CTXZ_OPTIONS_ERROR;
}

static ctxz_status say_no_key(reason *why, const ctxz_options *options, text name)
{
    if (model_of(options) == NULL)
        return say(why, "the options were never initialised");
    (void)say(why, "%s has no key '%.*s'; it takes", model_of(options)->name, quoted(name),
              name.at);
    for (size_t key = COMMON_KEYS; key_at(options, key) != NULL; key++)
        (void)say(why, " %s,", key_at(options, key)->name);
    return say(why, " format, segment, simd, max-mem, max-output");
}

/* Digits, then perhaps K, KB, KiB, M and so on. */
static bool parse_number(text t, uint64_t *value)
{
    static const char *const units[][3] = {{"", "b", ""},
                                           {"k", "kb", "kib"},
                                           {"m", "mb", "mib"},
                                           {"g", "gb", "gib"},
                                           {"t", "tb", "tib"}};
    uint64_t number = 0;
    size_t digits = 0;
    for (; digits < t.size && t.at[digits] >= '0' && t.at[digits] <= '9'; digits++) {
        const unsigned digit = (unsigned)(t.at[digits] - '0');
        if (number > (UINT64_MAX - digit) / 10)
            return false;
        number = number * 10 + digit;
    }
    const text unit = trimmed(t.at + digits, t.size - digits);
    for (size_t scale = 0; digits > 0 && scale < CTXZ_COUNT(units); scale++)
        for (size_t i = 0; i < CTXZ_COUNT(units[0]); i++)
            if (spells(unit, units[scale][i])) {
                *value = number << (10 * scale);
                return *value >> (10 * scale) == number;
            }
    return false;
}

static bool parse_value(const ctxz_key_info *info, text t, uint64_t *value)
{
    for (*value = 0; info->words != NULL && info->words[*value] != NULL; ++*value)
        if (spells(t, info->words[*value]))
            return true;
    return parse_number(t, value);
}

static ctxz_status assign(ctxz_options *options, text name, text spelling, reason *why)
{
    const size_t key = find_key(options, name);
    if (key == NO_KEY)
        return say_no_key(why, options, name);
    const ctxz_key_info *info = key_at(options, key);
    uint64_t value;
    if (!parse_value(info, spelling, &value) || !in_range(info, value)) {
        (void)say_range(why, info);
        return say(why, ", not '%.*s'", quoted(spelling), spelling.at);
    }
    give(options, key, value);
    return CTXZ_OK;
}

static ctxz_status parse_model(ctxz_options *options, text name, reason *why)
{
    for (size_t row = 0; ctxz_model_at(row) != NULL; row++)
        if (spells(name, ctxz_model_at(row)->name)) {
            options->internal[SLOT_ROW] = row;
            return CTXZ_OK;
        }
    (void)say(why, "unknown model '%.*s'; try", quoted(name), name.at);
    for (size_t row = 0; ctxz_model_at(row) != NULL; row++)
        (void)say(why, " %s", ctxz_model_at(row)->name);
    return CTXZ_OPTIONS_ERROR;
}

static ctxz_status parse_keys(ctxz_options *options, const char *at, reason *why)
{
    for (;; at++) {
        const size_t size = strcspn(at, ",");
        const size_t name_size = strcspn(at, "=,");
        const size_t value_at = min_size(name_size + 1, size);
        const ctxz_status status =
            assign(options, trimmed(at, name_size), trimmed(at + value_at, size - value_at), why);
        at += size;
        if (status != CTXZ_OK || *at == '\0')
            return status;
    }
}

ctxz_status ctxz_options_parse(ctxz_options *options, const char *spec, char *why, size_t why_size)
{
    reason r = reason_start(why, why_size);
    if (options == NULL || spec == NULL)
        return say(&r, "no options or no spec given");

    ctxz_options parsed = defaults;
    ctxz_status status;
    const size_t name_size = strcspn(spec, ":=");
    if (spec[name_size] == '=') {
        status = parse_keys(&parsed, spec, &r);
    } else {
        status = parse_model(&parsed, trimmed(spec, name_size), &r);
        if (status == CTXZ_OK && spec[name_size] == ':')
            status = parse_keys(&parsed, spec + name_size + 1, &r);
    }
    if (status != CTXZ_OK)
        return status;

    settings resolved;
    const char *conflict = ctxz_options_resolve(&parsed, &resolved);
    if (conflict != NULL)
        return say(&r, "%s", conflict);
    *options = parsed;
    return CTXZ_OK;
}

ctxz_status ctxz_options_set_text(ctxz_options *options, const char *key, const char *value,
                                  char *why, size_t why_size)
{
    reason r = reason_start(why, why_size);
    if (options == NULL || key == NULL || value == NULL)
        return say(&r, "no options, key or value given");
    return assign(options, whole(key), whole(value), &r);
}

ctxz_status ctxz_options_set(ctxz_options *options, const char *key, uint64_t value, char *why,
                             size_t why_size)
{
    char spelling[24];
    (void)snprintf(spelling, sizeof spelling, "%" PRIu64, value);
    return ctxz_options_set_text(options, key, spelling, why, why_size);
}

ctxz_status ctxz_options_get(const ctxz_options *options, const char *key, uint64_t *value)
{
    options = options != NULL ? options : &defaults;
    const size_t found = key != NULL ? find_key(options, whole(key)) : NO_KEY;
    if (found == NO_KEY || value == NULL)
        return CTXZ_OPTIONS_ERROR;
    settings resolved;
    if (found == KEY_SEGMENT && ctxz_options_resolve(options, &resolved) == NULL)
        *value = resolved.codec.config.segment;
    else
        *value = value_of(options, found);
    return CTXZ_OK;
}

int ctxz_options_is_set(const ctxz_options *options, const char *key)
{
    const size_t found = options != NULL && key != NULL ? find_key(options, whole(key)) : NO_KEY;
    return found != NO_KEY && is_given(options, found);
}

const char *ctxz_options_model(const ctxz_options *options)
{
    const ctxz_model_info *info = model_of(options != NULL ? options : &defaults);
    return info != NULL ? info->name : "";
}

const char *ctxz_options_resolve(const ctxz_options *options, settings *resolved)
{
    options = options != NULL ? options : &defaults;
    codec chosen = {.row = (uint32_t)options->internal[SLOT_ROW]};
    size_t key = 0;
    for (; key_at(options, key) != NULL; key++) {
        if (!in_range(key_at(options, key), value_of(options, key)))
            break;
        if (key >= COMMON_KEYS)
            chosen.config.value[key - COMMON_KEYS] = (uint32_t)value_of(options, key);
    }
    if (key == 0 || key_at(options, key) != NULL || options->internal[SLOT_GIVEN] >> key != 0)
        return "the options were never initialised";

    if (chosen.row == ROW_AUTO)
        chosen = ctxz_auto_choose(chosen.config.value);
    chosen.config.segment = is_given(options, KEY_SEGMENT)
                                ? (uint32_t)value_of(options, KEY_SEGMENT)
                                : ctxz_codec_default_segment(&chosen);
    *resolved = (settings){.codec = chosen,
                           .raw = value_of(options, KEY_FORMAT) == CTXZ_FORMAT_RAW,
                           .simd = value_of(options, KEY_SIMD) != 0,
                           .max_mem = value_of(options, KEY_MAX_MEM),
                           .max_output = value_of(options, KEY_MAX_OUTPUT)};
    return ctxz_codec_check(&chosen);
}

ctxz_options ctxz_options_describe(const codec *chosen, bool raw)
{
    ctxz_options options = defaults;
    options.internal[SLOT_ROW] = chosen->row;
    for (size_t key = COMMON_KEYS; key_at(&options, key) != NULL; key++)
        if (chosen->config.value[key - COMMON_KEYS] != value_of(&options, key))
            give(&options, key, chosen->config.value[key - COMMON_KEYS]);
    if (chosen->config.segment != ctxz_codec_default_segment(chosen))
        give(&options, KEY_SEGMENT, chosen->config.segment);
    if (raw)
        give(&options, KEY_FORMAT, CTXZ_FORMAT_RAW);
    return options;
}

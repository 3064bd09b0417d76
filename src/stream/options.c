/* Options: keys, their ranges, and the spec syntax. */
#include "stream/options.h"

#include "stream/reason.h"

/* Keys are numbered with those of every model first, then the model's own. */
enum {
    KEY_FORMAT,
    KEY_SEGMENT,
    KEY_CHECK,
    KEY_COMPAT,
    KEY_SIMD,
    KEY_MAX_MEM,
    KEY_MAX_OUTPUT,
    COMMON_KEYS
};

/* The key of the model of streams with a profile. */
enum {
    PROFILE_MEM = 0
};

/* The words of ctxz_options.internal. Bit k of SLOT_GIVEN is set when key k has a value. */
enum {
    SLOT_ROW,
    SLOT_GIVEN,
    SLOT_VALUES
};

#define NO_KEY SIZE_MAX

static const char *const format_words[] = {"ctxz", "raw", NULL};
static const char *const compat_words[] = {"1.0", "1.1", "1.2", NULL};
static const char *const simd_words[] = {"off", "on", "v128", NULL};

static const ctxz_key_info common_keys[COMMON_KEYS] = {
    {"format", "container or bare stream", 0, 1, CTXZ_FORMAT_CTXZ, format_words, false},
    {"segment", "the encoder's staging size", SEGMENT_MIN, SEGMENT_MAX, SEGMENT_DEFAULT, NULL,
     true},
    {"check", "check bytes for each packet or segment", 0, 4, 0, NULL, false},
    {"compat", "the release that must read the output", RELEASE_1_0, RELEASE_NEWEST, RELEASE_NEWEST,
     compat_words, false},
    {"simd", "use vector code where the CPU has it", SIMD_OFF, SIMD_V128, SIMD_ON, simd_words,
     false},
    {"max-mem", "the most that a decoder allocates", 0, UINT64_MAX, 128 * MIB, NULL, true},
    {"max-output", "the most that a decoder delivers", 0, UINT64_MAX, UINT64_MAX, NULL, true},
};

static const ctxz_options defaults = CTXZ_OPTIONS_INIT;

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

static bool is_given(const ctxz_options *options, size_t key)
{
    return (options->internal[SLOT_GIVEN] >> key & 1) != 0;
}

static bool is_for_1_0(const ctxz_options *options)
{
    return is_given(options, KEY_COMPAT) &&
           options->internal[SLOT_VALUES + KEY_COMPAT] == RELEASE_1_0;
}

/* The model at the revision that compat selects. NULL if the struct was never initialised. */
static const ctxz_model_info *model_of(const ctxz_options *options)
{
    const uint64_t index = options->internal[SLOT_ROW];
    const ctxz_model_info *info = index <= UINT8_MAX ? ctxz_model_at((size_t)index) : NULL;
    if (info == NULL || index == ROW_AUTO || !is_for_1_0(options))
        return info;
    const uint32_t row = release_1_0_row((uint32_t)index);
    return row != ROW_AUTO ? &ctxz_registry_model(row, SIMD_OFF)->info : info;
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
    return value >= info->min && value <= info->max &&
           !(info == &common_keys[KEY_CHECK] && value == 3);
}

static void say_value(reason *why, const ctxz_key_info *info, uint64_t value)
{
    static const char *const suffixes[] = {"", "K", "M", "G"};
    size_t scale = 0;
    for (; info->is_size && scale < 3 && value != 0 && value % KIB == 0; scale++)
        value /= KIB;
    char digits[DECIMAL_MAX];
    (void)say_text(why, decimal(value, digits));
    (void)say(why, suffixes[scale], "");
}

static ctxz_status say_range(reason *why, const ctxz_key_info *info)
{
    uint64_t first = info->min;
    (void)say(why, info->name, " must be ");
    if (info == &common_keys[KEY_CHECK])
        return say(why, "0, 1, 2 or 4", "");
    for (; info->words != NULL && info->words[first] != NULL; first++)
        (void)say(why, info->words[first], first < info->max ? " or " : "");
    if (first <= info->max) {
        say_value(why, info, first);
        (void)say(why, " to ", "");
        say_value(why, info, info->max);
    }
    return CTXZ_OPTIONS_ERROR;
}

static ctxz_status say_no_key(reason *why, const ctxz_options *options, text name)
{
    if (model_of(options) == NULL)
        return say(why, "the options were never initialised", "");
    (void)say(why, model_of(options)->name, " has no key");
    (void)say_quoted(why, " ", name, "; it takes ");
    for (size_t key = COMMON_KEYS; key_at(options, key) != NULL; key++)
        (void)say(why, key_at(options, key)->name, ", ");
    for (size_t key = 0; key < COMMON_KEYS; key++)
        (void)say(why, key > 0 ? ", " : "", common_keys[key].name);
    return CTXZ_OPTIONS_ERROR;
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
    /* "compat=1" reads as release 1, which is not what the value 1 means. */
    return info != &common_keys[KEY_COMPAT] && parse_number(t, value);
}

/* The value is *number or, if that is NULL, what `spelling` spells. */
static ctxz_status assign(ctxz_options *options, text name, text spelling, const uint64_t *number,
                          reason *why)
{
    const size_t key = find_key(options, name);
    if (key == NO_KEY)
        return say_no_key(why, options, name);
    const ctxz_key_info *info = key_at(options, key);
    uint64_t value = number != NULL ? *number : 0;
    if ((number == NULL && !parse_value(info, spelling, &value)) || !in_range(info, value)) {
        (void)say_range(why, info);
        return say_quoted(why, ", not ", spelling, "");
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
    (void)say_quoted(why, "unknown model ", name, "; try");
    for (size_t row = 0; ctxz_model_at(row) != NULL; row++)
        (void)say(why, " ", ctxz_model_at(row)->name);
    return CTXZ_OPTIONS_ERROR;
}

static ctxz_status parse_keys(ctxz_options *options, const char *at, reason *why)
{
    for (;; at++) {
        const size_t size = strcspn(at, ",");
        const size_t name_size = strcspn(at, "=,");
        const size_t value_at = min_size(name_size + 1, size);
        const ctxz_status status = assign(options, trimmed(at, name_size),
                                          trimmed(at + value_at, size - value_at), NULL, why);
        at += size;
        if (status != CTXZ_OK || *at == '\0')
            return status;
    }
}

ctxz_status ctxz_options_parse(ctxz_options *options, const char *spec, char *why, size_t why_size)
{
    reason r = reason_start(why, why_size);
    if (options == NULL || spec == NULL)
        return say(&r, "no options or no spec given", "");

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
        return say(&r, conflict, "");
    *options = parsed;
    return CTXZ_OK;
}

ctxz_status ctxz_options_set_text(ctxz_options *options, const char *key, const char *value,
                                  char *why, size_t why_size)
{
    reason r = reason_start(why, why_size);
    if (options == NULL || key == NULL || value == NULL)
        return say(&r, "no options, key or value given", "");
    return assign(options, whole(key), whole(value), NULL, &r);
}

ctxz_status ctxz_options_set(ctxz_options *options, const char *key, uint64_t value, char *why,
                             size_t why_size)
{
    reason r = reason_start(why, why_size);
    if (options == NULL || key == NULL)
        return say(&r, "no options or no key given", "");
    char digits[DECIMAL_MAX];
    return assign(options, whole(key), decimal(value, digits), &value, &r);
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

/* Reads the model's own keys. False unless every key is in range, and no other is given. */
static bool read_keys(const ctxz_options *options, model_config *config)
{
    size_t key = 0;
    for (const ctxz_key_info *info; (info = key_at(options, key)) != NULL; key++) {
        const uint64_t value = value_of(options, key);
        if (!in_range(info, value))
            return false;
        if (key >= COMMON_KEYS)
            config->value[key - COMMON_KEYS] = (uint32_t)value;
    }
    return key > 0 && options->internal[SLOT_GIVEN] >> key == 0;
}

const char *ctxz_options_resolve(const ctxz_options *options, settings *resolved)
{
    options = options != NULL ? options : &defaults;
    const bool for_1_0 = is_for_1_0(options);
    codec chosen = {.row = (uint32_t)options->internal[SLOT_ROW]};
    if (!read_keys(options, &chosen.config))
        return for_1_0 && options->internal[SLOT_GIVEN] >> (COMMON_KEYS + MODEL_KEYS_MAX) == 0
                   ? "a key has a value that release 1.0 cannot read"
                   : "the options were never initialised";

    /* Where lzhuff cannot be used, level 1 decodes fastest. */
    const bool is_auto = chosen.row == ROW_AUTO;
    if (is_auto && chosen.config.value[AUTO_FAVOR] == FAVOR_DECODE &&
        (value_of(options, KEY_COMPAT) < RELEASE_1_2 ||
         chosen.config.value[AUTO_MEM] < FAVOR_DECODE_MEM)) {
        chosen.config.value[AUTO_FAVOR] = FAVOR_SIZE;
        chosen.config.value[AUTO_LEVEL] = 1;
    }
    *resolved = (settings){.raw = value_of(options, KEY_FORMAT) == CTXZ_FORMAT_RAW,
                           .is_auto = is_auto,
                           .has_segment = is_given(options, KEY_SEGMENT),
                           .check = (uint8_t)value_of(options, KEY_CHECK),
                           .level = is_auto ? chosen.config.value[AUTO_LEVEL] : 0,
                           .mem = is_auto ? chosen.config.value[AUTO_MEM] : 0,
                           .favor = is_auto ? (favor)chosen.config.value[AUTO_FAVOR] : FAVOR_SIZE,
                           .simd = (simd_limit)value_of(options, KEY_SIMD),
                           .compat = (release)value_of(options, KEY_COMPAT),
                           .max_mem = value_of(options, KEY_MAX_MEM),
                           .max_output = value_of(options, KEY_MAX_OUTPUT)};
    if (for_1_0 && resolved->check != 0)
        return "compat=1.0 allows no check, which release 1.0 cannot read";

    if (!is_auto && resolved->compat < RELEASE_1_2 && !release_1_1_reads(&chosen))
        return "this model needs compat=1.2, since earlier releases cannot read it";

    if (is_auto)
        chosen = for_1_0 ? release_1_0_auto(resolved->level, resolved->mem)
                         : ctxz_auto_choose(chosen.config.value);
    else if (for_1_0)
        chosen.row = release_1_0_row(chosen.row);
    if (chosen.row == ROW_AUTO)
        return "compat=1.0 and favor=decode need models that were left out of this build of ctxz";
    if (for_1_0 && !release_1_0_reads(&chosen))
        return "compat=1.0 allows no paper=on, which release 1.0 cannot read";
    chosen.config.segment = resolved->has_segment ? (uint32_t)value_of(options, KEY_SEGMENT)
                                                  : ctxz_codec_default_segment(&chosen);
    resolved->codec = chosen;
    return ctxz_codec_check(&chosen);
}

const char *ctxz_options_with_profile(const settings *resolved, unsigned revision, codec *chosen)
{
    if (!resolved->is_auto)
        return "a profile needs the model auto";
    if (resolved->compat == RELEASE_1_0)
        return "compat=1.0 allows no profile, which release 1.0 cannot read";
    *chosen = (codec){.row = ctxz_registry_find(ID_PROFILE, revision)};
    if (revision != 0 && resolved->mem < FAVOR_DECODE_MEM)
        return "a favor=decode profile needs mem=64K or more";
    const uint32_t most = (uint32_t)codec_model(chosen)->info.keys[PROFILE_MEM].max;
    chosen->config.value[PROFILE_MEM] = min_u32(short_size(resolved->mem), most);

    /* Segments are never shorter than those that ctxz_bound counted on. */
    const uint32_t segment = resolved->codec.config.segment;
    chosen->config.segment =
        resolved->has_segment ? segment : max_u32(segment, ctxz_codec_default_segment(chosen));
    return ctxz_codec_check(chosen);
}

static void give_unless_default(ctxz_options *options, size_t key, uint64_t value)
{
    if (value != value_of(options, key))
        give(options, key, value);
}

ctxz_options ctxz_options_describe(const codec *chosen, bool raw, unsigned check)
{
    ctxz_options options = defaults;
    options.internal[SLOT_ROW] = ctxz_registry_index(chosen->row);
    if (ctxz_codec_is_retired(chosen))
        give(&options, KEY_COMPAT, RELEASE_1_0);
    if (codec_uses_profile(chosen))
        give_unless_default(&options, COMMON_KEYS + AUTO_MEM, chosen->config.value[PROFILE_MEM]);
    else
        for (size_t key = COMMON_KEYS; key_at(&options, key) != NULL; key++)
            give_unless_default(&options, key, chosen->config.value[key - COMMON_KEYS]);
    if (chosen->config.segment != ctxz_codec_default_segment(chosen))
        give(&options, KEY_SEGMENT, chosen->config.segment);
    give_unless_default(&options, KEY_FORMAT, raw ? CTXZ_FORMAT_RAW : CTXZ_FORMAT_CTXZ);
    give_unless_default(&options, KEY_CHECK, check);
    return options;
}

#include "spec.h"

#include <stdio.h>

#define MEMORY_MIN (UINT32_C(16) << 10)

bool spec_name(char name[SPECS_SIZE], const char *text, size_t index)
{
    for (; index > 0; index--) {
        text += strcspn(text, SPEC_SEPARATOR);
        if (*text++ == '\0')
            return false;
    }
    const int length = (int)smaller(strcspn(text, SPEC_SEPARATOR), SPECS_SIZE - 1);
    (void)snprintf(name, SPECS_SIZE, "%.*s", length > 0 ? length : SPECS_SIZE,
                   length > 0 ? text : SPEC_DEFAULT);
    return true;
}

static bool sets_any(const ctxz_options *options, const char *const keys[4])
{
    for (size_t i = 0; i < 4; i++)
        if (ctxz_options_is_set(options, keys[i]))
            return true;
    return false;
}

/* A spec of nothing but a release, what to favour or limits leaves level and memory alone. */
static bool sets_level(const ctxz_options *options)
{
    static const char *const choices[] = {"level", "mem", "segment", "check"};
    static const char *const others[] = {"compat", "favor", "max-mem", "max-output"};
    return strcmp(ctxz_options_model(options), "auto") != 0 || sets_any(options, choices) ||
           !sets_any(options, others);
}

static bool parse_one(layer_spec *spec, const char *text, char *why, size_t why_size)
{
    *spec = (layer_spec){.options = CTXZ_OPTIONS_INIT};
    ctxz_options *options = &spec->options;
    if (strcmp(text, SPEC_DEFAULT) != 0) {
        if (ctxz_options_parse(options, text, why, why_size) != CTXZ_OK)
            return false;
        spec->sets_level = sets_level(options);

        /* What a spec writes, the same spec reads. */
        uint64_t limit = 0;
        const size_t needed = ctxz_decode_memory(options);
        (void)ctxz_options_get(options, "max-mem", &limit);
        if (needed > limit && !ctxz_options_is_set(options, "max-mem"))
            (void)ctxz_options_set(options, "max-mem", needed, NULL, 0);
    }
    (void)ctxz_options_set(options, "format", CTXZ_FORMAT_RAW, NULL, 0);
    return true;
}

static bool parse_all(spec_list *list, const char *text, layer_mode mode, char *why, size_t size)
{
    char name[SPECS_SIZE];
    if (strlen(text) >= SPECS_SIZE) {
        (void)snprintf(why, size, "specs must be shorter than %d characters in all", SPECS_SIZE);
        return false;
    }
    if (spec_name(name, text, mode == MODE_MEASURE ? SPECS_MAX : 1)) {
        (void)snprintf(why, size, "measure takes up to %d specs, and write and read take one",
                       SPECS_MAX);
        return false;
    }
    for (list->count = 0; spec_name(name, text, list->count); list->count++)
        if (!parse_one(&list->items[list->count], name, why, size))
            return false;
    return true;
}

bool spec_parse(spec_list *list, const char *text, layer_mode mode, char *why, size_t why_size)
{
    if (parse_all(list, text != NULL ? text : "", mode, why, why_size))
        return true;
    (void)parse_all(list, "", mode, NULL, 0);
    return false;
}

/*
 * What zlib's deflate takes, less the history, cut to the three significant bits that a header
 * holds in one byte. zlib's default becomes ctxz's whole, since compressBound leaves no room for a
 * header with both a level and a size.
 */
static uint32_t memory_like_zlib(int window_bits, int mem_level)
{
    const uint32_t window = UINT32_C(1) << window_bits;
    const bool is_default = window_bits == MAX_WBITS && mem_level == DEFAULT_MEM_LEVEL;
    const uint32_t size = 4 * window + (UINT32_C(512) << mem_level) - (is_default ? 0 : window);
    unsigned shift = 0;
    while (size >> shift > 7)
        shift++;
    return size < MEMORY_MIN ? MEMORY_MIN : size >> shift << shift;
}

ctxz_options spec_encoder_options(const layer_spec *spec, int level, int window_bits, int mem_level)
{
    ctxz_options options = spec->options;
    if (!spec->sets_level) {
        (void)ctxz_options_set(&options, "level", level > 0 ? (uint64_t)level : 1, NULL, 0);
        (void)ctxz_options_set(&options, "mem", memory_like_zlib(window_bits, mem_level), NULL, 0);
    }
    return options;
}

#include "variants.h"

#include <string.h>

#define PROFILE_SIZE 32768
#define PROFILE_ROOM 65536
#define PROFILE_SAMPLES 100

static const struct {
    const char *name, *spec;
    unsigned profile_level;
} others[] = {
    {"rolz-1.0", "rolz:compat=1.0", 0},
    {"mix-1.0", "mix:compat=1.0", 0},
    {"profile", "auto", 6},
    {"profile-1", "auto", 1},
    {"profile-lzhuff", "favor=decode", LZHUFF_PROFILE},
    {"checked", "auto:check=2", 0},
    {"o0-checked", "o0:check=1", 0},
};

#define CHECKED_VARIANTS 2

size_t model_count(void)
{
    size_t count = 0;
    while (ctxz_model_at(count))
        count++;
    return count;
}

size_t row_count(void)
{
    return variant_count() - CHECKED_VARIANTS;
}

size_t variant_count(void)
{
    return model_count() + COUNT(others);
}

const char *variant_name(size_t variant)
{
    return variant < model_count() ? ctxz_model_at(variant)->name
                                   : others[variant - model_count()].name;
}

size_t variant_named(const char *name)
{
    size_t variant = 0;
    while (variant < variant_count() && strcmp(variant_name(variant), name) != 0)
        variant++;
    return variant;
}

const ctxz_model_info *variant_info(size_t variant)
{
    const ctxz_options options = default_options(variant);
    return ctxz_model_at(variant_named(ctxz_options_model(&options)));
}

unsigned variant_profile_level(size_t variant)
{
    return variant < model_count() ? 0 : others[variant - model_count()].profile_level;
}

static void train(unsigned level, uint8_t *out, ctxz_profile *profile)
{
    const ctxz_options options = level == LZHUFF_PROFILE
                                     ? spec_options("favor=decode,mem=%d", PROFILE_ROOM)
                                     : spec_options("level=%u,mem=%d", level, PROFILE_SIZE);
    bytes text = generate(DATA_MESSAGES, 20000, 77);
    size_t sizes[PROFILE_SAMPLES], count = 0, size = PROFILE_ROOM;
    for (size_t at = 0; count < PROFILE_SAMPLES && at < text.size; at += sizes[count++])
        sizes[count] = bytes_line(text, at).size;
    require(ctxz_train(&options, text.data, sizes, count, out, &size) == CTXZ_OK, "no profile");
    require(ctxz_profile_parse(profile, out, size) == CTXZ_OK, "profile: %s", profile->msg);
    bytes_free(&text);
}

void use_profile(unsigned level)
{
    static uint8_t storage[LZHUFF_PROFILE][PROFILE_ROOM];
    static ctxz_profile profiles[LZHUFF_PROFILE];
    if (level > 0 && !profiles[level - 1].bytes)
        train(level, storage[level - 1], &profiles[level - 1]);
    current_profile = level > 0 ? &profiles[level - 1] : NULL;
}

ctxz_options default_options(size_t variant)
{
    return spec_options("%s", variant < model_count() ? variant_name(variant)
                                                      : others[variant - model_count()].spec);
}

bool try_key(ctxz_options *options, const char *key, uint64_t value)
{
    ctxz_options changed = *options;
    if (ctxz_options_set(&changed, key, value, NULL, 0) != CTXZ_OK ||
        ctxz_encode_memory(&changed) == 0)
        return false;
    *options = changed;
    return true;
}

ctxz_options with_key(ctxz_options options, const char *key, uint64_t value)
{
    require(try_key(&options, key, value), "%s refuses %s=%llu", ctxz_options_model(&options), key,
            (unsigned long long)value);
    return options;
}

uint64_t key_value(const ctxz_options *options, const char *key)
{
    uint64_t value = 0;
    require(ctxz_options_get(options, key, &value) == CTXZ_OK, "no key %s", key);
    return value;
}

uint64_t least_value(size_t variant, const ctxz_key_info *key)
{
    if (variant_profile_level(variant) == LZHUFF_PROFILE && strcmp(key->name, "mem") == 0)
        return LZHUFF_MEM_MIN;

    /* Or a segment that suits another model could be chosen, and the profile then refused. */
    if (variant_profile_level(variant) == LZHUFF_PROFILE && strcmp(key->name, "favor") == 0)
        return key->max;
    return key->min;
}

ctxz_options smallest_options(size_t variant)
{
    const ctxz_model_info *info = variant_info(variant);
    ctxz_options options = default_options(variant);
    for (bool shrunk = true; shrunk;) {
        shrunk = false;
        for (size_t i = 0; i < info->key_count; i++) {
            const ctxz_key_info *key = &info->keys[i];
            if (strcmp(key->name, "order") == 0 || strcmp(key->name, "level") == 0 ||
                strcmp(key->name, "paper") == 0 || strcmp(key->name, "favor") == 0)
                continue;
            /* Zero tends to remove a table, which then cannot fill. */
            ctxz_options smaller = options;
            if (try_key(&smaller, key->name, key->min > 0 ? least_value(variant, key) : 1) &&
                ctxz_encode_memory(&smaller) < ctxz_encode_memory(&options)) {
                options = smaller;
                shrunk = true;
            }
        }
    }
    return options;
}

bool works_by_block(size_t variant)
{
    return strcmp(variant_name(variant), "o1huff") == 0;
}

unsigned kernel_count(const ctxz_options *options)
{
#if defined(__x86_64__)
    const bool is_auto = variant_named(ctxz_options_model(options)) <= variant_named("mix");
    return is_auto && key_value(options, "compat") > 0 ? KERNELS : KERNEL_V128;
#elif defined(__aarch64__)
    (void)options;
    return KERNEL_V128; /* KERNEL_BEST is the 128-bit one */
#else
    (void)options;
    return KERNEL_BEST;
#endif
}

void require_builds_agree(ctxz_options options, bytes data, pacing pace)
{
    bytes packed = encode_all(&options, data, pace);
    require_decodes(packed, data, RAGGED(2));
    for (unsigned simd = 0; simd < kernel_count(&options); simd++) {
        if (simd == KERNEL_BEST)
            continue;
        const ctxz_options other = with_key(with_key(options, "simd", simd), "max-mem", UINT64_MAX);
        bytes again = encode_all(&other, data, pace), back = {0};
        require(bytes_equal(packed, again), "simd=%u changed the bytes", simd);
        require(decode_all(&other, packed, RAGGED(1), &back) == CTXZ_STREAM_END &&
                    bytes_equal(back, data),
                "simd=%u does not give the data back", simd);
        bytes_free(&back);
        bytes_free(&again);
    }
    bytes_free(&packed);
}

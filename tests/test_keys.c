/*
 * Every key of every model does something. The keys come from ctxz_model_at, so a new one is tested
 * without being named here.
 *
 * Two values of a key must give different payloads, and both must decode. The header is left out of
 * the comparison, since it holds the value whether or not the model uses it. A key that sizes a
 * table must also take more memory at the greater value.
 */
#include "support/harness.h"

#include <string.h>

enum {
    SEGMENT = 2048,   /* fixed, or `mem` would change the payload through its default alone */
    SHORT_RANGE = 10, /* a key with no more values than this is tried at all of them */
    STEP = 4,         /* any other at its least, at this many times that, and at its default */
    MEMORY_MAX = 1 << 25
};

/* Numbers that tune a model and size nothing. Any other key with a long range sizes a table. */
static const char *const thresholds[] = {"t1", "t2", "merge", "quantum"};

static bool has_short_range(const ctxz_key_info *key)
{
    return key->max - key->min < SHORT_RANGE;
}

static bool sizes_a_table(const ctxz_key_info *key)
{
    for (size_t i = 0; i < COUNT(thresholds); i++)
        if (strcmp(key->name, thresholds[i]) == 0)
            return false;
    return !has_short_range(key);
}

/* Enough contexts to fill the smallest tables, and a repeat beyond the smallest windows. */
static bytes sample(void)
{
    static const struct {
        data_kind kind;
        size_t size;
    } parts[] = {{DATA_TEXT, 5000}, {DATA_MESSAGES, 2000}, {DATA_ESCAPES, 2000}, {DATA_TEXT, 1000}};
    bytes data = {0};
    for (size_t i = 0; i < COUNT(parts); i++) {
        bytes part = generate(parts[i].kind, parts[i].size, 1);
        bytes_append(&data, part.data, part.size);
        bytes_free(&part);
    }
    return data;
}

static bytes after_header(bytes packed)
{
    ctxz_header header;
    size_t size = 1;
    while (ctxz_header_parse(&header, packed.data, size) != CTXZ_OK)
        require(++size < packed.size, "no header");
    return bytes_from(packed, size);
}

/* One key at two of its values. */
typedef struct trial {
    const ctxz_key_info *key;
    uint64_t low, high;
} trial;

/* Whether the trial has its effect when the other keys are as in `base`. */
static bool has_effect(ctxz_options base, trial t, bytes data)
{
    ctxz_options low = base, high = base;
    if (!try_key(&low, t.key->name, t.low) || !try_key(&high, t.key->name, t.high) ||
        ctxz_encode_memory(&high) > MEMORY_MAX)
        return false;
    if (sizes_a_table(t.key) && (ctxz_encode_memory(&low) >= ctxz_encode_memory(&high) ||
                                 ctxz_decode_memory(&low) >= ctxz_decode_memory(&high)))
        return false;

    bytes a = encode_all(&low, data, WHOLE), b = encode_all(&high, data, WHOLE);
    const bool differ = !bytes_equal(after_header(a), after_header(b));
    if (differ) {
        require_decodes(a, data, WHOLE);
        require_decodes(b, data, WHOLE);
    }
    bytes_free(&a);
    bytes_free(&b);
    return differ;
}

/* Some keys act only with another, as t2 does with order=2, so each other is tried at its ends. */
static void require_effect(size_t model, trial t, bytes data)
{
    const ctxz_model_info *info = variant_info(model);
    const ctxz_options defaults =
        with_key(with_key(default_options(model), "format", CTXZ_FORMAT_RAW), "segment", SEGMENT);
    bool found = has_effect(defaults, t, data);
    for (size_t i = 0; !found && i < 2 * info->key_count; i++) {
        const ctxz_key_info *other = &info->keys[i / 2];
        ctxz_options base = defaults;
        found = other != t.key &&
                try_key(&base, other->name, i % 2 == 0 ? other->min : other->max) &&
                has_effect(base, t, data);
    }
    ck_assert_msg(found, "%s: %s=%llu and %llu give the same payload%s", info->name, t.key->name,
                  (unsigned long long)t.low, (unsigned long long)t.high,
                  sizes_a_table(t.key) ? ", or memory does not grow" : "");
}

static void require_effects(size_t model, const ctxz_key_info *key, bytes data)
{
    if (has_short_range(key)) {
        for (uint64_t value = key->min; value < key->max; value++)
            require_effect(model, (trial){key, value, value + 1}, data);
        return;
    }
    require_effect(model, (trial){key, key->min, STEP * (key->min > 0 ? key->min : 1)}, data);
    if (key->default_value > key->min)
        require_effect(model, (trial){key, key->min, key->default_value}, data);
}

START_TEST(every_key_has_its_effect)
{
    const ctxz_model_info *info = variant_info((size_t)_i);
    bytes data = sample();
    for (size_t i = 0; i < info->key_count; i++)
        require_effects((size_t)_i, &info->keys[i], data);
    bytes_free(&data);
}
END_TEST

/* A comparison that took in a part of the header would pass whatever the models did. */
START_TEST(a_key_that_is_not_used_has_no_effect)
{
    const ctxz_model_info *info = variant_info(variant_named("lz77pm"));
    const ctxz_key_info *t2 = &info->keys[3];
    ck_assert_str_eq(t2->name, "t2");
    bytes data = sample();
    const trial t = {t2, 0, t2->max};
    ck_assert(!has_effect(spec_options("lz77pm:order=1,format=raw"), t, data));
    ck_assert(has_effect(spec_options("lz77pm:order=2,format=raw"), t, data));
    bytes_free(&data);
}
END_TEST

void add_tests(Suite *suite)
{
    const TTest *const tests[] = {every_key_has_its_effect};
    add_for_each_model(suite, tests, COUNT(tests));
    tcase_add_test(add_case(suite, "method"), a_key_that_is_not_used_has_no_effect);
}

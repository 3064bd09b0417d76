/* Specs, keys and the messages for bad ones. */
#include "support/harness.h"

#include <stdio.h>
#include <string.h>

#define WHY_SIZE 256

static void assert_mentions(const char *text, const char *part)
{
    ck_assert_msg(strstr(text, part), "\"%s\" lacks \"%s\"", text, part);
}

static const struct {
    const char *spec, *model, *key;
    uint64_t value;
} good[] = {
    {"auto", "auto", "level", 6},
    {"auto", "auto", "mem", 256 << 10},
    {"auto", "auto", "max-mem", 128 << 20},
    {"auto", "auto", "max-output", UINT64_MAX},
    {"auto", "auto", "format", CTXZ_FORMAT_CTXZ},
    {"auto", "auto", "check", 0},
    {"auto", "auto", "compat", 2},
    {"compat=1.1", "auto", "compat", 1},
    {"auto", "auto", "favor", 0},
    {"favor=decode", "auto", "favor", 1},
    {"auto", "auto", "simd", 1},
    {"simd=0", "auto", "simd", 0},
    {"simd=v128", "auto", "simd", 2},
    {"ppmc:check=4", "ppmc", "check", 4},
    {"mix:compat=1.0", "mix", "compat", 0},
    {"mix:compat=1.0", "mix", "effort", 3},
    {"level=3", "auto", "level", 3},
    {"level=3,level=4", "auto", "level", 4},
    {"AUTO:Format=RAW", "auto", "format", CTXZ_FORMAT_RAW},
    {" o0 : simd = off , segment = 1 K ", "o0", "segment", 1024},
    {"o0", "o0", "segment", 16384},
    {"auto", "auto", "segment", 4096},
    {"FORMAT=CTXZ", "auto", "format", CTXZ_FORMAT_CTXZ},
    {"mem=20000", "auto", "mem", 20000},
    {"mem=64k", "auto", "mem", 64 << 10},
    {"mem=64KB", "auto", "mem", 64 << 10},
    {"mem=3MiB", "auto", "mem", 3 << 20},
    {"mem=1G", "auto", "mem", 1 << 30},
    {"max-output=5T", "auto", "max-output", UINT64_C(5) << 40},
    {"max-output=18446744073709551615", "auto", "max-output", UINT64_MAX},
};

START_TEST(a_good_spec_sets_its_keys)
{
    const ctxz_options options = spec_options("%s", good[_i].spec);
    ck_assert_str_eq(ctxz_options_model(&options), good[_i].model);
    ck_assert_uint_eq(key_value(&options, good[_i].key), good[_i].value);
}
END_TEST

static const struct {
    const char *spec, *fault, *advice;
} bad[] = {
    {"", "unknown model", "auto"},
    {"gzip", "'gzip'", "o0"},
    {"gzip:level=1", "'gzip'", "o0"},
    {"auto:", "no key ''", "level"},
    {"auto:level=1,", "no key ''", "level"},
    {"auto:speed=1", "'speed'", "level, mem"},
    {"o0:level=1", "'level'", "segment"},
    {"level=0", "'0'", "level must be 1 to 9"},
    {"level=10", "'10'", "level must be 1 to 9"},
    {"level=-1", "'-1'", "level must be 1 to 9"},
    {"level=1.5", "'1.5'", "level must be 1 to 9"},
    {"auto:level", "''", "level must be 1 to 9"},
    {"level=18446744073709551617", "'18446744073709551617'", "1 to 9"},
    {"mem=15K", "'15K'", "mem must be 16K to 1G"},
    {"mem=K", "'K'", "mem must be 16K to 1G"},
    {"mem=64Q", "'64Q'", "mem must be 16K to 1G"},
    {"max-mem=16777216T", "'16777216T'", "max-mem must be"},
    {"format=zip", "'zip'", "format must be ctxz or raw"},
    {"simd=3", "'3'", "simd must be off or on or v128"},
    {"check=3", "'3'", "check must be 0, 1, 2 or 4"},
    {"check=8", "'8'", "check must be 0, 1, 2 or 4"},
    {"compat=1", "'1'", "compat must be 1.0 or 1.1"},
    {"compat=1.3", "'1.3'", "compat must be 1.0 or 1.1 or 1.2"},
    {"lzhuff:compat=1.1", "this model", "compat=1.2"},
    {"lzhuff:compat=1.0", "this model", "compat=1.2"},
    {"favor=decode,segment=16K", "segment", "a 32nd of mem"},
    {"favor=speed", "'speed'", "favor must be size or decode"},
    {"mix:favor=decode", "'favor'", "effort"},
    {"compat=1.0,check=1", "compat=1.0", "no check"},
    {"o0:check=4,compat=1.0", "compat=1.0", "no check"},
    {"o0:paper=on,compat=1.0", "compat=1.0", "no paper=on"},
    {"segment=255", "'255'", "segment must be 256 to 4M"},
};

START_TEST(a_bad_spec_is_explained_and_changes_nothing)
{
    const ctxz_options before = spec_options("level=2");
    ctxz_options options = before;
    char why[WHY_SIZE];
    ck_assert_int_eq(ctxz_options_parse(&options, bad[_i].spec, why, sizeof why),
                     CTXZ_OPTIONS_ERROR);
    assert_mentions(why, bad[_i].fault);
    assert_mentions(why, bad[_i].advice);
    ck_assert_mem_eq(&options, &before, sizeof options);
}
END_TEST

START_TEST(a_reason_gives_the_keys_or_the_range_whole)
{
    static const struct {
        const char *spec, *reason;
    } cases[] = {
        {"format=Z", "format must be ctxz or raw, not 'Z'"},
        {"level=0,mem=1M", "level must be 1 to 9, not '0'"},
        {"max-mem=k", "max-mem must be 0 to 18446744073709551615, not 'k'"},
        {"o1lru:lists=0", "lists must be 1 to 4096, not '0'"},
        {"ppmcb-fast:order=9", "order must be unbounded or 1 to 8, not '9'"},
        {"o0:x=1", "o0 has no key 'x'; it takes paper, format, segment, check, compat, simd, "
                   "max-mem, max-output"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        ctxz_options options;
        char why[WHY_SIZE];
        ck_assert_int_eq(ctxz_options_parse(&options, cases[i].spec, why, sizeof why),
                         CTXZ_OPTIONS_ERROR);
        ck_assert_str_eq(why, cases[i].reason);
    }
}
END_TEST

START_TEST(a_reason_is_cut_to_fit)
{
    ctxz_options options;
    char whole[WHY_SIZE];
    ck_assert_int_eq(ctxz_options_parse(&options, "mem=1", NULL, 9), CTXZ_OPTIONS_ERROR);
    ctxz_options_parse(&options, "mem=1", whole, sizeof whole);
    for (size_t size = 0; size <= strlen(whole) + 1; size++) {
        char why[WHY_SIZE];
        memset(why, '#', sizeof why);
        ctxz_options_parse(&options, "mem=1", why, size);
        ck_assert(why[size] == '#');
        ck_assert(size == 0 || (why[size - 1] == '\0' && memcmp(why, whole, size - 1) == 0));
    }
}
END_TEST

START_TEST(keys_are_set_without_a_spec)
{
    const ctxz_options expected = spec_options("mem=1M,format=raw");
    ctxz_options options = CTXZ_OPTIONS_INIT;
    ck_assert(!ctxz_options_is_set(&options, "mem"));
    ck_assert_int_eq(ctxz_options_set(&options, "MEM", 1 << 20, NULL, 0), CTXZ_OK);
    ck_assert_int_eq(ctxz_options_set_text(&options, "format", "raw", NULL, 0), CTXZ_OK);
    ck_assert_int_eq(ctxz_options_set(&options, "order", 1, NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_mem_eq(&options, &expected, sizeof options);
    ck_assert(ctxz_options_is_set(&options, "mem") && !ctxz_options_is_set(&options, "order"));
}
END_TEST

START_TEST(null_means_the_defaults_or_is_refused)
{
    ctxz_options options = CTXZ_OPTIONS_INIT;
    uint64_t value;
    ck_assert_str_eq(ctxz_options_model(NULL), "auto");
    ck_assert_uint_eq(key_value(NULL, "level"), 6);
    ck_assert_uint_eq(ctxz_encode_memory(NULL), ctxz_encode_memory(&options));
    ck_assert_uint_eq(ctxz_bound(NULL, 99), ctxz_bound(&options, 99));
    ck_assert(!ctxz_options_is_set(NULL, "level") && !ctxz_options_is_set(&options, NULL));
    ck_assert_int_eq(ctxz_options_parse(NULL, "o0", NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_parse(&options, NULL, NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_set(NULL, "level", 1, NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_set(&options, NULL, 1, NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_set_text(&options, "level", NULL, NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_set_text(&options, NULL, "1", NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_set_text(NULL, "level", "1", NULL, 0), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_get(&options, NULL, &value), CTXZ_OPTIONS_ERROR);
    ck_assert_int_eq(ctxz_options_get(&options, "level", NULL), CTXZ_OPTIONS_ERROR);
}
END_TEST

START_TEST(options_that_were_never_initialised_are_refused)
{
    for (size_t word = 0; word < 2; word++) {
        ctxz_options options = CTXZ_OPTIONS_INIT;
        options.internal[word] = UINT64_C(0xdeadbeefdeadbeef);
        ctxz_stream stream = CTXZ_STREAM_INIT;
        ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OPTIONS_ERROR);
        assert_mentions(stream.msg, "initialised");
        ck_assert_int_eq(ctxz_process(&stream, CTXZ_RUN), CTXZ_OPTIONS_ERROR);
        ck_assert(ctxz_decode_memory(&options) == 0 && ctxz_bound(&options, 1) == 0);
        ck_assert_int_eq(ctxz_options_set(&options, "nothing", 1, NULL, 0), CTXZ_OPTIONS_ERROR);
    }
}
END_TEST

/* Each word is a model, the set of keys that were given, or a key's value. */
START_TEST(options_that_were_damaged_are_refused)
{
    const ctxz_options good_options = spec_options("o0:segment=999,compat=1.0");
    size_t refused = 0;
    for (size_t word = 0; word < COUNT(good_options.internal); word++) {
        ctxz_options options = good_options;
        options.internal[word] |= UINT64_C(1) << 40;
        refused += ctxz_encode_memory(&options) == 0;
        if (word == 3) {
            ctxz_stream stream = CTXZ_STREAM_INIT;
            ck_assert_int_eq(ctxz_encode_init(&stream, &options), CTXZ_OPTIONS_ERROR);
            assert_mentions(stream.msg, "release 1.0");
        }
        if (word == 1)
            ck_assert_uint_eq(key_value(&options, "segment"), 999);
    }
    ck_assert_uint_eq(refused, 4);
}
END_TEST

static void assert_refused(size_t model, const char *key, uint64_t value)
{
    ctxz_options options = default_options(model);
    char why[WHY_SIZE];
    ck_assert_int_eq(ctxz_options_set(&options, key, value, why, sizeof why), CTXZ_OPTIONS_ERROR);
    assert_mentions(why, key);
    assert_mentions(why, "must be");
}

START_TEST(every_key_is_as_described)
{
    const ctxz_model_info *info = ctxz_model_at((size_t)_i);
    ctxz_options options = default_options((size_t)_i);
    ck_assert_str_ne(info->summary, "");
    for (size_t i = 0; i < info->key_count; i++) {
        const ctxz_key_info *key = &info->keys[i];
        ck_assert_str_ne(key->summary, "");
        ck_assert_uint_eq(key_value(&options, key->name), key->default_value);
        assert_refused((size_t)_i, key->name, key->max + 1);
        assert_refused((size_t)_i, key->name, key->min - 1);
        for (uint64_t value = 0; key->words && key->words[value]; value++) {
            ck_assert_int_eq(ctxz_options_set_text(&options, key->name, key->words[value], NULL, 0),
                             CTXZ_OK);
            ck_assert_uint_eq(key_value(&options, key->name), value);
        }
    }
}
END_TEST

START_TEST(models_keep_the_indexes_of_release_1_0)
{
    static const char *const names[] = {"auto",   "rolz",       "mix",    "selforg", "ppmc",
                                        "ppmcb",  "ppmcb-fast", "o0",     "o1raw",   "o1list",
                                        "o1lru",  "o1lru2",     "o1huff", "defsum",  "bstw",
                                        "lz77pm", "lzwpm",      "lzfgpm", "lzhuff"};
    ck_assert_uint_eq(model_count(), COUNT(names));
    for (size_t i = 0; i < COUNT(names); i++)
        ck_assert_str_eq(ctxz_model_at(i)->name, names[i]);
}
END_TEST

START_TEST(compat_selects_the_revision)
{
    static const struct {
        const char *spec, *model;
        uint32_t revision;
        uint64_t effort;
    } cases[] = {{"rolz:effort=2", "rolz", 1, 2},
                 {"mix:compat=1.1,effort=2", "mix", 1, 2},
                 {"mix:compat=1.0", "mix", 0, 3},
                 {"level=3,compat=1.0", "rolz", 0, 3},
                 {"level=9,compat=1.0", "mix", 0, 6},
                 {"level=9,mem=255K,compat=1.0", "mix", 0, 5},
                 {"level=9,mem=63K,compat=1.0", "mix", 0, 3},
                 {"favor=decode,mem=63K", "rolz", 1, 1},
                 {"favor=decode,compat=1.1", "rolz", 1, 1},
                 {"favor=decode,compat=1.0", "rolz", 0, 1}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        const ctxz_options options = spec_options("%s", cases[i].spec);
        ctxz_stream encoder = new_encoder(&options);
        ctxz_header header;
        ck_assert_int_eq(ctxz_header_get(&header, &encoder), CTXZ_OK);
        ck_assert_str_eq(ctxz_options_model(&header.options), cases[i].model);
        ck_assert_uint_eq(header.revision, cases[i].revision);
        ck_assert_uint_eq(key_value(&header.options, "compat"), cases[i].revision == 0 ? 0 : 2);
        ck_assert_uint_eq(key_value(&header.options, "effort"), cases[i].effort);
        ctxz_end(&encoder);
    }
}
END_TEST

/* Of a model's keys, compat=1.0 refuses paper=on and no other. */
START_TEST(compat_refuses_only_the_keys_that_release_1_0_lacks)
{
    const ctxz_model_info *info = ctxz_model_at((size_t)_i);
    for (size_t i = 0; i < info->key_count && strcmp(info->name, "lzhuff") != 0; i++) {
        const ctxz_key_info *key = &info->keys[i];
        const uint64_t other =
            key->default_value < key->max ? key->default_value + 1 : key->default_value - 1;
        ctxz_options options = with_key(default_options((size_t)_i), "compat", 0);
        ck_assert(try_key(&options, key->name, key->default_value));
        ck_assert_msg(try_key(&options, key->name, other) == (strcmp(key->name, "paper") != 0),
                      "%s: %s", info->name, key->name);
    }
}
END_TEST

START_TEST(auto_stays_within_mem)
{
    for (size_t memory = 16 << 10; memory <= 1 << 30; memory += memory / 13) {
        const ctxz_options options = spec_options("level=%d,mem=%zu", _i, memory);
        ck_assert_uint_le(ctxz_encode_memory(&options), memory);
        ck_assert_uint_le(ctxz_decode_memory(&options), memory);
    }
    for (size_t memory = 16 << 10; memory <= 1 << 30; memory *= 2) {
        const ctxz_options options = spec_options("level=%d,mem=%zu", _i, memory);
        ck_assert_uint_le(ctxz_encode_memory(&options), memory);
    }
}
END_TEST

void add_tests(Suite *suite)
{
    TCase *specs = add_case(suite, "specs");
    tcase_add_loop_test(specs, a_good_spec_sets_its_keys, 0, COUNT(good));
    tcase_add_loop_test(specs, a_bad_spec_is_explained_and_changes_nothing, 0, COUNT(bad));
    tcase_add_test(specs, a_reason_gives_the_keys_or_the_range_whole);
    tcase_add_test(specs, options_that_were_damaged_are_refused);
    tcase_add_test(specs, a_reason_is_cut_to_fit);
    tcase_add_test(specs, keys_are_set_without_a_spec);
    tcase_add_test(specs, null_means_the_defaults_or_is_refused);
    tcase_add_test(specs, options_that_were_never_initialised_are_refused);
    tcase_add_test(specs, models_keep_the_indexes_of_release_1_0);
    tcase_add_test(specs, compat_selects_the_revision);
    tcase_add_loop_test(specs, compat_refuses_only_the_keys_that_release_1_0_lacks, 0,
                        (int)model_count());
    tcase_add_loop_test(specs, auto_stays_within_mem, 1, 10);
    add_for_each_model(suite, &every_key_is_as_described, 1);
}
